"""k-bounded pseudo-Boolean functions: NK landscapes, MaxSAT, and a user's own subfunctions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from evobridge import limits
from evobridge.errors import InputError, require_whole, unknown
from evobridge.problems.kbounded.clauses import MaxSat, random_formula
from evobridge.problems.kbounded.dimacs import read_formula
from evobridge.problems.kbounded.function import from_pairs, from_tables, require_room
from evobridge.problems.kbounded.landscapes import adjacent_variables, random_variables, read_landscape
from evobridge.problems.kbounded.problem import KBounded

__all__ = ["KBounded", "k_bounded", "maxsat", "nk"]

_HARDEST_RATIO = 4.26  # of clauses to variables, in random 3-SAT


def nk(
    path: Path | None = None,
    *,
    n: int = 100,
    k: int = 3,
    neighbourhood: Literal["adjacent", "random"] = "adjacent",
    seed: int = 0,
) -> KBounded:
    """Maximise an NK landscape: the sum of n tables, each of one bit and k others. With no file, a random one."""
    if path is not None:
        if (n, k, neighbourhood, seed) != (100, 3, "adjacent", 0):
            raise InputError("nk: the file decides the landscape, so n, k, neighbourhood and seed cannot go with path")
        return KBounded(read_landscape(path), maximize=True, name="nk")
    n = require_whole("n", n, 1, limits.GENES)
    k = require_whole("k", k, 0, n - 1)
    if neighbourhood not in ("adjacent", "random"):
        raise unknown("neighbourhood", str(neighbourhood), ("adjacent", "random"), where="nk")
    require_room(n, k + 1, "nk")
    rng = np.random.default_rng(require_whole("seed", seed))
    tables = rng.random((n, 2 << k))
    variables = adjacent_variables(n, k) if neighbourhood == "adjacent" else random_variables(n, k, rng)
    return KBounded(from_tables(n, variables, tables), maximize=True, name="nk")


def maxsat(
    path: Path | None = None, *, n: int = 100, clauses: int | None = None, k: int = 3, seed: int = 0
) -> KBounded:
    """Minimise the weight of unsatisfied clauses in a CNF or WCNF file. With no file, random k-SAT."""
    if path is not None:
        if (n, clauses, k, seed) != (100, None, 3, 0):
            raise InputError("maxsat: the file decides the formula, so n, clauses, k and seed cannot go with path")
        return MaxSat(read_formula(path), str(path))
    n = require_whole("n", n, 1, limits.GENES)
    count = round(_HARDEST_RATIO * n) if clauses is None else require_whole("clauses", clauses, 1)
    rng = np.random.default_rng(require_whole("seed", seed))
    return MaxSat(random_formula(n, count, require_whole("k", k, 1, n), rng))


def k_bounded(
    n: int,
    subfunctions: Iterable[tuple[Iterable[int], Any]],
    *,
    maximize: bool = False,
    name: str = "k_bounded",
    optimum: float | None = None,
) -> KBounded:
    """A sum of subfunctions that each read a few bits, which gray-box algorithms can search.

    Args:
        n: The number of bits.
        subfunctions: Pairs of the variables that one reads (from 0) and its table. A table is a function of those
            bits; or nested, as `table[first][second]`; or a flat list of 2^k values, in whose index the first
            variable is the least significant bit.
        maximize: Whether greater is better.
        name: What results call it.
        optimum: The best value, if known.

    Example:
        >>> k_bounded(3, [((0, 1), lambda a, b: a ^ b), ((2,), [0, 5])])([1, 0, 1])
        6.0
    """
    function = from_pairs(require_whole("n", n, 1, limits.GENES), subfunctions)
    return KBounded(function, maximize=maximize, name=name, optimum=optimum)
