"""Predictions from a fitted model. It imports no scikit-learn, so that commands start quickly."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy import sparse

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.graphlets.counter import GraphletCounter
from graphpops.model.census import Census, take_census
from graphpops.model.fitted import FittedModel
from graphpops.model.traits import Traits
from graphpops.molecules.batch import MoleculeBatch
from graphpops.molecules.workers import read_batches
from graphpops.pops.calibrated import Estimate, Rows, group_squares

NUMBER_COLUMNS = (*(field.name for field in fields(Estimate)), "novelty")
RESULT_COLUMNS = (*NUMBER_COLUMNS, "status", "message")


@dataclass(frozen=True)
class Described:
    """Molecules in the model's terms. The unseen columns mean something only within one description."""

    traits: Traits
    X: Matrix
    unseen: Matrix  # counts of the graphlets that the model lacks, not damped
    unseen_groups: Ints
    damping: Floats
    n_graphlets: Floats
    problems: dict[int, str]

    @property
    def n_unseen(self) -> Floats:
        return row_sums(self.unseen)

    @property
    def novelty(self) -> Floats:
        return self.n_unseen / np.maximum(self.n_graphlets, 1)

    def rows(self, n_groups: int) -> Rows:
        squares = group_squares(self.unseen, self.unseen_groups, n_groups) * self.damping[:, None] ** 2
        return Rows(self.X, squares, np.maximum(self.traits.heavy_atoms, 1.0), self.traits.scaffold)


class Predictor:
    """A fitted model with its graphlet counters, whose caches warm up as it is used."""

    def __init__(self, model: FittedModel) -> None:
        self.model = model
        self.counters = [GraphletCounter(layer.order, layer.codes) for layer in model.vocabulary.layers]
        self.lock = threading.RLock()  # the counters change as they count

    def __reduce__(self) -> tuple[type, tuple[FittedModel]]:
        return Predictor, (self.model,)

    def frame(self, molecules: Sequence[object], confidence: float, n_jobs: int | None) -> pd.DataFrame:
        """The result columns, one row for each molecule."""
        frames = [self.results(self.describe([batch]), confidence) for batch in read_batches(molecules, n_jobs)]
        return pd.concat(frames, ignore_index=True)

    def describe(self, batches: Iterable[MoleculeBatch]) -> Described:
        with self.lock:
            for counter in self.counters:
                counter.forget_strangers()
            typings = [layer.typing for layer in self.model.vocabulary.layers]
            return self.from_census(take_census(batches, typings, self.counters))

    def from_census(self, census: Census) -> Described:
        """The census's counters must have started from the model's codes."""
        vocabulary = self.model.vocabulary
        known, unseen, groups = [], [], []
        for index, (layer, counts) in enumerate(zip(vocabulary.layers, census.counts, strict=True)):
            known.append(counts[:, : len(layer.codes)])
            unseen.append(counts[:, len(layer.codes) :])
            groups.append(vocabulary.groups_in(index, census.codes[index][len(layer.codes) :]))
        return Described(
            traits=census.traits,
            X=vocabulary.design(census.traits, known),
            unseen=sparse.hstack(unseen, format="csr"),
            unseen_groups=np.concatenate(groups),
            damping=vocabulary.damping(census.traits),
            n_graphlets=np.sum([row_sums(counts) for counts in census.counts], axis=0),
            problems=census.problems,
        )

    def results(self, described: Described, confidence: float) -> pd.DataFrame:
        estimate = self.model.fit.estimate(described.rows(self.model.vocabulary.n_groups), confidence)
        return result_frame(estimate, described.novelty, self.objections(described), described.problems)

    def objections(self, described: Described) -> dict[int, str]:
        return self.model.domain.objections(described.traits, described.novelty, described.n_unseen)


def result_frame(
    estimate: Estimate, novelty: Floats, objections: dict[int, str], problems: dict[int, str]
) -> pd.DataFrame:
    numbers = np.array([*(getattr(estimate, name) for name in NUMBER_COLUMNS[:-1]), novelty], dtype=float)
    numbers[:, list(problems)] = np.nan
    status, message = ["ok"] * len(novelty), [""] * len(novelty)
    for label, reasons in (("outside_domain", objections), ("invalid", problems)):
        for row, reason in reasons.items():
            status[row], message[row] = label, reason
    texts = [pd.Series(values, dtype=str) for values in (status, message)]
    return pd.DataFrame(dict(zip(RESULT_COLUMNS, [*numbers, *texts], strict=True)))


def row_sums(counts: Matrix) -> Floats:
    return counts @ np.ones(counts.shape[1])
