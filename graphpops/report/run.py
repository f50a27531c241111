"""A whole `fit`, from the user's files to the folder of results."""

import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from graphpops._errors import GraphpopsWarning, InputError
from graphpops._files import refuse_to_overwrite, whole_file
from graphpops._numbers import Numbers
from graphpops._progress import announce
from graphpops.evaluate.holdout import Holdout, Labelled, Split, fit_and_score
from graphpops.evaluate.scores import as_json
from graphpops.model.file import FILE_NAME, save_model
from graphpops.model.predictor import RESULT_COLUMNS
from graphpops.model.training import Settings
from graphpops.report.page import report_html
from graphpops.tables.reading import STANDARD_INPUT, ReadOptions, extension, open_source
from graphpops.tables.results import ResultLayout
from graphpops.tables.table import Chunk, Source
from graphpops.tables.targets import choose_target, labelled
from graphpops.tables.writing import write_tables

FILES = (FILE_NAME, "predictions.csv", "metrics.json", "report.html")
_WRITTEN_ROWS = 20_000


@dataclass(frozen=True)
class FitRequest:
    data: str
    test_file: str | None
    folder: Path
    target: str | None
    unit: str | None
    reading: ReadOptions
    split: str
    test_fraction: float
    settings: Settings


def default_folder(data: str) -> Path:
    path = Path(data).resolve()
    stem = "stdin" if data == STANDARD_INPUT else path.name
    if extension(path) and not path.is_dir():
        stem = stem[: stem.lower().rindex(extension(path))]
    return Path(f"{stem}-graphpops")


def run_fit(request: FitRequest) -> Holdout:
    with ExitStack() as stack:
        cautions = stack.enter_context(_noting_warnings())
        paths = [path for path in (request.data, request.test_file) if path is not None]
        sources = [stack.enter_context(open_source(path, request.reading)) for path in paths]
        _check_folder(request.folder, sources)
        chunks = [source.whole() for source in sources]
        target = choose_target(sources[0], chunks[0], request.target)
        parts = [
            labelled(source, chunk, choose_target(source, chunk, target))
            for source, chunk in zip(sources, chunks, strict=True)
        ]
        data = _joined(parts, request.unit)
        split = Split(request.split, request.test_fraction, len(chunks[0]) if request.test_file else None)
        holdout = fit_and_score(data, split, request.settings)

    announce("Writing the results")
    request.folder.mkdir(parents=True, exist_ok=True)
    # All four are written before any replaces an older one, so that the folder never mixes two fits.
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=request.folder) as draft:
        model, predictions, metrics, report = (Path(draft) / name for name in FILES)
        save_model(holdout.predictor.model, model)
        layout = ResultLayout.of(sources, (*RESULT_COLUMNS, "split"))
        write_tables(predictions, layout.schema, _prediction_tables(layout, sources, chunks, holdout))
        names = _names(sources, chunks, target)
        page = report_html(holdout, data, names, split, _command(request, target), cautions)
        for path, text in ((metrics, as_json(_metrics(holdout, request))), (report, page)):
            with whole_file(path) as stream:
                stream.write(text.encode(errors="replace"))
        for name in FILES:
            (Path(draft) / name).replace(request.folder / name)
    return holdout


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Warnings are shown as usual, and kept for the report."""
    noted, show = [], warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *place: object) -> None:
        if issubclass(category, GraphpopsWarning):
            noted.append(str(message))
        show(message, category, *place)  # type: ignore[arg-type]

    warnings.showwarning = note  # type: ignore[assignment]
    try:
        yield noted
    finally:
        warnings.showwarning = show


def _check_folder(folder: Path, sources: list[Source]) -> None:
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file; the results need a folder.")
    tempfile.TemporaryFile(dir=existing).close()  # fails now rather than after the fit
    for name in FILES:
        refuse_to_overwrite(folder / name, [file for source in sources for file in source.files])


def _joined(parts: list[Labelled], unit: str | None) -> Labelled:
    first, last, n_first = parts[0], parts[-1], len(parts[0].molecules)
    reasons = {
        index * n_first + row: reason
        for index, part in enumerate(parts)
        for row, reason in part.targets.reasons.items()
    }
    return Labelled(
        [molecule for part in parts for molecule in part.molecules],
        Numbers(np.concatenate([part.targets.values for part in parts]), reasons),
        first.target,
        first.unit if unit is None else unit,
        lambda row: first.place(row) if row < n_first else last.place(row - n_first),
    )


def _prediction_tables(
    layout: ResultLayout, sources: list[Source], chunks: list[Chunk], holdout: Holdout
) -> Iterator[pa.Table]:
    split = np.where(holdout.test, "test", "train").astype(object)
    split[list(holdout.left_out)] = "skipped"
    results, done = holdout.results.assign(split=split), 0
    for source, chunk in zip(sources, chunks, strict=True):
        for start in range(0, len(chunk), _WRITTEN_ROWS):
            part = chunk.slice(start, start + _WRITTEN_ROWS)
            yield layout.table(part, source.smiles_column, results.iloc[done : done + len(part)])
            done += len(part)


def _names(sources: list[Source], chunks: list[Chunk], target: str) -> list[object]:
    """What the user calls each row: the first column that looks like a name or an id."""
    names: list[object] = []
    for source, chunk in zip(sources, chunks, strict=True):
        others = [name for name in source.schema.names if name not in (source.smiles_column, target)]
        column = next(
            (name for name in others if re.search(r"name|id\b|title|compound|iupac", name, re.IGNORECASE)), None
        )
        names += [None] * len(chunk) if column is None else chunk.cells[column].to_pylist()
    return names


def _metrics(holdout: Holdout, request: FitRequest) -> dict[str, object]:
    model = holdout.predictor.model
    return {
        "n_train": model.summary.n_train,
        "n_test": int(holdout.test.sum()),
        "n_skipped": len(holdout.left_out),
        "n_features": model.n_features,
        **asdict(holdout.scores),
        "skipped": dict(Counter(holdout.left_out.values())),
        "target": model.summary.target,
        "unit": model.summary.unit,
        "preset": model.summary.preset,
        "split": "file" if request.test_file else request.split,
        "seed": model.summary.seed,
    }


def _command(request: FitRequest, target: str) -> list[str]:
    options = {
        "--target": target,
        "--unit": request.unit,
        "--smiles-column": request.reading.smiles_column,
        "--encoding": request.reading.encoding,
        "--preset": request.settings.preset,
        "--order": request.settings.order,
        "--test-file": request.test_file,
        "--split": None if request.test_file else request.split,
        "--test-fraction": None if request.test_file else request.test_fraction,
        "--seed": request.settings.seed,
    }
    return [
        "graphpops",
        "fit",
        request.data,
        *(str(word) for option in options.items() if option[1] is not None for word in option),
    ]
