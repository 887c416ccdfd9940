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
    """As the quantities of Pint and Astropy do."""
    return hasattr(value, "to") and (hasattr(value, "unit") or hasattr(value, "units"))


def table_in(entries: Mapping[Any, Any], key: str) -> Table | None:
    """The table that `entries` give by an array `y`, with an array `x` or with `axes`."""
    is_in_sweep = key.split(".")[0] == "sweep"
    if is_in_sweep or not _is_array(entries.get("y")) or not {"x", "axes"} & entries.keys():
        return None
    if "file" in entries:
        raise PipelineError(Fault("give a table either a `file` or arrays, and not both", key))
    if "axes" not in entries:
        return _table(key, {"x": entries["x"]}, entries["y"], {"x": 1, "y": 2})
    axes = entries["axes"]
    if not isinstance(axes, Mapping) or not axes:
        advice = 'this must give the points of each coordinate, as in {"r": r, "z": z}'
        raise PipelineError(Fault(advice, f"{key}.axes"))
    columns = {"axes": {name: n + 1 for n, name in enumerate(axes)}, "y": len(axes) + 1}
    return _table(key, {f"axes.{name}": axes[name] for name in axes}, entries["y"], columns)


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
    if given.dtype.kind not in "fiub":
        raise PipelineError(Fault(f"this must hold real numbers, and holds {given.dtype}", key))
    values = np.where(np.ma.getmaskarray(given), np.nan, np.asarray(given, dtype=float))
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0].tolist()
        raise PipelineError(Fault("this is not a finite number; mend it", key, f"index {index}"))
    return values
