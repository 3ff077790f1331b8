"""Optuna's samplers, on the space's keys. Optuna is an extra, so it is imported only for a run."""

import importlib.util
import logging
import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evobridge import limits
from evobridge.adapters.patching import Patches
from evobridge.algorithm import (
    Algorithm,
    cma_population,
    needs_keys,
    needs_numbers,
    needs_objectives,
    restarting,
    too_large,
)
from evobridge.arrays import Floats
from evobridge.criteria import Criteria, Scores
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.files.extras import install_command
from evobridge.fronts import HUGE
from evobridge.kernels.standings import EQUALITY_TOLERANCE, penalised
from evobridge.randomness import draw_seed
from evobridge.spaces import Choice, Integer, Real, Space, Variables

_MOST_VARIABLES = 5_000
_MOST_LEVELS = 1_000  # a variable with more is as good as a real number

_patches = Patches[bool](quiet=r"optuna|cmaes|torch|scipy|numpy|evobridge\.adapters")


def _outside_a_run(record: logging.LogRecord) -> bool:
    return not _patches.state


class _Parameters:
    """A parameter for each free key: a choice or whole number where the key picks one evenly, and else the key."""

    def __init__(self, optuna: Any, space: Space, all_real: bool) -> None:
        self.count, self.free = space.key_count, np.flatnonzero(space.levels != 1)
        even = (space.levels <= _MOST_LEVELS) & (not all_real)
        for part in space.layout:
            even[part.keys] &= not part.log
        self.levels = np.where(even, space.levels, 0).astype(int)[self.free]
        kinds, self.distributions = optuna.distributions, {}
        for at, levels in zip(self.free.tolist(), self.levels.tolist(), strict=True):
            if not levels:
                self.distributions[f"x{at}"] = kinds.FloatDistribution(0, 1)
            elif space.ordered[at]:
                self.distributions[f"x{at}"] = kinds.IntDistribution(0, levels - 1)
            else:
                self.distributions[f"x{at}"] = kinds.CategoricalDistribution(range(levels))

    def keys(self, trials: list[Any]) -> Floats:
        drawn = np.array(
            [[params[name] for name in self.distributions] for params in (t.params for t in trials)], float
        )
        keys = np.full((len(trials), self.count), 0.5)
        keys[:, self.free] = np.where(self.levels, (drawn + 0.5) / self.levels.clip(1), drawn)
        return keys

    def of(self, keys: Floats) -> dict[str, float]:
        pairs = zip(keys[self.free].clip(0, 1).tolist(), self.levels.tolist(), strict=True)
        values = [min(int(key * levels), levels - 1) if levels else key for key, levels in pairs]
        return dict(zip(self.distributions, values, strict=True))


@dataclass(frozen=True)
class _Sampler(Algorithm):
    revision = 1
    packages: ClassVar[tuple[str, ...]] = ("optuna",)
    is_for_reals: ClassVar[bool] = False
    """Such a one knows no choices and no constraints, and converges."""

    @abstractmethod
    def sampler(self, samplers: Any, seed: int) -> Any: ...

    def batch(self, variables: int, done: int) -> int:
        """How many trials to ask for at once, which must not change its search."""
        return 1

    def unfit(self, problem: Problem) -> str | None:
        if missing := [name for name in self.packages if importlib.util.find_spec(name) is None]:
            command = "pip install" if missing == ["torch"] else install_command("optuna")
            return f"it needs {' and '.join(missing)}: {command}{' torch' * ('torch' in missing)}"
        if problem.space.key_count > _MOST_VARIABLES:
            return f"it takes at most {_MOST_VARIABLES:,} variables"
        return needs_keys(problem)

    def is_sequential(self, problem: Problem) -> bool:
        return self.batch(problem.space.key_count, 1) == 1

    def prepare(self, problem: Problem) -> None:
        for name in self.packages:
            importlib.import_module(name)
        penalised(np.empty((0, 1)), np.empty(0))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        import optuna

        for handler in logging.getLogger("optuna").handlers:
            handler.addFilter(_outside_a_run)
        with _patches.during(True):
            return restarting(evaluator, lambda: self._study(optuna, evaluator, draw_seed(rng)))

    def _study(self, optuna: Any, evaluator: Evaluator, seed: int) -> None:
        space, criteria = evaluator.problem.space, evaluator.problem.criteria
        parameters, done = _Parameters(optuna, space, self.is_for_reals), 0
        study = optuna.create_study(
            directions=["minimize"] * len(criteria), sampler=self.sampler(optuna.samplers, seed)
        )
        # Optuna's CMA-ES learns nothing from trials that it did not draw.
        if not self.is_for_reals and space.to_keys(np.empty((0, space.size), space.dtype)) is not None:
            for keys in np.asarray(space.to_keys(evaluator.starts.take())):
                study.enqueue_trial(parameters.of(keys))
        while True:
            count = max(1, min(self.batch(len(parameters.free), done), evaluator.remaining))
            trials, done = [study.ask(parameters.distributions) for _ in range(count)], done + count
            scores = evaluator.score(space.check_many(space.rows_from_keys(parameters.keys(trials))))
            if self.is_for_reals:
                losses = penalised(scores.losses, scores.violations)
                if count > 1 and np.ptp(losses) <= 1e-13 * np.abs(losses).max():
                    return
            else:
                losses = np.where(scores.losses == math.inf, math.inf, scores.losses.clip(-HUGE, HUGE))
                for trial, excess in zip(trials, _excess(scores, criteria).tolist(), strict=True):
                    for name, value in zip(criteria.columns[len(criteria) : criteria.judged], excess, strict=True):
                        trial.set_constraint(name, value)
            for trial, values in zip(trials, losses.tolist(), strict=True):
                study.tell(trial, values)


def _excess(scores: Scores, criteria: Criteria) -> Floats:
    """Each constraint and equality as Optuna takes it: met at 0 or under, and never NaN."""
    excess, first = scores.values[:, len(criteria) : criteria.judged].clip(-HUGE, HUGE), len(criteria.constraints)
    excess[:, first:] = np.abs(excess[:, first:]) - EQUALITY_TOLERANCE
    return np.where(scores.violations[:, None] == math.inf, math.inf, excess)


@dataclass(frozen=True)
class TPE(_Sampler):
    """Optuna's tree-structured Parzen estimator. Needs the extra `optuna`."""

    n_startup_trials: int = 10
    n_ei_candidates: int = 24
    multivariate: bool | None = None

    def __post_init__(self) -> None:
        require_whole("n_startup_trials", self.n_startup_trials, 1, limits.POPULATION)
        require_whole("n_ei_candidates", self.n_ei_candidates, 1, 10_000)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(
            n_startup_trials=Integer(2, 50, log=True),
            n_ei_candidates=Integer(4, 200, log=True),
            multivariate=Choice([False, True]),
        )

    def sampler(self, samplers: Any, seed: int) -> Any:
        return samplers.TPESampler(
            n_startup_trials=self.n_startup_trials,
            n_ei_candidates=self.n_ei_candidates,
            multivariate=self.multivariate,
            seed=seed,
        )


@dataclass(frozen=True)
class GP(_Sampler):
    """Optuna's Gaussian process, for a few hundred evaluations at most. Needs the extra `optuna`, and torch."""

    packages = ("optuna", "torch")

    n_startup_trials: int = 10
    deterministic_objective: bool = False

    def __post_init__(self) -> None:
        require_whole("n_startup_trials", self.n_startup_trials, 1, limits.POPULATION)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(n_startup_trials=Integer(2, 50, log=True), deterministic_objective=Choice([False, True]))

    def sampler(self, samplers: Any, seed: int) -> Any:
        return samplers.GPSampler(
            n_startup_trials=self.n_startup_trials, deterministic_objective=self.deterministic_objective, seed=seed
        )


@dataclass(frozen=True)
class CMAES(_Sampler):
    """Optuna's CMA-ES, restarted when it converges. Needs the extra `optuna`."""

    runs_on = "numbers"
    packages = ("optuna", "cmaes")
    is_for_reals = True

    population: int | None = None

    def __post_init__(self) -> None:
        if self.population is not None:
            require_whole("population", self.population, 4, limits.POPULATION)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(4, 100, log=True))

    def unfit(self, problem: Problem) -> str | None:
        return needs_numbers(problem) or needs_objectives(problem, several=False) or super().unfit(problem)

    def sampler(self, samplers: Any, seed: int) -> Any:
        return samplers.CmaEsSampler(popsize=self.population, seed=seed)

    def batch(self, variables: int, done: int) -> int:
        # It learns the variables from its first trial.
        return self.population or cma_population(variables) if done else 1


@dataclass(frozen=True)
class NSGA2(_Sampler):
    """Optuna's NSGA-II. mutation is the chance for each variable, by default 1/n. Needs the extra `optuna`."""

    population: int = 50
    crossover: float = 0.9
    mutation: float | None = None

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, limits.POPULATION)
        require_number("crossover", self.crossover, 0, 1)
        require_number("mutation", self.mutation or 0, 0, 1)

    def ranges(self, problem: Problem) -> Variables:
        count = problem.space.key_count
        return Variables(
            population=Integer(4, 200, log=True),
            crossover=Real(0, 1),
            mutation=Real(0.2 / count, min(1, 5 / count), log=True),
        )

    def unfit(self, problem: Problem) -> str | None:
        return super().unfit(problem) or too_large(problem, self.population)

    def sampler(self, samplers: Any, seed: int) -> Any:
        return samplers.NSGAIISampler(
            population_size=self.population, crossover_prob=self.crossover, mutation_prob=self.mutation, seed=seed
        )

    def batch(self, variables: int, done: int) -> int:
        return self.population
