"""The official validator's counts. A room slot is `period * rooms + room`."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.timetable.itc.files import Instance

WORKING_DAY_WEIGHT = 5
COMPACTNESS_WEIGHT = 2
HARD_WEIGHT = 1_000_000
"""What a hard violation adds to the value, so that any feasible timetable beats any other."""

HARD = ("lectures", "conflicts", "availability", "room_occupation")
SOFT = ("room_capacity", "min_working_days", "curriculum_compactness", "room_stability")


class Rules(NamedTuple):
    times: int
    course_of: Ints
    """By lecture of a candidate."""
    lectures: Ints
    working_days: Ints
    overflow: Ints
    """By course and room: students without a seat."""
    unavailable: Array
    rivals: Array
    """By two courses: whether they share a teacher or a curriculum."""
    curriculum_start: Ints
    curriculum: Ints
    """Course c is in `curriculum[curriculum_start[c]:curriculum_start[c + 1]]`."""
    curricula: int


def make_rules(instance: Instance) -> Rules:
    courses = instance.courses
    by_teacher = defaultdict(list)
    for at, course in enumerate(courses):
        by_teacher[course.teacher].append(at)
    rivals = np.zeros((len(courses), len(courses)), np.bool_)
    for together in (*by_teacher.values(), *instance.curricula.values()):
        rivals[np.ix_(together, together)] = True
    np.fill_diagonal(rivals, False)
    unavailable = np.zeros((len(courses), instance.periods), np.bool_)
    for pair in instance.unavailable:
        unavailable[pair] = True
    pairs = sorted((course, at) for at, members in enumerate(instance.curricula.values()) for course in members)
    member, curriculum = np.array(pairs, np.int64).reshape(-1, 2).T.copy()
    lectures = np.array([course.lectures for course in courses])
    students, seats = (
        np.array([course.students for course in courses]),
        np.array([room.capacity for room in instance.rooms]),
    )
    return Rules(
        times=instance.times,
        course_of=np.repeat(np.arange(len(courses)), lectures),
        lectures=lectures,
        working_days=np.array([course.working_days for course in courses]),
        overflow=np.maximum(students[:, None] - seats, 0),
        unavailable=unavailable,
        rivals=rivals,
        curriculum_start=np.searchsorted(member, np.arange(len(courses) + 1)),
        curriculum=curriculum,
        curricula=len(instance.curricula),
    )


@kernel
def count_violations(course_of: Ints, slots: Ints, rules: Rules) -> Ints:
    """The counts that HARD and SOFT (weighted) name. A course's second lecture in a period is passed over."""
    (courses, periods), rooms, times = rules.unavailable.shape, rules.overflow.shape[1], rules.times
    held = np.zeros((courses, periods), np.bool_)
    on_day, in_room = np.zeros((courses, periods // times), np.bool_), np.zeros((courses, rooms), np.bool_)
    occupied, load = np.zeros(periods * rooms, np.bool_), np.zeros((rules.curricula, periods), np.int16)
    missing, days_short = rules.lectures.copy(), rules.working_days.copy()
    latest, previous = np.full(periods, -1), np.empty(len(course_of), np.int64)  # each period's lectures, as a chain
    conflicts = unavailable = shared = overflow = extra_rooms = 0
    for lecture, course in enumerate(course_of):
        period, room = divmod(slots[lecture], rooms)
        if held[course, period]:
            continue
        other = previous[lecture] = latest[period]
        latest[period] = lecture
        while other >= 0:
            conflicts += rules.rivals[course, course_of[other]]
            other = previous[other]
        unavailable += rules.unavailable[course, period]
        shared += occupied[slots[lecture]]
        overflow += rules.overflow[course, room]
        extra_rooms += missing[course] < rules.lectures[course] and not in_room[course, room]
        missing[course] -= 1
        days_short[course] -= not on_day[course, period // times]
        held[course, period] = on_day[course, period // times] = in_room[course, room] = occupied[slots[lecture]] = True
        for at in range(rules.curriculum_start[course], rules.curriculum_start[course + 1]):
            load[rules.curriculum[at], period] += 1
    isolated = 0
    for day in load.reshape(-1, times):
        for time in range(times):
            if (time == 0 or day[time - 1] == 0) and (time == times - 1 or day[time + 1] == 0):
                isolated += day[time]
    days = WORKING_DAY_WEIGHT * np.maximum(days_short, 0).sum()
    hard = (np.abs(missing).sum(), conflicts, unavailable, shared)
    return np.array((*hard, overflow, days, COMPACTNESS_WEIGHT * isolated, extra_rooms))


@kernel
def weigh(counts: Ints) -> int:
    return int(HARD_WEIGHT * counts[: len(HARD)].sum() + counts[len(HARD) :].sum())


@kernel
def itc_cost(slots: Ints, rules: Rules) -> int:
    return weigh(count_violations(rules.course_of, slots, rules))
