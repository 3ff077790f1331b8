"""Put a school's tables together into a plan."""

from collections import defaultdict
from collections.abc import Iterable

from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.files.tables import Row
from evobridge.files.text import fold
from evobridge.problems.timetable.lessons.plan import MOST_LESSONS, Lesson, Party, Plan
from evobridge.problems.timetable.lessons.reading.availability import Key, read_absences
from evobridge.problems.timetable.lessons.reading.courses import Course, find_courses
from evobridge.problems.timetable.lessons.reading.fixed import fix, rows_that_fix
from evobridge.problems.timetable.lessons.reading.names import Names, key_of
from evobridge.problems.timetable.lessons.reading.periods import AWAY, BREAK, THERE, Clock
from evobridge.problems.timetable.lessons.reading.rooms import Building
from evobridge.problems.timetable.lessons.reading.sheets import AMOUNTS, KINDS, WHEN, Sheet, rows_of
from evobridge.problems.timetable.reading.headers import says
from evobridge.problems.timetable.reading.unavailable import judge_strangers
from evobridge.problems.timetable.week import Periods

_AMOUNTS = {"teacher": ("most a week", "most a day"), "class": ("size", "most a day")}


class Reader:
    def __init__(self, tables: list[Sheet], others: list[Sheet], clock: Clock) -> None:
        self.tables, self.clock = tables, clock
        for sheet in (each for each in others if each.kind is None and not each.has(*WHEN, "type")):
            _find_kind(sheet, tables)
        self.fixed = [sheet for sheet in others if sheet.fixes_lessons]
        self.others = [sheet for sheet in others if not sheet.fixes_lessons]
        self.names = {kind: Names(kind, self.others, tables) for kind in KINDS}
        self.building = Building(self.others, self.names["room"])
        self.courses = find_courses(tables, [sheet for sheet in self.others if not sheet.has("day")], self.names)
        self.teachers = [course.teachers(self.names["teacher"]) for course in self.courses]
        self.amounts: dict[str, dict[Key, int]] = defaultdict(dict)
        self.away, self.places = defaultdict[Key, Periods](Periods), dict[Key, int]()
        self._at("class", (key for course in self.courses for key in course.classes))
        self._at("teacher", (key for own, able in self.teachers for key in own + able))
        self._at("room", self.building.seats)

    def _at(self, kind: str, keys: Iterable[str]) -> tuple[int, ...]:
        """The places among the parties, where new ones are added."""
        return tuple(self.places.setdefault((kind, key), len(self.places)) for key in keys)

    def plan(self) -> Plan:
        for sheet in [*self.others, *self.tables]:
            self._read_parties(sheet)
        self.building.house({key: self.amounts["size"].get((k, key), 0) for k, key in self.places if k == "class"})
        lessons: list[Lesson] = []
        fixing = rows_that_fix(self.fixed, self.courses, self.names)
        for course, (teachers, able), sources in zip(self.courses, self.teachers, fixing, strict=True):
            own = self._lessons(course, teachers, able) if len(lessons) <= MOST_LESSONS else []
            rooms = [self._at("room", self.building.named([source], "room")) for source in sources[1:]]
            fix(own, sources, dict(enumerate(rooms, 1)), self.clock)
            lessons += own
        if not 0 < len(lessons) <= MOST_LESSONS:
            raise InputError(f"{self.tables[0].table.source} must have from 1 to {MOST_LESSONS:,} lessons")
        self._note_doubts()
        daily, weekly = self.amounts["most a day"], self.amounts["most a week"]
        parties = [Party(k[0], self._name(k), self.away[k], daily.get(k) or None, weekly.get(k)) for k in self.places]
        return Plan(self.clock.week, tuple(parties), tuple(lessons), self.clock.closed, self.names)

    def _name(self, key: Key) -> str:
        return self.names[key[0]].shown(key[1])

    def _owners(self, sheet: Sheet, row: Row, kind: str | None) -> list[Key]:
        """Whom a row is about. A bare name is of whichever kind has it."""
        for each in sorted(KINDS, key=lambda each: each != kind):
            if (each != "subject" or kind == each) and (keys := self.names[each].of(sheet, row)):
                return [(each, key) for key in keys]
        name, said = sheet.cell(row, "code") or sheet.cell(row, "name"), sheet.cell(row, "type")
        kinds = [each for each in KINDS if self.names[each].knows(name) and (not said or says(KINDS[each], said))]
        if len(kinds) > 1:
            raise sheet.table.error(row, f"{name!r} is both a {' and a '.join(kinds)}; add a column Type")
        return [(each, self.names[each].find(sheet, row, name)[0]) for each in kinds or ["teacher"] if name]

    def _read_parties(self, sheet: Sheet) -> None:
        """In a table of lessons, times and a most a week are about the teachers. A merged cell is empty below."""
        is_lessons = sheet in self.tables
        kind = "teacher" if is_lessons and sheet.has("teacher") else sheet.kind
        timed = sheet.has("available", "unavailable", "grid") or (sheet.has(*WHEN) and not is_lessons)
        if (sheet.labelled(BREAK) and not kind) or not sheet.has(*KINDS, "code", "name", "name parts"):
            if sheet.labelled(f"{AWAY}|{THERE}") or sheet.has("available", "unavailable"):  # of the whole school
                for _, periods in read_absences(sheet, self.clock, lambda _: [("school", "")]):
                    self.clock.closed |= periods
            return
        if Clock.lists_periods(sheet) or not (timed or kind in _AMOUNTS) or fold(sheet.label) in ("days", "weekdays"):
            return
        if kind == "teacher" and not is_lessons and not sheet.has("class", "most a week", *WHEN):
            sheet.rename("hours", "most a week")
        owners, last = {}, list[Key]()
        for row in sheet.rows:
            owners[id(row)] = last = self._owners(sheet, row, kind) or last * (timed and not is_lessons)
            for key in (key for key in last if key[0] == kind):
                for meaning in _AMOUNTS.get(key[0], ()):
                    if (amount := sheet.amount(row, meaning)) is not None:
                        self.amounts[meaning][key] = amount
                is_roll = kind == "class" and not sheet.has("subject", *WHEN)
                if is_roll and (home := self.building.named([(sheet, row)], "wished room", "room")):
                    self.building.homes[key[1]] = home
        absences = list(read_absences(sheet, self.clock, lambda row: owners[id(row)])) if timed else []
        for key, periods in absences:
            self.away[key] |= periods
        idle = {key for key, periods in absences if periods and key not in self.places and key[0] in _AMOUNTS}
        unlisted = self.places.keys() - {key for own in owners.values() for key in own}
        strangers = {self._name(key): row for row in sheet.rows for key in owners[id(row)] if key in idle}
        judge_strangers(sheet, strangers, sorted(self._name(key) for key in unlisted if kind in (None, key[0])))

    def _lessons(self, course: Course, teachers: tuple[str, ...], able: tuple[str, ...]) -> list[Lesson]:
        subject = self.names["subject"].names[course.subject]
        who = subject, self._at("class", course.classes), self._at("teacher", teachers)
        lengths = course.lengths(self.clock.week)
        most = course.most_a_day([length for length, _ in lengths])
        rules = self._at("teacher", able), most, self.away["subject", course.subject]
        rooms = {is_lab: self.building.options(course, is_lab) for is_lab in dict.fromkeys(lab for _, lab in lengths)}
        return [Lesson(*who, n, self._at("room", rooms[lab][0]), rooms[lab][1], *rules) for n, lab in lengths]

    def _note_doubts(self) -> None:
        classes = [self._name(key) for key in self.places if key[0] == "class"]
        years = {name[:-1].strip(" -") for name in classes if name[-1].isalpha()}
        parts = [name for name in classes if name in years or ("/" in name and name.partition("/")[0] in classes)]
        rows = [f"row {course.sources[0][1].number}" for course in self.courses]
        classless = [row for row, course in zip(rows, self.courses, strict=True) if not course.classes]
        vacant = [row for row, own in zip(rows, self.teachers, strict=True) if not any(own)]
        joint = [row for row, course in zip(rows, self.courses, strict=True) if _may_be_a_list(course)]
        alike = {(id(s), *row.cells): row for s, row in reversed(rows_of(self.tables))}
        again = [f"row {r.number}" for s, r in rows_of(self.tables) if alike[id(s), *r.cells] != r and s.has(*AMOUNTS)]
        coded = {kind: self.names[kind].codes for kind in _AMOUNTS if self.names[kind].codes}
        unexplained = [key for key in self.places if key[0] in coded and key[1] not in coded[key[0]]]
        for doubt, which in (
            ("there is no class, so only teachers and rooms keep lessons apart, in", classless),
            ("if classes are taught apart, give each a row of its own; they are taught together in", joint),
            ("the hours are added to those of a row that is just the same, in", again),
            ("there is no teacher in", vacant if len(vacant) < len(rows) else []),
            ("write 1A+1B for classes that come together; each of these is a class apart:", parts),
            ("the table that explains the codes lacks", list(map(self._name, unexplained))),
        ):
            if which:
                notice(f"{self.tables[0].table.source}: {doubt} {listed(list(dict.fromkeys(which)))}")


def _may_be_a_list(course: Course) -> bool:
    """The classes that have a teacher or a subject are written just as those of a joint lesson are."""
    sheet, row = course.sources[0]
    return len(course.classes) > 1 and "+" not in sheet.cell(row, "class") + sheet.cell(row, "class code")


def _find_kind(sheet: Sheet, tables: list[Sheet]) -> None:
    """A table of codes and names under any title is about whatever the lessons call so."""
    own = {key_of(sheet.cell(row, each)) for row in sheet.rows for each in ("code", "name")} - {""}
    cells = {(kind, t.cell(row, f"{kind} code") or t.cell(row, kind)) for kind in KINDS for t, row in rows_of(tables)}
    if len(kinds := {kind for kind, cell in cells if key_of(cell) in own}) == 1:
        sheet.be_about(kinds.pop())
