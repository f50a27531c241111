"""Choosing the target column, and reading it."""

import pyarrow as pa
import pyarrow.compute as pc

from graphpops._errors import InputError, warn
from graphpops._numbers import Numbers, looks_numeric, parse_numbers
from graphpops.evaluate.holdout import Labelled
from graphpops.tables import qm9
from graphpops.tables.columns import find_column, listing, plain
from graphpops.tables.table import Chunk, Source

_SAMPLE = 300


def choose_target(source: Source, chunk: Chunk, wanted: str | None) -> str:
    """The column asked for; else QM9's usual one; else the only numeric one."""
    names = source.schema.names
    if not len(chunk):
        raise InputError(f"{source.name} has no rows.")
    if wanted is not None:
        return find_column(wanted, names, source.repeated, source.name)
    numeric = [name for name in names if name != source.smiles_column and _is_numeric(chunk.cells[name])]
    if qm9.DEFAULT_TARGET in numeric and ("mol_id" in names or set(numeric) <= set(qm9.UNITS)):
        return qm9.DEFAULT_TARGET
    if len(numeric) == 1 and _counts_rows(chunk.cells[numeric[0]]):
        raise InputError(
            f"The only numeric column of {source.name}, {numeric[0]!r}, just counts the rows. Name the target with "
            "--target, and keep units out of its cells."
        )
    if len(numeric) == 1:
        return find_column(numeric[0], names, source.repeated, source.name)
    if numeric:
        raise InputError(f"{source.name} has the numeric columns {listing(numeric, 'and')}. Choose one with --target.")
    raise InputError(f"{source.name} has no numeric column to be the target; it has {listing(names, 'and')}.")


def target_for_model(source: Source, chunk: Chunk, wanted: str | None, fitted_to: str) -> str:
    """The column asked for; else the one that the model was fitted to; else as for a fit, with a warning."""
    if wanted is None and plain(fitted_to) in map(plain, source.schema.names):
        wanted = fitted_to
    target = choose_target(source, chunk, wanted)
    if wanted is None:
        warn(f"{source.name} has no column {fitted_to!r}, which the model predicts. Comparing with {target!r}.")
    return target


def read_targets(source: Source, chunk: Chunk, name: str) -> Numbers:
    column = chunk.cells[name]
    try:
        return Numbers.of(column.cast(pa.float64()).to_numpy())
    except pa.ArrowException:
        return parse_numbers(
            column.to_pylist(),
            lambda row: f"{place(source, chunk, row)}, column {name!r}",
            source.decimal_comma_expected,
        )


def labelled(source: Source, chunk: Chunk, target: str) -> Labelled:
    targets = read_targets(source, chunk, target)
    if len(targets.reasons) == len(chunk):
        first = chunk.cells[target][0].as_py()
        raise InputError(
            f"The column {target!r} of {source.name} holds no usable number; it starts with {first!r:.60}."
        )
    is_qm9 = qm9.DEFAULT_TARGET in source.schema.names
    unit = qm9.UNITS.get(target, "") if is_qm9 else ""
    return Labelled(chunk.molecules, targets, target, unit, lambda row: place(source, chunk, row))


def place(source: Source, chunk: Chunk, row: int) -> str:
    return f"{source.name}, {source.position} {chunk.positions[row]}"


def _counts_rows(column: pa.ChunkedArray) -> bool:
    cells = [str(cell).strip() for cell in column[:_SAMPLE].to_pylist()]
    return len(cells) >= 20 and any(cells == [str(row + start) for row in range(len(cells))] for start in (0, 1))


def _is_numeric(column: pa.ChunkedArray) -> bool:
    if pa.types.is_string(column.type):
        column = column.filter(pc.not_equal(column, ""))
    column = column.drop_null()
    rows = list(range(0, len(column), max(len(column) // _SAMPLE, 1)))
    return bool(rows) and looks_numeric(column.take(rows).to_pylist())
