"""Find the column that dates a series, and put the rows in its order."""

import re
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import notice
from evobridge.files.columns import Columns
from evobridge.files.table_numbers import is_number, rough_number
from evobridge.files.text import fold

_TIME_WORDS = (
    "t time timestamp date datetime ds year quarter month week day hour period step "
    "datum jaar maand jahr monat zeit annee mois fecha ano mes"
)
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATED = re.compile(
    rf"[0-9]{{1,4}}[-/.:][0-9]{{1,2}}\b.*|.*\b({_MONTH})[a-z]*\b.*[0-9]|[0-9]{{4}}.?([qmw][0-9]|{_MONTH}).*|q[1-4].?[0-9]{{4}}",
    re.IGNORECASE,
)
_FORMATS = (
    "ISO8601",
    *(f"{order}{year}{clock}" for mark in "/-." for order in (f"%d{mark}%m{mark}", f"%m{mark}%d{mark}")
      for year in ("%Y", "%y") for clock in ("", " %H:%M", " %H:%M:%S")),
    *("%m/%Y", "%m-%Y", "%b-%y", "%b %Y", "%B %Y", "%b-%Y", "%Y %b", "%Y-%b", "%YM%m", "%Y%m"),
    *("%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)  # fmt: skip
_SAMPLE = 200
_UNEVEN = 1.5  # months and years differ in length by less


def time_column(columns: Columns, among: Iterable[int]) -> int | None:
    """The first of these columns that holds dates, or that is named as a time and holds distinct steps."""
    for at in among:
        cells = [row.cells[at] for row in columns.rows[:_SAMPLE]]
        if 2 * sum(_DATED.fullmatch(cell) is not None and not is_number(cell) for cell in cells) > len(cells):
            return at
        if fold(columns.header.cells[at]) in _TIME_WORDS.split() and len(set(cells)) == len(cells) > 1:
            numbers = [rough_number(cell) for cell in cells]
            if None in numbers:
                return at
            steps = np.diff(np.array(numbers, float))
            if np.mean(np.isclose(steps, np.median(steps), rtol=0.05)) >= 0.7:
                return at
    return None


def in_time_order(columns: Columns, at: int | None) -> Columns:
    """The rows from the earliest on. Times that cannot be read leave them as they are, with a notice."""
    if at is None:
        return columns
    table, rows, name = columns.table, columns.rows, columns.header.cells[at] or "the first column"
    readings = _readings([row.cells[at] for row in rows])
    if not readings:
        notice(f"{table.source}: {name} cannot be read as dates, so the rows are taken to run from oldest to newest")
        return columns
    # 01/02 is a day in January or in February. The reading that has the rows in order is the one that was meant.
    readings = [each for each in readings if (np.diff(each) >= 0).all() or (np.diff(each) <= 0).all()] or readings
    order = np.argsort(readings[0], kind="stable")
    if any((np.argsort(each, kind="stable") != order).any() for each in readings):
        raise table.error(rows[0], f"{name} could have the day or the month first; write dates as 2024-01-31")
    steps, ordered = np.diff(readings[0][order]), [rows[each] for each in order]
    if not steps.all():
        first, second = ordered[np.argmin(steps) :][:2]
        raise table.error(
            second, f"{name} is {second.cells[at]!r}, as in row {first.number}; a series has one row for each time"
        )
    if ordered != rows:
        notice(f"{table.source}: the rows are put in the order of {name}, oldest first")
    if len(steps) and (gaps := np.flatnonzero(steps > _UNEVEN * np.median(steps))).size:
        others = f" and {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
        notice(f"{table.where(ordered[gaps[0] + 1])}{others}: {name} skips ahead, but each row counts as one step")
    return columns._replace(rows=ordered)


def _readings(cells: Sequence[str]) -> list[Floats]:
    """The times as numbers, in each way of writing dates that fits them all."""
    import pandas as pd

    if all(quarters := [re.fullmatch(r"(?=.*\b([0-9]{4}))(?=.*[Qq]([1-4])).{6,7}", cell) for cell in cells]):
        return [np.array([4.0 * int(match[1]) + int(match[2]) for match in quarters if match])]
    if all(map(is_number, cells)) and not all(re.fullmatch("(19|20)[0-9]{4}([0-9]{2})?", cell) for cell in cells):
        return [np.array([rough_number(cell) for cell in cells], float)]
    readings = []
    for form in _FORMATS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                times = pd.to_datetime(list(cells), format=form, utc=True)
        except (ValueError, OverflowError):
            continue
        # Two digits of a year leave the century open, so such dates count only if they span half of one at most.
        if not times.hasnans and not ("%y" in form and times.year.max() - times.year.min() > 50):
            readings.append(np.array((times - times[0]).total_seconds()))
            if form == "ISO8601":
                break
    return readings
