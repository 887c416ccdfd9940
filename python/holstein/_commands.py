"""The commands of the program, as functions."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from ._problems import Error, Fault, PipelineError, ResultWarning, warn
from ._program import Event, call
from ._progress import ProgressBar
from ._reports import Checked, Plan, StagePlan
from ._request import PathLike, Pipeline, Request
from ._result import Result, StageError
from ._snapshot import RECORD, Snapshot, overwritten

Changes = Mapping[str, Any] | None
Stages = str | Iterable[str] | None
Slurm = Mapping[str, Any] | PathLike | None


def run(
    pipeline: Pipeline,
    set: Changes = None,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    *,
    only: Stages = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    executor: Literal["local", "slurm"] | None = None,
    slurm: Slurm = None,
    progress: bool | None = None,
) -> Result:
    """Runs a pipeline, computing only what the cache lacks.

    Args:
        pipeline: The path of a YAML file, or a dict with the same keys.
        set: Params by name and other keys by path, as in `{"eps": 0.1, "time.end": 20}`.
        out: The folder for results, in place of one in `results`.
        cache: The cache's folder, in place of `$HOLSTEIN_CACHE` or `.holstein-cache`.
        only: These stages, and those that they read.
        threads: Their number, in place of one for each core.
        memory_limit: What solvers may use, in GB.
        force: Replace files in `out` that holstein did not write.
        checkpoint_every: The seconds between a master equation's checkpoints.
        executor: Where solvers run. It is "slurm" if `slurm` is given, and otherwise "local".
        slurm: The path of a profile, or a dict of options such as `partition` and `time`.
        progress: Whether to show a bar. By default a notebook or a terminal gets one.

    Raises:
        PipelineError: The input is wrong, and nothing was computed.
        StageError: A stage or a required comparison failed.
    """
    request = Request(pipeline, set)
    options = _flags(out=out, cache=cache, only=only, threads=threads, memory_limit=memory_limit)
    options += _flags(force=force, checkpoint_every=checkpoint_every)
    options += _flags(executor=executor or (None if slurm is None else "slurm"))
    return _collect(request, _execute("run", request, options + _slurm_flags(slurm), progress))


def submit(
    pipeline: Pipeline,
    set: Changes = None,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    *,
    only: Stages = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    slurm: Slurm = None,
) -> Result | None:
    """Leaves the work with Slurm and returns None. Once all is done, it returns the results."""
    request = Request(pipeline, set)
    options = _flags(out=out, cache=cache, only=only, force=force)
    options += _flags(checkpoint_every=checkpoint_every, executor="slurm", detach=True)
    events = _execute("run", request, options + _slurm_flags(slurm), None)
    return None if _all(events, "detached") else _collect(request, events)


def check(
    pipeline: Pipeline,
    set: Changes = None,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    *,
    only: Stages = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    executor: Literal["local", "slurm"] | None = None,
    slurm: Slurm = None,
    progress: bool | None = None,
) -> Checked:
    """Raises a PipelineError with every fault of a pipeline, without computing.

    It takes the arguments of `run`. The last four only say how to compute, so they change nothing.
    """
    options = _flags(out=out, cache=cache, only=only, threads=threads, memory_limit=memory_limit)
    options += _flags(force=force)
    events = _execute("check", Request(pipeline, set), options, False)
    [size] = _all(events, "checked")
    warnings = [
        ResultWarning(event["key"], event["code"], event["message"])
        for event in _all(events, "warning")
    ]
    warn(warnings)
    return Checked(size["stages"], size["points"], size["tasks"], size["tables"], warnings)


def plan(
    pipeline: Pipeline,
    set: Changes = None,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    *,
    only: Stages = None,
    threads: int | None = None,
    memory_limit: float | None = None,
    force: bool = False,
    checkpoint_every: float | None = None,
    executor: Literal["local", "slurm"] | None = None,
    slurm: Slurm = None,
    progress: bool | None = None,
) -> Plan:
    """Says what `run` would compute, why, and at what cost.

    It takes the arguments of `run`. The last five do not bear on the work, so they change nothing.
    """
    request = Request(pipeline, set)
    if out is None and set and isinstance(pipeline, Mapping):
        # The reasons come from the last run into the folder, and these settings have a new one.
        out = Request(pipeline, None).default_folder()
    options = _flags(out=out, cache=cache, only=only, threads=threads, memory_limit=memory_limit)
    return Plan(_stage_plans(_execute("plan", request, options, False)))


def status(
    pipeline: Pipeline,
    set: Changes = None,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    *,
    only: Stages = None,
) -> Plan:
    """Says how far a pipeline has got, and how its Slurm jobs are doing."""
    options = _flags(out=out, cache=cache, only=only)
    events = _execute("status", Request(pipeline, set), options, False)
    [queue] = _all(events, "queued")
    failures = [event["message"] for event in _all(events, "error")]
    return Plan(_stage_plans(events), queue["jobs"], failures)


def load(source: Pipeline) -> Result:
    """The results of an earlier run, without computing.

    `source` is their folder. It may also be the pipeline, if that was run without `out` or `set`.
    """
    request = Request(source, None)
    path = Path(request.name)
    if path.name == RECORD:
        result = Result(Snapshot(path.parent))
    elif isinstance(source, Mapping) or path.is_file():
        # The values of a dict's functions are part of its folder's name.
        [planned] = _all(_execute("plan", request, [], False), "planned")
        result = Result(Snapshot(request.default_folder()))
        _check_is_current(result, planned)
    else:
        result = Result(Snapshot(path))
    warn(result.warnings + [_as_warning(failure) for failure in result.record["failures"]])
    return result


def _check_is_current(result: Result, planned: Event) -> None:
    """The folder may hold the results of other settings, or of the file before it was edited."""
    stages = result.record["results"]
    made = {name: [point["key"] for point in stage["points"]] for name, stage in stages.items()}
    wanted = {stage["name"]: stage["keys"] for stage in planned["stages"]}
    if made != wanted:
        raise PipelineError(
            Fault(
                f"the results in {result.path} are not those of the pipeline as it is now; run it, "
                "or give `load` that folder to open them as they are"
            )
        )


def _as_warning(failure: Mapping[str, str]) -> ResultWarning:
    return ResultWarning(failure["stage"], failure["code"], failure["message"])


def _flags(**options: object) -> list[str]:
    flags = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            flags.append(flag)
        elif value is not None and value is not False:
            flags += [f"{flag}={text}" for text in _texts(name, value)]
    return flags


def _texts(name: str, value: object) -> list[str]:
    if isinstance(value, str | bytes | os.PathLike):
        text = os.fsdecode(value)
        return [os.path.expanduser(text) if name in ("out", "cache", "profile") else text]
    if not isinstance(value, Iterable):
        return [str(value)]
    texts = [str(item) for item in value]
    if name == "only" and not texts:
        raise PipelineError(Fault("this names no stage; name one, or leave it out", name))
    return texts


def _slurm_flags(slurm: Slurm) -> list[str]:
    if not isinstance(slurm, Mapping):
        return _flags(profile=slurm)
    if "detach" in slurm:
        raise PipelineError(Fault("call `holstein.submit` in place of this", "slurm.detach"))
    # A profile's `options` are the flag --sbatch.
    return _flags(**{"sbatch" if key == "options" else key: slurm[key] for key in slurm})


def _all(events: list[Event], kind: str) -> list[Event]:
    return [event for event in events if event["event"] == kind]


def _execute(
    command: str, request: Request, options: list[str], progress: bool | None
) -> list[Event]:
    """Raises any error that left the command without an answer."""
    with ProgressBar(progress) as bar:
        while True:
            arguments = [command, "--json", "--stdin", *options, "--", request.name]
            events = call(arguments, request.encode(), bar.watch)
            if not request.answer(_all(events, "wanted")):
                break
    errors = [event for event in _all(events, "error") if event["kind"] != "stage"]
    if errors and errors[0]["kind"] == "input":
        raise PipelineError(*map(request.fault, errors))
    if errors:
        raise Error(errors[0]["message"])
    return events


def _collect(request: Request, events: list[Event]) -> Result:
    [finished] = _all(events, "finished")
    folder = Path(finished["out"])
    try:
        snapshot = Snapshot(folder)
    except PipelineError:
        raise overwritten(folder) from None
    ours = {"pipeline": request.name, "set": request.overrides, "files": finished["files"]}
    if any(snapshot.record[key] != value for key, value in ours.items()):
        raise overwritten(folder)
    result = Result(snapshot)
    warn(result.warnings)
    if result.failures:
        raise StageError(result.failures, result)
    return result


def _stage_plans(events: list[Event]) -> dict[str, StagePlan]:
    [planned] = _all(events, "planned")
    names = [field.name for field in dataclasses.fields(StagePlan)]
    return {
        stage["name"]: StagePlan(**{name: stage[name] for name in names})
        for stage in planned["stages"]
    }
