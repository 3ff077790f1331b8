"""A constrained design with two objectives: a truss of two bars that carries 100 kN, light or lightly stressed.

The bars meet at a depth below their supports, which are 4 m and 1 m to either side. From the command line:

    evobridge solve examples/truss.py --out results/truss
"""

import math

import evobridge as eb

LOAD = 100.0  # kN

space = eb.Variables(long_bar=eb.Real(1, 100), short_bar=eb.Real(1, 100), depth=eb.Real(1, 3))  # cm², cm², m


@eb.problem(space, objectives={"litres": "min", "stress": "min"}, constraints=["yielding"], reference=(60, 100))
def truss(p):
    long, short = math.hypot(4, p.depth), math.hypot(1, p.depth)
    litres = (p.long_bar * long + p.short_bar * short) / 10
    stress = 10 * max(LOAD / 5 * long / p.long_bar, 4 * LOAD / 5 * short / p.short_bar) / p.depth  # MPa
    return litres, stress, stress - 100


if __name__ == "__main__":
    result = eb.solve(truss, budget=10_000, seed=1)
    print(result.front.iloc[:: len(result.front) // 8])
