import csv
import errno

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from rdkit import Chem

from graphpops import read_table
from graphpops.tables.writing import write_tables

INPUT = 'id,SMILES,prediction,note\n007,CCO,old,=1+1\n-3.5,C1CC,,"a,""b"""\n@x,CCS,1,$$$$\n'


@pytest.fixture
def predict(cli, model_file, tmp_path):
    (tmp_path / "in.csv").write_text(INPUT)
    return lambda output: cli("predict", model_file, "in.csv", "-o", output)


@pytest.mark.parametrize("name", ["o.csv", "o.tsv", "o.csv.gz", "o.parquet", "o.xlsx", "o.sdf"])
def test_every_format_has_a_row_for_each_row_and_the_same_bytes_each_time(predict, model, tmp_path, name):
    assert predict(name).status == 0
    frame, first = read_table(name, target="prediction"), (tmp_path / name).read_bytes()
    assert frame.id.tolist()[:2] == ["007", "-3.5"] and frame.input_prediction[0] == "old" and frame.note[1] == 'a,"b"'
    assert frame.status.tolist() == ["ok", "invalid", "outside_domain"]
    assert np.allclose(
        frame.prediction, model.predict_frame(["CCO", "C1CC", "CCS"]).prediction, rtol=1e-14, equal_nan=True
    )
    assert predict(name).status == 0 and (tmp_path / name).read_bytes() == first


def test_formulas_stay_text_in_spreadsheets(predict, tmp_path):
    predict("o.csv"), predict("o.xlsx")
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    assert [rows[0]["note"], rows[1]["id"], rows[2]["id"], rows[1]["prediction"]] == ["'=1+1", "-3.5", "'@x", ""]
    sheet = openpyxl.load_workbook("o.xlsx").active
    assert (sheet["D2"].value, sheet["D2"].data_type, sheet["A2"].value, sheet["E2"].data_type) == (
        "=1+1",
        "s",
        "007",
        "n",
    )


def test_other_programs_read_the_output(predict):
    predict("o.sdf"), predict("o.parquet")
    mols = list(Chem.SDMolSupplier("o.sdf"))
    assert [Chem.MolToSmiles(mol) for mol in mols] == ["CCO", "", "CCS"]
    assert [mol.GetProp("id") for mol in mols] == ["007", "-3.5", "@x"]
    assert pd.read_parquet("o.parquet").loc[:, "prediction":"novelty"].dtypes.eq(float).all()


def test_an_sd_file_gives_the_predictions_of_its_smiles(predict, cli, model_file):
    predict("o.sdf")
    assert cli("predict", model_file, "o.sdf", "-o", "again.csv").status == 0
    again = pd.read_csv("again.csv")
    assert again.prediction.equals(again.input_input_prediction)


@pytest.mark.parametrize("output", ["in.csv", "./in.csv", "link.csv"])
def test_an_output_never_overwrites_its_input(predict, tmp_path, output):
    (tmp_path / "link.csv").symlink_to("in.csv")
    result = predict(output)
    assert result.status == 2 and "overwrite" in result.err and (tmp_path / "in.csv").read_text() == INPUT


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("name", ["o.csv", "o.csv.gz", "o.parquet", "o.xlsx"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, name, failure):
    table = pa.table({"x": [1.0]})

    def tables():
        yield table
        raise failure

    (tmp_path / name).write_text("old")
    with pytest.raises(type(failure)):
        write_tables(tmp_path / name, table.schema, tables())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]
