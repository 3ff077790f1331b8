"""Protein Grammar Evolution, as DEAP toolbox entries.

Kowalski, Pyzik and Dyrka, "Towards Improved Evolutionary Learning of Probabilistic Context-Free Grammars for Protein
Sequences", EVO* 2019. The paper names the operators; their details follow GAlib, on which PGE was built.
"""

import array
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evobridge.algorithms.steady_state import SteadyState, bound_at, mutated_positions, unscaled
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.kernels.compiling import kernel
from evobridge.randomness import unit
from evobridge.spaces import Reals

__all__ = ["cross_blend", "has_converged", "mutate_redraw", "register_pge", "select_better_of_two", "shared_scores"]

MOST_SHARING = 2_000
"""The largest population: sharing measures every pair of individuals in every generation."""


def register_pge(
    toolbox: Any,
    low: Any = 0.0,
    up: Any = 1.0,
    indpb: float = 0.001,
    radius: float = 0.2,
    window: int = 500,
    tolerance: float = 1e-4,
) -> Any:
    """Set select, mate, mutate, scale and converged for `ea_steady_state`. Register your own after, to swap one."""
    toolbox.register("select", select_better_of_two)
    toolbox.register("mate", cross_blend, low=low, up=up)
    toolbox.register("mutate", mutate_redraw, low=low, up=up, indpb=indpb)
    toolbox.register("scale", shared_scores, low=low, up=up, radius=radius)
    toolbox.register("converged", has_converged, window=window, tolerance=tolerance)
    return toolbox


def select_better_of_two(individuals: Sequence[Any], k: int) -> list[Any]:
    """DEAP's `selTournament` with `tournsize=2`, in a fraction of its time."""
    drawn = random.choices(individuals, k=2 * k)
    return [a if a.fitness.wvalues >= b.fitness.wvalues else b for a, b in zip(drawn[:k], drawn[k:], strict=True)]


def cross_blend(first: Any, second: Any, low: Any = 0.0, up: Any = 1.0) -> tuple[Any, Any]:
    """BLX-0.5, in place: each gene of each child is drawn from the parents' interval, widened by half on each side."""
    children = _rows([first, second])
    _blend(children, *_bounds(low, up, len(first)), np.array([random.getrandbits(64)], np.uint64))
    for parent, child in zip((first, second), children, strict=True):
        parent[:] = array.array("d", child.tobytes()) if _is_doubles(parent) else _like(parent, child)
    return first, second


def mutate_redraw(individual: Any, low: Any = 0.0, up: Any = 1.0, indpb: float = 0.001) -> tuple[Any]:
    """Draw each gene anew, with chance `indpb`."""
    for at in mutated_positions(len(individual), indpb):
        individual[at] = random.uniform(bound_at(low, at), bound_at(up, at))
    return (individual,)


def shared_scores(population: Sequence[Any], low: Any = 0.0, up: Any = 1.0, radius: float = 0.2) -> list[float]:
    """Triangular sharing: weighted values, made worse by a factor of crowding ** strength.

    Crowding is Σ max(0, 1 − distance / radius), the individual included; distance is the root mean square difference
    of genes, as shares of their ranges. Strength is the best's relative lead over the median, so it fades to zero as
    the population converges. A negative value is multiplied, since dividing it would reward a crowd.
    """
    values = unscaled(population)
    best, median = max(values), sorted(values)[len(values) // 2]
    if best == median or radius == 0:
        return values
    strength = min((best - median) / max(abs(best), abs(median)), 1.0) if math.isfinite(best - median) else 1.0
    genes = _rows(population)
    factors = _crowding(genes, *_bounds(low, up, genes.shape[1]), radius) ** strength
    return [v * factor if v < 0 else v / factor for v, factor in zip(values, factors.tolist(), strict=True)]


def has_converged(bests: Sequence[float], window: int = 500, tolerance: float = 1e-4) -> bool:
    """Whether the best value gained at most `tolerance` of its size in the last `window` generations; 0 is never."""
    return 0 < window < len(bests) and bests[-1] - bests[-1 - window] <= tolerance * abs(bests[-1])


def _is_doubles(individual: Any) -> bool:
    return isinstance(individual, array.array) and individual.typecode == "d"


def _like(individual: Any, genes: Floats) -> Any:
    return array.array(individual.typecode, genes) if isinstance(individual, array.array) else genes.tolist()


def _rows(individuals: Sequence[Any]) -> Floats:
    if _is_doubles(individuals[0]):
        return np.frombuffer(bytearray().join(individuals)).reshape(len(individuals), -1)
    return np.array(individuals, float)


def _bounds(low: Any, up: Any, size: int) -> tuple[Floats, Floats]:
    if isinstance(low, np.ndarray) and isinstance(up, np.ndarray) and low.shape == up.shape == (size,):
        return low, up
    return np.full(size, low, float), np.full(size, up, float)


@kernel
def _blend(pair: Floats, low: Floats, up: Floats, stream: Array) -> None:
    for i in range(pair.shape[1]):
        start, span = pair[0, i], pair[1, i] - pair[0, i]
        for child in range(2):
            pair[child, i] = min(max(start + (2 * unit(stream) - 0.5) * span, low[i]), up[i])


@kernel(fastmath={"reassoc", "contract"})
def _crowding(genes: Floats, low: Floats, up: Floats, radius: float) -> Floats:
    count, size = genes.shape
    shares, crowding = (genes - low) * (1 / (up - low + (up == low))), np.ones(count)
    for a in range(count):
        for b in range(a):
            squares = 0.0
            for i in range(size):
                squares += (shares[a, i] - shares[b, i]) ** 2
            closeness = max(0.0, 1 - math.sqrt(squares / size) / radius)
            crowding[a] += closeness
            crowding[b] += closeness
    return crowding


@dataclass(frozen=True)
class PGE(SteadyState):
    """A steady-state GA with tournaments of two, blend crossover, redrawn genes, sharing and a convergence stop.

    radius=0 turns sharing off, and window=0 the stop.
    """

    crossover: float = 0.9
    radius: float = 0.2
    window: int = 500
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        if require_number("radius", self.radius, 0, 1):
            require_whole("population, with sharing,", self.population, 2, MOST_SHARING)
        require_whole("window", self.window)
        require_number("tolerance", self.tolerance)

    def prepare(self, problem: Problem) -> None:
        cross_blend([0.0], [1.0])
        _crowding(np.zeros((1, 1)), np.zeros(1), np.ones(1), 1.0)

    def register(self, toolbox: Any, space: Reals) -> Any:
        chance = self.gene_chance(space)
        return register_pge(toolbox, space.low, space.high, chance, float(self.radius), self.window, self.tolerance)
