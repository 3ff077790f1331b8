"""P-values of rank tests, by counting the arrangements of the ranks, ties and all.

Where there are too many to count, seeded random arrangements stand in. The large-sample formulas serve only samples
that are large, and not mostly one tie.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from evobridge.arrays import Array, Floats, Ints

_MOST_STEPS = 50_000_000
_MOST_STATES = 300_000
_MOST_SIGNED_RANKS = 300
_MOST_IN_A_STRATUM, _MOST_IN_STRATA = 62, 600
_MOST_SHUFFLED_CELLS = 1_000
_MOST_SHUFFLED_TIES = 200
_BATCH, _MOST_BATCHES, _ENOUGH_HITS = 5_000, 50, 1_000


def _doubled_ranks(values: Floats) -> Ints:
    """Whole numbers, even where ties share a rank. Along the last axis."""
    return np.asarray(2 * stats.rankdata(values, axis=-1), np.int64)


def _two_sided(chances: Floats, found: int) -> float:
    return min(1.0, 2 * float(min(chances[: found + 1].sum(), chances[found:].sum()) / chances.sum()))


def _sampled_p(as_extreme: Callable[[np.random.Generator], Array], batches: int) -> float:
    """The share of random arrangements that are as extreme. The one found counts among them, so it is never 0."""
    rng, hits, draws = np.random.default_rng(0), 1, 1
    while hits < _ENOUGH_HITS and draws < batches * _BATCH:
        hits, draws = hits + int(as_extreme(rng).sum()), draws + _BATCH
    return hits / draws


def rank_sum_p(a: Floats, b: Floats) -> float:
    """The two-sided p of Mann and Whitney's test: twice the smaller tail."""
    a, b = sorted((a, b), key=len)
    _, which, sizes = np.unique(np.concatenate([a, b]), return_inverse=True, return_counts=True)
    if len(sizes) == 1:
        return 1.0
    n, total, scores = len(a), len(a) + len(b), _scores(sizes)
    found = int(scores[which[:n]].sum())
    if total * n * int(np.repeat(scores, sizes)[-n:].sum()) <= _MOST_STEPS:
        return _two_sided(_rank_sums(tuple(sizes.tolist()), n), found)
    untied = total - int(sizes.max())
    if len(sizes) > _MOST_SHUFFLED_TIES or n * untied / total >= 25:
        return float(stats.mannwhitneyu(which[:n], which[n:], method="asymptotic").pvalue)
    side = 1 if found * total >= n * int(scores @ sizes) else -1

    def as_extreme(rng: np.random.Generator) -> Array:
        return np.asarray(side * (rng.multivariate_hypergeometric(sizes, n, _BATCH) @ scores - found) >= 0)

    return min(1.0, 2 * _sampled_p(as_extreme, _MOST_BATCHES))


def stratified_p(strata: Sequence[tuple[Floats, Floats]]) -> float:
    """The two-sided p of the rank sum over several strata, each ranked by itself, as in van Elteren's test."""
    ranked = [(_doubled_ranks(np.concatenate([a, b])), len(a)) for a, b in strata]
    ranked = [(ranks - ranks.min(), n) for ranks, n in ranked if np.ptp(ranks)]
    found, sizes = sum(int(ranks[:n].sum()) for ranks, n in ranked), [len(ranks) for ranks, _ in ranked]
    if max(sizes, default=0) > _MOST_IN_A_STRATUM or sum(sizes) > _MOST_IN_STRATA:
        mean = sum(n * ranks.mean() for ranks, n in ranked)
        variance = sum(n * (len(ranks) - n) / len(ranks) * ranks.var(ddof=1) for ranks, n in ranked)
        return min(1.0, 2 * float(stats.norm.sf((abs(found - mean) - 1) / math.sqrt(variance))))
    chances: Array = np.ones(1)
    for ranks, n in ranked:
        ways, step = _rank_sums(tuple(np.unique(ranks, return_counts=True)[1].tolist()), n), np.gcd.reduce(ranks)
        spread = np.zeros(step * len(ways))
        spread[::step] = ways / ways.sum()
        chances = np.convolve(chances, spread)
    return _two_sided(chances, found)


def _scores(sizes: Array) -> Ints:
    """The ranks of ties of these sizes, shifted and scaled to the smallest whole numbers."""
    scores = 2 * np.cumsum(sizes) - sizes - sizes[0]
    return np.asarray(scores // np.gcd.reduce(scores))


@functools.lru_cache(maxsize=512)
def _rank_sums(sizes: tuple[int, ...], n: int) -> Floats:
    """In proportion to the ways in which `n` of the runs have each sum of scores."""
    scores = np.repeat(_scores(np.array(sizes)), sizes)
    share = n / len(scores)  # as a weight it keeps the counts within a float's range
    ways = np.zeros((n + 1, int(scores[-n:].sum()) + 1))
    ways[0, 0] = 1.0
    for score in scores.tolist():
        ways[1:, score:] += share * ways[:-1, : ways.shape[1] - score]
    return np.array(ways[n])


def sign_p(wins: int, losses: int) -> float:
    """The two-sided p of the sign test."""
    return min(1.0, 2 * float(stats.binom.cdf(min(wins, losses), wins + losses, 0.5)))


def signed_rank_p(differences: Floats) -> float:
    """The two-sided p of Wilcoxon's signed-rank test. Zeros are left out."""
    differences = differences[differences != 0]
    if np.isnan(differences).any():
        return math.nan
    if len(differences) > _MOST_SIGNED_RANKS:
        return float(stats.wilcoxon(differences).pvalue)
    ranks = _doubled_ranks(np.abs(differences))
    ways = np.zeros(int(ranks.sum()) + 1)
    ways[0] = 1.0
    for rank in ranks.tolist():
        ways[rank:] += ways[:-rank].copy()
    return _two_sided(ways, int(ranks[differences > 0].sum()))


def friedman_p(scores: Floats) -> float:
    """The p of Friedman's test. `scores` has a row a problem and a column an algorithm."""
    ranks = _doubled_ranks(scores)
    ranks = ranks[(ranks != ranks[:, :1]).any(axis=1)]
    if len(ranks) < 2:
        return 1.0
    if ranks.shape[1] == 2:
        return sign_p(*(ranks == 2).sum(axis=0).tolist())
    if ranks.size > _MOST_SHUFFLED_CELLS:
        return float(stats.friedmanchisquare(*ranks.T).pvalue)
    found = (ranks.sum(axis=0) ** 2).sum()
    if counted := _column_sums(ranks):
        sums, chances = counted
        return min(1.0, float(chances[(sums**2).sum(axis=1) >= found].sum()))

    def as_extreme(rng: np.random.Generator) -> Array:
        shuffled = rng.permuted(np.broadcast_to(ranks, (_BATCH, *ranks.shape)), axis=2)
        return np.asarray((shuffled.sum(axis=1) ** 2).sum(axis=1) >= found)

    return _sampled_p(as_extreme, 4)


def _column_sums(ranks: Ints) -> tuple[Ints, Floats] | None:
    """Each set of rank sums that shuffling the rows can give, and its chance; None if there are too many."""
    count = ranks.shape[1]
    sums: Array = ranks[:1]
    chances: Array = np.ones(1)
    for row in ranks[1:].tolist():
        if len(sums) * math.factorial(count) > _MOST_STATES:
            return None
        orders = np.array(list(itertools.permutations(row)))
        sums = np.sort((sums[:, None] + orders).reshape(-1, count), axis=1)
        keys = np.ravel_multi_index(tuple(sums.T), (int(sums.max()) + 1,) * count)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        sums, chances = sums[first], np.bincount(which, np.repeat(chances / len(orders), len(orders)))
    return sums, chances
