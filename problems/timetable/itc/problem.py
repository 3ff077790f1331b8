"""An ITC-2007 instance as a problem."""

from pathlib import Path
from typing import Any

import numpy as np

from evobridge.definition import Problem, Score
from evobridge.errors import InputError
from evobridge.moves import Moves
from evobridge.problems.timetable.itc.costs import HARD, SOFT, count_violations, itc_cost, make_rules, weigh
from evobridge.problems.timetable.itc.files import Instance, Lecture, read_solution, write_solution
from evobridge.problems.timetable.itc.moves import itc_moves
from evobridge.spaces import Permutation


class CurriculumTimetable(Problem):
    """A candidate is a permutation of the room slots: lecture i gets `x[i]`. The cost is minimised."""

    default_budget = 100_000_000
    bound = 0

    def __init__(self, instance: Instance) -> None:
        self.instance, self.rules = instance, make_rules(instance)
        slots, needed = instance.periods * len(instance.rooms), len(self.rules.course_of)
        if not 0 < needed <= slots:
            raise InputError(f"{instance.name} has {needed} lectures for {slots} room slots")
        super().__init__(Permutation(slots), itc_cost, data=(self.rules,), name="timetable")

    def lectures(self, x: Any) -> list[Lecture]:
        pairs = zip(self.rules.course_of.tolist(), self.space.check(x).tolist(), strict=False)
        return [Lecture(course, *divmod(slot, len(self.instance.rooms))) for course, slot in pairs]

    def moves(self) -> Moves:
        return itc_moves(self.rules)

    def details(self, x: Any) -> dict[str, Any]:
        return self._score(self.lectures(x)).details

    def save(self, x: Any, folder: Path) -> list[Path]:
        return [write_solution(Path(folder) / "solution.sol", self.instance, self.lectures(x))]

    def score(self, path: str | Path) -> Score:
        if Path(path).suffix.lower() == ".json":
            return super().score(path)
        return self._score(read_solution(path, self.instance))

    def _score(self, lectures: list[Lecture]) -> Score:
        course, period, room = np.array(lectures).T.copy()
        counts = count_violations(course, period * len(self.instance.rooms) + room, self.rules)
        hard, soft = int(counts[: len(HARD)].sum()), int(counts[len(HARD) :].sum())
        details: dict[str, Any] = {"feasible": not hard, "hard": hard, "soft": soft}
        details |= dict(zip(SOFT, counts[len(HARD) :].tolist(), strict=True))
        if hard:
            details["violations"] = dict(zip(HARD, counts.tolist(), strict=False))
            details["warning"] = f"This is not a feasible timetable: it breaks {hard} hard constraints."
        return Score(float(weigh(counts)), details)
