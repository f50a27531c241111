import pickle

import numpy as np
import pytest
from mapie.regression import SplitConformalRegressor
from popsregression import POPSRegression
from rdkit import Chem
from rdkit.Chem import rdFingerprintGenerator
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from graphpops import GraphletFeaturizer, GraphletPOPS, POPSRegressor


def test_a_pipeline_can_be_searched_and_passes_bounds_through(sample):
    pipeline = make_pipeline(GraphletFeaturizer(), POPSRegressor())
    search = GridSearchCV(pipeline, {"graphletfeaturizer__order": [1, 3]}, cv=3, scoring="neg_median_absolute_error")
    search.fit(sample.smiles, sample.u0_atom)
    mean, upper, lower = search.best_estimator_.predict(["CCCO"], return_bounds=True)
    assert search.best_params_ == {"graphletfeaturizer__order": 3} and lower < mean < upper


@pytest.mark.filterwarnings("ignore::graphpops.GraphpopsWarning")
def test_the_whole_model_can_be_searched(strangers):
    table = strangers.sample(300, random_state=0)
    assert GridSearchCV(GraphletPOPS("paper"), {"order": [1, 3]}, cv=2).fit(
        table.smiles, table.u0_atom
    ).best_params_ == {"order": 3}


def test_estimators_clone_unfitted_and_pickle_fitted(model):
    featurizer = GraphletFeaturizer(3, "ring").fit(["CC1CO1"])
    assert not hasattr(clone(model), "n_train_") and clone(featurizer).get_params() == featurizer.get_params()
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(["CCO"]), model.predict(["CCO"]))
    assert (pickle.loads(pickle.dumps(featurizer)).transform(["CCO"]) != featurizer.transform(["CCO"])).nnz == 0


def test_set_output_gives_named_columns_and_keeps_the_index(sample):
    table = sample[5:8]
    frame = GraphletFeaturizer(1).set_output(transform="pandas").fit_transform(table.smiles)
    assert frame.index.tolist() == [5, 6, 7] and frame.loc[6].to_dict() == {"H": 6, "C": 2, "O": 0}
    mixed = make_column_transformer((GraphletFeaturizer(1), "smiles"), ("passthrough", ["mu"])).fit_transform(table)
    assert mixed.shape == (3, 4)


def test_the_featurizer_feeds_mapie_and_popsregression(sample, strangers):
    featurizer = GraphletFeaturizer(3, sparse_output=False)
    X, others = featurizer.fit_transform(sample.smiles), featurizer.transform(strangers.smiles)
    conformal = SplitConformalRegressor(POPSRegressor(), confidence_level=0.9, prefit=False).fit(X, sample.u0_atom)
    _, interval = conformal.conformalize(others[::2], strangers.u0_atom[::2]).predict_interval(others[1::2])
    assert strangers.u0_atom[1::2].between(*interval[:, :, 0].T).mean() == pytest.approx(0.9, abs=0.04)
    theirs, ours = (model.fit(X, sample.u0_atom).predict(others) for model in (POPSRegression(), POPSRegressor()))
    assert np.median(np.abs(theirs - ours)) < 1


def test_the_regressor_takes_another_fingerprint(sample, strangers):
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=1, fpSize=512)
    X, others = (
        np.array([generator.GetCountFingerprintAsNumPy(Chem.MolFromSmiles(smiles)) for smiles in table.smiles])
        for table in (sample, strangers)
    )
    model = POPSRegressor(fit_intercept=True).fit(X, sample.gap)
    _, upper, lower = model.predict(others, return_bounds=True)
    assert model.score(others, strangers.gap) > 0.7 and strangers.gap.between(lower, upper).mean() > 0.995


def test_molfeat_finds_the_plug_in():
    pytest.importorskip("molfeat", reason="molfeat is not installed")
    from molfeat.plugins import load_registered_plugins
    from molfeat.trans import MoleculeTransformer

    load_registered_plugins(plugins=["graphpops"])
    from molfeat.trans import GraphletTransformer

    smiles = ["CCO", "c1ccccc1N"]
    transformer = GraphletTransformer(order=3, typing="heavy").fit(smiles)
    expected = GraphletFeaturizer(3, "heavy")
    assert isinstance(transformer, MoleculeTransformer)
    assert np.array_equal(transformer(smiles), expected.fit_transform(smiles).toarray())
    assert list(transformer.columns) == list(expected.get_feature_names_out())
    features, kept = transformer(["C1CC", "CCO"], ignore_errors=True)
    assert list(kept) == [1] and np.array_equal(features, expected.transform(["CCO"]).toarray())
