"""`compare`, `report` and `export`."""

import contextlib
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evobridge.cli.campaigns import journal_of
from evobridge.cli.options import Budget, Energy, MeterName, Seconds, Watts
from evobridge.display.console import print_table
from evobridge.errors import InputError

if TYPE_CHECKING:
    from evobridge.experiments.report.analysis import Analysis
    from evobridge.experiments.report.tables import Table

StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="As `compare --out` leaves it.")]
RankBy = Annotated[str | None, typer.Option(metavar="NAME", help="What fronts rank by: hypervolume or igd_plus.")]
Pool = Annotated[bool | None, typer.Option(help="Count a function's instances as one problem, as by default.")]


def compare(
    problems: Annotated[
        list[str],
        typer.Argument(metavar="PROBLEM...", help="Problems, such as bbob:function=1..24, or one STUDY.toml."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results. A study there is resumed.")],
    algorithms: Annotated[
        list[str] | None, typer.Option("--algorithm", "-a", metavar="NAME", help="Give it once for each.")
    ] = None,
    budget: Budget = None,
    seconds: Seconds = None,
    runs: Annotated[int | None, typer.Option(metavar="R", help="Runs of each pair; by default, 10.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="K", help="Each run's is derived from it; by default, 0.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="J", help="Processes to use; by default, all cores.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    energy: Energy = False,
    meter: MeterName = None,
    watts: Watts = None,
    tune: Annotated[int | None, typer.Option(metavar="N", help="First tune each algorithm with N runs.")] = None,
    tune_on: Annotated[
        list[str] | None, typer.Option(metavar="PROBLEM", help="Tune on this instead. Give it once for each.")
    ] = None,
    rank_by: RankBy = None,
    pool: Pool = None,
) -> None:
    """Compare algorithms on problems, at the same budget and seeds, and write a report."""
    import evobridge as eb
    from evobridge.experiments.report.analysis import analyse
    from evobridge.experiments.store.database import reading

    try:
        with contextlib.redirect_stdout(sys.stderr):
            study = eb.compare(
                problems,
                algorithms or [],
                budget=budget,
                seconds=seconds,
                runs=runs,
                seed=seed,
                jobs=jobs,
                out=out,
                client=scheduler,
                energy=meter or energy,
                watts=watts,
                tune=tune,
                tune_on=tune_on or None,
                rank_by=rank_by,
                pool=pool,
            )
    except ConnectionAbortedError as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    with reading(out) as store:
        _print(analyse(store), out)
    if len(study.failures):
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR|JOURNAL", help="A study, a run's journal, or a lab's file.")],
    rank_by: RankBy = None,
    pool: Pool = None,
) -> None:
    """Write a study's report again, from the runs that it holds so far; or one page on a journal."""
    from evobridge.experiments.report.journal_page import is_journal, write_journal_page
    from evobridge.experiments.report.page import write_report
    from evobridge.experiments.store.database import reading
    from evobridge.experiments.store.records import judging

    if is_journal(journal := journal_of(str(folder))) or journal != folder:
        print(f"Wrote {write_journal_page(journal)}")
        return
    with reading(folder) as store:
        _print(write_report(store, judging(rank_by, pool)), store.folder or folder)


def export(
    folder: StudyFolder,
    ioh: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write IOHanalyzer's format here.")] = None,
    coco: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write BBOB runs in COCO's format here.")] = None,
) -> None:
    """Write a study's traces in another tool's format."""
    from evobridge.display.wording import counted
    from evobridge.experiments.report.coco_export import export_coco
    from evobridge.experiments.report.ioh_export import export_ioh

    if ioh is None and coco is None:
        raise InputError("say where to export to, with --ioh FOLDER or --coco FOLDER")
    for write, target in ((export_ioh, ioh), (export_coco, coco)):
        if target is not None:
            print(f"Exported {counted(len(write(folder, target)), 'algorithm')} to {target}")


def _print(analysis: "Analysis", folder: Path) -> None:
    from evobridge.experiments.report.overview import digest
    from evobridge.experiments.store.folder import REPORT

    tables, sentences = digest(analysis)
    for table in tables:
        shown = _columns_that_fit(table)
        rows = [[row[at] for at in shown] for row in table.rows]
        print_table([table.header[at] for at in shown], rows, table.title, numbers_from=1)
    print(*sentences, sep="\n")
    print(f"Report: {folder / REPORT}")


def _columns_that_fit(table: "Table") -> list[int]:
    """A narrow terminal loses the lesser columns, which the report has, and not the legibility of all."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 160
    widths = {
        at: 3 + max(map(len, [*name.split(), *(row[at] for row in table.rows)])) for at, name in enumerate(table.header)
    }
    for lesser in ("95 % interval", "best", "quartiles", "runs", "seconds"):
        if sum(widths.values()) > room and lesser in table.header:
            del widths[table.header.index(lesser)]
    return list(widths)
