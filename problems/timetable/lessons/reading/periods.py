"""A school's week, and which of its periods a cell or a row names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from evobridge.errors import InputError, notice, require_whole
from evobridge.files.tables import Row
from evobridge.files.text import fold
from evobridge.problems.timetable.lessons.reading.sheets import KINDS, Sheet
from evobridge.problems.timetable.reading import headers as words
from evobridge.problems.timetable.reading.times import read_times, time_of_day
from evobridge.problems.timetable.week import Periods, Week, make_week, parse_day, parse_time

BREAK = r"break|lunch|recess|pauze|interval"
AWAY = rf"{words.ABOUT_UNAVAILABILITY}|busy|leave|^off$|{BREAK}"
THERE = r"availab|beschikbaar|work(ing|s)|werkdagen|present|^free$"
_BY_THE_CLOCK = r"(?i)\d[:.]\d\d|[\d ][ap]m|morn|noon|ochtend|middag|-1\d"
_OF_RULES = f"{AWAY}|{THERE}|^fixed$|^fixed(csv|less)"


def _number(cell: str) -> int | None:
    found = re.fullmatch(r"(?i)(?:[a-z]+[ _.-]?)?(\d\d?)(?:st|nd|rd|th|e|[.,]0)?", cell)
    return int(found[1]) if found else None


def counted_times(count: int) -> tuple[int, ...]:
    """From 09:00, as in a university; but more than four periods are an hour each."""
    return tuple(range(9 * 60, 9 * 60 + 120 * count, 120 if count <= 4 else 60))[:count]


def numbers_in(sheets: Sequence[Sheet], meaning: str) -> set[int]:
    """Those that the tables give to a "day" or a "period"."""
    cells = {row.cells[at] for s in sheets for at in s.values.get(meaning, ()) for row in s.rows}
    cells |= {s.titles[at].split()[-1] for s in sheets for at in s.values.get("grid", ()) if meaning == "period"}
    return {int(found[1]) for cell in cells if (found := re.fullmatch(r"\D*(1[0-4]|\d)", cell))}


class Clock:
    """The week comes from a table of periods, or else from the options."""

    def __init__(self, sheets: Sequence[Sheet], days: str | None, times: str | None, breaks: str | None) -> None:
        self.first = {meaning: int(0 not in numbers_in(sheets, meaning)) for meaning in ("day", "period")}
        self.slots, self.closed, self._ends, self._warned = dict[str, Periods](), Periods(), dict[int, int](), False
        week = make_week(5 if days is None else days, 4 if times is None else times)
        timed = times is not None and not str(times).isdigit()
        self.week = Week(week.days, week.times if timed else counted_times(len(week.times)), True, timed)
        for sheet in list(filter(self.lists_periods, sheets))[:1]:
            self._read_bells(sheet, days is None)
            if times is not None and len(week.times) != len(self.week.times):
                raise InputError(f"{sheet.table.source} gives a day {len(self.week.times)} periods; leave out times=")
            self.week = replace(self.week, times=week.times, timed=True) if timed else self.week
        starts, self.all = self.week.times, Periods(range(self.week.periods))
        idle = [starts[at + 1] - self._ends.get(at, starts[at]) for at in range(len(starts) - 1)]
        after = [at for at, minutes in enumerate(idle, 1) if minutes >= min(idle) + 10]
        listed = [s.cell(row, "after") for s in sheets if s.has("after") and s.labelled(BREAK) for row in s.rows]
        if listed := listed if breaks is None else re.findall(r"[\w.-]+", str(breaks)):
            after = [require_whole("breaks", _number(each) or each, 1, len(idle)) for each in listed]
        self.week = replace(self.week, breaks=self.week.breaks.union(after))

    @staticmethod
    def lists_periods(sheet: Sheet) -> bool:
        is_plain = not sheet.has(*KINDS, "grid", "available", "unavailable") and not sheet.labelled(_OF_RULES)
        is_titled = sheet.labelled("slot|period|time|bell|hour|uren|week") or not (sheet.unused() or sheet.has("name"))
        return sheet.has("period", "time") and is_plain and is_titled and bool(sheet.rows)

    def _read_bells(self, sheet: Sheet, own_days: bool) -> None:
        """A row is a period, of one day or of all. A break is no period, unless it has a number of its own."""
        flagged = [row for row in sheet.rows if words.says(words.YES, sheet.cell(row, "is break"))]
        held = [row for row in sheet.rows if row not in flagged and not any(words.says(BREAK, c) for c in row.cells)]
        labels = [at for meaning in ("period", "code", "name") for at in sheet.values.get(meaning, ())]
        numbering = [at for at in labels if all(_number(row.cells[at]) in range(15) for row in held)]
        unique = [at for at in labels if len({row.cells[at] for row in held}) == len(held)]
        numbering = [at for at in numbering if at not in unique or len({sheet.cell(row, "day") for row in held}) == 1]
        placed, breaks, starts, latest = [], set(), dict[int, int](), dict[int | None, int]()
        for row in sheet.rows:
            text = " ".join(sheet.cell(row, meaning) for meaning in ("day", "period", "time", "end")).strip()
            number = _number(sheet.cell(row, "day"))
            day = parse_day(re.split(r"[\W\d_]", text)[0]) if number is None else number - self.first["day"]
            if sheet.has("day") and day not in range(7):
                raise sheet.table.error(row, f"{sheet.cell(row, 'day')!r} is no day")
            number = _number(row.cells[numbering[0]]) if numbering else None
            if row not in held and (number is None or words.says(BREAK, row.cells[numbering[0]])):
                breaks.add(latest.get(day, -1) + 1)
                continue
            time = latest[day] = latest.get(day, -1) + 1 if number is None else max(0, number - self.first["period"])
            clocks = map(parse_time, re.findall(r"(?i)\d\d?[:.]\d\d(?::00)?(?: ?[ap]m)?", text))
            for known, minutes in zip((starts, self._ends), filter(None, clocks), strict=False):
                known.setdefault(time, minutes + 12 * 60 * (minutes < 6 * 60))
            placed += [(row, day, time)] * (row in held)
        count = max((time + 1 for *_, time in placed), default=0)
        require_whole(f"{sheet.table.source}: the periods of a day", count, 1, 24)
        times = tuple(starts.get(at, -1) for at in range(count))
        timed = times[0] >= 0 and times == tuple(sorted(set(times)))
        days = tuple(sorted(d for d in latest if d is not None)) if own_days and None not in latest else self.week.days
        self._ends = self._ends if timed and self._ends.keys() >= starts.keys() else {}
        lasts = min((end - starts[at] for at, end in self._ends.items() if end > starts[at]), default=None)
        self.week = Week(days, times if timed else counted_times(count), True, timed, frozenset(breaks - {0}), lasts)
        self.closed = Periods(range(self.week.periods))
        for row, day, time in placed:
            periods = Periods(at * count + time for at, each in enumerate(days) if day in (None, each))
            self.slots |= {fold(row.cells[at]): periods for at in unique}
            self.closed -= periods
        sheet.read |= {"code", "name", "type"}

    def periods(self, sheet: Sheet, row: Row, text: str, by_id: bool = True) -> Periods:
        """`by_id` says whether a bare number is first looked for among the ids in the table of periods."""
        parts = [fold(part) for part in re.split("[;,|]", text.replace("#", ""))]
        if all(part in self.slots and (by_id or not part.isdigit()) for part in parts):
            return Periods().union(*(self.slots[part] for part in parts))
        if not (self.week.timed or self._warned) and re.search(_BY_THE_CLOCK, text):
            self._warned, start = True, f"begin at 09:00 and last {self.week.minutes} minutes"
            notice(f"{sheet.table.where(row)}: to read {text!r:.40}, periods are taken to {start}; list them in times=")
        text = re.sub(r"(?<![\d:.])\d+(?![\d:.])", lambda found: str(int(found[0]) + 1 - self.first["period"]), text)
        return read_times(sheet.table, row, text, self.week)

    def days(self, sheet: Sheet, row: Row, text: str) -> Periods:
        def name(found: re.Match[str]) -> str:
            if (day := int(found[1]) - self.first["day"]) not in range(len(self.week.days)):
                raise sheet.table.error(row, f"there is no day {found[1]}; days= sets them")
            return self.week.day_names[day]

        text = re.sub(r"(?i)^(all|any|every|daily)( ?days?)?$", "Mon-Sun", text)
        return read_times(sheet.table, row, re.sub(r"(?i)(?:\bd(?:ay)? ?)?(\d{1,9})(\.0)?", name, text), self.week)

    def scope(self, sheet: Sheet, row: Row) -> Periods | None:
        """What a row's columns for the day and the time say, if anything."""
        day, time = sheet.cell(row, "day"), time_of_day(sheet, row)
        times = self.periods(sheet, row, time, not day) if time and fold(time) not in ("all", "allday") else self.all
        return times & self.days(sheet, row, day) if day else times if time else None
