"""Turn the layouts of a spreadsheet into plain rows: merged cells, matrices, and a sheet for each class or teacher."""

import re
from collections.abc import Sequence

from evobridge.errors import notice
from evobridge.files.tables import Row, is_nothing, is_total
from evobridge.files.text import fold
from evobridge.problems.timetable.lessons.reading.periods import AWAY, THERE
from evobridge.problems.timetable.lessons.reading.sheets import AMOUNTS, KINDS, Sheet
from evobridge.problems.timetable.reading.columns import is_number, mostly
from evobridge.problems.timetable.reading.headers import says

_YEAR = r"(?i)([a-z]+ ?)?(1?\d(st|nd|rd|th)?|[ivx]+)"


def flatten(sheets: Sequence[Sheet]) -> None:
    has_hours = any(sheet.has("subject") and sheet.has(*AMOUNTS) for sheet in sheets)
    has_classes, has_subjects = (any(sheet.has(kind) for sheet in sheets) for kind in ("class", "subject"))
    for sheet in (each for each in sheets if each.rows):
        _settle_classes(sheet, has_classes)
        if not has_subjects and sheet.has("class") and sheet.has("teacher") and sheet.has(*AMOUNTS):
            sheet.values["subject"] = sheet.values.get("class") or sheet.values["class code"]  # a class is a course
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


def _settle_classes(sheet: Sheet, has_classes: bool) -> None:
    """`7` and `B` in two columns are the class 7B. A course's numbered section, or a group in a class, is no class."""

    def every(pattern: str, column: int) -> bool:
        return all(re.fullmatch(pattern, row.cells[column]) for row in sheet.rows if row.cells[column])

    years = [at for at in sheet.values.get("year", ()) if every(_YEAR, at)][:1]
    own = sheet.values.get("class") or years * (not has_classes and sheet.has(*AMOUNTS))
    both = own if len(own) == 2 else [*years, *own][:2]
    pairs = [(row.cells[both[0]], row.cells[both[-1]]) for row in sheet.rows if len(set(both)) == 2]
    is_vague = len({b for _, b in pairs}) < len(set(pairs)) or (pairs and says("section|div", sheet.titles[both[1]]))
    if is_vague and every(_YEAR, both[0]) and every(r"\d|[^\d,;+]+", both[1]):
        sheet.names = both
        _add(sheet, "class", [a + "-" * (b.isdigit() or len(b) > 1 or a[-1:].isalpha()) + b for a, b in pairs])
    elif own and sheet.has("subject") and fold(sheet.titles[own[0]]) == "section" and every(r"\d+", own[0]):
        del sheet.values["class"]
    elif own:
        sheet.values["class"] = [at for at in own if at == own[0] or sheet.titles[at][-1:].isdigit()]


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
