"""The hard rules that a timetable breaks, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from evobridge.display.wording import counted
from evobridge.problems.timetable.rules.bars import period_bars, room_bars
from evobridge.problems.timetable.schedule import Schedule
from evobridge.problems.timetable.school import NOBODY

RULES = ("teacher_clashes", "unavailable", "wrong_room", "not_as_fixed", "split_classes")


class Breach(NamedTuple):
    rule: str
    text: str
    sessions: tuple[int, ...]


def find_breaches(schedule: Schedule) -> list[Breach]:
    found = [*_clashes(schedule), *_misplaced(schedule), *_split_classes(schedule)]
    return sorted(found, key=lambda breach: RULES.index(breach.rule))


def classes_in_two_places(schedule: Schedule) -> list[str]:
    """Those whose students all have a conflict at once. The score counts that as it does any conflicts."""
    seats = Counter((each.day, each.time, student) for each in schedule.meetings() for student in each.students)
    moments = {seat[:2] for seat in seats}
    classes = [each for each in schedule.school.classes if len(each.students) > 1]
    return [each.name for each in classes if any(all(seats[*at, s] > 1 for s in each.students) for at in moments)]


def verdict(breaches: Sequence[Breach], rules: Sequence[str] = RULES) -> dict[str, Any]:
    """The part of `details` that is about the hard rules."""
    if not breaches:
        return {"feasible": True}
    counts = Counter(breach.rule for breach in breaches)
    return {
        "feasible": False,
        "warning": f"This is not a feasible timetable: it breaks {counted(len(breaches), 'hard rule')}.",
        "hard": len(breaches),
        "violations": {rule: counts[rule] for rule in rules},
        "broken_rules": [breach.text for breach in breaches],
    }


def _clashes(schedule: Schedule) -> Iterator[Breach]:
    school = schedule.school
    first_in: dict[tuple[int, int], int] = {}
    for at, session in enumerate(schedule.sessions):
        period = schedule.place(at)[0]
        if session.teacher != NOBODY and (first := first_in.setdefault((session.teacher, period), at)) != at:
            teacher, when = school.teachers[session.teacher].name, schedule.week.period_name(period)
            text = f"{teacher} has both {schedule.title(first)} and {schedule.title(at)} on {when}"
            yield Breach("teacher_clashes", text, (first, at))


def _misplaced(schedule: Schedule) -> Iterator[Breach]:
    school, week = schedule.school, schedule.week
    for at, session in enumerate(schedule.sessions):
        period, room = schedule.place(at)
        title, when, where = schedule.title(at), week.period_name(period), school.rooms[room].name
        for bar in period_bars(school, week, session):
            if period in bar.barred:
                yield Breach(bar.rule, f"{title} is on {when}, but {bar.reason}", (at,))
        for bar in room_bars(school, session):
            if room in bar.barred:
                yield Breach(bar.rule, f"{title} is in {where}, but {bar.reason}", (at,))
        if schedule.slots[at] in school.closed:
            yield Breach("unavailable", f"{title} is on {when}, but room {where} is unavailable", (at,))
    held = {(session.activity, session.group) for session in schedule.sessions}
    for activity, group in sorted(school.fixed.keys() - held):
        yield Breach("not_as_fixed", f"{school.title(activity, group)} is fixed, but is not held", ())


def _split_classes(schedule: Schedule) -> Iterator[Breach]:
    """Only a user's own timetable can have these: the search keeps classes whole."""
    school = schedule.school
    attended: dict[tuple[int, str], list[int]] = {}
    for at, session in enumerate(schedule.sessions):
        for each in school.classes_among(session.students.tolist()):
            if len(each.students) <= school.activities[session.activity].maximum:
                attended.setdefault((session.activity, each.name), []).append(at)
    for (activity, name), sessions in attended.items():
        if len(sessions) > 1:
            text = f"{name} fits one group of {school.title(activity)}, but is split over {len(sessions)}"
            yield Breach("split_classes", text, tuple(sessions))
