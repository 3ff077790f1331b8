"""The periods and rooms that a session may not have, each with its reason."""

from typing import NamedTuple

from evobridge.problems.timetable.school import NOBODY, School, Session
from evobridge.problems.timetable.week import Week


class Bar(NamedTuple):
    rule: str
    reason: str
    barred: frozenset[int]


def period_bars(school: School, week: Week, session: Session) -> list[Bar]:
    course = school.courses[school.activities[session.activity].course]
    parties = [(each.name, each.unavailable) for each in school.classes_among(session.students.tolist())]
    if session.teacher != NOBODY:
        parties.insert(0, school.teachers[session.teacher])
    parties.append((course.name, course.unavailable))
    bars = [Bar("unavailable", f"{name} is unavailable", periods) for name, periods in parties if periods]
    if fixed := school.fixed.get((session.activity, session.group)):
        others = frozenset(range(week.periods)) - {fixed.period}
        bars.append(Bar("not_as_fixed", f"it is fixed on {week.period_name(fixed.period)}", others))
    return bars


def room_bars(school: School, session: Session) -> list[Bar]:
    activity, rooms = school.activities[session.activity], range(len(school.rooms))
    bars = []
    if needed := school.courses[activity.course].room_types[activity.kind]:
        bars.append(Bar("wrong_room", f"it needs {needed.name}", frozenset(rooms) - needed.rooms))
    if (fixed := school.fixed.get((session.activity, session.group))) and fixed.room is not None:
        others = frozenset(rooms) - {fixed.room}
        bars.append(Bar("not_as_fixed", f"it is fixed in {school.rooms[fixed.room].name}", others))
    return bars
