"""Models of a problem's values within one region, and how promising a candidate looks under them."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from evobridge.algorithms.general.bayes.process import (
    Inputs,
    Process,
    Settings,
    Warp,
    unwarped,
    warps_of_constraints,
    warps_of_losses,
)
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Criteria, Scores
from evobridge.fronts import non_dominated
from evobridge.kernels.standings import EQUALITY_TOLERANCE

_MOST_KERNELS = 3  # for the objectives, and as many for the constraints; more values share one
_VAST = 1e100
_DIRECTIONS = 64
_SAFE = 0.98  # the chance of being feasible


def log_improvement(z: Floats) -> Floats:
    """The logarithm of the expected improvement of a standard normal, z below the best, far into its tail."""
    near, far = np.maximum(z, -5.0), np.clip(z, -1e5, -5.0)
    direct = np.log(np.exp(-near * near / 2) / math.sqrt(2 * math.pi) + near * ndtr(near))
    mills = np.maximum(1 + far * math.sqrt(math.pi / 2) * erfcx(-far / math.sqrt(2)), 0.5 / far**2)
    tail: Floats = np.log(mills) - far * far / 2 - math.log(2 * math.pi) / 2
    return np.where(z > -5, direct, tail)


class Acquisition:
    """`settings` holds each model's kernel, by name, from one fit to the next."""

    def __init__(
        self,
        criteria: Criteria,
        points: Floats,
        ordered: Array,
        scores: Scores,
        settings: dict[str, Settings],
        noisy: bool,
        refit: bool,
        rng: np.random.Generator,
    ) -> None:
        self._criteria, inputs = criteria, dict[bytes, Inputs]()

        def models(name: str, values: Floats, warps: Callable[[Floats], list[Warp]], noisy: bool) -> list[Process]:
            """Of the points that have these values."""
            sound, made = (np.abs(values) < _VAST).all(axis=1), []
            if sound.sum() < 2 or not values.shape[1]:
                return []
            if sound.tobytes() not in inputs:
                inputs[sound.tobytes()] = Inputs(points[sound], ordered)
            for at, some in enumerate(np.array_split(values[sound], min(values.shape[1], _MOST_KERNELS), axis=1)):
                is_new = (key := f"{name}{at}") not in settings
                kernel = settings.setdefault(key, Settings(len(ordered), noisy))
                made.append(Process(inputs[sound.tobytes()], some, warps(some), kernel, refit or is_new))
            return made

        self._losses = models(
            "loss", scores.losses, (lambda _: [unwarped]) if criteria.several else warps_of_losses, noisy
        )
        self._limits = models("limit", scores.values[:, len(criteria) : criteria.judged], warps_of_constraints, noisy)
        scored = (np.abs(scores.losses) < _VAST).all(axis=1)
        failed = ~scored & np.isin(scores.violations, (0, math.inf))
        self._failures = (
            models("failure", failed[:, None].astype(float), lambda _: [unwarped], True) if failed.any() else []
        )
        self._best = np.empty((0, len(criteria)))
        if self._losses:
            feasible = scores.violations[scored] == 0
            seen = (
                _predicted(self._losses, points[scored])[0] if noisy else np.hstack([m.observed for m in self._losses])
            )
            self._best = seen[feasible]
        if criteria.several and len(self._best):
            self._aim_at_the_front(rng)
        for point in points[~scored]:
            for model in self._losses:
                model.believe(point)

    def _aim_at_the_front(self, rng: np.random.Generator) -> None:
        """The hypervolume is a mean, over random directions, of how far the front reaches from a reference point."""
        front = self._best[non_dominated(self._best)]
        span = np.maximum(np.ptp(front, axis=0), 0.3 * np.ptp(self._best, axis=0)) + 1e-100
        # Now and then it looks far past the ends, or it would only fill the piece of the front that it found first.
        margin = 1.5 if rng.random() < 1 / (3 * (len(span) - 1)) else 0.25
        self._reference = front.max(axis=0) + margin * span
        self._optimism = rng.choice([0.3, 1.0, 2.5])
        directions = np.abs(rng.normal(size=(_DIRECTIONS, len(span))))
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True) * (1 + margin) * span
        self._reached = self._reach(front).max(axis=0)

    def _reach(self, losses: Floats) -> Floats:
        reach: Floats = ((self._reference - losses)[:, None, :] / self._directions).min(axis=2)
        return reach

    def believe(self, point: Floats) -> None:
        """Count on a pending candidate to be what it is predicted to be."""
        if len(self._best) and self._log_chance(point[None])[0] > math.log(0.3):
            self._best = np.vstack([self._best, expected := _predicted(self._losses, point[None])[0]])
            if self._criteria.several:
                self._reached = np.maximum(self._reached, self._reach(expected)[0])
        for model in (*self._losses, *self._limits, *self._failures):
            model.believe(point)

    def _log_chance(self, points: Floats) -> Floats:
        """That a candidate is feasible, and that its call succeeds."""
        chance, count = np.zeros(len(points)), len(self._criteria.constraints)
        if self._limits:
            means, deviations = _predicted(self._limits, points)
            chance += log_ndtr(-means[:, :count] / deviations[:, :count]).sum(axis=1)
            if self._criteria.equalities:
                slack = np.hstack([m.warp(np.full(m.observed[:1].shape, EQUALITY_TOLERANCE))[0] for m in self._limits])
                chance += log_ndtr((slack + deviations - np.abs(means))[:, count:] / deviations[:, count:]).sum(axis=1)
        if self._failures:
            means, deviations = _predicted(self._failures, points)
            chance += 2 * log_ndtr((0.4 - means[:, 0]) / (0.1 + deviations[:, 0] / 2))
        return chance

    def by_expectation(self, points: Floats) -> Ints:
        """Their places, by the expected loss. Those that may well be infeasible or fail come last."""
        doubts = np.maximum(math.log(_SAFE) - self._log_chance(points), 0)
        losses = _predicted(self._losses, points)[0][:, 0] if self._losses else doubts
        return np.lexsort((losses, doubts))

    def __call__(self, points: Floats) -> Floats:
        """Higher is more promising."""
        chance = self._log_chance(points)
        if not len(self._best):
            return chance
        means, deviations = _predicted(self._losses, points)
        if not self._criteria.several:
            deviations = deviations[:, 0]
            return chance + np.log(deviations) + log_improvement((self._best.min() - means[:, 0]) / deviations)
        gains = (self._reach(means - self._optimism * deviations) - self._reached) / 0.003
        # The logarithm of the mean gain, softened so that it still rises where there is none.
        soft = np.where(gains > 0, gains + 1, 1 / (1 - np.minimum(gains, 0)) ** 2)
        return chance + np.log(soft.mean(axis=1))  # type: ignore[no-any-return]


def _predicted(models: list[Process], points: Floats) -> tuple[Floats, Floats]:
    if len(models) == 1:
        return models[0].predict(points)
    means, deviations = zip(*(model.predict(points) for model in models), strict=True)
    return np.hstack(means), np.hstack(deviations)
