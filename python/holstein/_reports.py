"""What `check`, `plan` and `status` return."""

from dataclasses import dataclass, field

from ._layout import Rows, as_html, as_text
from ._problems import ResultWarning
from ._progress import duration

SHOWN_REASONS = 4


@dataclass(frozen=True)
class Checked:
    """A sound pipeline, with the numbers of its stages, points and tasks."""

    stages: int
    points: int
    tasks: int
    tables: dict[str, str]
    """For each key that is tabulated, the columns and units that were read."""
    warnings: list[ResultWarning]
    """About those tables. Their `stage` is the table's key."""


@dataclass(frozen=True)
class StagePlan:
    """What a run would do for one stage."""

    name: str
    kind: str
    cached: int
    """The tasks that the cache has."""
    missing: int
    """The tasks that would be computed."""
    trajectories: int
    seconds: float
    """The estimated time on one core."""
    bytes: float
    """The estimated memory of the largest task."""
    reasons: list[str]


@dataclass(frozen=True, repr=False)
class Plan:
    """What a run would compute, why, and at what cost."""

    stages: dict[str, StagePlan]
    jobs: dict[str, int] = field(default_factory=dict)
    """From `status`, the number of Slurm's jobs in each state."""
    failures: list[str] = field(default_factory=list)
    """From `status`, why some of their work failed."""

    @property
    def missing(self) -> int:
        """The tasks that would be computed."""
        return sum(stage.missing for stage in self.stages.values())

    @property
    def seconds(self) -> float:
        """The estimated time on one core."""
        return sum(stage.seconds for stage in self.stages.values())

    def _rows(self) -> Rows:
        jobs = [["Slurm", "jobs", f"{count} {state}", ""] for state, count in self.jobs.items()]
        failures = [["Slurm", "jobs", "failed", failure] for failure in self.failures]
        return [*map(_row, self.stages.values()), *jobs, *failures]

    def __repr__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        return as_html(["stage", "kind", "work", "because"], self._rows())


def _row(stage: StagePlan) -> list[str]:
    work = f"run {stage.missing} of {stage.missing + stage.cached}" if stage.missing else "cached"
    if stage.bytes > 0:
        work += f", about {duration(stage.seconds)} and {stage.bytes / 1e6:.1f} MB"
    return [stage.name, stage.kind, work, "; ".join(stage.reasons[:SHOWN_REASONS])]
