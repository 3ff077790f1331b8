"""`solve` and `score`."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evobridge.cli.campaigns import is_lab
from evobridge.cli.options import AsJson, Budget, Energy, Known, MeterName, ProblemName, Seconds, Watts
from evobridge.display.console import print_table, show
from evobridge.files.output import beside, prepare_folder, staged, to_json, write_csv, write_json

if TYPE_CHECKING:
    from evobridge.result import Result

_NOT_OF_SOLVE = ("problem", "out", "scheduler", "energy", "meter", "as_json")
_LONGEST_SHOWN = 200
_POINTS_SHOWN = 10
_COLUMNS_SHOWN = 8


def solve(
    problem: ProblemName,
    algorithm: Annotated[
        str | None, typer.Option("--algorithm", "-a", metavar="NAME", help="By default, our best for the problem.")
    ] = None,
    budget: Budget = None,
    seconds: Seconds = None,
    seed: Annotated[int | None, typer.Option(metavar="K", help="By default a random one, which is printed.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the solution and result.json here.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="J", help="Processes or threads that share the calls.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Score on this Dask cluster.")] = None,
    journal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep each evaluation here; the same command goes on from it.")
    ] = None,
    start: Annotated[Path | None, typer.Option(metavar="FILE", help="Candidates to evaluate first.")] = None,
    known: Known = None,
    patience: Annotated[int | None, typer.Option(metavar="N", help="End after N evaluations with no gain.")] = None,
    rescore: Annotated[bool, typer.Option(help="Check a journal by up to three calls before trusting it.")] = True,
    energy: Energy = False,
    meter: MeterName = None,
    watts: Watts = None,
    as_json: AsJson = False,
) -> None:
    """Run one algorithm on one problem."""
    options = {name: value for name, value in locals().items() if name not in _NOT_OF_SOLVE}
    import evobridge as eb
    from evobridge.result import Interrupted

    failure = None
    with contextlib.redirect_stdout(sys.stderr):  # a user's print must not spoil the JSON
        loaded = eb.get_problem(problem)
        if out:
            prepare_folder(out)
        stated = getattr(loaded, "run", {}) if is_lab(problem) else {}
        options = stated | {name: value for name, value in options.items() if value is not None}
        try:
            result = eb.solve(loaded, client=scheduler, energy=meter or energy, **options)
        except Interrupted as interruption:
            result = interruption.result
        except Exception as error:
            if isinstance(error, eb.InputError) or not isinstance(getattr(error, "result", None), eb.Result):
                raise
            failure, result = error, error.result  # type: ignore[attr-defined]
        summary = result.to_json()
        if out:
            print(f"Saved in {out}: {', '.join(_save(result, summary, out))}")
    if as_json:
        print(to_json(summary))
    else:
        _print_result(result, summary, saved=bool(out))
    if failure is not None:
        raise failure
    if result.stop_reason == "interrupted":
        raise typer.Exit(130)


def _save(result: "Result", summary: Mapping[str, Any], out: Path) -> list[str]:
    from evobridge.display.figures import save_figure

    with staged(out) as stage:
        files = []
        if result.problem.criteria.several:
            table = result.front.astype(object)
            files.append(write_csv(stage / "front.csv", list(table.columns), table.itertuples(index=False)))
            files.append(save_figure(result.plot(), stage / "front.png"))
        files += [*result.problem.save_all(result.finalists, stage), write_json(stage / "result.json", summary)]
        return list(dict.fromkeys(file.relative_to(stage).parts[0] for file in files))


def _print_result(result: "Result", summary: Mapping[str, Any], saved: bool) -> None:
    hidden = ("details", "best_x", "front_x", "front_values", "objectives", "first_failure", "stages")
    fields = {key: value for key, value in summary.items() if key not in hidden} | {"seconds": round(result.seconds, 3)}
    if len(result.stages) > 1 or (result.stages and result.stages[0].algorithm != result.algorithm):
        fields["stages"] = ", ".join(f"{name} {evaluations:,}" for name, evaluations in result.stages)
    fields = beside(fields, summary["details"]) | summary["details"]
    if "best_x" in summary and not saved:
        best_x = to_json(summary["best_x"])
        fields["best_x"] = best_x if len(best_x) <= _LONGEST_SHOWN else "(long: use --out or --json)"
    _print_fields(fields)
    if count := len(summary.get("front_x", ())):
        front = result.front
        columns = front.columns[: None if len(front.columns) <= _COLUMNS_SHOWN else len(result.problem.criteria)]
        places = sorted({round(at * (count - 1) / (_POINTS_SHOWN - 1)) for at in range(_POINTS_SHOWN)})
        print()
        rows = front[columns].iloc[places].astype(object).itertuples(index=False)
        print_table(list(columns), rows, f"{len(places)} of the front's points" if len(places) < count else "The front")


def score(
    problem: ProblemName,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION_FILE", help="As `solve --out` writes it.")],
    as_json: AsJson = False,
) -> None:
    """Give the value of a saved solution, or of each row of a front.csv."""
    import evobridge as eb

    with contextlib.redirect_stdout(sys.stderr):
        loaded = eb.get_problem(problem)
        own_format = type(loaded).score is not eb.Problem.score
        scores = [loaded.score(solution)] if own_format else list(map(loaded.score_of, loaded.read_all(solution)))
    if as_json:
        found = [each._asdict() for each in scores]
        print(to_json(found[0] if len(found) == 1 else {"solutions": found}))
        return
    rows = [({} if loaded.criteria.names != ("value",) else {"value": value}) | details for value, details in scores]
    if len(rows) == 1:
        _print_fields(rows[0])
    else:
        print_table(["row", *rows[0]], [[at, *map(row.get, rows[0])] for at, row in enumerate(rows, 1)])


def _print_fields(fields: Mapping[str, Any]) -> None:
    width = max(map(len, fields))
    for key, value in fields.items():
        if isinstance(value, list) and value and all(isinstance(each, str) and each.count(" ") > 2 for each in value):
            # Sentences, such as a timetable's broken rules, get a line each.
            text = f"\n{'':<{width + 2}}".join(value)
        else:
            text = to_json(value) if isinstance(value, list | dict) else show(value)
            text = text if len(text) <= 4 * _LONGEST_SHOWN else "(long: use --json)"
        print(f"{key.replace('_', ' '):<{width}}  {text}")
