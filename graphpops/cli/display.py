"""Progress on standard error, and short tables on standard output."""

import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from graphpops._progress import listening

_QUIET_START, _LOG_INTERVAL = 1.0, 10.0  # seconds


class _Status:
    """Words for a stage of work, with its rate and the time left."""

    def __init__(self) -> None:
        self.stage, self._since, self._first = "", 0.0, 0

    def update(self, stage: str, done: int, total: int | None) -> str:
        now = time.monotonic()
        if stage != self.stage:
            self.stage, self._since, self._first = stage, now, done
        if not total or done <= self._first or now <= self._since:
            return stage
        rate = (done - self._first) / (now - self._since)
        left = timedelta(seconds=round(max(total - done, 0) / rate))
        return f"{stage}: {done:,} of {max(total, done):,}, {rate:,.0f} molecules/s, {left} left"


@contextmanager
def progress(live: bool = True) -> Iterator[None]:
    """A spinner on a terminal; in a log, a line for each stage and every so often within one."""
    status = _Status()
    if live and sys.stderr.isatty():
        from rich.console import Console

        with (
            Console(stderr=True).status("Starting") as spinner,
            listening(lambda *state: spinner.update(status.update(*state))),
        ):
            yield
        return
    started = logged_at = time.monotonic()
    logged_stage = ""

    def log(stage: str, done: int, total: int | None) -> None:
        nonlocal logged_at, logged_stage
        text, now = status.update(stage, done, total), time.monotonic()
        if now - started > _QUIET_START and (stage != logged_stage or now - logged_at > _LOG_INTERVAL):
            print(text, file=sys.stderr, flush=True)
            logged_at, logged_stage = now, stage

    with listening(log):
        yield


def print_table(lines: Iterable[tuple[str, str]]) -> None:
    lines = list(lines)
    width = max(len(label) for label, _ in lines)
    for label, value in lines:
        print(f"  {label:{width}}  {value}")


def report_statuses(statuses: Counter[str]) -> None:
    if statuses["invalid"] or statuses["outside_domain"]:
        print(
            f"Of {statuses.total():,} rows, {statuses['invalid']:,} are invalid and {statuses['outside_domain']:,} are "
            "outside the model's domain. The message column says why.",
            file=sys.stderr,
        )
