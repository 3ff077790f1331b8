"""The optima and fronts of pymoo's problems: pymoo's own where they are right, repeatable and need no download."""

import contextlib
import math
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from pymoo.util.remote import Remote

from evobridge.arrays import Floats
from evobridge.errors import InputError
from evobridge.fronts import non_dominated, reference_directions, thinned
from evobridge.randomness import seeded_globals

_FRONT_POINTS, _SAMPLES = 1_000, 4_000
_DTLZ7_GAP = 0.2514118360, 0.6316265307  # no optimal position lies between these,
_DTLZ7_END = 0.8594008566  # or above this

# pymoo's figure is rounded, or can be beaten within the tolerance of 1e-4 on equalities. NaN: none is proven.
_OPTIMA: dict[str, Callable[[int], float]] = {
    "CantileveredBeam": lambda n: 92.769308317,
    "PressureVessel": lambda n: 5885.332773617,
    "Schwefel": lambda n: 1.27275662e-5 * n,
    "G3": lambda n: -(1.0001 ** (n / 2)),
    "G5": lambda n: 5126.496714007,
    "G10": lambda n: 7049.248020529,
    "G13": lambda n: 0.053941514042,
    "G17": lambda n: math.nan,
    "G18": lambda n: -math.sqrt(3) / 2,
    "G20": lambda n: math.nan,
    "G22": lambda n: math.nan,
    "G23": lambda n: -400.0551,
}


def offline() -> Any:
    return mock.patch.object(Remote, "load", side_effect=InputError("pymoo would download a file for it"))


def known_front(original: Any) -> Floats | None:
    """A row for each point; with one objective, the optimum. None where there is none to be had."""
    try:
        with offline(), seeded_globals(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            front = np.array(_front(original), float).reshape(-1, original.n_obj)
    except Exception:
        return None
    front = front[np.isfinite(front).all(axis=1)]
    return front if len(front) else None


def _front(original: Any) -> Any:
    name = type(original).__name__ if type(original).__module__.startswith("pymoo.") else ""
    if name in _OPTIMA:
        return _OPTIMA[name](original.n_var)
    if name in ("WFG1", "WFG2", "WFG3", "DTLZ5", "DTLZ6", "DTLZ7"):
        values = original.evaluate(_optimal_sample(original, name), return_values_of=["F"])
        values = values[non_dominated(values)] - values.min()  # in WFG1, rounding leaves a distance
        return values[thinned(values, _FRONT_POINTS)]
    if name.startswith("WFG"):  # the others' is an ellipsoid
        weights = reference_directions(original.n_obj, _FRONT_POINTS)
        return original.S * weights / np.linalg.norm(weights, axis=1, keepdims=True)
    with contextlib.suppress(Exception):
        return original.pareto_front()
    # From four objectives on, pymoo asks for directions.
    return original.pareto_front(ref_dirs=reference_directions(original.n_obj, _FRONT_POINTS), use_cache=False)


def _optimal_sample(original: Any, name: str) -> Any:
    """Candidates whose distance variables are optimal, at seeded positions of which some are on the edges."""
    rng, is_wfg = np.random.default_rng(1), name.startswith("WFG")
    places = rng.random((_SAMPLES, original.k if is_wfg else original.n_obj - 1))
    edges = _SAMPLES // 10
    places[:edges] = np.where(rng.random(places[:edges].shape) < 0.8, places[:edges].round(), places[:edges])
    if is_wfg:  # WFG1 takes the 50th root
        return original._positional_to_optimal(places ** (50 if name == "WFG1" else 1))
    if name == "DTLZ7":
        low, high = _DTLZ7_GAP
        places *= _DTLZ7_END - (high - low)
        places += (high - low) * (places > low)
    return np.hstack([places, np.full((_SAMPLES, original.n_var - places.shape[1]), 0.5 * (name == "DTLZ5"))])
