"""The paper's timetabling problem, with a school's hard rules as a penalty."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Ints
from evobridge.definition import Problem, Score
from evobridge.display.wording import listed
from evobridge.errors import InputError
from evobridge.kernels.batches import Kernel
from evobridge.moves import Moves
from evobridge.problems.timetable.board import set_up
from evobridge.problems.timetable.calendars import Term, write_calendars
from evobridge.problems.timetable.handouts import calendars_of, draw_week, write_page
from evobridge.problems.timetable.moves import timetable_moves
from evobridge.problems.timetable.reading.timetables import read_schedule
from evobridge.problems.timetable.rules.broken import classes_in_two_places, find_breaches, verdict
from evobridge.problems.timetable.rules.impossible import note_overfull_classes, refuse_impossible
from evobridge.problems.timetable.rules.moves import with_rules
from evobridge.problems.timetable.rules.penalty import hard_weight, ruled_regrouped_value, ruled_value, tabulate
from evobridge.problems.timetable.schedule import Schedule, write_schedule
from evobridge.problems.timetable.school import MOST_ROOM_SLOTS, School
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
        self.sessions = school.split(seed, week)
        self.bound = ceiling(school, week, five_day_bonus)
        self.regroup, self.term = regroup, term
        self.seating = seat_students(school, week, self.sessions, five_day_bonus)
        self.rules = tabulate(school, week, self.sessions)
        if self.rules:
            refuse_impossible(school, week, self.sessions, self.rules)
        self.overfull = note_overfull_classes(school, week)
        # A school without hard rules keeps the paper's kernels and data, and so their speed and fingerprint.
        rules = (self.rules,) if self.rules else ()
        kernel: Kernel
        if regroup:
            counts, kernel = choices(self.seating), ruled_regrouped_value if rules else regrouped_value
            super().__init__(Categories(len(counts), counts), kernel, maximize=True, data=(self.seating, *rules))
        else:
            layout = lay_out(school, week, self.sessions, five_day_bonus)
            kernel = ruled_value if rules else timetable_value
            super().__init__(Permutation(slots), kernel, maximize=True, data=(layout, *rules))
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
        sessions = [session._replace(students=group) for session, group in zip(self.sessions, groups, strict=True)]
        return Schedule(self.school, self.week, sessions, slot_of)

    def moves(self) -> Moves:
        seating, classes = self.seating, self.school.classes
        units = len(self.school.students) - sum(len(each.students) - 1 for each in classes)
        plain = timetable_moves(
            lambda x: set_up(seating, *self._places(x), self.regroup),
            seating.spread,
            len(seating.slots),
            len(self.school.students) / units,
        )
        return with_rules(plain, self.rules) if self.rules else plain

    def details(self, x: Any) -> dict[str, Any]:
        return self._score(self.schedule(x)).details

    def draw(self, x: Any) -> "Figure":
        return draw_week(self.schedule(x))

    def save(self, x: Any, folder: Path) -> list[Path]:
        schedule, folder = self.schedule(x), Path(folder)
        return [
            write_schedule(schedule, folder / "timetable.csv"),
            write_page(schedule, *self._score(schedule), folder / "timetable.html"),
            *(write_calendars(calendars_of(schedule), self.week, self.term, folder / "calendars") if self.term else ()),
        ]

    def score(self, path: str | Path) -> Score:
        if Path(path).suffix.lower() == ".json":
            return super().score(path)
        return self._score(read_schedule(path, self.school, self.week))

    def _score(self, schedule: Schedule) -> Score:
        layout = lay_out(self.school, self.week, schedule.sessions, self.five_day_bonus)
        crowding, conflicts, points = timetable_terms(schedule.slots, layout)
        breaches = find_breaches(schedule)
        details = {
            **verdict(breaches),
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
        details["feasible"] &= not self.overfull
        if doubled := classes_in_two_places(schedule):
            warning = f"The class {listed(doubled)} is" if len(doubled) == 1 else f"The classes {listed(doubled)} are"
            details = {"warning": f"{warning} in two places at once. {details.pop('warning', '')}".strip(), **details}
        for name, some in (("teachers", self.school.teachers), ("fixed_sessions", self.school.fixed)):
            if some:
                details[name] = len(some)
        return Score(total(crowding, conflicts, points) - hard_weight(self.school) * len(breaches), details)
