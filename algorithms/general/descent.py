"""Descent by scipy's SLSQP, which uses the values of constraints. It is by far the quickest way down a smooth slope."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import EQUALITY_TOLERANCE

MOST_VARIABLES = 300

_FORWARD_STEP, _CENTRAL_STEP = 3e-9, 3e-7
_INSIDE = 1e-9  # of a constraint's scale, so that a point on the boundary is feasible after rounding
_VAST = 1e100
_GAIN = 1e-4  # of the distance from a typical value, under which a restart has found nothing new
_CLOSE = 1e-5  # a step this short needs central differences
_IDLE_STEPS = 3


class _Ended(Exception):
    pass


@dataclass(frozen=True)
class Descent(Algorithm):
    """Quasi-Newton descent (SLSQP) of the real variables, from the best known candidate and then from random ones.

    It ends after `fruitless` restarts in a row that gain nothing. Several objectives get other weights each time.
    """

    runs_on = "real variables"
    revision = 1

    fruitless: int | None = None

    def __post_init__(self) -> None:
        require_whole("fruitless", self.fruitless or 0, 0, limits.BUDGET)

    def unfit(self, problem: Problem) -> str | None:
        space = problem.space
        if not (space.has_stock_operators and 0 < np.isinf(space.levels).sum() <= MOST_VARIABLES):
            return f"it needs from 1 to {MOST_VARIABLES} real variables, and the space is {space}"
        return None

    def prepare(self, problem: Problem) -> None:
        import_module("scipy.optimize")

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        criteria, fruitless = evaluator.problem.criteria, 0
        rows = evaluator.starts.into(_restart(evaluator, rng))
        if criteria.several:
            return _along_the_front(evaluator, rows[0], rng)
        while True:
            before, slope = (evaluator.archive.violation, evaluator.best_loss), _Slope(evaluator, rows[0])
            first_loss = slope.descend(np.ones(1), np.zeros(1))
            violation, loss = evaluator.archive.violation, evaluator.best_loss
            gained = not violation >= before[0] * (1 - _GAIN) or before[1] - loss > _GAIN * abs(first_loss - loss)
            fruitless = 0 if gained else fruitless + 1
            if self.fruitless is not None and fruitless >= self.fruitless:
                return "converged"
            rows = _restart(evaluator, rng)


def _restart(evaluator: Evaluator, rng: np.random.Generator) -> Array:
    """Anywhere; or at the best, with some of its variables drawn afresh."""
    space = evaluator.problem.space
    keys, best = rng.random((1, space.key_count)), evaluator.best_x
    if best is not None and space.key_count > 3 and rng.random() < 0.5:
        keys = np.where(rng.random(keys.shape) < 0.6, space.to_keys(best[None]), keys)  # type: ignore[arg-type]
    return space.rows_from_keys(keys)


def _along_the_front(evaluator: Evaluator, row: Array, rng: np.random.Generator) -> str:
    """First to the ends of the front, and then into it along random rays (Tchebycheff's scalarisation)."""
    criteria, space = evaluator.problem.criteria, evaluator.problem.space
    for weights in np.eye(len(criteria)):
        _Slope(evaluator, row).descend(weights + 1e-5, None)
    while True:
        before, (rows, values) = evaluator.spent, evaluator.archive.front()
        losses, row = criteria.judge(values).losses, space.sample_rows(1, rng)[0]
        if len(rows) < 2:
            _Slope(evaluator, row).descend(rng.dirichlet(np.ones(len(criteria))), None)
        else:
            ideal, span = losses.min(axis=0), np.ptp(losses, axis=0) + 1e-100
            rays = rng.dirichlet(np.ones(len(criteria)), 8)
            shares = (losses - ideal) / span
            cosines = rays @ shares.T / np.outer(np.linalg.norm(rays, axis=1), np.linalg.norm(shares, axis=1) + 1e-100)
            emptiest = cosines.max(axis=1).argmin()
            row = rows[cosines[emptiest].argmax()] if rng.random() < 0.85 else row
            _Slope(evaluator, row).descend(1 / (span * (rays[emptiest] + 1e-3)), ideal - 1e-3 * span, precision=1e-5)
        if evaluator.spent == before and not len(evaluator.unseen(space.sample_rows(20, rng))):
            return "stalled"


class _Slope:
    """The objectives and constraints as functions of the real keys, with the other keys as `row` has them."""

    def __init__(self, evaluator: Evaluator, row: Array) -> None:
        self._evaluator, self._space, self._criteria = evaluator, evaluator.problem.space, evaluator.problem.criteria
        keys = self._space.to_keys(row[None])
        assert keys is not None
        self._keys, self._real = keys, np.flatnonzero(np.isinf(self._space.levels))
        self._signs = np.append(self._criteria.signs, np.ones(self._criteria.judged - len(self._criteria)))
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}
        self._central, self._users_errors = False, np.geterr()

    def _scored(self, points: Floats) -> Floats:
        keys = self._keys.repeat(len(points), axis=0)
        keys[:, self._real] = points
        with np.errstate(**self._users_errors):
            values = self._evaluator.score(self._space.rows_from_keys(keys)).values[:, : self._criteria.judged]
        return np.where(np.abs(values) < _VAST, self._signs * values, math.nan)

    def values(self, point: Floats) -> Floats:
        if (key := point.tobytes()) not in self._values:
            if not np.isfinite(point).all():
                raise _Ended
            self._values[key] = self._scored(point.clip(0, 1)[None])[0]
        return self._values[key]

    def slopes(self, point: Floats) -> Floats:
        """By value and key. All the differences are one batch, which workers can share."""
        if (key := point.tobytes()) not in self._slopes:
            here, point, size = self.values(point), point.clip(0, 1), len(point)
            if self._central:
                ahead, behind = np.minimum(_CENTRAL_STEP, 1 - point), np.minimum(_CENTRAL_STEP, point)
                values = self._scored(point + np.vstack([np.diag(ahead), -np.diag(behind)]))
                slopes = (values[:size] - values[size:]).T / (ahead + behind)
            else:
                steps = np.where(point < 0.5, _FORWARD_STEP, -_FORWARD_STEP)
                slopes = (self._scored(point + np.diag(steps)) - here).T / steps
            self._slopes = {key: np.nan_to_num(slopes)}
        return self._slopes[key]

    def descend(self, weights: Floats, ideal: Floats | None, precision: float = 1e-14) -> float:
        """Lower the weighted sum of the losses or, given the `ideal`, their greatest weighted excess over it.

        Returns the first loss at the start.
        """
        point = self._keys[0, self._real]
        first = self.values(point)
        with contextlib.suppress(_Ended), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            # SLSQP may stop on a poor guess of the curvature, so at the best place so far it gets a second go.
            for again in (False, True) if len(weights) == 1 else (False,):
                if np.isnan(self.values(point)).any() or (again and not self._leads(point)):
                    break
                self._slopes, self._central = {}, False
                point = self._solved(point, weights, ideal if len(weights) > 1 else None, precision)
        return float(first[0])

    def _leads(self, point: Floats) -> bool:
        loss, best = self.values(point)[0], self._evaluator.best_loss
        return bool(loss - best <= 1e-6 * abs(next(iter(self._values.values()))[0] - best))

    def _solved(self, start: Floats, weights: Floats, ideal: Floats | None, precision: float) -> Floats:
        from scipy.optimize import minimize

        criteria, size, count = self._criteria, len(start), len(weights)
        here, lengths = self.values(start), np.linalg.norm(self.slopes(start), axis=1)
        if not lengths.any():
            raise _Ended
        # Scaled by its slope, the first step in each value is a fair share of the box.
        scales = 1 / np.where(lengths > 0, lengths, np.abs(here) + 1.0)
        stop = count + len(criteria.constraints)
        if ideal is None:
            # Free of constraints, too long a step is mended at once, and too short a one only slowly.
            weights = weights * scales[:count] * (0.3 if criteria.constrained else 30)
        worst = np.where(np.arange(len(here)) < count, here + 10 / scales, np.abs(here) + 10 / scales)

        def values(z: Floats) -> Floats:
            found = self.values(z[:size])
            return np.where(np.isnan(found), worst, found)

        # The variables are the keys and, with an ideal, a bound on the excesses. Each function is linear in both.
        extra, pick = int(ideal is not None), np.eye(len(here))

        def linear(matrix: Floats, offset: Floats | float, bound: float = 0.0) -> dict[str, object]:
            tail = np.full((len(matrix), extra), bound)
            return {
                "fun": lambda z: matrix @ values(z) + offset + tail @ z[size:],
                "jac": lambda z: np.hstack([matrix @ self.slopes(z[:size]), tail]),
            }

        scaled, conditions = pick * scales, []
        if criteria.constraints:
            conditions.append({"type": "ineq", **linear(-scaled[count:stop], -_INSIDE)})
        if criteria.equalities and len(criteria.equalities) <= size and lengths[stop:].all():
            conditions.append({"type": "eq", **linear(scaled[stop:], 0.0)})
        elif criteria.equalities:  # SLSQP refuses these as equalities
            slack = np.tile(0.9 * EQUALITY_TOLERANCE * scales[stop:], 2)
            conditions.append({"type": "ineq", **linear(np.vstack([scaled[stop:], -scaled[stop:]]), slack)})
        aim = weights @ pick[:count]
        if ideal is not None:
            conditions.append({"type": "ineq", **linear(-pick[:count] * weights[:, None], weights * ideal, 1.0)})
            start, aim = np.append(start, (weights * (here[:count] - ideal)).max()), 1e-4 * aim
        objective: dict[str, object] = linear(aim[None], -aim @ here, 1.0)
        reached, idle, losses = [start], [0], list[float]()

        def watch(z: Floats) -> None:
            move = np.abs(z - reached[0]).max()
            idle[0], self._central = idle[0] + 1 if move < 1e-11 else 0, move < _CLOSE and count == 1
            reached[0] = z.copy()
            losses.append(values(z)[0])
            # It is settling in a valley whose floor is far above the best of the run.
            is_hopeless = count == 1 and np.ptp(losses[-4:]) < 1e-3 * (losses[-1] - self._evaluator.best_loss)
            if idle[0] >= _IDLE_STEPS or (is_hopeless and len(losses) >= 4 and self._evaluator.archive.violation == 0):
                raise _Ended

        with contextlib.suppress(_Ended):
            minimize(
                lambda z: objective["fun"](z)[0],  # type: ignore[operator]
                start,
                jac=lambda z: objective["jac"](z)[0],  # type: ignore[operator]
                method="SLSQP",
                bounds=[(0.0, 1.0)] * size + [(None, None)] * extra,
                constraints=conditions,
                callback=watch,
                options={"maxiter": 50 + 20 * size, "ftol": precision},
            )
        return reached[0][:size].clip(0, 1)
