"""The teachers' names in the table of courses."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from evobridge.errors import notice
from evobridge.files.tables import Row
from evobridge.files.text import fold
from evobridge.problems.timetable.reading.columns import Columns, is_none, loosely, without_decimals
from evobridge.problems.timetable.school import KINDS

_VACANT = (
    r"|tb[adc]|tobe(announced|decided|determined|confirmed)|staff|nn|nnb|ntb|vacan(t|cy)|vacature|unknown|onbekend"
)
_SEPARATOR = r"[;|/&+]| and | en "
_NO_NAME = (  # what follows the comma in "Vries, J.P. de" or "Lee, PhD"
    r"(?:(?:[A-Z][a-z]?\.[ -]?)+[A-Z]?|[A-Z]|[JS]r|Ph\.?D\.?|[MB]Sc|Prof\.)"
    r"(?: ?(?:van|de[nr]?|te[nr]?|von|'t|het|in|op))*"
)


class Staff:
    """`listed` has, for each row of a table of teachers, the ways in which it names one: a code, a name."""

    def __init__(self, courses: Columns, listed: Iterable[Sequence[str]]) -> None:
        self.courses = courses
        owners = defaultdict(set)
        for keys in {tuple(map(loosely, names)) for names in listed if names}:
            for key in keys:
                owners[key].add(keys)
        fullest = {key: [own for own in rows if len(own) == max(map(len, rows))] for key, rows in owners.items()}
        self._same = {key: "|".join(rows[0]) for key, rows in fullest.items() if len(rows) == 1}
        for meaning, found in courses.values.items():
            if meaning.endswith("teachers") and courses.header:
                names = [
                    at for at in found if not re.search(r"(id|code|nr|number|nummer)$", fold(courses.header.cells[at]))
                ]
                courses.values[meaning] = names or found  # `Teacher ID` beside `Teacher name` is no second teacher
        cells = [
            cell
            for row in courses.rows
            for scope in (*KINDS, "all")
            for cell in courses.cells(row, f"{scope} teachers")
        ]
        self._read = split_names(cells, set(owners), courses.table.source)
        self.names: dict[str, str] = {}
        """By key."""
        for name in sorted({name for names in self._read.values() for name in names if name}):
            self.names.setdefault(self.key(name), name)

    def key(self, name: str) -> str:
        return self._same.get(loosely(name), loosely(name))

    def of(self, row: Row, kind: str) -> list[str]:
        """The keys of those who teach a kind of activity, in turn. A vacancy has an empty one."""
        for scope in (kind, "all"):
            cells = [cell for cell in self.courses.cells(row, f"{scope} teachers") if not is_none(cell)]
            if cells:
                return [self.key(name) for cell in cells for name in self._read[cell]]
        return []


def split_names(cells: list[str], listed: set[str], source: str) -> dict[str, list[str]]:
    """The names in each cell. A comma may part two teachers, or a surname from a first name."""
    parts = {
        cell: [cell] if loosely(cell) in listed else [p.strip() for p in re.split(_SEPARATOR, cell) if p.strip()]
        for cell in cells
    }
    pieces = {part: [part] if loosely(part) in listed else _at_commas(part) for own in parts.values() for part in own}
    pairs = [own for own in pieces.values() if len(own) == 2]
    alone = listed | {loosely(own[0]) for own in pieces.values() if len(own) == 1}
    alone |= {loosely(name) for own in pieces.values() if len(own) > 2 for name in own}
    alone |= {loosely(first) for first, _ in pairs} & {loosely(second) for _, second in pairs}
    among_semicolons = {part for cell, own in parts.items() if ";" in cell and len(own) > 1 for part in own}
    doubtful = []
    for part, own in pieces.items():
        if len(own) == 2 and not (alone & set(map(loosely, own)) or _look_like_two(own)):
            pieces[part] = [part]
            doubtful += [part] * (part not in among_semicolons)
        elif len(own) == 1 and loosely(part) not in listed:
            pieces[part] = _run_together(part.split(), alone - {loosely(part), ""}) or own
    if doubtful:
        notice(f"{source}: {doubtful[0]!r} is read as one teacher; put ; between two teachers")
    return {cell: [_or_vacant(name) for part in own for name in pieces[part]] for cell, own in parts.items()}


def _at_commas(text: str) -> list[str]:
    names: list[str] = []
    for piece in filter(None, map(str.strip, text.split(","))):
        if names and len(names[-1]) > 1 and re.fullmatch(_NO_NAME, piece):
            names[-1] += f", {piece}"
        else:
            names.append(piece)
    return names or [text]


def _run_together(words: list[str], known: set[str]) -> list[str]:
    """Known names on the lines of one cell, which reach us with only spaces between them."""
    names = []
    while words:
        if not (end := next((n for n in range(min(len(words), 6), 0, -1) if loosely(" ".join(words[:n])) in known), 0)):
            return []
        names.append(" ".join(words[:end]))
        words = words[end:]
    return names


def _look_like_two(names: list[str]) -> bool:
    """Two full names, or two codes."""
    full = all(len(re.findall(r"\b[^\W\da-z]\w*", name)) > 1 for name in names)
    return full or all(re.search(r"\d", name) or (name.isupper() and len(name) <= 4) for name in names)


def _or_vacant(name: str) -> str:
    return "" if is_none(name) or re.fullmatch(_VACANT, fold(name)) else without_decimals(name)
