"""Errors and warnings."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


class Error(Exception):
    """Any error of holstein's. It is raised as it is if the disk or the cluster fails."""


@dataclass(frozen=True)
class Fault:
    """One mistake in the input."""

    message: str
    key: str | None = None
    """Its path, such as `stages.sse.trajectories`."""
    place: str | None = None
    """`FILE:LINE:COLUMN` in a file, or the index in an array."""

    def __str__(self) -> str:
        key = None if self.message.startswith(f"{self.key}: ") else self.key
        return ": ".join(part for part in (self.place, key, self.message) if part)


class PipelineError(Error, ValueError):
    """The input is wrong, and nothing was computed."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class UnknownName(Error, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


def known(name: str, names: Iterable[str], what: str) -> str:
    if name not in names:
        raise UnknownName(f"there is no {what} {name!r}; there are {sorted(names)}")
    return name


class ResultWarning(UserWarning):
    """A reason to doubt a result.

    In a sweep, `point` names the point as text, and `params` has its values in atomic units.
    """

    def __init__(
        self,
        stage: str,
        code: str,
        message: str,
        point: str = "",
        params: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(stage, code, message, point, params)
        self.params = dict(params or {})
        self.stage = stage
        self.code = code
        self.message = message
        self.point = point

    def __str__(self) -> str:
        place = f" (at {self.point})" if self.point else ""
        return f"[{self.code}] {self.stage}: {self.message}{place}"


def condensed(all_warnings: Iterable[ResultWarning]) -> list[ResultWarning]:
    """A sweep repeats its warnings, so the first point with a code stands for the others."""
    groups: dict[tuple[str, str, bool], dict[str, list[ResultWarning]]] = {}
    for warning in all_warnings:
        by_point = groups.setdefault((warning.stage, warning.code, bool(warning.point)), {})
        by_point.setdefault(warning.point, []).append(warning)
    shown = []
    for (stage, code, _), by_point in groups.items():
        point, first = next(iter(by_point.items()))
        if len(by_point) > 1:
            point += f", and {len(by_point) - 1} more"
        shown += [ResultWarning(stage, code, own.message, point, own.params) for own in first]
    return shown


def warn(all_warnings: Iterable[ResultWarning]) -> None:
    """Issues them from the line of the user's that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for warning in condensed(all_warnings):
        warnings.warn(warning, stacklevel=level)
