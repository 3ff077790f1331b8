"""The hard rules as a penalty on the paper's value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.problems.timetable.rules.bars import period_bars, room_bars
from evobridge.problems.timetable.school import NOBODY, School, Session
from evobridge.problems.timetable.scoring import BEST_SPREAD_BONUS, MISSING_DAY_PENALTY, Layout, timetable_value
from evobridge.problems.timetable.seating import Seating, grant_slots, regrouped_value
from evobridge.problems.timetable.week import Week

ROOM_SLOT = np.dtype([("period", "i4"), ("room", "i4"), ("closed", "i4")])


class HardRules(NamedTuple):
    weight: float
    teachers: int
    teacher: Ints
    """By session."""
    slots: Array
    bad_period: Array
    """By session and period: how many rules it would break there."""
    room_need: Ints
    """By session: its row of `bad_room`, which sessions with the same need share."""
    bad_room: Array


def hard_weight(school: School) -> float:
    """The price of a broken rule: a power of ten above the most by which two timetables' soft terms can differ.

    An attendance loses at most a point for a chair and one for a conflict. A course's spread lies between the bonus
    and a missing day for each of its activities.
    """
    attendances = sum(len(school.courses[activity.course].students) for activity in school.activities)
    span = 2 * attendances + BEST_SPREAD_BONUS * len(school.courses) + MISSING_DAY_PENALTY * len(school.activities)
    return float(10 ** max(len(str(span)), 4))


def tabulate(school: School, week: Week, sessions: Sequence[Session]) -> HardRules | None:
    """The rules as arrays, or None if the school has none that a candidate could break."""
    slots = np.zeros(week.periods * len(school.rooms), ROOM_SLOT)
    slots["period"], slots["room"] = np.divmod(np.arange(len(slots)), len(school.rooms))
    slots["closed"][list(school.closed)] = 1
    bad_period = np.zeros((len(sessions), week.periods), np.int32)
    needs: dict[tuple[frozenset[int], ...], int] = {}
    room_need = np.zeros(len(sessions), np.int64)
    for at, session in enumerate(sessions):
        for bar in period_bars(school, week, session):
            bad_period[at, list(bar.barred)] += 1
        room_need[at] = needs.setdefault(tuple(bar.barred for bar in room_bars(school, session)), len(needs))
    bad_room = np.zeros((len(needs), len(school.rooms)), np.int8)
    for need, row in needs.items():
        for barred in need:
            bad_room[row, list(barred)] += 1
    teacher = np.array([session.teacher for session in sessions], np.int64)
    if not (school.closed or bad_period.any() or bad_room.any() or (teacher != NOBODY).any()):
        return None
    return HardRules(hard_weight(school), len(school.teachers), teacher, slots, bad_period, room_need, bad_room)


@inlined
def misplacement(rules: HardRules, session: int, slot: int) -> int:
    """The rules that a session breaks in a room slot, wherever the others are."""
    place = rules.slots[slot]
    in_room = rules.bad_room[rules.room_need[session], place.room]
    return int(place.closed + rules.bad_period[session, place.period] + in_room)


@kernel
def count_broken(slot_of: Ints, rules: HardRules) -> int:
    teaching = np.zeros((rules.bad_period.shape[1], rules.teachers), np.bool_)
    broken = 0
    for session, teacher in enumerate(rules.teacher):
        broken += misplacement(rules, session, slot_of[session])
        if teacher != NOBODY:
            period = rules.slots[slot_of[session]].period
            broken += teaching[period, teacher]
            teaching[period, teacher] = True
    return broken


@kernel
def ruled_value(slots: Ints, layout: Layout, rules: HardRules) -> float:
    return timetable_value(slots, layout) - rules.weight * count_broken(slots, rules)


@kernel
def ruled_regrouped_value(requests: Ints, seating: Seating, rules: HardRules) -> float:
    return regrouped_value(requests, seating) - rules.weight * count_broken(grant_slots(requests, seating), rules)
