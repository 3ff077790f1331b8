"""Symbolic regression beside Operon, each with one thread and the same seconds. `pip install pyoperon` for its column.

    python benchmarks/bench_regression.py [SEEDS=1] [SECONDS=5]

The figure is the median, over the seeds, of the mean squared error on test rows over their variance.
"""

import sys
from importlib.util import find_spec

import numpy as np
from measure import report
from sklearn import datasets

import evobridge as eb

TRAINING, TESTING = 500, 2_000


def made(formula, *ranges, noise=0.0):
    def split(rng):
        x = np.column_stack([rng.uniform(*each, TRAINING + TESTING) for each in ranges])
        y = formula(*x.T) + noise * rng.normal(size=len(x))
        return x[:TRAINING], y[:TRAINING], x[TRAINING:], y[TRAINING:]

    return split


def measured(load, target=None):
    """One of scikit-learn's tables. With `target`, that column is predicted from the others."""

    def split(rng):
        x, y = load(return_X_y=True)
        x, y = (x, y) if target is None else (np.delete(x, target, axis=1), x[:, target])
        train, test = np.split(rng.permutation(len(y)), [330 if target is None else 3 * len(y) // 4])
        return x[train], y[train], x[test], y[test]

    return split


def friedman(a, b, c, d, e, *unused):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def phase(r, w, inductance, c):
    return np.arctan((w * inductance - 1 / (w * c)) / r)


TABLES = {
    "Pagie-1": made(lambda x, y: 1 / (1 + x**-4) + 1 / (1 + y**-4), *[(-5, 5)] * 2),
    "Friedman-1": made(friedman, *[(0, 1)] * 10, noise=1.0),
    "gravity": made(lambda a, b, r: 6.674 * a * b / r**2, *[(1, 5)] * 3),
    "damped wave": made(lambda t: 2.5 * np.exp(-0.4 * t) * np.cos(3.1 * t), (0, 10)),
    "diabetes": measured(datasets.load_diabetes),
    "Kotanchek": made(lambda x, y: np.exp(-((x - 1) ** 2)) / (1.2 + (y - 2.5) ** 2), *[(0.3, 4)] * 2),
    "Salustowicz": made(
        lambda x: np.exp(-x) * x**3 * np.cos(x) * np.sin(x) * (np.cos(x) * np.sin(x) ** 2 - 1), (0.05, 10)
    ),
    "unwrapped ball": made(lambda *x: 10 / (5 + sum((each - 3) ** 2 for each in x)), *[(0.05, 6.05)] * 5),
    "Friedman-3": made(phase, (0, 100), (40 * np.pi, 560 * np.pi), (0, 1), (1, 11), noise=0.1),
    "wine: alcohol": measured(datasets.load_wine, 0),
    "breast cancer: mean compactness": measured(datasets.load_breast_cancer, 5),
    "iris: petal width": measured(datasets.load_iris, 3),
}


def ours(x, y, seconds, seed):
    formula = eb.solve(eb.regression(x, y), seconds=seconds, seed=seed).best_x
    return lambda rows: formula(*rows.T)


def operon(x, y, seconds, seed):
    from pyoperon.sklearn import SymbolicRegressor

    regressor = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,square,sqrt,exp,log,sin,cos,tanh,constant,variable",
        max_length=30,
        optimizer_iterations=3,
        generations=10**6,
        max_evaluations=10**9,
        max_time=seconds,
        n_threads=1,
        random_state=seed,
    )
    return regressor.fit(np.asfortranarray(x), y).predict


def error(fit, name, seconds, seed):
    x, y, test_x, test_y = TABLES[name](np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        misses = fit(x, y, seconds, seed)(test_x) - test_y
        return float(np.nan_to_num(np.mean(misses**2) / test_y.var(), nan=np.inf))


def main(seeds=1, seconds=5):
    has_operon, level = find_spec("pyoperon") is not None, []
    for name in TABLES:
        mine = np.median([error(ours, name, seconds, seed) for seed in range(1, seeds + 1)])
        note = ""
        if has_operon:
            theirs = np.median([error(operon, name, seconds, seed) for seed in range(1, seeds + 1)])
            level.append(mine <= 1.15 * theirs or mine < 1e-8)
            note = f"Operon {theirs:.3g}" + ("" if level[-1] else ", which is better")
        report(f"{name}: test error over the variance", mine, note=note)
    if has_operon:
        report("share of tables within 1.15 times Operon's error, or under 1e-8", np.mean(level), at_least=2 / 3)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
