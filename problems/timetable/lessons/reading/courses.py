"""A row of lessons, with what other tables add to it: its hours, its teachers and its need of a room."""

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evobridge.errors import notice
from evobridge.files.tables import Row
from evobridge.problems.timetable.lessons.reading.names import Names, key_of
from evobridge.problems.timetable.lessons.reading.sheets import AMOUNTS, Sheet, Source, rows_of
from evobridge.problems.timetable.reading.headers import NO, YES, says
from evobridge.problems.timetable.week import Week

_LENGTHS = {"single": 1, "no": 1, "false": 1, "double": 2, "yes": 2, "true": 2}  # as under `Consecutive`


class Course(NamedTuple):
    classes: tuple[str, ...]
    subject: str
    sources: list[Source]
    """Its own row, and then those of other tables that are about it, the most particular first."""

    def saying(self, *meanings: str) -> list[Source]:
        """The rows that have any of these, in the first table that does. A list of teachers gives only teachers."""
        every = {*meanings, *[f"{each} code" for each in meanings]}
        found = [(s, row) for s, row in self.sources if [each for each in every & s.values.keys() if s.cell(row, each)]]
        if not found:
            return []
        lists = {sheet for sheet, _ in found if sheet.kind in ("teacher", "room") and not sheet.has("class")}
        found = [(s, row) for s, row in found if s not in lists or s.kind in meanings or row is self.sources[0][1]]
        return [each for each in found if each[0] is found[0][0]]

    def text(self, meaning: str) -> str:
        if len(self.sources) == 1:
            return self.sources[0][0].cell(self.sources[0][1], meaning) if meaning in self.sources[0][0].values else ""
        cells = {sheet.cell(row, meaning): (sheet, row) for sheet, row in self.saying(meaning)}
        for sheet, row in list(cells.values())[1:]:
            raise sheet.table.error(row, f"another row gives this subject other {meaning}; give each a class or a code")
        return next(iter(cells), "")

    def amount(self, meaning: str) -> int | None:
        return next(sheet.amount(row, meaning) for sheet, row in self.saying(meaning)) if self.text(meaning) else None

    def teachers(self, names: Names) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those who teach it together, or else those who could."""
        found = self.saying("teacher", "candidates", "name parts")
        named = tuple(dict.fromkeys(key for each in found for key in names.of(*each) or names.of(*each, "candidates")))
        for sheet, row in found if len(found) == 1 else ():
            is_own = sheet.has("class") or (row is self.sources[0][1] and not self.classes)
            is_choice = " or " in sheet.cell(row, "teacher") + sheet.cell(row, "teacher code")
            if is_own and names.of(sheet, row) and not is_choice:
                return tuple(dict.fromkeys(named + names.of(sheet, row, "second teacher"))), ()
        return (), named

    def lengths(self, week: Week) -> list[tuple[int, bool]]:
        """The periods of each lesson, and whether it is a laboratory's."""
        (sheet, row), flag = self.sources[0], self.text("doubles")
        if split := self.text("split") or next((t for t in map(self.text, AMOUNTS) if re.match(r"\d ?\+", t)), ""):
            lengths = list(map(int, re.findall(r"\d", split))) if re.fullmatch(r"[1-9](\W+[1-9])*", split) else []
            if not lengths or (self.text("hours") not in ("", split) and self.amount("hours") != sum(lengths)):
                raise sheet.table.error(row, f"{split!r} is not the lengths of its lessons, as 2+1+1 is for 4 hours")
            return [(length, False) for length in lengths]
        asks = any(says("^(is|has|need|req)", s.title(s.values["doubles"][0])) for s, _ in self.saying("doubles"))
        paired = says(YES, flag) and (asks or not flag.isdigit())
        doubles = 0 if paired or says(NO, flag) else self.amount("doubles") or 0
        length = _LENGTHS.get(self.text("length").lower()) or self.amount("length") or 1
        length = length if length < 20 else max(1, round(length / (week.minutes if week.timed else 50)))  # minutes
        hours, count, labs, tutorials = amounts = [self.amount(each) for each in AMOUNTS[:4]]
        if amounts == [None] * 4 and any(each.has(*AMOUNTS) for each, _ in self.sources):
            raise sheet.table.error(row, "it has no hours a week; write 0 for none")
        if hours and count and length == 1:
            length = max(1, hours // count)
        hours = (count or 0) * length + length * (amounts == [None] * 4) if hours is None else hours
        if hours == 1 < length:
            notice(f"{sheet.table.where(row)}: 1 a week is read as one lesson of {length} periods")
            hours = length
        if max(hours, labs or 0, tutorials or 0) > 168 or 2 * doubles > hours or 0 < hours < length:
            asked = f"{doubles} doubles" if doubles else f"lessons of {length}"
            raise sheet.table.error(row, f"{hours} periods a week cannot be held as {asked}; hours count periods")
        parts = (2 * doubles, 2), (hours - 2 * doubles, 1 if doubles else max(length, 1 + paired)), (tutorials or 0, 1)
        lengths = [min(size, total - done) for total, size in parts for done in range(0, total, size)]
        practicals = [2] * ((labs or 0) // 2) if labs and not labs % 2 else [min(3, n) for n in range(labs or 0, 0, -3)]
        return [(length, False) for length in lengths] + [(length, True) for length in practicals]

    def most_a_day(self, lengths: Sequence[int]) -> int | None:
        """In lessons. A most of hours or periods allows as many as keep to it even if they are the longest."""
        most = self.amount(meaning := "most lessons a day")
        titles = [sheet.title(sheet.values[meaning][0]) for sheet, _ in self.saying(meaning)]
        if not most or not says("hour|hrs|period|uren", titles[0]):
            return most
        if most < max(lengths, default=0):
            sheet, row = self.sources[0]
            raise sheet.table.error(row, f"a lesson of {max(lengths)} periods is more than its most of {most} a day")
        return sum(total <= most for total in itertools.accumulate(sorted(lengths, reverse=True)))


def find_courses(tables: Sequence[Sheet], others: Sequence[Sheet], names: Mapping[str, Names]) -> list[Course]:
    classes, subjects = names["class"], names["subject"]
    rolls = rows_of([sheet for sheet in others if sheet.kind == "class" and not sheet.has("subject", "day")][:1])

    def groups_of(sheet: Sheet, row: Row) -> list[tuple[str, ...]]:
        """Each is taught together. The classes of a year, or of a teacher's list, are taught apart."""
        if (own := classes.of(sheet, row)) or sheet.has("class") or sheet.kind == "teacher" or not rolls:
            return list(zip(own)) if own and sheet.kind == "teacher" and not sheet.has(*AMOUNTS) else [own]
        shared = [each for each in ("year", "stream") if sheet.has(each) and rolls[0][0].has(each)]
        wanted, *theirs = ({key_of(c) for m in shared for c in s.cells(r, m)} for s, r in [(sheet, row), *rolls])
        found = [classes.of(*roll) for roll, own in zip(rolls, theirs, strict=True) if wanted <= own or own <= wanted]
        return found if shared or sheet in tables else [()]

    if rolls and not tables[0].has("class", "year", "stream") and tables[0].kind != "teacher":
        notice(f"{tables[0].table.source} has no column Class, so each class in {rolls[0][0].label} gets all of it")
    own = []
    for sheet, row in rows_of(tables):
        if not (keys := subjects.of(sheet, row)) and any(sheet.cell(row, each) for each in AMOUNTS):
            raise sheet.table.error(row, "it has no subject")
        own += [(sheet, row, key, group) for key in keys for group in groups_of(sheet, row) or [()]]
    # Where another table has the hours, rows of the same class and subject are one course.
    merges = not tables[0].has(*AMOUNTS) and any(sheet.has(*AMOUNTS) for sheet in others if sheet.has("subject"))
    about: dict[str, list[tuple[Source, set[str]]]] = defaultdict(list)
    more = sorted((sheet for sheet in others if sheet.has("subject")), key=lambda sheet: not sheet.has("class"))
    for sheet in [*tables, *more] if merges else more:
        groups = [groups_of(sheet, row) for row in sheet.rows]
        whose = [{key for group in each for key in group} for each in groups]
        of_ours = not set[str]().union(*whose).isdisjoint(key for *_, group in own for key in group)
        for row, theirs, is_for_some in zip(sheet.rows, whose, groups, strict=True):
            for subject in subjects.of(sheet, row) if is_for_some else ():
                about[subject].append(((sheet, row), theirs if of_ours else set()))
    courses: dict[object, Course] = {}
    for sheet, row, subject, group in own:
        key = (group, subject) if merges else (id(row), group, subjects.names[subject])
        course = courses.setdefault(key, Course(group, subject, [(sheet, row)]))
        sources = [source for source, theirs in about[subject] if not theirs or not theirs.isdisjoint(group)]
        course.sources.extend(each for each in sources if each not in course.sources)
    return list(courses.values())
