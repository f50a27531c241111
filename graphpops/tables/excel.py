"""Excel workbooks, read and written through the `excel` extra."""

import datetime
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from graphpops._errors import InputError, warn
from graphpops.tables.grid import SAMPLE_ROWS, Row, find_layout, grid_source
from graphpops.tables.table import Source

MAX_ROWS, _MAX_CELL = 1_048_575, 32_767  # Excel's own limits
MAX_UNPACKED_BYTES = 2 << 30
_PLAIN_NUMBER = re.compile(r"0|-?[1-9]\d{0,10}|-?(?:0|[1-9]\d{0,5})\.\d{0,8}[1-9]").fullmatch
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def require_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError("Excel files need the 'excel' extra of graphpops: pip install openpyxl") from None
    return openpyxl


def excel_source(path: Path, name: str, wanted: str | None) -> Source:
    sheets = _read_sheets(path, name)
    layouts = {title: find_layout(rows[:SAMPLE_ROWS], wanted) for title, rows in sheets.items()}
    if not layouts:
        raise InputError(f"{name} is empty.")
    title, *others = [title for title in sheets if layouts[title].smiles_share >= 0.5] or list(sheets)[:1]
    if others:
        warn(f"{name}: only the sheet {title!r} was read, though {others[0]!r} holds SMILES too.")
    width = max(len(cells) for _, cells in sheets[title][:SAMPLE_ROWS])

    def rows() -> Iterator[Row]:
        return ((number, cells + [""] * (width - len(cells))) for number, cells in sheets[title])

    sample = list(islice(rows(), SAMPLE_ROWS))
    source = grid_source(name, rows, sample, find_layout(sample, wanted), wanted, len(sheets[title]))
    return replace(source, position="row")


def write_excel(stream: IO[bytes], schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    openpyxl = require_openpyxl()
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("graphpops")

    def cell(value: object) -> object:
        if value is None or isinstance(value, bool | float) or value == "":
            return value if value != "" else None
        text = _CONTROL.sub("\ufffd", str(value))
        if _PLAIN_NUMBER(text):  # a number that Excel shows exactly as typed
            return float(text)
        if len(text) > _MAX_CELL:
            raise InputError(f"A cell of {len(text):,} characters is too long for Excel. Write CSV or Parquet.")
        typed = openpyxl.cell.WriteOnlyCell(sheet, text)
        typed.data_type = "s"  # or a leading = would make it a formula
        return typed

    n_rows = 0
    with tempfile.TemporaryFile() as draft:
        try:
            sheet.append([cell(name) for name in schema.names])
            for table in tables:
                n_rows += len(table)
                if n_rows > MAX_ROWS:
                    raise InputError(f"Excel holds at most {MAX_ROWS:,} rows. Write CSV or Parquet.")
                for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
                    sheet.append([cell(value) for value in row])
        finally:
            workbook.save(draft)  # also removes openpyxl's own temporary file
        _copy_without_dates(draft, stream)


def _copy_without_dates(draft: IO[bytes], stream: IO[bytes]) -> None:
    """So that the same results give the same bytes."""
    with zipfile.ZipFile(draft) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)
            member.compress_type = zipfile.ZIP_DEFLATED
            with source.open(name) as old, target.open(member, "w") as new:
                if name == "docProps/core.xml":
                    new.write(re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", old.read()))
                else:
                    shutil.copyfileobj(old, new)


def _read_sheets(path: Path, name: str) -> dict[str, list[Row]]:
    openpyxl = require_openpyxl()
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(member.file_size for member in zipfile.ZipFile(stream).infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{name} would unpack to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB.")
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as workbook:
                sheets = {sheet.title: list(_sheet_rows(sheet)) for sheet in workbook.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{name} is not a readable Excel workbook ({error}).") from None
    return {title: rows for title, rows in sheets.items() if rows}


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state too small a range, and rows would be lost
    for number, row in enumerate(sheet.iter_rows(), start=1):
        cells = [_cell_text(cell) for cell in row]
        if "".join(cells).strip():
            yield number, cells


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
