"""The model's counts, shared out among the sets of atoms that they come from.

Every typing counts the same sets of atoms, so its columns are collinear with the others' and a single
coefficient means little. Their sum over one set of atoms is much better determined.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from graphpops._arrays import Ints, Mask, Matrix
from graphpops.graphlets.kernel import MAX_ORDER
from graphpops.model.fitted import FittedModel
from graphpops.model.predictor import Predictor
from graphpops.molecules.graphs import Graphs, hydrogen_counts, typed
from graphpops.molecules.labels import TYPINGS
from graphpops.pops.calibrated import Rows, group_squares
from graphpops.pops.conformal import conformal_quantile, root_mean_square

FINEST_FIRST = ("ring", "heavy", "backbone", "element", "skeleton")


@dataclass(frozen=True)
class Fragment:
    """A set of atoms, as the finest typing that counts sets of its size sees it."""

    typing: str
    code: tuple[int, ...]
    support: int


@dataclass(frozen=True)
class AtomSets:
    members: Matrix  # (sets, atoms), of ones; hydrogens belong to their heavy atom
    counts: Matrix  # (sets, the model's columns and then unseen ones)
    unseen_groups: Ints
    fragment_of_set: Ints
    fragments: list[Fragment]

    def contributions(self, model: FittedModel, shares: Matrix, confidence: float) -> pd.DataFrame:
        """For each row of `shares`, which weighs the sets: its contribution, and how firmly the data fix it."""
        fit, counts = model.fit, sparse.csr_matrix(shares @ self.counts)
        X, unseen = counts[:, : len(fit.coefficients)], counts[:, len(fit.coefficients) :]
        X.sort_indices()
        squares = group_squares(unseen, self.unseen_groups, model.vocabulary.n_groups)
        value, std = X @ fit.coefficients, fit.coefficient_std(Rows.of_sums(X, squares))
        half_width = std * conformal_quantile(fit.scores, confidence) / root_mean_square(fit.scores)
        return pd.DataFrame(
            {"contribution": value, "std": std, "lower": value - half_width, "upper": value + half_width}
        )


@dataclass(frozen=True)
class _Occurrences:
    """Of one typing's graphlets."""

    typing: str
    atoms: Ints  # (occurrences, MAX_ORDER): descending, padded with -1
    bare: Mask  # holds no added hydrogen, so it shows its set of atoms and nothing more
    graphlets: Ints
    codes: Ints


def atom_sets(predictor: Predictor, graphs: Graphs, damping: float) -> AtomSets:
    model, n_atoms = predictor.model, len(graphs.node_label)
    vocabulary = model.vocabulary
    found = [_occurrences(predictor, index, graphs) for index in range(len(vocabulary.layers))]
    sets, set_of = np.unique(np.vstack([layer.atoms for layer in found]), axis=0, return_inverse=True)
    sets_by_layer = np.split(set_of.ravel(), np.cumsum([len(layer.atoms) for layer in found])[:-1])
    rows, positions = np.nonzero(sets >= 0)
    members = sparse.csr_matrix((np.ones(len(rows)), (rows, sets[rows, positions])), shape=(len(sets), n_atoms))

    known, unseen, groups = [], [], []
    for index, (layer, own_sets) in enumerate(zip(found, sets_by_layer, strict=True)):
        values, n_known = np.full(len(own_sets), damping), len(vocabulary.layers[index].codes)
        counts = sparse.csr_matrix((values, (own_sets, layer.graphlets)), shape=(len(sets), len(layer.codes)))
        known.append(counts[:, :n_known])
        unseen.append(counts[:, n_known:])
        groups.append(vocabulary.groups_in(index, layer.codes[n_known:]))
    baseline = sparse.csr_matrix((len(sets), vocabulary.n_free))  # the constant and the elements go there
    counts = sparse.hstack([baseline, *known, *unseen], format="csr")
    return AtomSets(members, counts, np.concatenate(groups), *_fragments(model, found, sets_by_layer, len(sets)))


def _occurrences(predictor: Predictor, layer: int, graphs: Graphs) -> _Occurrences:
    typing, counter = predictor.model.vocabulary.layers[layer].typing, predictor.counters[layer]
    with predictor.lock:
        counter.forget_strangers()
        nodes, graphlets = counter.occurrences(typed(graphs, TYPINGS[typing]))
        codes = counter.codes
    owner, added = np.arange(len(graphs.node_label)), np.zeros(len(graphs.node_label), dtype=bool)
    if TYPINGS[typing].with_hydrogens:
        owner = np.concatenate([owner, owner.repeat(hydrogen_counts(graphs))])
        added = np.arange(len(owner)) >= len(added)
        by_graph = np.argsort(np.searchsorted(graphs.node_start, owner, side="right"), kind="stable")
        owner, added = owner[by_graph], added[by_graph]
    atoms = np.full((len(nodes), MAX_ORDER), -1)
    atoms[:, : nodes.shape[1]] = np.append(owner, -1)[nodes]
    atoms.sort(axis=1)
    atoms[:, 1:][atoms[:, 1:] == atoms[:, :-1]] = -1
    return _Occurrences(
        typing, -np.sort(-atoms, axis=1), np.append(added, False)[nodes].sum(axis=1) == 0, graphlets, codes
    )


def _fragments(
    model: FittedModel, found: list[_Occurrences], sets_by_layer: Sequence[Ints], n_sets: int
) -> tuple[Ints, list[Fragment]]:
    identity = np.zeros((n_sets, 2), dtype=int)
    for index in sorted(range(len(found)), key=lambda index: -FINEST_FIRST.index(found[index].typing)):
        rows = sets_by_layer[index][found[index].bare]
        identity[rows, 0], identity[rows, 1] = index, found[index].graphlets[found[index].bare]
    distinct, fragment_of_set = np.unique(identity, axis=0, return_inverse=True)
    vocabulary, fragments = model.vocabulary, []
    for index, graphlet in distinct.tolist():
        seen = graphlet < len(vocabulary.layers[index].codes)
        support = int(vocabulary.support[vocabulary.first_columns[index] + graphlet]) if seen else 0
        fragments.append(Fragment(found[index].typing, tuple(found[index].codes[graphlet].tolist()), support))
    return fragment_of_set.ravel(), fragments
