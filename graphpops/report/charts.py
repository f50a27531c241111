"""The report's charts, all of held-out molecules."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from graphpops._arrays import Floats
from graphpops.evaluate.holdout import Holdout, Labelled
from graphpops.explain.figures import BLUE, ORANGE, data_uri, drawing_style, rendered
from graphpops.explain.text import with_unit
from graphpops.molecules.batch import read_batch
from graphpops.pops.conformal import conformal_quantile, root_mean_square

_MOST_POINTS = 5_000
_SAMPLED_MOLECULES, _DRAWS = 1_000, 100
_LEVELS = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    picture: str


def charts(holdout: Holdout, data: Labelled, random: np.random.Generator) -> list[Chart]:
    rows = random.permutation(np.flatnonzero(holdout.test))
    if not len(rows):
        return []
    fit, results = holdout.predictor.model.fit, holdout.results.iloc[rows]
    true, predicted = holdout.y[rows], results["prediction"].to_numpy()
    errors = np.abs(true - predicted)
    sample = holdout.predictor.describe([read_batch([data.molecules[row] for row in rows[:_SAMPLED_MOLECULES]])])
    sampled = np.abs(fit.sample_errors(sample.X, random, _DRAWS)).ravel()
    scores = errors / results["std"].to_numpy() * root_mean_square(fit.scores)
    covered = np.array([np.mean(scores <= conformal_quantile(fit.scores, level)) for level in _LEVELS])
    shown = np.union1d(np.arange(min(len(rows), _MOST_POINTS)), np.argsort(errors)[-100:])
    ratio = sampled.mean() / max(errors.mean(), 1e-300)
    return [
        Chart(
            "Predicted against true",
            "Points on the line are predicted exactly."
            + (f" A sample of {_MOST_POINTS:,} is shown, with the worst." if len(rows) > _MOST_POINTS else ""),
            _picture(lambda axes: _parity(axes, true[shown], predicted[shown], data.unit)),
        ),
        Chart(
            "Observed and POPS-sampled errors",
            f"Draws from the raw POPS box give {ratio:.2g} times the observed mean error. "
            "The intervals are calibrated separately, so the two need not agree.",
            _picture(lambda axes: _histogram(axes, errors, sampled, data.unit)),
        ),
        Chart(
            "Coverage against level",
            "Intervals that hold lie on the line or above. Bars span two standard errors each way.",
            _picture(lambda axes: _coverage(axes, covered, len(rows))),
        ),
    ]


def _picture(draw: Callable[[Axes], None]) -> str:
    with drawing_style():
        figure = Figure(figsize=(3.9, 3.5))
        axes = figure.add_axes((0.21, 0.15, 0.74, 0.8))
        axes.spines[["right", "top"]].set_visible(False)
        axes.locator_params(nbins=5)
        draw(axes)
        return data_uri(rendered(figure, "png"), "png")


def _parity(axes: Axes, true: Floats, predicted: Floats, unit: str) -> None:
    many = len(true) > 500
    axes.axline((true[0], true[0]), slope=1, color="#888888", linewidth=0.8)
    axes.plot(
        true, predicted, "o", color=BLUE, markersize=2.5 if many else 4, alpha=0.5 if many else 0.8, markeredgewidth=0
    )
    axes.set(xlabel=with_unit("true", unit), ylabel=with_unit("predicted", unit))


def _histogram(axes: Axes, observed: Floats, sampled: Floats, unit: str) -> None:
    edges = np.linspace(0, max(observed.max(), np.quantile(sampled, 0.999), 1e-300), 41 if len(observed) > 500 else 16)
    for values, label, colour, fill in (
        (sampled, "POPS-sampled", ORANGE, True),
        (observed, "observed", "black", False),
    ):
        share = np.histogram(values, edges)[0] / len(values)
        axes.stairs(share, edges, label=label, color=colour, fill=fill, alpha=0.55 if fill else 1, linewidth=1.3)
    axes.set(yscale="log", xlabel=with_unit("absolute error", unit), ylabel="share of errors")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend(frameon=False)


def _coverage(axes: Axes, covered: Floats, n_molecules: int) -> None:
    axes.plot([50, 100], [50, 100], color="#888888", linewidth=0.8)
    axes.errorbar(
        100 * _LEVELS,
        100 * covered,
        200 * np.sqrt(_LEVELS * (1 - _LEVELS) / n_molecules),
        fmt="o",
        color=BLUE,
        markersize=4,
    )
    axes.set(xlabel="level of the interval (%)", ylabel="true values inside it (%)")
