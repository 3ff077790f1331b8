"""pymoo's single-objective algorithms, run under our evaluator."""

import contextlib
import copy
import functools
import inspect
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, needs, restarting, too_large
from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole, unknown
from evobridge.evaluator import Evaluator
from evobridge.names import convert, load, options_of
from evobridge.randomness import draw_seed
from evobridge.spaces import Reals


class Entry(NamedTuple):
    home: str
    summary: str
    size_option: str | None = "pop_size"
    least_size: int = 2


NAMED = {
    "ga": Entry("ga:GA", "pymoo's genetic algorithm, with operators for the space."),
    "brkga": Entry("brkga:BRKGA", "pymoo's biased random-key GA.", None),
    "de": Entry("de:DE", "pymoo's differential evolution.", least_size=4),
    "pso": Entry("pso:PSO", "pymoo's particle swarm.", least_size=3),
    "es": Entry("es:ES", "pymoo's evolution strategy."),
    "sres": Entry("sres:SRES", "pymoo's evolution strategy with stochastic ranking."),
    "isres": Entry("isres:ISRES", "pymoo's improved SRES."),
    "cmaes": Entry("cmaes:CMAES", "pymoo's CMA-ES.", least_size=3),
    "g3pcx": Entry("g3pcx:G3PCX", "pymoo's G3 with parent-centric crossover.", least_size=4),
    "nelder_mead": Entry("nelder:NelderMead", "pymoo's Nelder-Mead simplex.", None),
    "pattern_search": Entry("pattern:PatternSearch", "pymoo's Hooke and Jeeves pattern search.", None),
}
ANY_SPACE = ("ga", "brkga")
_OURS_TO_SET = (
    "self",
    "sampling",
    "crossover",
    "mutation",
    "output",
    "display",
    "termination",
    "x0",
    "seed",
    "survival",
    "repair",
    "noise_handler",
    "cmaes_verbose",
    "verb_log",
    "parallelize",
    "maxfevals",
)


class PymooAlgorithm(Algorithm):
    """Runs `minimize`, and starts it afresh if it ends before the budget does."""

    keys = False

    def make(self, problem: Any, rng: np.random.Generator) -> Any:
        """A new pymoo algorithm for a PymooProblem."""
        raise NotImplementedError

    def prepare(self, problem: Problem) -> None:
        from evobridge.adapters.pymoo_problem import to_pymoo

        self.make(to_pymoo(problem, keys=self.keys), np.random.default_rng(0))
        load("pymoo.optimize:minimize")
        _class_of("pattern_search")

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        from pymoo.core.termination import NoTermination
        from pymoo.optimize import minimize

        from evobridge.adapters.pymoo_problem import to_pymoo

        problem = to_pymoo(evaluator.problem, keys=self.keys, evaluator=evaluator)

        def attempt() -> None:
            algorithm = self.make(problem, rng)
            # Local searches need their own test of convergence; to the others it is only a cost and an early end.
            converges = type(algorithm).__name__ in ("NelderMead", "PatternSearch")
            termination = algorithm.termination if converges else NoTermination()
            algorithm.termination = None
            minimize(problem, algorithm, termination, seed=draw_seed(rng), copy_algorithm=False)

        with _tamed(rng):
            return restarting(evaluator, attempt)


@dataclass(frozen=True)
class _Named(PymooAlgorithm):
    which: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def keys(self) -> bool:  # type: ignore[override]
        return self.which == "brkga"

    @property
    def runs_on(self) -> str:  # type: ignore[override]
        return "any problem" if self.which in ANY_SPACE else "reals"

    def unfit(self, problem: Problem) -> str | None:
        if self.which not in ANY_SPACE and (reason := needs(problem, "reals")):
            return reason
        if self.which in ("cmaes", "g3pcx") and problem.space.size < 2:
            return "it needs at least two variables"
        return too_large(problem, self.options.get("pop_size") or 100)

    def make(self, problem: Any, rng: np.random.Generator) -> Any:
        options, space = dict(self.options), problem.source.space
        if self.which == "ga":
            options |= problem.operators
        elif self.which == "cmaes" and isinstance(space, Reals):
            options["x0"] = space.sample(rng)
        try:
            return _class_of(self.which)(**options)
        except (TypeError, ValueError, AssertionError) as error:
            raise InputError(f"{self.name}: pymoo refuses these options: {error}") from None


@contextlib.contextmanager
def _tamed(rng: np.random.Generator) -> Iterator[None]:
    """Quieten pymoo, and seed the one step of PatternSearch that would take a generator from the clock."""
    from pymoo.algorithms.soo.nonconvex import pattern

    stock_move = pattern.exploration_move
    pattern.exploration_move = functools.partial(stock_move, random_state=rng)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", module=r"(pymoo|cma)(\.|$)")
            yield
    finally:
        pattern.exploration_move = stock_move


def _class_of(which: str) -> Any:
    return load(f"pymoo.algorithms.soo.nonconvex.{NAMED[which].home}")


def option_defaults(which: str) -> dict[str, Any]:
    """The plain settings of a named algorithm. pymoo itself would swallow a misspelt one."""
    defaults: dict[str, Any] = {}
    for parent in _class_of(which).__mro__:
        if ".soo." in parent.__module__:
            for key, each in options_of(parent.__init__).items():
                if key not in _OURS_TO_SET and isinstance(each.default, int | float | str | None):
                    defaults.setdefault(key, each.default)
    size = NAMED[which].size_option
    return {("population" if key == size else key): value for key, value in defaults.items()}


def by_name(which: str, options: Mapping[str, Any]) -> Algorithm:
    """`pymoo.WHICH`. Options are those of pymoo's class, with `population` for `pop_size`."""
    if which not in NAMED:
        raise unknown("algorithm", f"pymoo.{which}", (f"pymoo.{each}" for each in NAMED))
    entry, defaults, settings = NAMED[which], option_defaults(which) if options else {}, {}
    for key, given in options.items():
        key = "population" if key == entry.size_option else key
        if key not in defaults:
            raise unknown("option", key, defaults, where=f"pymoo.{which}")
        value = convert(given) if isinstance(given, str) else given
        if key == "population":
            key, value = "pop_size", require_whole(key, value, entry.least_size, limits.POPULATION)
        elif key.startswith("n_") or key.endswith("_size"):
            value = require_whole(key, value, 1, limits.POPULATION)
        elif isinstance(defaults[key], int | float) and not (isinstance(value, int | float) and math.isfinite(value)):
            raise InputError(f"pymoo.{which}: {key} must be like {defaults[key]}, not {given!r}")
        settings[key] = value
    return _Named(which, settings)


@dataclass(frozen=True)
class _Users(PymooAlgorithm):
    source: Any
    keys: bool = False

    def make(self, problem: Any, rng: np.random.Generator) -> Any:
        if not callable(self.source) or hasattr(self.source, "evaluator"):
            return copy.deepcopy(self.source)
        required = [each for each in options_of(self.source).values() if each.default is inspect.Parameter.empty]
        made = self.source(problem) if required else self.source()
        if not hasattr(made, "setup"):
            raise InputError(
                f"{self.name} returned {made!r:.60}, not a pymoo algorithm. "
                "For another framework's, wrap it in from_deap or from_nevergrad."
            )
        return made


def from_pymoo(algorithm: Any, name: str | None = None, *, keys: bool = False) -> Algorithm:
    """Your own pymoo algorithm: an instance, or a factory that takes nothing or the pymoo problem."""
    return _Users(algorithm, keys).named(name or getattr(algorithm, "__name__", type(algorithm).__name__))
