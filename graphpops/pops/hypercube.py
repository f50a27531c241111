"""The paper's hypercube: the smallest box, along the corrections' principal axes, that holds them all."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from graphpops._arrays import Floats, Matrix
from graphpops.pops.corrections import Whitened, projected_blocks

_FLAT = 1e-10  # axes with less than this share of the largest second moment hold only rounding error


@dataclass(frozen=True)
class Hypercube:
    """The corrections `axes @ c`, for c uniform between `low` and `high`."""

    axes: Floats  # (columns, n_axes)
    low: Floats
    high: Floats

    def moments_and_bounds(self, X: Matrix) -> tuple[Floats, Floats, Floats]:
        """Each row's mean squared correction, and its least and greatest, which lie at corners."""
        centre, half = (self.high + self.low) / 2, (self.high - self.low) / 2
        moment, shift, reach = np.zeros((3, X.shape[0]))
        for rows, block in projected_blocks(X, self.axes):
            shift[rows] = block @ centre
            reach[rows] = np.abs(block, out=block) @ half
            moment[rows] = np.square(block, out=block) @ (half**2 / 3) + shift[rows] ** 2
        return moment, shift - reach, shift + reach

    def sample(self, n_samples: int, random: np.random.RandomState) -> Floats:
        """Corrections, of shape (n_samples, columns)."""
        return random.uniform(self.low, self.high, (n_samples, len(self.low))) @ self.axes.T


def fit_hypercube(rows: Whitened, steps: Floats, weights: Floats, metric: str, clipping: float) -> Hypercube:
    """`steps` is residual / leverage.

    In whitened coordinates a correction is `steps[i] * x_i @ root`. The Fisher box takes its principal
    axes there. The Euclidean box, the paper's, takes them among the coefficients themselves.
    """
    values, directions = principal_axes(rows.moment(weights * steps**2))
    if metric == "fisher":
        axes = readout = rows.root @ directions
    else:
        # An SVD of the moment's square root keeps axes that its eigenvalues would lose to rounding.
        axes = linalg.svd(rows.root @ (directions * np.sqrt(values)), full_matrices=False)[0]
        readout = rows.root @ (rows.root.T @ axes)
    if clipping:
        return Hypercube(axes, *_clipped_extents(rows.X, readout, steps, clipping))
    return Hypercube(axes, *correction_extents(rows.X, readout, steps))


def principal_axes(moment: Floats) -> tuple[Floats, Floats]:
    if len(moment) == 0:
        return np.zeros(0), moment
    values, directions = linalg.eigh(moment, driver="evd", check_finite=False)
    kept = values > _FLAT * max(values[-1], 0)
    return values[kept], directions[:, kept]


def correction_extents(X: Matrix, readout: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The least and greatest of `steps[i] * x_i @ readout` over the rows, and zero."""
    low, high = np.zeros((2, readout.shape[1]))
    for rows, block in projected_blocks(X, readout):
        block *= steps[rows, None]
        low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
    return low, high


def _clipped_extents(X: Matrix, readout: Floats, steps: Floats, percent: float) -> tuple[Floats, Floats]:
    """A percentile needs all rows of an axis, so this takes a few axes at a time."""
    moved = steps != 0
    extents = np.zeros((2, readout.shape[1]))
    for start in range(0, readout.shape[1], 32):
        along = (X @ readout[:, start : start + 32])[moved] * steps[moved, None]
        extents[:, start : start + 32] = np.percentile(along, [percent, 100 - percent], axis=0)
    return extents[0], extents[1]
