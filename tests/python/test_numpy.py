"""NumPy's numbers and arrays as input."""

from fractions import Fraction

import holstein
import numpy as np
import pandas as pd
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("error")
X = np.linspace(-12, 12, 181)


def last(result, observable):
    return result.table("qme").query("observable == @observable")["mean"].iloc[-1]


def computed(*arguments):
    return holstein.run(*arguments).record["stages"]["computed"]


def test_numbers_count_by_their_value(pipeline):
    assert computed(pipeline) == 1
    for rate in (np.float32(0.5), np.array(0.5), Fraction(1, 2), "1/2"):
        changes = {"rate": rate, "space.states": np.int64(8), "stages.qme.density": np.False_}
        assert computed(pipeline, changes) == 0
    assert computed(pipeline, {"rate": np.nextafter(0.5, 1) + 1e-15}) == 1


def test_a_sweep_keeps_every_digit_of_an_array(pipeline):
    rates = np.random.default_rng(1).uniform(0.1, 1, 3)
    result = holstein.run(pipeline | {"sweep": {"rate": rates}})
    assert result.table("qme")["rate"].unique().tolist() == rates.tolist()
    for same in (pd.Series(rates), tuple(rates), rates[::-1]):
        assert computed(pipeline | {"sweep": {"rate": same}}) == 0


def test_a_setting_may_be_longer_than_a_command_line(pipeline):
    pipeline["sweep"] = {"rate": [1]}
    assert holstein.check(pipeline, {"rate": np.linspace(0.1, 1, 12_000)}).points == 12_000


def test_a_tabulated_potential_is_known_by_its_content(pipeline):
    pipeline["initial"] = {"kind": "gaussian", "q0": 0}
    pipeline["space"]["states"] = 16
    y = (X - 0.5) ** 2 / 2
    pipeline["model"]["u0"] = pipeline["model"]["u1"] = {"x": X, "y": y}
    assert last(holstein.run(pipeline), "X") == pytest.approx(0.5 * (1 - np.cos(2)), abs=1e-4)
    np.savetxt("u.dat", np.column_stack([X, y]))
    assert computed(pipeline, {"model.u0": {"file": "u.dat"}}) == 0
    assert computed(pipeline, {"model.u0": {"x": X[::-1].tolist(), "y": y[::-1]}}) == 0
    y[90] += 1e-9
    assert computed(pipeline) == 1
    in_units = {
        "x": X * 0.529177210903,
        "y": y * 27.211386246,
        "x_unit": "angstrom",
        "y_unit": "eV",
    }
    converted = holstein.run(pipeline, {"model.u0": in_units, "model.u1": in_units})
    assert last(converted, "X") == pytest.approx(0.5 * (1 - np.cos(2)), abs=1e-4)


def test_a_surface_has_its_axes_in_the_order_given(pipeline):
    r, y = np.linspace(-7, 7, 29), np.linspace(-8, 8, 33)
    u = {"axes": {"y": y, "r": r}, "y": ((r - 0.5) ** 2 + (y[:, None] + 0.25) ** 2) / 2}
    axis, packet = {"min": -6, "max": 6, "points": 24}, {"kind": "gaussian", "q0": 0}
    pipeline["model"] |= {"u0": u, "u1": u}
    pipeline["space"] = {"kind": "grid", "axes": {"r": axis, "y": axis}}
    pipeline["initial"] = {"kind": "product", "factors": {"r": packet, "y": packet}}
    pipeline["observables"] = {"along_r": "r", "along_y": "y"}
    result = holstein.run(pipeline, {"time.step": 0.05})
    moved = [last(result, "along_r"), last(result, "along_y")]
    assert moved == pytest.approx(np.array([0.5, -0.25]) * (1 - np.cos(2)), abs=1e-3)
    named = u | {"y": xr.DataArray(u["y"].T, dims=("r", "y"))}
    assert computed(pipeline, {"time.step": 0.05, "model.u0": named}) == 0


def test_a_density_of_states_may_be_arrays():
    energies = np.linspace(-9, 9, 19)
    result = holstein.run(
        {
            "model": {"epsilon": 1, "lambda": 0.01, "coupling": 1, "u1": 0.3},
            "bath": {"kind": "table", "x": energies, "y": 2 + 0.1 * energies, "kT": 0.5},
            "time": {"end": 1000, "outputs": 2},
            "stages": {"qme": {"kind": "master", "equation": "lindblad"}},
        }
    )
    golden_rule = 2 * np.pi * 0.01**2 * 2.03
    expected = (1 - np.exp(-golden_rule * 1000)) / (1 + np.exp(0.6))
    assert last(result, "P1") == pytest.approx(expected, rel=1e-3)


def test_complex_amplitudes_keep_their_phase(pipeline):
    values = np.zeros(8, complex)
    values[:2] = 1, -1j
    result = holstein.run(pipeline, {"initial": {"kind": "coefficients", "values": values}})
    assert last(result, "X") == pytest.approx(-np.sin(2) / np.sqrt(2), abs=1e-4)


class Quantity:
    unit = "eV"

    def to(self, unit): ...


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({"x": X, "y": X[1:]}, r"model.u0.y: this has the shape \(180,\)"),
        ({"x": X, "y": np.where(X > 11.95, np.nan, X)}, r"index \[180\]: model.u0.y: .* finite"),
        ({"x": X, "y": np.ma.masked_less(X, -11.95)}, r"index \[0\]: model.u0.y"),
        ({"x": X, "y": 1j * X}, "model.u0.y: this must hold real numbers"),
        ({"x": [], "y": []}, "model.u0.x: this must be a row"),
        ({"x": [-12, 0, 0, 12], "y": [1, 2, 3, 4]}, r"index \[\d\]: model.u0: "),
        ({"x": X / 9, "y": X}, "model.u0"),
        ({"x": X, "y": X, "file": "u.dat"}, "not both"),
        (X, "model.u0"),
        ({"y": X}, "needs an array `x`"),
        ({"x": X, "y": xr.DataArray(X, attrs={"units": "eV"})}, "model.u0.y_unit: .* in eV"),
        ({"x": X, "y": [Quantity()] * len(X)}, "model.u0.y: this has a unit"),
        ({1: 0, "1": 0}, "different strings"),
        (np.timedelta64(1, "ns"), "a timedelta64 cannot be used"),
        (np.inf, "model.u0: inf is not a finite number"),
        ({1, 2}, "model.u0: a set cannot be used"),
        (Quantity(), "model.u0: this has a unit"),
    ],
)
def test_a_bad_value_is_named_by_its_key(pipeline, value, words):
    with pytest.raises(holstein.PipelineError, match=words):
        holstein.run(pipeline, {"model.u0": value})
    pipeline["model"]["u0"] = value
    with pytest.raises(holstein.PipelineError, match=words):
        holstein.check(pipeline)


def test_a_function_of_time_may_be_arrays():
    def run(kt, level):
        pipeline = {
            "model": {"epsilon": 1, "gamma": 0.1, "u1": level},
            "bath": {"kind": "lorentzian", "width": 5, "kT": kt},
            "initial": {"kind": "steady"},
            "time": {"end": 20, "step": 0.5, "outputs": 5},
            "accuracy": "none",
            "stages": {"q": {"kind": "master", "equation": "lindblad"}},
        }
        return holstein.run(pipeline).table("q", "series")["mean"].to_numpy()

    t = np.linspace(0, 20, 9)
    by_arrays = run({"x": t, "y": 0.5 + 0.01 * t}, {"axes": {"t": t}, "y": 0.002 * t**2})
    np.testing.assert_allclose(by_arrays, run("0.5 + 0.01*t", "0.002*t^2"), atol=1e-10)


def test_a_friction_may_be_arrays():
    def run(rate):
        pipeline = {
            "model": {"epsilon": 0.1, "gamma": 0, "u0": "x^2/2", "u1": 50},
            "bath": {"kind": "lorentzian", "width": 5, "kT": 1},
            "initial": {"kind": "point", "q0": 2},
            "damping": {"rate": rate},
            "time": {"end": 5, "step": 0.05, "outputs": 5},
            "accuracy": "none",
            "stages": {
                "hops": {"kind": "classical", "trajectories": 8},
                "stats": {"kind": "statistics", "of": "hops"},
            },
        }
        return holstein.run(pipeline).table("stats", "series")["mean"].to_numpy()

    by_arrays = run({"x": X, "y": 0.5 + 0.1 * X**2})
    np.testing.assert_allclose(by_arrays, run("0.5 + 0.1*x^2"), atol=1e-8)


def test_a_dataset_has_the_slopes_and_the_heat():
    lead = {"kind": "lorentzian", "width": 1e6, "gamma": 0.01, "kT": 0.5}
    pipeline = {
        "params": {"bias": 0},
        "sweep": {"gate": np.array([0.0, 0.5])},
        "model": {"epsilon": 1, "u1": "gate"},
        "leads": {"left": lead | {"mu": "bias"}, "right": lead},
        "accuracy": "none",
        "stages": {"s": {"kind": "steady", "equation": "lindblad", "derivative": "bias"}},
    }
    data = holstein.run(pipeline).dataset("s")
    conductance = 0.005 / (2 * np.cosh(data["gate"]) ** 2)
    np.testing.assert_allclose(data["current_left_slope"], conductance, rtol=1e-6)
    np.testing.assert_allclose(data["heat_left_slope"], data["gate"] * conductance, atol=1e-9)


def test_a_spectrum_is_a_dataset_over_its_energies():
    energies = np.linspace(-1, 1, 21)
    result = holstein.run(
        {
            "sweep": {"gate": np.array([0.0, 0.5])},
            "model": {"epsilon": 1, "u1": "gate", "gamma": 0.2},
            "bath": {"kind": "lorentzian", "width": 1e4, "kT": 0.5},
            "stages": {"s": {"kind": "spectrum", "equation": "heom", "energy": energies}},
        }
    )
    data = result.dataset("s")
    assert data["A"].dims == ("gate", "E") and (data["A_error"] < 0.01).all()
    lorentzian = 0.1 / np.pi / ((data["gate"] - data["E"]) ** 2 + 0.01)
    np.testing.assert_allclose(data["A"], lorentzian, rtol=1e-3)
    assert "P1" in set(result.table("s", "values")["observable"])
