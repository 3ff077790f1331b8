"""CMA-ES with negative weights and restarts, by the formulas of Hansen's tutorial (2016).

The `cma` package spends about ten times as long on each evaluation, which the default cannot afford.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, cma_population, needs_objectives
from evobridge.arrays import Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import ranking
from evobridge.spaces import Integer, Real, Variables

MOST_VARIABLES = 200


@dataclass(frozen=True)
class CMAES(Algorithm):
    """CMA-ES. The population doubles at each restart. `sigma` is the first step, as a share of the bounds."""

    runs_on = "numbers, one objective"
    revision = 1

    population: int | None = None
    sigma: float = 0.2
    restarts: int | None = None

    def __post_init__(self) -> None:
        require_whole("population", 4 if self.population is None else self.population, 4, limits.POPULATION)
        require_number("sigma", self.sigma, 0, 1, above=True)
        require_whole("restarts", self.restarts or 0)

    def unfit(self, problem: Problem) -> str | None:
        if not problem.space.is_numeric or problem.space.key_count > MOST_VARIABLES:
            return f"it works on reals and other numbers, at most {MOST_VARIABLES}, and the space is {problem.space}"
        return needs_objectives(problem, several=False)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(4, 400, log=True), sigma=Real(0.02, 0.5, log=True))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space, done = evaluator.problem.space, 0
        free = np.flatnonzero(space.levels != 1) if space.count > 1 else np.arange(1)
        population, known = self.population or cma_population(len(free)), space.to_keys(evaluator.starts.take(1))
        assert known is not None
        while self.restarts is None or done <= self.restarts:
            mean = known[0, free] if len(known) and not done else rng.uniform(0.1, 0.9, len(free))
            self._descend(evaluator, Strategy(mean, self.sigma, population), free, rng)
            population, done = max(population, min(2 * population, evaluator.expected // 60, 4_096)), done + 1
        return "converged"

    def _descend(self, evaluator: Evaluator, strategy: "Strategy", free: Ints, rng: np.random.Generator) -> None:
        space, bests = evaluator.problem.space, list[tuple[float, float]]()
        keys, cells = np.full((strategy.population, space.key_count), 0.5), 1 / space.levels[free]
        window = 10 + 30 * len(free) // strategy.population
        while True:
            points = strategy.sample(rng)
            if cells.any():  # or a whole number would freeze once the steps are shorter than 1
                points = points + (rng.random(points.shape) < 0.2 / len(free)) * cells * rng.choice(
                    [-1, 1], points.shape
                )
            keys[:, free] = np.clip(points, 0.0, 1.0)
            _, losses, violations = evaluator.score(space.rows_from_keys(keys))
            order = ranking(losses[:, 0], violations)
            bests.append((violations.item(order[0]), losses.item(order[0])))
            is_flat = losses[order[0], 0] == losses[order[-1], 0] and violations[order[0]] == violations[order[-1]]
            strategy.update(strategy.boxed(order, points))
            if not violations.any() and _is_hopeless(bests[-5:], float(losses.max()), evaluator.best_loss):
                return
            if strategy.has_converged or (len(bests) % window == 0 and (is_flat or has_stagnated(bests, window))):
                return


def _is_hopeless(bests: list[tuple[float, float]], worst: float, best_known: float) -> bool:
    """Whether it is settling in a valley whose floor is far above the best of the run."""
    low = min(bests)[1]
    return len(bests) == 5 and max(worst, max(bests)[1]) - low < 0.01 * (low - best_known)


def has_stagnated(bests: list[tuple[float, float]], window: int) -> bool:
    """Whether the generations' best are all but equal, or their median has not fallen for long."""
    violations, losses = np.array(bests[-window:]).T
    if np.isfinite(losses).all() and not np.ptp(violations) and np.ptp(losses) <= 1e-13 * abs(losses[0]):
        return True
    span = max(3 * window, len(bests) // 4)
    earlier, later = sorted(bests[-2 * span : -span]), sorted(bests[-span:])
    return len(earlier) == span and later[span // 2] >= earlier[span // 2]


class Frame(NamedTuple):
    """The coordinates in which a sample is standard normal."""

    origin: Floats
    axes: Floats

    def whitened(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.axes, (points - self.origin).T).T)

    def placed(self, normals: Floats) -> Floats:
        return self.origin + normals @ self.axes


class Strategy:
    """The search distribution of one restart."""

    def __init__(self, mean: Floats, sigma: float, population: int) -> None:
        self.mean, self.sigma, self.population, n = mean.copy(), sigma, population, len(mean)
        weights = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
        good, bad = weights[weights > 0], weights[weights < 0]
        self._parents, self._mass = len(good), good.sum() ** 2 / (good**2).sum()
        mass, bad_mass = self._mass, bad.sum() ** 2 / (bad**2).sum()
        self._step_rate, self._path_rate = (mass + 2) / (n + mass + 3), (4 + mass / n) / (n + 4 + 2 * mass / n)
        self._damping = 1 + 2 * max(0.0, math.sqrt((mass - 1) / (n + 1)) - 1) + self._step_rate
        self._rank_one = one = 2 / ((n + 1.3) ** 2 + mass)
        self._rank_mu = mu = min(1 - one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        negative = min(1 + one / mu, 1 + 2 * bad_mass / (mass + 2), (1 - one - mu) / (n * mu))
        self._weights = weights / np.where(weights > 0, good.sum(), -bad.sum() / max(negative, 1e-12))
        self._kept = 1 - one - mu * self._weights.sum()
        self._typical_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self._step_path, self._path = np.zeros((2, n))
        self.covariance, self._lengths = np.eye(n), np.ones(n)
        self._root, self._generation = np.eye(n), 0
        self._decompose_every = max(1, int(1 / ((one + mu) * n * 3)))

    @property
    def variance(self) -> float:
        """Along a typical axis."""
        return float(self.sigma**2 * self.covariance.trace() / len(self.mean))

    @property
    def has_converged(self) -> bool:
        shortest, longest = self._lengths.item(0), self._lengths.item(-1)
        return not (1e-13 < self.sigma * longest < 1e3 and longest < 1e7 * shortest)

    def sample(self, rng: np.random.Generator) -> Floats:
        self._normals = rng.standard_normal((self.population, len(self.mean)))
        self._steps = self._normals @ self._root
        points: Floats = self.mean + self.sigma * self._steps
        return points

    def boxed(self, order: Ints, points: Floats) -> Ints:
        """The order of points that were scored at the nearest place in the unit box, with those far outside later."""
        if not (outside := ((points - points.clip(0.0, 1.0)) ** 2).sum(axis=1)).any():
            return order
        return np.argsort(order.argsort() + len(order) / 4 * outside / self.variance, kind="stable")

    def frame(self) -> "Frame":
        return Frame(self.mean.copy(), self.sigma * self._root)

    def adopt(self, points: Floats) -> None:
        """Take these as the latest sample. Those from elsewhere may be far out, and are drawn in (Hansen, 2011)."""
        n, normals = len(self.mean), self.frame().whitened(points) + 1e-100
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        self._normals = normals * np.minimum(1, (math.sqrt(n) + 2 * n / (n + 2)) / lengths)
        self._steps = self._normals @ self._root

    def update(self, order: Ints) -> None:
        """`order` has the places of the latest sample, from the best on."""
        n, parents, normals, steps = len(self.mean), self._parents, self._normals[order], self._steps[order]
        shift, step_rate, path_rate = self._weights[:parents] @ steps[:parents], self._step_rate, self._path_rate
        self.mean += self.sigma * shift
        self._generation += 1
        pull = math.sqrt(step_rate * (2 - step_rate) * self._mass) * (self._weights[:parents] @ normals[:parents])
        self._step_path = (1 - step_rate) * self._step_path + pull
        length = math.sqrt(self._step_path @ self._step_path) / self._typical_length
        is_steady = length / math.sqrt(1 - (1 - step_rate) ** (2 * self._generation)) < 1.4 + 2 / (n + 1)
        self._path = (1 - path_rate) * self._path + is_steady * math.sqrt(
            path_rate * (2 - path_rate) * self._mass
        ) * shift
        weights = self._rank_mu * self._weights
        weights[parents:] *= n / np.einsum("ij,ij->i", normals[parents:], normals[parents:])
        self.covariance *= self._kept + (not is_steady) * self._rank_one * path_rate * (2 - path_rate)
        self.covariance += (steps.T * weights) @ steps + (self._rank_one * self._path)[:, None] * self._path
        self.sigma *= math.exp(min(step_rate / self._damping * (length - 1), 1.0))
        if self._generation % self._decompose_every == 0:
            squares, axes = np.linalg.eigh(self.covariance)
            self._lengths = np.sqrt(np.maximum(squares, 1e-300))
            self._root = (axes * self._lengths) @ axes.T
