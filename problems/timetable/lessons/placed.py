"""Read a school's timetable.csv, as we wrote it or as a user has edited it."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from evobridge.errors import InputError, nearest
from evobridge.files.tables import Row, read_table
from evobridge.problems.timetable.lessons.plan import NO_ROOM, Lesson, Place, Plan
from evobridge.problems.timetable.lessons.reading.names import key_of
from evobridge.problems.timetable.lessons.reading.sheets import read_sheet
from evobridge.problems.timetable.reading.times import as_periods, read_period

COLUMNS = ("class", "subject", "teacher", "room", "day", "period", "length")
_NOT_THEIRS = 10**6


def read_places(path: str | Path, plan: Plan) -> tuple[Plan, list[Place]]:
    """The plan with the file's teachers, where they were ours to choose; and the place of each lesson."""
    from scipy.optimize import linear_sum_assignment

    sheet, week, lessons = read_sheet(read_table(path), "timetable"), plan.week, list(plan.lessons)
    if lacking := [name for name in ("subject", "day", "period") if not sheet.has(name)]:
        raise InputError(f"{path}: a timetable has the columns {', '.join(COLUMNS)}; this lacks {', '.join(lacking)}")
    known = {(party.kind, key_of(party.name)): (party.name, at) for at, party in enumerate(plan.parties)}
    known |= {("subject", key_of(each.subject)): (each.subject, at) for at, each in enumerate(lessons)}

    def look_up(row: Row, kind: str) -> tuple[int, ...]:
        found = set()
        for part in plan.spellings[kind].as_shown(sheet, row):
            if (kind, key_of(part)) not in known:
                closest = nearest(part, (name for (own, _), (name, _) in known.items() if own == kind))
                raise sheet.table.error(row, f"unknown {kind} {part!r}; the nearest is {closest!r}")
            found.add(known[kind, key_of(part)][1])
        return tuple(sorted(found))

    wanted, held, places = defaultdict[tuple[Any, ...], list[int]](list), defaultdict(list), {}
    for at, each in enumerate(lessons):
        wanted[tuple(sorted(each.classes)), known["subject", key_of(each.subject)][1:], each.length].append(at)
    for row in sheet.rows:
        start = read_period(sheet.table, row, sheet.cell(row, "day"), as_periods(sheet.cell(row, "period")), week)
        key = look_up(row, "class"), look_up(row, "subject"), (length := sheet.amount(row, "length") or 1)
        held[key].append((row, look_up(row, "teacher"), Place(start, max(look_up(row, "room"), default=NO_ROOM))))
        if len(held[key]) > (count := len(wanted[key])):
            raise sheet.table.error(row, f"the tables give this class and subject {count} of length {length}")
        if start % len(week.times) + length > len(week.times):
            raise sheet.table.error(row, "this lesson runs past the end of the day")
    for key, own in wanted.items():
        if len(held[key]) < len(own):
            what = f"{len(held[key])} of the {len(own)} lessons of length {key[2]}"
            raise InputError(f"{path} has {what} of {plan.title(lessons[own[0]])}")
        misfits = [[_misfit(lessons[at], *each[1:]) for each in held[key]] for at in own]
        for at, chosen in zip(own, linear_sum_assignment(misfits)[1].tolist(), strict=True):
            row, teachers, places[at] = held[key][chosen]
            if _misfit(lessons[at], teachers, places[at]) >= _NOT_THEIRS:
                raise sheet.table.error(row, f"the tables do not give this lesson to {plan.names(teachers)}")
            lessons[at] = lessons[at]._replace(teachers=teachers or lessons[at].teachers)
    return replace(plan, lessons=tuple(lessons)), [places[at] for at in range(len(lessons))]


def _misfit(lesson: Lesson, teachers: tuple[int, ...], place: Place) -> int:
    """Rows are matched to lessons in the way that breaks the fewest rules."""
    may_teach = teachers in ((), tuple(sorted(lesson.teachers)), *zip(lesson.candidates))
    faults = lesson.fixed not in (None, place.start), place.room not in lesson.rooms, place.start in lesson.away
    return _NOT_THEIRS * (not may_teach) + 2 * sum(faults) + (place.room not in lesson.rooms[: lesson.wished])
