"""POPS for many columns: a Fisher box on the core, and an independent variance for each other column.

The corrections reproduce out-of-sample residuals. With many columns the fitted residuals are far
smaller than the errors to come, and a box around them would leak.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import linalg

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.pops.corrections import correction_steps
from graphpops.pops.crossfit import CrossFit
from graphpops.pops.folds import N_FOLDS
from graphpops.pops.leastsquares import inverse_root
from graphpops.pops.products import Csr, csr_parts, gram, over_row_ranges, quadratic_forms

# Rare columns come in collinear bunches, so each row that holds one pins it down only in part.
_WORTH_OF_A_ROW = 0.5


@dataclass(frozen=True)
class Reading:
    """What the posterior says of some rows of the core."""

    leverage: Floats
    spread: Floats  # mean squared correction, on the scale of a leverage
    low: Floats  # the least and greatest correction in the box
    high: Floats


@dataclass(frozen=True)
class Box:
    """`axes @ axes.T` is A. Along each axis the corrections have a second moment, a least and a greatest."""

    axes: Floats
    moments: Floats
    low: Floats
    high: Floats

    def read(self, core: Matrix, threads: int = 1) -> Reading:
        parts, sums = csr_parts(core), np.zeros((core.shape[0], 4))
        centre, half = (self.high + self.low) / 2, (self.high - self.low) / 2
        over_row_ranges(
            lambda start, stop: _read_rows(parts, self.axes, self.moments, centre, half, start, stop, sums),
            len(sums),
            threads,
            threads,
        )
        leverage, spread, shift, reach = sums.T
        return Reading(leverage, spread, shift - reach, shift + reach)


@dataclass(frozen=True)
class FoldPosterior:
    """The quadratic forms of the posterior, fitted without one fold."""

    inverse: Floats  # A: gives the leverage
    moment: Floats  # gives the spread
    rare: Floats  # by column, as `rare_variance`
    unseen: Floats  # by column: the prior variance of those that only this fold holds


def rare_variance(fit: CrossFit, without: int) -> Floats:
    """The variance that each column outside the core keeps, in multiples of the noise."""
    support = fit.support[:, without]
    outside = (np.arange(len(support)) >= fit.X.n_core) & (support > 0)
    return outside / (fit.penalty + _WORTH_OF_A_ROW * support)


class PosteriorFitter:
    """Builds the posterior of a cross-fit from all rows, and without each fold."""

    def __init__(self, fit: CrossFit) -> None:
        self._fit = fit
        self._root = inverse_root(fit.X.curvature(fit.penalty))
        self._blocks = [fit.X.core[fit.X.folds == fold] for fold in range(N_FOLDS)]
        leverage = quadratic_forms(fit.X.core, self._root @ self._root.T)
        self._steps = correction_steps(np.where(fit.comparable, fit.residuals, fit.fitted_residuals), leverage)
        self._moments = [gram(block, self._steps[fit.X.folds == fold] ** 2) for fold, block in enumerate(self._blocks)]
        self._moment = sum(self._moments)
        # Scaled so that over the training rows the spread averages to the leverage.
        whitened = self._root.T @ self._moment @ self._root
        self._values, self._directions = linalg.eigh(whitened, driver="evd", check_finite=False)
        explained = np.trace(whitened) - np.sum(whitened * ((self._root.T * fit.penalty[: len(whitened)]) @ self._root))
        self._normalization = leverage.sum() / explained if explained > 0 else 0.0

    def without(self, fold: int) -> FoldPosterior:
        fit = self._fit
        root = inverse_root(fit.X.curvature(fit.penalty, without=fold))
        inverse = root @ root.T
        moment = inverse @ (self._moment - self._moments[fold]) @ inverse * self._normalization
        # Both forms fall as 1 / rows where the misfit does not, so they are put on the scale of all rows.
        share = np.mean(fit.X.folds != fold)
        unseen = (fit.support[:, fold] == 0) / fit.penalty
        return FoldPosterior(inverse * share, moment * share, rare_variance(fit, fold), unseen)

    def box(self, threads: int) -> tuple[Box, Floats]:
        """The box, and each row's greatest correction towards its residual in a box without its fold."""
        fit, axes = self._fit, np.ascontiguousarray(self._root @ self._directions)
        moments = np.maximum(self._values, 0) * self._normalization
        extents = np.array([self._extents(fold, axes, threads) for fold in range(N_FOLDS)])
        reach = np.zeros(len(fit.residuals))
        for fold, block in enumerate(self._blocks):
            others, rows = np.delete(extents, fold, axis=0), fit.X.folds == fold
            reading = Box(axes, moments, others[:, 0].min(axis=0), others[:, 1].max(axis=0)).read(block, threads)
            reach[rows] = np.where(fit.residuals[rows] > 0, reading.high, -reading.low)
        return Box(axes, moments, extents[:, 0].min(axis=0), extents[:, 1].max(axis=0)), reach

    def _extents(self, fold: int, axes: Floats, threads: int) -> tuple[Floats, Floats]:
        parts, steps = csr_parts(self._blocks[fold]), self._steps[self._fit.X.folds == fold]
        found = over_row_ranges(lambda *rows: _extents(parts, axes, steps, *rows), len(steps), threads, threads)
        return np.min([low for low, _ in found], axis=0), np.max([high for _, high in found], axis=0)


@njit(cache=True, nogil=True, fastmath=True)
def _project(indices: Ints, values: Floats, axes: Floats, along: Floats) -> None:
    for axis in range(len(along)):
        along[axis] = 0.0
    for entry in range(len(indices)):
        value, source = np.float64(values[entry]), axes[indices[entry]]
        for axis in range(len(along)):
            along[axis] += value * source[axis]


@njit(cache=True, nogil=True, fastmath=True)
def _read_rows(
    X: Csr, axes: Floats, moments: Floats, centre: Floats, half: Floats, start: int, stop: int, sums: Floats
) -> None:
    indptr, indices, data = X
    along = np.zeros(axes.shape[1])
    for row in range(start, stop):
        _project(indices[indptr[row] : indptr[row + 1]], data[indptr[row] : indptr[row + 1]], axes, along)
        leverage = spread = shift = reach = 0.0
        for axis in range(len(along)):
            leverage += along[axis] ** 2
            spread += along[axis] ** 2 * moments[axis]
            shift += along[axis] * centre[axis]
            reach += abs(along[axis]) * half[axis]
        sums[row, 0], sums[row, 1], sums[row, 2], sums[row, 3] = leverage, spread, shift, reach


@njit(cache=True, nogil=True, fastmath=True)
def _extents(X: Csr, axes: Floats, steps: Floats, start: int, stop: int) -> tuple[Floats, Floats]:
    indptr, indices, data = X
    along, low, high = np.zeros(axes.shape[1]), np.zeros(axes.shape[1]), np.zeros(axes.shape[1])
    for row in range(start, stop):
        _project(indices[indptr[row] : indptr[row + 1]], data[indptr[row] : indptr[row + 1]], axes, along)
        for axis in range(len(along)):
            low[axis] = min(low[axis], steps[row] * along[axis])
            high[axis] = max(high[axis], steps[row] * along[axis])
    return low, high
