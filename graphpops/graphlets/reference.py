"""Graphlet counting in plain networkx: slow, short, and the oracle that the kernel is tested against.

It shares no code with the fast path, and reads molecules through RDKit's ordinary accessors.
"""

from collections.abc import Hashable
from operator import eq

import networkx as nx
from rdkit import Chem

_ATOM_ATTRIBUTES = {
    "element": ("element", "charge"),
    "heavy": ("element", "charge", "aromatic", "hydrogens"),
    "ring": ("element", "charge", "aromatic", "hydrogens", "ring"),
    "backbone": ("element", "charge", "aromatic"),
    "skeleton": ("ring",),
}


def typed_graph(smiles: str, typing: str) -> nx.Graph:
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    graph = nx.Graph()
    graph.add_nodes_from(atom.GetIdx() for atom in mol.GetAtoms())
    for bond in mol.GetBonds():
        graph.add_edge(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), bond=str(bond.GetBondType()).lower())
    rings = {frozenset(edge): _smallest_ring(graph, *edge) for edge in graph.edges}
    for atom in mol.GetAtoms():
        attributes = {
            "element": atom.GetSymbol(),
            "charge": atom.GetFormalCharge(),
            "aromatic": atom.GetIsAromatic(),
            "hydrogens": atom.GetTotalNumHs(includeNeighbors=True),
            "ring": min((size for edge, size in rings.items() if size and atom.GetIdx() in edge), default=0),
        }
        graph.nodes[atom.GetIdx()].update({name: attributes[name] for name in _ATOM_ATTRIBUTES[typing]})
    if "ring" in _ATOM_ATTRIBUTES[typing]:
        nx.set_edge_attributes(graph, {edge: rings[frozenset(edge)] for edge in graph.edges}, "ring")
    if typing != "element":
        graph.remove_nodes_from(atom.GetIdx() for atom in mol.GetAtoms() if atom.GetAtomicNum() == 1)
    return graph


def count_graphlets(graph: nx.Graph, order: int) -> list[tuple[nx.Graph, int]]:
    """Each distinct connected induced subgraph of up to `order` nodes, with how often it occurs."""
    found: list[tuple[nx.Graph, int]] = []
    level: set[frozenset[Hashable]] = {frozenset([node]) for node in graph}
    for _ in range(order):
        for nodes in level:
            subgraph = graph.subgraph(nodes).copy()
            match = next((i for i, (known, _) in enumerate(found) if same_graphlet(known, subgraph)), None)
            if match is None:
                found.append((subgraph, 1))
            else:
                found[match] = (found[match][0], found[match][1] + 1)
        level = {nodes | {new} for nodes in level for node in nodes for new in graph[node] if new not in nodes}
    return found


def same_graphlet(first: nx.Graph, second: nx.Graph) -> bool:
    return len(first) == len(second) and nx.is_isomorphic(first, second, node_match=eq, edge_match=eq)


def _smallest_ring(graph: nx.Graph, first: int, second: int) -> int:
    without = nx.restricted_view(graph, [], [(first, second)])
    if not nx.has_path(without, first, second):
        return 0
    return min(int(nx.shortest_path_length(without, first, second)) + 1, 9)
