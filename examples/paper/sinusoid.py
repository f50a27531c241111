"""A quadratic fitted to a sinusoid: the paper's figure 1."""

import numpy as np
from common import BLUE, new_figure, options, paper_box, paper_ensemble, save
from scipy.optimize import minimize
from scipy.special import logsumexp
from sklearn.linear_model import BayesianRidge


def engine(x: np.ndarray) -> np.ndarray:
    return np.sin(3 * x) + x**2


def minimize_generalization_error(
    X: np.ndarray, y: np.ndarray, start: np.ndarray, sigma: float, steps: int
) -> np.ndarray:
    """The equally weighted ensemble of least -mean_i ln mean_j N(y_i | x_i . theta_j, noise).

    The noise variance is `sigma` times the mean squared residual of least squares.
    """
    variance = sigma * np.mean((y - X @ np.linalg.lstsq(X, y)[0]) ** 2)

    def error(flat: np.ndarray) -> tuple[float, np.ndarray]:
        misses = y[:, None] - X @ flat.reshape(start.shape).T
        log_mass = -(misses**2) / (2 * variance)
        total = logsumexp(log_mass, axis=1, keepdims=True)
        return -total.mean(), -((np.exp(log_mass - total) * misses).T @ X).ravel() / variance / len(y)

    return minimize(error, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": steps}).x.reshape(
        start.shape
    )


def main() -> None:
    arguments = options(__doc__).parse_args()
    x, grid = np.random.default_rng(0).uniform(-2, 2, 100), np.linspace(-2, 2, 400)
    X, y, at_grid = np.vander(x, 3), engine(x), np.vander(grid, 3)

    mean, std = (bayes := BayesianRidge(fit_intercept=False).fit(X, y)).predict(at_grid, return_std=True)
    reach = 3 * np.sqrt(std**2 - 1 / bayes.alpha_)  # of the coefficients alone: the engine has no noise
    bands = {"BayesianRidge, 3 std": (mean, mean + reach, mean - reach)}
    for name, model in (("POPS ensemble", paper_ensemble()), ("POPS hypercube", paper_box())):
        bands[name] = model.fit(X, y).predict(at_grid, return_bounds=True)
    start = paper_ensemble().fit(X, y).pointwise_fits(X, y)
    for denominator in (1, 3, 6):
        members = (
            at_grid @ minimize_generalization_error(X, y, start, 1 / denominator, 20 if arguments.small else 2000).T
        )
        bands[f"direct minimization, sigma 1/{denominator}"] = (
            members.mean(axis=1),
            members.max(axis=1),
            members.min(axis=1),
        )

    figure, panels = new_figure(2, 3)
    for axes, (name, (mean, upper, lower)) in zip(panels.flat, bands.items(), strict=True):
        outside = np.mean((engine(grid) > upper) | (engine(grid) < lower))
        print(f"{name}: outside {outside:.1%}, mean width {np.mean(upper - lower):.2f}")
        axes.fill_between(grid, lower, upper, color=BLUE, alpha=0.25, linewidth=0, label="bounds")
        axes.plot(grid, mean, color=BLUE, label="mean")
        axes.plot(x, y, "k.", markersize=3, label="training points")
        axes.set(title=name, xlabel="x", ylabel="y", ylim=(-4, 8))
    panels[0, 0].legend(frameon=False)
    save(figure, arguments.output, "sinusoid")


if __name__ == "__main__":
    main()
