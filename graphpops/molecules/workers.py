"""Whatever the user passes as molecules, parsed in batches on several cores."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import joblib

from graphpops._errors import InputError
from graphpops._progress import announce
from graphpops.molecules.batch import MoleculeBatch, read_batch

BATCH_SIZE = 2_000
_WORTH_PROCESSES = 20_000  # molecules; fewer are parsed before a worker has started
_MOST_PARSERS = 8  # by default; the one process that counts graphlets cannot keep up with more


def as_list(molecules: Any) -> list[object]:
    """A list of molecules from one molecule, an iterable, or a table of one column."""
    lone = isinstance(molecules, str | bytes) or hasattr(molecules, "nodes")
    if lone or (not isinstance(molecules, Iterable) and not hasattr(molecules, "__array__")):
        return [molecules]
    shape = getattr(molecules, "shape", None)
    if shape is not None and len(shape) != 1:
        if len(shape) == 0:
            return [molecules.item()]
        if shape[1:] != (1,):
            raise InputError(f"Expected one column of molecules, got shape {shape}. Pass the SMILES column alone.")
        molecules = molecules.iloc[:, 0] if hasattr(molecules, "iloc") else molecules[:, 0]
    return list(molecules.tolist() if hasattr(molecules, "tolist") else molecules)


def worker_count(n_jobs: int | None) -> int:
    """None means every core, as -1 does."""
    if n_jobs == 0:
        raise InputError("The number of workers cannot be 0. Use 1 for a single core.")
    return int(joblib.effective_n_jobs(-1 if n_jobs is None else n_jobs))


def read_batches(molecules: Sequence[object], n_jobs: int | None) -> Iterator[MoleculeBatch]:
    """At least one batch, in input order. The batches do not depend on `n_jobs`."""
    starts = range(0, max(len(molecules), 1), BATCH_SIZE)
    chunks = (molecules[start : start + BATCH_SIZE] for start in starts)
    workers = min(worker_count(n_jobs), _MOST_PARSERS) if n_jobs is None else worker_count(n_jobs)
    if workers == 1 or len(molecules) < _WORTH_PROCESSES:
        batches: Iterable[MoleculeBatch] = map(read_batch, chunks)
    else:
        batches = joblib.Parallel(workers, return_as="generator", batch_size=1)(
            joblib.delayed(read_batch)(chunk) for chunk in chunks
        )
    for index, batch in enumerate(batches):
        announce("Reading molecules", starts[index] + len(batch), len(molecules))
        yield batch
