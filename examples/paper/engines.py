"""Linear models of synthetic engines: the paper's figure 2, and the engines of its appendix.

The paper names its engines but gives no formulas, so these are ours.
"""

import numpy as np
from common import Trial, histogram, new_figure, options, paper_box, paper_ensemble, save, violation_curves

from graphpops import POPSRegressor

ENGINES = ("cubic", "noisy cubic", "quadratic", "sinusoidal", "random linear")


def simulate(engine: str, n_rows: int, n_columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The first column is constant. The engine itself depends only on its name and on `n_columns`."""
    weights = np.random.default_rng(n_columns).normal(size=(5, n_columns)) / np.sqrt(n_columns)
    random = np.random.default_rng([n_rows, n_columns])
    X = np.column_stack([np.ones(n_rows), random.uniform(-1, 1, (n_rows, n_columns - 1))])
    linear = X @ weights.T
    cubic = (
        linear[:, 0]
        + X**2 @ weights[1]
        + (X * np.roll(X, 1, axis=1) * np.roll(X, 2, axis=1)) @ weights[2]
        + X**3 @ weights[3]
    )
    targets = {
        "cubic": cubic,
        "noisy cubic": cubic + random.normal(0, 0.1, n_rows),
        "quadratic": linear[:, 0] + (X * np.roll(X, 1, axis=1)) @ weights[1],
        "sinusoidal": np.sin(np.pi * X) @ weights[0],
        "random linear": linear[np.arange(n_rows), random.integers(5, size=n_rows)],
    }
    return X, targets[engine]


def main() -> None:
    arguments = options(__doc__).parse_args()
    n_test, sizes, ratios = (
        (500, [10], [3, 10]) if arguments.small else (20_000, [10, 20, 50, 100], [2, 5, 10, 30, 100])
    )
    figure, panels = new_figure(len(ENGINES), 2)
    for engine, (left, right) in zip(ENGINES, panels, strict=True):
        train, test = simulate(engine, 20 * ratios[-1], 20), simulate(engine, n_test + 1, 20)
        models = {"paper's box": paper_box(), "default box": POPSRegressor(), "ensemble": paper_ensemble()}
        trials = {name: Trial.of(model.fit(*train), *test) for name, model in models.items()}
        print(
            f"{engine} engine, P 20, N/P {ratios[-1]}",
            *(f"  {name}: {trial}" for name, trial in trials.items()),
            sep="\n",
        )
        histogram(left, trials)
        left.set_title(f"{engine} engine, P = 20")
        curves = {}
        for size in sizes:
            test = simulate(engine, n_test + 1, size)
            fits = {ratio: paper_box().fit(*simulate(engine, ratio * size, size)) for ratio in ratios}
            curves[f"P = {size}"] = {ratio: Trial.of(fit, *test).violation for ratio, fit in fits.items()}
        violation_curves(right, curves)
        right.set_title("the paper's box")
    save(figure, arguments.output, "engines")


if __name__ == "__main__":
    main()
