"""Columns of a table as the inputs of a network."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError, notice, unknown
from evobridge.files.table_numbers import Mark, is_missing, read_numbers
from evobridge.files.tables import Row, Table, is_total
from evobridge.files.text import fold


class Feature(NamedTuple):
    """A column of numbers, fed as (number − centre) / scale; or of categories, fed as one input each."""

    name: str
    centre: float = 0.0
    scale: float = 1.0
    categories: tuple[str, ...] = ()


class Columns(NamedTuple):
    """A table whose header has been found."""

    table: Table
    header: Row
    rows: list[Row]

    def find(self, name: str) -> int:
        """The column of that name, whatever its case and punctuation if need be."""
        for same in (str, fold):
            if found := [at for at, cell in enumerate(self.header.cells) if cell and same(cell) == same(name)]:
                if len(found) > 1:
                    raise self.table.error(self.header, f"several columns are named {name!r}")
                return found[0]
        raise unknown("column", name, filter(None, self.header.cells), where=self.table.where(self.header))

    def numbers(self, names: Sequence[str], decimal: Mark | None) -> dict[str, Floats]:
        return read_numbers(self.table, self.rows, {name: self.find(name) for name in names}, decimal)

    def cells(self, name: str) -> list[str]:
        column = self.find(name)
        return [row.cells[column] for row in self.rows]


def find_header(table: Table, wanted: Sequence[str]) -> Columns:
    """The header is the row, below any title, that has most of the wanted names."""
    rows, names = table.below_title(), set(map(fold, wanted))
    at = max(range(min(len(rows), 20)), key=lambda at: len(names.intersection(map(fold, filter(None, rows[at].cells)))))
    header, rows = rows[at], rows[at + 1 :]
    if rows and _is_total(rows[-1], rows[:-1]):
        notice(f"{table.where(rows.pop())}: left out, as it sums up the rows above")
    if not rows:
        raise InputError(f"{table.source} has a header and no rows")
    named = max(at for at, cell in enumerate(header.cells) if cell)
    for row in rows:
        if any(row.cells[named + 1 :]):
            raise table.error(
                row,
                f"it has more cells than the header in row {header.number} has names; "
                "name every column, and put quotation marks round a cell that holds the separator",
            )
        if row.cells == header.cells:
            raise table.error(row, "the header is repeated here; remove it")
    return Columns(table, header, rows)


def _is_total(last: Row, others: list[Row]) -> bool:
    at, name = next((at, cell) for at, cell in enumerate(last.cells) if cell)
    return len(others) > 1 and is_total(name) and all(row.cells[at] != name for row in others)


def category_key(cell: str) -> str:
    """What the spellings of one category have in common. "None" is a category like another, and not a gap."""
    key = unicodedata.normalize("NFKC", cell).casefold()
    return "" if is_missing(cell) and key not in ("none", "geen", "-") else key.rstrip(".")


def encode(columns: Columns, features: Sequence[Feature], numbers: Mapping[str, Floats]) -> Floats:
    """A row of inputs for each row. A missing number counts as the mean, and an unknown category as no category."""
    blocks = []
    for name, centre, scale, categories in features:
        if categories:
            places = {category_key(category): at for at, category in enumerate(categories)}
            cells = columns.cells(name)
            chosen = np.array([places.get(category_key(cell), -1) for cell in cells])
            blocks.append(np.where(chosen[:, None] < 0, 0.0, np.eye(len(categories))[chosen] - 1 / len(categories)))
            gaps, remedy = np.flatnonzero(chosen < 0), "a category that training did not see, which counts as none"
        else:
            blocks.append(np.nan_to_num((numbers[name][:, None] - centre) / scale).clip(-1e6, 1e6))
            gaps, remedy = np.flatnonzero(np.isnan(numbers[name])), "no number, so the training mean stands in"
        if len(gaps):
            others = f" and {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
            notice(f"{columns.table.where(columns.rows[gaps[0]])}{others}: {name} has {remedy}")
    return np.hstack(blocks)
