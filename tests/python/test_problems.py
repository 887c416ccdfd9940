"""Errors, warnings and interrupts."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import holstein
import pytest
import yaml


def faults(*arguments, **options):
    with pytest.raises(holstein.PipelineError) as caught:
        holstein.run(*arguments, **options)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    return caught.value.faults


def wait_until(condition):
    # The limit only keeps a broken test from hanging.
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_every_fault_of_a_dict_has_its_key(with_trajectories):
    with_trajectories["model"]["u1"] = "x^2/2 + ω²*shift"
    with_trajectories["stages"]["plot"]["panels"][0]["colour"] = 1
    del with_trajectories["time"]["end"]
    found = faults(with_trajectories)
    assert {fault.key for fault in found} == {"model.u1", "stages.plot.panels.0.colour", "time"}
    assert all(fault.place is None for fault in found)


def test_a_fault_in_a_file_or_a_setting_has_its_key_too(pipeline):
    Path("p.yaml").write_text(yaml.safe_dump(pipeline).replace("lindblad", "lindbald"))
    [fault] = faults("p.yaml")
    assert fault.key == "stages.qme.equation" and fault.place.startswith("p.yaml:")
    assert "did you mean `lindblad`" in fault.message
    assert faults(pipeline, {"space": {"kind": "hermite", "states": -1}})[0].key == "space.states"
    assert faults(pipeline, {"rat": 1})[0].key == "rat"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pipeline": "absent.yaml"}, "cannot read absent.yaml"),
        ({"pipeline": "model:\n  epsilon: 1"}, "not its path"),
        ({"pipeline": [1]}, "a path or a dict"),
        ({"set": ["rate=1"]}, "must be a dict"),
        ({"threads": 0}, "--threads"),
        ({"only": {"qm"}}, "did you mean `qme`"),
        ({"only": []}, "names no stage"),
        ({"force": "no"}, "--force"),
        ({"slurm": {"partitoin": "a"}}, "--partitoin"),
        ({"executor": "local", "slurm": {"partition": "a"}}, "the run is local"),
    ],
)
def test_a_bad_argument_is_bad_input(pipeline, options, words):
    assert words in faults(**{"pipeline": pipeline} | options)[0].message


def test_a_failed_comparison_raises_and_keeps_the_rest(pipeline):
    pipeline["stages"] |= {
        "other": {"kind": "master", "equation": "lindblad", "model": {"lambda": 0.1}},
        "same": {"kind": "comparison", "of": "qme", "against": "other", "require": True},
    }
    with warnings.catch_warnings(), pytest.raises(holstein.StageError, match="same: ") as caught:
        warnings.simplefilter("ignore")
        holstein.run(pipeline)
    error = pickle.loads(pickle.dumps(caught.value))
    assert not error.result.table("same", "summary")["agrees"].all()
    with pytest.warns(holstein.ResultWarning) as issued:
        holstein.load(error.result.path)
    assert "failed" in [warning.message.code for warning in issued]


def test_a_folder_that_cannot_be_written_is_an_error_of_neither_kind(pipeline):
    Path("file").write_text("")
    with pytest.raises(holstein.Error, match="file") as caught:
        holstein.run(pipeline, cache="file/cache")
    assert type(caught.value) is holstein.Error


def test_warnings_are_listed_for_each_point_and_issued_once(pipeline):
    pipeline |= {"sweep": {"rate": [0.1, 0.2, 0.3]}, "initial": {"kind": "eigenstate", "n": 7}}
    for call in (lambda: holstein.run(pipeline, out="o"), lambda: holstein.load("o")):
        with pytest.warns(holstein.ResultWarning, match="and 2 more") as issued:
            result = call()
        assert [warning.filename for warning in issued] == [__file__]
        assert [(w.stage, w.code) for w in result.warnings] == [("qme", "resolution")] * 3
        assert "space.states" in result.warnings[0].message in repr(result)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert holstein.run(pipeline, {"stages.qme.expect": ["resolution"]}).warnings == []


def start_endless_script(pipeline):
    """Returns once the program has saved some of its trajectories."""
    pipeline["stages"]["sse"]["trajectories"] = 20_000_000
    Path("p.yaml").write_text(json.dumps(pipeline | {"accuracy": "none"}))
    code = (
        "import holstein, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "holstein.run('p.yaml', threads=1, progress=True)"
    )
    script = subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    children = Path(f"/proc/{script.pid}/task/{script.pid}/children")
    wait_until(lambda: sum(path.is_file() for path in Path(".holstein-cache").rglob("*")) > 8)
    return script, Path("/proc", children.read_text().strip(), "cmdline")


def has_ended(command_line):
    try:
        return not command_line.read_bytes()
    except OSError:
        return True


def test_ctrl_c_stops_the_run_and_keeps_its_work(with_trajectories):
    script, program = start_endless_script(with_trajectories)
    os.killpg(script.pid, signal.SIGINT)
    said = script.communicate()[1]
    assert "KeyboardInterrupt" in said and "the same call resumes" in said and has_ended(program)
    assert 0 < holstein.plan("p.yaml").stages["sse"].trajectories < 20_000_000


def test_the_program_does_not_outlive_a_python_that_is_killed(with_trajectories):
    script, program = start_endless_script(with_trajectories)
    assert not has_ended(program)
    script.kill()
    script.communicate()
    wait_until(lambda: has_ended(program))


def test_a_program_that_is_killed_says_so(with_trajectories):
    script, program = start_endless_script(with_trajectories)
    os.kill(int(program.parent.name), signal.SIGKILL)
    assert "holstein.Error: the program was killed" in script.communicate()[1]
