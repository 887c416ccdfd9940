"""Results as a program uses them: in other units, with their choices and their doubts."""

import holstein
import numpy as np
import pytest

EV, FS, ANGSTROM = 1 / 27.211386245988, 41.341373335, 1.8897261246


@pytest.fixture
def molecule():
    return {
        "units": {"time": "fs", "energy": "eV", "length": "angstrom"},
        "params": {"omega": "0.2*eV", "m": "7*amu"},
        "sweep": {"level": ["0.1*eV", "0.7*eV"]},
        "model": {
            "epsilon": 1,
            "mass": "m",
            "gamma": "0.001*eV",
            "u0": "m*omega^2*x^2/2",
            "u1": "m*omega^2*(x - 0.05)^2/2 + level",
        },
        "initial": {"kind": "eigenstate", "n": 1},
        "space": {"kind": "hermite", "states": 12, "omega": "omega"},
        "bath": {"kind": "lorentzian", "width": "5*eV", "kT": "3000*kelvin"},
        "time": {"end": "200*fs", "outputs": 5},
        "stages": {"qme": {"kind": "master", "equation": "redfield", "state": True}},
    }


def test_a_table_and_a_dataset_are_converted_whole(molecule):
    result = holstein.run(molecule)
    stored, shown = result.table("qme"), result.table("qme", units=True)
    assert shown.attrs["units"] == {"t": "fs", "level": "eV"}
    assert set(shown["t"]) == {0, 50, 100, 150, 200} and set(shown["level"]) == {0.1, 0.7}
    for name, unit, size in (("energy", "eV", EV), ("X", "Å", ANGSTROM), ("P1", "", 1)):
        rows = stored["observable"] == name
        assert set(shown["unit"][rows]) == {unit}
        for column in ("mean", "error"):
            np.testing.assert_allclose(shown[column][rows] * size, stored[column][rows], rtol=1e-9)

    data = result.dataset("qme", units={"time": "ps", "energy": "meV"})
    start = data["energy"].sel(t=0, level=700)
    assert float(start) == pytest.approx(300) and start.attrs == {"units": "meV"}
    assert data["t"].attrs == {"units": "ps"} and data["energy_error"].attrs == {"units": "meV"}
    with pytest.raises(holstein.PipelineError, match=r"units\.time: give one of \['fs', 'ps'\]"):
        result.table("qme", units={"time": "eV"})


def test_the_density_matrix_and_the_choices_of_auto_are_values(molecule):
    result = holstein.run(molecule)
    rho = result.density_matrix("qme", params={"level": 0.1 * EV})
    charged = result.table("qme", "basis")["level"][:24].to_numpy() == 1
    p1 = result.dataset("qme")["P1"].isel(level=0, t=-1)
    assert rho.shape == (24, 24) and np.trace(rho) == pytest.approx(1)
    assert np.diag(rho)[charged].sum() == pytest.approx(float(p1)) and p1 > 0.01
    start = result.density_matrix("qme", t=0, params={"level": 0.7 * EV})
    assert start[1, 1] == pytest.approx(1)
    with pytest.raises(KeyError, match="one of the values of 'level' in `params`"):
        result.density_matrix("qme")

    assert list(result.auto.columns) == ["stage", "level", "time.step"]
    assert result.auto["level"].tolist() == pytest.approx([0.1 * EV, 0.7 * EV])
    assert (result.auto["time.step"] < 50 * FS).all()


def test_a_warning_has_its_point_as_values_and_masks_it():
    pipeline = {
        "sweep": {"gamma": [1e-4, 1.0], "gate": [0.1, 0.2]},
        "model": {"epsilon": 1, "gamma": "gamma", "u1": "gate"},
        "bath": {"kind": "lorentzian", "width": 10, "kT": 0.1},
        "stages": {"s": {"kind": "steady", "equation": "lindblad"}},
    }
    with pytest.warns(holstein.ResultWarning):
        result = holstein.run(pipeline)
    points = [warning.params for warning in result.warnings if warning.code == "strong-coupling"]
    assert points == [{"gamma": 1, "gate": 0.1}, {"gamma": 1, "gate": 0.2}]
    for mask in (True, "strong-coupling"):
        missing = result.dataset("s", mask=mask)["P1"].isnull()
        assert missing.values.tolist() == [[False, False], [True, True]]
    assert result.dataset("s", mask=["boundary"])["P1"].notnull().all()
    with pytest.raises(holstein.Error, match="boundry"):
        result.dataset("s", mask=["boundry"])


def test_plan_and_check_take_the_keywords_of_run(molecule, tmp_path):
    keywords = {"cache": tmp_path / "elsewhere", "threads": 1, "force": True, "progress": False}
    keywords |= {"checkpoint_every": 5, "executor": "local", "slurm": None, "only": "qme"}
    assert holstein.check(molecule, **keywords).stages == 1
    holstein.run(molecule, **keywords)
    assert holstein.plan(molecule, **keywords).missing == 0 < holstein.plan(molecule).missing
