"""The paper's timetabling problem."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Ints
from evobridge.definition import Problem, Score
from evobridge.errors import InputError
from evobridge.moves import Moves
from evobridge.problems.timetable.board import set_up
from evobridge.problems.timetable.handouts import Term, draw_week, write_calendars, write_page
from evobridge.problems.timetable.moves import timetable_moves
from evobridge.problems.timetable.schedule import Schedule, read_schedule, write_schedule
from evobridge.problems.timetable.school import MOST_ROOM_SLOTS, School, Session
from evobridge.problems.timetable.scoring import ceiling, lay_out, timetable_terms, timetable_value, total
from evobridge.problems.timetable.seating import choices, grant_requests, regrouped_value, seat_students
from evobridge.problems.timetable.week import Week
from evobridge.spaces import Categories, Permutation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Timetable(Problem):
    """A candidate is a permutation of the room slots: session i gets `x[i]`, and the slots at the end stay empty.

    With `regroup` it also says who is in which group, in the form that `seating` describes.
    """

    default_budget = 10_000_000

    def __init__(
        self, school: School, week: Week, five_day_bonus: bool, seed: int, regroup: bool, term: Term | None
    ) -> None:
        slots = week.periods * len(school.rooms)
        needed = sum(activity.groups for activity in school.activities)
        if needed > slots:
            shape = f"{len(school.rooms)} rooms × {len(week.days)} days × {len(week.times)} times"
            raise InputError(
                f"{needed} sessions do not fit in {slots} room slots ({shape}); add rooms, days= or times="
            )
        if not needed or slots > MOST_ROOM_SLOTS:
            raise InputError(
                f"a timetable has from 1 session to {MOST_ROOM_SLOTS:,} room slots, not {needed} in {slots:,}"
            )
        self.school, self.week, self.five_day_bonus = school, week, five_day_bonus
        self.sessions = school.split(seed)
        self.bound = ceiling(school, week, five_day_bonus)
        self.regroup, self.term = regroup, term
        self.seating = seat_students(school, week, self.sessions, five_day_bonus)
        if regroup:
            counts = choices(self.seating)
            super().__init__(Categories(len(counts), counts), regrouped_value, maximize=True, data=(self.seating,))
        else:
            layout = lay_out(school, week, self.sessions, five_day_bonus)
            super().__init__(Permutation(slots), timetable_value, maximize=True, data=(layout,))
        self.name = "timetable"

    def _places(self, x: Any) -> tuple[Ints, Ints]:
        """The room slot of each session, and the session of each seat."""
        flat = self.space.check(x)
        if self.regroup:
            return grant_requests(flat, self.seating)
        return flat[: len(self.sessions)], self.seating.seats["group"].astype(np.int64)

    def schedule(self, x: Any) -> Schedule:
        slot_of, session_of = self._places(x)
        students = self.seating.seats["student"][np.argsort(session_of, kind="stable")].astype(np.int64)
        groups = np.split(students, np.cumsum(np.bincount(session_of))[:-1])
        sessions = [Session(session.activity, group) for session, group in zip(self.sessions, groups, strict=True)]
        return Schedule(self.school, self.week, sessions, slot_of)

    def moves(self) -> Moves:
        return timetable_moves(
            lambda x: set_up(self.seating, *self._places(x), self.regroup), self.seating.spread, len(self.seating.slots)
        )

    def details(self, x: Any) -> dict[str, Any]:
        return self._score(self.schedule(x)).details

    def draw(self, x: Any) -> "Figure":
        return draw_week(self.schedule(x))

    def save(self, x: Any, folder: Path) -> list[Path]:
        schedule, folder = self.schedule(x), Path(folder)
        return [
            write_schedule(schedule, folder / "timetable.csv"),
            write_page(schedule, *self._score(schedule), folder / "timetable.html"),
            *(write_calendars(schedule, self.term, folder / "calendars") if self.term else ()),
        ]

    def score(self, path: str | Path) -> Score:
        if Path(path).suffix.lower() == ".json":
            return super().score(path)
        return self._score(read_schedule(path, self.school, self.week))

    def _score(self, schedule: Schedule) -> Score:
        layout = lay_out(self.school, self.week, schedule.sessions, self.five_day_bonus)
        crowding, conflicts, points = timetable_terms(schedule.slots, layout)
        details = {
            "over_capacity": crowding,
            "conflicts": conflicts,
            "spread": round(points, 9),
            "ceiling": self.bound,
            "sessions": len(schedule.sessions),
            "courses": len(self.school.courses),
            "students": len(self.school.students),
            "enrolments": sum(len(course.students) for course in self.school.courses),
            "rooms": len(self.school.rooms),
        }
        return Score(total(crowding, conflicts, points), details)
