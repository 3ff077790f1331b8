"""The paper's neural network, which scores one motif: one-hot blocks in, "good" and "bad" out."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_number, require_whole
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.lanes import (
    ROUNDER,
    SINGLES,
    Lanes,
    aligned,
    larger,
    load,
    smaller,
    store,
    times_two_to,
    total,
)
from evobridge.randomness import below, new_stream

MOST_HIDDEN = 4_096
MOST_ACTIVATIONS = 20_000_000
"""Motifs times hidden units: the work of a table of scores."""

_SATURATED = 1e6  # a bias that holds a unit at 1, or at 0, where it learns nothing


class Network(NamedTuple):
    """Weights of two layers of units, each of which gives 1 / (1 + exp(−`slope` × its input))."""

    inner: Array
    """A row for each block in each place of the motif, then a row of biases; a column for each hidden unit."""
    outer: Array
    """A row for "good" and one for "bad"; a column for each hidden unit, then a column of biases."""
    shape: tuple[int, ...]
    slope: float

    def table(self) -> Floats:
        """Each motif's score, from −1 to 1: the output "good" less the output "bad"."""
        sums = self.inner[-1] + sum(self.inner[rows] for rows in _input_rows(self.shape).T)
        hidden = 0.5 + 0.5 * np.tanh(0.5 * self.slope * sums.astype(np.float64))
        outputs = np.einsum("oh,mh->om", self.outer[:, :-1], hidden) + self.outer[:, -1:]
        good, bad = 0.5 * np.tanh(0.5 * self.slope * outputs)
        scores: Floats = (good - bad).reshape(self.shape)
        return scores


@dataclass(frozen=True)
class Backpropagation:
    """Gradient descent on half the squared error, without momentum. The defaults are the paper's.

    `hidden` is by default three times the inputs. A batch's step is the `sum` or the `mean` of its motifs' steps.
    """

    hidden: int | None = None
    slope: float = 0.33
    rate: float = 0.2
    batch: int = 25
    epochs: int = 500
    step: Literal["sum", "mean"] = "sum"
    spread: float | None = None
    """First weights are drawn from ±`spread`, by default 1 / `slope`. From ±1, 500 epochs do not fit a small set."""

    def __post_init__(self) -> None:
        if self.hidden is not None:
            require_whole("hidden", self.hidden, 1, MOST_HIDDEN)
        if self.spread is not None:
            require_number("spread", self.spread, 0, 100, above=True)
        require_number("slope", self.slope, 0.01, 100)
        require_number("rate", self.rate, 0, 100, above=True)
        require_whole("batch", self.batch, 1, 10_000)
        require_whole("epochs", self.epochs, 1, 1_000_000)
        if self.step not in ("sum", "mean"):
            raise InputError(f"step must be sum or mean, not {self.step!r}")

    def check_size(self, shape: tuple[int, ...]) -> int:
        """The number of hidden units for the motifs of a table of this shape, if that is within the limit."""
        hidden, motifs = self.hidden or 3 * sum(shape), shape[0] ** len(shape)
        if hidden * motifs > MOST_ACTIVATIONS:
            raise InputError(
                f"{motifs:,} motifs times {hidden:,} hidden units is more than the limit of {MOST_ACTIVATIONS:,}"
            )
        return hidden

    def start(self, shape: tuple[int, ...], rng: np.random.Generator) -> Network:
        """An untrained network for the motifs of a table of this shape."""
        hidden, spread = self.check_size(shape), self.spread or 1 / self.slope
        inner, outer = (rng.uniform(-spread, spread, size) for size in ((sum(shape) + 1, hidden), (2, hidden + 1)))
        return Network(inner.astype(np.float32), outer.astype(np.float32), shape, self.slope)

    def train(self, network: Network, motifs: Ints, liked: Array, rng: np.random.Generator) -> Network:
        """A copy of `network`, trained to say "good" of the motifs that are `liked` and "bad" of the rest."""
        # One more hidden unit, always 1, carries the outputs' biases. Others, always 0, fill up the last lanes.
        hidden = network.inner.shape[1]
        width = _whole_lanes(hidden + 1)
        inner, outer = (aligned(np.pad(each, ((0, 0), (0, width - each.shape[1])))) for each in network[:2])
        inner[-1, hidden], inner[-1, hidden + 1 :] = _SATURATED / network.slope, -_SATURATED / network.slope
        work = aligned(np.zeros((self.batch, width))), aligned(np.zeros((4, _whole_lanes(self.batch))))
        inputs = (width * _input_rows(network.shape)).astype(np.uint32)
        layers = _Layers(inner, outer, *work, inputs, network.shape, np.float32(network.slope))
        cases, stream = (2 * np.asarray(motifs) + np.asarray(liked, bool)).astype(np.uint32), new_stream(rng)
        at_once = 1 + 2**20 // (1 + len(cases))  # so that Ctrl-C is heard
        for done in range(0, self.epochs, at_once):
            _train(layers, cases, float(self.rate), self.step == "mean", min(at_once, self.epochs - done), stream)
        return network._replace(inner=inner[:, :hidden].copy(), outer=outer[:, : hidden + 1].copy())


class _Layers(NamedTuple):
    """A network in training, padded to whole lanes."""

    inner: Array
    outer: Array
    hidden: Array
    """The hidden units' activity, a row for each case of a batch."""
    outputs: Array
    """A column for each case: the two output units' inputs, and then their targets."""
    inputs: Array
    """For each motif, where the rows of its blocks start in `inner`."""
    shape: tuple[int, ...]
    """A tuple's length is known when compiling, so loops over a motif unroll."""
    slope: np.float32


def _whole_lanes(count: int) -> int:
    return -(-count // SINGLES) * SINGLES


def _input_rows(shape: tuple[int, ...]) -> Ints:
    """For each motif, the inputs that are 1."""
    blocks = np.indices(shape).reshape(len(shape), -1).T
    return np.ascontiguousarray(blocks + shape[0] * np.arange(len(shape)))


@inlined
def sigmoid(x: Lanes, slope: np.float32) -> Lanes:
    """1 / (1 + exp(−slope × x)), to float32's precision."""
    power = smaller(larger(x * (slope * np.float32(-1 / np.log(2))), -40), 40)
    rounded = power + ROUNDER
    f = power - (rounded - ROUNDER)
    # A least-squares fit for f from −0.5 to 0.5.
    two_to_f = 1 + f * (0.69314686 + f * (0.24022238 + f * (0.055508931 + f * (0.0096717072 + f * 0.0013218677))))
    return 1 / (1 + times_two_to(two_to_f, rounded))


@kernel(_nrt=False)
def _train(layers: _Layers, cases: Array, rate: float, mean: bool, epochs: int, stream: Array) -> None:
    """A case is twice a motif's number, plus 1 if it is liked."""
    for _ in range(epochs):
        for at in range(len(cases) - 1, 0, -1):
            other = below(stream, at + 1)
            cases[at], cases[other] = cases[other], cases[at]
        for first in range(0, len(cases), len(layers.hidden)):
            batch = cases[first : first + len(layers.hidden)]
            _forward(layers, batch)
            _output_steps(layers.outputs, layers.slope, np.float32(rate / len(batch) if mean else rate))
            _backward(layers, batch)


@inlined
def _forward(layers: _Layers, batch: Array) -> None:
    inner, outer, hidden, outputs, inputs, shape, slope = layers
    width = hidden.shape[1]
    for case in range(len(batch)):
        motif = batch[case] >> np.uint32(1)
        for unit in range(0, width, SINGLES):
            sums = load(inner, inner.size - width + unit)
            for place in range(len(shape)):
                sums += load(inner, inputs[motif, place] + unit)
            store(hidden, case * width + unit, sums)
    for at in range(0, len(batch) * width, SINGLES):
        store(hidden, at, sigmoid(load(hidden, at), slope))
    for case in range(len(batch)):
        active = load(hidden, case * width)
        good, bad = active * load(outer, 0), active * load(outer, width)
        for unit in range(SINGLES, width, SINGLES):
            active = load(hidden, case * width + unit)
            good += active * load(outer, unit)
            bad += active * load(outer, width + unit)
        outputs[0, case], outputs[1, case] = total(good), total(bad)
        outputs[2, case], outputs[3, case] = batch[case] & 1, 1 - (batch[case] & 1)


@inlined
def _output_steps(outputs: Array, slope: np.float32, rate: np.float32) -> None:
    """Replace each output unit's input by −`rate` times the error's derivative by it."""
    for at in range(0, outputs.size // 2, SINGLES):
        output, target = sigmoid(load(outputs, at), slope), load(outputs, outputs.size // 2 + at)
        store(outputs, at, rate * slope * (target - output) * output * (1 - output))


@inlined
def _backward(layers: _Layers, batch: Array) -> None:
    """Take the batch's step. Only the rows of inputs that are 1 change, and `_forward` has done with them."""
    inner, outer, hidden, outputs, inputs, shape, slope = layers
    width = hidden.shape[1]
    for unit in range(0, width, SINGLES):
        to_good, to_bad = load(outer, unit), load(outer, width + unit)
        from_good, from_bad, biases = to_good * slope, to_bad * slope, load(inner, inner.size - width + unit)
        for case in range(len(batch)):
            active, good, bad = load(hidden, case * width + unit), outputs[0, case], outputs[1, case]
            to_good += active * good
            to_bad += active * bad
            step = (from_good * good + from_bad * bad) * (active - active * active)
            biases += step
            motif = batch[case] >> np.uint32(1)
            for place in range(len(shape)):
                at = inputs[motif, place] + unit
                store(inner, at, load(inner, at) + step)
        store(inner, inner.size - width + unit, biases)
        store(outer, unit, to_good)
        store(outer, width + unit, to_bad)
