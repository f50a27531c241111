"""One prediction, taken apart."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from rdkit import Chem, rdBase
from scipy import sparse

from graphpops._arrays import Matrix
from graphpops._errors import InputError
from graphpops._files import PathLike
from graphpops.explain.atomsets import AtomSets, Fragment, atom_sets
from graphpops.explain.naming import fragment_name, fragment_smarts
from graphpops.model.fitted import FittedModel
from graphpops.model.predictor import Predictor
from graphpops.molecules.batch import read_batch
from graphpops.molecules.graphs import molecular_graphs
from graphpops.molecules.parsing import fold_hydrogens, parse_or_none

_INDEX = "graphpops_index"


@dataclass(frozen=True, eq=False)
class Explanation:
    """`baseline` plus the contributions of `fragments`, or of `atoms`, is `prediction`.

    The baseline depends on the molecule's formula alone, so the contributions are the effect of its
    structure. Atom and bond indices are those of `mol`.
    """

    smiles: str
    mol: Chem.Mol
    target: str
    unit: str
    confidence: float
    prediction: float
    std: float
    lower: float
    upper: float
    status: str
    message: str
    baseline: float
    fragments: pd.DataFrame
    atoms: pd.DataFrame
    bonds: pd.DataFrame
    _shapes: list[Fragment] = field(repr=False)  # of the rows of `fragments`

    def save(self, path: PathLike) -> None:
        """Write .html, .svg or .png for the drawing, or .csv for the fragments."""
        from graphpops.explain.saving import save_explanations

        save_explanations([self], path)

    def __repr__(self) -> str:
        return f"Explanation({self.smiles!r}, prediction={self.prediction:.6g}, baseline={self.baseline:.6g})"

    def _repr_html_(self) -> str:
        from graphpops.explain.saving import explanation_html

        return explanation_html(self)


def explain(predictor: Predictor, molecule: object, confidence: float) -> Explanation:
    model, batch = predictor.model, read_batch([molecule])
    model.check_level(confidence)
    described = predictor.describe([batch])
    result, mol = predictor.results(described, confidence).iloc[0], parse_or_none(molecule)
    if result["status"] == "invalid" or mol is None:
        raise InputError(f"Cannot explain {molecule!r:.80}: {result['message']}.")
    if isinstance(molecule, str):
        with rdBase.BlockLogs():
            mol = Chem.RemoveHs(mol)  # as Chem.MolFromSmiles numbers it
    indexed = Chem.Mol(mol)
    for index in range(mol.GetNumAtoms()):
        indexed.GetAtomWithIdx(index).SetIntProp(_INDEX, index)
    folded = fold_hydrogens(indexed)
    indices = [atom.GetIntProp(_INDEX) for atom in folded.GetAtoms()]

    sets = atom_sets(predictor, molecular_graphs(batch), float(described.damping[0]))
    fragments, shapes = _fragment_table(model, sets, indices, confidence)
    atoms = sets.contributions(model, _shared_equally(sets.members), confidence)
    atoms.insert(0, "element", [atom.GetSymbol() for atom in folded.GetAtoms()])
    atoms.insert(0, "atom", indices)
    composition = described.X[:, : len(model.fit.baseline)] @ (
        model.fit.baseline + model.fit.coefficients[: len(model.fit.baseline)]
    )
    return Explanation(
        smiles=molecule.strip() if isinstance(molecule, str) else Chem.MolToSmiles(fold_hydrogens(mol)),
        mol=mol,
        target=model.summary.target,
        unit=model.summary.unit,
        confidence=confidence,
        prediction=float(result["prediction"]),
        std=float(result["std"]),
        lower=float(result["lower"]),
        upper=float(result["upper"]),
        status=result["status"],
        message=result["message"],
        baseline=float(composition[0]),
        fragments=fragments,
        atoms=atoms.set_axis(indices),
        bonds=_bond_table(model, sets, mol, indices, confidence),
        _shapes=shapes,
    )


def describe_fragments(table: pd.DataFrame, fragments: list[Fragment]) -> None:
    """Add the columns that say what each row is."""
    table.insert(0, "name", [fragment_name(fragment) for fragment in fragments])
    table["support"] = [fragment.support for fragment in fragments]
    table["smarts"] = [fragment_smarts(fragment) for fragment in fragments]


def _fragment_table(
    model: FittedModel, sets: AtomSets, indices: list[int], confidence: float
) -> tuple[pd.DataFrame, list[Fragment]]:
    n_sets = len(sets.fragment_of_set)
    shares = sparse.csr_matrix((np.ones(n_sets), (sets.fragment_of_set, np.arange(n_sets))))
    table = sets.contributions(model, shares, confidence)
    table["count"] = np.bincount(sets.fragment_of_set)
    table["atoms"] = [tuple(sorted(indices[atom] for atom in row)) for row in (shares @ sets.members).tolil().rows]
    describe_fragments(table, sets.fragments)
    table["seen"] = table["support"] > 0
    order = np.lexsort((table["smarts"].to_numpy(), -table["contribution"].abs().to_numpy(np.float32)))
    return table.iloc[order].reset_index(drop=True), [sets.fragments[row] for row in order]


def _bond_table(
    model: FittedModel, sets: AtomSets, mol: Chem.Mol, indices: list[int], confidence: float
) -> pd.DataFrame:
    position = {index: position for position, index in enumerate(indices)}
    listed = [(bond.GetIdx(), bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in mol.GetBonds()]
    bonds = np.array([bond for bond in listed if bond[1] in position and bond[2] in position], dtype=int).reshape(-1, 3)
    begins, ends = (sets.members[:, [position[atom] for atom in bonds[:, side]]] for side in (1, 2))
    table = sets.contributions(model, _shared_equally(begins.multiply(ends)), confidence)
    return pd.concat([pd.DataFrame(bonds, columns=["bond", "begin", "end"]), table], axis=1).set_axis(bonds[:, 0])


def _shared_equally(parts: Matrix) -> Matrix:
    """From (sets, parts) of ones to (parts, sets), where each set is split evenly among its parts."""
    return (sparse.diags(1 / np.maximum(parts.getnnz(axis=1), 1)) @ parts).T
