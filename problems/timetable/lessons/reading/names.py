"""Who or what a cell means: by a code or by a name, alone or among several."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache

from evobridge.files.tables import Row, is_nothing
from evobridge.problems.timetable.lessons.reading.sheets import Sheet, rows_of
from evobridge.problems.timetable.reading.columns import loosely, without_decimals
from evobridge.problems.timetable.reading.headers import says
from evobridge.problems.timetable.reading.teachers import split_names

_ALL = r"^(alle?(classes|groups|sections|klassen)?|everyone|wholeschool)$"


@lru_cache(maxsize=2**14)
def key_of(name: str) -> str:
    """As `loosely`, but 1.11 is not 11.1."""
    return loosely(re.sub(r"(?<=\d)\W+(?=\d)", "#", without_decimals(name))) or name


class Names:
    """Those of one kind. Each goes by a key: that of its code, if it has one."""

    def __init__(self, kind: str, sheets: Sequence[Sheet], lessons: Sequence[Sheet]) -> None:
        self.kind, self.names, self.codes = kind, dict[str, str](), dict[str, str]()
        self.meant: dict[str, list[str]] = defaultdict(list)
        rows = rows_of([*(sheet for sheet in sheets if sheet.kind == kind), *lessons])
        for sheet, row in rows:
            codes, names = self._written(sheet, row, f"{kind} code"), self._written(sheet, row, kind)
            if len(codes) == len(names) == 1 and not re.search("[;,|+]", codes[0]):
                key, alias = key_of(codes[0]), key_of(names[0])
                self.names.setdefault(key, names[0])
                self.codes[key], self.meant[key] = codes[0], [key]
                self.meant[alias] += [key] * (key not in self.meant[alias] and alias not in self.codes)
                sheet.read |= {kind, f"{kind} code"}
        cells = {cell for each in rows for cell in self._cells(*each, kind)}
        self._alone = {key_of(c) for c in cells if not re.search("[;|]" if kind == "subject" else "[;,|+&/]", c)}
        self._teachers: dict[str, list[str]] = {}
        self._everyone: list[str] = []
        if kind == "class":
            self._everyone = sorted({name for cell in cells if not says(_ALL, cell) for name in self.split(cell)})
        if kind == "teacher":
            known = {loosely(cell) for s, row in rows if s not in lessons for cell in self._written(s, row, kind)}
            meanings = kind, "candidates", "second teacher"
            cells |= {cell for each in rows_of(sheets) for meaning in meanings for cell in self._cells(*each, meaning)}
            self._teachers = split_names(sorted(cells), known, lessons[0].table.source)

    def _written(self, sheet: Sheet, row: Row, meaning: str) -> list[str]:
        """`NA` may be a subject or a code."""
        if meaning not in sheet.values:
            return [name] if meaning == sheet.kind == "teacher" and (name := sheet.cell(row, "name parts")) else []
        cells = [row.cells[at] for at in sheet.values[meaning]]
        cells = [c for c in cells if not is_nothing(c) or (c in ("NA", "Na") and self.kind in ("subject", sheet.kind))]
        return [re.sub(r"['\"]", "", c[1:-1]) if c[0] + c[-1] == "[]" else c.replace(" or ", ";") for c in cells]

    def _cells(self, sheet: Sheet, row: Row, meaning: str) -> list[str]:
        return self._written(sheet, row, f"{meaning} code") or self._written(sheet, row, meaning)

    def knows(self, name: str) -> bool:
        return bool(self.meant.get(key_of(name))) or key_of(name) in self._alone

    def split(self, cell: str) -> list[str]:
        """A slash, a space between classes or a comma in a lesson's subject parts only names that occur alone too."""
        if self._everyone and says(_ALL, cell):
            return self._everyone
        is_a_subject = self.kind == "subject" and self.knows(cell) and not all(map(self.knows, cell.split(",")))
        if self.meant.get(key_of(cell)) or is_a_subject:
            return [cell]
        if cell in self._teachers:
            return list(filter(None, self._teachers[cell]))
        parts = filter(None, re.split(r" ?[;,|] ?" if self.kind == "subject" else r" ?[;,|+&] ?| and | en ", cell))
        pieces = [(part, re.split(" " if self.kind == "class" and "/" not in part else "/", part)) for part in parts]
        return [name.strip() for part, own in pieces for name in (own if all(map(self.knows, own)) else [part])]

    def find(self, sheet: Sheet, row: Row, name: str) -> list[str]:
        """Only a subject's name may stand for several codes."""
        found = self.meant.get(key_of(name)) or [key_of(name)]
        if len(found) > 1 and self.kind != "subject":
            raise sheet.table.error(row, f"{name} could be {' or '.join(self.codes[k] for k in found)}; give the code")
        self.names.setdefault(found[0], without_decimals(name))
        return found

    def of(self, sheet: Sheet, row: Row, meaning: str | None = None) -> tuple[str, ...]:
        meaning = meaning or self.kind
        sheet.read |= {meaning, f"{meaning} code"}
        names = [name for cell in self._cells(sheet, row, meaning) for name in self.split(cell)]
        return tuple(dict.fromkeys(key for name in names for key in self.find(sheet, row, name)))

    def as_shown(self, sheet: Sheet, row: Row) -> list[str]:
        """The names in a row of timetable.csv, whose `;` and `+` part them whatever else they hold."""
        cell, shown = " ".join(self._cells(sheet, row, self.kind)), self._shown
        parts = [cell] if cell in shown else cell.split("+" if self.kind == "class" else ";")
        parts = [each for part in filter(None, parts) for each in ([part] if part in shown else self.split(part))]
        return [part if part in shown else self.shown(self.find(sheet, row, part)[0]) for part in parts]

    @cached_property
    def _shown(self) -> set[str]:
        return set(map(self.shown, self.names))

    def shown(self, key: str) -> str:
        """The name, with the code beside it if two have that name."""
        has_twin = len(self.meant.get(key_of(self.names[key]), ())) > 1 and self.kind != "subject"
        return f"{self.names[key]} ({self.codes[key]})" if has_twin else self.names[key]
