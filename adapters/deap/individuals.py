"""Individuals that are safe under DEAP's stock operators and tools, quick to clone, and can be pickled.

Slices of a numpy array are views, so DEAP's crossovers would silently lose genes; `array.array` copies them. The
classes stand at module level because unpickling one made by `creator` overwrites `creator`'s own.
"""

import array
import copy
import functools
from collections.abc import Callable
from typing import Any, Self

from deap import base

from evobridge.arrays import Array
from evobridge.definition import Problem


class _Fitness(base.Fitness):  # type: ignore[misc]
    """DEAP's Fitness for one objective, whose values are quicker to get and set."""

    wvalues: tuple[float, ...]

    @property
    def values(self) -> tuple[float, ...]:
        return (self.wvalues[0] * self.weights[0],) if self.wvalues else ()

    @values.setter
    def values(self, values: tuple[float]) -> None:
        (value,) = values
        self.wvalues = (value * self.weights[0],)

    @values.deleter
    def values(self) -> None:
        self.wvalues = ()

    def __gt__(self, other: Any) -> bool:  # DEAP's goes by way of __le__, and a tournament asks little else
        return not self.wvalues <= other.wvalues


class FitnessMax(_Fitness):
    weights = (1.0,)


class FitnessMin(_Fitness):
    weights = (-1.0,)


class Evaluation(tuple[float, ...]):
    """The objectives of a candidate under constraints, with its `violation` and the `wvalues` that it ranks by."""

    violation: float
    wvalues: tuple[float, ...]


class RankedFitness(base.Fitness):  # type: ignore[misc]
    """For several objectives, or constraints. `values` are the objectives, and `violation` is 0 if feasible.

    All of DEAP's comparisons and sorts go by `wvalues`, so a penalty there puts feasibility first in each of them.
    """

    def __init__(self, weights: tuple[float, ...]) -> None:
        self.weights = weights
        self.wvalues: tuple[float, ...] = ()
        self._values: tuple[float, ...] = ()

    @property
    def values(self) -> tuple[float, ...]:
        return self._values

    @values.setter
    def values(self, values: tuple[float, ...]) -> None:
        if isinstance(values, Evaluation):
            self._values, self.wvalues = values, values.wvalues
        else:
            self._values = tuple(values)
            self.wvalues = tuple(value * weight for value, weight in zip(values, self.weights, strict=True))

    @values.deleter
    def values(self) -> None:
        self._values = self.wvalues = ()

    @property
    def violation(self) -> float:
        return getattr(self._values, "violation", 0.0)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def __deepcopy__(self, memo: object = None) -> Self:
        twin = type(self)(self.weights)
        twin._values, twin.wvalues = self._values, self.wvalues
        return twin


_new_array = array.array.__new__


class Individual(array.array):  # type: ignore[type-arg]
    """A flat candidate with a DEAP `fitness`."""

    fitness: Any

    def __deepcopy__(self, memo: object = None) -> Self:
        twin: Self = _new_array(type(self), self.typecode, self)
        attributes = self.__dict__
        if len(attributes) > 1:
            twin.__dict__.update(copy.deepcopy(attributes))
        elif not isinstance(self.fitness, _Fitness):
            twin.fitness = self.fitness.__deepcopy__({})
        else:
            twin.fitness = fitness = object.__new__(type(self.fitness))
            fitness.wvalues = self.fitness.wvalues
        return twin

    __copy__ = __deepcopy__

    def __reduce_ex__(self, protocol: object) -> Any:
        return type(self), (self.typecode, self.tobytes()), self.__dict__


def _fitness_maker(problem: Problem) -> Callable[[], Any]:
    if problem.criteria.judged == 1:
        return functools.partial(object.__new__, FitnessMax if problem.maximize else FitnessMin)
    return functools.partial(RankedFitness, tuple((-problem.criteria.signs).tolist()))


def make_individuals(problem: Problem, rows: Array) -> list[Individual]:
    typecode, content, length = "d" if rows.dtype.kind == "f" else "q", rows.tobytes(), 8 * rows.shape[1]
    individuals = [_new_array(Individual, typecode, content[at : at + length]) for at in range(0, len(content), length)]
    new_fitness = _fitness_maker(problem)
    for each in individuals:
        each.fitness = new_fitness()
    return individuals


def clone(individual: Any) -> Any:
    return individual.__deepcopy__() if type(individual) is Individual else copy.deepcopy(individual)
