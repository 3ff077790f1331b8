"""nevergrad's optimisers, run under our evaluator."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.common.errors import NevergradEarlyStopping
from nevergrad.optimization import registry

from evobridge.adapters.nevergrad.faults import Descents, tamed
from evobridge.adapters.nevergrad.function import to_nevergrad
from evobridge.algorithm import Algorithm, BudgetBound, needs_keys, restarting
from evobridge.definition import Problem
from evobridge.errors import IncompatibleError, InputError, notice, unknown
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import penalised
from evobridge.names import convert
from evobridge.randomness import draw_seed, seeded_globals
from evobridge.spaces import Choice, Integer, Real, Variables

_EVALUATIONS_A_SECOND = 1_000  # optimisers plan by their budget, so a run with only a time limit tells them a guess
_SCOUTS = 15
_TRIAL_STEPS = 3
_SIZE = Integer(5, 200, log=True)
_RANGES: dict[str, dict[str, Any]] = {
    "DifferentialEvolution": {"popsize": _SIZE, "F1": Real(0.2, 1), "F2": Real(0.2, 1)},
    "ParametrizedCMA": {"popsize": _SIZE, "scale": Real(0.05, 2, log=True), "elitist": Choice([False, True])},
    "ConfPSO": {"popsize": _SIZE, "omega": Real(0.3, 0.95), "phip": Real(0.3, 2.5), "phig": Real(0.3, 2.5)},
}


@dataclass(frozen=True)
class NevergradAlgorithm(BudgetBound):
    """Alternates ask and tell. `source` is a name in the registry, or `factory(parametrization, budget)`."""

    source: str | Callable[..., Any]
    options: Mapping[str, Any] | None = None

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 3 if "NelderMead" in str(self.source) else 2

    def ranges(self, problem: Problem) -> Variables | None:
        """Those of a configured optimiser's family. The others, such as NGOpt, take no settings."""
        found = _RANGES.get(type(registry[self.source]).__name__) if isinstance(self.source, str) else None
        return Variables(**found) if found else None

    def _make(self, problem: Problem, parametrization: Any, budget: int, workers: int = 1) -> Any:
        factory: Any = registry[self.source] if isinstance(self.source, str) else self.source
        if self.options:
            factory = type(factory)(**{**factory.config(), **self.options})
        optimizer = factory(parametrization, budget, **({"num_workers": workers} if workers > 1 else {}))
        if problem.criteria.several:
            optimizer.num_objectives = len(problem.criteria)
        return optimizer

    def unfit(self, problem: Problem) -> str | None:
        return self.unfit_at(problem, 1_000, None, whatever_the_budget=True)

    def unfit_at(
        self, problem: Problem, budget: int | None, seconds: float | None, whatever_the_budget: bool = False
    ) -> str | None:
        """The registry does not say what each optimiser needs, so try a few steps on made-up losses.

        A wizard such as NgIohTuned picks its optimiser by the budget, so a study asks with the real one.
        """
        if (reason := needs_keys(problem)) or not isinstance(self.source, str):
            return reason
        try:
            self._try(problem, 1, _planned(budget, seconds))
        except Exception as error:
            cause = error.__cause__ or error
            if isinstance(cause, ImportError):
                # A class may be a wizard, which needs the package at some budgets only.
                return None if whatever_the_budget and isinstance(registry[self.source], type) else _lacking(cause)
            where = f"{problem.space}" + " with several objectives" * problem.criteria.several
            return f"nevergrad cannot run it on {where} ({type(cause).__name__}: {str(cause).strip():.200})"
        return None

    def is_sequential(self, problem: Problem) -> bool:
        try:
            self._try(problem, 2)
        except Exception:  # it has `no_parallelization`, or its factory takes no `num_workers`
            return True
        return False

    def _try(self, problem: Problem, workers: int, budget: int = 1_000) -> None:
        stand_in = Problem(problem.space, np.sum, compile=False)
        with seeded_globals(1), tamed():
            optimizer = self._make(problem, to_nevergrad(stand_in, seed=1).parametrization, budget, workers)
            for step in range(_TRIAL_STEPS):
                loss = np.full(len(problem.criteria), 1.0 + step) if problem.criteria.several else 1.0 + step
                for candidate in [optimizer.ask() for _ in range(workers)]:
                    optimizer.tell(candidate, loss)

    def prepare(self, problem: Problem) -> None:
        penalised(np.empty((0, 1)), np.empty(0))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        workers = evaluator.calls.width
        if workers > 1 and self.is_sequential(evaluator.problem):
            workers = 1
        if workers > 1:
            notice(
                f"{self.name} gets num_workers={workers}, which changes its search: a seed repeats only with as many"
            )
        with tamed() as descents:
            return restarting(evaluator, lambda: self._attempt(evaluator, rng, workers, descents))

    @contextlib.contextmanager
    def _explaining(self, problem: Problem) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(cause := error.__cause__ or error, ImportError):
                raise IncompatibleError(f"{self.name} cannot run on {problem.name}: {_lacking(cause)}") from None
            raise

    def _attempt(self, evaluator: Evaluator, rng: np.random.Generator, workers: int, descents: Descents) -> None:
        function = to_nevergrad(evaluator.problem, seed=draw_seed(rng), evaluator=evaluator)
        several, reference = evaluator.problem.criteria.several, _reference(evaluator, rng)
        budget = _planned(evaluator.budget and evaluator.remaining, evaluator.seconds)
        with self._explaining(evaluator.problem):
            optimizer = self._make(evaluator.problem, function.parametrization, budget, workers)
        descents.is_alone = optimizer.recast
        if reference is not None:
            optimizer.tell(ng.p.MultiobjectiveReference(), reference)

        def tell(candidates: list[Any]) -> None:
            scores = function.scores([each.value for each in candidates])
            # nevergrad would clip large losses to one value, and its own penalty lets the infeasible win.
            for candidate, losses in zip(candidates, penalised(scores.losses, scores.violations), strict=True):
                with self._explaining(evaluator.problem):
                    optimizer.tell(candidate, losses if several else float(losses[0]))

        if len(function.starts):
            with contextlib.suppress(ng.errors.TellNotAskedNotSupportedError):  # such a one begins at the first anyway
                tell([function.parametrization.spawn_child(value) for value in function.starts])
        descents.clear()
        for _ in range(0, budget, workers):
            try:
                with self._explaining(evaluator.problem):
                    candidates = [optimizer.ask() for _ in range(workers)]
            except NevergradEarlyStopping:
                return
            if optimizer.recast and descents.stalled:
                return
            tell(candidates)


def _planned(budget: int | None, seconds: float | None) -> int:
    return budget or 100 + int(_EVALUATIONS_A_SECOND * (seconds or 0))


def _lacking(cause: BaseException) -> str:
    return f"at this budget it needs a package that is not installed ({cause})"


def _reference(evaluator: Evaluator, rng: np.random.Generator) -> Any:
    """The problem's reference point. nevergrad would take one from its first losses, which a penalty must not set."""
    criteria = evaluator.problem.criteria
    if criteria.reference is not None:
        return criteria.signs * criteria.reference
    if not (criteria.several and criteria.constrained):
        return None
    losses = evaluator.score(evaluator.problem.space.sample_rows(_SCOUTS, rng)).losses
    losses = losses[(np.abs(losses) < 1e15).all(axis=1)]
    return losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0) + 1e-9 if len(losses) else None


def by_name(which: str, options: Mapping[str, Any]) -> Algorithm:
    """`nevergrad.WHICH`. A configured optimiser takes its family's settings as options."""
    if which not in registry:
        raise unknown("algorithm", f"nevergrad.{which}", (f"nevergrad.{each}" for each in registry))
    known = registry[which].config() if hasattr(registry[which], "config") else {}
    for key in options:
        if key not in known:
            raise unknown("option", key, known, where=f"nevergrad.{which}")
    settings = {key: convert(value) if isinstance(value, str) else value for key, value in options.items()}
    if settings:
        try:
            type(registry[which])(**{**known, **settings})
        except Exception as error:
            raise InputError(f"nevergrad.{which} refuses the options {settings}: {error}") from None
    return NevergradAlgorithm(which, settings)


def from_nevergrad(factory: Callable[..., Any], name: str | None = None) -> Algorithm:
    """Your own nevergrad optimiser, for `solve` and `compare`.

    Args:
        factory: A class, a configured optimiser, or any `factory(parametrization, budget)`.
        name: What results call it.
    """
    return NevergradAlgorithm(factory).named(name or getattr(factory, "__name__", None) or repr(factory))
