"""Predictions from one file to another."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa

from graphpops._errors import InputError
from graphpops._files import PathLike
from graphpops._progress import announce, listening
from graphpops.model.predictor import RESULT_COLUMNS, Predictor
from graphpops.molecules.workers import worker_count
from graphpops.tables.results import ResultLayout
from graphpops.tables.table import Source
from graphpops.tables.writing import output_format, write_tables

_CHUNK_ROWS = 50_000


def predict_file(
    predictor: Predictor, source: Source, output: PathLike | None, confidence: float, n_jobs: int | None
) -> Counter[str]:
    """Write a row for each row of the source, and return how many have each status."""
    predictor.model.check_level(confidence)
    worker_count(n_jobs)  # refuses a bad number before the header is out
    layout = ResultLayout.of([source], RESULT_COLUMNS)
    statuses: Counter[str] = Counter()

    def tables() -> Iterator[pa.Table]:
        for chunk in source.chunks(_CHUNK_ROWS):
            announce("Predicting", statuses.total(), source.n_rows)
            with listening(lambda *_: None):
                results = predictor.frame(chunk.molecules, confidence, n_jobs)
            statuses.update(results["status"].tolist())
            yield layout.table(chunk, source.smiles_column, results)

    write_tables(output, layout.schema, tables())
    return statuses


def write_reactions(reactions: Sequence[str], results: pd.DataFrame, output: PathLike | None) -> None:
    if output_format(output) == ".sdf":
        raise InputError("An SD file cannot hold reactions. Write .csv, .tsv, .parquet or .xlsx.")
    texts = [reaction.encode(errors="replace").decode() for reaction in reactions]
    table = pa.Table.from_pandas(results, preserve_index=False).add_column(0, "reaction", pa.array(texts))
    write_tables(output, table.schema.remove_metadata(), [table.replace_schema_metadata()])
