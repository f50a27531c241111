"""One SMILES or RDKit molecule to a checked molecule, or the reason why there is none."""

import re
import unicodedata
from dataclasses import dataclass

from rdkit import Chem, rdBase

MAX_ATOMS = 5_000
MAX_RINGS = 500
MAX_SMILES_LENGTH = 50_000

SUPPORTED_BONDS = {
    Chem.BondType.SINGLE: "single",
    Chem.BondType.DOUBLE: "double",
    Chem.BondType.TRIPLE: "triple",
    Chem.BondType.AROMATIC: "aromatic",
    Chem.BondType.DATIVE: "dative",
    Chem.BondType.QUADRUPLE: "quadruple",
}

# Stereochemistry, conjugation and hybridization do not enter any label, so they are not perceived.
_FLAGS = Chem.SanitizeFlags
_SANITIZE = (
    _FLAGS.SANITIZE_CLEANUP
    | _FLAGS.SANITIZE_PROPERTIES
    | _FLAGS.SANITIZE_KEKULIZE
    | _FLAGS.SANITIZE_FINDRADICALS
    | _FLAGS.SANITIZE_SETAROMATICITY
    | _FLAGS.SANITIZE_ADJUSTHS
    | _FLAGS.SANITIZE_SYMMRINGS
)
_SANITIZE_WITH_METALS = _SANITIZE | _FLAGS.SANITIZE_CLEANUP_ORGANOMETALLICS
_PLAIN = re.compile(r"[!-)+-{}]+").fullmatch  # printable ASCII but for space, '*', '|' and '~'
_CXSMILES = re.compile(r"\S+\s+\|[^|]*\|").fullmatch
_LOG_PREFIX = re.compile(r"^(\[[\d:]+\] )?(SMILES Parse Error: |ERROR: )?")

_ALL_HYDROGENS = Chem.RemoveHsParameters()
_ALL_HYDROGENS.removeIsotopes = True
_ALL_HYDROGENS.removeDefiningBondStereo = True
_ALL_HYDROGENS.removeNontetrahedralNeighbors = True
_ALL_HYDROGENS.showWarnings = False


class InvalidMoleculeError(ValueError):
    """The message is the reason, in a chemist's words."""


@dataclass(frozen=True)
class MolBlock:
    """A record of an SD file, kept as text until a worker parses it."""

    text: str


@dataclass(frozen=True)
class Unreadable:
    """Stands in for a record that holds no molecule, so that the record keeps its row."""

    reason: str


def is_simple(molecule: object) -> bool:
    """A SMILES without brackets or extensions has no metal, hydrogen atom, isotope or radical to look for."""
    return isinstance(molecule, str) and "[" not in molecule and "|" not in molecule


def parse(molecule: object) -> Chem.Mol:
    """Return a sanitized molecule with the input's atoms, in the input's order.

    Call this with RDKit's log blocked. Raises `InvalidMoleculeError`.
    """
    mol = _from_smiles(molecule) if isinstance(molecule, str) else _from_object(molecule)
    n_atoms = mol.GetNumAtoms()
    if n_atoms > MAX_ATOMS:
        raise InvalidMoleculeError(f"has {n_atoms:,} atoms; the limit is {MAX_ATOMS:,}")
    if mol.GetNumBonds() - n_atoms >= MAX_RINGS:
        raise InvalidMoleculeError(f"has more rings than the limit of {MAX_RINGS}")
    try:
        Chem.SanitizeMol(mol, _SANITIZE if is_simple(molecule) else _SANITIZE_WITH_METALS)
    except (ValueError, RuntimeError) as error:
        raise InvalidMoleculeError(_chemistry_problem(error)) from None
    return mol


def fold_hydrogens(mol: Chem.Mol) -> Chem.Mol:
    """Turn hydrogen atoms into counts on their neighbours. Those of H2, H+ or a bridge stay atoms."""
    if mol.GetNumAtoms() == mol.GetNumHeavyAtoms():
        return mol
    folded = Chem.RemoveHs(mol, _ALL_HYDROGENS, sanitize=False)
    folded.UpdatePropertyCache(strict=False)
    return folded


def parse_or_none(molecule: object) -> Chem.Mol | None:
    """The molecule, fit for drawing or writing, or None if it is invalid."""
    with rdBase.BlockLogs():
        try:
            mol = parse(molecule)
            Chem.SanitizeMol(mol)
        except (ValueError, RuntimeError):
            return None
        Chem.AssignStereochemistry(mol, cleanIt=True)
        return mol


def _from_smiles(text: str) -> Chem.Mol:
    if len(text) > MAX_SMILES_LENGTH:
        raise InvalidMoleculeError(f"the SMILES is longer than the limit of {MAX_SMILES_LENGTH:,} characters")
    plain = _PLAIN(text)
    if not plain:
        text = text.strip()
        _check_characters(text)
    mol = Chem.MolFromSmiles(text, False)
    if mol is None:
        raise InvalidMoleculeError(_syntax_problem(text))
    if not plain:
        _check_structure(mol)
    return mol


def _from_object(molecule: object) -> Chem.Mol:
    if isinstance(molecule, Unreadable):
        raise InvalidMoleculeError(molecule.reason)
    if isinstance(molecule, bytes):
        return _from_smiles(molecule.decode(errors="replace"))
    if isinstance(molecule, MolBlock):
        mol = Chem.MolFromMolBlock(molecule.text, sanitize=False, removeHs=False)
        if mol is None:
            raise InvalidMoleculeError("the record's atom and bond block is damaged or cut short")
    elif isinstance(molecule, Chem.Mol):
        mol = Chem.Mol(molecule)
    elif molecule is None or str(molecule) in ("nan", "<NA>"):
        raise InvalidMoleculeError("no SMILES")
    else:
        raise InvalidMoleculeError(f"expected a SMILES or an RDKit molecule, got {type(molecule).__name__}")
    _check_structure(mol)
    return mol


def _check_characters(text: str) -> None:
    """RDKit stops without a word at a space or a foreign character, and so reads another molecule."""
    if not text:
        raise InvalidMoleculeError("no SMILES")
    smiles = text.split()[0]
    for character in smiles:
        if not "!" <= character <= "~":
            name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
            raise InvalidMoleculeError(f"the character {character!r} ({name}) does not belong in a SMILES")
    if smiles != text and not _CXSMILES(text):
        raise InvalidMoleculeError("there is a space inside the SMILES")


def _check_structure(mol: Chem.Mol) -> None:
    if mol.GetNumAtoms() == 0:
        raise InvalidMoleculeError("has no atoms")
    for index in range(min(mol.GetNumAtoms(), MAX_ATOMS)):
        atom = mol.GetAtomWithIdx(index)
        if atom.GetAtomicNum() == 0:
            raise InvalidMoleculeError(f"atom {index} is a wildcard (*), not an element")
        for bond in atom.GetBonds():
            if bond.GetBondType() not in SUPPORTED_BONDS:
                raise InvalidMoleculeError(f"atom {index} has a bond of no definite order")


def _syntax_problem(text: str) -> str:
    with rdBase.CaptureErrorLog() as log:
        Chem.MolFromSmiles(text, False)
    try:
        lines = [_LOG_PREFIX.sub("", line) for line in log.messages.splitlines()]
    except UnicodeDecodeError:
        lines = []
    if not lines:
        return "not a valid SMILES"
    if "unclosed ring" in lines[0]:
        return "a ring is not closed"
    reason = re.split(r" while parsing| for input", lines[0])[0]
    position = re.search(r"around position (\d+)", " ".join(lines))
    return f"not a valid SMILES: {reason}" + (f" near character {position[1]}" if position else "")


def _chemistry_problem(error: Exception) -> str:
    reason = " ".join(str(error).split())
    if found := re.match(r"Explicit valence for atom # (\d+) (\w+), (\d+), is greater", reason):
        return f"atom {found[1]} ({found[2]}) has a valence of {found[3]}, more than is permitted"
    if found := re.match(r"Can't kekulize mol. Unkekulized atoms: (.*)", reason):
        return f"the aromatic atoms {found[1]} have no Kekulé structure; is an [nH] or a charge missing?"
    return reason
