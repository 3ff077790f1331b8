"""With a noisy fitness the luckiest draw is not the answer, so the end of a run scores its leaders again."""

import contextlib
import math

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.criteria import Criteria, Scores
from evobridge.evaluator import Evaluator, Stop
from evobridge.fronts import thinned
from evobridge.runs.keepers import Best, Front, Span

SHARE = 0.2
"""Of the budget or the seconds, for scoring again."""

_MOST_LEADERS = 64
_DRAWS_A_LEADER = 8
_DRAWS_A_POINT = 4


def search_limits(budget: int | None, seconds: float | None) -> tuple[int | None, float | None]:
    return budget and budget - int(SHARE * budget), seconds and seconds * (1 - SHARE)


class Leaders(Best):
    """Also keeps the candidates with the best draws."""

    def __init__(self, criteria: Criteria, no_rows: Array) -> None:
        super().__init__(criteria)
        self.rows, self._scores = no_rows, criteria.judge(np.empty((0, criteria.width)))

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        super().add(rows, scores, span)
        full = len(self.rows) == _MOST_LEADERS and self._scores.violations[-1] == 0
        if full and scores.losses.min() >= self._scores.losses[-1, 0]:
            return
        rows, scores = np.concatenate([self.rows, rows]), Scores.join([self._scores, scores])
        firsts: dict[bytes, int] = {}
        for at in scores.order().tolist():
            if len(firsts) < _MOST_LEADERS:
                firsts.setdefault(rows[at].tobytes(), at)
        kept = np.array(list(firsts.values()))
        self.rows, self._scores = rows[kept], scores.take(kept)


class _Draws(Best):
    """Takes the keeper's place, and collects each candidate's fresh values."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator.problem.criteria)
        self._evaluator = evaluator
        self.of: dict[bytes, list[Floats]] = {}

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        for row, values in zip(rows, scores.values, strict=True):
            if not np.isnan(values).any():
                self.of.setdefault(row.tobytes(), []).append(values)

    def improved_at(self, evaluation: int) -> bool:
        return False

    def spend(self, rows: Array, count: int) -> None:
        """`count` draws, by turns."""
        at_once = len(rows) * max(1, 100_000 // rows.size)
        with contextlib.suppress(Stop):
            for start in range(0, count, at_once):
                self._evaluator.score(rows[np.arange(min(at_once, count - start)) % len(rows)])

    def means(self, rows: Array) -> Scores:
        nothing = [np.full(self.criteria.width, math.nan)]
        return self.criteria.judge(np.array([np.mean(self.of.get(row.tobytes(), nothing), axis=0) for row in rows]))


def settle(evaluator: Evaluator, budget: int | None, seconds: float | None) -> None:
    """Spend the rest of the run's whole limits, and put means in the place of the keeper's lucky draws."""
    keeper, draws = evaluator.keeper, _Draws(evaluator)
    reserve = math.ceil(evaluator.evaluations * SHARE / (1 - SHARE))
    if evaluator.stop_reason == "budget" and budget:
        reserve = budget - evaluator.evaluations
    elif budget:
        reserve = min(reserve, budget - evaluator.evaluations)
    if not reserve or evaluator.stop_reason == "callback":
        return
    reason = evaluator.stop_reason
    evaluator.keeper, evaluator.budget, evaluator.seconds, evaluator.stop_reason = draws, budget, seconds, None
    try:
        if isinstance(keeper, Front):
            _settle_front(evaluator, keeper, draws, reserve)
        elif isinstance(keeper, Leaders):
            _settle_best(evaluator, keeper, draws, reserve)
    finally:
        evaluator.keeper, evaluator.stop_reason = keeper, reason


def _settle_best(evaluator: Evaluator, keeper: Leaders, draws: _Draws, reserve: int) -> None:
    """Successive halving picks one. Its mean comes from further draws, as those that picked it were lucky too."""
    rows = keeper.rows[: max(1, reserve // _DRAWS_A_LEADER)]
    rounds, end = math.ceil(math.log2(len(rows))), evaluator.evaluations + reserve
    for _ in range(rounds):
        draws.spend(rows, max(len(rows), 2 * reserve // 3 // rounds // len(rows) * len(rows)))
        rows = rows[draws.means(rows).order()[: math.ceil(len(rows) / 2)]]
    picking, draws.of = draws.of, {}
    draws.spend(rows, end - evaluator.evaluations)
    draws.of = draws.of or picking  # the time ran out
    if values := draws.of.get(rows[0].tobytes()):
        mean = draws.means(rows)
        keeper.x, keeper.values = rows[0], mean.values[0]
        keeper.note(evaluator.evaluations, evaluator.elapsed, mean.losses.item(0), mean.violations.item(0))
        error = np.std(values, axis=0, ddof=1)[0] / math.sqrt(len(values)) if len(values) > 1 else math.nan
        keeper.draws, keeper.error = len(values), float(error)


def _settle_front(evaluator: Evaluator, keeper: Front, draws: _Draws, reserve: int) -> None:
    rows, values = keeper.front()
    if not len(rows):
        assert keeper.x is not None
        rows, values = keeper.x[None], keeper.values[None]
    rows = rows[thinned(keeper.criteria.judge(values).losses, max(1, reserve // _DRAWS_A_POINT))]
    draws.spend(rows, reserve)
    if draws.of:
        keeper.replace(rows, draws.means(rows), Span(evaluator.evaluations - len(rows), evaluator.elapsed, 0.0))
        keeper.draws = reserve // len(rows)
