"""The manual's notebook runs in a real kernel, and is stored without its results."""

import os
import sys

import nbformat
from nbclient import NotebookClient


def test_the_notebook_runs_and_shows_its_results(repository, tmp_path, monkeypatch):
    notebook = nbformat.read(repository / "docs" / "notebook.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)

    # The kernel is "python", which must be this environment's.
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    folder = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(notebook, timeout=300, startup_timeout=300, resources=folder).execute()

    outputs = [output for cell in cells for output in cell.outputs]
    assert [output for output in outputs if output.get("name") == "stderr"] == []
    shown = {kind for output in outputs for kind in output.get("data", {})}
    assert {"text/html", "application/vnd.plotly.v1+json"} <= shown
    assert (tmp_path / "tube.html").exists()
