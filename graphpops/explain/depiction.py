"""Molecules and fragments drawn by RDKit."""

from collections.abc import Mapping
from typing import Any

from rdkit import Chem, rdBase
from rdkit.Chem import rdDepictor
from rdkit.Chem.Draw import rdMolDraw2D

from graphpops.explain.atomsets import Fragment
from graphpops.graphlets.graphlet import edge_labels, node_labels
from graphpops.molecules.labels import HYDROGENS, MAX_RING, TYPINGS, Atom, unpack_bond
from graphpops.molecules.parsing import SUPPORTED_BONDS

Colour = tuple[float, ...]
_BOND_TYPES = {name: bond for bond, name in SUPPORTED_BONDS.items()}


def coloured_png(mol: Chem.Mol, colours: Mapping[int, Colour], width: int, height: int) -> bytes:
    """The molecule in black, each atom on a disc of its colour and with its index."""
    drawer = rdMolDraw2D.MolDraw2DCairo(width, height)
    options = drawer.drawOptions()
    options.useBWAtomPalette()
    options.addAtomIndices = mol.GetNumAtoms() <= 60
    options.atomHighlightsAreCircles = True
    options.highlightRadius, options.bondLineWidth, options.maxFontSize = 0.45, 3, 40
    options.annotationFontScale, options.fixedBondLength, options.padding = 0.6, 90, 0.08
    return bytes(_draw(drawer, mol, highlightAtoms=list(colours), highlightAtomColors=dict(colours), highlightBonds=[]))


def molecule_svg(mol: Chem.Mol, width: int, height: int) -> str:
    drawer = rdMolDraw2D.MolDraw2DSVG(width, height, -1, -1, True)
    drawer.drawOptions().bondLineWidth, drawer.drawOptions().minFontSize = 1.5, 9
    drawer.drawOptions().fixedBondLength = 22
    return str(_draw(drawer, mol))


def fragment_png(fragment: Fragment, width: int, height: int) -> bytes:
    drawer = rdMolDraw2D.MolDraw2DCairo(width, height)
    options = drawer.drawOptions()
    options.useBWAtomPalette()
    options.prepareMolsBeforeDrawing = False
    options.fixedBondLength, options.fixedFontSize, options.annotationFontScale = 72, 27, 0.7
    return bytes(_draw(drawer, _fragment_mol(fragment)))


def _draw(drawer: Any, mol: Chem.Mol, **highlights: Any) -> Any:
    flat = Chem.Mol(mol)
    with rdBase.BlockLogs():
        rdDepictor.Compute2DCoords(flat)
        drawer.DrawMolecule(flat, **highlights)
    drawer.FinishDrawing()
    return drawer.GetDrawingText()


def _fragment_mol(fragment: Fragment) -> Chem.Mol:
    """Every atom is labelled, as a bare corner would read as a carbon filled up with hydrogens."""
    mol = Chem.RWMol()
    for label in node_labels(fragment.code):
        atom = Atom.unpack(label)
        drawn = Chem.Atom(atom.element)
        drawn.SetNoImplicit(True)
        drawn.SetFormalCharge(atom.charge)
        if TYPINGS[fragment.typing].atom_mask & HYDROGENS:
            drawn.SetNumExplicitHs(atom.hydrogens)
        if atom.element in (0, 6):
            hydrogens = {0: "", 1: "H"}.get(atom.hydrogens, f"H<sub>{atom.hydrogens}</sub>")
            charge = f"<sup>{atom.charge_mark}</sup>" if atom.charge else ""
            drawn.SetProp("atomLabel", ("C" if atom.element else "X") + hydrogens + charge)
        if atom.ring:
            drawn.SetProp("atomNote", f"r{atom.ring}" + "+" * (atom.ring == MAX_RING))
        mol.AddAtom(drawn)
    for (first, second), label in edge_labels(fragment.code).items():
        mol.AddBond(first, second, _BOND_TYPES[unpack_bond(label)[0]])
    mol.UpdatePropertyCache(strict=False)
    Chem.GetSymmSSSR(mol)
    return mol.GetMol()
