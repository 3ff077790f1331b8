"""Divide money among twelve assets, with at most 30% in any one."""

import numpy as np

import evobridge as eb

rng = np.random.default_rng(1)
returns = rng.normal(0.006, 0.03, (120, 1)) * rng.uniform(0.2, 1.5, 12) + rng.normal(0.002, 0.04, (120, 12))


@eb.problem(eb.Shares(12, high=0.3), maximize=True, data=(returns.mean(axis=0), np.cov(returns.T)))
def utility(shares, mean, covariance):
    return shares @ mean - 3 * shares @ covariance @ shares


result = eb.solve(utility, budget=20_000, seed=1)
for asset in np.flatnonzero(result.best_x):
    print(f"asset {asset:2}: {result.best_x[asset]:6.1%}")
