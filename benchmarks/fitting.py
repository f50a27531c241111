"""The time and memory of counting and fitting."""

import json
import time
from unittest import mock

import numpy as np
import pandas as pd
from accuracy import morgan_counts
from common import PRESETS, Bench, best_of_three, floor, run_command, show
from joblib.externals.loky import get_reusable_executor

from graphpops import GraphletFeaturizer, read_table
from graphpops.cli.main import app
from graphpops.report import run


def featurize(bench: Bench) -> None:
    """All of QM9, in floors."""
    smiles, path = bench.qm9.smiles, bench.file("qm9", bench.qm9)
    unit = floor(smiles)

    def count(n_jobs: int | None) -> None:
        GraphletFeaturizer(4, n_jobs=n_jobs).fit_transform(smiles)
        get_reusable_executor().shutdown()  # so that every run pays for starting its workers

    show("the floor", f"{unit:.2f} s")
    show(
        "element, order 4",
        f"{best_of_three(lambda: count(None)) / unit:.2f}",
        f"on one core {best_of_three(lambda: count(1)) / unit:.2f}",
    )
    show("RDKit's Morgan counts, on one core", f"{best_of_three(lambda: morgan_counts(smiles)) / unit:.2f}")
    show(
        "reading qm9.csv",
        f"{best_of_three(lambda: read_table(path)) / unit:.3f}",
        f"pandas.read_csv {best_of_three(lambda: pd.read_csv(path)) / unit:.3f}",
    )


def whole_fits(bench: Bench) -> None:
    """The whole `graphpops fit`, with no other option than the preset."""
    jobs = [("QM9", bench.file("qm9", bench.qm9), PRESETS)]
    if path := bench.optional("lipophilicity.csv"):
        jobs.append(("Lipophilicity", path, PRESETS[1:]))
    folder = bench.work / "whole"
    for name, path, presets in jobs:
        for preset in presets:
            unit = floor(read_table(path).smiles)
            usage = run_command("fit", path, "--preset", preset, "-o", folder)
            sizes = (f"{file} {(folder / file).stat().st_size / 1e6:.1f} MB" for file in ("model.gpops", "report.html"))
            show(
                f"{name}, {preset}",
                f"{usage.seconds:.1f} s",
                f"{usage.seconds / unit:.1f} floors of {unit:.2f} s",
                f"{usage.gigabytes:.2f} GB",
                *sizes,
            )

    def timed_report(*arguments: object) -> str:
        start = time.perf_counter()
        page = report_html(*arguments)
        show("QM9, default, the report alone", f"{(time.perf_counter() - start) / floor(bench.qm9.smiles):.2f} floors")
        return page

    report_html = run.report_html
    with mock.patch.object(run, "report_html", timed_report):
        app(["fit", str(jobs[0][1]), "-o", str(folder)], standalone_mode=False)


def ten_times_the_rows(bench: Bench) -> None:
    """`graphpops fit` on all of QM9, over the same on a tenth."""
    few, whole = (
        run_command("fit", bench.file(f"qm9-{step}", bench.qm9[::step]), "-o", bench.work / "scaled")
        for step in (10, 1)
    )
    show("default", f"time {whole.seconds / few.seconds:.1f}", f"memory {whole.gigabytes / few.gigabytes:.1f}")


def a_million(bench: Bench) -> None:
    """`graphpops fit` on a million different rows: random pairs of QM9's molecules, with the sum of their energies."""
    first, second = (
        bench.qm9.iloc[rows].reset_index()
        for rows in np.random.default_rng(0).integers(len(bench.qm9), size=(2, 10**6))
    )
    pairs = pd.DataFrame({"smiles": first.smiles + "." + second.smiles, "y": first.u0_atom + second.u0_atom})
    usage = run_command("fit", bench.file("pairs", pairs), "-o", bench.work / "million")
    coverage = json.loads((bench.work / "million" / "metrics.json").read_text())["coverage"]
    show("default", f"{usage.seconds:.0f} s", f"{usage.gigabytes:.1f} GB", f"coverage {coverage:.3f}")
