"""What scipy's optimisers share: their view of a run, and starting afresh when they end early."""

import math
from abc import abstractmethod
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np

from evobridge.adapters.patching import Patches
from evobridge.algorithm import Algorithm, needs_numbers, needs_objectives, restarting
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import penalised
from evobridge.names import load

_REMEMBERED_KEYS = 1_000_000
_DIFFERENCE = 1e-8  # the step of a gradient
_BROKEN = 1e15  # each constraint of a candidate that has no values

patches = Patches[bool](quiet=r"scipy|numpy|evobridge\.adapters")


class Leave(BaseException):
    """Ends an attempt, and carries any error past scipy, which would turn it into one of its own."""


class Box:
    """One attempt's view of a run: the unit box of the keys that are free.

    scipy asks for the objective and the constraints apart, so recent points are remembered, and cost one evaluation.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.space, self.criteria = evaluator, evaluator.problem.space, evaluator.problem.criteria
        self.free = np.flatnonzero(self.space.levels != 1)
        self.size, self.bounds = len(self.free), [(0.0, 1.0)] * len(self.free)
        self._known: OrderedDict[bytes, Floats] = OrderedDict()

    def begin(self, points: Floats) -> Floats:
        """These points, with any known candidates in the place of the first."""
        if (
            self.evaluator.starts.unused
            and self.space.to_keys(np.empty((0, self.space.size), self.space.dtype)) is not None
        ):
            known = np.asarray(self.space.to_keys(self.evaluator.starts.take(len(points))))
            points[: len(known)] = known[:, self.free]
        return points

    def start(self, rng: np.random.Generator) -> Floats:
        return np.asarray(self.begin(rng.random((1, self.size)))[0])

    def values(self, points: Floats) -> Floats:
        """A row for each point: its penalised loss, its loss, and then its constraints and equalities."""
        if not np.isfinite(points).all():
            raise Leave
        points = np.atleast_2d(points).clip(0, 1)
        names = [point.tobytes() for point in points.round(14)]  # scipy's own scaling moves the last digit
        if new := {name: at for at, name in enumerate(names) if name not in self._known}:
            self._known.update(zip(new, self._score(points[list(new.values())]), strict=True))
        found = np.array([self._known[name] for name in names])
        while len(self._known) > max(4 * len(points), _REMEMBERED_KEYS // (self.size + found.shape[1] + 20)):
            self._known.popitem(last=False)
        return found

    def _score(self, points: Floats) -> Floats:
        keys = np.full((len(points), self.space.key_count), 0.5)
        keys[:, self.free] = points
        try:
            scores = self.evaluator.score(self.space.check_many(self.space.rows_from_keys(keys)))
        except Exception as error:
            raise Leave(error) from None
        losses = [penalised(scores.losses, each) for each in (scores.violations, np.zeros(len(points)))]
        excess = np.where(scores.violations[:, None] == math.inf, _BROKEN, scores.values[:, 1 : self.criteria.judged])
        return np.hstack([*losses, excess.clip(-_BROKEN, _BROKEN)])

    def penalised(self, x: Floats) -> float:
        return float(self.values(x)[0, 0])

    def slopes(self, x: Floats) -> Floats:
        """Of each of `values`, by forward differences in one batch. A whole number steps to the next one."""
        levels = self.space.levels[self.free]
        x, steps = x.clip(0, 1), np.maximum(1 / np.where(levels, levels, math.inf), _DIFFERENCE)
        steps = np.where(x + steps <= 1, steps, -steps)
        found = self.values(np.vstack([x, x + np.diag(steps)]))
        return np.asarray((found[1:] - found[0]).T / steps)

    def limits(self, margin: float, tolerance: float) -> dict[str, Floats]:
        """The bounds of the constraints and equalities."""
        counts = len(self.criteria.constraints), len(self.criteria.equalities)
        return {"lb": np.repeat([-math.inf, -tolerance], counts), "ub": np.repeat([-margin, tolerance], counts)}


@dataclass(frozen=True)
class ScipyAlgorithm(Algorithm):
    runs_on = "numbers"
    revision = 1
    most_variables = 5_000  # most of them keep a square matrix

    def unfit(self, problem: Problem) -> str | None:
        if reason := needs_objectives(problem, several=False) or needs_numbers(problem):
            return reason
        return (
            f"it takes at most {self.most_variables:,} variables"
            if problem.space.key_count > self.most_variables
            else None
        )

    def is_sequential(self, problem: Problem) -> bool:
        return True

    def prepare(self, problem: Problem) -> None:
        load("scipy.optimize:minimize")
        penalised(np.empty((0, 1)), np.empty(0))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        from scipy import optimize

        begun = evaluator.evaluations

        def attempt() -> None:
            box = Box(evaluator)
            try:
                self.search(optimize, box, rng, evaluator.evaluations > begun) if box.size else box.values(np.empty(0))
                return
            except Leave as leaving:
                errors = leaving.args
            if errors:
                raise errors[0]

        with patches.during(True):
            return restarting(evaluator, attempt)

    @abstractmethod
    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        """One attempt. `again` is whether there has been another."""
