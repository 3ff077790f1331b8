"""Tell the tables of courses, rooms and students apart, and find their columns: by header, or else by content."""

import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field

from evobridge.files.tables import Row, Table, is_nothing, is_total
from evobridge.files.text import fold
from evobridge.problems.timetable.school import KINDS

_KIND_WORDS = {
    "lecture": r"hoorcoll|lectur(?!er)|^(aantal)?(hc|colleges?)$",
    "tutorial": r"werkcoll|werkgroep|tutorial|seminar|studygroup|workgroup|^(aantal|max\w*)?wc$",
    "lab": r"practic|prakti[ck]|labs?($|size|group|max|cap|limit|session|orator|count)|^(aantal|max\w*)?pr$",
}
_MAXIMUM = r"max|capac|size|grootte|limi[et]"
_EXPECTED = (
    r"verwacht|expect|^estud|enrol|studenten$|students$|ingeschreven|tijdslot|timeslot|ects|credit|code|^id$|^nr$"
)
_COURSE = r"^(keuze)?(vak|course|cursus|module|subject|elective)(ken|s|sen)?(naam|name|title)?\d*$"
_ROOM = r"zaal|zalen|room|lokaal|lokalen|ruimte|venue|hall"
_CAPACITY = r"capac|^cap$|seats|size|plaatsen|stoelen|max|grootte"
_STUDENT_ID = r"^(stud\w*?(nr|no|num\w*|id|code|#)|id|nummer|number|nr|snr|matri\w+)$"
_PERSON = r"naam|name|^students?$|^studenten$|tussenvoegsel"
_HEADER_ROWS = 20


@dataclass
class Columns:
    """Where a table keeps what. `names` identify a row; `values` are the other columns that are read, by meaning."""

    table: Table
    header: Row | None
    rows: list[Row]
    names: list[int]
    values: dict[str, int] = field(default_factory=dict)
    people: list[int] = field(default_factory=list)


def is_none(cell: str) -> bool:
    return is_nothing(cell) or re.fullmatch(r"(0|[-−]1)([.,]0+)?", cell) is not None


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"'?[-−+]?\d+([.,]\d+)?([eE][-+]\d+)?", cell) is not None


def _matching(pattern: str, row: Row) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if re.search(pattern, fold(cell).lstrip("#"))]


def _mostly(test: Callable[[str], bool], rows: Sequence[Row], column: int) -> bool:
    """Whether most of the column's filled cells pass."""
    cells = [row.cells[column] for row in rows[:2_000] if not is_none(row.cells[column])]
    return 2 * sum(map(test, cells)) > len(cells)


def _body(table: Table, header: Row | None) -> list[Row]:
    """The rows of data: not the header again, nor a row of totals."""
    rows = table.rows[table.rows.index(header) + 1 :] if header else table.below_title()
    rows = [row for row in rows if not header or row.cells != header.cells]
    return rows[:-1] if rows and is_total(next(filter(None, rows[-1].cells))) else rows


def _headers(table: Table) -> list[Row]:
    """The rows that could be a header: near the top, with two words or more and no numbers."""
    top = table.rows[:_HEADER_ROWS]
    return [row for row in top if sum(map(bool, row.cells)) > 1 and not any(map(_is_number, row.cells))]


def course_columns(table: Table) -> Columns | None:
    for header in _headers(table):
        maxima = _matching(_MAXIMUM, header)
        kinds = {kind: _matching(words, header) for kind, words in _KIND_WORDS.items()}
        counts = {kind: [at for at in found if at not in maxima] for kind, found in kinds.items()}
        rows = _body(table, header)
        # "Lab teacher" holds words. A count with bad cells is kept, so that those are refused and not passed over.
        counts = {kind: [at for at in found if not _is_prose(rows, at)] for kind, found in counts.items()}
        counts = {kind: found for kind, found in counts.items() if found}
        texts = [at for at in range(len(header.cells)) if _is_text(rows, at)]
        if counts and not rows:
            return Columns(table, header, rows, [])
        if not counts or not texts:
            continue
        for kind, found in counts.items():
            if len(found) > 1:
                raise table.error(
                    header, f"{' and '.join(repr(header.cells[at]) for at in found)} could both count the {kind}s"
                )
        named = [at for at in _matching(f"{_COURSE}|^(naam|name|title)$", header) if at in texts]
        columns = Columns(table, header, rows, (named or texts)[:1], {kind: found[0] for kind, found in counts.items()})
        _add_maxima(columns, header, maxima, kinds)
        return columns
    rows = _body(table, None)
    width = len(table.rows[0].cells)
    if rows and width in (6, 7) and _is_text(rows, 0) and not any(_is_text(rows, at) for at in range(1, width)):
        if not any(map(_is_number, rows[0].cells)):
            return None  # a header, but not of courses
        meanings = ("lecture", "tutorial", "tutorial maximum", "lab", "lab maximum")
        return Columns(table, None, rows, [0], {meaning: at for at, meaning in enumerate(meanings, 1)})
    return None


def _is_text(rows: Sequence[Row], column: int) -> bool:
    return _mostly(lambda cell: not _is_number(cell), rows, column)


def _is_prose(rows: Sequence[Row], column: int) -> bool:
    return _mostly(lambda cell: not any(map(str.isdigit, cell)), rows, column)


def _add_maxima(columns: Columns, header: Row, maxima: list[int], kinds: dict[str, list[int]]) -> None:
    """A maximum belongs to the kind that its header names, or else to the count on its left."""
    for at in maxima:
        owners = [kind for kind in KINDS if at in kinds[kind]] or [k for k in KINDS if columns.values.get(k) == at - 1]
        if not owners and all(f"{kind} maximum" in columns.values for kind in KINDS[1:]):
            continue
        if len(owners) != 1 or f"{owners[0]} maximum" in columns.values:
            cause = f"cannot tell what {header.cells[at]!r} is the maximum of; call it 'Max tutorial' or 'Max lab'"
            raise columns.table.error(header, cause)
        columns.values[f"{owners[0]} maximum"] = at
    lacking = [each for each in (*KINDS, "tutorial maximum", "lab maximum") if each not in columns.values]
    understood = {*columns.values.values(), *columns.names, *_matching(_EXPECTED, header)}
    strange = [at for at in range(len(header.cells)) if at not in understood and _mostly(_is_number, columns.rows, at)]
    if lacking and strange:  # the one may well be the other
        cause = f"no column is headed {lacking[0]!r}, and {header.cells[strange[0]]!r} is not understood"
        raise columns.table.error(header, f"{cause}; rename or remove it")


def room_columns(table: Table) -> Columns | None:
    for header in _headers(table):
        rows = _body(table, header)
        seats = [at for at in _matching(_CAPACITY, header) if not _is_prose(rows, at)]
        names = [at for at in _matching(_ROOM, header) or _matching("^(naam|name|id|nr)$", header) if at not in seats]
        if names and seats and not _matching("|".join(_KIND_WORDS.values()) + "|" + _COURSE, _without(header, names)):
            if len(seats) > 1:
                raise table.error(
                    header, f"{' and '.join(repr(header.cells[at]) for at in seats)} could both be the capacity"
                )
            return Columns(table, header, rows, names[:1], {"capacity": seats[0]})
    rows = _body(table, None)
    if rows and len(rows[0].cells) == 2 and _is_number(rows[0].cells[1]) and _mostly(_is_number, rows, 1):
        return Columns(table, None, rows, [0], {"capacity": 1})
    return None


def _without(row: Row, columns: Container[int]) -> Row:
    return Row(row.number, ["" if at in columns else cell for at, cell in enumerate(row.cells)])


def student_columns(table: Table, courses: Container[str]) -> Columns | None:
    """`courses` are the folded names of the known courses. `values` are the columns of enrolments."""
    every = range(len(table.rows[0].cells))

    def holds_courses(rows: Sequence[Row], column: int) -> bool:
        return _mostly(lambda cell: fold(cell) in courses, rows, column)

    for header in _headers(table):
        titled = _matching(_COURSE, header)
        numbers = _matching(_STUDENT_ID, header)
        people = [at for at in _matching(_PERSON, header) if at not in titled and at not in numbers]
        if not (numbers or people) or any(fold(cell) in courses for cell in header.cells):
            continue
        if _matching("^activit", header) and _matching(_ROOM, header):
            return None  # a finished timetable
        rows = _body(table, header)
        others = [at for at in every if at not in (*titled, *numbers, *people)]
        # A column without a header, right of the first enrolment, is a row that ran on. Reading it loses nothing.
        run_on = [at for at in others if titled and at > titled[0] and not header.cells[at]]
        chosen = sorted({*titled, *run_on, *(at for at in others if holds_courses(rows, at))})
        if chosen and (not rows or _is_text(rows, chosen[0]) or holds_courses(rows, chosen[0])):
            numbers.sort(key=lambda at: not fold(header.cells[at]).startswith("stud"))
            return Columns(table, header, rows, numbers[:1] or people, {str(at): at for at in chosen}, people)
    # A student with one course fills few cells, so here a title is what comes before the first course.
    start = next((at for at, row in enumerate(table.rows[:_HEADER_ROWS]) if sum(map(bool, row.cells)) > 1), 0)
    rows = table.rows[start:]
    first = next((at for at in every if holds_courses(rows, at)), 0)
    if first == 0:
        return None
    numbers = [at for at in range(first) if _mostly(_is_number, rows, at)]
    people = [at for at in range(first) if at not in numbers]
    return Columns(table, None, rows, numbers[-1:] or people, {str(at): at for at in every[first:]}, people)
