from dataclasses import replace

import numpy as np
import pytest
from rdkit.Chem.Scaffolds.MurckoScaffold import MurckoScaffoldSmiles
from scipy.stats import spearmanr

from graphpops import GraphletPOPS, GraphpopsWarning, InputError
from graphpops.evaluate import group_split
from graphpops.molecules.batch import read_batch


def inside(frame, y, low="lower", high="upper"):
    return np.mean((frame[low].to_numpy() <= y) & (y <= frame[high].to_numpy()))


@pytest.mark.parametrize(("level", "slack"), [(0.5, 0.05), (0.8, 0.04), (0.95, 0.02), (0.99, 0.01)])
def test_intervals_hold_at_their_level(model, strangers, level, slack):
    assert inside(model.predict_frame(strangers.smiles, level), strangers.u0_atom) == pytest.approx(level, abs=slack)


def test_std_is_the_size_of_the_errors_and_ranks_them(model, strangers):
    frame = model.predict_frame(strangers.smiles)
    errors = strangers.u0_atom - frame.prediction
    assert np.std(errors / frame["std"]) == pytest.approx(1, abs=0.15)
    assert spearmanr(frame["std"], errors.abs())[0] > 0.35


def test_envelope_holds_the_interval_and_the_true_values(model, sample, strangers):
    frame = model.predict_frame([*strangers.smiles, "CCS", "[K+].[Br-]", "C" * 50])
    assert (frame.envelope_min <= frame.lower).all() and (frame.upper <= frame.envelope_max).all()
    assert inside(frame[:-3], strangers.u0_atom, "envelope_min", "envelope_max") > 0.998
    assert inside(model.predict_frame(sample.smiles), sample.u0_atom, "envelope_min", "envelope_max") == 1


def test_a_narrowed_envelope_still_holds_every_training_molecule(qm9):
    train, test = qm9[::10], qm9[5::10]
    model = GraphletPOPS("paper", order=3).fit(train.smiles, train.u0_atom)
    assert model._predictor.model.fit.box_share < 1
    assert inside(model.predict_frame(train.smiles), train.u0_atom, "envelope_min", "envelope_max") == 1
    assert inside(model.predict_frame(test.smiles), test.u0_atom, "envelope_min", "envelope_max") > 0.999


@pytest.mark.parametrize("repeats", [1, 4])
def test_noisy_and_repeated_measurements_stay_calibrated(qm9, strangers, repeats):
    random, train = np.random.default_rng(0), qm9[::200].loc[lambda table: table.index.repeat(repeats)]
    model = GraphletPOPS().fit(train.smiles, train.u0_atom + random.normal(0, 8, len(train)))
    measured = strangers.u0_atom + random.normal(0, 8, len(strangers))
    assert inside(model.predict_frame(strangers.smiles), measured) == pytest.approx(0.95, abs=0.025)


def test_unseen_graphlets_widen_the_interval_and_the_envelope(model):
    fitted = model._predictor.model
    rows = model._predictor.describe([read_batch(["FC(F)(F)OOC1=NN1"])]).rows(fitted.vocabulary.n_groups)
    aware, blind = (
        fitted.fit.estimate(each, 0.95) for each in (rows, replace(rows, unseen_squares=0 * rows.unseen_squares))
    )
    assert aware.prediction == blind.prediction
    assert (
        aware.upper > blind.upper
        and aware.envelope_max > blind.envelope_max
        and aware.envelope_min < blind.envelope_min
    )


def test_novelty_is_the_share_of_unseen_occurrences(sample):
    model = GraphletPOPS("paper", order=2).fit(sample.smiles[:100], sample.u0_atom[:100])
    # Methanethiol has 6 atoms and 5 bonds; S, C-S and S-H are new.
    assert model.predict_frame(["CS", "CO"]).novelty.tolist() == pytest.approx([3 / 11, 0])


@pytest.mark.parametrize(
    ("smiles", "cause"),
    [
        ("CCS", "contains S; the training set has only C, H, N, O, F"),
        ("[K+].[Br-]", "contains K, Br"),
        ("C[O+](C)C", "O+, a charge state"),
        ("CC(=O)[O-]", "net charge of -1"),
        ("C[CH2]", "radical"),
        ("CCO.O", "mixture"),
        ("[H][H]", "has 0 heavy atoms"),
        ("C" * 20, "has 20 heavy atoms; training molecules have 1 to 9"),
        ("FN1OON=N1", "fragments are new"),
    ],
)
def test_a_molecule_unlike_the_training_set_is_flagged_with_the_cause(model, smiles, cause):
    row = model.predict_frame(smiles).iloc[0]
    assert row.status == "outside_domain" and cause in row.message and np.isfinite(row.upper)


def test_ordinary_molecules_are_not_flagged(model, strangers):
    frame = model.predict_frame([*strangers.smiles, "C"])
    assert (frame.status == "ok").mean() > 0.99 and frame.status.iloc[-1] == "ok"
    assert (frame.message[frame.status == "ok"] == "").all()


def test_what_training_had_is_not_flagged(sample):
    smiles = [*sample.smiles[:100], "CCO.O", "C[CH2]", "CC(=O)[O-]", "CCS"]
    model = GraphletPOPS().fit(smiles, np.arange(104))
    assert set(model.predict_frame(smiles[-4:]).status) == {"ok"}


def test_intervals_hold_on_scaffolds_that_training_never_had(qm9):
    table = qm9[::20]
    test = group_split(list(map(MurckoScaffoldSmiles, table.smiles)), 0.25)
    model = GraphletPOPS().fit(table.smiles[~test], table.u0_atom[~test])
    assert inside(model.predict_frame(table.smiles[test]), table.u0_atom[test]) > 0.92


def test_intervals_grow_beyond_the_largest_training_molecule(model):
    widths = model.predict_frame(["C" * n for n in (9, 12, 20, 40)])["std"]
    assert (np.diff(widths) > 0).all()


def test_a_level_is_refused_or_carries_a_warning(model, sample):
    with pytest.raises(InputError, match=r"0\.5 to 0\.999"):
        model.predict_frame("C", confidence=95)
    few = GraphletPOPS().fit(sample.smiles[:100], sample.u0_atom[:100])
    with pytest.warns(GraphpopsWarning, match="at least 999"):
        assert few.predict_frame("CCO", 0.999).upper[0] > few.predict_frame("CCO", 0.98).upper[0]
