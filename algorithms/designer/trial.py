"""One run of the experiment: each method on one simulated designer, from the same reference levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from evobridge.algorithms.designer.proposing import next_question
from evobridge.algorithms.designer.simulation import SimulatedDesigner
from evobridge.algorithms.designer.synthetic import Learned, PaperLoop
from evobridge.algorithms.designer.taste import Prior, learn_taste
from evobridge.problems.levels import Levels
from evobridge.randomness import derive_seed

QUARTERS = (1, 2, 3, 4)
CONTROL, PAPER, OURS, UNGUIDED = "no synthetic data", "paper's loop", "ours", "ours, random questions"

_REFERENCES, _NETWORK, _LOOP, _QUESTIONS, _FINAL = range(5)  # each has random numbers of its own


class Outcome(NamedTuple):
    method: str
    quarter: int
    interventions: int
    signs_right: int
    final_value: float
    """In per cent of the true maximum."""
    synthetic: int
    verdicts: int
    overturned: int


@dataclass(frozen=True)
class Trial:
    """What all runs share. `references` counts the good levels, and there are as many bad."""

    loop: PaperLoop
    prior: Prior
    references: int
    quality: tuple[float, ...]
    relabel: Literal["level", "motifs", "filter"]
    final_budget: int
    final_runs: int
    interventions: Sequence[int]
    """The loop is run once for each of these numbers."""

    def run(self, hidden: Levels, quarter: int, references_seed: int, seed: int) -> list[Outcome]:
        designer = SimulatedDesigner(hidden)
        outcomes = []
        for method, interventions, (table, *counts) in self._models(
            designer, hidden.weights.shape, hidden.space.size, quarter, references_seed, seed
        ):
            final = self.loop.algorithm, self.final_budget, self.final_runs, _rng(seed, _FINAL, quarter)
            measures = designer.signs_right(table), 100 * designer.final_value(table, *final)
            outcomes.append(Outcome(method, quarter, interventions, *measures, *counts))
        return outcomes

    def _models(
        self,
        designer: SimulatedDesigner,
        shape: tuple[int, ...],
        length: int,
        quarter: int,
        references_seed: int,
        seed: int,
    ) -> Iterator[tuple[str, int, Learned]]:
        rng, share = _rng(references_seed, _REFERENCES), self.references * quarter // len(QUARTERS)
        good, bad = (designer.references(self.references, liked, self.quality, rng)[:share] for liked in (True, False))
        network = self.loop.first_network(good, bad, shape, _rng(seed, _NETWORK, quarter))
        yield CONTROL, 0, Learned(network.table())
        relabel = designer.likes if self.relabel == "level" else designer.likes_motifs
        first, anywhere = learn_taste(good, bad, shape, self.prior), np.ones((length, shape[0]), bool)
        for count in self.interventions:
            paper = self.loop.run(network, good, bad, count, relabel, _rng(seed, _LOOP, quarter, count))
            yield PAPER, count, paper
            for method in (OURS, UNGUIDED) if count == self.loop.iterations else (OURS,):
                taste, rng = first, _rng(seed, _QUESTIONS, quarter, count)
                for _ in range(paper.verdicts):
                    level = next_question(taste, anywhere, rng) if method == OURS else rng.integers(0, shape[0], length)
                    assert level is not None
                    taste = taste.after(level, designer.likes(level))
                yield method, count, Learned(taste.table(), verdicts=paper.verdicts)


def _rng(seed: int, *position: int) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *position))
