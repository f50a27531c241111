"""Explanations as files, and explanations and models as HTML."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader

from graphpops._errors import InputError
from graphpops._files import PathLike, check_writable, whole_file
from graphpops.explain.explanation import Explanation
from graphpops.explain.figures import data_uri, explanations_picture, fragments_picture
from graphpops.explain.overview import leading_fragments
from graphpops.explain.text import decimals, headline
from graphpops.model.predictor import Predictor

_TEMPLATES = Environment(loader=PackageLoader("graphpops.explain"), autoescape=True)
_PAGE = (
    '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    '<link rel="icon" href="data:,"><title>graphpops explanation</title>\n{}\n</html>\n'
)
_TABLE_ROWS = 30
_MOST_IN_ONE_PICTURE = 20


def save_explanations(explanations: Sequence[Explanation], path: PathLike) -> None:
    check_writable(Path(path))
    kind = Path(path).suffix.lower().lstrip(".")
    if kind == "csv":
        content = fragment_rows(explanations).to_csv(index=False, lineterminator="\n").encode()
    elif kind == "html":
        content = _PAGE.format("\n".join(map(explanation_html, explanations))).encode()
    elif kind not in ("svg", "png"):
        raise InputError(f"Cannot tell a format from the name {path}. Use .html, .svg, .png or .csv.")
    elif len(explanations) > _MOST_IN_ONE_PICTURE:
        raise InputError(f"One picture holds at most {_MOST_IN_ONE_PICTURE} molecules. Write .html instead.")
    else:
        content = explanations_picture(explanations, kind)
    with whole_file(path) as stream:
        stream.write(content)


def fragment_rows(explanations: Sequence[Explanation]) -> pd.DataFrame:
    """Each molecule's baseline and then its fragments, so that its rows sum to its prediction."""
    tables = []
    for e in explanations:
        fragments = e.fragments.assign(atoms=[" ".join(map(str, atoms)) for atoms in e.fragments["atoms"]])
        baseline = pd.DataFrame({"name": ["baseline"], "contribution": [e.baseline]})
        table = pd.concat([baseline, fragments.astype({"count": "Int64", "support": "Int64", "seen": "boolean"})])
        table.insert(0, "smiles", e.smiles)
        tables.append(table)
    return pd.concat(tables)


def explanation_html(explanation: Explanation) -> str:
    return _TEMPLATES.get_template("explanation.html").render(
        e=explanation,
        picture=data_uri(explanations_picture([explanation], "png"), "png"),
        headline=headline(explanation),
        rows=explanation.fragments[:_TABLE_ROWS].to_dict("records"),
        digits=decimals(explanation.fragments["std"][:_TABLE_ROWS].median()),
    )


def overview_picture(predictor: Predictor, n: int) -> str:
    return data_uri(fragments_picture(*leading_fragments(predictor, n, 0.95), predictor.model.summary.unit), "png")


def model_html(predictor: Predictor) -> str:
    template = _TEMPLATES.get_template("model.html")
    return template.render(facts=predictor.model.facts(), picture=overview_picture(predictor, 8))
