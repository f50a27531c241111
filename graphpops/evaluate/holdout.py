"""Split, fit, predict every row and score the held-out ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from graphpops._arrays import Floats, Ints, Mask
from graphpops._errors import require_choice, warn
from graphpops._numbers import Numbers
from graphpops._progress import announce
from graphpops.evaluate.scores import Scores
from graphpops.evaluate.splits import check_fraction, group_split, size_split
from graphpops.model.left_out import describe_left_out, left_out_rows
from graphpops.model.predictor import Predictor
from graphpops.model.training import Settings, count_molecules, train
from graphpops.model.traits import Traits
from graphpops.molecules.scaffolds import scaffold
from graphpops.molecules.workers import read_batches, worker_count
from graphpops.pops.products import in_threads

CONFIDENCE = 0.95
SPLITS = ("random", "scaffold", "size")


@dataclass(frozen=True)
class Labelled:
    molecules: Sequence[object]
    targets: Numbers
    target: str
    unit: str
    place: Callable[[int], str]  # names a row for people


@dataclass(frozen=True)
class Split:
    kind: str = "random"
    test_fraction: float = 0.1
    first_test_row: int | None = None  # set when the test rows come from a file of their own

    def __post_init__(self) -> None:
        require_choice("The split", self.kind, SPLITS)
        check_fraction(self.test_fraction)


@dataclass(frozen=True)
class Holdout:
    predictor: Predictor
    results: pd.DataFrame  # of every row
    y: Floats
    test: Mask
    left_out: dict[int, str]
    scores: Scores


def fit_and_score(data: Labelled, split: Split, settings: Settings) -> Holdout:
    batches = list(read_batches(data.molecules, settings.n_jobs))
    announce("Counting graphlets")
    census = count_molecules(batches, settings)
    left_out = left_out_rows(census.problems, data.targets)
    if left_out:
        warn(describe_left_out(left_out, len(census), data.place))
    usable = np.setdiff1d(np.arange(len(census)), list(left_out))
    test = np.zeros(len(census), dtype=bool)
    test[usable] = _test_rows(data.molecules, usable, census.traits[usable], split, settings.seed)
    rows, y = usable[~test[usable]], data.targets.values
    predictor = Predictor(train(census, rows, y[rows], settings, data.target, data.unit))
    del census
    predictor.model.check_level(CONFIDENCE)

    announce("Predicting")
    frames = in_threads(
        lambda index: predictor.results(predictor.describe([batches[index]]), CONFIDENCE),
        range(len(batches)),
        worker_count(settings.n_jobs),
    )
    results = pd.concat(frames, ignore_index=True)
    scores = Scores.of(y[test], results[test], CONFIDENCE)
    if scores.r2 < 0:
        warn(
            f"On the held-out rows the model is worse than guessing the mean. The target runs from {y[usable].min():g} "
            f"to {y[usable].max():g}: look for placeholders among its values, or fit its logarithm if it spans decades."
        )
    return Holdout(predictor, results, y, test, left_out, scores)


def score_model(predictor: Predictor, data: Labelled, confidence: float, n_jobs: int | None) -> tuple[Scores, int]:
    """The scores on labelled molecules, and how many rows were left out."""
    predictor.model.check_level(confidence)
    results = predictor.frame(data.molecules, confidence, n_jobs)
    left_out = left_out_rows(np.flatnonzero(results["status"] == "invalid").tolist(), data.targets)
    if left_out:
        warn(describe_left_out(left_out, len(results), data.place))
    usable = ~results.index.isin(list(left_out))
    return Scores.of(data.targets.values[usable], results[usable], confidence), len(left_out)


def _test_rows(molecules: Sequence[object], usable: Ints, traits: Traits, split: Split, seed: int) -> Mask:
    if split.first_test_row is not None:
        test = usable >= split.first_test_row
        if shared := np.isin(traits.key[test], traits.key[~test]).sum():
            warn(f"{shared:,} molecules of the test file are also in the training file, which flatters the scores.")
        return test
    groups = traits.key
    if split.kind == "size":
        return size_split(traits.heavy_atoms, groups, split.test_fraction, seed)
    if split.kind == "scaffold":
        announce("Finding scaffolds")
        _, first, copy_of = np.unique(groups, return_index=True, return_inverse=True)
        groups = np.unique([scaffold(molecules[row]) for row in usable[first]], return_inverse=True)[1][copy_of]
    test = group_split(groups, split.test_fraction, seed)
    if test.sum() < split.test_fraction * len(test) / 2:
        warn(f"Only {test.sum():,} rows could be held out, as the rest fall in a few large groups of one kind.")
    return test
