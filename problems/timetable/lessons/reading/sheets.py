"""What each of a school's tables is about, and what its columns mean."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from evobridge.files.tables import Row, Table, is_total
from evobridge.files.text import fold
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.columns import HEADER_ROWS, Columns, is_labelled
from evobridge.problems.timetable.week import parse_day

KINDS = {
    "teacher": r"teachers?|instructors?|profess?(o|eu)re?s?|lecturers?|tutors?|faculty|staff|docent(en?)?|leraar|lehrer"
    r"|enseignants?",
    "room": r"(class|lab)?rooms?|labs?(?=id|name|$)|zaal|zalen|lokaal|lokalen|raum|venues?|location|salles?|^aula$",
    "class": r"class(es?)?|klas(sen?)?|(students?|class|year)?(groups?|groep|sections?|sets)|cohort|form|batch|division"
    r"|^div$|grupos?|turmas?",
    "subject": r"subjects?|courses?|modules?|disciplin[ae]s?|vak(ken)?|fach|activity|asignaturas?|matieres?",
}
AMOUNTS, WHEN = ("hours", "count", "lab hours", "tutorial hours", "split"), tuple(words.WHEN)
_CODE = r"(codes?|ids?|nr|no|number|nummer|abbr(ev|eviation)?|short(name)?|initials|afkorting)"
_WEEK, _HOURS = (
    r"((per|a|each|in)?(week|wk)(ly)?|prowoche|parsemaine|hebdo(madaires)?|porsemana|semana(les|is))",
    r"(hours|hrs|periods|slots|(les)?uren|(wochen)?stunden|wst|horas|heures|aulas(?=porsemana|semanais))",
)
_SOME = rf"^(#|no|num|number|nr|aantal|total|required|teaching|contact|{_WEEK})*(of)?"
_END, _MOST = rf"(count|needed|{_WEEK})*$", r"^(?!.*(consec|gap|days))(?=.*(max|most|limit))"
_TIMES = r"(on|(time)?slots?|days?|times?|periods?|hours)?(ids)?"
_OWN, _WHOSE = r"^(assigned|main|allowed|viable|required|fixed|nameof)?", r"^(teacher|room|class)?(is|days?)?"
_OF = r"(lesson|lecture|theory|class|credit)?"
_MEANINGS = {  # a header has the first that fits
    "most a day": rf"{_MOST}.*(day|dag|daily)",
    "most a week": rf"{_MOST}.*(week|hour|hrs|load|period|lesson|lecture|session|classes|uren)",
    "doubles": rf"{_SOME}(is|has|needs|requires?)?(doubles?|dubbel|blokuren|doppel)(periods?|lessons?|hours?|{_HOURS})?"
    rf"{_END}",
    "split": r"^(split|distribution|(block|lesson)?pattern|verdeling)(duration)?$",
    "length": rf"^(lesson|session|block|period|lecture)?(length|duration|lengte|duur)(in)?({_HOURS}|min\w*)?$"
    rf"|^{_HOURS}(per|a)(lesson|session|class|meeting)$|^blocksize$|^(is|needs|requires)?consecutive{_HOURS}?$",
    "lab hours": rf"{_SOME}((lab|practical)s?{_HOURS}|practicals){_END}|^p$",
    "tutorial hours": rf"{_SOME}(tutorials|tutorial{_HOURS}){_END}|^t$",
    "hours": rf"(?!^week$){_SOME}({_OF}{_HOURS}|load|(hour|period|h)?{_WEEK}){_END}|^l$|^totalduration$",
    "count": rf"{_SOME}(lessons|sessions|lectures|meetings|times|lessen|freq(uency)?|count|occurrences){_END}"
    rf"|^(classes|lesson|session|lecture)({_WEEK}|count)$|^({_WEEK}|(num|no|number)(of)?)classes{_END}",
    "unavailable": rf"{words.UNAVAILABLE}|{_WHOSE}({words.ABOUT_UNAVAILABILITY}|busy|forbidden){_TIMES}$",
    "available": rf"{_WHOSE}(availab(le|ility)|beschikbaar(heid)?|(allowed|work|working)(?=d)|werkdagen){_TIMES}\d*$",
    "fixed": rf"^(is)?(fixed|pinned|locked|vast)(?!day)(at)?{_TIMES}$",
    "day": rf"{words.DAY}|^(fixed)?day(name|index|{_CODE})?$",
    "period": rf"{words.PERIOD}|^(time)?slot(name|index|{_CODE})?$|^(hour|periodname)$",
    "last period": words.WHEN["last period"],
    "time": rf"{words.TIME}|^(un)?availablefrom$",
    "end": rf"{words.END}|^(un)?available(to|until)$",
    "is break": r"^(is)?(break|pauze|lunch)$",
    "after": r"^(break)?after(period)?$",
    "is lab": rf"{words.IS_LAB}|^lab$",
    "wished room": r"^(preferred|home|default|base|usual|own|stam)(class)?(rooms?|lokaal)(name|ids?)?$",
    "room type": r"^(?=.*(room|zaal|lokaal))(?=.*(type|kind|soort|categor|require|need))(?!.*(ids?|size|capacity)$)",
    "type": r"^(subject|course|lesson|session|activity)?(type|kind|soort|category)(name)?$",
    "size": rf"{words.SIZE}|{words.CLASS_SIZE}|^(num|total)students$|^enrol+ment$|capac|seats|cap$|^roomsize$",
    "candidates": rf"^(eligible|qualified|possible|candidate|allowed)({KINDS['teacher']})(ids|names)?$",
    "second teacher": rf"^(co|second|assistant|more|other)({KINDS['teacher']})(ids?|names?)?$",
    **{f"{kind} code": rf"{_OWN}({word})\d*{_CODE}\d*$" for kind, word in KINDS.items()},
    **{kind: rf"{_OWN}({word})(names?|naam|title|s)?\d*$" for kind, word in KINDS.items()},
    "teaches": r"^(subjects?)?(canteach|teach(es|able)|taught|qualified|speciali[sz]\w+|expertise)(subjects?)?$",
    "year": r"^(grade|year|level|standard|std|leerjaar)(level|id)?$",
    "stream": r"^(semester|sem|department|dept|branch|programm?e?|major)(id)?$",
    "name parts": "|".join(words.NAME_PARTS),
    "status": r"^(status|state)$",
    "code": rf"^{_CODE}$|^(entity|resource)id$",
    "name": r"^(full|long|display)?(name|naam|title|who|resource|label|lesson)$",
}
_MOMENT = r"(?i)(([a-z]+?)[\W_]*)??((p|period|slot)?[ _]?\d\d?([:.]\d\d.*)?|am|pm|morning|afternoon)"


@dataclass(eq=False)
class Sheet(Columns):
    """It notes which meanings were asked for, so that the other columns can be named as not used."""

    kind: str | None = None
    """What a row is about."""
    role: str = ""
    """The option that named the table. It counts as a title."""
    titles: list[str] = field(default_factory=list)
    read: set[str] = field(default_factory=set)

    @property
    def label(self) -> str:
        return self.table.sheet or Path(self.table.source).stem

    @property
    def fixes_lessons(self) -> bool:
        return self.has("subject") and self.has("day", "period") and not self.labelled("availab|off|block|absen")

    def title(self, column: int) -> str:
        return repr(self.titles[column]) if self.titles[column] else super().title(column)

    def cells(self, row: Row, meaning: str) -> list[str]:
        self.read.add(meaning)
        return super().cells(row, meaning)

    def has(self, *meanings: str) -> bool:
        return any(each in self.values or f"{each} code" in self.values for each in meanings)

    def labelled(self, pattern: str) -> bool:
        return words.says(pattern, self.role) or is_labelled(pattern, self.table, self.header or self.table.rows[0])

    def rename(self, old: str, new: str) -> None:
        if old in self.values:
            self.values.setdefault(new, []).extend(self.values.pop(old))

    def amount(self, row: Row, meaning: str) -> int | None:
        if not self.cell(row, meaning):
            return None
        columns = self.values[meaning]
        first, *others = [at for at in columns if "week" in self.titles[at].lower()] or columns
        if others:
            raise self.table.error(row, f"{self.title(first)} and {self.title(others[0])} could both be the {meaning}")
        units = r"h|hr|hour|period" + r"|min|minute" * (meaning == "length")
        if found := re.fullmatch(rf"(?i)(\d{{1,3}}) ?({units})s?\.?", row.cells[first]):
            return int(found[1])
        if (amount := self.table.whole_number(row, first, self.title(first))) < 0:
            raise self.table.error(row, f"{self.title(first)} cannot be {amount}")
        return amount

    def be_about(self, kind: str) -> None:
        self.kind = kind
        if not self.has(f"{kind} code") and (self.has("name") or not self.has(kind) or not self.has(*WHEN, *AMOUNTS)):
            self.rename("code", f"{kind} code")
        if kind not in self.values:
            self.rename("name", kind)


Source = tuple[Sheet, Row]


def rows_of(sheets: Iterable[Sheet]) -> list[Source]:
    return [(sheet, row) for sheet in sheets for row in sheet.rows]


def meaning_of(cell: str) -> str | None:
    """A "grid" column is headed by a day, a period or both. `Group/Class` means what both of its words mean."""
    if "/" in cell[:80] and len(shared := set(map(meaning_of, cell.split("/")))) == 1 and shared <= KINDS.keys():
        return shared.pop()
    moment, key = re.fullmatch(_MOMENT, cell[:40]), fold(cell[:80])
    if parse_day(cell) is not None or (moment and parse_day(moment[2] or "Mon") is not None):
        return "grid"
    return next((meaning for meaning, pattern in _MEANINGS.items() if key and re.search(pattern, key)), None)


def _join_two_headers(sheet: Sheet, at: int) -> None:
    """A grid may have days in merged cells, and under them the periods."""
    for upper, lower in itertools.pairwise(sheet.table.rows[max(at - 1, 0) : at + 2]):
        days = [n for n, cell in enumerate(upper.cells) if parse_day(cell) is not None]
        if len(days) > 1 and days[1] > days[0] + 1 and not upper.cells[days[0] + 1]:
            above = [upper.cells[max((day for day in days if day <= n), default=n)] for n in range(len(upper.cells))]
            sheet.titles = [f"{a} {b}".strip() for a, b in zip(above, lower.cells, strict=True)]
            sheet.rows = [row for row in sheet.rows if row.number > lower.number]


def _undressed(cell: str) -> str:
    """A whole number that a spreadsheet has written as 3.0 or 3E+00."""
    is_dressed = cell[-1:].isdigit() and re.fullmatch(r"\d{1,9}([.,]0)?|\d(\.\d+)?E\+0\d", cell) and cell[0] != "0"
    return f"{float(cell.replace(',', '.')):.10g}" if is_dressed or cell in ("0.0", "0,0", "0E+00") else cell


def read_sheet(table: Table, role: str = "") -> Sheet:
    known = [len(set(map(meaning_of, row.cells)) - {None, "grid"}) for row in table.rows[:HEADER_ROWS]]
    top = known.index(max(known)) if max(known) > 1 else table.rows.index(table.below_title()[0])
    header, sheet = table.rows[top], Sheet(table, table.rows[top], [], [], role=role)
    sheet.titles = list(map(_undressed, header.cells))
    for row in table.rows[top + 1 :]:
        texts = [cell for cell in row.cells if re.search(r"[^\W\d]", cell)]
        if row.cells != header.cells and row.cells[0] != "```" and not (len(texts) == 1 and is_total(texts[0])):
            sheet.rows.append(Row(row.number, list(map(_undressed, row.cells))))
    _join_two_headers(sheet, top)
    for at, meaning in enumerate(map(meaning_of, sheet.titles)):
        sheet.claim(meaning or "", [at] if meaning else [])
    _settle(sheet)
    return sheet


def _settle(sheet: Sheet) -> None:
    """Find what the table is about, and by that what `Name`, `Hours` and the like mean in it."""
    label = fold(sheet.role or sheet.label)
    generic, first = sheet.has("code", "name", "name parts"), next(iter(sheet.values), "")
    kinds = [kind for kind, word in KINDS.items() if re.search(word, label) and (generic or sheet.has(kind))]
    if sheet.has("day") and not sheet.has("subject") and not (sheet.has("name") and sheet.has("teacher")):
        sheet.rename("hours", "period")
    if generic and sheet.has(*AMOUNTS) and not sheet.has("subject") and kinds[:1] != ["teacher"]:
        kinds = ["subject"]
    if first != "name" and not (first == "code" and sheet.has("name")):
        kinds += [kind for meaning in sheet.values if (kind := meaning.removesuffix(" code")) in KINDS]
    sheet.rename("teaches", "subject")
    if sheet.has("subject") and not sheet.has("day") and not sheet.labelled("fix|availab"):
        sheet.values.pop("period", None)  # a term, perhaps
    whose = label + "".join(fold(sheet.titles[at]) for at in sheet.values.get("most a day", ()))
    if (sheet.has(*AMOUNTS) or kinds[:1] == ["subject"]) and not re.search(f"{KINDS['teacher']}|^class|klas", whose):
        sheet.rename("most a day", "most lessons a day")
    if kinds:
        sheet.be_about(kinds[0])
