"""The distance between two places, by each of TSPLIB's rules, and each place's nearest neighbours."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.kernels.compiling import inlined, kernel

# These are part of a problem's fingerprint, so a new rule takes a new number.
MATRIX, PLANE, EUC, CEIL, ATT, MAN, MAX, XRAY1, XRAY2, GEO, GLOBE = range(11)

EARTH_RADIUS = 6371.0088  # km, the mean
_TSPLIB_RADIUS, _TSPLIB_PI = 6378.388, 3.141592


class Distances(NamedTuple):
    """`values` is the matrix, or has three coordinates a place: for GEO and GLOBE, latitude, longitude and 0."""

    rule: int
    values: Floats


def from_coordinates(rule: int, coordinates: Floats) -> Distances:
    """Angles are given in degrees, or for GEO as degrees.minutes, and are kept in radians."""
    values = np.pad(np.asarray(coordinates, float), ((0, 0), (0, 3 - coordinates.shape[1])))
    if rule == GEO:
        degrees = np.trunc(values)
        values = _TSPLIB_PI * (degrees + 5.0 * (values - degrees) / 3.0) / 180.0
    return Distances(rule, np.ascontiguousarray(np.radians(values) if rule == GLOBE else values))


@inlined
def distance(distances: Distances, a: int, b: int) -> float:
    rule, values = distances
    if rule == MATRIX:
        return float(values[a, b])
    dx, dy, dz = values[a, 0] - values[b, 0], values[a, 1] - values[b, 1], values[a, 2] - values[b, 2]
    if rule == EUC:
        return float(np.floor(math.sqrt(dx * dx + dy * dy + dz * dz) + 0.5))
    if rule == PLANE:
        return math.sqrt(dx * dx + dy * dy + dz * dz)
    return _rarer_distance(rule, abs(dx), abs(dy), abs(dz), values[a, 0], values[b, 0])


@kernel(_nrt=False)
def _rarer_distance(rule: int, dx: float, dy: float, dz: float, xa: float, xb: float) -> float:
    if rule == CEIL:
        return float(np.ceil(math.sqrt(dx * dx + dy * dy + dz * dz)))
    if rule == ATT:
        return float(np.ceil(math.sqrt((dx * dx + dy * dy) / 10.0)))
    if rule == GEO:
        across = math.cos(dy)
        cosine = 0.5 * ((1.0 + across) * math.cos(dx) - (1.0 - across) * math.cos(xa + xb))
        return float(np.floor(_TSPLIB_RADIUS * math.acos(min(1.0, max(-1.0, cosine))) + 1.0))
    if rule == GLOBE:
        haversine = math.sin(dx / 2) ** 2 + math.cos(xa) * math.cos(xb) * math.sin(dy / 2) ** 2
        return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(1.0, haversine)))
    if rule == MAN:
        exact = dx + dy + dz
    elif rule == MAX:
        exact = max(dx, dy, dz)
    else:  # the slowest of a diffractometer's three motors, of which the first turns full circle
        turn = min(dx, abs(dx - 360.0))
        exact = 100.0 * (max(turn, dy, dz) if rule == XRAY1 else max(turn / 1.25, dy / 1.5, dz / 1.15))
    return float(np.floor(exact + 0.5))


@kernel
def tour_length(x: Ints, distances: Distances) -> float:
    length = distance(distances, x[-1], x[0])
    for at in range(1, len(x)):
        length += distance(distances, x[at - 1], x[at])
    return length


@kernel
def legs(starts: Ints, ends: Ints, distances: Distances) -> Floats:
    lengths = np.empty(len(starts))
    for at in range(len(starts)):
        lengths[at] = distance(distances, starts[at], ends[at])
    return lengths


def nearest_places(distances: Distances, count: int) -> Ints:
    """For each place, the `count` others that are quickest to reach from it, nearest first."""
    rule, values = distances
    if rule == MATRIX:
        rows = (np.argsort(row, kind="stable")[: count + 1].copy() for row in values)
        found = np.array(list(rows))
    else:
        from scipy.spatial import KDTree

        if rule in (GEO, GLOBE):
            north, east = values[:, 0], values[:, 1]
            values = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        norm = {MAN: 1, MAX: np.inf, XRAY1: np.inf, XRAY2: np.inf}.get(rule, 2)
        found = KDTree(values).query(values, count + 1, p=norm)[1]
    # A place need not come first in its own list: others may lie on the same spot, and a diagonal may hold anything.
    others_first = np.argsort(found == np.arange(len(found))[:, None], axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(found, others_first, axis=1)[:, :count], np.int64)
