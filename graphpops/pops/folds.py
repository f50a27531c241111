"""Folds for out-of-sample residuals."""

import numpy as np

from graphpops._arrays import Ints

N_FOLDS = 7  # with the fit to all rows, one for each lane of the solver


def assign_folds(groups: Ints, seed: int) -> Ints:
    """A fold for each row. Rows of one group share a fold, or each would give away the others."""
    distinct, group_of_row = np.unique(groups, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(distinct)) % N_FOLDS)[group_of_row]
