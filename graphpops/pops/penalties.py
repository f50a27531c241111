"""A penalty for each group of columns, chosen from the training rows by their evidence.

Read as a Gaussian prior, a penalty claims how large its group's coefficients are beside the noise. We
simulate targets from that claim, fit them beside the real target, and compare the sizes of the fitted
coefficients. Their ratio is MacKay's evidence update, with the simulation in place of a trace that
would need the inverse of X'X. The target's unit cancels.
"""

import numpy as np

from graphpops._arrays import Floats, Ints
from graphpops.pops.lanes import LANES
from graphpops.pops.solvers import Solver, SplitMatrix

FREE = 0  # the group that is all but free of penalty
_FREE_PENALTY, _FIRST_PENALTY, _HIGHEST_PENALTY = 1e-3, 10.0, 1e6
_LOWEST_PENALTY = 1e-2
_BY_USE, _CONSTANT_BY_USE = 2e-3, 1e-2
_INERTIA = 0.5  # degrees of freedom in favour of no change, for groups that the data say little about


def column_penalties(levels: Floats, groups: Ints, support: Floats, additive: bool) -> Floats:
    """Each group's level, and a little for every row that holds the column.

    Without the latter, common columns take large coefficients that cancel, and no explanation can be read.
    For the same reason, additive data keep their constant near zero.
    """
    by_use = np.where(groups == FREE, 0, _BY_USE)
    by_use[0] = _CONSTANT_BY_USE if additive else 0
    return levels[groups] + by_use * support


def choose_penalties(
    X: SplitMatrix, solver: Solver, y: Floats, groups: Ints, n_groups: int, rounds: int, seed: int
) -> Floats:
    """The penalty of each group, given the group of each column."""
    random = np.random.default_rng(seed)
    draws = random.standard_normal((len(groups), LANES)) * (groups != FREE)[:, None]
    noise = random.standard_normal((len(y), LANES))
    levels = np.full(n_groups, _FIRST_PENALTY)
    levels[FREE] = _FREE_PENALTY
    for _ in range(rounds):
        penalty = levels[groups]
        targets = X.times(draws / np.sqrt(penalty)[:, None]) + noise
        targets[:, 0] = y
        fits = solver.rough_fits(penalty, targets)
        squared_residuals = np.square(targets - X.times(fits)).sum(axis=0)
        noise_variance = squared_residuals[0] / squared_residuals[1:].mean()
        if not noise_variance > 0:
            break
        observed = np.bincount(groups, penalty * fits[:, 0] ** 2, n_groups) / noise_variance
        expected = np.bincount(groups, penalty * np.square(fits[:, 1:]).mean(axis=1), n_groups)
        levels = np.clip(levels * (expected + _INERTIA) / (observed + _INERTIA), _LOWEST_PENALTY, _HIGHEST_PENALTY)
        levels[FREE] = _FREE_PENALTY
    return levels
