"""What a run is ranked by. Every test, rank and verdict goes through `merits`."""

import math
from typing import Any

import numpy as np
from scipy import stats

from evobridge.arrays import Floats

_SOLVED, _UNSOLVED, _INFEASIBLE, _FAILED = 0.0, 1.0, 2.0, 3.0


def merits(runs: Any, sign: float, cost: str) -> Floats:
    """A class and an amount for each run. A lower class is better, and within a class a lower amount.

    Runs that reached the optimum come first, by the column `cost`; the others follow, by their loss; then come
    those that found nothing feasible, by their violation; and last those that failed. A front that has no
    hypervolume adds its distance `beyond` the reference point to its loss.
    """
    solved = runs.stop_reason.to_numpy() == "optimum"
    amounts = np.where(
        solved, runs[cost].to_numpy(float), sign * runs.best_value.to_numpy(float) + np.asarray(runs.get("beyond", 0.0))
    )
    found = np.column_stack([np.where(solved, _SOLVED, _UNSOLVED), amounts])
    if "violation" in runs:
        violations = runs.violation.to_numpy(float)
        found[violations > 0] = np.column_stack([np.full(len(runs), _INFEASIBLE), violations])[violations > 0]
    found[runs.stop_reason.to_numpy() == "failed"] = _FAILED, 0.0
    return found


def standings(merits: Floats) -> Floats:
    """The ranks of the runs, from 1 for the best. Equal runs share the mean of theirs."""
    classes, amounts = merits.T
    return np.asarray(stats.rankdata(classes * (len(merits) + 1) + stats.rankdata(amounts)))


def median_merit(merits: Floats) -> tuple[float, float]:
    """That of the median run. Between two runs of different classes, it is half a class better than the worse."""
    ordered = merits[np.lexsort(merits.T[::-1])]
    better, worse = ordered[(len(merits) - 1) // 2], ordered[len(merits) // 2]
    if better[0] != worse[0]:
        return float(worse[0]) - 0.5, float(worse[1])
    amounts = float(better[1]), float(worse[1])
    return float(worse[0]), math.inf if math.inf in amounts else amounts[0] / 2 + amounts[1] / 2
