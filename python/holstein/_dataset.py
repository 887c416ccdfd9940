"""A table of means, as an xarray Dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas

try:
    import xarray
except ImportError as error:
    raise ImportError("a Dataset needs xarray; install it with `pip install xarray`") from error

Group = Mapping[str, Sequence[float]]
"""Params that move together, each with its values."""


def dataset(frame: pandas.DataFrame, groups: Sequence[Group]) -> xarray.Dataset:
    """It has a dimension for each of the sweep's `groups`, with the points in the order given."""
    axes = [pandas.DataFrame(group).drop_duplicates() for group in groups]
    for name in frame.columns.intersection(["t", "E"]):
        axes.append(pandas.DataFrame({name: np.unique(frame[name])}))
    dimensions = [_name_of(axis) for axis in axes]
    coordinates = {
        name: (dimension, axis[name].to_numpy())
        for dimension, axis in zip(dimensions, axes, strict=True)
        for name in axis
    }
    observables = list(frame["observable"].unique())
    axes.insert(0, pandas.DataFrame({"observable": observables}))
    places = tuple(_places(frame, axis) for axis in axes)

    variables = {}
    # A swept param may be called `slope` too.
    of_slopes = ["slope", "slope_error"] if "slope_by" in frame else []
    for column in frame.columns.intersection(["mean", "stderr", "error", *of_slopes]):
        values = np.full([len(axis) for axis in axes], np.nan)
        values[places] = frame[column].astype(float)
        for observable, own in zip(observables, values, strict=True):
            name = observable if column == "mean" else f"{observable}_{column}"
            while column != "mean" and (name in observables or name in coordinates):
                name += "_"
            if column == "mean" or not np.isnan(own).all():
                variables[name] = (dimensions, own)
    return xarray.Dataset(variables, coords=coordinates)


def _name_of(axis: pandas.DataFrame) -> str:
    """The first param that tells its points apart, or else all of them together."""
    return next((name for name in axis.columns if axis[name].is_unique), "+".join(axis.columns))


def _places(frame: pandas.DataFrame, axis: pandas.DataFrame) -> "pandas.Series[int]":
    """Where each row of `frame` lies along `axis`."""
    numbered = axis.assign(**{"#": range(len(axis))})
    return frame[axis.columns].merge(numbered, how="left")["#"].astype(int)
