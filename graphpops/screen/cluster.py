"""Screening on Dask. Each Dask thread supervises a worker process, as a local thread does."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from graphpops._errors import InputError
from graphpops.screen.pools import Pool
from graphpops.screen.supervisor import Crew
from graphpops.screen.worker import Job, Part, Task

try:
    import distributed
except ImportError:
    raise InputError("--scheduler needs the 'dask' extra of graphpops: pip install 'dask[distributed]'") from None

_RETRIES = 3


class JobPlugin(distributed.WorkerPlugin):
    """The scheduler hands a plugin once to every worker, also to those that join or restart later."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def setup(self, worker: Any) -> None:
        self.crew = Crew(self.job)

    def teardown(self, worker: Any) -> None:
        self.crew.close()


def _run(plugin: str, task: Task) -> Part:
    crew: Crew = distributed.get_worker().plugins[plugin].crew
    return crew.run(task)


@contextmanager
def dask_pool(job: Job, address: str) -> Iterator[Pool]:
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    name = f"graphpops-{uuid.uuid4().hex}"
    with client:
        client.register_plugin(JobPlugin(job), name=name)
        try:
            yield Pool(
                lambda task: client.submit(_run, name, task, pure=False, retries=_RETRIES),
                lambda: max(sum(client.nthreads().values()), 1),
            )
        finally:
            client.unregister_worker_plugin(name)
