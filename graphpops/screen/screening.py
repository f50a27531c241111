"""A whole screen: stream the libraries, keep each finished part, then write the output in order."""

import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from graphpops._errors import InputError
from graphpops._files import PathLike, refuse_to_overwrite
from graphpops._progress import announce
from graphpops._version import __version__
from graphpops.model.file import load_model, model_digest, model_path
from graphpops.model.predictor import RESULT_COLUMNS
from graphpops.molecules.workers import worker_count
from graphpops.screen.checkpoint import Checkpoint, content_digest
from graphpops.screen.pools import Pool, local_pool
from graphpops.screen.selection import Selection
from graphpops.screen.worker import Job, Task
from graphpops.tables.reading import ReadOptions, open_source
from graphpops.tables.results import ResultLayout
from graphpops.tables.table import Source
from graphpops.tables.writing import output_format, write_tables

if TYPE_CHECKING:
    from graphpops.model.estimator import GraphletPOPS

CHUNK_ROWS = 4_000


@dataclass(frozen=True)
class ScreenSummary:
    """Counts over the whole library, whatever `top` kept. Verdicts are 0 without a threshold."""

    n_molecules: int
    n_invalid: int
    n_outside_domain: int
    n_pass: int
    n_perhaps: int
    n_fail: int
    n_resumed: int  # done by an earlier run


def screen_library(
    model: "GraphletPOPS | PathLike",
    library: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    below: float | None = None,
    above: float | None = None,
    top: int | None = None,
    rank_by: str = "prediction",
    highest: bool = False,
    confidence: float = 0.95,
    smiles_column: str | None = None,
    encoding: str | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float = 30.0,
    restart: bool = False,
) -> ScreenSummary:
    """Predict every molecule of one or more files into `output`, in memory that does not grow with them.

    The arguments are those of `graphpops screen`. Called again after it was killed, it resumes.
    """
    below, above = (None if limit is None else float(limit) for limit in (below, above))
    selection = Selection(below, above, top, rank_by, highest)
    paths = [library] if isinstance(library, str | os.PathLike) else list(library)
    if not paths or not 0 < timeout < 1e6:
        raise InputError("The timeout must be a positive number of seconds." if paths else "No library was given.")
    output_format(output)
    if isinstance(model, str | os.PathLike):
        refuse_to_overwrite(output, [model_path(model)])
        fitted = load_model(model)
    else:
        fitted = model._fitted().model
    fitted.check_level(confidence)

    with ExitStack() as stack:
        sources = [stack.enter_context(open_source(path, ReadOptions(smiles_column, encoding))) for path in paths]
        files = [file for source in sources for file in source.files]
        refuse_to_overwrite(output, files)
        layout = ResultLayout.of(sources, (*RESULT_COLUMNS, "verdict") if selection.has_threshold else RESULT_COLUMNS)
        pool = stack.enter_context(_pool(Job(fitted, layout, selection, confidence, timeout), scheduler, n_jobs))
        fingerprints = {
            "the model": model_digest(fitted),
            "the input": content_digest(files),
            "the options": repr((selection, confidence, smiles_column, encoding, layout.schema.names, CHUNK_ROWS)),
            "the software": f"graphpops {__version__}, rdkit {version('rdkit')}",
        }
        checkpoint = Checkpoint(Path(output), fingerprints, restart)
        n_parts, n_resumed = _compute_parts(sources, pool, checkpoint)

    announce("Writing the output")
    tally: Counter[str] = Counter()
    write_tables(
        output, layout.schema, _output_tables(checkpoint, n_parts, layout, selection, tally), checkpoint.folder
    )
    checkpoint.remove()
    counts = {f"n_{name}": tally[name] for name in ("invalid", "outside_domain", "pass", "perhaps", "fail")}
    return ScreenSummary(tally["ok"] + tally["invalid"] + tally["outside_domain"], **counts, n_resumed=n_resumed)


def _pool(job: Job, scheduler: str | None, n_jobs: int | None) -> AbstractContextManager[Pool]:
    if scheduler is None:
        return local_pool(job, worker_count(n_jobs))
    from graphpops.screen.cluster import dask_pool

    return dask_pool(job, scheduler)


def _compute_parts(sources: list[Source], pool: Pool, checkpoint: Checkpoint) -> tuple[int, int]:
    """Return the number of parts, and of the rows that an earlier run had done."""
    total = sum(source.n_rows for source in sources)
    running: deque[tuple[int, int, Any]] = deque()
    n_parts = n_resumed = n_done = 0

    def finish_oldest() -> None:
        nonlocal n_done
        index, n_rows, future = running.popleft()
        checkpoint.write(index, future.result())
        n_done += n_rows
        announce("Screening", n_resumed + n_done, total)

    for source in sources:
        for chunk in source.chunks(CHUNK_ROWS):
            if checkpoint.has(n_parts):
                n_resumed += len(chunk)
            else:
                running.append((n_parts, len(chunk), pool.submit(Task(chunk, source.smiles_column))))
                while len(running) > 2 * pool.size():  # this bound is what keeps memory flat
                    finish_oldest()
            n_parts += 1
    while running:
        finish_oldest()
    return n_parts, n_resumed


def _output_tables(
    checkpoint: Checkpoint, n_parts: int, layout: ResultLayout, selection: Selection, tally: Counter[str]
) -> Iterator[pa.Table]:
    best = layout.schema.empty_table()
    for index in range(n_parts):
        part = checkpoint.read(index)
        tally.update(part.tally)
        if selection.top is None:
            yield part.table
            continue
        best = pa.concat_tables([best, part.table])
        if len(best) > 2 * selection.top:
            best = selection.kept(best)
    if selection.top is not None:
        yield selection.kept(best)
