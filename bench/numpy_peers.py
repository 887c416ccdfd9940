"""holstein's own schemes, written in batched NumPy with every table made beforehand."""

import numpy as np
import qutip
import scipy.fft
from scipy.linalg import toeplitz

from bench import models, qutip_peers
from bench.harness import Complexes, Reals


def _gaussians(random: np.random.Generator, *shape: int) -> Complexes:
    pairs = random.standard_normal((*shape, 2))
    pairs *= 0.5**0.5
    return pairs.view(np.complex128)[..., 0]


def white(points: int, trajectories: int, step: float, steps: int) -> tuple[Reals, Reals]:
    """Each linear trajectory's final ⟨ψ0|ψ0⟩ and weight, in Example 1 with ε = 8/points."""
    epsilon, x = 8 / points, np.linspace(-np.pi, np.pi, points, endpoint=False)
    half = np.exp(-0.25j * step * epsilon * scipy.fft.fftfreq(points, 1 / points) ** 2)
    whole = half**2
    phases = np.exp(-0.5j * step / epsilon * np.array([x**2 / 2, x**2 / 2 + 0.1 * x]))[:, None]
    keep = np.exp(-np.outer([step, step / 2], models.example_coupling(x) ** 2) / 2) + 0j
    gain = np.sqrt(1 - keep**2)
    psi = np.zeros((2, trajectories, points), np.complex128)
    psi[0] = np.exp((-((x + 1) ** 2) / 2 + 0.5j * (x + 1)) / epsilon)
    random, moved = np.random.default_rng(1), np.empty_like(psi[0])
    for index in range(steps + 1):
        psi = scipy.fft.fft(psi, overwrite_x=True)
        psi *= whole if 0 < index < steps else half
        psi = scipy.fft.ifft(psi, overwrite_x=True)
        if index < steps:
            psi *= phases
            for z, source in zip(_gaussians(random, 3, trajectories, 1), (1, 0, 1), strict=True):
                np.multiply(psi[source], gain[source], out=moved)
                moved *= z
                psi[1 - source] += moved
                psi[source] *= keep[source]
            psi *= phases
    norms = (abs(psi) ** 2).sum(axis=2)
    return norms[0], norms.sum(axis=0)


def non_markovian(trajectories: int, step: float, states: int, pade_terms: int) -> Reals:
    """Each trajectory's final ⟨ψ0|ψ0⟩ and weight in model H, between eigenstates."""
    model, steps, batch = models.model_h(states), round(10 / step), 250
    energies, vectors = zip(*(np.linalg.eigh(h) for h in model.h), strict=True)
    v = [vectors[k].T @ model.coupling @ vectors[1 - k] for k in (0, 1)]
    half = [np.exp(-0.5j * step * energy)[:, None] for energy in energies]
    whole = [phase**2 for phase in half]
    # At μ = 0 this band's c⁺ and c⁻ are the same function.
    exponents = qutip_peers.bath(qutip.destroy(2), pade_terms).exponents[::2]
    weights, rates = np.array([(term.ck, term.vk) for term in exponents], np.complex128).T
    gains = -np.expm1(-rates * step) / rates
    within = np.sum(weights * (step - gains) / rates)
    later = np.exp(-np.outer(np.arange(steps - 1), rates * step)) @ (weights * gains**2)
    variances, modes = np.linalg.eigh(toeplitz(np.r_[2 * within.real, later].conj()))
    colouring = -1j * modes * np.sqrt(variances.clip(0))
    recall = -weights * gains**2
    decays = [np.exp(-rates * step)[:, None, None] * whole[1 - k] for k in (0, 1)]

    def couple(level: int, vector: Complexes) -> Complexes:
        product: Reals = v[level] @ vector.view(np.float64)
        return product.view(np.complex128)

    random, results = np.random.default_rng(1), []
    for _ in range(trajectories // batch):
        noise = colouring @ _gaussians(random, 2, steps, batch)
        psi = [np.zeros((states, batch), np.complex128) for _ in (0, 1)]
        psi[0] += (vectors[0].T @ model.start)[:, None] * half[0]
        past = np.zeros((2, len(rates), states, batch), np.complex128)
        for now in noise.swapaxes(0, 1):
            memory = (recall @ past.reshape(2, len(rates), -1)).reshape(2, states, batch)
            middle = [psi[k] + couple(k, now[k] * psi[1 - k] + memory[k]) / 2 for k in (0, 1)]
            for k in (0, 1):
                source = couple(1 - k, middle[k])
                psi[k] += couple(k, now[k] * middle[1 - k] + memory[k] - within * source)
                psi[k] *= whole[k]
                past[k] *= decays[k]
                past[k] += source * whole[1 - k]
        results.append([(abs(level) ** 2).sum(axis=0) for level in psi])
    neutral, charged = np.concatenate(results, axis=1)
    return np.array([neutral, neutral + charged])


def weighted_mean(values: Reals, weights: Reals) -> tuple[float, float]:
    """Σ values / Σ weights, and its standard error."""
    mean = values.sum() / weights.sum()
    return mean, float(np.linalg.norm(values - mean * weights) / weights.sum())
