"""Many molecules as flat integer arrays. This is the only crossing from RDKit to arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdMolDescriptors, rdqueries

from graphpops._arrays import Floats, Ints, Mask
from graphpops.molecules import labels
from graphpops.molecules.parsing import SUPPORTED_BONDS, InvalidMoleculeError, fold_hydrogens, is_simple, parse

_LARGEST_MATRIX = 100  # atoms; beyond this the adjacency matrix costs more than a loop over bonds
_RADICAL = rdqueries.NumRadicalElectronsGreaterQueryAtom(0)
_ISOTOPE = rdqueries.IsotopeGreaterQueryAtom(0)
_KIND_OF_BOND = {bond: labels.BOND_KINDS.index(name) for bond, name in SUPPORTED_BONDS.items()}
_KIND_OF_TWICE_THE_ORDER = np.array([-1, -1, 0, 3, 1, -1, 2, -1, 5])

# RDKit hashes element, degree, hydrogens and charge for all atoms in one quick call. A hash is looked
# up atom by atom the first time it is met, and trusted afterwards only for atoms of everyday
# chemistry, which a test shows to share their hashes with no other atom.
_label_of_invariant: dict[int, int] = {}
EVERYDAY_ELEMENTS = frozenset({5, 6, 7, 8, 9, 14, 15, 16, 17, 35, 53})


@dataclass(frozen=True)
class MoleculeBatch:
    """Molecule m owns `atoms[atom_start[m]:atom_start[m + 1]]`, and likewise its bonds.

    An invalid molecule has no atoms, and its reason in `problems`.
    """

    atom_start: Ints
    atoms: Ints  # labels from `pack_atom`
    bond_start: Ints
    bonds: Ints  # (n, 3): two atom indices within the molecule, and the kind
    radical: Mask
    problems: dict[int, str]

    def __len__(self) -> int:
        return len(self.atom_start) - 1

    @property
    def molecule_of_atom(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.atom_start))


def read_batch(molecules: Sequence[object]) -> MoleculeBatch:
    """Parse and check SMILES, RDKit molecules or mol blocks. A bad one never raises."""
    builder = BatchBuilder(len(molecules))
    with rdBase.BlockLogs():
        for row, molecule in enumerate(molecules):
            try:
                builder.add_mol(row, parse(molecule), is_simple(molecule))
            except InvalidMoleculeError as problem:
                builder.problems[row] = str(problem)
    return builder.finish()


def checked_label(index: int, element: int, charge: int, hydrogens: int) -> int:
    if not 1 <= element <= labels.MAX_ELEMENT:
        raise InvalidMoleculeError(f"atom {index} is a wildcard (*), not an element")
    if abs(charge) > labels.MAX_CHARGE:
        raise InvalidMoleculeError(f"atom {index} has a charge of {charge}; the limit is {labels.MAX_CHARGE}")
    if not 0 <= hydrogens <= labels.MAX_HYDROGENS:
        raise InvalidMoleculeError(f"atom {index} has {hydrogens} hydrogens; the limit is {labels.MAX_HYDROGENS}")
    return labels.pack_atom(element, charge, hydrogens)


class BatchBuilder:
    """Collects molecules in row order."""

    def __init__(self, n_rows: int) -> None:
        self.problems: dict[int, str] = {}
        self._n_atoms = [0] * n_rows
        self._radical = np.zeros(n_rows, dtype=bool)
        self._atoms: list[int] = []
        self._listed_bonds: list[tuple[int, int, int, int]] = []
        self._matrices: list[Floats] = []
        self._matrix_rows: list[int] = []

    def add_mol(self, row: int, mol: Chem.Mol, simple: bool) -> None:
        unusual = False
        if not simple:
            mol = fold_hydrogens(mol)
            self._radical[row] = len(mol.GetAtomsMatchingQuery(_RADICAL)) > 0
            unusual = mol.GetNumAtoms() > mol.GetNumHeavyAtoms() or len(mol.GetAtomsMatchingQuery(_ISOTOPE)) > 0
        invariants = rdMolDescriptors.GetConnectivityInvariants(mol, False)
        atoms = list(map(_label_of_invariant.get, invariants))
        if unusual or None in atoms:
            atoms = [_read_atom(mol, index, invariant) for index, invariant in enumerate(invariants)]
        if len(atoms) > _LARGEST_MATRIX:
            self.add_listed(row, atoms, _list_bonds(mol))  # type: ignore[arg-type]
            return
        self._atoms += atoms  # type: ignore[arg-type]
        self._n_atoms[row] = len(atoms)
        self._matrices.append(Chem.GetAdjacencyMatrix(mol, True, 0, True).ravel())
        self._matrix_rows.append(row)

    def add_listed(self, row: int, atoms: list[int], bonds: list[tuple[int, int, int]]) -> None:
        self._atoms += atoms
        self._n_atoms[row] = len(atoms)
        self._listed_bonds += [(row, *bond) for bond in bonds]

    def finish(self) -> MoleculeBatch:
        n_atoms = np.array(self._n_atoms, dtype=np.int64)
        bonds = np.array(self._listed_bonds, dtype=np.int64).reshape(-1, 4)
        if self._matrices:
            rows = np.array(self._matrix_rows)
            bonds = np.concatenate([bonds, _matrix_bonds(np.concatenate(self._matrices), rows, n_atoms[rows])])
        bonds = bonds[np.argsort(bonds[:, 0], kind="stable")]
        return MoleculeBatch(
            atom_start=np.concatenate([[0], np.cumsum(n_atoms)]),
            atoms=np.array(self._atoms, dtype=np.int32),
            bond_start=np.searchsorted(bonds[:, 0], np.arange(len(n_atoms) + 1)),
            bonds=bonds[:, 1:].astype(np.int32, order="C"),
            radical=self._radical,
            problems=self.problems,
        )


def _read_atom(mol: Chem.Mol, index: int, invariant: int) -> int:
    atom = mol.GetAtomWithIdx(index)
    element, charge = atom.GetAtomicNum(), atom.GetFormalCharge()
    label = checked_label(index, element, charge, atom.GetTotalNumHs())
    # A hydrogen that stayed an atom enters its neighbour's hash but not its neighbour's label.
    plain = atom.GetIsotope() == 0 and mol.GetNumAtoms() == mol.GetNumHeavyAtoms()
    if plain and element in EVERYDAY_ELEMENTS and abs(charge) <= 1 and atom.GetTotalNumHs() <= 4:
        _label_of_invariant[invariant] = label
    return label


def _list_bonds(mol: Chem.Mol) -> list[tuple[int, int, int]]:
    # Through the atoms, because RDKit finds a bond by its index in linear time.
    return [
        (index, bond.GetEndAtomIdx(), _KIND_OF_BOND[bond.GetBondType()])
        for index in range(mol.GetNumAtoms())
        for bond in mol.GetAtomWithIdx(index).GetBonds()
        if bond.GetBeginAtomIdx() == index
    ]


def _matrix_bonds(orders: Floats, rows: Ints, sizes: Ints) -> Ints:
    """Rows of (molecule, atom, atom, kind) from bond-order matrices laid end to end."""
    starts = np.cumsum(sizes**2) - sizes**2
    filled = np.flatnonzero(orders != 0)
    matrix = np.searchsorted(starts, filled, side="right") - 1
    first, second = np.divmod(filled - starts[matrix], sizes[matrix])
    # A dative bond counts towards one of its atoms only, so it has no mirror image.
    dative = orders[starts[matrix] + second * sizes[matrix] + first] == 0
    kind = np.where(dative, labels.DATIVE_BOND, _KIND_OF_TWICE_THE_ORDER[(2 * orders[filled]).astype(int)])
    return np.column_stack([rows[matrix], first, second, kind])[(first < second) | dative]
