"""The frameworks, a record each. A record names its code as text, since importing a framework takes up to seconds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from evobridge.names import load


@dataclass(frozen=True)
class Family:
    """The algorithms `NAME.*`. Each reference is `module:member`, within `adapters`."""

    name: str
    """That of the library's package too."""
    algorithms: Mapping[str, str] = field(default_factory=dict)
    """Dataclasses on `Algorithm`, whose fields are their options."""
    by_name: str | None = None
    """Or `by_name(which, options)`, where the library knows its algorithms and their options itself."""
    listing: str | None = None
    """With it, `listing()`: for each name, a summary and the options' defaults."""
    summary: str | None = None
    """Or one line for them all, if they are too many to list."""
    examples: tuple[str, ...] = ()
    """Names to suggest, besides those listed."""
    translate: str | None = None
    """`to_NAME(problem)`."""
    adopt: str | None = None
    """`from_NAME(thing)`, for a user's own algorithm."""
    is_factory: Callable[[list[str]], bool] = lambda parameters: False
    """Whether a user's function with these parameters is for `adopt`."""
    adopts_instances: bool = False
    holds_settings: bool = False
    """Whether a study's digest of a user's algorithm reads inside the library's objects. Studies store it."""
    helpers: tuple[str, ...] = ()
    """Other packages whose versions a study records."""

    def load(self, reference: str) -> Any:
        return load(f"evobridge.adapters.{reference}")

    def listed(self) -> dict[str, tuple[str, Mapping[str, Any]]]:
        found = self.load(self.listing)() if self.listing else {}
        return {f"{self.name}.{which}": each for which, each in found.items()}


_RECORDS = (
    Family(
        "deap",
        algorithms={
            "ga": "deap.algorithms:SimpleGA",
            "mu_plus_lambda": "deap.algorithms:MuPlusLambda",
            "mu_comma_lambda": "deap.algorithms:MuCommaLambda",
            "cma": "deap.algorithms:CMA",
            "nsga2": "deap.fronts:NSGA2",
            "nsga3": "deap.fronts:NSGA3",
            "spea2": "deap.fronts:SPEA2",
        },
        translate="deap.toolbox:to_deap",
        adopt="deap.algorithms:from_deap",
        is_factory=lambda parameters: parameters[:1] == ["toolbox"] and parameters[1:2] != ["budget"],
    ),
    Family(
        "pymoo",
        by_name="pymoo.algorithms:by_name",
        listing="pymoo.algorithms:listing",
        translate="pymoo.problem:to_pymoo",
        adopt="pymoo.algorithms:from_pymoo",
        adopts_instances=True,
        holds_settings=True,
    ),
    Family(
        "nevergrad",
        by_name="nevergrad.algorithms:by_name",
        summary="Any optimiser in nevergrad's registry: NGOpt, DiscreteOnePlusOne, CMA, ...",
        examples=("NGOpt", "DiscreteOnePlusOne"),
        translate="nevergrad.function:to_nevergrad",
        adopt="nevergrad.algorithms:from_nevergrad",
        is_factory=lambda parameters: parameters[:1] == ["parametrization"] or parameters[1:2] == ["budget"],
        holds_settings=True,
        helpers=("cma",),
    ),
    Family(
        "scipy",
        algorithms={
            "differential_evolution": "scipy.algorithms:DifferentialEvolution",
            "dual_annealing": "scipy.algorithms:DualAnnealing",
            "direct": "scipy.algorithms:Direct",
            "slsqp": "scipy.algorithms:SLSQP",
            "cobyqa": "scipy.algorithms:COBYQA",
            "nelder_mead": "scipy.algorithms:NelderMead",
            "lbfgsb": "scipy.algorithms:LBFGSB",
        },
    ),
    Family(
        "optuna",
        algorithms={
            "tpe": "optuna.algorithms:TPE",
            "cmaes": "optuna.algorithms:CMAES",
            "nsga2": "optuna.algorithms:NSGA2",
            "gp": "optuna.algorithms:GP",
        },
        helpers=("cmaes",),
    ),
)
FAMILIES = {family.name: family for family in _RECORDS}
