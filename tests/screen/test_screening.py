import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pytest

from graphpops import InputError, screen_library
from graphpops.model.predictor import RESULT_COLUMNS
from graphpops.screen import screening
from graphpops.screen.selection import Selection
from graphpops.screen.supervisor import FATAL, Supervisor
from graphpops.screen.worker import Job, Task
from graphpops.tables.results import ResultLayout
from graphpops.tables.table import Chunk, Source, text_schema


class Fatal:
    """Calls `action` in the worker that receives it, as a molecule that RDKit cannot survive would."""

    def __init__(self, action, argument):
        self.call = action, (argument,)

    def __reduce__(self):
        return self.call


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def parts(folder):
    return list(folder.glob("*.partial/part-*"))


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def library(qm9, tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "library.csv"
    qm9[["mol_id", "smiles"]][::3].to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def unbroken(model, library):
    screen_library(model, library, library.with_name("unbroken.csv"), below=-1800, n_jobs=1)
    return library.with_name("unbroken.csv").read_bytes()


@pytest.fixture
def small(strangers, tmp_path, monkeypatch):
    monkeypatch.setattr(screening, "CHUNK_ROWS", 37)
    smiles = [*strangers.smiles[:300], "C1CC", "C" * 40, "CCS"]
    (tmp_path / "small.smi").write_text("\n".join(smiles))
    return tmp_path / "small.smi", smiles


def test_many_files_stream_in_order_and_verdicts_follow_the_intervals(model, small, tmp_path):
    pd.DataFrame({"SMILES": ["CCO"], "price": [3]}).to_parquet(tmp_path / "more.parquet")
    summary = screen_library(
        model, [small[0], tmp_path / "more.parquet"], tmp_path / "out.parquet", above=-1750, n_jobs=2
    )
    frame, expected = pd.read_parquet(tmp_path / "out.parquet"), model.predict_frame([*small[1], "CCO"])
    pd.testing.assert_frame_equal(frame[list(expected)], expected, check_exact=True)
    assert frame.smiles.tolist() == [*small[1], "CCO"] and frame.price.iloc[-1] == 3
    trusted = frame.status == "ok"
    assert (frame.verdict == "pass").equals(trusted & (frame.lower > -1750))
    assert (frame.verdict == "fail").equals(trusted & (frame.upper < -1750))
    assert frame.verdict[-4:-1].tolist() == ["", "perhaps", "perhaps"]
    assert (summary.n_molecules, summary.n_invalid, summary.n_pass) == (304, 1, (frame.verdict == "pass").sum())
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize(
    ("options", "column", "ascending"),
    [
        ([], "prediction", True),
        (["--highest"], "prediction", False),
        (["--rank-by", "bound", "--below", 0], "upper", True),
        (["--rank-by", "uncertainty"], "std", False),
    ],
)
def test_top_keeps_what_a_full_sort_would(cli, model, model_file, small, options, column, ascending):
    assert cli("screen", model_file, small[0], "-o", "top.csv", "--top", 20, "-j", 1, *options).status == 0
    everything = model.predict_frame(small[1]).assign(smiles=small[1])
    everything = everything[everything.status == "ok"] if column == "upper" else everything
    assert (
        pd.read_csv("top.csv").smiles.tolist()
        == everything.sort_values(column, ascending=ascending).smiles[:20].tolist()
    )


def test_a_killed_screen_resumes_to_the_same_bytes_unless_something_changed(model_file, library, unbroken, tmp_path):
    output = tmp_path / "out.csv"
    process = subprocess.Popen(
        [sys.executable, "-m", "graphpops", "screen", model_file, library, "-o", output, "--below", "-1800", "-j", "2"]
    )
    wait_for(lambda: len(parts(tmp_path)) >= 2)
    workers = psutil.Process(process.pid).children()
    process.kill(), process.wait()
    assert not output.exists() and len(workers) == 2
    wait_for(lambda: not any(map(is_running, workers)))

    (tmp_path / "edited.csv").write_bytes(library.read_bytes().replace(b"gdb_4,", b"gdb_5,"))
    other = Path(__file__).parents[1] / "model/fixtures/format-1.gpops"
    for model, source, below, changed in [
        (other, library, -1800.0, "the model"),
        (model_file, tmp_path / "edited.csv", -1800.0, "the input"),
        (model_file, library, 0, "the options"),
    ]:
        with pytest.raises(InputError, match=f"but {changed} changed"):
            screen_library(model, source, output, below=below)
    assert screen_library(model_file, library, output, below=-1800).n_resumed >= 2 * screening.CHUNK_ROWS
    assert output.read_bytes() == unbroken


def test_restart_discards_an_unfinished_screen(model, small, tmp_path):
    (tmp_path / "out.csv.partial").mkdir()
    for name in ("job.json", "part-00000000.arrow"):
        (tmp_path / "out.csv.partial" / name).write_text("{}")
    assert screen_library(model, small[0], tmp_path / "out.csv", restart=True, n_jobs=1).n_resumed == 0


def test_a_worker_killed_from_outside_costs_no_row(model, library, unbroken, tmp_path):
    killed = []

    def kill_one():
        wait_for(lambda: parts(tmp_path))
        killed.append(
            next(child for child in psutil.Process().children() if "screen.worker" in " ".join(child.cmdline()))
        )
        killed[0].kill()

    killer = threading.Thread(target=kill_one)
    killer.start()
    screen_library(model, library, tmp_path / "out.csv", below=-1800, n_jobs=2)
    killer.join()
    assert killed and (tmp_path / "out.csv").read_bytes() == unbroken


@pytest.mark.parametrize("fatal", [Fatal(os._exit, 9), Fatal(time.sleep, 600)], ids=["crash", "stall"])
def test_a_molecule_that_crashes_or_stalls_a_worker_is_one_invalid_row(model, fatal):
    schema = text_schema(["smiles"])
    layout = ResultLayout.of([Source("test", schema, "smiles", iter, 3)], RESULT_COLUMNS)
    supervisor = Supervisor(Job(model._predictor.model, layout, Selection(), 0.95, timeout=2.0))
    chunk = Chunk(pa.table({"smiles": ["CCO", "fatal", "CCN"]}), ["CCO", fatal, "CCN"], range(3))
    try:
        table = supervisor.run(Task(chunk, "smiles")).table
    finally:
        supervisor.release()
    assert table["message"].to_pylist() == ["", FATAL, ""]
    assert np.array_equal(table["prediction"].to_numpy()[[0, 2]], model.predict(["CCO", "CCN"]))


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_script_without_a_main_guard_works_under_any_start_method(model_file, library, unbroken, tmp_path, method):
    (tmp_path / "script.py").write_text(
        f"import multiprocessing, sys, graphpops\nmultiprocessing.set_start_method({method!r})\n"
        "graphpops.screen_library(*sys.argv[1:], below=-1800, n_jobs=2)\n"
    )
    subprocess.run([sys.executable, tmp_path / "script.py", model_file, library, tmp_path / "out.csv"], check=True)
    assert (tmp_path / "out.csv").read_bytes() == unbroken


def test_dask_gives_the_same_bytes_though_a_worker_is_killed(model, library, unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim, done_at_the_kill = psutil.Process(cluster.workers[0].pid), []

        def kill():
            wait_for(lambda: parts(tmp_path))
            victim.kill()
            done_at_the_kill.append(len(parts(tmp_path)))

        killer = threading.Thread(target=kill)
        killer.start()
        screen_library(model, library, tmp_path / "out.csv", below=-1800, scheduler=cluster.scheduler_address)
        killer.join()
    assert done_at_the_kill[0] < 10 and (tmp_path / "out.csv").read_bytes() == unbroken
