"""Plain twins of the level kernels."""

import itertools

import numpy as np


def value(level, weights):
    size = weights.ndim
    return sum(weights[tuple(level[at : at + size])] for at in range(len(level) - size + 1))


def all_levels(length, blocks):
    return [np.array(level) for level in itertools.product(range(blocks), repeat=length)]


def one_hot(motifs, shape):
    """Each motif's inputs, and a last input that is always 1."""
    places = [np.eye(shape[0])[blocks] for blocks in np.unravel_index(motifs, shape)]
    return np.hstack([*places, np.ones((len(motifs), 1))])


def forward(inner, outer, inputs, slope):
    hidden = np.hstack([1 / (1 + np.exp(-slope * inputs @ inner)), np.ones((len(inputs), 1))])
    return hidden, 1 / (1 + np.exp(-slope * hidden @ outer.T))


def error(inner, outer, inputs, liked, slope):
    return 0.5 * ((forward(inner, outer, inputs, slope)[1] - np.stack([liked, ~liked], 1)) ** 2).sum()


def train(network, motifs, liked, orders, rate=0.2, batch=25):
    """Textbook backpropagation in float64, an epoch for each order of the cases."""
    inner, outer, slope = network.inner.astype(float), network.outer.astype(float), network.slope
    inputs, targets = one_hot(motifs, network.shape), np.stack([liked, ~liked], 1)
    for order in orders:
        for first in range(0, len(order), batch):
            chosen = order[first : first + batch]
            hidden, outputs = forward(inner, outer, inputs[chosen], slope)
            at_outputs = slope * (outputs - targets[chosen]) * outputs * (1 - outputs)
            at_hidden = slope * (at_outputs @ outer) * hidden * (1 - hidden)
            outer -= rate * at_outputs.T @ hidden
            inner -= rate * inputs[chosen].T @ at_hidden[:, :-1]
    return inner, outer
