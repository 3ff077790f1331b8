"""Machine Learning for Grammatical Descriptors, as DEAP toolbox entries.

Kowalski, Pyzik and Dyrka, "Towards Improved Evolutionary Learning of Probabilistic Context-Free Grammars for Protein
Sequences", EVO* 2019. Its mutation can set a gene to exactly zero, which takes a rule out of a grammar.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evobridge.algorithms.steady_state import SteadyState, bound_at, mutated_positions, never_converged, unscaled
from evobridge.errors import require_number
from evobridge.spaces import Reals

__all__ = ["cross_one_point", "mutate_step", "register_mlgd", "select_roulette"]

_LEAST_STEP = 0.01


def register_mlgd(toolbox: Any, low: Any = 0.0, up: Any = 1.0, indpb: float = 0.001, scale: float = 0.5) -> Any:
    """Set select, mate, mutate, scale and converged for `ea_steady_state`. Register your own after, to swap one."""
    toolbox.register("select", select_roulette)
    toolbox.register("mate", cross_one_point)
    toolbox.register("mutate", mutate_step, low=low, up=up, indpb=indpb, scale=scale)
    toolbox.register("scale", unscaled)
    toolbox.register("converged", never_converged)
    return toolbox


def select_roulette(individuals: Sequence[Any], k: int) -> list[Any]:
    """Chances in proportion to the lead over the worst finite value. DEAP's roulette fails on negative values."""
    values = unscaled(individuals)
    worst = min((value for value in values if value > -math.inf), default=0.0)
    leads = [value - worst if value > worst else 0.0 for value in values]
    if not 0 < sum(leads) < math.inf:
        best = max(values)
        leads = [float(value == best) for value in values]
    return random.choices(individuals, leads, k=k)


def cross_one_point(first: Any, second: Any) -> tuple[Any, Any]:
    """Swap the tails, in place. DEAP's fails on one gene, and loses genes of numpy arrays."""
    cut = 1 + int(random.random() * (len(first) - 1))
    tail = first[cut:].copy() if isinstance(first, np.ndarray) else first[cut:]
    first[cut:] = second[cut:]
    second[cut:] = tail
    return first, second


def mutate_step(individual: Any, low: Any = 0.0, up: Any = 1.0, indpb: float = 0.001, scale: float = 0.5) -> tuple[Any]:
    """Move each gene, with chance `indpb`, up or down by U(0.01, scale) of its range, and stop it at its bound."""
    for at in mutated_positions(len(individual), indpb):
        least, most = bound_at(low, at), bound_at(up, at)
        step = random.uniform(_LEAST_STEP, scale) * (most - least)
        individual[at] = min(max(individual[at] + (step if random.random() < 0.5 else -step), least), most)
    return (individual,)


@dataclass(frozen=True)
class MLGD(SteadyState):
    """A steady-state GA with roulette, one-point crossover and steps of up to `scale` that can zero a gene."""

    scale: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("scale", self.scale, _LEAST_STEP, 1)

    def register(self, toolbox: Any, space: Reals) -> Any:
        return register_mlgd(toolbox, space.low, space.high, self.gene_chance(space), self.scale)
