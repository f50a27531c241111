import pytest
from rdkit import Chem


def test_qm9_is_whole_and_has_moleculenet_names(qm9):
    assert len(qm9) == 130_831 and qm9.mol_id.is_unique and not qm9.isna().any().any()
    assert set(qm9) == {"mol_id", "smiles", "mu", "alpha", "homo", "lumo", "gap", "r2", "zpve", "u0", "cv", "u0_atom"}
    assert qm9.u0_atom[:2].tolist() == pytest.approx([-396.00, -276.86], abs=0.005)
    assert (qm9.lumo - qm9.homo - qm9.gap).abs().max() < 2e-4


def test_atomization_energies_belong_to_the_formulas_of_their_smiles(qm9):
    free = {"H": -0.500273, "C": -37.846772, "N": -54.583861, "O": -75.064579, "F": -99.718730}
    for row in qm9[::997].itertuples():
        atoms = Chem.AddHs(Chem.MolFromSmiles(row.smiles)).GetAtoms()
        assert row.u0_atom == pytest.approx(627.509474 * (row.u0 - sum(free[a.GetSymbol()] for a in atoms)), abs=1e-3)
