"""Error bars for a signed sum of rows, such as a reaction.

Independent errors would add in squares. Rows that share columns share errors, so that width is
multiplied by `remainder ** exponent`. The remainder is the length of the summed counts over that of
independent rows: 0 when everything cancels, near 1 when nothing does. Rare columns weigh most in these
lengths, as sharing them says most. The exponent and the conformal scores come from pairs of training
rows that were left out of a fit together: once from pairs within a family, and once from the others.
"""

from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.pops.crossfit import CrossFit, Problem
from graphpops.pops.folds import N_FOLDS

_ANCHORS = 400  # rows of each fold that get partners
_CANDIDATES = 20_000
_SKETCH = 48
_FEWEST_PAIRS = 40
_USUAL_EXPONENT = 0.4


@dataclass(frozen=True)
class Law:
    exponent: float
    scores: Floats  # sorted


@dataclass(frozen=True)
class DifferenceCalibration:
    rarity: Floats  # by column
    within_family: Law
    between_families: Law

    def squared_lengths(self, X: Matrix, unseen_squares: Floats) -> Floats:
        """An unseen column counts as the rarest."""
        return X.power(2) @ self.rarity + unseen_squares.sum(axis=1) * self.rarity.max()


def calibrate_differences(
    problem: Problem, fit: CrossFit, scales: Floats, families: Ints, kinds: Ints, fallback: Floats, seed: int
) -> DifferenceCalibration:
    """`scales` are out of sample. With too few pairs, the scores of single rows in `fallback` stand in."""
    rarity = fit.in_problem_order(np.log((len(scales) + 1) / np.maximum(fit.support[:, -1], 1)))
    random = np.random.default_rng(seed)
    directions = random.standard_normal((fit.X.n_core, _SKETCH)) * np.sqrt(rarity[fit.columns[: fit.X.n_core], None])
    found = [np.zeros((2, 0), dtype=int)]
    for fold in range(N_FOLDS):
        rows = random.permutation(np.flatnonzero((fit.X.folds == fold) & fit.comparable))[:_CANDIDATES]
        if len(rows) > 1:
            found.append(rows[_find_pairs(fit.X.core[rows] @ directions, families[rows], kinds[rows], random)])
    pairs = np.hstack(found)
    first, second = (problem.X[rows] for rows in pairs)
    remainders = np.sqrt((first - second).power(2) @ rarity / ((first.power(2) + second.power(2)) @ rarity))
    misses = np.abs(np.subtract(*fit.residuals[pairs])) / np.hypot(*scales[pairs])
    same = np.equal(*families[pairs])
    within, between = (_fit_law(remainders[own], misses[own], fallback) for own in (same, ~same))
    return DifferenceCalibration(rarity, within, between)


def _fit_law(remainders: Floats, misses: Floats, fallback: Floats) -> Law:
    remainders, misses = remainders[remainders > 0], misses[remainders > 0]
    if len(misses) < _FEWEST_PAIRS:
        return Law(_USUAL_EXPONENT, fallback)

    def loss(exponent: float) -> float:
        """Minus the log likelihood of Laplace errors, with a weak pull towards the usual exponent."""
        widths = remainders**exponent
        fitted = np.log(widths).sum() + len(misses) * np.log(np.mean(misses / widths) + 1e-300)
        return float(fitted + 10 * (exponent - _USUAL_EXPONENT) ** 2)

    exponent = float(min(np.linspace(0.05, 1.5, 30), key=loss))
    return Law(exponent, np.sort(misses / remainders**exponent))


def _find_pairs(sketch: Floats, families: Ints, kinds: Ints, random: np.random.Generator) -> Ints:
    """Of rows in random order, as (2, n): the nearest and a random partner, within the family and without."""
    anchors = np.arange(min(_ANCHORS, len(sketch)))
    distance = np.square(sketch).sum(axis=1) - 2 * sketch[anchors] @ sketch.T
    distance[anchors, anchors] = np.inf
    pairs = [np.array([anchors, distance.argmin(axis=1)])]
    distance[families[anchors, None] != families] = np.inf
    pairs.append(np.array([anchors, distance.argmin(axis=1)])[:, np.isfinite(distance.min(axis=1))])
    for labels in (families, kinds):
        alike = np.argsort(labels, kind="stable")
        pairs.append(np.array([alike[:-1], alike[1:]])[:, random.permutation(len(sketch) - 1)[:_ANCHORS]])
    return np.unique(np.sort(np.hstack(pairs), axis=0), axis=1)
