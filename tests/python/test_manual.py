import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda p: p.name)
def test_a_notebook_is_stored_without_output_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/formulas.md", "docs/images.md"]
)
def test_the_python_of_the_manual_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize(
    ("name", "value"),
    [("schwarz", 5.17168), ("bddc", 2.32116), ("deflation", 0.543909), ("in_time", 0.00885025)],
)
def test_a_script_of_the_gallery_confirms_its_value_and_draws(
    name, value, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/gallery" / f"{name}.py"))["plt"].close("all")
    printed = capsys.readouterr().out
    assert f" {value}\n" in printed and " agree: " in printed
    assert (tmp_path / f"{name}.png").stat().st_size > 5000


def test_the_topology_loop_stiffens_its_cantilever_and_draws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = runpy.run_path(str(ROOT / "docs/gallery/topology.py"))
    script["plt"].close("all")
    assert script["compliances"][-1] < script["compliances"][0] / 3
    assert script["density"].mean() == pytest.approx(0.4, abs=1e-3)
    assert (tmp_path / "topology.png").stat().st_size > 5000
