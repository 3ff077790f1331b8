"""Hand a problem to a framework (`to_*`), or run a framework's algorithm under our evaluator (`from_*`)."""

from typing import TYPE_CHECKING, Any

from evobridge.names import load

if TYPE_CHECKING:
    from evobridge.adapters.deap_algorithms import from_deap
    from evobridge.adapters.deap_toolbox import to_deap
    from evobridge.adapters.nevergrad_algorithms import from_nevergrad
    from evobridge.adapters.nevergrad_function import to_nevergrad
    from evobridge.adapters.pymoo_algorithms import from_pymoo
    from evobridge.adapters.pymoo_problem import to_pymoo

__all__ = ["from_deap", "from_nevergrad", "from_pymoo", "to_deap", "to_nevergrad", "to_pymoo"]

# Each loads on first use, as importing a framework takes up to seconds.
_HOMES = {
    "from_deap": "deap_algorithms",
    "from_nevergrad": "nevergrad_algorithms",
    "from_pymoo": "pymoo_algorithms",
    "to_deap": "deap_toolbox",
    "to_nevergrad": "nevergrad_function",
    "to_pymoo": "pymoo_problem",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return load(f"{__name__}.{_HOMES[name]}:{name}")
