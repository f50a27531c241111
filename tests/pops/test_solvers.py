import numpy as np
import pytest
from scipy import sparse

from graphpops import GraphpopsWarning
from graphpops.pops import solvers
from graphpops.pops.conformal import conformal_quantile
from graphpops.pops.crossfit import Problem, cross_fit
from graphpops.pops.folds import assign_folds
from graphpops.pops.penalties import choose_penalties
from graphpops.pops.posterior import PosteriorFitter
from graphpops.pops.solvers import DualSolver, SchurSolver, SplitMatrix


def counts(n_rows, n_columns, seed=0):
    random = np.random.default_rng(seed)
    X = random.poisson(np.geomspace(2, 0.01, n_columns), (n_rows, n_columns)).astype(np.float32)
    X[:, 0] = 1
    return (X, X @ random.normal(size=n_columns) + random.normal(size=n_rows), assign_folds(np.arange(n_rows), seed))


def split(X, n_core, folds):
    return SplitMatrix.of(sparse.csr_matrix(X[:, :n_core]), sparse.csr_matrix(X[:, n_core:]), folds)


def problem(X, y, folds):
    groups = np.minimum(np.arange(X.shape[1]), 1)
    return Problem(sparse.csr_matrix(X), y, groups, 2, np.arange(X.shape[1]) < 5, folds)


@pytest.mark.parametrize("kind", ["direct", "conjugate gradients", "dual"])
def test_every_solver_agrees_with_a_dense_solve_on_every_fold(kind, monkeypatch):
    monkeypatch.setattr(solvers, "TOLERANCE", 1e-10)
    X, y, folds = counts(200, 300)
    X[:, -20:] = X[:, -40:-20] * np.arange(1, 21)  # so that columns are merged
    penalty, matrix = np.geomspace(0.01, 10, 300), split(X, 300 if kind == "direct" else 40, folds)
    solver = DualSolver(matrix, 2) if kind == "dual" else SchurSolver(matrix, threads=2)
    fits = solver.fold_fits(penalty, np.tile(y[:, None], 8))
    for lane in range(8):
        kept = X[folds != lane].astype(float)
        expected = np.linalg.solve(kept.T @ kept + np.diag(penalty), kept.T @ y[folds != lane])
        assert fits[:, lane] == pytest.approx(expected, abs=1e-6)


def test_at_its_own_tolerance_the_iterative_solve_is_far_closer_than_the_noise():
    X, y, folds = counts(3000, 600)
    fits = [SchurSolver(split(X, core, folds), 1).fold_fits(np.ones(600), np.tile(y[:, None], 8)) for core in (50, 600)]
    assert 0 < np.std(X @ (fits[0] - fits[1])) < 0.1


def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(solvers, "MOST_ITERATIONS", 1)
    X, y, folds = counts(200, 300)
    with pytest.warns(GraphpopsWarning, match="did not converge"):
        SchurSolver(split(X, 5, folds), 1).fold_fits(np.ones(300), np.tile(y[:, None], 8))


def test_penalties_recover_the_prior_that_made_the_data():
    random = np.random.default_rng(0)
    X, groups = random.poisson(0.3, (3000, 601)).astype(np.float32), np.repeat([0, 1, 2], [1, 300, 300])
    y = 1000 * (X @ (random.normal(size=601) * np.array([0, 2, 0.2])[groups]) + random.normal(size=3000))
    matrix = split(X, 100, assign_folds(np.arange(3000), 0))
    found = choose_penalties(matrix, SchurSolver(matrix, 1), y, groups, 3, rounds=6, seed=0)
    assert found[1:] == pytest.approx([1 / 2**2, 1 / 0.2**2], rel=0.3)


def test_a_rows_residual_comes_from_a_fit_that_never_saw_its_fold():
    X, y, folds = counts(300, 400)
    shifted = y + 0.5 * (folds == 3)
    before, after = (cross_fit(problem(X, target, folds), 0, 0, 1, np.array([1e-3, 1.0])) for target in (y, shifted))
    change = after.residuals * after.unit - before.residuals * before.unit
    assert change[folds == 3] == pytest.approx(0.5, abs=1e-4)


def test_the_box_on_the_core_holds_corrections_that_reproduce_the_held_out_residuals():
    X, y, folds = counts(400, 500)
    fit = cross_fit(problem(X, y, folds), 2, 0, 1)
    box, _ = PosteriorFitter(fit).box(threads=2)
    core = fit.X.core.toarray().astype(float)
    inverse = np.linalg.inv(core.T @ core + np.diag(fit.penalty[: fit.X.n_core]))
    leverage = np.einsum("ij,jk,ik->i", core, inverse, core)
    shifts = core @ inverse @ core.T * (fit.residuals / leverage)
    reading = box.read(fit.X.core)
    assert fit.X.n_core < 500 and reading.leverage == pytest.approx(leverage)
    assert (reading.low <= shifts.min(axis=1) + 1e-9).all() and (shifts.max(axis=1) <= reading.high + 1e-9).all()
    moment = np.square(shifts).sum(axis=1)
    assert reading.spread == pytest.approx(moment * leverage.sum() / moment.sum())


def test_copies_share_a_fold():
    groups = np.random.default_rng(0).integers(50, size=300)
    assert len(set(zip(groups, assign_folds(groups, 0), strict=True))) == 50


def test_conformal_quantile_takes_the_finite_sample_rank():
    scores = np.arange(1.0, 100)
    assert [conformal_quantile(scores, level) for level in (0.5, 0.95, 0.99)] == [50, 95, 99]
    assert conformal_quantile(scores, 0.999) > 99
