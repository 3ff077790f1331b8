"""With a noisy fitness the luckiest draw is not the answer, so a run's last stage scores its leaders again."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Criteria, Scores
from evobridge.evaluator import Evaluator, Stop
from evobridge.fronts import non_dominated, thinned
from evobridge.runs.archives import Best, Front, Span
from evobridge.runs.known import first_places

SHARE = 0.2
"""Of the budget or the seconds, for scoring again."""

_MOST_LEADERS = 64
_DRAWS_A_LEADER = 8
_DRAWS_A_POINT = 4
_MARGIN = 2.0  # standard errors, by which a mean must meet a constraint
_RUNGS = (0, 2, 4, 1, 3, 6)  # standard deviations, by which a lone draw must
_NEIGHBOURS = 8
_MOST_COMPARED = 1_500


def search_limits(evaluator: Evaluator) -> tuple[int | None, float | None]:
    """What is left for the search. A run that goes on from an earlier one has spent some already."""
    budget, seconds = evaluator.budget, evaluator.seconds
    return (
        budget and max(0, evaluator.remaining - int(SHARE * budget)),
        seconds and seconds * max(0.0, 1 - SHARE - evaluator.progress * (budget is None)),
    )


class _Draws(Best):
    """The archive of the last stage: each candidate's fresh values, with NaN for a call that failed."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator.problem.criteria)
        self._evaluator = evaluator
        self._of: dict[bytes, list[Floats]] = {}

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        for row, values in zip(rows, scores.values.copy(), strict=True):
            self._of.setdefault(row.tobytes(), []).append(values)

    def spend(self, rows: Array, count: int) -> None:
        """`count` draws, by turns."""
        at_once = len(rows) * max(1, 100_000 // rows.size)
        with contextlib.suppress(Stop):
            for start in range(0, count, at_once):
                self._evaluator.score(rows[np.arange(min(at_once, count - start)) % len(rows)])

    def of(self, row: Array, first: int = 0) -> Floats:
        return np.array(self._of.get(row.tobytes(), [])[first:]).reshape(-1, self.criteria.width)

    def spread(self) -> Floats:
        """The standard deviation of each constraint, pooled over the candidates; and 0 for other values."""
        criteria, spread = self.criteria, np.zeros(self.criteria.width)
        for column in range(len(criteria), len(criteria) + len(criteria.constraints)):
            samples = [each[np.isfinite(each)] for each in (np.array(draws)[:, column] for draws in self._of.values())]
            if samples := [each for each in samples if len(each) > 1 and np.ptp(each)]:
                squares = sum(len(each) * each.var() for each in samples)
                spread[column] = math.sqrt(squares / sum(len(each) - 1 for each in samples))
        return spread

    def means(self, rows: Array, margin: float = 0.0) -> tuple[Scores, Ints]:
        """With each constraint raised by `margin` standard errors; and how many draws each is a mean of."""
        means, counts = zip(*(_mean(self.of(row), self.criteria) for row in rows), strict=True)
        raised = margin * self.spread() / np.sqrt(np.maximum(counts, 1))[:, None] if margin else 0.0
        return self.criteria.judge(np.array(means) + raised), np.array(counts)


def _mean(draws: Floats, criteria: Criteria) -> tuple[Floats, int]:
    """Of the draws that gave values, and their number. A candidate that mostly fails has no mean."""
    sound = draws[criteria.judge(draws).violations < math.inf] if criteria.judged > 1 else draws
    scored = sound[~np.isnan(sound[:, : len(criteria)]).any(axis=1)]
    if not len(scored) or 2 * len(scored) < len(draws):
        return np.full(criteria.width, math.nan), 0
    mean = scored.mean(axis=0)
    mean[len(criteria) : criteria.judged] = sound[:, len(criteria) : criteria.judged].mean(axis=0)
    return np.where((draws == draws[0]).all(axis=0), draws[0], mean), len(scored)  # a sum of equals would round


def rescored(evaluator: Evaluator, nominees: Array) -> Best:
    """Spend the rest of the run's limits, and return an archive of means in the place of the lucky draws."""
    archive, draws, reserve = evaluator.archive, _Draws(evaluator), _reserve(evaluator)
    rows, first = nominees[:0], 0
    with contextlib.suppress(Stop), evaluator.stage(reserve, name="rescoring", starts=0, archive=draws):
        if reserve > 0 and isinstance(archive, Front):
            rows = _leaders(evaluator, nominees, draws, reserve, max(1, reserve // _DRAWS_A_POINT))
            draws.spend(rows, evaluator.remaining)
        elif reserve > 0:
            most = min(_MOST_LEADERS, max(1, reserve // _DRAWS_A_LEADER))
            rows, first = _race(evaluator, _leaders(evaluator, nominees, draws, reserve, most), draws)
    has_draws = any(len(draws.of(row)) for row in rows)
    return _of_means(evaluator, draws, rows, first) if has_draws else by_repeats(evaluator)


class _Onward(Best):
    """Hands all to the run's archive, for trials of the search that are told only after it has ended."""

    def __init__(self, archive: Best) -> None:
        super().__init__(archive.criteria)
        self.add = archive.add  # type: ignore[method-assign]


def rescored_on_demand(evaluator: Evaluator, nominate: Callable[[Evaluator], Array]) -> Best:
    """`rescored`, for a caller who may ask before telling: each trial repeats one of fewer and fewer leaders."""
    reserve, archive = _reserve(evaluator), _Onward(evaluator.archive)
    with contextlib.suppress(Stop), evaluator.stage(reserve, name="rescoring", starts=0, archive=archive):
        while evaluator.remaining > 0:
            while not evaluator.vacancies:
                evaluator.collect()
            rows = _leading(evaluator, nominate(evaluator))
            evaluator.submit(rows[[evaluator.issued % len(rows)]])
        while len(evaluator.pending):
            evaluator.collect()
    return by_repeats(evaluator)


def _all_draws(evaluator: Evaluator) -> tuple[_Draws, Array, Scores]:
    draws, (rows, values) = _Draws(evaluator), evaluator.known()
    draws.add(rows, scores := draws.criteria.judge(values), (0, 0, 0.0, 0.0))
    return draws, rows, scores


def _leading(evaluator: Evaluator, nominees: Array) -> Array:
    """The nominees, if they have been scored, as others change with each value; or else those with the best means."""
    (draws, rows, scores), most = _all_draws(evaluator), math.ceil(evaluator.remaining / _DRAWS_A_POINT)
    if len(nominees) and len(draws.of(nominees[0])):
        return nominees[:most]
    rows = _distinct(rows[_best_first(scores, len(rows))])
    if not len(rows := rows[: 4 * _MOST_LEADERS]):
        return evaluator.pending
    leaders: Array = rows[_best_first(draws.means(rows, _MARGIN)[0], most)]
    return leaders


def _reserve(evaluator: Evaluator) -> int:
    if evaluator.budget and evaluator.remaining <= int(SHARE * evaluator.budget):
        return evaluator.remaining
    # No more than was set aside, since workers may have begun calls that an early stop left uncounted.
    most = int(SHARE * evaluator.budget) if evaluator.budget else evaluator.remaining
    return min(max(math.ceil(evaluator.spent * SHARE / (1 - SHARE)), _DRAWS_A_LEADER), most)


def by_repeats(evaluator: Evaluator) -> Best:
    """An archive of the means of the candidates that have been scored most often; if none has, the run's own."""
    archive, (draws, rows, _) = evaluator.archive, _all_draws(evaluator)
    rows = _distinct(rows)
    counts = np.array([len(draws.of(row)) for row in rows])
    rows = rows[counts >= (2 if isinstance(archive, Front) else max(counts.max() / 2, 2))]
    if not len(rows):
        return archive
    ranked = rows[draws.means(rows, _MARGIN)[0].order()]
    return _of_means(evaluator, draws, ranked, first=1)  # the first draw was the lucky one


def _of_means(evaluator: Evaluator, draws: _Draws, rows: Array, first: int) -> Best:
    """Of these candidates, a front; or the first, by its draws from the `first` on."""
    archive = evaluator.archive
    now, spent = evaluator.elapsed, evaluator.spent
    if isinstance(archive, Front):
        rows = rows[[len(draws.of(row)) > 0 for row in rows]]
        safe = draws.means(rows, _MARGIN)[0].may_join_a_front()
        means, counts = draws.means(rows := rows[safe] if len(safe) else rows)
        return archive.of_means(rows, means, (spent - len(rows), 1, now, 0.0), max(1, int(counts.min())))
    fresh = draws.of(rows[0], first) if len(draws.of(rows[0], first)) else draws.of(rows[0])
    mean, count = _mean(fresh, archive.criteria)
    _, (losses,), (violation,) = archive.criteria.judge(mean[None])
    error = float(np.nanstd(fresh[:, 0], ddof=1)) / math.sqrt(count) if count > 1 else math.nan
    archive.lead(rows[0], mean, [(spent, now, float(losses[0]), float(violation))], spent, max(count, 1), error)
    return archive


def _distinct(rows: Array) -> Array:
    return rows[list(first_places(rows).values())]


def _leaders(evaluator: Evaluator, nominees: Array, draws: _Draws, reserve: int, most: int) -> Array:
    """Those with the best draws. But a search is drawn to where it can be lucky: just past a noisy constraint, or
    where most calls fail. So others come from further inside the constraints, and from where calls succeed."""
    criteria, known = draws.criteria, evaluator.known()
    scores = criteria.judge(known.values)
    ladders, inward = [_best_first(scores, most)], nominees[:0]
    if criteria.constraints and most > 1:
        draws.spend(known.rows[ladders[0][:2]], min(reserve // 8, 12))
        if (spread := draws.spread()).any():
            ladders = [_best_first(criteria.judge(known.values + rung * spread), most) for rung in _RUNGS]
            if not criteria.several:
                best, safe = ladders[0][0], ladders[-1][0]
                depth = np.nanmax([1, *(-known.values[safe, spread > 0] / spread[spread > 0])]).clip(max=1e9)
                inward = _between(evaluator, known.rows[[best, safe]], np.geomspace(0.5 / depth, 0.5, most // 8))
    failed = np.isnan(known.values[:, : len(criteria)]).any(axis=1) & np.isin(scores.violations, (0, math.inf))
    if failed.any():
        among = np.unique(np.linspace(0, len(failed) - 1, _MOST_COMPARED).astype(np.int64))
        safe = among[_among_the_sound(known.rows[among], failed[among])]
        ladders += [safe[_best_first(scores.take(safe), most)]] if len(safe) else []
    by_turns = [each[at] for at in range(max(map(len, ladders))) for each in ladders if at < len(each)]
    nominees = nominees[: max(3 * most // 4 - len(inward), 1)]
    return _distinct(np.array([*nominees, *inward, *known.rows[by_turns]]))[:most]


def _between(evaluator: Evaluator, ends: Array, shares: Floats) -> Array:
    """Candidates at these shares of the way. A search may have left none between the lucky and the far-off safe."""
    space = evaluator.problem.space
    if not space.is_numeric or not len(shares) or (keys := space.to_keys(ends)) is None:
        return ends[:0]
    return candidates_at(evaluator, keys[0] + shares[:, None] * (keys[1] - keys[0]))


def candidates_at(evaluator: Evaluator, keys: Floats) -> Array:
    problem = evaluator.problem
    rows = problem.space.rows_from_keys(keys)
    return problem.mending(rows) if problem.mending else rows


def centres(evaluator: Evaluator) -> Array:
    """The mean places of the latest draws, and of the best, from a few up to a third. Their luck cancels out."""
    space, (rows, values) = evaluator.problem.space, evaluator.known()
    order = evaluator.problem.criteria.judge(values).order()
    if len(rows) < 12 or (keys := space.to_keys(rows)) is None:
        return rows[:0]
    shares = (0.6 + 0.618 * np.arange(_MOST_LEADERS)) % 1  # well spread, however few are taken
    counts = (4 * (len(rows) / 12) ** shares).astype(np.int64)
    best, latest = (each.cumsum(axis=0)[counts - 1] / counts[:, None] for each in (keys[order], keys[::-1]))
    return candidates_at(evaluator, np.where((np.arange(_MOST_LEADERS) % 4 == 1)[:, None], best, latest))


def _best_first(scores: Scores, most: int) -> Ints:
    if scores.losses.shape[1] == 1 or not len(fit := scores.may_join_a_front()):
        return scores.order()
    front = fit[non_dominated(scores.losses[fit])]
    front = front[np.lexsort(scores.losses[front].T[::-1])]
    return front[thinned(scores.losses[front], most)]


def _among_the_sound(rows: Array, failed: Array) -> Array:
    """Which candidates have at most one failed call among their nearest."""
    points = (rows - rows.mean(axis=0)) / np.where(np.ptp(rows, axis=0), np.ptp(rows, axis=0), 1)
    distances = (points**2).sum(axis=1) - 2 * points @ points.T
    sound: Array = failed[np.argsort(distances, axis=1)[:, :_NEIGHBOURS]].sum(axis=1) <= 1
    return sound & ~failed


def _race(evaluator: Evaluator, rows: Array, draws: _Draws) -> tuple[Array, int]:
    """Successive halving picks one. Its mean comes from further draws, as those that picked it were lucky too.

    Returns it, and how many of its draws picked it.
    """
    rounds, reserve = math.ceil(math.log2(len(rows))), evaluator.remaining
    racing, survived = np.arange(len(rows)), np.zeros(len(rows))
    for done in range(1, rounds + 1):
        draws.spend(rows[racing], max(len(racing), 2 * reserve // 3 // rounds // len(racing) * len(racing)))
        survived[racing] += 1
        # One that was dropped for its value comes back if the better ones turn out to be infeasible.
        _, losses, violations = draws.means(rows, _MARGIN * done / rounds)[0]
        violations = np.where(losses[:, 0] < math.inf, violations, math.inf)
        racing = np.lexsort((losses[:, 0], -survived, violations))[: math.ceil(len(racing) / 2)]
    picking = len(draws.of(rows[racing[0]]))
    draws.spend(rows[racing], evaluator.remaining)
    return rows[racing], picking
