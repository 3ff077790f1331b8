"""The algorithm that `solve` takes when it is given none: a short chain of stages. docs/algorithms.md has the table."""

import math
from dataclasses import dataclass

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.general.response_surfaces import fitted_optima
from evobridge.algorithms.runs.chain import Link, follow
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.runs import noise
from evobridge.runs.known import REMEMBERED

_STAGES = ("bayes", "descent", "sweep", "cmaes", "de", "anneal", "ga", "nsga2", "nsga3", "async_ea", "async_cmaes")
_FEW = 150  # evaluations, which a model has to itself
_MODEST = 2_000  # evaluations, up to which a model's second or two is worth it as a start
_THOUGHTFUL = 5_000  # evaluations, for each of which a search may think for a millisecond
_MANY = 300_000  # evaluations, beyond which only compiled searches are quick enough
_MODELLED_VARIABLES = 40, 100  # for a model as a start, and for one that has the run to itself
_QUADRATIC = 20_000  # evaluations, up to which a second or two of quadratic models is worth it
_WIDE = 16  # values of a whole number
_THINKING_SECONDS = 0.01  # of a model, for each evaluation


def default_for(problem: Problem, parallel: bool = False, is_told: bool = False) -> str:
    """The name of an algorithm: the problem's own choice, a walk on its moves, or else "auto"."""
    if is_told:
        return "auto"
    if problem.default_algorithm != "auto":
        own = get_algorithm(problem.default_algorithm)
        if not (parallel and own.is_sequential(problem) and not own.sees_inside(problem)):
            return problem.default_algorithm
    return "anneal" if get_algorithm("anneal").sees_inside(problem) else "auto"


def _link(name: str, until: float | None = None, most: int | None = None, starts: int | None = None) -> Link:
    return Link(get_algorithm(name), until, most, starts)


def _fits(name: str, problem: Problem) -> bool:
    return not get_algorithm(name).unfit(problem)


def _averages_noise(problem: Problem) -> bool:
    return problem.calling.noisy and not problem.criteria.equalities and _fits("cmaes", problem)


def _has_model(problem: Problem, evaluations: int) -> bool:
    space = problem.space
    is_small = space.key_count <= _MODELLED_VARIABLES[evaluations <= _FEW]
    return is_small and space.has_stock_operators and bool(space.levels.all()) and _fits("bayes", problem)


def links_for(
    problem: Problem, evaluations: int, workers: int = 1, is_uneven: bool = False, is_hurried: bool = False
) -> list[Link]:
    """The stages for a run of so many evaluations."""
    space, noisy, has_model = problem.space, problem.calling.noisy, _has_model(problem, evaluations)
    if is_uneven:
        first = [_link("bayes", most=2 * _FEW if evaluations <= 2 * _FEW else _FEW)] * has_model
        return first + [_link("async_cmaes", most=_THOUGHTFUL)] * _suits_a_quadratic(problem) + [_link("async_ea")]
    if space.count <= min(evaluations, limits.LISTED) and not noisy:
        return [_search(problem, space.count, workers)[-1]._replace(most=max(1, min(int(space.count) // 3, 2_000)))]
    has_equalities = bool(problem.criteria.equalities) and _is_smooth(problem, evaluations)  # a model seldom meets one
    if has_model and evaluations <= _FEW:
        return [_link("bayes", 0.2), _link("descent")] if has_equalities else [_link("bayes")]
    size, modelled = space.key_count, 100
    if _is_of_reals(problem) and not noisy and not problem.criteria.several:
        # A model picks the valley for the descents, which is worth less the more of them there can be.
        modelled = min(20 + 8 * size, 80) * (evaluations <= 200 * size and not has_equalities)
    # Under noise no descent finds a corner of the constraints, so there the model is worth it for longer.
    longest = _QUADRATIC if noisy and problem.criteria.constrained and not is_hurried else _MODEST
    first = [_link("bayes", most=modelled)] * (has_model and modelled > 0 and evaluations <= longest)
    return first + _search(problem, evaluations, workers)


def _is_of_reals(problem: Problem) -> bool:
    return bool(np.isinf(problem.space.levels[problem.space.levels != 1]).all())


def _is_smooth(problem: Problem, evaluations: float) -> bool:
    return not problem.calling.noisy and _fits("descent", problem) and evaluations >= 2 * problem.space.key_count + 30


def _is_wide(problem: Problem) -> bool:
    """Whether it is of numbers that take so many values that they are much like reals."""
    return problem.space.is_numeric and bool(np.median(problem.space.levels) >= _WIDE)


def _suits_a_quadratic(problem: Problem) -> bool:
    return not problem.calling.noisy and _is_wide(problem) and _fits("async_cmaes", problem)


def _search(problem: Problem, evaluations: float, workers: int) -> list[Link]:
    space, criteria = problem.space, problem.criteria
    is_smooth = _is_smooth(problem, evaluations)
    # On a grid there are no slopes to follow, but a quadratic model finds a slanted valley as well.
    quadratic = [_link("async_cmaes", 0.5, _MODEST)] * (evaluations <= _QUADRATIC and _suits_a_quadratic(problem))
    if criteria.several:
        return [_link("descent", 0.7, 50_000)] * (is_smooth and bool(criteria.equalities)) + [
            _link("nsga2" if len(criteria) <= 3 else "nsga3")
        ]
    if own := getattr(space, "default_algorithm", None):
        return [_link(own)]
    if not (space.has_stock_operators and space.is_real_coded) or space.is_mostly_unordered:
        if workers > 1 or problem.calling.noisy:
            return [_link(f"ga:population={min(100, max(8, int(math.sqrt(evaluations))))}")]
        return quadratic + [_link("de", 0.75 if quadratic else 0.5, 30_000)] * _is_wide(problem) + [_link("anneal")]
    if _averages_noise(problem):  # it keeps no lucky draw, as de would
        population = int(min(max(evaluations / (10 * math.sqrt(space.key_count)), 8), 400))
        return [_link(f"cmaes:population={population},sigma={0.2 if evaluations > _MODEST else 0.1}")]
    if not is_smooth:
        return [*quadratic, _link("de")]
    if evaluations > _MANY:
        return [_link("descent:fruitless=1", most=1_500), _link("de", starts=1)]
    if not _is_of_reals(problem):
        first = [_link("descent:fruitless=12", 0.5, 500 * space.key_count)] if criteria.equalities else quadratic
        return [*first, _link("de", 0.8), _link("descent:fruitless=0", 0.9), _link("de", starts=1)]
    if not _fits("cmaes", problem):
        return [_link("descent:fruitless=1", 0.6), _link("de", starts=1)]
    size = space.key_count
    if criteria.constrained:
        first = [_link("descent:fruitless=12", 0.97 if evaluations <= 300 * size else 0.3, 500 * size)]
    else:
        first = [
            _link("descent:fruitless=0", 0.9, 400 * size),
            _link("sweep", 0.95, 300 * size),
            _link("descent:fruitless=4", 0.5, 300 * size, starts=0),
        ]
    if evaluations <= 500 * size:
        return [*first, _link("cmaes:sigma=0.15", 0.85), _link("descent:fruitless=0"), _link("cmaes")]
    # The descents have done the slopes, so what is left is rugged, and wants a large population.
    rugged = f"cmaes:population={max(10, min(int(evaluations / size / 70), 100))}"
    return [*first, _link(rugged, 0.93 if evaluations <= 3_000 * size else 0.5, 25_000, 0), _link("de", starts=1)]


class _Unseen(Algorithm):
    """Whatever has not been scored yet, in random order."""

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space = evaluator.problem.space
        if space.count <= limits.LISTED and space.count * space.size <= limits.POPULATION_GENES:
            for rows in np.array_split(rng.permutation(space.every()), math.ceil(space.count / 4_096)):
                evaluator.score(rows)
        else:
            for _ in range(100):
                while len(evaluator.unseen(rows := space.sample_rows(64, rng))):
                    evaluator.score(rows)
        return "exhausted" if space.count <= limits.LISTED else "stalled"


@dataclass(frozen=True)
class Auto(Algorithm):
    """The default: a chain of stages that goes by the space, the objectives, the budget and the workers."""

    waits_for_values = False

    @property
    def revision(self) -> int:  # type: ignore[override]
        return sum(get_algorithm(name).revision for name in _STAGES)

    def _other(self, problem: Problem) -> Algorithm | None:
        name = default_for(problem, is_told=not problem.has_fitness)
        return None if name == "auto" else get_algorithm(name)

    def sees_inside(self, problem: Problem) -> bool:
        return (other := self._other(problem)) is not None and other.sees_inside(problem)

    def prepare(self, problem: Problem) -> None:
        links = [
            link
            for evaluations in (_FEW, _MANY)
            for link in links_for(problem, evaluations, 1, not problem.has_fitness)
        ]
        for algorithm in [other] if (other := self._other(problem)) else {link.algorithm for link in links}:
            algorithm.prepare(problem)

    def nominees(self, evaluator: Evaluator) -> Array:
        problem = evaluator.problem
        if evaluator.spent <= _FEW * (1 + evaluator.calls.is_uneven) and _has_model(problem, evaluator.spent):
            return get_algorithm("bayes").nominees(evaluator)
        if not _averages_noise(problem):
            return super().nominees(evaluator)
        if problem.criteria.constrained and not evaluator.calls.is_on_demand:  # which repeats only what it has scored
            return np.concatenate([fitted_optima(evaluator), noise.centres(evaluator)])
        return noise.centres(evaluator)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        problem, calls = evaluator.problem, evaluator.calls
        if (other := self._other(problem)) and (calls.width == 1 or not other.is_sequential(problem)):
            return other.run(evaluator, rng)
        if evaluator.seconds is not None and not calls.is_uneven:
            _take_the_pace(evaluator, rng)
        evaluations = evaluator.spent + evaluator.expected
        if is_hurried := evaluator.seconds is not None and evaluations * _THINKING_SECONDS > evaluator.seconds:
            evaluations = max(evaluations, _MODEST + 1)
        links = links_for(problem, evaluations, calls.width, calls.is_uneven, is_hurried)
        is_small = evaluations <= REMEMBERED or problem.space.count <= min(evaluations, limits.LISTED)
        evaluator.starts.take(0)
        distinct, reason = not problem.calling.noisy and (is_small or calls.is_uneven), None
        with evaluator.stage(starts=0, distinct=distinct):
            reason = follow(links, evaluator, rng)
            reason = (
                follow([Link(_Unseen().named("unseen")) if distinct else _link("random")], evaluator, rng) or reason
            )
        if evaluator.failures == evaluator.spent > 0:  # the cause may pass, or else the run gives up with it
            return follow([_link("random")], evaluator, rng)
        return reason


def _take_the_pace(evaluator: Evaluator, rng: np.random.Generator) -> None:
    """Under a time limit, a few random candidates show how many evaluations there will be."""
    with evaluator.stage(name="random", starts=0, distinct=not evaluator.problem.calling.noisy):
        for count in (1, 2, 8, 32, 256):
            if evaluator.spent < 3 or count < 0.01 * evaluator.expected:
                evaluator.score(evaluator.problem.space.sample_rows(count * evaluator.calls.width, rng))
