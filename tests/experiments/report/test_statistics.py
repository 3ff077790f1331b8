import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import fisher_exact, hypergeom, mannwhitneyu, rankdata, wilcoxon

from evobridge.experiments.report import exact_tests, merit
from evobridge.experiments.report import statistics as stats

samples = st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, math.inf, -math.inf]), min_size=1, max_size=9).map(np.array)


@given(samples, samples)
def test_the_effect_is_the_share_of_duels_won(a, b):
    (pair,) = stats.pairwise({"a": a, "b": b})
    assert pair.effect == pytest.approx(np.mean([(x < y) + (x == y) / 2 for x in a for y in b]))
    assert 0 < pair.p <= 1
    assert not (pair.significant and len(a) + len(b) < 8)


def twice_the_smaller_tail(everything, found):
    return min(1, 2 * min(np.mean(np.array(everything) <= found), np.mean(np.array(everything) >= found)))


@given(samples.map(lambda a: a[:6]), samples.map(lambda a: a[:7]))
def test_p_agrees_with_counting_all_orders(a, b):
    ranks = rankdata([*a, *b])
    sums = [sum(each) for each in itertools.combinations(ranks, len(a))]
    assert stats.mann_whitney(a, b)[1] == pytest.approx(twice_the_smaller_tail(sums, ranks[: len(a)].sum()))


def hits(count, runs):
    return (np.arange(runs) >= count).astype(float)


@pytest.mark.parametrize(
    ("a", "b", "runs"), [(4, 0, 10), (5, 0, 10), (9, 3, 12), (5, 0, 30), (6, 1, 100), (5, 0, 1000)]
)
def test_successes_against_successes_is_fishers_exact_test(a, b, runs):
    exact = fisher_exact([[a, runs - a], [b, runs - b]]).pvalue
    found = stats.mann_whitney(hits(a, runs), hits(b, runs))[1]
    assert found == pytest.approx(exact, rel=0.1 if runs == 1000 else 1e-9)
    assert found == stats.mann_whitney(hits(a, runs), hits(b, runs))[1]


def test_four_of_ten_against_none_is_not_significant():
    assert stats.mann_whitney(hits(4, 10), hits(0, 10)) == (0.7, pytest.approx(0.0867, abs=1e-4))


def test_a_rare_outcome_in_samples_of_unlike_size():
    assert stats.mann_whitney(hits(2, 20), hits(1, 900))[1] == pytest.approx(2 * hypergeom.sf(1, 920, 3, 20))


@pytest.mark.parametrize(("n", "m", "within"), [(9, 9, 1e-9), (25, 31, 1e-9), (4, 150, 1e-9), (80, 90, 0.05)])
@pytest.mark.slow
def test_untied_samples_agree_with_scipys_exact_test(rng, n, m, within):
    a, b = rng.normal(size=n), rng.normal(0.3, size=m)
    assert stats.mann_whitney(a, b)[1] == pytest.approx(mannwhitneyu(a, b, method="exact").pvalue, rel=within)


def test_sampling_agrees_with_counting(rng, monkeypatch):
    a, b = rng.integers(0, 4, 25).astype(float), rng.integers(1, 4, 20).astype(float)
    scores = rng.integers(0, 3, (8, 4)) + np.array([0, 0, 1, 1])
    counted = exact_tests.rank_sum_p(a, b), exact_tests.friedman_p(scores)
    monkeypatch.setattr(exact_tests, "_MOST_STEPS", 0)
    monkeypatch.setattr(exact_tests, "_MOST_STATES", 0)
    sampled = exact_tests.rank_sum_p(a, b), exact_tests.friedman_p(scores)
    assert sampled == pytest.approx(counted, rel=0.2)
    assert all(one != other for one, other in zip(sampled, counted, strict=True))


@given(st.lists(st.sampled_from([-2.0, -1, 0, 1, 2, 3]), min_size=1, max_size=9).map(np.array))
def test_paired_p_agrees_with_trying_all_signs(differences):
    moved = differences[differences != 0]
    ranks = rankdata(abs(moved))
    sums = [ranks @ signs for signs in itertools.product((0, 1), repeat=len(ranks))]
    assert stats.paired_p(differences) == pytest.approx(twice_the_smaller_tail(sums, ranks[moved > 0].sum()))


def test_paired_p_agrees_with_scipys_exact_test(rng):
    differences = rng.normal(0.3, size=40)
    assert stats.paired_p(differences) == pytest.approx(wilcoxon(differences, method="exact").pvalue)


def test_holm_by_hand():
    assert stats.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert stats.holm([0.7, 0.6]) == [1, 1]


@pytest.mark.parametrize(("algorithms", "needed"), [(2, 4), (5, 6), (12, 7), (24, 8)])
@pytest.mark.parametrize("spread", [0, 1])
def test_more_runs_never_turn_a_clear_lead_into_too_few(algorithms, needed, spread):
    assert stats.runs_needed(math.comb(algorithms, 2)) == needed
    for runs in (*range(2, 13), 30):
        pairs = stats.pairwise({str(at): 100.0 * at + spread * np.arange(runs) for at in range(algorithms)})
        assert {(pair.significant, pair.too_few) for pair in pairs} == {(runs >= needed, runs < needed)}


@pytest.mark.parametrize("runs", [49, 64, 65, 101, 700])
@pytest.mark.parametrize("spread", [0, 1])
def test_no_overlap_passes_the_strictest_correction_by_any_method(runs, spread):
    values = spread * np.arange(float(runs))
    assert stats.mann_whitney(values, values + 1000)[1] * math.comb(100, 2) < stats.ALPHA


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
    runs = pd.DataFrame({"best_value": [1e-9, 5e-9, math.inf, 2, 2], "evaluations": [80, 20, 100, 100, 100]})
    merits = merit.merits(runs.assign(stop_reason=["optimum"] * 2 + ["budget"] * 3), 1.0, "evaluations")
    assert merit.standings(merits).tolist() == [2, 1, 5, 3.5, 3.5]
    medians = [merit.median_merit(merits[rows]) for rows in ([0, 1], [0, 1, 2], [0, 3], [0, 3, 4], [2, 3])]
    assert medians == sorted(medians) == [(0, 50), (0, 80), (0.5, 2), (1, 2), (1, math.inf)]


@given(st.lists(st.lists(st.integers(0, 3), min_size=3, max_size=3), min_size=2, max_size=4).map(np.array))
def test_friedman_agrees_with_trying_all_orders(scores):
    ranks = rankdata(scores, axis=1)
    tables = np.array(list(itertools.product(*map(itertools.permutations, ranks))))
    as_extreme = tables.sum(axis=1).var(axis=1) >= ranks.sum(axis=0).var() - 1e-9
    assert stats.friedman("abc", scores).p == pytest.approx(as_extreme.mean())


def test_friedman_by_hand():
    ranking = stats.friedman("abc", np.array([[1, 5, 9]] * 4 + [[5, 1, 9]] * 2))
    assert ranking.mean_ranks == pytest.approx({"a": 8 / 6, "b": 10 / 6, "c": 3})
    assert ranking.p == pytest.approx(43 / 6**5)
    assert stats.friedman("abcd", np.array([[1, 2, 3, 4]] * 3)).p == pytest.approx(1 / 24**2)
    assert stats.friedman("ab", np.array([[1, 2]] * 6 + [[1, 1]])).p == pytest.approx(2 / 2**6)


def test_friedman_on_many_problems_is_the_chi_squared_test():
    scores = np.array([*itertools.permutations((1, 2, 3))] * 100 + [(1, 2, 3)] * 40)
    assert stats.friedman("abc", scores).p == pytest.approx(math.exp(-(12 / (640 * 12) * 2 * 40**2) / 2))


def test_the_bars_of_a_critical_difference_diagram():
    ranking = stats.friedman("abcde", np.array([[1, 2, 3, 4, 5]] * 10 + [[2, 1, 3, 4, 5], [1, 3, 2, 4, 5]] * 6))
    assert ranking.pairs["b", "a"].p == pytest.approx(2 * sum(math.comb(22, k) for k in range(7)) / 2**22)
    assert ranking.cliques() == [(0, 1), (1, 2)]
    assert stats.friedman("abc", np.ones((9, 3))).cliques() == [(0, 2)]
