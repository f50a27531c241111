from pathlib import Path
from typing import Annotated

from typer import Option

from graphpops._errors import InputError
from graphpops.cli import options
from graphpops.cli.display import print_table, progress


def fit(
    data: options.Data,
    target: Annotated[
        str | None, Option(metavar="COL", help="[default: u0_atom in QM9, else the only numeric column]")
    ] = None,
    smiles_column: options.SmilesColumn = None,
    preset: Annotated[str, Option(metavar="NAME", help="default, accurate or paper.")] = "default",
    order: Annotated[int | None, Option(metavar="K", help="The most atoms in a graphlet, 1 to 9.")] = None,
    test_fraction: Annotated[
        float | None, Option(metavar="F", help="Share to hold out; 0 trains on all.  [default: 0.1]")
    ] = None,
    test_file: Annotated[
        str | None, Option(metavar="FILE", help="Test on this file, and train on all of DATA.")
    ] = None,
    split: Annotated[str | None, Option(metavar="KIND", help="random, scaffold or size.  [default: random]")] = None,
    seed: Annotated[int, Option(metavar="N", help="For the split and the calibration folds.")] = 0,
    unit: Annotated[str | None, Option(metavar="TEXT", help="The target's unit, for labels only.")] = None,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="[default: DATA's stem plus -graphpops]")
    ] = None,
) -> None:
    """Fit a model, test it on held-out molecules and write a report.

    \b
    Example:
      graphpops fit qm9.csv --target gap --split scaffold
    """
    from graphpops.model.training import Settings
    from graphpops.report.run import FILES, FitRequest, default_folder, run_fit
    from graphpops.tables.reading import ReadOptions

    if test_file is not None and (test_fraction is not None or split is not None):
        raise InputError("--test-file names the test rows, so it does not go with --test-fraction or --split.")
    request = FitRequest(
        data=data,
        test_file=test_file,
        folder=output or default_folder(data),
        target=target,
        unit=unit,
        reading=ReadOptions(smiles_column, encoding),
        split=split or "random",
        test_fraction=0.1 if test_fraction is None else test_fraction,
        settings=Settings(preset, order, seed, jobs),
    )
    with progress():
        holdout = run_fit(request)
    model, n_test = holdout.predictor.model, int(holdout.test.sum())
    print(f"Fitted {model.summary.target} with the {preset} preset: {model.n_features:,} graphlets.")
    print(f"{model.summary.n_train:,} molecules trained, {n_test:,} held out, {len(holdout.left_out):,} left out.")
    if n_test:
        print("On the held-out molecules:")
        print_table(holdout.scores.lines(model.summary.unit))
    print(f"In {request.folder}: {', '.join(FILES)}")
