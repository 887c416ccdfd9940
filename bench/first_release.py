"""holstein against its first release, at the same settings unless a case says otherwise."""

import functools
import itertools
import os
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from bench import models
from bench.harness import ROOT, Pipeline, Run, check, holstein, median_run

COMMIT = "600028d"
PROGRAM = "target/release/holstein"
SOURCE = Path(os.environ["HOLSTEIN"]).parents[1] / "first-release"


def _unpack(commit: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "--extract"], input=archive, cwd=folder, check=True)


def _build(source: Path) -> Path:
    build = ["build", "--quiet", "--release", "--locked", "--target-dir=target"]
    subprocess.run([os.environ["CARGO"], *build, "--bin=holstein"], cwd=source, check=True)
    return source / PROGRAM


@functools.cache
def program() -> Path:
    if (SOURCE / PROGRAM).exists():
        return SOURCE / PROGRAM
    print(f"  building {COMMIT}, which takes a few minutes")
    SOURCE.mkdir(exist_ok=True)
    _unpack(COMMIT, SOURCE)
    return _build(SOURCE)


def _for_first_release(pipeline: Pipeline) -> Pipeline:
    """It knows no `accuracy`, and never estimates its error."""
    return {key: value for key, value in pipeline.items() if key != "accuracy"}


def _race(name: str, pipeline: Pipeline, compare: Callable[[Run, Run], None]) -> None:
    plain = _for_first_release(pipeline)
    turns: list[tuple[Run, Run]] = []
    while len(turns) < 3 or (len(turns) < 15 and sum(old.seconds for _, old in turns) < 20):
        turns.append((holstein(pipeline), holstein(plain, program=program())))
    compare(*turns[0])
    ours, theirs = (median(turn[side].seconds for turn in turns) for side in (0, 1))
    memory = " against ".join(f"{run.megabytes:.0f} MB" for run in turns[0])
    print(
        f"  {name}: {ours:.3g} s against {theirs:.3g} s, {theirs / ours:.1f} times as fast; "
        f"{memory}; {median_run(lambda: holstein(plain)).seconds:.3g} s at the default accuracy"
    )


def _within(allowed: float, observable: str = "P1") -> Callable[[Run, Run], None]:
    def compare(ours: Run, theirs: Run) -> None:
        difference = ours.series("result", observable) - theirs.series("result", observable)
        check(observable, float(np.abs(difference).max()), allowed)

    return compare


def two_levels() -> None:
    long_h = models.MODEL_H | {"time": {"end": 200, "step": 0.05, "outputs": 11}}
    longer_h = models.MODEL_H | {"time": {"end": 50, "step": 0.05, "outputs": 11}}
    cases = {
        "lindblad": models.with_master(models.EXAMPLE_1, equation="lindblad"),
        "markovian": models.with_ensemble(
            models.EXAMPLE_1, equation="markovian", trajectories=1000
        ),
        "redfield": models.with_master(long_h, equation="redfield"),
        "nmqme": models.with_master(long_h, equation="nmqme"),
        "non_markovian": models.with_ensemble(
            models.MODEL_H, equation="non_markovian", trajectories=10_000
        ),
        "heom, depth 2": models.with_master(models.MODEL_H, equation="heom", depth=2),
        "heom, depth 3": models.with_master(models.MODEL_H, equation="heom", depth=3),
        "heom, depth 3, 1,000 steps": models.with_master(longer_h, equation="heom", depth=3),
        "heom, depth 4": models.with_master(models.MODEL_H, equation="heom", depth=4),
    }
    for name, pipeline in cases.items():
        _race(name, pipeline, _within(0.01 if "markovian" in name else 1e-4))


def desorption() -> None:
    """The Erpenbeck-Thoss model, and NO on gold, at weak coupling."""
    model = models.erpenbeck_thoss(gamma=0.02, mu=2)
    short = model | {"time": {"end": "60*fs", "step": "0.06*fs", "outputs": 11}}
    sse = functools.partial(models.with_ensemble, equation="non_markovian", fit_tolerance=1e-3)
    _race("non_markovian on a grid", sse(short, trajectories=256), _within(1e-3))
    _race("the same for NO on gold", sse(models.nitric_oxide(), trajectories=32), _within(2e-3))
    stages = {
        "cme": {"kind": "classical", "seed": 2, "trajectories": 4000},
        "result": {"kind": "statistics", "of": "cme"},
    }
    whole = {"time": {"end": "200*fs", "step": "0.06*fs", "outputs": 11}, "stages": stages}
    _race("classical", models.NO_ESTIMATE | model | whole, _within(0.01, "absorbed1"))


def _agree_within_sampling_error(theirs: Run, ours: Run) -> None:
    """Figures 7 and 8 now take longer steps, in single precision."""
    for stage, observable in itertools.product(("stats", "paper_stats"), ("P0", "X")):
        means, errors = (
            [run.series(stage, observable, column) for run in (theirs, ours)]
            for column in ("mean", "stderr")
        )
        deviations = abs(means[0] - means[1]) / (np.hypot(*errors) + 1e-6)
        check(f"{stage}, {observable}, in standard errors", deviations.max(), 4.5)


def figures() -> None:
    """Each release draws the paper's figures from its own pipelines."""
    old, sums = program(), np.zeros(3)
    for name in (f"pipelines/fig{n}.yaml" for n in range(2, 9)):
        solves = not name.endswith("fig2.yaml")
        runs = [
            holstein(SOURCE / name, program=old),
            holstein(ROOT / name, 1, None, *(["--set=accuracy=none"] if solves else [])),
            holstein(ROOT / name),
        ]
        if name.endswith(("7.yaml", "8.yaml")):
            _agree_within_sampling_error(runs[0], runs[1])
        seconds = [run.seconds for run in runs]
        print(f"  {name}: {seconds[1]:.3g} s against {seconds[0]:.3g} s")
        sums += seconds
    theirs, ours, default = sums
    print(f"  {ours:.0f} s against {theirs:.0f} s: {theirs / ours:.1f} times as fast")
    print(f"  {default:.0f} s at the default accuracy")


def large_sweep() -> None:
    """100,000 solutions of Lindblad's equation, each as small as can be, on two threads."""
    pipeline = models.with_master(models.MODEL_H, equation="lindblad") | {
        "sweep": {"coupling": {"from": 0.01, "to": 0.2, "count": 100_000}},
        "model": models.MODEL_H["model"] | {"lambda": "coupling"},
        "space": {"kind": "grid", "min": -4, "max": 4, "points": 16},
        "bath": {"kind": "white"},
        "initial": {"kind": "gaussian", "q0": 0},
        "time": {"end": 0.5, "step": 0.05, "outputs": 11},
    }
    runs = {
        "now": holstein(pipeline, 2),
        COMMIT: holstein(_for_first_release(pipeline), 2, program=program()),
    }
    for name, run in runs.items():
        files = sum(path.is_file() for path in Path(run.folder.name, "cache").rglob("*"))
        record = Path(run.folder.name, "out/run.json").stat().st_size / 1e6
        print(
            f"  {name}: {run.seconds:.0f} s, {run.megabytes:.0f} MB, {files} files in the cache, "
            f"a run.json of {record:.0f} MB"
        )


def clean_build() -> None:
    """The processor's time, from a new checkout of the last commit to Figure 5."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    seconds = []
    for commit in (COMMIT, "HEAD"):
        with tempfile.TemporaryDirectory() as folder:
            source, before = Path(folder), used()
            _unpack(commit, source)
            built = _build(source)
            holstein(source / "pipelines/fig5.yaml", 2, program=built)
            seconds.append(used() - before)
            print(f"  {commit}: {seconds[-1]:.0f} s, and {built.stat().st_size / 1e6:.1f} MB")
    print(f"  {1 - seconds[1] / seconds[0]:.0%} less")
