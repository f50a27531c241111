"""The error scale: how large an error to expect of each row.

    scale^2 = exp(2 * (w0 + w . features)) * (1 + a * rare + b * unseen)

The features are the row's difficulty (a ridge fit of the log absolute residual to its counts), the
POPS spread, the products of those two, the leverage and the size. `rare` and
`unseen` are the variances of the columns that few training rows held, and none. As b has a floor,
unseen columns always widen the scale.
"""

from dataclasses import dataclass, fields

import numpy as np

from graphpops._arrays import Floats, Ints, Mask

N_SIGNS, _N_FEATURES, N_WEIGHTS = 4, 7, 10
_PRIOR_ROWS = 20.0  # the pull towards no dependence on a feature, counted in rows
_LEAST_UNSEEN_WEIGHT = 0.05


@dataclass(frozen=True)
class Signs:
    """What is known of each row's error before its target is."""

    difficulty: Floats
    spread: Floats
    leverage: Floats
    size: Floats
    rare: Floats
    unseen: Floats

    def __getitem__(self, rows: Ints | Mask) -> "Signs":
        return Signs(*(getattr(self, field.name)[rows] for field in fields(self)))

    def features(self) -> Floats:
        logs = [np.log(values + 1e-9) for values in (self.spread, self.leverage, self.size)]
        return np.array([self.difficulty, *logs])


@dataclass(frozen=True)
class ErrorScale:
    weights: Floats  # w0, w for each feature, log a, log b
    centre: Floats
    deviation: Floats
    least: Floats  # features are clipped to the training range, as an exponential extrapolates wildly
    greatest: Floats

    def __call__(self, signs: Signs) -> Floats:
        log_scale = np.full(len(signs.size), self.weights[0])
        for weight, feature in zip(self.weights[1:-2], self.standardized(signs), strict=True):
            log_scale += weight * feature
        rare_weight, unseen_weight = np.exp(self.weights[-2:])
        return np.exp(log_scale) * np.sqrt(1 + rare_weight * signs.rare + unseen_weight * signs.unseen)

    def standardized(self, signs: Signs) -> Floats:
        clipped = np.clip(signs.features(), self.least[:, None], self.greatest[:, None])
        linear = (clipped - self.centre[:, None]) / self.deviation[:, None]
        # Squashed, so that one far-out row cannot bend the fit.
        difficulty, spread = 2 * np.tanh(linear[:2] / 2)
        return np.vstack([linear, difficulty**2, difficulty * spread, spread**2])


def fit_error_scale(signs: Signs, errors: Floats) -> ErrorScale:
    """Maximum likelihood for Laplace errors, which is gamma regression of the absolute error."""
    from scipy.optimize import minimize  # slow to import, and prediction does not need it

    features = signs.features()
    weights = np.zeros(N_WEIGHTS)
    model = ErrorScale(
        weights, features.mean(axis=1), features.std(axis=1) + 1e-6, features.min(axis=1), features.max(axis=1)
    )
    design = np.vstack([np.ones(len(errors)), model.standardized(signs)])
    variances = np.array([signs.rare, signs.unseen])
    pull = np.array([0, *[_PRIOR_ROWS] * _N_FEATURES, 1, 1])
    typical = errors.mean()

    def loss(weights: Floats) -> tuple[float, Floats]:
        terms = np.exp(weights[-2:, None]) * variances
        widening = 1 + terms.sum(axis=0)
        log_scale = weights[:-2] @ design + np.log(widening) / 2
        ratio = errors / typical * np.exp(-np.clip(log_scale, -50, 50))
        slope = np.concatenate([design @ (1 - ratio), terms @ ((1 - ratio) / widening) / 2]) + pull * weights
        return (np.sum(ratio + log_scale) + pull @ weights**2 / 2) / len(errors), slope / len(errors)

    bounds = [(-20, 20), *[(-3, 3)] * _N_FEATURES, (-8, 5), (np.log(_LEAST_UNSEEN_WEIGHT), 5)]
    weights[:] = minimize(loss, weights, jac=True, bounds=bounds, method="L-BFGS-B").x
    weights[0] += np.log(typical)
    return model
