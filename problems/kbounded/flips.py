"""Flips that look only at the subfunctions of the flipped bit."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded.function import Subfunctions, table_indices
from evobridge.randomness import below

_SAMPLED_VARIABLES = 10_000


class Uses(NamedTuple):
    """Variable v has the places `starts[v]` to `starts[v + 1]`: the subfunctions that read it, and its stride there."""

    starts: Array
    subfunctions: Array
    strides: Array


class Flips(NamedTuple):
    x: Ints
    indices: Array
    tables: Floats
    uses: Uses
    proposed: Ints


@kernel
def find_uses(function: Subfunctions) -> Uses:
    starts = np.zeros(function.n + 1, np.uint32)
    for variable in function.variables:
        starts[variable + 1] += 1
    for variable in range(function.n):
        starts[variable + 1] += starts[variable]
    uses = Uses(starts, np.empty_like(function.variables), np.empty_like(function.strides))
    free = starts.copy()
    for s in range(len(function.offsets)):
        for place in range(function.starts[s], function.starts[s + 1]):
            variable = function.variables[place]
            uses.subfunctions[free[variable]] = s
            uses.strides[free[variable]] = function.strides[place]
            free[variable] += 1
    return uses


def temperatures(function: Subfunctions, uses: Uses) -> tuple[float, float] | None:
    """Annealing starts where a typical flip is often taken, and ends where one subfunction's small change hardly is."""
    x = np.random.default_rng(0).integers(2, size=function.n, dtype=np.int8)
    starts = uses.starts[: _SAMPLED_VARIABLES + 1]
    variables = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    indices = table_indices(x, function)[uses.subfunctions[: starts[-1]]]
    parts = function.tables[indices + (1 - 2 * x[variables]) * uses.strides[: starts[-1]]] - function.tables[indices]
    flips = np.abs(np.bincount(variables, parts))
    if not flips.any():
        return None
    hot = 0.6 * float(np.median(flips[flips > 0]))
    return hot, min(hot, float(np.quantile(np.abs(parts[parts != 0]), 0.2))) / 10


def start_flips(x: Ints, function: Subfunctions, uses: Uses) -> Flips:
    return Flips(x.copy(), table_indices(x, function), function.tables, uses, np.zeros(1, np.int64))


@kernel(_nrt=False)
def propose_flip(state: Flips, stream: Array) -> tuple[float, float]:
    variable = state.proposed[0] = below(stream, len(state.x))
    uses, direction, change = state.uses, 1 - 2 * state.x[variable], 0.0
    for place in range(uses.starts[variable], uses.starts[variable + 1]):
        index = state.indices[uses.subfunctions[place]]
        change += state.tables[index + direction * uses.strides[place]] - state.tables[index]
    return change, change


@kernel(_nrt=False)
def accept_flip(state: Flips) -> None:
    uses, variable = state.uses, state.proposed[0]
    direction = 1 - 2 * state.x[variable]
    for place in range(uses.starts[variable], uses.starts[variable + 1]):
        state.indices[uses.subfunctions[place]] += direction * uses.strides[place]
    state.x[variable] += direction


@kernel(_nrt=False)
def reject_flip(state: Flips) -> None:
    """A proposal changes nothing, so there is nothing to undo."""


@kernel(_nrt=False)
def write_bits(state: Flips, out: Array) -> None:
    for variable in range(len(out)):
        out[variable] = state.x[variable]
