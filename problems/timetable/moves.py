"""Which changes to a timetable are worth trying, and how annealing should weigh them."""

import math
from collections.abc import Callable

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import inlined, kernel
from evobridge.moves import Moves
from evobridge.problems.timetable.board import (
    Board,
    accept,
    begin,
    reject,
    room_relief,
    spread_change,
    swap_slots,
    transfer,
    write,
)
from evobridge.problems.timetable.scoring import BEST_SPREAD_BONUS, MISSING_DAY_PENALTY
from evobridge.randomness import below

_HOT, _COLD = 2.0, 0.1
_POINTS_A_DAY = 6.0  # the steepness of the slope that stands in for the spread
_TRUE_FROM = 0.7  # the share of the cooling after which the spread counts as it truly is
_MOVES_A_ROOM_SLOT = 150_000  # a slower cooling ends no better, so the best of several is worth more
_STUDENT_CHILL = 4.0
_GAIN = 1e-9


def timetable_moves(start: Callable[[Array], Board], spread: Floats, room_slots: int, class_size: float) -> Moves:
    """A class has its conflicts all at once, so the search starts hotter, the larger the mean `class_size`."""
    hot = _HOT * class_size ** (2 / 3)
    slope = _POINTS_A_DAY * _slope(spread)

    def adapt(board: Board, temperature: float) -> None:
        """The bonus is a cliff of 20 among conflicts of 1. Left so, it would fix the days before conflicts count."""
        cooled = math.log(hot / min(temperature, hot)) / math.log(hot / _COLD) if temperature else 1.0
        truth = min(1.0, cooled / _TRUE_FROM) ** 3
        board.guide[:] = truth * spread + (1 - truth) * slope
        board.ledger["patience"] = 4 * temperature + 0.5

    return Moves(start, propose, accept, reject, write, (hot, _COLD), adapt, _MOVES_A_ROOM_SLOT * room_slots)


def _slope(spread: Floats) -> Floats:
    """Minus the number of days by which a set of days falls short of the nearest best spread."""
    slope = spread / MISSING_DAY_PENALTY * 0.5
    for activities, points in enumerate(spread):
        if patterns := np.flatnonzero(points == BEST_SPREAD_BONUS).tolist():
            slope[activities] = [-min((best & ~days).bit_count() for best in patterns) for days in range(len(points))]
    return slope


@inlined
def _transfer_gain(board: Board, seat: int, session: int) -> float:
    """What a student would gain in another group, in conflicts and spread. Rooms are left out."""
    source, target = board.placed[board.seated[seat].session], board.placed[session]
    if source.period == target.period:
        return 0.0
    student = board.seats[seat].student
    gain = float(int(board.busy[source.period, student] > 1) - int(board.busy[target.period, student] > 0))
    if source.day_bit != target.day_bit:
        gain += spread_change(board, board.guide, seat, source.day_bit, target.day_bit)
    return gain


@kernel(_nrt=False)
def _reseat(board: Board, seat: int) -> None:
    """Move a student to the best other group, alone or in exchange for someone, if that gains anything."""
    home = board.seated[seat].session
    group, source = board.groups[home], board.placed[home]
    best_gain, best_session, best_partner = _GAIN, -1, -1
    for session in range(group.first, group.first + group.count):
        if session == home:
            continue
        target, gain = board.placed[session], _transfer_gain(board, seat, session)
        alone = gain + int(source.size > source.capacity) - int(target.size >= target.capacity)
        if target.size < group.maximum and alone > best_gain:
            best_gain, best_session, best_partner = alone, session, -1
        if gain > best_gain:
            start = board.groups[session].start
            for place in range(start, start + target.size):
                both = gain + _transfer_gain(board, board.members[place], home)
                if both > best_gain:
                    best_gain, best_session, best_partner = both, session, board.members[place]
                    if both >= gain:
                        break
    if best_session >= 0 and board.ledger[0].transfers + 2 <= len(board.journal):
        transfer(board, seat, best_session)
        if best_partner >= 0:
            transfer(board, best_partner, home)


@inlined
def _mend(board: Board, session: int) -> None:
    """After a session has moved, find other groups for those of its students who now have a conflict or no chair."""
    placed = board.placed[session]
    for at in range(placed.size - 1, -1, -1):  # backward, as the list changes at and after `at`
        if at >= placed.size:
            continue
        moved = board.members[board.groups[session].start + at]
        student = board.seats[moved].student
        if board.busy[placed.period, student] < 2 and placed.size <= placed.capacity:
            continue
        for seat in range(board.student_start[student], board.student_start[student + 1]):
            if board.seats[seat].gene >= 0 and board.placed[board.seated[seat].session].period == placed.period:
                _reseat(board, seat)


@inlined
def _outlook(board: Board, session: int, slot: int) -> float:
    """A quick guess at what moving a session gains in room and spread, taking one student to stand for all."""
    placed, target = board.placed[session], board.slots[slot]
    if not placed.size:
        return 0.0
    gain = float(room_relief(placed, target.capacity))
    if board.ledger[0].regroup and board.groups[session].count > 1:
        gain *= 0.5  # other groups may have room
    if placed.day_bit != target.day_bit:
        seat = board.members[board.groups[session].start]
        gain += placed.size * spread_change(board, board.guide, seat, placed.day_bit, target.day_bit)
    return gain


@inlined
def try_swap(board: Board, a: int, slot_b: int, other_gain: float) -> bool:
    """Move a session to a room slot, unless that looks hopeless even with what it gains besides."""
    ledger = board.ledger[0]
    slot_a, b = board.placed[a].slot, board.occupant[slot_b]
    if slot_a == slot_b or _outlook(board, a, slot_b) + _outlook(board, b, slot_a) + other_gain < -ledger.patience:
        return False
    ledger.slot_a, ledger.slot_b = slot_a, slot_b
    swap_slots(board, slot_a, slot_b)
    if ledger.regroup:
        for session in (a, b):
            _mend(board, session)
    return True


@inlined
def _move_student(board: Board, stream: Array) -> bool:
    seat = below(stream, len(board.seats))
    home = board.seated[seat].session
    group = board.groups[home]
    if group.count == 1:
        return False
    session = group.first + below(stream, group.count - 1)
    session += session >= home
    target = board.placed[session]
    partner = board.members[board.groups[session].start + below(stream, target.size)]
    exchange = target.size == group.maximum or below(stream, 2) == 0
    transfer(board, seat, session)
    if exchange:
        transfer(board, partner, home)
    return True


@inlined
def propose_student(board: Board, stream: Array) -> tuple[float, float]:
    ledger = board.ledger[0]
    # Students settle at a lower temperature than sessions, or their jitter would hide which timetable is better.
    return (ledger.change, _STUDENT_CHILL * ledger.guided) if _move_student(board, stream) else (np.nan, np.nan)


@inlined
def propose(board: Board, stream: Array) -> tuple[float, float]:
    begin(board)
    ledger = board.ledger[0]
    if ledger.regroup and below(stream, 2):
        return propose_student(board, stream)
    session, slot = below(stream, len(board.groups)), below(stream, len(board.slots))
    return (ledger.change, ledger.guided) if try_swap(board, session, slot, 0.0) else (np.nan, np.nan)
