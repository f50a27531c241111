"""What the paper's experiments share: options, the error histogram and the count of violations."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from graphpops import POPSRegressor

BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#e69f00", "#009e73", "#cc79a7"


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), help="folder for the figure")
    parser.add_argument("--small", action="store_true", help="a quick run, to see that it works")
    return parser


def paper_box() -> POPSRegressor:
    """The paper's hypercube: Euclidean axes, and bounds from samples."""
    return POPSRegressor(metric="euclidean", bounds="sampled", epistemic=False)


def paper_ensemble() -> POPSRegressor:
    return POPSRegressor(posterior="ensemble", epistemic=False)


@dataclass(frozen=True)
class Trial:
    """A fitted posterior on held-out rows."""

    errors: np.ndarray
    sampled_errors: np.ndarray
    widths: np.ndarray
    violation: float

    @classmethod
    def of(cls, model: POPSRegressor, X: Any, y: np.ndarray, tolerance: float = 0.0) -> "Trial":
        mean, upper, lower = model.predict(X, return_bounds=True)
        sampled = np.abs(X @ (model.sample_coefficients(200) - model.coef_).T)
        outside = (y > upper + tolerance) | (y < lower - tolerance)
        return cls(np.abs(y - mean), sampled.ravel(), upper - lower, float(outside.mean()))

    def __str__(self) -> str:
        mae = self.errors.mean()
        return (
            f"MAE {mae:.4g}, sampled MAE / MAE {self.sampled_errors.mean() / mae:.2f}, "
            f"outside {self.violation:.3%}, median width / MAE {np.median(self.widths) / mae:.1f}"
        )


def histogram(axes: Axes, trials: dict[str, Trial], unit: str = "") -> None:
    observed = next(iter(trials.values())).errors
    edges = np.linspace(0, 1.5 * np.quantile(observed, 0.9995), 40)
    series = {"observed": observed} | {name: trial.sampled_errors for name, trial in trials.items()}
    for (name, values), colour in zip(series.items(), ["black", GREEN, BLUE, ORANGE], strict=False):
        axes.stairs(np.histogram(values, edges)[0] / len(values), edges, label=name, color=colour, linewidth=1.5)
    axes.set(yscale="log", xlabel="absolute error" + (f" ({unit})" if unit else ""), ylabel="share of errors")
    axes.legend(frameon=False)


def violation_curves(axes: Axes, curves: dict[str, dict[float, float]]) -> None:
    """Print and draw each curve of violations by rows per column."""
    for (name, curve), colour in zip(curves.items(), [GREEN, BLUE, ORANGE, PURPLE], strict=False):
        print(
            f"  outside the envelope, {name}: " + ", ".join(f"{share:.2%} at N/P {n:.3g}" for n, share in curve.items())
        )
        axes.plot(list(curve), 100 * np.array(list(curve.values())), "o-", label=name, color=colour, clip_on=False)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xscale="log", xlabel="N / P", ylabel="held-out points outside the envelope (%)", ylim=(0, None))
    axes.set_xticks([2, 5, 10, 20, 50, 100, 200, 500], ["2", "5", "10", "20", "50", "100", "200", "500"])
    axes.xaxis.set_minor_formatter("")
    axes.set_xlim(1.5, 1.3 * max(max(curve) for curve in curves.values()) + 1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(frameon=False)


def violations_by_size(
    X: Any, y: np.ndarray, test: tuple[Any, np.ndarray], ratios: list[float], tolerance: float = 0.0
) -> dict[str, dict[float, float]]:
    """Fit both boxes to ever more of the rows."""
    order = np.random.default_rng(0).permutation(len(y))
    parts = {min(ratio, len(y) / X.shape[1]): order[: round(ratio * X.shape[1])] for ratio in ratios}
    return {
        name: {
            ratio: Trial.of(model.fit(X[rows], y[rows]), *test, tolerance).violation for ratio, rows in parts.items()
        }
        for name, model in (("paper's box", paper_box()), ("default box", POPSRegressor()))
    }


def new_figure(n_rows: int, n_columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2 * n_columns, 3.6 * n_rows), layout="constrained")
    return figure, figure.subplots(n_rows, n_columns)


def save(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110)
    print(f"Wrote {folder / name}.png")
