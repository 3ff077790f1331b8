"""A school's timetable as a problem."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.definition import Problem, Score
from evobridge.errors import InputError
from evobridge.moves import Moves
from evobridge.problems.timetable.calendars import Term
from evobridge.problems.timetable.lessons.costs import HARD, decode, lessons_cost, tabulate, tally_up
from evobridge.problems.timetable.lessons.handouts import hand_out
from evobridge.problems.timetable.lessons.moves import lesson_moves
from evobridge.problems.timetable.lessons.placed import read_places
from evobridge.problems.timetable.lessons.plan import PLURALS, Place, Plan
from evobridge.problems.timetable.lessons.rules import RULES, find_breaches
from evobridge.problems.timetable.rules.broken import verdict
from evobridge.spaces import Categories


class LessonTimetable(Problem):
    """A candidate picks one of its open starts for each lesson, and then a room for each that has a choice."""

    bound = 0

    def __init__(self, plan: Plan, weights: Mapping[str, float], term: Term | None) -> None:
        self.plan, self.weights, self.term, self.rules = plan, weights, term, tabulate(plan, weights)
        self.default_budget = min(10_000 * len(plan.lessons), 10_000_000)
        counts = [*map(len, plan.starts), *(len(each.rooms) for each in plan.lessons if len(each.rooms) > 1)]
        super().__init__(Categories(len(counts), counts), lessons_cost, data=(self.rules,), name="timetable")

    def places(self, x: Any) -> list[Place]:
        starts, rooms = decode(self.space.check(x), self.rules)
        return list(map(Place, starts.tolist(), self.rules.rooms[np.arange(len(rooms)), rooms].tolist()))

    def moves(self) -> Moves:
        return lesson_moves(self.rules)

    def details(self, x: Any) -> dict[str, Any]:
        return self._score(self.plan, self.places(x)).details

    def save(self, x: Any, folder: Path) -> list[Path]:
        return hand_out(self.plan, self.places(x), self.details(x), self.term, Path(folder))

    def score(self, path: str | Path) -> Score:
        return super().score(path) if _is_json(path) else self._score(*read_places(path, self.plan))

    def read(self, path: str | Path) -> Any:
        if _is_json(path):
            return super().read(path)
        placed = list(zip(self.plan.lessons, self.plan.starts, read_places(path, self.plan)[1], strict=True))
        for lesson, starts, (start, room) in placed:
            if start not in starts or room not in (lesson.rooms or [room]):
                raise InputError(f"{path} has {self.plan.title(lesson)} at a time or in a room that it may not have")
        rooms = [lesson.rooms.index(place.room) for lesson, _, place in placed if len(lesson.rooms) > 1]
        return np.array([starts.index(place.start) for _, starts, place in placed] + rooms)

    def _score(self, plan: Plan, places: Sequence[Place]) -> Score:
        rules, breaches = self.rules if plan is self.plan else tabulate(plan, self.weights), find_breaches(plan, places)
        starts, rooms = np.array(places).T.copy()
        rooms, alone = (rules.rooms == rooms[:, None]).argmax(axis=1), zip(self.weights, np.eye(HARD + 1), strict=False)
        terms = {name: int(tally_up(starts, rooms, rules._replace(weights=only))[1]) for name, only in alone}
        value = sum(self.weights[name] * count for name, count in terms.items()) + rules.weights[HARD] * len(breaches)
        sizes = {plural: sum(party.kind == kind for party in plan.parties) for kind, plural in PLURALS.items()}
        sizes |= {"lessons": len(places), "periods": sum(lesson.length for lesson in plan.lessons)}
        return Score(float(value), {**verdict(breaches, RULES), **terms, **sizes})


def _is_json(path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".json"
