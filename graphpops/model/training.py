"""From counted molecules and their targets to a fitted model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib.metadata import version
from numbers import Integral

import numpy as np
from threadpoolctl import threadpool_limits

from graphpops._arrays import Floats, Ints, Matrix
from graphpops._errors import InputError, require_choice, warn
from graphpops._progress import announce
from graphpops._version import __version__
from graphpops.graphlets.counter import GraphletCounter, check_order, sorted_vocabulary
from graphpops.model.census import Census, take_census
from graphpops.model.domain import Domain
from graphpops.model.fitted import FittedModel, Summary
from graphpops.model.presets import PRESETS, preset_orders
from graphpops.model.traits import Traits
from graphpops.model.vocabulary import Layer, Vocabulary
from graphpops.molecules.batch import MoleculeBatch
from graphpops.molecules.workers import worker_count
from graphpops.pops.calibration import calibrate
from graphpops.pops.crossfit import CrossFit, cross_fit
from graphpops.pops.folds import N_FOLDS, assign_folds
from graphpops.pops.probes import probe

FEWEST_MOLECULES = 5
_PENALTY_ROUNDS, _TRIAL_ROUNDS = 5, 2
_TRIAL_ROWS = 1_000
_LEAST_SIZE_SPREAD = 0.2  # of log sizes; molecules more alike than this say nothing of how effects scale


@dataclass(frozen=True)
class Settings:
    preset: str = "default"
    order: int | None = None
    seed: int = 0
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        require_choice("preset", self.preset, tuple(PRESETS))
        if self.order is not None:
            check_order(self.order)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed must be a whole number of at least 0; got {self.seed!r}.")

    @property
    def orders(self) -> dict[str, int]:
        return preset_orders(self.preset, self.order)


def count_molecules(batches: Iterable[MoleculeBatch], settings: Settings) -> Census:
    counters = [GraphletCounter(order) for order in settings.orders.values()]
    return take_census(batches, list(settings.orders), counters)


def train(census: Census, rows: Ints, y: Floats, settings: Settings, target: str, unit: str) -> FittedModel:
    """Fit to the census's `rows`, which are valid molecules with finite targets `y`."""
    # The fit runs its own threads. Those of BLAS would spin beside them, and could change the rounding.
    with threadpool_limits(1, "blas"):
        return _train(census, rows, y, settings, target, unit)


def _train(census: Census, rows: Ints, y: Floats, settings: Settings, target: str, unit: str) -> FittedModel:
    traits, threads = census.traits[rows], worker_count(settings.n_jobs)
    _check_targets(y, traits, target)
    folds = assign_folds(traits.key, settings.seed)
    vocabulary, counts = _learn_vocabulary(census, rows, traits, list(settings.orders))
    if PRESETS[settings.preset].may_damp:
        announce("Trying how counts scale with size")
        vocabulary = _with_best_damping(vocabulary, traits, counts, y, folds, settings)
    problem = vocabulary.problem(traits, counts, y, folds)
    del counts
    vocabulary = replace(vocabulary, support=np.bincount(problem.X.indices, minlength=len(problem.groups)))
    announce("Choosing penalties and solving")
    fit = cross_fit(problem, _PENALTY_ROUNDS, settings.seed, threads)
    if not fit.can_calibrate:
        raise InputError("Too few molecules share their elements with others to estimate any error. Add more.")

    announce("Calibrating the error bars")
    sizes = np.maximum(traits.heavy_atoms, 1.0)
    formulas = np.unique(traits.element_counts(vocabulary.elements).toarray(), axis=0, return_inverse=True)[1]
    probed = probe(problem, fit, sizes, traits.scaffold, formulas.ravel(), settings.seed, threads)
    calibrated = calibrate(problem, fit, sizes, probed, settings.seed, threads)
    summary = Summary(
        target=target,
        unit=unit,
        preset=settings.preset,
        order=None if settings.order is None else int(settings.order),
        seed=int(settings.seed),
        n_train=len(y),
        cross_validated_mae=float(fit.unit * np.abs(fit.residuals[fit.comparable]).mean()),
        versions={"graphpops": __version__} | {name: version(name) for name in ("rdkit", "numpy", "scipy", "numba")},
    )
    return FittedModel(summary, vocabulary, calibrated, Domain.of(traits, _held_out_novelty(fit, vocabulary.n_free)))


def _check_targets(y: Floats, traits: Traits, target: str) -> None:
    n_distinct = len(np.unique(traits.key))
    if n_distinct < FEWEST_MOLECULES:
        raise InputError(
            f"Too few rows to fit: {n_distinct} different valid molecules with a value of {target!r} are left "
            f"for training, and at least {FEWEST_MOLECULES} are needed."
        )
    values = np.unique(y)
    if len(values) == 1:
        raise InputError(f"The target {target!r} is constant ({values[0]:g} in every training row): nothing to fit.")
    if np.abs(values).max() > 1e100:
        raise InputError(f"The target {target!r} has values beyond 1e100. Are they placeholders?")
    if len(values) == 2:
        warn(
            f"The target {target!r} is only ever {values[0]:g} or {values[1]:g}. graphpops does regression, "
            "not classification: its predictions are not probabilities."
        )


def _learn_vocabulary(
    census: Census, rows: Ints, traits: Traits, typings: list[str]
) -> tuple[Vocabulary, list[Matrix]]:
    layers, counts = [], []
    for typing, codes, matrix in zip(typings, census.codes, census.counts, strict=True):
        codes, matrix = sorted_vocabulary(codes, matrix[rows])
        layers.append(Layer(typing, codes))
        counts.append(matrix)
    return Vocabulary(np.unique(traits.species.indices >> 4), tuple(layers), np.zeros(0, dtype=int), 0.0), counts


def _with_best_damping(
    whole: Vocabulary, traits: Traits, counts: list[Matrix], y: Floats, folds: Ints, settings: Settings
) -> Vocabulary:
    """Damp the counts, unless the target is extensive or a sample of the rows clearly fits better without.

    A fragment adds the same energy to any molecule, but shifts the solubility of a large one less.
    """
    rows = np.sort(np.random.default_rng(settings.seed).permutation(len(y))[:_TRIAL_ROWS])
    traits, counts = traits[rows], [matrix[rows] for matrix in counts]
    sizes = np.maximum(traits.heavy_atoms, 1)
    if np.log(sizes).std() < _LEAST_SIZE_SPREAD or len(np.unique(folds[rows])) < 2:
        return whole
    damped = replace(whole, damping_size=float(np.median(sizes)))
    problems = [vocabulary.problem(traits, counts, y[rows], folds[rows]) for vocabulary in (whole, damped)]
    if problems[0].is_extensive():
        return whole
    fits = (cross_fit(problem, _TRIAL_ROUNDS, settings.seed, worker_count(settings.n_jobs)) for problem in problems)
    without, with_damping = (np.abs(fit.residuals) * fit.unit for fit in fits)
    loss = with_damping - without
    return whole if loss.mean() > 2 * loss.std() / np.sqrt(len(loss)) else damped


def _held_out_novelty(fit: CrossFit, n_free: int) -> Floats:
    """Each training molecule's novelty to the folds that it is not in."""
    graphlet = np.arange(len(fit.columns)) >= n_free
    sums = fit.X.times(np.column_stack([fit.support[:, :N_FOLDS] == 0, np.ones(len(graphlet))]) * graphlet[:, None])
    return sums[np.arange(len(sums)), fit.X.folds] / sums[:, -1]
