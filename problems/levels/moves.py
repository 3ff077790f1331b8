"""Incremental moves: rewrite a short run of blocks, and score only the motifs that touch it."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.moves import Moves
from evobridge.problems.levels.motifs import span_value
from evobridge.randomness import below


class _State(NamedTuple):
    level: Ints
    trial: Ints
    """The level with the open proposal in it."""
    run: Ints
    """Where the proposal starts and stops."""
    weights: Floats
    blocks: int
    size: int


def level_moves(weights: Floats, blocks: int, size: int) -> Moves:
    def start(level: Array) -> _State:
        return _State(level.copy(), level.copy(), np.zeros(2, np.int64), weights, blocks, size)

    return Moves(start, _propose, _accept, _reject, _write)


@kernel(_nrt=False)
def _propose(state: _State, stream: Array) -> tuple[float, float]:
    level, trial, run, weights, blocks, size = state
    start = below(stream, len(level))
    stop = min(start + 1 + below(stream, size), len(level))
    run[0], run[1] = start, stop
    for at in range(start, stop):
        trial[at] = (level[at] + 1 + below(stream, blocks - 1)) % blocks
    first, last = max(start - size + 1, 0), min(stop, len(level) - size + 1)
    change = span_value(trial, first, last, weights, blocks, size)
    change -= span_value(level, first, last, weights, blocks, size)
    return change, change


@kernel(_nrt=False)
def _accept(state: _State) -> None:
    for at in range(state.run[0], state.run[1]):
        state.level[at] = state.trial[at]


@kernel(_nrt=False)
def _reject(state: _State) -> None:
    for at in range(state.run[0], state.run[1]):
        state.trial[at] = state.level[at]


@kernel(_nrt=False)
def _write(state: _State, out: Array) -> None:
    for at in range(len(out)):
        out[at] = state.level[at]
