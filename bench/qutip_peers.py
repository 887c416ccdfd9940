"""QuTiP, with the fastest settings that we found at each accuracy."""

from collections.abc import Callable

import numpy as np
import qutip
import scipy.sparse
from qutip import Qobj
from qutip.solver.heom import FermionicBath, HEOMSolver, HierarchyADOsState, LorentzianPadeBath
from scipy.sparse.linalg import splu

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


def heom(
    depth: int, states: int, pade_terms: int, method: str = "adams", stretch: int = 1
) -> Reals:
    """P0 and X of model H, for `stretch` times as long as usual."""
    hamiltonian, leaving, state, observables = _operators(models.model_h(states), "csr")
    options = {"progress_bar": False, "method": method, "atol": 1e-7, "rtol": 1e-5}
    solver = HEOMSolver(hamiltonian, bath(leaving, pade_terms), depth, options=options)
    result = solver.run(qutip.ket2dm(state), stretch * TIMES, e_ops=observables)
    return np.array(np.real(result.expect), dtype=float)


def _left_current(tiers: HierarchyADOsState) -> float:
    current = 0j
    for label in tiers.filter(level=1, tags=["left"]):
        (exponent,) = tiers.exps(label)
        operator = exponent.Q if exponent.type == exponent.types["+"] else -exponent.Q.dag()
        current += 1j * (operator * tiers.extract(label)).tr()
    return current.real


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
    return _left_current(tiers)


def _centred_lead(
    d: Qobj, gamma: float, band: tuple[float, float, float], pade_terms: int, tag: str
) -> FermionicBath:
    """Its `band` has a width, a μ and a kT. QuTiP's own lead would be centred on μ, so only its
    Padé poles are used."""
    width, mu, temperature = band
    unbiased = LorentzianPadeBath(d, gamma=1, w=width, mu=0, T=temperature, Nk=pade_terms)
    poles = np.array([exponent.vk for exponent in unbiased.exponents[2::2]])
    weights = np.array([exponent.ck for exponent in unbiased.exponents[2::2]])
    residues = 1j * weights * (1 - (poles / width) ** 2)

    def terms(level: float) -> tuple[list[complex], list[complex]]:
        energy = 1j * width - level
        filled = 0.5 - np.sum(2 * residues * energy / (energy**2 + poles**2))
        of_poles = -1j * gamma * residues / (1 + ((level + 1j * poles) / width) ** 2)
        return [gamma * width / 2 * filled, *of_poles], [width, *(poles - 1j * level)]

    return FermionicBath(d, *terms(mu), *terms(-mu), tag=tag)


def interacting_level(states: int, pade_terms: int, method: str = "tsit5") -> Reals:
    """The charge, X, the energy and the left current of model S at t = 2, 4, 6 and 8."""
    nuclei = qutip.qeye(states)
    spins = [qutip.tensor(qutip.fdestroy(2, spin), nuclei).to("csr") for spin in range(2)]
    lowering = qutip.tensor(qutip.qeye([2, 2]), qutip.destroy(states))
    x, (up, down) = (lowering + lowering.dag()) / 2, (d.dag() * d for d in spins)
    energy = (
        0.5 * lowering.dag() * lowering + 0.25 + (0.3 * x - 0.2) * (up + down) + 0.8 * up * down
    )
    # Energies are divided by ε = 0.5.
    leads = [
        _centred_lead(d, 4 * np.pi * size**2, (6, mu, 0.8), pade_terms, name)
        for name, size, mu in (("left", 0.08, 0.8), ("right", 0.06, -0.8))
        for d in spins
    ]
    options = {"progress_bar": False, "method": method, "atol": 1e-6, "rtol": 1e-4}
    solver = HEOMSolver(
        (2 * energy).to("csr"),
        leads,
        2,
        options=options | {"store_states": True, "store_ados": True},
    )
    empty = qutip.ket2dm(qutip.basis([2, 2, states], [0, 0, 0]))
    result = solver.run(empty, TIMES[:9:2], e_ops=[up + down, x, energy])
    return np.vstack([np.real(result.expect), [_left_current(each) for each in result.ado_states]])[
        :, 1:
    ]


def spectral_function(states: int, pade_terms: int) -> Callable[[float], Reals]:
    """Gives A and its occupied part of model J at one energy, from one sparse factorisation."""
    d = qutip.tensor(qutip.destroy(2), qutip.qeye(states)).to("csr")
    lowering = qutip.tensor(qutip.qeye(2), qutip.destroy(states))
    x = (lowering + lowering.dag()) / 2
    # Energies are divided by ε = 0.5.
    hamiltonian = (lowering.dag() * lowering + (x + 0.6) * d.dag() * d).to("csr")
    leads = [
        _centred_lead((d + slope * x * d).to("csr"), 4 * np.pi * size**2, band, pade_terms, name)
        for name, size, slope, band in (
            ("left", 0.1, 0.2, (8, 1.2, 0.6)),
            ("right", 0.08, -0.1, (6, -1.2, 0.8)),
        )
    ]
    even, odd = (HEOMSolver(hamiltonian, leads, 2, odd_parity=odd) for odd in (False, True))
    _, steady = even.steady_state()
    tiers = [(sum(label), steady.extract(label)) for label in steady.labels]
    on_the_left = [d.dag() * rho for _, rho in tiers]
    on_the_right = [(-1) ** tier * rho * d.dag() for tier, rho in tiers]
    sources = np.array(
        [
            np.concatenate([block.full().ravel("F") for block in blocks])
            for blocks in (on_the_left, on_the_right)
        ]
    )
    generator = odd.rhs(0).to("csr").data_as("csr_matrix").tocsc()
    unit, readout = scipy.sparse.identity(generator.shape[0]), d.full().ravel()

    def at(energy: float) -> Reals:
        # This ordering is over twice as fast here as the default.
        factors = splu((generator + 2j * energy * unit).tocsc(), permc_spec="MMD_AT_PLUS_A")
        empty, occupied = -2 / np.pi * (readout @ factors.solve(sources.T)[: len(readout)]).real
        return np.array([empty + occupied, occupied])

    return at
