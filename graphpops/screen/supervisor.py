"""One worker process, kept alive: a molecule that crashes or stalls it becomes one invalid row.

The worker is a fresh interpreter rather than a multiprocessing child. So it behaves alike under spawn
and fork, in notebooks and inside a Dask worker, and scripts need no `__main__` guard.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from graphpops.molecules.parsing import Unreadable
from graphpops.screen.worker import READY, Job, Part, Task

FATAL = "this molecule crashed or stalled the worker process"
_PIECES = 16
_STARTS = 3
_START_TIMEOUT = 600.0  # seconds; the first start compiles the kernels
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from graphpops.screen.worker import serve; serve()"


class Supervisor:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._process: Any = None
        self._resources = ExitStack()
        self._closed = False
        self._last_words = ""

    def run(self, task: Task) -> Part:
        """A failed chunk is tried again in pieces, so a worker that is killed from outside costs no row."""
        if part := self._attempt(task):
            return part
        n_rows = len(task.chunk)
        if n_rows > 1:
            step = -(-n_rows // _PIECES)
            parts = [self.run(replace(task, chunk=task.chunk.slice(at, at + step))) for at in range(0, n_rows, step)]
            table = self._job.selection.kept(pa.concat_tables([part.table for part in parts]))
            return Part(table, sum((part.tally for part in parts), Counter()))
        harmless = replace(task, chunk=replace(task.chunk, molecules=[Unreadable(FATAL)]))
        if part := self._attempt(task) or self._attempt(harmless) or self._attempt(harmless):
            return part
        raise ChildProcessError(f"The worker process fails on any input: {self._last_words}")

    def close(self) -> None:
        """Safe to call from another thread while `run` waits, which then raises."""
        self._closed = True
        if process := self._process:
            process.kill()
            process.wait()

    def release(self) -> None:
        """Close, once no thread is in `run`."""
        self.close()
        self._stop()

    def _attempt(self, task: Task) -> Any:
        for _ in range(_STARTS):
            if self._closed:
                raise ChildProcessError("The screen was stopped")
            if self._process is not None or self._start():
                return self._exchange(task, self._job.timeout)
        raise ChildProcessError(f"The worker process does not start: {self._last_words}")

    def _start(self) -> bool:
        self._errors = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._errors, env=os.environ | _ONE_THREAD)
        self._process = self._resources.enter_context(process)
        return bool(self._exchange(self._job, _START_TIMEOUT) == READY)

    def _exchange(self, request: object, timeout: float) -> Any:
        """The worker's reply, or None if it died or ran out of time."""
        watchdog = threading.Timer(timeout, self._process.kill)
        watchdog.start()
        try:
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._errors.seek(0)
            self._last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            self._stop()
            return None
        finally:
            watchdog.cancel()

    def _stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        with suppress(OSError):  # the pipe may hold bytes that the dead worker will never read
            self._resources.close()
        self._process = None


class Crew:
    """A supervisor for each thread that asks for one."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._by_thread: dict[int, Supervisor] = {}

    def run(self, task: Task) -> Part:
        return self._by_thread.setdefault(threading.get_ident(), Supervisor(self._job)).run(task)

    def close(self) -> None:
        for supervisor in list(self._by_thread.values()):
            supervisor.close()

    def release(self) -> None:
        for supervisor in list(self._by_thread.values()):
            supervisor.release()
