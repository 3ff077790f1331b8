"""A problem as a DEAP toolbox."""

import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from deap import algorithms, base, tools

from evobridge.adapters.deap.individuals import Evaluation, Individual, RankedFitness, clone, make_individuals
from evobridge.adapters.scoring import Scorer, scorer
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.evaluator import Evaluator
from evobridge.fronts import HUGE
from evobridge.randomness import seeded_globals
from evobridge.spaces import Reals, Space
from evobridge.spaces.space import varies_in_kernel
from evobridge.spaces.vector import as_stock, overwrite


def to_deap(problem: Problem, toolbox: Any = None, *, keys: bool = False, evaluator: Evaluator | None = None) -> Any:
    """A toolbox with individual, population, evaluate, mate, mutate, select, clone, map and decode.

    An individual holds the flat form; `decode(individual)` gives the candidate, such as the DiGraph of a tree.
    A fitness has a weight for each objective. Under constraints it has `violation` and `feasible`, and compares
    feasibility first; a fitness class of your own gets penalised values, which do the same.
    The operators draw from `random`, as DEAP's own do.

    Args:
        problem: The Problem.
        toolbox: Your own, which gets only the entries that it lacks.
        keys: Make its individuals random keys in [0, 1], for any real-coded operators.
        evaluator: If given, it makes, counts and limits every evaluation.
    """
    score = scorer(problem, evaluator, "to_deap")
    if toolbox is None:
        toolbox = base.Toolbox()
        toolbox.register("clone", clone)
        toolbox.register("map", batch_map)
    elif hasattr(toolbox, "individual"):
        _check_direction(toolbox, problem)
    operators = _Operators(problem, score, keys)
    if evaluator is not None and not hasattr(toolbox, "individual"):
        known = evaluator.starts.take()
        genes = problem.space.to_keys(known) if keys else known
        operators.starts = [] if genes is None else make_individuals(problem, genes)
    register_missing(toolbox, "individual", operators.individual)
    register_missing(toolbox, "population", tools.initRepeat, list, toolbox.individual)
    register_missing(toolbox, "evaluate", operators.evaluate)
    register_missing(toolbox, "mate", operators.mate)
    register_missing(toolbox, "mutate", operators.mutate)
    register_missing(toolbox, "decode", operators.decode)
    if problem.criteria.several:
        register_missing(toolbox, "select", tools.selNSGA2, nd="log")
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
    wanted = tuple((-problem.criteria.signs).tolist())
    if problem.criteria.several and tuple(np.sign(weights)) != wanted:
        raise InputError(f"{problem.name} is to {problem.criteria}, but your individuals have {weights=}; use {wanted}")
    if (weights[0] > 0) != problem.maximize:
        verb = "maximised" if problem.maximize else "minimised"
        raise InputError(f"{problem.name} is {verb}, but your individuals have weights={weights}; use {wanted}")


def _rng() -> np.random.Generator:
    return np.random.default_rng(random.getrandbits(64))


class _Operators:
    """Methods, not functions with bound arguments: DEAP's decorators take every argument for an individual."""

    def __init__(self, problem: Problem, score: Scorer, keys: bool) -> None:
        self.problem, self.score, self.keys = problem, score, keys
        self.space = Reals(problem.space.key_count, 0, 1) if keys else problem.space
        self.stock = as_stock(self.space)
        self.starts: list[Individual] = []

    def individual(self) -> Individual:
        """A random one, once any known candidates are used up."""
        return (
            self.starts.pop(0) if self.starts else make_individuals(self.problem, self.space.sample_rows(1, _rng()))[0]
        )

    def decode(self, individual: Any) -> Any:
        """The candidate in its natural form."""
        space = self.problem.space
        return space.restore(space.check_many(self._decoded(_as_rows(self.space, [individual])))[0].copy())

    def _decoded(self, rows: Any) -> Any:
        return self.problem.space.rows_from_keys(self.space.check_many(rows)) if self.keys else rows

    def _flat(self, individual: Any) -> Array:
        flat: Array = self.space.check_many(_as_rows(self.space, [individual]))[0]
        return flat

    def mutate(self, individual: Any) -> tuple[Any]:
        """One small step, in place."""
        if self.stock is not None:
            self.stock.mutate_in_place(individual, random.random)
        else:
            overwrite(individual, self.space.check(self.space.mutate(self._flat(individual), _rng())))
        return (individual,)

    def mate(self, first: Any, second: Any) -> tuple[Any, Any]:
        """The space's crossover, in place."""
        if self.stock is not None:
            self.stock.cross_in_place(first, second, random.random)
        else:
            children = self.space.cross(self._flat(first), self._flat(second), _rng())
            for individual, child in zip((first, second), children, strict=True):
                overwrite(individual, self.space.check(child))
        return first, second

    def evaluate(self, individual: Any) -> tuple[float, ...]:
        """The fitness tuple. Real genes that an operator has pushed out of bounds are first moved back, in place."""
        return self.evaluate_all([individual])[0]

    def evaluate_all(self, individuals: Sequence[Any]) -> list[tuple[float, ...]]:
        space, criteria, rows = self.space, self.problem.criteria, _as_rows(self.space, individuals)
        if space.is_real_coded and np.shape(rows) == (len(individuals), space.size):
            given, rows = rows, space.rounded(np.asarray(rows))
            for at in np.flatnonzero((rows != given).any(axis=1)).tolist():
                overwrite(individuals[at], rows[at])
        scores, mended = self.score.with_mended(self._decoded(rows))
        if mended is not None and not self.keys:
            for individual, row in zip(individuals, mended, strict=True):
                overwrite(individual, row)
        if criteria.judged == 1:
            return list(zip(criteria.as_given(scores).tolist()))
        objectives = (criteria.signs * np.clip(scores.losses, -HUGE, HUGE)).tolist()
        if not criteria.constrained:
            return list(map(tuple, objectives))
        penalised = criteria.as_given(scores).reshape(len(individuals), len(criteria))
        found = list(map(Evaluation, objectives))
        weighted = (-criteria.signs * penalised).tolist()
        for each, violation, wvalues in zip(found, scores.violations.tolist(), weighted, strict=True):
            each.violation, each.wvalues = violation, tuple(wvalues)
        return [
            values if not hasattr(each, "fitness") or isinstance(each.fitness, RankedFitness) else tuple(folded)
            for each, values, folded in zip(individuals, found, penalised.tolist(), strict=True)
        ]


def _ours(entry: Any, method: Callable[..., Any]) -> _Operators | None:
    """The operators, if a toolbox entry is this method of theirs, and has not been replaced or decorated."""
    bound = getattr(entry, "func", None)
    return bound.__self__ if bound is not None and getattr(bound, "__func__", None) is method else None


def batch_map(function: Any, *iterables: Iterable[Any]) -> Iterable[Any]:
    """`map`, which scores a whole population in one compiled call when it is given our `evaluate`."""
    operators = _ours(function, _Operators.evaluate)
    return operators.evaluate_all(list(*iterables)) if operators else map(function, *iterables)


def mutated(individual: Any, mutate: Any, times: int) -> Any:
    """Apply a toolbox's `mutate` so many times: ours, in one compiled call."""
    if (operators := _ours(mutate, _Operators.mutate)) and operators.stock is not None:
        operators.stock.mutate_in_place(individual, random.random, times)
        return individual
    for _ in range(times):
        (individual,) = mutate(individual)
    return individual


def vary(parents: Sequence[Any], toolbox: Any, cxpb: float, mutpb: float) -> list[Any]:
    """DEAP's `varAnd`. With our own individuals, `mate` and `mutate`, it is one compiled call."""
    operators = _ours(toolbox.mutate, _Operators.mutate)
    if operators and varies_in_kernel(operators.space) and _ours(toolbox.mate, _Operators.mate) is operators:
        rows = _joined(operators.space, parents)
        if rows is not None and len(vars(parents[0])) == 1:  # nothing but a fitness to inherit
            touched = operators.space.vary(rows, cxpb, mutpb, random.random)
            children = make_individuals(operators.problem, rows)
            for at in np.flatnonzero(~touched).tolist():
                children[at] = toolbox.clone(parents[at])
            return children
    return list(algorithms.varAnd(parents, toolbox, cxpb, mutpb))


def _joined(space: Space, individuals: Sequence[Any]) -> Array | None:
    """Our own individuals are buffers that can simply be joined."""
    if set(map(type, individuals)) != {Individual} or set(map(len, individuals)) != {space.size}:
        return None
    if {each.typecode for each in individuals} != {"d" if space.is_real_coded else "q"}:
        return None
    return np.frombuffer(bytearray().join(individuals), space.dtype).reshape(-1, space.size)


def _as_rows(space: Space, individuals: Sequence[Any]) -> Any:
    if (rows := _joined(space, individuals)) is not None:
        return rows
    # An individual holds the flat form, though a list would be read as named variables' natural one.
    return [np.asarray(each) for each in individuals] if space.is_real_coded else individuals
