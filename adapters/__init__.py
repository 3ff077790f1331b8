"""Hand a problem to a framework (`to_*`), or run a framework's algorithm under our evaluator (`from_*`)."""

from typing import TYPE_CHECKING, Any

from evobridge.adapters.families import FAMILIES

if TYPE_CHECKING:
    from evobridge.adapters.deap_algorithms import from_deap
    from evobridge.adapters.deap_toolbox import to_deap
    from evobridge.adapters.nevergrad_algorithms import from_nevergrad
    from evobridge.adapters.nevergrad_function import to_nevergrad
    from evobridge.adapters.pymoo_algorithms import from_pymoo
    from evobridge.adapters.pymoo_problem import to_pymoo

__all__ = ["from_deap", "from_nevergrad", "from_pymoo", "to_deap", "to_nevergrad", "to_pymoo"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for family in FAMILIES.values():
            for reference in (family.translate, family.adopt):
                if reference and reference.endswith(f":{name}"):
                    return family.load(reference)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
