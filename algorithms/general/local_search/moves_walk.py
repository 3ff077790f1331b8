"""The Metropolis walk, compiled on a problem's incremental moves."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.kernels.compiling import specialise
from evobridge.moves import Moves
from evobridge.randomness import new_stream, unit

_ROUNDING = 1e-9  # changes smaller than this are the noise of adding up floats
HOPELESS = 25.0  # a setback of this many temperatures is taken once in 7e10 tries, so no number is drawn for it
STRICT = -1.0
"""In place of a temperature: take only what is better, and no tie."""

# Bound by `specialise`.
propose: Callable[[Any, Array], tuple[float, float]]
accept: Callable[[Any], None]
reject: Callable[[Any], None]
write: Callable[[Any, Array], None]


def _walk(
    state: Any,
    stream: Array,
    steps: int,
    temperature: float,
    cooling: float,
    sign: float,
    loss: float,
    best_loss: float,
    goal: float,
    best_x: Array,
    improved_at: Ints,
    improved_to: Floats,
    setbacks: Floats,
) -> tuple[int, int, float]:
    """Returns the steps taken, the improvements recorded and the loss at the end."""
    improvements = 0
    unsaved = False  # the best is copied only when the walk is about to leave it
    taken = 0
    while taken < steps and not best_loss <= goal:
        taken += 1
        temperature *= cooling
        change, weighed = propose(state, stream)  # noqa: F821
        change, weighed = sign * change, sign * weighed
        if taken <= len(setbacks):
            setbacks[taken - 1] = weighed
        if weighed <= math.copysign(_ROUNDING, temperature) or (
            0 < weighed < HOPELESS * temperature and unit(stream) < math.exp(-weighed / temperature)
        ):
            if unsaved and change > _ROUNDING:
                write(state, best_x)  # noqa: F821
                unsaved = False
            accept(state)  # noqa: F821
            loss += change
            if loss < best_loss - _ROUNDING * (1 + 1e-3 * abs(loss)):
                best_loss, unsaved = loss, True
                improved_at[improvements], improved_to[improvements] = taken, sign * loss
                improvements += 1
        else:
            reject(state)  # noqa: F821
    if unsaved:
        write(state, best_x)  # noqa: F821
    return taken, improvements, loss


@functools.cache
def _walk_on(*kernels: Callable[..., Any]) -> Any:
    bound = dict(zip(("propose", "accept", "reject", "write"), kernels, strict=True))
    # Without numba's reference counts a move is several times quicker, but a kernel that allocates needs them.
    counted = any(getattr(each, "targetoptions", {}).get("_nrt", True) for each in kernels)
    return specialise(_walk, {"_nrt": counted}, **bound)


def compile_moves_walk(problem: Problem, moves: Moves) -> None:
    """Compile the walk for these moves by taking no steps."""
    rng = np.random.default_rng(0)
    flat = problem.space.check(problem.space.sample(rng))
    walk = _walk_on(moves.propose, moves.accept, moves.reject, moves.write)
    walk(moves.start(flat), new_stream(rng), 0, *[0.0] * 6, flat, np.empty(0, np.int64), np.empty(0), np.empty(0))


class MovesWalk:
    """Hands its work to the evaluator a stride at a time."""

    def __init__(self, evaluator: Evaluator, moves: Moves, rng: np.random.Generator) -> None:
        space = evaluator.problem.space
        self.evaluator, self.temperatures, self._adapt = evaluator, moves.temperatures, moves.adapt
        self.longest_cooling = moves.longest_cooling
        self.stride = max(2**15, space.size)  # not fitted to the clock, so that a seed repeats exactly
        self._best_x = evaluator.starts.into(space.sample_rows(1, rng))[0]
        self._loss = evaluator.problem.sign * evaluator.evaluate(self._best_x)
        self._state, self._stream = moves.start(self._best_x.copy()), new_stream(rng)
        self._improved = np.empty(self.stride, np.int64), np.empty(self.stride)
        self._kernel = _walk_on(moves.propose, moves.accept, moves.reject, moves.write)

    def advance(self, steps: int, temperature: float, cooling: float, setbacks: Floats | None = None) -> None:
        evaluator, (improved_at, improved_to) = self.evaluator, self._improved
        if self._adapt:
            self._adapt(self._state, temperature)
        before = time.perf_counter()
        taken, count, self._loss = self._kernel(
            self._state,
            self._stream,
            min(steps, evaluator.allowance),
            float(temperature),
            float(cooling),
            evaluator.problem.sign,
            self._loss,
            evaluator.best_loss,
            evaluator.goal,
            self._best_x,
            improved_at,
            improved_to,
            np.empty(0) if setbacks is None else setbacks,
        )
        evaluator.record(taken, self._best_x, improved_at[:count], improved_to[:count], time.perf_counter() - before)

    def setbacks(self, steps: int) -> Floats:
        """Climb, and return how much worse each proposal was."""
        setbacks = np.zeros(steps)
        self.advance(steps, 0.0, 1.0, setbacks)
        return setbacks
