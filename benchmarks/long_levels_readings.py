"""The level designer's loop under each reading of the paper, on the 30 designers of `experiment levels`."""

from evobridge.algorithms.designer.synthetic import PaperLoop
from evobridge.algorithms.designer.taste import PRIORS
from evobridge.algorithms.designer.trial import CONTROL, OURS, PAPER, Trial
from evobridge.experiments.levels.findings import Runs
from evobridge.problems.levels import levels
from evobridge.randomness import derive_seed

RUNS, QUARTERS = 30, (1, 4)


def outcomes(add: str, relabel: str) -> list:
    loop = PaperLoop(add=add, drop_wrong=relabel == "filter")
    trial = Trial(loop, PRIORS["simulated"], 20, (0.5, 0.6), relabel, 5_000, 20, (0, 10))
    seeds = [(derive_seed(0, 0, number), derive_seed(0, 1, number)) for number in range(RUNS)]
    return [
        (number, outcome)
        for number, (designer, seed) in enumerate(seeds)
        for quarter in QUARTERS
        for outcome in trial.run(levels(seed=designer), quarter, designer, seed)
    ]


def show(reading: str, runs: Runs, count: int) -> None:
    rivals = {"no synthetic data": (CONTROL, 0), "ours": (OURS, count)}
    rivals |= {"no interventions": (PAPER, 0)} if count else {}
    for field in ("signs_right", "final_value"):
        for quarter in QUARTERS:
            cell = (PAPER, quarter, count)
            gains = {name: runs.gain(cell, (method, quarter, n), field) for name, (method, n) in rivals.items()}
            against = "; ".join(f"{gain:+.1f} on {name} (p = {p:.2g})" for name, (gain, p) in gains.items())
            print(f"{reading}, Q{quarter}, {field}: {runs.summary(cell, field)}; {against}", flush=True)


def compare(add: str, relabel: str) -> None:
    runs = Runs(outcomes(add, relabel), 343, (0, 10))
    for count in (0, 10):
        show(f"--add {add} --relabel {relabel}, {count} interventions", runs, count)


if __name__ == "__main__":
    for reading in (("all", "level"), ("new", "level"), ("all", "filter")):
        compare(*reading)
