"""Bemis-Murcko scaffolds, for splits."""

from rdkit import Chem, rdBase

from graphpops.molecules.parsing import fold_hydrogens, parse


def scaffold(molecule: object) -> str:
    """The canonical SMILES of a valid molecule's rings and linkers; empty if it has no ring."""
    with rdBase.BlockLogs():
        core = Chem.MurckoDecompose(fold_hydrogens(parse(molecule)))
        for index in range(core.GetNumAtoms()):
            core.GetAtomWithIdx(index).SetAtomMapNum(0)
        core.UpdatePropertyCache(strict=False)
        return str(Chem.MolToSmiles(core, isomericSmiles=False))
