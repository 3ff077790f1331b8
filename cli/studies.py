"""`compare`."""

from pathlib import Path
from typing import Annotated

import typer

from evobridge.cli.options import Budget, Seconds
from evobridge.console import print_table


def compare(
    problems: Annotated[list[str], typer.Argument(metavar="PROBLEM...")],
    algorithms: Annotated[list[str], typer.Option("--algorithm", "-a", metavar="NAME", help="Give it once for each.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results.")],
    budget: Budget = None,
    seconds: Seconds = None,
    runs: Annotated[int, typer.Option(metavar="R", help="Runs of each algorithm on each problem.")] = 10,
    seed: Annotated[int, typer.Option(metavar="K", help="The seed from which each run's is derived.")] = 0,
    jobs: Annotated[int | None, typer.Option(metavar="J", help="Processes to use; by default, all cores.")] = None,
) -> None:
    """Compare algorithms on problems, at the same budget and seeds."""
    import evobridge as eb

    study = eb.compare(problems, algorithms, budget=budget, seconds=seconds, runs=runs, seed=seed, jobs=jobs, out=out)
    summary = (
        study.runs.groupby(["problem", "algorithm"], sort=False).best_value.agg(["median", "min", "max"]).reset_index()
    )
    print_table(list(summary.columns), summary.itertuples(index=False))
