"""Leverages and pointwise corrections, a block of rows at a time.

The fit that passes through training point i and otherwise has the least loss is the least-squares fit
plus a rank-one correction (Swinburne and Perez, Mach. Learn.: Sci. Technol. 6, 015008, 2025):

    correction_i = A x_i * residual_i / leverage_i,    leverage_i = x_i' A x_i,    A = (X'X + penalty)^-1
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from graphpops._arrays import Floats, Matrix
from graphpops.pops.products import gram, quadratic_forms

_BLOCK_ENTRIES = 4_000_000
_LEAST_LEVERAGE = 1e-3  # of the median


def projected_blocks(X: Matrix, onto: Floats) -> Iterator[tuple[slice, Floats]]:
    """X @ onto, in blocks of rows."""
    onto = np.ascontiguousarray(onto)
    step = max(_BLOCK_ENTRIES // max(onto.shape[1], 1), 1)
    for start in range(0, X.shape[0], step):
        rows = slice(start, start + step)
        yield rows, X[rows] @ onto


def leverages(X: Matrix, root: Floats) -> Floats:
    """x' A x for each row, where A = root @ root.T."""
    if sparse.issparse(X) and root.shape[0] == root.shape[1] and _mildly_conditioned(root):
        return np.maximum(quadratic_forms(X, root @ root.T), 0)
    return np.concatenate([np.einsum("ij,ij->i", block, block) for _, block in projected_blocks(X, root)])


class Whitened:
    """The rows X @ root, in which A is the identity. A dense X keeps them; a sparse one must not."""

    def __init__(self, X: Matrix, root: Floats) -> None:
        self.X, self.root = X, root
        self._kept = None if sparse.issparse(X) else list(projected_blocks(X, root))

    def leverages(self) -> Floats:
        if self._kept is None:
            return leverages(self.X, self.root)
        return np.concatenate([np.einsum("ij,ij->i", block, block) for _, block in self._kept])

    def moment(self, weights: Floats) -> Floats:
        """root' X' diag(weights) X root."""
        if self._kept is None and self.root.shape[0] == self.root.shape[1]:
            return self.root.T @ gram(self.X, weights) @ self.root
        # Whitening the rows first keeps the digits that an ill-conditioned X would lose.
        moment = np.zeros((self.root.shape[1], self.root.shape[1]))
        for rows, block in self._kept or projected_blocks(self.X, self.root):
            moment += gram(block, weights[rows])
        return moment


def correction_steps(residuals: Floats, leverage: Floats) -> Floats:
    """residual / leverage. A row of next to no leverage, such as a force that is zero by symmetry, gets none.

    No coefficients can move such a row, and its correction would blow up the hypercube.
    """
    # The median leaves out rows that are zero to rounding, as they may be the majority.
    real = leverage[leverage > 1e-10 * leverage.mean()]
    movable = leverage > (_LEAST_LEVERAGE * np.median(real) if len(real) else np.inf)
    return np.divide(residuals, leverage, out=np.zeros(len(leverage)), where=movable)


def _mildly_conditioned(root: Floats) -> bool:
    """Forming A is quicker for sparse rows, but squares the condition number."""
    sizes = np.linalg.norm(root, axis=0)
    return bool(sizes.max() < 1e5 * sizes.min())
