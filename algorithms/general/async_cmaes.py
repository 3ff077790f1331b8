"""CMA-ES that never waits for a value, and that ranks whole generations by a quadratic model while that model holds.

The model and its test follow Hansen's lq-CMA-ES (2019).
"""

import math
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from evobridge.algorithm import Algorithm, cma_population
from evobridge.algorithms.general.cmaes import CMAES, Strategy, has_stagnated
from evobridge.algorithms.general.quadratic import MOST_CONSTRAINED, MOST_TERMS, VAST, Quadratic, fewest_points
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.runs.known import Known

_SIGMA = 0.2
_AGREEMENT = 0.9  # Kendall's tau between the model and the latest values
_FRESH = 3 / 8  # of a population: the new values for each generation that the model ranks
_RETRACED = 400  # known values
_REACHES, _LEAST_REACH = (0.03, 10.0), 0.1  # standard deviations, within which a model of constraints is believed


@dataclass(frozen=True)
class AsyncCMAES(Algorithm):
    """CMA-ES with restarts and a quadratic model, which can propose a candidate at any time."""

    runs_on = "numbers, one objective"
    revision = 1
    waits_for_values = False

    def unfit(self, problem: Problem) -> str | None:
        return CMAES().unfit(problem) or (None if problem.space.count > 1 else "there is only one candidate")

    def is_sequential(self, problem: Problem) -> bool:
        return True

    def prepare(self, problem: Problem) -> None:
        if problem.criteria.constrained:
            import_module("scipy.optimize")

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        evaluator.starts.take(0)
        search = _resumed(evaluator, rng)
        while evaluator.remaining > 0:
            if count := evaluator.vacancies:
                if evaluator.submit(search.proposals(evaluator.calls.portion(count))):
                    continue
                if not len(evaluator.pending):
                    return "stalled"
            for _, row, scores in evaluator.collect():
                search.learn(Known(row[None], scores.values))
            if search.is_over:
                population = min(2 * search.population, max(search.population, evaluator.expected // 60))
                search = _Search(evaluator, population, search.latest.take(slice(0)), rng)
        return None


def _resumed(evaluator: Evaluator, rng: np.random.Generator) -> "_Search":
    """It retraces the latest evaluations, since a campaign may be opened anew for every few trials."""
    known, size = evaluator.known(), int(np.count_nonzero(evaluator.problem.space.levels != 1))
    population = max(cma_population(size), evaluator.calls.width)
    first = max(3 * population, len(known.rows) - _RETRACED)
    if not evaluator.spent:  # these came in no order
        known, first = known.take(evaluator.problem.criteria.judge(known.values).order()[::-1]), len(known.rows)
    search = _Search(evaluator, population, known.take(slice(first)), rng)
    for at in range(first, len(known.rows)):
        search.learn(known.take(slice(at, at + 1)))
        if search.is_over:
            search = _Search(evaluator, population, known.take(slice(at + 1)), rng)
    return search


class _Search:
    """One restart: round the last of the `known` candidates, or anywhere if there are none."""

    def __init__(self, evaluator: Evaluator, population: int, known: Known, rng: np.random.Generator) -> None:
        self._evaluator, self._space, self._criteria = evaluator, evaluator.problem.space, evaluator.problem.criteria
        self._free, self._rng, self.population = np.flatnonzero(self._space.levels != 1), rng, population
        size = len(self._free)
        self._memory = 2 * max(min((size + 1) * (size + 2) // 2, MOST_TERMS), population)
        self.latest = known.take(slice(-self._memory, None))
        mean, sigma = rng.uniform(0.1, 0.9, size), _SIGMA
        if len(known.rows):
            points = self._keys_of(known.rows[-3 * population :])
            mean = points[self._criteria.judge(known.values[-3 * population :]).order()[0]]
            sigma = float(np.median(np.linalg.norm(points[-population:] - mean, axis=1))) / math.sqrt(size)
        self._strategy = Strategy(mean, sigma if 1e-10 < sigma < _SIGMA else _SIGMA, population)
        self._model: Quadratic | None = None
        self._frame = self._strategy.frame()  # the model's
        self._aim: Floats | None = None  # its best place
        self._reach = 1.0
        self._sampled: dict[bytes, Floats] = {}  # before the bounds and steps, which would shrink the distribution
        self._unused, self._bests, self.is_over = 0, list[tuple[float, float]](), False

    def _keys_of(self, rows: Array) -> Floats:
        keys = self._space.to_keys(rows)
        assert keys is not None
        return keys[:, self._free]

    def _rows_of(self, points: Floats) -> Array:
        keys = np.full((len(points), self._space.key_count), 0.5)
        keys[:, self._free] = points.clip(0, 1)
        return self._space.rows_from_keys(keys)

    def _sample(self, count: int) -> Floats:
        return self._strategy.frame().placed(self._rng.standard_normal((count, len(self._free))))

    def proposals(self, count: int) -> Array:
        """Up to so many flat candidates that are new."""
        for tries in range(10):
            is_guided = self._model is not None and not tries
            points = self._generation(max(self.population, count)) if is_guided else self._sample(count * (1 + tries))
            rows = self._rows_of(points)
            if len(fresh := self._evaluator.unseen(rows)[:count]):
                self._sampled.update((rows[at].tobytes(), points[at]) for at in fresh)
                return rows[fresh]
        self.is_over, rows = True, self._space.sample_rows(100 + count, self._rng)
        return rows[self._evaluator.unseen(rows)[:count]]

    def _generation(self, count: int) -> Floats:
        """A sample with the model's lowest point in it, from the best on by the model."""
        assert self._model is not None
        points, frame = self._sample(count), self._frame
        if self._aim is not None:
            points[0] = self._aim
        return points[self._criteria.judge(self._model(frame.whitened(points.clip(0, 1)))).order()]

    def learn(self, news: Known) -> None:
        if self._criteria.constrained and self._model is not None:
            self._reach = np.clip(self._reach * (1.3 if self._foresaw(self._model, news) else 0.7), *_REACHES)
        self.latest, self._unused = Known.join(self.latest, news).take(slice(-self._memory, None)), self._unused + 1
        if self._unused % math.ceil(_FRESH * self.population) and self._unused < self.population:
            return
        self._frame = self._strategy.frame()
        self._model = self._trusted_model()
        if self._model is not None:
            self._aim = self._lowest(self._model)
            self._advance(self._generation(self.population))
        elif self._unused >= self.population:
            rows, values = self.latest.take(slice(-self.population, None))
            points = list(map(self._sampled.pop, map(np.ndarray.tobytes, rows), self._keys_of(rows)))
            self._advance(np.array(points)[self._criteria.judge(values).order()])

    def _foresaw(self, model: Quadratic, news: Known) -> bool:
        """Whether it missed each value by less than the latest ones differ."""
        judged = slice(self._criteria.judged)
        errors = np.abs(model(self._frame.whitened(self._keys_of(news.rows))) - news.values)[0, judged]
        past = self.latest.values[-2 * self.population :, judged]
        if not len(past := past[(np.abs(past) < VAST).all(axis=1)]):
            return False
        spread = np.median(np.abs(past - np.median(past, axis=0)), axis=0)
        return bool(np.all(errors <= spread + 1e-9 * np.abs(past).max(axis=0)))

    def _lowest(self, model: Quadratic) -> Floats | None:
        """The keys of the model's best place. Under constraints it is sought as far out as the model has held."""
        frame, criteria, size = self._frame, self._criteria, len(self._free)

        def placed(place: Floats | None) -> Floats | None:
            return None if place is None else frame.placed(place).clip(0, 1)

        def within(low: Floats, high: Floats) -> Floats | None:
            return placed(
                model.lowest_feasible(criteria, self._reach, frame.axes.T, low - frame.origin, high - frame.origin)
            )

        if not criteria.constrained:
            return placed(model.lowest(criteria.signs[0]))
        if self._reach < _LEAST_REACH or size > MOST_CONSTRAINED:
            return None
        keys, is_real = within(np.zeros(size), np.ones(size)), np.isinf(self._space.levels[self._free])
        if keys is None or is_real.all() or not is_real.any():
            return keys
        rounded = self._keys_of(self._rows_of(keys[None]))[0]  # the reals must make up for the rounding of the others
        return within(np.where(is_real, 0, rounded), np.where(is_real, 1, rounded))

    def _advance(self, best_first: Floats) -> None:
        self._strategy.adopt(best_first)
        self._strategy.update(self._strategy.boxed(np.arange(self.population), best_first))
        _, losses, violations = self._criteria.judge(self.latest.values[-5 * self.population :])
        self._bests.append(min(zip(violations[-self._unused :], losses[-self._unused :, 0], strict=True)))
        self._unused, window = 0, 10 + 30 * len(self._free) // self.population
        low, high = losses.min().item(), losses.max().item()
        is_hopeless = len(self._bests) > 5 and high - low <= 0.01 * (low - self._evaluator.best_loss)
        is_stuck = len(self._bests) % window == 0 and has_stagnated(self._bests, window)
        self.is_over |= self._strategy.has_converged or is_stuck or (is_hopeless and not violations.any())

    def _trusted_model(self) -> Quadratic | None:
        scores = self._criteria.judge(self.latest.values)
        values = np.where(np.arange(self._criteria.width) < self._criteria.judged, scores.values, 0.0)
        order = scores.order()
        if len(order := order[(np.abs(values[order]) < VAST).all(axis=1)]) < fewest_points(len(self._free)):
            return None
        points = self._frame.whitened(self._keys_of(self.latest.rows))
        model, last = Quadratic(points[order], values[order]), slice(-max(15, min(self.population, 50)), None)
        real, guessed = scores.take(last).order(), self._criteria.judge(model(points[last])).order()
        return model if _agreement(real.argsort(), guessed.argsort()) >= _AGREEMENT else None


def _agreement(a: Ints, b: Ints) -> float:
    """Kendall's tau, for ranks with no ties."""
    return float((np.sign(a[:, None] - a) * np.sign(b[:, None] - b)).sum() / (len(a) * (len(a) - 1)))
