"""The paper's objective value.

A room slot is `period * rooms + room`, and `slots[i]` is the room slot of session i.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.kernels.lanes import DOUBLES, bit_or, load, store
from evobridge.problems.timetable.school import MOST_ACTIVITIES, School, Session
from evobridge.problems.timetable.week import Week

BASE = 1000
BEST_SPREAD_BONUS = 20
MISSING_DAY_PENALTY = 10
_BEST_SPREADS = {2: ((0, 3), (1, 4)), 3: ((0, 2, 4),), 4: ((0, 1, 3, 4),), 5: ((0, 1, 2, 3, 4),)}


class Layout(NamedTuple):
    """Sessions and rooms as arrays. A track is the sessions that some of a course's students have in common."""

    size: Ints
    attendance: Array
    """For each session, its students as a bit set."""
    capacity: Ints
    period: Ints
    day_bit: Ints
    """These three are by room slot."""
    track_start: Ints
    track_sessions: Array
    track_share: Floats
    spread: Floats
    """Points, by number of activities and set of days."""


def spread_points(five_day_bonus: bool) -> Floats:
    """What a course gives one student, by its number of activities and the bit set of their weekdays."""
    days_used = np.array([days.bit_count() for days in range(128)])
    missing_days = np.maximum(np.arange(MOST_ACTIVITIES + 1)[:, None] - days_used, 0)
    points: Floats = (-MISSING_DAY_PENALTY * missing_days).astype(float)
    for activities, patterns in _BEST_SPREADS.items():
        if activities < 5 or five_day_bonus:
            points[activities, [sum(1 << day for day in pattern) for pattern in patterns]] = BEST_SPREAD_BONUS
    return points


def ceiling(school: School, week: Week, five_day_bonus: bool) -> float:
    """The value with no conflicts, no crowding, and every course at its best spread."""
    in_week = sum(1 << day for day in week.days)
    points = spread_points(five_day_bonus)
    counts = Counter(activity.course for activity in school.activities).values()
    return BASE + sum(
        max(float(points[count, days]) for days in range(1, 128) if days & ~in_week == 0 and days.bit_count() <= count)
        for count in counts
    )


def lay_out(school: School, week: Week, sessions: Sequence[Session], five_day_bonus: bool) -> Layout:
    attendance = np.zeros((len(sessions), (len(school.students) + 511) // 512 * DOUBLES), np.uint64)
    attends: dict[tuple[int, int], list[int]] = {}
    for at, (activity, students, *_) in enumerate(sessions):
        np.bitwise_or.at(attendance[at], students // 64, np.uint64(1) << (students % 64).astype(np.uint64))
        for student in students.tolist():
            attends.setdefault((school.activities[activity].course, student), []).append(at)
    tracks = Counter((course, *track) for (course, _), track in attends.items())
    periods = np.repeat(np.arange(week.periods), len(school.rooms))
    return Layout(
        size=np.array([len(session.students) for session in sessions], np.int64),
        attendance=attendance,
        capacity=np.tile([room.capacity for room in school.rooms], week.periods),
        period=periods,
        day_bit=1 << np.array(week.days)[periods // len(week.times)],
        track_start=np.cumsum([0, *(len(track) - 1 for track in tracks)]),
        track_sessions=np.array([session for track in tracks for session in track[1:]], np.uint32),
        track_share=np.array([count / len(school.courses[track[0]].students) for track, count in tracks.items()]),
        spread=spread_points(five_day_bonus),
    )


@kernel(inline="always")
def count_bits(word: np.uint64) -> int:
    """LLVM knows this form, and makes one instruction of it."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56)))


@kernel(forceinline=True)
def timetable_terms(slots: Ints, layout: Layout) -> tuple[int, int, float]:
    """Students over capacity, excess activities of students in a period, and spread points."""
    size, attendance, capacity, period, day_bit, track_start, track_sessions, track_share, spread = layout
    words = attendance.shape[1]
    busy = np.zeros((period[-1] + 1) * words, np.uint64)
    days = np.empty(len(size), np.uint8)
    crowding = conflicts = 0
    for session in range(len(size)):
        slot = np.uint64(slots[session])  # unsigned indices skip numba's test for negative ones
        crowding += max(size[session] - capacity[slot], 0)
        conflicts += size[session]
        days[session] = day_bit[slot]
        mine, theirs = session * words, period[slot] * words
        for word in range(0, words, DOUBLES):
            store(busy, theirs + word, bit_or(load(busy, theirs + word), load(attendance, mine + word)))
    for word in range(len(busy)):
        conflicts -= count_bits(busy[word])
    points = 0.0
    for track in range(len(track_share)):
        start, stop = np.uint64(track_start[track]), np.uint64(track_start[track + 1])
        used = np.uint8(0)
        for at in range(start, stop):
            used |= days[track_sessions[at]]
        points += track_share[track] * spread[stop - start, used]
    return crowding, conflicts, points


@kernel(forceinline=True)
def timetable_value(slots: Ints, layout: Layout) -> float:
    crowding, conflicts, points = timetable_terms(slots, layout)
    return total(crowding, conflicts, points)


@kernel
def total(crowding: int, conflicts: int, points: float) -> float:
    # Shares of a course do not add up to exactly 1 in floats. Rounding makes equal timetables score equally.
    return float(np.rint((BASE - crowding - conflicts + points) * 1e9) / 1e9)
