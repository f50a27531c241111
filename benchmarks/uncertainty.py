"""Whether the error bars hold."""

import json
import time

import numpy as np
import pandas as pd
from common import PRESETS, Bench, covered, run_command, show
from mapie.regression import SplitConformalRegressor
from popsregression import POPSRegression
from rdkit import Chem
from scipy.stats import norm
from sklearn.linear_model import BayesianRidge, Ridge

from graphpops import GraphletFeaturizer, GraphletPOPS, POPSRegressor, evaluate


def describe(y: pd.Series, prediction: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> list[str]:
    """The constant interval is as wide as holds 95% of these very errors, which favours it."""
    errors = np.abs(y - prediction)
    constant = np.quantile(errors, 0.95)
    plain = evaluate.interval_score(y, prediction - constant, prediction + constant)
    score = evaluate.interval_score(y, lower, upper)
    return [
        f"coverage {evaluate.coverage(y, lower, upper):.3f}",
        f"interval score {score:.2f}, over constant {score / plain:.3f}",
        f"Spearman {evaluate.spearman(np.round(upper - lower, 8), errors):.3f}",
    ]


def describe_envelope(y: pd.Series, prediction: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[str]:
    width = np.median(high - low)
    return [
        f"outside the envelope {1 - evaluate.coverage(y, low, high):.3%}",
        f"median width {width:.1f}, over MAE {width / evaluate.mae(y, prediction):.1f}",
    ]


def intervals(bench: Bench) -> None:
    """On the benchmark split."""
    smiles, y = bench.test.smiles, bench.test.u0_atom
    rings = smiles.map(lambda each: Chem.MolFromSmiles(each).GetRingInfo().NumRings())
    for preset in PRESETS:
        model = bench.model(preset)
        frame = model.predict_frame(smiles)
        show(
            preset,
            *describe(y, frame.prediction, frame.lower, frame.upper),
            *describe_envelope(y, frame.prediction, frame.envelope_min, frame.envelope_max),
            f"flagged {np.mean(frame.status != 'ok'):.2%}",
        )
        show(
            "  coverage by level",
            *(
                f"{covered(model.predict_frame(smiles, level), y):.4f} at {level}"
                for level in (0.5, 0.8, 0.9, 0.99, 0.999)
            ),
        )
        for name, values in {"std": frame["std"], "novelty": frame.novelty, "ring count": rings}.items():
            fifths = pd.qcut(values.rank(method="first"), 5, labels=False)
            show(
                f"  coverage by fifths of {name}",
                *(f"{share:.3f}" for share in y.between(frame.lower, frame.upper).groupby(fifths).mean()),
            )


def shifts(bench: Bench) -> None:
    """Coverage at 95% of the default preset, on new scaffolds and with few molecules."""
    run_command(
        "fit",
        bench.file("qm9", bench.qm9),
        "--split",
        "scaffold",
        "--test-fraction",
        0.2,
        "-o",
        bench.work / "scaffold",
    )
    metrics = json.loads((bench.work / "scaffold" / "metrics.json").read_text())
    show(
        "scaffold split",
        f"MAE {metrics['mae']:.2f}",
        f"coverage {metrics['coverage']:.3f}",
        f"outside the envelope {metrics['envelope_violation']:.2%}",
    )
    for size in (200, 1_000, 10_000):
        found = []
        for seed in range(5):
            train, test = (bench.train.sample(size, random_state=seed), bench.test.sample(5_000, random_state=seed))
            frame = GraphletPOPS().fit(train.smiles, train.u0_atom).predict_frame(test.smiles)
            found.append([evaluate.mae(test.u0_atom, frame.prediction), covered(frame, test.u0_atom)])
        show(f"{size:,} molecules, mean of five", "MAE {:.2f}, coverage {:.3f}".format(*np.mean(found, axis=0)))


def peers(bench: Bench) -> None:
    """On the paper preset's matrix and the benchmark split. An interval from a std is 1.96 of them each way."""
    featurizer, y, truth = GraphletFeaturizer(4), bench.train.u0_atom.to_numpy(), bench.test.u0_atom
    X, test = featurizer.fit_transform(bench.train.smiles), featurizer.transform(bench.test.smiles)
    dense = X.toarray(), test.toarray()
    for name, model, (own, own_test) in [
        ("POPSRegressor, sparse", POPSRegressor(), (X, test)),
        ("POPSRegressor, dense", POPSRegressor(), dense),
        ("popsregression", POPSRegression(), dense),
        ("BayesianRidge", BayesianRidge(), dense),
    ]:
        start = time.perf_counter()
        model.fit(own, y)
        seconds, bounded = time.perf_counter() - start, name != "BayesianRidge"
        # In blocks, because popsregression predicts with one sample for each training row.
        options = {"return_std": True} | ({"return_bounds": True} if bounded else {})
        mean, std, *bounds = np.hstack(
            [model.predict(own_test[at : at + 2000], **options) for at in range(0, len(truth), 2000)]
        )
        reach = norm.ppf(0.975) * std
        envelope = describe_envelope(truth, mean, bounds[1], bounds[0]) if bounded else []
        show(
            name,
            f"fit {seconds:.1f} s",
            f"MAE {evaluate.mae(truth, mean):.3f}",
            *describe(truth, mean, mean - reach, mean + reach),
            *envelope,
        )
    calibration = np.arange(len(y)) % 5 == 0
    mapie = SplitConformalRegressor(Ridge(1.0), 0.95, prefit=False).fit(dense[0][~calibration], y[~calibration])
    mean, interval = mapie.conformalize(dense[0][calibration], y[calibration]).predict_interval(dense[1])
    show(
        "MAPIE, split conformal on Ridge",
        f"MAE {evaluate.mae(truth, mean):.3f}",
        *describe(truth, mean, *interval[:, :, 0].T),
    )
