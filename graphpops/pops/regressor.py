"""POPS regression as a scikit-learn estimator, for any design matrix."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from graphpops._arrays import Floats, Matrix
from graphpops._errors import InputError, require_choice
from graphpops.pops import leastsquares
from graphpops.pops.corrections import Whitened, correction_steps, leverages, projected_blocks
from graphpops.pops.ensemble import Ensemble, optimally_weighted
from graphpops.pops.hypercube import Hypercube, fit_hypercube

_EPISTEMIC_REACH = 3.0  # standard deviations added to each side of the exact bounds


class POPSRegressor(RegressorMixin, BaseEstimator):
    """Linear regression with the uncertainty of a misspecified model, for data with little noise.

    Swinburne and Perez, Mach. Learn.: Sci. Technol. 6, 015008 (2025). The paper's own method is
    `metric="euclidean", bounds="sampled", epistemic=False`.

    Parameters
    ----------
    posterior : {"hypercube", "ensemble"}
        A box around the pointwise fits, or those fits themselves.
    metric : {"fisher", "euclidean"}
        Where the box takes its axes. The Fisher box is tighter and ignores the columns' units.
    bounds : {"exact", "sampled"}
        The extremes of the whole posterior, or of `n_samples` draws from it.
    alpha : float or None
        Ridge penalty. None chooses one from the data, whatever the units of the columns and of y.
    fit_intercept : bool
        Append a column of ones, which takes part in the posterior. The paper has none.
    epistemic : bool
        Add the Bayesian uncertainty of the coefficients, which matters when rows per column are few.
    percentile_clipping : float, 0 to below 50
        Percent of corrections left out at each end of each axis of the box.
    ensemble_weights : {"optimal", "uniform"}
    ensemble_noise : float
        The noise that the optimal weights assume, as a share of the root mean squared residual.
    n_samples : int
        Draws for sampled bounds.
    random_state : int, RandomState or None

    Attributes
    ----------
    coef_ : array of shape (n_features,)
    intercept_ : float
    leverage_ : array of shape (n_rows,)
        The diagonal of the hat matrix.
    penalty_ : array of shape (n_features,)
        The ridge penalty of each column.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 50)
    >>> X, y = np.column_stack([x**0, x, x**2]), np.sin(3 * x)
    >>> mean, upper, lower = POPSRegressor().fit(X, y).predict(X, return_bounds=True)
    >>> bool(((lower <= y) & (y <= upper)).all())
    True
    """

    def __init__(
        self,
        *,
        posterior: str = "hypercube",
        metric: str = "fisher",
        bounds: str = "exact",
        alpha: float | None = None,
        fit_intercept: bool = False,
        epistemic: bool = True,
        percentile_clipping: float = 0.0,
        ensemble_weights: str = "optimal",
        ensemble_noise: float = 0.1,
        n_samples: int = 2000,
        random_state: Any = 0,
    ) -> None:
        self.posterior = posterior
        self.metric = metric
        self.bounds = bounds
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.epistemic = epistemic
        self.percentile_clipping = percentile_clipping
        self.ensemble_weights = ensemble_weights
        self.ensemble_noise = ensemble_noise
        self.n_samples = n_samples
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to X of shape (n_rows, n_features), sparse or dense. A weight of 2 counts a row twice."""
        self._check_parameters()
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True)
        X, y, all_weights = self._design(X), y.astype(float), _checked_weights(sample_weight, len(y))
        used = all_weights > 0
        X, y, weights = (X, y, all_weights) if used.all() else (X[used], y[used], all_weights[used])
        random = check_random_state(self.random_state)

        self._fit = fit = leastsquares.solve(X, y, weights, self.alpha)
        whitened = Whitened(X, fit.root)
        residuals, leverage = y - X @ fit.coefficients, whitened.leverages()
        steps = correction_steps(residuals, leverage)
        # What is left on rows that no coefficients can move is noise, which any other row may carry too.
        self._least_reach = float(np.abs(residuals[steps == 0]).max(initial=0))
        self._n_rows, self._squared_error = weights.sum(), weights @ residuals**2
        free_rows = max(self._n_rows - weights @ leverage, 1e-12)
        self._noise_variance = self._squared_error / free_rows if self.epistemic else 0.0

        self._posterior: Hypercube | Ensemble
        if self.posterior == "hypercube":
            self._posterior = fit_hypercube(whitened, steps, weights, self.metric, self.percentile_clipping)
        else:
            self._posterior = Ensemble(X.copy(), fit.root, steps, weights / self._n_rows)
            if self.ensemble_weights == "optimal" and self._squared_error > 0:
                noise = self.ensemble_noise * np.sqrt(self._squared_error / self._n_rows)
                self._posterior = optimally_weighted(self._posterior, residuals, noise, random)
        self._samples = self._sample_corrections(self.n_samples, random) if self.bounds == "sampled" else None

        self.coef_, self.penalty_ = (fit.coefficients[: self.n_features_in_], fit.penalty[: self.n_features_in_])
        self.intercept_ = float(fit.coefficients[-1]) if self.fit_intercept else 0.0
        self.leverage_ = np.zeros(len(used))
        self.leverage_[used] = weights * leverage
        return self

    def predict(self, X: Any, return_std: bool = False, return_bounds: bool = False) -> Any:
        """Return the mean, then the standard deviation if asked, then the upper and the lower bound.

        The standard deviation is the posterior's root mean square about the mean, and is not calibrated.
        """
        check_is_fitted(self)
        X = self._design(validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False))
        mean = X @ self._fit.coefficients
        if not (return_std or return_bounds):
            return mean
        moment, low, high = self._posterior.moments_and_bounds(X)
        epistemic = self._epistemic_variance(X)
        results = [mean, np.sqrt(moment + epistemic)] if return_std else [mean]
        if return_bounds and self._samples is None:
            reach = _EPISTEMIC_REACH * np.sqrt(epistemic)
            results += [
                mean + np.maximum(high + reach, self._least_reach),
                mean + np.minimum(low - reach, -self._least_reach),
            ]
        elif return_bounds and self._samples is not None:
            for rows, block in projected_blocks(X, self._samples.T):
                low[rows], high[rows] = block.min(axis=1), block.max(axis=1)
            results += [mean + high, mean + low]
        return tuple(results)

    def sample_coefficients(self, n_samples: int = 100, random_state: Any = None) -> Floats:
        """Draw from the posterior: shape (n_samples, n_features), then the intercept if there is one.

        Without `random_state` the estimator's own is used.
        """
        check_is_fitted(self)
        random = check_random_state(self.random_state if random_state is None else random_state)
        return self._fit.coefficients + self._sample_corrections(n_samples, random)

    def pointwise_fits(self, X: Any, y: Any) -> Floats:
        """For each row, the coefficients of least loss that pass through it, laid out as samples are."""
        check_is_fitted(self)
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, y_numeric=True, reset=False)
        X, root = self._design(X), self._fit.root
        steps = correction_steps(y - X @ self._fit.coefficients, leverages(X, root))
        return self._fit.coefficients + (X @ root * steps[:, None]) @ root.T

    def information_criterion(self, noise: float) -> float:
        """The paper's BIC for deterministic models; lower is better.

        N mse / noise^2 + P ln N + ln det I, with I = X'X / (N noise^2) and P the rank of X. `noise` is
        the known standard deviation of the data, and must be the same for the models that you compare.
        """
        check_is_fitted(self)
        if not noise > 0:
            raise InputError(f"noise must be positive; got {noise!r}.")
        # The P ln N term cancels against the 1 / N inside the determinant.
        return float(self._squared_error / noise**2 + self._fit.log_determinant - self._fit.rank * np.log(noise**2))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _check_parameters(self) -> None:
        require_choice("posterior", self.posterior, ("hypercube", "ensemble"))
        require_choice("metric", self.metric, ("fisher", "euclidean"))
        require_choice("bounds", self.bounds, ("exact", "sampled"))
        require_choice("ensemble_weights", self.ensemble_weights, ("optimal", "uniform"))
        ranges: list[tuple[str, Any, float, float, str]] = [
            ("alpha", Real, 0, np.inf, "None or a number of at least 0"),
            ("percentile_clipping", Real, 0, 50, "at least 0 and below 50"),
            ("ensemble_noise", Real, 1e-12, np.inf, "a positive number"),
            ("n_samples", Integral, 1, np.inf, "a positive whole number"),
        ]
        for name, kind, least, limit, wanted in ranges:
            value = getattr(self, name)
            if (name, value) != ("alpha", None) and not (isinstance(value, kind) and least <= float(value) < limit):
                raise InputError(f"{name} must be {wanted}; got {value!r}.")

    def _design(self, X: Matrix) -> Matrix:
        if not self.fit_intercept:
            return X
        ones = np.ones((X.shape[0], 1))
        return sparse.hstack([X, ones], format="csr") if sparse.issparse(X) else np.hstack([X, ones])

    def _epistemic_variance(self, X: Matrix) -> Floats:
        """The noise variance times x' A x. Outside the span of the training rows, A is the prior's."""
        if self._noise_variance == 0:
            return np.zeros(X.shape[0])
        fit = self._fit
        variance = leverages(X, fit.root)
        if fit.span is not None:
            prior = (X.power(2) if sparse.issparse(X) else X**2) @ (1 / fit.penalty)
            variance += np.maximum(prior - leverages(X, fit.span / np.sqrt(fit.penalty)[:, None]), 0)
        return self._noise_variance * variance

    def _sample_corrections(self, n_samples: int, random: np.random.RandomState) -> Floats:
        corrections, fit = self._posterior.sample(n_samples, random), self._fit
        if self._noise_variance == 0:
            return corrections
        epistemic = random.standard_normal((n_samples, fit.root.shape[1])) @ fit.root.T
        if fit.span is not None:
            prior = random.standard_normal(corrections.shape)
            epistemic += (prior - prior @ fit.span @ fit.span.T) / np.sqrt(fit.penalty)
        return corrections + np.sqrt(self._noise_variance) * epistemic


def _checked_weights(sample_weight: Any, n_rows: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_rows)
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (n_rows,):
        raise InputError(f"sample_weight has shape {weights.shape}; expected ({n_rows},).")
    if (weights < 0).any() or not weights.any():
        raise InputError("sample_weight must have no negative weights, and must not be all zero.")
    # Weights count rows, so those that sum to 1 would otherwise pass for a single observation.
    return weights * max(np.count_nonzero(weights) / weights.sum(), 1)
