"""A problem as a pymoo Problem, with operators that suit its space."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as BaseProblem
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, FloatRandomSampling

from evobridge.adapters.scoring import scorer
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.evaluator import Evaluator
from evobridge.spaces import Bits, Categories, Integers, Reals, Space

_HUGE = 1e150  # stands for infinity: some algorithms subtract two values, and inf - inf is NaN


class PymooProblem(BaseProblem):  # type: ignore[misc]
    """pymoo minimises, so `F` is minus the value of a maximised problem. `decode` and `value` undo the translation."""

    def __init__(self, problem: Problem, evaluator: Evaluator | None, keys: bool) -> None:
        self._score = scorer(problem, evaluator, "to_pymoo")
        self.source, self.keys = problem, keys
        space = problem.space
        if keys:
            super().__init__(n_var=space.key_count, n_obj=1, xl=0.0, xu=1.0, vtype=float)
        else:
            low, high = getattr(space, "low", None), getattr(space, "high", None)
            vtype = bool if isinstance(space, Bits) else float if isinstance(space, Reals) else int
            super().__init__(n_var=space.size, n_obj=1, xl=low, xu=high, vtype=vtype)

    def name(self) -> str:
        return self.source.name

    @property
    def operators(self) -> dict[str, Any]:
        """New sampling, crossover and mutation for this space, as in `GA(**problem.operators)`."""
        space = self.source.space
        if self.keys or isinstance(space, Reals):
            return {"sampling": FloatRandomSampling(), "crossover": SBX(), "mutation": PM()}
        chosen = {
            "sampling": SpaceSampling(space),
            "crossover": SpaceCrossover(space),
            "mutation": SpaceMutation(space),
        }
        if isinstance(space, Bits):
            chosen |= {"sampling": BinaryRandomSampling(), "mutation": BitflipMutation()}
        if isinstance(space, Bits | Categories) and space.size > 2:
            chosen["crossover"] = TwoPointCrossover()
        if isinstance(space, Integers) and np.all(space.low < space.high):
            # Without vtype=float the operators truncate before the repair rounds, which biases them downward.
            chosen["crossover"] = SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair())
            chosen["mutation"] = PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair())
        return chosen

    def decode(self, x: Any) -> Any:
        """The candidate that one of pymoo's vectors, such as `result.X`, stands for."""
        space = self.source.space
        return space.restore(space.check(self._rows(np.asarray(x)[None])[0]))

    def value(self, f: Any) -> float:
        """One of pymoo's objective values, such as `result.F`, in the problem's own sign."""
        return self.source.sign * float(np.ravel(f)[0])

    def _rows(self, x: Array) -> Any:
        space = self.source.space
        if self.keys:
            return [space.from_keys(keys) for keys in np.clip(x, 0, 1)]
        if x.dtype.kind == "f":
            if isinstance(space, Reals):
                return np.clip(x, space.low, space.high)
            if isinstance(space, Bits | Integers | Categories):
                return np.clip(np.rint(x), space.low, space.high)
            if np.any(x % 1):
                raise InputError(
                    f"pymoo's default operators do not keep a candidate in {space}: "
                    "use GA(**problem.operators), or to_pymoo(problem, keys=True)"
                )
        return x

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.clip(self.source.sign * self._score(self._rows(x)), -_HUGE, _HUGE)


def to_pymoo(problem: Problem, *, keys: bool = False, evaluator: Evaluator | None = None) -> PymooProblem:
    """A pymoo Problem. With `keys` its variables are random keys in [0, 1], for any real-coded algorithm."""
    return PymooProblem(problem, evaluator, keys)


class SpaceSampling(Sampling):  # type: ignore[misc]
    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        return self.space.check_many([self.space.sample(random_state) for _ in range(n_samples)])


class SpaceCrossover(Crossover):  # type: ignore[misc]
    def __init__(self, space: Space, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=prob)
        self.space = space

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        pairs = [self.space.check_many(list(self.space.cross(a, b, random_state))) for a, b in zip(*x, strict=True)]
        return np.stack(pairs, axis=1)


class SpaceMutation(Mutation):  # type: ignore[misc]
    def __init__(self, space: Space, prob: float = 1.0) -> None:
        super().__init__(prob=prob)
        self.space = space

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        return self.space.check_many([self.space.mutate(row, random_state) for row in x])
