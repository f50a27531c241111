"""From rows of cells, as in a CSV file or a sheet, to a table: where the header is and what fits under it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from graphpops._errors import InputError, warn
from graphpops._numbers import is_missing, looks_numeric
from graphpops.molecules.parsing import Unreadable
from graphpops.tables import columns
from graphpops.tables.table import Record, Source, chunked, text_schema

Row = tuple[int, list[str]]  # line number and cells; never blank
SAMPLE_ROWS = 100
MAX_COLUMNS = 20_000


@dataclass(frozen=True)
class Layout:
    names: list[str] | None  # None for a file with no header
    first_line: int  # no data stand above this
    smiles_index: int | None
    smiles_share: float


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def find_layout(sample: Sequence[Row], wanted: str | None, named_header_only: bool = False) -> Layout:
    """The header is above the first SMILES. What stands above the header is titles and comments."""
    by_column = list(zip_longest(*(cells[:MAX_COLUMNS] for _, cells in sample), fillvalue=""))
    hits = [[columns.is_smiles(cell) for cell in cells] for cells in by_column]
    best = max(range(len(hits)), key=lambda index: sum(hits[index]))
    index = best if any(hits[best]) else None
    first_data = hits[best].index(True) if any(hits[best]) else len(sample)
    above, width = sample[:first_data], usual_width(sample[first_data:])

    def names_smiles(cell: str) -> bool:
        return columns.is_smiles_name(cell) or (wanted is not None and columns.plain(cell) == columns.plain(wanted))

    def could_be_header(cells: list[str]) -> bool:
        name = cells[best].strip() if best < len(cells) else ""
        filled = [cell for cell in cells if cell.strip()]
        wordy = (
            not is_missing(name)
            and not columns.resembles_smiles(name)
            and not any(looks_numeric([cell]) for cell in filled)
        )
        return bool(wordy) and 2 * len(filled) > width and not cells[0].startswith("# ")

    # A header can hold a SMILES too: QM9 has columns named B and C.
    named = [row for row in sample[: first_data + 1] if any(map(names_smiles, row[1]))]
    named = [row for row in named if row in above or row == sample[0]]
    before_data = takewhile(lambda row: best >= len(row[1]) or not columns.resembles_smiles(row[1][best]), above)
    unnamed = [] if named_header_only else [row for row in before_data if could_be_header(row[1])]
    header = max(named + unnamed, key=lambda row: _header_rank(row[1], width), default=None)
    if header is None:
        data = (
            line for (line, cells), hit in zip(sample, hits[best], strict=True) if hit or cells[0].lstrip()[:1] != "#"
        )
        first = next(data, sample[-1][0] + 1)
        return Layout(None, first, index, sum(hits[best]) / len(sample))
    n_below = sum(line > header[0] for line, _ in sample)
    return Layout(header[1], header[0] + 1, index, sum(hits[best]) / max(n_below, 1))


def _header_rank(cells: list[str], width: int) -> tuple[bool, int]:
    """A title may mention SMILES as well, but does not say only that, and fills fewer cells."""
    filled = sum(bool(cell.strip()) for cell in cells)
    return any(columns.plain(cell) == "smiles" for cell in cells), min(filled, width)


def grid_source(
    name: str, rows: Callable[[], Iterator[Row]], sample: Sequence[Row], layout: Layout, wanted: str | None, n_rows: int
) -> Source:
    data = [row for row in sample if row[0] >= layout.first_line]
    given = _column_names(layout, data)
    if len(given) > MAX_COLUMNS:
        raise InputError(f"{name} has more than the limit of {MAX_COLUMNS:,} columns.")
    if 2 * sum(any(cell.strip() for cell in cells[len(given) :]) for _, cells in data) > len(data):
        line, cells = max(data, key=lambda row: len(row[1]))
        raise InputError(
            f"{name}, line {line} has {len(cells)} cells, but the header has {len(given)}, and most rows are "
            "like it. Is a column name missing, or is the separator also the decimal comma?"
        )
    names, repeated = columns.distinct_names(given)
    samples = [[cells[index] for _, cells in data if index < len(cells)] for index in range(len(names))]
    smiles_column = columns.find_smiles_column(wanted, names, samples, repeated, name)
    schema, index = text_schema(names), names.index(smiles_column)
    return Source(
        name,
        schema,
        smiles_column,
        lambda size: chunked(records(name, rows(), layout.first_line, len(names), index), schema, size),
        n_rows,
        repeated=repeated,
    )


def _column_names(layout: Layout, data: Sequence[Row]) -> list[str]:
    used = max((index + 1 for _, cells in data for index, cell in enumerate(cells) if cell.strip()), default=0)
    if layout.names is None:
        names = [""] * min(used, usual_width(data)) or [""]
        if layout.smiles_index is not None and layout.smiles_index < len(names):
            names[layout.smiles_index] = "smiles"
        return names
    names = list(layout.names)
    while len(names) > max(used, 1) and not names[-1].strip():
        names.pop()
    return names


def records(name: str, rows: Iterator[Row], first_line: int, width: int, smiles_index: int) -> Iterator[Record]:
    warned = False
    for line, cells in rows:
        if line < first_line:
            continue
        if len(cells) == width:
            yield line, cells[smiles_index], cells
        elif any(cell.strip() for cell in cells[width:]):
            reason = f"line {line} has {len(cells)} cells where {width} are expected; is a separator not quoted?"
            yield line, Unreadable(reason), [*cells[: width - 1], ",".join(cells[width - 1 :])]
        else:
            if len(cells) < width and not warned:
                warn(f"{name}, line {line} has {len(cells)} of {width} cells. Short rows are filled with blanks.")
                warned = True
            cells = (cells + [""] * width)[:width]
            yield line, cells[smiles_index], cells
