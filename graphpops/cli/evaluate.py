from dataclasses import asdict
from typing import Annotated

from typer import Option

from graphpops.cli import options
from graphpops.cli.display import print_table, progress


def evaluate(
    model: options.Model,
    data: options.Data,
    target: Annotated[str | None, Option(metavar="COL", help="[default: the model's target]")] = None,
    confidence: options.Confidence = 0.95,
    smiles_column: options.SmilesColumn = None,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Score a model on molecules whose values are known.

    \b
    Example:
      graphpops evaluate qm9-graphpops measured.csv --json
    """
    from graphpops.evaluate import scores as scoring
    from graphpops.evaluate.holdout import score_model
    from graphpops.model.file import load_model
    from graphpops.model.predictor import Predictor
    from graphpops.tables.reading import ReadOptions, open_source
    from graphpops.tables.targets import labelled, target_for_model

    predictor = Predictor(load_model(model))
    with open_source(data, ReadOptions(smiles_column, encoding)) as source, progress():
        chunk = source.whole()
        target = target_for_model(source, chunk, target, predictor.model.summary.target)
        scores, n_skipped = score_model(predictor, labelled(source, chunk, target), confidence, jobs)
    n_test = len(chunk) - n_skipped
    if as_json:
        print(scoring.as_json({"n_test": n_test, "n_skipped": n_skipped, **asdict(scores), "target": target}), end="")
    else:
        print(f"{target} on {n_test:,} molecules, {n_skipped:,} left out:")
        print_table(scores.lines(predictor.model.summary.unit))
