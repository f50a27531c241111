"""Columns that are multiples of one another, solved as one.

The rare graphlets of one molecule, or of one series, are mostly such. Merging them is exact, and leaves
conjugate gradients fewer and better conditioned unknowns.
"""

from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats, Ints, Matrix


@dataclass(frozen=True)
class Merged:
    """Column j of the original matrix is `multiple[j] * X[:, column[j]]`."""

    X: Matrix
    column: Ints
    multiple: Floats

    @classmethod
    def of(cls, X: Matrix) -> "Merged":
        # Two ratios of random projections: equal for multiples, and by chance for no other pair.
        sums = X.T @ np.random.default_rng(0).uniform(1, 2, (X.shape[0], 3)) + 1e-300
        signature = np.round(sums[:, 1] / sums[:, 0], 11) + 1j * np.round(sums[:, 2] / sums[:, 0], 11)
        _, first, column = np.unique(signature, return_index=True, return_inverse=True)
        kept = np.sort(first)  # in their own order, which keeps the common columns together in the cache
        return cls(X[:, kept], np.searchsorted(kept, first[column]), sums[:, 0] / sums[first[column], 0])

    def penalty(self, original: Floats) -> Floats:
        """Prior variances add."""
        return 1 / np.bincount(self.column, self.multiple**2 / original, self.X.shape[1])

    def expand(self, coefficients: Floats, original_penalty: Floats) -> Floats:
        """Share each merged coefficient among its columns as the ridge would."""
        shares = self.multiple / original_penalty * self.penalty(original_penalty)[self.column]
        return coefficients[self.column] * shares[:, None]
