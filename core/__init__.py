"""Write an optimisation problem once; run and compare it under DEAP, pymoo and nevergrad."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evobridge import adapters as adapters
    from evobridge.algorithm import Algorithm
    from evobridge.algorithms.catalog import get_algorithm
    from evobridge.algorithms.formula_search.estimator import FormulaRegressor
    from evobridge.algorithms.runs.optimizer import Optimizer
    from evobridge.algorithms.runs.solving import solve
    from evobridge.algorithms.runs.tuning import tune
    from evobridge.definition import Problem, problem
    from evobridge.errors import IncompatibleError, InputError
    from evobridge.evaluator import Evaluator
    from evobridge.experiments.study import Study, compare, load_study
    from evobridge.meters import Meter, MeterError
    from evobridge.moves import Moves
    from evobridge.problems.catalog import check_problem, get_problem
    from evobridge.problems.kbounded import k_bounded
    from evobridge.problems.regression import regression
    from evobridge.result import Result
    from evobridge.runs.journal import load_journal
    from evobridge.spaces import (
        Bits,
        Categories,
        Choice,
        Integer,
        Integers,
        List,
        Permutation,
        Real,
        Reals,
        Shares,
        Space,
        Subset,
        Tour,
        Variables,
    )
    from evobridge.spaces.expressions import Expressions
    from evobridge.trees import Trees

__version__ = "0.3.0"

__all__ = [
    "Algorithm",
    "Bits",
    "Categories",
    "Choice",
    "Evaluator",
    "Expressions",
    "FormulaRegressor",
    "IncompatibleError",
    "InputError",
    "Integer",
    "Integers",
    "List",
    "Meter",
    "MeterError",
    "Moves",
    "Optimizer",
    "Permutation",
    "Problem",
    "Real",
    "Reals",
    "Result",
    "Shares",
    "Space",
    "Study",
    "Subset",
    "Tour",
    "Trees",
    "Variables",
    "check_problem",
    "compare",
    "get_algorithm",
    "get_problem",
    "k_bounded",
    "load_journal",
    "load_study",
    "problem",
    "regression",
    "solve",
    "tune",
]

# Names load on first use, so that `evobridge --help` does not wait for numba.
_HOMES = {
    "algorithm": ("Algorithm",),
    "algorithms.catalog": ("get_algorithm",),
    "algorithms.runs.optimizer": ("Optimizer",),
    "algorithms.formula_search.estimator": ("FormulaRegressor",),
    "algorithms.runs.solving": ("solve",),
    "algorithms.runs.tuning": ("tune",),
    "definition": ("Problem", "problem"),
    "errors": ("IncompatibleError", "InputError"),
    "evaluator": ("Evaluator",),
    "experiments.study": ("Study", "compare", "load_study"),
    "meters": ("Meter", "MeterError"),
    "moves": ("Moves",),
    "problems.catalog": ("check_problem", "get_problem"),
    "problems.kbounded": ("k_bounded",),
    "problems.regression": ("regression",),
    "result": ("Result",),
    "spaces": (
        "Bits",
        "Categories",
        "Choice",
        "Integer",
        "Integers",
        "List",
        "Permutation",
        "Real",
        "Reals",
        "Shares",
        "Space",
        "Subset",
        "Tour",
        "Variables",
    ),
    "runs.journal": ("load_journal",),
    "spaces.expressions": ("Expressions",),
    "trees": ("Trees",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("adapters", "algorithms", "experiments", "problems"):
            return import_module(f"{__name__}.{name}")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
