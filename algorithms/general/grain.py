"""How fine a step a fitness can tell. Values in single precision, printed to six digits, or from a solver with a
tolerance have no slope on a short step. The test is that of Moré and Wild (2011): differences of a higher order."""

import math
from collections.abc import Callable

import numpy as np

from evobridge.arrays import Floats

_SPACINGS = (1e-6, 1e-4, 1e-2)  # in the unit box
_PLACES = np.array([0, 1, 2.13, 2.91, 4.07])  # uneven, so that a grid of values cannot pass for a line
_EXACT = 1e-12
_CLEAR = 30.0  # times the noise, for a slope that can be believed


def grain(score: Callable[[Floats], Floats], point: Floats, here: Floats, direction: Floats) -> float:
    """The step from `point` that changes the values by no more than their noise; 0 if they have none to speak of.

    `score` gives a row of values for each point, and `here` those of this one. It takes four calls, or up to twelve.
    """
    found, is_open = 0.0, np.ones(len(here), bool)
    for spacing in _SPACINGS:
        changes = np.vstack([here, score(point + spacing * np.outer(_PLACES[1:], direction))]) - here
        changes[:, np.isnan(changes).any(axis=0)] = 0
        curve = np.polynomial.polynomial.polyfit(_PLACES, changes, 2)
        noise = np.linalg.norm(changes - np.polynomial.polynomial.polyval(_PLACES, curve).T, axis=0) / math.sqrt(2)
        rise = np.ptp(changes, axis=0)
        is_clear = is_open & (rise > _CLEAR * noise * (spacing < _SPACINGS[-1]))
        found = max([found, *(noise[is_clear] * spacing * _PLACES[-1] / rise[is_clear])])
        is_open &= ~is_clear & ((rise > 0) | (not is_clear.any()))  # a constraint may well be flat here
        if not is_open.any():
            break
    return float(found) * (found > _EXACT)
