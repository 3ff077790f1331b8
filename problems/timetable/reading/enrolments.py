"""The table of students or classes, and the courses that they take."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from evobridge.display.wording import counted, listed
from evobridge.errors import InputError, notice
from evobridge.files.tables import Row, Table, is_nothing
from evobridge.files.text import fold
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import (
    HEADER_ROWS,
    Columns,
    body,
    headers,
    is_labelled,
    is_none,
    is_number,
    is_prose,
    is_text,
    mostly,
)
from evobridge.problems.timetable.reading.courses import Catalogue, Offering
from evobridge.problems.timetable.school import MOST_STUDENTS

_LEFT = (
    r"drop|withdr|cancel|wait(ing)?list|^(un|de|dis|not)(enrol|regist)|inactive|removed|rejected|^(w|wd|wf|wp|left)$"
    r"|uitgeschreven|afgemeld|gestopt|gestaakt|geannuleerd|teruggetrokken|ingetrokken|afgewezen|wachtlijst|inactief"
    r"|nietingeschreven|vervallen"
)
_STAYING = (
    r"^(enrol+ed|registered|active|confirmed|current|added|ok|ingeschreven|aangemeld|actief|geplaatst|bevestigd)$"
)


def student_columns(table: Table, catalogue: Catalogue) -> Columns | None:
    for header in headers(table):
        if not any(fold(cell) in catalogue.by_name for cell in header.cells):
            if words.matching("^activit", header) and words.matching(words.ROOM, header):
                return None  # a finished timetable
            if columns := _below(table, header, catalogue):
                return columns
    # A student with one course fills few cells, so here a title is what comes before the first course.
    start = next((at for at, row in enumerate(table.rows[:HEADER_ROWS]) if sum(map(bool, row.cells)) > 1), 0)
    rows, every = table.rows[start:], range(len(table.rows[0].cells))
    first = next((at for at in every if _holds_courses(rows, at, catalogue)), 0)
    if first == 0:
        return None
    numbers = [at for at in range(first) if mostly(is_number, rows, at)]
    people = [at for at in range(first) if at not in numbers]
    columns = Columns(table, None, rows, numbers[-1:] or people, {"courses": list(every[first:]), "people": people})
    return _without_row_numbers(columns, people)


def _without_row_numbers(columns: Columns, names: list[int]) -> Columns:
    """A number that is new in each row, beside names that come again with other courses, counts the rows."""

    def repeats(chosen: list[int]) -> int:
        return len(columns.rows) - len({tuple(row.cells[at] for at in chosen) for row in columns.rows})

    courses = columns.values["courses"]
    one_each = len({re.sub(r"\D", "", columns.header.cells[at]) if columns.header else at for at in courses}) == 1
    if one_each and names and not repeats(columns.names) and repeats(names) > 2 * repeats(names + courses):
        columns.values["row number"], columns.names, columns.values["people"] = columns.names, names, names
    return columns


def _holds_courses(rows: Sequence[Row], column: int, catalogue: Catalogue) -> bool:
    """A number may equal a code by chance, so it takes a header to make it one."""
    return mostly(lambda cell: bool(catalogue.meant_by(cell)) and not is_number(cell), rows, column)


def _below(table: Table, header: Row, catalogue: Catalogue) -> Columns | None:
    if not words.matching(f"{words.STUDENT_ID}|{words.PERSON}|{words.CLASS}", header):
        return None
    columns = Columns(table, header, rows := body(table, header), [])
    titled, numbers = columns.headed(words.COURSE), columns.headed(words.STUDENT_ID)
    for meaning, pattern in (("unavailable", words.UNAVAILABLE), ("section", words.SECTION), ("status", words.STATUS)):
        columns.claim(meaning, columns.headed(pattern))
    people = [at for at in columns.headed(words.PERSON) if at not in (*titled, *numbers)]
    others = [at for at in range(len(header.cells)) if at not in (*titled, *numbers, *people, *columns.used)]
    # A column without a header, right of the first enrolment, is a row that ran on. Reading it loses nothing.
    run_on = [at for at in others if titled and at > titled[0] and not header.cells[at]]
    codes = [at for at in columns.headed(words.CODE) if mostly(lambda cell: bool(catalogue.meant_by(cell)), rows, at)]
    chosen = sorted({*titled, *run_on, *codes, *(at for at in others if _holds_courses(rows, at, catalogue))})
    if not chosen or (codes and not titled):
        chosen = sorted(
            {*chosen, *(at for at in columns.headed(words.CODE) if codes or fold(header.cells[at]) != "code")}
        )
    if not chosen or (rows and not is_text(rows, chosen[0]) and not mostly(catalogue.is_code, rows, chosen[0])):
        return None
    columns.claim("courses", chosen)
    classes = columns.headed(words.CLASS)
    numbers.sort(key=lambda at: not fold(header.cells[at]).startswith("stud"))
    # Beside a student's own number, `Class size` is about the course.
    personal = words.matching(r"^(student|leerling|pupil)(nr|no|num\w*|id|name|naam|#)?$|^studnr$", header)
    sizes = columns.headed(words.SIZE) + ([] if personal else columns.headed(words.CLASS_SIZE))
    rest = [at for at in (*people, *numbers, *classes) if at not in sizes]
    columns.claim("size", [at for at in sizes if rest and not is_prose(rows, at)][:1])
    people = [at for at in people if at not in columns.used]
    own_names = [at for at in people if words.says(words.OWN_NAME, header.cells[at])]
    if "size" in columns.values:
        columns.names = [] if personal else classes[:1] or own_names
    columns.names = columns.names or numbers[:1] or own_names or people or classes[:1]
    columns.values["people"] = [at for at in people if at in (*own_names, *columns.names)]
    about_teachers = words.matching(words.TEACHER, header) or is_labelled(words.ABOUT_TEACHERS, table, header)
    columns.doubtful = bool(about_teachers and not personal) or columns.names == classes[:1]
    if numbers and columns.names == numbers[:1] and words.says("^(id|nummer|number|nr)$", header.cells[numbers[0]]):
        return _without_row_numbers(columns, own_names or columns.headed("mail|^user|^login") or classes[:1])
    return columns if columns.names else None


@dataclass
class Enrolled:
    """A student, or a class if it has a size."""

    rows: list[Row] = field(default_factory=list)
    size: int | None = None
    offerings: set[Offering] = field(default_factory=set)


class _Place(NamedTuple):
    """The columns that together give one enrolment."""

    course: list[int]
    section: int | None
    status: int | None


def _places(columns: Columns, catalogue: Catalogue) -> list[_Place]:
    def number(at: int) -> str:
        return re.sub(r"\D", "", columns.header.cells[at]) if columns.header else str(at)

    def beside(meaning: str, course: list[int]) -> int | None:
        """The only such column; or else the one with the same number, or the next on the right."""
        found = columns.values.get(meaning, [])
        if len(found) == 1 and not number(found[0]):
            return found[0]
        end = min((at for at in chosen if at > max(course)), default=len(columns.rows[0].cells))
        numbered = [at for at in found if number(at) and number(at) == number(course[0])]
        return next(iter(numbered + [at for at in found if min(course) < at < end and not number(at)]), None)

    chosen = columns.values["courses"]
    codes = [at for at in chosen if mostly(catalogue.is_code, columns.rows, at)]
    names, courses = [at for at in chosen if at not in codes], []
    for code in codes:
        twins = [at for at in names if number(at) == number(code) and columns.header and columns.header.cells[at]][:1]
        names = [at for at in names if at not in twins]
        courses.append([code, *twins])
    if not any(catalogue.is_code(row.cells[at].partition(";")[0]) for row in columns.rows for at in chosen):
        catalogue.merge_cross_listed()
    courses = sorted(courses + [[at] for at in names])
    return [_Place(course, beside("section", course), beside("status", course)) for course in courses]


def read_enrolments(columns: Columns, catalogue: Catalogue) -> dict[str, Enrolled]:
    table, places = columns.table, _places(columns, catalogue)
    for at in columns.values.get("row number", ()):
        counts = f"{columns.title(at)} only counts the rows, so students go by {columns.title(columns.names[0])}"
        notice(f"{table.source}: {counts}; head it Student ID if it does tell them apart")
    enrolled: dict[str, Enrolled] = {}
    statuses, repeats = Counter[str](), []
    key_of = functools.cache(fold)
    by_name_alone = columns.names == columns.values["people"] and len(places) > 1 and "size" not in columns.values
    for row in columns.rows:
        offerings = list(_offerings(columns, row, places, catalogue, statuses))
        if not offerings:
            continue
        name = columns.name(row, "student")
        student = enrolled.setdefault(name, Enrolled())
        student.rows.append(row)
        first = student.rows[0]
        if first is not row and (
            by_name_alone or any(key_of(row.cells[at]) != key_of(first.cells[at]) for at in columns.values["people"])
        ):
            raise table.error(
                row, f"student {name} is also in row {first.number}; give each person a number of their own"
            )
        set_size(columns, row, name, student)
        for offering in offerings:
            repeats += [row.number] * (offering in student.offerings)
            student.offerings.add(offering)
        if len(enrolled) > MOST_STUDENTS:
            raise InputError(f"{table.source} has more than the limit of {MOST_STUDENTS:,} students")
    if repeats:
        notice(
            f"{table.source}: {len(repeats)} enrolments are listed twice (first in row {repeats[0]}); each counts once"
        )
    _note_statuses(table, statuses)
    if not enrolled:
        raise InputError(f"{table.source} has no enrolments")
    return enrolled


def set_size(columns: Columns, row: Row, name: str, enrolled: Enrolled) -> None:
    if columns.cell(row, "size"):
        size = columns.table.whole_number(row, columns.values["size"][0], f"the size of {name}")
        if size < 0:
            raise columns.table.error(row, f"the size of {name} cannot be {size}")
        if enrolled.size not in (None, size):
            raise columns.table.error(row, f"the size of {name} is {size} here, but {enrolled.size} in another row")
        enrolled.size = size


@functools.lru_cache(maxsize=256)
def _has_left(status: str) -> bool:
    return words.says(_LEFT, status)


def _offerings(
    columns: Columns, row: Row, places: list[_Place], catalogue: Catalogue, statuses: Counter[str]
) -> Iterator[Offering]:
    for place in places:
        cells = [row.cells[at] for at in place.course if not is_none(row.cells[at])]
        if not cells:
            continue
        section, status = ("" if at is None or is_nothing(row.cells[at]) else row.cells[at] for at in place[1:])
        several = [] if catalogue.meant_by(cells[0]) else [part.strip() for part in re.split("[;|]", cells[0])]
        for one in [[part] for part in several if part] or [cells]:
            statuses[status] += 1
            if not _has_left(status):
                yield catalogue.find(columns.table, row, one, section)


def _note_statuses(table: Table, statuses: Counter[str]) -> None:
    left = {status: count for status, count in statuses.items() if _has_left(status)}
    unsure = {
        status: n for status, n in statuses.items() if status and not (status in left or words.says(_STAYING, status))
    }
    for fate, chosen in (("left out", left), ("kept, as their status is not known to mean dropped", unsure)):
        if chosen:
            which = listed([f"{count} {status!r}" for status, count in chosen.items()])
            notice(f"{table.source}: {counted(sum(chosen.values()), 'enrolment')} {fate}: {which}")
