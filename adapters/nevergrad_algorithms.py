"""nevergrad's optimisers, run under our evaluator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from nevergrad.common.errors import NevergradEarlyStopping
from nevergrad.optimization import registry

from evobridge.adapters.nevergrad_faults import tamed
from evobridge.adapters.nevergrad_function import to_nevergrad
from evobridge.algorithm import Algorithm, restarting
from evobridge.definition import Problem
from evobridge.errors import InputError, unknown
from evobridge.evaluator import Evaluator
from evobridge.names import convert
from evobridge.randomness import draw_seed, seeded_globals

_EVALUATIONS_A_SECOND = 1_000  # optimisers plan by their budget, so a run with only a time limit tells them a guess
_HUGE = 1e20  # nevergrad replaces larger losses itself, with a warning each time
_TRIAL_STEPS = 3


@dataclass(frozen=True)
class NevergradAlgorithm(Algorithm):
    """Alternates ask and tell. `source` is a name in the registry, or `factory(parametrization, budget)`."""

    source: str | Callable[..., Any]
    options: Mapping[str, Any] | None = None

    def _make(self, parametrization: Any, budget: int) -> Any:
        factory: Any = registry[self.source] if isinstance(self.source, str) else self.source
        if self.options:
            factory = type(factory)(**{**factory.config(), **self.options})
        return factory(parametrization, budget)

    def unfit(self, problem: Problem) -> str | None:
        """The registry does not say what each optimiser needs, so try a few steps on made-up losses."""
        if not isinstance(self.source, str):
            return None
        try:
            with seeded_globals(1), tamed():
                optimizer = self._make(to_nevergrad(problem, seed=1).parametrization, 1_000)
                for step in range(_TRIAL_STEPS):
                    optimizer.tell(optimizer.ask(), 1.0 + step)
        except Exception as error:
            cause = error.__cause__ or error
            if isinstance(cause, ImportError):
                return f"it needs a package that is not installed ({cause})"
            return f"nevergrad cannot run it on {problem.space} ({type(cause).__name__}: {str(cause).strip():.200})"
        return None

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        with tamed():
            return restarting(evaluator, lambda: self._attempt(evaluator, rng))

    def _attempt(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        function = to_nevergrad(evaluator.problem, seed=draw_seed(rng), evaluator=evaluator)
        budget = (
            evaluator.remaining if evaluator.budget else 100 + int(_EVALUATIONS_A_SECOND * (evaluator.seconds or 0))
        )
        optimizer = self._make(function.parametrization, budget)
        for _ in range(budget):
            try:
                candidate = optimizer.ask()
            except NevergradEarlyStopping:
                return
            optimizer.tell(candidate, max(-_HUGE, min(function(candidate.value), _HUGE)))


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
    """Your own nevergrad optimiser: a class, a configured optimiser, or any `factory(parametrization, budget)`."""
    return NevergradAlgorithm(factory).named(name or getattr(factory, "__name__", None) or repr(factory))
