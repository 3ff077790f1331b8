"""Work-arounds that hold for the length of a run, and leave pymoo as it was afterwards."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
from pymoo.algorithms.moo import nsga3, spea2
from pymoo.algorithms.soo.nonconvex import cmaes, pattern, sres
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.decomposition.pbi import PBI
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.optimize import minimize  # noqa: F401 - imported before a run's clock starts

from evobridge.fronts import HUGE
from evobridge.runs.known import Starts


@contextlib.contextmanager
def tamed(rng: np.random.Generator) -> Iterator[None]:
    """Quieten pymoo, seed the steps that would take a generator from the clock, and let Ctrl-C out of CMA-ES."""
    stock_fmin, interrupts = cmaes.my_fmin, list[KeyboardInterrupt]()

    def watched_fmin(*args: Any, **keywords: Any) -> Any:
        try:
            yield from stock_fmin(*args, **keywords)
        except KeyboardInterrupt as interrupt:  # its caller has a bare `except:`, and then ends as if converged
            interrupts.append(interrupt)

    with (
        mock.patch.object(pattern, "exploration_move", functools.partial(pattern.exploration_move, random_state=rng)),
        mock.patch.object(nsga3, "compare", functools.partial(nsga3.compare, random_state=rng)),
        mock.patch.object(sres, "load_function", _seeded(sres.load_function, rng)),
        mock.patch.object(cmaes, "my_fmin", watched_fmin),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.filterwarnings("ignore", module=r"(pymoo|cma)(\.|$)")
        yield
    if interrupts:
        raise interrupts[0]


def _seeded(load_function: Any, rng: np.random.Generator) -> Any:
    return lambda name: lambda *args, random_state=None: load_function(name)(*args, random_state=rng)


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


def mended(algorithm: Any) -> Any:
    """One of pymoo's own algorithms, without the faults of its defaults."""
    if type(algorithm).__name__ == "SPEA2":  # the default survival remembers earlier runs
        algorithm.survival = spea2.SPEA2Survival(normalize=True)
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
