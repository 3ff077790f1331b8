"""2-opt, or-opt and or-3opt moves, most of which join a place to one of its nearest neighbours."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.moves import Moves
from evobridge.problems.tsp.distances import GEO, GLOBE, MATRIX, Distances, distance, legs, nearest_places
from evobridge.randomness import below

FEWEST_PLACES = 5

_NEIGHBOURS = 10
_ANY_PLACE_ODDS = 32  # now and then any place is a neighbour, so that every tour can be reached
_LONG_LEG_ODDS = 32  # and now and then only long legs are cut, which is what puts clusters in another order
_LONGEST_MOVED = 3
_MOST_TABULATED = 1_000
_REVERSE, _EXCHANGE, _TURN_AND_EXCHANGE = range(3)


class Route(NamedTuple):
    """`tour[position[p]]` is the place p. `move` is the open proposal: its kind, and where it cuts."""

    tour: Ints
    position: Ints
    distances: Distances
    neighbours: Ints
    symmetric: bool
    move: Ints
    far_ends: Ints
    """The places that began the longest legs when those were last looked for."""


def tour_moves(distances: Distances, symmetric: bool) -> Moves:
    n = len(distances.values)
    neighbours = nearest_places(distances, min(_NEIGHBOURS, n - 1))
    if distances.rule in (GEO, GLOBE) and n <= _MOST_TABULATED:  # trigonometry is most of a move's cost
        starts, ends = np.indices((n, n)).reshape(2, -1)
        distances = Distances(MATRIX, legs(starts, ends, distances).reshape(n, n))

    def start(x: Ints) -> Route:
        far_ends = x[: 2 * math.isqrt(n)].copy()
        return Route(x.copy(), np.argsort(x), distances, neighbours, symmetric, np.zeros(4, np.int64), far_ends)

    return Moves(
        start,
        propose_move,
        accept_move,
        reject_move,
        write_tour,
        _temperatures(distances, neighbours),
        adapt=_find_longest_legs,
        longest_cooling=max(100_000, 500 * n * n),
    )


def _find_longest_legs(route: Route, temperature: float) -> None:
    lengths, count = legs(route.tour, np.roll(route.tour, -1), route.distances), len(route.far_ends)
    least = np.partition(lengths, -count)[-count]
    longest = np.flatnonzero(lengths >= least)
    route.far_ends[:] = route.tour[longest[np.argsort(-lengths[longest], kind="stable")[:count]]]


def _temperatures(distances: Distances, neighbours: Ints) -> tuple[float, float] | None:
    """A tour melts where a place does not mind which of its near neighbours comes next."""
    places = np.arange(len(neighbours))
    first, later = (
        legs(places, neighbours[:, rank].copy(), distances) for rank in (0, min(4, neighbours.shape[1] - 1))
    )
    choices = (later - first)[later > first]
    if not len(choices):
        return None
    return 0.6 * float(np.median(choices)), 0.04 * float(np.median(choices))


@inlined
def _wrap(at: int, n: int) -> int:
    """`at % n`, for `at` from −n to 2n − 1, without a division."""
    return at + n * (at < 0) - n * (at >= n)


@inlined
def _near(route: Route, place: int, stream: Array) -> int:
    """The position of a neighbour of `place`. Nearer ones are drawn more often."""
    if not below(stream, _ANY_PLACE_ODDS):
        return below(stream, len(route.tour))
    count = route.neighbours.shape[1]
    return int(route.position[route.neighbours[place, min(below(stream, count), below(stream, count))]])


@inlined
def _long_leg(route: Route, stream: Array) -> int:
    """The position at which one of the longest legs starts. A reversal may have put it on its place's other side."""
    tour, count, n = route.tour, len(route.far_ends), len(route.tour)
    at = route.position[route.far_ends[min(below(stream, count), below(stream, count))]]
    before, after = _wrap(at - 1, n), _wrap(at + 1, n)
    behind = distance(route.distances, tour[before], tour[at]) > distance(route.distances, tour[at], tour[after])
    return int(before if behind else at)


@inlined
def _open(route: Route, kind: int, i: int, j: int, k: int) -> None:
    route.move[0], route.move[1], route.move[2], route.move[3] = kind, i, j, k


@inlined
def _two_opt(route: Route, i: int, j: int) -> float:
    """The change from cutting after positions i and j, and reversing what lies between."""
    tour, far, n = route.tour, route.distances, len(route.tour)
    a, b, c, d = tour[i], tour[_wrap(i + 1, n)], tour[j], tour[_wrap(j + 1, n)]
    if a in (c, d) or b == c:
        return math.nan
    _open(route, _REVERSE, i, j, j)
    return distance(far, a, c) + distance(far, b, d) - distance(far, a, b) - distance(far, c, d)


@inlined
def _three_opt(route: Route, i: int, j: int, k: int, turned: bool) -> float:
    """The change from moving the stretch after position i, up to j, to after k. `turned` reverses it too."""
    tour, far, n = route.tour, route.distances, len(route.tour)
    if not 0 < _wrap(j - i, n) < _wrap(k - i, n):
        return math.nan
    a, b, c, d = tour[i], tour[_wrap(i + 1, n)], tour[j], tour[_wrap(j + 1, n)]
    e, f = tour[k], tour[_wrap(k + 1, n)]
    _open(route, _TURN_AND_EXCHANGE if turned else _EXCHANGE, i, j, k)
    head, tail = (c, b) if turned else (b, c)
    added = distance(far, a, d) + distance(far, e, head) + distance(far, tail, f)
    return added - distance(far, a, b) - distance(far, c, d) - distance(far, e, f)


@kernel(_nrt=False)
def propose_move(route: Route, stream: Array) -> tuple[float, float]:
    """With asymmetric distances nothing is reversed, as every leg of a reversed stretch would change its length."""
    n = len(route.tour)
    if not below(stream, _LONG_LEG_ODDS):
        i, j, k = _long_leg(route, stream), _long_leg(route, stream), _long_leg(route, stream)
        form = below(stream, 3) if route.symmetric else 0
        change = _two_opt(route, i, j) if form == 2 else _three_opt(route, i, j, k, form == 1)
        return change, change
    here = below(stream, n)
    there = _near(route, route.tour[here], stream)
    kind = below(stream, 8) if route.symmetric else 4 + below(stream, 4)
    if kind < 3:
        back = below(stream, 2)
        change = _two_opt(route, _wrap(here - back, n), _wrap(there - back, n))
    else:
        if kind < 6:  # or-opt: a few places that end here go before the neighbour, or in either direction if symmetric
            starts_here, after = (below(stream, 2), below(stream, 2)) if route.symmetric else (0, 0)
            length = 1 + below(stream, _LONGEST_MOVED)
            i = _wrap(here - (1 if starts_here else length), n)
            j, k, turned = _wrap(i + length, n), _wrap(there - 1 + after, n), starts_here != after
        else:  # or-3opt: the place that loses its successor to this one goes on to a neighbour of its own
            i, j = here, _wrap(there - 1, n)
            k, turned = _wrap(_near(route, route.tour[j], stream) - 1, n), False
        change = _three_opt(route, i, j, k, turned)
    return change, change


@kernel(_nrt=False)
def _reverse(tour: Ints, position: Ints, after: int, length: int) -> None:
    n = len(tour)
    left, right = _wrap(after + 1, n), _wrap(after + length, n)
    for _ in range(length // 2):
        a, b = tour[left], tour[right]
        tour[left], tour[right], position[b], position[a] = b, a, left, right
        left, right = _wrap(left + 1, n), _wrap(right - 1, n)


@kernel(_nrt=False)
def accept_move(route: Route) -> None:
    """A tour is a ring, so the longest of the stretches between the cuts can always stay where it is."""
    tour, position, n = route.tour, route.position, len(route.tour)
    kind, i, j, k = route.move[0], route.move[1], route.move[2], route.move[3]
    first, second = _wrap(j - i, n), _wrap(k - j, n)
    if kind == _REVERSE:
        _reverse(tour, position, i if 2 * first <= n else j, min(first, n - first))
        return
    if kind == _TURN_AND_EXCHANGE:
        _reverse(tour, position, i, first)
    third = n - first - second
    if first > max(second, third):
        i, first, second = j, second, third
    elif second > third:
        i, first, second = k, third, first
    _reverse(tour, position, i, first + second)
    _reverse(tour, position, i, second)
    _reverse(tour, position, _wrap(i + second, n), first)


@kernel(_nrt=False)
def reject_move(route: Route) -> None:
    """A proposal changes nothing, so there is nothing to undo."""


@kernel(_nrt=False)
def write_tour(route: Route, out: Array) -> None:
    for at in range(len(out)):
        out[at] = route.tour[at]
