"""For frameworks whose populations take back what a problem's `repair` has made of them."""

from typing import Any

from evobridge.adapters.scoring import scorer
from evobridge.arrays import Array
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator


class MendingScorer:
    """Gives candidates' scores, and the flat candidates that were scored if `repair` may have changed them."""

    def __init__(self, problem: Problem, evaluator: Evaluator | None, adapter: str) -> None:
        self._score, self._problem, self._evaluator = scorer(problem, evaluator, adapter), problem, evaluator

    def __call__(self, candidates: Any) -> tuple[Scores, Array | None]:
        if (mending := self._problem.mending) is None:
            return self._score(candidates), None
        rows = self._problem.space.check_many(candidates).copy()
        if self._evaluator is None:
            return self._score(rows.copy()), mending(rows)
        return self._evaluator.score(rows), rows
