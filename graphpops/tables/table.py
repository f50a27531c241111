"""What every reader gives: a source of chunks of rows, each row with its molecule."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pyarrow as pa


@dataclass(frozen=True)
class Chunk:
    cells: pa.Table  # the input's own columns, as typed
    molecules: list[object]
    positions: Sequence[int]  # each row's line or record in its file

    def __len__(self) -> int:
        return len(self.molecules)

    def slice(self, start: int, stop: int) -> "Chunk":
        cells = self.cells.slice(start, stop - start)
        return Chunk(cells, self.molecules[start:stop], self.positions[start:stop])


@dataclass(frozen=True)
class Source:
    name: str
    schema: pa.Schema
    smiles_column: str | None  # None where the structures are not in a column
    chunks: Callable[[int], Iterator[Chunk]]  # of at most so many rows
    n_rows: int  # roughly, for progress
    position: str = "line"  # what the positions count
    decimal_comma_expected: bool = False
    repeated: frozenset[str] = frozenset()  # names that the file gives to more than one column
    files: tuple[Path, ...] = field(default=())

    def whole(self) -> Chunk:
        chunks = list(self.chunks(2_000))  # small, so that the rows' lists never burden the garbage collector
        return Chunk(
            pa.concat_tables([self.schema.empty_table(), *(chunk.cells for chunk in chunks)]).combine_chunks(),
            [molecule for chunk in chunks for molecule in chunk.molecules],
            [position for chunk in chunks for position in chunk.positions],
        )


Record = tuple[int, object, Sequence[str]]  # position, molecule, cells


def text_schema(names: Iterable[str]) -> pa.Schema:
    return pa.schema([(name, pa.string()) for name in names])


def chunked(records: Iterator[Record], schema: pa.Schema, size: int) -> Iterator[Chunk]:
    while block := list(islice(records, size)):
        positions, molecules, rows = zip(*block, strict=True)
        columns = [pa.array(column, pa.string()) for column in zip(*rows, strict=True)]
        yield Chunk(pa.Table.from_arrays(columns, schema=schema), list(molecules), positions)
