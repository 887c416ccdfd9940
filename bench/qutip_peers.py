"""QuTiP, with the fastest settings that we found at each accuracy."""

import numpy as np
import qutip
from qutip import Qobj
from qutip.solver.heom import HEOMSolver, LorentzianPadeBath

from bench import models
from bench.harness import Reals

TIMES = np.arange(11.0)


def _operators(model: models.Matrices, layout: str) -> tuple[Qobj, Qobj, Qobj, list[Qobj]]:
    """The Hamiltonian, the coupling that takes level 1 to 0, the state, and P0 and X."""

    def on(level: Qobj, nuclei: Reals) -> Qobj:
        return qutip.tensor(level, Qobj(nuclei)).to(layout)

    neutral, charged, unit = qutip.fock_dm(2, 0), qutip.fock_dm(2, 1), np.eye(len(model.x))
    # Measuring energy from its mean slows the phases that an integrator has to follow.
    mean = np.vdot(model.start, model.h[0] @ model.start).real * unit
    hamiltonian = on(neutral, model.h[0] - mean) + on(charged, model.h[1] - mean)
    state = qutip.tensor(qutip.basis(2, 0), Qobj(model.start))
    observables = [on(neutral, unit), on(qutip.qeye(2), model.x)]
    return hamiltonian, on(qutip.destroy(2), model.coupling), state, observables


def mcsolve(trajectories: int, states: int = 64, method: str = "diag") -> Reals:
    """P0(10) of each trajectory of Example 1."""
    hamiltonian, leaving, state, observables = _operators(models.example_1(states), "dense")
    options = {"progress_bar": False, "keep_runs_results": True, "method": method}
    result = qutip.mcsolve(
        hamiltonian,
        state,
        TIMES[[0, -1]],
        [leaving, leaving.dag()],
        e_ops=observables[:1],
        ntraj=trajectories,
        seeds=1,
        options=options,
    )
    return np.array(np.real(result.runs_expect[0])[:, -1], dtype=float)


def mesolve(states: int = 56, tolerance: float = 1e-5, method: str = "adams") -> Reals:
    """P0 and X of Example 1."""
    hamiltonian, leaving, state, observables = _operators(models.example_1(states), "dense")
    options = {"matrix_form": True, "method": method, "atol": tolerance, "rtol": tolerance}
    jumps = [leaving, leaving.dag()]
    result = qutip.mesolve(
        hamiltonian, state, TIMES, jumps, e_ops=observables, options=options | {"nsteps": 10**6}
    )
    return np.array(np.real(result.expect), dtype=float)


def bath(coupling: Qobj, pade_terms: int) -> LorentzianPadeBath:
    """Model H's band, with energies divided by ε. The coupling already holds λ/ε."""
    return LorentzianPadeBath(coupling, gamma=np.pi, w=4, mu=0, T=1, Nk=pade_terms)


def heom(depth: int, states: int, pade_terms: int, method: str = "adams") -> Reals:
    """P0 and X of model H."""
    hamiltonian, leaving, state, observables = _operators(models.model_h(states), "csr")
    options = {"progress_bar": False, "method": method, "atol": 1e-7, "rtol": 1e-5}
    solver = HEOMSolver(hamiltonian, bath(leaving, pade_terms), depth, options=options)
    result = solver.run(qutip.ket2dm(state), TIMES, e_ops=observables)
    return np.array(np.real(result.expect), dtype=float)


def steady_current(bias: float, states: int, pade_terms: int) -> float:
    """The current from the left lead of `models.junction`, at depth 2."""
    leaving = qutip.tensor(qutip.destroy(2), qutip.qeye(states))
    lowering = qutip.tensor(qutip.qeye(2), qutip.destroy(states))
    level = (0.3 + 0.12 * (lowering + lowering.dag())) * leaving.dag() * leaving
    leads = [
        LorentzianPadeBath(leaving, gamma=0.01, w=1e4, mu=mu, T=0.025852, Nk=pade_terms, tag=name)
        for name, mu in (("left", bias / 2), ("right", -bias / 2))
    ]
    hamiltonian = (0.2 * lowering.dag() * lowering + level).to("csr")
    _, tiers = HEOMSolver(hamiltonian, leads, 2, options={"progress_bar": False}).steady_state()
    current = 0j
    for label in tiers.filter(level=1, tags=["left"]):
        (exponent,) = tiers.exps(label)
        operator = leaving if exponent.type == exponent.types["+"] else -leaving.dag()
        current += 1j * (operator * tiers.extract(label)).tr()
    return current.real
