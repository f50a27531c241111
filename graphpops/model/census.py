"""Molecules, read once and counted under every typing of a preset."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Ints, Mask, Matrix
from graphpops.graphlets.counter import TOO_MANY_GRAPHLETS, GraphletCounter, stack_counts
from graphpops.model.traits import Traits
from graphpops.molecules.batch import MoleculeBatch
from graphpops.molecules.graphs import molecular_graphs, typed
from graphpops.molecules.labels import TYPINGS


@dataclass(frozen=True)
class Census:
    traits: Traits
    counts: list[Matrix]  # by typing, over all the codes of its counter
    codes: list[Ints]
    problems: dict[int, str]

    def __len__(self) -> int:
        return len(self.traits.key)

    @property
    def valid(self) -> Mask:
        valid = np.ones(len(self), dtype=bool)
        valid[list(self.problems)] = False
        return valid


def take_census(
    batches: Iterable[MoleculeBatch], typings: Sequence[str], counters: Sequence[GraphletCounter]
) -> Census:
    traits, start = [], 0
    problems: dict[int, str] = {}
    blocks: list[list[Matrix]] = [[] for _ in typings]
    for batch in batches:
        graphs = molecular_graphs(batch)
        traits.append(Traits.of(batch, graphs))
        for typing, counter, counted in zip(typings, counters, blocks, strict=True):
            counts = counter.count(typed(graphs, TYPINGS[typing]))
            counted.append(counts.matrix)
            problems |= dict.fromkeys((start + np.flatnonzero(counts.over_limit)).tolist(), TOO_MANY_GRAPHLETS)
        problems |= {start + row: reason for row, reason in batch.problems.items()}
        start += len(batch)
    codes = [counter.codes for counter in counters]
    # Popped, so that each typing's blocks are freed as soon as they are stacked.
    return Census(Traits.joined(traits), [stack_counts(blocks.pop(0), len(own)) for own in codes], codes, problems)
