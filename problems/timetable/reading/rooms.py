"""The table of rooms, and which rooms are of a type."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from evobridge.errors import nearest
from evobridge.files.tables import Row, Table, is_nothing
from evobridge.files.text import fold
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import Columns, body, headers, is_number, is_prose, loosely, mostly
from evobridge.problems.timetable.school import Room, RoomType

T = TypeVar("T")

_LAB = r"(?<!col)(?<!\bs)lab(?:s?\b|room|orator|[\d_])|pra[ck]ti[ck](?!e)|praktijk"
_SYNONYMS = {
    "lab": r"lab(s|room|oratory|oratories|oratorium)?|pra[ck]ti[ck](um|al)(zaal|lokaal|ruimte|room)?|praktijklokaal",
    "lecture": r"lecture(hall|room|theatre|theater)?|(hoor)?college(zaal)?|auditorium",
    "tutorial": r"(tutorial|seminar)(room)?|werk(college|groep)(zaal|ruimte|lokaal)?",
}
_ANY = r"any(room)?|all|whatever|alle|elke|willekeurig|maaktnietuit|geenvoorkeur|nopreference"


def room_columns(table: Table) -> Columns | None:
    for header in headers(table):
        columns = Columns(table, header, body(table, header), [])
        columns.claim("unavailable", columns.headed(words.UNAVAILABLE))
        columns.claim("is lab", columns.headed(f"{words.IS_LAB}|^lab$"))
        kinds = columns.headed(words.ROOM_TYPE)
        seats = [at for at in columns.headed(words.CAPACITY) if not is_prose(columns.rows, at)]
        seats = [at for at in seats if at not in columns.headed("exam|tentamen|^min|area|sq|m2")] or seats
        rooms = [at for at in columns.headed(words.ROOM) if at not in (*seats, *kinds)]
        names = (
            rooms or columns.headed("^(naam|name|id|nr)$") or [at for at in kinds if at in columns.headed(words.ROOM)]
        )
        foreign = columns.headed("|".join([*words.KIND_WORDS.values(), words.COURSE]))
        foreign = [at for at in foreign if at not in columns.headed("^(is|has|for)")]
        if names and seats and set(foreign) <= set(names):
            if len(seats) > 1:
                raise table.error(header, f"{' and '.join(map(columns.title, seats))} could both be the capacity")
            columns.names = names[:1]
            columns.claim("capacity", seats)
            columns.claim("type", kinds)
            columns.doubtful = not rooms or bool(columns.headed(f"{words.CLASS}|{words.TEACHER}|{words.CODE}"))
            return columns
    rows = body(table, None)
    if rows and len(rows[0].cells) == 2 and is_number(rows[0].cells[1]) and mostly(is_number, rows, 1):
        return Columns(table, None, rows, [0], {"capacity": [1]})
    return None


class Rooms:
    """Sorted by name, with the row and the types of each."""

    def __init__(self, columns: Columns) -> None:
        found: dict[str, tuple[Room, Row]] = {}
        for row in columns.rows:
            name = columns.name(row, "room")
            capacity = columns.table.whole_number(row, columns.values["capacity"][0], f"the capacity of {name}")
            if capacity < 1:
                raise columns.table.error(row, f"the capacity of {name} must be at least 1, not {capacity}")
            if (first := found.setdefault(name.casefold(), (Room(name, capacity), row))[1]) is not row:
                raise columns.table.error(row, f"room {name} is also in row {first.number}")
        self.columns = columns
        self.rooms = tuple(room for room, _ in sorted(found.values()))
        self.rows = [row for _, row in sorted(found.values())]
        self.types: dict[str, set[int]] = {}
        for at, row in enumerate(self.rows):
            for cell in columns.cells(row, "type") + ["Lab"] * words.says(words.YES, columns.cell(row, "is lab")):
                for name in {cell, *_several(cell)}:
                    self.types.setdefault(name, set()).add(at)
        self._by_key: dict[str, list[int]] = {}
        for at, room in enumerate(self.rooms):
            self._by_key.setdefault(loosely(room.name), []).append(at)

    def named(self, name: str) -> int | None:
        alike = self._by_key.get(loosely(name), [])
        exact = [at for at in alike if self.rooms[at].name.casefold() == name.casefold()]
        return (exact or alike)[0] if len(exact or alike) == 1 else None

    def find(self, table: Table, row: Row, name: str) -> int:
        if (room := self.named(name)) is None:
            closest = nearest(name, (each.name for each in self.rooms))
            raise table.error(row, f"the room {name!r} is not in the table of rooms; the nearest is {closest!r}")
        return room

    def laboratories(self) -> RoomType | None:
        return RoomType("a laboratory", labs) if (labs := _labs(self.types)) else None

    def suiting(self, wish: str) -> frozenset[int]:
        """The rooms of a type, or the room of that name."""
        if re.fullmatch(_ANY, fold(wish)):
            return frozenset(range(len(self.rooms)))
        is_a_room = (room := self.named(wish)) is not None and _type_key(wish) not in map(_type_key, self.types)
        return frozenset([room]) if is_a_room and room is not None else of_type(self.types, wish)

    def knows(self, cell: str) -> bool:
        return bool(self.suiting(cell)) or all(map(self.suiting, _several(cell)))

    def room_type(self, table: Table, row: Row, cell: str) -> RoomType:
        """What a course's cell asks for. Of several types, any will do."""
        wishes = [cell] if self.suiting(cell) else _several(cell) or [cell]
        for wish in wishes:
            if not self.suiting(wish):
                known = f"the types are {', '.join(sorted(self.types))}" if self.types else "the rooms have no Type"
                raise table.error(row, f"no room is of the type {wish!r}; {known}")
        return RoomType(" or ".join(map(repr, wishes)), frozenset().union(*map(self.suiting, wishes)))


def of_type(types: Mapping[str, Iterable[T]], wish: str) -> frozenset[T]:
    """A plain `Lab` is any laboratory, if none is just that."""
    alike = frozenset(room for name, rooms in types.items() if _type_key(name) == _type_key(wish) for room in rooms)
    return alike or _labs(types if _type_key(wish) == "lab" else {})


def _labs(types: Mapping[str, Iterable[T]]) -> frozenset[T]:
    return frozenset(room for name, rooms in types.items() if re.search(_LAB, name.casefold()) for room in rooms)


def _several(cell: str) -> list[str]:
    return [part for part in map(str.strip, re.split(r"[;,|/]| or | of ", cell)) if not is_nothing(part)]


def _type_key(name: str) -> str:
    key = fold(name)
    usual = next((usual for usual, forms in _SYNONYMS.items() if re.fullmatch(forms, key)), None)
    return usual or re.sub(r"laboratory$|labs$", "lab", key)
