"""Atom and bond labels packed into integers, and the typings that keep parts of them.

Model files hold these integers, so the layout is part of the file format.

    atom: element (7 bits) | charge (4, two's complement) | aromatic (1) | hydrogens (3) | ring code (3)
    bond: 1 + 8 * kind + ring code; 0 means no bond
    ring code: 0 outside rings, else the size of the smallest ring, capped at 9, minus 2
"""

from dataclasses import dataclass

from rdkit import Chem

ELEMENT_SHIFT, CHARGE_SHIFT, HYDROGEN_SHIFT = 11, 7, 3
ELEMENT = 127 << ELEMENT_SHIFT
CHARGE = 15 << CHARGE_SHIFT
AROMATIC = 1 << 6
HYDROGENS = 7 << HYDROGEN_SHIFT
RING = 7
ATOM_BITS = 18
HYDROGEN_ATOM = 1 << ELEMENT_SHIFT

MAX_ELEMENT, MAX_CHARGE, MAX_HYDROGENS, MAX_RING = 118, 7, 7, 9

BOND_KINDS = ("single", "double", "triple", "aromatic", "dative", "quadruple")
AROMATIC_BOND, DATIVE_BOND = BOND_KINDS.index("aromatic"), BOND_KINDS.index("dative")
DOUBLE_BOND_LABEL = 1 + 8 * BOND_KINDS.index("double")
BOND_LABELS = 1 + 8 * len(BOND_KINDS)


@dataclass(frozen=True)
class Typing:
    """What tells atoms and bonds apart."""

    atom_mask: int
    with_hydrogens: bool = False

    @property
    def with_rings(self) -> bool:
        return bool(self.atom_mask & RING)


TYPINGS = {
    "element": Typing(ELEMENT | CHARGE, with_hydrogens=True),
    "heavy": Typing(ELEMENT | CHARGE | AROMATIC | HYDROGENS),
    "ring": Typing(ELEMENT | CHARGE | AROMATIC | HYDROGENS | RING),
    "backbone": Typing(ELEMENT | CHARGE | AROMATIC),
    "skeleton": Typing(RING),
}


@dataclass(frozen=True)
class Atom:
    """An atom label, unpacked. Parts that its typing drops are zero."""

    element: int
    charge: int
    aromatic: bool
    hydrogens: int
    ring: int

    @classmethod
    def unpack(cls, label: int) -> "Atom":
        charge = (label & CHARGE) >> CHARGE_SHIFT
        return cls(
            element=label >> ELEMENT_SHIFT,
            charge=charge - 16 if charge > MAX_CHARGE else charge,
            aromatic=bool(label & AROMATIC),
            hydrogens=(label & HYDROGENS) >> HYDROGEN_SHIFT,
            ring=_ring_size(label & RING),
        )

    @property
    def symbol(self) -> str:
        return element_symbol(self.element)

    @property
    def charge_mark(self) -> str:
        return {0: "", 1: "+", -1: "-"}.get(self.charge, f"{self.charge:+d}")

    @property
    def hydrogen_mark(self) -> str:
        return {0: "", 1: "H"}.get(self.hydrogens, f"H{self.hydrogens}")


def pack_atom(element: int, charge: int, hydrogens: int) -> int:
    """The parts of a label that belong to the atom alone; aromaticity and rings come from its bonds."""
    return element << ELEMENT_SHIFT | (charge & 15) << CHARGE_SHIFT | hydrogens << HYDROGEN_SHIFT


def unpack_bond(label: int) -> tuple[str, int]:
    """The bond's kind and the size of its smallest ring."""
    kind, ring_code = divmod(label - 1, 8)
    return BOND_KINDS[kind], _ring_size(ring_code)


def element_symbol(atomic_number: int) -> str:
    return str(Chem.GetPeriodicTable().GetElementSymbol(int(atomic_number)))


def _ring_size(ring_code: int) -> int:
    return ring_code + 2 if ring_code else 0
