"""Scoring a population of 1,000 random formulas of 30 or 31 nodes, beside DEAP's `gp.compile` on numpy columns."""

import numpy as np
from deap import gp
from measure import best_times, report

import evobridge as eb
from evobridge.adapters.deap.trees import to_primitive_set, to_primitive_tree

RNG = np.random.default_rng(0)


def squared_error(f, a, b, c, y):
    predicted, total = f(a, b, c), 0.0
    for row in range(len(y)):
        total += (predicted[row] - y[row]) ** 2
    return total / len(y)


def problems(operators, rows):
    """`regression`, and a fitness as a user would write it."""
    a, b, c, y = columns = tuple(RNG.uniform(0.5, 3, rows) for _ in range(4))
    table = eb.regression(np.column_stack([a, b, c]), y, operators=operators, max_nodes=31)
    return {"regression": table, "own fitness": eb.Problem(table.space, squared_error, data=columns)}


def formulas(problem, count):
    rows = problem.space.sample_rows(100 * count, RNG)
    rows = rows[rows[:, 3 * 29] >= 0]
    return rows[np.isfinite(problem.evaluate_rows(rows))][:count]


def beside_deap(operators):
    ours = problems(operators, 1_000)
    space, (*columns, y) = ours["regression"].space, ours["own fitness"].data
    rows, primitives = formulas(ours["regression"], 1_000), to_primitive_set(space)
    trees = [to_primitive_tree(space.restore(row), primitives) for row in rows]

    def deap():
        return [np.mean((gp.compile(tree, primitives)(*columns) - y) ** 2) for tree in trees]

    with np.errstate(all="ignore"):
        assert np.isclose(deap(), ours["own fitness"].evaluate_many(rows), 1e-6).mean() > 0.95
        theirs, *mine = best_times(deap, *(lambda each=each: each.evaluate_many(rows) for each in ours.values()))
    for name, seconds in zip(ours, mine, strict=True):
        note = f"{seconds / len(rows) * 1e6:.1f} against {theirs / len(rows) * 1e6:.0f} µs"
        report(f"{name}, {' '.join(space.operators)}: times DEAP's speed", theirs / seconds, at_least=20, note=note)


def growth(operators):
    by_rows = {rows: problems(operators, rows) for rows in (10_000, 100_000, 1_000_000)}
    candidates = formulas(by_rows[10_000]["regression"], 10)
    for name in by_rows[10_000]:
        times = best_times(*(lambda each=each[name]: each.evaluate_many(candidates) for each in by_rows.values()))
        for rows, seconds in list(zip(by_rows, times, strict=True))[1:]:
            report(f"{name}: time a row at {rows:,} rows, over that at 10,000", seconds / rows / (times[0] / 10_000))


if __name__ == "__main__":
    beside_deap(["/"])
    beside_deap(["/", "sin", "cos", "exp", "log"])
    growth(["/", "sin", "cos", "exp", "log"])
