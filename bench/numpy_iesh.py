"""Independent-electron surface hopping in NumPy and LAPACK, for a harmonic model in one dimension.

It has one symmetric eigenproblem, real products, and one solve for all the rates. The solve is
skipped whenever a bound on the rates rules out a hop.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from bench.harness import Complexes, Reals

# U0 = x²/2 and U1 = U0 + 0.8 x + 0.1, on a flat band from -4 to 4.
EPSILON, LAMBDA, KT, START = 0.2, 0.25, 0.1, 1.2


@dataclass
class Levels:
    energies: Reals
    vectors: Reals


def _levels(matrix: Reals, x: float) -> Levels:
    matrix[0, 0] = 0.8 * x + 0.1
    energies, vectors = la.eigh(matrix, driver="evd", check_finite=False)
    return Levels(energies, vectors * np.sign(vectors[0]))


def _times_real(matrix: Reals, amplitudes: Complexes) -> Complexes:
    product: Reals = matrix @ amplitudes.view(np.float64)
    return product.view(np.complex128)


def _decohere(c: Complexes, levels: Levels, own: np.ndarray, damping: float) -> Complexes:
    electrons = np.arange(len(own))
    phases = np.exp(1j * np.angle(c[own, electrons]))
    c *= np.exp(-damping * abs(levels.energies[:, None] - levels.energies[own]))
    c[own, electrons] = 0
    c[own, electrons] = phases * np.sqrt(np.maximum(0, 1 - (abs(c) ** 2).sum(axis=0)))
    triangle = la.cholesky(la.blas.zherk(1.0, c.T), check_finite=False)
    mended = la.solve_triangular(triangle, c.T, trans="C", check_finite=False)
    return np.ascontiguousarray(mended.T)


def final_position(orbitals: int, steps: int, step: float, decoherence: bool, seed: int) -> float:
    random = np.random.default_rng(seed)
    matrix = np.diag(np.append(0.0, (np.arange(orbitals) + 0.5) * 8 / orbitals - 4))
    matrix[0, 1:] = matrix[1:, 0] = LAMBDA * np.sqrt(8 / orbitals)
    x, p = START, 0.0
    levels = _levels(matrix, x)
    is_filled = random.random(orbitals + 1) < 1 / (1 + np.exp(levels.energies / KT))
    own, empty = np.flatnonzero(is_filled), np.flatnonzero(~is_filled)
    c = np.ascontiguousarray(np.eye(orbitals + 1, dtype=np.complex128)[:, own])
    for _ in range(steps):
        x += p * step / 2
        before, levels = levels, _levels(matrix, x)
        overlaps, lot, hop = levels.vectors.T @ before.vectors, random.random(), None
        turns, strayed = overlaps[np.ix_(empty, own)], np.linalg.norm(c[empty]) ** 2
        turned = np.linalg.norm(turns)
        if strayed >= 1 or lot < turned * (turned + 2 * np.sqrt(strayed / (1 - strayed))):
            ratios = la.solve(c[own].T, c[empty].T, check_finite=False).T
            summed = np.maximum(0, turns * (2 * ratios.real + turns)).cumsum()
            hop = divmod(int(summed.searchsorted(lot)), len(own)) if lot < summed[-1] else None
        c = _times_real(overlaps, c) * np.exp(-1j * step / EPSILON * levels.energies)[:, None]
        p -= step / 2 * (x + 0.8 * (levels.vectors[0, own] ** 2).sum())
        if hop:
            to, electron = hop
            squared = p * p - 2 * (levels.energies[empty[to]] - levels.energies[own[electron]])
            if squared > 0:
                p = float(np.copysign(np.sqrt(squared), p))
                own[electron], empty[to] = empty[to], own[electron]
        if decoherence:
            c = _decohere(c, levels, own, step / EPSILON * p * p / (p * p + 0.2))
        p -= step / 2 * (x + 0.8 * (levels.vectors[0, own] ** 2).sum())
        x += p * step / 2
    return x
