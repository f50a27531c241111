"""What only a process of its own can show: pipes, and refusals under a cap on memory and time."""

import gzip
import os
import subprocess
import sys
import zipfile

import pytest

resource = pytest.importorskip("resource")
PROGRAM = [sys.executable, "-m", "graphpops"]


def capped(*arguments, cwd, file_size=resource.RLIM_INFINITY):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (3 << 29, 3 << 29))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))

    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return subprocess.run(
        [*PROGRAM, *arguments], cwd=cwd, env=one_thread, preexec_fn=cap, capture_output=True, text=True
    )


@pytest.mark.parametrize("n_rows", [1, 5000])
def test_a_closed_pipe_ends_quietly(model_file, tmp_path, n_rows):
    (tmp_path / "in.smi").write_text("CCO\n" * n_rows)
    command = [*PROGRAM, "predict", model_file, tmp_path / "in.smi"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        process.stdout.close()
        assert [line for line in process.stderr if not line.startswith("Predicting")] == []
    assert process.returncode == 0


def test_a_full_disk_leaves_the_old_file(model_file, tmp_path):
    (tmp_path / "in.smi").write_text("CCO\n" * 30_000)
    (tmp_path / "out.csv").write_text("old")
    result = capped("predict", model_file, "in.smi", "-o", "out.csv", "-j", "1", cwd=tmp_path, file_size=2_000_000)
    assert result.returncode == 1 and result.stderr.endswith("Error: out.csv: File too large.\n")
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_an_endless_line_is_refused(model_file, tmp_path):
    (tmp_path / "in.smi.gz").write_bytes(gzip.compress(b"C" * (1 << 24)) * 256)
    result = capped("predict", model_file, "in.smi.gz", cwd=tmp_path)
    assert result.returncode == 2 and "limit of 1,000,000 characters" in result.stderr


def test_a_huge_molecule_is_one_invalid_row(model_file, tmp_path):
    (tmp_path / "in.smi").write_text(f"{'C' * 900_000}\n{'C(' * 9000}C{')' * 9000}\n{'c1ccccc1' * 400}\n{'C' * 5000}\n")
    rows = capped("predict", model_file, "in.smi", cwd=tmp_path).stdout.splitlines()[1:]
    assert ["limit" in row for row in rows] == [True, True, False, False]


def test_a_model_file_that_unpacks_too_far_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "big.gpops", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("zeros.npy", "w", force_zip64=True) as member,
    ):
        member.writelines([bytes(1 << 24)] * 129)
    result = capped("info", "big.gpops", cwd=tmp_path)
    assert result.returncode == 2 and "limit of 2 GiB" in result.stderr
