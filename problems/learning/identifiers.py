"""Tell a column that names its rows from one that measures them. A model that learns from a name only seems to work."""

import re
from collections.abc import Sequence

import numpy as np

from evobridge.files.table_numbers import is_missing, is_number
from evobridge.files.text import fold

_SURE_WORDS = {"id", "ids", "uid", "uuid", "guid", "identifier", "rowid", "rownames"}
_ROW_NAMES = ("", "index", "unnamed0", "row", "nr", "no", "#")
_LAST_WORDS = {
    "no",
    "nr",
    "num",
    "number",
    "code",
    "key",
    "idx",
    "serial",
    "ref",
    "ticket",
    "sku",
    "isbn",
    "phone",
    "#",
}
_ENDINGS = ("id", "nr", "no", "number", "nummer", "numero", "code", "index")
_QUANTITY = re.compile(r"[<>~≈]? ?[0-9.,]+ ?[^0-9]*")  # as in 12 kg or <5
_FEWEST_COUNTED = 12


def why_identifier(name: str, cells: Sequence[str], *, first: bool, alone: bool) -> str | None:
    """What shows that the column is an identifier, if anything does.

    `name` is empty in a table with no header. `first` is whether it is the first column, and `alone` whether there is
    no other to learn from: then a plain count, as in x = 1, 2, 3, ..., is the measurement.
    """
    given = [cell for cell in cells if not is_missing(cell)]
    distinct = set(given)
    whole = [int(cell) for cell in given if re.fullmatch("[0-9]{1,18}", cell)]
    others = sorted(cell for cell in distinct if not (cell.isascii() and cell.isdigit()))
    words = re.findall(r"[^\W\d_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()) or [""]
    if len(distinct) < 3 or any(is_number(cell) and not re.fullmatch(r"-1|[0-9]+\.0", cell) for cell in others):
        return None
    unique, nearly_unique = len(distinct) == len(given), len(distinct) >= 0.9 * len(given)
    steps = np.diff(whole) if not others else np.zeros(1)
    in_order = bool((steps > 0).all() or (steps < 0).all())
    if (
        _SURE_WORDS.intersection(words)
        or (name and fold(name) in _ROW_NAMES and unique)
        or (words[-1] in _LAST_WORDS and nearly_unique)
        or (fold(name).endswith(_ENDINGS) and in_order)
    ):
        return "only names the rows"
    codes = [cell for cell in others if re.search("[0-9]", cell) and not (is_number(cell) or _QUANTITY.fullmatch(cell))]
    if whole and len(codes) > 1 and (2 * len(distinct) > len(given) or words[-1] in _LAST_WORDS):
        return f"holds codes, such as {codes[0]!r:.40}"
    if others or len(whole) < _FEWEST_COUNTED:
        return None
    span = max(whole) - min(whole) + 1
    if unique and not alone and span <= (1.25 if first and in_order else 1) * len(whole):
        return "only counts the rows"
    same_length = len(set(map(len, distinct))) == 1
    if (
        first
        and nearly_unique
        and np.median(whole) >= 10_000
        and not alone
        and (not name or (in_order and same_length))
    ):
        return f"looks like serial numbers, such as {given[0]}"
    return None
