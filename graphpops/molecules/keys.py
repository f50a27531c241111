"""Hashes that copies of a molecule share, and that molecules of one scaffold share."""

import numpy as np
from numba import njit

from graphpops._arrays import Ints, Mask
from graphpops.molecules.graphs import SKIPPED, Graphs, without_rings
from graphpops.molecules.labels import DOUBLE_BOND_LABEL, HYDROGENS


def identity_keys(graphs: Graphs) -> Ints:
    """A hash by colour refinement: equal for copies and stereoisomers, and rarely for others.

    A false match only keeps two molecules on the same side of a split.
    """
    return _refined_hashes(graphs.node_start, graphs.node_label, graphs.edge_start, graphs.neighbour, graphs.edge_label)


def scaffold_keys(graphs: Graphs) -> Ints:
    """The same kind of hash for each molecule's rings, their linkers and the atoms doubly bonded to them.

    Model files hold these keys. Molecules without rings have the key 0.
    """
    edge_label = without_rings(graphs.edge_label)
    kept = _scaffold_nodes(graphs.edge_start, graphs.neighbour, edge_label)
    node_label = np.where(kept, graphs.node_label & ~HYDROGENS, SKIPPED).astype(np.int32)
    return _refined_hashes(graphs.node_start, node_label, graphs.edge_start, graphs.neighbour, edge_label)


@njit(cache=True, inline="always")
def mix(value: int) -> int:
    """Scatter the bits of a 64-bit integer."""
    value = (value ^ value >> 31) * 0x2545F4914F6CDD1D
    value = (value ^ value >> 29) * 0x5851F42D4C957F2D
    return value ^ value >> 32


@njit(cache=True)
def _scaffold_nodes(edge_start: Ints, neighbour: Ints, edge_label: Ints) -> Mask:
    n_nodes = len(edge_start) - 1
    degree, pruned = np.zeros(n_nodes, np.int32), np.zeros(n_nodes, np.int32)
    for node in range(n_nodes):
        degree[node] = edge_start[node + 1] - edge_start[node]
    for leaf in range(n_nodes):
        node = leaf
        while not pruned[node] and degree[node] <= 1:
            pruned[node], stem = 1, node
            for edge in range(edge_start[node], edge_start[node + 1]):
                if not pruned[neighbour[edge]]:
                    stem = neighbour[edge]
                    degree[stem] -= 1
            node = stem
    kept = pruned == 0
    for node in range(n_nodes):
        for edge in range(edge_start[node], edge_start[node + 1]):
            if edge_label[edge] == DOUBLE_BOND_LABEL and not pruned[neighbour[edge]]:
                kept[node] = True
    return kept


@njit(cache=True)
def _refined_hashes(node_start: Ints, node_label: Ints, edge_start: Ints, neighbour: Ints, edge_label: Ints) -> Ints:
    keys = np.zeros(len(node_start) - 1, np.int64)
    colour, refined = np.zeros(len(node_label), np.int64), np.zeros(len(node_label), np.int64)
    for node in range(len(node_label)):
        colour[node] = mix(node_label[node] + 1)
    for _ in range(8):
        for node in range(len(node_label)):
            total = colour[node]
            for edge in range(edge_start[node], edge_start[node + 1]):
                if node_label[neighbour[edge]] != SKIPPED:
                    total += mix(colour[neighbour[edge]] + edge_label[edge])
            refined[node] = mix(total)
        colour, refined = refined, colour
    for graph in range(len(keys)):
        for node in range(node_start[graph], node_start[graph + 1]):
            if node_label[node] != SKIPPED:
                keys[graph] += colour[node]
    return keys
