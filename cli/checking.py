"""`check`."""

import typer

from evobridge.cli.options import ProblemName


def check(problem: ProblemName) -> None:
    """Try a problem's contract on random candidates."""
    from evobridge.checks import run_checks
    from evobridge.problems.catalog import get_problem

    loaded = get_problem(problem)
    outcomes = run_checks(loaded)
    aim = loaded.criteria if loaded.criteria.width > 1 else "maximised" if loaded.maximize else "minimised"
    print(f"{loaded.name}: {aim} over {loaded.space}", end=", ")
    print("compiled" if loaded.compiled else "plain Python")
    for name, failure in outcomes:
        print(f"FAILED  {name}: {failure}" if failure else f"ok      {name}")
    if any(failure for _, failure in outcomes):
        raise typer.Exit(1)
