"""Real numbers in a user's table, whose decimal mark may be a point or a comma, read a column at a time."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError
from evobridge.files.tables import Row, Table, is_nothing

Mark = Literal["point", "comma"]

_CURRENCY = "$€£¥₹"
_DRESSED = re.compile(rf"'?([+-]?) ?([{_CURRENCY}]?) ?([+-]?)(.+?) ?([%{_CURRENCY}]?)")
_OWED = re.compile(r"\((.+)\)|(.+)-")
_LOOKALIKES = str.maketrans("−–－．，％０１２３４５６７８９", "---.,%0123456789")
_PLAIN = re.compile(r"-?[0-9]{1,100}")
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,100}(?:\.[0-9]+)?")
_LARGEST = 1e100  # so that sums of squares stay finite


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+|[1-9][0-9]?(?:{other}[0-9]{{2}})+{other}[0-9]{{3}}"
    return re.compile(rf"(?={mark}?[0-9])({grouped}|[0-9]*)(?:{mark}([0-9]*))?([eE][+-]?[0-9]+)?")


_PATTERNS: dict[Mark, re.Pattern[str]] = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def is_missing(cell: str) -> bool:
    return is_nothing(cell) or cell in ("?", ".")


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_readings(cell))


def rough_number(cell: str) -> float | None:
    """A cell's number, with a decimal point if it leaves the mark open. For judging a column, never for reading it."""
    return next(iter(_readings(cell).values()), None)


def _readings(cell: str) -> dict[Mark, float]:
    """What a cell is worth with each decimal mark that fits it. 12% is 0.12, and (5) and 5- are −5, as in accounts."""
    if _PLAIN.fullmatch(cell):
        return dict.fromkeys(_PATTERNS, float(cell))
    cell = cell.translate(_LOOKALIKES)
    dressed = _DRESSED.fullmatch(f"-{owed[1] or owed[2]}" if (owed := _OWED.fullmatch(cell)) else cell)
    if not dressed or (dressed[1] and dressed[3]):
        return {}
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(dressed[4]):
            whole = re.sub(r"\D", "", match[1])
            number = float(f"{dressed[1]}{dressed[3]}0{whole}.{match[2] or 0}{match[3] or ''}")
            if abs(number) <= _LARGEST:
                readings[mark] = number / 100 if dressed[5] == "%" else number
    return readings


def read_numbers(
    table: Table,
    rows: Sequence[Row],
    columns: Mapping[str, int],
    decimal: Mark | None = None,
    remedy: str = "set the option decimal to point or comma",
) -> dict[str, Floats]:
    """The named columns of these rows as numbers, with NaN for a missing one.

    Unless `decimal` names the mark, a column's own cells decide it. If they are all like 1,234 the other columns do,
    and after them the kind of file: in a workbook, or between commas or spaces, 1.234 has a decimal point. If nothing
    decides it, that is an InputError.
    """
    read = {name: _column(table, rows, name, column, decimal) for name, column in columns.items()}
    shown = {mark for readings in read.values() if len(readings) == 1 for mark in readings}
    numbers = {}
    for name, readings in read.items():
        first, *others = readings.values()
        unsure: list[int] = np.flatnonzero(np.abs(first - others[0]) > 0).tolist() if others else []
        if not unsure:
            numbers[name] = first
        elif shown == {"comma"} and table.sheet is None:  # a workbook's true numbers come with points regardless
            numbers[name] = readings["comma"]
        elif shown == {"point"} or (
            not shown
            and table.separator in (None, ",", " ")
            and all("." in rows[at].cells[columns[name]] for at in unsure)
        ):
            numbers[name] = readings["point"]
        else:
            row, at = rows[unsure[0]], unsure[0]
            raise table.error(
                row,
                f"{name} is {row.cells[columns[name]]!r}, which is {readings['point'][at]:g} if the decimal mark is a "
                f"point and {readings['comma'][at]:g} if it is a comma; {remedy}",
            )
    return numbers


def _column(table: Table, rows: Sequence[Row], name: str, column: int, decimal: Mark | None) -> dict[Mark, Floats]:
    """The column's values with each decimal mark that fits all of its cells."""
    values: dict[Mark, list[float]] = {mark: [] for mark in _PATTERNS if decimal in (None, mark)}
    if not values:
        raise InputError(f"decimal must be point or comma, not {decimal!r}")
    cells = [row.cells[column] for row in rows]
    if (
        "point" in values
        and all(map(_PLAIN_DECIMAL.fullmatch, cells))
        and any(len(_readings(each)) == 1 for each in cells[:20])
    ):
        return {"point": np.array(cells, float)}  # the usual case, at a tenth of the cost
    decided_by = f"the decimal mark is set to {decimal}"
    units: dict[str, Row] = {}
    for row in rows:
        cell = row.cells[column]
        if is_missing(cell):
            for each in values.values():
                each.append(math.nan)
            continue
        readings = _readings(cell)
        if not readings:
            raise table.error(row, f"{name} must be a number, not {cell!r:.60}")
        if not readings.keys() >= values.keys():
            values = {mark: each for mark, each in values.items() if mark in readings}
            if not values:
                raise table.error(row, f"{name} is {cell!r}, but {decided_by}; use one decimal mark")
            decided_by = f"row {row.number} has {cell!r}"
        for mark, each in values.items():
            each.append(readings[mark])
        if unit := cell.translate(_LOOKALIKES).strip("0123456789.,+-()eE '’"):
            units.setdefault(unit, row)
        elif readings[next(iter(readings))]:
            units.setdefault("", row)
        # A currency sign is often left off, but 12 among percentages could be 12% or 1200%.
        if len(units) > 1 and ("%" in units or len(units.keys() - {""}) > 1):
            other = next(each for key, each in units.items() if key != unit)
            raise table.error(
                row, f"{name} is {cell!r}, but row {other.number} has {other.cells[column]!r}; use one unit"
            )
    return {mark: np.array(each, float) for mark, each in values.items()}
