"""Compiled products with a sparse matrix, which never make it dense.

Each row's result depends on that row alone, and sums over rows use a fixed partition, so no number
depends on the batch or on the number of threads.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numba import njit
from scipy import sparse

from graphpops._arrays import Floats, Ints, Matrix

Csr = tuple[Ints, Ints, Floats]
T = TypeVar("T")


def csr_parts(X: Matrix) -> Csr:
    return X.indptr.astype(np.int64, copy=False), X.indices.astype(np.int32, copy=False), X.data


def in_threads(work: Callable[[int], T], indices: range, threads: int) -> list[T]:
    if threads == 1:
        return list(map(work, indices))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, indices))


def over_row_ranges(work: Callable[[int, int], T], n_rows: int, n_ranges: int, threads: int) -> list[T]:
    edges = np.linspace(0, n_rows, n_ranges + 1).astype(int).tolist()
    return in_threads(lambda index: work(edges[index], edges[index + 1]), range(n_ranges), threads)


def gram(X: Matrix, weights: Floats | None = None) -> Floats:
    """X' diag(weights) X as a dense array. The weights must not be negative."""
    if not sparse.issparse(X):
        rooted = X if weights is None else X * np.sqrt(weights)[:, None]
        return rooted.T @ rooted
    half = np.zeros((X.shape[1], X.shape[1]))
    _add_half_gram(csr_parts(X), np.ones(X.shape[0]) if weights is None else weights, half)
    return half + half.T


def quadratic_forms(X: Matrix, symmetric: Floats) -> Floats:
    """x' Q x for each row x of a sparse X."""
    return _quadratic_forms(csr_parts(X), np.ascontiguousarray(symmetric))


@njit(cache=True, nogil=True, fastmath=True)
def _add_half_gram(X: Csr, weights: Floats, half: Floats) -> None:
    indptr, indices, data = X
    for row in range(len(weights)):
        for first in range(indptr[row], indptr[row + 1]):
            weighted, target = weights[row] * data[first], half[indices[first]]
            target[indices[first]] += 0.5 * weighted * data[first]
            for second in range(np.uint64(first + 1), np.uint64(indptr[row + 1])):
                target[np.uint32(indices[second])] += weighted * data[second]


@njit(cache=True, nogil=True, fastmath=True)
def _quadratic_forms(X: Csr, symmetric: Floats) -> Floats:
    indptr, indices, data = X
    forms = np.zeros(len(indptr) - 1)
    for row in range(len(forms)):
        for first in range(indptr[row], indptr[row + 1]):
            source = symmetric[indices[first]]
            total = 0.5 * source[indices[first]] * data[first]
            for second in range(np.uint64(first + 1), np.uint64(indptr[row + 1])):
                total += source[np.uint32(indices[second])] * data[second]
            forms[row] += 2.0 * total * data[first]
    return forms
