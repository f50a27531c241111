from collections import Counter
from typing import Annotated

from typer import Argument

from graphpops._files import refuse_to_overwrite
from graphpops.cli import options
from graphpops.cli.display import report_statuses


def react(
    model: options.Model,
    reactions: Annotated[list[str], Argument(metavar="REACTION...", help="Reaction SMILES, in quotes: 'A.B>>C'.")],
    output: options.TableOutput = None,
    confidence: options.Confidence = 0.95,
) -> None:
    """Predict products minus reactants. Shared fragments cancel, in the error bars too.

    \b
    Example:
      graphpops react qm9-graphpops 'CCC=O>>CC1CO1'
    """
    from graphpops.explain.reactions import predict_reactions
    from graphpops.model.file import load_model, model_path
    from graphpops.model.predictor import Predictor
    from graphpops.tables.predicting import write_reactions

    if output is not None:
        refuse_to_overwrite(output, [model_path(model)])
    results = predict_reactions(Predictor(load_model(model)), reactions, confidence)
    write_reactions(reactions, results, output)
    report_statuses(Counter(results["status"]))
