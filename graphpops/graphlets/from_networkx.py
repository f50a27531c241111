"""Labelled networkx graphs as kernel input: molecules, or graphs with labels of any kind."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np

from graphpops._errors import InputError
from graphpops.graphlets.graphlet import BOND_MARKS, Alphabet
from graphpops.molecules import labels
from graphpops.molecules.batch import BatchBuilder, MoleculeBatch, checked_label
from graphpops.molecules.graphs import SKIPPED, Graphs
from graphpops.molecules.parsing import InvalidMoleculeError

_ELEMENTS = {labels.element_symbol(number): number for number in range(1, labels.MAX_ELEMENT + 1)}
_BOND_ORDERS = {"1": "single", "2": "double", "3": "triple", "1.5": "aromatic", "4": "quadruple"}
_BOND_NAMES = _BOND_ORDERS | {mark: kind for kind, mark in BOND_MARKS.items()}
_UNKNOWN_EDGE = labels.BOND_LABELS - 1


def check_graphs(graphs: Sequence[Any]) -> None:
    for row, graph in enumerate(graphs):
        if not isinstance(graph, nx.Graph):
            raise InputError(f"Row {row} is not a networkx graph, as other rows are. Pass one kind of input.")
        if graph.is_directed() or graph.is_multigraph() or nx.number_of_selfloops(graph):
            raise InputError(f"Row {row}: a graph must be undirected, with no loops or parallel edges.")


def are_molecules(graphs: Sequence[nx.Graph]) -> bool:
    return any("element" in attributes for graph in graphs for _, attributes in graph.nodes(data=True))


def molecule_batch(graphs: Sequence[nx.Graph]) -> MoleculeBatch:
    builder = BatchBuilder(len(graphs))
    for row, graph in enumerate(graphs):
        try:
            builder.add_listed(row, *_atoms_and_bonds(graph))
        except InvalidMoleculeError as problem:
            builder.problems[row] = str(problem)
    return builder.finish()


def find_alphabet(graphs: Sequence[nx.Graph]) -> Alphabet:
    nodes = {label for row, graph in enumerate(graphs) for label in _node_labels(row, graph)}
    edges = {label for graph in graphs for label in _edge_labels(graph)}
    if len(edges) >= _UNKNOWN_EDGE or len(nodes) > 1 << labels.ATOM_BITS:
        raise InputError(
            f"The graphs have {len(nodes)} node labels and {len(edges)} edge labels; "
            f"the limits are {1 << labels.ATOM_BITS} and {_UNKNOWN_EDGE - 1}."
        )
    return Alphabet(tuple(sorted(nodes)), tuple(sorted(edges)))


def labelled_graphs(graphs: Sequence[nx.Graph], alphabet: Alphabet) -> Graphs:
    node_code = {label: code for code, label in enumerate(alphabet.nodes)}
    edge_code = {label: code for code, label in enumerate(alphabet.edges, start=1)}
    starts, nodes, ends, edges = [0], [], [], []
    for row, graph in enumerate(graphs):
        index = {node: position for position, node in enumerate(graph, start=starts[-1])}
        nodes += [node_code.get(label, SKIPPED) for label in _node_labels(row, graph)]
        ends += [(index[first], index[second]) for first, second in graph.edges]
        edges += [edge_code.get(label, _UNKNOWN_EDGE) for label in _edge_labels(graph)]
        starts.append(len(nodes))
    return Graphs.from_edges(np.array(starts), np.array(nodes), np.array(ends).reshape(-1, 2), np.array(edges))


def _node_labels(row: int, graph: nx.Graph) -> list[str]:
    for node, label in graph.nodes(data="label"):
        if label is None:
            raise InputError(f"Row {row}: node {node!r} has no 'label'. Give every node an 'element' or a 'label'.")
    return [str(label) for _, label in graph.nodes(data="label")]


def _edge_labels(graph: nx.Graph) -> list[str]:
    return [str(label) for _, _, label in graph.edges(data="label", default="")]


def _atoms_and_bonds(graph: nx.Graph) -> tuple[list[int], list[tuple[int, int, int]]]:
    element = {node: _atomic_number(node, value) for node, value in graph.nodes(data="element")}
    folded = {
        node
        for node in graph
        if element[node] == 1 and graph.degree(node) == 1 and element[next(iter(graph[node]))] != 1
    }
    index = {node: position for position, node in enumerate(node for node in graph if node not in folded)}
    atoms = []
    for node, position in index.items():
        hydrogens = int(graph.nodes[node].get("hydrogens", 0)) + len(folded.intersection(graph[node]))
        atoms.append(checked_label(position, element[node], int(graph.nodes[node].get("charge", 0)), hydrogens))
    edges = graph.subgraph(index).edges(data=True)
    return atoms, [(index[first], index[second], _bond_kind(attributes)) for first, second, attributes in edges]


def _atomic_number(node: object, value: Any) -> int:
    if isinstance(value, Integral):
        return int(value)
    if value not in _ELEMENTS:
        raise InvalidMoleculeError(f"node {node!r} needs an 'element': a symbol or an atomic number")
    return _ELEMENTS[value]


def _bond_kind(attributes: dict[str, Any]) -> int:
    if attributes and not {"bond", "order"} & set(attributes):
        raise InvalidMoleculeError(f"an edge has {sorted(attributes)} but no 'bond' or 'order'")
    text = str(attributes.get("bond", attributes.get("order", 1))).lower().removesuffix(".0")
    kind = _BOND_NAMES.get(text, text)
    if kind not in labels.BOND_KINDS:
        raise InvalidMoleculeError(f"the bond {text!r} is none of {', '.join(labels.BOND_KINDS)}")
    return labels.BOND_KINDS.index(kind)
