from typing import Annotated

from typer import Argument, Option

from graphpops._errors import warn
from graphpops._files import refuse_to_overwrite
from graphpops.cli import options

_SHOWN = 10


def explain(
    model: options.Model,
    smiles: Annotated[list[str], Argument(metavar="SMILES...", help="The molecules to explain.")],
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help=".html, .svg, .png or .csv.")] = None,
    confidence: options.Confidence = 0.95,
) -> None:
    """Take predictions apart by fragments and atoms.

    \b
    Example:
      graphpops explain qm9-graphpops 'CCC1CO1' -o epoxide.html
    """
    from graphpops.explain import explanation
    from graphpops.explain.text import explanation_text
    from graphpops.model.file import load_model, model_path
    from graphpops.model.predictor import Predictor

    predictor = Predictor(load_model(model))
    explanations = [explanation.explain(predictor, molecule, confidence) for molecule in smiles]
    for each in explanations:
        if each.message:
            warn(f"{each.smiles} is outside the model's domain: {each.message}.")
    if output is not None:
        from graphpops.explain.saving import save_explanations

        refuse_to_overwrite(output, [model_path(model)])
        save_explanations(explanations, output)
    print("\n\n".join(explanation_text(each, _SHOWN) for each in explanations))
