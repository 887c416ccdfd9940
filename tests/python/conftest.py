import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HOLSTEIN_CACHE", raising=False)


@pytest.fixture
def pipeline():
    """A bare level in a white bath, whose charge is (1 - exp(-2 rate t))/2."""
    return {
        "params": {"rate": 0.5},
        "model": {
            "epsilon": 1,
            "lambda": "sqrt(rate)",
            "coupling": 1,
            "u0": "x^2/2",
            "u1": "x^2/2",
        },
        "initial": {"kind": "eigenstate", "n": 0},
        "space": {"kind": "hermite", "states": 8},
        "bath": {"kind": "white"},
        "time": {"end": 2, "step": 0.01, "outputs": 5},
        "stages": {"qme": {"kind": "master", "equation": "lindblad"}},
    }


@pytest.fixture
def with_trajectories(pipeline):
    pipeline["stages"] |= {
        "noise": {"kind": "noise", "seed": 1},
        "sse": {"kind": "ensemble", "noise": "noise", "equation": "markovian", "trajectories": 400},
        "stats": {"kind": "statistics", "of": "sse"},
        "plot": {"kind": "figure", "panels": [{"kind": "series", "of": "qme", "observable": "P1"}]},
    }
    return pipeline
