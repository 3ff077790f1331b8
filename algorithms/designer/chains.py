"""Random levels whose chance is proportional to exp(the sum of their motifs' weights)."""

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.randomness import new_stream, unit

_WIDEST = 60.0  # a motif this far below the best is as good as impossible, and anything further would underflow


def expected_counts(weights: Floats, how_many: Floats) -> tuple[float, Floats]:
    """Summed over `how_many[n]` random levels of n motifs each: the log of the normaliser, and each motif's count."""
    top = weights.max()
    log_total, counts = _forward_backward(_odds(weights), weights.shape[0], how_many)
    return log_total + top * float(how_many @ np.arange(len(how_many))), counts.reshape(weights.shape)


def sample_levels(weights: Floats, allowed: Array, count: int, rng: np.random.Generator) -> Ints:
    """`count` random levels, a row each. `allowed[place, block]` says where each block may stand."""
    return _sample(_odds(weights), weights.ndim, np.ascontiguousarray(allowed, np.float64), count, new_stream(rng))


def _odds(weights: Floats) -> Floats:
    odds: Floats = np.exp(np.maximum(weights - weights.max(), -_WIDEST)).ravel()
    return odds


# In both kernels a state is the last blocks of a level so far, one fewer than a motif has.


@kernel(fastmath={"reassoc"})
def _forward_backward(odds: Floats, blocks: int, how_many: Floats) -> tuple[float, Floats]:
    """One pass serves all lengths, as each level joins the backward pass where it ends."""
    states, longest, stride = len(odds) // blocks, len(how_many) - 1, int(len(odds) > blocks)
    before, scales = np.zeros((longest + 1, states)), np.ones(longest + 1)
    before[0], scales[0] = 1 / states, states
    for place in range(longest):
        for state in range(states):
            onward, row = before[place + 1, state * blocks % states :], odds[state * blocks :]
            for block in range(blocks):
                onward[block * stride] += before[place, state] * row[block]
        scales[place + 1] = before[place + 1].sum()
        before[place + 1] /= scales[place + 1]
    counts, after = np.zeros(len(odds)), np.zeros(states)
    for place in range(longest - 1, -1, -1):
        later = (after + how_many[place + 1]) / scales[place + 1]
        for state in range(states):
            onward, row, tally = later[state * blocks % states :], odds[state * blocks :], counts[state * blocks :]
            total = 0.0
            for block in range(blocks):
                flow = row[block] * onward[block * stride]
                tally[block] += before[place, state] * flow
                total += flow
            after[state] = total
    return (how_many * np.cumsum(np.log(scales))).sum(), counts


@kernel
def _sample(odds: Floats, size: int, allowed: Floats, count: int, stream: Array) -> Ints:
    length, blocks = allowed.shape
    states, lead, stride = len(odds) // blocks, size - 1, int(size > 1)
    after = np.zeros((length + 1, states))  # the odds of all the ways to go on from a place
    after[length] = 1
    for place in range(length - 1, -1, -1):
        for state in range(states):
            onward, total = state * blocks % states, 0.0
            for block in range(blocks):
                weight = odds[state * blocks + block] if place >= lead else 1.0
                total += allowed[place, block] * weight * after[place + 1, onward + block * stride]
            after[place, state] = total
        after[place] /= after[place].max()
    levels, running = np.empty((count, length), np.int64), np.empty(blocks)
    for row in range(count):
        state = 0
        for place in range(length):
            onward, total = state * blocks % states, 0.0
            for block in range(blocks):
                weight = odds[state * blocks + block] if place >= lead else 1.0
                total += allowed[place, block] * weight * after[place + 1, onward + block * stride]
                running[block] = total
            drawn, block = unit(stream) * total, 0
            while block < blocks - 1 and running[block] <= drawn:
                block += 1
            levels[row, place], state = block, onward + block * stride
    return levels
