"""The cost of an assignment, and its change when two facilities swap locations."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.moves import Moves
from evobridge.randomness import below, new_stream

_SAMPLED_SWAPS = 500


class Layout(NamedTuple):
    """`apart[0, i, j]` is the distance from facility i to j as they now stand, so that a swap reads whole rows.

    `flows[1]` and `apart[1]` are the transposes, which symmetric matrices do without.
    """

    x: Ints
    flows: Floats
    apart: Floats
    pair: Ints


@kernel
def assignment_cost(x: Ints, flows: Floats, distances: Floats) -> float:
    cost = 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            cost += flows[i, j] * distances[x[i], x[j]]
    return cost


def swap_moves(flows: Floats, distances: Floats) -> Moves:
    sides = 1 if (flows == flows.T).all() and (distances == distances.T).all() else 2
    both_flows = np.array([flows, flows.T][:sides], order="C")

    def start(x: Ints) -> Layout:
        apart = distances[np.ix_(x, x)]
        return Layout(x.copy(), both_flows, np.array([apart, apart.T][:sides], order="C"), np.zeros(2, np.int64))

    rng, n = np.random.default_rng(0), len(flows)
    layout, stream = start(rng.permutation(n)), new_stream(rng)
    changes = np.abs([propose_swap(layout, stream)[0] for _ in range(_SAMPLED_SWAPS)])
    temperatures = None
    if len(changes := changes[changes > 0]):
        temperatures = 0.35 * float(np.mean(changes)), 0.1 * float(np.quantile(changes, 0.25))
    return Moves(start, propose_swap, accept_swap, reject_swap, write_layout, temperatures, longest_cooling=50 * n**3)


@kernel(_nrt=False, fastmath={"reassoc"})
def propose_swap(layout: Layout, stream: Array) -> tuple[float, float]:
    n, flows, apart = len(layout.x), layout.flows, layout.apart
    r, s = below(stream, n), below(stream, n - 1)
    s += s >= r
    layout.pair[0], layout.pair[1] = r, s
    change = 0.0
    for side in range(len(flows)):
        for k in range(n):
            change += (flows[side, r, k] - flows[side, s, k]) * (apart[side, s, k] - apart[side, r, k])
    # The sums took the four entries among r and s as if only one end of each had moved. This puts them right.
    flow = flows[0, r, r] + flows[0, s, s] - flows[0, r, s] - flows[0, s, r]
    distance = apart[0, r, r] + apart[0, s, s] - apart[0, r, s] - apart[0, s, r]
    change = change * (3 - len(flows)) + flow * distance
    return change, change


@kernel(_nrt=False)
def accept_swap(layout: Layout) -> None:
    x, apart, r, s = layout.x, layout.apart, layout.pair[0], layout.pair[1]
    x[r], x[s] = x[s], x[r]
    for side in range(len(apart)):
        for k in range(len(x)):
            apart[side, r, k], apart[side, s, k] = apart[side, s, k], apart[side, r, k]
        for k in range(len(x)):
            apart[side, k, r], apart[side, k, s] = apart[side, k, s], apart[side, k, r]


@kernel(_nrt=False)
def reject_swap(layout: Layout) -> None:
    """A proposal changes nothing, so there is nothing to undo."""


@kernel(_nrt=False)
def write_layout(layout: Layout, out: Array) -> None:
    for facility, location in enumerate(layout.x):
        out[facility] = location
