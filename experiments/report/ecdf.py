"""The share of targets that runs have reached, against their evaluations: COCO's empirical distribution function."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.experiments.report.contests import Contender, Contest

TARGETS = 51

_COCO_GAPS = 10.0 ** (np.arange(10, 10 - TARGETS, -1) / 5)


class Curve(NamedTuple):
    """One algorithm's: the share rises to `shares[i]` at `costs[i]` evaluations for each variable."""

    contender: Contender
    costs: Floats
    shares: Floats
    end: float
    """The cost of its longest run."""

    def at(self, costs: Floats) -> Floats:
        return np.asarray(np.append(0.0, self.shares)[np.searchsorted(self.costs, costs, "right")])


def target_gaps(contest: Contest) -> Floats:
    """Distances from the optimum: COCO's 100 to 1e-8 for real variables.

    A discrete problem has no such decades, so its targets are evenly spaced from the median first value.
    """
    if contest.is_continuous:
        return _COCO_GAPS
    firsts = np.array([_gaps(contest, trace[0, 2]) for each in contest.contenders for trace in each.traces])
    firsts = firsts[np.isfinite(firsts)]
    return np.linspace(max(float(np.median(firsts)), 0.0) if len(firsts) else 0.0, 0.0, TARGETS)


def _gaps(contest: Contest, values: Floats) -> Floats:
    return contest.sign * (values - (contest.optimum or 0.0))


def curves(contests: Sequence[Contest], names: Sequence[str]) -> list[Curve]:
    """For problems with known optima, on which all of these algorithms ran. Each problem has the same weight."""
    targets = [target_gaps(contest) for contest in contests]
    found = []
    for name in names:
        costs, weights, end = [], [], 0.0
        for contest, gaps in zip(contests, targets, strict=True):
            contender = next(each for each in contest.contenders if each.name == name)
            for trace, solved in zip(contender.traces, contender.solved, strict=True):
                steps = np.searchsorted(-_gaps(contest, trace[:, 2]), -gaps)
                steps = np.minimum(steps, len(trace) - 1) if solved else steps[steps < len(trace)]
                costs.append(trace[steps, 0] / contest.dimension)
                weights.append(np.full(len(steps), 1 / (TARGETS * len(contender.traces) * len(contests))))
            end = max(end, float(contender.column("evaluations").max()) / contest.dimension)
        distinct, which = np.unique(np.concatenate(costs), return_inverse=True)
        found.append(Curve(contender, distinct, np.cumsum(np.bincount(which, np.concatenate(weights))), end))
    return found
