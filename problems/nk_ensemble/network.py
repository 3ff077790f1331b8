"""The random network: a recurrent reservoir, the probes that read it, and the outputs that read the probes."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded.landscapes import adjacent_variables

_DENSITY = 0.1


class Network(NamedTuple):
    """state ← tanh(u · feed + state · recurrent + bias), and the probes are tanh(state · probing). Rows are senders."""

    feed: Floats
    recurrent: Floats
    bias: Floats
    probing: Floats


class Plan(NamedTuple):
    """The sizes of an ensemble, and the source of its weights."""

    n: int
    k: int
    reservoir: int
    rng: np.random.Generator


class Scales(NamedTuple):
    feed: float
    """The spread of a neuron's input, if the network's inputs have a spread of 1."""
    spectral_radius: float
    bias: float


class Outputs(NamedTuple):
    """Output i is the sum of `weights[i]` times those of the probes i to i + K that are switched on."""

    weights: Floats

    @property
    def probes(self) -> Ints:
        return adjacent_variables(len(self.weights), self.weights.shape[1] - 1)

    @property
    def masks(self) -> Ints:
        """The bits of each of an output's 2^(K+1) masks, in the order of its table."""
        size = self.weights.shape[1]
        masks: Ints = np.arange(1 << size)[:, None] >> np.arange(size) & 1
        return masks

    def own_entries(self, tables: Array, x: Ints) -> Array:
        """Each output's entry of its table, with these probes on."""
        entries: Array = tables[np.arange(len(x)), x[self.probes] @ (1 << np.arange(self.weights.shape[1]))]
        return entries

    def vote(self, x: Ints, shares: Floats) -> Floats:
        """What each probe counts for in the sum of the outputs, each times its share."""
        votes: Array = x * np.bincount(self.probes.ravel(), (self.weights * shares[:, None]).ravel(), len(x))
        return votes


def random_network(inputs: int, plan: Plan, scales: Scales) -> Network:
    size, rng = plan.reservoir, plan.rng
    links = rng.random((size, size)) < _DENSITY
    links[np.arange(size), np.arange(1, size + 1) % size] = True  # a cycle, so that even a small reservoir remembers
    recurrent = rng.normal(size=(size, size)) * links
    # Rounded, because the last digits of an eigenvalue depend on the machine.
    recurrent *= scales.spectral_radius / float(f"{np.abs(np.linalg.eigvals(recurrent)).max():.6g}")
    return Network(
        rng.normal(0, scales.feed / math.sqrt(inputs), (inputs, size)),
        recurrent,
        rng.normal(0, scales.bias, size),
        rng.normal(0, 1 / math.sqrt(size), (size, plan.n)),
    )


@kernel(_nrt=False)
def _add_signals(signals: Floats, weights: Floats, sums: Floats) -> None:
    for sender in range(len(signals)):
        for receiver in range(len(sums)):
            sums[receiver] += signals[sender] * weights[sender, receiver]


@kernel(_nrt=False)
def _squash(sums: Floats, out: Floats) -> None:
    for at in range(len(out)):
        out[at] = 1 - 2 / (math.exp(2 * sums[at]) + 1)  # tanh, at less than half the cost


@kernel(_nrt=False)
def step_reservoir(network: Network, inputs: Floats, state: Floats, scratch: Floats) -> None:
    for at in range(len(scratch)):
        scratch[at] = network.bias[at]
    _add_signals(inputs, network.feed, scratch)
    _add_signals(state, network.recurrent, scratch)
    _squash(scratch, state)


@kernel(_nrt=False)
def read_probes(state: Floats, probing: Floats, probes: Floats) -> None:
    probes[:] = 0.0
    _add_signals(state, probing, probes)
    _squash(probes, probes)


@kernel
def probe_rows(network: Network, rows: Floats, settle: int) -> Floats:
    """The probes after each row of inputs.

    With `settle` 0 the rows are one series. Otherwise each row is shown for that many steps to a reservoir at rest.
    """
    state, scratch = np.zeros(len(network.bias)), np.empty(len(network.bias))
    probes = np.empty((len(rows), network.probing.shape[1]))
    for row in range(len(rows)):
        if settle:
            state[:] = 0.0
        for _ in range(max(1, settle)):
            step_reservoir(network, rows[row], state, scratch)
        read_probes(state, network.probing, probes[row])
    return probes
