"""A problem of your own, with its data from a CSV file, compared across three frameworks."""

from pathlib import Path

import pandas as pd

import evobridge as eb

items = pd.read_csv(Path(__file__).with_name("items.csv"))


@eb.problem(eb.Bits(len(items)), maximize=True, data=(items.weight, items.value, 400))
def knapsack(x, weight, value, capacity):
    excess = (x * weight).sum() - capacity
    return (x * value).sum() if excess <= 0 else -excess


study = eb.compare(
    knapsack, ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne"], budget=1_000, runs=5, out="results/knapsack"
)
print(study.runs.groupby("algorithm").best_value.median())
