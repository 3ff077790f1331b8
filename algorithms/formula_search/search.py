"""One search: its populations, one after another, and the choice among the best of each size."""

import math

import numpy as np

from evobridge.algorithms.formula_search.breeding import Stock
from evobridge.algorithms.formula_search.finishing import Finisher
from evobridge.algorithms.formula_search.fitting import bench_for, fit_constants
from evobridge.algorithms.formula_search.population import SIZES_A_NICHE, UNDEFINED, Probes, Shelf, empty_shelf, evolve
from evobridge.arrays import Floats
from evobridge.kernels.streams import new_stream
from evobridge.problems.regression import Regression
from evobridge.problems.regression.scoring import EXACT, charged_errors, sample_of
from evobridge.problems.regression.simplifying import simplified
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.interpreter import BLOCK
from evobridge.spaces.trees import node_rows, padded

_LINE = 4  # the nodes that a scale and an offset add
_CHOOSING_ROWS = 10_000
_PROBES, _LAST_PROBES = 2 * BLOCK, 64 * BLOCK
_PATIENCE = 20_000
_PROGRESS = 0.97
_ENOUGH = 60_000  # children with no shorter formula, once one is exact
_PLANS = (math.inf, False), (27, False), (math.inf, True)
"""By turns, a population's most nodes, and whether it begins from the champions. Small ones find the plain laws."""
_NOISELESS, _PRESSURE = 2e-3, 6
"""Under that error, parents pay so many times the charge for a node. Else long approximations crowd out a law."""
_UNSEEN_WEIGHT = 0.5


class Search:
    """`chosen` is the flat formula that it would answer with now, and `value` the problem's value for that."""

    def __init__(
        self, problem: Regression, members: int, steps: int, rows: int, choosing: float, rng: np.random.Generator
    ) -> None:
        self.problem, self.members, self.steps, self.stream = problem, members, steps, new_stream(rng)
        space, (x, y) = problem.space, (problem.table.x, problem.table.y)
        order = rng.permutation(problem.training)
        fitted = order[: max(1, min(rows, round((1 - choosing) * len(order))))]
        unseen = order[len(fitted) :][:_CHOOSING_ROWS] if len(fitted) < len(order) else fitted
        self.sample, self.unseen = (sample_of(x[each], y[each], problem.variance) for each in (fitted, unseen))
        known, margin = x[order[:_CHOOSING_ROWS]], np.ptp(y[order]) / 2
        self.probes = Probes(_near(known, _PROBES, rng), float(y[order].min() - margin), float(y[order].max() + margin))
        self.last_probes = _near(known, _LAST_PROBES, rng)
        codes = [n.STOCK[name].code for name in space.operators]
        functions = np.array([code for code in codes if code > n.DIVIDE and code != n.NEGATE], np.int64)
        self.stock = Stock(functions, n.DIVIDE in codes, self.sample.table)
        # On few rows, a long formula would have constants enough to pass through them all.
        self.most = most = min(space.max_nodes - _LINE, max(5, 3 * len(fitted) // 2))
        self.bench, self.child = bench_for(most, max(len(fitted), BLOCK)), np.zeros((most + 2, n.WIDTH))
        self.pool, self.champions = empty_shelf(-(-most // SIZES_A_NICHE) * members, most), empty_shelf(most, most)
        self.finisher = Finisher(problem)
        self.shown: dict[int, tuple[float, Floats]] = {}
        """For each champion's place, the error that it had when it was last written out, and that flat formula."""
        self.children = self.began = self.progressed = self.chosen_at = self.restarts = 0
        self.least = self.standing = math.inf
        self._choose(np.array([[n.CONSTANT, 0, self.sample.mean]]), math.inf)

    @property
    def is_done(self) -> bool:
        is_exact = self.value < 10 * EXACT * math.exp(self.problem.charge * self.most)
        return is_exact and self.children - self.chosen_at >= _ENOUGH

    def admit(self, rows: Floats) -> None:
        """Begin from known flat formulas."""
        for row in rows:
            nodes, shelf = node_rows(self.problem.space, row).astype(float), self.champions
            if (size := len(nodes)) <= self.most:
                fit = fit_constants(nodes, self.sample, self.bench, self.steps, math.inf, True)
                if fit.error < shelf.errors[size - 1]:
                    shelf.nodes[size - 1, :size], shelf.sizes[size - 1] = nodes, size
                    shelf.errors[size - 1], shelf.lines[size - 1] = fit.error, (fit.scale, fit.offset)
        self._seed_with_champions()

    def _seed_with_champions(self) -> None:
        for place in self._front():
            for own, champions in zip(self.pool, self.champions, strict=True):
                own[place // SIZES_A_NICHE * self.members + place % SIZES_A_NICHE % self.members] = champions[place]

    def advance(self, count: int) -> None:
        most, charge = int(min(self.most, _PLANS[self.restarts % len(_PLANS)][0])), self.problem.charge
        pool = Shelf._make(each[: -(-most // SIZES_A_NICHE) * self.members] for each in self.pool)
        pressure = _PRESSURE if self.standing < _NOISELESS else 1
        tools = self.sample, self.probes, self.stock, self.bench, self.child
        evolve(count, pool, self.champions, *tools, most, self.members, self.steps, pressure * charge, self.stream)
        self.children += count
        self._review()
        if (least := np.min(pool.errors * np.exp(charge * pool.sizes))) < _PROGRESS * self.least:
            self.least, self.progressed = least, self.children
        elif self.children - self.progressed > max(_PATIENCE, (self.progressed - self.began) // 2):
            self._restart()

    def _restart(self) -> None:
        """Afresh, which finds other families of formulas; and by turns from the champions, which mixes them."""
        self.pool.sizes[:], self.pool.errors[:] = 0, math.inf
        self.least, self.began, self.progressed = math.inf, self.children, self.children
        self.restarts += 1
        if _PLANS[self.restarts % len(_PLANS)][1]:
            self._seed_with_champions()

    def _front(self) -> list[int]:
        """The champions that beat all smaller ones."""
        errors = self.champions.errors
        return np.flatnonzero(errors < 0.9999 * np.minimum.accumulate(np.append(np.inf, errors[:-1]))).tolist()

    def _review(self) -> None:
        """Try each new champion on the rows that it was not fitted to."""
        shelf, problem, rivals = self.champions, self.problem, []
        for place in self._front():
            if self.shown.get(place, (None,))[0] != (error := shelf.errors[place]):
                scale, offset = shelf.lines[place]
                line = [(n.ADD, 2, 0), (n.MULTIPLY, 2, 0), (n.CONSTANT, 0, scale)]
                nodes = np.vstack([line, shelf.nodes[place, : place + 1], (n.CONSTANT, 0, offset)])
                nodes = simplified(nodes, problem.space.operators)
                self.shown[place] = error, padded(problem.space, nodes)
                unseen = charged_errors(nodes.reshape(1, -1), *self.unseen, 0.0)[0]
                blend = error + _UNSEEN_WEIGHT * (unseen - error)  # so few rows alone would choose by luck
                rivals.append((blend * math.exp(problem.charge * len(nodes)), place, nodes))
        for standing, _, nodes in sorted(rivals):
            if standing < self.standing:
                self._choose(nodes, standing)

    def _choose(self, nodes: Floats, standing: float) -> None:
        flat = padded(self.problem.space, self.finisher.finished(nodes))
        value = float(charged_errors(flat[None], *self.problem.data)[0])
        if charged_errors(flat[None], self.last_probes, 0.0, 0.0)[0] == math.inf:
            standing = max(standing, standing**UNDEFINED)
        if value < math.inf and standing <= self.standing:  # it has seen only a part of a large table
            self.chosen, self.value, self.standing, self.chosen_at = flat, value, standing, self.children

    def finalists(self) -> list[Floats]:
        return [self.shown[place][1] for place in self._front()]


def _near(x: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Points where new rows may well lie, as a Sample's table. An input keeps its sign; one of two values, a row's."""
    low, high = x.min(axis=0), x.max(axis=0)
    one, other = rng.choice(x, (2, count))
    points = one + rng.uniform(-0.3, 1.3, (count, 1)) * (other - one) + 0.1 * x.std(axis=0) * rng.normal(size=one.shape)
    margin = 0.02 * (high - low)
    bounds = (
        np.fmax(low - margin, np.where(low >= 0, low / 2, -np.inf)),
        np.fmin(high + margin, np.where(high <= 0, high / 2, np.inf)),
    )
    points = np.where(((x == low) | (x == high)).all(axis=0), one, np.clip(points, *bounds))
    return sample_of(points, np.zeros(count), 1.0).table
