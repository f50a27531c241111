"""Which columns go with large errors: a ridge fit of the log absolute residual."""

import numpy as np

from graphpops._arrays import Floats
from graphpops.pops.crossfit import CrossFit
from graphpops.pops.lanes import LANES
from graphpops.pops.penalties import FREE

_PENALTIES = (20.0, 100.0, 1000.0)
_OFFSET = 0.3  # of the median error, so that a residual near zero by luck does not count as an easy row


def fit_difficulty(fit: CrossFit) -> tuple[Floats, Floats]:
    """The coefficients, and each row's difficulty from a fit without its fold."""
    errors = np.abs(fit.residuals) / (np.median(np.abs(fit.residuals[fit.comparable])) + 1e-12)
    target = np.log(np.where(fit.comparable, errors, 1) + _OFFSET)
    trials = []
    for level in _PENALTIES:
        penalty = np.append(fit.penalties[FREE], np.full(len(fit.columns) - 1, level))  # the constant stays free
        fits = fit.solver.fold_fits(penalty, np.tile(target[:, None], LANES))
        trials.append((fits[:, -1].copy(), fit.X.times(fits)[np.arange(len(target)), fit.X.folds]))
    return min(trials, key=lambda trial: float(np.mean((target - trial[1]) ** 2)))
