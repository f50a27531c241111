"""The range of the training set, and the reasons why a molecule is outside it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from graphpops._arrays import Floats, Ints
from graphpops.model.traits import N_SPECIES, Traits
from graphpops.molecules.labels import CHARGE_SHIFT, Atom, element_symbol

_NOVELTY_QUANTILE, _NOVELTY_MARGIN, _LEAST_MARGIN = 0.995, 1.25, 0.05
_FEWEST_UNSEEN = 4  # occurrences; one new label is a large share of methane, yet says little
_SIZE_MARGIN = 1.25
_LEAST_SHORTFALL = 6  # heavy atoms


@dataclass(frozen=True)
class Domain:
    species: Ints
    net_charges: Ints
    radicals: bool
    mixtures: bool
    fewest_atoms: int
    most_atoms: int
    novelty_limit: float

    @classmethod
    def of(cls, traits: Traits, held_out_novelty: Floats) -> "Domain":
        usual, sizes = float(np.quantile(held_out_novelty, _NOVELTY_QUANTILE)), traits.heavy_atoms
        return cls(
            species=np.unique(traits.species.indices),
            net_charges=np.unique(traits.net_charge),
            radicals=bool(traits.radical.any()),
            mixtures=bool((traits.n_parts > 1).any()),
            fewest_atoms=int(sizes.min()),
            most_atoms=int(sizes.max()),
            novelty_limit=max(_NOVELTY_MARGIN * usual, usual + _LEAST_MARGIN),
        )

    def objections(self, traits: Traits, novelty: Floats, n_unseen: Floats) -> dict[int, str]:
        """The message of each molecule that is outside the domain."""
        found: dict[int, list[str]] = defaultdict(list)
        strange = np.ones(N_SPECIES, dtype=int)
        strange[self.species] = 0
        indptr, indices = traits.species.indptr, traits.species.indices
        messages: dict[bytes, list[str]] = {}
        for row in np.flatnonzero(traits.species @ strange).tolist():
            species = indices[indptr[row] : indptr[row + 1]]
            if species.tobytes() not in messages:
                messages[species.tobytes()] = self._about_species(species[strange[species] == 1])
            found[row] += messages[species.tobytes()]

        charge, size = traits.net_charge, traits.heavy_atoms
        small = (2 * size < self.fewest_atoms) & ((size == 0) | (size <= self.fewest_atoms - _LEAST_SHORTFALL))
        sizes = f"{self.fewest_atoms} to {self.most_atoms}"
        checks = [
            (~np.isin(charge, self.net_charges), charge, "has a net charge of {:+d}; no training molecule has"),
            (traits.radical & (not self.radicals), size, "is a radical; the training set has none"),
            (
                (traits.n_parts > 1) & (not self.mixtures),
                traits.n_parts,
                "is a mixture or salt of {} parts; the training set has no mixtures",
            ),
            (
                small | (size > _SIZE_MARGIN * self.most_atoms),
                size,
                "has {} heavy atoms; training molecules have " + sizes,
            ),
            (
                (novelty > self.novelty_limit) & (n_unseen >= _FEWEST_UNSEEN),
                novelty,
                "{:.0%} of its fragments are new to the model, which is trusted up to " + f"{self.novelty_limit:.0%}",
            ),
        ]
        for outside, values, message in checks:
            for row, value in zip(np.flatnonzero(outside).tolist(), values[outside].tolist(), strict=True):
                found[row].append(message.format(value))
        return {row: ". ".join(reasons) for row, reasons in found.items()}

    def _about_species(self, species: Ints) -> list[str]:
        known = set((self.species >> 4).tolist())
        atoms = [Atom.unpack(code << CHARGE_SHIFT) for code in species.tolist()]
        reasons = []
        if new := {atom.element for atom in atoms} - known:
            reasons.append(f"contains {element_list(new)}; the training set has only {element_list(known)}")
        if states := [atom.symbol + (atom.charge_mark or " (neutral)") for atom in atoms if atom.element in known]:
            reasons.append(f"contains {', '.join(sorted(states))}, a charge state that the training set lacks")
        return reasons


def element_list(elements: set[int]) -> str:
    """Carbon, hydrogen, then the rest by atomic number."""
    return ", ".join(element_symbol(element) for element in sorted(elements, key=lambda z: (z != 6, z)))
