"""SD files, with their tags as columns, and the CSV of labels that may lie beside one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from graphpops._errors import InputError, warn
from graphpops.molecules.parsing import MolBlock
from graphpops.tables.columns import distinct_names, find_column
from graphpops.tables.delimited import delimited_rows
from graphpops.tables.grid import MAX_COLUMNS
from graphpops.tables.table import Record, Source, chunked, text_schema
from graphpops.tables.text import TextFile

MAX_RECORD_LINES = 200_000
_TAG = re.compile(r">[^<]*<(.*)>").match
_COUNTS_LINE = re.compile(r"[ \d]{6}.*V[23]000\s*$").match


@dataclass(frozen=True)
class _Entry:
    title: str
    block: str
    tags: dict[str, str]


def looks_like_sdf(first_lines: list[str]) -> bool:
    return any(map(_COUNTS_LINE, first_lines))


def sdf_source(text: TextFile, wanted: str | None, encoding: str | None) -> Source:
    tags: dict[str, None] = {}
    n_records, labels = 0, _labels_path(text.path)
    titles: list[str] = []
    for entry in _entries(text):
        tags |= dict.fromkeys(entry.tags)
        n_records += 1
        titles += [entry.title] if labels else []
    if not n_records:
        raise InputError(f"{text.name} is empty.")
    if len(tags) > MAX_COLUMNS:
        raise InputError(f"{text.name} has more than the limit of {MAX_COLUMNS:,} tags.")
    label_names, label_rows = _read_labels(labels, titles, encoding) if labels else ([], [])
    title = "name" if "name" not in [*tags, *label_names] else "record_title"
    names, repeated = distinct_names([title, *tags, *label_names])
    smiles_column = None if wanted is None else find_column(wanted, names, repeated, text.name)

    def records() -> Iterator[Record]:
        for index, entry in enumerate(_entries(text)):
            cells = [entry.title, *(entry.tags.get(tag, "") for tag in tags), *(label_rows[index] if labels else [])]
            yield (index + 1, cells[names.index(smiles_column)] if smiles_column else MolBlock(entry.block), cells)

    schema = text_schema(names)
    return Source(
        text.name,
        schema,
        smiles_column,
        lambda size: chunked(records(), schema, size),
        n_records,
        position="record",
        repeated=repeated,
        files=(labels,) if labels else (),
    )


def _entries(text: TextFile) -> Iterator[_Entry]:
    lines: list[str] = []
    for number, line in enumerate(text.lines(), start=1):
        if line.startswith("$$$$"):
            yield _entry(lines, f"{text.name}, line {number}")
            lines = []
        elif len(lines) < MAX_RECORD_LINES:
            lines.append(line.rstrip("\r\n"))
        else:
            raise InputError(
                f"{text.name}, line {number}: a record is longer than the limit of {MAX_RECORD_LINES:,} lines."
            )
    if "".join(lines).strip():
        yield _entry(lines, f"{text.name}, last record")


def _entry(lines: list[str], place: str) -> _Entry:
    # The header is three lines by position, which editors break by adding or trimming blank lines.
    counts = next((index for index, line in enumerate(lines[:20]) if _COUNTS_LINE(line)), 3)
    lines = ([""] * 3 + lines)[counts:]
    end = next(
        (index for index, line in enumerate(lines) if line.startswith("M  END") or (index > 3 and _TAG(line))),
        len(lines),
    )
    tags: dict[str, list[str]] = {}
    value: list[str] | None = None
    for line in lines[end:]:
        if (not value or not value[-1].strip()) and (tag := _TAG(line)):
            value = tags.setdefault(tag[1], [])
        elif value is not None:
            value.append(line)
    if sum(line.startswith("M  END") for line in lines) > 1:
        raise InputError(f"{place}: the record holds two molecules. Is a $$$$ line missing between them?")
    texts = {name: "\n".join(line for line in value if line.strip()) for name, value in tags.items()}
    return _Entry(lines[0].strip(), "\n".join(lines[: end + 1]) + "\n", texts)


def _labels_path(path: Path) -> Path | None:
    """MoleculeNet's convention: gdb9.sdf.csv beside gdb9.sdf."""
    labels = path.with_name(path.name.removesuffix(".gz") + ".csv")
    return labels if labels.is_file() else None


def _read_labels(path: Path, titles: list[str], encoding: str | None) -> tuple[list[str], list[list[str]]]:
    """One row for each record, matched by its title in the first column. Order alone could shift labels."""
    text = TextFile.open(path, str(path), encoding)
    separator = max(",;\t", key=next(text.lines(), "").count)
    rows = list(delimited_rows(text, separator))
    names = rows[0][1] if rows else []
    by_title: dict[str, list[str]] = {}
    for line, cells in rows[1:]:
        if len(cells) != len(names):
            raise InputError(f"{path}, line {line} has {len(cells)} cells, but the header has {len(names)}.")
        if by_title.setdefault(cells[0].strip(), cells) != cells:
            raise InputError(f"{path}, line {line} repeats {cells[0]!r}, so its labels cannot be matched to a record.")
    if missing := sum(title not in by_title for title in titles):
        warn(f"{missing:,} of {len(titles):,} record titles are not in the first column of {path}, and get no labels.")
    return names, [by_title.get(title, [""] * len(names)) for title in titles]
