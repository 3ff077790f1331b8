"""Find the column that dates a series, and put the rows in its order."""

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import notice
from evobridge.files.columns import Columns
from evobridge.files.table_numbers import is_missing, is_number, rough_number
from evobridge.files.tables import Row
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
    *("%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
    *(f"{order}/%Y %I:%M{seconds} %p" for order in ("%d/%m", "%m/%d") for seconds in ("", ":%S")),
)  # fmt: skip
_SAMPLE = 200
_UNEVEN = 1.5  # months and years differ in length by less
_FAR = 10  # steps from all other times, at which one that is also out of order counts as mistyped
_FEW = 0.1


def time_column(columns: Columns, among: Iterable[int]) -> int | None:
    """The first of these columns that holds dates, or that is named as a time and holds distinct steps."""
    for at in among:
        cells = [row.cells[at] for row in columns.rows[:_SAMPLE]]
        given = [cell for cell in cells if not is_missing(cell)]
        if 2 * sum(_DATED.fullmatch(cell) is not None and not is_number(cell) for cell in cells) > len(cells):
            return at
        if fold(columns.header.cells[at]) in _TIME_WORDS.split() and len(set(given)) == len(given) > max(
            1, len(cells) / 2
        ):
            numbers = [rough_number(cell) for cell in given]
            if None in numbers:
                return at
            steps = np.diff(np.array(numbers, float))
            if np.mean(np.isclose(steps, np.median(steps), rtol=0.05)) >= 0.7:
                return at
    return None


def in_time_order(columns: Columns, at: int | None) -> Columns:
    """The rows from the earliest on. A row with a bad time keeps its place if the rest are in order, or is left out."""
    if at is None:
        return columns
    table, rows, name = columns.table, columns.rows, columns.header.cells[at] or "the first column"
    cells = [row.cells[at] for row in rows]
    readings = _readings(cells)
    if not readings:
        backwards = _counts_down(cells)
        way = "newest to oldest, as its numbers fall" if backwards else "oldest to newest"
        notice(f"{table.source}: {name} cannot be read as dates, so the rows are taken to run from {way}")
        return columns._replace(rows=rows[::-1]) if backwards else columns
    # 01/02 is a day in January or in February. The reading that has the rows in order is the one that was meant.
    readings = [*filter(_is_ordered, readings)] or [*filter(_is_ordered, map(_less_strays, readings))] or readings
    times, order = readings[0], _order(readings[0])
    if any(not np.array_equal(_order(each), order) for each in readings):
        raise table.error(rows[0], f"{name} could have the day or the month first; write dates as 2024-01-31")
    if not (steps := np.diff(times[order])).all():
        first, second = (rows[each] for each in order[np.argmin(steps) :][:2])
        raise table.error(
            second, f"{name} is {second.cells[at]!r}, as in row {first.number}; a series has one row for each time"
        )
    if (np.diff(order) < 0).any():
        notice(f"{table.source}: the rows are put in the order of {name}, oldest first")
    bad = np.flatnonzero(np.isnan(times)).tolist()
    if _is_ordered(times):
        # Beyond the dated rows, one with no digit for a time is a remark or a mean, and no step of the series.
        low, high = order.min(), order.max()
        kept = [each for each in bad if low < each < high or re.search("[0-9]", cells[each])]
        order = np.sort([*order, *kept])[:: 1 if order[0] <= order[-1] else -1]
    elif len(bad) > _FEW * len(rows):
        raise table.error(rows[bad[0]], f"{name} is {cells[bad[0]]!r}, unlike the rest; write dates as 2024-01-31")
    else:
        kept = []
    for some, fate in ((kept, "keeps its place among them"), (sorted({*bad} - {*kept}), "is left out")):
        if some:
            where = _first_of(columns, [rows[each] for each in some])
            notice(f"{where}: {name} is {cells[some[0]]!r:.40}, which does not fit the other times, so the row {fate}")
    steps = np.diff(times[order])
    if (known := steps[~np.isnan(steps)]).size and (gaps := np.flatnonzero(steps > _UNEVEN * np.median(known))).size:
        where = _first_of(columns, [rows[each] for each in order[gaps + 1]])
        notice(f"{where}: {name} skips ahead, but each row counts as one step")
    return columns._replace(rows=[rows[each] for each in order])


def _first_of(columns: Columns, rows: list[Row]) -> str:
    return columns.table.where(rows[0]) + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")


def _order(times: Floats) -> Ints:
    """The places of the known times, the earliest first."""
    return np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]


def _is_ordered(times: Floats) -> bool:
    steps = np.diff(times[~np.isnan(times)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _less_strays(times: Floats) -> Floats:
    """With NaN for the few that lie far from all the rest, as a mistyped year does."""
    order, near = _order(times), times.copy()
    steps, few = np.diff(times[order]), max(1, _FEW * len(order))
    for gap in np.flatnonzero(steps > _FAR * np.median(steps)):
        for beyond in (order[: gap + 1], order[gap + 1 :]):
            if len(beyond) <= few:
                near[beyond] = np.nan
    return near


def _counts_down(cells: Sequence[str]) -> bool:
    """Whether times in an unknown form run backwards: where a single number changes between rows, it mostly falls."""
    numbers = [list(map(int, re.findall("[0-9]{1,18}", cell))) for cell in cells]
    falls = Counter[bool]()
    for above, below in itertools.pairwise(numbers):
        if (
            len(above) == len(below)
            and len(changed := [b < a for a, b in zip(above, below, strict=True) if a != b]) == 1
        ):
            falls[changed[0]] += 1
    return falls[True] > 2 * falls[False]


def _readings(cells: Sequence[str]) -> list[Floats]:
    """The times as numbers, or NaN, in each way of writing them that fits the most cells, and more than half."""
    quarters = [re.fullmatch(r"(?=.*\b([0-9]{4}))(?=.*[Qq]([1-4])).{6,7}", cell) for cell in cells]
    numbers = [rough_number(cell) for cell in cells]
    packed = sum(re.fullmatch("(19|20)[0-9]{2}[01][0-9]([0-3][0-9])?", cell) is not None for cell in cells)
    if 2 * sum(map(bool, quarters)) > len(cells):
        readings = [np.array([4.0 * int(match[1]) + int(match[2]) if match else np.nan for match in quarters])]
    elif 2 * numbers.count(None) < len(cells) and 2 * packed <= len(cells):
        readings = [np.array(numbers, float)]
    else:
        readings = _as_dates(cells) or [np.array(numbers, float)]
    known = [np.count_nonzero(~np.isnan(each)) for each in readings]
    return [each for each, count in zip(readings, known, strict=True) if count == max(known) > len(cells) / 2]


def _as_dates(cells: Sequence[str]) -> list[Floats]:
    import pandas as pd
    from pandas.tseries.api import guess_datetime_format

    sample, readings = list(cells[:: len(cells) // _SAMPLE + 1]), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        some = sample[:: len(sample) // 5 + 1]
        guessed = {guess_datetime_format(cell, dayfirst=first) or "" for cell in some for first in (False, True)}
        for form in dict.fromkeys([*_FORMATS, *sorted(each for each in guessed if re.search("%Y(?!.?%d)", each))]):
            try:
                if 2 * pd.to_datetime(sample, format=form, utc=True, errors="coerce").isna().sum() >= len(sample):
                    continue
                times = pd.to_datetime(list(cells), format=form, utc=True, errors="coerce")
            except (ValueError, OverflowError):
                continue
            # Two digits of a year leave the century open, so such dates count only if they span half of one at most.
            if not ("%y" in form and times.year.max() - times.year.min() > 50):
                readings.append(np.array((times - times.min()).total_seconds()))
                if form == "ISO8601" and not times.hasnans:
                    break
    return readings
