"""The inside algorithm as the textbook has it, in logarithms: the twin of the kernels."""

import numpy as np

from evobridge.problems.pcfg.grammar import Letter


def plain_log_probability(grammar, text):
    """For a grammar in Chomsky normal form. `chart[w]` has a row for each span of w letters."""
    index = {name: at for at, name in enumerate(grammar.variables)}
    live = {rule: np.log(chance) for rule, chance in grammar.rules.items() if chance > 0}
    n = len(text)
    chart = np.full((n + 1, n, len(index)), -np.inf)
    for at, letter in enumerate(text):
        for name, variable in index.items():
            chart[1, at, variable] = live.get((name, (Letter(letter),)), -np.inf)
    for width in range(2, n + 1):
        starts, splits = np.arange(n - width + 1), np.arange(1, width)[:, None]
        for (left, right), weight in live.items():
            if len(right) == 2:
                terms = chart[splits, starts, index[right[0]]] + chart[width - splits, starts + splits, index[right[1]]]
                cells = chart[width, : len(starts), index[left]]
                cells[:] = np.logaddexp(cells, weight + np.logaddexp.reduce(terms))
    return float(chart[n, 0, 0])
