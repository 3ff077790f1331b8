"""No digest sees all that Python can reach, so a problem's stored solutions must also still score as they did."""

import json
from typing import Any

import numpy as np

from evobridge.adapters.scoring import scorer
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import notice
from evobridge.experiments.store.database import Store
from evobridge.randomness import seeded_globals
from evobridge.runs.calls import LocalCalls

_ROUNDING = 1e-7  # another machine may add up in another order
_REPEATS, _REPEATS_IF_IT_DRAWS = 2, 10


def changed_value(store: Store, key: int, problem: Problem, name: str) -> str | None:
    """How a stored solution's value has changed, if it has. The calls belong to no run."""
    if problem.is_built_in:
        return None
    stored = _stored(store, key, problem)
    try:
        return _difference(problem, stored) if stored else None
    except Exception as error:  # the runs will meet it too, and record it
        why = error if isinstance(error, _UnrepeatableError) else f"it fails on one ({type(error).__name__}: {error})"
        notice(f"whether the fitness of {name} still gives its stored values could not be checked, as {why}")
        return None


class _UnrepeatableError(Exception):
    pass


def _difference(problem: Problem, stored: list[tuple[Any, Floats]]) -> str | None:
    if problem.calling.noisy:
        raise _UnrepeatableError("it is noisy")
    score, calls = scorer(problem, None, "compare"), LocalCalls(problem, 0)
    scale = max(float(np.abs(values).max()) for _, values in stored)

    def now(x: Any, seed: int, count: int) -> Floats:
        with seeded_globals(seed, calls.generators):
            return score([x]).values[0, :count]

    def agree(one: Floats, other: Floats) -> Any:
        return np.isclose(one, other, _ROUNDING, 1e-6 * _ROUNDING * scale, equal_nan=True)

    for x, then in stored:
        if not (same := agree(then, values := now(x, 0, len(then)))).all():
            seeds = range(1, 1 + (_REPEATS_IF_IT_DRAWS if calls.draws else _REPEATS))
            failed = problem.calling.guarded and np.isnan(values).all()
            if failed or not all(agree(values, now(x, seed, len(then))).all() for seed in seeds):
                raise _UnrepeatableError("it does not repeat itself")
            return f"a stored solution scored {then[np.argmin(same)]:.10g}, and now {values[np.argmin(same)]:.10g}"
    return None


def _stored(store: Store, key: int, problem: Problem) -> list[tuple[Any, Floats]]:
    """Two candidates with their values: the best, and a run's first, as an optimum of 0 is deaf to many changes."""
    query = "SELECT * FROM runs WHERE problem = ? AND error IS NULL ORDER BY best_value * ?, algorithm, run LIMIT 1"
    best, worst = (store.rows(query, key, side * problem.sign)[0] for side in (1, -1))
    found = []
    for run in (best,) if best["first"] else (best, worst):  # 0.1.0 kept no first candidate
        values = np.frombuffer(run["solution_values"], "<f8") if run["solution_values"] else [run["best_value"]]
        found.append((json.loads(run["solutions"])[0], values[: problem.criteria.width]))
    firsts = store.rows("SELECT first FROM runs WHERE problem = ? AND first IS NOT NULL LIMIT 20", key)
    found += sorted((json.loads(first) for (first,) in firsts), key=lambda first: abs(first[1][0] or 0))[-1:]
    return [(x, np.array(values, float)) for x, values in found if np.isfinite(np.array(values, float)).all()][:2]
