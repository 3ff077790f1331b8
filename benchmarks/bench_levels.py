"""The level designer: compiled training and search against plain ones, and the quick experiment."""

import tempfile
from pathlib import Path

import numpy as np
from measure import best_times, report

import evobridge as eb
from evobridge.algorithms.designer.network import Backpropagation
from evobridge.experiments.levels import run


def training() -> None:
    from plain import levels as plain_levels

    rng, method = np.random.default_rng(0), Backpropagation(epochs=50)
    network, motifs, liked = method.start((7, 7, 7), rng), rng.integers(0, 343, 1_920), rng.random(1_920) < 0.5
    ours, plain = best_times(
        lambda: method.train(network, motifs, liked, rng),
        lambda: plain_levels.train(network, motifs, liked, (rng.permutation(1_920) for _ in range(50))),
    )
    report("levels: training, times as fast as numpy", plain / ours, note=f"{ours / 96_000 * 1e9:.0f} ns a motif")


def search() -> None:
    problem = eb.get_problem("levels")
    ours, deap = best_times(
        *(lambda name=name: eb.solve(problem, name, budget=5_000, seed=1) for name in ("level_ea", "deap.ga"))
    )
    report("levels: level_ea, times as fast as deap.ga", deap / ours, note=f"{ours * 1e3:.1f} ms for 5,000")


def quick() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (seconds,) = best_times(lambda: run(quick=True, out=Path(folder), jobs=1), repeats=1)
    report("levels: seconds for the experiment with --quick, one core", seconds, at_most=30)


if __name__ == "__main__":
    training()
    search()
    quick()
