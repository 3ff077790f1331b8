"""Evolve a rule that swings a pendulum up and holds it there, with a motor too weak to lift it outright.

The simulation is compiled once, and calls each candidate rule 1,200 times.
"""

import math

import evobridge as eb

STEP, STEPS = 0.05, 200  # seconds, and how many
STARTS = (math.pi, 3.0, -2.5, 2.0, -1.0, 0.3)  # radians from upright

space = eb.Expressions(
    ["height", "lean", "speed"], ["+", "-", "*", "min", "max", "tanh"], constants=(-10, 10), max_nodes=21
)


@eb.problem(space)
def pendulum(rule):
    """The mean depth of the bob under the top, where 0 is upright and 2 is hanging."""
    depth = 0.0
    for angle in STARTS:
        speed = 0.0
        for _ in range(STEPS):
            height, lean = math.cos(angle), math.sin(angle)
            push = min(max(rule(height, lean, speed), -3.0), 3.0)
            speed += STEP * (9.81 * lean + push)
            angle += STEP * speed
            depth += 1 - height
    return depth / (STEPS * len(STARTS))


if __name__ == "__main__":
    result = eb.solve(pendulum, budget=30_000, seed=1)
    print(f"push = {result.best_x:.3g}")
    print(f"mean depth {result.best_value:.3f}, and with no motor {pendulum('0'):.3f}")
