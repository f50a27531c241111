"""A fitted linear model with everything that its error bars need."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import sparse

from graphpops._arrays import Floats, Ints, Matrix
from graphpops.pops.conformal import conformal_quantile, root_mean_square
from graphpops.pops.differences import DifferenceCalibration
from graphpops.pops.posterior import Box, Reading
from graphpops.pops.scale import ErrorScale, Signs

# The envelope is a share of the box with this interval as a margin, which stands for the columns outside the core.
MARGIN_CONFIDENCE = 0.99


@dataclass(frozen=True)
class Rows:
    """Rows to predict."""

    X: Matrix  # CSR over the model's columns, with sorted indices
    unseen_squares: Floats  # (rows, groups): sums of squares of the columns that the model lacks
    size: Floats
    family: Ints  # rows of a family share errors that the columns do not show: for molecules, the scaffold

    @classmethod
    def of_sums(cls, X: Matrix, unseen_squares: Floats) -> "Rows":
        """Parts of a row, or differences of rows, which have no size or family."""
        return cls(X, unseen_squares, np.ones(X.shape[0]), np.zeros(X.shape[0], dtype=np.int64))


@dataclass(frozen=True)
class Estimate:
    prediction: Floats
    std: Floats
    lower: Floats
    upper: Floats
    envelope_min: Floats
    envelope_max: Floats


@dataclass(frozen=True)
class CalibratedFit:
    """Coefficients are in the target's unit; the box, the scale and the noise in multiples of `unit`."""

    baseline: Floats  # least squares on the free columns alone
    coefficients: Floats  # of all columns, on top of the baseline
    unit: float
    noise: float  # the deviation that turns a leverage into a variance
    penalties: Floats  # by group
    core: Ints
    rare: Floats  # by column
    box: Box
    box_share: float  # how much of the box the envelope needs
    difficulty: Floats  # by column
    scale: ErrorScale
    largest_size: float
    growth: float  # of the scale beyond that size, as in `learn_growth`
    families: Ints  # of the training rows, sorted
    new_family_widening: float
    scores: Floats  # sorted out-of-sample errors over their scales
    differences: DifferenceCalibration

    def predict(self, X: Matrix) -> Floats:
        coefficients = self.coefficients.copy()
        coefficients[: len(self.baseline)] += self.baseline
        return X @ coefficients

    def estimate(self, rows: Rows, confidence: float, threads: int = 1) -> Estimate:
        signs, reading = self._read(rows, threads)
        return self._estimate(self.predict(rows.X), self._scale(rows, signs), self.scores, reading, confidence)

    def estimate_sums(self, terms: Rows, weights: Matrix, sums: Rows, confidence: float) -> Estimate:
        """For `sums = weights @ terms`, where the terms are distinct rows."""
        term_signs, _ = self._read(terms)
        reading = self.box.read(sums.X[:, self.core])
        squares = weights.power(2)
        independent = squares @ self.differences.squared_lengths(terms.X, terms.unseen_squares)
        remaining = self.differences.squared_lengths(sums.X, sums.unseen_squares)
        remainder = np.sqrt(remaining / np.where(independent > 0, independent, 1))
        prediction, scale = self.predict(sums.X), np.sqrt(squares @ self._scale(terms, term_signs) ** 2)
        within, between = (
            astuple(self._estimate(prediction, scale * remainder**law.exponent, law.scores, reading, confidence))
            for law in (self.differences.within_family, self.differences.between_families)
        )
        families, family = np.unique(terms.family, return_inverse=True)
        membership = sparse.csr_matrix(
            (np.ones(len(family)), (np.arange(len(family)), family)), (len(family), len(families))
        )
        return Estimate(*np.where((weights @ membership).power(2) @ np.ones(len(families)) == 0, within, between))

    def coefficient_std(self, rows: Rows) -> Floats:
        """How firmly the training data fix each row's sum of coefficients. It leaves out the misfit."""
        signs, _ = self._read(rows)
        return self.unit * self.noise * np.sqrt(signs.spread + signs.rare + signs.unseen)

    def sample_errors(self, X: Matrix, random: np.random.Generator, n_samples: int) -> Floats:
        """Shifts of the prediction under draws from the whole box, of shape (rows, n_samples)."""
        draws = random.uniform(self.box.low, self.box.high, (n_samples, len(self.box.low)))
        return self.unit * (X[:, self.core] @ (self.box.axes @ draws.T))

    def _scale(self, rows: Rows, signs: Signs) -> Floats:
        known = self.families[np.searchsorted(self.families, rows.family) % len(self.families)] == rows.family
        beyond = np.maximum(rows.size / self.largest_size - 1, 0)
        return self.scale(signs) * np.where(known, 1, self.new_family_widening) * (1 + self.growth * beyond)

    def _read(self, rows: Rows, threads: int = 1) -> tuple[Signs, Reading]:
        reading = self.box.read(rows.X[:, self.core], threads)
        rare = rows.X.power(2) @ self.rare
        # A sparse product, unlike a dense one, rounds the same way in any batch.
        unseen = sparse.csr_matrix(rows.unseen_squares) @ (1 / self.penalties)
        return Signs(rows.X @ self.difficulty, reading.spread, reading.leverage, rows.size, rare, unseen), reading

    def _estimate(
        self, prediction: Floats, scale: Floats, scores: Floats, reading: Reading, confidence: float
    ) -> Estimate:
        half_width = self.unit * scale * conformal_quantile(scores, confidence)
        margin = self.unit * scale * conformal_quantile(scores, MARGIN_CONFIDENCE)
        return Estimate(
            prediction=prediction,
            std=self.unit * scale * root_mean_square(scores),
            lower=prediction - half_width,
            upper=prediction + half_width,
            envelope_min=prediction - margin + self.unit * self.box_share * np.minimum(reading.low, 0),
            envelope_max=prediction + margin + self.unit * self.box_share * np.maximum(reading.high, 0),
        )


def group_squares(counts: Matrix, groups: Ints, n_groups: int) -> Floats:
    """Each row's sum of squares in each group of columns. For whole numbers it is exact in any order."""
    rows = np.repeat(np.arange(counts.shape[0]), np.diff(counts.indptr))
    cells = rows * n_groups + groups[counts.indices]
    sums = np.bincount(cells, np.square(counts.data, dtype=float), counts.shape[0] * n_groups)
    return sums.astype(float).reshape(-1, n_groups)
