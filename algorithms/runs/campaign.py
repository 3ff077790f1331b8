"""Ask and tell by spreadsheet: a sheet of trials goes out, and comes back with their results."""

import io
import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge.algorithms.runs.optimizer import Optimizer, Trial
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.display.wording import counted
from evobridge.errors import InputError, notice
from evobridge.files.output import distinct_columns, to_csv, write_bytes
from evobridge.measurements import TRIAL, Measurement, as_measured, measurements
from evobridge.result import Result
from evobridge.runs import journal as journals
from evobridge.runs.known import Known

_DIGITS = 4  # of a variable's range
_OF_OPTIMIZER = ("algorithm", "budget", "seed", "journal", "known", "patience")


class Round(NamedTuple):
    """What a command did, and where the campaign stands."""

    trials: list[int]
    pending: list[int]
    done: bool
    result: Result | None
    sheet: Path | None = None


def _opened(problem: Problem, options: Mapping[str, Any]) -> Optimizer:
    return Optimizer(problem, **{key: options[key] for key in _OF_OPTIMIZER if key in options})


def _round(lab: Optimizer, trials: Sequence[int], sheet: Path | None = None) -> Round:
    try:
        result = lab.result()
    except InputError:  # nothing has been told
        result = None
    return Round(list(trials), [each.id for each in lab.pending], lab.done, result, sheet)


def ask(problem: Problem, options: Mapping[str, Any], count: int, sheet: Path | None, with_pending: bool) -> Round:
    """Write a new sheet. One that exists is never replaced, as it may hold results."""
    journal = Path(options["journal"])
    names = (journal.with_name(f"{journal.stem}-trials-{at}.csv") for at in itertools.count(1))
    sheet = sheet or next(each for each in names if not (each.exists() or each.with_suffix(".xlsx").exists()))
    if sheet.exists():
        raise InputError(f"{sheet} exists already, and may hold results; name another file")
    if sheet.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"a sheet's name must end in .csv or .xlsx, not {sheet.name}")
    with _opened(problem, options) as lab:
        trials = lab.pending * with_pending + lab.ask(count)
        if trials:
            _write_sheet(sheet, problem, trials)
        return _round(lab, [each.id for each in trials], sheet if trials else None)


def _as_written(problem: Problem, trials: Sequence[Trial]) -> Array:
    """Nobody sets an oven to 187.30914562, so a real number keeps a few digits. What is on the sheet is then told."""
    space = problem.space
    exact = space.check_many([each.x for each in trials])
    rows = exact.copy()
    for part in space.layout:
        if part.kind == "reals" and np.isinf(space.levels[part.keys]).all():
            genes = rows[:, part.genes]
            sizes = np.broadcast_to(np.abs(genes) if part.log else part.high - part.low, genes.shape)
            for at, size in np.ndenumerate(sizes):
                genes[at] = round(float(genes[at]), _DIGITS - 1 - math.floor(math.log10(size))) if size else genes[at]
            np.clip(genes, part.low, part.high, out=genes)
    return exact if problem.mending else space.check_many(rows)


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _write_sheet(path: Path, problem: Problem, trials: Sequence[Trial]) -> None:
    settings, results = problem.space.to_columns(_as_written(problem, trials)), as_measured(problem).criteria.columns
    taken = [*results, *settings]
    header = [f"run.{TRIAL}" if TRIAL in taken else TRIAL, *distinct_columns(settings, results), *results]
    columns = [list(map(_plain, each)) for each in settings.values()]
    rows = [[trial.id, *cells, *[None] * len(results)] for trial, *cells in zip(trials, *columns, strict=True)]
    if path.suffix.lower() == ".csv":
        write_bytes(path, to_csv(header, rows).encode("utf-8-sig"))  # without the mark, Excel garbles °C
        return
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.active
    for row in list[list[Any]]([header, *rows]):
        sheet.append([None if each != each else each for each in row])
    for column in sheet.columns:
        sheet.column_dimensions[column[0].column_letter].width = 4 + max(len(str(each.value or "")) for each in column)
        column[0].font = openpyxl.styles.Font(bold=True)
        for cell in column:
            cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type  # text stays text
    sheet.title, sheet.freeze_panes, content = "Trials", "B2", io.BytesIO()
    book.save(content)
    write_bytes(path, content.getvalue())


def tell(problem: Problem, options: Mapping[str, Any], sheet: str | Path) -> Round:
    """Tell each row that is filled in: all of them, or after an error none. The same sheet may come again."""
    if not Path(options["journal"]).is_file():
        raise InputError(f"there is no journal {options['journal']}, so no trial has been asked for")
    rows = [each for each in measurements(sheet, problem, with_trials=True) if _is_filled(each, problem)]
    for each in rows:
        if each.row is None:
            remedy = "If that was really run, write the nearest value that the file allows, or 'failed' as its result."
            raise InputError(f"{each.where}: {str(each.fault).rstrip('.')}. Nothing was told. {remedy}")
    with _opened(problem, options) as lab:
        news = _news([each for each in rows if each.trial is not None], lab, options["journal"])
        lab.tell_many(
            (
                each.trial,
                RuntimeError(f"the sheet says {each.failure!r}") if _is_lost(each, problem) else each.measured,
                each.row,
            )
            for each in news
        )
        outcome = _round(lab, [each.trial or 0 for each in news])
    if extras := [each for each in rows if each.trial is None]:
        notice(f"{counted(len(extras), 'row')} with no trial number, first {extras[0].where}, kept as known values")
        known = Known(np.array([each.row for each in extras]), np.array([each.values for each in extras]))
        with _opened(problem, {**options, "known": known}) as lab:
            return _round(lab, outcome.trials)
    return outcome


def _is_lost(row: Measurement, problem: Problem) -> bool:
    """A failed objective beside a broken constraint still says by how much it is broken."""
    return bool(row.failure) and not 0 < problem.criteria.judge(row.values[None]).violations[0] < math.inf


def _is_filled(row: Measurement, problem: Problem) -> bool:
    if row.missing and not row.failure and not np.isnan(row.measured).all():
        notice(f"{row.where} has no {', '.join(row.missing)} yet, so it stays pending; write 'failed' if there is none")
    return bool(row.failure) or not row.missing


def _news(rows: Sequence[Measurement], lab: Optimizer, journal: str | Path) -> list[Measurement]:
    with journals.reading(journal) as book:
        told = book.values()
    problem, pending, news = lab.problem, lab.pending, dict[int | None, Measurement]()
    asked = dict(zip([each.id for each in pending], _as_written(problem, pending), strict=True))
    for each in rows:
        assert each.trial is not None and each.row is not None
        values = np.full_like(each.values, math.nan) if _is_lost(each, problem) else each.values
        if each.trial in told:
            if not np.allclose(told[each.trial], values, 1e-9, 0, equal_nan=True):
                raise InputError(
                    f"{each.where}: trial {each.trial} was told already, with other values. Nothing was told."
                )
        elif each.trial in news:
            raise InputError(f"{each.where}: trial {each.trial} is in {news[each.trial].where} too. Nothing was told.")
        elif each.trial not in asked:
            raise InputError(f"{each.where}: trial {each.trial} has not been asked for. Nothing was told.")
        else:
            news[each.trial] = each
            if not np.allclose(each.row, asked[each.trial], 1e-9, 0):
                _explain_change(each, asked, problem)
    return list(news.values())


def _explain_change(row: Measurement, asked: Mapping[int, Array], problem: Problem) -> None:
    assert row.trial is not None and row.row is not None
    columns = problem.space.to_columns(np.array([asked[row.trial], row.row]))
    changes = [f"{name} {new} for {old}" for name, (old, new) in columns.items() if str(old) != str(new)]
    others = [trial for trial, settings in asked.items() if np.allclose(row.row, settings, 1e-9, 0)]
    if others and len(changes) > 1:
        raise InputError(
            f"{row.where}: trial {row.trial} has the settings of trial {others[0]}. "
            "Were the rows sorted without their numbers? Nothing was told."
        )
    notice(f"trial {row.trial} is recorded as it was really run: {', '.join(changes)}")
