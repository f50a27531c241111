"""Batches as fully labelled graphs: rings, typings and connected parts."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from graphpops._arrays import Ints
from graphpops.molecules.batch import MoleculeBatch
from graphpops.molecules.labels import (
    AROMATIC,
    AROMATIC_BOND,
    ELEMENT_SHIFT,
    HYDROGEN_ATOM,
    HYDROGEN_SHIFT,
    HYDROGENS,
    MAX_RING,
    Typing,
)

SKIPPED = -1  # the label of a node that no graphlet may hold


@dataclass(frozen=True)
class Graphs:
    """Labelled graphs laid end to end, with both directions of each edge in CSR form."""

    node_start: Ints  # by graph
    node_label: Ints
    edge_start: Ints  # by node
    neighbour: Ints  # indices into the whole batch
    edge_label: Ints

    @classmethod
    def from_edges(cls, node_start: Ints, node_label: Ints, ends: Ints, edge_label: Ints) -> "Graphs":
        """`ends` is (n_edges, 2), and indexes the nodes of the whole batch."""
        adjacency = _adjacency(len(node_label), ends.astype(np.int32, order="C"), edge_label.astype(np.int32))
        return cls(node_start.astype(np.int64), node_label.astype(np.int32), *adjacency)

    def __len__(self) -> int:
        return len(self.node_start) - 1


def molecular_graphs(batch: MoleculeBatch) -> Graphs:
    """The batch's graphs with every part of every label set."""
    ends = batch.bonds[:, :2] + np.repeat(batch.atom_start[:-1], np.diff(batch.bond_start))[:, None]
    kinds = batch.bonds[:, 2]
    graphs = Graphs.from_edges(batch.atom_start, batch.atoms, ends, 1 + 8 * kinds)
    graphs.node_label[ends[kinds == AROMATIC_BOND]] |= AROMATIC
    _mark_rings(graphs.node_label, graphs.edge_start, graphs.neighbour, graphs.edge_label)
    return graphs


def typed(graphs: Graphs, typing: Typing) -> Graphs:
    """The graphs as one typing sees them. Added hydrogens follow their molecule's other atoms."""
    edge_label = graphs.edge_label if typing.with_rings else without_rings(graphs.edge_label)
    node_label = graphs.node_label & typing.atom_mask
    if not typing.with_hydrogens:
        node_label[graphs.node_label >> ELEMENT_SHIFT == 1] = SKIPPED
        return replace(graphs, node_label=node_label, edge_label=edge_label)
    return Graphs.from_edges(
        *_with_hydrogens(
            graphs.node_start, node_label, graphs.edge_start, graphs.neighbour, edge_label, hydrogen_counts(graphs)
        )
    )


def hydrogen_counts(graphs: Graphs) -> Ints:
    return (graphs.node_label & HYDROGENS) >> HYDROGEN_SHIFT


def part_counts(graphs: Graphs) -> Ints:
    """How many unconnected parts each graph has: 2 for a salt."""
    return _part_counts(graphs.node_start, graphs.edge_start, graphs.neighbour)


def without_rings(edge_label: Ints) -> Ints:
    return (edge_label - 1 & ~7) + 1


@njit(cache=True)
def _adjacency(n_nodes: int, ends: Ints, labels: Ints) -> tuple[Ints, Ints, Ints]:
    edge_start = np.zeros(n_nodes + 1, np.int64)
    for edge in range(len(ends)):
        edge_start[ends[edge, 0] + 1] += 1
        edge_start[ends[edge, 1] + 1] += 1
    for node in range(n_nodes):
        edge_start[node + 1] += edge_start[node]
    free = edge_start.copy()
    neighbour = np.empty(2 * len(ends), np.int32)
    edge_label = np.empty(2 * len(ends), np.int32)
    for edge in range(len(ends)):
        for side in range(2):
            node = ends[edge, side]
            neighbour[free[node]] = ends[edge, 1 - side]
            edge_label[free[node]] = labels[edge]
            free[node] += 1
    return edge_start, neighbour, edge_label


@njit(cache=True)
def _mark_rings(node_label: Ints, edge_start: Ints, neighbour: Ints, edge_label: Ints) -> None:
    """Add the shortest cycle through each edge. Unlike a ring basis, it cannot depend on atom order."""
    n_nodes = len(node_label)
    visited_for = np.full(n_nodes, -1, np.int64)
    distance, queue = np.zeros(n_nodes, np.int32), np.zeros(n_nodes, np.int32)
    smallest = np.zeros(n_nodes, np.int32)
    for source in range(n_nodes):
        for edge in range(edge_start[source], edge_start[source + 1]):
            goal = neighbour[edge]
            if goal < source or edge_start[goal + 1] - edge_start[goal] == 1:
                continue
            visited_for[source], distance[source], queue[0] = edge, 0, source
            head, tail = 0, 1
            while head < tail and visited_for[goal] != edge:
                node = queue[head]
                head += 1
                for step in range(edge_start[node], edge_start[node + 1]):
                    other = neighbour[step]
                    if step != edge and visited_for[other] != edge:
                        visited_for[other], distance[other], queue[tail] = edge, distance[node] + 1, other
                        tail += 1
            if visited_for[goal] != edge:
                continue
            ring_code = min(distance[goal] + 1, MAX_RING) - 2
            for end, other_end in ((source, np.int64(goal)), (np.int64(goal), source)):
                if smallest[end] == 0 or ring_code < smallest[end]:
                    smallest[end] = ring_code
                for step in range(edge_start[end], edge_start[end + 1]):
                    if neighbour[step] == other_end:
                        edge_label[step] += ring_code
    for node in range(n_nodes):
        node_label[node] |= smallest[node]


@njit(cache=True)
def _with_hydrogens(
    node_start: Ints, node_label: Ints, edge_start: Ints, neighbour: Ints, edge_label: Ints, hydrogens: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    n_added = 0
    for count in hydrogens:
        n_added += count
    new_start = np.zeros(len(node_start), np.int64)
    new_label = np.full(len(node_label) + n_added, HYDROGEN_ATOM, np.int32)
    ends = np.empty((len(neighbour) // 2 + n_added, 2), np.int32)
    bond_label = np.full(len(ends), 1, np.int32)
    n_edges = 0
    for graph in range(len(node_start) - 1):
        shift = new_start[graph] - node_start[graph]
        free = node_start[graph + 1] + shift
        for node in range(node_start[graph], node_start[graph + 1]):
            new_label[node + shift] = node_label[node]
            for edge in range(edge_start[node], edge_start[node + 1]):
                if neighbour[edge] > node:
                    ends[n_edges, 0], ends[n_edges, 1] = node + shift, neighbour[edge] + shift
                    bond_label[n_edges] = edge_label[edge]
                    n_edges += 1
            for _ in range(hydrogens[node]):
                ends[n_edges, 0], ends[n_edges, 1] = node + shift, free
                n_edges += 1
                free += 1
        new_start[graph + 1] = free
    return new_start, new_label, ends, bond_label


@njit(cache=True)
def _part_counts(node_start: Ints, edge_start: Ints, neighbour: Ints) -> Ints:
    parts = np.zeros(len(node_start) - 1, np.int64)
    visited, stack = np.zeros(node_start[-1], np.int32), np.zeros(node_start[-1], np.int32)
    for graph in range(len(parts)):
        for root in range(node_start[graph], node_start[graph + 1]):
            if visited[root]:
                continue
            parts[graph] += 1
            visited[root], stack[0], height = 1, root, 1
            while height:
                height -= 1
                node = stack[height]
                for edge in range(edge_start[node], edge_start[node + 1]):
                    if not visited[neighbour[edge]]:
                        visited[neighbour[edge]], stack[height] = 1, neighbour[edge]
                        height += 1
    return parts
