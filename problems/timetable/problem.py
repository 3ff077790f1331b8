"""The paper's timetabling problem."""

from pathlib import Path
from typing import Any

from evobridge.definition import Problem, Score
from evobridge.errors import InputError
from evobridge.problems.timetable.schedule import Schedule, read_schedule, write_schedule
from evobridge.problems.timetable.school import MOST_ROOM_SLOTS, School
from evobridge.problems.timetable.scoring import ceiling, lay_out, timetable_terms, timetable_value, total
from evobridge.problems.timetable.week import Week
from evobridge.spaces import Permutation


class Timetable(Problem):
    """A candidate is a permutation of the room slots: session i gets `x[i]`, and the slots at the end stay empty."""

    def __init__(self, school: School, week: Week, five_day_bonus: bool, seed: int) -> None:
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
        layout = lay_out(school, week, self.sessions, five_day_bonus)
        super().__init__(Permutation(slots), timetable_value, maximize=True, data=(layout,), name="timetable")

    def schedule(self, x: Any) -> Schedule:
        return Schedule(self.school, self.week, self.sessions, self.space.check(x)[: len(self.sessions)])

    def details(self, x: Any) -> dict[str, Any]:
        return self._score(self.schedule(x)).details

    def save(self, x: Any, folder: Path) -> list[Path]:
        return [write_schedule(self.schedule(x), Path(folder) / "timetable.csv")]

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
