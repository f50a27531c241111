"""The scikit-learn estimator from molecules to predictions with error bars."""

from collections import Counter
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphpops._errors import InputError, warn
from graphpops._files import PathLike
from graphpops._numbers import Numbers, parse_numbers
from graphpops.model.file import load_model, save_model
from graphpops.model.fitted import FittedModel
from graphpops.model.left_out import describe_left_out, left_out_rows
from graphpops.model.predictor import Predictor
from graphpops.model.training import Settings, count_molecules, train
from graphpops.molecules.workers import as_list, read_batches

if TYPE_CHECKING:
    from graphpops.explain.explanation import Explanation


class GraphletPOPS(RegressorMixin, BaseEstimator):
    """A linear model on graphlet counts, with calibrated intervals and a POPS envelope.

    Molecules are SMILES or RDKit molecules: one, or any list, array, Series or generator of them.

    Parameters
    ----------
    preset : {"default", "accurate", "paper"}
        Which graphlets to count.
    order : int or None
        Caps the atoms in a graphlet; for "paper" it sets them.
    n_jobs : int or None
        Cores to use; None uses all. Results do not depend on it.
    random_state : int
        Seeds the folds that calibrate the error bars.

    Attributes
    ----------
    target_ : str
    n_train_ : int
    n_features_ : int
        Distinct graphlets in the training set.
    left_out_ : dict
        How many rows `fit` left out, by reason. A loaded model does not have it.

    Examples
    --------
    >>> from graphpops.datasets import load_qm9
    >>> qm9 = load_qm9()[:500]
    >>> model = GraphletPOPS().fit(qm9.smiles, qm9.u0_atom)
    >>> model.predict_frame(["CCO", "CCS", "C1CC"]).status.tolist()
    ['ok', 'outside_domain', 'invalid']
    """

    def __init__(
        self, preset: str = "default", order: int | None = None, n_jobs: int | None = None, random_state: int = 0
    ) -> None:
        self.preset = preset
        self.order = order
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, *, unit: str | None = None) -> Self:
        """Fit to molecules `X` and targets `y`, matched by position.

        Invalid molecules and missing, infinite or censored targets are left out with a warning.
        `unit` labels drawings, and changes no number.
        """
        seed = 0 if self.random_state is None else self.random_state
        settings, molecules, targets = (Settings(self.preset, self.order, seed, self.n_jobs), as_list(X), _targets(y))
        if len(molecules) != len(targets.values):
            raise InputError(f"There are {len(molecules)} molecules but {len(targets.values)} targets.")
        if isinstance(X, pd.Series) and isinstance(y, pd.Series) and not X.index.equals(y.index):
            warn("The molecules and the targets have different indexes. They are matched by position.")
        name = getattr(y, "name", None)
        target = "target" if name is None else str(name)
        census = count_molecules(read_batches(molecules, self.n_jobs), settings)
        left_out = left_out_rows(census.problems, targets)
        if left_out:
            warn(describe_left_out(left_out, len(molecules), "row {}".format))
        rows = np.setdiff1d(np.arange(len(molecules)), list(left_out))
        unit = unit or ("kcal/mol" if target == "u0_atom" else "")
        self._adopt(train(census, rows, targets.values[rows], settings, target, unit))
        self.left_out_ = dict(Counter(left_out.values()))
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """An array of predictions, and one of their calibrated standard deviations if asked.

        Arrays cannot carry a status, so invalid molecules (NaN) and those outside the domain draw a warning.
        """
        frame = self._fitted().frame(as_list(X), 0.95, self.n_jobs)
        for status, what in (("invalid", "invalid, and get NaN"), ("outside_domain", "outside the model's domain")):
            messages = frame["message"][frame["status"] == status]
            if len(messages):
                warn(
                    f"{len(messages)} of {len(frame)} molecules are {what} (row {messages.index[0]}: "
                    f"{messages.iloc[0]}). predict_frame gives every row's status."
                )
        prediction, std = (frame[name].to_numpy(copy=True) for name in ("prediction", "std"))
        return (prediction, std) if return_std else prediction

    def predict_frame(self, X: Any, confidence: float = 0.95) -> pd.DataFrame:
        """The result columns, one row for each molecule. The index of a Series is kept."""
        predictor = self._fitted()
        predictor.model.check_level(confidence)
        return _indexed_like(X, predictor.frame(as_list(X), confidence, self.n_jobs))

    def explain(self, molecule: Any, confidence: float = 0.95) -> "Explanation":
        """Take one prediction apart by fragments, atoms and bonds."""
        # The one import against the flow of the package: explain/ never imports this module.
        from graphpops.explain.explanation import explain

        return explain(self._fitted(), molecule, confidence)

    def top_fragments(self, n: int = 20, confidence: float = 0.95) -> pd.DataFrame:
        """The fragments that matter most to the whole model, with the contribution of one occurrence."""
        from graphpops.explain.overview import leading_fragments

        if n < 1:
            raise InputError(f"n must be at least 1; got {n}.")
        self._fitted().model.check_level(confidence)
        return leading_fragments(self._fitted(), n, confidence)[0]

    def predict_reaction(self, reactions: Any, confidence: float = 0.95) -> pd.DataFrame:
        """The result columns for products minus reactants, from reaction SMILES such as "A.B>>C"."""
        from graphpops.explain.reactions import predict_reactions

        return _indexed_like(reactions, predict_reactions(self._fitted(), as_list(reactions), confidence))

    def save(self, path: PathLike) -> None:
        """Write the model to one file, which `graphpops.load` and every command read."""
        save_model(self._fitted().model, path)

    @property
    def _repr_html_(self) -> Any:
        return self._html if hasattr(self, "_predictor") else super()._repr_html_

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        if not hasattr(self, "_predictor"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": repr(self), "text/html": self._html()}

    def _html(self) -> str:
        from graphpops.explain.saving import model_html

        return model_html(self._predictor)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.one_d_array = True
        return tags

    def _adopt(self, model: FittedModel) -> Self:
        self._predictor = Predictor(model)
        self.target_, self.n_train_, self.n_features_ = (model.summary.target, model.summary.n_train, model.n_features)
        return self

    def _fitted(self) -> Predictor:
        check_is_fitted(self)
        return self._predictor


def load(path: PathLike) -> GraphletPOPS:
    """Read a model from its file, or from the folder that `graphpops fit` wrote."""
    model = load_model(path)
    return GraphletPOPS(model.summary.preset, model.summary.order, random_state=model.summary.seed)._adopt(model)


def _targets(y: Any) -> Numbers:
    array = np.asarray(y if hasattr(y, "__len__") or y is None else list(y))
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise InputError(f"y must hold one target for each molecule; got shape {array.shape}.")
    if array.dtype.kind in "fiub":
        return Numbers.of(array.ravel().astype(float))
    return parse_numbers(array.ravel().tolist(), "row {} of y".format)


def _indexed_like(source: Any, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(source.index) if isinstance(source, pd.Series | pd.DataFrame) else frame
