"""The table of courses, and looking a course up by its name, code and section."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from evobridge.display.wording import listed
from evobridge.errors import nearest
from evobridge.files.tables import Row, Table
from evobridge.files.text import fold
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import (
    Columns,
    body,
    headers,
    is_none,
    is_number,
    is_prose,
    is_text,
    loosely,
    mostly,
    without_decimals,
)
from evobridge.problems.timetable.school import KINDS, MOST_ACTIVITIES


def course_columns(table: Table) -> Columns | None:
    for header in headers(table):
        if not words.matching("|".join(words.KIND_WORDS.values()), header):
            continue
        columns = Columns(table, header, rows := body(table, header), [])
        _claim_rules(columns, header)
        maxima = columns.headed(words.MAXIMUM)
        kinds = {kind: columns.headed(pattern) for kind, pattern in words.KIND_WORDS.items()}
        counts = {
            kind: [at for at in own if at not in maxima and not is_prose(rows, at)] for kind, own in kinds.items()
        }
        counts = {kind: found for kind, found in counts.items() if found}
        texts = [at for at in range(len(header.cells)) if at not in columns.used and is_text(rows, at)]
        codes = columns.headed(words.CODE) or columns.headed("^id$")
        if counts and not rows and header is headers(table)[0]:
            return columns
        if not counts or not (texts or codes):
            continue
        for kind, found in counts.items():
            if len(found) > 1:
                raise table.error(header, f"{' and '.join(map(columns.title, found))} could both count the {kind}s")
            columns.claim(kind, found)
        titled = columns.headed(f"{words.COURSE}|{words.NAME}")
        named = [at for at in titled if at in texts]
        columns.names = (named or texts or codes)[:1]
        columns.claim("code", (codes or [at for at in titled if at not in columns.names])[:1])
        _add_maxima(columns, header, maxima, kinds)
        return columns
    rows = body(table, None)
    width = len(table.rows[0].cells)
    if rows and width in (6, 7) and is_text(rows, 0) and not any(is_text(rows, at) for at in range(1, width)):
        if not any(map(is_number, rows[0].cells)):
            return None  # a header, but not of courses
        meanings = ("lecture", "tutorial", "tutorial maximum", "lab", "lab maximum")
        return Columns(table, None, rows, [0], {meaning: [at] for at, meaning in enumerate(meanings, 1)})
    return None


def _claim_rules(columns: Columns, header: Row) -> None:
    """These come first, as `Lab teacher` and `Lecture room` would pass for counts."""
    for at, cell in enumerate(header.cells):
        if scope := words.teacher_scope(cell):
            counts_them = fold(cell).endswith(("s", "en")) and mostly(lambda n: len(n) == 1, columns.rows, at)
            columns.claim(f"{scope} teachers", [] if counts_them and not is_text(columns.rows, at) else [at])
        elif scope := words.room_scope(cell):
            columns.claim(f"{scope} room", [at])
    columns.claim("unavailable", columns.headed(words.UNAVAILABLE))
    columns.claim("section", columns.headed(words.SECTION)[:1])


def _add_maxima(columns: Columns, header: Row, maxima: list[int], kinds: dict[str, list[int]]) -> None:
    """A maximum belongs to the kind that its header names, or else to the count on its left."""
    for at in maxima:
        owners = [k for k in KINDS if at in kinds[k]] or [k for k in KINDS if columns.values.get(k) == [at - 1]]
        if not owners and all(f"{kind} maximum" in columns.values for kind in KINDS[1:]):
            continue
        if len(owners) != 1 or f"{owners[0]} maximum" in columns.values:
            cause = f"cannot tell what {header.cells[at]!r} is the maximum of; call it 'Max tutorial' or 'Max lab'"
            raise columns.table.error(header, cause)
        columns.values[f"{owners[0]} maximum"] = [at]
    expected = ["lecture", *(f"{kind} maximum" for kind in KINDS[1:] if kind in columns.values)]
    expected += [kind for kind in KINDS if f"{kind} maximum" in columns.values]
    lacking = [each for each in expected if each not in columns.values]
    understood = {*columns.used, *words.matching(words.HARMLESS_NUMBERS, header)}
    strange = [at for at in range(len(header.cells)) if at not in understood and mostly(is_number, columns.rows, at)]
    if lacking and strange:  # the one may well be the other
        cause = f"no column is headed {lacking[0]!r}, and {header.cells[strange[0]]!r} is not understood"
        raise columns.table.error(header, f"{cause}; rename or remove it")
    columns.values.pop("lecture maximum", None)  # a lecture is not split


class Entry(NamedTuple):
    """A row of the courses."""

    name: str
    code: str
    section: str
    counts: tuple[int, ...]
    maxima: tuple[int | None, ...]
    row: Row


class Offering(NamedTuple):
    """A course of the timetable. Its section is the entry's own, or one that only the enrolments name."""

    entry: int
    section: str


@functools.lru_cache(maxsize=1_024)
def section_key(section: str) -> str:
    return loosely(re.sub(r"(?i)^(section|sectie|sec)\b", "", section).strip())


class Catalogue:
    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        entries: dict[tuple[str, ...], Entry] = {}
        for row in columns.rows:
            entry = self._entry(row)
            first = entries.setdefault((fold(entry.name), loosely(entry.code), section_key(entry.section)), entry)
            if self._content(first) != self._content(entry):
                other = "other numbers" if first[3:5] != entry[3:5] else "another teacher or rule"
                remedy = "put several teachers in one cell, or tell the rows apart with a column Section"
                raise columns.table.error(
                    row, f"{entry.name} is also in row {first.row.number}, with {other}; {remedy}"
                )
        self._index(entries.values())

    def _index(self, entries: Iterable[Entry]) -> None:
        self.entries = list(entries)
        self.by_name: dict[str, list[int]] = defaultdict(list)
        self.by_code: dict[str, list[int]] = defaultdict(list)
        self._with_section: dict[str, list[int]] = defaultdict(list)
        for at, entry in enumerate(self.entries):
            self.by_name[fold(entry.name)].append(at)
            if loosely(entry.code):
                self.by_code[loosely(entry.code)].append(at)
            if entry.section:
                for key in {fold(start + entry.section) for start in (entry.name, entry.code) if start}:
                    self._with_section[key].append(at)
        self.meant_by = functools.cache(self._meant_by)

    def _entry(self, row: Row) -> Entry:
        columns, name = self.columns, self.columns.name(row, "course")
        counts = tuple(self._amount(row, kind, f"the number of {kind}s of {name}") for kind in KINDS)
        maxima = tuple(self._amount(row, f"{kind} maximum", f"the largest {kind} of {name}") or None for kind in KINDS)
        if sum(counts) > MOST_ACTIVITIES:
            cause = f"{name} has {sum(counts)} activities a week; the limit is {MOST_ACTIVITIES}"
            raise columns.table.error(row, cause)
        code, section = (without_decimals(columns.cell(row, meaning)) for meaning in ("code", "section"))
        return Entry(name, code, section, counts, maxima, row)

    def _amount(self, row: Row, meaning: str, what: str) -> int:
        """A count or size, where every way of writing "none" is 0."""
        found = self.columns.values.get(meaning)
        if not found or is_none(row.cells[found[0]]):
            return 0
        amount = self.columns.table.whole_number(row, found[0], what)
        if amount < 0:
            raise self.columns.table.error(row, f"{what} cannot be {amount}")
        return amount

    def _content(self, entry: Entry) -> tuple[object, ...]:
        rules = [meaning for meaning in self.columns.values if meaning.endswith(("teachers", "room", "unavailable"))]
        return entry.counts, entry.maxima, *(fold(self.columns.cell(entry.row, meaning)) for meaning in rules)

    def merge_cross_listed(self) -> None:
        """Where enrolments have no codes, rows that differ only in their code are one course."""
        alike = {(fold(each.name), each.section, self._content(each)): each for each in reversed(self.entries)}
        self._index(sorted(alike.values(), key=lambda each: each.row.number))

    def _meant_by(self, cell: str) -> list[int]:
        """The entries with this name or code, perhaps followed by a section."""
        key = fold(cell)
        return self.by_name.get(key) or self.by_code.get(loosely(cell)) or self._with_section.get(key, [])

    def is_code(self, cell: str) -> bool:
        return bool(self.meant_by(cell)) and fold(cell) not in self.by_name

    def find(self, table: Table, row: Row, cells: Sequence[str], section: str) -> Offering:
        """`cells` are a name or a code, or a code and then a name, which need not be spelled as in the courses."""
        found = self.meant_by(cells[0])
        if not found:
            closest = nearest(cells[0], (text for each in self.entries for text in (each.name, each.code) if text))
            raise table.error(
                row, f"the course {cells[0]!r} is not in the table of courses; the nearest is {closest!r}"
            )
        for cell in filter(self.meant_by, cells[1:]):
            if not (found := [at for at in found if at in self.meant_by(cell)]):
                raise table.error(row, f"{cells[0]!r} and {cell!r} are different courses in the table of courses")
        key, name = section_key(section), self.entries[found[0]].name
        own = [at for at in found if not key or section_key(self.entries[at].section) == key]
        own = own or [at for at in found if not self.entries[at].section]
        if len(own) != 1:
            known = listed([f"{self.entries[at].code} {self.entries[at].section}".strip() for at in found])
            cause = "does not say which, by a Code or Section" if own else f"has the section {section!r}"
            raise table.error(row, f"the table of courses has {name} as {known}, but this row {cause}")
        return Offering(own[0], section_key(self.entries[own[0]].section) or key)

    def offerings_of(self, entries: Iterable[int]) -> list[Offering]:
        return [Offering(at, section_key(self.entries[at].section)) for at in entries]

    def titles(self, offerings: Iterable[Offering]) -> dict[Offering, str]:
        """Each one's name, with as much of its code and section as tells it from its namesakes."""
        namesakes = defaultdict(list)
        for each in offerings:
            namesakes[fold(self.entries[each.entry].name)].append(each)
        titles = {}
        for alike in namesakes.values():
            codes = {loosely(self.entries[each.entry].code) for each in alike}
            for each in alike:
                entry = self.entries[each.entry]
                section = (entry.section or each.section.upper()) * (len(codes) < len(alike))
                extra = f"{entry.code * (len(codes) > 1)} {section}".strip()
                titles[each] = f"{entry.name} ({extra})" if extra else entry.name
        return titles
