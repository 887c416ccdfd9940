"""`run`, `check`, `plan` and `load`."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution, files, metadata
from pathlib import Path

import holstein
import numpy as np
import pytest
import yaml

pytestmark = pytest.mark.filterwarnings("error")


def charge(result):
    return result.table("qme", "series").query("observable == 'P1'")["mean"].to_numpy()


def exact(rate, times=(0, 0.5, 1, 1.5, 2)):
    return (1 - np.exp(-2 * rate * np.asarray(times))) / 2


def test_the_wheel_has_its_program_its_types_and_its_licences():
    assert holstein.program().parent == Path(sys.prefix, "bin").resolve()
    said = subprocess.check_output([sys.executable, "-m", "holstein", "--version"], text=True)
    assert said.split() == ["holstein", holstein.__version__]
    installed = {file.name: file for file in files("holstein")}
    assert {"py.typed", "LICENSE-MIT", "LICENSE-APACHE"} <= installed.keys()
    others = installed["LICENSE-THIRD-PARTY.txt"].read_text()
    assert all(part in others for part in ["Bitstream", "faer", "libunwind"])
    declared = metadata("holstein")
    assert {"LICENSE-THIRD-PARTY.txt", "LICENSE-RUST.html"} < set(declared.get_all("License-File"))
    assert "AND Bitstream-Vera" in declared["License-Expression"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has glibc")
def test_the_wheel_is_for_the_glibc_of_rhel_8():
    assert "manylinux_2_28_" in distribution("holstein").read_text("WHEEL")


def test_embedded_takes_a_band_as_arrays_and_reports_what_auto_chose():
    energies = np.linspace(-40, 40, 801)
    stages = {
        "exact": {"kind": "ensemble", "equation": "embedded", "trajectories": 2000},
        "stats": {"kind": "statistics", "of": "exact"},
    }
    result = holstein.run(
        {
            "model": {"epsilon": 1, "gamma": 1, "u1": 0},
            "bath": {"kind": "table", "x": energies, "y": np.ones(801), "kT": 0.1},
            "time": {"end": 2, "outputs": 5},
            "accuracy": 0.03,
            "stages": stages,
        }
    )
    series = result.table("stats", "series").query("observable == 'P1' and estimator == 'weighted'")
    # On a wide band, a level at μ fills at the rate Γ.
    assert series["mean"].to_numpy() == pytest.approx(exact(0.5), abs=0.025)
    assert {"modes", "window"} <= result.record["results"]["exact"]["points"][0]["auto"].keys()


def test_a_dict_a_file_and_the_shell_share_their_work(pipeline):
    result = holstein.run(pipeline)
    assert charge(result) == pytest.approx(exact(0.5), abs=1e-6)
    assert result.warnings == [] and result.tables == {"qme": ["series"]}
    Path("-my file.yaml").write_text(yaml.safe_dump(pipeline))
    again = holstein.run("-my file.yaml")
    assert again.record["stages"]["computed"] == 0 and again.path.name == "-my file"
    said = subprocess.check_output([holstein.program(), "plan", "./-my file.yaml"], text=True)
    assert "Nothing to compute" in said
    assert again.arrow("qme").equals(result.arrow("qme", "series"))
    assert b"holstein" in again.arrow("qme").schema.metadata


def test_set_out_and_cache_do_what_they_say(pipeline):
    result = holstein.run(pipeline, set={"rate": 1 / 4, "time.end": 4}, out=Path("a"), cache="c")
    assert charge(result) == pytest.approx(exact(0.25, range(5)), abs=1e-6)
    assert sorted(path.name for path in Path().iterdir()) == ["a", "c"]


def test_a_result_stays_its_own_when_its_folder_is_used_again(pipeline, monkeypatch):
    slow, fast = (holstein.run(pipeline, {"rate": rate}, "same") for rate in (0.1, 1))
    assert charge(slow) == pytest.approx(exact(0.1), abs=1e-6)
    assert charge(pickle.loads(pickle.dumps(fast))) == pytest.approx(exact(1), abs=1e-6)
    monkeypatch.setattr(holstein._snapshot, "HELD_BYTES", 0)
    large = holstein.load("same")
    assert charge(large) == pytest.approx(exact(1), abs=1e-6)
    holstein.run(pipeline, out="same")
    with pytest.raises(holstein.Error, match="another run has written"):
        large.table("qme")


def test_a_run_that_is_overtaken_does_not_return_the_others_numbers(pipeline, monkeypatch):
    Path("p.yaml").write_text(json.dumps(pipeline))
    call = holstein._commands.call

    def overtaken(*arguments):
        events = call(*arguments)
        subprocess.run([holstein.program(), "run", "p.yaml", "--set", "rate=2"], check=True)
        return events

    monkeypatch.setattr(holstein._commands, "call", overtaken)
    with pytest.raises(holstein.Error, match="a folder of its own"):
        holstein.run("p.yaml")


def test_load_takes_a_folder_or_an_unchanged_pipeline(pipeline):
    Path("p.yaml").write_text(json.dumps(pipeline))
    with pytest.raises(holstein.PipelineError, match="no finished run"):
        holstein.load(pipeline)
    first, _ = holstein.run(pipeline), holstein.run("p.yaml")
    for source in (first.path, first.path / "run.json", pipeline, "p.yaml"):
        assert holstein.load(source).table("qme").equals(first.table("qme"))
    holstein.run("p.yaml", set={"rate": 2})
    with pytest.raises(holstein.PipelineError, match="not those of the pipeline"):
        holstein.load("p.yaml")


def test_check_and_plan_compute_nothing(with_trajectories):
    checked = holstein.check(with_trajectories)
    assert (checked.stages, checked.points) == (5, 1)
    plan = holstein.plan(with_trajectories)
    assert plan.missing == 5 and plan.stages["sse"].trajectories == 400 and plan.seconds > 0
    assert not Path("results").exists()
    holstein.run(with_trajectories, only=["qme"], threads=1)
    assert holstein.status(with_trajectories).stages["qme"].missing == 0
    changed = holstein.plan(with_trajectories, {"time.end": 3}, only="qme")
    assert "time.end" in changed.stages["qme"].reasons[0] and "time.end" in repr(changed)


def test_a_result_shows_its_summary_and_figure_and_keeps_text_as_text(with_trajectories):
    name = "<b>&"
    with_trajectories["stages"][name] = {"kind": "master", "equation": "lindblad"}
    result = holstein.run(with_trajectories)
    page = result._repr_html_()
    assert "&lt;b&gt;&amp;" in page and name not in page and page.count("<img") == 1
    assert "400 trajectories" in repr(result) and result.figure("plot").is_file()
    assert result.table(name).equals(result.table("qme"))
    with pytest.raises(KeyError, match="'samples', 'sums'"):
        result.table("sse", "sample")


def test_a_figure_that_was_replaced_or_a_damaged_table_is_an_error(with_trajectories):
    first = holstein.run(with_trajectories, out="o", only="plot")
    holstein.run(with_trajectories, {"rate": 1}, out="o", only="plot")
    with pytest.raises(holstein.Error, match="another run"):
        first.figure("plot")
    Path("o/qme/series.parquet").write_text("half a file")
    with pytest.raises(holstein.Error, match="damaged"):
        holstein.load("o").table("qme")


def test_equal_runs_at_once_all_get_their_result(pipeline):
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: holstein.run(pipeline, threads=1), range(40)):
            assert charge(result) == pytest.approx(exact(0.5), abs=1e-6)


def test_a_tilde_is_the_home_folder(pipeline, monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    holstein.run(pipeline, out="~/o", cache=Path("~/c"))
    assert holstein.load("~/o").path == Path("home/o").absolute() and not Path("~").exists()


def test_a_dataset_has_the_shape_and_order_of_the_sweep(pipeline):
    pipeline["model"]["u1"] = "x^2/2 + b"
    rates, nan = [0.3, 0.1, 0.2], np.nan

    def rates_in(sweep):
        last = holstein.run(pipeline | {"sweep": sweep}).dataset("qme").P1.sel(t=2)
        return -np.log(1 - 2 * last) / 4

    zipped = rates_in({"zip": {"rate": rates, "b": [0, 1, 0]}})
    assert zipped.dims == ("rate",) and zipped.b.values.tolist() == [0, 1, 0]
    assert zipped.values == pytest.approx(rates, abs=1e-4)
    assert rates_in({"zip": {"rate": [0.1, 0.1, 0.2], "b": [0, 1, 0]}}).dims == ("b+rate",)
    dropped = [{"rate": 0.3}, {"rate": 0.1, "b": 1}, {"rate": 0.2, "b": 0}]
    sparse = rates_in({"rate": rates, "b": [0, 1], "exclude": dropped})
    expected = np.array([[nan, 0.1, nan], [nan, nan, 0.2]])
    assert sparse.values == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_a_sweep_is_a_dataset(with_trajectories):
    rates, shifts = np.array([0.5, 0.125, 0.25]), [0, 0.1]
    with_trajectories["sweep"] = {"zip": {"rate": rates, "size": [8, 9, 10]}, "shift": shifts}
    with_trajectories["sweep"]["exclude"] = [{"rate": 0.25, "shift": 0.1}]
    with_trajectories["model"]["u1"] = "x^2/2 + shift"
    with_trajectories["space"]["states"] = "size"
    result = holstein.run(with_trajectories, only=["qme", "stats"])
    solved, sampled = result.dataset("qme"), result.dataset("stats")
    assert dict(solved.sizes) == {"rate": 3, "shift": 2, "t": 5} and "P1_stderr" not in solved
    for rate, size in zip(rates, [8, 9, 10], strict=True):
        point = {"rate": rate, "shift": 0}
        assert solved.P1.sel(point).values == pytest.approx(exact(rate), abs=1e-6)
        assert solved["size"].sel(rate=rate) == size
        assert (abs(sampled.P1 - solved.P1) <= 4 * sampled.P1_stderr + 1e-12).sel(point).all()
    assert solved.P1.sel(rate=0.25, shift=0.1).isnull().all()
    plain = result.table("stats").query("estimator == 'unweighted' and observable == 'norm'")
    assert result.dataset("stats", "unweighted").norm.sum() == pytest.approx(plain["mean"].sum())
    with pytest.raises(KeyError, match="unweighted"):
        result.dataset("stats", "plain")


def test_a_steady_state_without_a_sweep_is_a_dataset_too(pipeline):
    result = holstein.run(
        {
            "model": {"epsilon": 1, "gamma": 1e-3, "u1": 0.3},
            "bath": {"kind": "flat", "min": -9, "max": 9, "kT": 0.5},
            "stages": {"end": {"kind": "steady", "equation": "redfield"}},
        }
    )
    assert float(result.dataset("end").P1) == pytest.approx(1 / (1 + np.exp(0.6)))


def test_only_a_dataset_needs_xarray(pipeline, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    monkeypatch.delitem(sys.modules, "holstein._dataset", raising=False)
    result = holstein.run(pipeline)
    assert len(charge(result)) == 5
    with pytest.raises(ImportError, match="pip install xarray"):
        result.dataset("qme")
