"""A stage is a part of a run that has limits of its own. It ends without ending the run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from evobridge import limits
from evobridge.runs.archives import Best
from evobridge.runs.known import Starts


class StageRun(NamedTuple):
    """What a result says of a stage."""

    algorithm: str
    evaluations: int


@dataclass(slots=True)
class Stage:
    """`first` and `last` count the run's evaluations, and `began` and `deadline` are on the run's clock."""

    budget: int | None
    seconds: float | None
    archive: Best
    starts: Starts
    first: int = 0
    began: float = 0.0
    distinct: bool = False
    last: int = limits.BUDGET
    deadline: float = math.inf
    reason: str | None = None
    """Why it is over, if it is."""

    def __post_init__(self) -> None:
        self.last = limits.BUDGET if self.budget is None else self.first + self.budget
        self.deadline = math.inf if self.seconds is None else self.began + self.seconds

    def inner(
        self, budget: int | None, seconds: float | None, first: int, now: float
    ) -> tuple[int | None, float | None]:
        """The limits of a stage that begins now: those asked for, within what is left of these."""
        if self.budget is not None:
            budget = self.last - first if budget is None else min(budget, self.last - first)
        if self.seconds is not None:
            seconds = self.deadline - now if seconds is None else min(seconds, self.deadline - now)
        return budget, seconds

    def check(self, spent: int, now: float) -> str | None:
        if self.reason is None:
            self.reason = "budget" if spent >= self.last else "time" if now >= self.deadline else None
        return self.reason
