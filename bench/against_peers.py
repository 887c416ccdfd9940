"""One core against one core, in double precision."""

import json
import math
import os
import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bench import models, numpy_embedded, numpy_iesh, numpy_peers, qutip_peers
from bench.harness import (
    ROOT,
    Pipeline,
    Reals,
    Run,
    check,
    holstein,
    median_run,
    race,
    reference,
    report,
    timed,
)

EXAMPLE_1 = reference("white_lindblad", ["1", "0.03125"])


def _flops(points: int) -> float:
    """The split-radix count of 4 N log2 N - 6 N for each of four transforms, 6 N for each kinetic
    product, and 60 N for the plain loop's potential and exchange."""
    return points * (4 * (4 * math.log2(points) - 6) + 2 * 6 + 60)


def _rust_step(simd: str) -> dict[str, str]:
    command = [os.environ["CARGO"], "bench", "--quiet", "--locked", "--bench", "step"]
    environment = os.environ | {"HOLSTEIN_SIMD": simd}
    output = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    return dict(line.split() for line in output.splitlines())


def step() -> None:
    widest = _rust_step("")
    sets = [widest] + ([_rust_step("avx2")] if widest["simd"] == "avx512" else [])
    peak = max(float(results["peak_gflops"]) for results in sets)
    for results in sets:
        for case in (key.removesuffix("_speedup") for key in results if key.endswith("_speedup")):
            time, speedup = (float(results[f"{case}_{key}"]) for key in ("microseconds", "speedup"))
            print(f"  {results['simd']} {case}: {time:.2f} µs, {speedup:.2f} times rustfft")
        for points in (256, 512):
            rate = _flops(points) / float(results[f"linear_{points}_microseconds"]) / 1e3
            share = f"{rate / peak:.0%} of a peak of {peak:.0f}"
            print(f"  {results['simd']}, {points} points: {rate:.0f} GFLOP/s, {share}")
    for side in ("rustfft", "linear"):
        # These are unweighted means of over a hundred trajectories, whose spread is 0.19.
        check(side, abs(float(widest[f"{side}_256_population"]) - 0.573), 0.07)
    for points in (256, 512):
        count, steps = 16384 // points, 1000
        pipeline = models.with_ensemble(
            models.EXAMPLE_1,
            equation="markovian",
            unraveling="linear",
            trajectories=16 * count,
            model={"epsilon": 8 / points, "lambda": 8 / points},
            space={"points": points},
            time={"step": 10 / steps, "outputs": 2},
        )
        theirs = partial(numpy_peers.white, points, count, 10 / steps, steps)
        run, seconds, norms = race(partial(holstein, pipeline), theirs, turns=5)
        mean, error = numpy_peers.weighted_mean(*norms)
        check("NumPy", abs(mean - run.series("result", "P0")[-1]), 4 * error)
        ours, peer = (1e6 * time / count / steps for time in (run.seconds / 16, seconds))
        print(f"  {points} points: {ours:.2f} µs, NumPy {peer:.2f} µs: {peer / ours:.1f} times")


def trajectories(peer: str, prepare: Callable[[int], Callable[[], Reals]]) -> None:
    """P0(10) of Example 1 to a standard error of 0.003. The peer's time is scaled from a sample."""
    goal, sample, exact = 0.003, 300, EXAMPLE_1["P0"][-1]
    lean = {"space": {"min": -1.8, "max": 1.6, "points": 64}, "time": {"step": 0.25, "outputs": 2}}
    pipeline = partial(models.with_ensemble, models.EXAMPLE_1, equation="markovian", **lean)
    ours = pipeline(target={"observable": "P0", "stderr": goal, "max": 10**6})
    run, seconds, values = race(partial(holstein, ours), prepare(sample))
    check("holstein", abs(run.series("result", "P0")[-1] - exact), 4 * goal)
    many = holstein(pipeline(trajectories=400_000), threads=2)
    check("holstein's bias", abs(many.series("result", "P0")[-1] - exact), goal)
    check(peer, abs(values.mean() - exact), 4 * values.std() / np.sqrt(sample))
    needed = values.var() / goal**2
    print(f"  {peer} needs {needed:.0f} trajectories of {seconds / sample * 1e3:.1f} ms")
    report(run.seconds, peer, seconds * needed / sample)


def _check_both(run: Run, theirs: Reals, exact: dict[str, Reals], allowed: float) -> None:
    ours = np.array([run.series("result", name) for name in ("P0", "X")])
    for who, values in (("holstein", ours), ("the peer", theirs)):
        check(who, abs(values - np.array([exact["P0"], exact["X"]])).max(), allowed)


def lindblad(peer: str, solve: Callable[[], Reals]) -> None:
    space = {"min": -2.3, "max": 2.0, "points": 96}
    pipeline = models.with_master(models.EXAMPLE_1, equation="lindblad", space=space)
    run, seconds, values = race(partial(holstein, pipeline), solve)
    _check_both(run, values, EXAMPLE_1, 2e-4)
    report(run.seconds, peer, seconds)


def hierarchy(depth: int) -> None:
    table, rows = ("holstein_master", "nmqme") if depth == 1 else ("holstein_heom", str(depth))
    lean = {"space": {"states": 14}, "time": {"step": 0.25}, "fit_tolerance": 1e-3}
    pipeline = models.with_master(models.MODEL_H, equation="heom", depth=depth, **lean)
    theirs = partial(qutip_peers.heom, depth, states=14, pade_terms=3)
    run, seconds, values = race(partial(holstein, pipeline), theirs)
    _check_both(run, values, reference(table, ["lorentzian", rows]), 1e-4)
    report(run.seconds, "HEOMSolver", seconds)
    if depth == 1:
        _without_fixed_costs(pipeline)


def _without_fixed_costs(pipeline: Pipeline) -> None:
    """A run that has next to nothing to solve, and `pipeline` for twenty times as long."""
    level = {"model": {"epsilon": 1, "gamma": 1, "u1": 0}, "bath": {"kind": "white"}}
    least = models.with_master(level | {"time": {"end": 0.1, "step": 0.1}}, equation="lindblad")
    print(f"  the least run: {median_run(partial(holstein, least), 9).seconds:.3g} s")
    long = pipeline | {"time": {"end": 200, "step": 0.25, "outputs": 11}}
    theirs = partial(qutip_peers.heom, 1, states=14, pade_terms=3, stretch=20)
    run, seconds, values = race(partial(holstein, long), theirs)
    check("to t = 200", abs(run.series("result", "P0") - values[0]).max(), 2e-4)
    report(run.seconds, "HEOMSolver", seconds)


def steady() -> None:
    """One point of pipelines/junction.yaml, to 0.005 µA of a converged `HEOMSolver`."""
    microamperes = 243.413
    for bias, converged, states, pade_terms in ((0.5, 0.650, (4, 4), 4), (0.9, 0.961, (6, 5), 5)):
        pipeline = models.junction(bias, states[0], equation="heom", fit_tolerance=1e-2)
        theirs = partial(qutip_peers.steady_current, bias, states[1], pade_terms)
        run, seconds, current = race(partial(holstein, pipeline), theirs)
        for who, value in (("holstein", run.steady("result", "current_left")), ("QuTiP", current)):
            check(who, abs(microamperes * value - converged), 0.005)
        report(run.seconds, f"steady_state at {bias} V", seconds)


def interacting_level() -> None:
    """Model S at depth 2, to the accuracy of its reference table."""
    exact = reference("sites", ["S", "heom"])
    names, allowed = ("charge", "X", "energy", "current_left"), (1e-3, 1e-3, 1e-3, 2e-4)
    pipeline = models.with_master(models.MODEL_S, equation="heom", fit_tolerance=3e-2)
    theirs = partial(qutip_peers.interacting_level, states=5, pade_terms=2)
    run, seconds, values = race(partial(holstein, pipeline), theirs)
    for name, limit, of_qutip in zip(names, allowed, values, strict=True):
        for who, own in (("holstein", run.series("result", name)[1:]), ("QuTiP", of_qutip)):
            check(f"{who}, {name}", np.abs(own - exact[name]).max(), limit)
    report(run.seconds, "HEOMSolver", seconds)


def spectrum() -> None:
    """A and its occupied part at 201 energies, to 1% of their peaks. QuTiP's time is scaled up from
    the nine of them that the reference has."""
    exact, count, energies = reference("spectra", []), 201, (-0.95, 1.05)
    stage = {"kind": "spectrum", "equation": "heom", "depth": 2, "fit_tolerance": 1e-2}
    stage["energy"] = {"from": energies[0], "to": energies[1], "count": count}
    own = {"space": {"kind": "hermite", "states": 11}, "stages": {"result": stage}}
    preparing, at = timed(partial(qutip_peers.spectral_function, states=10, pade_terms=2))
    ours = partial(holstein, models.MODEL_J | models.NO_ESTIMATE | own)
    run, seconds, values = race(ours, lambda: np.array([at(energy) for energy in exact["E"]]))
    points = np.abs(np.linspace(*energies, count) - exact["E"][:, None]).argmin(axis=1)
    for curve, of_qutip in zip(("A", "occupied"), values.T, strict=True):
        for who, found in (
            ("holstein", run.spectrum("result", curve)[points]),
            ("QuTiP", of_qutip),
        ):
            check(f"{who}, {curve}", np.abs(found - exact[curve]).max(), 0.01 * exact[curve].max())
    report(run.seconds, "HEOMSolver and SuperLU", preparing + seconds * count / len(points))


def non_markovian() -> None:
    count, step, states = 10_000, 0.05, 10
    pipeline = models.with_ensemble(
        models.MODEL_H,
        equation="non_markovian",
        trajectories=count,
        fit_tolerance=3e-3,
        space={"states": states},
        time={"step": step},
    )
    theirs = partial(numpy_peers.non_markovian, count, step, states, pade_terms=3)
    run, seconds, norms = race(partial(holstein, pipeline), theirs)
    exact = reference("holstein_sse", ["lorentzian", "non_markovian"])
    ours = run.series("result", "P0")[-1], run.series("result", "P0", "stderr")[-1]
    for who, (mean, error) in (("holstein", ours), ("NumPy", numpy_peers.weighted_mean(*norms))):
        check(who, abs(mean - exact["P0"][-1]), 3 * np.hypot(error, exact["P0_stderr"][-1]))
    report(run.seconds, "NumPy", seconds)


def iesh() -> None:
    orbitals, steps, step, ours, theirs = 200, 400, 0.02, 8, 2

    def positions(decoherence: bool) -> Reals:
        ends = partial(numpy_iesh.final_position, orbitals, steps, step, decoherence)
        return np.array([ends(seed) for seed in range(theirs)])

    for decoherence in (True, False):
        keys = {"trajectories": ours, "decoherence": decoherence}
        pipeline = models.surface_hopping(orbitals, steps, step, **keys)
        run, seconds, ends = race(partial(holstein, pipeline), partial(positions, decoherence))
        mean, error = (run.series("result", "X", column)[-1] for column in ("mean", "stderr"))
        check("NumPy", abs(ends.mean() - mean), 4 * error * np.sqrt(1 + ours / theirs))
        name = f"a step in NumPy, {'with' if decoherence else 'without'} decoherence,"
        report(run.seconds / ours / steps, name, seconds / theirs / steps)


def embedded() -> None:
    """Our time includes the fit, and NumPy's does not."""
    modes, window, step, steps, ours, theirs = 6, 3.5, 0.05, 720, 128, 12
    run_keys = {"kind": "ensemble", "equation": "embedded", "trajectories": ours}
    settings = {"modes": modes, "window": f"{window}*eV", "time": {"step": f"{step}*fs"}}
    stages = {"run": run_keys | settings, "result": {"kind": "statistics", "of": "run"}}
    changes = ("--set", f"stages={json.dumps(stages)}", "--set", "accuracy=none")
    run_ours = partial(holstein, ROOT / "pipelines/models/h-ge.yaml", 1, None, *changes)
    scheme = numpy_embedded.scheme(numpy_embedded.hydrogen_on_germanium(), modes, window, step)

    def run_theirs() -> Reals:
        return np.array([numpy_embedded.charges(scheme, steps, seed) for seed in range(theirs)])

    run, seconds, charges = race(run_ours, run_theirs, turns=1)
    mean, error = (run.series("result", "P1", column) for column in ("mean", "stderr"))
    peak = int(mean.argmax())
    of_numpy = charges[:, peak * steps // (len(mean) - 1) - 1].mean()
    check("NumPy", abs(of_numpy - mean[peak]), 4 * error[peak] * np.sqrt(1 + ours / theirs))
    report(run.seconds / ours, "a trajectory in NumPy", seconds / theirs)


def _qmeq_python() -> Path:
    """That of an environment of its own, since QmeQ's compiled wheels end at Python 3.9."""
    home, old = Path(os.environ["HOLSTEIN"]).parents[1] / "python/qmeq", shutil.which("python3.9")
    if not home.exists():
        if old is None:
            raise SystemExit("QmeQ needs `python3.9` on the PATH")
        subprocess.run([old, "-m", "venv", home], check=True)
    pins = ["--requirement", str(ROOT / "bench/qmeq/requirements.txt")]
    subprocess.run(
        [home / "bin/pip", "-q", "--disable-pip-version-check", "install", *pins], check=True
    )
    return home / "bin/python"


def diamonds_without_vibration() -> None:
    """One orbital with spin, at 100 by 100 points. QmeQ's time leaves out its start."""
    count, repulsion, gamma, kt, python = 100, 4, 1e-3, 0.1, _qmeq_python()
    lead = {"kind": "lorentzian", "width": 1e4, "gamma": gamma, "kT": kt}
    sites = {"dot": {"energy": "gate", "repulsion": repulsion}}
    pipeline = models.NO_ESTIMATE | {
        "sweep": {
            "gate": {"from": -6, "to": 2, "count": count},
            "bias": {"from": -4.6, "to": 4.6, "count": count},
        },
        "model": {"epsilon": 1, "spin": True, "sites": sites},
        "leads": {"left": lead | {"mu": "bias/2"}, "right": lead | {"mu": "-bias/2"}},
        "stages": {"result": {"kind": "steady", "equation": "lindblad", "heat": False}},
    }
    run = median_run(partial(holstein, pipeline))
    for equation in ("Pauli", "Lindblad", "Redfield"):
        arguments = json.dumps([equation, count, repulsion, gamma, kt])
        command = [str(python), str(ROOT / "bench/qmeq/diamonds.py"), arguments]
        seconds, currents = json.loads(subprocess.check_output(command))
        check(
            equation,
            abs(run.over_sweep("result", "current_left", "gate", "bias") - currents).max(),
            1e-5 * gamma,
        )
        report(run.seconds, f"QmeQ's {equation}", seconds)
