"""pymoo's algorithms, run under our evaluator."""

import copy
import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, needs_keys, needs_numbers, needs_objectives, restarting, too_large, warm_up
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.evaluator import Evaluator
from evobridge.fronts import reference_directions
from evobridge.names import convert, load, options_of
from evobridge.randomness import draw_seed
from evobridge.spaces import Choice, Integer, Real, Variables


class Entry(NamedTuple):
    home: str
    summary: str
    size_option: str | None = "pop_size"
    least_size: int = 2

    @property
    def several(self) -> bool:
        return self.home.startswith("moo.")


NAMED = {
    "ga": Entry("soo.nonconvex.ga:GA", "pymoo's genetic algorithm, with operators for the space."),
    "brkga": Entry("soo.nonconvex.brkga:BRKGA", "pymoo's biased random-key GA.", None),
    "de": Entry("soo.nonconvex.de:DE", "pymoo's differential evolution.", least_size=4),
    "pso": Entry("soo.nonconvex.pso:PSO", "pymoo's particle swarm.", least_size=3),
    "es": Entry("soo.nonconvex.es:ES", "pymoo's evolution strategy."),
    "sres": Entry("soo.nonconvex.sres:SRES", "pymoo's evolution strategy with stochastic ranking."),
    "isres": Entry("soo.nonconvex.isres:ISRES", "pymoo's improved SRES."),
    "cmaes": Entry("soo.nonconvex.cmaes:CMAES", "pymoo's CMA-ES.", least_size=3),
    "g3pcx": Entry("soo.nonconvex.g3pcx:G3PCX", "pymoo's G3 with parent-centric crossover.", least_size=4),
    "nelder_mead": Entry("soo.nonconvex.nelder:NelderMead", "pymoo's Nelder-Mead simplex.", None),
    "pattern_search": Entry("soo.nonconvex.pattern:PatternSearch", "pymoo's Hooke and Jeeves pattern search.", None),
    "nsga2": Entry("moo.nsga2:NSGA2", "pymoo's NSGA-II."),
    "nsga3": Entry("moo.nsga3:NSGA3", "pymoo's NSGA-III, on Das and Dennis's directions."),
    "unsga3": Entry("moo.unsga3:UNSGA3", "pymoo's unified NSGA-III, which mates by tournaments."),
    "ctaea": Entry("moo.ctaea:CTAEA", "pymoo's C-TAEA, with a second archive for constrained problems.", least_size=4),
    "moead": Entry("moo.moead:MOEAD", "pymoo's MOEA/D, with the objectives scaled alike."),
    "smsemoa": Entry("moo.sms:SMSEMOA", "pymoo's SMS-EMOA, which selects by hypervolume."),
    "rvea": Entry("moo.rvea:RVEA", "pymoo's reference vector guided EA."),
    "agemoea": Entry("moo.age:AGEMOEA", "pymoo's AGE-MOEA, which adapts to the front's geometry.", least_size=4),
    "spea2": Entry("moo.spea2:SPEA2", "pymoo's SPEA2."),
}
ANY_SPACE = ("ga", "brkga", *(name for name, entry in NAMED.items() if entry.several))
_DIRECTED = ("nsga3", "unsga3", "ctaea", "moead", "rvea")
_REVISED = ("ga", "nsga3", "moead", "rvea", "smsemoa")
_MATING = ("ga", "nsga2", "nsga3", "unsga3", "ctaea", "moead", "smsemoa", "rvea", "agemoea", "spea2")
_CHANCES = ("crossover", "mutation")
_SIZE = Integer(8, 300, log=True)
_MATING_RANGES = {"population": _SIZE, "crossover": Real(0, 1), "mutation": Real(0.1, 1)}
_ES_RANGES = {"n_offsprings": Integer(30, 400, log=True), "rule": Real(0.1, 0.5), "phi": Real(0.3, 3, log=True)}
_RANGES: dict[str, dict[str, Any]] = {
    **dict.fromkeys(_MATING, _MATING_RANGES),
    **dict.fromkeys(("es", "sres", "isres"), _ES_RANGES),
    "ga": {
        **_MATING_RANGES,
        "population": Integer(2, 300, log=True),
        "n_offsprings": Integer(4, 200, log=True),
        "tournament": Integer(2, 8, log=True),
    },
    "brkga": {
        "n_elites": Integer(2, 200, log=True),
        "n_offsprings": Integer(5, 700, log=True),
        "n_mutants": Integer(1, 100, log=True),
        "bias": Real(0.5, 0.9),
    },
    "de": {"population": _SIZE, "variant": Choice([f"DE/{x}/1/{y}" for x in ("best", "rand") for y in ("bin", "exp")])},
    "pso": {
        "population": _SIZE,
        "adaptive": Choice([False, True]),
        "w": Real(0.3, 1),
        "c1": Real(0.5, 2.5),
        "c2": Real(0.5, 2.5),
    },
    "cmaes": {"population": Integer(4, 200, log=True), "sigma": Real(0.02, 0.5, log=True)},
    "g3pcx": {"population": _SIZE, "n_offsprings": Integer(2, 8)},
    "nelder_mead": {"init_simplex_scale": Real(0.01, 0.5, log=True)},
    "pattern_search": {"init_delta": Real(0.01, 0.5, log=True), "init_rho": Real(0.2, 0.9)},
}
_SEQUENTIAL = ("MOEAD", "NelderMead", "PatternSearch")
_GUESSED_RATE = 10_000  # evaluations a second, since RVEA plans by generations even in a timed run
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
    "ref_dirs",
    "decomposition",
)


class PymooAlgorithm(Algorithm):
    """Runs `minimize`, and starts it afresh if it ends before the budget does."""

    keys = False

    def make(self, problem: Any, rng: np.random.Generator) -> Any:
        """A new pymoo algorithm for a PymooProblem."""
        raise NotImplementedError

    def _adapted(self, problem: Problem, evaluator: Evaluator | None = None) -> Any:
        from evobridge.adapters.pymoo.problem import to_pymoo

        return to_pymoo(problem, keys=self.keys, evaluator=evaluator)

    def _example(self, problem: Problem) -> Any:
        return self.make(self._adapted(problem), np.random.default_rng(0))

    def is_sequential(self, problem: Problem) -> bool:
        return type(self._example(problem)).__name__ in _SEQUENTIAL

    def prepare(self, problem: Problem) -> None:
        load("evobridge.adapters.pymoo.faults:warm_up")(self._example(problem))
        if not self.keys and (problem.space.native is None or problem.space.native.kind not in ("reals", "bits")):
            warm_up(problem.space)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        from pymoo.core.termination import NoTermination
        from pymoo.optimize import minimize

        from evobridge.adapters.pymoo.faults import begin_with, tamed

        problem = self._adapted(evaluator.problem, evaluator)

        def attempt() -> None:
            algorithm = self.make(problem, rng)
            if evaluator.starts.unused:
                begin_with(algorithm, problem, evaluator.starts)
            # Local searches need their own test of convergence; to the others it is only a cost and an early end.
            kind = type(algorithm).__name__
            termination = algorithm.termination if kind in ("NelderMead", "PatternSearch") else NoTermination()
            if kind == "RVEA":
                planned = evaluator.remaining if evaluator.budget else _GUESSED_RATE * (evaluator.seconds or 0)
                termination = ("n_gen", 1 + math.ceil(planned / algorithm.n_offsprings))
            algorithm.termination = None
            with tamed(rng):
                minimize(problem, algorithm, termination, seed=draw_seed(rng), copy_algorithm=False)

        return restarting(evaluator, attempt)


@dataclass(frozen=True)
class _Named(PymooAlgorithm):
    which: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def keys(self) -> bool:  # type: ignore[override]
        return self.which == "brkga"

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 2 if self.which in _REVISED else 1

    def ranges(self, problem: Problem) -> Variables:
        return Variables(**_RANGES[self.which])

    @property
    def runs_on(self) -> str:  # type: ignore[override]
        return (
            "several objectives"
            if NAMED[self.which].several
            else "one objective"
            if self.which in ANY_SPACE
            else "numbers"
        )

    def unfit(self, problem: Problem) -> str | None:
        if reason := needs_objectives(problem, NAMED[self.which].several):
            return reason
        if self.which not in ANY_SPACE and (reason := needs_numbers(problem)):
            return reason
        if self.keys and (reason := needs_keys(problem)):
            return reason
        if self.which in ("cmaes", "g3pcx") and problem.space.key_count < 2:
            return "it needs at least two variables"
        if self.which == "moead" and problem.criteria.constrained:
            return "pymoo's MOEA/D takes no constraints"
        return too_large(problem, self.options.get("pop_size") or 100)

    def _adapted(self, problem: Problem, evaluator: Evaluator | None = None) -> Any:
        from evobridge.adapters.pymoo.problem import PymooProblem

        box = problem.space.native_box
        # pymoo tells duplicates and convergence by absolute distances, and divides by the widths.
        widths = np.ones(1) if box is None else box[1] - box[0]
        keys = self.keys or not 1e-6 <= widths.min() <= widths.max() <= 1e100
        keys |= box is None and self.which not in ANY_SPACE
        # Its CMA-ES gives every infeasible point the same infinite value.
        return PymooProblem(problem, evaluator, keys, penalty=self.which == "cmaes")

    def make(self, problem: Any, rng: np.random.Generator) -> Any:
        from evobridge.adapters.pymoo.faults import mended, tournament_winners

        options, space = dict(self.options), problem.source.space
        ours = {key: options.pop(key) for key in (*_CHANCES, "tournament") if key in options}
        if self.which == "ga" or (NAMED[self.which].several and space.native_box is None):
            options |= problem.operators
        elif self.which == "cmaes":
            start = problem.encode(space.sample_rows(1, rng))
            options["x0"] = rng.random(problem.n_var) if start is None else start[0]
        if self.which in _DIRECTED:
            options["ref_dirs"] = reference_directions(problem.n_obj, options.pop("pop_size", 100))
        if self.which == "ctaea" and not np.isinf(space.levels).any():  # it hangs once duplicates leave it short
            options["eliminate_duplicates"] = False
        if options.get("bipop"):  # without restarts it would do nothing
            options.setdefault("restarts", 9)
        try:
            made = mended(_class_of(self.which)(**options), problem.n_obj)
        except (TypeError, ValueError, AssertionError) as error:
            raise InputError(f"{self.name}: pymoo refuses these options: {error}") from None
        for key in ours.keys() & _CHANCES:
            setattr(made.mating, key, operator := copy.copy(getattr(made.mating, key)))  # a default one is shared
            operator.prob = ours[key]
        if ours.get("tournament", 2) != 2:
            made.mating.selection = type(made.mating.selection)(tournament_winners, ours["tournament"])
        return made


def _class_of(which: str) -> Any:
    return load(f"pymoo.algorithms.{NAMED[which].home}")


def option_defaults(which: str) -> dict[str, Any]:
    """The plain settings of a named algorithm. pymoo itself would swallow a misspelt one."""
    defaults: dict[str, Any] = {}
    for parent in _class_of(which).__mro__:
        if ".soo." in parent.__module__ or ".moo." in parent.__module__:
            for key, each in options_of(parent.__init__).items():
                if key not in _OURS_TO_SET and isinstance(each.default, int | float | str | None):
                    defaults.setdefault(key, each.default)
    size = NAMED[which].size_option
    defaults |= {"pop_size": 100} if which in _DIRECTED else {}
    defaults |= dict.fromkeys(_CHANCES if which in _MATING else ()) | ({"tournament": 2} if which == "ga" else {})
    return {("population" if key == size else key): value for key, value in defaults.items()}


def listing() -> dict[str, tuple[str, dict[str, Any]]]:
    return {which: (entry.summary, option_defaults(which)) for which, entry in NAMED.items()}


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
        elif key in _CHANCES:
            value = require_number(key, value, 0, 1, above=key == "mutation")
        elif key.startswith("n_") or key.endswith("_size") or key == "tournament":
            value = require_whole(key, value, 1, limits.POPULATION)
        elif isinstance(defaults[key], int | float) and not (isinstance(value, int | float) and math.isfinite(value)):
            raise InputError(f"pymoo.{which}: {key} must be like {defaults[key]}, not {given!r}")
        settings[key] = value
    return _Named(which, settings)


@dataclass(frozen=True)
class _Users(PymooAlgorithm):
    source: Any
    keys: bool = False

    def unfit(self, problem: Problem) -> str | None:
        if not problem.criteria.several:
            return None
        homes = [parent.__module__ for parent in type(self._example(problem)).__mro__]
        return needs_objectives(problem, several=False) if any(".soo." in home for home in homes) else None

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
    """Your own pymoo algorithm, for `solve` and `compare`.

    Args:
        algorithm: An instance, or a factory that takes nothing or the pymoo problem.
        name: What results call it.
        keys: As in `to_pymoo`.
    """
    return _Users(algorithm, keys).named(name or getattr(algorithm, "__name__", type(algorithm).__name__))
