"""holstein against itself: threads, sizes, and a full cache."""

from functools import partial
from pathlib import Path
from statistics import median

from bench import models
from bench.harness import ROOT, Pipeline, Run, check, holstein, median_run


def figure_five() -> None:
    pipeline = ROOT / "pipelines/fig5.yaml"
    turns = [(holstein(pipeline, 1), holstein(pipeline, 2)) for _ in range(3)]
    one, two = (median(turn[side].seconds for turn in turns) for side in (0, 1))
    gain, run = median(a.seconds / b.seconds for a, b in turns), turns[0][1]
    print(f"  one thread {one:.1f} s, two {two:.1f} s: {gain:.2f} times; {run.megabytes:.0f} MB")
    print(f"  from a full cache: {median_run(partial(holstein, pipeline, 2, run)).seconds:.3f} s")


def diamonds() -> None:
    """The 100 by 100 map, by Redfield's whole equation between 10 vibrational states."""
    changes = ["--set=space.states=10", "--set=stages.map.secular=false"]
    for accuracy in ("none", 0.01):
        options = [*changes, f"--set=accuracy={accuracy}"]
        run = holstein(ROOT / "pipelines/diamonds.yaml", 2, None, *options)
        print(f"  accuracy {accuracy}: {run.seconds:.0f} s on two threads")


def cost_of_the_estimate() -> None:
    long_h = models.MODEL_H | {"time": {"end": 200, "step": 0.05, "outputs": 101}}
    long_step = models.MODEL_H | {"time": {"end": 1000, "step": 0.25, "outputs": 101}}
    short_h = models.MODEL_H | {"time": {"end": 20, "step": 0.05, "outputs": 11}}
    example = models.EXAMPLE_1 | {"time": {"end": 10, "step": 0.01, "outputs": 101}}
    cases: dict[str, Pipeline | Path] = {
        "fig5": ROOT / "pipelines/fig5.yaml",
        "lindblad": models.with_master(example, equation="lindblad"),
        **{
            name: models.with_master(long_h, equation=name)
            for name in ("redfield", "fh_qme", "nmqme")
        },
        "nmqme, long step": models.with_master(long_step, equation="nmqme"),
        "heom, depth 2": models.with_master(long_h, equation="heom", depth=2),
        "heom, depth 3": models.with_master(short_h, equation="heom", depth=3),
    }
    for name, case in cases.items():
        turns = [
            [holstein(case, 1, None, f"--set=accuracy={value}").seconds for value in ("none", 0.01)]
            for _ in range(3)
        ]
        alone, ratio = median(a for a, _ in turns), median(b / a for a, b in turns)
        print(f"  {name}: {alone:.2f} s without it, and {ratio:.2f} times that with it")


def _compare(cases: dict[str, Pipeline], repeats: int) -> list[float]:
    """Prints each case beside the first, and gives their megabytes."""
    runs = {name: median_run(partial(holstein, case), repeats) for name, case in cases.items()}
    base = next(iter(runs.values())).seconds
    for name, run in runs.items():
        print(f"  {name}: {run.seconds:.3g} s ({run.seconds / base:.1f}), {run.megabytes:.0f} MB")
    return [run.megabytes for run in runs.values()]


def scaling() -> None:
    model = models.EXAMPLE_1 | {"time": {"end": 10, "step": 0.01, "outputs": 101}}
    changes: dict[str, Pipeline] = {
        "as it is": {},
        "10 × steps": {"time": {"step": 0.001}},
        "10 × points": {"space": {"points": 2560}},
    }
    sse = partial(models.with_ensemble, model, equation="markovian", trajectories=1000)
    more = {"10 × trajectories": sse(trajectories=10_000)}
    _compare({f"markovian, {name}": sse(**change) for name, change in changes.items()} | more, 1)
    lindblad = partial(models.with_master, model, equation="lindblad")
    _compare({f"lindblad, {name}": lindblad(**change) for name, change in changes.items()}, 1)


def cost_of_memory() -> None:
    flat = {"kind": "flat", "min": -3, "max": 3, "kT": 0.5}
    for bath in (models.MODEL_H["bath"], flat):
        ends = {
            f"{bath['kind']} to t = {end}": models.MODEL_H
            | {"bath": bath, "time": {"end": end, "step": 0.02, "outputs": 11}}
            for end in (20, 200)
        }
        sse = partial(models.with_ensemble, equation="non_markovian", trajectories=500)
        _compare({f"non_markovian, {name}": sse(model) for name, model in ends.items()}, 3)
        nmqme = partial(models.with_master, equation="nmqme")
        _compare({f"nmqme, {name}": nmqme(model) for name, model in ends.items()}, 3)


def cost_of_normalizing() -> None:
    """The time of setting up is that of a run with few trajectories, and is taken off."""
    model = models.MODEL_H | {"time": {"end": 20, "step": 0.02, "outputs": 11}}

    def seconds(equation: str, unraveling: str) -> float:
        sse = partial(models.with_ensemble, model, equation=equation, unraveling=unraveling)
        return holstein(sse(trajectories=2064)).seconds - holstein(sse(trajectories=16)).seconds

    for equation in ("non_markovian", "finite_history", "infinite_history"):
        ratios = [seconds(equation, "normalized") / seconds(equation, "linear") for _ in range(5)]
        print(f"  {equation}: a normalized step takes {median(ratios):.2f} times a linear one")
    for equation in ("non_markovian", "finite_history"):
        ends = {
            f"{equation}, {steps:,} steps": models.with_ensemble(
                model | {"time": {"end": steps / 10, "step": 0.1, "outputs": 11}},
                equation=equation,
                unraveling="normalized",
                trajectories=16,
            )
            for steps in (200_000, 1_000_000)
        }
        shorter, longer = _compare(ends, 1)
        if longer > 1.5 * shorter:
            raise SystemExit("the memory of a run should not grow with its length")


def cached_sweeps() -> None:
    """Each point has an ensemble, its statistics, a Lindblad solution and a comparison."""
    for points in (1000, 10_000):
        small = {
            "sweep": {"coupling": {"from": 0.01, "to": 0.2, "count": points}},
            "model": models.MODEL_H["model"] | {"lambda": "coupling"},
            "bath": {"kind": "white"},
            "time": {"end": 1, "step": 0.1, "outputs": 11},
        }
        pipeline = models.with_ensemble(
            models.MODEL_H | small, equation="markovian", trajectories=16
        )
        pipeline["stages"]["qme"] = {"kind": "master", "equation": "lindblad"}
        pipeline["stages"]["check"] = {"kind": "comparison", "of": "result", "against": "qme"}
        first = holstein(pipeline, 2)
        again = median_run(partial(holstein, pipeline, 2, first), 5)
        print(f"  {points} points: {first.seconds:.1f} s, and cached {again.seconds:.2f} s")


def large_sweep() -> None:
    run = holstein(models.small_sweep(100_000), 2)
    files = sum(path.is_file() for path in Path(run.folder.name, "cache").rglob("*"))
    print(
        f"  {run.seconds:.0f} s on two threads, {run.megabytes:.0f} MB, {files} files in the cache"
    )


def hierarchy_on_a_grid() -> None:
    """Twenty steps of the Erpenbeck-Thoss model at depth 2, less the set-up and the first four."""

    def seconds_per_step(**keys: object) -> tuple[float, Run]:
        short, long = (holstein(models.desorption(steps, **keys)) for steps in (4, 24))
        return (long.seconds - short.seconds) / 20, long

    for tolerance in (1e-2, 1e-3):
        (ours, grid), (theirs, states) = (
            seconds_per_step(on_grid=on_grid, fit_tolerance=tolerance) for on_grid in (True, False)
        )
        check("P1", abs(grid.series("result", "P1") - states.series("result", "P1")).max(), 1e-3)
        print(
            f"  fit_tolerance {tolerance}: a step takes {ours:.2f} s and {grid.megabytes:.0f} MB, "
            f"and between eigenstates {theirs:.2f} s and {states.megabytes:.0f} MB"
        )
