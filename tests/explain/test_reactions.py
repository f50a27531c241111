import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcMolFormula

from graphpops import GraphletPOPS, GraphpopsWarning

NUMBERS = ["prediction", "std", "lower", "upper", "envelope_min", "envelope_max"]


def test_a_reaction_is_products_minus_reactants(model):
    ethene, water, ethanol = model.predict(["C=C", "O", "CCO"])
    frame = model.predict_reaction(["C=C.O>>CCO", "C=C.O>CS(=O)(=O)O>CCO", "C=C.O.CCN>>CCN.CCO"])
    assert frame.prediction[0] == pytest.approx(ethanol - ethene - water)
    assert np.allclose(frame[NUMBERS], frame[NUMBERS][:1]) and set(frame.status) == {"ok"}


def test_nothing_changes_in_an_identity(model):
    assert (model.predict_reaction(["CCO>>OCC", "CCS.O>>O.SCC"])[NUMBERS] == 0).all().all()
    assert "stereo" in model.predict_reaction(r"C/C=C/C>>C/C=C\C").message[0]


def test_reversing_mirrors_the_result(model):
    forward, back = model.predict_reaction(["CCC=O>>CC1CO1", "CC1CO1>>CCC=O"])[NUMBERS].to_numpy()
    assert back == pytest.approx(forward[[0, 1, 3, 2, 5, 4]] * [-1, 1, -1, -1, -1, -1])


def test_doubling_a_reaction_doubles_its_error_bar(model):
    once, twice = model.predict_reaction(["CC=O>>C1CO1", "CC=O.CC=O>>C1CO1.C1CO1"])[NUMBERS].to_numpy()
    assert twice == pytest.approx(2 * once)


def test_an_unbalanced_reaction_draws_a_warning(model):
    with pytest.warns(GraphpopsWarning, match="-2 H"):
        assert "unbalanced" in model.predict_reaction("CCO>>CC=O").message[0]


def test_bad_and_foreign_reactions_keep_their_rows(model):
    frame = model.predict_reaction(["CCO", None, ">>C", "C1CC>>CCC", "CCS>>CSC"])
    assert frame.status.tolist() == ["invalid"] * 4 + ["outside_domain"]
    assert "ring is not closed" in frame.message[3] and "contains S" in frame.message[4]
    assert model.predict_reaction([]).shape == (0, 9) and model.predict_reaction("x").status[0] == "invalid"


def test_intervals_hold_on_isomer_pairs(model, strangers):
    table = strangers.assign(formula=[CalcMolFormula(Chem.MolFromSmiles(smiles)) for smiles in strangers.smiles])
    table = table.sample(frac=1, random_state=0)
    pairs = table.join(table.groupby("formula")[["smiles", "u0_atom"]].shift().add_suffix("_before")).dropna()
    frame = model.predict_reaction(pairs.smiles_before + ">>" + pairs.smiles)
    assert (pairs.u0_atom - pairs.u0_atom_before).between(frame.lower, frame.upper).mean() == pytest.approx(
        0.95, abs=0.025
    )


def test_shared_fragments_cancel(sample):
    model = GraphletPOPS("paper").fit(sample.smiles, sample.u0_atom)
    pairs = [("CCCC12CC(C1)C2", "CC(C)C12CC(C1)C2"), ("CCCC12CC(C1)C2", "C=CCC=CCCC")]
    alike, unlike = (
        model.predict_reaction(">>".join(pair))["std"][0] / np.hypot(*model.predict_frame(pair)["std"])
        for pair in pairs
    )
    assert alike < 0.8 < unlike
