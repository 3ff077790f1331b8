"""Read a school from a folder, a workbook or named files."""

import dataclasses
import functools
from collections.abc import Mapping

from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.files.tables import Row
from evobridge.files.text import fold
from evobridge.problems.timetable.groups import Class
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import Columns, is_none
from evobridge.problems.timetable.reading.courses import Catalogue, Offering, course_columns
from evobridge.problems.timetable.reading.enrolments import Enrolled, read_enrolments, student_columns
from evobridge.problems.timetable.reading.finder import Finder
from evobridge.problems.timetable.reading.fixed import fixed_columns, read_fixed
from evobridge.problems.timetable.reading.rooms import Rooms, room_columns
from evobridge.problems.timetable.reading.teachers import Staff
from evobridge.problems.timetable.reading.unavailable import Absences, names_in, party_columns
from evobridge.problems.timetable.school import KINDS, MOST_STUDENTS, NOBODY, Course, RoomType, School, Teacher
from evobridge.problems.timetable.week import Week


def read_school(finder: Finder, week: Week) -> School:
    fixed_tables = finder.every("fixed", fixed_columns)
    catalogue = Catalogue(finder.one("courses", course_columns))
    rooms = Rooms(finder.one("rooms", room_columns))
    roll = finder.one("students", lambda table: student_columns(table, catalogue))
    enrolled = read_enrolments(roll, catalogue)
    lists = [
        columns
        for role in ("teachers", "unavailable")
        if role in finder.named
        for columns in finder.every(role, functools.partial(party_columns, role=role))
    ] + finder.every("parties", party_columns)
    staff = Staff(catalogue.columns, (names_in(each, row, "teacher") for each in lists for row in each.rows))
    _drop_other_room_columns(catalogue.columns, rooms)
    for columns in [] if staff.names else fixed_tables:
        columns.values.pop("teacher", None)  # there it only picks among a course's own teachers
    finder.note_unused()

    absences = _read_absences(Absences(week, staff, rooms, enrolled), catalogue, roll, lists)
    students, classes, members = _seat(roll, enrolled, absences)
    taught = {offering.entry for offering in members}
    titles = catalogue.titles([*members, *catalogue.offerings_of(set(range(len(catalogue.entries))) - taught)])
    # Sorted, so that the order of rows in a file does not change the groups.
    offerings = sorted(titles, key=lambda each: (fold(titles[each]), titles[each]))
    teacher_at = {key: at for at, key in enumerate(staff.names)} | {"": NOBODY}

    def course(offering: Offering) -> Course:
        entry = catalogue.entries[offering.entry]
        kinds = [kind if count else None for kind, count in zip(KINDS, entry.counts, strict=True)]
        return Course(
            titles[offering],
            entry.counts,
            entry.maxima,
            tuple(members.get(offering, ())),
            tuple(tuple(teacher_at[key] for key in staff.of(entry.row, kind)) if kind else () for kind in kinds),
            tuple(_room_type(catalogue.columns, entry.row, kind, rooms) if kind else None for kind in kinds),
            absences.periods["course", offering.entry],
        )

    def course_of(columns: Columns, row: Row) -> int:
        found = catalogue.find(columns.table, row, columns.cells(row, "course") or [""], columns.cell(row, "section"))
        if found not in titles:
            known = listed([title for each, title in titles.items() if each.entry == found.entry])
            raise columns.table.error(row, f"say by a column Section which of {known} this is")
        return offerings.index(found)

    codes = [catalogue.entries[each.entry].code for each in offerings]
    school = School(
        tuple(map(course, offerings)),
        rooms.rooms,
        students,
        tuple(Teacher(name, absences.periods["teacher", key]) for key, name in staff.names.items()),
        classes,
        frozenset(p * len(rooms.rooms) + at for at in range(len(rooms.rooms)) for p in absences.periods["room", at]),
        codes={code: at for at, code in enumerate(codes) if code and codes.count(code) == 1},
    )
    _note_idle(school)
    return dataclasses.replace(school, fixed=read_fixed(fixed_tables, school, week, rooms, course_of))


def _drop_other_room_columns(courses: Columns, rooms: Rooms) -> None:
    """A bare `Type` or `Room` may be about something else. It counts if the rooms bear it out."""
    for meaning in [meaning for meaning in courses.values if meaning.endswith(" room")]:
        for at in list(courses.values[meaning]):
            title = courses.title(at)
            cells = {row.cells[at] for row in courses.rows if not is_none(row.cells[at])}
            of_rooms, of_types = words.says(words.ROOM, title), words.says("type|kind|soort|categor", title)
            if not (of_rooms and of_types) and not (any if of_rooms else all)(map(rooms.knows, cells)):
                courses.values[meaning].remove(at)


def _room_type(courses: Columns, row: Row, kind: str, rooms: Rooms) -> RoomType | None:
    for scope in (kind, "all"):
        cells = [cell for cell in courses.cells(row, f"{scope} room") if not is_none(cell)]
        if needs := [rooms.room_type(courses.table, row, cell) for cell in cells]:
            return RoomType(
                " and ".join(need.name for need in needs), frozenset.intersection(*(n.rooms for n in needs))
            )
    return rooms.laboratories() if kind == "lab" else None


def _read_absences(absences: Absences, catalogue: Catalogue, roll: Columns, lists: list[Columns]) -> Absences:
    for at, entry in enumerate(catalogue.entries):
        teachers = {key for kind in KINDS for key in absences.staff.of(entry.row, kind) if key}
        for key in teachers:
            absences.add("teacher", key, catalogue.columns, entry.row)
        if not teachers:
            absences.add("course", at, catalogue.columns, entry.row)
    for at, row in enumerate(absences.rooms.rows):
        absences.add("room", at, absences.rooms.columns, row)
    for name, each in absences.students.items() if "unavailable" in roll.values else ():
        for row in each.rows:
            absences.add("class", name, roll, row)
    for columns in lists:
        absences.read(columns)
    return absences


def _seat(
    roll: Columns, enrolled: Mapping[str, Enrolled], absences: Absences
) -> tuple[tuple[str, ...], tuple[Class, ...], dict[Offering, list[int]]]:
    """The students, with a numbered one for each member of a class; the classes; and who takes each course."""
    sizes = {name: 1 if enrolled[name].size is None else enrolled[name].size or 0 for name in sorted(enrolled)}
    if sum(sizes.values()) > MOST_STUDENTS:
        raise InputError(f"{roll.table.source} has more than the limit of {MOST_STUDENTS:,} students")
    unsized = [name for name in sizes if enrolled[name].size is None]
    if unsized and (len(unsized) < len(sizes) or words.says(words.CLASS, roll.title(roll.names[0]))):
        notice(f"{roll.table.source}: with no Size, {listed(unsized)} count as one student each")
    students: list[str] = []
    classes = []
    members: dict[Offering, list[int]] = {}
    for name, size in sizes.items():
        own = tuple(range(len(students), len(students) + size))
        students += [name] if size == 1 else [f"{name} #{number + 1:0{len(str(size))}}" for number in range(size)]
        unavailable = absences.periods.get(("class", name), frozenset())
        if size > 1 or (size and unavailable):
            classes.append(Class(name, own, unavailable))
        for offering in enrolled[name].offerings:
            members.setdefault(offering, []).extend(own)
    return tuple(students), tuple(classes), members


def _note_idle(school: School) -> None:
    if empty := [course.name for course in school.courses if not course.students]:
        notice(f"nobody is enrolled in {', '.join(empty)}, for which nothing is scheduled")
    if idle := [course.name for course in school.courses if course.students and not any(course.counts)]:
        notice(f"there are students, but no lectures, tutorials or labs, in {', '.join(idle)}")
    named: dict[int, set[int]] = {}
    for at, activity in enumerate(school.activities):
        named.setdefault(activity.course, set()).update(school.teachers_of(at)[activity.groups :])
    for at, activity in enumerate(school.activities):
        named[activity.course] -= {NOBODY, *school.teachers_of(at)[: activity.groups]}
    if spare := [f"{school.teachers[at].name} in {school.courses[c].name}" for c in named for at in sorted(named[c])]:
        notice(f"teachers take an activity's groups in turn, and no group is left for {listed(spare)}")
