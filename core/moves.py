"""Incremental moves: what a problem offers so that local search need not score whole candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evobridge.arrays import Array


@dataclass(frozen=True)
class Moves:
    """Kernels over a *state*: a tuple of arrays and numbers that holds a candidate and whatever makes moves cheap.

    Each `propose` is followed by one `accept` or one `reject`, and counts as one evaluation.

    Args:
        start: `start(x)` builds the state of a flat candidate. It may be plain Python.
        propose: `propose(state, stream)` picks a move, drawing from `stream` with `evobridge.randomness.below` and
            `unit`. It returns the change in value twice: as it is, and as the search should weigh it. The two differ
            where, say, a hard constraint must be cheap enough to cross. A move that cannot be made returns two NaNs.
        accept: `accept(state)` keeps the move.
        reject: `reject(state)` takes it back.
        write: `write(state, out)` puts the last accepted candidate in `out`, even while a proposal is open.
        temperatures: Where annealing should start and end, if known. Otherwise that is estimated from trial moves.
        adapt: `adapt(state, temperature)` is called now and then, in Python, so that moves and weights can suit the
            search.
        longest_cooling: The evaluations past which cooling more slowly gains nothing. A longer run cools several times.
    """

    start: Callable[[Array], Any]
    propose: Callable[[Any, Array], tuple[float, float]]
    accept: Callable[[Any], None]
    reject: Callable[[Any], None]
    write: Callable[[Any, Array], None]
    temperatures: tuple[float, float] | None = None
    adapt: Callable[[Any, float], None] | None = None
    longest_cooling: int | None = None
