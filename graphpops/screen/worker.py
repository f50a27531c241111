"""The program of a worker process: pickled chunks on standard input, pickled results on standard output."""

import faulthandler
import os
import pickle
import signal
import sys
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa

from graphpops.model.fitted import FittedModel
from graphpops.model.predictor import Predictor
from graphpops.screen.selection import Selection
from graphpops.tables.results import ResultLayout
from graphpops.tables.table import Chunk

READY = "ready"


@dataclass(frozen=True)
class Job:
    """What a worker gets once."""

    model: FittedModel
    layout: ResultLayout
    selection: Selection
    confidence: float
    timeout: float


@dataclass(frozen=True)
class Task:
    chunk: Chunk
    smiles_column: str | None


@dataclass(frozen=True)
class Part:
    """The output rows of a task, and how many of its molecules have each status and verdict."""

    table: pa.Table
    tally: Counter[str]


def process(job: Job, predictor: Predictor, task: Task) -> Part:
    results = predictor.frame(task.chunk.molecules, job.confidence, n_jobs=1)
    tally = Counter(results["status"].tolist())
    if job.selection.has_threshold:
        results["verdict"] = verdicts = job.selection.verdicts(results)
        tally.update(filter(None, verdicts))
    return Part(job.selection.kept(job.layout.table(task.chunk, task.smiles_column, results)), tally)


def serve() -> None:
    """Work until standard input closes, which it does however the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints gets among the replies
    job: Job = pickle.load(requests)
    predictor = Predictor(job.model)
    predictor.frame(["C"], job.confidence, n_jobs=1)  # compiles the kernels before any clock runs
    reply: object = READY
    while True:
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
        if not requests.peek(1):  # type: ignore[union-attr]
            return
        # The parent ends a stalled worker. This ends one whose parent is gone, even inside RDKit.
        faulthandler.dump_traceback_later(2 * job.timeout, exit=True)
        reply = process(job, predictor, pickle.load(requests))
        faulthandler.cancel_dump_traceback_later()
