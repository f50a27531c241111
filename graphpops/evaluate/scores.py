"""All the metrics of a table of results."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from graphpops._arrays import Floats
from graphpops.evaluate import metrics


@dataclass(frozen=True)
class Scores:
    mae: float
    rmse: float
    r2: float
    coverage: float
    mean_width: float
    interval_score: float
    envelope_violation: float
    spearman: float
    n_outside_domain: int
    confidence: float

    @classmethod
    def of(cls, y: Floats, results: pd.DataFrame, confidence: float) -> "Scores":
        prediction, lower, upper = results["prediction"], results["lower"], results["upper"]
        return cls(
            mae=metrics.mae(y, prediction),
            rmse=metrics.rmse(y, prediction),
            r2=metrics.r2(y, prediction),
            coverage=metrics.coverage(y, lower, upper),
            mean_width=metrics.mean_width(lower, upper),
            interval_score=metrics.interval_score(y, lower, upper, confidence),
            envelope_violation=1 - metrics.coverage(y, results["envelope_min"], results["envelope_max"]),
            spearman=metrics.spearman(results["std"], abs(y - prediction)),
            n_outside_domain=int((results["status"] == "outside_domain").sum()),
            confidence=confidence,
        )

    def lines(self, unit: str) -> list[tuple[str, str]]:
        """Labels and values, for people."""
        level = f"{100 * self.confidence:g}%"
        listed = [
            ("mean absolute error", self.mae, "{:.4g} " + unit.replace("{", "{{").replace("}", "}}")),
            ("root mean squared error", self.rmse, "{:.4g}"),
            ("R2", self.r2, "{:.4f}"),
            (f"inside the {level} interval", self.coverage, "{:.1%}"),
            ("mean width of the interval", self.mean_width, "{:.4g}"),
            ("outside the envelope", self.envelope_violation, "{:.2%}"),
            ("rank correlation of std and error", self.spearman, "{:.2f}"),
            ("outside the domain", self.n_outside_domain, "{:,}"),
        ]
        return [(label, "n/a" if math.isnan(value) else form.format(value).strip()) for label, value, form in listed]


def as_json(record: Mapping[str, object]) -> str:
    """Strict JSON, where an undefined metric is null."""
    defined = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in record.items()
    }
    return json.dumps(defined, indent=2) + "\n"
