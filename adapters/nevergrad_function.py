"""A problem as a function for nevergrad to minimise."""

import warnings
from typing import Any

import nevergrad as ng
import numpy as np

from evobridge.adapters.scoring import scorer
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.spaces import Bits, Categories, Integers, Reals, Space

_ALMOST_HALF = 0.4999  # widens each end of an integer range, so that the end values get a full share when rounded


class NevergradFunction:
    """Call it on a value of `parametrization`. It is minus the value of a maximised problem."""

    def __init__(self, problem: Problem, seed: int | None, evaluator: Evaluator | None) -> None:
        self._score = scorer(problem, evaluator, "to_nevergrad")
        self.problem = problem
        self._direct = isinstance(problem.space, Bits | Integers | Categories | Reals)
        # Unseeded, it follows numpy's global generator, as nevergrad's own parameters do.
        seed = int(np.random.randint(2**31)) if seed is None else seed  # noqa: NPY002
        self.parametrization = _parametrization(problem.space, np.random.default_rng(seed))

    def __call__(self, value: Any) -> float:
        return self.problem.sign * float(self._score(self._flat(value)[None])[0])

    def decode(self, value: Any) -> Any:
        """The candidate that a value, such as `recommendation.value`, stands for."""
        return self.problem.space.restore(self.problem.space.check(self._flat(value)))

    def _flat(self, value: Any) -> Array:
        return np.asarray(value) if self._direct else self.problem.space.from_keys(value)


def to_nevergrad(problem: Problem, *, seed: int | None = None, evaluator: Evaluator | None = None) -> NevergradFunction:
    """A callable to minimise, with `.parametrization`, which starts at a random point drawn from `seed`."""
    return NevergradFunction(problem, seed, evaluator)


def _parametrization(space: Space, rng: np.random.Generator) -> Any:
    """A bounded Array: of the values themselves where the space is a box, and of random keys where it is not."""
    whole = isinstance(space, Bits | Integers | Categories)
    if isinstance(space, Bits | Integers | Categories | Reals):
        low, high = space.low - whole * _ALMOST_HALF, space.high + whole * _ALMOST_HALF
    else:
        low, high = np.zeros(space.key_count), np.ones(space.key_count)
    parameter = ng.p.Array(init=rng.uniform(low, high))
    # Discrete optimisers redraw a gene one sigma round its start, which must reach every value.
    parameter.set_mutation(sigma=(high - low) / (4 if isinstance(space, Reals) else 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ng.errors.NevergradRuntimeWarning)  # it advises the smaller sigma
        parameter.set_bounds(low, high)
    if whole:
        parameter.set_integer_casting()
    parameter.random_state = np.random.RandomState(rng.integers(2**32))
    return parameter
