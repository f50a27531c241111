"""The time to fit and to predict beside BayesianRidge, against P and N: the paper's appendix."""

import timeit

from common import BLUE, ORANGE, new_figure, options, save
from engines import simulate
from sklearn.linear_model import BayesianRidge
from threadpoolctl import threadpool_limits

from graphpops import POPSRegressor


def seconds(n_rows: int, n_columns: int) -> dict[str, list[float]]:
    """To fit, and to predict 1,000 rows with their uncertainty; the best of three."""
    (X, y), queries = simulate("cubic", n_rows, n_columns), simulate("cubic", 1000, n_columns)[0]
    pops, bayes = POPSRegressor(), BayesianRidge(fit_intercept=False)
    calls = {
        "POPSRegressor": [lambda: pops.fit(X, y), lambda: pops.predict(queries, return_std=True, return_bounds=True)],
        "BayesianRidge": [lambda: bayes.fit(X, y), lambda: bayes.predict(queries, return_std=True)],
    }
    return {name: [min(timeit.repeat(call, number=1, repeat=3)) for call in own] for name, own in calls.items()}


def main() -> None:
    arguments = options(__doc__).parse_args()
    n_rows, n_columns = (300, 10) if arguments.small else (10_000, 100)
    columns, rows = (
        ([5, 20], [100, 300]) if arguments.small else ([10, 30, 100, 300, 1000], [1000, 3000, 30_000, 100_000])
    )
    sweeps = {
        f"P, at N = {n_rows:,}": {size: seconds(n_rows, size) for size in columns},
        f"N, at P = {n_columns}": {size: seconds(size, n_columns) for size in rows},
    }
    figure, panels = new_figure(2, 2)
    for (label, sweep), row in zip(sweeps.items(), panels, strict=True):
        for step, (title, axes) in enumerate(zip(("fit", "predict 1,000 rows"), row, strict=True)):
            ratios = (
                f"{times['POPSRegressor'][step] / times['BayesianRidge'][step]:.2f} at {size}"
                for size, times in sweep.items()
            )
            print(f"{title}, over BayesianRidge, by {label}: {', '.join(ratios)}")
            for name, colour in (("POPSRegressor", BLUE), ("BayesianRidge", ORANGE)):
                axes.loglog(
                    list(sweep), [times[name][step] for times in sweep.values()], "o-", label=name, color=colour
                )
            axes.set(title=title, xlabel=label, ylabel="seconds")
    panels[0, 0].legend(frameon=False)
    save(figure, arguments.output, "cost")


if __name__ == "__main__":
    # NumPy's and SciPy's idle threads get in each other's way, which would swamp such short times.
    with threadpool_limits(1):
        main()
