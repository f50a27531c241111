"""The centre of the prior: a small fit that the full one only corrects.

Collinear columns leave many sets of coefficients with the same predictions, and a ridge smears an
effect over all the columns that could carry it. Fitting a few plain columns first puts the large
effects on those, where they can be read. It barely changes a prediction.
"""

import numpy as np

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.pops.lanes import LANES
from graphpops.pops.products import gram

_PENALTIES = (0.1, 1.0, 10.0, 100.0, 1e4)
_BY_USE = 1e-3  # of a column's sum of squares: among equal fits, the commonest columns come nearest to zero
_FREE_PENALTY = 1e-6


def fit_prior_centre(X: Matrix, n_free: int, targets: Floats, folds: Ints) -> Floats:
    """Coefficients (columns, LANES), where lane f leaves fold f out. The first `n_free` have no penalty."""
    whole = gram(X)
    grams = [whole - gram(X[folds == lane]) for lane in range(LANES)]
    moments = X.T @ (targets * (folds[:, None] != np.arange(LANES)))
    penalized, own = np.arange(X.shape[1]) >= n_free, (np.arange(len(folds)), folds)

    def fit(level: float) -> Floats:
        penalty = np.diag(np.where(penalized, level + _BY_USE * np.diag(whole), _FREE_PENALTY))
        return np.column_stack([np.linalg.solve(grams[lane] + penalty, moments[:, lane]) for lane in range(LANES)])

    # Clipped, because a row whose element the other folds lack has an error of any size.
    return min(map(fit, _PENALTIES), key=lambda fits: float(np.minimum((targets - X @ fits)[own] ** 2, 25).sum()))
