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
_TOLERATED_LOSS = 1.1


def fit_prior_centre(X: Matrix, n_free: int, targets: Floats, offsets: Floats, folds: Ints) -> tuple[Floats, bool]:
    """Coefficients (columns, LANES), where lane f leaves fold f out; and whether the data are additive.

    The first `n_free` columns have no penalty, and the very first is constant. `offsets` are the
    constants that were taken out of the targets. They are put back if the data do about
    as well with no constant at all, as one would hide a share of every effect.
    """
    whole = gram(X)
    grams = [whole - gram(X[folds == lane]) for lane in range(LANES)]
    kept, own = folds[:, None] != np.arange(LANES), (np.arange(len(folds)), folds)
    penalized = np.arange(X.shape[1]) >= n_free

    def fit(level: float, first: int) -> Floats:
        fits = np.zeros((X.shape[1], LANES))
        fits[:first] = -offsets
        moments = X.T @ ((targets - fits[0]) * kept)
        penalty = np.diag(np.where(penalized, level + _BY_USE * np.diag(whole), _FREE_PENALTY))
        for lane in range(LANES):
            fits[first:, lane] = np.linalg.solve((grams[lane] + penalty)[first:, first:], moments[first:, lane])
        return fits

    def loss(fits: Floats) -> float:
        """Clipped, because a row whose element the other folds lack has an error of any size."""
        return float(np.minimum((targets - X @ fits)[own] ** 2, 25).sum())

    usual, additive = (min((fit(level, first) for level in _PENALTIES), key=loss) for first in (0, 1))
    return (additive, True) if loss(additive) < _TOLERATED_LOSS * loss(usual) else (usual, False)
