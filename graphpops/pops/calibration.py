"""From a cross-fit to calibrated error bars. Every residual and every sign here is out of sample."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.pops.calibrated import MARGIN_CONFIDENCE, CalibratedFit, Rows
from graphpops.pops.conformal import conformal_quantile, scores_needed
from graphpops.pops.crossfit import CrossFit, Problem
from graphpops.pops.differences import calibrate_differences, find_pairs
from graphpops.pops.difficulty import fit_difficulty
from graphpops.pops.folds import N_FOLDS
from graphpops.pops.posterior import FoldPosterior, PosteriorFitter, rare_variance
from graphpops.pops.products import in_threads, quadratic_forms
from graphpops.pops.scale import ErrorScale, Signs, fit_error_scale

ENVELOPE_LEVEL = 0.9998
_MOST_SCALE_ROWS = 30_000  # plenty for ten weights


def calibrate(
    problem: Problem,
    fit: CrossFit,
    sizes: Floats,
    kinds: Ints | None,
    growth: float,
    gain: float,
    seed: int,
    threads: int,
) -> CalibratedFit:
    """`kinds` marks rows whose differences are of most interest: for molecules, isomers.

    With None, differences are not calibrated. `growth` and `gain` come from `probes.py`.
    """
    random = np.random.default_rng(seed)
    fitter = PosteriorFitter(fit)
    difficulty, held_out_difficulty = fit_difficulty(fit)
    variances, pairs, remainders = _held_out_variances(fit, fitter, kinds, seed, threads)
    leverage, spread, rare, unseen = variances
    signs = Signs(held_out_difficulty, spread, leverage, sizes, rare, unseen)

    rows, errors = np.flatnonzero(fit.comparable), np.abs(fit.residuals) + 1e-9
    scale, held_out_scale = _cross_fitted_scale(signs, errors, rows, fit.X.folds, random)
    scores = np.sort(errors[rows] / held_out_scale[rows])
    misses = np.abs(np.subtract(*fit.residuals[pairs])) / np.hypot(*held_out_scale[pairs])
    noise = float(np.sqrt(np.mean(errors[rows] ** 2 / (1 + leverage + rare + unseen)[rows])))

    box, reach = fitter.box(threads)
    differences = calibrate_differences(remainders, misses, scores)
    margin = held_out_scale * conformal_quantile(scores, MARGIN_CONFIDENCE)
    model = CalibratedFit(
        baseline=fit.baseline,
        coefficients=fit.in_problem_order(fit.coefficients * fit.unit),
        unit=fit.unit,
        noise=noise,
        penalties=fit.penalties,
        core=fit.columns[: fit.X.n_core],
        rare=fit.in_problem_order(rare_variance(fit, without=-1)),
        box=box,
        box_share=_share_for_new_rows((errors - margin)[rows], reach[rows]),
        difficulty=fit.in_problem_order(difficulty),
        scale=scale,
        largest_size=float(sizes.max()),
        growth=growth,
        scores=scores * gain,
        differences=replace(differences, scores=differences.scores * gain),
    )
    # The others lie inside even the box that lacks their fold.
    doubtful = (np.abs(fit.fitted_residuals) > model.box_share * reach) | (fit.fitted_residuals * fit.residuals < 0)
    training = Rows(problem.X[doubtful], np.zeros((doubtful.sum(), problem.n_groups)), sizes[doubtful])
    return _covering(model, training, problem.y[doubtful], threads)


def _held_out_variances(
    fit: CrossFit, fitter: PosteriorFitter, kinds: Ints | None, seed: int, threads: int
) -> tuple[Floats, Ints, Floats]:
    """Each row's variances without its fold; pairs within folds; and what remains of each pair's variance."""
    variances = np.zeros((4, len(fit.residuals)))

    def read_fold(fold: int) -> tuple[Ints, Floats]:
        rows = np.flatnonzero((fit.X.folds == fold) & fit.comparable)
        posterior, core = fitter.without(fold), fit.X.core[rows]
        X = sparse.hstack([core, fit.X.rest[rows]], format="csr")
        variances[:, rows] = own = _variances(posterior, X)
        pairs = np.zeros((2, 0), dtype=int)
        if kinds is not None:
            pairs = find_pairs(core, kinds[rows], np.random.default_rng([seed, fold]))
        independent = own[1:].sum(axis=0)[pairs].sum(axis=0)
        difference = _variances(posterior, X[pairs[0]] - X[pairs[1]])[1:].sum(axis=0)
        return rows[pairs], np.sqrt(difference / (independent + 1e-300))

    all_pairs, remainders = zip(*in_threads(read_fold, range(N_FOLDS), threads), strict=True)
    return variances, np.hstack(all_pairs), np.concatenate(remainders)


def _variances(posterior: FoldPosterior, X: Matrix) -> Floats:
    """The leverage, then the three parts of the posterior variance: spread, rare and unseen."""
    core, squares = X[:, : len(posterior.inverse)], X.power(2)
    forms = [np.maximum(quadratic_forms(core, form), 0) for form in (posterior.inverse, posterior.moment)]
    return np.array([*forms, squares @ posterior.rare, squares @ posterior.unseen])


def _cross_fitted_scale(
    signs: Signs, errors: Floats, rows: Ints, folds: Ints, random: np.random.Generator
) -> tuple[ErrorScale, Floats]:
    sample = random.permutation(rows)[:_MOST_SCALE_ROWS]
    held_out = np.ones(len(errors))
    for fold in np.unique(folds[rows]):
        others = sample[folds[sample] != fold]
        held_out[folds == fold] = fit_error_scale(signs[others], errors[others])(signs[folds == fold])
    return fit_error_scale(signs[sample], errors[sample]), held_out


def _covering(model: CalibratedFit, rows: Rows, y: Floats, threads: int) -> CalibratedFit:
    """Widen the share of the box until the envelope holds every training row: the paper's covering condition."""
    bare = replace(model, box_share=0.0).estimate(rows, MARGIN_CONFIDENCE, threads)
    beyond = np.maximum(y - bare.envelope_max, bare.envelope_min - y)
    missed = np.flatnonzero(beyond > 0)
    reading = model.box.read(rows.X[missed][:, model.core])
    reach = model.unit * np.where(y[missed] > bare.prediction[missed], reading.high, -reading.low)
    needed = 1.001 * np.max(beyond[missed] / np.maximum(reach, 1e-300), initial=0)
    return replace(model, box_share=max(model.box_share, min(float(needed), 1.0)))


def _share_for_new_rows(errors: Floats, reach: Floats) -> float:
    """The share of the box that holds ENVELOPE_LEVEL of the errors. Too few rows earn no narrowing."""
    shares = np.sort(np.maximum(errors, 0) / np.maximum(reach, 1e-12))
    return min(conformal_quantile(shares, ENVELOPE_LEVEL), 1.0) if len(shares) >= scores_needed(ENVELOPE_LEVEL) else 1.0
