"""What molecules are made of, apart from their graphlets."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from graphpops._arrays import Ints, Mask, Matrix
from graphpops.molecules import labels
from graphpops.molecules.batch import MoleculeBatch
from graphpops.molecules.graphs import Graphs, hydrogen_counts, part_counts
from graphpops.molecules.keys import identity_keys, scaffold_keys

N_SPECIES = 16 * (labels.MAX_ELEMENT + 1)
_HYDROGEN = labels.HYDROGEN_ATOM >> labels.CHARGE_SHIFT


@dataclass(frozen=True)
class Traits:
    """A species is an element with a charge: an atom label shifted down by CHARGE_SHIFT."""

    species: Matrix  # CSR (molecules, N_SPECIES): atom counts, hydrogens too
    n_parts: Ints
    radical: Mask
    key: Ints
    scaffold: Ints

    @classmethod
    def of(cls, batch: MoleculeBatch, graphs: Graphs) -> "Traits":
        owners = np.tile(batch.molecule_of_atom, 2)
        species = np.concatenate([batch.atoms >> labels.CHARGE_SHIFT, np.full(len(batch.atoms), _HYDROGEN)])
        counts = np.concatenate([np.ones(len(batch.atoms), dtype=np.int32), hydrogen_counts(graphs)])
        matrix = sparse.csr_matrix((counts, (owners, species)), shape=(len(batch), N_SPECIES))
        matrix.eliminate_zeros()
        return cls(matrix, part_counts(graphs), batch.radical, identity_keys(graphs), scaffold_keys(graphs))

    @classmethod
    def joined(cls, parts: list["Traits"]) -> "Traits":
        return cls(
            sparse.vstack([part.species for part in parts], format="csr"),
            np.concatenate([part.n_parts for part in parts]),
            np.concatenate([part.radical for part in parts]),
            np.concatenate([part.key for part in parts]),
            np.concatenate([part.scaffold for part in parts]),
        )

    def __getitem__(self, rows: Ints) -> "Traits":
        return Traits(self.species[rows], self.n_parts[rows], self.radical[rows], self.key[rows], self.scaffold[rows])

    @property
    def heavy_atoms(self) -> Ints:
        return self.species @ (np.arange(N_SPECIES) >> 4 > 1).astype(int)

    @property
    def net_charge(self) -> Ints:
        return self.species @ (((np.arange(N_SPECIES) + 8) & 15) - 8)

    def element_counts(self, elements: Ints) -> Matrix:
        return self.species @ sparse.csr_matrix(np.arange(N_SPECIES)[:, None] >> 4 == elements, dtype=np.int32)
