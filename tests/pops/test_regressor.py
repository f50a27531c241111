"""POPSRegressor against the paper's formulas, written densely."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from graphpops import InputError, POPSRegressor

ALPHA = 1e-3
either_layout = pytest.mark.parametrize("layout", [np.asarray, sparse.csr_matrix])


def cubic_data(n_rows=150, n_columns=6, seed=0):
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, n_columns)) * (random.random((n_rows, n_columns)) < 0.7)
    X[:, 0] = 1
    return X, X @ np.arange(n_columns) + X[:, 1] ** 3 + X[:, 1] * X[:, -1]


def paper_corrections(X, y, alpha=ALPHA):
    """Algorithm 1."""
    C = X.T @ X + alpha * np.eye(X.shape[1])
    w = np.linalg.solve(C, X.T @ y)
    A = np.linalg.solve(C, X.T)
    h = np.diag(X @ A)
    return C, w, h, (A * (y - X @ w) / h).T


def paper_box(T, clipping=0):
    """Algorithm 2."""
    axes = np.linalg.svd(T, full_matrices=False)[2].T
    return axes, *np.percentile(T @ axes, [clipping, 100 - clipping], axis=0)


@parametrize_with_checks(
    [POPSRegressor(), POPSRegressor(posterior="ensemble"), POPSRegressor(bounds="sampled", fit_intercept=True)]
)
def test_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)


@either_layout
def test_leverages_and_pointwise_fits_are_the_papers(layout):
    X, y = cubic_data()
    _, w, h, T = paper_corrections(X, y)
    model = POPSRegressor(alpha=ALPHA).fit(layout(X), y)
    fits = model.pointwise_fits(layout(X), y)
    assert model.coef_ == pytest.approx(w)
    assert model.leverage_ == pytest.approx(h)
    assert fits == pytest.approx(w + T)
    assert (fits * X).sum(axis=1) == pytest.approx(y)


def test_leverage_weighted_centroid_is_the_least_squares_fit():
    X, y = cubic_data()
    model = POPSRegressor(alpha=0).fit(X, y)
    centroid = np.average(model.pointwise_fits(X, y), axis=0, weights=model.leverage_)
    assert centroid == pytest.approx(np.linalg.lstsq(X, y)[0])


@either_layout
@pytest.mark.parametrize("clipping", [0, 5])
@pytest.mark.parametrize("metric", ["euclidean", "fisher"])
def test_exact_bounds_are_the_extremes_over_the_corners_of_the_box(layout, metric, clipping):
    X, y = cubic_data()
    queries = cubic_data(20, seed=1)[0]
    C, w, _, T = paper_corrections(X, y)
    whiten = np.linalg.cholesky(C) if metric == "fisher" else np.eye(len(C))
    axes, low, high = paper_box(T @ whiten, clipping)
    corners = np.array(np.meshgrid(*zip(low, high, strict=True))).reshape(len(low), -1).T
    at_corners = queries @ (w + corners @ axes.T @ np.linalg.inv(whiten)).T
    model = POPSRegressor(alpha=ALPHA, metric=metric, percentile_clipping=clipping, epistemic=False)
    _, upper, lower = model.fit(layout(X), y).predict(layout(queries), return_bounds=True)
    assert upper == pytest.approx(at_corners.max(axis=1))
    assert lower == pytest.approx(at_corners.min(axis=1))


@given(st.integers(0, 1000), st.integers(5, 60), st.integers(2, 12), st.sampled_from(["hypercube", "ensemble"]))
def test_envelope_covers_every_training_point(seed, n_rows, n_columns, posterior):
    X, y = cubic_data(n_rows, n_columns, seed)
    X = np.column_stack([X, X[:, 0] + X[:, 1]])
    model = POPSRegressor(posterior=posterior, epistemic=False).fit(X, y)
    _, upper, lower = model.predict(X, return_bounds=True)
    assert (lower - 1e-6 <= y).all() and (y <= upper + 1e-6).all()


@pytest.mark.parametrize("posterior", ["hypercube", "ensemble"])
@pytest.mark.parametrize("shape", [(150, 6), (30, 1100)])
def test_std_is_the_spread_of_sampled_coefficients(posterior, shape):
    X, y = cubic_data(*shape)
    queries = cubic_data(10, shape[1], seed=1)[0]
    model = POPSRegressor(posterior=posterior).fit(X, y)
    mean, std = model.predict(queries, return_std=True)
    sampled = queries @ model.sample_coefficients(20_000).T - mean[:, None]
    assert std == pytest.approx(np.sqrt(np.mean(sampled**2, axis=1)), rel=0.08)


def test_sampled_bounds_lie_inside_exact_ones_and_repeat():
    X, y = cubic_data()
    bounds = [
        POPSRegressor(bounds=kind, epistemic=False).fit(X, y).predict(X, return_bounds=True)
        for kind in ("exact", "sampled", "sampled")
    ]
    assert (bounds[1][1] < bounds[0][1]).all() and (bounds[1][2] > bounds[0][2]).all()
    assert np.array_equal(bounds[1], bounds[2])


def test_ensemble_has_the_papers_optimal_weights():
    X, y = cubic_data(60)
    _, w, _, T = paper_corrections(X, y)
    noise = 0.1 * np.sqrt(np.mean((y - X @ w) ** 2))
    mass = stats.norm.pdf(y[:, None], X @ (w + T).T, noise)
    weights = (mass / mass.mean(axis=1, keepdims=True)).mean(axis=0)
    model = POPSRegressor(posterior="ensemble", alpha=ALPHA, epistemic=False).fit(X, y)
    _, std, upper, _ = model.predict(X, return_std=True, return_bounds=True)
    assert std**2 == pytest.approx(np.average((X @ T.T) ** 2, axis=1, weights=weights))
    assert upper == pytest.approx((X @ (w + T).T).max(axis=1))


@either_layout
@pytest.mark.parametrize("shape", [(20, 6), (30, 1100)])
def test_epistemic_term_is_the_bayesian_variance(layout, shape):
    X, y = cubic_data(*shape)
    queries = cubic_data(10, shape[1], seed=1)[0]
    C, w, h, _ = paper_corrections(X, y, 5.0)
    expected = np.sum((y - X @ w) ** 2) / (len(y) - h.sum()) * np.diag(queries @ np.linalg.solve(C, queries.T))
    models = [POPSRegressor(alpha=5.0, epistemic=flag).fit(layout(X), y) for flag in (True, False)]
    with_term, without = (model.predict(layout(queries), return_std=True)[1] for model in models)
    assert models[0].coef_ == pytest.approx(w)
    assert with_term**2 - without**2 == pytest.approx(expected)


def test_weights_count_rows():
    X, y = cubic_data()
    weights = np.random.default_rng(0).integers(0, 4, len(y))
    weighted = POPSRegressor().fit(X, y, weights).predict(X, return_std=True, return_bounds=True)
    repeated = POPSRegressor().fit(X.repeat(weights, axis=0), y.repeat(weights))
    assert np.allclose(weighted, repeated.predict(X, return_std=True, return_bounds=True))
    ridge = Ridge(2.0, fit_intercept=False).fit(X, y, weights)
    assert POPSRegressor(alpha=2.0).fit(X, y, weights).coef_ == pytest.approx(ridge.coef_)


def test_results_ignore_the_units_of_columns_and_follow_those_of_the_target():
    X, y = cubic_data()
    units = np.geomspace(1e-4, 1e5, X.shape[1])
    plain = POPSRegressor().fit(X, y).predict(X, return_std=True, return_bounds=True)
    scaled = POPSRegressor().fit(X * units, y * 1e-6).predict(X * units, return_std=True, return_bounds=True)
    assert np.allclose(np.array(scaled) * 1e6, plain, rtol=1e-6)


@pytest.mark.parametrize("n_dead", [40, 400])
def test_rows_that_are_zero_by_symmetry_do_not_widen_the_box(n_dead):
    X, y = cubic_data()
    dead = 1e-12 * np.random.default_rng(0).normal(size=(n_dead, X.shape[1]))
    model = POPSRegressor(alpha=ALPHA, epistemic=False)
    expected = model.fit(X, y).predict(X, return_bounds=True)
    model.fit(np.vstack([X, dead]), np.append(y, np.full(n_dead, 1e-3)))
    assert np.allclose(model.predict(X, return_bounds=True), expected)
    assert model.predict(dead, return_bounds=True)[1] == pytest.approx(1e-3)


@pytest.mark.parametrize("collinear", [False, True])
def test_information_criterion_is_the_papers(collinear):
    X, y = cubic_data()
    n_rows, rank, noise = len(y), X.shape[1], 0.3
    X = np.column_stack([X, 3 * X[:, 1]]) if collinear else X
    misfit = np.sum((y - X @ np.linalg.lstsq(X, y)[0]) ** 2)
    fisher = np.linalg.eigvalsh(X.T @ X / n_rows / noise**2)[-rank:]
    expected = misfit / noise**2 + rank * np.log(n_rows) + np.log(fisher).sum()
    assert POPSRegressor(alpha=0).fit(X, y).information_criterion(noise) == pytest.approx(expected)


@pytest.mark.parametrize("setting", [{"metric": "l2"}, {"alpha": -1}, {"percentile_clipping": 50}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        POPSRegressor(**setting).fit(*cubic_data())
