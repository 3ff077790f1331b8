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
from evobridge.algorithms.runs.running import run_once
from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_number, require_whole
from evobridge.problems.levels import Levels
from evobridge.problems.levels.motifs import motifs_of
from evobridge.randomness import draw_seed
from evobridge.runs.options import RunOptions

Relabel = Callable[[Ints], bool | Array]
"""The designer: whether they like a level, or each of its motifs."""


class Learned(NamedTuple):
    table: Floats
    synthetic: int = 0
    """Levels accepted from EA+ and EA−."""
    verdicts: int = 0
    overturned: int = 0
    """Verdicts that changed a label, or dropped a motif."""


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
    add: Literal["all", "new"] = "all"
    """Which motifs of an accepted level join the training set: all, or those that it lacks."""
    drop_wrong: bool = False
    """Whether a motif that the designer disagrees with is left out, rather than given their label."""

    def __post_init__(self) -> None:
        require_whole("iterations", self.iterations, 1, 1_000)
        require_whole("budget", self.budget, 1, 10**9)
        require_whole("searches", self.searches, 1, 1_000)
        check_band("band", self.band)
        if self.schedule not in ("spread", "first", "last") or self.retrain not in ("afresh", "onward"):
            raise InputError("schedule must be spread, first or last, and retrain must be afresh or onward")
        if self.add not in ("all", "new"):
            raise InputError(f"add must be all or new, not {self.add!r}")

    def first_network(
        self, good: Sequence[Ints], bad: Sequence[Ints], shape: tuple[int, ...], rng: np.random.Generator
    ) -> Network:
        """The network after training on the references alone."""
        return self.training.train(self.training.start(shape, rng), *_cases(good, bad, shape), rng)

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
        (motifs, labels), attended = _cases(good, bad, network.shape), self.attended(interventions)
        synthetic = verdicts = overturned = 0
        for iteration in range(self.iterations):
            table = network.table()
            for liked in (True, False):
                for level in self._accepted(table, len(good[0]), liked, rng):
                    offered = motifs_of(level, network.shape)
                    said = np.broadcast_to(relabel(level) if iteration in attended else liked, len(offered))
                    synthetic += 1
                    verdicts += iteration in attended
                    overturned += bool(np.any(said != liked))
                    kept = self._kept(offered, said == liked, motifs)
                    motifs, labels = np.append(motifs, offered[kept]), np.append(labels, said[kept])
            start = network if self.retrain == "onward" else self.training.start(network.shape, rng)
            network = self.training.train(start, motifs, labels, rng)
        return Learned(network.table(), synthetic, verdicts, overturned)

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

    def _kept(self, offered: Ints, agreed: Array, known: Ints) -> Array:
        """Which of a level's motifs join the `known` ones."""
        kept = agreed.copy() if self.drop_wrong else np.ones(len(offered), bool)
        if self.add == "new":
            first = np.isin(np.arange(len(offered)), np.unique(offered, return_index=True)[1])
            kept &= first & ~np.isin(offered, known)
        return kept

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
    result = run_once(problem, algorithm, RunOptions(budget, seed=draw_seed(rng)))
    greatest, value = (
        (problem.maximum, result.best_value) if problem.maximize else (-problem.minimum, -result.best_value)
    )
    return np.asarray(result.best_x) if greatest > 0 and band[0] <= value / greatest <= band[1] else None


def _cases(good: Sequence[Ints], bad: Sequence[Ints], shape: tuple[int, ...]) -> tuple[Ints, Array]:
    """Every motif of every level, and whether that level is good."""
    liked, disliked = (np.concatenate([motifs_of(level, shape) for level in side]) for side in (good, bad))
    return np.concatenate([liked, disliked]), np.repeat([True, False], [len(liked), len(disliked)])
