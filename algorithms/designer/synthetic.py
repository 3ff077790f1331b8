"""The paper's loop, in which the network learns from levels that were evolved to its own liking.

Gutiérrez-Rodríguez, Cotta and Fernández-Leiva, "Deep evolutionary training of a videogame designer", EVO* 2019.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.algorithms.designer.network import Backpropagation, Network
from evobridge.algorithms.designer.searches import LevelEA
from evobridge.algorithms.running import run_once
from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_number, require_whole
from evobridge.problems.levels import Levels
from evobridge.problems.levels.motifs import motifs_of
from evobridge.randomness import draw_seed

Relabel = Callable[[Ints], bool | Array]
"""The designer: whether they like a level, or each of its motifs."""


class Learned(NamedTuple):
    table: Floats
    synthetic: int = 0
    """Levels added to the references."""
    verdicts: int = 0
    overturned: int = 0
    """Verdicts that changed a label."""


@dataclass(frozen=True)
class PaperLoop:
    """The loop's settings. Those from `searches` on are points that the paper leaves open."""

    training: Backpropagation = field(default_factory=Backpropagation)
    algorithm: Algorithm = field(default_factory=LevelEA)
    iterations: int = 10
    budget: int = 1_000
    band: tuple[float, ...] = (0.5, 0.6)
    searches: int = 2
    """Runs of EA+, and of EA−, in an iteration. Each offers the first level that it finds in the band."""
    schedule: Literal["spread", "first", "last"] = "spread"
    """Which iterations the designer takes part in."""
    retrain: Literal["afresh", "onward"] = "afresh"

    def __post_init__(self) -> None:
        require_whole("iterations", self.iterations, 1, 1_000)
        require_whole("budget", self.budget, 1, 10**9)
        require_whole("searches", self.searches, 1, 1_000)
        check_band("band", self.band)
        if self.schedule not in ("spread", "first", "last") or self.retrain not in ("afresh", "onward"):
            raise InputError("schedule must be spread, first or last, and retrain must be afresh or onward")

    def first_network(
        self, good: Sequence[Ints], bad: Sequence[Ints], shape: tuple[int, ...], rng: np.random.Generator
    ) -> Network:
        """The network after training on the references alone."""
        return self.training.train(self.training.start(shape, rng), *_cases(_labelled(good, bad), shape), rng)

    def run(
        self,
        network: Network,
        good: Sequence[Ints],
        bad: Sequence[Ints],
        interventions: int,
        relabel: Relabel,
        rng: np.random.Generator,
    ) -> Learned:
        """Go on from `first_network`, with the designer relabelling in that many of the iterations."""
        labelled, attended = _labelled(good, bad), self.attended(interventions)
        verdicts = overturned = 0
        for iteration in range(self.iterations):
            table = network.table()
            for liked in (True, False):
                for level in self._accepted(table, len(good[0]), liked, rng):
                    label = relabel(level) if iteration in attended else liked
                    verdicts += iteration in attended
                    overturned += bool(np.any(label != liked))
                    labelled.append((level, label))
            start = network if self.retrain == "onward" else self.training.start(network.shape, rng)
            network = self.training.train(start, *_cases(labelled, network.shape), rng)
        return Learned(network.table(), len(labelled) - len(good) - len(bad), verdicts, overturned)

    def attended(self, interventions: int) -> Sequence[int]:
        """The iterations, from 0, in which the designer relabels."""
        count, total = require_whole("interventions", interventions, 0, self.iterations), self.iterations
        spread = [step * total // count - 1 for step in range(1, count + 1)]
        return (
            range(count)
            if self.schedule == "first"
            else range(total - count, total)
            if self.schedule == "last"
            else spread
        )

    def _accepted(self, table: Floats, length: int, maximize: bool, rng: np.random.Generator) -> list[Ints]:
        problem = Levels(table, length, maximize=maximize, enough=self.band[0])
        found = (search_band(problem, self.band, self.algorithm, self.budget, rng) for _ in range(self.searches))
        return [level for level in found if level is not None]


def check_band(name: str, band: Sequence[float]) -> None:
    shares = [require_number(name, share, 0, 1) for share in band]
    if len(shares) != 2 or shares[0] >= shares[1]:
        raise InputError(f"{name} must be two rising shares of the optimum, as in 0.5,0.6")


def search_band(
    problem: Levels, band: Sequence[float], algorithm: Algorithm, budget: int, rng: np.random.Generator
) -> Ints | None:
    """One run's level, if its value is between those shares of the optimum. The run ends at `problem`'s `enough`."""
    result = run_once(problem, algorithm, budget, None, draw_seed(rng))
    greatest, value = (
        (problem.maximum, result.best_value) if problem.maximize else (-problem.minimum, -result.best_value)
    )
    return np.asarray(result.best_x) if greatest > 0 and band[0] <= value / greatest <= band[1] else None


def _labelled(good: Sequence[Ints], bad: Sequence[Ints]) -> list[tuple[Ints, bool | Array]]:
    return [*((level, True) for level in good), *((level, False) for level in bad)]


def _cases(labelled: Sequence[tuple[Ints, bool | Array]], shape: tuple[int, ...]) -> tuple[Ints, Array]:
    """Every motif of every level, with its level's label."""
    motifs = [motifs_of(level, shape) for level, _ in labelled]
    labels = [np.broadcast_to(label, len(each)) for each, (_, label) in zip(motifs, labelled, strict=True)]
    return np.concatenate(motifs), np.concatenate(labels)
