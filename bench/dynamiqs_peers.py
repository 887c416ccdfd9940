"""dynamiqs on one core in double precision, with the bases that QuTiP has."""

import os
from collections.abc import Callable

import dynamiqs as dq
import jax
import numpy as np

from bench import models
from bench.harness import Reals

TIMES = np.arange(11.0)


def _operators(states: int) -> tuple[object, list[object], object, list[object]]:
    """The Hamiltonian, the jumps, the state, and P0 and X of Example 1."""
    dq.set_precision("double")
    model = models.example_1(states)
    neutral, charged, unit = np.diag([1.0, 0]), np.diag([0, 1.0]), np.eye(states)
    # Measuring energy from its mean slows the phases that an integrator has to follow.
    mean = np.vdot(model.start, model.h[0] @ model.start).real * unit
    hamiltonian = np.kron(neutral, model.h[0] - mean) + np.kron(charged, model.h[1] - mean)
    leaving = np.kron(np.array([[0, 1.0], [0, 0]]), model.coupling)
    state = np.kron([1.0, 0], model.start)[:, None]
    observables = [np.kron(neutral, unit), np.kron(np.eye(2), model.x)]
    return dq.asqarray(hamiltonian + 0j, layout=dq.dia), [leaving, leaving.T], state, [*observables]


def _compiled(solve: Callable[[], Reals]) -> Callable[[], Reals]:
    """JAX compiles in the first call, and would take every core that it may."""
    solve()

    def on_one_core() -> Reals:
        threads, cores = (
            [int(own) for own in os.listdir("/proc/self/task")],
            os.sched_getaffinity(0),
        )
        for thread in threads:
            os.sched_setaffinity(thread, {min(cores)})
        values = solve()
        for thread in threads:
            os.sched_setaffinity(thread, cores)
        return values

    return on_one_core


def mesolve(
    states: int = 56, tolerance: float = 1e-6, method: str = "Tsit5"
) -> Callable[[], Reals]:
    """What gives P0 and X."""
    hamiltonian, jumps, state, observables = _operators(states)
    options = {"exp_ops": observables, "save_states": False, "progress_meter": False}
    stepper = getattr(dq.method, method)(rtol=tolerance, atol=tolerance)

    def solve() -> Reals:
        result = dq.mesolve(hamiltonian, jumps, state, TIMES, method=stepper, **options)
        return np.array(result.expects.real)

    return _compiled(solve)


def jssesolve(trajectories: int, states: int = 64, tolerance: float = 1e-4) -> Callable[[], Reals]:
    """What gives P0(10) of each trajectory."""
    hamiltonian, jumps, state, observables = _operators(states)
    keys = jax.random.split(jax.random.key(1), trajectories)
    stepper = dq.method.Event(dq.method.Tsit5(rtol=tolerance, atol=tolerance), dtmax=0.1)
    options = {"exp_ops": observables[:1], "save_states": False, "nmaxclick": 50}

    def solve() -> Reals:
        times = TIMES[[0, -1]]
        result = dq.jssesolve(hamiltonian, jumps, state, times, keys, method=stepper, **options)
        return np.array(result.expects.real[:, 0, -1])

    return _compiled(solve)
