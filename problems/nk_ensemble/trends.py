"""A forecast is a trend, plus as much of the ensemble's vote as the training rows bear out."""

import numpy as np

from evobridge.arrays import Floats
from evobridge.problems.nk_ensemble.features import Feature
from evobridge.problems.nk_ensemble.network import Network

RATES = np.array([0.1, 0.3, 0.6, 1.0])
"""A trend neuron averages the series' changes exponentially, and gives the newest this weight."""

_FAINT = 1e-9  # tanh is a straight line for so small a signal
_BY_CHANCE = 4  # choosing the neurons fits noise about as well as this many free weights would
_CLEARLY = 1.05


def with_trend_neurons(network: Network, features: list[Feature], series: str) -> Network:
    """The network with one more neuron and probe for each rate. Such a probe follows the series' own input."""
    from scipy.linalg import block_diag

    own = [each.name == series for each in features for _ in each.categories or [None]]
    return Network(
        np.hstack([network.feed, np.outer(own, RATES) * _FAINT]),
        block_diag(network.recurrent, np.diag(1 - RATES)),
        np.append(network.bias, 0 * RATES),
        block_diag(network.probing, np.eye(len(RATES))),
    )


def forecast_readout(probes: Floats, vote: Floats, changes: Floats, unit: float) -> tuple[Floats, Floats]:
    """The readout and offset that forecast `changes` best: with the mean change as the trend, or a trend neuron.

    `vote` is the ensemble's readout. `unit` is what a trend of one standard deviation a step adds up to at the horizon.
    """
    votes = np.einsum("rp,p->r", probes[:, : len(vote)], vote)
    recency = np.arange(1.0, len(votes) + 1) ** 3  # the forecast goes on from the last rows, so they count most
    fits = []
    for trend in np.vstack([0 * RATES, np.eye(len(RATES))]) * unit / _FAINT:
        left = changes - np.einsum("rp,p->r", probes[:, len(vote) :], trend)
        weight = _shrunk_slope(votes - votes.mean(), left - left.mean())
        left -= weight * votes
        offset = np.average(left, weights=recency if trend.any() else None)
        error = np.average((left - offset) ** 2, weights=recency) * (_CLEARLY if trend.any() else 1)
        fits.append((error, np.append(weight * vote, trend), offset))
    _, readout, offset = min(fits, key=lambda fit: fit[0])
    return readout[:, None], np.array([offset])


def _shrunk_slope(votes: Floats, wanted: Floats) -> float:
    """The least-squares slope, less the share that chance would give (James and Stein), and never below 0."""
    covariance = np.mean(votes * wanted)
    if covariance <= 0 or not votes.any():
        return 0.0
    explained = covariance**2 / votes.var()
    by_chance = _BY_CHANCE * (wanted.var() - explained) / len(votes)
    return float(covariance / votes.var() * max(0, 1 - by_chance / explained))
