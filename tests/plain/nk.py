"""k-bounded functions in plain Python."""

import itertools

import numpy as np


def plain_value(x, subfunctions):
    """The sum of (variables, table) pairs, in which the first variable is the index's least significant bit."""
    total = 0.0
    for variables, table in subfunctions:
        index = 0
        for place, variable in enumerate(variables):
            index |= x[variable] << place
        total += table[index]
    return total


def pairs_of(landscape):
    """An NK landscape's subfunctions as lists."""
    function, n = landscape.function, landscape.space.size
    return list(zip(function.variables.reshape(n, -1).tolist(), function.tables.reshape(n, -1).tolist(), strict=True))


def random_pairs(n, count, most, rng):
    sizes = rng.integers(0, min(n, most) + 1, count)
    return [(rng.permutation(n)[:size].tolist(), rng.normal(size=2**size).tolist()) for size in sizes]


def every_candidate(n):
    return np.array(list(itertools.product((0, 1), repeat=n)))
