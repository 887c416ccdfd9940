"""Tables in the files that NumPy saves."""

import holstein
import numpy as np
import pytest

X = np.linspace(-12, 12, 97)
U = X**2 / 2 + X / 4


def key(pipeline, table):
    result = holstein.run(pipeline, {"model.u1": table})
    return result.record["results"]["qme"]["points"][0]["key"]


def refusal(pipeline, file):
    with pytest.raises(holstein.PipelineError) as raised:
        holstein.check(pipeline, {"model.u1": {"file": file}})
    return str(raised.value)


def test_a_file_has_the_key_of_its_arrays_however_they_were_saved(pipeline):
    expected, columns = key(pipeline, {"x": X, "y": U}), np.column_stack([X, U])
    for array in columns, columns.T, np.asfortranarray(columns), columns.astype(">f4"):
        np.save("u.npy", array)
        assert key(pipeline, {"file": "u.npy"}) == expected
    np.savez("u.npz", X, U)
    assert key(pipeline, {"file": "u.npz"}) == expected
    np.savez_compressed("u.npz", method="PBE", cutoff=500, U_eV=U, other=-U, r_bohr=X)
    in_electronvolts = key(pipeline, {"x": X, "y": U, "y_unit": "eV"})
    assert key(pipeline, {"file": "u.npz", "x": "r", "y": "U"}) == in_electronvolts


def test_the_axes_of_a_surface_are_told_by_their_lengths(pipeline):
    axis = {"min": -5, "max": 5, "points": 20}
    packet = {"kind": "gaussian", "q0": 0, "width": 0.7}
    pipeline["space"] = {"kind": "grid", "axes": {"r": axis, "z": axis}}
    pipeline["initial"] = {"kind": "product", "factors": {"r": packet, "z": packet}}
    pipeline["time"] = {"end": 0.02, "step": 0.01, "outputs": 2}
    pipeline["model"]["u0"], pipeline["accuracy"] = "r^2/2 + z^2/2", "none"
    r, z = np.arange(-5, 6), np.linspace(-5, 5, 9)
    u = r[:, None] ** 2 / 2 + z
    expected = key(pipeline, {"axes": {"r": r, "z": z}, "y": u})
    grids = dict(zip("rz", np.meshgrid(r, z), strict=True))
    rows, sparse = {"r": r, "z": z}, {"r": r[:, None], "z": z[None, :]}
    for arrays in rows | {"u": u}, rows | {"u": u.T}, grids | {"u": u.T}, sparse | {"u": u}:
        np.savez("u.npz", **arrays)
        assert key(pipeline, {"file": "u.npz", "y": "u"}) == expected
    np.savez("u.npz", r=z, z=z, u=u[:9])
    assert "np.meshgrid" in refusal(pipeline, "u.npz")


def test_a_file_that_is_no_table_is_refused(pipeline, tmp_path):
    for array, words in (U, "column_stack"), (np.ones((5, 9)), "(5, 9)"), (1j * U, "astype"):
        np.save("u.npy", array)
        assert words in refusal(pipeline, "u.npy").replace("[5, 9]", "(5, 9)")
    np.savez("u.npz", x=X, u=U[1:])
    assert "fits none" in refusal(pipeline, "u.npz")
    for name in "u.npy", "u.npz":
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:50])
        assert f"{name} as NumPy's" in refusal(pipeline, name)


def test_measured_points_may_be_arrays(with_trajectories):
    points = {"x": np.array([0.5, 1]), "y": [0.2, 0.3], "error": [0.01, 0.02], "label": "lab"}
    with_trajectories["stages"]["plot"]["panels"][0]["measured"] = points
    result = holstein.run(with_trajectories, only="plot")
    assert ">lab<" in result.figure("plot").with_suffix(".svg").read_text()


def test_a_damaged_archive_is_refused_and_its_remarks_are_read(pipeline, tmp_path):
    np.savez("u.npz", np.column_stack([X, U]))
    assert key(pipeline, {"file": "u.npz"}) == key(pipeline, {"x": X, "y": U})
    whole = bytearray((tmp_path / "u.npz").read_bytes())
    whole[1000] ^= 1
    (tmp_path / "u.npz").write_bytes(whole)
    assert "damaged" in refusal(pipeline, "u.npz")
    np.savez("u.npz", r=X, U=U, energy_unit="eV")
    assert key(pipeline, {"file": "u.npz"}) == key(pipeline, {"x": X, "y": U, "y_unit": "eV"})
