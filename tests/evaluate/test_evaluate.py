import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr
from sklearn import metrics

from graphpops import InputError, evaluate


@given(st.integers(0, 1000))
def test_metrics_agree_with_other_libraries(seed):
    y, prediction = np.random.default_rng(seed).normal(size=(2, 30)).round(1)
    assert evaluate.mae(y, prediction) == pytest.approx(metrics.mean_absolute_error(y, prediction))
    assert evaluate.rmse(y, prediction) == pytest.approx(metrics.root_mean_squared_error(y, prediction))
    assert evaluate.r2(y, prediction) == pytest.approx(metrics.r2_score(y, prediction))
    assert evaluate.spearman(y, prediction) == pytest.approx(spearmanr(y, prediction)[0])


def test_interval_metrics_as_worked_out_on_paper():
    y, lower, upper = [0, 3, -2, 1], [-1] * 4, [1] * 4
    assert evaluate.coverage(y, lower, upper) == 0.5
    assert evaluate.mean_width(lower, upper) == 2
    assert evaluate.interval_score(y, lower, upper, 0.9) == pytest.approx(2 + 20 * (2 + 1) / 4)


def test_undefined_metrics_are_nan_and_unequal_lengths_an_error():
    assert all(map(math.isnan, [evaluate.mae([], []), evaluate.r2([1], [2]), evaluate.spearman([1, 1], [1, 2])]))
    with pytest.raises(InputError):
        evaluate.mae([1, 2], [1])


@given(st.lists(st.integers(0, 30), min_size=2), st.floats(0, 0.9), st.integers(0, 100))
def test_no_group_falls_on_both_sides(groups, fraction, seed):
    groups = np.array(groups)
    sizes = groups // 3
    by_size = evaluate.size_split(sizes, groups, fraction, seed)
    for test in (evaluate.group_split(groups, fraction, seed), by_size):
        assert not set(groups[test]) & set(groups[~test])
    assert sizes[by_size].min(initial=99) >= sizes[~by_size].max(initial=0)


def test_a_split_has_the_size_asked_for_and_follows_its_seed():
    first, again, other = (evaluate.group_split(np.arange(200), 0.25, seed) for seed in (0, 0, 1))
    assert first.sum() == 50 and np.array_equal(first, again) and not np.array_equal(first, other)
