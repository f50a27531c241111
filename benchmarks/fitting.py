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
    """`graphpops fit` on a tenth of QM9 and on all of it; then on a million rows, which are pairs of its molecules."""
    first, second = (
        bench.qm9.iloc[rows] for rows in np.random.default_rng(0).integers(len(bench.qm9), size=(2, 1_000_000))
    )
    pairs = pd.DataFrame(
        {
            "smiles": first.smiles.to_numpy() + "." + second.smiles.to_numpy(),
            "y": first.u0_atom.to_numpy() + second.u0_atom.to_numpy(),
        }
    )
    for name, table in (("qm9", bench.qm9), ("pairs", pairs)):
        few, all_rows = (
            run_command("fit", bench.file(f"{name}-{step}", table[::step]), "-o", bench.work / "scaled")
            for step in (10, 1)
        )
        n_train = json.loads((bench.work / "scaled" / "metrics.json").read_text())["n_train"]
        show(
            f"{name}, {n_train:,} training rows",
            f"{all_rows.seconds:.0f} s, {all_rows.seconds / few.seconds:.1f} times that of a tenth",
            f"{all_rows.gigabytes:.1f} GB, {all_rows.gigabytes / few.gigabytes:.1f} times",
        )
