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
from evobridge.fronts import HUGE
from evobridge.spaces import Space


class PymooProblem(BaseProblem):  # type: ignore[misc]
    """pymoo minimises, so `F` is minus a maximised objective. `decode` and `value` undo the translation.

    Constraints are `G`, and equalities `H`. With `penalty` they are folded into `F` instead.
    """

    def __init__(self, problem: Problem, evaluator: Evaluator | None, keys: bool, penalty: bool = False) -> None:
        self._score = scorer(problem, evaluator, "to_pymoo")
        self.source, self.keys, self.penalty = problem, keys, penalty and problem.criteria.constrained
        space, criteria = problem.space, problem.criteria
        counts = {"n_obj": len(criteria)}
        if not self.penalty:
            counts |= {"n_ieq_constr": len(criteria.constraints), "n_eq_constr": len(criteria.equalities)}
        if keys:
            super().__init__(n_var=space.key_count, xl=0.0, xu=1.0, vtype=float, **counts)
        else:
            low, high = getattr(space, "low", None), getattr(space, "high", None)
            vtype = bool if _native_kind(space) == "bits" else float if space.is_real_coded else int
            super().__init__(n_var=space.size, xl=low, xu=high, vtype=vtype, **counts)

    def name(self) -> str:
        return self.source.name

    @property
    def operators(self) -> dict[str, Any]:
        """New sampling, crossover and mutation for this space, as in `GA(**problem.operators)`."""
        space = self.source.space
        kind = _native_kind(space)
        if self.keys or kind == "reals":
            return {"sampling": FloatRandomSampling(), "crossover": SBX(), "mutation": PM()}
        chosen = {
            "sampling": SpaceSampling(space),
            "crossover": SpaceCrossover(space),
            "mutation": SpaceMutation(space),
        }
        if kind == "bits":
            chosen |= {"sampling": BinaryRandomSampling(), "mutation": BitflipMutation()}
        if kind in ("bits", "categories") and space.size > 2:
            chosen["crossover"] = TwoPointCrossover()
        if kind == "integers" and np.all(space.levels > 1):
            # Without vtype=float the operators truncate before the repair rounds, which biases them downward.
            chosen["crossover"] = SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair())
            chosen["mutation"] = PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair())
        return chosen

    def decode(self, x: Any) -> Any:
        """The candidate that one of pymoo's vectors, such as `result.X`, stands for; or a list, for rows of them."""
        space = self.source.space
        candidates = list(map(space.restore, space.check_many(self._rows(np.atleast_2d(x)))))
        return candidates if np.ndim(x) == 2 and (len(x) > 1 or self.n_obj > 1) else candidates[0]

    def value(self, f: Any) -> Any:
        """pymoo's objective values, such as `result.F`, in the problem's own signs."""
        return (
            self.source.criteria.signs * np.asarray(f) if self.n_obj > 1 else self.source.sign * float(np.ravel(f)[0])
        )

    def encode(self, rows: Array) -> Array | None:
        """Flat candidates as pymoo's vectors, if they can be."""
        return self.source.space.to_keys(rows) if self.keys else rows.astype(self.vtype)

    def _rows(self, x: Array) -> Any:
        space = self.source.space
        if self.keys:
            return space.rows_from_keys(np.clip(x, 0, 1))
        if not space.is_real_coded and x.dtype.kind != "f":
            return x
        rows = space.rounded(x.astype(float, copy=False))
        if not space.is_real_coded and np.any(rows % 1):
            raise InputError(
                f"pymoo's default operators do not keep a candidate in {space}: "
                "use GA(**problem.operators), or to_pymoo(problem, keys=True)"
            )
        return rows

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        (scores, mended), criteria = self._score.with_mended(self._rows(x)), self.source.criteria
        if mended is not None and not self.keys:
            out["X"] = self.encode(mended)  # pymoo gives each individual all that is here
        if self.penalty:
            out["F"] = criteria.signs * criteria.as_given(scores).reshape(scores.losses.shape)
            return
        out["F"] = np.clip(scores.losses, -HUGE, HUGE)
        if criteria.constrained:
            limits = np.where(
                scores.violations[:, None] == np.inf, HUGE, scores.values[:, self.n_obj : criteria.judged]
            )
            parts = zip("GH", np.split(np.clip(limits, -HUGE, HUGE), [self.n_ieq_constr], axis=1), strict=True)
            out.update({name: part for name, part in parts if part.shape[1]})


def _native_kind(space: Space) -> str | None:
    return None if space.native is None else space.native.kind


def to_pymoo(problem: Problem, *, keys: bool = False, evaluator: Evaluator | None = None) -> PymooProblem:
    """A pymoo Problem, with `operators` for its space, and `decode` and `value` to translate results back.

    Args:
        problem: The Problem.
        keys: Make its variables random keys in [0, 1], for any real-coded algorithm.
        evaluator: If given, it makes, counts and limits every evaluation.
    """
    return PymooProblem(problem, evaluator, keys)


class SpaceSampling(Sampling):  # type: ignore[misc]
    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        return self.space.sample_rows(n_samples, random_state)


class SpaceCrossover(Crossover):  # type: ignore[misc]
    def __init__(self, space: Space, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=prob)
        self.space = space

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        rows = self.space.check_many(x.swapaxes(0, 1).reshape(-1, x.shape[2])).copy()
        self.space.vary(rows, 1.0, 0.0, random_state.random)
        return rows.reshape(-1, 2, x.shape[2]).swapaxes(0, 1)


class SpaceMutation(Mutation):  # type: ignore[misc]
    def __init__(self, space: Space, prob: float = 1.0) -> None:
        super().__init__(prob=prob)
        self.space = space

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        rows = self.space.check_many(x).copy()
        self.space.vary(rows, 0.0, 1.0, random_state.random)
        return rows
