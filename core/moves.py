"""Incremental moves: what a problem offers so that local search need not score whole candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from evobridge.arrays import Array


@dataclass(frozen=True)
class Moves:
    """Kernels over a *state*: a tuple of arrays and numbers that holds a candidate and whatever makes moves cheap.

    Each `propose` is followed by one `accept` or one `reject`, and counts as one evaluation.
    """

    start: Callable[[Array], Any]
    """`start(x)` builds the state of a flat candidate. It may be plain Python."""

    propose: Callable[[Any, Array], tuple[float, float]]
    """`propose(state, stream)` picks a move, drawing from `stream` with `evobridge.randomness.below` and `unit`.

    It returns the change in value twice: as it is, and as the search should weigh it. The two differ where, say, a
    hard constraint must be cheap enough to cross. A move that cannot be made returns NaN for both.
    """

    accept: Callable[[Any], None]
    reject: Callable[[Any], None]

    write: Callable[[Any, Array], None]
    """`write(state, out)` puts the last accepted candidate in `out`, even while a proposal is open."""

    temperatures: tuple[float, float] | None = None
    """Where annealing should start and end, if the problem knows. Otherwise it is estimated from trial moves."""

    adapt: Callable[[Any, float], None] | None = None
    """`adapt(state, temperature)` is called now and then, in Python, so that moves and weights can suit the search."""

    longest_cooling: int | None = None
    """The evaluations past which cooling more slowly gains nothing. A longer run is split into several coolings."""
