"""Which column of a table to predict, and which to learn from."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns, find_header
from evobridge.files.table_numbers import Mark, is_missing, is_number
from evobridge.files.tables import Table
from evobridge.files.text import fold
from evobridge.problems.learning.identifiers import why_identifier

FEWEST_ROWS = 8
MOST_CATEGORIES = 100
FEW_VALUES = 10


class Reading(NamedTuple):
    """What the user has said about a table: a problem's options."""

    target: str | None
    task: str | None
    ignore: Sequence[str]
    keep: Sequence[str]
    header: bool | None
    decimal: Mark | None
    holdout: float
    horizon: int | None


def column_names(columns: Sequence[str] | int | None) -> list[str]:
    return [str(columns)] if isinstance(columns, str | int) else list(map(str, columns or ()))


def category_key(cell: str) -> str:
    """What the spellings of one category have in common. "None" is a category like another, and not a gap."""
    key = unicodedata.normalize("NFKC", cell).casefold()
    return "" if is_missing(cell) and key not in ("none", "geen", "-") else key.rstrip(".")


def find_target(table: Table, said: Reading) -> tuple[Columns, str]:
    columns = find_header(table, [said.target] if said.target else [], said.header)
    if said.target is None:
        names = ", ".join(filter(None, columns.header.cells))
        how = f"target=NAME. The columns are: {names:.400}"
        if not columns.has_header:
            how = f"target={table.column_numbers[-1]}. The table has no header, so its columns go by number"
        raise InputError(f"{table.source}: say which column to predict, as in {how}")
    if not (target := columns.header.cells[columns.find(said.target)]):
        raise table.error(columns.header, f"column {said.target} has no name")
    if said.header is None and not columns.has_header:
        notice(f"{table.where(columns.rows[0])} looks like the rest, so there is no header; otherwise set header=true")
    elif said.header is None and fold(target) != fold(said.target):
        notice(f"{table.where(columns.header)} is the header, so the target is {target!r}; otherwise set header=false")
    return columns, target


def with_target(columns: Columns, target: str) -> Columns:
    column, cells = columns.find(target), columns.cells(target)
    is_gap = is_missing if mostly_numbers(cells) else lambda cell: not category_key(cell)
    if gaps := [row for row in columns.rows if is_gap(row.cells[column])]:
        others = f" and {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
        notice(f"{columns.table.where(gaps[0])}{others}: left out, for having no {target}")
    rows = [row for row in columns.rows if not is_gap(row.cells[column])]
    if len(rows) < FEWEST_ROWS:
        raise InputError(f"{columns.table.source} has {len(rows)} rows with a {target}, and needs {FEWEST_ROWS}")
    return columns._replace(rows=rows)


def mostly_numbers(cells: Sequence[str]) -> bool:
    """Then a cell that is no number is a mistake. But a few values that recur, as 1, 2 and 3+, are categories."""
    counts = Counter(cell for cell in cells if not is_missing(cell))
    if len(counts) <= FEW_VALUES and min((n for cell, n in counts.items() if not is_number(cell)), default=0) > 1:
        return False
    given = [cell for cell in cells if cell in counts][:: counts.total() // 1_000 + 1]
    return 2 * sum(map(is_number, given)) > len(given)


def sort_inputs(columns: Columns, offered: Sequence[int], kept: set[int]) -> dict[str, tuple[str, ...]]:
    """The columns to learn from, each with its categories, or with none if it holds numbers."""
    inputs: dict[str, tuple[str, ...]] = {}
    filled = {at: cells for at in offered if any(cells := [row.cells[at] for row in columns.rows])}
    numeric = {at for at, cells in filled.items() if mostly_numbers(cells)}
    alone = sum(at in numeric or 1 < len(set(cells)) <= len(cells) // 2 for at, cells in filled.items()) == 1
    for at, cells in filled.items():
        name = columns.header.cells[at]
        if not name and at:
            raise columns.table.error(columns.header, f"the column after {columns.header.cells[at - 1]!r} has no name")
        if not name:
            why = "only names the rows"
        elif at not in kept and (
            why := why_identifier(name * columns.has_header, cells, first=not at, alone=alone) or ""
        ):
            why += "; if it is a measurement, name it in the option keep" * all(map(is_number, cells))
        elif at in numeric:
            inputs[name], why = (), ""
        elif len(categories := spellings(cells)) < 2:
            why = "is the same in every row"
        elif len(categories) > min(MOST_CATEGORIES, len(cells) // 2):
            why = f"has {len(categories):,} different texts, such as {categories[-1]!r:.40}"
        else:
            inputs[name], why = categories, ""
            if any(map(is_number, categories)):
                notice(f"{columns.table.source}: {name} mixes numbers and text, so its values are taken as categories")
        if why:
            notice(f"{columns.table.source}: {name or 'the unnamed first column'} is not used, as it {why}")
        else:
            columns.find(name)  # refuses a name that is used twice
    return inputs


def spellings(cells: Sequence[str]) -> tuple[str, ...]:
    """The commonest spelling of each category, in an order that does not depend on the spelling."""
    commonest = {category_key(cell): cell for cell, _ in reversed(Counter(cells).most_common())}
    return tuple(commonest[key] for key in sorted(commonest))
