"""The runs that take minutes, each beside the slower way to the same answer."""

import json
from functools import partial

import numpy as np

from bench import models, numpy_embedded
from bench.harness import ROOT, Pipeline, Run, check, holstein, median_run, report, timed


def _shipped(name: str, stage: str, changes: Pipeline) -> Run:
    """Runs a pipeline as far as one stage, on one thread. Its figure may need other points,
    so a stage that is not run takes its place."""
    changes = changes | {f"stages.{name.split('/')[-1]}": {"kind": "noise"}}
    options = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    return holstein(ROOT / f"pipelines/{name}.yaml", 1, None, f"--only={stage}", *options)


def desorption() -> None:
    """The Erpenbeck-Thoss yield at Γ = 0.1 eV, to 0.01."""
    both = models.NO_ESTIMATE | {"Γ": "0.1*eV"}
    lean = {"modes": 5, "precision": "single", "trajectories": 2000, "time.step": "0.25*fs"}
    changes = both | {f"stages.exact.{key}": value for key, value in lean.items()}
    ours = _shipped("models/erpenbeck-thoss-quantum", "exact_stats", changes)
    theirs = _shipped("models/erpenbeck-thoss-heom", "heom", both)
    mean, stderr = (ours.series("exact_stats", "absorbed1", own)[-1] for own in ("mean", "stderr"))
    check("the sampling", stderr, 0.01)
    check("heom", abs(theirs.series("heom", "absorbed1")[-1] - mean), 2 * stderr)
    report(ours.seconds, "by heom", theirs.seconds)


def scattering() -> None:
    """NO on gold from v = 16, with the same scheme and grid. Only our time includes the fit."""
    count, points = 12, 48
    stages = {
        "stages.exact.trajectories": count,
        "stages.exact.precision": "single",
        "stages.charge": {"kind": "statistics", "of": "exact"},
    }
    changes = models.NO_ESTIMATE | {"v": 16, "space.axes.r.points": points} | stages
    ours = _shipped("models/no-au-quantum", "charge", changes)
    scheme = numpy_embedded.scheme(numpy_embedded.nitric_oxide_on_gold(points), 6, 9, 0.1)
    seconds, charges = timed(partial(numpy_embedded.charges, scheme, 4000, 0))
    mean, stderr = (ours.series("charge", "P1", own)[1:] for own in ("mean", "stderr"))
    spread = np.sqrt(count) * stderr.mean()
    check("NumPy's mean charge", abs(charges[99::100].mean() - mean.mean()), spread)
    report(ours.seconds / count, "a trajectory in NumPy", seconds)


def rupture() -> None:
    """pipelines/bond-rupture.yaml at its highest bias, beside more points and double precision."""
    fine = {"space.points": 320, "stages.sse.precision": "double"}
    ours, theirs = (_shipped("bond-rupture", "stats", {"bias": "6*eV"} | own) for own in ({}, fine))
    for name in ("P1", "X", "P", "energy", "absorbed1", "current_left", "current_right"):
        difference = abs(ours.series("stats", name) - theirs.series("stats", name)).max()
        check(name, difference, 2 * theirs.series("stats", name, "stderr").max())
    report(ours.seconds, "with the finer settings", theirs.seconds)


def deep_on_two_threads() -> None:
    for name, pipeline in (("double dot", models.DOUBLE_DOT), ("inelastic", models.INELASTIC)):
        one, two = (median_run(partial(holstein, pipeline, threads)) for threads in (1, 2))
        print(
            f"  {name}: {one.seconds:.2f} s and {one.megabytes:.0f} MB on one thread, and "
            f"{one.seconds / two.seconds:.2f} times as fast on two"
        )
