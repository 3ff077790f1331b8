"""Hill climbing and simulated annealing: one walk, at zero or at a falling temperature."""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from evobridge.algorithm import Algorithm, needs_objectives
from evobridge.algorithms.general.local_search.moves_walk import STRICT, MovesWalk, compile_moves_walk
from evobridge.algorithms.general.local_search.space_walk import SpaceWalk, compile_space_walk
from evobridge.definition import Calling, Problem
from evobridge.errors import InputError, require_number
from evobridge.evaluator import Evaluator
from evobridge.moves import Moves
from evobridge.randomness import seeded_globals
from evobridge.spaces import Choice, Real, Variables

_TRIAL_STEPS = 400
_STRIDES_TO_JUDGE_SPEED = 20


@dataclass(frozen=True)
class _LocalSearch(Algorithm):
    runs_on = "one objective"

    moves: Literal["problem", "space"] = "problem"

    def _moves_of(self, problem: Problem) -> Moves | None:
        """A move's change says nothing of constraints, noise or repair."""
        plain = problem.criteria.width == 1 and problem.calling == Calling() and problem.mending is None
        return problem.moves() if self.moves == "problem" and plain else None

    def unfit(self, problem: Problem) -> str | None:
        return needs_objectives(problem, several=False)

    def is_sequential(self, problem: Problem) -> bool:
        return True

    def sees_inside(self, problem: Problem) -> bool:
        return self._moves_of(problem) is not None

    def prepare(self, problem: Problem) -> None:
        if moves := self._moves_of(problem):
            compile_moves_walk(problem, moves)
        else:
            compile_space_walk(problem)

    def _walk(self, evaluator: Evaluator, rng: np.random.Generator, learning: bool = False) -> MovesWalk | SpaceWalk:
        moves = self._moves_of(evaluator.problem)
        return MovesWalk(evaluator, moves, rng) if moves else SpaceWalk(evaluator, rng, learning)


@dataclass(frozen=True)
class HillClimber(_LocalSearch):
    """Keeps each random move that is not worse. moves=space uses the space's mutation, not the problem's moves.

    ties=false keeps only moves that are better.
    """

    ties: bool = True

    def ranges(self, problem: Problem) -> Variables:
        return Variables(ties=Choice([False, True]))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        walk = self._walk(evaluator, rng)
        while True:
            walk.advance(walk.stride, 0.0 if self.ties else STRICT, 1.0)


@dataclass(frozen=True)
class Anneal(_LocalSearch):
    """Simulated annealing that cools from hot to cold over the budget or the seconds."""

    revision = 3

    hot: float | None = None
    cold: float | None = None

    def __post_init__(self) -> None:
        for name, temperature in (("hot", self.hot), ("cold", self.cold)):
            if temperature is not None:
                require_number(name, temperature, above=True)
        if self.hot and self.cold and self.cold > self.hot:
            raise InputError(f"cold ({self.cold}) must not be above hot ({self.hot})")

    def ranges(self, problem: Problem) -> Variables:
        """Round the problem's own temperatures, or else round the usual change that a mutation makes."""
        moves = self._moves_of(problem)
        hot, cold = (moves and moves.temperatures) or np.multiply(_usual_change(problem), (0.1, 0.003))
        middle = math.sqrt(hot * cold)
        return Variables(hot=Real(middle, 20 * hot, log=True), cold=Real(cold / 100, middle, log=True))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        walk = self._walk(evaluator, rng, learning=self.moves == "problem")
        hot, cold = self._temperatures(walk, evaluator)
        coolings = 1
        for strides in itertools.count(1):
            cooling = (cold / hot) ** (coolings / evaluator.budget) if evaluator.budget else 1.0
            cooled = evaluator.progress * coolings % 1 if evaluator.progress < 1 else 1.0
            walk.advance(walk.stride, hot * (cold / hot) ** cooled, cooling)
            if strides == _STRIDES_TO_JUDGE_SPEED and walk.longest_cooling:
                coolings = max(1, int(evaluator.evaluations / evaluator.progress / walk.longest_cooling))
        return None

    def _temperatures(self, walk: MovesWalk | SpaceWalk, evaluator: Evaluator) -> tuple[float, float]:
        if self.hot and self.cold:
            return self.hot, self.cold
        hot, cold = walk.temperatures or _estimate(walk, evaluator)
        if self.cold:
            return max(hot, self.cold), self.cold
        return self.hot or hot, min(cold, self.hot or hot)


def _usual_change(problem: Problem) -> float:
    rng, space, changes = np.random.default_rng(0), problem.space, []
    with seeded_globals(1), contextlib.suppress(Exception):  # the runs will meet a failure too
        for x in (space.sample(rng) for _ in range(20)):
            changes.append(np.ptp(problem.evaluate_many([x, space.mutate(x, rng)]).reshape(2, -1)[:, 0]))
    return float(np.median([each for each in changes if 0 < each < math.inf] or 1.0))


def _estimate(walk: MovesWalk | SpaceWalk, evaluator: Evaluator) -> tuple[float, float]:
    """Climb a little. Start where a typical setback is sometimes taken, and end where the smallest hardly ever is."""
    setbacks = walk.setbacks(max(1, min(_TRIAL_STEPS, evaluator.remaining // 10)))
    setbacks = setbacks[np.isfinite(setbacks) & (setbacks > 0)]
    if not len(setbacks):
        return 1e-9, 1e-9
    cold = float(np.quantile(setbacks, 0.05)) / 12
    if evaluator.problem.space.is_real_coded:  # here setbacks shrink without end as the search closes in
        cold /= 1e4
    scale = 0.5 if evaluator.problem.criteria.constrained else 1.0  # a penalty offsets part of most setbacks
    # A short run cannot afford to wander: the fewer evaluations a gene, the colder the start.
    visits = evaluator.remaining / evaluator.problem.space.size
    hot = max(cold, float(np.median(setbacks)) * min(0.4, 0.04 * math.log10(1 + visits) ** 2))
    return scale * hot, scale * cold
