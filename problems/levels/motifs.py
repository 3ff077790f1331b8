"""Motifs, the value of a level, and the best level.

A motif is a run of `size` neighbouring blocks. Its number is its blocks read as digits, the first being the highest.
A table of weights has an axis for each place in the motif, so that flattened it is indexed by that number.
"""

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import inlined, kernel

MOST_BLOCKS = 1_000
LONGEST_MOTIF = 8
MOST_MOTIFS = 1_000_000
LONGEST_LEVEL = 100_000
MOST_STEPS = 100_000_000
"""Length times motifs: the work of finding the best level."""


def table_shape(blocks: int, motif: int) -> tuple[int, ...]:
    """The shape of a table of weights, or an InputError if it would be too large."""
    blocks, motif = require_whole("blocks", blocks, 2, MOST_BLOCKS), require_whole("motif", motif, 1, LONGEST_MOTIF)
    if blocks**motif > MOST_MOTIFS:
        raise InputError(
            f"{blocks} kinds of block make {blocks**motif:,} motifs of {motif}, more than the limit of"
            f" {MOST_MOTIFS:,}; use a shorter motif"
        )
    return (blocks,) * motif


def check_length(length: int, shape: tuple[int, ...]) -> int:
    """A level must hold a motif, and be short enough to search."""
    length = require_whole("length", length, len(shape), LONGEST_LEVEL)
    if length * (motifs := shape[0] ** len(shape)) > MOST_STEPS:
        raise InputError(
            f"a length of {length:,} times {motifs:,} motifs is more than the limit of {MOST_STEPS:,};"
            " use a shorter level or motif"
        )
    return length


def motifs_of(levels: Array, shape: tuple[int, ...]) -> Ints:
    """The number of each motif along a level, or along each row of levels."""
    places = max(levels.shape[-1] - len(shape) + 1, 0)
    numbers = np.zeros((*levels.shape[:-1], places), np.int64)
    for offset, blocks in enumerate(shape):
        numbers = numbers * blocks + levels[..., offset : offset + places]
    return numbers


@inlined
def span_value(level: Ints, first: int, last: int, weights: Floats, blocks: int, size: int) -> float:
    """The sum of the weights of the motifs that start from `first` up to, but not at, `last`."""
    highest, motif = 1, 0
    for at in range(first, first + size - 1):
        highest, motif = highest * blocks, motif * blocks + level[at]
    total = 0.0
    for at in range(first, last):
        motif = motif * blocks + level[at + size - 1]
        total += weights[motif]
        motif -= highest * level[at]
    return total


@kernel(_nrt=False)
def level_value(level: Ints, weights: Floats, blocks: int, size: int) -> float:
    return span_value(level, 0, len(level) - size + 1, weights, blocks, size)


@kernel
def level_values(levels: Ints, weights: Floats, blocks: int, size: int) -> Floats:
    values = np.empty(len(levels))
    for row in range(len(levels)):
        values[row] = level_value(levels[row], weights, blocks, size)
    return values


@kernel
def best_level(length: int, weights: Floats, blocks: int, size: int) -> Ints:
    """A level of the greatest value, by dynamic programming over the last `size` − 1 blocks."""
    states, places = len(weights) // blocks, length - size + 1
    ahead, here = np.zeros(states), np.zeros(states)
    choices = np.empty((places, states), np.int16)
    for place in range(places - 1, -1, -1):
        for state in range(states):
            onward, best = state * blocks % states, -np.inf
            for block in range(blocks):
                value = weights[state * blocks + block] + ahead[onward + block if size > 1 else 0]
                if value > best:
                    best, choices[place, state] = value, block
            here[state] = best
        ahead, here = here, ahead
    level = np.empty(length, np.int64)
    state = int(np.argmax(ahead))
    for at in range(size - 1):
        level[at] = state // blocks ** (size - 2 - at) % blocks
    for place in range(places):
        level[place + size - 1] = choices[place, state]
        state = (state * blocks + level[place + size - 1]) % states
    return level
