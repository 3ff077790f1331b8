"""Individuals that are safe under DEAP's stock operators and tools, quick to clone, and can be pickled.

Slices of a numpy array are views, so DEAP's crossovers would silently lose genes; `array.array` copies them. The
classes stand at module level because unpickling one made by `creator` overwrites `creator`'s own.
"""

import array
import copy
from typing import Any, Self

import numpy as np
from deap import base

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


class FitnessMax(_Fitness):
    weights = (1.0,)


class FitnessMin(_Fitness):
    weights = (-1.0,)


_new_array = array.array.__new__


class Individual(array.array):  # type: ignore[type-arg]
    """A flat candidate with a DEAP `fitness`."""

    fitness: Any

    def __deepcopy__(self, memo: object = None) -> Self:
        twin: Self = _new_array(type(self), self.typecode, self)
        attributes = self.__dict__
        if len(attributes) > 1:
            twin.__dict__.update(copy.deepcopy(attributes))
        else:
            twin.fitness = fitness = object.__new__(type(self.fitness))
            fitness.wvalues = self.fitness.wvalues
        return twin

    __copy__ = __deepcopy__

    def __reduce_ex__(self, protocol: object) -> Any:
        return type(self), (self.typecode, self.tobytes()), self.__dict__


def make_individual(problem: Problem, flat: Any) -> Individual:
    """An unevaluated individual with these genes."""
    genes = np.asarray(flat, problem.space.dtype)
    individual = Individual("d" if genes.dtype.kind == "f" else "q", genes.tobytes())
    individual.fitness = FitnessMax() if problem.maximize else FitnessMin()
    return individual


def clone(individual: Any) -> Any:
    return individual.__deepcopy__() if type(individual) is Individual else copy.deepcopy(individual)
