"""Choose the column that names the places."""

import re
from collections.abc import Collection

from evobridge.display.wording import listed
from evobridge.errors import notice
from evobridge.files.columns import Columns
from evobridge.files.table_numbers import is_missing, is_number
from evobridge.files.text import fold

_HEADINGS = (
    ("name", "naam", "nom", "nombre", "label", "title"),
    ("place", "city", "town", "stop", "station", "site", "customer", "location", "address", "addr", "street"),
    ("id", "no", "nr", "num", "number", "code", "node"),
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NO_NAME = re.compile(  # a date, a time, a link, an email address, a telephone number, a shape or a pair of numbers
    rf"([a-z]{{3,9}},? )?([0-9]{{1,4}}[-/.:][0-9]{{1,2}}[-/.:0-9 tz+apm]*|[0-9]{{1,2}}[- ]{_MONTH}[- ,0-9:]*)"
    rf"|{_MONTH}[- .]+[0-9][- ,0-9:]*|(https?://|www\.).*|\S+@\S+|[-+.,;()\[\] 0-9]{{8,}}"
    r"|(multi)?(point|polygon) ?\(.*",
    re.IGNORECASE,
)


def heading_words(heading: str) -> list[str]:
    """Those of "Latitude (deg)", "pos_x" or "siteLat", folded."""
    return [fold(word) for word in re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))]


def place_names(columns: Columns, used: Collection[int]) -> tuple[str, ...]:
    """From the column that best tells the places apart. A place with no name goes by its row."""
    header = columns.header.cells
    others = [at for at in range(len(header)) if at not in used]
    ranks = {at: rank for at in others if (rank := _rank(columns, at))}
    chosen = min(ranks, key=ranks.__getitem__, default=None)
    if unused := [header[at] for at in others if at != chosen and header[at]]:
        notice(f"{columns.table.source}: only the coordinates decide the tour, not {listed(unused)}")
    return tuple((chosen is not None and row.cells[chosen]) or f"row {row.number}" for row in columns.rows)


def _rank(columns: Columns, at: int) -> tuple[float, ...] | None:
    """Lower is better: cells that mostly differ, then words before numbers, then the heading. None if it names none."""
    heading, cells = columns.header.cells[at], [row.cells[at] for row in columns.rows[:500]]
    given, words = [cell for cell in cells if not is_missing(cell)], heading_words(heading)
    kinds = (kind for kind, names in enumerate(_HEADINGS) if any(_says(word, names) for word in words))
    kind, distinct = next(kinds, len(_HEADINGS)), len(set(given)) / len(cells)
    numeric = 2 * sum(map(is_number, given)) > len(given)
    if not given or (not numeric and 2 * sum(bool(_NO_NAME.fullmatch(cell)) for cell in given) > len(given)):
        return None
    if kind == len(_HEADINGS) and (distinct <= 0.5 or (numeric and (at > 0 or distinct < 1))):
        return None
    coded = kind == len(_HEADINGS) - 1 or any(word in _HEADINGS[-1] for word in words)
    return distinct <= 0.5, numeric, coded, kind, -distinct


def _says(word: str, names: Collection[str]) -> bool:
    return any(word == name or (len(name) > 3 and word.endswith(name)) for name in names)
