"""Conformal quantiles: how many error scales wide an interval must be to hold at a level."""

import math
from numbers import Real

import numpy as np

from graphpops._arrays import Floats
from graphpops._errors import InputError

LOWEST_CONFIDENCE, HIGHEST_CONFIDENCE = 0.5, 0.999


def check_confidence(confidence: float) -> None:
    if not isinstance(confidence, Real) or not LOWEST_CONFIDENCE <= float(confidence) <= HIGHEST_CONFIDENCE:
        raise InputError(
            f"confidence must be from {LOWEST_CONFIDENCE} to {HIGHEST_CONFIDENCE}, as in 0.95; got {confidence!r}."
        )


def scores_needed(confidence: float) -> int:
    return math.ceil(confidence / (1 - confidence) - 1e-9)


def conformal_quantile(scores: Floats, confidence: float) -> float:
    """The ceil((n + 1) * confidence)-th of n sorted scores.

    With too few scores that does not exist, and the largest is extended along an exponential tail.
    """
    rank = math.ceil((len(scores) + 1) * confidence - 1e-9)
    if rank <= len(scores):
        return float(scores[rank - 1])
    return float(scores[-1] * -math.log(1 - confidence) / math.log(len(scores) + 1))


def root_mean_square(scores: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(scores, dtype=float))))
