"""Make a chosen formula ready to show: fitted on all training rows, with no idle constant or digit."""

import math

import numpy as np

from evobridge.algorithms.formula_search.fitting import bench_for, fit_constants
from evobridge.arrays import Floats
from evobridge.problems.regression import Regression
from evobridge.problems.regression.scoring import EXACT, charged_errors, sample_of
from evobridge.problems.regression.simplifying import simplified
from evobridge.spaces.expressions.nodes import CONSTANT

_ROWS = 10_000
_STEPS = 40
_ROUNDING = 1.0005  # how much fewer digits may add to the error


class Finisher:
    def __init__(self, problem: Regression) -> None:
        rows = problem.training[:_ROWS]
        self.sample = sample_of(problem.table.x[rows], problem.table.y[rows], problem.variance)
        self.bench = bench_for(problem.space.max_nodes, len(rows))
        self.charge, self.operators = problem.charge, problem.space.operators

    def finished(self, nodes: Floats) -> Floats:
        plain = self.refitted(simplified(nodes, self.operators))
        nodes = plain if self.cost(plain) <= _ROUNDING * self.cost(nodes) + EXACT else self.refitted(nodes)
        while (shorter := self.with_a_constant_less(nodes)) is not None:
            nodes = shorter
        return self.rounded(nodes)

    def cost(self, nodes: Floats) -> float:
        return float(charged_errors(nodes.reshape(1, -1), *self.sample, self.charge)[0])

    def refitted(self, nodes: Floats) -> Floats:
        nodes = nodes.copy()
        fit_constants(nodes, self.sample, self.bench, _STEPS, math.inf, False)
        return nodes

    def with_a_constant_less(self, nodes: Floats) -> Floats | None:
        """A better formula in which one has become 0, 1 or a whole exponent, if there is any."""
        cost = self.cost(nodes)
        for at in np.flatnonzero(nodes[:, 0] == CONSTANT):
            for whole in {0.0, float(np.rint(nodes[at, 2]))}:
                trial = nodes.copy()
                trial[at, 2] = whole
                if abs(whole) <= 2 and self.cost(trial) < 3 * cost + 1e-9:
                    trial = simplified(trial, self.operators)
                    if len(trial) < len(nodes) and self.cost(trial := self.refitted(trial)) < cost:
                        return trial
        return None

    def rounded(self, nodes: Floats) -> Floats:
        """All constants together to as few digits as will do, and then each alone."""
        most, places = _ROUNDING * self.cost(nodes) + EXACT, np.flatnonzero(nodes[:, 0] == CONSTANT)
        for chosen in (places, *places[:, None]):
            for digits in range(16):
                trial = nodes.copy()
                trial[chosen, 2] = [float(f"{each:.{digits}e}") for each in nodes[chosen, 2]]
                if self.cost(trial) <= most:
                    nodes = trial
                    break
        return nodes
