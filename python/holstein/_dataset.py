"""A table of means, as an xarray Dataset."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas
import pyarrow
from numpy.typing import NDArray

from ._conversion import Dimensions, Units, as_typed

try:
    import xarray
except ImportError as error:
    raise ImportError("a Dataset needs xarray; install it with `pip install xarray`") from error

Group = Mapping[str, Sequence[float]]
"""Params that move together, each with its values."""
Array = NDArray[np.float64]
MEASURED = ["mean", "stderr", "error"]
SLOPES = ["slope", "slope_error"]


def _measured(frame: pandas.DataFrame) -> "pandas.Index[str]":
    # A swept param may be called `slope` too.
    return frame.columns.intersection(MEASURED + (SLOPES if "slope_by" in frame else []))


def _column_of(param: str, frame: pandas.DataFrame) -> str:
    return f"param_{param}" if f"param_{param}" in frame else param


def masked(
    frame: pandas.DataFrame, swept: Collection[str], points: Sequence[Mapping[str, float]]
) -> pandas.DataFrame:
    """With NaN at some `points`. Each holds for every value of the params that it leaves out."""
    is_doubtful = np.zeros(len(frame), dtype=bool)
    for names in {tuple(name for name in point if name in swept) for point in points}:
        if not names:
            is_doubtful[:] = True
            continue
        own = [point for point in points if tuple(n for n in point if n in swept) == names]
        rows = pandas.MultiIndex.from_frame(frame[[_column_of(name, frame) for name in names]])
        is_doubtful |= rows.isin([tuple(point[name] for name in names) for point in own])
    return frame.assign(**{name: frame[name].mask(is_doubtful) for name in _measured(frame)})


def dataset(
    frame: pandas.DataFrame, groups: Sequence[Group], stored: pyarrow.Table, units: Units | None
) -> xarray.Dataset:
    """It has a dimension for each of the sweep's `groups`, with the points in the order given."""
    axes = [pandas.DataFrame(group).drop_duplicates() for group in groups]
    for name in frame.columns.intersection(["t", "E"]):
        axes.append(pandas.DataFrame({name: np.unique(frame[name])}))
    dimensions = [_name_of(axis) for axis in axes]

    def converted(values: Array, column: str, observable: str = "") -> tuple[Array, dict[str, str]]:
        """The values of an array, and its attributes."""
        if units is None:
            return values, {}
        unit = Dimensions(stored).unit(units, column, observable)
        values = values / unit.size if observable else as_typed(values / unit.size)
        return values, {"units": unit.symbol} if unit.symbol else {}

    coordinates = {
        name: (dimension, *converted(axis[name].to_numpy(), str(name)))
        for dimension, axis in zip(dimensions, axes, strict=True)
        for name in axis
    }
    observables = list(frame["observable"].unique())
    axes.insert(0, pandas.DataFrame({"observable": observables}))
    places = tuple(_places(frame, axis) for axis in axes)

    variables = {}
    for column in _measured(frame):
        values = np.full([len(axis) for axis in axes], np.nan)
        values[places] = frame[column].astype(float)
        for observable, own in zip(observables, values, strict=True):
            name = observable if column == "mean" else f"{observable}_{column}"
            while column != "mean" and (name in observables or name in coordinates):
                name += "_"
            if column == "mean" or not np.isnan(own).all():
                variables[name] = (dimensions, *converted(own, column, observable))
    return xarray.Dataset(variables, coords=coordinates)


def _name_of(axis: pandas.DataFrame) -> str:
    """The first param that tells its points apart, or else all of them together."""
    return next((name for name in axis.columns if axis[name].is_unique), "+".join(axis.columns))


def _places(frame: pandas.DataFrame, axis: pandas.DataFrame) -> "pandas.Series[int]":
    """Where each row of `frame` lies along `axis`."""
    numbered = axis.assign(**{"#": range(len(axis))})
    return frame[axis.columns].merge(numbered, how="left")["#"].astype(int)
