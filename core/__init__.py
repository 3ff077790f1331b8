"""Write an optimisation problem once; run and compare it under DEAP, pymoo and nevergrad."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evobridge.algorithm import Algorithm
    from evobridge.algorithms.catalog import get_algorithm
    from evobridge.algorithms.solving import solve
    from evobridge.definition import Problem, problem
    from evobridge.errors import IncompatibleError, InputError
    from evobridge.evaluator import Evaluator
    from evobridge.experiments.study import Study, compare
    from evobridge.moves import Moves
    from evobridge.problems.catalog import check_problem, get_problem
    from evobridge.result import Result
    from evobridge.spaces import Bits, Categories, Integers, Permutation, Reals, Space

__version__ = "0.1.0"

__all__ = [
    "Algorithm",
    "Bits",
    "Categories",
    "Evaluator",
    "IncompatibleError",
    "InputError",
    "Integers",
    "Moves",
    "Permutation",
    "Problem",
    "Reals",
    "Result",
    "Space",
    "Study",
    "check_problem",
    "compare",
    "get_algorithm",
    "get_problem",
    "problem",
    "solve",
]

# Names load on first use, so that `evobridge --help` does not wait for numba.
_HOMES = {
    "algorithm": ("Algorithm",),
    "algorithms.catalog": ("get_algorithm",),
    "algorithms.solving": ("solve",),
    "definition": ("Problem", "problem"),
    "errors": ("IncompatibleError", "InputError"),
    "evaluator": ("Evaluator",),
    "experiments.study": ("Study", "compare"),
    "moves": ("Moves",),
    "problems.catalog": ("check_problem", "get_problem"),
    "result": ("Result",),
    "spaces": ("Bits", "Categories", "Integers", "Permutation", "Reals", "Space"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
