"""Which variables matter: how much worse a forest predicts unseen rows once a variable is shuffled."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats

LEAST_ROWS = 15

_MOST_ROWS = 1_500
_FOLDS, _REPEATS = 5, 2


class Importance(NamedTuple):
    shares: Floats
    """For each variable, the rise in error, as a share of the variance."""
    errors: Floats
    """Their standard errors, over the rows."""
    explained: float
    """The share of the variance that the forest predicts on unseen rows."""


def importance_of(variables: Floats, values: Floats) -> Importance:
    """By the ranks of the values, so that a few dreadful ones do not decide it."""
    from scipy.stats import rankdata
    from sklearn.ensemble import ExtraTreesRegressor

    rng = np.random.default_rng(0)
    kept = rng.permutation(len(values))[:_MOST_ROWS]
    variables, ranks = rankdata(variables[kept], axis=0), rankdata(values[kept])
    count, size = variables.shape
    squares = np.zeros((size + 1, count))  # with each variable shuffled, and with none
    for repeat in range(_REPEATS):
        for unseen in np.array_split(rng.permutation(count), _FOLDS):
            forest = ExtraTreesRegressor(40, random_state=repeat)
            forest.fit(np.delete(variables, unseen, axis=0), np.delete(ranks, unseen))
            shuffled = np.tile(variables[unseen], (size + 1, 1, 1))
            for at in range(size):
                shuffled[at, :, at] = rng.choice(variables[:, at], len(unseen))
            predicted = forest.predict(shuffled.reshape(-1, size)).reshape(size + 1, -1)
            squares[:, unseen] += (predicted - ranks[unseen]) ** 2 / (_REPEATS * ranks.var())
    rises = squares[:-1] - squares[-1]
    return Importance(rises.mean(axis=1), rises.std(axis=1, ddof=1) / np.sqrt(count), float(1 - squares[-1].mean()))
