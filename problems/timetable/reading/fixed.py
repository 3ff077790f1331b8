"""The table of sessions whose day, time and perhaps room are settled."""

from collections.abc import Callable, Sequence

from evobridge.display.wording import counted, listed
from evobridge.errors import notice
from evobridge.files.tables import Row, Table
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import Columns, body, headers, is_prose, loosely
from evobridge.problems.timetable.reading.rooms import Rooms
from evobridge.problems.timetable.reading.times import as_periods, read_period
from evobridge.problems.timetable.school import KINDS, NOBODY, Fixed, School
from evobridge.problems.timetable.week import Week

_NEEDED = {
    "activity": f"{words.ACTIVITY}|^(type|kind|soort)$",
    "day": words.DAY,
    "time": f"{words.TIME}|{words.PERIOD}",
}
_OPTIONAL = {"room": words.ROOM_NAME, "group": words.GROUP, "section": words.SECTION, "teacher": words.TEACHER}


def fixed_columns(table: Table) -> Columns | None:
    for header in headers(table):
        if not words.matching(words.DAY, header):
            continue
        columns = Columns(table, header, body(table, header), [])
        counts = [at for at in columns.headed("|".join(words.KIND_WORDS.values())) if not is_prose(columns.rows, at)]
        if counts or columns.headed(r"^(student|stud\w*(nr|id|number|nummer))$"):
            return None  # the courses, or a finished timetable
        columns.claim("course", columns.headed(words.CODE)[:1] + columns.headed(words.COURSE)[:1])
        for meaning, pattern in (_NEEDED | _OPTIONAL).items():
            found = columns.headed(pattern)
            columns.claim(meaning, sorted(found, key=lambda at: not words.says(words.ACTIVITY, header.cells[at]))[:1])
        if columns.values.keys() >= {"course", *_NEEDED}:
            return columns
    return None


def read_fixed(
    tables: Sequence[Columns], school: School, week: Week, rooms: Rooms, course_of: Callable[[Columns, Row], int]
) -> dict[tuple[int, int], Fixed]:
    """A row that leaves the activity or group open takes the first that is left and whose teacher is free."""
    fixed: dict[tuple[int, int], Fixed] = {}
    seen = set()
    rows = [(columns, row) for columns in tables for row in columns.rows]
    options = [(columns, row, _options(columns, row, school, course_of(columns, row))) for columns, row in rows]
    for columns, row, sessions in sorted(options, key=lambda each: len(each[2])):
        if not sessions:
            continue
        time, numbered = columns.cell(row, "time"), words.says(words.PERIOD, columns.title(columns.values["time"][0]))
        period = read_period(columns.table, row, columns.cell(row, "day"), as_periods(time) if numbered else time, week)
        room = rooms.find(columns.table, row, name) if (name := columns.cell(row, "room")) else None
        if (said := (tuple(sessions), period, room)) in seen and (room is not None or len(sessions) == 1):
            continue
        seen.add(said)
        if not (left := [each for each in sessions if each not in fixed]):
            what = school.title(*sessions[0]) if len(sessions) == 1 else f"each of the {len(sessions)} that it may mean"
            raise columns.table.error(row, f"{what} is fixed already, by another row")
        busy = {school.teacher_in_turn(*each) for each, place in fixed.items() if place.period == period}
        busy |= {at for at, teacher in enumerate(school.teachers) if period in teacher.unavailable}
        fixed[min(left, key=lambda each: school.teacher_in_turn(*each) in busy - {NOBODY})] = Fixed(period, room)
    return fixed


def _options(columns: Columns, row: Row, school: School, course: int) -> list[tuple[int, int]]:
    """The activities and groups that a row may mean."""
    name, text, table = school.courses[course].name, columns.cell(row, "activity"), columns.table
    if not school.courses[course].students:
        notice(f"{table.where(row)}: nothing is fixed, as nobody is enrolled in {name}")
        return []
    own = [at for at, activity in enumerate(school.activities) if activity.course == course]
    kind, number = words.activity_words(text) or (None, None)
    meant = [at for at in own if school.activities[at].kind == kind]
    if kind is not None and number is not None:
        meant = [at for at in meant if school.activities[at].name == f"{KINDS[kind]}{number}"]
    if not meant:
        known = listed([school.activities[at].name for at in own], 20) or "none"
        raise table.error(row, f"{name} has no activity {text!r}; it has {known}")
    groups = range(school.activities[meant[0]].groups)
    chosen = list(groups)
    if label := columns.cell(row, "group"):
        key = loosely(label).removeprefix("group").removeprefix("groep")
        if not (chosen := [group for group in groups if key in (str(group + 1), chr(ord("a") + group))]):
            cause = f"{school.title(meant[0])} has {counted(len(groups), 'group')}, numbered from 1, and no {label!r}"
            raise table.error(row, cause)
    if (teacher := columns.cell(row, "teacher")) and school.teachers_of(meant[0]):
        theirs = [at for at, each in enumerate(school.teachers) if loosely(each.name) == loosely(teacher)]
        if not (chosen := [group for group in chosen if school.teacher_in_turn(meant[0], group) in theirs]):
            raise table.error(row, f"by the table of courses, {teacher} does not teach this {school.title(meant[0])}")
    return [(activity, group) for activity in meant for group in chosen]
