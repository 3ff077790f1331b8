"""Which rooms a lesson may have, and which it had best have."""

from collections.abc import Mapping, Sequence

from evobridge.display.wording import listed
from evobridge.errors import notice
from evobridge.files.tables import Row
from evobridge.problems.timetable.lessons.reading.courses import Course
from evobridge.problems.timetable.lessons.reading.names import Names
from evobridge.problems.timetable.lessons.reading.sheets import WHEN, Sheet, Source, rows_of
from evobridge.problems.timetable.reading.headers import YES, says
from evobridge.problems.timetable.reading.rooms import of_type

_ORDINARY = r"^(?!.*lab)(class|normal|regular|general|standard|ordinary|theor|lecture|home|leslokaal|room$|tutor|semin)"
_SPECIAL = r"lab|gym|sport|music|art|workshop|comput|kitchen|studio|practi|prakti|science"
_ANY_SIZE = 10**6


class Building:
    """Rooms go by their keys. Without a table of them, they are whatever the other tables name."""

    def __init__(self, sheets: Sequence[Sheet], names: Names) -> None:
        self.names, self.seats, self.types = names, dict[str, int](), dict[str, list[str]]()
        self.homes, self.sizes = dict[str, list[str]](), dict[str, int]()
        lists = [sheet for sheet in sheets if sheet.kind == "room" and not sheet.has("day", "period")]
        timed = [s for s in lists if s.has(*WHEN, "grid", "available", "unavailable") and not s.has("size", "type")]
        lists = [sheet for sheet in lists if sheet not in timed or sheet.labelled("rooms|lokalen")]
        for sheet, row, key in [(*each, own) for each in rows_of(lists) for own in names.of(*each)]:
            self.seats[key] = sheet.amount(row, "size") or self.seats.get(key, _ANY_SIZE)
            cells = sheet.cells(row, "room type") + sheet.cells(row, "type")
            by_name = not sheet.has("room type", "type", "is lab") and says("lab|gym", names.names[key])
            cells += [names.names[key]] * by_name + ["Lab"] * says(YES, sheet.cell(row, "is lab"))
            for each in (each for cell in cells for each in (cell, *names.split(cell))):
                self.types.setdefault(each, []).append(key)
        typed = {key for own in self.types.values() for key in own}
        plain = {key for name, own in self.types.items() if says(_ORDINARY, name) for key in own}
        special = {key for name, own in self.types.items() if says(_SPECIAL, name) for key in own}
        self.ordinary = [key for key in self.seats if key in plain or key not in (typed if plain else special)]

    def named(self, sources: Sequence[Source], *meanings: str, must: bool = True) -> list[str]:
        """The rooms that these rows ask for, under the first of the meanings that they have."""
        every = [each for meaning in meanings for each in (f"{meaning} code", meaning)]
        cells = [(s, row, c) for s, row in sources for c in next(filter(None, (s.cells(row, m) for m in every)), [])]
        return list(dict.fromkeys(key for each in cells for key in self._suiting(*each, must)))

    def _suiting(self, sheet: Sheet, row: Row, cell: str, must: bool) -> list[str]:
        found = []
        for wish in [cell] if of_type(self.types, cell) else self.names.split(cell):
            named = [key for key in self.names.find(sheet, row, wish) if key in self.seats or not self.seats]
            rooms = named or sorted(of_type(self.types, wish)) or self.ordinary * says(_ORDINARY, wish)
            if says("^(any(room)?|all|tb[ad])$", wish):
                return []
            if must and not rooms:
                known = listed([*self.types, *(self.names.names[key] for key in self.seats)], 12)
                raise sheet.table.error(row, f"{wish!r} is no room and no type of room; there are {known}")
            found += rooms
        return found

    def house(self, sizes: Mapping[str, int]) -> None:
        """If there are ordinary rooms enough, each class that has none gets one: the largest class the largest."""
        spare = sorted((k for k in self.ordinary if [k] not in self.homes.values()), key=lambda key: -self.seats[key])
        homeless = sorted((key for key in sizes if not self.homes.get(key)), key=lambda key: -sizes[key])
        self.homes |= {key: [spare[at]] for at, key in enumerate(homeless) if len(spare) >= len(homeless)}
        self.sizes = dict(sizes)

    def options(self, course: Course, is_lab: bool) -> tuple[list[str], int]:
        """The rooms, best first, and how many are best. If only special rooms are listed, other lessons need none."""
        needed, size = self.named(course.saying("room"), "room"), 0
        if self.seats:
            is_lab |= says(YES, course.text("is lab")) and not course.text("lab hours")
            typed = self.named(course.saying("room type"), "room type")
            loosely_typed = [k for k in self.named(course.saying("type"), "type", must=False) if k not in self.ordinary]
            needed = needed or typed or (self._suiting(*course.sources[0], "Lab", True) if is_lab else loosely_typed)
            size = course.amount("size") or sum(self.sizes[key] for key in course.classes)
        wished = self.named(course.saying("wished room"), "wished room") or self.homes.get([*course.classes, ""][0], [])
        rooms = needed or (list(self.seats) if self.ordinary else wished)
        seats = {key: self.seats.get(key, _ANY_SIZE) for key in sorted(rooms, key=lambda k: k not in self.ordinary)}
        if (largest := max(seats.values(), default=size)) < size:
            notice(f"{course.sources[0][0].table.where(course.sources[0][1])}: {size} pupils get a room of {largest}")
        rooms = [key for key in seats if seats[key] >= min(size, largest)]
        best = [key for key in wished if key in rooms] or [key for key in rooms if needed or key in self.ordinary]
        return list(dict.fromkeys(best + rooms)), len(best)
