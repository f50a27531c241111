"""What other fits inside the training set tell about the errors of the whole one."""

from dataclasses import replace

import numpy as np

from graphpops._arrays import Floats, Ints
from graphpops.pops.calibrated import Rows, group_squares
from graphpops.pops.calibration import Probed, calibrate
from graphpops.pops.crossfit import CrossFit, Problem, cross_fit
from graphpops.pops.folds import N_FOLDS, assign_folds

LEAST_GROWTH, _MOST_GROWTH = 0.5, 10.0  # 0.5 is that of independent errors, one for each part of a row
_LARGEST_SHARE = 0.15
_FEWEST_ROWS, _MOST_ROWS = 50, 20_000
_FEWEST_FOR_GAIN = 1_000
_TRUSTED_SLOPE = 0.75  # learning curves flatten, and the scale takes in some of the gain by itself
_LEVEL = 0.95
_CORE = 300  # columns; the error scale needs no more, and the envelope is not used


def probe(
    problem: Problem, fit: CrossFit, sizes: Floats, families: Ints, kinds: Ints, seed: int, threads: int
) -> Probed:
    return Probed(
        growth=learn_growth(problem, sizes, families, fit.penalties, seed, threads),
        gain=learn_gain(problem, fit, seed, threads),
        family_residuals=family_residuals(problem, fit, families, seed, threads),
        families=families,
        kinds=kinds,
    )


def family_residuals(problem: Problem, fit: CrossFit, families: Ints, seed: int, threads: int) -> Floats:
    """Each row's residual from a fit without its whole family. A family too large for a fold keeps the usual one."""
    _, family, counts = np.unique(families, return_inverse=True, return_counts=True)
    movable = counts[family] <= len(families) / N_FOLDS
    folds = np.where(movable, assign_folds(families, seed), problem.folds)
    if not movable.any() or len(np.unique(folds)) < 2:
        return fit.residuals * fit.unit
    apart = cross_fit(replace(problem, folds=folds), 0, seed, threads, fit.penalties)
    return np.where(movable & apart.comparable, apart.residuals * apart.unit, fit.residuals * fit.unit)


def learn_growth(problem: Problem, sizes: Floats, families: Ints, penalties: Floats, seed: int, threads: int) -> float:
    """The g for which errors at a size s beyond the largest, L, are 1 + g (s / L - 1) times their scale."""
    order = np.random.default_rng(seed).permutation(len(sizes))
    cut = np.quantile(sizes, 1 - _LARGEST_SHARE, method="higher")
    budget = min(max(len(sizes) // 4, 2_000), _MOST_ROWS)
    small, large = order[sizes[order] < cut][:budget], order[sizes[order] >= cut][:budget]
    if min(len(small), len(large)) < _FEWEST_ROWS:
        return LEAST_GROWTH
    smaller = _part(problem, small)
    fit = cross_fit(smaller, 0, seed, threads, penalties)
    if not fit.can_calibrate:
        return LEAST_GROWTH
    plain = Probed(0.0, 1.0, fit.residuals * fit.unit, families[small], families[small])
    model = calibrate(smaller, fit, sizes[small], plain, seed, threads)

    X = problem.X[large]
    absent = np.bincount(smaller.X.indices, minlength=X.shape[1]) == 0
    comparable = X[:, : len(fit.baseline)] @ absent[: len(fit.baseline)] == 0
    if comparable.sum() < _FEWEST_ROWS:
        return LEAST_GROWTH
    unseen = group_squares(X[:, absent], problem.groups[absent], problem.n_groups)
    estimate = model.estimate(Rows(X, unseen, sizes[large], families[large]), _LEVEL, threads)
    misses = np.abs(problem.y[large] - estimate.prediction) / (estimate.upper - estimate.prediction + 1e-300)
    needed = (misses - 1) / (sizes[large] / sizes[small].max() - 1)
    return float(np.clip(np.quantile(needed[comparable], _LEVEL), LEAST_GROWTH, _MOST_GROWTH))


def learn_gain(problem: Problem, fit: CrossFit, seed: int, threads: int) -> float:
    """The errors of the fit to all rows over those of a fit that lacks a fold, from the learning curve.

    Without it, intervals would be a few percent too wide wherever more data still help.
    """
    if len(problem.y) < _FEWEST_FOR_GAIN:
        return 1.0
    rows = np.random.default_rng(seed).permutation(len(problem.y))[: min(len(problem.y) // 4, _MOST_ROWS)]
    smaller = cross_fit(_part(problem, rows), 0, seed, threads, fit.penalties)
    errors = [np.abs(smaller.residuals) * smaller.unit, np.abs(fit.residuals[rows]) * fit.unit]
    before, after = (np.sqrt(values[smaller.comparable]).sum() ** 2 for values in errors)
    if not before > after > 0:
        return 1.0
    slope = min(np.log(before / after) / np.log(len(problem.y) / len(rows)), 0.5)
    return float((1 - 1 / N_FOLDS) ** (_TRUSTED_SLOPE * slope))


def _part(problem: Problem, rows: Ints) -> Problem:
    return replace(problem, X=problem.X[rows], y=problem.y[rows], folds=problem.folds[rows], most_core_columns=_CORE)
