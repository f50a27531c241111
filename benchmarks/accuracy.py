"""Errors of the predictions."""

import numpy as np
import pandas as pd
from common import PRESETS, Bench, covered, five_splits, show
from rdkit import Chem
from rdkit.Chem import rdFingerprintGenerator
from sklearn.ensemble import RandomForestRegressor

from graphpops import GraphletPOPS, evaluate


def morgan_counts(smiles: pd.Series) -> np.ndarray:
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
    return np.array(
        [generator.GetCountFingerprintAsNumPy(Chem.MolFromSmiles(each.strip())) for each in smiles], np.float32
    )


def on_qm9(bench: Bench) -> None:
    """MAE in kcal/mol on the benchmark split, and from up to 8 heavy atoms to 9."""
    train, test = bench.train, bench.test
    small, large = bench.qm9[bench.heavy_atoms <= 8], bench.qm9[bench.heavy_atoms == 9]
    third_order = GraphletPOPS("paper", order=3).fit(train.smiles, train.u0_atom)
    show("paper, order 3", f"MAE {evaluate.mae(test.u0_atom, third_order.predict(test.smiles)):.3f}")
    for preset in PRESETS:
        model, larger = (
            bench.model(preset),
            GraphletPOPS(preset).fit(small.smiles, small.u0_atom).predict_frame(large.smiles),
        )
        show(
            preset,
            f"{model.n_features_:,} columns",
            f"MAE {evaluate.mae(test.u0_atom, model.predict(test.smiles)):.3f}",
            f"8 to 9: MAE {evaluate.mae(large.u0_atom, larger.prediction):.3f}",
            f"coverage {covered(larger, large.u0_atom):.3f}",
            f"outside the envelope {1 - large.u0_atom.between(larger.envelope_min, larger.envelope_max).mean():.2%}",
        )


def on_measured_sets(bench: Bench) -> None:
    """RMSE and coverage at 95%: the mean of five random 80/20 splits."""
    for name, table in bench.measured_sets():
        splits = list(five_splits(table))
        for preset in PRESETS[1:]:
            frames = [
                (GraphletPOPS(preset).fit(train.smiles, train.y).predict_frame(test.smiles), test.y)
                for train, test in splits
            ]
            errors = [evaluate.rmse(y, frame.prediction) for frame, y in frames]
            coverage = np.mean([covered(frame, y) for frame, y in frames])
            show(
                f"{name}, {preset}",
                f"RMSE {np.mean(errors):.3f} (spread {np.std(errors):.2f})",
                f"coverage {coverage:.3f}",
            )
        forest = RandomForestRegressor(300, max_features=0.3, n_jobs=-1, random_state=0)
        errors = [
            evaluate.rmse(test.y, forest.fit(morgan_counts(train.smiles), train.y).predict(morgan_counts(test.smiles)))
            for train, test in splits
        ]
        show(f"{name}, random forest on Morgan counts", f"RMSE {np.mean(errors):.3f}")


def on_other_targets(bench: Bench) -> None:
    """MAE of the default preset on the benchmark split, in each target's own unit."""
    for target in ("u0", "mu", "alpha", "homo", "lumo", "gap", "r2", "zpve", "cv"):
        frame = GraphletPOPS().fit(bench.train.smiles, bench.train[target]).predict_frame(bench.test.smiles)
        y = bench.test[target]
        show(target, f"MAE {evaluate.mae(y, frame.prediction):.4g}", f"coverage {covered(frame, y):.3f}")
