"""holstein against its first release, at the same settings unless a case says otherwise."""

import functools
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from bench import models
from bench.harness import ROOT, Pipeline, Run, check, holstein

COMMIT = "600028d"
SOURCE = Path(os.environ["HOLSTEIN"]).parents[1] / "first-release"


@functools.cache
def program() -> Path:
    built = SOURCE / "target/release/holstein"
    if not built.exists():
        print(f"  building {COMMIT}, which takes a few minutes")
        SOURCE.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "--extract"], input=archive, cwd=SOURCE, check=True)
        build = ["build", "--quiet", "--release", "--locked", "--target-dir=target"]
        subprocess.run([os.environ["CARGO"], *build, "--bin=holstein"], cwd=SOURCE, check=True)
    return built


def _race(name: str, pipeline: Pipeline, compare: Callable[[Run, Run], None]) -> None:
    """The first release knows no `accuracy`, and never estimates its error."""
    plain = {key: value for key, value in pipeline.items() if key != "accuracy"}
    turns = [(holstein(pipeline), holstein(plain, program=program())) for _ in range(3)]
    compare(*turns[0])
    ours, theirs = (median(turn[side].seconds for turn in turns) for side in (0, 1))
    memory = " against ".join(f"{run.megabytes:.0f} MB" for run in turns[0])
    print(
        f"  {name}: {ours:.3g} s against {theirs:.3g} s, {theirs / ours:.1f} times as fast; "
        f"{memory}; {holstein(plain).seconds:.3g} s at the default accuracy"
    )


def _within(allowed: float, observable: str = "P1") -> Callable[[Run, Run], None]:
    def compare(ours: Run, theirs: Run) -> None:
        difference = ours.series("result", observable) - theirs.series("result", observable)
        check(observable, float(np.abs(difference).max()), allowed)

    return compare


def two_levels() -> None:
    long_h = models.MODEL_H | {"time": {"end": 200, "step": 0.05, "outputs": 11}}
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
    }
    for name, pipeline in cases.items():
        _race(name, pipeline, _within(0.01 if "markovian" in name else 1e-3))


def desorption() -> None:
    """The Erpenbeck-Thoss model at weak coupling."""
    model = models.erpenbeck_thoss(gamma=0.02, mu=2)
    short = model | {"time": {"end": "60*fs", "step": "0.06*fs", "outputs": 11}}
    keys = {"equation": "non_markovian", "trajectories": 64, "fit_tolerance": 1e-3}
    _race("non_markovian on a grid", models.with_ensemble(short, **keys), _within(0.01))
    stages = {
        "cme": {"kind": "classical", "seed": 2, "trajectories": 4000},
        "result": {"kind": "statistics", "of": "cme"},
    }
    whole = {"time": {"end": "200*fs", "step": "0.06*fs", "outputs": 11}, "stages": stages}
    _race("classical", models.NO_ESTIMATE | model | whole, _within(0.01, "absorbed1"))


def figures() -> None:
    """Each release draws the paper's figures from its own pipelines."""
    old, ours, theirs = program(), 0.0, 0.0
    for name in (f"pipelines/fig{n}.yaml" for n in range(2, 9)):
        ours += holstein(ROOT / name, 1, None, "--set=accuracy=none").seconds
        theirs += holstein(SOURCE / name, program=old).seconds
    print(f"  {ours:.0f} s against {theirs:.0f} s: {theirs / ours:.1f} times as fast")
