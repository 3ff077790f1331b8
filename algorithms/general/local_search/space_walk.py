"""The Metropolis walk on a space's own mutation, with one whole evaluation a step.

With a compiled fitness the whole walk is compiled. Otherwise Python calls the same kernels, so a seed gives one run.
"""

import math
import time
from typing import Any

import numpy as np

from evobridge.algorithms.general.local_search.moves_walk import HOPELESS, STRICT
from evobridge.arrays import Array, Floats, Ints, Record
from evobridge.definition import Calling, Problem
from evobridge.evaluator import Evaluator
from evobridge.kernels.batches import CompiledBatch, Kernel
from evobridge.kernels.compiling import kernel
from evobridge.kernels.returns import arranged, put
from evobridge.kernels.standings import beats, loss_of, violation_of
from evobridge.kernels.streams import new_stream, unit
from evobridge.runs.calls import next_chunk
from evobridge.spaces import Vector
from evobridge.spaces.operators import mutate
from evobridge.spaces.operators.kinds import OWN_MOVE, PERMUTATION, TOUR
from evobridge.spaces.vector import as_stock

_ORDER_MOVES = 3
_LEAST_SHARE = 0.04  # of the tries, so that a move which does not pay now can show that it does later
_MEMORY = 3_000  # tries of a move
_PENALTY_FOLDS = 20  # by e, that a penalty can make over a whole run
_PENALTY_RANGE = 1e6

_STATE = np.dtype(
    [
        *[
            (name, "f8")
            for name in ("loss", "violation", "temperature", "cooling", "penalty", "ceiling", "rise", "adapting")
        ],
        *[(name, "f8") for name in ("sign", "goal", "best_loss", "best_violation")],
        *[(name, "i8") for name in ("constraints", "judged", "move", "learning", "taken", "improvements")],
        ("gains", "f8", _ORDER_MOVES),
        ("tries", "f8", _ORDER_MOVES),
    ]
)

# Bound by `CompiledBatch.loop`.
fitness: Kernel
argument: Kernel
names: str


@kernel(_nrt=False)
def _propose(states: Array, pair: Array, parts: Ints, bounds: Floats, stream: Array) -> None:
    """Put a neighbour of the first row in the second. A move of an order is as likely as its squared mean gain."""
    walk: Record = states[0]
    for i in range(pair.shape[1]):
        pair[1, i] = pair[0, i]
    if walk.learning:
        total = walk.gains[0] ** 2 + walk.gains[1] ** 2 + walk.gains[2] ** 2
        drawn, walk.move = unit(stream), 0
        while walk.move < _ORDER_MOVES - 1:
            share = walk.gains[walk.move] ** 2 / total if 0 < total < math.inf else 1 / _ORDER_MOVES
            drawn -= _LEAST_SHARE + (1 - _ORDER_MOVES * _LEAST_SHARE) * share
            if drawn < 0:
                break
            walk.move += 1
    mutate(pair[1], parts, bounds, stream, walk.move)


@kernel(_nrt=False)
def _decide(states: Array, pair: Array, stream: Array, loss: float, violation: float) -> None:
    """Move to the second row, or stay. At zero temperature, feasibility comes first.

    Otherwise a violation costs a penalty, which slowly rises while the walk is infeasible and falls while it is not.
    So the walk keeps near the boundary, where a constrained optimum lies, and can cross it.
    """
    walk: Record = states[0]
    walk.temperature *= walk.cooling
    setback = loss - walk.loss
    if walk.temperature == STRICT:
        taken = beats(loss, violation, walk.loss, walk.violation)
    elif walk.temperature == 0:
        taken = not beats(walk.loss, walk.violation, loss, violation)
    else:
        if walk.penalty:
            setback = 0.0 if loss == walk.loss else setback  # a fitness may skip the objective where it is infeasible
            setback += walk.penalty * (violation - walk.violation)
            walk.ceiling *= walk.rise
            walk.penalty *= walk.adapting if walk.violation else 1 / walk.adapting
            walk.penalty = max(min(walk.penalty, walk.ceiling), walk.ceiling / _PENALTY_RANGE**2)
        taken = not setback > 0 or (
            setback < HOPELESS * walk.temperature and unit(stream) < math.exp(-setback / walk.temperature)
        )
    if walk.learning:
        gain = -setback if taken and -math.inf < setback < 0 else 0.0
        walk.tries[walk.move] = min(walk.tries[walk.move] + 1, _MEMORY)
        walk.gains[walk.move] += (gain - walk.gains[walk.move]) / walk.tries[walk.move]
    if taken:
        walk.loss, walk.violation = loss, violation
        for i in range(pair.shape[1]):
            pair[0, i] = pair[1, i]


def _walk(
    states: Array, rows: Array, parts: Ints, bounds: Floats, stream: Array, values: Floats, steps: Floats, data: Any
) -> int:
    """Take a step for each row of `steps`, and write the improvements there. Returns how many values the fitness gave.

    `rows` are the current candidate, its neighbour, the fitness's copy and the best; `values` the latest and the best.
    """
    walk: Record = states[0]
    scratch, latest = rows[2], values[0]
    walk.taken = walk.improvements = 0  # in the state, so that they outlast an exception
    while walk.taken < len(steps):
        _propose(states, rows, parts, bounds, stream)
        for i in range(len(scratch)):
            scratch[i] = rows[1, i]
        count = put(latest, 0, arranged(fitness(argument(scratch), *data), names))  # noqa: F821
        if count != len(latest):
            return count
        walk.taken += 1
        violation = violation_of(latest, 1, walk.constraints, walk.judged)
        loss = loss_of(latest[0], walk.sign, violation)
        if beats(loss, violation, walk.best_loss, walk.best_violation):
            walk.best_loss, walk.best_violation = loss, violation
            at, walk.improvements = walk.improvements, walk.improvements + 1
            steps[at, 0], steps[at, 1], steps[at, 2] = walk.taken, loss, violation
            for i in range(len(scratch)):
                rows[3, i] = rows[1, i]
            for i in range(len(latest)):
                values[1, i] = latest[i]
            if loss <= walk.goal and violation == 0:
                break
        _decide(states, rows, stream, loss, violation)
    return len(latest)


def _compiled_walk(batch: CompiledBatch, space: Vector) -> Any:
    rows, stream = np.zeros((4, space.size), space.dtype), np.zeros(1, np.uint64)
    idle = np.zeros(1, _STATE), rows, space.parts, space.bounds, stream, np.empty((2, 1)), np.empty((0, 3))
    return batch.loop(_walk, *idle)


def compile_space_walk(problem: Problem) -> None:
    states, stream = np.zeros(1, _STATE), np.zeros(1, np.uint64)
    rows = problem.space.sample_rows(1, np.random.default_rng(0)).repeat(4, axis=0)
    _decide(states, rows, stream, 0.0, 0.0)
    if (space := as_stock(problem.space)) is not None:
        _propose(states, rows, space.parts, space.bounds, stream)
        if isinstance(batch := problem.prepare(), CompiledBatch) and problem.calling == Calling():
            _compiled_walk(batch, space)


class SpaceWalk:
    """With `learning`, it finds out which of an order's moves pay."""

    temperatures = longest_cooling = None

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator, learning: bool) -> None:
        problem = evaluator.problem
        self.evaluator, self._rng, self._space = evaluator, rng, as_stock(problem.space)
        self.stride = 2**13  # not fitted to the clock, so that a seed repeats exactly
        self._rows = evaluator.starts.into(problem.space.sample_rows(1, rng)).repeat(4, axis=0)
        first, self._stream = evaluator.score(self._rows[:1]), new_stream(rng)
        self._states = np.zeros(1, _STATE)
        self._state = self._states[0]
        self._set(loss=first.losses[0, 0], violation=first.violations[0], move=OWN_MOVE, sign=problem.sign)
        self._set(judged=problem.criteria.judged)
        has_order = self._space is not None and np.isin(self._space.parts[:, 0], (PERMUTATION, TOUR)).any()
        self._set(learning=learning and has_order, constraints=len(problem.criteria.constraints), goal=evaluator.goal)
        self._batch = evaluator.compiled_batch if self._space is not None else None
        self._kernel: Any = (
            None if self._batch is None or self._space is None else _compiled_walk(self._batch, self._space)
        )
        self._values, self._chunk = np.empty((2, problem.criteria.width)), 1
        self._exchange_rate = float(problem.criteria.constrained)

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            self._state[name] = value

    def advance(self, steps: int, temperature: float, cooling: float) -> None:
        """In a timed run it returns after a short while, so that the temperature can follow the clock."""
        evaluator = self.evaluator
        ceiling = self._exchange_rate * _PENALTY_RANGE**evaluator.progress
        self._set(temperature=temperature, cooling=cooling, ceiling=ceiling, penalty=self._state["penalty"] or ceiling)
        self._set(rise=_PENALTY_RANGE ** (1 / evaluator.budget) if evaluator.budget else 1.0)
        # A penalty that follows the walk closely lets it through every barrier, and so undoes the cooling.
        self._set(adapting=math.exp(_PENALTY_FOLDS / max(evaluator.evaluations + evaluator.expected, 1_000)))
        while steps > 0:
            if self._kernel is not None:
                steps -= self._run_compiled(min(steps, self._chunk, evaluator.allowance))
            else:
                self._step()
                steps -= 1
            if evaluator.seconds is not None:
                return

    def setbacks(self, steps: int) -> Floats:
        """Climb, and return how much worse each proposal was. It also learns what a violation is worth in loss."""
        changes = np.array([self._step() for _ in range(steps)])
        if not self._exchange_rate:
            return changes[:, 0]
        losses, violations = (np.abs(column[np.isfinite(column) & (column != 0)]) for column in changes.T)
        losses = losses if len(losses) else violations  # with a flat objective, anneal on the violation alone
        self._exchange_rate = float(np.median(losses) / np.median(violations)) if len(violations) else 1.0
        return np.asarray(losses)

    def _step(self) -> tuple[float, float]:
        rows, state = self._rows, self._state
        if self._space is not None:
            _propose(self._states, rows, self._space.parts, self._space.bounds, self._stream)
        else:
            space = self.evaluator.problem.space
            rows[1] = space.check(space.mutate(rows[0].copy(), self._rng))
        scores = self.evaluator.score(rows[1:2])
        loss, violation = scores.losses.item(), scores.violations.item()
        changes = loss - state["loss"].item(), violation - state["violation"].item()
        _decide(self._states, rows, self._stream, loss, violation)
        return changes

    def _run_compiled(self, count: int) -> int:
        assert self._batch is not None and self._space is not None
        evaluator, rows, steps = self.evaluator, self._rows, np.empty((count, 3))
        self._set(best_loss=evaluator.best_loss, best_violation=evaluator.archive.violation)
        arguments = self._states, rows, self._space.parts, self._space.bounds, self._stream, self._values, steps
        before, failure = time.perf_counter(), None
        try:
            if (returned := self._kernel(*arguments, self._batch.arguments)) != self._batch.width:
                raise self._batch.shape.wrong_count(returned)
        except Exception as error:
            failure = self._batch.traced(error, rows[1])
        took, taken, improvements = time.perf_counter() - before, int(self._state["taken"]), self._state["improvements"]
        evaluator.take_over(taken, took, steps[:improvements], rows[3], self._values[1])
        if failure is not None:
            raise failure
        self._chunk = next_chunk(self._chunk, taken, took)
        return int(taken)
