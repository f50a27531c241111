from dataclasses import asdict
from typing import Annotated

from typer import Option

from graphpops.cli import options
from graphpops.cli.display import print_table


def info(
    model: options.Model,
    fragments: Annotated[int, Option(metavar="N", min=0, help="Also list the N fragments that matter most.")] = 0,
    as_json: options.Json = False,
) -> None:
    """Describe a model: its target, settings, training set and leading fragments.

    \b
    Example:
      graphpops info qm9-graphpops --fragments 10
    """
    from graphpops.evaluate import scores
    from graphpops.explain.overview import leading_fragments
    from graphpops.explain.text import fragments_text
    from graphpops.model.file import load_model
    from graphpops.model.predictor import Predictor

    fitted = load_model(model)
    leading = leading_fragments(Predictor(fitted), fragments, 0.95)[0] if fragments else None
    if as_json:
        listed = [] if leading is None else leading.to_dict("records")
        print(scores.as_json({**asdict(fitted.summary), "n_features": fitted.n_features, "fragments": listed}), end="")
        return
    print_table(fitted.facts())
    if leading is not None:
        print(f"\n{fragments_text(leading)}")
