"""Hand a problem to a framework (`to_*`), or run a framework's algorithm under our evaluator (`from_*`)."""

from typing import TYPE_CHECKING, Any

from evobridge.adapters.families import FAMILIES
from evobridge.moved import keep_earlier_names

if TYPE_CHECKING:
    from evobridge.adapters.deap.algorithms import from_deap
    from evobridge.adapters.deap.toolbox import to_deap
    from evobridge.adapters.nevergrad.algorithms import from_nevergrad
    from evobridge.adapters.nevergrad.function import to_nevergrad
    from evobridge.adapters.pymoo.algorithms import from_pymoo
    from evobridge.adapters.pymoo.problem import to_pymoo

__all__ = ["from_deap", "from_nevergrad", "from_pymoo", "to_deap", "to_nevergrad", "to_pymoo"]

_ONCE_FLAT = {
    "deap": ("algorithms", "fronts", "individuals", "toolbox"),
    "nevergrad": ("algorithms", "faults", "function"),
    "pymoo": ("algorithms", "faults", "problem"),
}
keep_earlier_names(__name__, {f"{top}_{name}": f"{top}.{name}" for top in _ONCE_FLAT for name in _ONCE_FLAT[top]})

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for family in FAMILIES.values():
            for reference in (family.translate, family.adopt):
                if reference and reference.endswith(f":{name}"):
                    return family.load(reference)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
