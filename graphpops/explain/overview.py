"""The fragments that matter most to the whole model."""

import numpy as np
import pandas as pd
from scipy import sparse

from graphpops.explain.atomsets import FINEST_FIRST, Fragment, atom_sets
from graphpops.explain.explanation import describe_fragments
from graphpops.graphlets.graphlet import edge_labels, node_labels
from graphpops.model.predictor import Predictor
from graphpops.molecules.graphs import Graphs

_CANDIDATES = 2_000  # the best supported; a rarer one would need a huge effect to matter


def leading_fragments(predictor: Predictor, n: int, confidence: float) -> tuple[pd.DataFrame, list[Fragment]]:
    """Graphlets of the finest typing, each with the contribution of one occurrence under all typings."""
    model = predictor.model
    vocabulary = model.vocabulary
    index = min(range(len(vocabulary.layers)), key=lambda index: FINEST_FIRST.index(vocabulary.layers[index].typing))
    layer = vocabulary.layers[index]
    support = vocabulary.support[vocabulary.first_columns[index] : vocabulary.first_columns[index + 1]]
    chosen = np.argsort(-support, kind="stable")[: max(n, _CANDIDATES)]
    fragments = [Fragment(layer.typing, tuple(layer.codes[row].tolist()), int(support[row])) for row in chosen]

    graphs = _as_graphs(fragments)
    sets = atom_sets(predictor, graphs, 1.0)
    graph_of_set = np.searchsorted(graphs.node_start, sets.members.indices[sets.members.indptr[:-1]], "right") - 1
    entire = np.flatnonzero(sets.members.getnnz(axis=1) == np.diff(graphs.node_start)[graph_of_set])
    shape = (len(fragments), len(graph_of_set))
    table = sets.contributions(
        model, sparse.csr_matrix((np.ones(len(entire)), (graph_of_set[entire], entire)), shape), confidence
    )
    table["importance"] = table["contribution"].abs() * np.sqrt(support[chosen] / model.summary.n_train)
    leading = np.argsort(-table["importance"].to_numpy(), kind="stable")[:n]
    table, fragments = table.iloc[leading].reset_index(drop=True), [fragments[row] for row in leading]
    describe_fragments(table, fragments)
    return table, fragments


def _as_graphs(fragments: list[Fragment]) -> Graphs:
    starts, nodes, ends, edges = [0], [], [], []
    for fragment in fragments:
        nodes += node_labels(fragment.code)
        for (first, second), label in edge_labels(fragment.code).items():
            ends.append((starts[-1] + first, starts[-1] + second))
            edges.append(label)
        starts.append(len(nodes))
    return Graphs.from_edges(np.array(starts), np.array(nodes), np.array(ends).reshape(-1, 2), np.array(edges))
