"""Ridge regression with a penalty for each column: minimize |y - X w|^2 + sum(penalty * w^2).

Both solvers take LANES targets at once, and fit all folds of one target at once.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numba import njit
from scipy import linalg, sparse

from graphpops._arrays import Floats, Ints, Matrix
from graphpops._errors import warn
from graphpops.pops.folds import N_FOLDS
from graphpops.pops.lanes import LANES, LaneMatrix, lane_zeros
from graphpops.pops.merging import Merged
from graphpops.pops.products import gram, in_threads

MOST_DUAL_ROWS = 2_500
TOLERANCE = 0.05  # of the preconditioned gradient, relative to the norm of the residuals
MOST_ITERATIONS = 1_000
_ROUGH_ITERATIONS = 25


@dataclass(frozen=True)
class SplitMatrix:
    """A design matrix in two blocks: the best-supported columns, and the rest."""

    core: Matrix
    rest: Matrix
    folds: Ints
    fold_grams: Floats  # (N_FOLDS, core, core): X'X of the core over each fold's own rows
    gram: Floats

    @classmethod
    def of(cls, core: Matrix, rest: Matrix, folds: Ints, threads: int = 1) -> "SplitMatrix":
        grams = np.array(in_threads(lambda fold: gram(core[folds == fold]), range(N_FOLDS), threads))
        return cls(core, rest, folds, grams, grams.sum(axis=0))

    @property
    def n_core(self) -> int:
        return int(self.core.shape[1])

    def curvature(self, penalty: Floats, without: int | None = None) -> Floats:
        """C = X'X + penalty on the core, from all rows or without one fold."""
        curvature = self.gram.copy() if without in (None, N_FOLDS) else self.gram - self.fold_grams[without]
        curvature[np.diag_indices(self.n_core)] += penalty[: self.n_core]
        return curvature

    def times(self, coefficients: Floats) -> Floats:
        """For coefficients of shape (columns, LANES)."""
        core, rest = coefficients[: self.n_core], coefficients[self.n_core :]
        return LaneMatrix(self.core, 1).times(core) + LaneMatrix(self.rest, 1).times(rest)


class Solver(Protocol):
    def rough_fits(self, penalty: Floats, targets: Floats) -> Floats:
        """Coefficients (columns, LANES) for targets (rows, LANES), good enough to judge a penalty."""

    def fold_fits(self, penalty: Floats, targets: Floats) -> Floats:
        """The same, converged, where lane f leaves fold f out, and the last lane uses all rows."""


def choose_solver(X: SplitMatrix, threads: int) -> Solver:
    few_rows = len(X.folds) <= MOST_DUAL_ROWS and len(X.folds) < X.n_core + X.rest.shape[1]
    return DualSolver(X, threads) if few_rows else SchurSolver(X, threads)


class DualSolver:
    """For few rows: w = D X' (X D X' + I)^-1 y, with D the inverse of the penalty."""

    def __init__(self, X: SplitMatrix, threads: int) -> None:
        self._threads = threads
        self._X = sparse.hstack([X.core, X.rest], format="csr", dtype=float)
        self._folds = X.folds
        self._common = np.bincount(self._X.indices, minlength=self._X.shape[1]) > len(X.folds) / 20
        self._dense, self._sparse = self._X[:, self._common].toarray(), self._X[:, ~self._common]

    def rough_fits(self, penalty: Floats, targets: Floats) -> Floats:
        return self._X.T @ linalg.cho_solve(linalg.cho_factor(self._kernel(penalty)), targets) / penalty[:, None]

    def fold_fits(self, penalty: Floats, targets: Floats) -> Floats:
        kernel, weights = self._kernel(penalty), np.zeros(targets.shape)

        def solve(lane: int) -> None:
            kept = np.flatnonzero(self._folds != lane)
            factor = np.linalg.cholesky(kernel[kept][:, kept]).T
            weights[kept, lane] = linalg.cho_solve((factor, False), targets[kept, lane], check_finite=False)

        in_threads(solve, range(LANES), self._threads)
        return self._X.T @ weights / penalty[:, None]

    def _kernel(self, penalty: Floats) -> Floats:
        rooted = self._dense / np.sqrt(penalty[self._common])
        rare = self._sparse @ sparse.diags(1 / penalty[~self._common]) @ self._sparse.T
        return rooted @ rooted.T + rare.toarray() + np.eye(len(rooted))


class SchurSolver:
    """Solves for the core exactly, and for the rest by conjugate gradients on its Schur complement.

    That takes about a third of the iterations that the core's factor takes as a mere preconditioner.
    With no other columns it is the direct solve.
    """

    def __init__(self, X: SplitMatrix, threads: int) -> None:
        self._X, self._threads, self._merged = X, threads, Merged.of(X.rest)
        self._core, self._rest = LaneMatrix(X.core, threads), LaneMatrix(self._merged.X, threads)
        self._squares = LaneMatrix(self._merged.X.power(2), threads)
        self._start = np.zeros((self._merged.X.shape[1], LANES))

    def rough_fits(self, penalty: Floats, targets: Floats) -> Floats:
        factors = [self._factor(penalty, N_FOLDS)]
        fits, self._start, _ = self._solve(
            penalty, targets, np.ones_like(targets), factors, self._start, _ROUGH_ITERATIONS
        )
        return fits

    def fold_fits(self, penalty: Floats, targets: Floats) -> Floats:
        factors = in_threads(lambda lane: self._factor(penalty, lane), range(LANES), self._threads)
        kept = (self._X.folds[:, None] != np.arange(LANES)).astype(float)
        # From zero: a start that has seen a fold would leak it into that fold's residuals.
        start = np.zeros_like(self._start)
        fits, _, gap = self._solve(penalty, targets, kept, factors, start, MOST_ITERATIONS)
        if gap > TOLERANCE:
            warn(
                f"The solver did not converge in {MOST_ITERATIONS} iterations (gradient {gap:.2g}, tolerance "
                f"{TOLERANCE:g}). Predictions may be less accurate than they could be; a lower order may help."
            )
        return fits

    def _factor(self, penalty: Floats, without: int) -> Floats:
        """Upper-triangular R with R'R = C. NumPy's routine lets other threads run, where SciPy's does not."""
        return np.linalg.cholesky(self._X.curvature(penalty, without)).T

    def _solve(
        self, penalty: Floats, targets: Floats, kept: Floats, factors: list[Floats], start: Floats, iterations: int
    ) -> tuple[Floats, Floats, float]:
        """All coefficients; those of the merged rest, which `start` also is; and the gap to convergence."""
        rest_penalty = self._merged.penalty(penalty[self._X.n_core :])[:, None]

        def core_fit(values: Floats) -> Floats:
            moments = self._core.transposed_times(values)
            if len(factors) == 1:
                return linalg.cho_solve((factors[0], False), moments, check_finite=False)
            solve = linalg.blas.dtrsv
            return np.column_stack([solve(R, solve(R, moments[:, lane], trans=1)) for lane, R in enumerate(factors)])

        def unexplained(values: Floats) -> Floats:
            values = values * kept
            return values - kept * self._core.times(core_fit(values))

        fit = start.copy()
        residuals = unexplained(targets - self._rest.times(fit))
        gradient = self._rest.transposed_times(residuals) - rest_penalty * fit
        inverse_diagonal = 1 / (self._squares.transposed_times(kept) + rest_penalty)
        direction, previous = lane_zeros(len(fit)), np.ones(LANES)
        for iteration in range(iterations + 1):
            size = _weighted_squares(gradient, inverse_diagonal)
            gap = float(np.sqrt(_ratio(size, _dots(residuals, residuals)).max()))
            if gap <= TOLERANCE or iteration == iterations:
                break
            _turn(direction, _ratio(size, previous), gradient, inverse_diagonal)
            change = unexplained(self._rest.times(direction))
            curved = self._rest.transposed_times(change)
            length, previous = _ratio(size, _add_penalty(curved, direction, rest_penalty)), size
            _advance(fit, gradient, length, direction, curved)
            residuals -= length * change
        core = core_fit(kept * (targets - self._rest.times(fit)))
        return np.vstack([core, self._merged.expand(fit, penalty[self._X.n_core :])]), fit, gap


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->j", first, second)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


# The steps of conjugate gradients, each in one pass: with 400,000 columns, temporaries would cost as
# much as the products.


@njit(cache=True)
def _weighted_squares(values: Floats, weights: Floats) -> Floats:
    total = np.zeros(LANES)
    for row in range(len(values)):
        for lane in range(LANES):
            total[lane] += values[row, lane] ** 2 * weights[row, lane]
    return total


@njit(cache=True)
def _turn(direction: Floats, memory: Floats, gradient: Floats, inverse_diagonal: Floats) -> None:
    for row in range(len(direction)):
        for lane in range(LANES):
            direction[row, lane] = (
                memory[lane] * direction[row, lane] + gradient[row, lane] * inverse_diagonal[row, lane]
            )


@njit(cache=True)
def _add_penalty(curved: Floats, direction: Floats, penalty: Floats) -> Floats:
    """Returns the curvature along the direction."""
    total = np.zeros(LANES)
    for row in range(len(curved)):
        for lane in range(LANES):
            curved[row, lane] += penalty[row, 0] * direction[row, lane]
            total[lane] += curved[row, lane] * direction[row, lane]
    return total


@njit(cache=True)
def _advance(fit: Floats, gradient: Floats, length: Floats, direction: Floats, curved: Floats) -> None:
    for row in range(len(fit)):
        for lane in range(LANES):
            fit[row, lane] += length[lane] * direction[row, lane]
            gradient[row, lane] -= length[lane] * curved[row, lane]
