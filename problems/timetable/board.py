"""A timetable that can be changed a little at a time, with the change in value kept up to date.

Every change is made at once and written in a journal, so that a compound move is scored exactly and can be undone.
"""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints, Record
from evobridge.kernels.compiling import inlined, kernel
from evobridge.problems.timetable.seating import Seating

PLACED = np.dtype([("slot", "i8"), ("period", "i8"), ("day_bit", "i8"), ("capacity", "i8"), ("size", "i8")])
SEATED = np.dtype([("session", "i8"), ("place", "i8")])
LEDGER = np.dtype(
    [
        ("change", "f8"),
        ("guided", "f8"),  # the change, with `Board.guide` in place of the spread points
        ("patience", "f8"),  # a move that looks worse than this is not tried
        ("slot_a", "i8"),
        ("slot_b", "i8"),
        ("transfers", "i8"),
        ("regroup", "i8"),
    ],
)


class Board(NamedTuple):
    slots: Array
    groups: Array
    seats: Array
    student_start: Array
    spread: Floats
    guide: Floats
    placed: Array
    """By session. There are as many as room slots: the last ones have no students, and stand for the empty slots."""
    occupant: Array
    seated: Array
    members: Array
    busy: Array
    """By period and student: how many sessions."""
    journal: Array
    ledger: Array
    candidate: Ints


def set_up(seating: Seating, slot_of: Ints, session_of: Ints, regroup: bool) -> Board:
    slots, groups, seats = seating.slots, seating.groups, seating.seats
    all_slots = np.concatenate([slot_of, np.setdiff1d(np.arange(len(slots)), slot_of)])
    placed = np.zeros(len(slots), PLACED)
    placed["slot"], placed["size"] = all_slots, np.bincount(session_of, minlength=len(slots))
    for field in slots.dtype.names or ():
        placed[field] = slots[field][all_slots]

    order = np.argsort(session_of, kind="stable")
    rank = np.arange(len(seats)) - np.searchsorted(session_of[order], session_of[order])
    seated = np.zeros(len(seats), SEATED)
    seated["session"], seated["place"][order] = session_of, groups["start"][session_of[order]] + rank
    members = np.zeros(int(groups["start"][-1]) + int(groups["maximum"][-1]) + 1, np.int64)
    members[seated["place"]] = np.arange(len(seats))
    busy = np.zeros((slots["period"][-1] + 1, len(seating.student_start) - 1), np.int16)
    np.add.at(busy, (placed["period"][session_of], seats["student"]), 1)

    ledger = np.zeros(1, LEDGER)
    ledger["patience"], ledger["regroup"] = np.inf, regroup
    chosen_groups = (session_of - groups["first"][session_of])[seats["gene"] >= 0]
    candidate = np.concatenate([slot_of, chosen_groups]) if regroup else all_slots
    journal = np.zeros((8 * int(groups["maximum"].max()) + 8, 2), np.int64)
    occupant = np.argsort(all_slots)
    return Board(*seating, seating.spread.copy(), placed, occupant, seated, members, busy, journal, ledger, candidate)


@inlined
def other_days(board: Board, seat: int) -> int:
    """The bit set of days on which a seat's student has the course's other activities."""
    days = 0
    first = board.seats[seat].first
    for other in range(first, first + board.seats[seat].count):
        days |= board.placed[board.seated[other].session].day_bit * (other != seat)
    return days


@inlined
def spread_change(board: Board, table: Floats, seat: int, old_day: int, new_day: int) -> float:
    days, row = other_days(board, seat), board.seats[seat].count
    return float(board.seats[seat].share * (table[row, days | new_day] - table[row, days | old_day]))


@inlined
def _carry(board: Board, seat: int, source: Record, target: Record) -> None:
    """Take one student from one period and day to another."""
    ledger, student = board.ledger[0], board.seats[seat].student
    board.busy[source.period, student] -= 1
    relief = int(board.busy[source.period, student] > 0) - int(board.busy[target.period, student] > 0)
    board.busy[target.period, student] += 1
    ledger.change += relief
    ledger.guided += relief
    if source.day_bit != target.day_bit:
        ledger.change += spread_change(board, board.spread, seat, source.day_bit, target.day_bit)
        ledger.guided += spread_change(board, board.guide, seat, source.day_bit, target.day_bit)


@inlined
def room_relief(placed: Record, capacity: int) -> int:
    """How many fewer students would be over capacity in a room of this size."""
    return int(max(placed.size - placed.capacity, 0) - max(placed.size - capacity, 0))


@kernel(_nrt=False)
def swap_slots(board: Board, slot_a: int, slot_b: int) -> None:
    """Exchange the contents of two room slots. It is its own inverse."""
    ledger = board.ledger[0]
    a, b = board.occupant[slot_a], board.occupant[slot_b]
    for session, slot in ((a, slot_b), (b, slot_a)):
        placed, target = board.placed[session], board.slots[slot]
        if placed.size and placed.period != target.period:
            start = board.groups[session].start
            for place in range(start, start + placed.size):
                _carry(board, board.members[place], placed, target)
        relief = room_relief(placed, target.capacity)
        ledger.change += relief
        ledger.guided += relief
        placed.slot, placed.period, placed.day_bit = slot, target.period, target.day_bit
        placed.capacity = target.capacity
        board.occupant[slot] = session


@inlined
def _shift(board: Board, seat: int, session: int) -> None:
    ledger, seated = board.ledger[0], board.seated[seat]
    source, target = board.placed[seated.session], board.placed[session]
    _carry(board, seat, source, target)
    relief = int(source.size > source.capacity) - int(target.size >= target.capacity)
    ledger.change += relief
    ledger.guided += relief
    source.size -= 1
    last = board.members[board.groups[seated.session].start + source.size]
    board.members[seated.place] = last
    board.seated[last].place = seated.place
    seated.session, seated.place = session, board.groups[session].start + target.size
    board.members[seated.place] = seat
    target.size += 1


@inlined
def transfer(board: Board, seat: int, session: int) -> None:
    """Move a student to another group of the same activity."""
    ledger = board.ledger[0]
    board.journal[ledger.transfers, 0], board.journal[ledger.transfers, 1] = seat, board.seated[seat].session
    ledger.transfers += 1
    _shift(board, seat, session)


@inlined
def begin(board: Board) -> None:
    ledger = board.ledger[0]
    ledger.change = ledger.guided = 0.0
    ledger.slot_a, ledger.transfers = -1, 0


@inlined
def accept(board: Board) -> None:
    ledger = board.ledger[0]
    if ledger.slot_a >= 0:
        for slot in (ledger.slot_a, ledger.slot_b):
            if board.occupant[slot] < len(board.groups) or not ledger.regroup:
                board.candidate[board.occupant[slot]] = slot
    for entry in range(ledger.transfers):
        seat = board.journal[entry, 0]
        session = board.seated[seat].session
        board.candidate[board.seats[seat].gene] = session - board.groups[session].first


@inlined
def reject(board: Board) -> None:
    ledger = board.ledger[0]
    for entry in range(ledger.transfers - 1, -1, -1):
        _shift(board, board.journal[entry, 0], board.journal[entry, 1])
    if ledger.slot_a >= 0:
        swap_slots(board, ledger.slot_a, ledger.slot_b)


@inlined
def write(board: Board, out: Ints) -> None:
    for at in range(len(out)):
        out[at] = board.candidate[at]
