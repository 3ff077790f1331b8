"""What the readers of all tables share: finding the header, and judging a column by its content."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from evobridge.files.tables import Row, Table, is_nothing, is_total
from evobridge.files.text import fold
from evobridge.problems.timetable.reading.headers import matching, says

HEADER_ROWS = 20


@dataclass(eq=False)
class Columns:
    """Where a table keeps what. `names` identify a row; `values` are the other columns that are read, by meaning."""

    table: Table
    header: Row | None
    rows: list[Row]
    names: list[int]
    values: dict[str, list[int]] = field(default_factory=dict)
    doubtful: bool = False
    """It would do, but has marks of another kind of table."""

    @property
    def certainty(self) -> tuple[bool, ...]:
        return self.header is not None, bool(self.rows), not self.doubtful

    @property
    def used(self) -> set[int]:
        return {*self.names, *(at for each in self.values.values() for at in each)}

    def claim(self, meaning: str, columns: Iterable[int]) -> None:
        """Give a meaning to those of the columns that have none yet."""
        if free := [at for at in columns if at not in self.used]:
            self.values.setdefault(meaning, []).extend(free)

    def headed(self, pattern: str) -> list[int]:
        """The columns with such a header, and no meaning yet."""
        return [at for at in matching(pattern, self.header) if at not in self.used] if self.header else []

    def cells(self, row: Row, meaning: str) -> list[str]:
        """Those that are filled."""
        return [row.cells[at] for at in self.values.get(meaning, ()) if not is_nothing(row.cells[at])]

    def cell(self, row: Row, meaning: str) -> str:
        return " ".join(self.cells(row, meaning))

    def name(self, row: Row, kind: str) -> str:
        name = " ".join(filter(None, (row.cells[at] for at in self.names)))
        if not fold(name):
            raise self.table.error(row, f"the {kind} has no name or number")
        return without_decimals(name) if kind == "student" else name

    def title(self, column: int) -> str:
        title = self.header.cells[column] if self.header else ""
        example = next((row.cells[column] for row in self.rows if row.cells[column]), "")
        return repr(title) if title else f"the column with {example!r:.30}"

    def unused(self) -> list[str]:
        """A column that only a title above the header fills is none."""
        rows, used = [*filter(None, [self.header]), *self.rows], self.used
        every = range(len(self.table.rows[0].cells))
        return [self.title(at) for at in every if at not in used and any(row.cells[at] for row in rows)]


def without_decimals(name: str) -> str:
    """A spreadsheet may add them to a number."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def loosely(name: str) -> str:
    """A key for matching. A spreadsheet also drops a number's leading zeros."""
    return fold(without_decimals(name)).lstrip("0")


def is_none(cell: str) -> bool:
    return is_nothing(cell) or re.fullmatch(r"(0|[-−]1)([.,]0+)?", cell) is not None


def is_number(cell: str) -> bool:
    return re.fullmatch(r"'?[-−+]?\d+([.,]\d+)?([eE][-+]\d+)?", cell) is not None


def mostly(test: Callable[[str], bool], rows: Sequence[Row], column: int) -> bool:
    """Whether most of the column's filled cells pass."""
    cells = [row.cells[column] for row in rows[:2_000] if not is_none(row.cells[column])]
    return 2 * sum(map(test, cells)) > len(cells)


def is_text(rows: Sequence[Row], column: int) -> bool:
    return mostly(lambda cell: not is_number(cell), rows, column)


def is_prose(rows: Sequence[Row], column: int) -> bool:
    """Words, and not numbers that were badly written: those are to be refused, not passed over."""
    return mostly(lambda cell: not re.search(r"\d", cell) or bool(re.match(r"[^\W\d]{3}", cell)), rows, column)


def body(table: Table, header: Row | None) -> list[Row]:
    """The rows of data: not the header again, nor a row of totals."""
    rows = table.rows[table.rows.index(header) + 1 :] if header else table.below_title()
    rows = [row for row in rows if not header or row.cells != header.cells]
    return rows[:-1] if rows and is_total(next(filter(None, rows[-1].cells))) else rows


def headers(table: Table) -> list[Row]:
    """The rows that could be a header: near the top, with two words or more and no numbers."""
    top = table.rows[:HEADER_ROWS]
    return [row for row in top if sum(map(bool, row.cells)) > 1 and not any(map(is_number, row.cells))]


def is_labelled(pattern: str, table: Table, header: Row) -> bool:
    """Whether the name of the sheet or file, or a title above the header, says so."""
    titles = [cell for row in table.rows[: table.rows.index(header)] for cell in row.cells]
    return any(says(pattern, label) for label in [table.sheet or re.split(r"[\\/]", table.source)[-1], *titles])
