"""Find the law behind noisy measurements of a damped spring, and save the formula with its pictures."""

from pathlib import Path

import numpy as np
import pandas as pd

import evobridge as eb

rng = np.random.default_rng(1)
time = pd.Series(rng.uniform(0, 10, 300), name="time")
position = (2.5 * np.exp(-0.4 * time) * np.cos(3.1 * time) + rng.normal(0, 0.05, 300)).rename("position")

problem = eb.regression(time, position, holdout=0.2)
result = eb.solve(problem, budget=50_000, seed=1)
details = result.details
print("position =", result.best_x)
print(f"held-out error {details['held_out_rmse']:.3f}; a straight line's {details['linear_held_out_rmse']:.3f}")
print(*problem.save_all(result.finalists, Path("results/spring")), sep="\n")
