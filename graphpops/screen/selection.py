"""Which molecules surely pass, and which are the best."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from graphpops._errors import InputError, require_choice

RANKINGS = ("prediction", "bound", "uncertainty")


@dataclass(frozen=True)
class Selection:
    below: float | None = None
    above: float | None = None
    top: int | None = None
    rank_by: str = "prediction"
    highest: bool = False

    def __post_init__(self) -> None:
        require_choice("The ranking", self.rank_by, RANKINGS)
        if self.below is not None and (self.above is not None or self.highest):
            raise InputError("--below looks for low values, so it does not go with --above or --highest.")
        if any(limit is not None and not math.isfinite(limit) for limit in (self.below, self.above)):
            raise InputError("The threshold must be a finite number.")
        if self.top is not None and self.top < 1:
            raise InputError(f"--top must be at least 1; got {self.top}.")
        if self.top is None and (self.rank_by != "prediction" or self.highest):
            raise InputError("--rank-by and --highest say what --top keeps, so they need --top.")

    @property
    def has_threshold(self) -> bool:
        return self.below is not None or self.above is not None

    @property
    def wants_high(self) -> bool:
        return self.highest or self.above is not None

    def verdicts(self, results: pd.DataFrame) -> list[str]:
        """By the interval. Outside the domain it is not to be trusted, so nothing there is sure."""
        limit, status = self.above if self.below is None else self.below, results["status"]
        under, over = results["upper"] < limit, results["lower"] > limit
        passes, fails = (over, under) if self.wants_high else (under, over)
        cases = [status == "invalid", status != "ok", passes, fails]
        return list(np.select(cases, ["", "perhaps", "pass", "fail"], "perhaps").tolist())

    def kept(self, table: pa.Table) -> pa.Table:
        """All rows, or the `top` valid ones, best first and in their order where they tie."""
        if self.top is None:
            return table
        status = table["status"].to_numpy()
        column = {"prediction": "prediction", "bound": "lower" if self.wants_high else "upper", "uncertainty": "std"}
        values = table[column[self.rank_by]].to_numpy()
        descending = self.wants_high or self.rank_by == "uncertainty"
        untrusted = (status != "ok") & (self.rank_by == "bound")
        order = np.lexsort((-values if descending else values, untrusted))
        return table.take(order[status[order] != "invalid"][: self.top])
