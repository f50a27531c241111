"""The one reader behind every command: finds a file's format, by its content before its name."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import pandas as pd

from graphpops._errors import InputError
from graphpops._files import PathLike
from graphpops.tables.columns import find_column, is_smiles
from graphpops.tables.delimited import delimited_source
from graphpops.tables.qm9 import xyz_source
from graphpops.tables.results import structures_as_smiles
from graphpops.tables.sdf import looks_like_sdf, sdf_source
from graphpops.tables.table import Source
from graphpops.tables.targets import read_targets
from graphpops.tables.text import TextFile, unpacked

STANDARD_INPUT = "-"


@dataclass(frozen=True)
class ReadOptions:
    smiles_column: str | None = None
    encoding: str | None = None


def read_table(
    path: PathLike, *, target: str | None = None, smiles_column: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read any file that the commands read, with its molecules in the column `smiles`.

    Other columns stay as typed. `target` names one to read as numbers, with NaN for a value that is
    missing, infinite, censored or not a number.
    """
    with open_source(path, ReadOptions(smiles_column, encoding)) as source:
        chunk = source.whole()
    frame = chunk.cells.to_pandas()
    if source.smiles_column != "smiles":
        frame = frame.rename(columns={"smiles": "input_smiles"})
        if source.smiles_column is None:
            frame["smiles"] = structures_as_smiles(chunk.molecules)
        else:
            frame = frame.rename(columns={source.smiles_column: "smiles"})
    if target is not None:
        name = find_column(target, source.schema.names, source.repeated, source.name)
        frame[name] = read_targets(source, chunk, name).values
    return frame


@contextmanager
def open_source(path: PathLike, options: ReadOptions) -> Iterator[Source]:
    """`-` is standard input. It and other pipes are copied to a temporary file, as readers look twice."""
    file = Path(path)
    if str(path) != STANDARD_INPUT and not file.exists():
        hint = f" To give a SMILES, pipe it in: echo '{path}' | graphpops ... -" if is_smiles(str(path)) else ""
        raise InputError(f"There is no file {path}.{hint}")
    if str(path) != STANDARD_INPUT and (file.is_file() or file.is_dir()):
        source = _source(file, str(path), options)
        yield replace(source, files=(file, *source.files))
        return
    with tempfile.TemporaryDirectory() as folder:
        copy, piped = Path(folder) / "input", str(path) == STANDARD_INPUT
        with copy.open("wb") as target:
            if piped:
                shutil.copyfileobj(sys.stdin.buffer, target)
            else:
                with file.open("rb") as stream:
                    shutil.copyfileobj(stream, target)
        yield replace(_source(copy, "standard input" if piped else str(path), options), files=(copy,))


def extension(path: Path) -> str:
    """In lower case, and without that of a compression."""
    return (path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path).suffix.lower()


def _source(path: Path, name: str, options: ReadOptions) -> Source:
    start = b""
    if path.is_file():
        with unpacked(path, name) as stream:
            start = stream.read(512)
    is_archive = start[257:262] == b"ustar"
    if path.is_dir() or is_archive or extension(path) == ".xyz":
        return xyz_source(path, name, is_archive)
    if start.startswith(b"PAR1"):
        from graphpops.tables.parquet import parquet_source

        return parquet_source(path, name, options.smiles_column)
    if start.startswith(b"PK\x03\x04"):
        from graphpops.tables.excel import excel_source

        return excel_source(path, name, options.smiles_column)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.")
    text = TextFile.open(path, name, options.encoding)
    if extension(path) in (".sdf", ".sd", ".mol") or looks_like_sdf(list(islice(text.lines(), 8))):
        return sdf_source(text, options.smiles_column, options.encoding)
    return delimited_source(text, extension(path), options.smiles_column)
