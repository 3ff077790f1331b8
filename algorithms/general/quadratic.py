"""A quadratic model of each of a problem's values, by weighted least squares."""

import numpy as np

from evobridge.arrays import Floats

MOST_TERMS = 250
_SPARE = 1.2  # points for each term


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
        self._size = size

    def _terms(self, points: Floats) -> Floats:
        return np.column_stack([np.ones(len(points)), points, points[:, self._pairs[0]] * points[:, self._pairs[1]]])

    def __call__(self, points: Floats) -> Floats:
        values: Floats = self._offset + self._terms(points) @ self._coefficients
        return values

    def lowest(self, sign: float) -> Floats | None:
        """Where the first value times `sign` is least, if it has a least."""
        own, curvature = sign * self._coefficients[1:, 0], np.zeros((self._size, self._size))
        curvature[self._pairs] = own[self._size :]
        bends, axes = np.linalg.eigh(curvature + curvature.T)
        return -axes @ (own[: self._size] @ axes / bends) if bends[0] > 1e-14 * bends[-1] > 0 else None
