"""Descent by scipy's SLSQP, which uses the values of constraints. It is by far the quickest way down a smooth slope."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.algorithms.general.grain import grain
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import EQUALITY_TOLERANCE
from evobridge.spaces.charts import Chart

MOST_VARIABLES = 300
_MOST_FREE_VARIABLES = 3_000  # with one objective and no constraints, which L-BFGS-B takes

_FORWARD_STEP, _CENTRAL_STEP = 3e-9, 3e-7
_LONGEST_STEP = 0.03
_INSIDE = 1e-9  # of a constraint's scale, so that a point on the boundary is feasible after rounding
_VAST = 1e100
_GAIN = 1e-4  # of the distance from a typical value, under which a restart has found nothing new
_CLOSE = 1e-5  # a step this short needs central differences
_IDLE_STEPS = 3
_STEPS_TO_NEAR = 8  # after which a descent that is still far from feasible is given up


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
        is_free = problem.criteria.judged == 1 and all(part.kind != "shares" for part in space.layout)
        most = _MOST_FREE_VARIABLES if is_free else MOST_VARIABLES
        if not (space.has_stock_operators and 0 < np.isinf(space.levels).sum() <= most):
            return f"it needs from 1 to {most:,} real variables, and the space is {space}"
        return None

    def prepare(self, problem: Problem) -> None:
        import_module("scipy.optimize")

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        criteria, fruitless, steps = evaluator.problem.criteria, 0, _Steps()
        rows = evaluator.starts.into(_restart(evaluator, rng))
        if criteria.several:
            return _along_the_front(evaluator, rows[0], rng)
        while True:
            before, slope = (evaluator.archive.violation, evaluator.best_loss), _Slope(evaluator, rows[0], steps)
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
    criteria, space, steps = evaluator.problem.criteria, evaluator.problem.space, _Steps()
    for weights in np.eye(len(criteria)):
        _Slope(evaluator, row, steps).descend(weights + 1e-5, None)
    while True:
        before, (rows, values) = evaluator.spent, evaluator.archive.front()
        losses, row = criteria.judge(values).losses, space.sample_rows(1, rng)[0]
        if len(rows) < 2:
            _Slope(evaluator, row, steps).descend(rng.dirichlet(np.ones(len(criteria))), None)
        else:
            ideal, span = losses.min(axis=0), np.ptp(losses, axis=0) + 1e-100
            rays = rng.dirichlet(np.ones(len(criteria)), 8)
            shares = (losses - ideal) / span
            cosines = rays @ shares.T / np.outer(np.linalg.norm(rays, axis=1), np.linalg.norm(shares, axis=1) + 1e-100)
            emptiest = cosines.max(axis=1).argmin()
            row = rows[cosines[emptiest].argmax()] if rng.random() < 0.85 else row
            weights = 1 / (span * (rays[emptiest] + 1e-3))
            _Slope(evaluator, row, steps).descend(weights, ideal - 1e-3 * span, precision=1e-5)
        if evaluator.spent == before and not len(evaluator.unseen(space.sample_rows(20, rng))):
            return "stalled"


class _Steps:
    """Those of finite differences. Where the values have a `grain`, they balance its error against the curvature's."""

    grain: float | None = None

    @property
    def forward(self) -> float:
        return min(max(math.sqrt(0.3 * (self.grain or 0)), _FORWARD_STEP), _LONGEST_STEP)

    @property
    def central(self) -> float:
        return min(max(math.cbrt(0.03 * (self.grain or 0)), _CENTRAL_STEP), _LONGEST_STEP)


class _Slope:
    """The objectives and constraints as functions of the real variables, with the others as `row` has them."""

    def __init__(self, evaluator: Evaluator, row: Array, steps: _Steps) -> None:
        self._evaluator, self._criteria, self._steps = evaluator, evaluator.problem.criteria, steps
        self._chart = Chart(evaluator.problem.space, row)
        self._signs = np.append(self._criteria.signs, np.ones(self._criteria.judged - len(self._criteria)))
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}
        self._central, self._users_errors = False, np.geterr()

    def _scored(self, points: Floats) -> Floats:
        with np.errstate(**self._users_errors):
            values = self._evaluator.score(self._chart.rows(points.clip(0, 1))).values[:, : self._criteria.judged]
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
            if len(self._chart.sums):
                moves = self._chart.moves(point, self._steps.forward)
                slopes = np.linalg.lstsq(moves, np.nan_to_num(self._scored(point + moves) - here))[0].T
            elif self._central:
                ahead, behind = np.minimum(self._steps.central, [1 - point, point])
                values = self._scored(point + np.vstack([np.diag(ahead), -np.diag(behind)]))
                slopes = (values[:size] - values[size:]).T / (ahead + behind)
            else:
                steps = np.where(point < 0.5, self._steps.forward, -self._steps.forward)
                slopes = (self._scored(point + np.diag(steps)) - here).T / steps
            self._slopes = {key: np.nan_to_num(slopes)}
        return self._slopes[key]

    def descend(self, weights: Floats, ideal: Floats | None, precision: float = 1e-14) -> float:
        """Lower the weighted sum of the losses or, given the `ideal`, their greatest weighted excess over it.

        Returns the first loss at the start.
        """
        point = self._chart.start
        first = self.values(point)
        with contextlib.suppress(_Ended), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            # SLSQP may stop on a poor guess of the curvature, so at the best place so far it gets a second go.
            for again in (False, True) if len(weights) == 1 else (False,):
                if np.isnan(self.values(point)).any() or (again and not self._leads(point)):
                    break
                if self._steps.grain != 0:  # it may change with the size of the values
                    self._steps.grain = grain(self._scored, point, self.values(point), self._chart.inward(point))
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
        is_large = size > MOST_VARIABLES
        if ideal is None:
            # Free of constraints, too long a step is mended at once, and too short a one only slowly. But L-BFGS-B
            # pays for all the slopes at each try, so it gets a typical distance in the box.
            reach = 1 if criteria.constrained else math.sqrt(size / 12) if is_large else 30
            weights = weights * scales[:count] * reach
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
            conditions.append(
                {"type": "ineq", **linear(-scaled[count:stop], -max(_INSIDE, 3 * (self._steps.grain or 0)))}
            )
        if len(sums := np.pad(self._chart.sums, [(0, 0), (0, extra)])):
            totals = self._chart.sums @ self._chart.start
            conditions.append({"type": "eq", "fun": lambda z: sums @ z - totals, "jac": lambda z: sums})
        if criteria.equalities and len(criteria.equalities) <= size - len(sums) and lengths[stop:].all():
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

        def violation(z: Floats) -> float:
            scaled = values(z) * scales
            return float(scaled[count:stop].clip(0).sum() + np.abs(scaled[stop:]).sum())

        def watch(z: Floats) -> None:
            move = np.abs(z - reached[0]).max()
            idle[0] = idle[0] + 1 if move < max(1e-11, 10 * (self._steps.grain or 0)) else 0
            self._central = move < max(_CLOSE, 10 * self._steps.forward) and count == 1
            reached[0] = z.copy()
            losses.append(values(z)[0])
            # It is settling in a valley whose floor is far above the best of the run.
            gap = losses[-1] - self._evaluator.best_loss if count == 1 and not self._evaluator.archive.violation else 0
            is_hopeless = len(losses) >= 4 and np.ptp(losses[-4:]) < 1e-3 * gap
            if criteria.constrained and len(losses) > 2:  # the constraints that hold it there make the end quick
                is_hopeless |= move < 3e-3 and violation(z) < 1e-3 and np.ptp(losses[-2:]) < 0.1 * gap
            is_astray = len(losses) > _STEPS_TO_NEAR and violation(z) > max(0.3 * violation(start), 0.01)
            if idle[0] >= _IDLE_STEPS or is_hopeless or is_astray:
                raise _Ended

        with contextlib.suppress(_Ended):
            minimize(
                lambda z: objective["fun"](z)[0],  # type: ignore[operator]
                start,
                jac=lambda z: objective["jac"](z)[0],  # type: ignore[operator]
                method="L-BFGS-B" if is_large else "SLSQP",
                bounds=[(0.0, 1.0)] * size + [(None, None)] * extra,
                constraints=conditions,
                callback=watch,
                options={"maxiter": 50 + 20 * size, "ftol": precision} | ({"gtol": 0} if is_large else {}),
            )
        return reached[0][:size].clip(0, 1)
