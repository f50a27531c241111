"""Writing tables in the format that a file's extension names."""

import gzip
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
from rdkit import Chem, rdBase

from graphpops._errors import InputError
from graphpops._files import PathLike, check_writable, whole_file
from graphpops.molecules.parsing import parse_or_none
from graphpops.tables.excel import require_openpyxl, write_excel
from graphpops.tables.results import STRUCTURE, as_text

_TEXT_FORMATS = (".csv", ".tsv", ".sdf")
_ROW_GROUP = 100_000
_FORMULA = r"^(\s*[=+@-]|[\t\r])"
_SIGNED_NUMBER = r"^ *[+-][\d., ]*([eE][+-]?\d+)? *$"
_MOST_ATOMS_LAID_OUT = 300


def output_format(path: PathLike | None) -> str:
    """Check before the work that its result can be written. No path means CSV on standard output."""
    if path is None:
        return ".csv"
    file = Path(path)
    check_writable(file)
    packed = file.suffix.lower() == ".gz"
    kind = (file.with_suffix("") if packed else file).suffix.lower()
    if not kind and file.exists() and not file.is_file():
        return ".csv"
    if kind not in (_TEXT_FORMATS if packed else (*_TEXT_FORMATS, ".parquet", ".xlsx")):
        raise InputError(
            f"Cannot tell a format from the name {path}. Use .csv, .tsv, .sdf (each also .gz), .parquet or .xlsx."
        )
    if kind == ".xlsx":
        require_openpyxl()
    return kind


def write_tables(
    path: PathLike | None, schema: pa.Schema, tables: Iterable[pa.Table], draft_folder: Path | None = None
) -> None:
    """Write the rows of all tables as one file, whole or not at all."""
    kind = output_format(path)
    if kind != ".sdf" and STRUCTURE in schema.names:
        schema, tables = schema.remove(len(schema) - 1), (table.drop_columns(STRUCTURE) for table in tables)
    with nullcontext(sys.stdout.buffer) if path is None else whole_file(path, draft_folder) as file:
        packed: Any = nullcontext(file)
        if str(path).lower().endswith(".gz"):
            packed = gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0)
        with packed as stream:
            if kind == ".xlsx":
                write_excel(stream, schema, tables)
            elif kind == ".parquet":
                _write_parquet(stream, schema, tables)
            elif kind == ".sdf":
                stream.writelines(record.encode() for table in tables for record in _sdf_records(table))
            else:
                _write_delimited(stream, schema, tables, "," if kind == ".csv" else "\t")
        file.flush()


def _write_delimited(stream: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table], separator: str) -> None:
    header = _cells(pa.chunked_array([schema.names], pa.string()), separator).to_pylist()
    stream.write((separator.join(header) + "\n").encode())
    for table in tables:
        lines = pc.binary_join_element_wise(*(_cells(column, separator) for column in table.columns), separator)
        stream.write("\n".join([*lines.to_pylist(), ""]).encode())


def _cells(column: pa.ChunkedArray, separator: str) -> pa.ChunkedArray:
    text = as_text(column).fill_null("")
    if pa.types.is_floating(column.type):
        return text
    # An apostrophe is what keeps a spreadsheet from running a cell as a formula.
    formula = pc.match_substring_regex(text, _FORMULA)
    if pc.any(formula).as_py():
        formula = pc.and_not(formula, pc.match_substring_regex(text, _SIGNED_NUMBER))
        text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    # Semicolons too, as spreadsheets in much of the world split at them.
    special = pc.match_substring_regex(text, f'[{separator};"\\r\\n]')
    if pc.any(special).as_py():
        text = pc.if_else(
            special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
        )
    return text


def _write_parquet(stream: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    with parquet.ParquetWriter(stream, schema, compression="zstd") as writer:
        waiting = schema.empty_table()
        for table in tables:
            waiting = pa.concat_tables([waiting, table])
            if len(waiting) >= _ROW_GROUP:
                writer.write_table(waiting.combine_chunks())
                waiting = schema.empty_table()
        if len(waiting):
            writer.write_table(waiting.combine_chunks())


def _sdf_records(table: pa.Table) -> Iterator[str]:
    names = [re.sub(r"[<>\r\n]", "_", name) for name in table.column_names[:-1]]
    for *values, structure in zip(*(as_text(column).to_pylist() for column in table.columns), strict=True):
        tags = "".join(f">  <{name}>\n{_tag_value(value)}\n" for name, value in zip(names, values, strict=True))
        yield f"{_mol_block(structure)}{tags}$$$$\n"


def _tag_value(value: str | None) -> str:
    """A blank line would end the value, and $$$$ the record."""
    lines = [line for line in re.split(r"[\r\n]+", value or "") if line.strip()]
    return "".join(f" {line}\n" if line.startswith(("$$$$", ">", "M  END")) else f"{line}\n" for line in lines)


def _mol_block(structure: str | None) -> str:
    """The input's own block, or one drawn from the SMILES. An invalid molecule gets an empty one."""
    if structure and structure.rstrip().endswith("\nM  END"):
        return structure
    mol = parse_or_none(structure) or Chem.Mol()
    if mol.GetNumAtoms() > _MOST_ATOMS_LAID_OUT:
        mol.AddConformer(Chem.Conformer(mol.GetNumAtoms()))
    with rdBase.BlockLogs():
        return str(Chem.MolToMolBlock(mol))
