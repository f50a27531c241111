"""The paper's ensemble: the pointwise fits themselves, with its variationally optimal weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from graphpops._arrays import Floats, Matrix

_BLOCK_ENTRIES = 4_000_000
_MOST_WITNESSES = 5_000  # training points that the weights average over, which bounds their N^2 cost


@dataclass(frozen=True)
class Ensemble:
    """Member i is the correction `A @ X[i] * steps[i]`. They are never stored side by side."""

    X: Matrix
    root: Floats
    steps: Floats
    weights: Floats  # sum to 1

    def corrections_at(self, X: Matrix) -> Iterator[tuple[slice, Floats]]:
        """Blocks of shape (rows of X, members)."""
        step = max(_BLOCK_ENTRIES // max(self.X.shape), 1)
        for start in range(0, X.shape[0], step):
            rows = slice(start, start + step)
            yield rows, (self.X @ (self.root @ (X[rows] @ self.root).T)).T * self.steps

    def moments_and_bounds(self, X: Matrix) -> tuple[Floats, Floats, Floats]:
        """Each row's mean squared correction, and its least and greatest."""
        moment, low, high = np.zeros((3, X.shape[0]))
        for rows, block in self.corrections_at(X):
            moment[rows], low[rows], high[rows] = (block**2 @ self.weights, block.min(axis=1), block.max(axis=1))
        return moment, low, high

    def sample(self, n_samples: int, random: np.random.RandomState) -> Floats:
        """Corrections, of shape (n_samples, columns)."""
        members = random.choice(len(self.steps), n_samples, p=self.weights)
        return (self.X[members] @ self.root * self.steps[members, None]) @ self.root.T


def optimally_weighted(ensemble: Ensemble, residuals: Floats, noise: float, random: np.random.RandomState) -> Ensemble:
    """Weigh each member by its mean share in explaining a training point (the paper's w*).

    Member j's mass at point i is exp(-miss^2 / 2 noise^2), where it misses y_i by `miss`. The weights
    of `ensemble` are those of the training points.
    """
    n_rows = len(residuals)
    witnesses = np.arange(n_rows) if n_rows <= _MOST_WITNESSES else random.choice(n_rows, _MOST_WITNESSES, False)
    shares = np.zeros(n_rows)
    for rows, block in ensemble.corrections_at(ensemble.X[witnesses]):
        miss = (residuals[witnesses[rows], None] - block) / noise
        shares += ensemble.weights[witnesses[rows]] @ softmax(np.log(ensemble.weights) - miss**2 / 2, axis=1)
    return replace(ensemble, weights=shares / shares.sum())
