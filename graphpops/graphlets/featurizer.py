"""The scikit-learn transformer from molecules to graphlet counts."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphpops._arrays import Ints, Matrix
from graphpops._errors import InputError, require_choice, warn
from graphpops.graphlets.counter import (
    TOO_MANY_GRAPHLETS,
    GraphletCounter,
    check_order,
    sorted_vocabulary,
    stack_counts,
)
from graphpops.graphlets.graphlet import Alphabet, Graphlet
from graphpops.molecules.graphs import Graphs, molecular_graphs, typed
from graphpops.molecules.labels import TYPINGS
from graphpops.molecules.workers import as_list, read_batches


class GraphletFeaturizer(TransformerMixin, BaseEstimator):
    """Count the graphlets of molecules: connected sets of 1 to `order` atoms, by what they look like.

    Takes SMILES, RDKit molecules or labelled networkx graphs. `transform` counts the graphlets that
    `fit` saw, and no others. See Tynes et al., Digital Discovery 3, 1980 (2024).

    Parameters
    ----------
    order : int, 1 to 9
        The most atoms in a graphlet.
    typing : {"element", "heavy", "ring", "backbone", "skeleton"}
        What tells atoms and bonds apart. Only "element" counts hydrogens as atoms.
    n_jobs : int or None
        Processes that parse a large input. None uses every core.
    on_invalid : {"raise", "zeros"}
        Whether an invalid molecule is an error, or a row of zeros and a warning.
    sparse_output : bool
        False gives a dense array. `set_output(transform="pandas")` sets it.

    Attributes
    ----------
    graphlets_ : list of length n_columns
        Each has `name`, `size` and `to_networkx()`.

    Examples
    --------
    >>> featurizer = GraphletFeaturizer(order=2, typing="heavy")
    >>> featurizer.fit_transform(["CCC"]).toarray()
    array([[1., 2., 2.]])
    >>> featurizer.get_feature_names_out().tolist()
    ['[CH2]', '[CH3]', '[CH2]-[CH3]']
    """

    def __init__(
        self,
        order: int = 4,
        typing: str = "element",
        *,
        n_jobs: int | None = None,
        on_invalid: str = "raise",
        sparse_output: bool = True,
    ) -> None:
        self.order = order
        self.typing = typing
        self.n_jobs = n_jobs
        self.on_invalid = on_invalid
        self.sparse_output = sparse_output

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the columns from the molecules `X`."""
        self._learn(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Matrix:
        """Learn the columns and return the counts, of shape (n_molecules, n_columns), in one pass."""
        return self._finished(self._learn(X))

    def transform(self, X: Any) -> Matrix:
        """Return the counts, of shape (n_molecules, n_columns)."""
        counts, invalid = self._transform(X)
        _warn_of(invalid)
        return counts

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The graphlets' names. A graphlet has the same name in every data set."""
        check_is_fitted(self)
        return np.array([graphlet.name for graphlet in self.graphlets_], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """As in scikit-learn. A DataFrame is dense, whatever `sparse_output` says."""
        if transform not in (None, "default"):
            self.sparse_output = False
        return super().set_output(transform=transform)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.one_d_array = True
        return tags

    def _transform(self, X: Any) -> tuple[Matrix, dict[int, str]]:
        check_is_fitted(self)
        counter = GraphletCounter(self._codes.shape[1], self._codes)
        blocks = []
        invalid: dict[int, str] = {}
        for block, problems in self._count(as_list(X), counter, self._alphabet):
            blocks.append(block[:, : len(self._codes)])
            invalid |= problems
            counter.forget_strangers()
        return self._finished(stack_counts(blocks, len(self._codes))), invalid

    def _learn(self, X: Any) -> Matrix:
        check_order(self.order)
        require_choice("typing", self.typing, tuple(TYPINGS))
        require_choice("on_invalid", self.on_invalid, ("raise", "zeros"))
        molecules = as_list(X)
        if not molecules:
            raise InputError("There are no molecules to fit.")
        alphabet = _alphabet_of(molecules)
        counter = GraphletCounter(self.order)
        blocks, problems = zip(*self._count(molecules, counter, alphabet), strict=True)
        _warn_of({row: reason for own in problems for row, reason in own.items()})
        codes, counts = sorted_vocabulary(counter.codes, stack_counts(list(blocks), len(counter.codes)))
        self._codes: Ints = codes
        self._alphabet: Alphabet | None = alphabet
        self.graphlets_ = [Graphlet(self.typing, tuple(code), alphabet) for code in codes.tolist()]
        return counts

    def _count(
        self, molecules: list[Any], counter: GraphletCounter, alphabet: Alphabet | None
    ) -> Iterator[tuple[Matrix, dict[int, str]]]:
        start = 0
        for graphs, problems in self._graphs(molecules, alphabet):
            counts = counter.count(graphs)
            problems |= dict.fromkeys(np.flatnonzero(counts.over_limit).tolist(), TOO_MANY_GRAPHLETS)
            invalid = {
                start + row: f"Row {start + row} ({molecules[start + row]!r:.80}): {why}."
                for row, why in problems.items()
            }
            if invalid and self.on_invalid == "raise":
                raise InputError(f"{invalid[min(invalid)]} Pass on_invalid='zeros' to give such rows no counts.")
            start += len(graphs)
            yield counts.matrix, invalid

    def _graphs(self, molecules: list[Any], alphabet: Alphabet | None) -> Iterator[tuple[Graphs, dict[int, str]]]:
        if alphabet or _are_graphs(molecules):
            from graphpops.graphlets import from_networkx

            from_networkx.check_graphs(molecules)
            if alphabet:
                yield from_networkx.labelled_graphs(molecules, alphabet), {}
                return
            batches = iter([from_networkx.molecule_batch(molecules)])
        else:
            batches = read_batches(molecules, self.n_jobs)
        for batch in batches:
            yield typed(molecular_graphs(batch), TYPINGS[self.typing]), batch.problems

    def _finished(self, counts: Matrix) -> Matrix:
        counts.sort_indices()
        counts = counts.astype(float)
        container = get_config()["transform_output"]
        return counts if self.sparse_output and container == "default" else counts.toarray()


def _warn_of(invalid: dict[int, str]) -> None:
    if invalid:
        warn(f"{len(invalid)} invalid molecules have rows of zeros. {invalid[min(invalid)]}")


def _are_graphs(molecules: list[Any]) -> bool:
    return bool(molecules) and hasattr(molecules[0], "nodes")


def _alphabet_of(molecules: list[Any]) -> Alphabet | None:
    """None for molecules, whose labels the typing gives."""
    if not _are_graphs(molecules):
        return None
    from graphpops.graphlets import from_networkx

    from_networkx.check_graphs(molecules)
    return None if from_networkx.are_molecules(molecules) else from_networkx.find_alphabet(molecules)
