"""Read courses, rooms and enrolments from a folder, a workbook or three named files."""

import functools
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from evobridge.errors import InputError, nearest, notice
from evobridge.files.tables import TABLE_SUFFIXES, Row, Table, read_tables
from evobridge.files.text import fold
from evobridge.problems.timetable.columns import Columns, course_columns, is_none, room_columns, student_columns
from evobridge.problems.timetable.school import KINDS, MOST_ACTIVITIES, MOST_STUDENTS, Course, Room, School

_MOST_FILES = 50
_EXPECTED = {
    "courses": "a course's name, lectures, tutorials, largest tutorial, labs and largest lab",
    "rooms": "a room's name and capacity",
    "students": "a student's number and one or more courses",
}


def read_school(path: str | Path | None, named: Mapping[str, str | Path | None]) -> School:
    """`named` may give the file of the "courses", "rooms" or "students". The rest are looked for in `path`."""
    finder = _Finder(None if path is None or all(named.values()) else Path(path), named)
    courses = _read_courses(finder.find("courses", course_columns))
    rooms = _read_rooms(finder.find("rooms", room_columns))
    enrolments = _read_enrolments(finder.find("students", lambda table: student_columns(table, courses)), courses)
    # Sorted, so that the order of rows in a file does not change the groups.
    students = sorted(enrolments)
    members: dict[str, list[int]] = {key: [] for key in courses}
    for at, student in enumerate(students):
        for key in enrolments[student]:
            members[key].append(at)
    if empty := [courses[key].name for key in courses if not members[key]]:
        notice(f"nobody is enrolled in {', '.join(empty)}, for which nothing is scheduled")
    if idle := [courses[key].name for key in courses if members[key] and not any(courses[key].counts)]:
        notice(f"there are students, but no lectures, tutorials or labs, in {', '.join(idle)}")
    filled = tuple(courses[key]._replace(students=tuple(members[key])) for key in sorted(courses))
    return School(filled, tuple(sorted(rooms)), tuple(students))


class _Finder:
    def __init__(self, path: Path | None, named: Mapping[str, str | Path | None]) -> None:
        self.path, self.named = path, named
        self.unreadable: list[str] = []
        self.pool: list[Table] = []
        if path and path.is_dir():
            taken = {Path(each).resolve() for each in named.values() if each}
            files = [each for each in sorted(path.iterdir()) if each.suffix.lower() in TABLE_SUFFIXES]
            files = [each for each in files if not each.name.startswith((".", "~$")) and each.resolve() not in taken]
            if len(files) > _MOST_FILES:
                raise InputError(
                    f"{path} has more than {_MOST_FILES} tables; name ours with courses=, rooms= and students="
                )
            for file in files:
                try:
                    self.pool += read_tables(file)
                except InputError as error:
                    self.unreadable.append(str(error))
        elif path:
            if not path.exists():
                raise InputError(f"{path}: no such file or folder")
            self.pool = read_tables(path)

    def find(self, role: str, recognise: Callable[[Table], Columns | None]) -> Columns:
        file = self.named.get(role)
        if not file and not self.path:
            raise InputError(f"timetable: {role}= is missing; name all three tables, or give path= for the others")
        found = [columns for table in (read_tables(file) if file else self.pool) if (columns := recognise(table))]
        found = [columns for columns in found if columns.header] or found
        if len(found) > 1:
            sources = "; ".join(columns.table.source for columns in found)
            raise InputError(
                f"several tables could be the {role}: {sources}. Say which with {role}=FILE or {role}=FILE#SHEET"
            )
        if not found:
            message = f"{file or self.path} has no table of {role}, with on each row {_EXPECTED[role]}"
            if not file and self.pool:
                message += f". Not recognised: {'; '.join(table.source for table in self.pool)}"
            raise InputError(". ".join([message, *self.unreadable]))
        if not found[0].rows:
            raise InputError(f"{found[0].table.source} has a header but no {role}")
        self.pool = [table for table in self.pool if table is not found[0].table]
        if role == "students":
            for cause in self.unreadable:
                notice(f"passed over: {cause}")
        return found[0]


def _name(columns: Columns, row: Row, kind: str) -> str:
    name = " ".join(filter(None, (row.cells[at] for at in columns.names)))
    if not fold(name):
        raise columns.table.error(row, f"the {kind} has no name or number")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name) if kind == "student" else name


def _amount(columns: Columns, row: Row, meaning: str, what: str) -> int:
    """A count or size, where every way of writing "none" is 0."""
    at = columns.values.get(meaning)
    if at is None or is_none(row.cells[at]):
        return 0
    amount = columns.table.whole_number(row, at, what)
    if amount < 0:
        raise columns.table.error(row, f"{what} cannot be {amount}")
    return amount


def _read_courses(columns: Columns) -> dict[str, Course]:
    courses: dict[str, Course] = {}
    first_rows: dict[str, Row] = {}
    for row in columns.rows:
        name = _name(columns, row, "course")
        counts = tuple(_amount(columns, row, kind, f"the number of {kind}s of {name}") for kind in KINDS)
        maxima = [
            _amount(columns, row, f"{kind} maximum", f"the largest {kind} of {name}") or None for kind in KINDS[1:]
        ]
        if sum(counts) > MOST_ACTIVITIES:
            raise columns.table.error(
                row, f"{name} has {sum(counts)} activities a week; the limit is {MOST_ACTIVITIES}"
            )
        course = Course(name, counts, (None, *maxima), ())
        if courses.setdefault(fold(name), course)[1:] != course[1:]:
            raise columns.table.error(row, f"{name} is also in row {first_rows[fold(name)].number}, with other numbers")
        first_rows.setdefault(fold(name), row)
    return courses


def _read_rooms(columns: Columns) -> list[Room]:
    rooms: dict[str, tuple[Room, Row]] = {}
    for row in columns.rows:
        name = _name(columns, row, "room")
        capacity = columns.table.whole_number(row, columns.values["capacity"], f"the capacity of {name}")
        if capacity < 1:
            raise columns.table.error(row, f"the capacity of {name} must be at least 1, not {capacity}")
        if (first := rooms.setdefault(name.casefold(), (Room(name, capacity), row))[1]) is not row:
            raise columns.table.error(row, f"room {name} is also in row {first.number}")
    return [room for room, _ in rooms.values()]


def _read_enrolments(columns: Columns, courses: Mapping[str, Course]) -> dict[str, set[str]]:
    """For each student, the folded names of their courses."""
    table = columns.table
    enrolments: dict[str, set[str]] = {}
    first_rows: dict[str, Row] = {}
    repeats = []
    key_of = functools.cache(fold)
    by_name_alone = columns.names == columns.people and len(columns.values) > 1
    for row in columns.rows:
        cells = [row.cells[at] for at in columns.values.values() if not is_none(row.cells[at])]
        if not cells:
            continue
        student = _name(columns, row, "student")
        first = first_rows.setdefault(student, row)
        if first is not row and (
            by_name_alone or any(key_of(row.cells[at]) != key_of(first.cells[at]) for at in columns.people)
        ):
            raise table.error(
                row, f"student {student} is also in row {first.number}; give each person a number of their own"
            )
        taken = enrolments.setdefault(student, set())
        for cell in cells:
            for name in [cell] if key_of(cell) in courses else filter(None, map(str.strip, re.split("[;|]", cell))):
                if key_of(name) not in courses:
                    closest = nearest(name, (course.name for course in courses.values()))
                    raise table.error(
                        row, f"the course {name!r} is not in the table of courses; the nearest is {closest!r}"
                    )
                if key_of(name) in taken:
                    repeats.append(row.number)
                taken.add(key_of(name))
        if len(enrolments) > MOST_STUDENTS:
            raise InputError(f"{table.source} has more than the limit of {MOST_STUDENTS:,} students")
    if repeats:
        notice(
            f"{table.source}: {len(repeats)} enrolments are listed twice (first in row {repeats[0]}); each counts once"
        )
    if not enrolments:
        raise InputError(f"{table.source} has no enrolments")
    return enrolments
