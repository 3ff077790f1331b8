"""Choosing neurons by how the whole ensemble does in training, which is a black-box problem and no NK landscape."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.kernels.compiling import kernel
from evobridge.problems.nk_ensemble import poles
from evobridge.problems.nk_ensemble.control import Controller
from evobridge.problems.nk_ensemble.model import Model
from evobridge.problems.nk_ensemble.network import Network
from evobridge.problems.nk_ensemble.supervised import Predictor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NEURONS = 3_000  # their covariances are kept


class WholeEnsemble(Problem):
    """Bit i switches probe i. The value is the vote's RMSE in training, or with poles, Gruau's fitness of the vote.

    `landscape` is the same network with the objective `landscape`. A mask gives the same model in both.
    """

    default_algorithm = "ga"
    default_budget = 20_000

    def __init__(self, landscape: Predictor | Controller) -> None:
        self.landscape, weights = landscape, landscape.outputs.weights
        if isinstance(landscape, Controller):
            data = (weights, landscape.fitnesses, landscape.network, poles.training_start(landscape.poles))
            super().__init__(landscape.space, gruau_fitness, maximize=True, data=data, name="nk_ensemble")
            if landscape.poles == 1:
                self.default_budget = 2_000  # it soon balances, and then every trial runs to its end
            else:
                self.default_algorithm = "ga:population=500,tournament=2"  # a greedier search sticks at a short run
                self.default_budget = 60_000
            return
        if len(weights) > MOST_NEURONS:
            raise InputError(
                f"nk_ensemble: with objective=ensemble n is at most {MOST_NEURONS:,}, not {len(weights):,}"
            )
        chosen_among = np.ascontiguousarray(landscape.train_probes[:, : len(weights)])
        probes, targets = (each - each.mean(axis=0) for each in (chosen_among, landscape.targets))
        among, with_targets = (np.einsum("ra,rb->ab", each, probes) / len(probes) for each in (probes, targets))
        moments = (weights, landscape.fitnesses / landscape.spreads, among, with_targets, targets.std(axis=0))
        super().__init__(landscape.space, training_rmse, data=moments, name="nk_ensemble")

    def model(self, x: Any) -> Model:
        """The ensemble with the probes of the mask `x` on."""
        return self.landscape.model(x)

    def held_out(self, x: Any) -> float:
        """How the ensemble with the probes of the mask `x` on does on what training did not see."""
        return self.landscape.held_out(x)

    def baseline(self) -> float:
        """`held_out` for the trivial answer."""
        return self.landscape.baseline()

    def ridge(self) -> float | None:
        """`held_out` for a readout of all the probes that is trained by ridge regression, if there are targets."""
        return self.landscape.ridge()

    def details(self, x: Any) -> dict[str, Any]:
        return self.landscape.details(x)

    def draw(self, x: Any) -> "Figure":
        return self.landscape.draw(x)

    def save(self, x: Any, folder: Path) -> list[Path]:
        return self.landscape.save(x, folder)


@kernel
def _vote(x: Ints, weights: Floats, shares: Floats, first: int, step: int) -> tuple[Floats, float]:
    """What each probe counts for in the outputs `first`, `first + step` and so on, and the sum of their shares."""
    n, width = weights.shape
    readout, total = np.zeros(n + width), 0.0
    ring = np.concatenate((x, x[:width]))
    for output in range(first, n, step):
        mask = 0
        for place in range(width):
            mask |= ring[output + place] << place
        total += shares[output, mask]
        for place in range(width):
            readout[output + place] += ring[output + place] * weights[output, place] * shares[output, mask]
    readout[:width] += readout[n:]
    return readout[:n], total


@kernel
def training_rmse(
    x: Ints, weights: Floats, shares: Floats, among: Floats, with_targets: Floats, spreads: Floats
) -> float:
    """A vote with the target's mean and spread s has the squared error 2 s² (1 − r), so no row need be read."""
    squares = 0.0
    for column, spread in enumerate(spreads):
        readout = _vote(x, weights, shares, column, len(spreads))[0]
        on, variance, covariance = np.flatnonzero(readout), 0.0, 0.0
        for at, a in enumerate(on):
            covariance += readout[a] * with_targets[column, a]
            shared = 0.0
            for b in on[:at]:
                shared += among[a, b] * readout[b]
            variance += readout[a] * (2 * shared + readout[a] * among[a, a])
        squares += 2 * spread * (spread - covariance / math.sqrt(variance)) if variance > 0 else spread**2
    return math.sqrt(max(squares, 0.0) / len(spreads))


@kernel
def gruau_fitness(x: Ints, weights: Floats, fitnesses: Floats, network: Network, start: Floats) -> float:
    readout, total = _vote(x, weights, fitnesses, 0, 1)
    on = np.flatnonzero(readout)
    chosen = Network(network.feed, network.recurrent, network.bias, np.ascontiguousarray(network.probing[:, on]))
    return float(poles.trials(chosen, readout[on] / (total or 1.0), start, np.empty((0, 0)))[1][0])
