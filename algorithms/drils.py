"""The constant-time hill climber, and DRILS, which recombines its local optima.

DRILS is Chicano, Whitley, Ochoa and Tinós's deterministic recombination and iterated local search. One evaluation is
one flip, one crossover or one restart.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evobridge.algorithms.graybox.climbing import INNER, Climb, flip, new_climb, survey
from evobridge.algorithms.graybox.nk_dp import GrayBox, k_bounded_of
from evobridge.algorithms.partition_crossover import Components, find_components, room_for_components
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded import KBounded, nk
from evobridge.randomness import below, new_stream

__all__ = ["Drils", "FlipClimber"]

_WORK_AT_ONCE = 2**21  # gains corrected between reports; not fitted to the clock, so that a seed repeats exactly
_RECENT = 64
_STOP, _RESTART, _RECOMBINE = range(3)
_FLIPS_LEFT, _PERTURBED, _FAILURES = range(3)


class _Search(NamedTuple):
    at_summit: int
    """What to do at a local optimum."""
    fewest_flips: int
    most_flips: int
    patience: int
    stream: Array
    status: Ints
    parent: Array
    components: Components
    best_x: Array
    improved_at: Ints
    improved_to: Floats


@dataclass(frozen=True)
class FlipClimber(GrayBox):
    """Makes improving flips, each in constant time. At a local optimum it starts afresh, unless restart=false."""

    restart: bool = True

    def prepare(self, problem: Problem) -> None:
        _compile(problem)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return _search(evaluator, rng, _RESTART if self.restart else _STOP)


@dataclass(frozen=True)
class Drils(GrayBox):
    """Perturb, climb, and join the old and new local optima by partition crossover. alpha is the share of bits flipped.

    After `patience` crossovers in a row that gain nothing, it moves to the new local optimum although that is worse.
    """

    alpha: float | None = None
    patience: int = 10

    def __post_init__(self) -> None:
        if self.alpha is not None:
            require_number("alpha", self.alpha, 0, 1, above=True)
        require_whole("patience", self.patience, 1, 2**62)

    def prepare(self, problem: Problem) -> None:
        _compile(problem)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return _search(evaluator, rng, _RECOMBINE, self._flips(k_bounded_of(evaluator.problem)), int(self.patience))

    def _flips(self, problem: KBounded) -> tuple[int, int]:
        n, sizes = problem.space.size, problem.function.sizes
        if self.alpha is not None:
            return (max(1, round(self.alpha * n)),) * 2
        # The more neighbours a bit has, the fewer flips it takes for the changes to merge into one component.
        neighbours = float((sizes * (sizes - 1)).sum()) / n
        return 1, min(n, max(12, round(n / (2 + neighbours))))


def _compile(problem: Problem) -> None:
    k_bounded_of(problem).uses  # noqa: B018 - built on first use
    _search(Evaluator(nk(n=2, k=1), budget=100), np.random.default_rng(0), _STOP)


def _search(
    evaluator: Evaluator, rng: np.random.Generator, at_summit: int, flips: tuple[int, int] = (0, 0), patience: int = 0
) -> str:
    problem = k_bounded_of(evaluator.problem)
    x = evaluator.starts.into(problem.space.sample_rows(1, rng))[0]
    evaluator.evaluate(x)
    climb, work = new_climb(problem, x), max(_WORK_AT_ONCE, 2 * len(problem.function.variables))
    search = _Search(
        at_summit,
        *flips,
        patience,
        new_stream(rng),
        np.zeros(3, np.int64),
        climb.x.copy(),
        room_for_components(problem.function),
        climb.x.copy(),
        np.empty(work // 8, np.int64),
        np.empty(work // 8),
    )
    while True:
        before, steps = time.perf_counter(), min(len(search.improved_at), evaluator.remaining)
        taken, count = _advance(climb, search, steps, work, evaluator.best_loss, evaluator.goal)
        if not taken:
            return "converged"
        improvements = search.improved_at[:count], search.improved_to[:count]
        evaluator.record(taken, search.best_x, *improvements, time.perf_counter() - before)


@kernel(_nrt=False, no_cfunc_wrapper=True)
def _advance(climb: Climb, search: _Search, steps: int, work: int, best_loss: float, goal: float) -> tuple[int, int]:
    """Go on for at most `steps` evaluations and about so much `work`. Returns the steps and improvements made."""
    status, stream, x, n = search.status, search.stream, climb.x, len(climb.x)
    loss, taken, improvements = survey(climb), 0, 0
    unsaved = False  # the best is copied only when the search is about to leave it
    while taken < steps and work > 0 and not best_loss <= goal:
        climbing = climb.listed[0] > 0 and not status[_FLIPS_LEFT]
        if unsaved and not climbing:
            _copy(x, search.best_x)
            unsaved = False
        if climbing or status[_FLIPS_LEFT]:
            variable = _improving(climb, stream) if climbing else _unflipped(x, search)
            loss -= climb.gains[variable]
            work -= flip(climb, variable)
        elif search.at_summit == _STOP:
            break
        elif search.at_summit == _RESTART:
            for bit in range(n):
                x[bit] = below(stream, 2)
            loss = survey(climb)
            work -= n + len(climb.function.variables)
        elif status[_PERTURBED]:
            change, spent = _recombine(climb, search)
            loss, work, status[_PERTURBED] = loss + change, work - spent - n // 8, False
        else:
            _copy(x, search.parent)
            status[_FLIPS_LEFT] = search.fewest_flips + below(stream, search.most_flips - search.fewest_flips + 1)
            status[_PERTURBED] = True
            continue
        taken += 1
        if loss < best_loss - climb.noise * (1e3 + n):  # the running loss gathers more rounding than one gain
            best_loss, unsaved = loss, True
            search.improved_at[improvements], search.improved_to[improvements] = taken, climb.sign * loss
            improvements += 1
    if unsaved:
        _copy(x, search.best_x)
    return taken, improvements


@kernel(forceinline=True, **INNER)
def _improving(climb: Climb, stream: Array) -> int:
    """One of the improving flips that were listed last, whose tables are likely to be in the cache."""
    return np.int64(climb.improving[climb.listed[0] - 1 - below(stream, min(climb.listed[0], _RECENT))])  # type: ignore[return-value]


@kernel(forceinline=True, **INNER)
def _unflipped(x: Array, search: _Search) -> int:
    """The perturbation's next bit."""
    search.status[_FLIPS_LEFT] -= 1
    while True:
        variable = below(search.stream, len(x))
        if x[variable] == search.parent[variable]:
            return variable


@kernel(**INNER)
def _recombine(climb: Climb, search: _Search) -> tuple[float, int]:
    """Take back each component that was better in the parent. Returns the change in loss, and the work done."""
    parts, status = search.components, search.status
    count = find_components(climb.function, climb.uses, climb.x, climb.indices, search.parent, parts)
    gained = False
    for part in range(count):
        gained |= climb.sign * parts.changes[part] > climb.noise
    status[_FAILURES] = 0 if gained else status[_FAILURES] + 1
    if status[_FAILURES] >= search.patience:
        status[_FAILURES] = 0
        return 0.0, 0
    change, work = 0.0, 0
    for part in range(count):
        if climb.sign * parts.changes[part] < -climb.noise:  # a tie stays, so that the search can cross a plateau
            change += climb.sign * parts.changes[part]
            for place in range(parts.starts[part], parts.starts[part + 1]):
                work += flip(climb, np.int64(parts.variables[place]))  # type: ignore[arg-type]
    return change, work


@kernel(forceinline=True, **INNER)
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]
