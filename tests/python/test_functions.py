"""Python functions as potentials and couplings."""

import math

import holstein
import numpy as np
import pytest
import xarray as xr

pytestmark = pytest.mark.filterwarnings("error")
ANGSTROM, EV = 1.8897261246, 1 / 27.211386245988
MORSE = "8*(1 - exp(-0.25*x))^2"
GRID = {"kind": "grid", "min": -7, "max": 11, "points": 96}


def morse(x):
    return 8 * (1 - np.exp(-0.25 * x)) ** 2


@pytest.fixture
def moving(pipeline):
    pipeline["model"] |= {"u0": MORSE, "u1": "x^2/2 + 0.4*x", "coupling": "1 + 0.3*tanh(x)"}
    pipeline["params"]["rate"] = 0.2
    pipeline["space"] = GRID
    return pipeline


def assert_same(pipeline, with_formulas, with_functions, share=1e-6, stage="qme"):
    results = [holstein.run(pipeline, changes) for changes in (with_formulas, with_functions)]
    expected, found = (result.table(stage)["mean"] for result in results)
    np.testing.assert_allclose(found, expected, rtol=share, atol=share)
    return results[1]


def refusal(pipeline, changes):
    with pytest.raises(holstein.PipelineError) as raised:
        holstein.check(pipeline, changes)
    return str(raised.value)


@pytest.mark.parametrize(
    "space", [GRID, GRID | {"points": "auto"}, {"kind": "hermite", "states": 24}]
)
def test_functions_give_what_their_formulas_do(moving, space):
    moving["space"] = space
    functions = {
        "model.u0": morse,
        "model.coupling": lambda position: 1 + 0.3 * np.tanh(position),
        "observables.wave": np.cos,
    }
    assert_same(moving, {"observables.wave": "cos(x)"}, functions)


def test_the_samples_stay_the_same_while_auto_chooses_a_basis(moving):
    moving["space"] = {"kind": "hermite", "states": "auto"}
    assert_same(moving, {}, {"model.u0": morse})


def test_the_key_and_the_folder_follow_the_numbers(moving):
    def run(function):
        moving["model"]["u0"] = function
        return holstein.run(moving)

    first, same, other = run(morse), run(lambda r: morse(r)), run(lambda x: 1.01 * morse(x))
    assert [own.record["stages"]["computed"] for own in (first, same, other)] == [1, 0, 1]
    moving["model"]["u0"] = morse
    assert holstein.load(moving).path == first.path != other.path


def test_it_is_called_only_within_the_space_and_never_twice_at_a_point(moving):
    seen = []

    def sharp(x):
        seen.extend(x)
        return morse(x) + np.exp(-((x / 0.1) ** 2))

    holstein.check(moving, {"model.u0": sharp})
    assert (min(seen), max(seen)) == (-7, 11)
    assert len(set(seen)) == len(seen) > 1000


def test_it_may_take_swept_params_and_other_units(moving):
    moving["sweep"] = {"pull": [0.1, 0.4, -0.3]}
    moving["model"]["u1"] = "x^2/2 + pull*x"

    def in_electronvolts(x, *, pull, scale=ANGSTROM):
        return ((x * scale) ** 2 / 2 + pull * x * scale) / EV

    given = {"function": in_electronvolts, "x_unit": "angstrom", "y_unit": "eV"}
    assert_same(moving, {}, {"model.u1": given})


def test_two_coordinates_go_by_their_names(pipeline):
    axes = {"r": {"min": -5, "max": 5, "points": 24}, "z": {"min": -4, "max": 5, "points": 24}}
    pipeline["space"] = {"kind": "grid", "axes": axes}
    packet = {"kind": "gaussian", "q0": 0, "width": 0.7}
    pipeline["initial"] = {"kind": "product", "factors": {"r": packet, "z": packet}}
    pipeline["time"] = {"end": 0.5, "step": 0.01, "outputs": 2}
    pipeline["accuracy"] = "none"
    pipeline["model"] |= {"u0": "r^2/2 + z^2/2 + 0.5*sin(r)*z", "u1": "r^2/2 + z^2/2 - 0.3*z"}
    functions = {
        "model.u0": lambda z, r: r**2 / 2 + z**2 / 2 + 0.5 * np.sin(r) * z,
        "model.coupling": lambda z: np.exp(-z / 4),
    }
    assert_same(pipeline, {"model.coupling": "exp(-z/4)"}, functions, 1e-4)


def test_a_function_of_time_drives_and_one_of_a_param_has_a_slope(moving):
    assert_same(
        moving, {"model.lambda": "0.4*cos(t)"}, {"model.lambda": lambda t: 0.4 * np.cos(t)}, 1e-4
    )
    steady = {
        "params": {"pull": 0.3},
        "model": {"epsilon": 1, "gamma": 0.01, "u0": "x^2/2", "u1": "x^2/2 + pull*x + 0.2"},
        "space": {"kind": "hermite", "states": 20},
        "bath": {"kind": "flat", "min": -20, "max": 20, "kT": 0.5},
        "stages": {"s": {"kind": "steady", "equation": "lindblad", "derivative": "pull"}},
        "accuracy": "none",
    }
    result = holstein.run(steady, {"model.u1": lambda x, pull: x**2 / 2 + pull * x + 0.2})
    full = 1 / (1 + math.exp((0.2 - 0.3**2 / 2) / 0.5))
    slope = result.table("s").set_index("observable")["slope"]["P1"]
    assert slope == pytest.approx(full * (1 - full) * 0.3 / 0.5, rel=1e-4)


def test_classical_nuclei_without_a_space_need_a_range(moving):
    del moving["space"]
    moving["initial"] = {"kind": "gaussian", "q0": 0.5, "width": 0.7}
    moving["stages"] = {
        "cme": {"kind": "classical", "trajectories": 64, "seed": 1},
        "stats": {"kind": "statistics", "of": "cme"},
    }
    moving["accuracy"] = "none"
    assert "range" in refusal(moving, {"model.u0": morse})
    assert_same(moving, {}, {"model.u0": {"function": morse, "range": [-9, 15]}}, 1e-5, "stats")


@pytest.mark.parametrize(
    "rough",
    [
        lambda x: morse(x) + 0.5 * (x > 1.2345),
        lambda x: morse(x) + 0.02 * np.random.default_rng(1).standard_normal(x.size),
        # It is 0 at the knots of every grid.
        lambda x: morse(x) + 0.1 * np.sin((x + 7) / 18 * 2**14 * np.pi),
    ],
)
def test_a_rough_function_is_warned_of(moving, rough):
    with pytest.warns(holstein.ResultWarning, match="a jump, a kink"):
        holstein.check(moving, {"model.u0": rough})


def test_single_precision_is_not_taken_for_roughness(moving):
    assert_same(moving, {}, {"model.u0": lambda x: morse(x).astype(np.float32)[:, None]}, 1e-4)


@pytest.mark.parametrize(
    ("key", "function", "words"),
    [
        ("model.u0", lambda x: math.exp(x), "np.vectorize"),
        ("model.u0", lambda x: np.log(x), "gives nan at x = -7"),
        ("model.u0", lambda x: 1j * x, "real numbers"),
        ("model.u0", lambda x: None, "gives None"),
        ("model.u0", lambda x: np.sum(x**2), "one value for each"),
        ("model.u0", lambda x, rat: x, "did you mean `rate`"),
        ("model.u0", lambda x, t: x * t, "only the time"),
        ("model.u0", lambda rate: rate, "a formula of the params"),
        ("model.u0", lambda rat: rat, "did you mean `rate`"),
        ("model.u0", lambda time: time, "the time is called `t`"),
        ("model.u0", lambda x: xr.DataArray(x, attrs={"units": "eV"}), "y_unit"),
        ("model.coupling", lambda x, E: x, "cannot depend on `E`"),
        ("model.u0", {"function": morse, "range": [3, 1]}, "lower one first"),
        ("model.u0", {"function": morse, "range": [-1, 1]}, "its `range` can widen"),
        ("model.u0", {"function": morse, "y_unit": "angstrom"}, "y_unit"),
        ("model.u0", {"function": "morse", "arguments": ["x"]}, "needs a program"),
        ("time.end", morse, "time.end"),
    ],
)
def test_a_function_that_cannot_be_used_is_refused(moving, key, function, words):
    assert words in refusal(moving, {key: function})


def test_a_function_of_one_point_can_be_vectorised(moving):
    one_point = np.vectorize(lambda x: 8 * (1 - math.exp(-0.25 * x)) ** 2)
    assert_same(moving, {}, {"model.u0": one_point})
    starts_whole = np.vectorize(lambda x: 0 if x < 1 else 0.01 * (x - 1) ** 4)
    formula = {"model.coupling": "0.01*max(x - 1, 0)^4"}
    assert_same(moving, formula, {"model.coupling": starts_whole})


def test_a_default_may_not_hide_a_swept_param(moving):
    moving["sweep"] = {"rate": [moving["params"].pop("rate"), 0.3]}
    assert "would hide" in refusal(moving, {"model.u0": lambda x, rate=0.2: rate * x**2})


def test_a_switch_at_the_start_is_not_lost(moving):
    with pytest.warns(holstein.ResultWarning, match="a jump.* near t = 0.000"):
        holstein.check(moving, {"model.lambda": lambda t: 0.4 * (t >= 0)})


@pytest.mark.parametrize("closest", [0.3, 0.5, 1, 2])
def test_a_wall_along_one_axis_excuses_no_error_along_the_other(closest):
    formula = "0.24*(1 - exp(-1.45*(r - 2.17)))^2 + 0.003*((4/z)^12 - 2*(4/z)^6)"

    def function(r, z):
        bond = 0.24 * (1 - np.exp(-1.45 * (r - 2.17))) ** 2
        return bond + 0.003 * ((4 / z) ** 12 - 2 * (4 / z) ** 6)

    axes = {"r": {"min": 1, "max": 8, "points": 8}, "z": {"min": closest, "max": 20, "points": 8}}
    start = {"r": {"kind": "point", "q0": 2.3}, "z": {"kind": "point", "q0": 8, "p0": -50}}
    pipeline = {
        "model": {"epsilon": 1, "mass": {"r": 13e3, "z": 55e3}, "gamma": 1e-9, "u1": "u0 + 0.2"},
        "space": {"kind": "grid", "axes": axes},
        "initial": {"kind": "product", "factors": start},
        "bath": {"kind": "lorentzian", "width": 0.2, "kT": 1e-3},
        "time": {"end": 1e4, "step": 1, "outputs": 3},
        "accuracy": "none",
        "stages": {
            "md": {"kind": "classical", "trajectories": 2, "expect": ["interpolation"]},
            "stats": {"kind": "statistics", "of": "md"},
        },
    }
    result = assert_same(pipeline, {"model.u0": formula}, {"model.u0": function}, 2e-3, "stats")
    assert closest < 2 or not result.record["warnings"]


def test_a_function_can_be_named_in_a_formula(moving):
    named = {"model.tables": {"well": morse}, "model.u0": "well/2 + well/2", "model.u1": "u0 + x/9"}
    assert_same(moving, {"model.u1": MORSE + " + x/9"}, named)


def test_a_data_array_alone_is_a_table(moving):
    r = np.linspace(-4, 6, 801)
    array = xr.DataArray(morse(r * ANGSTROM), {"r": r * ANGSTROM})
    assert_same(moving, {}, {"model.u0": array})
    in_units = xr.DataArray(array.values / EV, {"r": r}, attrs={"units": "eV"})
    assert "y_unit" in refusal(moving, {"model.u0": in_units})
    assert_same(moving, {}, {"model.u0": {"y": in_units, "x_unit": "angstrom", "y_unit": "eV"}})
    assert "assign_coords" in refusal(moving, {"model.u0": xr.DataArray(r, dims="x")})
