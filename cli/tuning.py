"""`tune`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from evobridge.cli.options import AsJson, Budget, Seconds
from evobridge.files.output import to_json


def tune(
    problems: Annotated[list[str], typer.Argument(metavar="PROBLEM...", show_default=False)],
    algorithm: Annotated[str, typer.Option("--algorithm", "-a", metavar="NAME", help="Options given here stay fixed.")],
    budget: Budget = None,
    seconds: Seconds = None,
    trials: Annotated[int, typer.Option(metavar="N", help="The runs to spend in all.")] = 120,
    seed: Annotated[int, typer.Option(metavar="K", help="What the runs' seeds are derived from.")] = 0,
    jobs: Annotated[int, typer.Option(metavar="J", help="Runs at a time.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    journal: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the runs here, to go on from.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the settings with which an algorithm does best on some problems."""
    import evobridge as eb

    with contextlib.redirect_stdout(sys.stderr):
        tuned = eb.tune(
            algorithm,
            problems,
            budget=budget,
            seconds=seconds,
            trials=trials,
            seed=seed,
            jobs=jobs,
            client=scheduler,
            journal=journal,
        )
    if as_json:
        print(to_json(tuned._asdict() | {"algorithm": tuned.algorithm.name}))
        return
    verdict = "these settings did best" if tuned.settings else "no setting beat the stock one"
    print(f"In {tuned.trials:,} runs of {tuned.evaluations:,} evaluations in all, {verdict}:", file=sys.stderr)
    print(tuned.algorithm.name)
