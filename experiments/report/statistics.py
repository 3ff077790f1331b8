"""The statistics of a comparison. Everything here takes losses: lower is better, and infinity is allowed."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from evobridge.arrays import Array, Floats

ALPHA = 0.05

_RESAMPLES = 2_000
_LEAST_FOR_AN_INTERVAL = 5
_STAND_IN = 1e300  # for infinity, between which and itself interpolation gives NaN


class Pair(NamedTuple):
    """`effect` is Vargha and Delaney's A: the chance that a run of `first` beats one of `second`, a tie being half."""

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

    def turned(self) -> "Pair":
        return self._replace(first=self.second, second=self.first, effect=1 - self.effect)


class Ranking(NamedTuple):
    mean_ranks: dict[str, float]
    problems: int
    test: str
    p: float
    too_few: bool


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


def standings(losses: Floats, costs: Floats, solved: Array) -> Floats:
    """Ranks of runs: those that reached the optimum by what that cost, and after them the others by their loss."""
    ranks = np.empty(len(losses))
    ranks[solved] = stats.rankdata(costs[solved])
    ranks[~solved] = solved.sum() + stats.rankdata(losses[~solved])
    return ranks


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
    return next(n for n in itertools.count(2) if _best_case(n, n) * tests < ALPHA)


def _best_case(n: int, m: int) -> float:
    return mann_whitney(np.arange(float(n)), np.arange(float(n), n + m))[1]


def mann_whitney(a: Floats, b: Floats) -> tuple[float, float]:
    """Vargha and Delaney's A, and p.

    With ties scipy approximates, and for a few runs can give a p that no exact test could.
    """
    if np.all(a == a[0]) and np.all(b == a[0]):
        return 0.5, 1.0
    found = stats.mannwhitneyu(a, b, method="auto" if max(len(a), len(b)) <= 200 else "asymptotic")
    return 1 - float(found.statistic) / (len(a) * len(b)), max(float(found.pvalue), least_p(len(a), len(b)))


def paired_p(differences: Floats) -> float:
    """The two-sided p of Wilcoxon's signed-rank test, for runs that come in pairs."""
    return float(stats.wilcoxon(differences).pvalue) if np.count_nonzero(differences) > 1 else 1.0


def pairwise(samples: Mapping[str, Floats]) -> list[Pair]:
    """Two-sided Mann-Whitney tests of every pair, corrected together."""
    names = list(itertools.combinations(samples, 2))
    tested = [mann_whitney(samples[a], samples[b]) for a, b in names]
    sizes = [(len(samples[a]), len(samples[b])) for a, b in names]
    hopeless = {size: _best_case(*size) * len(names) >= ALPHA for size in set(sizes)}
    return [
        Pair(*pair, effect, p, adjusted, hopeless[size] and adjusted >= ALPHA)
        for pair, (effect, p), adjusted, size in zip(names, tested, holm([p for _, p in tested]), sizes, strict=True)
    ]


def effect_size(effect: float) -> str:
    """Vargha and Delaney's words for A."""
    lead = max(effect, 1 - effect)
    return "large" if lead >= 0.71 else "medium" if lead >= 0.64 else "small" if lead >= 0.56 else "negligible"


def friedman(names: Sequence[str], scores: Floats) -> Ranking:
    """`scores` has a row a problem and a column an algorithm. For two algorithms Friedman's test is the sign test."""
    ranks = stats.rankdata(scores, axis=1)
    problems, count = ranks.shape
    least = math.exp((1 - problems) * math.lgamma(count + 1))  # all problems in one order
    if np.all(ranks == ranks[:, :1]):
        p = 1.0
    elif count == 2:
        p = stats.binomtest(int((ranks[:, 0] == 1).sum()), int((ranks[:, 0] != 1.5).sum())).pvalue
    else:
        p = stats.friedmanchisquare(*ranks.T).pvalue
    too_few = max(least, stats.chi2.sf(problems * (count - 1), count - 1)) >= ALPHA
    means = dict(sorted(zip(names, ranks.mean(axis=0).tolist(), strict=True), key=lambda item: item[1]))
    return Ranking(means, problems, "sign test" if count == 2 else "Friedman test", max(float(p), least), bool(too_few))
