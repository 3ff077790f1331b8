"""A problem whose value is a sum of subfunctions, each of a few bits."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.moves import Moves
from evobridge.problems.kbounded import flips
from evobridge.problems.kbounded.function import Subfunctions, sum_of_subfunctions
from evobridge.problems.kbounded.ring import Ring, lay_round_ring, why_no_dp
from evobridge.problems.kbounded.robustness import Robustness, robustness
from evobridge.problems.kbounded.walsh import SpinGlass, Walsh, as_spin_glass, walsh_polynomial
from evobridge.spaces import Bits

MOST_INTERACTIONS = 20_000_000


class KBounded(Problem):
    """A k-bounded pseudo-Boolean function, with its structure open to algorithms and to analysis."""

    space: Bits

    def __init__(self, function: Subfunctions, *, maximize: bool, name: str, optimum: float | None = None) -> None:
        super().__init__(
            Bits(function.n), sum_of_subfunctions, maximize=maximize, data=(function,), name=name, optimum=optimum
        )

    def __getstate__(self) -> dict[str, Any]:
        derived = ("function", "uses", "ring", "_walsh")
        return {key: value for key, value in super().__getstate__().items() if key not in derived}

    @cached_property
    def function(self) -> Subfunctions:
        function: Subfunctions = self.data[0]
        return function

    @cached_property
    def uses(self) -> flips.Uses:
        return flips.find_uses(self.function)

    @cached_property
    def ring(self) -> Ring:
        return lay_round_ring(self.function)

    @cached_property
    def default_algorithm(self) -> str:  # type: ignore[override]
        return "drils" if why_no_dp(self.function, self.ring) else "nk_dp"

    @cached_property
    def default_budget(self) -> int:  # type: ignore[override]
        return min(max(5_000_000, 500 * self.space.size), 50_000_000)

    def moves(self) -> Moves:
        return Moves(
            lambda x: flips.start_flips(x, self.function, self.uses),
            flips.propose_flip,
            flips.accept_flip,
            flips.reject_flip,
            flips.write_bits,
            flips.temperatures(self.function, self.uses),
        )

    def interaction_graph(self) -> Any:
        """A networkx graph with a node for each variable, and an edge between two that share a subfunction."""
        import networkx as nx

        function, sizes = self.function, self.function.sizes
        if (pairs := int((sizes * (sizes - 1) // 2).sum())) > MOST_INTERACTIONS:
            raise InputError(f"{pairs:,} interacting pairs are more than the limit of {MOST_INTERACTIONS:,}")
        graph, variables = nx.empty_graph(function.n), function.variables.tolist()
        for start, end in itertools.pairwise(function.starts.tolist()):
            graph.add_edges_from(itertools.combinations(variables[start:end], 2))
        return graph

    @cached_property
    def _walsh(self) -> Walsh:
        return walsh_polynomial(self.function, self.space)

    def walsh(self) -> Walsh:
        """The function as a sparse Fourier (Walsh) polynomial."""
        return self._walsh

    def spin_glass(self) -> SpinGlass:
        """The function as fields and couplings whose ground state is the optimum."""
        return as_spin_glass(self.walsh(), self.sign)

    def robustness(self, x: Any, distances: int | Iterable[int] | None = None) -> Robustness:
        """The exact mean and variance of the value at each Hamming distance from `x`; by default, from 0 to n."""
        if distances is None:
            distances = range(self.space.size + 1)
        return robustness(self.walsh(), x, distances if isinstance(distances, Iterable) else [distances])
