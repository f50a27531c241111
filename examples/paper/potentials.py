"""SNAP for NbMoTaW and quadratic SNAP for tungsten: the paper's figures 3 and 4.

FOLDER holds the JSON files of NbMoTaW/training from materialsvirtuallab/snap. The paper's own tungsten
set is not at hand: the W_*.json files are other structures. Or FOLDER holds FitSNAP's Descriptors.npy,
Truth-Ref.npy and Weights.npy. Those do not say where structures end, so the last fifth of the rows is
held out, and at most one structure is split.
"""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import BLUE, Trial, histogram, new_figure, options, paper_box, save, violation_curves, violations_by_size
from sklearn.linear_model import BayesianRidge
from snap import RADIUS_AND_WEIGHT, Structure, force_rows, read_structures

from graphpops import POPSRegressor

TOLERANCE = 1e-6  # eV/Å; forces that are zero by symmetry differ from zero by rounding


@dataclass(frozen=True)
class Potential:
    name: str
    train: tuple[np.ndarray, np.ndarray]
    test: tuple[np.ndarray, np.ndarray]


def from_structures(name: str, structures: list[Structure], most: int, test_share: float, **snap: Any) -> Potential:
    """Whole structures are held out."""
    chosen = [structures[index] for index in np.random.default_rng(0).permutation(len(structures))[:most]]
    rows, forces = force_rows(chosen, **snap), [structure.forces.ravel() for structure in chosen]
    cut = round(len(chosen) * (1 - test_share))
    return Potential(
        name, *((np.vstack(rows[part]), np.concatenate(forces[part])) for part in (slice(cut), slice(cut, None)))
    )


def from_fitsnap(folder: Path) -> Potential:
    """FitSNAP's weights multiply the rows, so errors are in weighted units."""
    X, y, weights = (np.load(folder / f"{name}.npy") for name in ("Descriptors", "Truth-Ref", "Weights"))
    X, y, cut = X * weights[:, None], y * weights, len(y) * 4 // 5
    return Potential("FitSNAP", (X[:cut], y[:cut]), (X[cut:], y[cut:]))


def potentials(folder: Path, small: bool) -> list[Potential]:
    if (folder / "Descriptors.npy").exists():
        return [from_fitsnap(folder)]
    alloy, tungsten = (read_structures(sorted(folder.glob(pattern))) for pattern in ("*.json", "W_*.json"))
    if not tungsten:
        raise SystemExit(f"{folder} holds neither W_*.json files nor Descriptors.npy.")
    elements = list(RADIUS_AND_WEIGHT)
    return [
        from_structures(
            "NbMoTaW", alloy, 30 if small else 2000, 0.7, elements=elements, twojmax=2 if small else 6, quadratic=False
        ),
        from_structures(
            "tungsten", tungsten, 30 if small else 1000, 0.2, elements=["W"], twojmax=2 if small else 8, quadratic=True
        ),
    ]


def timed_fit(model: Any, X: np.ndarray, y: np.ndarray) -> float:
    start = time.perf_counter()
    model.fit(X, y)
    return time.perf_counter() - start


def study(potential: Potential, panels: Any, small: bool) -> None:
    (X, y), test, default = potential.train, potential.test, POPSRegressor()
    seconds = [min(timed_fit(model, X, y) for _ in range(2)) for model in (default, BayesianRidge(fit_intercept=False))]
    sizes = np.linalg.norm(X, axis=0) + 1e-300
    plain = np.abs(test[0] / sizes @ np.linalg.lstsq(X / sizes, y)[0] - test[1]).mean()
    trials = {
        "paper's box": Trial.of(paper_box().fit(X, y), *test, TOLERANCE),
        "default box": Trial.of(default, *test, TOLERANCE),
    }
    trial = trials["default box"]
    print(f"{potential.name}: {len(y):,} training rows, {len(test[1]):,} held out, P {X.shape[1]}")
    print(*(f"  {name}: {each}" for name, each in trials.items()), sep="\n")
    print(f"  MAE / MAE of lstsq {trial.errors.mean() / plain:.4f}")
    print(f"  fit {seconds[0]:.2f} s, BayesianRidge {seconds[1]:.2f} s")

    histogram(panels[0], trials, "eV/Å")
    panels[0].set_title(f"{potential.name}, P = {X.shape[1]}, N/P = {len(y) / X.shape[1]:.0f}")
    violation_curves(
        panels[1], violations_by_size(X, y, test, [3, 10] if small else [2, 5, 10, 30, 100, 400], TOLERANCE)
    )
    shown = np.flatnonzero(trial.errors > TOLERANCE)[:: max(len(trial.errors) // 5000, 1)]
    panels[2].loglog(trial.errors[shown], trial.widths[shown] / 2, ".", color=BLUE, markersize=2, alpha=0.4)
    panels[2].axline((0.1, 0.1), (1, 1), color="black", linewidth=0.8)
    panels[2].set(
        xlabel="absolute error (eV/Å)",
        ylabel="half width of the default box (eV/Å)",
        xlim=(1e-4, None),
        ylim=(1e-2, None),
    )


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    found = potentials(arguments.folder, arguments.small)
    figure, panels = new_figure(len(found), 3)
    for potential, row in zip(found, np.atleast_2d(panels), strict=True):
        study(potential, row, arguments.small)
    save(figure, arguments.output, "potentials")


if __name__ == "__main__":
    main()
