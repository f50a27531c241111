"""What the held-out scores mean, in plain words."""

import math

from graphpops.evaluate.holdout import CONFIDENCE, Holdout, Split

_FEW = 30
_HELD_OUT = {
    "random": "held out at random",
    "scaffold": "with scaffolds that training never saw",
    "size": "held out for being the largest",
}


def verdict(holdout: Holdout, split: Split) -> list[str]:
    summary, scores, n_test = holdout.predictor.model.summary, holdout.scores, int(holdout.test.sum())

    def amount(value: float) -> str:
        return f"{value:.3g} {summary.unit}".strip()

    if not n_test:
        return [
            f"No molecules were held out, so the model is untested. Cross-validation on its {summary.n_train:,} "
            f"training molecules gives a mean error of {amount(summary.cross_validated_mae)}."
        ]
    kind = _HELD_OUT[split.kind] if split.first_test_row is None else "of the test file"
    molecules = "1 molecule" if n_test == 1 else f"{n_test:,} molecules"
    sentences = [f"On {molecules} {kind}, the model misses {summary.target} by {amount(scores.mae)} on average."]
    if n_test < _FEW:
        return [*sentences, "That is too few molecules to judge the model or its error bars."]
    if scores.r2 > 0.1:
        sentences[0] += f" It explains {math.floor(1000 * scores.r2) / 10:g}% of the variance."
    else:
        sentences[0] += " That is little or no better than guessing the mean, so do not rely on it."
    chance = max(2.5 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / n_test), 0.01)
    if scores.coverage < CONFIDENCE - chance:
        opening = "The error bars are too narrow for molecules like these"
    else:
        opening = "The error bars hold" + (", with room to spare" if scores.coverage > CONFIDENCE + chance else "")
    sentences.append(
        f"{opening}: {scores.coverage:.1%} of the true values lie inside the {CONFIDENCE:.0%} interval, which reaches "
        f"{amount(scores.mean_width / 2)} each way on average. "
        f"{round(scores.envelope_violation * n_test):,} of {n_test:,} fell outside the worst-case envelope."
    )
    return sentences
