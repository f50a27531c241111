"""What must hold of a loaded model before a kernel, which checks no bounds, indexes with its arrays."""

from typing import Any

import numpy as np

from graphpops._arrays import Ints
from graphpops.graphlets.kernel import EMPTY, MAX_ORDER, NODE_LABEL
from graphpops.model.fitted import FittedModel
from graphpops.model.traits import N_SPECIES
from graphpops.molecules.labels import ELEMENT_SHIFT, MAX_ELEMENT, TYPINGS
from graphpops.pops.scale import N_SIGNS, N_WEIGHTS


def check_model(model: FittedModel) -> None:
    """Raise ValueError, naming the part that is wrong."""
    vocabulary, fit = model.vocabulary, model.fit
    _require(len({layer.typing for layer in vocabulary.layers}) == len(vocabulary.layers) > 0, "the typings")
    for layer in vocabulary.layers:
        codes = layer.codes
        _require(layer.typing in TYPINGS and codes.ndim == 2 and 1 <= layer.order <= MAX_ORDER, "a typing")
        elements = (codes[codes != EMPTY] & NODE_LABEL) >> ELEMENT_SHIFT
        _require((codes >= EMPTY).all() and (codes[:, 0] >= 0).all() and (elements <= MAX_ELEMENT).all(), "a graphlet")
    _require(_indices(vocabulary.elements, MAX_ELEMENT + 1), "the elements")
    _require(_indices(model.domain.species, N_SPECIES), "the species")
    families = fit.families
    _require(families.ndim == 1 and len(families) and (families[1:] > families[:-1]).all(), "the scaffolds")
    n_columns = int(vocabulary.first_columns[-1])
    _require(_indices(fit.core, n_columns), "the core")

    n_core, scale = len(fit.core), fit.scale
    shapes: dict[str, tuple[tuple[int, ...], list[Any]]] = {
        "the columns": (
            (n_columns,),
            [vocabulary.support, fit.coefficients, fit.rare, fit.difficulty, fit.differences.rarity],
        ),
        "the baseline": ((vocabulary.n_free,), [fit.baseline]),
        "the penalties": ((vocabulary.n_groups,), [fit.penalties]),
        "the axes": ((n_core, n_core), [fit.box.axes]),
        "the box": ((n_core,), [fit.box.moments, fit.box.low, fit.box.high]),
        "the scale's weights": ((N_WEIGHTS,), [scale.weights]),
        "the scale's features": ((N_SIGNS,), [scale.centre, scale.deviation, scale.least, scale.greatest]),
    }
    for part, (shape, arrays) in shapes.items():
        _require(all(array.shape == shape for array in arrays), f"the shape of {part}")
    for scores in (fit.scores, fit.differences.within_family.scores, fit.differences.between_families.scores):
        _require(scores.ndim == 1 and len(scores) > 0 and (np.diff(scores, prepend=0) >= 0).all(), "the scores")
    positive = [fit.unit, fit.largest_size, fit.new_family_widening, fit.penalties.min(), scale.deviation.min()]
    not_negative = [
        fit.noise,
        fit.growth,
        fit.box_share,
        fit.rare.min(),
        fit.differences.rarity.min(),
        fit.box.moments.min(),
        vocabulary.damping_size,
    ]
    _require(min(positive) > 0 and min(not_negative) >= 0, "the sign of a scale")


def _indices(array: Ints, limit: int) -> bool:
    return bool(array.ndim == 1 and len(array) and array[0] >= 0 and array[-1] < limit and (np.diff(array) > 0).all())


def _require(holds: object, part: str) -> None:
    if not holds:
        raise ValueError(f"something is wrong with {part}")
