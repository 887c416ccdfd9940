"""A Python function that stands for a potential or a coupling, and its values for the program."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._problems import Fault, PipelineError
from ._units import has_unit, units_of

Parameter = inspect.Parameter
Numbers = NDArray[np.float64]


class Function:
    """The function at one `key` of a pipeline. No point is evaluated twice."""

    def __init__(self, function: Callable[..., object], key: str, names_unit: bool) -> None:
        # By itself it takes the type of its first value, so a plain 0 would make all of them whole.
        if isinstance(function, np.vectorize) and function.otypes is None:
            function = copy.copy(function)
            function.otypes = "d"
        self._function, self._key, self._names_unit = function, key, names_unit
        self._parameters, self.defaults = _parameters_of(function)
        self._known: dict[tuple[float, ...], float] = {}

    @property
    def arguments(self) -> list[str]:
        return [parameter.name for parameter in self._parameters]

    def values(self, points: Mapping[str, Sequence[float]], params: Mapping[str, float]) -> str:
        """They have a line each, as the program reads them."""
        rows = [(*row, *params.values()) for row in zip(*points.values(), strict=True)]
        if new := [row for row in dict.fromkeys(rows) if row not in self._known]:
            columns = dict(zip(points, np.array(new).T, strict=False))
            self._known.update(zip(new, self._evaluate(columns, params).tolist(), strict=True))
        return "".join(f"{self._known[row]!r}\n" for row in rows)

    def _evaluate(self, columns: Mapping[str, Numbers], params: Mapping[str, float]) -> Numbers:
        # The function may change its arrays.
        given = {**{name: column.copy() for name, column in columns.items()}, **params}
        by_name = {own.name for own in self._parameters if own.kind == Parameter.KEYWORD_ONLY}
        try:
            # A value that is not finite is reported below, with its place.
            with np.errstate(all="ignore"):
                returned = self._function(
                    *(given[name] for name in self.arguments if name not in by_name),
                    **{name: given[name] for name in by_name},
                )
        except Exception as error:
            advice = "it is called with arrays, so wrap it in `np.vectorize` if it takes one point"
            hint = f" ({advice})" if isinstance(error, TypeError | ValueError) else ""
            raise self._refusal(f"raised {type(error).__name__}: {error}{hint}") from error
        values = self._as_numbers(returned, len(next(iter(columns.values()))))
        if not np.isfinite(values).all():
            index = np.flatnonzero(~np.isfinite(values))[0]
            point = {**{name: column[index] for name, column in columns.items()}, **params}
            place = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
            advice = "mend it there, or narrow the `space`"
            raise self._refusal(f"gives {values[index]} at {place}; {advice}")
        return values

    def _as_numbers(self, returned: object, count: int) -> Numbers:
        if has_unit(returned) or (units_of(returned) and not self._names_unit):
            advice = "return plain numbers, and name their unit in `y_unit`"
            raise self._refusal(f"gives a unit, which would be lost; {advice}")
        try:
            values: NDArray[Any] = np.ma.asarray(returned)
        except (TypeError, ValueError, RuntimeError) as error:
            raise self._refusal(f"must give an array that NumPy can read: {error}") from error
        if values.dtype.kind not in "fiub":
            kind = "None" if returned is None else values.dtype
            raise self._refusal(f"must give real numbers, and gives {kind}")
        # One number is as likely a sum or a maximum that was taken by mistake as a constant.
        if values.squeeze().shape != (count,) and values.shape != (count,):
            advice = "return one value for each, or write a constant as a number"
            raise self._refusal(f"gives the shape {values.shape} for {count} points; {advice}")
        return np.asarray(np.ma.filled(values.astype(float), np.nan)).reshape(count)

    def _refusal(self, message: str) -> PipelineError:
        return PipelineError(Fault(f"this function {message}", self._key))


def _parameters_of(function: Callable[..., object]) -> tuple[list[Parameter], list[str]]:
    """Those without a default, and the names of the others. A ufunc names none, and takes `x`."""
    only = [Parameter("x", Parameter.POSITIONAL_ONLY)]
    try:
        signature = inspect.signature(getattr(function, "pyfunc", function))
    except (TypeError, ValueError):
        return only, []
    parameters = signature.parameters.values()
    open_ended = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    named = [own for own in parameters if own.default is own.empty and own.kind not in open_ended]
    defaults = [own.name for own in parameters if own.default is not own.empty]
    return named or (only if parameters else []), defaults if named else []
