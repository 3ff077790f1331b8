"""Look for a point within the inputs' ranges at which a formula is infinite or undefined."""

import numpy as np

from evobridge.arrays import Floats
from evobridge.spaces.expressions import Formula
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.calling import nodes_of
from evobridge.spaces.expressions.formula import vocabulary_of

_POINTS, _ROUNDS = 2_000, 60


def find_pole(formula: Formula, x: Floats) -> Floats | None:
    """Such a point, if a search of the box round the rows `x` finds one. An input of two values keeps to those."""
    rng, (low, high) = np.random.default_rng(0), (x.min(axis=0), x.max(axis=0))
    is_switch = ((x == low) | (x == high)).all(axis=0)
    shares = np.clip(rng.uniform(-0.1, 1.1, (_POINTS, len(low))), 0, 1)
    points = np.vstack([x[:: len(x) // _POINTS + 1], low + (high - low) * np.where(is_switch, shares.round(), shares)])
    if not (finite := np.isfinite(formula(*points.T))).all():
        return np.array(points[np.argmin(finite)])
    nodes = nodes_of(formula)
    for at, code in enumerate(nodes[:, 0]):
        second = n.end_of(nodes, at + 1) if nodes[at, 1] == 2 else at + 1
        if code in (n.DIVIDE, n.LOG) or (code == n.POWER and nodes[second, 2] < 0):
            start = second if code == n.DIVIDE else at + 1
            divisor = Formula(nodes[start : n.end_of(nodes, start)], vocabulary_of(formula))
            point = _zero_of(divisor, points, (high - low) * ~is_switch, low, high, rng)
            # Where the dividend vanishes too, as in sin(x)/x, or a function tames it, there is no pole.
            if point is not None and (code == n.LOG or not abs(formula(*point)) <= 10 * np.abs(formula(*x.T)).max()):
                return point
    return None


def _zero_of(
    f: Formula, points: Floats, reach: Floats, low: Floats, high: Floats, rng: np.random.Generator
) -> Floats | None:
    """Close in on the least size of f, and say where that is if it is next to nothing."""
    sizes = np.nan_to_num(np.abs(f(*points.T)), nan=np.inf)
    best, least = points[np.argmin(sizes)], sizes.min()
    for turn in range(_ROUNDS):
        near = np.clip(best + reach * 0.7 ** (turn + 3) * rng.normal(size=(100, len(best))), low, high)
        found = np.nan_to_num(np.abs(f(*near.T)), nan=np.inf)
        if found.min() < least:
            best, least = near[np.argmin(found)], found.min()
    return np.array(best) if least <= 1e-4 * sizes.min() else None
