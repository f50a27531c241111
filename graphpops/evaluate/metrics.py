"""Metrics of predictions and intervals. One that is not defined for its input is NaN."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphpops._errors import InputError


def mae(y: ArrayLike, prediction: ArrayLike) -> float:
    """Mean absolute error."""
    return _mean(np.abs(np.subtract(*_columns(y, prediction))))


def rmse(y: ArrayLike, prediction: ArrayLike) -> float:
    """Root mean squared error."""
    return math.sqrt(_mean(np.subtract(*_columns(y, prediction)) ** 2))


def r2(y: ArrayLike, prediction: ArrayLike) -> float:
    """The share of the variance of `y` that the predictions explain."""
    (true,) = _columns(y)
    variance = _mean((true - _mean(true)) ** 2)
    return 1 - rmse(y, prediction) ** 2 / variance if variance > 0 else math.nan


def coverage(y: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """The share of `y` inside its interval, ends included."""
    true, low, high = _columns(y, lower, upper)
    return _mean((low <= true) & (true <= high))


def mean_width(lower: ArrayLike, upper: ArrayLike) -> float:
    """Mean width of the intervals."""
    return _mean(np.subtract(*_columns(upper, lower)))


def interval_score(y: ArrayLike, lower: ArrayLike, upper: ArrayLike, confidence: float = 0.95) -> float:
    """Gneiting and Raftery's score: the width, plus 2 / (1 - confidence) times any miss. Lower is better."""
    true, low, high = _columns(y, lower, upper)
    return _mean(high - low + 2 / (1 - confidence) * (np.maximum(low - true, 0) + np.maximum(true - high, 0)))


def spearman(first: ArrayLike, second: ArrayLike) -> float:
    """Rank correlation; ties share their mean rank."""
    a, b = (pd.Series(column).rank().to_numpy() - (len(column) + 1) / 2 for column in _columns(first, second))
    spread = math.sqrt((a @ a) * (b @ b))
    return float(a @ b / spread) if spread > 0 else math.nan


def _columns(*arrays: ArrayLike) -> list[Any]:
    columns = [np.asarray(array, dtype=float).ravel() for array in arrays]
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"The arrays differ in length: {[len(column) for column in columns]}.")
    return columns


def _mean(values: Any) -> float:
    return float(np.mean(values)) if len(values) else math.nan
