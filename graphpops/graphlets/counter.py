"""The kernel's tables, grown as it needs them."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import sparse

from graphpops._arrays import Ints, Mask, Matrix
from graphpops._errors import InputError
from graphpops.graphlets import kernel
from graphpops.molecules.graphs import Graphs

MAX_GRAPHLETS = 1_000_000  # occurrences in one molecule under one typing
TOO_MANY_GRAPHLETS = f"has more graphlets than the limit of {MAX_GRAPHLETS:,} for one molecule"

_FIRST_CACHE, _LARGEST_CACHE = 1 << 14, 1 << 21  # slots; the largest holds any one molecule when half full
_MOST_STRANGERS = 100_000


@dataclass(frozen=True)
class Counts:
    matrix: Matrix  # CSR with unsorted rows; a column for each of the counter's codes
    over_limit: Mask  # these rows are empty


class GraphletCounter:
    """Counts graphlets of one typing. Known codes keep their columns, and new ones are appended."""

    def __init__(self, order: int, known: Ints | None = None) -> None:
        self._known = np.empty((0, order), dtype=np.int64) if known is None else known
        self._reset()

    @property
    def codes(self) -> Ints:
        return self._codes[: self._used[kernel.CODES]]

    def forget_strangers(self) -> None:
        """Drop the appended codes once they are many, so that memory does not grow with a library."""
        if len(self.codes) - len(self._known) > _MOST_STRANGERS:
            self._reset()

    def count(self, graphs: Graphs) -> Counts:
        return self._run(graphs, np.empty((0, 1), dtype=np.int64))

    def occurrences(self, graphs: Graphs) -> tuple[Ints, Ints]:
        """Every occurrence: its nodes, padded with -1, and its column."""
        total = int(self.count(graphs).matrix.sum(dtype=np.float64))
        listing = np.full((total, self._known.shape[1] + 1), -1, dtype=np.int64)
        self._run(graphs, listing)
        return listing[:, :-1], listing[:, -1]

    def _run(self, graphs: Graphs, listing: Ints) -> Counts:
        arrays = (graphs.node_start, graphs.node_label, graphs.edge_start, graphs.neighbour, graphs.edge_label)
        row_start, totals = np.zeros(len(graphs) + 1, dtype=np.int64), np.zeros(len(graphs), dtype=np.int64)
        graphlets = np.empty(8 * len(graphs.node_label) + 1, dtype=np.int32)
        counts = np.empty(len(graphlets), dtype=np.float32)  # exact, as the limit is below 2**24
        self._used[[kernel.WRITTEN, kernel.LISTED]] = 0
        first = 0
        while True:
            output = (row_start, graphlets, counts, totals)
            reason, first = kernel.count_graphs(
                arrays, first, MAX_GRAPHLETS, self._cache, self._codes, self._slots, self._used, output, listing
            )
            if reason == kernel.DONE:
                break
            if reason == kernel.CACHE_FULL:
                self._new_cache(min(4 * len(self._cache), _LARGEST_CACHE))
            elif reason == kernel.CODES_FULL:
                self._store(self.codes)
            else:
                graphlets, counts = np.tile(graphlets, 2), np.tile(counts, 2)
        size = row_start[-1]
        parts = (counts[:size].copy(), graphlets[:size].copy(), row_start)
        return Counts(sparse.csr_matrix(parts, shape=(len(graphs), len(self.codes))), totals < 0)

    def _reset(self) -> None:
        self._used = np.zeros(4, dtype=np.int64)
        self._store(self._known)
        self._new_cache(_FIRST_CACHE)

    def _new_cache(self, n_slots: int) -> None:
        self._cache = np.full((n_slots, 2), kernel.EMPTY, dtype=np.int64)
        self._used[kernel.CACHED] = 0

    def _store(self, codes: Ints) -> None:
        capacity = 1 << (len(codes) + 1024).bit_length()
        self._codes = np.empty((capacity, codes.shape[1]), dtype=np.int64)
        self._codes[: len(codes)] = codes
        self._used[kernel.CODES] = len(codes)
        self._slots = np.full(2 * capacity, kernel.EMPTY, dtype=np.int32)
        kernel.index_codes(self._codes, len(codes), self._slots)


def check_order(order: object) -> None:
    if not isinstance(order, Integral) or not 1 <= int(order) <= kernel.MAX_ORDER:
        raise InputError(f"order must be a whole number from 1 to {kernel.MAX_ORDER}; got {order!r}.")


def stack_counts(blocks: list[Matrix], n_columns: int) -> Matrix:
    """Stack batches that were counted while the columns grew."""
    for block in blocks:
        block.resize(block.shape[0], n_columns)
    return sparse.vstack(blocks, format="csr")


def code_sizes(codes: Ints) -> Ints:
    return np.count_nonzero(codes != kernel.EMPTY, axis=1)


def sorted_vocabulary(codes: Ints, matrix: Matrix) -> tuple[Ints, Matrix]:
    """Keep the codes that occur, by size and then by code, so that row order has no say in the columns."""
    present = np.flatnonzero(np.bincount(matrix.indices, minlength=len(codes)))
    kept = present[np.lexsort((*codes[present].T[::-1], code_sizes(codes[present])))]
    column = np.zeros(len(codes), dtype=matrix.indices.dtype)
    column[kept] = np.arange(len(kept))
    parts = (matrix.data, column[matrix.indices], matrix.indptr)
    ordered = sparse.csr_matrix(parts, shape=(matrix.shape[0], len(kept)))
    ordered.sort_indices()
    return codes[kept], ordered
