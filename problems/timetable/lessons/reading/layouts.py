"""Turn the layouts of a spreadsheet into plain rows: merged cells, matrices, and a sheet for each class or teacher."""

import re
from collections.abc import Sequence

from evobridge.errors import notice
from evobridge.files.tables import Row, is_nothing, is_total
from evobridge.problems.timetable.lessons.reading.periods import AWAY, THERE
from evobridge.problems.timetable.lessons.reading.sheets import AMOUNTS, KINDS, Sheet
from evobridge.problems.timetable.reading.columns import is_number, mostly


def flatten(sheets: Sequence[Sheet]) -> None:
    has_hours = any(sheet.has("subject") and sheet.has(*AMOUNTS) for sheet in sheets)
    for sheet in (each for each in sheets if each.rows):
        rest = [at for at, title in enumerate(sheet.titles) if title and at not in sheet.used and not is_total(title)]
        if sheet.has("day", "period") and not sheet.has(*KINDS, "code", "name", "grid", "available", "unavailable"):
            if rest and sheet.labelled(f"{AWAY}|{THERE}") and mostly(lambda c: len(c) < 6, sheet.rows, rest[0]):
                _unpivot(sheet, rest, "name", "unavailable" if sheet.labelled(AWAY) else "available")
        elif sheet.has("grid") and not sheet.has(*KINDS, "code", "name") and sheet.has("day", "period", "time"):
            _add(sheet, "name", [sheet.label] * len(sheet.rows))
        elif not has_hours and sheet.has("subject") != sheet.has("class"):
            across = "subject" if sheet.has("class") else "class"
            rest = [at for at in rest if mostly(is_number, sheet.rows, at)]
            if len(rest := [at for at in rest if across == "subject" or re.search(r"\d", sheet.titles[at])]) > 1:
                _unpivot(sheet, rest, across, "hours")
        elif sheet.has(*AMOUNTS) and not sheet.has("class") and re.search(r"(?i)\d ?[a-z]$", sheet.label):
            _add(sheet, "class", [sheet.label] * len(sheet.rows))
        if sheet.has("subject"):
            _fill_merged_classes(sheet)


def _add(sheet: Sheet, meaning: str, cells: list[str]) -> None:
    sheet.values[meaning], sheet.titles = [len(sheet.titles)], [*sheet.titles, meaning]
    sheet.rows = [Row(row.number, [*row.cells, cell]) for row, cell in zip(sheet.rows, cells, strict=True)]


def _unpivot(sheet: Sheet, columns: list[int], of_title: str, of_cell: str) -> None:
    filled = [(row, at) for row in sheet.rows for at in columns if not is_nothing(row.cells[at])]
    sheet.rows, sheet.names = [row for row, _ in filled], columns
    _add(sheet, of_title, [sheet.titles[at] for _, at in filled])
    _add(sheet, of_cell, [row.cells[at] for row, at in filled])


def _fill_merged_classes(sheet: Sheet) -> None:
    """An empty cell means no class, unless each class is written once, at the top of several rows."""
    cells = [row.cells[at] for at in sheet.values.get("class", [])[:1] for row in sheet.rows]
    tops = [at for at, cell in enumerate(cells) if cell]
    is_once = len({cells[at] for at in tops}) == len(tops) > 1
    if is_once and tops[0] == 0 and not any(at + 1 in (*tops, len(cells)) for at in tops):
        notice(f"{sheet.table.source}: an empty class is read as the one above it, as in merged cells")
        sheet.names = [*sheet.names, *sheet.values["class"]]
        _add(sheet, "class", [cells[max(top for top in tops if top <= at)] for at in range(len(cells))])
