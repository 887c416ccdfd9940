"""What a drive or a damping adds to one step."""

from collections.abc import Callable
from functools import partial
from statistics import median

from bench import models
from bench.harness import Pipeline, holstein

# It is given a change to its pipeline, and a factor on the length of its run.
Make = Callable[[Pipeline, int], Pipeline]


def ratio(make: Make, change: Pipeline) -> float:
    """The time of setting up is that of a shorter run, and is taken off."""

    def seconds(change: Pipeline) -> float:
        return holstein(make(change, 3)).seconds - holstein(make(change, 1)).seconds

    return median(seconds(change) / seconds({}) for _ in range(3))


def cost_of_a_drive() -> None:
    model, bath = models.MODEL_H["model"], models.MODEL_H["bath"]
    drives: dict[str, Pipeline] = {
        "gate": {"model": model | {"u1": f"{model['u1']} + 0.2*sin(1.5*t)"}},
        "force": {"model": model | {"u1": f"{model['u1']} + 0.1*x*sin(1.5*t)"}},
        "coupling": {"model": model | {"coupling": "(1 + 0.2*x)*(1 + 0.3*sin(t))"}},
        "shift": {"bath": bath | {"shift": "0.2*sin(1.5*t)"}},
    }

    def by_heom(change: Pipeline, length: int, kt: float, end: float) -> Pipeline:
        # With some settling, the still run has the same fit as a driven one.
        time = {"settle": 0.05, "end": end * length, "step": 0.05, "outputs": 11}
        whole = models.MODEL_H | change | {"time": time}
        whole["bath"] = whole["bath"] | {"kT": kt}
        return models.with_master(whole, equation="heom", truncation=0, fit_tolerance=1e-6)

    def by_embedded(change: Pipeline, length: int, points: int) -> Pipeline:
        space = {"kind": "grid", "min": -8, "max": 8, "points": points}
        time = {"end": 20, "step": 0.05, "outputs": 11}
        keys = {"modes": 6, "window": 3, "trajectories": 4096 // points * length}
        whole = models.MODEL_H | change | {"space": space, "time": time}
        return models.with_ensemble(whole, equation="embedded", **keys)

    cases: dict[str, Make] = {
        "heom, kT = 0.5": partial(by_heom, kt=0.5, end=20),
        "heom, kT = 0.01": partial(by_heom, kt=0.01, end=5),
        "embedded, 128 points": partial(by_embedded, points=128),
    }
    for name, make in cases.items():
        ratios = (f"{drive} {ratio(make, change):.2f}" for drive, change in drives.items())
        print(f"  {name}: " + ", ".join(ratios))


def cost_of_damping() -> None:
    """Both sides keep all their states, since damping changes which of them are reached."""
    white = {"bath": {"kind": "white"}}
    grid = {"space": {"kind": "grid", "min": -8, "max": 8, "points": 128}}
    absorbing = grid | {"model": models.MODEL_H["model"] | {"absorber": "step(x - 7)"}}
    cold = {"bath": models.MODEL_H["bath"] | {"kT": 0.01}}
    modes = {"modes": 6, "window": 3}

    def case(blocks: Pipeline, steps: int, kind: str, equation: str, **keys: object) -> Make:
        def make(change: Pipeline, length: int) -> Pipeline:
            time = {"end": 0.05 * steps * length, "step": 0.05, "outputs": 11}
            stage = {"kind": kind, "equation": equation, **keys}
            stages: Pipeline = {"result": stage}
            if equation in ("markovian", "non_markovian"):
                stages = {"noise": {"kind": "noise"}, "result": stage | {"noise": "noise"}}
            whole = models.MODEL_H | blocks | change | {"time": time}
            return whole | {"accuracy": "none", "stages": stages}

        return make

    cases = {
        "cme": case({}, 2000, "classical", "cme", trajectories=8192),
        "friction": case({}, 1000, "classical", "friction", trajectories=1024),
        "markovian, white, on a grid": case(
            white | grid, 1000, "ensemble", "markovian", trajectories=256
        ),
        "markovian, in a basis": case(
            {}, 1000, "ensemble", "markovian", trajectories=512, truncation=0
        ),
        "non_markovian, on a grid": case(
            absorbing, 500, "ensemble", "non_markovian", trajectories=128
        ),
        "non_markovian, in a basis": case(
            {}, 500, "ensemble", "non_markovian", trajectories=256, truncation=0
        ),
        "embedded, on a grid": case(grid, 400, "ensemble", "embedded", trajectories=32, **modes),
        "lindblad, white, on a grid": case(white | grid, 2000, "master", "lindblad"),
        "lindblad, in a basis": case({}, 4000, "master", "lindblad", truncation=0),
        "redfield": case({}, 4000, "master", "redfield", truncation=0),
        "nmqme": case({}, 2000, "master", "nmqme", truncation=0),
        "heom, kT = 0.5": case({}, 500, "master", "heom", truncation=0),
        "heom, kT = 0.01": case(cold, 100, "master", "heom", truncation=0),
        "heom, on a grid": case(absorbing, 20, "master", "heom"),
    }
    damping = {"damping": {"rate": 0.1, "kT": 0.2}}
    for name, make in cases.items():
        print(f"  {name}: {ratio(make, damping):.2f}")
