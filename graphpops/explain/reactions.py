"""Products minus reactants, with the uncertainty taken on the difference of the counts."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from graphpops._arrays import Ints, Matrix
from graphpops._errors import warn
from graphpops.model.predictor import Described, Predictor, result_frame
from graphpops.molecules.batch import read_batch
from graphpops.molecules.labels import MAX_ELEMENT, element_symbol
from graphpops.pops.calibrated import Rows, group_squares

_BATCH = 1_000
_ARROW = re.compile(r"(?<!-)>")  # '->' is a dative bond
_UNBALANCED = "unbalanced"
_NOT_A_REACTION = "not a reaction SMILES; write reactants>>products, as in A.B>>C"


def predict_reactions(predictor: Predictor, reactions: Sequence[object], confidence: float) -> pd.DataFrame:
    predictor.model.check_level(confidence)
    starts = range(0, max(len(reactions), 1), _BATCH)
    frame = pd.concat(
        [_predict(predictor, reactions[start : start + _BATCH], confidence) for start in starts], ignore_index=True
    )
    unbalanced = frame.index[frame["message"].str.startswith(_UNBALANCED)]
    if len(unbalanced):
        first = f"{reactions[unbalanced[0]]} is {frame['message'][unbalanced[0]]}."
        warn(f"{len(unbalanced)} of {len(frame)} reactions do not balance. {first}")
    return frame


def _predict(predictor: Predictor, reactions: Sequence[object], confidence: float) -> pd.DataFrame:
    terms = [_terms(reaction) for reaction in reactions]
    problems = {row: _NOT_A_REACTION for row, own in enumerate(terms) if not own}
    rows = np.array([row for row, own in enumerate(terms) for _ in own], dtype=int)
    molecules, signs = ([smiles for own in terms for smiles, _ in own], [sign for own in terms for _, sign in own])
    described = predictor.describe([read_batch(molecules)])
    for term, reason in sorted(described.problems.items()):
        problems.setdefault(int(rows[term]), f"{molecules[term]!r:.60}: {reason}")

    shape = (len(reactions), len(molecules))
    weights = sparse.csr_matrix((signs, (rows, _first_copies(described))), shape=shape, dtype=float)
    weights.eliminate_zeros()
    n_groups = predictor.model.vocabulary.n_groups
    X, unseen = (weights @ described.X, weights @ sparse.diags(described.damping.astype(float)) @ described.unseen)
    X.sort_indices()
    sums = Rows.of_sums(X, group_squares(sparse.csr_matrix(unseen), described.unseen_groups, n_groups))
    estimate = predictor.model.fit.estimate_sums(described.rows(n_groups), weights, sums, confidence)

    outside = predictor.objections(described)
    objections: dict[int, str] = {}
    for row, term in zip(*weights.nonzero(), strict=True):
        if term in outside:
            objections.setdefault(int(row), f"{molecules[term]:.60}: {outside[term]}")
    novelty = abs(weights) @ described.n_unseen / np.maximum(abs(weights) @ described.n_graphlets, 1)
    frame = result_frame(estimate, novelty, objections, problems)
    for row, note in _notes(terms, weights, described).items():
        if row not in problems:
            frame.loc[row, "message"] = ". ".join(filter(None, [note, objections.get(row)]))
    return frame


def _terms(reaction: object) -> list[tuple[str, int]]:
    """Each molecule with its sign. Agents, between the arrows, are on both sides and cancel."""
    sides = _ARROW.split(reaction) if isinstance(reaction, str) else []
    if len(sides) != 3 or not sides[0].strip() or not sides[2].strip():
        return []
    return [(smiles.strip(), sign) for side, sign in ((sides[0], -1), (sides[2], 1)) for smiles in side.split(".")]


def _first_copies(described: Described) -> Ints:
    """For each molecule, the first that the model cannot tell from it. Copies have one error, not two."""
    X = described.X
    first: dict[object, int] = {}
    spans = map(slice, X.indptr[:-1], X.indptr[1:])
    keys = [
        (key, X.indices[span].tobytes(), X.data[span].tobytes())
        for key, span in zip(described.traits.key, spans, strict=True)
    ]
    return np.array([first.setdefault(key, term) for term, key in enumerate(keys)], dtype=np.int64)


def _notes(terms: list[list[tuple[str, int]]], weights: Matrix, described: Described) -> dict[int, str]:
    notes = {}
    for row in np.flatnonzero(weights.getnnz(axis=1) == 0).tolist():
        sides = [sorted(smiles for smiles, own in terms[row] if own == sign) for sign in (-1, 1)]
        if sides[0] != sides[1] and re.search(r"[@/\\]|\[\d", "".join(sides[0] + sides[1])):
            notes[row] = "the model ignores stereochemistry and isotopes, so it sees no change"
    excess = (weights @ described.traits.element_counts(np.arange(MAX_ELEMENT + 1))).toarray().astype(int)
    charge = (weights @ described.traits.net_charge).astype(int)
    for row in np.flatnonzero(excess.any(axis=1) | (charge != 0)).tolist():
        parts = [
            f"{excess[row, element]:+d} {element_symbol(element)}" for element in np.flatnonzero(excess[row]).tolist()
        ]
        parts += [f"a charge of {charge[row]:+d}"] if charge[row] else []
        notes[row] = f"{_UNBALANCED}: products minus reactants leaves {', '.join(parts)}"
    return notes
