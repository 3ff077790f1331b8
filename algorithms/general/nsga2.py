"""NSGA-II, of Deb, Pratap, Agarwal and Meyarivan (2002), as kernels that work on a whole generation."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, needs_objectives, too_large, warm_up
from evobridge.algorithms.general.equalities import allowed, first_slack
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.compiling import kernel
from evobridge.kernels.standings import sort_by
from evobridge.kernels.streams import below, fill_units, new_stream, unit
from evobridge.spaces import Integer, Real, Variables

_MUTATION_SPREAD = 20.0
_REDRAWN = 0.15


@dataclass(frozen=True)
class NSGA2(Algorithm):
    """NSGA-II, compiled. Reals get SBX and polynomial mutation, and other spaces their own operators."""

    runs_on = "several objectives"
    revision = 2
    _narrow = False

    population: int | None = None
    """By default 100, or fewer if the budget is short."""
    crossover: float = 0.9

    def __post_init__(self) -> None:
        require_whole("population", 2 if self.population is None else self.population, 2, limits.POPULATION)
        require_number("crossover", self.crossover, 0, 1)

    def unfit(self, problem: Problem) -> str | None:
        return needs_objectives(problem, several=True) or too_large(problem, 2 * (self.population or 100))

    def prepare(self, problem: Problem) -> None:
        rows, stream = problem.space.sample_rows(2, np.random.default_rng(0)), np.zeros(1, np.uint64)
        _tournaments(rows, ranked(np.zeros((2, 2)), np.zeros(2)), stream)
        if (box := problem.space.native_box) is not None:
            _vary_reals(rows, box, 0.0, stream, self._narrow)
        else:
            warm_up(problem.space)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(8, 400, log=True), crossover=Real(0, 1))

    def _ranker(self, objectives: int, count: int) -> Callable[[Floats, Floats], Ints]:
        return ranked

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space, stream = evaluator.problem.space, new_stream(rng)
        count = self.population or min(100, max(8, 2 * int(math.sqrt(evaluator.expected) / 2)))
        box = space.native_box
        # Parents and children share these arrays. Children take the places of those that did not survive.
        rows = evaluator.starts.into(space.sample_rows(count, rng))
        _, losses, violations = evaluator.score(rows)
        rank, slack = self._ranker(losses.shape[1], count), first_slack(evaluator, violations)
        ranking = np.concatenate([rank(losses, violations), np.arange(count, 2 * count)])
        rows, losses, violations = (np.concatenate([each, each]) for each in (rows, losses, violations))
        while True:
            children = _tournaments(rows, ranking[:count], stream)
            if box is None:
                space.vary(children, self.crossover, 1.0, rng.random)
            else:
                _vary_reals(children, box, float(self.crossover), stream, self._narrow)
            free, scores = ranking[count:], evaluator.score(children)
            rows[free], losses[free], violations[free] = children, scores.losses, scores.violations
            ranking = rank(
                losses, np.maximum(violations - allowed(slack, evaluator.progress), 0) if slack else violations
            )


@kernel
def ranked(losses: Floats, violations: Floats) -> Ints:
    """The rows by non-dominated rank, and within a rank by crowding distance."""
    count, objectives = losses.shape
    orders, keys = np.empty((objectives + 1, count), np.int64), np.empty(count)
    order, spare = orders[objectives], np.empty(count, np.int64)
    for row in range(count):
        order[row] = row
    for objective in range(objectives - 1, -1, -1):  # the sorts are stable, so the last is lexicographic
        for row in range(count):
            keys[row] = losses[row, objective]
        sort_by(order, keys, spare)
        for at in range(count):
            orders[objective, at] = order[at]
    sort_by(order, violations, spare)
    ranks = _ranks(losses, violations, order)
    crowding = _crowding(losses, ranks, orders)
    for row in range(count):
        keys[row] = ranks[row] + 0.5 / (1 + crowding[row])
    sort_by(order, keys, spare)
    return order


@kernel
def _ranks(losses: Floats, violations: Floats, order: Ints) -> Ints:
    """Zhang's efficient non-dominated sort: in this order, a row joins the first front that does not dominate it.

    The infeasible follow, by violation. A repeated point counts as dominated, so that copies cannot fill a population.
    """
    count, objectives = losses.shape
    ranks, last, before, fronts = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64), 0
    for row in order:
        low, high = fronts if violations[row] > 0 else 0, fronts
        while low < high:
            middle = (low + high) // 2
            other, dominated = last[middle], False
            while other >= 0 and not dominated:
                dominated = True
                for objective in range(1, objectives):
                    dominated &= losses[other, objective] <= losses[row, objective]
                other = before[other] if objectives > 2 else -1  # in two, a front's latest is its best in the second
            low, high = (middle + 1, high) if dominated else (low, middle)
        ranks[row], before[row], last[low] = low, last[low] if low < fronts else -1, row
        fronts = max(fronts, low + 1)
    return ranks


@kernel
def _crowding(losses: Floats, ranks: Ints, orders: Ints) -> Floats:
    """For each row, the sides of the box between its neighbours in its front, as shares of the front's extent."""
    count = len(ranks)
    crowding, least, most = np.zeros(count), np.empty(count), np.empty(count)
    latest, below_it = np.empty(count, np.int64), np.empty(count, np.int64)
    for objective in range(losses.shape[1]):
        for front in range(count):
            latest[front] = -1
        for at in range(count):
            row = orders[objective, at]
            front = ranks[row]
            below_it[row], latest[front], most[front] = latest[front], row, losses[row, objective]
            if below_it[row] < 0:
                least[front], crowding[row] = losses[row, objective], math.inf
        for row in range(count):
            front, middle = ranks[row], below_it[row]
            extent = most[front] - least[front]
            if middle >= 0 and below_it[middle] >= 0 and 0 < extent < math.inf:
                crowding[middle] += (losses[row, objective] - losses[below_it[middle], objective]) / extent
            if row == latest[front]:
                crowding[row] = math.inf
    return crowding


@kernel
def _tournaments(rows: Array, ranking: Ints, stream: Array) -> Array:
    """Copies of parents, each the better of two."""
    parents = np.empty((len(ranking), rows.shape[1]), rows.dtype)
    for parent in parents:
        winner = rows[ranking[min(below(stream, len(ranking)), below(stream, len(ranking)))]]
        for i in range(len(parent)):
            parent[i] = winner[i]
    return parents


@kernel(error_model="numpy")
def _vary_reals(rows: Floats, box: Floats, crossover: float, stream: Array, narrow: bool = False) -> None:
    """Simulated binary crossover of spread 15 on half of the genes, and polynomial mutation.

    If `narrow`, the spread is 31, and some mutations draw a gene afresh, or a lost piece of a front would stay lost.
    """
    count, size = rows.shape
    low, high, draws = box[0], box[1], np.empty(size)
    for pair in range(count // 2):
        if unit(stream) < crossover:
            a, b = rows[2 * pair], rows[2 * pair + 1]
            fill_units(draws, stream)
            for i in range(size):  # one draw says whether to cross, which child gets which side, and how far
                quarter = np.floor(4 * draws[i])
                u = 4 * draws[i] - quarter
                spread = math.sqrt(math.sqrt(math.sqrt(math.sqrt(2 * u if u < 0.5 else 0.5 / (1 - u)))))
                spread = math.sqrt(spread) if narrow else spread
                middle, half = a[i] / 2 + b[i] / 2, (a[i] - b[i]) / 2 * (spread if quarter == 0 else -spread)
                a[i] = min(max(middle + half, low[i]), high[i]) if quarter < 2 else a[i]
                b[i] = min(max(middle - half, low[i]), high[i]) if quarter < 2 else b[i]
    scale = 1 / math.log1p(-min(1 / size, 0.5))
    at = int(math.log(1 - unit(stream)) * scale)
    while at < count * size:
        row, i, u = at // size, at % size, 2 * unit(stream)
        step = (1 - min(u, 2 - u) ** (1 / (1 + _MUTATION_SPREAD))) * (high[i] - low[i])
        rows[row, i] = min(max(rows[row, i] + (step if u > 1 else -step), low[i]), high[i])
        if narrow and unit(stream) < _REDRAWN:
            rows[row, i] = low[i] + unit(stream) * (high[i] - low[i])
        at += 1 + int(math.log(1 - unit(stream)) * scale)
