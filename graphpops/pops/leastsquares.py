"""The paper's loss minimizer for any design matrix, with a penalty that ignores the columns' units."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu, spsolve_triangular

from graphpops._arrays import Floats, Matrix
from graphpops._errors import InputError
from graphpops.pops.products import gram

MOST_ENTRIES = 150_000_000  # of the columns x min(rows, columns) matrix that the posterior needs
_RANK_TOLERANCE = 1e-13  # eigenvalues of X'X below this share of the largest are rounding error


@dataclass(frozen=True)
class LeastSquares:
    """With C = X'X + diag(penalty): `root @ root.T` is A, the inverse of C.

    With more columns than rows that holds on the span of the rows, of which `span` is then a basis.
    """

    coefficients: Floats
    penalty: Floats
    root: Floats
    span: Floats | None
    rank: int
    log_determinant: float  # of X'X, over its nonzero eigenvalues


def solve(X: Matrix, y: Floats, weights: Floats, alpha: float | None) -> LeastSquares:
    """With `alpha` None, the penalty is each column's sum of squares times the factor of highest evidence."""
    n_rows, n_columns = X.shape
    if n_columns * min(n_rows, n_columns) > MOST_ENTRIES:
        raise InputError(
            f"A matrix of {n_rows:,} rows and {n_columns:,} columns is too large for POPSRegressor. "
            "Use fewer columns, or GraphletPOPS, which handles large vocabularies."
        )
    roots = np.sqrt(weights)
    if not (weights == 1).all():
        X, y = _scale_rows(X, roots), y * roots
    if n_columns > max(n_rows, 1_000):
        return _solve_wide(X, y, weights.sum(), alpha)

    curvature = gram(X)
    sizes = _column_sizes(np.diag(curvature))
    curvature /= np.outer(sizes, sizes)
    values, vectors = linalg.eigh(curvature, driver="evd", check_finite=False)
    kept = values > _RANK_TOLERANCE * values[-1]
    lowest = _RANK_TOLERANCE * max(values[-1], 1)
    if alpha is None:
        explained = (X.T @ y / sizes @ vectors)[kept] ** 2 / values[kept]
        penalty = np.full(n_columns, _best_factor(values[kept], explained, float(y @ y), weights.sum(), lowest))
    else:
        penalty = np.maximum(alpha / sizes**2, lowest)
    curvature[np.diag_indices(n_columns)] += penalty
    root = (_sparse_inverse_root(curvature) if sparse.issparse(X) else inverse_root(curvature)) / sizes[:, None]
    coefficients, penalty = np.zeros(n_columns), penalty * sizes**2
    for _ in range(2):  # the second pass wins back the digits that forming X'X cost
        coefficients += root @ ((X.T @ (y - X @ coefficients) - penalty * coefficients) @ root)
    basis = vectors[:, kept] * sizes[:, None]
    units = 2 * np.log(sizes).sum() if kept.all() else np.linalg.slogdet(basis.T @ basis)[1]
    return LeastSquares(coefficients, penalty, root, None, int(kept.sum()), np.log(values[kept]).sum() + units)


def inverse_root(curvature: Floats) -> Floats:
    """Upper-triangular W with W W' the inverse of a positive definite matrix."""
    root, _ = linalg.lapack.dtrtri(linalg.cholesky(curvature, check_finite=False), overwrite_c=True)
    return root


def _sparse_inverse_root(curvature: Floats) -> Floats:
    """The same from a sparse factor: in symmetric mode C = P' L D L' P, so W = P' L'^-1 D^-1/2."""
    options = {"SymmetricMode": True}
    factor = splu(sparse.csc_matrix(curvature), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    scaling = np.diag(factor.U.diagonal() ** -0.5)
    return spsolve_triangular(factor.L.T, scaling, lower=False, unit_diagonal=True)[factor.perm_c]


def _solve_wide(X: Matrix, y: Floats, n_effective: float, alpha: float | None) -> LeastSquares:
    """The dual form: decompose X X', which is the smaller."""
    is_sparse = sparse.issparse(X)
    squares = np.asarray((X.power(2) if is_sparse else X**2).sum(axis=0)).ravel()
    sizes = _column_sizes(squares) if alpha is None else np.ones(X.shape[1])
    columns = _scale_rows(X.T, 1 / sizes)
    kernel = columns.T @ columns
    values, left = linalg.eigh(kernel.toarray() if is_sparse else kernel, driver="evd", check_finite=False)
    kept = values > _RANK_TOLERANCE * values[-1]
    lowest = _RANK_TOLERANCE * max(values[-1], 1)
    values, left = values[kept], left[:, kept]
    if alpha is None:
        factor = _best_factor(values, (y @ left) ** 2, float(y @ y), n_effective, lowest)
    else:
        factor = max(alpha, lowest)
    right = columns @ (left / np.sqrt(values))
    root = right / np.sqrt(values + factor) / sizes[:, None]
    basis = right * sizes[:, None]
    log_determinant = np.log(values).sum() + np.linalg.slogdet(basis.T @ basis)[1]
    return LeastSquares(root @ (X.T @ y @ root), factor * sizes**2, root, right, len(values), log_determinant)


def _best_factor(values: Floats, explained: Floats, total: float, n_rows: float, lowest: float) -> float:
    """The penalty of highest marginal likelihood, given y's sum of squares along each eigenvector."""
    if total == 0 or len(values) == 0:
        return 1.0
    # Far below the smallest eigenvalue, a penalty changes nothing but the rounding error.
    factors = np.geomspace(max(lowest, 1e-6 * values[0]), 1e3 * values[-1], 321)[:, None]
    misfit = max(total - explained.sum(), 1e-12 * total) + (explained * factors / (values + factors)).sum(axis=1)
    return float(factors[np.argmin(n_rows * np.log(misfit) + np.log1p(values / factors).sum(axis=1)), 0])


def _column_sizes(squares: Floats) -> Floats:
    """A column of zeros gets a typical size, since it has none of its own."""
    sizes = np.sqrt(squares)
    return np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)


def _scale_rows(X: Matrix, factors: Floats) -> Matrix:
    return sparse.csr_matrix(sparse.diags(factors) @ X) if sparse.issparse(X) else X * factors[:, None]
