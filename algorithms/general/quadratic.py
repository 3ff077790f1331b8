"""A quadratic model of each of a problem's values, by weighted least squares."""

import warnings
from functools import partial

import numpy as np

from evobridge.arrays import Floats
from evobridge.criteria import Criteria

MOST_TERMS = 250
VAST = 1e100  # a value from here on is a penalty, which no model should follow
MOST_CONSTRAINED = 40  # variables, beyond which `lowest_feasible` takes too long
_SPARE = 1.2  # points for each term
_INSIDE = 1e-6  # of a constraint's change over a unit step, so that an exact model's point is feasible after rounding


def fewest_points(size: int) -> float:
    return _SPARE * (size + 1) + 2


class Quadratic:
    """It has all products, or the squares, or only slopes, as the points allow. The first points count for most."""

    def __init__(self, points: Floats, values: Floats) -> None:
        count, size = points.shape
        products, squares = np.triu_indices(size), np.diag_indices(size)
        room = min(count / _SPARE, MOST_TERMS) - 1 - size
        self._pairs = products if room >= len(products[0]) else squares if room >= size else np.diag_indices(0)
        weights, self._offset = np.linspace(20, 1, count)[:, None], values[0]
        terms = weights * self._terms(points)
        scales = np.abs(terms).max(axis=0) + 1e-100
        self._coefficients = np.linalg.lstsq(terms / scales, weights * (values - self._offset))[0] / scales[:, None]
        self._size, self._errors = size, np.median(np.abs(self(points) - values), axis=0)

    def _terms(self, points: Floats) -> Floats:
        return np.column_stack([np.ones(len(points)), points, points[:, self._pairs[0]] * points[:, self._pairs[1]]])

    def __call__(self, points: Floats) -> Floats:
        values: Floats = self._offset + self._terms(points) @ self._coefficients
        return values

    def _derivatives(self) -> tuple[Floats, Floats]:
        """For each value, its gradient at the origin and its Hessian."""
        size, own = self._size, self._coefficients[1:].T
        halves = np.zeros((len(own), size, size))
        halves[:, self._pairs[0], self._pairs[1]] = own[:, size:]
        return own[:, :size], halves + halves.transpose(0, 2, 1)

    def lowest(self, sign: float) -> Floats | None:
        """Where the first value times `sign` is least, if it has a least."""
        slopes, curvatures = self._derivatives()
        bends, axes = np.linalg.eigh(sign * curvatures[0])
        return -axes @ (sign * slopes[0] @ axes / bends) if bends[0] > 1e-14 * bends[-1] > 0 else None

    def lowest_feasible(
        self, criteria: Criteria, reach: float, matrix: Floats, low: Floats, high: Floats, margin: float = 1.0
    ) -> Floats | None:
        """The best place that meets each constraint by `margin` times the model's error, or else where SLSQP ends.

        It is within `reach` of the origin along each axis, and has `matrix @ place` from `low` to `high`.
        """
        from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

        judged, stop = criteria.judged, 1 + len(criteria.constraints)
        slopes, bends = (each[:judged] for each in self._derivatives())
        scales = 1 / (np.linalg.norm(slopes, axis=1) + np.linalg.norm(bends, axis=(1, 2)) + 1e-100)
        scales[0] *= criteria.signs[0]
        heights = (self._offset + self._coefficients[0])[:judged] * scales
        heights[0], slopes, bends = 0, slopes * scales[:, None], bends * scales[:, None, None]
        heights[1:stop] += margin * self._errors[1:stop] * scales[1:stop] + _INSIDE

        def value(z: Floats, which: int | slice = 0) -> Floats:
            return np.asarray(heights[which] + (slopes[which] + bends[which] @ z / 2) @ z)

        def slope(z: Floats, which: int | slice = 0) -> Floats:
            return np.asarray(slopes[which] + bends[which] @ z)

        def held(which: slice, least: float) -> NonlinearConstraint:
            return NonlinearConstraint(partial(value, which=which), least, 0, partial(slope, which=which))

        lengths = np.linalg.norm(matrix, axis=1)
        conditions = [LinearConstraint(matrix / lengths[:, None], low / lengths, high / lengths)]
        conditions += [held(slice(1, stop), -np.inf)] * bool(criteria.constraints)
        conditions += [held(slice(stop, None), 0)] * bool(criteria.equalities)
        with warnings.catch_warnings(action="ignore"):
            given = {"bounds": [(-reach, reach)] * self._size, "options": {"maxiter": 25, "ftol": 1e-9}}
            found: Floats = minimize(value, np.zeros(self._size), (), "SLSQP", slope, constraints=conditions, **given).x
        return found if np.isfinite(found).all() else None
