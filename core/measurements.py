"""Tables of candidates with their values: old measurements, or a sheet of trials that has been filled in."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.criteria import Criteria
from evobridge.definition import Problem
from evobridge.errors import InputError, nearest, notice
from evobridge.files.table_numbers import is_missing, is_number, read_numbers
from evobridge.files.tables import Row, Table, is_total, read_tables
from evobridge.spaces import Space
from evobridge.spaces.scalars import as_cell
from evobridge.spaces.space import by_name

TRIAL = "trial"

_FAILED = re.compile(r"fail(ed|ure)?|error|crash(ed)?|time(d )?out|abort(ed)?", re.IGNORECASE)
_VAST = re.compile(r"[-+]?(inf(inity)?|\d(\.\d+)?e\+?[1-3]\d\d)", re.IGNORECASE)  # which `read_numbers` refuses
_HEADER_WITHIN = 20


class AsMeasured(NamedTuple):
    """The values as people or programs give them, and how the problem's own follow from those."""

    criteria: Criteria
    derive: Callable[[Floats], Floats] = np.asarray

    def filled(self, given: Any) -> Any:
        """A dict may leave out the outputs."""
        return {**dict.fromkeys(self.criteria.outputs, math.nan), **given} if isinstance(given, Mapping) else given

    def values(self, given: Any) -> Floats:
        return self.derive(np.array(self.criteria.shape.members(self.filled(given)), float))


def as_measured(problem: Problem) -> AsMeasured:
    """A lab's file has a cost and a limit on it, where a fitness would return the excess."""
    return getattr(problem, "as_measured", None) or AsMeasured(problem.criteria)


class Measurement(NamedTuple):
    where: str
    """Its row, as the user would look for it."""
    row: Array | None
    """The flat candidate, unless there is a `fault`."""
    fault: str | None
    measured: Floats
    values: Floats
    missing: list[str]
    """The objectives and constraints whose cells are empty."""
    failure: str | None
    trial: int | None


def measurements(source: Any, problem: Problem, with_trials: bool = False) -> list[Measurement]:
    """Each row of a file, a DataFrame or a list of dicts. Columns that the problem does not name are passed over."""
    try:
        return _read(source, problem, with_trials, None)
    except InputError:
        # 7,729 may be either of two numbers, but a variable's bounds may allow only one.
        readings = []
        for mark in ("point", "comma"):
            with contextlib.suppress(InputError):
                readings.append(_read(source, problem, with_trials, mark))
        if len(readings) < 2 or len(sound := [rows for rows in readings if not any(each.fault for each in rows)]) != 1:
            raise
        return sound[0]


def _read(source: Any, problem: Problem, with_trials: bool, mark: Any) -> list[Measurement]:
    space, (criteria, derive) = problem.space, as_measured(problem)
    table, top = _located(source, [*space.columns, *criteria.columns])
    header = list(map(as_cell, table.rows[top].cells))
    find = functools.partial(_column, table, header)
    places = {name: find(name, "x.", space.columns, needed=False) for name in space.columns}
    variables = {name: at for name, at in places.items() if at is not None}  # a column that is always empty may lack
    results = {name: find(name) for name in criteria.columns[: criteria.judged]}
    results |= {name: at for name in criteria.outputs if (at := find(name, needed=False)) is not None}
    taken = {*variables.values(), *results.values()}
    if len(taken) < len(variables) + len(results):
        twice = next(name for name, at in variables.items() if at in results.values())
        raise InputError(f"{table.source}: {twice} names a variable and a value; head the variable's column x.{twice}")
    trials, errors = (find(name, "run.", needed=needed) for name, needed in ((TRIAL, with_trials), ("error", False)))
    errors = None if errors in taken or "evaluation" not in header else errors  # only a journal's holds tracebacks
    if with_trials and (lacking := [name for name in criteria.outputs if name not in results]) and mark is None:
        notice(f"{table.source} has no column {', '.join(lacking)}, so that is left empty")
    rows = [row for row in table.rows[top + 1 :] if not _is_no_record(row, table.rows[top], taken)]
    numbers = _numbers(table, rows, {f"x.{name}": at for name, at in variables.items()} | results, mark)
    found = []
    for place, row in enumerate(rows):
        values, missing, failure = np.full(criteria.width, math.nan), [], errors is not None and row.cells[errors]
        for name, at in results.items():
            values[criteria.columns.index(name)] = number = numbers[name][place]
            if _FAILED.fullmatch(cell := row.cells[at]):
                failure = failure or cell
            elif math.isnan(number) and not is_missing(cell):
                raise table.error(row, f"{name} must be a number, empty or 'failed', not {cell!r:.60}")
            elif math.isnan(number) and name not in criteria.outputs:
                missing.append(name)
        cells = {name: row.cells[at] for name, at in variables.items()}
        try:
            flat, fault = _candidate(space, cells, {name: numbers[f"x.{name}"][place] for name in variables})
        except KeyError as error:
            find(error.args[0], "x.", space.columns)
            raise
        trial = table.whole_number(row, trials, TRIAL) if with_trials and not is_missing(row.cells[trials]) else None
        found.append(
            Measurement(table.where(row), flat, fault, values, derive(values), missing, failure or None, trial)
        )
    return found


def has_values(source: Any, problem: Problem) -> bool:
    """Whether a table of candidates has their values too."""
    try:
        return any(not each.missing for each in measurements(source, problem))
    except InputError:
        return False


def _located(source: Any, names: Sequence[str]) -> tuple[Table, int]:
    """The table, which in a workbook is the one sheet with these columns, and the place of its header."""
    tables = read_tables(source) if isinstance(source, str | Path) else [_as_table(source)]
    wanted = {_folded(name) for name in names[:200]}

    def header_of(table: Table) -> tuple[int, int]:
        counts = [len(wanted & set(map(_folded, row.cells))) for row in table.rows[:_HEADER_WITHIN]]
        return max(counts), counts.index(max(counts))

    headers = list(map(header_of, tables))
    best = [at for at, (count, _) in enumerate(headers) if count == max(headers)[0]]
    if len(best) > 1 and max(headers)[0]:
        sheets = [str(tables[at].sheet) for at in best]
        raise InputError(f"{source} has several such sheets ({', '.join(sheets)}); say which: {source}#{sheets[0]}")
    return tables[best[0]], headers[best[0]][1]


def _as_table(source: Any) -> Table:
    import pandas as pd

    try:
        if hasattr(source, "to_dicts"):  # polars
            source = source.to_dicts()
        if isinstance(source, Mapping | pd.Series) and not any(map(np.ndim, dict(source).values())):
            source = [dict(source)]
        if isinstance(source, list | tuple):
            source = [dict(by_name(each)) for each in source]  # type: ignore[arg-type]
        frame = pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError(f"known must be a DataFrame, a list of dicts or a file, not {source!r:.60}") from None

    def text(cell: Any) -> str:
        return "" if cell is None or (np.ndim(cell) == 0 and pd.isna(cell)) else as_cell(str(cell))

    columns: dict[tuple[str, int], Sequence[Any]] = {}
    for at, name in enumerate(map(str, frame.columns)):
        cells = frame.iloc[:, at].astype(object).tolist()
        if cells and all(isinstance(each, list | np.ndarray) for each in cells) and len(set(map(len, cells))) == 1:
            columns |= {(f"{name}[{place}]", at): part for place, part in enumerate(zip(*cells, strict=True))}
        else:
            columns[name, at] = cells
    labels = frame.index if pd.api.types.is_integer_dtype(frame.index) else range(len(frame))
    rows = [Row(int(n), list(map(text, cells))) for n, *cells in zip(labels, *columns.values(), strict=True)]
    return Table("the table", [Row(-1, [name for name, _ in columns]), *rows], separator=",")


@functools.lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\s_]+", "", as_cell(name).casefold())


def _column(
    table: Table, header: list[str], name: str, prefix: str = "", own: Sequence[str] = (), needed: bool = True
) -> Any:
    """The place of a column, under its name with the prefix, as it is, or with other capitals and spaces."""
    spellings = [(prefix + as_cell(name), header)] * (prefix + name not in own)
    for wanted, cells in [*spellings, (as_cell(name), header), (_folded(name), list(map(_folded, header)))]:
        if len(found := [at for at, cell in enumerate(cells) if cell == wanted]) == 1:
            return found[0]
        if found:
            raise InputError(f"{table.source} has two columns {name}")
    if needed:
        hint = f"; is it {match!r}?" if (match := nearest(name, header, 0.6)) else f"; it has {', '.join(header):.200}"
        raise InputError(f"{table.source} has no column {name}{hint}")
    return None


def _is_no_record(row: Row, header: Row, used: set[int]) -> bool:
    """A repeated header, a row of totals, or a remark beside or below the table."""
    filled = [at for at, cell in enumerate(row.cells) if cell]
    is_remark = filled == [0] and len(used) > 2 and not is_number(row.cells[0]) and " " in row.cells[0]
    return row.cells == header.cells or is_total(row.cells[0]) or is_remark or not used & set(filled)


def _numbers(table: Table, rows: Sequence[Row], columns: Mapping[str, int], mark: Any) -> dict[str, Floats]:
    """NaN for a cell that holds no number."""
    numeric = [Row(row.number, [cell if is_number(cell) else "" for cell in row.cells]) for row in rows]
    named = {name.removeprefix("x.") + " " * name.startswith("x."): at for name, at in columns.items()}
    read = read_numbers(table, numeric, named, mark, remedy="write it with more or fewer than three decimals")
    numbers = dict(zip(columns, read.values(), strict=True))
    for name, at in columns.items():
        for place, row in enumerate(rows):
            if _VAST.fullmatch(row.cells[at]):
                numbers[name][place] = float(row.cells[at])
    return numbers


def _candidate(space: Space, cells: dict[str, str], numbers: dict[str, float]) -> tuple[Array | None, str | None]:
    def number(name: str) -> float:
        if math.isnan(numbers[name]):
            raise InputError(f"{name} must be a number, not {cells[name]!r:.60}" if cells[name] else f"{name} is empty")
        return float(numbers[name])

    faults = []
    for written in (cells, {name: cell or "None" for name, cell in cells.items()}):  # a DataFrame's None is empty
        try:
            return space.from_columns(written, number), None
        except InputError as error:
            faults.append(str(error))
    return None, faults[0]
