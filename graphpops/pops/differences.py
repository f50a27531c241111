"""Error bars for a signed sum of rows, such as a reaction.

Independent errors would add in squares. Rows that share columns share errors, so that width is
multiplied by `remainder ** exponent`, where the remainder is the posterior deviation of the summed
counts over that of independent rows: 0 when everything cancels, near 1 when nothing does. The exponent
and the conformal scores come from pairs of training rows that were left out of a fit together.
"""

from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats, Ints, Matrix

_ANCHORS = 400  # rows of each fold that get partners
_CANDIDATES = 20_000
_SKETCH = 48
_FEWEST_PAIRS = 40
_USUAL_EXPONENT = 0.6


@dataclass(frozen=True)
class DifferenceCalibration:
    exponent: float
    scores: Floats  # sorted


def find_pairs(X: Matrix, kinds: Ints, random: np.random.Generator) -> Ints:
    """Pairs of rows, (2, n): nearest neighbours, and random partners of the same kind where there are any."""
    n_rows = min(X.shape[0], _CANDIDATES)
    if n_rows < 2:
        return np.zeros((2, 0), dtype=int)
    rows = random.permutation(X.shape[0])[:n_rows]
    sketch = X[rows] @ random.standard_normal((X.shape[1], _SKETCH))
    anchors = np.arange(min(_ANCHORS, n_rows))
    distance = np.square(sketch).sum(axis=1) - 2 * sketch[anchors] @ sketch.T
    distance[anchors, anchors] = np.inf
    by_kind = np.argsort(kinds[rows], kind="stable")
    neighbours_in_kind = np.array([by_kind[:-1], by_kind[1:]])[:, random.permutation(n_rows - 1)[:_ANCHORS]]
    pairs = np.hstack([[anchors, distance.argmin(axis=1)], neighbours_in_kind])
    return rows[np.unique(np.sort(pairs, axis=0), axis=1)]


def calibrate_differences(remainders: Floats, misses: Floats, fallback: Floats) -> DifferenceCalibration:
    """`misses` are the pairs' errors over their independent scales; `fallback` the scores of single rows."""
    distinct = remainders > 1e-6
    if distinct.sum() < _FEWEST_PAIRS:
        return DifferenceCalibration(_USUAL_EXPONENT, fallback)
    remainders, misses = remainders[distinct], misses[distinct]

    def interval_score(exponent: float) -> float:
        """On a log scale, so that narrow intervals count as much as wide ones."""
        logs = np.log(misses + 1e-12) - exponent * np.log(remainders)
        excess = logs - np.quantile(logs, 0.95)
        return float(np.sum(np.maximum(0.95 * excess, -0.05 * excess)) + 2 * (exponent - _USUAL_EXPONENT) ** 2)

    exponent = float(min(np.linspace(0.1, 1.5, 29), key=interval_score))
    return DifferenceCalibration(exponent, np.sort(misses / remainders**exponent))
