"""The Python in the manual runs, and the notebook behaves in a real kernel."""

import re
import shutil
import warnings
from pathlib import Path

import holstein
import nbclient
import nbformat
import pytest
from jupyter_client.manager import run_kernel

ROOT = Path(__file__).parents[2]


def run_page(name):
    """Its snippets, one after another. Returns their variables."""
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.DOTALL)
    variables = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", holstein.ResultWarning)
        for snippet in snippets:
            exec(snippet, variables)
    return variables


def test_the_readme():
    shutil.copytree(ROOT / "pipelines", "pipelines")
    assert len(run_page("README.md")["series"]) > 100


def test_the_page_on_python():
    variables = run_page("docs/python.md")
    assert variables["tabulated"].dataset("qme").P1.shape == (3, 21)


def test_qutip_gives_the_same_numbers():
    variables = run_page("docs/qutip.md")
    assert variables["by_qutip"][-1] > 0.3
    assert variables["by_holstein"] == pytest.approx(variables["by_qutip"], abs=1e-3)


def test_the_notebook_runs_with_only_the_warning_that_it_shows_off():
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=600)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    warned = [cell.source for cell in cells if "Warning" in str(cell.outputs)]
    assert len(warned) == 1 and warned[0].startswith("cramped")
    first = cells[0].outputs[-1].data["text/html"]
    assert "agrees" in first and "<img" in first
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)


def test_the_notebook_on_scattering_agrees_with_its_formulas():
    notebook = nbformat.read(ROOT / "docs/scattering.ipynb", as_version=4)
    check = """
formulas = {
    "model.u0": "3*eV*exp(-3*(x/angstrom - 1))",
    "model.u1": "u0 + 1*eV - 2.5*eV/(1 + exp(3*(x/angstrom - 1.8)))",
    "model.gamma": "0.6*eV/(1 + exp(4*(x/angstrom - 2)))^2",
    "model.tables": None,
}
written = holstein.run(pipeline, formulas)
for stage in "means", "final":
    np.testing.assert_allclose(*(r.table(stage)["mean"] for r in (result, written)), 0.01, 1e-4)
assert 0.6 < result.dataset("means").P1[-1] < 0.75
"""
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.execute(notebook, timeout=600)
    assert not any("Warning" in str(cell.get("outputs")) for cell in notebook.cells)


def test_a_kernel_shows_a_bar_and_survives_an_interrupt(with_trajectories):
    with_trajectories["stages"]["sse"]["trajectories"] = 20_000_000
    bars = []
    with run_kernel() as client:

        def interrupt_at_the_second_bar(message):
            page = message["content"].get("data", {}).get("text/html", "")
            if "<progress" in page and "sse" in page:
                bars.append(page)
                if len(bars) == 2:
                    client.parent.interrupt_kernel()

        code = f"import holstein; p = {with_trajectories}; holstein.run(p, threads=1)"
        reply = client.execute_interactive(
            code, output_hook=interrupt_at_the_second_bar, timeout=180
        )
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        reply = client.execute_interactive("holstein.run(p, only='qme')", timeout=180)
        assert reply["content"]["status"] == "ok"
