"""Who sits where, as tables: the form in which students can change groups.

A seat is one student in one activity. With `regroup`, a candidate holds a wish for each session (a room slot), and
then one for each seat of a split activity (a group). A wish that cannot be met gets the next place with room.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.timetable.school import School, Session
from evobridge.problems.timetable.scoring import spread_points, total
from evobridge.problems.timetable.week import Week

SLOT = np.dtype([("capacity", "i8"), ("period", "i8"), ("day_bit", "i8")])
GROUP = np.dtype([("first", "i8"), ("count", "i8"), ("maximum", "i8"), ("start", "i8")])
"""For a session: its activity's first session, count of sessions and largest group, and where its members start."""
SEAT = np.dtype([("student", "i8"), ("group", "i8"), ("first", "i8"), ("count", "i8"), ("gene", "i8"), ("share", "f8")])
"""`group` is a session of its activity. A student's seats in one course are adjacent: `count` of them from `first`."""


class Seating(NamedTuple):
    slots: Array
    groups: Array
    seats: Array
    student_start: Array
    """Each student's seats are adjacent too."""
    spread: Floats


def seat_students(school: School, week: Week, sessions: Sequence[Session], five_day_bonus: bool) -> Seating:
    slots = np.zeros(week.periods * len(school.rooms), SLOT)
    slots["capacity"] = np.tile([min(room.capacity, 10**9) for room in school.rooms], week.periods)
    slots["period"] = np.repeat(np.arange(week.periods), len(school.rooms))
    slots["day_bit"] = 1 << np.array(week.days)[slots["period"] // len(week.times)]

    activity = np.array([session.activity for session in sessions])
    enrolled = np.array([len(course.students) for course in school.courses])
    course = np.array([each.course for each in school.activities])[activity]
    groups = np.zeros(len(sessions), GROUP)
    # Groups that were formed by class stay as they are: each stands alone, as if it were a whole activity.
    by_class = np.array([bool(school.classes_among(each.students)) for each in school.courses])[course]
    groups["first"] = np.where(by_class, np.arange(len(sessions)), np.searchsorted(activity, activity))
    groups["count"] = np.where(by_class, 1, np.bincount(activity)[activity])
    groups["maximum"] = np.minimum(np.array([each.maximum for each in school.activities])[activity], enrolled[course])
    room_needed = groups["maximum"] + 1  # in the middle of an exchange a group is one too large
    groups["start"] = np.cumsum(room_needed) - room_needed

    student = np.concatenate([session.students for session in sessions])
    group = np.repeat(np.arange(len(sessions)), [len(session.students) for session in sessions])
    order = np.lexsort((group, student))
    student, group = student[order], group[order]
    enrolment = student * len(school.courses) + course[group]
    seats = np.zeros(len(order), SEAT)
    seats["student"], seats["group"], seats["share"] = student, group, 1 / enrolled[course[group]]
    seats["first"] = np.searchsorted(enrolment, enrolment)
    seats["count"] = np.searchsorted(enrolment, enrolment, "right") - seats["first"]
    split = groups["count"][group] > 1
    seats["gene"] = np.where(split, len(sessions) + np.cumsum(split) - 1, -1)
    student_start = np.searchsorted(student, np.arange(len(school.students) + 1))
    return Seating(slots, groups, seats, student_start, spread_points(five_day_bonus))


def choices(seating: Seating) -> Ints:
    """How many values each gene of a regrouping candidate has."""
    split = seating.seats[seating.seats["gene"] >= 0]
    return np.concatenate([np.full(len(seating.groups), len(seating.slots)), seating.groups["count"][split["group"]]])


@kernel
def grant_slots(requests: Ints, seating: Seating) -> Ints:
    slot_of, taken = np.empty(len(seating.groups), np.int64), np.zeros(len(seating.slots), np.bool_)
    for session in range(len(slot_of)):
        slot = requests[session]
        while taken[slot]:
            slot = (slot + 1) % len(taken)
        slot_of[session], taken[slot] = slot, True
    return slot_of


@kernel
def grant_requests(requests: Ints, seating: Seating) -> tuple[Ints, Ints]:
    """The room slot of each session, and the session of each seat."""
    groups, seats = seating.groups, seating.seats
    session_of, size = np.empty(len(seats), np.int64), np.zeros(len(groups), np.int64)
    for at in range(len(seats)):
        group = groups[seats[at].group]
        choice = requests[seats[at].gene] if seats[at].gene >= 0 else 0
        while size[group.first + choice] == group.maximum:
            choice = (choice + 1) % group.count
        session_of[at] = group.first + choice
        size[group.first + choice] += 1
    return grant_slots(requests, seating), session_of


@kernel
def regrouped_value(requests: Ints, seating: Seating) -> float:
    slot_of, session_of = grant_requests(requests, seating)
    slots, seats = seating.slots, seating.seats
    size = np.zeros(len(slot_of), np.int64)
    last_student = np.full(slots[-1].period + 1, -1)
    crowding = conflicts = days = 0
    points = 0.0
    for at in range(len(seats)):
        seat, session = seats[at], session_of[at]
        slot = slots[slot_of[session]]
        size[session] += 1
        crowding += size[session] > slot.capacity
        conflicts += last_student[slot.period] == seat.student
        last_student[slot.period] = seat.student
        days |= slot.day_bit
        if at + 1 == seat.first + seat.count:
            points += seat.share * seating.spread[seat.count, days]
            days = 0
    return total(crowding, conflicts, points)
