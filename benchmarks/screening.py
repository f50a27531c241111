"""The speed and memory of prediction."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from common import Bench, best_of_three, floor, run_command, run_python, show
from rdkit import rdBase

from graphpops import load
from graphpops.model.predictor import RESULT_COLUMNS
from graphpops.molecules.batch import read_batch
from graphpops.molecules.parsing import parse
from graphpops.tables.reading import ReadOptions, open_source
from graphpops.tables.results import ResultLayout
from graphpops.tables.writing import write_tables


def repeated(bench: Bench, name: str, smiles: pd.Series, n_rows: int) -> Path:
    return bench.file(f"{name}-{n_rows}", pd.concat([smiles] * (n_rows // len(smiles) + 1))[:n_rows].to_frame())


def drug_like(bench: Bench) -> tuple[Path, pd.Series] | None:
    """A default model of Lipophilicity, and a drug-like library."""
    data, library = bench.optional("lipophilicity.csv"), bench.optional("chembl_24k.csv")
    if not data or not library:
        return None
    run_command("fit", data, "-o", bench.work / "lipophilicity")
    return bench.work / "lipophilicity", pd.read_csv(library).smiles


def throughput(bench: Bench) -> None:
    """`graphpops screen` to CSV, all columns. Libraries repeat their molecules; the floor is timed on one repeat."""
    qm9 = bench.qm9.smiles
    jobs = [(preset, bench.model_folder(preset), "qm9", qm9, 1_000_000) for preset in ("paper", "default")]
    if found := drug_like(bench):
        jobs += [("Lipophilicity", found[0], "chembl", found[1], n_rows) for n_rows in (240_000, 2_400_000)]
    for name, model, library, smiles, n_rows in jobs:
        path, unit = repeated(bench, library, smiles, n_rows), floor(smiles) * n_rows / len(smiles)
        usage = run_command("screen", model, path, "-o", bench.work / "screened.csv")
        (bench.work / "screened.csv").unlink()
        show(
            f"{name}, {n_rows:,} of {library}",
            f"{usage.seconds / unit:.2f} floors",
            f"{n_rows / usage.seconds:,.0f} a second",
            f"{usage.gigabytes:.2f} GB",
        )


def profile(bench: Bench) -> None:
    """Shares of one core's time in a screen with a default model, from timing each stage on its own."""
    jobs = [("QM9", bench.model_folder("default"), bench.qm9.smiles)]
    if found := drug_like(bench):
        jobs.append(("ChEMBL", *found))
    for name, model, smiles in jobs:
        seconds = _stage_seconds(model, bench.file(f"profile-{name}", smiles.to_frame()), bench.work / "profiled.csv")
        show(name, *(f"{stage} {value / seconds.total():.0%}" for stage, value in seconds.items()))


def _stage_seconds(model: Path, library: Path, output: Path) -> Counter[str]:
    predictor, seconds = load(model)._predictor, Counter()
    predictor.frame(["C"], 0.95, 1)

    def timed(stage: str, call: Callable[..., Any], *arguments: object) -> Any:
        start = time.perf_counter()
        result = call(*arguments)
        seconds[stage] += time.perf_counter() - start
        return result

    for counter in predictor.counters:
        counter.count = lambda graphs, count=counter.count: timed("counting and look-up", count, graphs)
    with open_source(library, ReadOptions()) as source, rdBase.BlockLogs():
        layout, tables = ResultLayout.of([source], RESULT_COLUMNS), []
        for chunk in timed("reading", list, source.chunks(2_000)):
            timed("parsing", lambda molecules: all(parse(each) for each in molecules), chunk.molecules)
            described = timed(
                "typings and design matrix",
                predictor.describe,
                [timed("crossing to arrays", read_batch, chunk.molecules)],
            )
            tables.append(
                timed("writing", layout.table, chunk, "smiles", timed("intervals", predictor.results, described, 0.95))
            )
        timed("writing", write_tables, output, layout.schema, tables)
    seconds["crossing to arrays"] -= seconds["parsing"]
    seconds["typings and design matrix"] -= seconds["counting and look-up"]
    return seconds


def startup(bench: Bench) -> None:
    """Whole processes, the best of three."""
    imports = best_of_three(lambda: run_python("-c", "import rdkit.Chem, numba, sklearn.base, pandas"))
    show("--help", f"{best_of_three(lambda: run_command('fit', '--help')):.2f} s")
    one = bench.file("one", bench.qm9[["smiles"]][100:101])
    for preset in ("paper", "default", "accurate"):
        model = bench.model_folder(preset)
        seconds = best_of_three(lambda model=model: run_command("predict", model, one))
        show(
            f"predict one molecule, {preset}",
            f"{seconds:.2f} s",
            f"{seconds / imports:.2f} times the imports of rdkit, numba, sklearn and pandas",
        )
