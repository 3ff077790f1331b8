"""Work-arounds for pymoo's faults. Outside our runs it behaves as it always does."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo import nsga3, sms, spea2, unsga3
from pymoo.algorithms.soo.nonconvex import cmaes, nelder, pattern, sres
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.decomposition.pbi import PBI
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.optimize import minimize  # noqa: F401 - imported before a run's clock starts
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from evobridge.adapters.patching import Patches
from evobridge.arrays import Floats, Ints
from evobridge.fronts import HUGE
from evobridge.runs.known import Starts

_EXACT_OBJECTIVES = 4  # in more, SMS-EMOA's exact contributions take from seconds to hours a generation
_SAMPLES = 2**15


class _Run(NamedTuple):
    rng: np.random.Generator
    interrupts: list[KeyboardInterrupt]


def _seeded(stock: Any, run: _Run, *args: Any, random_state: Any = None, **keywords: Any) -> Any:
    return stock(*args, random_state=random_state or run.rng, **keywords)


def _load_seeded(load: Any, run: _Run, name: str) -> Any:
    return lambda *args, random_state=None: load(name)(*args, random_state=run.rng)


def _watched_fmin(stock: Any, run: _Run, *args: Any, **keywords: Any) -> Any:
    try:
        yield from stock(*args, **keywords)
    except KeyboardInterrupt as interrupt:  # its caller has a bare `except:`, and then ends as if converged
        run.interrupts.append(interrupt)


_patches = Patches[_Run](quiet="pymoo|cma")
_patches.install(pattern, "exploration_move", _seeded)
_patches.install(nsga3, "compare", _seeded)
_patches.install(unsga3, "compare", _seeded)
_patches.install(sres, "load_function", _load_seeded)
_patches.install(cmaes, "my_fmin", _watched_fmin)


@contextlib.contextmanager
def tamed(rng: np.random.Generator) -> Iterator[None]:
    """Quieten pymoo, seed the steps that would take a generator from the clock, and let Ctrl-C out of CMA-ES."""
    with _patches.during(run := _Run(rng, [])):
        yield
    if run.interrupts:
        raise run.interrupts[0]


class _SampledSurvival(sms.LeastHypervolumeContributionSurvival):  # type: ignore[misc]
    """SMS-EMOA's survival, with the contributions estimated."""

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, random_state: Any = None, **keywords: Any) -> Any:
        losses = pop.get("F").astype(float)
        *whole, last = fronts = NonDominatedSorting().do(losses, n_stop_if_ranked=n_survive)
        for rank, front in enumerate(fronts):
            pop[front].set("rank", rank)
        ideal = losses.min(axis=0) if keywords.get("ideal") is None else keywords["ideal"]
        span = (losses.max(axis=0) if keywords.get("nadir") is None else keywords["nadir"]) - ideal
        shares, room = (losses[last] - ideal) / np.where(span > 0, span, 1.0), n_survive - sum(map(len, whole))
        return pop[np.concatenate([*whole, last[most_contributing(shares, room, 1 + self.eps, random_state)]])]


def most_contributing(shares: Floats, count: int, reference: float, rng: np.random.Generator) -> Ints:
    """What is left after the point of the least hypervolume contribution is dropped, again and again.

    The points lie near the unit box, so half of each coordinate's samples do too, and the weights make up for that.
    """
    places, dominated = rng.random((shares.shape[1], _SAMPLES)), np.ones((len(shares), _SAMPLES), bool)
    outside = rng.random(places.shape) < 0.5
    weights = (reference - 1) ** outside.sum(axis=0)
    for column, place in zip(shares.T, np.where(outside, 1 + places * (reference - 1), places), strict=True):
        dominated &= column[:, None] <= place
    holders, kept = dominated.sum(axis=0), np.arange(len(shares))
    owners = functools.reduce(np.add, (at * row for at, row in enumerate(dominated)))  # where there is one, its place
    while len(kept) > count:
        contributions = np.bincount(owners[holders == 1], weights[holders == 1], len(shares))
        least = kept[contributions[kept].argmin()]
        holders, owners, kept = holders - dominated[least], owners - least * dominated[least], kept[kept != least]
    return kept


def tournament_winners(pop: Any, entrants: Ints, **_: Any) -> Ints:
    """pymoo's own comparison takes only two."""
    standings = np.lexsort((pop.get("F")[:, 0], pop.get("CV")[:, 0])).argsort()
    return np.take_along_axis(entrants, standings[entrants].argmin(axis=1)[:, None], axis=1)


class _ScaledDecomposition:
    """MOEA/D's usual decomposition, on objectives that are scaled by the population's range."""

    def __init__(self) -> None:
        self.algorithm: Any = None
        self._generation, self._span = None, np.ones(1)

    def do(self, losses: Any, weights: Any, ideal_point: Any) -> Any:
        if self._generation != self.algorithm.n_gen:
            everyone = self.algorithm.pop.get("F")
            span = np.where(everyone < HUGE, everyone, ideal_point).max(axis=0) - ideal_point
            self._generation, self._span = self.algorithm.n_gen, np.where(span > 0, span, 1.0)
        method = Tchebicheff() if losses.shape[1] <= 2 else PBI()
        return method.do((losses - ideal_point) / self._span, weights=weights, ideal_point=np.zeros(losses.shape[1]))


def _first_simplex(algorithm: Any) -> Any:
    corners = nelder.initialize_simplex(algorithm.problem, algorithm.x0.X, scale=algorithm.init_simplex_scale)
    return Population.merge(algorithm.x0, Population.new(X=corners))


def mended(algorithm: Any, objectives: int) -> Any:
    """One of pymoo's own algorithms, without the faults of its defaults."""
    if type(algorithm).__name__ == "SPEA2":  # the default survival remembers earlier runs
        algorithm.survival = spea2.SPEA2Survival(normalize=True)
    if type(algorithm).__name__ == "SMSEMOA" and objectives > _EXACT_OBJECTIVES:
        algorithm.survival = _SampledSurvival()
    if type(algorithm).__name__ == "NelderMead":  # it keeps its init_simplex_scale, and uses 0.05
        algorithm._initialize_simplex = functools.partial(_first_simplex, algorithm)
    if type(algorithm).__name__ == "MOEAD":
        algorithm.decomposition = _ScaledDecomposition()
        algorithm.decomposition.algorithm = algorithm
    return algorithm


def warm_up(algorithm: Any) -> None:
    """AGE-MOEA compiles kernels of its own on first use."""
    if type(algorithm).__name__ == "AGEMOEA":
        front = Population.new(F=np.array([[0, 1], [0.2, 0.6], [0.5, 0.3], [0.7, 0.2], [1, 0], [2, 2.0]]))
        type(algorithm.survival)().do(Problem(n_var=1, n_obj=2), front, n_survive=6)


def begin_with(algorithm: Any, problem: Any, starts: Starts) -> None:
    """Put known candidates in the place of the first ones that the algorithm draws."""
    if (initialization := getattr(algorithm, "initialization", None)) is None:
        return
    if problem.encode(np.empty((0, problem.source.space.size), problem.source.space.dtype)) is None:
        return
    stock = initialization.do

    def do(*args: Any, **keywords: Any) -> Any:
        population = stock(*args, **keywords)
        for individual, x in zip(population, problem.encode(starts.take(len(population))), strict=False):
            individual.X = x
        return population

    initialization.do = do
