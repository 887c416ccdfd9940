"""Writes a function that is given by arrays as the text of a data file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._problems import Fault, PipelineError
from ._units import has_unit, labels_of, units_in, units_of

FUNCTION_KEYS = {
    *("u0", "u1", "coupling", "gamma", "lambda", "absorber", "hopping", "repulsion", "zeeman"),
    *("density", "shift", "kT", "mu", "rate", "value", "dipole", "stop"),
}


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


def is_table_alone(value: object, key: str) -> bool:
    """Whether this is a DataArray at a `key` that takes a function, and not a list."""
    *above, last = key.split(".")
    is_of_site = last == "energy" and "sites" in above
    takes_function = last in FUNCTION_KEYS or is_of_site or above[-1:] == ["tables"]
    return takes_function and _is_labelled(value) and above[:1] not in (["sweep"], ["params"], [])


def _is_labelled(value: object) -> bool:
    return bool(getattr(value, "dims", ())) and hasattr(value, "coords")


def with_own_points(entries: Mapping[Any, Any], key: str) -> Mapping[Any, Any]:
    """Gives a DataArray `y` that stands alone its own coordinates as the points."""
    y: Any = entries.get("y")
    if not _is_labelled(y) or {"x", "axes", "file"} & entries.keys() or key.startswith("sweep"):
        return entries
    if bare := [name for name in y.dims if name not in y.coords]:
        message = f"this array has no coordinates along {bare[0]!r}; use `assign_coords`"
        raise PipelineError(Fault(message, key))
    axes = {"t" if name == "time" else str(name): y.coords[name] for name in y.dims}
    # A bath that is a table has no key `axes`.
    if len(axes) == 1 and "kind" in entries:
        return {**entries, "x": axes.popitem()[1]}
    return {**entries, "axes": axes}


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
        table = _table(key, {"x": entries["x"]}, entries["y"], {"x": 1, "y": 2})
        return _with_errors(table, entries) if _is_array(entries.get("error")) else table
    axes = entries["axes"]
    if not isinstance(axes, Mapping) or not axes:
        advice = 'this must give the points of each coordinate, as in {"r": r, "z": z}'
        raise PipelineError(Fault(advice, f"{key}.axes"))
    columns = {"axes": {name: n + 1 for n, name in enumerate(axes)}, "y": len(axes) + 1}
    return _table(key, {f"axes.{name}": axes[name] for name in axes}, entries["y"], columns)


def _with_errors(table: Table, entries: Mapping[Any, Any]) -> Table:
    """Measured points may have a third column."""
    errors = _table(table.key, {"x": entries["x"]}, entries["error"], {}, "error")
    rows = zip(table.text.splitlines(), errors.text.splitlines(), strict=True)
    text = "".join(f"{row} {error.split()[-1]}\n" for row, error in rows)
    return Table(table.key, text, {**table.columns, "error": 3}, table.shape)


def _check_units_are_named(entries: Mapping[Any, Any], key: str) -> None:
    """xarray and pandas keep a unit as a remark, which we must not pass over."""
    axes = entries.get("axes")
    arguments = list(axes.values()) if isinstance(axes, Mapping) else [entries.get("x")]
    # Points that have labels of their own may have been converted from those of y.
    if not all(hasattr(points, "dims") for points in arguments):
        arguments += labels_of(entries["y"])
    of_dimensions = units_in(getattr(entries["y"], "dims", ()))
    for arrays, unit_key in ((arguments, "x_unit"), ([entries["y"]], "y_unit")):
        units = sorted(
            set().union(*map(units_of, arrays), of_dimensions if unit_key == "x_unit" else ())
        )
        if len(units) > 1 and unit_key == "x_unit":
            message = f"the coordinates are in {' and '.join(units)}; convert them to one unit"
        elif units and unit_key not in entries:
            message = f"an array says that it is in {units[0]}; confirm its unit with this key"
        else:
            continue
        raise PipelineError(Fault(message, f"{key}.{unit_key}"))


def _table(
    key: str, axes: Mapping[str, object], y: object, columns: Mapping[str, object], role: str = "y"
) -> Table:
    points = [_real(axis, f"{key}.{name}") for name, axis in axes.items()]
    for name, axis in zip(axes, points, strict=True):
        if axis.ndim != 1 or axis.size == 0:
            message = f"this must be a row of numbers, and has the shape {axis.shape}"
            raise PipelineError(Fault(message, f"{key}.{name}"))
    values, shape = _real(y, f"{key}.{role}"), tuple(len(axis) for axis in points)
    if labels_of(y) or hasattr(y, "dims"):
        # It needs pandas, which is slow to import.
        from ._labels import Axis, arranged

        names = [name.removeprefix("axes.") for name in axes]
        values = arranged(values, y, list(map(Axis, names, axes.values(), points)), f"{key}.{role}")
    if values.shape != shape:
        message = f"this has the shape {values.shape}, and needs {shape} to match {', '.join(axes)}"
        raise PipelineError(Fault(message, f"{key}.{role}"))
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
    except TypeError:
        raise PipelineError(Fault("this is no array; choose one of its variables", key)) from None
    if given.dtype.kind not in "fiu":
        raise PipelineError(Fault(f"this must hold real numbers, and holds {given.dtype}", key))
    values = np.where(np.ma.getmaskarray(given), np.nan, np.asarray(given, dtype=float))
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0].tolist()
        raise PipelineError(Fault("this is not a finite number; mend it", key, f"index {index}"))
    return values
