"""Parquet files. Columns keep their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from graphpops._errors import InputError
from graphpops.tables.columns import distinct_names, find_smiles_column
from graphpops.tables.grid import SAMPLE_ROWS
from graphpops.tables.table import Chunk, Source


def parquet_source(path: Path, name: str, wanted: str | None) -> Source:
    with _opened(path, name) as file:
        stored, n_rows = file.schema_arrow, file.metadata.num_rows
        first = next(file.iter_batches(SAMPLE_ROWS), stored.empty_table())
        samples = [column.to_pylist() for column in first.columns]
        names, repeated = distinct_names(stored.names)
    kinds = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in stored.types]
    schema = pa.schema(zip(names, kinds, strict=True))
    smiles_column = find_smiles_column(wanted, names, samples, repeated, name)

    def chunks(size: int) -> Iterator[Chunk]:
        start = 1
        with _opened(path, name) as file:
            for batch in file.iter_batches(size, use_threads=False):
                batch.validate(full=True)
                cells = pa.Table.from_batches([batch]).rename_columns(names).cast(schema)
                yield Chunk(cells, cells[smiles_column].to_pylist(), range(start, start + len(cells)))
                start += len(cells)

    return Source(name, schema, smiles_column, chunks, n_rows, "row", repeated=repeated)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[parquet.ParquetFile]:
    try:
        with parquet.ParquetFile(path, buffer_size=1 << 20) as file:
            yield file
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged or truncated Parquet file ({error}).") from None
