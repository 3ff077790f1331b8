"""Find the best conditions for a reaction, four flasks a day, when no program can work out the yield."""

import math

import evobridge as eb

space = eb.Variables(
    celsius=eb.Real(20, 120, step=5),
    hours=eb.Real(0.5, 12, step=0.5),
    solvent=eb.Choice(["water", "ethanol", "toluene"]),
)
reaction = eb.Problem(space, maximize=True, name="reaction")  # no fitness


def measure(p):
    """Stands for the laboratory, with an invented yield in per cent. A flask that boils over gives nothing."""
    if p.solvent == "ethanol" and p.celsius > 100:
        return None
    rate = {"water": 0.1, "ethanol": 0.5, "toluene": 0.2}[p.solvent] * 2 ** ((p.celsius - 70) / 15)
    return 100 * (1 - math.exp(-rate * p.hours)) * math.exp(-0.01 * p.hours * 2 ** ((p.celsius - 70) / 8))


# With journal="reaction.sqlite", the program could stop here each evening, and go on the next day.
with eb.Optimizer(reaction, budget=24, seed=1) as lab:
    while not lab.done:
        for trial in lab.ask(4):
            lab.tell(trial, measure(trial.x))
    result = lab.result()
print(f"a yield of {result.best_value:.1f}% after {result.evaluations} flasks, with {result.best_x}")
