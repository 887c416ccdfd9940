"""Writes a function that is given by arrays as the text of a data file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._problems import Fault, PipelineError


@dataclass(frozen=True)
class Table:
    key: str
    text: str
    columns: Mapping[str, object]
    """The keys that choose the text's columns, in place of those that held the arrays."""
    shape: tuple[int, ...]

    def place_of(self, line: int) -> str:
        row = min(line, int(np.prod(self.shape))) - 1
        return f"index {[int(n) for n in np.unravel_index(row, self.shape)]}"


def _is_array(value: object) -> bool:
    """A list, or an array of NumPy, pandas or xarray, but not one of NumPy's numbers."""
    if isinstance(value, str | bytes):
        return False
    return isinstance(value, Sequence) or (
        hasattr(value, "__array__") and getattr(value, "ndim", 1) > 0
    )


def has_unit(value: object) -> bool:
    """As the quantities of Pint and Astropy do, also within a DataArray or a list."""
    if isinstance(value, list | tuple):
        return any(map(has_unit, value[:1]))
    if hasattr(value, "dims") and hasattr(value, "data"):
        return has_unit(value.data)
    return hasattr(value, "to") and (hasattr(value, "unit") or hasattr(value, "units"))


def table_in(entries: Mapping[Any, Any], key: str) -> Table | None:
    """The table that `entries` give by an array `y`, with an array `x` or with `axes`."""
    is_in_sweep = key.split(".")[0] == "sweep"
    if is_in_sweep or not _is_array(entries.get("y")):
        return None
    if not {"x", "axes", "file"} & entries.keys():
        if key.split(".")[0] != "model" and "bath" not in key.split("."):
            return None
        raise PipelineError(Fault("an array `y` needs an array `x` beside it, or `axes`", key))
    if "file" in entries:
        raise PipelineError(Fault("give a table either a `file` or arrays, and not both", key))
    _check_units_are_named(entries, key)
    if "axes" not in entries:
        return _table(key, {"x": entries["x"]}, entries["y"], {"x": 1, "y": 2})
    axes = entries["axes"]
    if not isinstance(axes, Mapping) or not axes:
        advice = 'this must give the points of each coordinate, as in {"r": r, "z": z}'
        raise PipelineError(Fault(advice, f"{key}.axes"))
    y = entries["y"]
    # A DataArray that names its axes may have them in another order.
    if set(getattr(y, "dims", ())) == set(axes):
        y = y.transpose(*axes)
    columns = {"axes": {name: n + 1 for n, name in enumerate(axes)}, "y": len(axes) + 1}
    return _table(key, {f"axes.{name}": axes[name] for name in axes}, y, columns)


def _check_units_are_named(entries: Mapping[Any, Any], key: str) -> None:
    """xarray and pandas keep a unit as a remark, which we must not pass over."""
    axes = entries.get("axes")
    arguments = list(axes.values()) if isinstance(axes, Mapping) else [entries.get("x")]
    for arrays, unit_key in ((arguments, "x_unit"), ([entries["y"]], "y_unit")):
        for array in arrays:
            remark = getattr(array, "attrs", {}).get("units")
            if remark and unit_key not in entries:
                message = f"an array says that it is in {remark}; confirm its unit with this key"
                raise PipelineError(Fault(message, f"{key}.{unit_key}"))


def _table(key: str, axes: Mapping[str, object], y: object, columns: Mapping[str, object]) -> Table:
    points = [_real(axis, f"{key}.{name}") for name, axis in axes.items()]
    for name, axis in zip(axes, points, strict=True):
        if axis.ndim != 1 or axis.size == 0:
            message = f"this must be a row of numbers, and has the shape {axis.shape}"
            raise PipelineError(Fault(message, f"{key}.{name}"))
    values, shape = _real(y, f"{key}.y"), tuple(len(axis) for axis in points)
    if values.shape != shape:
        message = f"this has the shape {values.shape}, and needs {shape} to match {', '.join(axes)}"
        raise PipelineError(Fault(message, f"{key}.y"))
    rows = np.stack([*np.meshgrid(*points, indexing="ij"), values], axis=-1)
    lines = [" ".join(map(repr, row)) for row in rows.reshape(values.size, -1).tolist()]
    return Table(key, "\n".join(lines) + "\n", columns, shape)


def _real(array: object, key: str) -> NDArray[np.float64]:
    if has_unit(array):
        advice = "give the plain numbers, and name their unit in `x_unit` or `y_unit`"
        raise PipelineError(Fault(f"this has a unit, which would be lost; {advice}", key))
    try:
        given: NDArray[Any] = np.ma.asarray(array)
    except ValueError:
        raise PipelineError(Fault("the rows of this array differ in length", key)) from None
    if given.dtype.kind not in "fiu":
        raise PipelineError(Fault(f"this must hold real numbers, and holds {given.dtype}", key))
    values = np.where(np.ma.getmaskarray(given), np.nan, np.asarray(given, dtype=float))
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0].tolist()
        raise PipelineError(Fault("this is not a finite number; mend it", key, f"index {index}"))
    return values
