"""report.html: one file that needs no network."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jinja2 import Environment, PackageLoader

from graphpops.evaluate.holdout import Holdout, Labelled, Split
from graphpops.explain.depiction import molecule_svg
from graphpops.explain.figures import data_uri
from graphpops.explain.saving import overview_picture
from graphpops.explain.text import decimals
from graphpops.molecules.parsing import parse_or_none
from graphpops.report.charts import charts
from graphpops.report.verdict import verdict
from graphpops.tables.results import structures_as_smiles

_EACH_KIND = 30
_MOST_LEFT_OUT = 100
_MOST_ATOMS_DRAWN = 120
_DRAWING_BYTES = 1_500_000


@dataclass(frozen=True)
class _Listed:
    name: str
    smiles: str
    picture: str
    why: str
    true: float
    result: dict[str, object]


def report_html(
    holdout: Holdout, data: Labelled, names: Sequence[object], split: Split, command: list[str], cautions: list[str]
) -> str:
    model = holdout.predictor.model
    random = np.random.default_rng(model.summary.seed)
    left_out = [
        (
            data.place(row),
            _smiles(data.molecules[row]),
            reason,
            holdout.results["message"][row] if "molecule" in reason else "",
        )
        for row, reason in list(holdout.left_out.items())[:_MOST_LEFT_OUT]
    ]
    templates = Environment(loader=PackageLoader("graphpops.report"), autoescape=True, trim_blocks=True)
    return templates.get_template("report.html").render(
        summary=model.summary,
        verdict=verdict(holdout, split),
        cautions=cautions,
        scores=holdout.scores.lines(data.unit) if holdout.test.any() else [],
        charts=charts(holdout, data, random),
        molecules=_listed(holdout, data, names, random),
        digits=decimals(holdout.results["std"].median()),
        fragments=overview_picture(holdout.predictor, 12),
        left_out=left_out,
        reasons=Counter(holdout.left_out.values()),
        facts=model.facts(),
        command=shlex.join(command),
    )


def _listed(holdout: Holdout, data: Labelled, names: Sequence[object], random: np.random.Generator) -> list[_Listed]:
    """The worst, the least certain and a random sample of the held-out molecules, or else of the training ones."""
    rows = (
        np.flatnonzero(holdout.test)
        if holdout.test.any()
        else np.setdiff1d(np.arange(len(holdout.y)), list(holdout.left_out))
    )
    errors = np.abs(holdout.y - holdout.results["prediction"].to_numpy())[rows]
    kinds = {
        "worst": -errors,
        "least certain": -holdout.results["std"].to_numpy()[rows],
        "random": random.random(len(rows)),
    }
    reasons: dict[int, list[str]] = {}
    for kind, rank in kinds.items():
        for row in rows[
            np.argsort(rank, kind="stable")[: min(_EACH_KIND, -(-len(rows) // 3) if kind != "random" else _EACH_KIND)]
        ].tolist():
            reasons.setdefault(row, []).append(kind)
    listed, room = [], _DRAWING_BYTES
    for row, why in reasons.items():
        mol, picture = parse_or_none(_smiles(data.molecules[row])), ""
        if mol is not None and mol.GetNumAtoms() <= _MOST_ATOMS_DRAWN and room > 0:
            picture = data_uri(molecule_svg(mol, 170, 100).encode(), "svg")
            room -= len(picture)
        name = str(names[row] or data.place(row).rpartition(", ")[2])
        result = holdout.results.iloc[row].to_dict()
        listed.append(_Listed(name, _smiles(data.molecules[row]), picture, ", ".join(why), holdout.y[row], result))
    return listed


def _smiles(molecule: object) -> str:
    return molecule if isinstance(molecule, str) else structures_as_smiles([molecule])[0]
