"""The molfeat plug-in. molfeat finds it through an entry point, and nothing else imports it."""

from typing import Any, Self

from molfeat.trans import MoleculeTransformer

from graphpops.graphlets.featurizer import GraphletFeaturizer


class _Calculator:
    """A featurizer in the shape that molfeat calls: None stands for an invalid molecule."""

    def __init__(self, order: int, typing: str) -> None:
        self.featurizer = GraphletFeaturizer(order, typing, on_invalid="zeros", sparse_output=False)

    def __call__(self, molecule: Any) -> Any:
        return self.batch_compute([molecule])[0]

    def __len__(self) -> int:
        return len(self.columns)

    def __bool__(self) -> bool:
        return True

    @property
    def columns(self) -> list[str]:
        return list(self.featurizer.get_feature_names_out())

    def batch_compute(self, molecules: Any, n_jobs: int = 1, **_: Any) -> list[Any]:
        counts, invalid = self.featurizer.set_params(n_jobs=n_jobs or 1)._transform(molecules)
        return [None if row in invalid else values for row, values in enumerate(counts)]


class GraphletTransformer(MoleculeTransformer):
    """Graphlet counts for molfeat. The columns come from the data, so call `fit` first."""

    def __init__(
        self,
        order: int = 4,
        typing: str = "element",
        n_jobs: int = 1,
        verbose: bool = False,
        dtype: Any = None,
        featurizer: Any = None,  # molfeat passes it when it copies a transformer
    ) -> None:
        super().__init__(featurizer or _Calculator(order, typing), n_jobs, verbose, dtype, order=order, typing=typing)

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:
        self.featurizer = _Calculator(self.order, self.typing)
        self.featurizer.featurizer.set_params(n_jobs=self.n_jobs or 1).fit(X)
        return self
