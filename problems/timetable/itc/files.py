"""The competition's files: instances (.ctt, and .ectt without its extra constraints) and solutions (.sol)."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from evobridge.display.wording import counted, listed
from evobridge.errors import InputError, notice, unknown
from evobridge.files.output import write_text
from evobridge.files.text import read_text
from evobridge.problems.timetable.school import MOST_ROOM_SLOTS, Room

MOST_COURSES = 5_000
MOST_CURRICULA = 10_000
_MOST_BYTES = 20_000_000
_SECTIONS = ("COURSES", "ROOMS", "CURRICULA", "UNAVAILABILITY_CONSTRAINTS", "ROOM_CONSTRAINTS")


class Course(NamedTuple):
    name: str
    teacher: str
    lectures: int
    working_days: int
    students: int


class Lecture(NamedTuple):
    course: int
    period: int
    room: int


@dataclass(frozen=True)
class Instance:
    name: str
    days: int
    times: int
    courses: list[Course]
    rooms: list[Room]
    curricula: dict[str, list[int]]
    unavailable: list[tuple[int, int]]
    """Pairs of course and period."""

    @property
    def periods(self) -> int:
        return self.days * self.times


class _Line(NamedTuple):
    where: str
    words: list[str]

    def expect(self, form: str, *counts: int) -> None:
        if len(self.words) not in counts:
            raise InputError(f"{self.where}: expected `{form}`, not {' '.join(self.words)!r:.80}")

    def number(self, at: int, what: str, low: int = 0, high: int = 10**6) -> int:
        word = self.words[at]
        if not (re.fullmatch(r"[0-9]{1,9}", word) and low <= int(word) <= high):
            raise InputError(f"{self.where}: {what} must be a whole number from {low} to {high:,}, not {word!r:.40}")
        return int(word)

    def look_up(self, at: int, kind: str, known: Mapping[str, int]) -> int:
        if self.words[at] not in known:
            raise unknown(kind, self.words[at], known, where=self.where)
        return known[self.words[at]]

    def period(self, at: int, days: int, times: int) -> int:
        return self.number(at, "the day", 0, days - 1) * times + self.number(at + 1, "the period", 0, times - 1)


def _lines(path: str | Path) -> list[_Line]:
    numbered = enumerate(read_text(path, _MOST_BYTES).split("\n"), 1)
    return [_Line(f"{path}, line {n}", text.split()) for n, text in numbered if text.strip()[:1] not in ("", "#")]


def _index(lines: list[_Line], kind: str) -> dict[str, int]:
    index: dict[str, int] = {}
    for at, line in enumerate(lines):
        if index.setdefault(line.words[0], at) != at:
            raise InputError(f"{line.where}: the {kind} {line.words[0]} is listed twice")
    return index


def _parts(path: str | Path) -> tuple[dict[str, _Line], dict[str, list[_Line]]]:
    """The header's entries and the sections' lines, by their names in capitals."""
    header: dict[str, _Line] = {}
    sections: dict[str, list[_Line]] = {name: [] for name in _SECTIONS}
    current = None
    for line in _lines(path):
        key, colon, rest = " ".join(line.words).partition(":")
        key = key.strip().upper()
        if key in ("END.", "END"):
            break
        if key in _SECTIONS and not rest:
            current = sections[key]
        elif current is not None:
            current.append(line)
        elif colon:
            header[key] = _Line(line.where, rest.split())
    return header, sections


def read_instance(path: str | Path) -> Instance:
    header, sections = _parts(path)

    def declared(key: str, low: int, high: int) -> int:
        if key not in header:
            raise InputError(f"{path} is not an ITC-2007 instance: its header has no `{key.capitalize()}:` line")
        header[key].expect(f"{key.capitalize()}: NUMBER", 1)
        return header[key].number(0, key.capitalize(), low, high)

    days, times = declared("DAYS", 1, 31), declared("PERIODS_PER_DAY", 1, 48)
    constraints = "UNAVAILABILITYCONSTRAINTS" if "UNAVAILABILITYCONSTRAINTS" in header else "CONSTRAINTS"
    counts = (
        declared("COURSES", 1, MOST_COURSES),
        declared("ROOMS", 1, MOST_ROOM_SLOTS // (days * times)),
        declared("CURRICULA", 0, MOST_CURRICULA),
        declared(constraints, 0, 10**7),
    )
    for section, count in zip(_SECTIONS, counts, strict=False):
        if len(sections[section]) != count:
            raise InputError(
                f"{path}: the header promises {count} lines under {section}, but there are {len(sections[section])}"
            )

    index = _index(sections["COURSES"], "course")
    _index(sections["ROOMS"], "room")
    _index(sections["CURRICULA"], "curriculum")
    courses, rooms, curricula, unavailable = [], [], {}, []
    for line in sections["COURSES"]:
        line.expect("course teacher lectures working_days students", 5, 6)
        lectures = line.number(2, "the number of lectures", 0, days * times)
        courses.append(
            Course(line.words[0], line.words[1], lectures, line.number(3, "working days"), line.number(4, "students"))
        )
    for line in sections["ROOMS"]:
        line.expect("room capacity", 2, 3)
        rooms.append(Room(line.words[0], line.number(1, "the capacity")))
    for line in sections["CURRICULA"]:
        line.expect("curriculum count course...", max(len(line.words), 2))
        line.expect(f"curriculum {line.words[1]}, and that many courses", 2 + line.number(1, "the count of courses"))
        curricula[line.words[0]] = sorted({line.look_up(at, "course", index) for at in range(2, len(line.words))})
    for line in sections["UNAVAILABILITY_CONSTRAINTS"]:
        line.expect("course day period", 3)
        unavailable.append((line.look_up(0, "course", index), line.period(1, days, times)))
    _note_extensions(path, header, sections)
    name = " ".join(header["NAME"].words) if "NAME" in header else Path(path).stem
    return Instance(name, days, times, courses, rooms, curricula, unavailable)


def _note_extensions(path: str | Path, header: Mapping[str, _Line], sections: Mapping[str, list[_Line]]) -> None:
    present = {
        f"ROOM_CONSTRAINTS ({counted(len(sections['ROOM_CONSTRAINTS']), 'line')})": sections["ROOM_CONSTRAINTS"],
        "Min_Max_Daily_Lectures": "MIN_MAX_DAILY_LECTURES" in header,
        "the double lectures in COURSES": any(line.words[5:] not in ([], ["0"]) for line in sections["COURSES"]),
        "the sites in ROOMS": len({tuple(line.words[2:]) for line in sections["ROOMS"]}) > 1,
    }
    if ignored := [name for name, found in present.items() if found]:
        notice(f"{path} is read under the rules of ITC-2007. Not applied: {listed(ignored)}")


def read_solution(path: str | Path, instance: Instance) -> list[Lecture]:
    courses = {course.name: at for at, course in enumerate(instance.courses)}
    rooms = {room.name: at for at, room in enumerate(instance.rooms)}
    lectures = []
    for line in _lines(path):
        line.expect("course room day period", 4)
        course, room = line.look_up(0, "course", courses), line.look_up(1, "room", rooms)
        lectures.append(Lecture(course, line.period(2, instance.days, instance.times), room))
    if repeats := len(lectures) - len(Counter(lecture[:2] for lecture in lectures)):
        notice(
            f"{path}: {repeats} lines repeat a course's period; as in the official validator, they count as unscheduled"
        )
    return lectures


def write_solution(path: Path, instance: Instance, lectures: list[Lecture]) -> Path:
    lines = [
        "{} {} {} {}\n".format(
            instance.courses[course].name, instance.rooms[room].name, *divmod(period, instance.times)
        )
        for course, period, room in lectures
    ]
    return write_text(path, "".join(lines))
