"""`ask` and `tell`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evobridge.cli.options import Budget, Known
from evobridge.display.console import show
from evobridge.display.wording import counted

if TYPE_CHECKING:
    from evobridge.algorithms.runs.campaign import Round
    from evobridge.definition import Problem

LabFile = Annotated[str, typer.Argument(metavar="LAB.toml", help="Or any problem, with --journal.", show_default=False)]
Journal = Annotated[Path | None, typer.Option(metavar="FILE", help="By default LAB.sqlite, beside the file.")]

_MOST_LISTED = 12


def is_lab(name: str) -> bool:
    return name.lower().endswith(".toml")


def journal_of(name: str) -> Path:
    """The file itself, or the journal of a lab's file."""
    return Path(_campaign(name)[1]["journal"] if is_lab(name) else name)


def _campaign(name: str, **given: Any) -> tuple["Problem", dict[str, Any]]:
    import evobridge as eb

    with contextlib.redirect_stdout(sys.stderr):
        problem = eb.get_problem(name)
    stated = {"journal": Path(name).with_suffix(".sqlite"), **getattr(problem, "run", {})} if is_lab(name) else {}
    options = stated | {key: each for key, each in given.items() if each is not None}
    if "journal" not in options:
        raise eb.InputError(f"say where the trials of {problem.name} are kept, with --journal FILE")
    return problem, options


def ask(
    lab: LabFile,
    count: Annotated[int | None, typer.Option("--count", "-n", metavar="N", help="New trials; by default 1.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The sheet: a new .csv or .xlsx.")] = None,
    pending: Annotated[bool, typer.Option("--pending", help="List the trials that still wait for results.")] = False,
    known: Known = None,
    budget: Budget = None,
    journal: Journal = None,
) -> None:
    """Write a sheet of trials, with empty columns for their results."""
    from evobridge.algorithms.runs import campaign

    problem, options = _campaign(lab, known=known, budget=budget, journal=journal)
    count = int(not pending) if count is None else count
    outcome = campaign.ask(problem, options, count, out, pending)
    print(
        f"Wrote {counted(len(outcome.trials), 'trial')} to {outcome.sheet}" if outcome.sheet else "No trial to write."
    )
    if len(outcome.trials) < count and not outcome.done:
        print("There are no more for now: the budget is given out, or the algorithm needs the pending results first.")
    _print_standing(outcome._replace(pending=[each for each in outcome.pending if each not in outcome.trials]))


def tell(
    lab: LabFile,
    sheet: Annotated[str, typer.Argument(metavar="SHEET", help="As a spreadsheet saves it.", show_default=False)],
    journal: Journal = None,
) -> None:
    """Read the results in a sheet of trials. Rows that are still empty stay pending."""
    from evobridge.algorithms.runs import campaign

    outcome = campaign.tell(*_campaign(lab, journal=journal), sheet)
    print(f"Told {counted(len(outcome.trials), 'trial')}.")
    _print_standing(outcome)


def _print_standing(outcome: "Round") -> None:
    if pending := outcome.pending:
        print(f"Still pending: {', '.join(map(str, pending[:_MOST_LISTED]))}{', ...' * (len(pending) > _MOST_LISTED)}")
    if result := outcome.result:
        front, after = result.front, f"After {counted(result.evaluations, 'trial')}"
        if not len(front) or (not result.problem.criteria.several and abs(result.best_value) == float("inf")):
            print(f"{after}, none has given values within the constraints.")
        elif result.problem.criteria.several:
            print(f"{after}, the front has {counted(len(front), 'point')}.")
        else:
            best = front.drop(columns=list(result.problem.criteria.constraints)).astype(object).iloc[0].dropna()
            print(f"{after}, the best is: {', '.join(f'{name} {show(each)}' for name, each in best.items())}")
        if outcome.done:
            advice = " Raise the budget to go on." * (result.stop_reason == "budget")
            print(f"The campaign is over ({result.stop_reason}).{advice}")
