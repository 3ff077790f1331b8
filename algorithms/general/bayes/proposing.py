"""Where a model-based search looks next: in the whole space, or by turns in a small region round the best."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize

from evobridge.algorithms.general.bayes.acquisition import Acquisition
from evobridge.algorithms.general.bayes.process import Settings
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Scores
from evobridge.evaluator import Evaluator
from evobridge.fronts import non_dominated
from evobridge.runs.known import Known, first_places

MOST_POINTS = 120
"""In one model, which bounds the time of a proposal."""

_MOST_PENDING = 100
_CANDIDATES = 300
_STEP = 1e-5
_LOCAL = 0.25, 0.75  # the share of proposals that are local, at the start and at the end


@dataclass
class _Region:
    """A box of keys, with the models of the points in and near it."""

    settings: dict[str, Settings] = field(default_factory=dict)
    fitted_at: int = 0
    acquisition: Acquisition | None = None
    origin: Floats = field(default_factory=lambda: np.zeros(1))
    width: Floats = field(default_factory=lambda: np.ones(1))
    leaders: Floats = field(default_factory=lambda: np.zeros(1))

    def scaled(self, keys: Floats) -> Floats:
        return (keys - self.origin) / self.width


class Proposer:
    def __init__(self, evaluator: Evaluator, rng: np.random.Generator, first: int = 4) -> None:
        """The `first` candidates, or more if there are many variables, are spread out with no model."""
        space = evaluator.problem.space
        self._evaluator, self._rng, self._space = evaluator, rng, space
        self._free = space.levels != 1
        self._levels = space.levels[self._free]
        self._ordered = space.ordered[self._free] | (self._levels == 0)
        self._smooth = space.ordered[self._free] & (self._levels > 30)
        self._whole, self._local, self._owed = _Region(), _Region(), rng.random()
        known = evaluator.known()
        self._values, self._keys, self._rows = known.values, self._keys_of(known.rows), known.rows
        size = len(self._levels)
        self._first = max(first, min(size + 3, evaluator.expected // 3))
        self._design = np.empty((0, size))  # what is left of a Latin hypercube

    def _keys_of(self, rows: Array) -> Floats:
        keys = self._space.to_keys(rows)
        assert keys is not None
        return keys[:, self._free]

    def _rows_of(self, keys: Floats) -> Array:
        whole = np.full((len(keys), len(self._free)), 0.5)
        whole[:, self._free] = np.clip(keys, 0, 1)
        return self._space.rows_from_keys(whole)

    def learn(self, news: Known) -> None:
        self._rows, self._values = Known.join(Known(self._rows, self._values), news)
        self._keys = np.vstack([self._keys, self._keys_of(news.rows)])
        self._whole.acquisition = self._local.acquisition = None

    @np.errstate(all="ignore")
    def propose(self, count: int) -> Array:
        """One flat candidate, as a row; or none, if it finds nothing new. `count` are wanted in all."""
        evaluator, (early, late) = self._evaluator, _LOCAL
        is_early = len(self._keys) + len(evaluator.pending) < self._first
        if is_early or not self._free.any() or np.isfinite(self._values).any(axis=1).sum() < 3:
            return self._spread_out(count)
        self._owed += early + (late - early) * len(self._keys) / (len(self._keys) + evaluator.expected)
        is_local = self._owed >= 1 and self._smooth.any() and len(self._keys) > self._neighbourhood
        is_local &= not evaluator.problem.calling.noisy and not evaluator.problem.criteria.several
        self._owed %= 1
        region = self._local if is_local else self._whole
        if region.acquisition is None:
            self._model(region)
        rows = self._most_promising(region)
        for each in (self._whole, self._local) if len(rows) else ():
            if each.acquisition is not None:
                each.acquisition.believe(each.scaled(self._keys_of(rows))[0])
        return rows

    @np.errstate(all="ignore")
    def expected_best(self) -> Array:
        """The known candidates, by what the model makes of them with the luck of their own draws taken out."""
        if not self._free.any() or np.isfinite(self._values[:, 0]).sum() < 3:
            return self._rows[:0]
        self._model(region := self._whole)
        assert region.acquisition is not None
        firsts = np.array(list(first_places(self._rows).values()))
        return np.take(self._rows, firsts[region.acquisition.by_expectation(self._keys[firsts])], axis=0)

    def _spread_out(self, count: int) -> Array:
        if not len(self._design):
            count, size = max(count, self._first - len(self._keys)), len(self._levels)
            self._design = (self._rng.random((count, size)).argsort(axis=0) + self._rng.random((count, size))) / count
        rows, self._design = self._rows_of(self._design[:1]), self._design[1:]
        rows = rows if len(self._evaluator.unseen(rows)) else self._space.sample_rows(_CANDIDATES, self._rng)
        return rows[self._evaluator.unseen(rows)[:1]]

    @property
    def _neighbourhood(self) -> int:
        return min(10 + 3 * len(self._levels), MOST_POINTS // 2)

    def _leaders(self, scores: Scores) -> Ints:
        if scores.losses.shape[1] > 1 and len(fit := scores.may_join_a_front()):
            return self._rng.permutation(fit[non_dominated(scores.losses[fit])])
        return scores.order()[:4]

    def _model(self, region: _Region) -> None:
        evaluator, keys = self._evaluator, self._keys
        scores = evaluator.problem.criteria.judge(self._values)
        leaders, which = self._leaders(scores), np.arange(len(keys))
        gaps = np.where(self._ordered, keys - keys[leaders[0]], keys != keys[leaders[0]])
        if region is self._local:
            which = np.argsort((gaps**2).sum(axis=1), kind="stable")[: self._neighbourhood]
            reach = np.abs(gaps[which]).max(axis=0)
            reach = np.maximum(
                reach, np.maximum(0.1 * reach.max(), np.where(self._levels, 1.5 / (self._levels + 1e-9), 0))
            )
            reach = np.maximum(reach, 1e-12)
            region.origin = np.where(self._ordered, keys[leaders[0]] - reach, 0.0)
            region.width, leaders = np.where(self._ordered, 2 * reach, 1.0), leaders[:1]
        elif len(keys) > MOST_POINTS:  # the best, their neighbours, the latest, and a sample of the others
            third, latest = MOST_POINTS // 4, which[::-1]
            near = np.argsort((gaps**2).sum(axis=1), kind="stable")
            wanted = [
                leaders[:third],
                scores.order()[:third],
                near[:third],
                latest[: third // 2],
                self._rng.permutation(which),
            ]
            which = np.array(list(dict.fromkeys(np.concatenate(wanted).tolist()))[:MOST_POINTS])
        refit = len(keys) - region.fitted_at >= 1 + min(len(keys) // 20, 8)
        region.fitted_at, region.leaders = len(keys) if refit else region.fitted_at, keys[leaders[:20]]
        problem, points = evaluator.problem, region.scaled(keys[which])
        given = scores.take(which), region.settings, problem.calling.noisy, refit, self._rng
        region.acquisition = Acquisition(problem.criteria, points, self._ordered, *given)
        for point in region.scaled(self._keys_of(evaluator.pending[-_MOST_PENDING:])):
            region.acquisition.believe(point)

    def _most_promising(self, region: _Region) -> Array:
        """Random candidates, far and near; more round the best of those; and then a climb."""
        rng, acquisition, size = self._rng, region.acquisition, len(self._levels)
        assert acquisition is not None
        low, high = np.maximum(region.origin, 0.0), np.minimum(region.origin + region.width, 1.0)

        def near(centres: Floats, count: int) -> Floats:
            centres = centres[rng.integers(len(centres), size=count)]
            changed = rng.random((count, size)) < np.where(rng.random((count, 1)) < 0.5, 1.0, 2 / size)
            steps = rng.normal(size=(count, size)) * region.width * 10 ** rng.uniform(-2.7, -0.5, (count, 1))
            steps *= np.where(self._smooth, 1, 3)
            redrawn = np.where(rng.random((count, size)) < 1 / size, rng.random((count, size)), centres)
            return np.clip(np.where(self._ordered, centres + steps * changed, redrawn), low, high)

        def ranked(rows: Array) -> tuple[Array, Floats]:
            keys = self._keys_of(rows)
            order = np.argsort(-acquisition(region.scaled(keys)), kind="stable")
            return rows[order], keys[order]

        keys = [low + rng.random((_CANDIDATES // 2, size)) * (high - low), near(region.leaders, _CANDIDATES // 2)]
        rows = self._rows_of(np.vstack(keys))
        if not self._smooth.all():  # the space knows best what a small step is
            parents = self._rows_of(region.leaders[rng.integers(len(region.leaders), size=_CANDIDATES // 3)])
            self._space.vary(parents, 0.3, 1.0, rng.random)
            rows = np.concatenate([rows, parents])
        rows, best = ranked(self._fresh(rows))
        if not len(rows):
            return rows
        rows, best = ranked(self._fresh(np.concatenate([rows[:3], self._rows_of(near(best[:3], _CANDIDATES // 3))])))
        if self._smooth.any() and len(rows):
            climbed = self._rows_of(self._climbed(region, best[0], low, high)[None])
            rows = ranked(self._fresh(np.concatenate([climbed, rows[:1]])))[0]
        return rows[:1]

    def _fresh(self, rows: Array) -> Array:
        return rows[self._evaluator.unseen(rows)]

    def _climbed(self, region: _Region, keys: Floats, low: Floats, high: Floats) -> Floats:
        acquisition, smooth, start = region.acquisition, self._smooth, region.scaled(keys)
        assert acquisition is not None
        steps = _STEP * np.eye(len(keys))[smooth]
        steps = np.vstack([0 * keys, steps, -steps])

        def falling(free: Floats) -> tuple[float, Floats]:
            start[smooth] = free / 30
            heights = acquisition(start + steps)
            return -heights[0], (heights[1 + len(free) :] - heights[1 : 1 + len(free)]) / (60 * _STEP)

        ends = 30 * np.array([region.scaled(low + 0 * keys), region.scaled(high + 0 * keys)])[:, smooth].T
        options = {"maxiter": 15, "maxfun": 20, "ftol": 1e-4}
        found = minimize(falling, 30 * start[smooth], (), "L-BFGS-B", True, bounds=ends, options=options).x
        start[smooth] = found / 30 if math.isfinite(found.sum()) else region.scaled(keys)[smooth]
        return region.origin + start * region.width
