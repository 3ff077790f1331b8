"""The statistics of a comparison. Everything here takes losses: lower is better, and infinity is allowed."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from evobridge.arrays import Array, Floats
from evobridge.experiments.report.exact_tests import friedman_p, rank_sum_p, sign_p, signed_rank_p, stratified_p

ALPHA = 0.05

_RESAMPLES = 2_000
_LEAST_FOR_AN_INTERVAL = 5
_STAND_IN = 1e300  # for infinity, between which and itself interpolation gives NaN


class Pair(NamedTuple):
    """`effect` is Vargha and Delaney's A: the chance that a run of `first` beats one of `second`, a tie being half.

    Across problems, it is the share of them on which `first` is better.
    """

    first: str
    second: str
    effect: float
    p: float
    holm_p: float
    too_few: bool
    """Even with no overlap at all, this many runs could not pass the test."""

    @property
    def significant(self) -> bool:
        return self.holm_p < ALPHA

    @property
    def won(self) -> bool:
        return self.significant and self.effect > 0.5

    @property
    def lost(self) -> bool:
        return self.significant and self.effect < 0.5

    def turned(self) -> "Pair":
        return self._replace(first=self.second, second=self.first, effect=1 - self.effect)


class Ranking(NamedTuple):
    """Algorithms across problems, the best first. `p` is of the test that they differ at all."""

    mean_ranks: dict[str, float]
    problems: int
    test: str
    p: float
    pairs: dict[tuple[str, str], Pair]

    def cliques(self) -> list[tuple[int, int]]:
        """The first and last place of each longest stretch of the ranking in which no two differ significantly."""
        names, found, last = list(self.mean_ranks), list[tuple[int, int]](), 0
        for first in range(len(names)):
            last = max(first, last)
            while last + 1 < len(names) and not any(
                self.pairs[name, names[last + 1]].significant for name in names[first : last + 1]
            ):
                last += 1
            if last > first and (not found or last > found[-1][1]):
                found.append((first, last))
        return found


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Along the first axis."""
    return _restored(np.quantile(np.clip(values, -_STAND_IN, _STAND_IN), shares, axis=0))


def _restored(values: Floats) -> Floats:
    return np.where(np.abs(values) > _STAND_IN * 1e-8, np.copysign(math.inf, values), values)


def median_interval(values: Floats) -> tuple[float, float]:
    """A 95 % percentile bootstrap interval of the median. NaN for too few values to resample."""
    if len(values) < _LEAST_FOR_AN_INTERVAL:
        return math.nan, math.nan
    if np.all(values == values[0]):
        return float(values[0]), float(values[0])
    with np.errstate(all="ignore"):  # scipy also works out a standard error, which overflows
        found = stats.bootstrap(
            (np.clip(values, -_STAND_IN, _STAND_IN),),
            np.median,
            n_resamples=_RESAMPLES,
            batch=max(1, 1_000_000 // len(values)),
            method="percentile",
            random_state=np.random.default_rng(0),
        )
    low, high = _restored(np.array(found.confidence_interval)).tolist()
    return low, high


def expected_cost(costs: Floats, succeeded: Array) -> float:
    """What all runs spent, for each one that succeeded: the expected running time, if the costs are evaluations."""
    return float(costs.sum() / succeeded.sum()) if succeeded.any() else math.inf


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which scipy lacks."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(stepped, 1.0)
    return list(adjusted.tolist())


def least_p(*sizes: int) -> float:
    """The least p that a two-sided rank test can give for groups of these sizes: that of no overlap at all."""
    orders = math.lgamma(sum(sizes) + 1) - sum(math.lgamma(size + 1) for size in sizes)
    return min(1.0, 2 * math.exp(-orders) * (1 + 1e-12))


def runs_needed(tests: int) -> int:
    """The fewest runs each with which one of this many pairwise tests can pass Holm's correction."""
    return next(n for n in itertools.count(2) if least_p(n, n) * tests < ALPHA)


def problems_needed(tests: int) -> int:
    """The fewest problems with which one of this many sign tests can pass Holm's correction."""
    return next(n for n in itertools.count(2) if sign_p(n, 0) * tests < ALPHA)


def mann_whitney(a: Floats, b: Floats) -> tuple[float, float]:
    """Vargha and Delaney's A, and the two-sided p."""
    return _effect(a, b), max(rank_sum_p(a, b), least_p(len(a), len(b)))


def _effect(a: Floats, b: Floats) -> float:
    ordered = np.sort(b)
    lost = (np.searchsorted(ordered, a, "left") + np.searchsorted(ordered, a, "right")).sum() / 2
    return 1 - float(lost) / (len(a) * len(b))


def paired_p(differences: Floats) -> float:
    """The two-sided p of Wilcoxon's signed-rank test, for runs that come in pairs."""
    return signed_rank_p(np.asarray(differences, float))


def pairwise(samples: Mapping[str, Floats]) -> list[Pair]:
    """Two-sided Mann-Whitney tests of every pair, corrected together."""
    return _corrected(
        [
            (a, b, *mann_whitney(samples[a], samples[b]), least_p(len(samples[a]), len(samples[b])))
            for a, b in itertools.combinations(samples, 2)
        ]
    )


def pairwise_pooled(instances: Sequence[Mapping[str, Floats]], names: Sequence[str]) -> list[Pair]:
    """`pairwise` over several instances at once. A run is compared only with runs on its own instance."""
    tests = []
    for a, b in itertools.combinations(names, 2):
        strata = [(each[a], each[b]) for each in instances]
        effect = np.average([_effect(*each) for each in strata], weights=[len(x) * len(y) for x, y in strata])
        least = min(1.0, 2 * math.prod(least_p(len(x), len(y)) / 2 for x, y in strata))
        tests.append((a, b, float(effect), max(stratified_p(strata), least), least))
    return _corrected(tests)


def _corrected(tests: Sequence[tuple[str, str, float, float, float]]) -> list[Pair]:
    """Each test is its two names, its effect, its p, and the least p that so much data could give."""
    return [
        Pair(a, b, effect, p, adjusted, least * len(tests) >= ALPHA and adjusted >= ALPHA)
        for (a, b, effect, p, least), adjusted in zip(tests, holm([test[3] for test in tests]), strict=True)
    ]


def both_ways(pairs: Iterable[Pair]) -> dict[tuple[str, str], Pair]:
    return {(each.first, each.second): each for pair in pairs for each in (pair, pair.turned())}


def effect_size(effect: float) -> str:
    """Vargha and Delaney's words for A."""
    lead = max(effect, 1 - effect)
    return "large" if lead >= 0.71 else "medium" if lead >= 0.64 else "small" if lead >= 0.56 else "negligible"


def friedman(names: Sequence[str], scores: Floats) -> Ranking:
    """`scores` has a row a problem and a column an algorithm.

    Pairs get sign tests, as a test on mean ranks would depend on which other algorithms took part.
    """
    ranks = stats.rankdata(scores, axis=1)
    problems, least, tests = len(ranks), sign_p(len(ranks), 0), []
    for (a, first), (b, second) in itertools.combinations(zip(names, ranks.T, strict=True), 2):
        wins, losses = int((first < second).sum()), int((first > second).sum())
        tests.append((a, b, 0.5 + (wins - losses) / (2 * problems), sign_p(wins, losses), least))
    means = dict(sorted(zip(names, ranks.mean(axis=0).tolist(), strict=True), key=lambda item: item[1]))
    test = "sign test" if len(names) == 2 else "Friedman test"
    return Ranking(means, problems, test, friedman_p(ranks), both_ways(_corrected(tests)))
