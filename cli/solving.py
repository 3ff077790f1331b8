"""`solve` and `score`."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from evobridge.cli.options import AsJson, Budget, Energy, MeterName, ProblemName, Seconds, Watts
from evobridge.display.console import show
from evobridge.files.output import prepare_folder, staged, to_json, write_json

_LONGEST_SHOWN = 200


def solve(
    problem: ProblemName,
    algorithm: Annotated[
        str | None, typer.Option("--algorithm", "-a", metavar="NAME", help="By default, our best for the problem.")
    ] = None,
    budget: Budget = None,
    seconds: Seconds = None,
    seed: Annotated[int | None, typer.Option(metavar="K", help="By default a random one, which is printed.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the solution and result.json here.")] = None,
    energy: Energy = False,
    meter: MeterName = None,
    watts: Watts = None,
    as_json: AsJson = False,
) -> None:
    """Run one algorithm on one problem."""
    import evobridge as eb
    from evobridge.result import Interrupted

    with contextlib.redirect_stdout(sys.stderr):  # a user's print must not spoil the JSON
        loaded = eb.get_problem(problem)
        if out:
            prepare_folder(out)
        try:
            result = eb.solve(
                loaded, algorithm, budget=budget, seconds=seconds, seed=seed, energy=meter or energy, watts=watts
            )
        except Interrupted as interruption:
            result = interruption.result
        summary = result.to_json()
        if out:
            with staged(out) as stage:
                files = [*loaded.save_all(result.finalists, stage), write_json(stage / "result.json", summary)]
                names = dict.fromkeys(file.relative_to(stage).parts[0] for file in files)
            print(f"Saved in {out}: {', '.join(names)}")
    if as_json:
        print(to_json(summary))
    else:
        details, best_x = summary.pop("details"), to_json(summary.pop("best_x"))
        solution = best_x if len(best_x) <= _LONGEST_SHOWN else "(long: use --out or --json)"
        _print_fields(
            {**summary, "seconds": round(result.seconds, 3), **details, **({} if out else {"best_x": solution})}
        )
    if result.stop_reason == "interrupted":
        raise typer.Exit(130)


def score(
    problem: ProblemName,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION_FILE", help="As `solve --out` writes it.")],
    as_json: AsJson = False,
) -> None:
    """Give the value of a saved solution."""
    import evobridge as eb

    with contextlib.redirect_stdout(sys.stderr):
        value, details = eb.get_problem(problem).score(solution)
    if as_json:
        print(to_json({"value": value, "details": details}))
    else:
        _print_fields({"value": value, **details})


def _print_fields(fields: Mapping[str, Any]) -> None:
    width = max(map(len, fields))
    for key, value in fields.items():
        text = to_json(value) if isinstance(value, list | dict) else show(value)
        print(f"{key.replace('_', ' '):<{width}}  {text if len(text) <= 4 * _LONGEST_SHOWN else '(long: use --json)'}")
