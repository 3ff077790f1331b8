"""Weighted partial MaxSAT as a k-bounded function."""

from pathlib import Path
from typing import Any

import numpy as np

from evobridge.display.wording import counted
from evobridge.errors import InputError
from evobridge.files.output import write_text
from evobridge.files.text import read_text
from evobridge.problems.kbounded.dimacs import HARD, Formula, read_assignment
from evobridge.problems.kbounded.function import pack, table_indices
from evobridge.problems.kbounded.problem import KBounded

MOST_SOFT_WEIGHT = 2**53 - 1  # past it, a float cannot tell two costs apart
MOST_GENERATED_LITERALS = 10_000_000


class MaxSat(KBounded):
    """The value is the weight of the unsatisfied soft clauses, plus more than all of them for each broken hard one."""

    bound = 0.0

    def __init__(self, formula: Formula, source: str = "maxsat") -> None:
        soft = sum(weight for weight in formula.weights if weight != HARD)
        if soft > MOST_SOFT_WEIGHT:
            raise InputError(
                f"{source}: the soft weights add up to {soft:,}, past the limit of {MOST_SOFT_WEIGHT:,} for exact costs"
            )
        self.hard_weight = float(soft + 1)
        self.clause_counts = {"clauses": len(formula.clauses), "hard_clauses": formula.weights.count(HARD)}
        literals: list[int] = []
        sizes, given = [], []
        for clause, weight in zip(formula.clauses, formula.weights, strict=True):
            distinct = dict.fromkeys(clause)
            always_true = len(set(map(abs, distinct))) < len(distinct)
            literals += () if always_true else distinct
            sizes.append(0 if always_true else len(distinct))
            given.append(np.nan if always_true else weight)
        weights, signed = np.array(given, float), np.array(literals, np.int64)
        # A clause's table goes by its number of true literals, so only its first entry costs anything.
        firsts = np.cumsum(sizes) - sizes + np.arange(len(sizes))
        tables = np.zeros(len(signed) + len(sizes))
        tables[firsts] = np.nan_to_num(weights, nan=0.0, posinf=self.hard_weight)
        negated = np.bincount(np.repeat(np.arange(len(sizes)), sizes)[signed < 0], minlength=len(sizes))
        self._broken_at, self._hard = np.where(np.isnan(weights), -1, firsts), weights == HARD
        function = pack(formula.n, sizes, np.abs(signed) - 1, np.sign(signed), firsts + negated, tables)
        super().__init__(function, maximize=False, name="maxsat")

    def details(self, x: Any) -> dict[str, Any]:
        indices = table_indices(self.space.check(x), self.function)
        broken = indices == self._broken_at
        soft, hard = broken & ~self._hard, broken & self._hard
        return {
            "status": self._status(int(hard.sum()), int(soft.sum())),
            "satisfied": not broken.any(),
            "feasible": not hard.any(),
            "broken_hard": int(hard.sum()),
            "unsatisfied_soft": int(soft.sum()),
            "soft_cost": float(self.function.tables[indices[soft]].sum()),
            "variables": self.space.size,
            **self.clause_counts,
        }

    def _status(self, hard: int, soft: int) -> str:
        """In words, as "feasible" alone would pass for "satisfied" where no clause is hard."""
        clauses, hard_clauses = self.clause_counts.values()
        if hard:
            return f"infeasible, with {hard:,} of {counted(hard_clauses, 'hard clause')} unsatisfied"
        if soft and hard_clauses:
            return f"feasible, with {soft:,} of {counted(clauses - hard_clauses, 'soft clause')} unsatisfied"
        return f"unsatisfied, with {soft:,} of {counted(clauses, 'clause')} false" if soft else "satisfied"

    def save(self, x: Any, folder: Path) -> list[Path]:
        literals = (str(number if bit else -number) for number, bit in enumerate(self.space.check(x).tolist(), 1))
        return [*super().save(x, folder), write_text(Path(folder) / "assignment.txt", f"v {' '.join(literals)} 0\n")]

    def read(self, path: str | Path) -> Any:
        """As any problem's, or a SAT or MaxSAT solver's output."""
        bits = read_assignment(read_text(path), self.space.size, str(path))
        return super().read(path) if bits is None else self.space.check(bits)


def random_formula(n: int, clauses: int, k: int, rng: np.random.Generator) -> Formula:
    """Uniform random k-SAT."""
    if clauses * k > MOST_GENERATED_LITERALS:
        raise InputError(f"maxsat: {clauses * k:,} literals are more than the limit of {MOST_GENERATED_LITERALS:,}")
    variables = np.array([rng.choice(n, k, replace=False) for _ in range(clauses)]) + 1
    return Formula(n, (variables * rng.choice((-1, 1), variables.shape)).tolist(), [1] * clauses)
