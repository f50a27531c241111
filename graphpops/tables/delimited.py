"""CSV and its relatives, and SMILES files, whose cells are set apart by white space."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from graphpops._errors import InputError
from graphpops.tables import columns
from graphpops.tables.grid import SAMPLE_ROWS, Layout, Row, find_layout, grid_source, records, usual_width
from graphpops.tables.table import Chunk, Source, chunked
from graphpops.tables.text import MAX_LINE_LENGTH, TextFile

SPACE = " "
_SMILES_EXTENSIONS = (".smi", ".smiles", ".cxsmiles", ".ism", ".can")
_WORD = re.compile(r"\S+(?:\s+\|[^|]*\|(?!\S))?")  # a CXSMILES extension stays with its SMILES


def delimited_source(text: TextFile, extension: str, wanted: str | None) -> Source:
    smiles_file = extension in _SMILES_EXTENSIONS
    separators = {".csv": ",;\t|", ".tsv": "\t,;|"}.get(extension, "\t ,;|" if smiles_file else "\t,; |")
    trials, failure = [], None
    for separator in separators:
        try:
            sample = list(islice(delimited_rows(text, separator), SAMPLE_ROWS))
        except InputError as error:
            failure = failure or error
            continue
        if sample:
            trials.append((separator, sample, find_layout(sample, wanted, smiles_file or separator == SPACE)))
    best = max(trials, key=lambda trial: _plausibility(*trial), default=None)
    if failure and (best is None or _plausibility(*best)[0] < 2):
        raise failure
    if best is None:
        raise InputError(f"{text.name} is empty.")
    separator, sample, layout = best
    n_cells = None
    if separator == SPACE:
        layout = _named_layout(layout)
        n_cells = len(layout.names or [])
        sample = list(islice(delimited_rows(text, separator, n_cells), SAMPLE_ROWS))

    def rows() -> Iterator[Row]:
        found = delimited_rows(text, separator, n_cells)
        return (row for row in found if not row[1][0].startswith("#")) if smiles_file else found

    source = grid_source(text.name, rows, sample, layout, wanted, text.n_lines - layout.first_line + 1)
    if separator != SPACE and not smiles_file and not text.has_quotes:
        source = replace(source, chunks=partial(_unquoted_chunks, text, separator, layout.first_line, source))
    return replace(source, decimal_comma_expected=separator == ";")


def delimited_rows(text: TextFile, separator: str, n_cells: int | None = None) -> Iterator[Row]:
    """The rows that are not blank. With white space as the separator, the last of `n_cells` takes the rest."""
    if separator == SPACE:
        return _spaced_rows(text.lines(), n_cells)
    padded = any(f'{separator} "' in line or line.startswith(' "') for line in islice(text.lines(), SAMPLE_ROWS))
    return _quoted_rows(text, separator, padded)


def _unquoted_chunks(text: TextFile, separator: str, first_line: int, source: Source, size: int) -> Iterator[Chunk]:
    """Without quotes a line is a row, and Arrow reads regular ones many times faster than Python."""
    names, start = source.schema.names, first_line
    options = {
        "read_options": arrow_csv.ReadOptions(column_names=names, use_threads=False),
        "parse_options": arrow_csv.ParseOptions(delimiter=separator),
        "convert_options": arrow_csv.ConvertOptions(column_types=source.schema),
    }
    lines, index = islice(text.lines(), first_line - 1, None), names.index(source.smiles_column)
    while block := list(islice(lines, size)):
        molecules = []
        with suppress(pa.ArrowInvalid):
            # The leading line end keeps Arrow from taking the first cell's characters for a byte-order mark.
            cells = arrow_csv.read_csv(pa.BufferReader("".join(["\n", *block]).encode()), **options)
            molecules = cells.column(index).to_pylist()
        if len(molecules) == len(block) and all(map(str.strip, molecules)):
            yield Chunk(cells, molecules, range(start, start + len(block)))
        else:
            split = enumerate((line.rstrip("\r\n").split(separator) for line in block), start)
            rows = (row for row in split if "".join(row[1]).strip())
            yield from chunked(records(text.name, rows, first_line, len(names), index), source.schema, size)
        start += len(block)


def _plausibility(separator: str, sample: list[Row], layout: Layout) -> tuple[int, int, bool]:
    """The right separator gives SMILES under a name for them, in rows of one width."""
    data = [row for row in sample if row[0] >= layout.first_line] or sample
    width = usual_width(data)
    named = any(map(columns.is_smiles_name, layout.names or []))
    regular = 1.0 if separator == SPACE else sum(len(cells) == width for _, cells in data) / len(data)
    if layout.names is not None and separator != SPACE and len(layout.names) != width:
        regular /= 2
    if layout.names is None and separator != SPACE and width == 1:
        regular /= 2  # a plain list may have a name here and there
    return (round(4 * layout.smiles_share) + named, round(3 * regular), width > 1 or len(layout.names or []) > 1)


def _named_layout(layout: Layout) -> Layout:
    """In a SMILES file, whatever follows the SMILES is its name unless a header says more."""
    if layout.names is not None and len(layout.names) > 1:
        return layout
    before = [""] * (layout.smiles_index or 0)
    return replace(layout, names=[*before, *(layout.names or ["smiles"]), "name"])


def _spaced_rows(lines: Iterable[str], n_cells: int | None) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        line = line.strip()
        if not line or (line.startswith("#") and not columns.is_smiles_name(line.split()[0])):
            continue
        if "|" in line:
            words = list(_WORD.finditer(line))
            cells = [word[0] for word in words]
            if n_cells and len(cells) > n_cells:
                cells[n_cells - 1 :] = [line[words[n_cells - 1].start() :]]
        else:
            cells = line.split(None, (n_cells or 0) - 1)
        yield number, cells + [""] * ((n_cells or 0) - len(cells))


def _quoted_rows(text: TextFile, separator: str, padded: bool) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
    taken: list[str] = []

    def remembered() -> Iterator[str]:
        for line in text.lines():
            taken.append(line)
            yield line
        taken.append("")  # marks a record that only the end of the file closed

    number = 1
    try:
        for cells in csv.reader(remembered(), delimiter=separator, skipinitialspace=padded):
            if len(taken) > 1:
                # A stray quote would swallow the rows below it. A cell that truly spans lines closes properly.
                record = re.sub(r'" +(?=[,;\t|\r\n])', '"', "".join(taken)).splitlines(keepends=True)
                list(csv.reader(record, delimiter=separator, skipinitialspace=padded, strict=True))
            # A lone "" is how a file of one column writes a missing value.
            if "".join(cells).strip() or taken[0].strip() == '""':
                yield number, cells
            number += len(taken)
            taken.clear()
    except csv.Error:
        raise InputError(f'{text.name}, line {number} opens a quote (") that is never properly closed.') from None
