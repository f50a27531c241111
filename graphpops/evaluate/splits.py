"""Splits that keep each group of rows on one side. Each returns a mask of the test rows."""

import numpy as np
from numpy.typing import ArrayLike

from graphpops._arrays import Ints, Mask
from graphpops._errors import InputError


def group_split(groups: ArrayLike, test_fraction: float = 0.1, seed: int = 0) -> Mask:
    """Hold out random groups, up to the fraction. A group that would overshoot it stays in training.

    With a label for each molecule this is a random split; with one for each scaffold, a scaffold split.
    """
    _, group, counts = np.unique(np.asarray(groups), return_inverse=True, return_counts=True)
    room, held = _wanted(len(group), test_fraction), np.zeros(len(counts), dtype=bool)
    for candidate in np.random.default_rng(seed).permutation(len(counts)).tolist():
        if room == 0:
            break
        if counts[candidate] <= room:
            held[candidate] = True
            room -= counts[candidate]
    return held[group]


def size_split(sizes: ArrayLike, groups: ArrayLike, test_fraction: float = 0.1, seed: int = 0) -> Mask:
    """Hold out the largest groups until the fraction is reached. Ties at the boundary fall at random."""
    _, first, group, counts = np.unique(np.asarray(groups), return_index=True, return_inverse=True, return_counts=True)
    order: Ints = np.lexsort((np.random.default_rng(seed).random(len(counts)), -np.asarray(sizes, dtype=float)[first]))
    held = np.zeros(len(counts), dtype=bool)
    held[order] = np.cumsum(counts[order]) - counts[order] < _wanted(len(group), test_fraction)
    return held[group]


def check_fraction(test_fraction: float) -> None:
    if not 0 <= test_fraction < 1:
        raise InputError(f"The test fraction must be at least 0 and below 1, as in 0.1; got {test_fraction}.")


def _wanted(n_rows: int, test_fraction: float) -> int:
    check_fraction(test_fraction)
    return max(round(n_rows * test_fraction), 1) if test_fraction else 0
