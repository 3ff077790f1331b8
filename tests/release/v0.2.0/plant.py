import numpy as np

import evobridge as eb

SETTINGS = eb.Variables(heat=eb.Real(0, 4), passes=eb.Integer(1, 5), mode=eb.Choice(["wet", "dry"]))
TWO = {"cost": "min", "output": "max"}


def count():
    with open("calls.txt", "a") as file:
        file.write(".")


@eb.problem(eb.Bits(24), maximize=True, compile=False)
def load(x):
    count()
    return float(x @ np.arange(24) % 101)


@eb.problem(eb.Reals(3, -1, 1), compile=False)
def bowl(x):
    count()
    return float(((x - 0.25) ** 2).sum())


@eb.problem(SETTINGS, objectives=TWO, constraints=["wear"], compile=False)
def press(x):
    count()
    return x.heat + x.passes, x.heat * x.passes + (x.mode == "dry"), x.heat * x.passes - 10


@eb.problem(eb.Reals(2, -1, 1), noisy=True, compile=False)
def shaky(x):
    count()
    return float((x**2).sum() + np.random.normal(0, 0.1))


@eb.problem(eb.Reals(2, -1, 1), on_error="worst", compile=False)
def brittle(x):
    count()
    if x[0] > 0.3:
        raise ValueError("no convergence")
    return float((x**2).sum())
