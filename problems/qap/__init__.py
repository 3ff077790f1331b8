"""The quadratic assignment problem, from a QAPLIB file."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import InputError, notice, require_whole
from evobridge.files.output import write_text
from evobridge.files.text import read_text
from evobridge.moves import Moves
from evobridge.problems.qap.qaplib import MOST_FACILITIES, read_matrices, read_solution
from evobridge.problems.qap.swaps import assignment_cost, swap_moves
from evobridge.spaces import Permutation

__all__ = ["qap"]


class QuadraticAssignment(Problem):
    """x[i] is the location of facility i, from 0. The value is the sum of flows[i, j] × distances[x[i], x[j]]."""

    def __init__(self, flows: Floats, distances: Floats, optimum: float | None = None) -> None:
        n = len(flows)
        super().__init__(Permutation(n), assignment_cost, data=(flows, distances), name="qap", optimum=optimum)
        self.default_budget = min(2_000 * n**3, 50_000_000, 10**10 // n)

    def moves(self) -> Moves:
        return swap_moves(*self.data)

    def details(self, x: Any) -> dict[str, Any]:
        return {"facilities": self.space.size}

    def save(self, x: Any, folder: Path) -> list[Path]:
        locations = " ".join(map(str, self.space.check(x) + 1))
        text = f"{self.space.size} {self.evaluate(x):.17g}\n{locations}\n"
        return [write_text(Path(folder) / "solution.sln", text), *super().save(x, folder)]

    def read(self, path: str | Path) -> Any:
        """As any problem's, or a QAPLIB solution, whose stated cost is checked."""
        text = read_text(path)
        if text.lstrip()[0] in "[{":
            return super().read(path)
        x, stated = read_solution(text, self.space.size, str(path))
        if stated is None or math.isclose(cost := self.evaluate(x), stated, rel_tol=1e-12):
            return x
        if math.isclose(self.evaluate(np.argsort(x)), stated, rel_tol=1e-12):
            notice(f"{path} is read as the facility at each location, since only that gives its stated cost")
            return np.argsort(x)
        notice(f"{path} states a cost of {stated:.15g}, but its assignment costs {cost:.15g}")
        return x


def qap(path: Path | None = None, *, n: int = 20, seed: int = 0, optimum: float | None = None) -> QuadraticAssignment:
    """Minimise the sum of flows times distances, by placing facilities, for a QAPLIB file. With no file, random ones.

    Args:
        path: A QAPLIB file: the size, and two matrices.
        n: With no file, the number of facilities, and of locations.
        seed: With no file, decides the flows and the distances, which are symmetric and from 0 to 99.
        optimum: The least cost, if it is known. A run that reaches it ends.
    """
    if path is not None:
        if (n, seed) != (20, 0):
            raise InputError("qap: the file decides the matrices, so n and seed cannot go with path")
        return QuadraticAssignment(*read_matrices(path), optimum)
    n = require_whole("n", n, 2, MOST_FACILITIES)
    halves = np.triu(np.random.default_rng(require_whole("seed", seed)).integers(100, size=(2, n, n)), 1)
    flows, distances = ((half + half.T).astype(float) for half in halves)
    return QuadraticAssignment(flows, distances, optimum)
