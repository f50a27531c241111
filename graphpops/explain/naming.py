"""A fragment as a chemist would write it, and as a SMARTS."""

from functools import cache, partial

from graphpops.explain.atomsets import Fragment
from graphpops.graphlets.graphlet import BOND_MARKS, edge_labels, is_ring, line_notation, node_labels
from graphpops.molecules import labels
from graphpops.molecules.labels import TYPINGS, Atom, unpack_bond

_SHOWN_BONDS = BOND_MARKS | {"triple": "≡"}
_RING_NAMES = {
    "single": {
        **{"CCC": "cyclopropane", "CCO": "epoxide", "CCN": "aziridine"},
        **{"CCCC": "cyclobutane", "CCCO": "oxetane", "CCCN": "azetidine"},
        **{"CCCCC": "cyclopentane", "CCCCCC": "cyclohexane"},
    },
    "aromatic": {"CCCCCC": "benzene", "CCCCCN": "pyridine", "CCCCN": "pyrrole", "CCCCO": "furan"},
}


def fragment_name(fragment: Fragment) -> str:
    """A condensed formula. Lower case is aromatic, and X is any heavy atom."""
    atoms = [Atom.unpack(label) for label in node_labels(fragment.code)]
    edges = edge_labels(fragment.code)
    rings = {atom.ring for atom in atoms}
    closed, mixed = len(edges) >= len(atoms), len(rings) > 1

    def atom_text(label: int) -> str:
        atom = Atom.unpack(label)
        text = _symbol(atom) + atom.hydrogen_mark + atom.charge_mark
        text = f"[{text}]" if atom.charge or (closed and atom.hydrogens) else text
        return text + (f"{{{_ring_text(atom.ring)}}}" if mixed and atom.ring else "")

    formula = line_notation(fragment.code, atom_text, lambda label: _SHOWN_BONDS[unpack_bond(label)[0]])
    if is_ring(fragment.code):
        bonds = {unpack_bond(label)[0] for label in edges.values()}
        names = _RING_NAMES.get(bonds.pop(), {}) if len(bonds) == 1 else {}
        return f"{names.get(''.join(sorted(atom.symbol for atom in atoms)), _ring_text(len(atoms)))} {formula}"
    return formula if mixed or rings == {0} else f"{formula} in a {_ring_text(rings.pop())}"


def fragment_smarts(fragment: Fragment) -> str:
    """It matches every occurrence. SMARTS cannot forbid extra bonds, so it may match more."""
    return line_notation(fragment.code, partial(_atom_smarts, fragment.typing), partial(_bond_smarts, fragment.typing))


def _symbol(atom: Atom) -> str:
    return "X" if atom.element == 0 else atom.symbol.lower() if atom.aromatic else atom.symbol


def _ring_text(size: int) -> str:
    return "large ring" if size == labels.MAX_RING else f"{size}-ring"


@cache
def _atom_smarts(typing: str, label: int) -> str:
    atom, mask = Atom.unpack(label), TYPINGS[typing].atom_mask
    parts = [
        (labels.ELEMENT, f"#{atom.element}"),
        (labels.AROMATIC, "a" if atom.aromatic else "A"),
        (labels.HYDROGENS, f"H{atom.hydrogens}"),
        (labels.CHARGE, f"{atom.charge:+d}"),
        (labels.RING, {0: "R0", labels.MAX_RING: f"r{{{labels.MAX_RING}-}}"}.get(atom.ring, f"r{atom.ring}")),
    ]
    return "[" + ";".join([*([] if atom.element else ["!#1"]), *(text for bits, text in parts if bits & mask)]) + "]"


def _bond_smarts(typing: str, label: int) -> str:
    kind, ring = unpack_bond(label)
    return BOND_MARKS[kind] + ((";@" if ring else ";!@") if TYPINGS[typing].with_rings else "")
