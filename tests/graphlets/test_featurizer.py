import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rdkit import Chem

from graphpops import GraphletFeaturizer, GraphpopsWarning, InputError
from graphpops.graphlets import counter, reference
from graphpops.molecules import workers

TYPINGS = ["element", "heavy", "ring", "backbone", "skeleton"]
AWKWARD = [
    "C[N+](=O)[O-]",
    "c1ccc2[nH]ccc2c1",
    "C12C3C4C1C5C2C3C45",
    "[Na+].[Cl-]",
    "C1CCCCCCCCCC1",
    "N->[Pt](Cl)(Cl)<-N",
    "[2H]C([2H])O",
    "CS(=O)(=O)Br",
]


def named_counts(molecule, **settings):
    featurizer = GraphletFeaturizer(**settings)
    counts = featurizer.fit_transform([molecule]).toarray()[0]
    return dict(zip(featurizer.get_feature_names_out(), counts, strict=True))


def assert_counts_match(featurizer, row, graph):
    expected = reference.count_graphlets(graph, featurizer.order)
    assert row.nnz == len(expected)
    for column, count in zip(row.indices, row.data, strict=True):
        graphlet = featurizer.graphlets_[column].to_networkx()
        assert [n for known, n in expected if reference.same_graphlet(known, graphlet)] == [count]


def test_methanol_as_worked_out_on_paper():
    assert named_counts("CO", order=3) == {
        **{"H": 4, "C": 1, "O": 1, "H-C": 3, "H-O": 1, "C-O": 1},
        **{"H-C-H": 3, "H-C-O": 3, "H-O-C": 1},
    }


@pytest.mark.parametrize("typing", TYPINGS)
def test_kernel_agrees_with_networkx_on_molecules(qm9, typing):
    molecules = [*qm9.smiles.sample(12, random_state=0), *AWKWARD]
    featurizer = GraphletFeaturizer({"element": 4, "skeleton": 9}.get(typing, 6), typing)
    for smiles, row in zip(molecules, featurizer.fit_transform(molecules), strict=True):
        assert_counts_match(featurizer, row, reference.typed_graph(smiles, typing))


@given(st.integers(0, 10_000), st.integers(1, 9), st.floats(0.1, 0.7), st.integers(1, 9), st.integers(1, 2))
def test_kernel_agrees_with_networkx_on_random_graphs(seed, n_nodes, density, order, n_labels):
    graph, random = nx.gnp_random_graph(n_nodes, density, seed), np.random.default_rng(seed)
    for attributes in [*graph.nodes.values(), *graph.edges.values()]:
        attributes["label"] = "ab"[random.integers(n_labels)]
    featurizer = GraphletFeaturizer(order)
    assert_counts_match(featurizer, featurizer.fit_transform([graph])[0], graph)


def test_every_connected_graph_of_seven_nodes_gets_its_own_column_and_name():
    """Colour refinement would merge some of them, as it does a prism and K3,3."""
    graphs = [graph for graph in nx.graph_atlas_g() if len(graph) == 7 and nx.is_connected(graph)]
    for graph in graphs:
        nx.set_node_attributes(graph, "x", "label")
    featurizer = GraphletFeaturizer(7).fit(graphs)
    assert np.bincount([graphlet.size for graphlet in featurizer.graphlets_]).tolist() == [0, 1, 1, 2, 6, 21, 112, 853]
    assert len(set(featurizer.get_feature_names_out())) == len(featurizer.graphlets_)


@given(st.integers(0, 130_830), st.sampled_from(TYPINGS), st.integers(1, 1000))
def test_counts_do_not_depend_on_how_a_molecule_is_written(qm9, row, typing, seed):
    mol = Chem.MolFromSmiles(qm9.smiles[row])
    spellings = [
        mol,
        Chem.AddHs(mol),
        Chem.MolToSmiles(mol, kekuleSmiles=True),
        *Chem.MolToRandomSmilesVect(mol, 2, seed),
        *Chem.MolToRandomSmilesVect(Chem.AddHs(mol), 1, seed),
        reference.typed_graph(qm9.smiles[row], "element"),
        reference.typed_graph(qm9.smiles[row], "heavy"),
    ]
    expected = named_counts(qm9.smiles[row], order=5, typing=typing)
    assert all(named_counts(spelling, order=5, typing=typing) == expected for spelling in spellings)


def test_counts_do_not_depend_on_batch_row_order_or_workers(qm9, monkeypatch):
    smiles = qm9.smiles[::200].tolist()
    expected = GraphletFeaturizer(5, "ring", n_jobs=1).fit_transform(smiles)
    monkeypatch.setattr(workers, "BATCH_SIZE", 37)
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(counter, "_MOST_STRANGERS", 10)
    monkeypatch.setattr(counter, "_LARGEST_CACHE", counter._FIRST_CACHE)
    assert (GraphletFeaturizer(5, "ring", n_jobs=2).fit_transform(smiles[::-1])[::-1] != expected).nnz == 0
    few = GraphletFeaturizer(5, "ring", n_jobs=1).fit(smiles[:20])
    assert few.transform(smiles[::-1])[-20:].sum() == expected[:20].sum()


def test_all_of_qm9_has_the_known_number_of_columns(qm9):
    sizes = [graphlet.size for graphlet in GraphletFeaturizer(4).fit(qm9.smiles).graphlets_]
    assert (sum(size <= 3 for size in sizes), len(sizes)) == (248, 1219)


@pytest.mark.parametrize("typing", TYPINGS)
def test_names_are_unique(qm9, typing):
    names = GraphletFeaturizer(5, typing).fit([*qm9.smiles[::300], *AWKWARD]).get_feature_names_out()
    assert len(set(names)) == len(names)


def test_a_large_molecule_is_counted_like_a_small_one():
    assert named_counts("C" * 150 + "=O", order=2, typing="backbone") == {"C": 150, "O": 1, "C-C": 149, "C=O": 1}


def test_an_invalid_molecule_is_named_or_left_as_zeros():
    with pytest.raises(InputError, match=r"Row 1 \('C1CC'\): a ring is not closed"):
        GraphletFeaturizer().fit(["C", "C1CC"])
    with pytest.warns(GraphpopsWarning, match="1 invalid"):
        counts = GraphletFeaturizer(on_invalid="zeros").fit_transform(["C1CC", "C"])
    assert counts.getnnz(axis=1).tolist() == [0, 5]


def test_a_graph_with_too_many_graphlets_is_refused():
    graph = nx.star_graph(200)
    nx.set_node_attributes(graph, "x", "label")
    with pytest.raises(InputError, match="limit of 1,000,000"):
        GraphletFeaturizer(5).fit([graph])


@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.DiGraph([(0, 1)])])
def test_an_unlabelled_or_directed_graph_is_refused(graph):
    with pytest.raises(InputError, match="Row 0"):
        GraphletFeaturizer().fit([graph])
