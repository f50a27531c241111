import itertools

import pytest
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors
from rdkit.Chem.Scaffolds.MurckoScaffold import MurckoScaffoldSmiles

from graphpops.molecules import labels
from graphpops.molecules.batch import EVERYDAY_ELEMENTS, read_batch
from graphpops.molecules.graphs import molecular_graphs, part_counts
from graphpops.molecules.keys import identity_keys, scaffold_keys


@pytest.mark.parametrize(
    ("molecule", "reason"),
    [
        ("C1CC", "a ring is not closed"),
        ("CC(C)(C)(C)C", "atom 1 (C) has a valence of 5"),
        ("CO C", "space inside"),
        ("CCBr₂", "'₂' (subscript two)"),
        ("C\0C", "U+0000".lower()),
        ("", "no SMILES"),
        (None, "no SMILES"),
        (float("nan"), "no SMILES"),
        ("*CCO", "wildcard"),
        ("[#0]C", "wildcard"),
        ("C~C", "no definite order"),
        ("c1cccn1", "Kekulé"),
        ("C(C", "parenthes"),
        ("[Fe+9]", "charge of 9"),
        (7, "got int"),
        ("C" * 5001, "limit is 5,000"),
        ("C" * 50_001, "limit of 50,000"),
        ("C1CC1" * 600, "limit of 500"),
        (Chem.Mol(), "no atoms"),
    ],
    ids=lambda value: repr(value)[:20] if not isinstance(value, Chem.Mol) else "empty",
)
def test_an_invalid_molecule_keeps_its_row_and_gets_a_reason_quietly(molecule, reason, capfd):
    batch = read_batch(["CC", molecule, "CO"])
    assert list(batch.problems) == [1] and reason in batch.problems[1]
    assert batch.atom_start.tolist() == [0, 2, 2, 4]
    assert capfd.readouterr().err == ""


def test_copies_share_a_key_and_isomers_do_not():
    copies = ["CC(N)O", " OC(C)N ", "C[C@H](N)O |&1:1|", "[13CH3:4]C([2H])(N)O[H]"]
    keys = identity_keys(molecular_graphs(read_batch([*copies, "NCCO"])))
    assert len(set(keys[:-1])) == 1 and keys[-1] != keys[0]


def test_scaffold_keys_group_molecules_as_rdkits_murcko_scaffolds_do(qm9):
    smiles = [*qm9.smiles[::40], "O=C(c1ccccc1)c1ccccc1C", "Cc1ccccc1Cc1ccccc1", "c1ccccc1Cc1ccccc1.Cl"]
    ours, theirs = scaffold_keys(molecular_graphs(read_batch(smiles))), list(map(MurckoScaffoldSmiles, smiles))
    # Ours ignore which aromatic nitrogen holds the hydrogen, so a few tautomers share a key.
    assert 0.99 * len(set(theirs)) < len(set(ours)) <= len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))


def test_radicals_and_mixtures_are_noticed():
    batch = read_batch(["C[CH2]", "C[CH3]", "CC |^1:0|", "CCO.O", "C1.C1"])
    assert batch.radical.tolist() == [True, False, True, False, False]
    assert part_counts(molecular_graphs(batch)).tolist() == [1, 1, 1, 2, 1]


def test_everyday_atoms_share_their_rdkit_hash_with_no_other_atom():
    """The fast crossing from RDKit relies on this."""
    kinds = {}
    for degree in range(13):
        mol = Chem.RWMol(Chem.MolFromSmiles("[U]" + "(F)" * degree))
        atom = mol.GetAtomWithIdx(0)
        for kind in itertools.product(range(labels.MAX_ELEMENT + 1), range(-9, 10), range(10)):
            atom.SetAtomicNum(kind[0]), atom.SetFormalCharge(kind[1]), atom.SetNumExplicitHs(kind[2])
            kinds.setdefault(rdMolDescriptors.GetConnectivityInvariants(mol, False)[0], set()).add(kind)
    shared = [kind for group in kinds.values() if len(group) > 1 for kind in group]
    assert not [kind for kind in shared if kind[0] in EVERYDAY_ELEMENTS and abs(kind[1]) <= 1 and kind[2] <= 4]
