import io
import json

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem
from rdkit.Chem.Scaffolds import MurckoScaffold

from graphpops import load

RESULTS = ["prediction", "std", "lower", "upper", "envelope_min", "envelope_max", "novelty", "status", "message"]
COMMANDS = ["data", "fit", "predict", "evaluate", "explain", "react", "screen", "info"]


@pytest.fixture
def table(sample, tmp_path):
    small = sample[::6].reset_index(drop=True)
    small.to_csv(tmp_path / "small.csv", index=False)
    return small


def outputs(tmp_path, folder="small-graphpops"):
    return pd.read_csv(tmp_path / folder / "predictions.csv"), json.loads(
        (tmp_path / folder / "metrics.json").read_text()
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    result = cli(command, "--help")
    assert result.status == 0 and f"graphpops {command} " in result.out.split("Example")[1]


def test_data_writes_qm9_but_not_over_another_file(cli, qm9, tmp_path):
    assert cli("data", "qm9").status == cli("data", "qm9").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("qm9.csv"), qm9)
    (tmp_path / "qm9.csv").write_text("mine")
    assert cli("data", "qm9").status == 2 and (tmp_path / "qm9.csv").read_text() == "mine"


def test_fit_writes_a_row_for_each_row_and_metrics_of_the_held_out_ones(cli, table, tmp_path):
    table = table.astype({"u0_atom": object})
    table.loc[3, "smiles"], table.loc[4, "u0_atom"], table.loc[5, "u0_atom"] = "C1CC", "<-3.3", "NA"
    table.to_csv("small.csv", index=False)
    result = cli("fit", "small.csv")
    predictions, metrics = outputs(tmp_path)
    assert (
        result.status == 0 and "1 target censored (first: small.csv, line 6)" in result.err and "kcal/mol" in result.out
    )
    assert list(predictions) == [*table, *RESULTS, "split"] and predictions.mol_id.equals(table.mol_id)
    assert predictions.split[3:6].tolist() == ["skipped"] * 3 and predictions.prediction[3:6].isna().tolist() == [
        True,
        False,
        False,
    ]
    test = predictions[predictions.split == "test"].astype({"u0_atom": float})
    assert (metrics["n_train"], metrics["n_test"], metrics["n_skipped"]) == (len(table) - 3 - len(test), 32, 3)
    assert metrics["mae"] == pytest.approx((test.u0_atom - test.prediction).abs().mean())
    assert metrics["coverage"] == pytest.approx(test.u0_atom.between(test.lower, test.upper).mean())
    assert np.allclose(load("small-graphpops").predict_frame(test.smiles).upper, test.upper, rtol=1e-13)


def test_held_out_values_have_no_say_in_the_model(cli, table, tmp_path):
    cli("fit", "small.csv")
    table.loc[outputs(tmp_path)[0].split == "test", "u0_atom"] += 1000
    table.to_csv("other.csv", index=False)
    cli("fit", "other.csv", "-j", 1)
    assert (tmp_path / "small-graphpops/model.gpops").read_bytes() == (
        tmp_path / "other-graphpops/model.gpops"
    ).read_bytes()


@pytest.mark.parametrize("split", ["random", "scaffold", "size"])
def test_splits_keep_copies_together(cli, table, tmp_path, split):
    mols = [Chem.MolFromSmiles(smiles) for smiles in table.smiles]
    pd.concat([table, table.assign(smiles=[Chem.MolToSmiles(Chem.AddHs(mol)) for mol in mols])]).to_csv(
        "small.csv", index=False
    )
    assert cli("fit", "small.csv", "--split", split, "--test-fraction", 0.3, "--order", 2).status == 0
    test, copies = (outputs(tmp_path)[0].split == "test").to_numpy().reshape(2, -1)
    assert np.array_equal(test, copies) and test.mean() == pytest.approx(0.3, abs=0.01)
    scaffolds = np.array([MurckoScaffold.MurckoScaffoldSmiles(mol=mol) for mol in mols])
    assert set(scaffolds[test]).isdisjoint(scaffolds[~test]) == (split == "scaffold")
    assert (min(mol.GetNumAtoms() for mol in np.array(mols)[test]) == 9) == (split == "size")


def test_a_test_file_gives_what_evaluate_gives(cli, table, strangers, tmp_path):
    strangers[:50].rename(columns={"smiles": "SMILES"}).to_csv("test.csv", index=False)
    cli("fit", "small.csv", "--test-file", "test.csv", "--target", "gap", "--preset", "paper", "-o", "out")
    predictions, metrics = outputs(tmp_path, "out")
    scores = json.loads(cli("evaluate", "out", "test.csv", "--json").out)
    assert scores.items() <= metrics.items() and (metrics["n_train"], scores["n_test"]) == (len(table), 50)
    assert predictions.smiles.notna().all() and "Hartree" in cli("evaluate", "out", "test.csv").out
    assert "also in the training file" in cli("fit", "small.csv", "--test-file", "small.csv", "--order", 1).err


@pytest.mark.parametrize("fraction", [0, 0.1])
def test_ten_rows_fit_with_a_warning(cli, qm9, tmp_path, fraction):
    result = cli("fit", "-", "--test-fraction", fraction, stdin=qm9[:10].to_csv(index=False).encode())
    assert result.status == 0 and "too few to back a 95% interval" in result.err
    assert outputs(tmp_path, "stdin-graphpops")[1]["r2"] is None


def test_predict_goes_from_standard_input_to_standard_output(cli, model, model_file):
    result = cli("predict", model_file.parent, "-", "--confidence", 0.8, stdin=b"CCO\nC1CC\n")
    frame = pd.read_csv(io.StringIO(result.out))
    assert frame.upper[0] == pytest.approx(model.predict_frame("CCO", 0.8).upper[0], rel=1e-13)
    assert frame.message[1] == "a ring is not closed" and "1 are invalid" in result.err


def test_explain_react_and_info(cli, model, model_file, tmp_path):
    assert "epoxide" in cli("explain", model_file, "CCC1CO1", "CCO", "-o", "e.html").out
    assert (tmp_path / "e.html").read_text("utf-8").count("<img") == 2
    result = cli("react", model_file, "CC=O>>C1CO1", "CCO>>CC=O")
    frame = pd.read_csv(io.StringIO(result.out))
    assert frame.prediction[0] == pytest.approx(np.diff(model.predict(["CC=O", "C1CO1"]))[0])
    assert list(frame) == ["reaction", *RESULTS] and "do not balance" in result.err
    assert model.top_fragments(1).name[0] in cli("info", model_file, "--fragments", 3).out
    assert json.loads(cli("info", model_file, "--json").out)["n_train"] == model.n_train_


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit none.csv", "no file none.csv"),
        ("fit small.csv --target U0_atm", "Did you mean"),
        ("fit small.csv --target mol_id", "no usable number"),
        ("fit small.csv --smiles-column smile", "Did you mean 'smiles'"),
        ("fit small.csv --preset best", "paper, default, accurate"),
        ("fit small.csv --test-fraction 10", "below 1"),
        ("fit small.csv --test-fraction 0.99", "Too few"),
        ("fit small.csv --test-file small.csv --split size", "does not go with"),
        ("fit small.csv -o small.csv", "is a file"),
        ("fit small.csv --encoding klingon", "not a known text encoding"),
        ("predict small.csv small.csv", "not a graphpops model"),
        ("predict MODEL small.csv --confidence 95", "0.5 to 0.999"),
        ("predict MODEL small.csv -o out.json", "Cannot tell a format"),
        ("predict MODEL small.csv -o none/out.csv", "no folder"),
        ("predict MODEL small.csv -j 0", "cannot be 0"),
        ("explain MODEL C1CC", "ring is not closed"),
        ("screen MODEL small.csv -o o.csv --below 1 --above 2", "does not go with"),
        ("data zinc", "qm9"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(cli, table, model_file, tmp_path, arguments, message):
    result = cli(*[model_file if word == "MODEL" else word for word in arguments.split()])
    errors = [line for line in result.err.splitlines() if line.startswith("Error: ")]
    assert (result.status, result.out, len(errors)) == (2, "", 1) and message in errors[0]
    assert [path.name for path in tmp_path.iterdir()] == ["small.csv"]
