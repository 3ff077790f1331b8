import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evobridge.experiments.report import statistics as stats

samples = st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, math.inf, -math.inf]), min_size=1, max_size=9).map(np.array)


@given(samples, samples)
def test_the_effect_is_the_share_of_duels_won(a, b):
    (pair,) = stats.pairwise({"a": a, "b": b})
    assert pair.effect == pytest.approx(np.mean([(x < y) + (x == y) / 2 for x in a for y in b]))
    assert 0 < pair.p <= 1
    assert not (pair.significant and len(a) + len(b) < 8)


def test_p_agrees_with_counting_all_orders():
    a, b = [1, 2, 4, 6], [3, 5, 7, 8, 9]
    as_extreme = sum(abs(sum(ranks) - 20) >= abs(sum(a) - 20) for ranks in itertools.combinations(range(1, 10), 4))
    assert stats.pairwise({"a": np.array(a), "b": np.array(b)})[0].p == pytest.approx(as_extreme / math.comb(9, 4))


def test_holm_by_hand():
    assert stats.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert stats.holm([0.7, 0.6]) == [1, 1]


@pytest.mark.parametrize("algorithms", [2, 5, 12])
def test_too_few_means_that_even_no_overlap_would_fail(algorithms):
    needed = stats.runs_needed(math.comb(algorithms, 2))
    for runs, enough in ((needed - 1, False), (needed, True)):
        pairs = stats.pairwise({str(at): 100.0 * at + np.arange(runs) for at in range(algorithms)})
        assert {(pair.significant, pair.too_few) for pair in pairs} == {(enough, not enough)}


def test_quartiles_and_intervals_take_infinities():
    assert stats.quantiles(np.array([1, 2, 3, math.inf]), [0, 0.5, 0.75, 1]).tolist() == [1, 2.5, math.inf, math.inf]
    assert stats.median_interval(np.array([1, 2, 3, math.inf, math.inf])) == (1, math.inf)
    assert stats.median_interval(np.full(6, -math.inf)) == (-math.inf, -math.inf)


def test_the_interval_of_a_median_agrees_with_its_order_statistics():
    assert stats.median_interval(np.arange(1.0, 101)) == pytest.approx((40, 61), abs=1.5)


def test_expected_running_time():
    assert stats.expected_cost(np.array([100.0, 300, 1000]), np.array([True, True, False])) == 700
    assert stats.expected_cost(np.array([5.0]), np.array([False])) == math.inf


def test_runs_that_reach_the_optimum_stand_by_their_cost():
    losses, costs = np.array([1e-9, 5e-9, 3.0, 2.0]), np.array([80.0, 20, 100, 100])
    assert stats.standings(losses, costs, losses < 1e-8).tolist() == [2, 1, 4, 3]


def test_friedman_by_hand():
    ranking = stats.friedman("abc", np.array([[1, 5, 9]] * 4 + [[5, 1, 9]] * 2))
    assert ranking.mean_ranks == pytest.approx({"a": 8 / 6, "b": 10 / 6, "c": 3})
    statistic = 12 / (6 * 3 * 4) * (8**2 + 10**2 + 18**2) - 3 * 6 * 4
    assert (ranking.p, ranking.too_few) == (pytest.approx(math.exp(-statistic / 2)), False)
    assert stats.friedman("ab", np.array([[1, 2]] * 6)).p == pytest.approx(2 / 2**6)
    assert stats.friedman("ab", np.array([[1, 2]] * 5)).too_few
    assert stats.friedman("abc", np.ones((5, 3))).p == 1
