import math

import moocore
import numpy as np
import pytest

from evobridge import fronts


@pytest.mark.parametrize("objectives", [11, 15, 32, 50])
def test_the_hypervolume_in_many_objectives(objectives, rng):
    """Objectives in which all points are alike only scale the volume, so the exact one is known."""
    points = rng.random((18, 6))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    padded = np.hstack([points, np.full((18, objectives - 6), 0.2)])
    exact = moocore.hypervolume(points, ref=np.full(6, 1.1)) * 0.9 ** (objectives - 6)
    assert fronts.hypervolume(padded, np.full(objectives, 1.1)) == pytest.approx(exact, rel=0.02)
    assert fronts.hypervolume(padded[:1], np.full(objectives, 1.1)) == pytest.approx((1.1 - padded[0]).prod())


def test_the_distance_beyond_the_reference_point():
    points, reference = np.array([[4.0, 5], [0, 9], [0.5, 0.5]]), np.ones(2)
    assert [fronts.beyond_reference(points[:n], reference) for n in (0, 2, 3)] == [math.inf, 5, 0]


@pytest.mark.parametrize(
    ("objectives", "most", "count"), [(5, 100, 85), (8, 156, 156), (10, 275, 275), (15, 135, 135), (50, 60, 51)]
)
def test_reference_directions_reach_the_interior(objectives, most, count):
    """156, 275 and 135 are the counts of NSGA-III's paper."""
    weights = fronts.reference_directions(objectives, most)
    assert len(np.unique(weights, axis=0)) == len(weights) == count
    assert weights.sum(axis=1) == pytest.approx(1)
    assert (weights > 0).all(axis=1).any()
