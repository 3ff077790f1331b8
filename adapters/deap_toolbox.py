"""A problem as a DEAP toolbox."""

import array
import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from deap import base, tools

from evobridge.adapters.deap_individuals import Individual, clone, make_individual
from evobridge.adapters.scoring import Scorer, scorer
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.evaluator import Evaluator
from evobridge.randomness import seeded_globals
from evobridge.spaces import Reals, Space, Vector


def to_deap(problem: Problem, toolbox: Any = None, *, evaluator: Evaluator | None = None) -> Any:
    """A toolbox with individual, population, evaluate, mate, mutate, select, clone, map and decode.

    Given your own `toolbox`, it adds only what that lacks. The operators draw from `random`, as DEAP's own do.
    An individual holds the flat form; `decode(individual)` gives the candidate, such as the DiGraph of a tree.
    With an `evaluator`, every evaluation goes through it.
    """
    score = scorer(problem, evaluator, "to_deap")
    if toolbox is None:
        toolbox = base.Toolbox()
        toolbox.register("clone", clone)
        toolbox.register("map", batch_map)
    elif hasattr(toolbox, "individual"):
        _check_direction(toolbox, problem)
    register_missing(toolbox, "individual", sample_individual, problem)
    register_missing(toolbox, "population", tools.initRepeat, list, toolbox.individual)
    operators = _Operators(problem.space, score)
    register_missing(toolbox, "evaluate", operators.evaluate)
    register_missing(toolbox, "mate", operators.mate)
    register_missing(toolbox, "mutate", operators.mutate)
    register_missing(toolbox, "decode", operators.decode)
    register_missing(toolbox, "select", tools.selTournament, tournsize=3)
    return toolbox


def register_missing(toolbox: Any, alias: str, function: Callable[..., Any], *args: Any, **keywords: Any) -> None:
    """`toolbox.register`, unless the toolbox has that entry already."""
    if not hasattr(toolbox, alias):
        toolbox.register(alias, function, *args, **keywords)


def _check_direction(toolbox: Any, problem: Problem) -> None:
    with seeded_globals(1):
        try:
            weights = toolbox.individual().fitness.weights
        except (TypeError, AttributeError):  # it takes arguments, or gets its fitness later
            return
    if (weights[0] > 0) != problem.maximize:
        verb, weight = ("maximised", 1.0) if problem.maximize else ("minimised", -1.0)
        raise InputError(f"{problem.name} is {verb}, but your individuals have weights={weights}; use ({weight},)")


def _rng() -> np.random.Generator:
    return np.random.default_rng(random.getrandbits(64))


def sample_individual(problem: Problem) -> Individual:
    return make_individual(problem, problem.space.check(problem.space.sample(_rng())))


class _Operators:
    """Methods, not functions with bound arguments: DEAP's decorators take every argument for an individual."""

    def __init__(self, space: Space, score: Scorer) -> None:
        self.space, self.score = space, score
        self.vector = space if isinstance(space, Vector) else None

    def decode(self, individual: Any) -> Any:
        """The candidate in its natural form."""
        return self.space.restore(self.space.check(individual).copy())

    def mutate(self, individual: Any) -> tuple[Any]:
        """One small step, in place."""
        if self.vector is not None:
            self.vector.mutate_in_place(individual, random.random)
        else:
            _overwrite(individual, self.space.check(self.space.mutate(self.space.check(individual), _rng())))
        return (individual,)

    def mate(self, first: Any, second: Any) -> tuple[Any, Any]:
        """The space's crossover, in place."""
        if self.vector is not None:
            self.vector.cross_in_place(first, second, random.random)
        else:
            children = self.space.cross(self.space.check(first), self.space.check(second), _rng())
            for individual, child in zip((first, second), children, strict=True):
                _overwrite(individual, self.space.check(child))
        return first, second

    def evaluate(self, individual: Any) -> tuple[float]:
        """The fitness tuple. Real genes that an operator has pushed out of bounds are first moved back, in place."""
        return self.evaluate_all([individual])[0]

    def evaluate_all(self, individuals: Sequence[Any]) -> list[tuple[float]]:
        space, rows = self.space, _as_rows(self.space, individuals)
        if isinstance(space, Reals) and np.shape(rows) == (len(individuals), space.size):
            given, rows = rows, np.clip(rows, space.low, space.high)
            for at in np.flatnonzero((rows != given).any(axis=1)).tolist():
                _overwrite(individuals[at], rows[at])
        return list(zip(self.score(rows).tolist()))


def batch_map(function: Any, *iterables: Iterable[Any]) -> Iterable[Any]:
    """`map`, which scores a whole population in one compiled call when it is given our `evaluate`."""
    method = getattr(function, "func", None)
    if getattr(method, "__func__", None) is _Operators.evaluate:
        return list(function.func.__self__.evaluate_all(list(*iterables)))
    return map(function, *iterables)


def _as_rows(space: Space, individuals: Sequence[Any]) -> Any:
    """Our own individuals are buffers that can simply be joined."""
    wanted = {(Individual, "d" if space.dtype is np.float64 else "q", space.size)}
    if {(type(each), getattr(each, "typecode", None), len(each)) for each in individuals} == wanted:
        return np.frombuffer(bytearray().join(individuals), space.dtype).reshape(-1, space.size)
    return individuals


def _overwrite(individual: Any, flat: Any) -> None:
    if type(individual) is Individual:
        individual[:] = array.array(individual.typecode, flat.astype(individual.typecode, copy=False).tobytes())
        return
    for at, gene in enumerate(flat.tolist()):
        individual[at] = gene
