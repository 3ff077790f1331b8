"""A finished timetable, and timetable.csv: a row for each student and activity."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from evobridge.arrays import Ints
from evobridge.errors import InputError, nearest
from evobridge.files.output import write_csv
from evobridge.files.tables import Row, Table, read_table
from evobridge.files.text import fold
from evobridge.problems.timetable.school import School, Session
from evobridge.problems.timetable.week import Week, parse_day, parse_time

T = TypeVar("T")

COLUMNS = ("student", "course", "activity", "room", "day", "time")
_DUTCH = {"vak": "course", "activiteit": "activity", "zaal": "room", "dag": "day", "tijd": "time", "tijdslot": "time"}


class Meeting(NamedTuple):
    """A placed session, in words."""

    course: str
    activity: str
    room: int
    day: int
    time: int
    students: list[int]


@dataclass(frozen=True)
class Schedule:
    school: School
    week: Week
    sessions: list[Session]
    slots: Ints

    def meetings(self) -> Iterator[Meeting]:
        for session, slot in zip(self.sessions, self.slots.tolist(), strict=False):
            activity = self.school.activities[session.activity]
            period, room = divmod(slot, len(self.school.rooms))
            day, time = divmod(period, len(self.week.times))
            if len(session.students):
                yield Meeting(
                    self.school.courses[activity.course].name, activity.name, room, day, time, session.students.tolist()
                )


def write_schedule(schedule: Schedule, path: Path) -> Path:
    school, days, times = schedule.school, schedule.week.day_names, schedule.week.time_names
    rows = [
        (
            school.students[student],
            each.course,
            each.activity,
            school.rooms[each.room].name,
            days[each.day],
            times[each.time],
        )
        for each in schedule.meetings()
        for student in each.students
    ]
    return write_csv(path, COLUMNS, sorted(rows))


def read_schedule(path: str | Path, school: School, week: Week) -> Schedule:
    """The timetable in a file, with whatever groups it has, or an InputError that says why it is not valid."""
    table = read_table(path)
    names = _Names(school, week, table)
    attendees: dict[int, list[int]] = {}
    held: dict[int, tuple[int, Row]] = {}
    seen: dict[tuple[int, int], Row] = {}
    for row, cells in _records(table):
        student, activity, slot = names.resolve(row, *cells)
        what = _title(school, activity)
        if (earlier := seen.setdefault((student, activity), row)) is not row:
            raise table.error(row, f"student {cells[0]} has {what} twice; it is also in row {earlier.number}")
        other, first = held.setdefault(slot, (activity, row))
        if other != activity:
            place = "room {3} on {4} at {5}".format(*cells)
            raise table.error(row, f"{place} holds both {what} and {_title(school, other)} (row {first.number})")
        attendees.setdefault(slot, []).append(student)
        if len(attendees[slot]) > school.activities[activity].maximum:
            raise table.error(
                row, f"a group of {what} has more than its maximum of {school.activities[activity].maximum} students"
            )
    _check_whole(table, school, seen, held)
    slots = sorted(held, key=lambda slot: (held[slot][0], slot))
    sessions = [Session(held[slot][0], np.array(sorted(attendees[slot]))) for slot in slots]
    return Schedule(school, week, sessions, np.array(slots))


def _title(school: School, activity: int) -> str:
    return f"{school.courses[school.activities[activity].course].name} {school.activities[activity].name}"


def _check_whole(
    table: Table, school: School, seen: Mapping[tuple[int, int], Row], held: Mapping[int, tuple[int, Row]]
) -> None:
    lectures: dict[int, Row] = {}
    for activity, row in held.values():
        if school.activities[activity].name.startswith("lecture") and lectures.setdefault(activity, row) is not row:
            cause = f"{_title(school, activity)} is also in row {lectures[activity].number}; a lecture is not split"
            raise table.error(row, cause)
    missing = [
        (student, at)
        for at, activity in enumerate(school.activities)
        for student in school.courses[activity.course].students
        if (student, at) not in seen
    ]
    if missing:
        student, activity_at = missing[0]
        more = f", and {len(missing) - 1} more rows are missing" if len(missing) > 1 else ""
        raise InputError(
            f"{table.source}: student {school.students[student]} has no row for {_title(school, activity_at)}{more}"
        )


def _records(table: Table) -> Iterator[tuple[Row, list[str]]]:
    rows = table.below_title()
    header = [_DUTCH.get(fold(cell), fold(cell)) for cell in rows[0].cells]
    if set(COLUMNS) <= set(header):
        for name in COLUMNS:
            if header.count(name) > 1:
                raise table.error(rows[0], f"two columns are called {name}")
        order, titles = [header.index(name) for name in COLUMNS], rows[0].cells
    elif len(header) == len(COLUMNS) and parse_day(rows[0].cells[4]) is not None:
        order, titles = list(range(len(COLUMNS))), None
    else:
        lacking = ", ".join(name for name in COLUMNS if name not in header)
        raise table.error(rows[0], f"a timetable has the columns {', '.join(COLUMNS)}; this lacks {lacking}")
    return ((row, [row.cells[at] for at in order]) for row in rows if row.cells != titles)


class _Names:
    """Looks up the words of a row."""

    def __init__(self, school: School, week: Week, table: Table) -> None:
        self.school, self.week, self.table = school, week, table
        self.students = {name: at for at, name in enumerate(school.students)}
        self.courses = {course.name: at for at, course in enumerate(school.courses)}
        self.rooms = {room.name: at for at, room in enumerate(school.rooms)}
        self.enrolled = [set(course.students) for course in school.courses]
        self.activities: list[dict[str, int]] = [{} for _ in school.courses]
        for at, activity in enumerate(school.activities):
            self.activities[activity.course][activity.name] = at
        self._loose: dict[int, dict[str, list[str]]] = {}

    def resolve(
        self, row: Row, student: str, course: str, activity: str, room: str, day: str, time: str
    ) -> tuple[int, int, int]:
        """The student, the activity and the room slot."""
        who, which = self._find(row, "student", student, self.students), self._find(row, "course", course, self.courses)
        if who not in self.enrolled[which]:
            raise self.table.error(row, f"student {student} is not enrolled in {course}")
        weekday, start = parse_day(day), parse_time(time)
        if weekday is None or weekday not in self.week.days:
            raise self.table.error(
                row, f"{day!r} is not one of the days ({', '.join(self.week.day_names)}); days= sets them"
            )
        if start is None or start not in self.week.times:
            raise self.table.error(
                row, f"{time!r} is not one of the times ({', '.join(self.week.time_names)}); times= sets them"
            )
        period = self.week.days.index(weekday) * len(self.week.times) + self.week.times.index(start)
        slot = period * len(self.rooms) + self._find(row, "room", room, self.rooms)
        return who, self._find(row, f"activity of {course}", activity, self.activities[which]), slot

    def _find(self, row: Row, kind: str, name: str, known: Mapping[str, T]) -> T:
        if name in known:
            return known[name]
        if id(known) not in self._loose:
            self._loose[id(known)] = {}
            for each in known:
                self._loose[id(known)].setdefault(_loosely(each), []).append(each)
        if len(matches := self._loose[id(known)].get(_loosely(name), [])) == 1:
            return known[matches[0]]
        raise self.table.error(row, f"unknown {kind} {name!r}; the nearest is {nearest(name, known)!r}")


def _loosely(name: str) -> str:
    """A spreadsheet drops a number's leading zeros, and may add decimals."""
    return fold(re.sub(r"^(\d+)[.,]0+$", r"\1", name)).lstrip("0")
