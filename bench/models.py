"""The benchmark models, as pipelines and as matrices in an oscillator basis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bench.harness import Complexes, Pipeline, Reals

# The peers do not estimate their error either.
NO_ESTIMATE: Pipeline = {"accuracy": "none"}

EXAMPLE_1: Pipeline = {
    "model": {
        "epsilon": "1/32",
        "lambda": "1/32",
        "u0": "x^2/2",
        "u1": "x^2/2 + 0.1*x",
        "coupling": "exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)",
    },
    "initial": {"kind": "gaussian", "q0": -1, "p0": 0.5},
    "space": {"kind": "grid", "min": "-pi", "max": "pi", "points": 256},
    "bath": {"kind": "white"},
    "time": {"end": 10, "step": 0.02, "outputs": 11},
}

MODEL_H: Pipeline = {
    "model": {
        "epsilon": 0.5,
        "lambda": 0.15,
        "u0": "x^2/2",
        "u1": "x^2/2 + 0.5*x + 0.3",
        "coupling": "1 + 0.2*x",
    },
    "initial": {"kind": "gaussian", "q0": 1},
    "space": {"kind": "hermite", "states": 20},
    "bath": {"kind": "lorentzian", "width": 2, "kT": 0.5},
    "time": {"end": 10, "step": 0.2, "outputs": 11},
}

_LEAD_OF_S: Pipeline = {"kind": "lorentzian", "width": 3, "kT": 0.4, "coupling": 1}
MODEL_S: Pipeline = {
    "model": {
        "epsilon": 0.5,
        "u0": "x^2/2",
        "spin": True,
        "sites": {"a": {"energy": "0.3*x - 0.2", "repulsion": 0.8}},
    },
    "initial": {"kind": "eigenstate", "n": 0},
    "space": {"kind": "hermite", "states": 5},
    "leads": {
        "left": _LEAD_OF_S | {"mu": 0.4, "lambda": 0.08},
        "right": _LEAD_OF_S | {"mu": -0.4, "lambda": 0.06},
    },
    "time": {"end": 8, "step": 0.5, "outputs": 5},
}

MODEL_J: Pipeline = {
    "model": {"epsilon": 0.5, "u0": "x^2/2", "u1": "x^2/2 + 0.5*x + 0.3"},
    "leads": {
        name: {
            "kind": "lorentzian",
            "width": width,
            "mu": mu,
            "kT": kt,
            "lambda": size,
            "coupling": v,
        }
        for name, width, mu, kt, size, v in (
            ("left", 4, 0.6, 0.3, 0.1, "1 + 0.2*x"),
            ("right", 3, -0.6, 0.4, 0.08, "1 - 0.1*x"),
        )
    },
}


def with_master(model: Pipeline, /, **keys: object) -> Pipeline:
    return NO_ESTIMATE | model | {"stages": {"result": {"kind": "master", **keys}}}


def with_ensemble(model: Pipeline, /, **keys: object) -> Pipeline:
    stages = {
        "noise": {"kind": "noise", "seed": 1},
        "sse": {"kind": "ensemble", "noise": "noise", **keys},
        "result": {"kind": "statistics", "of": "sse"},
    }
    return NO_ESTIMATE | model | {"stages": stages}


def with_classical(model: Pipeline, /, **keys: object) -> Pipeline:
    stages = {"md": {"kind": "classical", **keys}, "result": {"kind": "statistics", "of": "md"}}
    return NO_ESTIMATE | model | {"stages": stages}


def small_sweep(points: int) -> Pipeline:
    """Solutions of Lindblad's equation, each as small as can be."""
    return with_master(MODEL_H, equation="lindblad") | {
        "sweep": {"coupling": {"from": 0.01, "to": 0.2, "count": points}},
        "model": MODEL_H["model"] | {"lambda": "coupling"},
        "space": {"kind": "grid", "min": -4, "max": 4, "points": 16},
        "bath": {"kind": "white"},
        "initial": {"kind": "gaussian", "q0": 0},
        "time": {"end": 0.5, "step": 0.05, "outputs": 11},
    }


_WIDE_LEAD: Pipeline = {"kind": "lorentzian", "width": 10}
# At this coupling, depth 2 is not enough.
DOUBLE_DOT: Pipeline = NO_ESTIMATE | {
    "model": {
        "epsilon": 1,
        "spin": True,
        "sites": {"a": {"energy": -0.3, "repulsion": 2}, "b": {"energy": -0.2, "repulsion": 2}},
        "pairs": [{"sites": ["a", "b"], "hopping": 0.3, "repulsion": 0.5}],
    },
    "leads": {
        "left": _WIDE_LEAD | {"gamma": 0.3, "kT": 0.1, "mu": 0.2, "contacts": {"a": 1}},
        "right": _WIDE_LEAD | {"gamma": 0.2, "kT": 0.1, "mu": -0.2, "contacts": {"b": 1}},
    },
    "stages": {"result": {"kind": "steady", "equation": "heom", "depth": 3}},
}

# Electrons tunnel through a level far from resonance, and excite its vibration.
INELASTIC: Pipeline = NO_ESTIMATE | {
    "model": {"epsilon": 1, "mass": 10, "u0": "0.05*x^2", "u1": "0.05*x^2 + 0.05*sqrt(2)*x + 1"},
    "space": {"kind": "hermite", "states": 6, "omega": 0.1},
    "leads": {
        "left": _WIDE_LEAD | {"gamma": 0.05, "kT": 0.008, "mu": 0.075},
        "right": _WIDE_LEAD | {"gamma": 0.05, "kT": 0.008, "mu": -0.075},
    },
    "stages": {"result": {"kind": "steady", "equation": "heom", "depth": 4}},
}


@dataclass
class Matrices:
    """Each `h` is divided by ε, and `coupling` is (λ/ε) V."""

    h: tuple[Reals, Reals]
    coupling: Reals
    x: Reals
    start: Complexes


def example_coupling(x: Reals) -> Reals:
    return np.exp(-10 * (x - 0.5) ** 2) + np.exp(-40 * (x + 2) ** 2 - 1)


def _matrices(
    states: int, epsilon: float, gap: tuple[float, float], v: Callable[[Reals], Reals], z: complex
) -> Matrices:
    lowering = np.diag(np.sqrt(np.arange(1.0, 400)), 1)
    x = np.sqrt(epsilon / 2) * (lowering + lowering.T)
    points, vectors = np.linalg.eigh(x)
    coupling = ((vectors * v(points)) @ vectors.T)[:states, :states]
    coupling[abs(coupling) < 1e-13] = 0
    x, n = x[:states, :states], np.arange(states)
    h0: Reals = np.diag(n + 0.5).astype(np.float64)
    start = np.exp(n * np.log(z / np.sqrt(2 * epsilon)) - gammaln(n + 1) / 2)
    h1 = h0 + (gap[0] * np.eye(states) + gap[1] * x) / epsilon
    return Matrices((h0, h1), coupling, x, start / np.linalg.norm(start))


def example_1(states: int) -> Matrices:
    return _matrices(states, 1 / 32, (0, 0.1), example_coupling, -1 + 0.5j)


def model_h(states: int) -> Matrices:
    return _matrices(states, 0.5, (0.3, 0.5), lambda x: 0.3 * (1 + 0.2 * x), 1 + 0j)


def junction(bias: float, states: int, /, **keys: object) -> Pipeline:
    """The molecule of pipelines/junction.yaml, with energies in eV."""
    lead = {"kind": "lorentzian", "width": 1e4, "gamma": 0.01, "kT": 0.025852}
    return NO_ESTIMATE | {
        "model": {"epsilon": 1, "mass": 5, "u0": "0.1*x^2", "u1": "0.1*x^2 + 0.12*sqrt(2)*x + 0.3"},
        "space": {"kind": "hermite", "states": states, "omega": 0.2},
        "leads": {"left": lead | {"mu": bias / 2}, "right": lead | {"mu": -bias / 2}},
        "stages": {"result": {"kind": "steady", **keys}},
    }


def surface_hopping(orbitals: int, steps: int, step: float, /, **keys: object) -> Pipeline:
    """The model of `numpy_iesh`."""
    stage = {"kind": "classical", "equation": "iesh", **keys}
    potentials = {"u0": "x^2/2", "u1": "x^2/2 + 0.8*x + 0.1"}
    return NO_ESTIMATE | {
        "model": {"epsilon": 0.2, "lambda": 0.25, "coupling": 1, **potentials},
        "initial": {"kind": "point", "q0": 1.2},
        "bath": {"kind": "flat", "min": -4, "max": 4, "kT": 0.1, "orbitals": {"count": orbitals}},
        "time": {"end": steps * step, "step": step, "outputs": 2},
        "stages": {"iesh": stage, "result": {"kind": "statistics", "of": "iesh"}},
    }


def erpenbeck_thoss(gamma: float, mu: float) -> Pipeline:
    """With Γ and μ in eV, and without a `time`."""
    stretch = "(x/angstrom - 1.78)"
    band = {"kind": "lorentzian", "width": "20*eV", "kT": "300*kelvin"}
    return {
        "model": {
            "epsilon": 1,
            "gamma": f"{gamma}*eV",
            "mass": "10.54*amu",
            "u0": f"eV*(3.52*(exp(-1.7361*{stretch}) - 1)^2 - 0.0457)",
            "u1": f"eV*(4.52*exp(-2.758*{stretch}) - 0.79*exp(-1.379*{stretch}) - 1.5)",
            "coupling": "0.475*(1 - tanh(2*(x/angstrom - 3.5))) + 0.05",
            "absorber": "1.5*eV*max(0, x/angstrom - 5)^2",
        },
        "initial": {"kind": "eigenstate", "n": 0},
        "space": {"kind": "grid", "min": "1.3*angstrom", "max": "6.2*angstrom", "points": 320},
        "bath": band | {"center": f"{mu}*eV", "mu": f"{mu}*eV"},
    }


def nitric_oxide() -> Pipeline:
    """NO on Au(111) at a Γ of 0.02 eV, in its third vibrational state, as it meets the wall."""
    bond = "6.610*((1 - exp(-1.48*(r/bohr - 2.175)))^2 - 1) + 6.5713"
    anion = "4.1528*((1 - exp(-2.5194*(r/angstrom - 1.295)))^2 - 1) + 8.9587"
    binding = "2.4171*((1 - exp(-1.0015*(z/angstrom - 1.235)))^2 - 1)"
    approach = {"q0": "1.9*angstrom", "p0": "-sqrt(30*amu*eV)", "width": "0.05*angstrom"}
    return {
        "model": {
            "epsilon": 1,
            "gamma": "0.02*eV",
            "coupling": "1 - tanh(z/(10*angstrom))",
            "mass": {"r": "7.467*amu", "z": "30*amu"},
            "u0": f"eV*({bond}) + hartree*exp(-1.9535*(z/angstrom + 0.26876))",
            "u1": f"eV*({anion} + {binding})",
        },
        "initial": {
            "kind": "product",
            "factors": {"r": {"kind": "eigenstate", "n": 3}, "z": {"kind": "gaussian", **approach}},
        },
        "space": {
            "kind": "grid",
            "axes": {
                "r": {"min": "0.9*angstrom", "max": "1.7*angstrom", "points": 40},
                "z": {"min": "1*angstrom", "max": "2.3*angstrom", "points": 80},
            },
        },
        "bath": {"kind": "lorentzian", "width": "20*eV", "kT": "300*kelvin"},
        "time": {"end": "30*fs", "step": "0.1*fs", "outputs": 11},
    }


def desorption(steps: int, /, **keys: object) -> Pipeline:
    """That model by `heom`, in steps of 0.25 fs."""
    time = {"end": f"{steps}*0.25*fs", "step": "0.25*fs", "outputs": 2}
    return with_master(erpenbeck_thoss(gamma=0.1, mu=1) | {"time": time}, equation="heom", **keys)
