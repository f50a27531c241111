"""One fit to all rows and one without each fold, which give every row an out-of-sample residual."""

from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats, Ints, Mask, Matrix
from graphpops.pops.folds import N_FOLDS
from graphpops.pops.lanes import LANES
from graphpops.pops.penalties import FREE, choose_penalties, column_penalties
from graphpops.pops.prior import fit_prior_centre
from graphpops.pops.solvers import Solver, SplitMatrix, choose_solver

MOST_DIRECT_COLUMNS = 1_500
CORE_COLUMNS = (150, 1_000)
_ROWS_PER_CORE_COLUMN = 4
_GRID = 2.0**-20
_LEFT_BY_BASELINE = 0.25  # of the deviation


@dataclass(frozen=True)
class Problem:
    """The columns of group FREE come first, and the first of them is constant."""

    X: Matrix
    y: Floats
    groups: Ints  # of each column
    n_groups: int
    plain: Mask  # columns that set the centre of the prior, beside the free ones
    folds: Ints
    most_core_columns: int = MOST_DIRECT_COLUMNS

    def free_columns(self) -> Floats:
        return self.X[:, : np.count_nonzero(self.groups == FREE)].toarray().astype(float)

    def is_extensive(self) -> bool:
        """Whether the free columns alone explain most of the target, as a formula does an energy."""
        basis = self.free_columns()
        return bool(np.std(self.y - basis @ _least_squares(basis, self.y)) < _LEFT_BY_BASELINE * self.y.std())


@dataclass(frozen=True)
class CrossFit:
    """Coefficients and residuals are those of what the baseline leaves, in multiples of `unit`."""

    X: SplitMatrix
    solver: Solver
    n_columns: int  # of the problem; those that no row holds are not in `X`
    columns: Ints  # the problem's column at each position of `X`, whose order the other arrays share
    support: Floats  # (columns, LANES): rows that hold the column, without each fold and then in all
    penalties: Floats  # by group
    penalty: Floats  # by column
    baseline: Floats  # least squares on the free columns alone, in the target's unit
    unit: float
    coefficients: Floats
    fitted_residuals: Floats
    residuals: Floats  # out of sample
    comparable: Mask  # False where a row has a free column that the other folds lack

    @property
    def can_calibrate(self) -> bool:
        return len(np.unique(self.X.folds[self.comparable])) > 1

    def in_problem_order(self, values: Floats) -> Floats:
        ordered = np.zeros(self.n_columns)
        ordered[self.columns] = values
        return ordered


def cross_fit(problem: Problem, rounds: int, seed: int, threads: int, penalties: Floats | None = None) -> CrossFit:
    """Choose the penalties in `rounds` steps, unless they are given, and fit."""
    free, folds = problem.groups == FREE, problem.folds
    own = (np.arange(len(folds)), folds)
    support = _fold_support(problem.X, folds)
    present = int(np.count_nonzero(free | (support[:, -1] > 0)))
    ranked = np.lexsort((-support[:, -1], ~free))[:present]
    n_core = min(present, _core_size(present, len(folds)), problem.most_core_columns)
    core, rest = np.sort(ranked[:n_core]), ranked[n_core:]
    columns = np.concatenate([core, rest])
    X = SplitMatrix.of(problem.X[:, core], problem.X[:, rest], folds, threads)

    # With the free columns taken out first, a total energy and an atomization energy are one problem.
    basis, groups = problem.free_columns(), problem.groups[columns]
    extensive = problem.is_extensive()
    if not extensive:
        # Left free, a column that few rows hold would be fitted to their noise. Only the constant stays so.
        basis[:, 1:], groups[1 : free.sum()] = 0, FREE + 1
    baselines = np.column_stack(
        [_least_squares(basis[folds != lane], problem.y[folds != lane]) for lane in range(LANES)]
    )
    targets = problem.y[:, None] - basis @ baselines
    unit = float(max(targets[:, -1].std(), 1e-6 * problem.y.std(), np.finfo(float).tiny))
    # On this grid the same data in another unit are the same bits, so the solver takes the same path.
    targets, offsets = (np.round(values / unit / _GRID) * _GRID for values in (targets, baselines[0]))
    first, centre, additive = free | problem.plain, np.zeros((len(free), LANES)), False
    if extensive:
        centre[first], additive = fit_prior_centre(problem.X[:, first], free.sum(), targets, offsets, folds)
        targets -= X.times(centre[columns])

    solver = choose_solver(X, threads)
    if penalties is None:
        penalties = choose_penalties(X, solver, targets[:, -1], groups, problem.n_groups, rounds, seed)
    penalty = column_penalties(penalties, groups, support[columns, -1], additive)
    fits = solver.fold_fits(penalty, targets)
    residuals = targets - X.times(fits)
    return CrossFit(
        X=X,
        solver=solver,
        n_columns=len(free),
        columns=columns,
        support=support[columns],
        penalties=penalties,
        penalty=penalty,
        baseline=baselines[:, -1],
        unit=unit,
        coefficients=fits[:, -1] + centre[columns, -1],
        fitted_residuals=residuals[:, -1],
        residuals=residuals[own],
        comparable=(np.abs(basis) @ (support[free] == 0))[own] == 0,
    )


def _least_squares(basis: Floats, y: Floats) -> Floats:
    return np.linalg.lstsq(basis, y, rcond=1e-10)[0]


def _core_size(n_columns: int, n_rows: int) -> int:
    """POPS assumes more rows than columns. Where a direct solve is cheap, the core is every column."""
    if n_columns <= min(MOST_DIRECT_COLUMNS, n_rows):
        return n_columns
    return int(np.clip(n_rows // _ROWS_PER_CORE_COLUMN, *CORE_COLUMNS))


def _fold_support(X: Matrix, folds: Ints) -> Floats:
    inside = np.zeros((X.shape[1], LANES))
    for fold in range(N_FOLDS):
        inside[:, fold] = np.bincount(X[folds == fold].indices, minlength=X.shape[1])
    return inside.sum(axis=1, keepdims=True) - inside
