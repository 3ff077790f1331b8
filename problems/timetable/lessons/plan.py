"""What a school is to timetable: its lessons, and the classes, teachers and rooms that they occupy."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from evobridge.problems.timetable.lessons.reading.names import Names
from evobridge.problems.timetable.week import Periods, Week

NO_ROOM = -1
MOST_LESSONS = 20_000
PLURALS = {"class": "classes", "teacher": "teachers", "room": "rooms"}


class Party(NamedTuple):
    """A class, teacher or room. Its most are in periods."""

    kind: str
    name: str
    away: Periods = frozenset()
    most_a_day: int | None = None
    most_a_week: int | None = None


class Lesson(NamedTuple):
    """One meeting, of `length` periods. Classes, teachers and rooms are places among the parties."""

    subject: str
    classes: tuple[int, ...]
    teachers: tuple[int, ...]
    length: int = 1
    rooms: tuple[int, ...] = ()
    """Any one will do. The first `wished` of them are best."""
    wished: int = 0
    candidates: tuple[int, ...] = ()
    """Who could teach it, where its teacher is ours to choose."""
    most_a_day: int | None = None
    """Lessons in this subject."""
    away: Periods = frozenset()
    fixed: int | None = None


class Place(NamedTuple):
    start: int
    room: int


@dataclass(frozen=True)
class Plan:
    week: Week
    parties: tuple[Party, ...]
    lessons: tuple[Lesson, ...]
    closed: Periods = frozenset()
    """Periods that the school does not have, such as Wednesday afternoon."""
    spellings: Mapping[str, Names] = field(default_factory=dict, compare=False)

    def names(self, parties: tuple[int, ...], joint: str = ";") -> str:
        return joint.join(self.parties[at].name for at in parties)

    def title(self, lesson: Lesson) -> str:
        teachers = f"({self.names(lesson.teachers)})" * bool(lesson.teachers)
        return " ".join(filter(None, [self.names(lesson.classes, "+"), lesson.subject, teachers]))

    @cached_property
    def courses(self) -> list[list[int]]:
        """The lessons that one class has in one subject. With no class, those of the same teachers."""
        found = defaultdict(list)
        for at, lesson in enumerate(self.lessons):
            for owner in lesson.classes or [lesson.teachers]:
                found[owner, lesson.subject].append(at)
        return list(found.values())

    def most_a_day(self, course: list[int]) -> int | None:
        return min((most for at in course if (most := self.lessons[at].most_a_day)), default=None)

    def bars(self, lesson: Lesson) -> Iterator[tuple[str, Periods]]:
        """Each reason, rooms aside, that keeps a lesson out of some periods."""
        yield "the school has no such period", self.closed
        yield f"{lesson.subject} is unavailable", lesson.away
        for at in lesson.classes + lesson.teachers:
            yield f"{self.parties[at].name} is unavailable", self.parties[at].away

    @cached_property
    def starts(self) -> list[list[int]]:
        """The periods in which each lesson may begin."""

        @cache
        def open_starts(barred: Periods, length: int, fixed: int | None, rooms: tuple[int, ...]) -> list[int]:
            aways = {barred | away for away in {self.parties[room].away for room in rooms}} or {barred}
            starts = [s for s in range(self.week.periods) if fixed in (None, s) and self.week.unbroken(s, length)]
            return [s for s in starts if any(away.isdisjoint(range(s, s + length)) for away in aways)]

        barred = {each: Periods().union(*[periods for _, periods in self.bars(each)]) for each in set(self.lessons)}
        return [open_starts(barred[each], each.length, each.fixed, each.rooms) for each in self.lessons]
