"""Swap the contents of two room slots, at a cost that does not grow with the instance.

A lecture in a period that its course already has does not count (see `count_violations`). Such *strays* come only
from the random start: the first moves give each a place, and no move makes a new one.
"""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Ints, Record
from evobridge.kernels.compiling import inlined, kernel
from evobridge.moves import Moves
from evobridge.problems.timetable.itc.costs import COMPACTNESS_WEIGHT, HARD_WEIGHT, WORKING_DAY_WEIGHT, Rules
from evobridge.randomness import below

_COLD = 0.13
_GAP = 2  # empty cells between two days in a curriculum's row, so that looking two periods aside needs no test
SLOT = np.dtype([("period", "u2"), ("room", "u2"), ("day", "u2"), ("cell", "u2"), ("lecture", "u4")])
LECTURE = np.dtype([("course", "u4"), ("slot", "u4")])
COURSE = np.dtype(
    [
        (name, "u4")
        for name in ("first", "lectures", "curricula_start", "curricula_stop", "rivals_start", "rivals_stop", "open")
    ]
    + [("days_short", "i4")]
)
LEDGER = np.dtype(
    [(name, "i8") for name in ("lectures", "strays", "second_stray", "hard", "slot_a", "slot_b", "hard_change")]
    + [("penalty", "f8"), ("patience", "f8")]
)


class State(NamedTuple):
    slots: Array
    lectures: Array
    """As many as room slots. Those past the real ones stand for empty slots, and belong to a course without needs."""
    courses: Array
    overflow: Array
    rivals: Array
    rival_list: Array
    curriculum: Array
    member: Array
    open_slots: Array
    """By course: the first room slot of each period in which it may be held."""
    held: Array
    clashes: Array
    """By course and period: the rivals held then, and 1 more if the course is unavailable."""
    on_day: Array
    in_room: Array
    load: Array
    strays: Ints
    ledger: Array


def itc_moves(rules: Rules) -> Moves:
    return Moves(lambda x: _start(rules, x), propose, accept, reject, write, _temperatures(rules), _adapt)


def _temperatures(rules: Rules) -> tuple[float, float]:
    """A lecture in many curricula makes large changes in compactness, which freeze at a higher temperature."""
    curricula = float(np.diff(rules.curriculum_start)[rules.course_of].mean())
    return max(curricula, 1.5), _COLD


def _adapt(state: State, temperature: float) -> None:
    """Hold the price of a hard violation where the search is mostly feasible, but can still cross between regions."""
    ledger = state.ledger[0]
    if temperature:
        factor = 1.02 if ledger["hard"] else 0.97
        ledger["penalty"] = min(max(ledger["penalty"] * factor, 2 + 2 * temperature), HARD_WEIGHT)
    else:
        ledger["penalty"] = HARD_WEIGHT
    ledger["patience"] = 10 * temperature + 4  # a move whose hard violations cost more than this is not tried


def _start(rules: Rules, x: Ints) -> State:
    (count, periods), rooms, times = rules.unavailable.shape, rules.overflow.shape[1], rules.times
    slots = np.zeros(len(x), SLOT)
    slots["period"], slots["room"] = np.divmod(np.arange(len(x)), rooms)
    slots["day"], slots["lecture"] = slots["period"] // times, np.argsort(x)
    slots["cell"] = slots["period"] + _GAP * (slots["day"] + 1)
    lectures = np.zeros(len(x), LECTURE)
    lectures["course"], lectures["slot"] = (
        np.pad(rules.course_of, (0, len(x) - len(rules.course_of)), constant_values=count),
        x,
    )

    def with_empty_course(table: Array, dtype: str) -> Array:
        return np.pad(table, [(0, 1)] + [(0, 0)] * (table.ndim - 1)).astype(dtype)

    rival_of, rival_list = np.nonzero(rules.rivals)
    courses = np.zeros(count + 1, COURSE)
    courses["first"][:-1], courses["lectures"][:-1] = np.cumsum(rules.lectures) - rules.lectures, rules.lectures
    courses["days_short"][:-1] = rules.working_days
    for name, starts in (
        ("curricula", rules.curriculum_start),
        ("rivals", np.searchsorted(rival_of, np.arange(count + 1))),
    ):
        courses[f"{name}_start"][:-1], courses[f"{name}_stop"][:-1] = starts[:-1], starts[1:]
    available = periods - rules.unavailable.sum(axis=1)
    courses["open"][:-1] = np.where(available < np.maximum(rules.lectures, 1), periods, available)
    member = np.zeros((count + 1, rules.curricula), np.bool_)
    member[np.repeat(np.arange(count), np.diff(rules.curriculum_start)), rules.curriculum] = True
    state = State(
        slots=slots,
        lectures=lectures,
        courses=courses,
        overflow=with_empty_course(rules.overflow, "i4"),
        rivals=np.pad(rules.rivals, (0, 1)),
        rival_list=rival_list.astype(np.uint16),
        curriculum=rules.curriculum.astype(np.uint16),
        member=member,
        open_slots=(np.argsort(rules.unavailable, axis=1, kind="stable") * rooms).astype(np.uint32),
        held=np.zeros((count + 1, periods), np.int8),
        clashes=with_empty_course(rules.unavailable, "i2"),
        on_day=np.zeros((count + 1, periods // times), np.int16),
        in_room=np.zeros((count + 1, rooms), np.int16),
        load=np.zeros((rules.curricula, int(slots["cell"][-1]) + 1 + _GAP), np.int16),
        strays=np.zeros(len(rules.course_of), np.int64),
        ledger=np.zeros(1, LEDGER),
    )
    state.ledger["lectures"], state.ledger["penalty"], state.ledger["patience"] = len(rules.course_of), 100, math.inf
    _fill(state)
    return state


@kernel(_nrt=False)
def _fill(state: State) -> None:
    ledger = state.ledger[0]
    for lecture in range(ledger.lectures):
        course, slot = state.lectures[lecture].course, state.slots[state.lectures[lecture].slot]
        if state.held[course, slot.period]:
            state.strays[ledger.strays] = lecture
            ledger.strays += 1
            ledger.hard += 1
        else:
            ledger.hard += state.clashes[course, slot.period]
            _book(state, course, slot, 1)


@inlined
def _book(state: State, course: int, slot: Record, sign: int) -> None:
    """Add a lecture to the tables, or with sign −1 take it out."""
    entry = state.courses[course]
    state.held[course, slot.period] += sign
    state.in_room[course, slot.room] += sign
    entry.days_short += state.on_day[course, slot.day] > 0
    state.on_day[course, slot.day] += sign
    entry.days_short -= state.on_day[course, slot.day] > 0
    for at in range(entry.rivals_start, entry.rivals_stop):
        state.clashes[state.rival_list[at], slot.period] += sign
    for at in range(entry.curricula_start, entry.curricula_stop):
        state.load[state.curriculum[at], slot.cell] += sign


@inlined
def _isolation_of_adding(load: Array, curriculum: int, cell: int) -> int:
    """The change in a curriculum's isolated lectures if it got one more in this cell."""
    at, one, two = np.uint64(cell), np.uint64(1), np.uint64(2)
    left, right = load[curriculum, at - one], load[curriculum, at + one]
    rescued = left * (load[curriculum, at - two] == 0) + right * (load[curriculum, at + two] == 0)
    return int(((left | right) == 0) - rescued * (load[curriculum, at] == 0))


@inlined
def _room_and_day_change(state: State, course: int, source: Record, target: Record) -> int:
    change = state.overflow[course, target.room] - state.overflow[course, source.room]
    if source.room != target.room:
        change += int(state.in_room[course, target.room] == 0) - int(state.in_room[course, source.room] == 1)
    if source.day != target.day:
        short = state.courses[course].days_short
        after = short + int(state.on_day[course, source.day] == 1) - int(state.on_day[course, target.day] == 0)
        change += WORKING_DAY_WEIGHT * (max(after, 0) - max(short, 0))
    return int(change)


@inlined
def _compactness_change(state: State, course: int, other: int, source: Record, target: Record) -> int:
    """A curriculum that also has the `other` course, which moves the opposite way, does not change."""
    change = 0
    for at in range(state.courses[course].curricula_start, state.courses[course].curricula_stop):
        curriculum = state.curriculum[at]
        if not state.member[other, curriculum]:
            state.load[curriculum, source.cell] -= 1
            change += _isolation_of_adding(state.load, curriculum, target.cell)
            change -= _isolation_of_adding(state.load, curriculum, source.cell)
            state.load[curriculum, source.cell] += 1
    return COMPACTNESS_WEIGHT * change


@kernel(_nrt=False)
def _cost_of_adding(state: State, course: int, slot: Record) -> tuple[int, int]:
    entry = state.courses[course]
    soft = state.overflow[course, slot.room] + (state.in_room[course, slot.room] == 0)
    soft -= WORKING_DAY_WEIGHT * (entry.days_short > 0 and state.on_day[course, slot.day] == 0)
    for at in range(entry.curricula_start, entry.curricula_stop):
        soft += COMPACTNESS_WEIGHT * _isolation_of_adding(state.load, state.curriculum[at], slot.cell)
    return state.clashes[course, slot.period], soft


@kernel(_nrt=False)
def _place_stray(state: State, stream: Array) -> tuple[float, float]:
    """Swap the last stray with whatever is in another slot. The search always takes this move."""
    ledger = state.ledger[0]
    stray = state.lectures[state.strays[ledger.strays - 1]]
    ledger.slot_a, ledger.slot_b = stray.slot, below(stream, len(state.slots))
    source, target = state.slots[ledger.slot_a], state.slots[ledger.slot_b]
    course, other = stray.course, state.lectures[target.lecture].course
    if state.held[course, target.period] or state.held[other, source.period]:
        return np.nan, np.nan
    ledger.second_stray = -1
    has_twin = False
    for at in range(ledger.strays):
        twin = state.lectures[state.strays[at]]
        has_twin |= twin.course == other and state.slots[twin.slot].period == target.period
        if twin.slot == ledger.slot_b:
            ledger.second_stray = at
    if has_twin and ledger.second_stray < 0:
        return np.nan, np.nan  # the twin would come to count in the place of the lecture that leaves
    hard, soft = -1 - has_twin, 0
    if target.lecture < ledger.lectures:
        if not has_twin:
            _book(state, other, target, -1)
            hard_out, soft_out = _cost_of_adding(state, other, target)
            hard, soft = hard - hard_out, soft - soft_out
        hard_in, soft_in = _cost_of_adding(state, other, source)
        hard, soft = hard + hard_in, soft + soft_in
        _book(state, other, source, 1)
    hard_in, soft_in = _cost_of_adding(state, course, target)
    if target.lecture < ledger.lectures:
        _book(state, other, source, -1)
        _book(state, other, target, 1 - has_twin)
    ledger.hard_change = hard + hard_in
    return float(HARD_WEIGHT * ledger.hard_change + soft + soft_in), 0.0


@inlined
def propose(state: State, stream: Array) -> tuple[float, float]:
    ledger = state.ledger[0]
    if ledger.strays:
        return _place_stray(state, stream)
    lecture = state.lectures[np.uint64(below(stream, ledger.lectures))]
    course, source = lecture.course, state.slots[lecture.slot]
    entry, kind = state.courses[course], below(stream, 8)
    # Mostly a room that the course uses already, since any other costs stability.
    sibling = state.lectures[entry.first + np.uint64(below(stream, entry.lectures))]
    room = state.slots[sibling.slot].room if kind & 1 else below(stream, state.in_room.shape[1])
    first_slot = (
        state.open_slots[course, np.uint64(below(stream, entry.open))] if kind > 1 else lecture.slot - source.room
    )
    slot_b = np.uint64(first_slot) + np.uint64(room)
    target = state.slots[slot_b]
    other = state.lectures[target.lecture].course
    moves_in_time = source.period != target.period
    if other == course or (moves_in_time and state.held[course, target.period] | state.held[other, source.period]):
        return np.nan, np.nan
    hard = state.clashes[course, target.period] - state.clashes[course, source.period]
    hard += state.clashes[other, source.period] - state.clashes[other, target.period]
    hard -= 2 * (state.rivals[course, other] & moves_in_time)
    if hard * ledger.penalty > ledger.patience:
        return np.nan, np.nan
    soft = _room_and_day_change(state, course, source, target)
    if target.lecture < ledger.lectures:
        soft += _room_and_day_change(state, other, target, source)
    if moves_in_time:
        soft += _compactness_change(state, course, other, source, target)
        soft += _compactness_change(state, other, course, target, source)
    ledger.slot_a, ledger.slot_b, ledger.hard_change = lecture.slot, slot_b, hard
    return float(HARD_WEIGHT * hard + soft), ledger.penalty * hard + soft


@inlined
def accept(state: State) -> None:
    ledger = state.ledger[0]
    source, target = state.slots[ledger.slot_a], state.slots[ledger.slot_b]
    first, second = state.lectures[source.lecture], state.lectures[target.lecture]
    both_stray = ledger.strays > 0 and ledger.second_stray >= 0
    _book(state, first.course, source, -int(ledger.strays == 0))
    _book(state, first.course, target, 1)
    if target.lecture < ledger.lectures:
        _book(state, second.course, target, -int(not both_stray))
        _book(state, second.course, source, 1)
    ledger.strays = max(ledger.strays - 1 - both_stray, 0)
    if both_stray:
        state.strays[ledger.second_stray] = state.strays[ledger.strays]
    first.slot, second.slot = second.slot, first.slot
    source.lecture, target.lecture = target.lecture, source.lecture
    ledger.hard += ledger.hard_change


@inlined
def reject(state: State) -> None:
    """Nothing was changed."""


@inlined
def write(state: State, out: Ints) -> None:
    for at in range(len(out)):
        out[at] = state.lectures[at].slot
