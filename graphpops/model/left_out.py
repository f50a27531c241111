"""Which rows cannot be trained on, and why."""

from collections import Counter
from collections.abc import Callable, Iterable

from graphpops._numbers import Numbers

INVALID = "invalid molecule"


def left_out_rows(problems: Iterable[int], targets: Numbers) -> dict[int, str]:
    reasons = {row: f"target {reason}" for row, reason in targets.reasons.items()} | dict.fromkeys(problems, INVALID)
    return dict(sorted(reasons.items()))


def describe_left_out(left_out: dict[int, str], n_rows: int, place: Callable[[int], str]) -> str:
    first = {reason: row for row, reason in reversed(left_out.items())}
    counts = Counter(left_out.values()).most_common()
    listed = "; ".join(f"{count:,} {reason} (first: {place(first[reason])})" for reason, count in counts)
    return f"{len(left_out):,} of {n_rows:,} rows are left out: {listed}."
