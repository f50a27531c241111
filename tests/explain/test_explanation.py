import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from rdkit import Chem

from graphpops import GraphletPOPS, InputError

AWKWARD = ["C", "[H][H]", "[K+].[Br-]", "C[N+](=O)[O-]", "c1ccsc1Cl", "C1CCCCCCCCCC1O", "[2H]OC", "N->[Pt](Cl)Cl"]


@pytest.fixture(scope="module", params=["paper", "default", "accurate"])
def any_model(request, sample):
    return GraphletPOPS(request.param).fit(sample.smiles[::4], sample.u0_atom[::4])


def check_explanation(model, smiles):
    e = model.explain(smiles)
    assert e.prediction == model.predict_frame(smiles).prediction[0]
    for table in (e.fragments, e.atoms):
        assert e.baseline + table.contribution.sum() == pytest.approx(e.prediction, abs=1e-6)
        assert ((table.lower <= table.contribution) & (table.contribution <= table.upper)).all()
    mol = Chem.MolFromSmiles(smiles)
    for row in e.fragments.itertuples():
        matches = mol.GetSubstructMatches(Chem.MolFromSmarts(row.smarts), maxMatches=10**5)
        assert len(matches) >= row.count and set(row.atoms) <= {atom for match in matches for atom in match}


@given(st.integers(0, 130_830))
def test_contributions_add_up_and_every_smarts_matches(any_model, qm9, row):
    check_explanation(any_model, qm9.smiles[row])


@pytest.mark.parametrize("smiles", AWKWARD)
def test_awkward_molecules_are_explained_and_drawn(any_model, smiles):
    check_explanation(any_model, smiles)
    assert "<img" in any_model.explain(smiles)._repr_html_()


def test_symmetric_atoms_and_bonds_get_equal_values(any_model):
    e = any_model.explain("CC(C)c1ccccc1")
    values = e.atoms[["contribution", "std"]].to_numpy()
    assert np.allclose(values[[0, 4, 5]], values[[2, 8, 7]])
    assert e.bonds.contribution[0] == pytest.approx(e.bonds.contribution[1])
    single = e.fragments[[len(Chem.MolFromSmarts(smarts).GetAtoms()) == 1 for smarts in e.fragments.smarts]]
    assert e.bonds.contribution.sum() == pytest.approx(e.atoms.contribution.sum() - single.contribution.sum())


def test_indices_are_those_of_the_input(model):
    plain = model.explain("CCO").atoms.contribution.to_numpy()
    assert model.explain("[H]OC([H])C").atoms.contribution.to_numpy() == pytest.approx(plain[::-1])
    mol = Chem.RenumberAtoms(Chem.AddHs(Chem.MolFromSmiles("CCO")), [8, 2, 3, 4, 0, 5, 1, 6, 7])
    e = model.explain(mol)
    assert e.atoms.atom.tolist() == [1, 4, 6] and e.atoms.contribution.to_numpy() == pytest.approx(plain[[2, 0, 1]])
    assert {frozenset(ends) for ends in zip(e.bonds.begin, e.bonds.end, strict=True)} == {
        frozenset({4, 6}),
        frozenset({1, 6}),
    }


@pytest.mark.parametrize(("smiles", "name"), [("CCCCC1CC1", "cyclopropane"), ("CCCCC1CO1", "epoxide")])
def test_ring_strain_stands_out_on_its_ring(model, smiles, name):
    e = model.explain(smiles)
    assert e.fragments.name[0].startswith(name) and e.fragments.atoms[0] == (4, 5, 6)
    ring, chain = e.atoms.contribution[4:], e.atoms.contribution[:4]
    assert ring.min() > max(chain.max(), 0) + 2
    assert 15 < 3 * (ring.mean() - chain.mean()) < 35  # textbooks give about 27 kcal/mol


def test_support_counts_training_molecules_and_new_fragments_are_marked(model, sample):
    fragments = model.explain("CCS").fragments.set_index("name")
    methyl = Chem.MolFromSmarts("[CH3+0]")
    assert fragments.support["CH3"] == sum(Chem.MolFromSmiles(each).HasSubstructMatch(methyl) for each in sample.smiles)
    assert set(fragments.index[~fragments.seen]) == {"SH", "CH2-SH", "CH3-CH2-SH"}
    assert (fragments["std"][~fragments.seen] > 0).all()


def test_the_models_leading_fragments_agree_with_explanations(model):
    table = model.top_fragments(500)
    row = model.explain("CCCC1CC1").fragments.iloc[0]
    same = table[table.smarts == row.smarts].iloc[0]
    assert (same.contribution, same["std"], same.support) == pytest.approx((row.contribution, row["std"], row.support))
    assert table.importance.is_monotonic_decreasing and len(model.top_fragments()) == 20


def test_an_invalid_molecule_cannot_be_explained(model):
    with pytest.raises(InputError, match="ring is not closed"):
        model.explain("C1CC")


def test_an_explanation_is_saved_in_each_format(model, tmp_path):
    e = model.explain("CCC1CO1")
    for kind in ("png", "svg", "html", "csv"):
        e.save(tmp_path / f"e.{kind}")
    assert imread(io.BytesIO((tmp_path / "e.png").read_bytes())).std() > 0.05
    assert "kcal/mol" in "".join(ElementTree.parse(tmp_path / "e.svg").getroot().itertext())
    assert "epoxide" in (tmp_path / "e.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "e.csv").contribution.sum() == pytest.approx(e.prediction)
    with pytest.raises(InputError, match="html"):
        e.save(tmp_path / "e.pdf")


def test_a_model_displays_itself_and_names_stay_text(sample):
    model = GraphletPOPS()
    assert "GraphletPOPS" in model._repr_mimebundle_()["text/html"]
    model.fit(sample.smiles[:50], sample.gap[:50].rename(r"<script>$\bad$"))
    for page in (model._repr_mimebundle_()["text/html"], model.explain("CCO")._repr_html_()):
        assert "&lt;script&gt;" in page and "<script>" not in page
