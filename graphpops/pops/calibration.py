"""From a cross-fit to calibrated error bars. Every residual and every sign here is out of sample."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from graphpops._arrays import Floats, Ints, Mask, Matrix
from graphpops.pops.calibrated import MARGIN_CONFIDENCE, CalibratedFit, Rows
from graphpops.pops.conformal import conformal_quantile, scores_needed
from graphpops.pops.crossfit import CrossFit, Problem
from graphpops.pops.differences import calibrate_differences
from graphpops.pops.difficulty import fit_difficulty
from graphpops.pops.folds import N_FOLDS
from graphpops.pops.posterior import FoldPosterior, PosteriorFitter, rare_variance
from graphpops.pops.products import in_threads, quadratic_forms
from graphpops.pops.scale import ErrorScale, Signs, fit_error_scale

ENVELOPE_LEVEL = 0.9999
_FAMILY_LEVEL = 0.95
_MOST_WIDENING = 2.5  # more is driven by a few large families, and wastes width on the many small ones
_MOST_SCALE_ROWS = 30_000  # plenty for ten weights


@dataclass(frozen=True)
class Probed:
    """What `probes.py` has learned, and what the calibration needs to know of the rows beyond their columns."""

    growth: float
    gain: float
    family_residuals: Floats  # from fits without the row's whole family, in the target's unit
    families: Ints
    kinds: Ints  # differences between rows of one kind matter most: for molecules, isomers


def calibrate(problem: Problem, fit: CrossFit, sizes: Floats, probed: Probed, seed: int, threads: int) -> CalibratedFit:
    fitter = PosteriorFitter(fit)
    difficulty, held_out_difficulty = fit_difficulty(fit)
    leverage, spread, rare, unseen = _held_out_variances(fit, fitter, threads)
    signs = Signs(held_out_difficulty, spread, leverage, sizes, rare, unseen)
    rows, errors = np.flatnonzero(fit.comparable), np.abs(fit.residuals) + 1e-9
    scale, held_out_scale = _cross_fitted_scale(signs, errors, rows, fit.X.folds, np.random.default_rng(seed))

    alone = _in_one_fold_only(probed.families, fit.X.folds)
    family_scores = np.abs(probed.family_residuals) / fit.unit / held_out_scale
    widening = _new_family_widening((errors / held_out_scale)[rows], family_scores[rows], alone[rows])
    held_out_scale = held_out_scale * np.where(alone, widening, 1)
    scores = np.sort(errors[rows] / held_out_scale[rows])
    differences = calibrate_differences(
        problem, fit, held_out_scale / probed.gain, probed.families, probed.kinds, scores * probed.gain, seed
    )

    box, reach = fitter.box(threads)
    margin = held_out_scale * conformal_quantile(scores, MARGIN_CONFIDENCE) * probed.gain
    model = CalibratedFit(
        baseline=fit.baseline,
        coefficients=fit.in_problem_order(fit.coefficients * fit.unit),
        unit=fit.unit,
        noise=float(np.sqrt(np.mean(errors[rows] ** 2 / (1 + leverage + rare + unseen)[rows]))),
        penalties=fit.penalties,
        core=fit.columns[: fit.X.n_core],
        rare=fit.in_problem_order(rare_variance(fit, without=-1)),
        box=box,
        box_share=_share_for_new_rows((errors - margin)[rows], reach[rows]),
        difficulty=fit.in_problem_order(difficulty),
        scale=scale,
        largest_size=float(sizes.max()),
        growth=probed.growth,
        families=np.unique(probed.families),
        new_family_widening=widening,
        scores=scores * probed.gain,
        differences=differences,
    )
    # The others lie inside even the box that lacks their fold.
    doubtful = (np.abs(fit.fitted_residuals) > model.box_share * reach) | (fit.fitted_residuals * fit.residuals < 0)
    none_unseen = np.zeros((doubtful.sum(), problem.n_groups))
    training = Rows(problem.X[doubtful], none_unseen, sizes[doubtful], probed.families[doubtful])
    return _covering(model, training, problem.y[doubtful], threads)


def _held_out_variances(fit: CrossFit, fitter: PosteriorFitter, threads: int) -> Floats:
    variances = np.zeros((4, len(fit.residuals)))

    def read_fold(fold: int) -> None:
        rows = np.flatnonzero(fit.X.folds == fold)
        X = sparse.hstack([fit.X.core[rows], fit.X.rest[rows]], format="csr")
        variances[:, rows] = _variances(fitter.without(fold), X)

    in_threads(read_fold, range(N_FOLDS), threads)
    return variances


def _in_one_fold_only(families: Ints, folds: Ints) -> Mask:
    """Whether each row's family was new to the fit without its fold."""
    distinct, family = np.unique(families, return_inverse=True)
    present = np.zeros((len(distinct), N_FOLDS), dtype=bool)
    present[family, folds] = True
    return present.sum(axis=1)[family] == 1


def _new_family_widening(scores: Floats, family_scores: Floats, alone: Mask) -> float:
    """The factor with which intervals also hold when whole families are left out.

    Widening the rows that are `alone` lowers the conformal quantile for all, so this iterates.
    """
    # Where most families are alone anyway, the ordinary scores already speak for new ones.
    widening, needed = 1.0, np.quantile(family_scores, _FAMILY_LEVEL)
    for _ in range(5):
        usual = np.quantile(scores / np.where(alone, widening, 1), _FAMILY_LEVEL)
        widening = float(np.clip(needed / usual, 1, min(_MOST_WIDENING, 1 / max(alone.mean(), 1e-9))))
    return widening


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
