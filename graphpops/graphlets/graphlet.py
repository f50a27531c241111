"""A graphlet's code as a graph, and as a name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from graphpops.molecules import labels
from graphpops.molecules.labels import ATOM_BITS, BOND_LABELS, TYPINGS, Atom, unpack_bond

if TYPE_CHECKING:
    import networkx as nx

BOND_MARKS = dict(zip(labels.BOND_KINDS, "-=#:~$", strict=True))


@dataclass(frozen=True)
class Alphabet:
    """The labels of graphs that are not molecules, in sorted order."""

    nodes: tuple[str, ...]
    edges: tuple[str, ...]


@dataclass(frozen=True)
class Graphlet:
    """One column of a `GraphletFeaturizer`. Use `name`, `size` and `to_networkx()`."""

    typing: str
    _code: tuple[int, ...]
    _alphabet: Alphabet | None = None

    def __repr__(self) -> str:
        return f"Graphlet({self.name!r})"

    @property
    def size(self) -> int:
        return len(node_labels(self._code))

    @property
    def name(self) -> str:
        """Written like a SMILES with every bond shown; `r3` marks a smallest ring of three atoms."""
        return line_notation(self._code, self._node_text, self._edge_text)

    def to_networkx(self) -> "nx.Graph":
        """The graph, with the attributes that its typing keeps."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(enumerate(map(self._node_attributes, node_labels(self._code))))
        graph.add_edges_from((*ends, self._edge_attributes(label)) for ends, label in edge_labels(self._code).items())
        return graph

    def _node_attributes(self, label: int) -> dict[str, object]:
        if self._alphabet:
            return {"label": self._alphabet.nodes[label]}
        atom, mask = Atom.unpack(label), TYPINGS[self.typing].atom_mask
        parts = [
            (labels.ELEMENT, "element", atom.symbol),
            (labels.CHARGE, "charge", atom.charge),
            (labels.AROMATIC, "aromatic", atom.aromatic),
            (labels.HYDROGENS, "hydrogens", atom.hydrogens),
            (labels.RING, "ring", atom.ring),
        ]
        return {name: value for bits, name, value in parts if bits & mask}

    def _edge_attributes(self, label: int) -> dict[str, object]:
        if self._alphabet:
            return {"label": self._alphabet.edges[label - 1]}
        kind, ring = unpack_bond(label)
        return {"bond": kind, "ring": ring} if TYPINGS[self.typing].with_rings else {"bond": kind}

    def _node_text(self, label: int) -> str:
        if self._alphabet:
            return f"[{self._alphabet.nodes[label]}]"
        atom = Atom.unpack(label)
        symbol = atom.symbol.lower() if atom.aromatic else atom.symbol
        text = symbol + atom.hydrogen_mark + atom.charge_mark + (f";r{atom.ring}" if atom.ring else "")
        return text if len(text) == 1 else f"[{text}]"

    def _edge_text(self, label: int) -> str:
        if self._alphabet:
            text = self._alphabet.edges[label - 1]
            return f"-{{{text}}}" if text else "-"
        kind, ring = unpack_bond(label)
        return BOND_MARKS[kind] + (f"{{r{ring}}}" if ring else "")


def node_labels(code: tuple[int, ...]) -> list[int]:
    return [word & (1 << ATOM_BITS) - 1 for word in code if word >= 0]


def edge_labels(code: tuple[int, ...]) -> dict[tuple[int, int], int]:
    """The label of each edge, by (earlier node, later node)."""
    return {
        (earlier, node): label
        for node, word in enumerate(code)
        if word >= 0
        for earlier in range(node)
        if (label := (word >> ATOM_BITS) // BOND_LABELS**earlier % BOND_LABELS)
    }


def is_ring(code: tuple[int, ...]) -> bool:
    """Whether the graphlet is one ring and nothing more."""
    edges = edge_labels(code)
    return all(sum(node in ends for ends in edges) == 2 for node in range(len(node_labels(code))))


def line_notation(code: tuple[int, ...], node_text: Callable[[int], str], edge_text: Callable[[int], str]) -> str:
    """Write a connected graph in SMILES syntax, starting from a node of the lowest degree."""
    nodes, edges = node_labels(code), edge_labels(code)
    adjacent: list[dict[int, int]] = [{} for _ in nodes]
    for (first, second), label in edges.items():
        adjacent[first][second] = adjacent[second][first] = label
    children: dict[int, list[int]] = {}

    def visit(node: int) -> None:
        children[node] = []
        for other in sorted(adjacent[node], key=lambda other: len(adjacent[other])):
            if other not in children:
                children[node].append(other)
                visit(other)

    root = min(range(len(nodes)), key=lambda node: (len(adjacent[node]), nodes[node]))
    visit(root)
    closures = [""] * len(nodes)
    ring_edges = [(a, b) for a, b in edges if a not in children[b] and b not in children[a]]
    for number, ends in enumerate(ring_edges, start=1):
        opening, closing = sorted(ends, key=list(children).index)
        mark = str(number) if number < 10 else f"%{number}"
        closures[opening] += mark
        closures[closing] += edge_text(edges[ends]) + mark

    def write(node: int) -> str:
        branches = [edge_text(adjacent[node][child]) + write(child) for child in children[node]]
        sides = "".join(f"({branch})" for branch in branches[:-1])
        return node_text(nodes[node]) + closures[node] + sides + "".join(branches[-1:])

    return write(root)
