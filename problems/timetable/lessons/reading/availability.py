"""When classes, teachers and rooms are unavailable: said either way round, as a list, a flag or a grid."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from evobridge.errors import notice
from evobridge.files.tables import Row, is_nothing
from evobridge.problems.timetable.lessons.reading.periods import AWAY, THERE, Clock
from evobridge.problems.timetable.lessons.reading.sheets import WHEN, Sheet
from evobridge.problems.timetable.reading.headers import NO, YES, says
from evobridge.problems.timetable.reading.times import as_periods
from evobridge.problems.timetable.week import Periods

Key = tuple[str, str]
"""A kind, and a key among its names."""
_YES = rf"{YES}|^(all|any|always|anytime|full(time|day)?|(all|whole)(day|week)|daily|ok)$"


def read_absences(sheet: Sheet, clock: Clock, owners: Callable[[Row], Iterable[Key]]) -> Iterator[tuple[Key, Periods]]:
    """A list of when someone can come rules out all else, unless the table also says no somewhere."""
    titles = " ".join(map(sheet.title, sheet.values.get("time", ())))
    labels = [sense for sense, word in ((False, AWAY), (True, THERE)) if sheet.labelled(word) or says(word, titles)]
    groups: dict[tuple[str, bool | None], list[int | None]] = defaultdict(list)
    for meaning, sense in (("available", True), ("unavailable", False), ("grid", next(iter(labels), None))):
        for column in sheet.values.get(meaning, ()):
            groups["grid" if meaning == "grid" else re.sub(r"\d", "", sheet.title(column)), sense].append(column)
    if not groups and sheet.has(*WHEN) and (labels or not sheet.has("subject")):
        groups["", next(iter(labels), None)] = [*sheet.values.get("status", [])[:1]] or [None]
    sheet.read |= {"available", "unavailable", "grid", *["status"] * any(not title for title, _ in groups)}
    for (title, sense), columns in groups.items():
        yes, no, covered = (defaultdict[Key, Periods](Periods) for _ in range(3))
        cells = [(row, at, "yes" if at is None else row.cells[at].lower()) for row in sheet.rows for at in columns]
        cells = [(row, at, re.sub("[✓✔✅√]", "yes", cell)) for row, at, cell in cells if not is_nothing(cell)]
        marks = {cell for *_, cell in cells}
        if sense and marks == {"x"}:
            notice(f"{sheet.table.source}: an x is read as available; write no where someone is not")
        for row, at, cell in cells:
            scope, periods = clock.scope(sheet, row), clock.all
            if title == "grid" and at is not None:
                heading = clock.periods(sheet, row, as_periods(sheet.titles[at]), False)
                scope = heading if scope is None else scope & heading
            is_flag = says(f"{_YES}|{NO}|^never$", cell) and not (cell == "1" and re.search("[2-9]", "".join(marks)))
            crossed = cell in "✗✘❌×" or (cell == "x" and any(says(f"{_YES}|{THERE}", m) for m in marks - {"x"}))
            if says(f"^({AWAY})$", cell) or (crossed and sense is not False):
                there = False
            elif says(f"^({THERE}|available|preferred)$", cell):
                there = True
            elif sense is None and (not title or marks == {"x"} or (cell.isdigit() and not is_flag)):
                raise sheet.table.error(row, "is this a time that one has, or has not? Call the table (un)available")
            elif is_flag or crossed:
                there = says(f"{NO}|^never$", cell) == (sense is False)
            elif cell.isdigit() and scope is None and not says("period|slot", title):
                raise sheet.table.error(row, f"{cell} under {title} may be a count, a day or a period; write Mon or P2")
            else:
                there, of_days = sense is not False, says("day|dag", title) and not re.search("[a-z]{2}", cell)
                periods = clock.days(sheet, row, cell) if of_days else clock.periods(sheet, row, cell, scope is None)
            for owner in owners(row) if scope is not None or at is not None else ():
                (yes if there else no)[owner] |= periods if scope is None else periods & scope
                covered[owner] |= Periods() if not there else clock.all if scope is None else scope
        for owner, scope in covered.items():
            unsaid = Periods() if sense is False else scope if no else clock.all
            yield owner, no.get(owner, Periods()) | (unsaid - yes.get(owner, Periods()))
