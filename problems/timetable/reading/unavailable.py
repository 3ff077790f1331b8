"""Tables about teachers, rooms or classes: when they are unavailable, and a class's size."""

import re
from collections import defaultdict
from collections.abc import Mapping

from evobridge.display.wording import listed
from evobridge.errors import nearest, notice
from evobridge.files.tables import Row, Table
from evobridge.files.text import fold
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import Columns, body, headers, is_labelled, is_prose, loosely, mostly
from evobridge.problems.timetable.reading.enrolments import Enrolled, set_size
from evobridge.problems.timetable.reading.rooms import Rooms
from evobridge.problems.timetable.reading.teachers import Staff
from evobridge.problems.timetable.reading.times import read_times, time_of_day
from evobridge.problems.timetable.week import Periods, Week

_OWNERS = {
    "teacher": words.TEACHER,
    "class": rf"{words.CLASS}|^student(id|nr|number|nummer)?$",
    "room": words.ROOM_NAME,
}
_LABELS = {"teacher": words.ABOUT_TEACHERS, "class": r"class(?!room)|klas|student|group|groep", "room": words.ROOM}
_ANYONE = (
    r"^(full)?(name|naam|who|wie|resource|id|code|initials|abbreviation|afkorting)$"
    r"|^(teacher|docent)(or|of)?(room|class|zaal|klas)"
)


def party_columns(table: Table, role: str | None = None) -> Columns | None:
    """`role` is "teachers" or "unavailable", if the user has said so."""
    for header in headers(table):
        columns = Columns(table, header, body(table, header), [])
        columns.claim("unavailable", columns.headed(words.UNAVAILABLE))
        # A bare Day could as well be when someone can come.
        if columns.values or role == "unavailable" or is_labelled(words.ABOUT_UNAVAILABILITY, table, header):
            for meaning, pattern in words.WHEN.items():
                columns.claim(meaning, columns.headed(pattern)[:1])
        timed = bool(columns.values)
        for kind, pattern in _OWNERS.items():
            columns.claim(kind, columns.headed(pattern))
        kinds = [
            kind for kind in _OWNERS if kind in columns.values and all(columns.cell(r, kind) for r in columns.rows)
        ]
        labels = [kind for kind, label in _LABELS.items() if is_labelled(label, table, header)]
        kind = "teacher" if role == "teachers" else (labels if len(labels) == 1 else [*kinds, "anyone"])[0]
        if kind not in columns.values and not columns.headed("|".join([_ANYONE, *words.NAME_PARTS])):
            kind = [*kinds, "anyone"][0]
        elif kind == "room" and not labels and columns.headed(r"^(name|naam)$"):
            kind = "anyone"  # a name, and their room
        columns.claim(kind, columns.headed(_ANYONE))
        if kind in ("teacher", "anyone"):
            columns.claim("name parts", [at for pattern in words.NAME_PARTS for at in columns.headed(pattern)])
        for other in _OWNERS.keys() - {kind}:
            if kind in columns.values and all(columns.cell(row, kind) for row in columns.rows):
                columns.values.pop(other, None)  # such as a teacher's own room
        if kind == "anyone":
            columns.claim("kind", columns.headed(r"^(type|kind|soort)$")[:1])
        if kind == "class":
            sizes = columns.headed(f"{words.SIZE}|{words.CLASS_SIZE}")
            columns.claim("size", [at for at in sizes if not is_prose(columns.rows, at)][:1])
        owned = columns.values.keys() & {*_OWNERS, "anyone", "name parts"}
        aliases = kind == "teacher" and len(columns.values.get(kind, [])) + ("name parts" in columns.values) > 1
        if owned and (timed or aliases or "size" in columns.values or role == "teachers"):
            return columns
    return None


def names_in(columns: Columns, row: Row, kind: str) -> list[str]:
    """The ways in which a row names a teacher, class or room, or "anyone"."""
    names = columns.cells(row, kind)
    if kind == ("teacher" if "teacher" in columns.values else "anyone") and (parts := columns.cells(row, "name parts")):
        names += [" ".join(parts), " ".join([parts[-1], *parts[:-1]])]
    return names


class Absences:
    """The periods in which each teacher (by key), room (by number) and class (by name) is unavailable."""

    def __init__(self, week: Week, staff: Staff, rooms: Rooms, students: Mapping[str, Enrolled]) -> None:
        self.week, self.staff, self.rooms, self.students = week, staff, rooms, students
        self.periods: dict[tuple[str, str | int], Periods] = defaultdict(frozenset)
        self._student_by_key = {loosely(name): name for name in students}

    def add(self, kind: str, who: str | int, columns: Columns, row: Row) -> None:
        for text in _when(columns, row):
            self.periods[kind, who] |= read_times(columns.table, row, text, self.week)

    def read(self, columns: Columns) -> None:
        """A table of its own."""
        strangers: dict[str, Row] = {}
        present = set()
        previous: list[tuple[str, list[str]]] = []
        for row in columns.rows:
            named = [(kind, names) for kind in (*_OWNERS, "anyone") if (names := names_in(columns, row, kind))]
            if not (_when(columns, row) or columns.cell(row, "size")):
                present |= {self.staff.key(name) for _, names in named for name in names}
                continue
            if not (named := named or previous):  # a spreadsheet's merged cells are empty below the first
                raise columns.table.error(row, "it names no teacher, room or class")
            previous = named
            for kind, names in named:
                if (owner := self._owner(columns, row, kind, names)) is None:
                    strangers.setdefault(names[-1], row)
                    continue
                present.add(str(owner[1]))
                self.add(*owner, columns, row)
                if owner[0] == "class":
                    set_size(columns, row, str(owner[1]), self.students[str(owner[1])])
        self._judge_strangers(
            columns, strangers, [name for key, name in self.staff.names.items() if key not in present]
        )

    def _owner(self, columns: Columns, row: Row, kind: str, names: list[str]) -> tuple[str, str | int] | None:
        if kind == "anyone":
            kind = next((each for each, label in _LABELS.items() if words.says(label, columns.cell(row, "kind"))), kind)
        found: dict[str, str | int] = {}
        for name in reversed(names):
            teacher = self.staff.key(name) if self.staff.key(name) in self.staff.names else None
            student = name if name in self.students else self._student_by_key.get(loosely(name))
            for each, who in (("teacher", teacher), ("class", student), ("room", self.rooms.named(name))):
                if who is not None and kind in (each, "anyone"):
                    found[each] = who
        if len(found) > 1:
            cause = f"{names[0]!r} is both a {' and a '.join(found)}; head the column Teacher, Room or Class"
            raise columns.table.error(row, cause)
        return next(iter(found.items()), None)

    def _judge_strangers(self, columns: Columns, strangers: dict[str, Row], unlisted: list[str]) -> None:
        known = [*unlisted]
        if columns.values.keys() & {"room", "anyone"}:
            known += [room.name for at, room in enumerate(self.rooms.rooms) if not self.periods["room", at]]
        if columns.values.keys() & {"class", "anyone"}:
            known += [name for name in self.students if not self.periods["class", name]]
        judge_strangers(columns, strangers, known)


def judge_strangers(columns: Columns, strangers: dict[str, Row], known: list[str]) -> None:
    """A list may hold people and rooms that have no part this term. A near miss is taken for a slip."""
    by_digits = defaultdict(list)
    for name in known:
        by_digits[re.sub(r"\D", "", name)].append(name)
    for name, row in strangers.items():
        alike = by_digits[re.sub(r"\D", "", name)]
        partly = [each for each in alike if _words(each) <= _words(name) or _words(name) <= _words(each)]
        if closest := nearest(name, partly) or nearest(name, alike, cutoff=0.85):
            cause = f"{name!r} is not in the other tables, but {closest!r} is; spell them alike, or remove the row"
            raise columns.table.error(row, cause)
    if strangers:
        names = listed(list(strangers), 20)
        notice(f"{columns.table.source}: no course, room or class goes with {names}, whose rows change nothing")


def _words(name: str) -> set[str]:
    return {fold(word) for word in name.split()}


def _when(columns: Columns, row: Row) -> list[str]:
    """The texts that say when. Columns for the day and the time make one text with the others."""
    texts = columns.cells(row, "unavailable")
    clock = time_of_day(columns, row)
    if not columns.values.keys() & {"day", "time", "period"}:
        return texts
    if texts and words.says(words.NO, texts[0]):
        return []
    if not texts and "unavailable" in columns.values and "day" in columns.values:
        flags = mostly(
            lambda cell: words.says(f"{words.YES}|{words.NO}", cell), columns.rows, columns.values["unavailable"][0]
        )
        if flags:
            return []
    text = " ".join(
        [columns.cell(row, "day"), *(each for each in texts if not words.says(words.YES, each)), clock]
    ).strip()
    return [text] if text else []
