"""Whether explanations mean something, and whether the error bars of reactions hold."""

import time
from collections import defaultdict

import numpy as np
import pandas as pd
from common import PRESETS, Bench, best_of_three, covered, show
from rdkit import Chem, rdBase
from rdkit.Chem.rdMolDescriptors import CalcMolFormula

from graphpops import GraphletPOPS, evaluate

IMATINIB = "Cc1ccc(NC(=O)c2ccc(CN3CCN(C)CC3)cc2)cc1Nc1nccc(-c2cccnc2)n1"


def stability(bench: Bench) -> None:
    """Ring strain; the same 300 molecules explained by models of two halves of the training rows; speed."""
    for preset in PRESETS:
        model = bench.model(preset)
        for smiles in ("CCCCC1CC1", "CCCCC1CO1"):
            e = model.explain(smiles)
            ring, chain = e.atoms.contribution[4:], e.atoms.contribution[:4]
            leading = f"leading fragment {e.fragments.name[0]} {e.fragments.contribution[0]:+.1f}"
            show(f"{preset}, {smiles}", f"ring {ring.sum():+.1f}", f"chain {chain.sum():+.1f}", leading)
        start = time.perf_counter()
        e = model.explain(IMATINIB)
        show(
            f"{preset}, imatinib",
            f"explained in {time.perf_counter() - start:.2f} s",
            f"drawn in {best_of_three(e._repr_html_):.2f} s",
        )

    shuffled = bench.train.sample(frac=1, random_state=0)
    halves = [GraphletPOPS().fit(half.smiles, half.u0_atom) for half in (shuffled[::2], shuffled[1::2])]
    explained = [
        [model.explain(smiles) for model in halves] for smiles in bench.test.smiles.sample(300, random_state=0)
    ]
    for part, key in (("fragments", ["smarts", "atoms"]), ("atoms", ["atom"])):
        both = pd.concat([getattr(first, part).merge(getattr(second, part), on=key) for first, second in explained])
        first, second = both.contribution_x, both.contribution_y
        reach = np.hypot(both.upper_x - first, both.upper_y - second)
        show(
            f"default, {part}",
            *(
                f"same sign above {size} kcal/mol {np.mean((first * second > 0)[first.abs() > size]):.3f}"
                for size in (1, 3)
            ),
            f"correlation {np.corrcoef(first, second)[0, 1]:.3f}",
            f"difference inside the joint 95% interval {np.mean((first - second).abs() <= reach):.3f}",
        )


def small_changes(smiles: pd.Series) -> list[tuple[int, int]]:
    """Pairs that become one molecule when each loses an end atom: that atom was moved, or swapped for another."""
    families = defaultdict(set)
    for row, each in smiles.items():
        mol = Chem.MolFromSmiles(each)
        for atom in mol.GetAtoms():
            if atom.GetDegree() == 1 and atom.GetBonds()[0].GetBondType() == Chem.BondType.SINGLE:
                rest = Chem.RWMol(mol)
                rest.RemoveAtom(atom.GetIdx())
                if Chem.SanitizeMol(rest, catchErrors=True) == Chem.SanitizeFlags.SANITIZE_NONE:
                    families[Chem.MolToSmiles(rest)].add(row)
    random = np.random.default_rng(0)
    return [tuple(random.permutation(sorted(family))[:2]) for family in families.values() if len(family) > 1]


def reactions(bench: Bench) -> None:
    """Pairs of held-out molecules. The ratio is the median width over that of independent errors."""
    test = bench.test.sample(frac=1, random_state=0)
    formulas = test.smiles.map(lambda each: CalcMolFormula(Chem.MolFromSmiles(each)))
    isomers = [
        pair for rows in test.groupby(formulas).groups.values() for pair in zip(rows[::2], rows[1::2], strict=False)
    ]
    with rdBase.BlockLogs():
        changes = small_changes(test.smiles)
    for preset in PRESETS:
        model = bench.model(preset)
        alone = model.predict_frame(test.smiles).eval("upper - lower")
        for name, pairs in {"isomers": isomers, "one small change": changes}.items():
            before, after = (test.loc[list(rows)] for rows in zip(*pairs, strict=True))
            frame = model.predict_reaction([f"{a}>>{b}" for a, b in zip(before.smiles, after.smiles, strict=True)])
            change = after.u0_atom.to_numpy() - before.u0_atom.to_numpy()
            independent = np.hypot(alone[before.index].to_numpy(), alone[after.index].to_numpy())
            show(
                f"{preset}, {len(pairs):,} pairs, {name}",
                f"MAE {evaluate.mae(change, frame.prediction):.2f}",
                f"coverage {covered(frame, change):.3f}",
                f"ratio {np.median((frame.upper - frame.lower) / independent):.2f}",
            )
