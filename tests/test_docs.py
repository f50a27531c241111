"""Every `sh` and `python` block of the manual runs, a page at a time, with QM9 cut to a sample.

The README's two set-up commands are run by .ci/run.
"""

import doctest
import importlib
import importlib.util
import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL_QM9 = """
import graphpops.datasets as datasets
whole = datasets._qm9_csv
datasets._qm9_csv = lambda: b"".join(whole().splitlines(keepends=True)[::150])
"""


def blocks(page):
    found = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if "-m venv" not in code]


def write_structures(folder):
    """Rattled bcc cells in the format of the NbMoTaW files. Springs to the lattice sites give the forces."""
    random = np.random.default_rng(0)
    folder.mkdir()
    lattice = np.array([[x + c, y + c, z + c] for x in (0, 1) for y in (0, 1) for z in (0, 1) for c in (0, 0.5)]) / 2
    cell = 6.4 * np.linalg.qr(random.normal(size=(3, 3)))[0]
    cell *= np.sign(np.linalg.det(cell))
    for name, elements in {"W_test": ["W"], "alloy": ["Nb", "Mo", "Ta", "W"]}.items():
        entries = []
        for shifts in random.normal(0, 0.01, (15, 16, 3)):
            sites = [{"species": [{"element": random.choice(elements)}], "abc": list(at)} for at in lattice + shifts]
            structure = {"lattice": {"matrix": cell.tolist()}, "sites": sites}
            entries.append({"structure": structure, "outputs": {"forces": (-10 * shifts @ cell).tolist()}})
        (folder / f"{name}.json").write_text(json.dumps(entries))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_the_commands_and_snippets_of_a_page_run(page, tmp_path, tmp_path_factory, model_file, sample):
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text(SMALL_QM9)
    environment = os.environ | {"PYTHONPATH": str(site), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for folder in ("examples", "benchmarks"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    # What the README's first command leaves behind.
    sample[::3].to_csv(tmp_path / "qm9.csv", index=False)
    (tmp_path / "qm9-graphpops").mkdir()
    (tmp_path / "qm9-graphpops/model.gpops").write_bytes(model_file.read_bytes())
    write_structures(tmp_path / "nbmotaw")

    runnable = [
        (language, code)
        for language, code in blocks(page)
        if all(
            importlib.util.find_spec(extra)
            for word, extra in [("molfeat", "molfeat"), ("potentials", "lammps")]
            if word in code
        )
    ]
    shell, python = ("\n".join(code for language, code in runnable if language == kind) for kind in ("sh", "python"))
    for command in (
        ["bash", "-eo", "pipefail", "-c", shell.replace("8786", str(free_port()))],
        [sys.executable, "-c", python],
    ):
        with subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True) as process:
            try:
                assert process.wait(400) == 0
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
    if len(runnable) < len(blocks(page)):
        pytest.skip("ran all but the blocks that need molfeat or LAMMPS, which is not installed")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("module", ["graphlets.featurizer", "pops.regressor", "model.estimator"])
def test_the_example_in_a_docstring_holds(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"graphpops.{module}"))
    assert attempted > 0 and failed == 0
