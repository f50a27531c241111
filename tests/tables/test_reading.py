import csv
import gzip
import io
import tarfile
from functools import cache

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem

from graphpops import GraphpopsWarning, InputError, read_table
from graphpops.molecules.parsing import Unreadable
from graphpops.tables.reading import ReadOptions, open_source
from graphpops.tables.targets import choose_target

SMILES = ["C#N", "N", "[Na+]", "C[C@H](O)CN |&1:1|", "c1ccccc1"]
VALUES = [1.5, -2.25, 3.0, 0.125, -10.0]
IDS = ["007", "NA", "1e3", "a, b", "Müller"]


def text_table(separator=",", end="\n", decimal=".", header=("id", "smiles", "y")):
    stream = io.StringIO()
    rows = zip(IDS, SMILES, [str(value).replace(".", decimal) for value in VALUES], strict=True)
    csv.writer(stream, delimiter=separator, lineterminator=end).writerows([header, *rows])
    return stream.getvalue()


def sd_file():
    blocks = [Chem.MolToMolBlock(Chem.AddHs(Chem.MolFromSmiles(smiles))) for smiles in SMILES]
    return "".join(
        f"m{row}{block}>  <id>  ({row})\n{IDS[row]}\n\n> <y>\n{VALUES[row]}\n\n$$$$\n"
        for row, block in enumerate(blocks)
    )


def xyz_file(index=1):
    values = "157.7 157.7 157.7 0. 13.21 -0.3877 0.1171 0.5048 35.3641 4.47*^-2 -40.47893 -40.47 -40.47 -40.49 6.469"
    atoms = "".join(f"{element}\t0.0\t2.1997*^-6\t0.0\t0.1\n" for element in "CHHHH")
    return f"5\ngdb {index}\t{values}\t\n{atoms}1341.3\t3151.7\nC\tC\t\nInChI=1S/CH4/h1H4\tInChI=1S/CH4/h1H4\n"


def xyz_archive():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:bz2") as archive:
        for index in (2, 1):
            member, content = tarfile.TarInfo(f"../dsgdb9nsd_{index:06d}.xyz"), xyz_file(index).encode()
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


@cache  # a workbook holds the time, and hypothesis needs the same bytes for every example
def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("data")
    for row in [["Results, 2024"], [], ["id", "SMILES", "y"], *zip([7, *IDS[1:]], SMILES, VALUES, strict=True)]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(stream)
    return stream.getvalue()


def parquet_file():
    return pd.DataFrame({"id": IDS, "structure": pd.Categorical(SMILES), "y": VALUES}).to_parquet()


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def assert_is_the_table(frame):
    assert frame.smiles.str.strip().tolist() == SMILES
    assert (frame.y.tolist(), frame.id.tolist()) == (VALUES, IDS)


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@given(
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["", "# made by hand\n", "Assay results, SMILES and values\n\n", "sep=;\n", "Title;;\n"]),
    st.sampled_from(["smiles", "SMILES", " Canonical_Smiles ", "structure"]),
    st.sampled_from(["t.csv", "t.txt", "T.CSV", "t.csv.gz", "t"]),
    st.booleans(),
)
def test_every_spelling_of_a_table_reads_the_same(write, separator, end, decimal, encoding, top, column, name, blanks):
    text = top + text_table(separator, end, decimal, ("id", column, "y"))
    text = text.replace(end, f"{end}{end}{separator * 2}{end}") if blanks else text
    content = text.encode(encoding)
    assert_is_the_table(read_table(write(name, gzip.compress(content) if name.endswith("gz") else content), target="y"))


@pytest.mark.parametrize(("name", "make"), [("t.xlsx", workbook), ("t.parquet", parquet_file), ("t.csv", workbook)])
def test_binary_formats_read_the_same(write, name, make):
    assert_is_the_table(read_table(write(name, make()), target="y"))


@given(
    st.lists(
        st.text(st.characters(blacklist_categories=["Cs"], blacklist_characters="\0"), max_size=12),
        min_size=1,
        max_size=5,
    )
)
def test_any_text_in_a_cell_comes_back_as_typed(write, notes):
    stream = io.StringIO()
    csv.writer(stream).writerows([["smiles", "note"], *(["CCO", note] for note in notes)])
    assert read_table(write("t.csv", stream.getvalue())).note.tolist() == notes


@pytest.mark.parametrize(
    ("name", "content", "smiles", "names"),
    [
        ("a.smi", "C#N\nN\n", ["C#N", "N"], ["", ""]),
        (
            "a.smi",
            "# a list\nCCO ethyl alcohol\n\nOCCO 1,2-diol\nC\n",
            ["CCO", "OCCO", "C"],
            ["ethyl alcohol", "1,2-diol", ""],
        ),
        ("a.smi", "SMILES name\nCCO a\nC[CH2] |^1:1| b c\n", ["CCO", "C[CH2] |^1:1|"], ["a", "b c"]),
        ("a.smi", "rubbish\nCCO a\nCCN b\n", ["rubbish", "CCO", "CCN"], ["", "a", "b"]),
        ("a.txt", "smiles\tname\nCCO\ta b\n", ["CCO"], ["a b"]),
        ("a.txt", "C1CC x\nCCO y\nCCN z\n", ["C1CC", "CCO", "CCN"], ["x", "y", "z"]),
        ("a.csv", "smiles\nCO C\nCCO\n", ["CO C", "CCO"], None),
        ("a.csv", "C1CC\nCCO\nCCN\n", ["C1CC", "CCO", "CCN"], None),
        ("a.csv", "bad,1.0\nCCO,2.0\nCCN,3.0\n", ["bad", "CCO", "CCN"], None),
        ("a.csv", "structure,name\n???,x\nCCO,y\nCCN,z\n", ["???", "CCO", "CCN"], ["x", "y", "z"]),
        ("a.csv", 'smiles, name\n"CCO", "a, b"\n', ["CCO"], ["a, b"]),
        ("a.csv", "#1,CCO\n#2,CCN\n3,CCC\n", ["CCO", "CCN", "CCC"], None),
        ("a.csv", "C1CC,a\nxyz,b\nCCO,c\nCCN,d\n", ["C1CC", "xyz", "CCO", "CCN"], None),
        ("a.csv", "m1,N/A\nm2,CCO\nm3,CCN\n", ["N/A", "CCO", "CCN"], None),
        ("a.csv", 'smiles\nCCO\n""\nCCN\n', ["CCO", "", "CCN"], None),
        ("a.csv", "smiles,C\nCCO,1\n", ["CCO"], None),
        ("a.csv", "smiles,name\n", [], []),
    ],
)
def test_lists_with_and_without_headers_lose_no_row(write, name, content, smiles, names):
    frame = read_table(write(name, content))
    assert frame.smiles.tolist() == smiles
    assert names is None or frame.name.tolist() == names


@given(
    st.lists(st.sampled_from(["CCO,007", "N,NA", " C ,x ", "", ",", " ", ",5", "CC", "C,1,2", "C,1,"])),
    st.integers(1, 5),
)
@pytest.mark.filterwarnings("ignore:.*Short rows")
def test_the_fast_path_for_unquoted_files_reads_what_the_general_one_does(write, lines, size):
    found = []
    for header in ("smiles,id", '"smiles",id'):
        with open_source(write("t.csv", "\r\n".join([header, *["CCN,1"] * 101, *lines])), ReadOptions()) as source:
            chunks = list(source.chunks(size))
        found.append([row for c in chunks for row in zip(c.positions, c.molecules, c.cells.to_pylist(), strict=True)])
    assert found[0] == found[1]


def test_a_code_page_is_never_guessed_silently(write):
    path = write("t.csv", "smiles,name\nCCO,этанол\n".encode("cp1251"))
    with pytest.warns(GraphpopsWarning, match="Windows-1252"):
        read_table(path)
    assert read_table(path, encoding="cp1251").name[0] == "этанол"


def test_a_row_with_too_many_cells_is_invalid_and_keeps_them(write):
    with open_source(write("t.csv", "name,smiles\na,C\n1,2-diol,OCCO\nb,N\n"), ReadOptions()) as source:
        chunk = source.whole()
    assert isinstance(chunk.molecules[1], Unreadable) and "line 3" in chunk.molecules[1].reason
    assert chunk.cells["smiles"].to_pylist() == ["C", "2-diol,OCCO", "N"]


@pytest.mark.parametrize(
    ("content", "target", "message"),
    [
        ("", None, "is empty"),
        ("smiles,y\n", None, "no rows"),
        ("a,b\n1,2\n", None, "no column of SMILES"),
        ("one,two,y\nCC,CO,1\n", None, "'one' and 'two'. Choose one with --smiles-column"),
        ("smiles,u0,u0_atom\nC,1,2\n", "U0_atm", "no column 'U0_atm'. Did you mean .*'u0_atom'"),
        ("smiles,a,b\nC,1,<2\n", None, "'a' and 'b'. Choose one with --target"),
        ("smiles,u0_atom,logp\nC,1,2\n", None, "Choose one with --target"),
        ("smiles,y,y\nC,1,2\n", "y", "more than one column named 'y'"),
        ("id,smiles,y\n" + "".join(f"{row},C,5 nM\n" for row in range(30)), None, "just counts the rows"),
        ("smiles,name\nC,x\n", None, "no numeric column"),
        ("smiles,y\nC,1,5\nN,2,5\n", None, "line 2 has 3 cells"),
        ('smiles,y\nC,1\nN,"2\nO,3\n', None, "line 3 opens a quote"),
        ('smiles,y,note\nC,1,"a\nN,2,b\nO,3,"c" d\n', None, "line 2 opens a quote"),
        ("smiles,y\nC,1\nN\0,2\nCCO,3\n", None, "line 3 has a zero byte"),
        ("smiles\n" + "C" * 1_000_001, None, "line 2 is longer than the limit"),
    ],
    ids=lambda value: str(value)[:25].replace("\0", ""),
)
def test_an_ambiguous_or_broken_table_gets_its_cause(write, content, target, message):
    with (
        pytest.raises(InputError, match=rf"t\.csv.*{message}"),
        open_source(write("t.csv", content), ReadOptions()) as source,
    ):
        choose_target(source, source.whole(), target)


@pytest.mark.parametrize(
    ("content", "expected"),
    [("mol_id,smiles,gap,u0_atom\ngdb_1,C,1,2\n", "u0_atom"), ("id,smiles,logD\nx1,C,<2\n", "logD")],
)
def test_the_target_is_found_where_there_is_no_doubt(write, content, expected):
    with open_source(write("t.csv", content), ReadOptions()) as source:
        assert choose_target(source, source.whole(), None) == expected


@pytest.mark.parametrize(
    "change",
    [
        str,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text[:-5],
        lambda text: text.replace("$$$$\n", "$$$$\n\n"),
    ],
)
def test_sd_tags_become_columns(write, change):
    frame = read_table(write("t.sdf", change(sd_file())), target="y")
    assert (frame.y.tolist(), frame.id.tolist(), frame.name[4]) == (VALUES, IDS, "m4")
    assert frame.smiles.tolist() == [Chem.CanonSmiles(smiles) for smiles in SMILES]


def test_a_broken_sd_record_keeps_its_row_and_a_lost_separator_is_an_error(write):
    assert read_table(write("t.sdf", sd_file() + sd_file()[:150])).smiles.tolist()[-2:] == ["c1ccccc1", ""]
    with pytest.raises(InputError, match="two molecules"):
        read_table(write("t.sdf", sd_file().replace("$$$$\n", "", 1)))


def test_labels_beside_an_sd_file_are_matched_by_title(write):
    write("t.sdf.csv", "mol_id,u0_atom\n" + "".join(f"m{row},{row}\n" for row in (4, 3, 1, 0)))
    with pytest.warns(GraphpopsWarning, match="1 of 5"):
        assert read_table(write("t.sdf", sd_file())).u0_atom.tolist() == ["0", "1", "", "3", "4"]


def test_qm9s_original_files_read_alike_from_a_folder_and_an_archive(write, tmp_path):
    for index in (1, 2):
        write(f"dsgdb9nsd_{index:06d}.xyz", xyz_file(index))
    frame = read_table(tmp_path, target="u0_atom")
    assert frame[["mol_id", "smiles", "zpve"]].iloc[1].tolist() == ["gdb_2", "C", "4.47e-2"]
    assert frame.u0_atom[0] == pytest.approx(-396.00, abs=0.005)
    pd.testing.assert_frame_equal(read_table(write("qm9.tar.bz2", xyz_archive()), target="u0_atom"), frame)
    write("dsgdb9nsd_000003.xyz", xyz_file(3)[:-60])
    assert read_table(tmp_path).smiles.tolist() == ["C", "C", ""]


@pytest.mark.filterwarnings("ignore::graphpops.GraphpopsWarning")
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("t.csv", lambda: text_table().encode()),
        ("t.csv", lambda: text_table(";").encode("utf-16")),
        ("t.smi", lambda: b"CCO a\nC[CH2] |^1:1| b\n"),
        ("t.csv.gz", lambda: gzip.compress(text_table().encode())),
        ("t.sdf", lambda: sd_file().encode()),
        ("t.xyz", lambda: xyz_file().encode()),
        ("t.tar.bz2", xyz_archive),
        ("t.parquet", parquet_file),
        ("t.xlsx", workbook),
    ],
)
@given(data=st.data())
def test_damaged_bytes_give_a_table_or_a_clear_error(write, name, make, data):
    content = make()
    start = data.draw(st.integers(0, len(content)))
    damaged = (
        content[:start]
        + data.draw(st.binary(max_size=4))
        + content[start + data.draw(st.sampled_from([0, 1, 4, 10**6])) :]
    )
    try:
        assert "smiles" in read_table(write(name, damaged))
    except InputError as error:
        assert name in str(error)
