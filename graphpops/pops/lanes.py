"""Sparse products with eight right-hand sides at once, for little more than the cost of one."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from graphpops._arrays import Floats, Matrix
from graphpops.pops.products import Csr, csr_parts, over_row_ranges

LANES = 8  # doubles in a cache line
_RANGES = 2  # fixed, so that sums are the same on any number of threads
_WORTH_THREADS = 500_000  # stored entries


def lane_zeros(n_rows: int) -> Floats:
    """Zeros of shape (n_rows, LANES), each row within one cache line. NumPy's own would straddle two."""
    buffer = np.zeros((n_rows + 1) * LANES)
    start = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[start : start + n_rows * LANES].reshape(n_rows, LANES)


class LaneMatrix:
    """A CSR matrix that multiplies (n, LANES) arrays."""

    def __init__(self, X: Matrix, threads: int) -> None:
        self._parts = csr_parts(X)
        self._n_rows, self._n_columns = X.shape
        self._threads = min(threads, _RANGES) if X.nnz > _WORTH_THREADS else 1

    def times(self, vectors: Floats) -> Floats:
        source, product = _aligned(vectors, self._n_columns), lane_zeros(self._n_rows)
        over_row_ranges(lambda *rows: _times(self._parts, source, product, *rows), self._n_rows, _RANGES, self._threads)
        return product

    def transposed_times(self, vectors: Floats) -> Floats:
        source = _aligned(vectors, self._n_rows)
        first, *others = over_row_ranges(
            lambda *rows: _transposed_times(self._parts, source, lane_zeros(self._n_columns), *rows),
            self._n_rows,
            _RANGES,
            self._threads,
        )
        for other in others:
            first += other
        return first


def _aligned(vectors: Floats, n_rows: int) -> Floats:
    ready = vectors.shape == (n_rows, LANES) and vectors.dtype == float and vectors.flags.c_contiguous
    if ready and vectors.ctypes.data % (LANES * vectors.itemsize) == 0:
        return vectors
    copy = lane_zeros(n_rows)
    copy[:] = vectors
    return copy


@intrinsic
def _add_scaled_row(typing_context: Any, target: Any, row: Any, scale: Any, source: Any, source_row: Any) -> Any:
    """target[row] += scale * source[source_row] as one vector operation.

    numba leaves so short a loop scalar, which makes a solve about three times slower.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [arguments[position + 1]])

        scales = vector(None)
        for lane in range(LANES):
            scales = builder.insert_element(scales, arguments[2], ir.IntType(32)(lane))
        scaled = builder.fmul(scales, builder.load(address(3), align=8))
        builder.store(builder.fadd(builder.load(address(0), align=8), scaled), address(0), align=8)
        return context.get_dummy_value()

    return types.void(target, types.int64, types.float64, source, types.int64), generate


@njit(cache=True, nogil=True)
def _times(X: Csr, vectors: Floats, product: Floats, start: int, stop: int) -> None:
    indptr, indices, data = X
    for row in range(start, stop):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            _add_scaled_row(product, row, data[entry], vectors, indices[entry])


@njit(cache=True, nogil=True)
def _transposed_times(X: Csr, vectors: Floats, product: Floats, start: int, stop: int) -> Floats:
    indptr, indices, data = X
    for row in range(start, stop):
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            _add_scaled_row(product, indices[entry], data[entry], vectors, row)
    return product
