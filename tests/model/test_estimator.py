import numpy as np
import pandas as pd
import pytest
from rdkit import Chem
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from graphpops import GraphletFeaturizer, GraphletPOPS, GraphpopsWarning, InputError
from graphpops.molecules import workers

NUMBERS = ["prediction", "std", "lower", "upper", "envelope_min", "envelope_max"]
FULLERENE = (
    "C12=C3C4=C5C6=C1C7=C8C9=C1C%10=C%11C(=C29)C3=C2C3=C4C4=C5C5=C9C6=C7C6=C7C8=C1C1=C8C%10=C%10C%11=C2C2=C3C3=C4C4=C5"
    "C5=C%11C%12=C(C6=C95)C7=C1C1=C%12C5=C%11C4=C3C3=C5C(=C81)C%10=C23"
)


def error(model, table, target="u0_atom"):
    return np.abs(model.predict_frame(table.smiles).prediction - table[target]).mean()


def test_paper_preset_is_as_good_as_ridge_on_the_same_counts_and_default_is_better(model, sample, strangers):
    ridge = make_pipeline(GraphletFeaturizer(4, sparse_output=False), Ridge(1.0)).fit(sample.smiles, sample.u0_atom)
    paper = error(GraphletPOPS("paper").fit(sample.smiles, sample.u0_atom), strangers)
    assert paper < 1.02 * np.abs(ridge.predict(strangers.smiles) - strangers.u0_atom).mean()
    assert error(model, strangers) < 0.75 * paper


@pytest.mark.parametrize("factor", [1e-7, 4184.0])
def test_scaling_the_target_scales_every_result(model, sample, strangers, factor):
    scaled = GraphletPOPS().fit(sample.smiles, sample.u0_atom * factor).predict_frame(strangers.smiles)
    assert np.allclose(scaled[NUMBERS] / factor, model.predict_frame(strangers.smiles)[NUMBERS], rtol=1e-5)


def test_total_energies_in_hartree_fit_as_well_as_atomization_energies(model, sample, strangers):
    total = GraphletPOPS().fit(sample.smiles, sample.u0)
    assert 627.509 * error(total, strangers, "u0") == pytest.approx(error(model, strangers), rel=0.02)


def test_an_intensive_target_fits(sample, strangers):
    assert error(GraphletPOPS().fit(sample.smiles, sample.gap), strangers, "gap") < 0.35 * strangers.gap.std()


def test_counts_are_damped_only_where_effects_shrink_with_size():
    random = np.random.default_rng(0)
    effects = {"CC": 1, "C(C)": -1, "C(=O)": 0.5, "CSC": -0.5, "C(SC)": 1, "c1ccc(cc1)": 0}
    chains = [random.choice(list(effects), random.integers(1, 14)) for _ in range(400)]
    smiles = ["C" + "".join(chain) + "C" for chain in chains]
    additive = np.array([sum(map(effects.get, chain)) for chain in chains])
    sizes = np.array([Chem.MolFromSmiles(each).GetNumAtoms() for each in smiles])
    fits = [GraphletPOPS(order=3).fit(smiles, y) for y in (additive, additive / np.cbrt(sizes))]
    assert [fit._predictor.model.vocabulary.damping_size > 0 for fit in fits] == [False, True]
    explanation = fits[1].explain("CC(=O)CSCc1ccccc1")
    assert explanation.baseline + explanation.atoms.contribution.sum() == pytest.approx(explanation.prediction)


def test_results_do_not_depend_on_workers_or_batches(model, sample, strangers, monkeypatch):
    expected = model.predict_frame(strangers.smiles)
    monkeypatch.setattr(workers, "BATCH_SIZE", 333)
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr("graphpops.pops.lanes._WORTH_THREADS", 0)
    for n_jobs in (1, 3):
        again = GraphletPOPS(n_jobs=n_jobs).fit(sample.smiles, sample.u0_atom).predict_frame(strangers.smiles)
        pd.testing.assert_frame_equal(again, expected, check_exact=True)
    pd.testing.assert_frame_equal(model.predict_frame(strangers.smiles[7:8]), expected[7:8], check_exact=True)


@pytest.mark.parametrize(
    "spellings",
    [
        ["CCO", "OCC", "[H]OC([H])([H])C", "[CH3:7][CH2:2][OH:1]", " CCO ", "[13CH3]CO", Chem.MolFromSmiles("CCO")],
        ["Oc1ccccc1", "OC1=CC=CC=C1"],
        ["CC(O)CN", "C[C@H](O)CN |&1:1|"],
        ["C[N+](=O)[O-]", "CN(=O)=O"],
        ["CSc1ccsc1Cl", "Clc1sccc1SC"],
    ],
)
def test_one_molecule_gives_the_same_numbers_however_it_is_written(model, spellings):
    assert len(model.predict_frame(spellings).drop_duplicates()) == 1


def test_molecules_come_in_any_container(model):
    smiles = ["CCO", "CCN"]
    expected = model.predict(smiles)
    frame = pd.DataFrame({"smiles": smiles}, index=["a", "b"])
    for container in (tuple(smiles), np.array(smiles), np.array(smiles)[:, None], iter(smiles), frame, frame.smiles):
        assert np.array_equal(model.predict(container), expected)
    assert model.predict("CCO").tolist() == model.predict(Chem.MolFromSmiles("CCO")).tolist() == [expected[0]]
    assert model.predict_frame(frame.smiles).index.tolist() == ["a", "b"]
    assert model.predict_frame([]).shape == (0, 9)
    assert model.predict_frame(None).status.tolist() == ["invalid"]
    with pytest.raises(InputError, match="one column"):
        model.predict(frame.assign(more=1))


def test_an_array_of_predictions_warns_of_what_it_cannot_show(model):
    with pytest.warns(GraphpopsWarning) as caught:
        prediction, std = model.predict(["CCO", "C1CC", "CCS"], return_std=True)
    assert np.isnan([prediction, std]).tolist() == [[False, True, False]] * 2
    assert ["ring is not closed" in str(caught[0].message), "contains S" in str(caught[1].message)] == [True, True]


def test_bad_rows_are_left_out_of_training_and_counted(sample):
    good = sample[:60]
    smiles, y = ([*good.smiles, "C1CC", None, "CCO", "CCN", "CCC"], [*good.u0_atom, 1, 2, None, "<-3.3", np.inf])
    with pytest.warns(GraphpopsWarning, match="5 of 65 rows"):
        model = GraphletPOPS().fit(smiles, y)
    assert model.left_out_ == {"invalid molecule": 2, "target missing": 1, "target censored": 1, "target infinite": 1}
    assert np.array_equal(model.predict("CCO"), GraphletPOPS().fit(good.smiles, good.u0_atom).predict("CCO"))


@pytest.mark.parametrize("preset", ["paper", "default", "accurate"])
@pytest.mark.parametrize("n_rows", [5, 10])
def test_a_handful_of_molecules_fit_and_the_intervals_carry_a_warning(qm9, preset, n_rows):
    model = GraphletPOPS(preset).fit(qm9.smiles[:n_rows], qm9.u0_atom[:n_rows])
    with pytest.warns(GraphpopsWarning, match="too few to back a 95% interval"):
        frame = model.predict_frame(["CCCO", "CC#N"])
    assert np.isfinite(frame[NUMBERS]).all().all() and (frame["std"] > 1).all()


def test_a_target_that_the_formula_explains_exactly_fits(sample):
    y = [Chem.MolFromSmiles(smiles).GetNumAtoms() for smiles in sample.smiles[:200]]
    frame = GraphletPOPS().fit(sample.smiles[:200], y).predict_frame("CCCCO")
    assert frame[["prediction", "lower", "envelope_max"]].to_numpy() == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "smiles", "y", "message"),
    [
        ({}, ["C", "N", "O", "CC", "CN"], [1] * 5, "constant"),
        ({}, ["C", "N", "C", "N", "C"], range(5), "Too few"),
        ({}, [], [], "Too few"),
        ({}, ["C", "N"], [1], "2 molecules but 1 targets"),
        ({"preset": "best"}, ["C"], [1], "paper, default, accurate"),
        ({"order": 10}, ["C"], [1], "1 to 9"),
    ],
)
def test_a_fit_that_cannot_work_says_why(settings, smiles, y, message):
    with pytest.raises(InputError, match=message):
        GraphletPOPS(**settings).fit(smiles, y)


def test_series_with_different_indexes_draw_a_warning(sample):
    with pytest.warns(GraphpopsWarning, match="matched by position"):
        GraphletPOPS().fit(sample.smiles[:40], sample.gap[:40].sort_values())


def test_a_target_of_two_values_draws_a_warning(sample):
    with pytest.warns(GraphpopsWarning, match="regression"):
        GraphletPOPS().fit(sample.smiles[:40], np.arange(40) % 2)


def test_large_molecules_get_numbers_or_the_limit(sample):
    model = GraphletPOPS("accurate").fit(sample.smiles[:150], sample.u0_atom[:150])
    peptide = "N" + "C(Cc1c[nH]c2ccccc12)C(=O)N" * 200
    thicket = "[U]" + "([U]" + "(F)" * 30 + ")" + "(F)" * 30
    frame = model.predict_frame([FULLERENE, peptide, thicket, "CCO"])
    assert frame.status.tolist() == ["outside_domain", "outside_domain", "invalid", "ok"]
    assert "limit of 1,000,000" in frame.message[2]
    assert frame.prediction[3] == model.predict("CCO")[0]
