"""How often a study names a winner among algorithms that differ only in their random stream. No clock is read."""

import sys
from dataclasses import dataclass

import numpy as np
from measure import report

import evobridge as eb


@dataclass(frozen=True)
class Stream(eb.Algorithm):
    """Random search, on a stream of its own that follows from the run's seed."""

    number: int

    def run(self, evaluator: eb.Evaluator, rng: np.random.Generator) -> None:
        own = rng.spawn(self.number + 1)[-1]
        evaluator.score(evaluator.problem.space.sample_rows(evaluator.remaining, own))


def share_with_a_winner(problems: str, runs: int, studies: int) -> float:
    """Two algorithms are the hardest case: with more, a winner must beat each."""
    rivals = {"a": Stream(0), "b": Stream(1)}
    rankings = (eb.compare(problems, rivals, budget=30, runs=runs, seed=seed).ranking for seed in range(studies))
    return sum(each.result[1].endswith("is better") for each in rankings) / studies


def main(studies: int = 200) -> None:
    for what, problems, runs in (
        ("one problem", "bbob:function=8,n=5", 10),
        ("24 problems", "bbob:function=1..24,n=5", 3),
    ):
        share = share_with_a_winner(problems, runs, studies)
        report(f"share of {studies} studies of equals that name a winner, on {what}", share, at_most=0.07)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
