import os
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_results(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [
        output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert any("<table" in html for html in shown)
    assert any("data:image/png" in html for html in shown) or "screening" in path.stem


def test_the_potentials_script_takes_fitsnaps_arrays(tmp_path):
    random = np.random.default_rng(0)
    X = random.normal(size=(1500, 8)) * np.geomspace(1e-3, 1e2, 8)
    arrays = {"Descriptors": X, "Truth-Ref": X.sum(axis=1) + np.sin(X[:, -1]), "Weights": random.uniform(1, 2, 1500)}
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    command = [sys.executable, EXAMPLES / "paper/potentials.py", tmp_path, "--small", "-o", tmp_path]
    ratio = subprocess.check_output(command, text=True).split("MAE of lstsq ")[1].split()[0]
    assert float(ratio) == pytest.approx(1, abs=0.01) and (tmp_path / "potentials.png").exists()
