"""Graphlet models of QM9's atomization energy at orders 3 and 4: the paper's figure 5."""

from common import Trial, histogram, new_figure, options, paper_box, save, violation_curves, violations_by_size

from graphpops import GraphletFeaturizer, POPSRegressor
from graphpops.datasets import load_qm9

NOISE = 1.0  # kcal/mol, for the information criterion


def main() -> None:
    arguments = options(__doc__).parse_args()
    n_train, n_test, ratios = (600, 200, [1]) if arguments.small else (50_000, 10_000, [2, 5, 10, 20, 42, 200])
    table = load_qm9().sample(n_train + n_test, random_state=0)
    y = table.u0_atom.to_numpy()
    figure, panels = new_figure(2, 2)
    for order in range(1, 5):
        featurizer = GraphletFeaturizer(order)
        X, test = (
            featurizer.fit_transform(table.smiles[:n_train]),
            (featurizer.transform(table.smiles[n_train:]), y[n_train:]),
        )
        default = POPSRegressor().fit(X, y[:n_train])
        print(f"order {order}: P {X.shape[1]}, information criterion {default.information_criterion(NOISE):.4g}")
        if order < 3:
            continue
        trials = {
            "paper's box": Trial.of(paper_box().fit(X, y[:n_train]), *test),
            "default box": Trial.of(default, *test),
        }
        print(*(f"  {name}: {trial}" for name, trial in trials.items()), sep="\n")
        left, right = panels[order - 3]
        histogram(left, trials, "kcal/mol")
        left.set_title(f"order {order}, P = {X.shape[1]}, N/P = {n_train / X.shape[1]:.0f}")
        violation_curves(right, violations_by_size(X, y[:n_train], test, ratios))
    save(figure, arguments.output, "qm9")


if __name__ == "__main__":
    main()
