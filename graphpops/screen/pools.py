"""Where tasks run: on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from graphpops.screen.supervisor import Crew
from graphpops.screen.worker import Job, Task


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Task], Any]  # gives a future of a Part
    size: Callable[[], int]  # how many tasks can run at once


@contextmanager
def local_pool(job: Job, n_workers: int) -> Iterator[Pool]:
    """Each thread only waits for its worker process."""
    crew, threads = Crew(job), ThreadPoolExecutor(n_workers)
    try:
        yield Pool(lambda task: threads.submit(crew.run, task), lambda: n_workers)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        crew.close()
        threads.shutdown()
        crew.release()
