"""The model's columns: a constant, the element counts, then each typing's graphlets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from graphpops._arrays import Floats, Ints, Mask, Matrix
from graphpops.graphlets.counter import code_sizes
from graphpops.graphlets.graphlet import is_ring
from graphpops.model.traits import Traits
from graphpops.pops.crossfit import Problem
from graphpops.pops.penalties import FREE


@dataclass(frozen=True)
class Layer:
    """The graphlets of one typing."""

    typing: str
    codes: Ints  # (graphlets, order)

    @property
    def order(self) -> int:
        return int(self.codes.shape[1])


@dataclass(frozen=True)
class Vocabulary:
    elements: Ints
    layers: tuple[Layer, ...]
    support: Ints  # training molecules that hold each column
    damping_size: float  # counts are divided by the cube root of heavy atoms / this; 0 leaves them whole

    @property
    def n_free(self) -> int:
        return 1 + len(self.elements)

    @cached_property
    def first_columns(self) -> Ints:
        """Of each layer, and then the number of columns."""
        return self.n_free + np.cumsum([0, *(len(layer.codes) for layer in self.layers)])

    @cached_property
    def first_groups(self) -> Ints:
        """Columns of one typing and size share a penalty. This is each layer's group of single atoms."""
        return FREE + 1 + np.cumsum([0, *(layer.order for layer in self.layers)])

    @property
    def n_groups(self) -> int:
        return int(self.first_groups[-1])

    def groups(self) -> Ints:
        by_layer = [self.groups_in(index, layer.codes) for index, layer in enumerate(self.layers)]
        return np.concatenate([np.full(self.n_free, FREE), *by_layer])

    def problem(self, traits: Traits, counts: list[Matrix], y: Floats, folds: Ints) -> Problem:
        """The plain columns are bonds and the smallest rings, as in a table of bond energies and strains."""
        plain = [
            _bonds_and_small_rings(layer.codes) if layer.typing == "element" else np.zeros(len(layer.codes), bool)
            for layer in self.layers
        ]
        mask = np.concatenate([np.zeros(self.n_free, dtype=bool), *plain])
        return Problem(self.design(traits, counts), y, self.groups(), self.n_groups, mask, folds)

    def groups_in(self, layer: int, codes: Ints) -> Ints:
        return self.first_groups[layer] + code_sizes(codes) - 1

    def damping(self, traits: Traits) -> Floats:
        """The factor on each molecule's counts."""
        if not self.damping_size:
            return np.ones(len(traits.key), dtype=np.float32)
        return np.cbrt(self.damping_size / np.maximum(traits.heavy_atoms, 1)).astype(np.float32)

    def design(self, traits: Traits, counts: list[Matrix]) -> Matrix:
        """The design matrix, from the counts of each layer's known graphlets."""
        constant = sparse.csr_matrix(np.ones((len(traits.key), 1), dtype=np.float32))
        composition = traits.element_counts(self.elements).astype(np.float32)
        X = sparse.hstack([constant, composition, *counts], format="csr")
        if self.damping_size:
            factors = np.repeat(self.damping(traits), np.diff(X.indptr))
            np.multiply(X.data, factors, out=X.data, where=X.indices > 0)
        X.sort_indices()
        return X


def _bonds_and_small_rings(codes: Ints) -> Mask:
    sized = zip(code_sizes(codes).tolist(), codes.tolist(), strict=True)
    return np.array([size == 2 or (size <= 4 and is_ring(tuple(code))) for size, code in sized], dtype=bool)
