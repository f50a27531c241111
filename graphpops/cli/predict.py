from typing import Annotated

from typer import Argument

from graphpops._files import refuse_to_overwrite
from graphpops.cli import options
from graphpops.cli.display import progress, report_statuses


def predict(
    model: options.Model,
    molecules: Annotated[str, Argument(metavar="INPUT", help="A file of molecules; - reads standard input.")],
    output: options.TableOutput = None,
    confidence: options.Confidence = 0.95,
    smiles_column: options.SmilesColumn = None,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
) -> None:
    """Predict each molecule of a file, with an interval and an envelope.

    \b
    Examples:
      graphpops predict qm9-graphpops new.csv -o predicted.csv
      echo CCO | graphpops predict qm9-graphpops -
    """
    from graphpops.model.file import load_model, model_path
    from graphpops.model.predictor import Predictor
    from graphpops.tables.predicting import predict_file
    from graphpops.tables.reading import ReadOptions, open_source

    predictor = Predictor(load_model(model))
    with open_source(molecules, ReadOptions(smiles_column, encoding)) as source, progress(live=output is not None):
        if output is not None:
            refuse_to_overwrite(output, [model_path(model), *source.files])
        statuses = predict_file(predictor, source, output, confidence, jobs)
    report_statuses(statuses)
