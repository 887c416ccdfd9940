"""The trajectories of `embedded` in NumPy, in eV, fs and ångström.

A step has one batched transform each way, and one matrix product for each level. Only the
trajectories are timed, so the fit is a plain one.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy.fft as ft
import scipy.linalg as la
from scipy.optimize import least_squares
from scipy.special import expit

from bench.harness import Complexes, Reals

HBAR, AMU, KT = 0.6582119569, 103.6427, 0.025852


@dataclass(frozen=True, eq=False)
class Molecule:
    """Its arrays have the shape of the grid. The band reaches to `edge`, and may have a `gap`."""

    kinetic: Reals
    u0: Reals
    level: Reals
    coupling: Reals
    packet: Complexes
    edge: float
    gap: float = 0.0
    absorber: Reals | None = None

    def spectra(self, energies: Reals) -> Reals:
        """J (1 - f) and J f, as two columns."""
        band = 1.0 * (abs(energies) < self.edge)
        if self.gap:
            band *= expit((abs(energies) - self.gap / 2) / 0.025)
        return np.asarray(band[:, None] * expit(np.outer(energies, [1, -1]) / KT))


def _kinetic(x: Reals, mass: float) -> Reals:
    return np.asarray((2 * np.pi * HBAR * np.fft.fftfreq(len(x), x[1] - x[0])) ** 2 / (2 * mass))


def hydrogen_on_germanium() -> Molecule:
    x, mass = np.linspace(0.4, 14, 384, endpoint=False), 1.00784 * AMU
    return Molecule(
        kinetic=_kinetic(x, mass),
        u0=0.0502596 * (1 - np.exp(-2.39727 * (x - 2.07276))) ** 2,
        level=4.351 * expit(3.9796 * (1.02971 * x - 2.2798)) - 0.33513,
        coupling=np.sqrt(7.5349 / (2 * np.pi)) * (1 - np.tanh((x - 2.0589) / 1.10122)) / 2,
        packet=np.exp(-(((x - 5) / 0.529177) ** 2) / 4 - 1j * np.sqrt(2 * mass * 6.17) * x / HBAR),
        edge=25.0,
        gap=0.49,
    )


def nitric_oxide_on_gold(bond_points: int) -> Molecule:
    """It is in its 16th vibrational state."""
    lengths = np.linspace(0.88, 1.9, bond_points, endpoint=False)
    heights = np.linspace(0.3, 5.2, 360, endpoint=False)
    r, z = np.meshgrid(lengths, heights, indexing="ij")
    of_bond = _kinetic(lengths, 7.467 * AMU)

    def morse(depth: float, stretch: Reals) -> Reals:
        return np.asarray(depth * ((1 - np.exp(-stretch)) ** 2 - 1))

    bond = morse(6.61, 1.48 * (r / 0.529177 - 2.175))
    state = la.eigh(la.circulant(ft.ifft(of_bond).real) + np.diag(bond[:, 0]))[1][:, 16:17]
    u0 = bond + 27.2114 * np.exp(-1.9535 * (z + 0.26876)) + 6.5713
    u1 = morse(4.1528, 2.5194 * (r - 1.295)) + morse(2.4171, 1.0015 * (z - 1.235)) + 8.9587
    momentum = np.sqrt(2 * 30 * AMU * 0.988)
    return Molecule(
        kinetic=np.add.outer(of_bond, _kinetic(heights, 30 * AMU)),
        u0=u0,
        level=u1 - u0,
        coupling=np.sqrt(1.5 / (2 * np.pi)) * (1 - np.tanh(z / 10)),
        packet=state * np.exp(-(((z - 3.7) / 0.12) ** 2) / 4 - 1j * momentum * z / HBAR),
        edge=50.0,
        absorber=6 * np.maximum(0, z - 4.4) ** 2,
    )


def _fitted(poles: Complexes, residues: Complexes, h: float, energies: Reals) -> Reals:
    u = 2 / h * np.tan(energies[:, None] * h / 2)
    return np.asarray((1 + (u * h / 2) ** 2) * abs(1 / (u - poles) @ residues) ** 2 / (2 * np.pi))


def _fit(molecule: Molecule, modes: int, window: float, h: float) -> tuple[Complexes, Complexes]:
    finest = molecule.gap or 8 * KT
    energies = finest / 2 * np.sinh(np.linspace(-1, 1, 300) * np.arcsinh(6 / h / finest))
    weights = np.maximum(0.01, (1 + (energies[:, None] / window) ** 6) ** -0.5)
    widths = np.geomspace(finest / 4, 2 / h, modes)

    def unpack(values: Reals) -> tuple[Complexes, Complexes]:
        centres, logarithms, *parts = values.reshape(6, modes)
        residues = np.stack([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]], axis=1)
        return widths * (centres - 1j * np.exp(logarithms)), widths[:, None] * residues

    def misses(values: Reals) -> Reals:
        ours, wanted = _fitted(*unpack(values), h, energies), molecule.spectra(energies)
        return np.ravel(weights * (np.sqrt(ours + 1e-5) - np.sqrt(wanted + 1e-5)))

    starts = np.random.default_rng(0).normal(0, 0.5, (4, 6 * modes))
    best = min((least_squares(misses, own, max_nfev=60) for own in starts), key=lambda r: r.cost)
    return unpack(best.x)


def _far_band(
    molecule: Molecule, poles: Complexes, residues: Complexes, h: float, window: float
) -> Reals:
    """What U0 and U1 gain."""
    energies, spacing = np.linspace(-np.pi / h, np.pi / h, 4000, endpoint=False, retstep=True)
    band, width = np.linspace(-molecule.edge, molecule.edge, 4000, endpoint=False, retstep=True)
    levels = np.linspace(molecule.level.min(), min(molecule.level.max(), 20), 400)
    omega = levels[:, None] + 1j * window / 3
    of_metal = width * (1 / (omega - band)).real @ molecule.spectra(band)
    kernel = (h / 2 / np.tan((omega - energies) * h / 2)).real
    empty, full = (of_metal - spacing * kernel @ _fitted(poles, residues, h, energies)).T
    shifts = [np.interp(molecule.level, levels, own) for own in (-full, empty)]
    return np.asarray(molecule.coupling**2 * np.array(shifts))


def _unitary(poles: Complexes, residues: Complexes, h: float) -> tuple[Complexes, float]:
    """W, and the strength with which mode 0 couples."""
    ahead = 1 + 0.5j * h * poles
    q, b = (2 - ahead) / ahead, np.sqrt(h) * residues / ahead[:, None]
    t = la.cholesky(b @ b.conj().T / (1 - np.outer(q, q.conj())), lower=True)
    t = t @ la.svd(t.sum(axis=0, keepdims=True))[2].conj().T
    rows = la.solve(t, np.hstack([q[:, None] * t, b]))
    return np.vstack([rows, la.null_space(rows).conj().T]), abs(t.sum(axis=0)[0])


@dataclass
class Scheme:
    molecule: Molecule
    filling: Complexes
    patterns: dict[int, list[tuple[int, ...]]]
    outcomes: dict[int, list[Complexes]]
    angles: Reals
    phases: Complexes
    h: float


def scheme(molecule: Molecule, modes: int, window: float, step: float) -> Scheme:
    h = step / HBAR
    poles, residues = _fit(molecule, modes, window, h)
    w, strength = _unitary(poles, residues, h)
    patterns = {m: list(combinations(range(modes), m)) for m in range(modes + 3)}
    patterns |= {-1: [], -2: []}

    def outcome(m: int, full: tuple[int, ...]) -> Complexes:
        before, after = patterns[m], patterns[m + 1 - len(full)]
        minors = [la.det(w[np.ix_(r + full, (*c, modes + 1))]) for r in after for c in before]
        return np.array(minors, complex).reshape(len(after), len(before))

    leaving = [(), (modes,), (modes + 1,), (modes, modes + 1)]
    potentials = np.array([molecule.u0, molecule.u0 + molecule.level])
    potentials += _far_band(molecule, poles, residues, h, window)
    absorber = 0 if molecule.absorber is None else molecule.absorber
    newcomer = w[:modes, -1]
    return Scheme(
        molecule=molecule,
        filling=la.solve_discrete_lyapunov(w[:modes, :modes], np.outer(newcomer, newcomer.conj())),
        patterns=patterns,
        outcomes={m: [outcome(m, full) for full in leaving] for m in range(-1, modes + 2)},
        angles=2 * np.arctan(molecule.coupling.ravel() * strength * h / 2),
        phases=np.exp(-0.5j * h * (potentials - 1j * absorber)).reshape(2, -1),
        h=h,
    )


def charges(own: Scheme, steps: int, seed: int) -> Reals:
    """The charge of one trajectory after each step. It ends when nearly all is absorbed."""
    rng, history = np.random.default_rng(seed), np.zeros(steps)
    packet, remaining = own.molecule.packet, 1.0
    axes = range(1, packet.ndim + 1)
    chances, orbitals = la.eigh(own.filling)
    filled = orbitals[:, rng.random(len(chances)) < chances]
    m = filled.shape[1]
    start = [la.det(filled[list(pattern)]) if m else 1 for pattern in own.patterns[m]]
    psi = np.outer(start + [0] * len(own.patterns[m - 1]), packet / la.norm(packet))
    cos, sin = np.cos(own.angles), -1j * np.sin(own.angles)
    half, whole = (np.exp(-1j * share * own.h * own.molecule.kinetic) for share in (0.5, 1))
    for step in range(steps):
        psi = ft.fftn(psi.reshape(-1, *packet.shape), axes=axes, overwrite_x=True)
        psi *= whole if step else half
        psi = ft.ifftn(psi, axes=axes, overwrite_x=True).reshape(-1, packet.size)
        levels = np.split(psi, [len(own.patterns[m])])
        paired = sum(0 in pattern for pattern in own.patterns[m])
        for level, phases in zip(levels, own.phases, strict=True):
            level *= phases
        empty, full = levels[0][:paired], levels[1][len(levels[1]) - paired :]
        empty[:], full[:] = cos * empty + sin * full, cos * full + sin * empty
        for level, phases in zip(levels, own.phases, strict=True):
            level *= phases

        weights = np.cumsum([(level.real**2 + level.imag**2).sum(axis=0) for level in levels])
        history[step] = remaining * (1 - weights[packet.size - 1] / weights[-1])
        charge, point = divmod(int(weights.searchsorted(rng.random() * weights[-1])), packet.size)
        here = [operator @ levels[charge][:, point] for operator in own.outcomes[m - charge]]
        odds = np.cumsum([np.vdot(after, after).real for after in here])
        chosen = int(odds.searchsorted(rng.random() * odds[-1]))
        psi = np.vstack([own.outcomes[m - k][chosen] @ levels[k] for k in (0, 1)])
        psi *= np.vdot(psi, psi).real ** -0.5
        m, remaining = m + 1 - chosen.bit_count(), remaining * weights[-1]
        if remaining < 1e-6:
            break
    return history
