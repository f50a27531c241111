"""Explanations in words and plain tables."""

import math

import pandas as pd

from graphpops.explain.explanation import Explanation


def decimals(uncertainty: float) -> int:
    """Enough to show two digits of the uncertainty."""
    return min(max(1 - math.floor(math.log10(uncertainty)), 0), 12) if uncertainty > 0 else 2


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def headline(explanation: Explanation) -> str:
    e, digits = explanation, decimals(explanation.std)
    return (
        f"{e.target} = {e.prediction:.{digits}f} {e.unit}".strip()
        + f", {100 * e.confidence:g}% interval {e.lower:.{digits}f} to {e.upper:.{digits}f}\n"
        + f"{e.baseline:.{digits}f} from its formula, {e.prediction - e.baseline:+.{digits}f} from its structure"
    )


def explanation_text(explanation: Explanation, n_fragments: int) -> str:
    shown, rest = explanation.fragments[:n_fragments], explanation.fragments[n_fragments:]
    lines = [explanation.smiles, headline(explanation), fragments_text(shown)]
    if len(rest):
        total = f"{rest['contribution'].sum():+.{decimals(shown['std'].median())}f}"
        lines.append(f"{len(rest):,} more fragments add {total}; training never saw {(~rest['seen']).sum():,} of them.")
    return "\n".join(lines)


def fragments_text(table: pd.DataFrame) -> str:
    digits = decimals(table["std"].median())
    lines = [f"{'contribution':>13} {'std':>8} {'training molecules':>19}  fragment"]
    for row in table.to_dict("records"):
        support = f"{row['support']:,}" if row["support"] else "never seen"
        times = f"{row['count']} x " if row.get("count", 1) > 1 else ""
        atoms = f"  (atoms {' '.join(map(str, row['atoms']))})" if "atoms" in row else ""
        lines.append(
            f"{row['contribution']:+13.{digits}f} {row['std']:8.{digits}f} {support:>19}  {times}{row['name']}{atoms}"
        )
    return "\n".join(lines)
