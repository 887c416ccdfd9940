"""This checkout against any revision of itself, on the same pipelines."""

import os
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from bench import models
from bench.harness import ROOT, Pipeline, Run, check, holstein

# The two take turns until each has had so many seconds, within these numbers of turns.
SECONDS, FEWEST_TURNS, MOST_TURNS = 6, 3, 15
# One turn of so many seconds is enough.
LONG = 30


def _until(model: Pipeline, end: object, step: object) -> Pipeline:
    return model | {"time": {"end": end, "step": step, "outputs": 11}}


_LONG_H = _until(models.MODEL_H, 400, 0.05)
_DESORBING = models.erpenbeck_thoss(gamma=0.02, mu=2)
_WITH_MEMORY = partial(models.with_ensemble, equation="non_markovian")
_ON_A_GRID = partial(_WITH_MEMORY, _until(_DESORBING, "60*fs", "0.06*fs"), fit_tolerance=1e-3)
_CLASSICAL = partial(models.with_classical, _until(_DESORBING, "200*fs", "0.06*fs"))

# Each has a stage `result`.
CASES: dict[str, Pipeline] = {
    "lindblad": models.with_master(_until(models.EXAMPLE_1, 20, 0.02), equation="lindblad"),
    "markovian": models.with_ensemble(models.EXAMPLE_1, equation="markovian", trajectories=1000),
    "redfield": models.with_master(_LONG_H, equation="redfield"),
    "nmqme": models.with_master(_LONG_H, equation="nmqme"),
    "heom": models.with_master(_until(models.MODEL_H, 50, 0.05), equation="heom", depth=3),
    "grid_heom": models.desorption(8, fit_tolerance=1e-2),
    "non_markovian": _WITH_MEMORY(models.MODEL_H, trajectories=20_000),
    "normalized": _WITH_MEMORY(models.MODEL_H, trajectories=20_000, unraveling="normalized"),
    "linear_on_grid": _ON_A_GRID(trajectories=128),
    "normalized_on_grid": _ON_A_GRID(trajectories=128, unraveling="normalized"),
    "two_axes": _WITH_MEMORY(models.nitric_oxide(), trajectories=16, fit_tolerance=1e-3),
    "cme": _CLASSICAL(trajectories=8000),
    "friction": _CLASSICAL(equation="friction", trajectories=1000),
    "iesh": models.surface_hopping(100, 400, 0.02, trajectories=16),
    "estimate": _WITH_MEMORY(_LONG_H, trajectories=64, unraveling="normalized", accuracy=0.01),
    "sweep": models.small_sweep(5000),
    "large_sweep": models.small_sweep(100_000),
    "double_dot": models.DOUBLE_DOT,
    "inelastic": models.INELASTIC,
}


def _build(revision: str) -> Path:
    """Its program, which is kept in the target folder."""
    names = ["git", "rev-parse", "--short=7", "--verify", "--end-of-options"]
    found = subprocess.run([*names, f"{revision}^{{commit}}"], cwd=ROOT, capture_output=True)
    if found.returncode != 0:
        raise SystemExit(f"git knows no revision `{revision}`; name a commit, a tag or a branch")
    commit = found.stdout.decode().strip()
    source = Path(os.environ["HOLSTEIN"]).parents[1] / "against" / commit
    program = source / "target/release/holstein"
    if not program.exists():
        print(f"building {commit}, which takes a few minutes")
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "--extract"], input=archive, cwd=source, check=True)
        build = ["build", "--quiet", "--release", "--locked", "--target-dir=target"]
        subprocess.run([os.environ["CARGO"], *build, "--bin=holstein"], cwd=source, check=True)
    return program


def _race(pipeline: Pipeline, program: Path) -> None:
    turns: list[tuple[Run, Run]] = []
    while len(turns) < FEWEST_TURNS or (
        len(turns) < MOST_TURNS and sum(theirs.seconds for _, theirs in turns) < SECONDS
    ):
        turns.append((holstein(pipeline), holstein(pipeline, program=program)))
        if turns[0][1].seconds > LONG:
            break
    ours, theirs = turns[0]
    if pipeline["stages"]["result"]["kind"] == "steady":
        ratio = ours.steady("result", "current_left") / theirs.steady("result", "current_left")
        check("the current", abs(ratio - 1), 1e-6)
    else:
        # A revision with another algorithm may draw other trajectories.
        chance = 5 * np.nan_to_num(ours.series("result", "P1", "stderr")).max()
        difference = ours.series("result", "P1") - theirs.series("result", "P1")
        check("P1", float(np.abs(difference).max()), 1e-4 + chance)
    now, then = (median(turn[side].seconds for turn in turns) for side in (0, 1))
    ratio = median(new.seconds / old.seconds for new, old in turns)
    print(
        f"  {now:.3g} s against {then:.3g} s, which is {ratio:.3g} of its time; "
        f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB"
    )


def race(revision: str, names: Sequence[str]) -> None:
    program = _build(revision)
    for name in names:
        print(f"\n== {name}")
        _race(CASES[name], program)
