"""A table's columns, by name or by number, under a header or without one."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from evobridge.arrays import Floats
from evobridge.errors import InputError, notice, unknown
from evobridge.files.table_numbers import Mark, is_missing, is_number, read_numbers, rough_number
from evobridge.files.tables import Row, Table, is_total
from evobridge.files.text import fold

_DATE = re.compile(r"[0-9]{1,4}[-/.:][0-9]{1,2}\b[-/.:0-9 T+ZAPM]*")
_ROWS_COMPARED = 500


class Columns(NamedTuple):
    """A table whose header has been found. If it has none, `header` is row 0: "column 1", "column 2" and so on."""

    table: Table
    header: Row
    rows: list[Row]

    @property
    def has_header(self) -> bool:
        return self.header.number > 0

    def find(self, name: str) -> int:
        """The column of that name, whatever its case and punctuation if need be; or else of that number, from 1."""
        for same in (str, fold):
            if found := [at for at, cell in enumerate(self.header.cells) if cell and same(cell) == same(name)]:
                if len(found) > 1:
                    raise self.table.error(self.header, f"several columns are named {name!r}")
                return found[0]
        places = self.table.column_numbers
        if match := re.fullmatch("(?:column)?([0-9]{1,9})", fold(name)):
            if int(match[1]) in places and not name.startswith("-"):
                return places.index(int(match[1]))
            raise InputError(
                f"{self.table.source} has nothing in a column {name.removeprefix('column ')}; "
                f"its columns count from {places[0]} to {places[-1]}"
            )
        if self.has_header:
            raise unknown("column", name, filter(None, self.header.cells), where=self.table.where(self.header))
        first = self.rows[0]
        number = next((n for n, cell in zip(places, first.cells, strict=True) if fold(cell) == fold(name)), places[-1])
        raise self.table.error(
            first,
            f"this looks like the rows below it, so the table has no header, and no column is named {name!r}. "
            f"Add a header, or name columns by number, such as {number}",
        )

    def numbers(self, names: Sequence[str], decimal: Mark | None) -> dict[str, Floats]:
        return read_numbers(self.table, self.rows, {name: self.find(name) for name in names}, decimal)

    def cells(self, name: str) -> list[str]:
        column = self.find(name)
        return [row.cells[column] for row in self.rows]


def find_header(table: Table, wanted: Sequence[str], header: bool | None = None) -> Columns:
    """The header is the row, below any title, that has most of the wanted names, unless it looks like the rest.

    `header` says whether there is one, if the user has.
    """
    rows, names = table.below_title(), set(map(fold, wanted))
    at = max(range(min(len(rows), 20)), key=lambda at: len(names.intersection(map(fold, filter(None, rows[at].cells)))))
    if at and _looks_like_the_rest(rows[at], rows[at + 1 :]):
        at = 0
    if not _looks_like_the_rest(rows[at], rows[at + 1 :]) if header is None else header:
        top, rows = rows[at], rows[at + 1 :]
    else:
        top = Row(0, [f"column {number}" for number in table.column_numbers])
    if rows and _is_total(rows[-1], rows[:-1]):
        notice(f"{table.where(rows.pop())}: left out, as it sums up the rows above")
    if not rows:
        raise InputError(f"{table.source} has a header and no rows")
    named = max(at for at, cell in enumerate(top.cells) if cell)
    for row in rows:
        if any(row.cells[named + 1 :]):
            raise table.error(
                row,
                f"it has more cells than the header in row {top.number} has names; "
                "name every column, and put quotation marks round a cell that holds the separator",
            )
        if row.cells == top.cells:
            raise table.error(row, "the header is repeated here; remove it")
    return Columns(table, top, rows)


def _looks_like_the_rest(first: Row, rest: list[Row]) -> bool:
    """Each column votes. A word above numbers or dates settles it, and so do the names 0, 1, 2, ... of pandas."""
    if not rest:
        return any(map(is_number, first.cells))
    given = [cell for cell in first.cells if cell]
    if len(given) > 1 and given == list(map(str, range(len(given)))):
        return False
    rest, votes = [row for row in rest[:: len(rest) // _ROWS_COMPARED + 1] if row.cells != first.cells], 0
    for at, cell in enumerate(first.cells):
        below = [row.cells[at] for row in rest if not is_missing(row.cells[at])]
        if is_missing(cell) or not below:
            continue
        numbers = [number for number in map(rough_number, below) if number is not None]
        if 2 * sum(_DATE.fullmatch(each) is not None and not is_number(each) for each in below) > len(below):
            if not _DATE.fullmatch(cell):
                return False
            votes += 1
        elif 2 * len(numbers) <= len(below):
            counts = Counter(each.casefold() for each in below)
            votes += 1 if cell.casefold() in counts else -(min(counts.values()) > 1)
        elif (number := rough_number(cell)) is not None:
            reach = max(numbers) - min(numbers) if len(numbers) > 4 else float("inf")
            votes += 2 if min(numbers) - reach <= number <= max(numbers) + reach else -1
        elif cell not in below and not (len(numbers) < len(below) and re.search("[0-9]{3}", cell)):  # not a code
            return False
    return votes > 0 and not _are_years(given)


def _are_years(cells: list[str]) -> bool:
    years = [int(cell) for cell in cells if re.fullmatch("(19|20)[0-9]{2}", cell)]
    return len(years) > 2 and years == list(range(years[0], years[0] + len(years)))


def _is_total(last: Row, others: list[Row]) -> bool:
    at, name = next((at, cell) for at, cell in enumerate(last.cells) if cell)
    return len(others) > 1 and is_total(name) and all(row.cells[at] != name for row in others)
