"""A problem as a function for nevergrad to minimise."""

import warnings
from collections.abc import Sequence
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.parametrization._layering import Int, Layered

from evobridge.adapters.scoring import scorer
from evobridge.arrays import Array
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.fronts import HUGE
from evobridge.spaces import Space

_ALMOST_HALF = 0.4999  # widens each end of an integer range, so that the end values get a full share when rounded


class NevergradFunction:
    """Call it on a value of `parametrization`. It gives a loss, or with several objectives an array of them.

    A maximised objective is negated. Constraints are folded in, so that the infeasible are worse than all others.
    """

    def __init__(self, problem: Problem, seed: int | None, evaluator: Evaluator | None) -> None:
        self._score = scorer(problem, evaluator, "to_nevergrad")
        self.problem = problem
        space = problem.space
        self._direct = space.native is not None and (space.native_box is None or bool(np.all(space.levels > 1)))
        # Unseeded, it follows numpy's global generator, as nevergrad's own parameters do.
        seed = int(np.random.randint(2**31)) if seed is None else seed  # noqa: NPY002
        self.starts: Any = ()
        """The values of the run's known candidates."""
        if evaluator is not None and self._encode(np.empty((0, space.size), space.dtype)) is not None:
            self.starts = self._encode(evaluator.starts.take())
        self.parametrization = _parametrization(space, self._direct, np.random.default_rng(seed), self.starts)

    def __call__(self, value: Any) -> Any:
        criteria, scores = self.problem.criteria, self.scores([value])
        losses = criteria.signs * criteria.as_given(scores)[0] if criteria.constrained else scores.losses[0]
        return np.clip(losses, -HUGE, HUGE) if criteria.several else float(losses[0])

    def scores(self, values: Sequence[Any]) -> Scores:
        return self._score(self._rows(values))

    def decode(self, value: Any) -> Any:
        """The candidate that a value, such as `recommendation.value`, stands for."""
        return self.problem.space.restore(self.problem.space.check_many(self._rows([value]))[0])

    def _rows(self, values: Sequence[Any]) -> Array:
        return np.array(values) if self._direct else self.problem.space.rows_from_keys(np.array(values))

    def _encode(self, rows: Array) -> Array | None:
        return rows if self._direct else self.problem.space.to_keys(rows)


def to_nevergrad(problem: Problem, *, seed: int | None = None, evaluator: Evaluator | None = None) -> NevergradFunction:
    """A callable to minimise, with its `parametrization`. `decode(value)` gives the candidate.

    Args:
        problem: The Problem.
        seed: For the parametrization's random state and starting point.
        evaluator: If given, it makes, counts and limits every evaluation.
    """
    return NevergradFunction(problem, seed, evaluator)


class _Discrete(Int):  # type: ignore[misc]
    """Tells NGOpt that keys stand for orders or choices, which it would model as smooth. It rounds nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.arity, self.ordered = 5, False  # NGOpt picks the same optimiser for any arity

    def _layered_get_value(self) -> Any:
        return Layered._layered_get_value(self)


def _parametrization(space: Space, direct: bool, rng: np.random.Generator, starts: Any) -> Any:
    """A bounded Array: of the values themselves where the space is a box, and of random keys where it is not."""
    part = space.layout[0]
    whole = direct and part.kind != "reals"
    if direct:
        low, high = part.low - whole * _ALMOST_HALF, part.high + whole * _ALMOST_HALF
    else:
        low, high = np.zeros(space.key_count), np.ones(space.key_count)
    parameter = ng.p.Array(init=np.clip(starts[0], low, high) if len(starts) else rng.uniform(low, high))
    # Discrete optimisers redraw a gene one sigma round its start, which must reach every value.
    parameter.set_mutation(sigma=(high - low) / (4 if space.is_real_coded and space.has_stock_operators else 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ng.errors.NevergradRuntimeWarning)  # it advises the smaller sigma
        parameter.set_bounds(low, high)
    if whole:
        parameter.set_integer_casting()
    if whole and space.is_mostly_unordered:  # without an arity, NGOpt takes them for real numbers
        (casting,) = Int.filter_from(parameter)
        casting.arity, casting.ordered = int(space.levels.max()), part.kind == "bits"
    if not direct and space.is_mostly_unordered:
        parameter.add_layer(_Discrete())
    parameter.random_state = np.random.RandomState(rng.integers(2**32))
    return parameter
