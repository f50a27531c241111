"""A fitted model as plain records: what the model file holds."""

from dataclasses import dataclass

from graphpops._errors import warn
from graphpops.model.domain import Domain, element_list
from graphpops.model.vocabulary import Vocabulary
from graphpops.pops.calibrated import CalibratedFit
from graphpops.pops.conformal import check_confidence, scores_needed


@dataclass(frozen=True)
class Summary:
    """How the model came to be."""

    target: str
    unit: str
    preset: str
    order: int | None
    seed: int
    n_train: int
    cross_validated_mae: float
    versions: dict[str, str]


@dataclass(frozen=True)
class FittedModel:
    summary: Summary
    vocabulary: Vocabulary
    fit: CalibratedFit
    domain: Domain

    @property
    def n_features(self) -> int:
        return len(self.vocabulary.support) - self.vocabulary.n_free

    def facts(self) -> list[tuple[str, str]]:
        """Labels and values, for people."""
        summary, domain, vocabulary = self.summary, self.domain, self.vocabulary
        damping = f"divided by the cube root of heavy atoms / {vocabulary.damping_size:g}"
        return [
            ("target", f"{summary.target} ({summary.unit})" if summary.unit else summary.target),
            (
                "preset",
                f"{summary.preset}: " + ", ".join(f"{layer.typing} {layer.order}" for layer in vocabulary.layers),
            ),
            ("graphlets", f"{self.n_features:,}"),
            ("counts", damping if vocabulary.damping_size else "as they are"),
            ("training molecules", f"{summary.n_train:,}"),
            ("elements", element_list(set(vocabulary.elements.tolist()))),
            ("heavy atoms", f"{domain.fewest_atoms} to {domain.most_atoms}"),
            ("cross-validated MAE", f"{summary.cross_validated_mae:.4g}"),
            ("seed", str(summary.seed)),
            ("made with", ", ".join(f"{name} {version}" for name, version in summary.versions.items())),
        ]

    def check_level(self, confidence: float) -> None:
        """Refuse a confidence out of range, and warn of one that too few molecules back."""
        check_confidence(confidence)
        available, needed = len(self.fit.scores), scores_needed(confidence)
        if available < needed:
            warn(
                f"{available} molecules are too few to back a {100 * confidence:g}% interval, which takes at least "
                f"{needed}. The intervals are extrapolated and may not hold."
            )
