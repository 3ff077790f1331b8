"""What the runner needs of an algorithm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from evobridge import limits
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.spaces import Space, Variables
from evobridge.spaces.vector import as_stock

_warm: set[object] = set()


class Algorithm(ABC):
    """A search method with its settings. Ours are dataclasses, whose fields are the options that users can name.

    Subclass it and write `run`. A run first asks `unfit`, and stops at a reason. It asks `sees_inside` and, with
    several jobs, `is_sequential`. It calls `prepare` before the clock starts, and then `run` once, which may be as a
    stage of a chain. `evaluator.starts.take(n)` gives any known candidates to begin from. A noisy run ends by asking
    for `nominees`.
    """

    runs_on = "any problem"
    """What `unfit` allows, in words, for `evobridge list`."""

    revision = 2  # that of the spaces' operators, on which a user's own algorithm builds
    """Raise it when a seed starts to give another run. A study stores it with each run, and says when it holds two."""

    waits_for_values = True
    """False if it uses `submit` and `collect`, and so can propose while other candidates are pending."""

    _name: str | None = None

    @property
    def name(self) -> str:
        """What results call it: the text that it was made from, or else its class's name."""
        return self._name or type(self).__name__

    def named(self, name: str) -> "Algorithm":
        object.__setattr__(self, "_name", name)
        return self

    @abstractmethod
    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        """Search until the evaluator raises Stop, or return the reason for ending sooner.

        The global generators are seeded during the call. The algorithm must keep no state between runs.
        """

    def unfit(self, problem: Problem) -> str | None:
        """Why this cannot run on the problem, if it cannot."""
        return None

    def prepare(self, problem: Problem) -> None:  # noqa: B027 - most algorithms have nothing to prepare
        """Import and compile what a run needs, without calling the fitness. The clock has not started."""

    def sees_inside(self, problem: Problem) -> bool:
        """Whether it uses more than whole values (moves, structure), which makes its evaluations cheaper."""
        return False

    def is_sequential(self, problem: Problem) -> bool:
        """Whether it asks for one candidate at a time, and so cannot use several jobs."""
        return self.sees_inside(problem)

    def nominees(self, evaluator: Evaluator) -> Array:
        """After `run`, under noise: flat candidates to score again before those with the best draws, the best first."""
        return evaluator.pending[:0]

    def ranges(self, problem: Problem) -> Variables | None:
        """The ranges in which `tune` looks for its options, by their names. None if there is nothing to tune."""
        return None


class BudgetBound(Algorithm):
    """One that is fit for a problem at some budgets only. A study asks it with the real one."""

    @abstractmethod
    def unfit_at(self, problem: Problem, budget: int | None, seconds: float | None) -> str | None:
        """Why this cannot run on the problem within those limits, if it cannot."""


def needs_keys(problem: Problem) -> str | None:
    """For the `unfit` of a search on the space's keys: a reason, if that would pass by a subclass's operators."""
    if problem.space.has_sound_keys:
        return None
    return f"it would not use the sampling and operators of {problem.space}: give that class from_keys too, or try ga"


def needs_numbers(problem: Problem) -> str | None:
    """For `unfit`: a reason, unless a distance between the space's keys is one between its candidates."""
    if problem.space.is_numeric or all(part.kind == "reals" for part in problem.space.layout):
        return needs_keys(problem)
    return f"it works on reals and whole numbers, and the space is {problem.space}"


def needs_objectives(problem: Problem, several: bool) -> str | None:
    """For `unfit`: a reason, unless the problem has one objective, or several."""
    if problem.criteria.several == several:
        return None
    if several:
        return "it is for several objectives, and the problem has one"
    return f"it is for one objective, and the problem has {len(problem.criteria)}; try nsga2"


def too_large(problem: Problem, population: int) -> str | None:
    """For `unfit`: a reason, if that many candidates would not fit in memory."""
    if population * problem.space.size <= limits.POPULATION_GENES:
        return None
    return f"{population:,} candidates of {problem.space} are more than the limit of {limits.POPULATION_GENES:,} genes"


def cma_population(variables: int) -> int:
    """Hansen's default for CMA-ES."""
    return 4 + int(3 * math.log(max(variables, 1)))


def restarting(evaluator: Evaluator, attempt: Callable[[], object]) -> str:
    """Start a search afresh whenever it ends by itself, so that it gets the same budget as the others."""
    while True:
        before = evaluator.evaluations
        attempt()
        if evaluator.evaluations == before:
            return "stalled"


def warm_up(space: Space) -> None:
    """For `prepare`: compile the space's operators."""
    if (stock := as_stock(space)) is not None and (types := (stock.dtype, stock.parts.dtype)) not in _warm:
        rows = space.sample_rows(2, np.random.default_rng(0))
        space.vary(rows, 0.0, 0.0, float)
        stock.mutate_in_place(rows[0], float)
        stock.cross_in_place(rows[0], rows[1], float)
        _warm.add(types)
