"""The search behind `tune`: a model proposes settings, and the likeliest then race the stock one on common seeds.

A candidate is the settings, a flag for the stock setting, and a block. Its values are a run's loss, violation and
evaluations. Only ranks among the runs on one problem count, so problems of any scale can be mixed.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator, Stop
from evobridge.runs.known import Known, Past
from evobridge.spaces import Variables

_ROUND = 8
_RACING_SHARE = 0.3
_FINALISTS = 4


@dataclass(frozen=True, eq=False)
class Race(Algorithm):
    revision = 1

    settings: Variables
    problems: int
    runs: list[Known] = field(default_factory=list)
    """Its last run's evaluations are left here, as the winner is not the luckiest of them."""

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        evaluator.starts.take(0)
        evaluator.known()
        racing = int(_RACING_SHARE * (evaluator.spent + evaluator.remaining))
        try:
            while (count := min(_ROUND, evaluator.remaining - racing)) > 0:
                known = evaluator.known()
                stock = not len(known.rows) or self.problems > 1  # a yardstick on each problem
                rows = self._proposed(known, count - stock, evaluator.remaining - racing, rng)
                self._block(evaluator, np.vstack([self._stock()] * stock + [rows]))
            known = evaluator.known()
            finalists, first = np.vstack([self._stock(), self._likeliest(known)]), _next_block(known)
            for share, kept in ((0.6, 2), (1.0, 1)):
                for _ in range(math.ceil(share * evaluator.remaining / len(finalists))):
                    self._block(evaluator, finalists)
                finalists = finalists[np.argsort(self._standing(evaluator.known(), finalists, first))[:kept]]
            raise Stop
        finally:
            self.runs[:] = [evaluator.known()]

    def _stock(self) -> Array:
        return np.append(self.settings.rows_from_keys(np.zeros((1, self.settings.key_count)))[0], 1.0)[None]

    def _block(self, evaluator: Evaluator, candidates: Array) -> None:
        evaluator.score(np.column_stack([candidates, np.full(len(candidates), _next_block(evaluator.known()))]))

    def _scores(self, known: Known) -> Floats:
        """The normal score of each run's rank on its problem: lower is better."""
        from scipy.special import ndtri

        scores, problems = np.zeros(len(known.rows)), known.rows[:, -1] % self.problems
        for problem in np.unique(problems):
            shares = _shares(known.values[problems == problem])
            scores[problems == problem] = ndtri(shares)
        return scores

    def _tried(self, known: Known) -> Known:
        others = known.rows[:, -2] == 0
        return Known(known.rows[others, :-2], self._scores(known)[others, None])

    def _proposed(self, known: Known, count: int, left: int, rng: np.random.Generator) -> Array:
        from evobridge.algorithms.general.bayes.proposing import Proposer

        tried = self._tried(known)
        model = Evaluator(Problem(self.settings, noisy=True), left, past=Past(tried) if len(tried.rows) else None)
        proposer = Proposer(model, rng, first=2 * _ROUND - 1)
        rows = np.vstack([tried.rows[:0], *(proposer.propose(count) for _ in range(count))])
        return np.column_stack([rows, np.zeros(len(rows))])

    def _likeliest(self, known: Known) -> Array:
        """The settings that a model of all the runs expects most of, which luck hardly sways."""
        from evobridge.algorithms.general.bayes.process import Inputs, Process, Settings, unwarped

        rows, scores = self._tried(known)
        if len(rows) > 2:
            latest, keys = slice(-400, None), self.settings.to_keys(rows)
            inputs, kernel = Inputs(keys[latest], self.settings.ordered), Settings(keys.shape[1], noisy=True)
            for _ in range(2):
                model = Process(inputs, scores[latest], [unwarped], kernel, refit=True)
            scores = model.predict(keys)[0]
        rows = rows[np.argsort(scores[:, 0], kind="stable")]
        rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])[:_FINALISTS]]
        return np.column_stack([rows, np.zeros(len(rows))])

    def _standing(self, known: Known, finalists: Array, first: int) -> Floats:
        """Each one's mean rank in the blocks from `first` on that have them all."""
        total, blocks = np.zeros(len(finalists)), known.rows[:, -1]
        for block in np.unique(blocks[blocks >= first]):
            runs = known.take(blocks == block)
            places = [np.flatnonzero((runs.rows[:, :-1] == each).all(axis=1)) for each in finalists]
            if all(map(len, places)):
                total += _shares(runs.values[[each[0] for each in places]])
        return total

    def outcome(self, known: Known) -> Array | None:
        """The winner: of those in the last whole block, the one that did best where they all met."""
        if np.isnan(known.values[:, 0]).all():
            return None
        blocks = known.rows[:, -1]
        last = max(np.unique(blocks), key=lambda block: ((blocks == block).sum() > 1, block))
        finalists = known.rows[blocks == last, :-1]
        return np.append(finalists[np.argmin(self._standing(known, finalists, 0))], 0)


def _next_block(known: Known) -> int:
    return int(known.rows[:, -1].max(initial=-1)) + 1


def _shares(values: Floats) -> Floats:
    """Each run's rank, from 0 to 1: by violation, then loss, and among those at the optimum by their evaluations."""
    from scipy.stats import rankdata

    losses, violations, evaluations = np.nan_to_num(values, nan=np.inf).T
    keys = np.column_stack([violations, losses, np.where(losses <= -1e150, evaluations, 0)])
    places: Ints = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    shares: Floats = (rankdata(places) - 0.5) / len(values)
    return shares
