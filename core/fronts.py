"""Sets of points in several objectives. Everything here takes losses, a row a point: lower is better."""

import itertools
import math
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats, Ints

HUGE = 1e150
"""Stands for infinity where two values may be subtracted, since inf − inf is NaN."""

_EXACT_POINTS = {4: 10_000, 5: 1_500, 6: 200, 7: 70, 8: 20, 9: 20, 10: 20}
_FEW_POINTS = 12  # moocore sums over their subsets, in any number of objectives that it takes
_MOOCORE_OBJECTIVES = 31
_RAY_OBJECTIVES = 8  # in more, a few rays decide the estimate by rays
_SAMPLES = 2**13


def _moocore() -> Any:
    import moocore

    return moocore


def non_dominated(losses: Floats) -> Array:
    """Which points no other dominates. Of equal points, the first."""
    if len(losses) < 2:
        return np.ones(len(losses), bool)
    kept: Array = _moocore().is_nondominated(np.clip(losses, -1e308, 1e308), keep_weakly=True)
    order = np.flatnonzero(kept)
    order = order[losses[order, 0].argsort()]
    tied = np.flatnonzero(np.diff(losses[order, 0].clip(-HUGE, HUGE)) == 0)
    if len(tied):  # only these can be equal, and they are few, so the slow sort is of them alone
        order = np.union1d(order[tied], order[tied + 1])
        order = order[np.lexsort(losses[order].T)]
        kept[order[1:][(losses[order[1:]] == losses[order[:-1]]).all(axis=1)]] = False
    return kept


def thinned(losses: Floats, most: int) -> Ints:
    """The places, in order, of at most `most` points: the best in each objective, and an even spread of the others."""
    if len(losses) <= most:
        return np.arange(len(losses))
    shares, kept = scaled(losses), np.arange(len(losses))
    ends = np.unique(losses.argmin(axis=0))
    while len(kept) > most:  # drop the most crowded, but few at a time, so that no cluster goes whole
        crowding = np.zeros(len(kept))
        for column in shares[kept].T:
            order = np.argsort(column, kind="stable")
            crowding[order] += np.gradient(column[order])
        crowding[np.isin(kept, ends)] = math.inf
        along = np.argsort(shares[kept, 0], kind="stable")[1::2]  # never two neighbours
        dropped = along[np.argsort(crowding[along], kind="stable")[: min(len(kept) - most, 1 + len(kept) // 4)]]
        kept = np.delete(kept, dropped)
    return kept


def scaled(losses: Floats) -> Floats:
    """Each objective scaled from 0 to 1."""
    finite = np.clip(losses, -HUGE, HUGE)
    span = np.ptp(finite, axis=0)
    shares: Floats = (finite - finite.min(axis=0)) / np.where(span, span, 1.0)
    return shares


def compromise(losses: Floats) -> int:
    """The point that is nearest to the best of every objective, once each is scaled by its range."""
    return int(np.argmin((scaled(losses) ** 2).sum(axis=1)))


def hypervolume(losses: Floats, reference: Floats) -> float:
    """The volume between the points and `reference`. In many objectives it is a repeatable estimate."""
    inside = np.clip(losses[(losses < reference).all(axis=1)], -HUGE, None)
    count, objectives = inside.shape
    if not count:
        return 0.0
    if objectives <= 3 or (objectives <= _MOOCORE_OBJECTIVES and count <= _EXACT_POINTS.get(objectives, _FEW_POINTS)):
        return float(_moocore().hypervolume(inside, ref=reference))
    span = reference - inside.min(axis=0)
    shares = (inside - reference) / span
    if objectives > _RAY_OBJECTIVES:
        return _union_of_boxes(-shares) * math.prod(span.tolist())
    estimate = _moocore().hv_approx(shares, ref=np.zeros(objectives), nsamples=_SAMPLES, seed=1, method="DZ2019-MC")
    return float(estimate * span.prod())


def _union_of_boxes(corners: Floats) -> float:
    """Karp and Luby's estimate for boxes from the origin: a sample of one box counts as 1 / the boxes that hold it."""
    volumes, rng = corners.prod(axis=1), np.random.default_rng(1)
    samples = _SAMPLES * min(8, 1 + 500 // len(corners))
    boxes = np.searchsorted(volumes.cumsum(), (np.arange(samples) + 0.5) / samples * volumes.sum())
    sides, total = np.ascontiguousarray(corners.T), 0.0
    for chosen in np.split(boxes, 32):
        held = np.ones((len(chosen), len(corners)), bool)
        for side in sides:
            held &= (side[chosen] * rng.random(len(chosen)))[:, None] <= side
        total += (1 / held.sum(axis=1)).sum()
    return float(volumes.sum() * total / samples)


def beyond_reference(losses: Floats, reference: Floats) -> float:
    """The least distance from a point to the box that `reference` bounds. It tells apart fronts of no hypervolume."""
    excess = (np.clip(losses, -HUGE, HUGE) - reference).clip(0)
    return float(np.linalg.norm(excess, axis=1).min(initial=math.inf))


def igd_plus(losses: Floats, front: Floats) -> float:
    """The mean distance from each point of the true `front` to the region that the points dominate."""
    return float(_moocore().igd_plus(np.clip(losses, -HUGE, HUGE), ref=front)) if len(losses) else math.inf


def reference_directions(objectives: int, most: int) -> Floats:
    """At most `most` even weights that sum to 1, but at least the axes: Das and Dennis's finest grid.

    Where all of that lies on the boundary, a second grid of half the size lies inside it, as in NSGA-III's paper.
    """
    if _finest(objectives, most) >= objectives or most <= objectives:
        return _grid(objectives, _finest(objectives, most))
    outer = _grid(objectives, _finest(objectives, most - objectives))
    if (room := most - len(outer)) < objectives:
        return np.vstack([outer, np.full(objectives, 1 / objectives)])
    inner = _grid(objectives, _finest(objectives, min(room, len(outer))))
    return np.vstack([outer, (inner + 1 / objectives) / 2])


def _finest(objectives: int, most: int) -> int:
    return next(steps for steps in itertools.count(1) if math.comb(steps + objectives, objectives - 1) > most)


def _grid(objectives: int, steps: int) -> Floats:
    bars = np.array(list(itertools.combinations(range(steps + objectives - 1), objectives - 1)))
    weights: Floats = (np.diff(bars, prepend=-1, append=steps + objectives - 1) - 1) / steps
    return weights
