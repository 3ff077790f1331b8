"""The timetable's moves, for a school with hard rules.

Only a session's room slot can break a rule: students change groups only where no rule is about them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.kernels.compiling import inlined
from evobridge.moves import Moves
from evobridge.problems.timetable import board as boards
from evobridge.problems.timetable.board import Board
from evobridge.problems.timetable.moves import propose_student, try_swap
from evobridge.problems.timetable.rules.penalty import HardRules, count_broken, misplacement
from evobridge.problems.timetable.school import NOBODY
from evobridge.randomness import below, unit

TALLY = np.dtype(
    [
        ("broken", "i8"),
        ("more", "i8"),  # how many more the open proposal breaks
        ("price", "f8"),  # what the search takes a broken rule to cost
        ("least_price", "f8"),
        ("dearer", "f8"),  # the factors on the price at each proposal, while a rule is broken and while none is
        ("cheaper", "f8"),
        ("may_repair", "i8"),
    ],
)
_LEAST_PRICE = 3.0  # in temperatures
_PRICE_PACE = 50.0  # the proposals a room slot in which the price changes by a factor e
_REPAIR_UNTIL = 0.6  # of the cooling: the rest is kept for the soft terms, in case the rules cannot be kept
_TRIES_FOR_A_CULPRIT = 16
_NOISE = 0.003  # the chance that a repair takes a step that breaks one more rule


class RuledBoard(NamedTuple):
    board: Board
    rules: HardRules
    teaching: Array
    """By period and teacher: how many sessions."""
    tally: Array


def with_rules(plain: Moves, rules: HardRules) -> Moves:
    """The same moves, with the change in broken rules added."""
    assert plain.temperatures
    hot, cold = plain.temperatures

    def start(x: Array) -> RuledBoard:
        board = plain.start(x)
        placed, taught = board.placed[: len(rules.teacher)], rules.teacher != NOBODY
        teaching = np.zeros((rules.bad_period.shape[1], rules.teachers), np.int64)
        np.add.at(teaching, (placed["period"][taught], rules.teacher[taught]), 1)
        tally = np.zeros(1, TALLY)
        tally["broken"], tally["price"] = count_broken(placed["slot"].copy(), rules), rules.weight
        tally["dearer"] = tally["cheaper"] = 1.0
        return RuledBoard(board, rules, teaching, tally)

    def adapt(state: RuledBoard, temperature: float) -> None:
        """The price floats, so that the search keeps coming back to feasible timetables but can cross between them."""
        assert plain.adapt
        plain.adapt(state.board, temperature)
        tally, pace = state.tally[0], 1 / (_PRICE_PACE * len(rules.slots))
        if temperature:
            tally["dearer"], tally["cheaper"] = math.exp(pace), math.exp(-pace)
            tally["may_repair"] = temperature > hot * (cold / hot) ** _REPAIR_UNTIL or not tally["least_price"]
            tally["least_price"] = min(_LEAST_PRICE * temperature, rules.weight)

    return replace(plain, start=start, propose=propose, accept=accept, reject=reject, write=write, adapt=adapt)


@inlined
def _teacher(state: RuledBoard, session: int) -> int:
    return int(state.rules.teacher[session]) if session < len(state.rules.teacher) else NOBODY


@inlined
def _more_broken(state: RuledBoard, session: int, slot: int, displaced: int) -> int:
    """How many more rules a session breaks in another room slot, when it swaps with `displaced`."""
    rules, placed = state.rules, state.board.placed[session]
    if session >= len(rules.teacher):
        return 0
    more = misplacement(rules, session, slot) - misplacement(rules, session, placed.slot)
    teacher, period = rules.teacher[session], rules.slots[slot].period
    if teacher != NOBODY and period != placed.period and teacher != _teacher(state, displaced):
        more += int(state.teaching[period, teacher] > 0) - int(state.teaching[placed.period, teacher] > 1)
    return more


@inlined
def _breaks_a_rule(state: RuledBoard, session: int) -> bool:
    placed, teacher = state.board.placed[session], state.rules.teacher[session]
    clashes = teacher != NOBODY and state.teaching[placed.period, teacher] > 1
    return bool(clashes or misplacement(state.rules, session, placed.slot) > 0)


@inlined
def propose(state: RuledBoard, stream: Array) -> tuple[float, float]:
    """While even the full price leaves a rule broken, it repairs: soft terms count for nothing, and culprits move."""
    board, tally = state.board, state.tally[0]
    ledger = board.ledger[0]
    boards.begin(board)
    tally.more = 0
    if tally.broken:
        tally.price = min(tally.price * tally.dearer, state.rules.weight)
    else:
        tally.price = max(tally.price * tally.cheaper, tally.least_price)
    repairing = tally.may_repair > 0 and tally.broken > 0 and tally.price == state.rules.weight
    if ledger.regroup and not repairing and below(stream, 2):
        return propose_student(board, stream)
    session, slot = below(stream, len(board.groups)), below(stream, len(board.slots))
    for _ in range(_TRIES_FOR_A_CULPRIT if repairing else 0):
        if not _breaks_a_rule(state, session):
            session = below(stream, len(board.groups))
    other = board.occupant[slot]
    more = _more_broken(state, session, slot, other) + _more_broken(state, other, board.placed[session].slot, session)
    if repairing and more > 0 and not (more == 1 and unit(stream) < _NOISE and _breaks_a_rule(state, session)):
        return np.nan, np.nan
    if not try_swap(board, session, slot, np.inf if repairing else -tally.price * more):
        return np.nan, np.nan
    tally.more = more
    return ledger.change - state.rules.weight * more, 0.0 if repairing else ledger.guided - tally.price * more


@inlined
def accept(state: RuledBoard) -> None:
    board, tally = state.board, state.tally[0]
    ledger = board.ledger[0]
    if ledger.slot_a >= 0:
        for now, before in ((ledger.slot_a, ledger.slot_b), (ledger.slot_b, ledger.slot_a)):
            teacher = _teacher(state, board.occupant[now])
            if teacher != NOBODY:
                state.teaching[board.slots[before].period, teacher] -= 1
                state.teaching[board.slots[now].period, teacher] += 1
        tally.broken += tally.more
    boards.accept(board)


@inlined
def reject(state: RuledBoard) -> None:
    boards.reject(state.board)


@inlined
def write(state: RuledBoard, out: Ints) -> None:
    boards.write(state.board, out)
