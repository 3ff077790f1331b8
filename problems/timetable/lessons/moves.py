"""Move a lesson in, and place again those that it displaces.

Every lesson always has a place, which the cost counts. Those that are *seated* keep all hard rules among themselves;
the others are *loose*. While some are loose, a move seats one, and loosens what is in its way. After that, a move is a
whole chain of displacements, which ends with all seated again.
"""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array
from evobridge.kernels.compiling import inlined, kernel
from evobridge.moves import Moves
from evobridge.problems.timetable.lessons.costs import COURSE, HARD, Rules, Tally, count, decode, tally_up
from evobridge.randomness import below, unit

_HOT, _COLD = 1.4, 0.12  # times the middle weight, and the least
_LONGEST_CHAIN = 12
_GIVE_UP = 0.6  # the share of the cooling after which lessons that stay loose are left so
_WHIM = 0.005  # the chance that any start will do, which frees lessons that only displace one another
_MEMORY = 1_000  # moves, after which a tenth of the displacements is forgotten; every twentieth time, all are
_NOBODY, _BARRED = -1, 1e18

_SPOT = np.dtype([(name, np.int64) for name in ("start", "room", "loose_at", "moved_in", "shift", "seen_in")])
_UNDO = np.dtype([(name, np.int64) for name in ("lesson", "start", "room", "seated")])
_COUNTERS = "move", "look", "moved", "found", "loose", "least", "stale"
_LEDGER = np.dtype([(name, np.int64) for name in (*_COUNTERS, "counted", "repairs", "resigned")])


class Board(NamedTuple):
    rules: Rules
    tally: Tally
    x: Array
    genes: Array
    """For each lesson and period, its place among the lesson's starts, or -1."""
    spots: Array
    holder: Array
    """The seated lesson of each user and period."""
    load: Array
    loose: Array
    in_the_way: Array
    ousted: Array
    """How often of late each lesson was displaced from each start, and in a last column from any."""
    journal: Array
    ledger: Array


def lesson_moves(rules: Rules) -> Moves:
    soft = [weight for weight in rules.weights[:HARD].tolist() if weight] or [1.0]
    hot, cold = _HOT * float(np.median(soft)), _COLD * min(soft)
    size, periods = len(rules.lessons), rules.days.shape[1] * rules.times

    def start(x: Array) -> Board:
        starts, rooms = decode(x, rules)
        genes, spots, ledger = np.full((size, periods), -1, np.int16), np.zeros(size, _SPOT), np.zeros(1, _LEDGER)
        lesson, gene = np.nonzero(rules.starts >= 0)
        genes[lesson, rules.starts[lesson, gene]] = gene
        spots["start"], spots["room"], spots["loose_at"] = starts, rooms, np.arange(size)
        ledger["loose"] = ledger["least"] = size
        seats = np.full((len(rules.days), periods), _NOBODY, np.int32), np.zeros(rules.days.shape, np.int32)
        lists = np.arange(size), np.zeros(size, np.int64), np.zeros((size, periods + 1)), np.zeros(size, _UNDO)
        board = Board(rules, tally_up(starts, rooms, rules)[0], x.copy(), genes, spots, *seats, *lists, ledger)
        _seat_all_that_fit(board, np.zeros(1, np.uint64))
        return board

    def adapt(board: Board, temperature: float) -> None:
        board.ledger["resigned"] = temperature < hot * (cold / hot) ** _GIVE_UP

    return Moves(start, propose, accept, reject, write, (hot, cold), adapt)


@kernel(_nrt=False)
def _toggle(board: Board, lesson: int) -> None:
    """Seat a loose lesson, or loosen a seated one."""
    rules, spot, ledger = board.rules, board.spots[lesson], board.ledger[0]
    seated = spot.loose_at >= 0
    own, sign = rules.lessons[lesson], 1 if seated else -1
    for at in range(own.users + (own.rooms > 0)):
        user = rules.users[lesson, at] if at < own.users else rules.rooms[lesson, spot.room]
        board.load[user, spot.start // rules.times] += sign * (1 if rules.days[user, 0].kind == COURSE else own.length)
        for period in range(spot.start, spot.start + own.length):
            board.holder[user, period] = lesson if seated else _NOBODY
    ledger.loose -= sign
    if seated:
        last = board.loose[ledger.loose]
        board.loose[spot.loose_at], board.spots[last].loose_at = last, spot.loose_at
        spot.loose_at = -1
    else:
        board.loose[ledger.loose - 1], spot.loose_at = lesson, ledger.loose - 1


@inlined
def _price(board: Board, other: int) -> float:
    """Of displacing a lesson, if this look has not met it yet. One that this move has placed stays."""
    if other == _NOBODY or board.spots[other].seen_in == board.ledger[0].look:
        return 0.0
    spot, own = board.spots[other], board.rules.lessons[other]
    trouble = 1.0 + board.ousted[other, spot.start] + board.ousted[other, -1]  # this ends cycles
    return _BARRED if spot.moved_in == board.ledger[0].move else own.length * trouble


@inlined
def _meet(board: Board, other: int) -> float:
    price, ledger = _price(board, other), board.ledger[0]
    if price:
        board.spots[other].seen_in, board.in_the_way[ledger.found] = ledger.look, other
        ledger.found += 1
    return price


@kernel(_nrt=False)
def _look(board: Board, lesson: int, start: int, stream: Array) -> tuple[float, int]:
    """List the lessons in the way of a start. Returns their price, and for a lifted lesson the cheapest room.

    In a repair, it also lists enough others to keep each user within its most a day.
    """
    rules, ledger, own = board.rules, board.ledger[0], board.rules.lessons[lesson]
    ledger.look, ledger.found, price, day = ledger.look + 1, 0, 0.0, start // rules.times
    for at in range(own.users):
        for period in range(start, start + own.length):
            price += _meet(board, board.holder[rules.users[lesson, at], period])
    room = -1 if board.spots[lesson].moved_in == ledger.move else board.spots[lesson].room
    if own.rooms:
        least, bits = np.inf, ((1 << own.length) - 1) << (start - day * rules.times)
        for at in range(max(room, 0), own.rooms if room < 0 else room + 1):
            cost = _BARRED * (rules.days[rules.rooms[lesson, at], day].away & bits > 0)
            for period in range(start, start + own.length):
                cost += _price(board, board.holder[rules.rooms[lesson, at], period])
            if cost == 0 or (cost := cost + 0.5 * unit(stream)) < least:
                least, room = cost, at
            if cost == 0:
                break
        price += _BARRED * (least >= _BARRED)
        for period in range(start, start + own.length):
            price += _meet(board, board.holder[rules.rooms[lesson, room], period])
    for at in range(own.users if ledger.repairs else 0):
        user = rules.users[lesson, at]
        is_course = rules.days[user, day].kind == COURSE
        over = board.load[user, day] + (1 if is_course else own.length) - rules.days[user, day].most
        first = below(stream, rules.times) if over > 0 else 0
        for step in range(2 * rules.times if over > 0 else 0):  # first those that leave anyway, then any
            period = day * rules.times + (first + step) % rules.times
            other = board.holder[user, period]
            is_there = other != _NOBODY and board.spots[other].start == period
            if over > 0 and is_there and (board.spots[other].seen_in == ledger.look) == (step < rules.times):
                price += _meet(board, other)
                over -= 1 if is_course else rules.lessons[other].length
    return price, max(room, 0)


@kernel(_nrt=False)
def _seat_all_that_fit(board: Board, stream: Array) -> None:
    board.ledger[0].move = board.ledger[0].repairs = 1
    for lesson, spot in enumerate(board.spots):
        if not _look(board, lesson, spot.start, stream)[0]:
            _toggle(board, lesson)


@inlined
def _lift(board: Board, lesson: int) -> None:
    spot, ledger = board.spots[lesson], board.ledger[0]
    undo = board.journal[ledger.moved]
    undo.lesson, undo.start, undo.room, undo.seated = lesson, spot.start, spot.room, spot.loose_at < 0
    spot.moved_in, ledger.moved = ledger.move, ledger.moved + 1
    if undo.seated:
        _toggle(board, lesson)


@kernel(_nrt=False)
def _move_in(board: Board, lesson: int, start: int, stream: Array) -> bool:
    """Seat a lifted lesson, and lift those in its way, unless that cannot be done."""
    if not 0 <= start < board.genes.shape[1] or board.genes[lesson, start] < 0:
        return False
    price, room = _look(board, lesson, start, stream)
    if price >= _BARRED:
        return False
    spot = board.spots[lesson]
    for at in range(board.ledger[0].found):
        _lift(board, board.in_the_way[at])
        board.spots[board.in_the_way[at]].shift = spot.start - start
    spot.start, spot.room = start, room
    _toggle(board, lesson)
    return True


@kernel(_nrt=False)
def _cheapest_start(board: Board, lesson: int, stream: Array) -> int:
    least, best, starts = _BARRED, -1, board.rules.lessons[lesson].starts
    first = below(stream, starts)
    for step in range(1 if unit(stream) < _WHIM else starts):
        start = board.rules.starts[lesson, (first + step) % starts]
        price = _look(board, lesson, start, stream)[0]
        if price == 0:
            return start  # type: ignore[no-any-return]
        if (price := price + unit(stream)) < least:
            least, best = price, start
    return best


@kernel(_nrt=False)
def _recount(board: Board) -> float:
    """Bring the tally up to the move, or if that was done, back."""
    change, sign = 0.0, 1 - 2 * board.ledger[0].counted
    board.ledger[0].counted = sign > 0
    for at in range(board.ledger[0].moved):
        undo = board.journal[at]
        spot = board.spots[undo.lesson]
        if spot.start != undo.start or spot.room != undo.room:
            change += count(board.rules, board.tally, undo.lesson, undo.start, undo.room, -sign)
            change += count(board.rules, board.tally, undo.lesson, spot.start, spot.room, sign)
    return change


@kernel(_nrt=False)
def propose(board: Board, stream: Array) -> tuple[float, float]:
    ledger, size = board.ledger[0], len(board.spots)
    ledger.move, ledger.moved, ledger.counted = ledger.move + 1, 0, False
    if ledger.loose < ledger.least:
        ledger.least, ledger.stale = ledger.loose, 0
    gives_up = ledger.resigned and ledger.stale > 50 * size * (1 + ledger.loose - ledger.least) ** 2
    ledger.repairs = ledger.loose > 0 and not gives_up
    if ledger.repairs:
        lesson, ledger.stale = board.loose[below(stream, ledger.loose)], ledger.stale + 1
        _lift(board, lesson)
        if not _move_in(board, lesson, _cheapest_start(board, lesson, stream), stream):
            return np.nan, np.nan
        for at in range(1, ledger.moved):
            board.ousted[board.journal[at].lesson, board.journal[at].start] += 1
        board.ousted[lesson, -1] += 1
        for other in range(0 if ledger.move % max(size, _MEMORY) else size):
            for at in range(board.ousted.shape[1]):
                board.ousted[other, at] *= 0.9 if ledger.move % (20 * max(size, _MEMORY)) else 0.0
        return _recount(board), -1.0
    lesson, done = below(stream, size), 1
    start = board.rules.starts[lesson, below(stream, board.rules.lessons[lesson].starts)]
    _lift(board, lesson)
    if not _move_in(board, lesson, start, stream):
        return np.nan, np.nan
    while done < ledger.moved:
        # A displaced lesson goes to where the other came from, which makes a Kempe chain; or else where it fits best.
        lesson, done = board.journal[done].lesson, done + 1
        if ledger.moved > _LONGEST_CHAIN or not (
            _move_in(board, lesson, board.spots[lesson].start + board.spots[lesson].shift, stream)
            or _move_in(board, lesson, _cheapest_start(board, lesson, stream), stream)
        ):
            return np.nan, np.nan
    change = _recount(board)
    return change, change


@kernel(_nrt=False)
def accept(board: Board) -> None:
    for at in range(board.ledger[0].moved):
        lesson = board.journal[at].lesson
        board.x[lesson] = board.genes[lesson, board.spots[lesson].start]
        if board.rules.lessons[lesson].room_gene >= 0:
            board.x[board.rules.lessons[lesson].room_gene] = board.spots[lesson].room


@kernel(_nrt=False)
def reject(board: Board) -> None:
    if board.ledger[0].counted:
        _recount(board)
    for at in range(board.ledger[0].moved):
        if board.spots[board.journal[at].lesson].loose_at < 0:
            _toggle(board, board.journal[at].lesson)
    for at in range(board.ledger[0].moved):
        undo = board.journal[at]
        board.spots[undo.lesson].start, board.spots[undo.lesson].room = undo.start, undo.room
        if undo.seated:
            _toggle(board, undo.lesson)


@kernel(_nrt=False)
def write(board: Board, out: Array) -> None:
    for at in range(len(out)):
        out[at] = board.x[at]
