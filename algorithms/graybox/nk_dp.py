"""The exact optimum of an adjacent landscape, by dynamic programming round the ring.

Windows of K + 1 bits are added one at a time. A state is the K bits that the next window shares with the last, and
holds the least loss of reaching it. The last windows wrap round to the first bits, so the sweep is made for each
setting of those (a prefix), and then once more for the best prefix, to note its choices.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator, Stop
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded import KBounded, nk
from evobridge.problems.kbounded.function import Subfunctions
from evobridge.problems.kbounded.ring import Ring, why_no_dp

_PREFIXES_AT_ONCE = 64
_STEPS_AT_ONCE = 2**24  # between looks at the clock


@dataclass(frozen=True)
class GrayBox(Algorithm):
    """An algorithm that reads a problem's subfunctions."""

    revision = 1
    runs_on = "k-bounded functions"

    def unfit(self, problem: Problem) -> str | None:
        return None if isinstance(problem, KBounded) else "it needs a k-bounded function, such as nk or maxsat"

    def sees_inside(self, problem: Problem) -> bool:
        return True


def k_bounded_of(problem: Problem) -> KBounded:
    assert isinstance(problem, KBounded), "`unfit` lets no other problem through"
    return problem


@dataclass(frozen=True)
class NkDp(GrayBox):
    """The exact optimum of an adjacent landscape by dynamic programming, in time linear in n."""

    runs_on = "adjacent k-bounded functions"

    def unfit(self, problem: Problem) -> str | None:
        return why_no_dp(problem.function, problem.ring) if isinstance(problem, KBounded) else super().unfit(problem)

    def prepare(self, problem: Problem) -> None:
        _optimum(Evaluator(nk(n=3, k=1), budget=1))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        try:
            best_x = _optimum(evaluator)
        except TimeoutError:  # half a sweep gives no candidate
            evaluator.evaluate(evaluator.problem.space.sample(rng))
            return "time"
        with contextlib.suppress(Stop):
            evaluator.evaluate(best_x)
        return evaluator.finish("optimum")


def _optimum(evaluator: Evaluator) -> Ints:
    problem = k_bounded_of(evaluator.problem)
    states, prefixes = 1 << (problem.ring.width - 1), np.arange(1 << problem.ring.overhang)
    if len(prefixes) > 1:
        groups = np.split(prefixes, max(1, len(prefixes) // _PREFIXES_AT_ONCE))
        losses = [_close_ring(evaluator, group, np.empty((0, states), np.bool_)).min(axis=0) for group in groups]
        prefixes = np.argmin(np.concatenate(losses), keepdims=True)
    choices = np.empty((problem.space.size, states), np.bool_)
    return _trace_back(choices, int(np.argmin(_close_ring(evaluator, prefixes, choices))))


def _close_ring(evaluator: Evaluator, prefixes: Ints, choices: Array) -> Floats:
    """The least loss by last state and prefix, which is infinite where the two disagree."""
    problem = k_bounded_of(evaluator.problem)
    ring, n = problem.ring, problem.space.size
    states = np.arange(1 << (ring.width - 1))
    barred = np.where(states[:, None] % (1 << ring.overhang) == prefixes, 0.0, np.inf)
    losses, stride = barred.copy(), max(1, _STEPS_AT_ONCE // barred.size)
    for start in range(0, n, stride):
        if evaluator.progress >= 1:
            raise TimeoutError
        losses = _sweep(problem.function, ring, problem.sign, start, min(start + stride, n), losses, choices)
    closed: Floats = losses + barred
    return closed


@kernel
def _sweep(
    function: Subfunctions, ring: Ring, sign: float, start: int, stop: int, losses: Floats, choices: Array
) -> Floats:
    """Add the windows from `start` to `stop`. With one prefix and room in `choices`, note each state's dropped bit."""
    states, prefixes = losses.shape
    window, after = np.empty(2 * states), np.empty_like(losses)
    indices, strides = np.empty(2 * states, np.int64), np.empty(ring.width, np.int64)
    for first in range(start, stop):
        _fill_window(function, ring, sign, first, window, indices, strides)
        for state in range(states):
            off, on = 2 * state, 2 * state + 1  # the window's bits, with its first variable off and on
            from_off, from_on = off & (states - 1), on & (states - 1)
            off_loss, on_loss = window[off], window[on]
            if len(choices):
                choices[first, state] = losses[from_on, 0] + on_loss < losses[from_off, 0] + off_loss
            for prefix in range(prefixes):
                after[state, prefix] = min(losses[from_off, prefix] + off_loss, losses[from_on, prefix] + on_loss)
        losses, after = after, losses
    return losses


@kernel(_nrt=False)
def _fill_window(
    function: Subfunctions, ring: Ring, sign: float, first: int, window: Floats, indices: Ints, strides: Ints
) -> None:
    """The loss of the subfunctions filed under `first`, for each setting of the window's bits."""
    window[:] = 0.0
    s = ring.latest[first]
    while s >= 0:
        strides[:] = 0
        for place in range(function.starts[s], function.starts[s + 1]):
            ahead = function.variables[place] - first
            strides[ahead if ahead >= 0 else ahead + function.n] = function.strides[place]
        indices[0] = function.offsets[s]
        for bit in range(ring.width):
            for lower in range(1 << bit):
                indices[lower + (1 << bit)] = indices[lower] + strides[bit]
        for bits in range(len(window)):
            window[bits] += sign * function.tables[indices[bits]]
        s = ring.earlier[s]


@kernel
def _trace_back(choices: Array, state: int) -> Ints:
    x = np.empty(len(choices), np.int64)
    for variable in range(len(x) - 1, -1, -1):
        x[variable] = choices[variable, state]
        state = (2 * state + x[variable]) & (choices.shape[1] - 1)
    return x
