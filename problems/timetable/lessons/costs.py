"""The cost of a school's timetable, as a sum over the days of its users: classes, teachers, rooms and courses."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.problems.timetable.lessons.plan import NO_ROOM, PLURALS, Plan
from evobridge.problems.timetable.scoring import count_bits

WEIGHTS = {"class_gaps": 20, "teacher_gaps": 1, "spread": 3, "even_days": 2, "late_starts": 1, "other_rooms": 1}
CLASS_GAPS, TEACHER_GAPS, SPREAD, EVEN_DAYS, LATE_STARTS, OTHER_ROOMS, HARD = range(7)
CLASS, TEACHER, ROOM, COURSE = range(4)

_LESSON = np.dtype([(name, np.int32) for name in ("length", "users", "starts", "rooms", "wished", "room_gene")])
# `away` has a bit for each period. A load is in periods, but a course's is in lessons; from `low` to `high` it is even.
_DAY = np.dtype([(name, np.int32) for name in ("kind", "away", "low", "high", "most")])


class Rules(NamedTuple):
    """A row of `users`, `starts` and `rooms` is filled as far as its lesson's field of that name says."""

    lessons: Array
    users: Array
    starts: Array
    rooms: Array
    days: Array
    times: int
    weights: Floats


def tabulate(plan: Plan, weights: Mapping[str, float]) -> Rules:
    times, parties = len(plan.week.times), plan.parties
    users = [[*lesson.classes, *lesson.teachers] for lesson in plan.lessons]
    days = np.zeros((len(parties) + len(plan.courses), len(plan.week.days)), _DAY)
    for at, party in enumerate(parties):
        away = np.isin(np.arange(plan.week.periods), [*party.away, *plan.closed]).reshape(-1, times)
        days[at] = list(PLURALS).index(party.kind), 0, 0, 0, party.most_a_day or 2**30
        days["away"][at] = away @ (1 << np.arange(times))
        if party.kind == "class":
            load = sum(lesson.length for lesson in plan.lessons if at in lesson.classes)
            days["low"][at], days["high"][at] = _even(load, times - away.sum(axis=1))
    for at, course in enumerate(plan.courses, len(parties)):
        room = np.zeros(days.shape[1], int)
        room[[start // times for lesson in course for start in plan.starts[lesson]]] = len(course)
        days[at] = COURSE, 0, 0, 0, plan.most_a_day(course) or 2**30
        days["low"][at], days["high"][at] = _even(len(course), room)
        for lesson in course:
            users[lesson].append(at)
    genes = len(users) - 1 + np.cumsum([len(lesson.rooms) > 1 for lesson in plan.lessons])
    lessons = [
        (each.length, len(own), len(starts), len(each.rooms), each.wished, gene if len(each.rooms) > 1 else -1)
        for each, own, starts, gene in zip(plan.lessons, users, plan.starts, genes.tolist(), strict=True)
    ]
    soft = [float(weights[name]) for name in WEIGHTS]
    # No term counts more than each period of each user, or twice each lesson's.
    worst = sum(soft) * (times * days.size + 2 * sum(each[0] * each[1] for each in lessons))
    prices = np.array([*soft, 10.0 ** math.ceil(math.log10(max(worst, 10_000)))])
    rooms = [list(lesson.rooms) for lesson in plan.lessons]
    return Rules(np.array(lessons, _LESSON), _padded(users), _padded(plan.starts), _padded(rooms), days, times, prices)


def _even(load: int, room: Ints) -> tuple[Ints, Ints]:
    """The least and the most of each day, when a load is poured into days that have so much room."""
    level = next((level for level in range(load) if np.minimum(room, level).sum() >= load), load)
    high = np.minimum(room, level)
    return np.minimum(room, level - int(high.sum() > load)), high


def _padded(rows: list[list[int]]) -> Array:
    width = max(1, *map(len, rows))
    return np.array([row + [NO_ROOM] * (width - len(row)) for row in rows], np.int64)


class Tally(NamedTuple):
    """By user: the lessons in each period; and of each day the busy periods as bits, the load and the cost."""

    busy: Array
    bits: Array
    load: Array
    cost: Array


@inlined
def _day_cost(rules: Rules, user: int, day: int, bits: int, load: int) -> float:
    own, weights = rules.days[user, day], rules.weights
    cost = weights[HARD] * max(0, load - own.most)
    if own.kind == CLASS or own.kind == COURSE:
        cost += weights[EVEN_DAYS if own.kind == CLASS else SPREAD] * max(0, own.low - load, load - own.high)
    if bits and own.kind <= TEACHER:
        early, upto, idle = (bits & -bits) - 1, bits, ~(bits | own.away)
        for shift in (1, 2, 4, 8, 16):
            upto |= upto >> shift
        cost += weights[CLASS_GAPS if own.kind == CLASS else TEACHER_GAPS] * count_bits(np.uint64(idle & upto & ~early))
        if own.kind == CLASS:
            cost += weights[LATE_STARTS] * count_bits(np.uint64(idle & early))
    return cost  # type: ignore[no-any-return]


@inlined
def count(rules: Rules, tally: Tally, lesson: int, start: int, room: int, sign: int) -> float:
    """Add a lesson to the tally, or with a sign of -1 take it out, and return the change in cost.

    `room` is a place among the lesson's own rooms.
    """
    own, day = rules.lessons[lesson], start // rules.times
    broken, change = 0, sign * rules.weights[OTHER_ROOMS] * (0 < own.wished <= room)
    for at in range(own.users + (own.rooms > 0)):
        user = rules.users[lesson, at] if at < own.users else rules.rooms[lesson, room]
        is_course, bits = rules.days[user, day].kind == COURSE, tally.bits[user, day]
        for period in range(start, start + (0 if is_course else own.length)):
            bit, others = 1 << (period - day * rules.times), tally.busy[user, period] - (sign < 0)
            tally.busy[user, period] += sign
            bits ^= 0 if others else bit
            broken += int(others > 0) + int(rules.days[user, day].away & bit > 0)
        tally.bits[user, day] = bits
        tally.load[user, day] += sign if is_course else sign * own.length
        cost = _day_cost(rules, user, day, bits, tally.load[user, day])
        change += cost - tally.cost[user, day]
        tally.cost[user, day] = cost
    return change + sign * broken * rules.weights[HARD]  # type: ignore[no-any-return]


@kernel
def tally_up(starts: Ints, rooms: Ints, rules: Rules) -> tuple[Tally, float]:
    users, days = rules.days.shape
    busy, bits = np.zeros((users, days * rules.times), np.int16), np.zeros((users, days), np.int64)
    tally, total = Tally(busy, bits, np.zeros((users, days), np.int64), np.zeros((users, days))), 0.0
    for user in range(users):
        for day in range(days):
            tally.cost[user, day] = _day_cost(rules, user, day, 0, 0)
            total += tally.cost[user, day]
    for lesson in range(len(starts)):
        total += count(rules, tally, lesson, starts[lesson], rooms[lesson], 1)
    return tally, total


@kernel
def decode(x: Ints, rules: Rules) -> tuple[Ints, Ints]:
    """Each lesson's first period, and its room as a place among its own."""
    starts, rooms = np.zeros(len(rules.lessons), np.int64), np.zeros(len(rules.lessons), np.int64)
    for lesson in range(len(starts)):
        starts[lesson] = rules.starts[lesson, x[lesson]]
        if rules.lessons[lesson].room_gene >= 0:
            rooms[lesson] = x[rules.lessons[lesson].room_gene]
    return starts, rooms


@kernel
def lessons_cost(x: Ints, rules: Rules) -> float:
    starts, rooms = decode(x, rules)
    return tally_up(starts, rooms, rules)[1]
