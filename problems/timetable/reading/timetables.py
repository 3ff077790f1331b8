"""Read timetable.csv, as we wrote it or as a user made it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from evobridge.display.wording import listed
from evobridge.errors import InputError, nearest, notice
from evobridge.files.tables import Row, Table, is_nothing, read_table
from evobridge.files.text import fold
from evobridge.problems.timetable.reading.columns import loosely
from evobridge.problems.timetable.reading.headers import GROUP, TEACHER, activity_words, matching, meaning_in_schedule
from evobridge.problems.timetable.reading.times import read_period
from evobridge.problems.timetable.rules.turns import UNNUMBERED, number_groups
from evobridge.problems.timetable.schedule import COLUMNS, Schedule
from evobridge.problems.timetable.school import KINDS, NOBODY, School, Session
from evobridge.problems.timetable.week import Week, parse_day

T = TypeVar("T")


def read_schedule(path: str | Path, school: School, week: Week) -> Schedule:
    """The timetable in a file, with whatever groups it has, or an InputError that says why it is not valid."""
    table = read_table(path)
    names = _Names(school, week, table)
    attendees: dict[int, list[int]] = {}
    held: dict[int, tuple[int, Row]] = {}
    seen: dict[tuple[int, int], Row] = {}
    labels: dict[int, tuple[str, int]] = {}
    for row, (*cells, group, teacher) in _records(table, school):
        students, activity, slot = names.resolve(row, *cells)
        what = school.title(activity)
        for student in students:
            if (earlier := seen.setdefault((student, activity), row)) is not row:
                raise table.error(row, f"student {cells[0]} has {what} twice; it is also in row {earlier.number}")
        other, first = held.setdefault(slot, (activity, row))
        if other != activity:
            place = "room {3} on {4} at {5}".format(*cells)
            raise table.error(row, f"{place} holds both {what} and {school.title(other)} (row {first.number})")
        attendees.setdefault(slot, []).extend(students)
        if len(attendees[slot]) > school.activities[activity].maximum:
            raise table.error(
                row, f"a group of {what} has more than its maximum of {school.activities[activity].maximum} students"
            )
        label = group, names.teacher(row, activity, teacher)
        known = labels.setdefault(slot, label)
        if NOBODY != label[1] != known[1] != NOBODY:
            raise table.error(row, f"this session of {what} has another teacher in row {first.number}")
        labels[slot] = group if group == known[0] else "", max(label[1], known[1])
    _check_whole(table, school, seen, held)
    slots = sorted(held, key=lambda slot: (held[slot][0], slot))
    numbers = _group_numbers([(held[slot][0], labels[slot][0]) for slot in slots])
    sessions = [
        Session(held[slot][0], np.array(sorted(attendees[slot])), number, labels[slot][1])
        for slot, number in zip(slots, numbers, strict=True)
    ]
    sessions = number_groups(school, week, sessions, slots)
    order = sorted(range(len(slots)), key=lambda at: (sessions[at].activity, sessions[at].group))
    return Schedule(school, week, [sessions[at] for at in order], np.array(slots)[order])


def _group_numbers(labels: list[tuple[int, str]]) -> list[int]:
    """Of each session, by its activity and label. Labels count only where an activity's are 1, 2, 3 and so on."""
    used: dict[int, list[str]] = {}
    for activity, label in labels:
        used.setdefault(activity, []).append(label)
    numbered = {activity for activity, own in used.items() if set(own) == {str(n + 1) for n in range(len(own))}}
    return [int(label) - 1 if activity in numbered else UNNUMBERED for activity, label in labels]


def _check_whole(
    table: Table, school: School, seen: Mapping[tuple[int, int], Row], held: Mapping[int, tuple[int, Row]]
) -> None:
    lectures: dict[int, Row] = {}
    for activity, row in held.values():
        if school.activities[activity].name.startswith("lecture") and lectures.setdefault(activity, row) is not row:
            cause = f"{school.title(activity)} is also in row {lectures[activity].number}; a lecture is not split"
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
            f"{table.source}: student {school.students[student]} has no row for {school.title(activity_at)}{more}"
        )


def _records(table: Table, school: School) -> Iterator[tuple[Row, list[str]]]:
    """Each row's cells for COLUMNS, then its group and teacher, which may be empty."""
    rows = table.below_title()
    header = [fold(cell) if fold(cell) in COLUMNS else "" for cell in rows[0].cells]
    for at, meaning in enumerate(map(meaning_in_schedule, rows[0].cells)):
        if meaning and meaning not in header:
            header[at] = meaning
    if set(COLUMNS) <= set(header):
        for name in COLUMNS:
            if header.count(name) > 1:
                raise table.error(rows[0], f"two columns are called {name}")
        order, titles = [header.index(name) for name in COLUMNS], rows[0].cells
        teachers = matching(TEACHER, rows[0]) if school.teachers else []
        order += [next(iter(found), -1) for found in (matching(GROUP, rows[0]), teachers)]
        if unused := [repr(title) for at, title in enumerate(titles) if at not in order]:
            notice(f"not used: in {table.source}, {listed(unused, len(unused))}")
    elif len(header) - len(COLUMNS) in (0, 1, 2) and parse_day(rows[0].cells[4]) is not None:
        order, titles = [at if at < len(header) else -1 for at in range(len(COLUMNS) + 2)], None
    else:
        lacking = ", ".join(name for name in COLUMNS if name not in header)
        raise table.error(rows[0], f"a timetable has the columns {', '.join(COLUMNS)}; this lacks {lacking}")
    return ((row, [row.cells[at] if at >= 0 else "" for at in order]) for row in rows if row.cells != titles)


class _Names:
    """Looks up the words of a row."""

    def __init__(self, school: School, week: Week, table: Table) -> None:
        self.school, self.week, self.table = school, week, table
        self.students = {each.name: each.students for each in school.classes}
        self.students |= {name: (at,) for at, name in enumerate(school.students)}
        self.teachers = {teacher.name: at for at, teacher in enumerate(school.teachers)}
        self.courses = {course.name: at for at, course in enumerate(school.courses)}
        named = set(map(loosely, self.courses))
        self.courses |= {code: at for code, at in school.codes.items() if loosely(code) not in named}
        self.rooms = {room.name: at for at, room in enumerate(school.rooms)}
        self.enrolled = [set(course.students) for course in school.courses]
        self.activities: list[dict[str, int]] = [{} for _ in school.courses]
        for at, activity in enumerate(school.activities):
            self.activities[activity.course][activity.name] = at
        self._loose: dict[int, dict[str, list[str]]] = {}

    def resolve(
        self, row: Row, student: str, course: str, activity: str, room: str, day: str, time: str
    ) -> tuple[tuple[int, ...], int, int]:
        """The student or class, the activity and the room slot."""
        who, which = self._find(row, "student", student, self.students), self._find(row, "course", course, self.courses)
        if who[0] not in self.enrolled[which]:
            raise self.table.error(row, f"student {student} is not enrolled in {course}")
        period = read_period(self.table, row, day, time, self.week)
        slot = period * len(self.rooms) + self._find(row, "room", room, self.rooms)
        if activity not in self.activities[which] and (words := activity_words(activity)):
            kind, number = words
            if number or self.school.courses[which].counts[kind] == 1:
                activity = f"{KINDS[kind]}{number or 1}"
        return who, self._find(row, f"activity of {course}", activity, self.activities[which]), slot

    def teacher(self, row: Row, activity: int, name: str) -> int:
        if is_nothing(name):
            return NOBODY
        teacher, theirs = self._find(row, "teacher", name, self.teachers), self.school.teachers_of(activity)
        if teacher not in theirs:
            named = listed([self.school.teachers[at].name for at in theirs if at != NOBODY]) or "nobody"
            raise self.table.error(row, f"the courses give {self.school.title(activity)} to {named}, not to {name}")
        return teacher

    def _find(self, row: Row, kind: str, name: str, known: Mapping[str, T]) -> T:
        if name in known:
            return known[name]
        if id(known) not in self._loose:
            self._loose[id(known)] = {}
            for each in known:
                self._loose[id(known)].setdefault(loosely(each), []).append(each)
        if len(matches := self._loose[id(known)].get(loosely(name), [])) == 1:
            return known[matches[0]]
        raise self.table.error(row, f"unknown {kind} {name!r}; the nearest is {nearest(name, known)!r}")
