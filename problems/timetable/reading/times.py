"""Moments as people write them in a cell: `Tue 09:00`, `Wed morning`, `ma t/m wo`, `Fri after 15:00`, `Thu P1-3`."""

import re
from typing import NamedTuple

from evobridge.errors import notice
from evobridge.files.tables import Row, Table, is_nothing
from evobridge.problems.timetable.reading.columns import Columns
from evobridge.problems.timetable.reading.headers import says
from evobridge.problems.timetable.week import Periods, Week, parse_day, parse_time

_DAY_END = 24 * 60
_PARTS = {
    r"mornings?|ochtend(?:en)?s?|morgens?|voormiddags?|am": (0, 12 * 60),
    r"afternoons?|(?:na)?middag(?:en)?s?|pm": (12 * 60, 18 * 60),
    r"evenings?|avond(?:en)?s?": (18 * 60, _DAY_END),
}
_WHOLE = r"(?:all|whole|entire|full|hele|gehele)[ -]"
_FILLER = rf"\b(?:{_WHOLE}(?:day|dag)|on|op|at|om|in|the|de|every|elke|iedere|uur|o'clock)\b|'s\b|[()]|(?<=[a-z])[.:]"
_CLOCK = r"#?\d{1,2}(?:[:.hu]\d\d(?::00)?)?[hu]?(?: ?[ap]m\b)?"
_PERIOD = r"(?:periods?|per|p|slots?|lessons?|lesuur|blocks?)"
_TO = r"(?:to|tot|until|till|through|thru|tm)"
_PART = rf"(?:{'|'.join(_PARTS)})\b"
_TIME = (
    rf"(?:(?:from|van) )?(?P<start>{_CLOCK}) ?(?:-|{_TO}) ?(?P<end>{_CLOCK})"
    rf"|(?:after|from|na|vanaf) (?P<after>{_CLOCK})"
    rf"|(?:before|voor|{_TO}) (?P<before>{_CLOCK})|(?P<clock>{_CLOCK})|(?P<part>{_PART})"
)
_DAYS = rf"(?:(?:from|van) )?(?P<first>[a-z]+)(?:(?: ?- ?| {_TO} )(?!{_PART})(?P<last>[a-z]+))?"
_ITEM = re.compile(rf" ?(?:(?P<gap>[;|,/&+]|and\b|en\b)|(?:- ?)?(?:{_TIME})(?!\d)|{_DAYS})")


class _Span(NamedTuple):
    """Minutes after midnight. A part of the day takes the sessions that start in it; others, all that they touch."""

    start: int
    end: int
    is_part: bool = False


def read_period(table: Table, row: Row, day: str, time: str, week: Week) -> int:
    """The period in which a session starts."""
    weekday, start = parse_day(day), parse_time(time)
    if number := re.fullmatch(r"#(\d\d?)", _plainly(time)):
        time, start = number[1], dict(enumerate(week.times, 1)).get(int(number[1]))
    if weekday is None or weekday not in week.days:
        raise table.error(row, f"{day!r} is not one of the days ({', '.join(week.day_names)}); days= sets them")
    if start is None or start not in week.times:
        raise table.error(row, f"{time!r} is not one of the times ({', '.join(week.time_names)}); times= sets them")
    return week.days.index(weekday) * len(week.times) + week.times.index(start)


def as_periods(cell: str) -> str:
    """Mark the bare numbers in a cell as those of periods."""
    return re.sub(r"(?i)(?<![\w:.#])(\d\d?)(?:\.0+(?<!\.00))?(?![\w:.]| ?[ap]\.?m)", r"#\1", cell)


def time_of_day(columns: Columns, row: Row) -> str:
    """What a row's columns for a period, or for a start and an end, say together."""
    for first, last, mark in (("period", "last period", as_periods), ("time", "end", str)):
        start, end = (mark(next(iter(columns.cells(row, each)), "")) for each in (first, last))
        is_open = last in columns.values or any(
            says("ablefrom$", columns.title(at)) for at in columns.values.get(first, ())
        )
        if start or end:
            return (f"{start}-{end}" if start else f"until {end}") if end else "from " * is_open + start
    return ""


def read_times(table: Table, row: Row, text: str, week: Week) -> Periods:
    """The periods that a cell names."""
    if is_nothing(text) or text.casefold() in ("0", "no", "nee", "never", "nooit"):
        return frozenset()
    try:
        moments = _moments(text, week)
    except ValueError as cause:
        examples = "Mon; Tue 09:00; Wed morning; Thu 13:00-17:00; Fri period 1"
        raise table.error(row, f"cannot read {text!r:.80} as times: {cause}. Write: {examples}") from None
    periods = set()
    for days, span in moments:
        length = 1 if span.is_part else week.minutes
        times = [at for at, start in enumerate(week.times) if span.start < start + length and start < span.end]
        if not times and (not span.is_part or span.start == _DAY_END):
            notice(f"{table.where(row)}: a time in {text!r} falls in no session; times= sets them")
        periods |= {at * len(week.times) + time for at, day in enumerate(week.days) if day in days for time in times}
    return frozenset(periods)


def _plainly(text: str) -> str:
    text = re.sub(r"[–—−]", "-", text.casefold().replace("’", "'"))
    text = re.sub(r"[_\[\]\"]|(?<!\w)'(?!s\b)|'(?!\w)", " ", text)
    text = re.sub(rf"(?:(?<![a-z]){_PERIOD}\.? ?#?(?=\d)|\b(\d\d?)(?:st|nd|rd|th|e)\b(?: {_PERIOD})?)", r"#\1", text)
    text = re.sub(r"t/m|tot en met", " tm ", re.sub(r"([ap])\.m\b\.?", r"\1m", text))
    text = re.sub(rf"{_WHOLE}week|always|altijd", "mon-sun", re.sub(r"weekends?", "sat-sun", text))
    text = re.sub(rf"(?:between|tussen) ({_CLOCK}) (?:and|en) ", r"\1-", text)
    text = re.sub(r"dag(?=ochtend|morgen|middag|avond|voormiddag|namiddag)", "dag ", text)
    return " ".join(re.sub(_FILLER, " ", text).split()).rstrip(".")


def _moments(text: str, week: Week) -> list[tuple[list[int], _Span]]:
    """A time belongs to the day before it, and to every day if there is none. A day with no time is the whole day."""
    text, every_day = _plainly(text), list(range(7))
    entries: list[tuple[list[int], list[_Span]]] = []
    at, gap = 0, ""
    while at < len(text):
        if not (item := _ITEM.match(text, at)):
            raise ValueError(f"{text[at:].strip()!r:.40} is no day or time")
        if item["first"]:
            if entries and entries[-1][0] is every_day and not gap:
                raise ValueError("the day must come before the time")
            first, last = _day(item["first"]), _day(item["last"] or item["first"])
            entries.append(([(first + step) % 7 for step in range((last - first) % 7 + 1)], []))
        elif not item["gap"]:
            habit = (item["part"] or "").endswith(("s", "den", "agen"))  # "Fri, mornings"
            if not entries or (gap and habit) or (gap in (";", "|") and not entries[-1][1]):
                entries.append((every_day, []))
            entries[-1][1].append(_span(item, week))
        at, gap = item.end(), item["gap"] or ""
    if not entries:
        raise ValueError("it names no day or time")
    return [(days, span) for days, spans in entries for span in spans or [_Span(0, _DAY_END)]]


def _day(word: str) -> int:
    for form in (word, word.removesuffix("s"), word.removesuffix("en")):
        if (day := parse_day(form)) is not None:
            return day
    raise ValueError(f"{word!r:.40} is no day or time")


def _period_numbers(ends: list[str], week: Week) -> list[int]:
    """The numbers, if they are of periods and not of hours."""
    if not all(re.fullmatch(r"#\d+|[1-9]?\d", end) for end in ends):
        return []
    numbers = [int(end.lstrip("#")) for end in ends]
    if "#" not in ends[0]:
        may_be_hours = 60 * numbers[0] >= (week.times[0] - 59 if week.timed else 7 * 60)
        if not week.numbered or (may_be_hours and max(numbers) > len(week.times)):
            return []
        if may_be_hours and week.timed:
            raise ValueError(f"{ends[0]!r} could be an hour or the number of a period")
    if not 0 < numbers[0] <= numbers[-1]:
        raise ValueError("periods count up from 1")
    return numbers


def _span(item: re.Match[str], week: Week) -> _Span:
    def minutes(clock: str) -> int:
        if (found := _DAY_END if clock == "24:00" else parse_time(clock)) is None:
            raise ValueError(f"{clock!r} is no time")
        if 60 <= found < min(7 * 60, week.times[0]) and clock[0] != "0" and not clock.endswith("am"):
            raise ValueError(f"{clock!r} could be an hour of the afternoon or the number of a period")
        return found

    if item["part"]:
        return next(_Span(*ends, True) for words, ends in _PARTS.items() if re.fullmatch(words, item["part"]))
    ends = [item[each] for each in ("start", "end", "clock", "after", "before") if item[each]]
    if numbers := _period_numbers(ends, week):
        first = 1 if item["before"] else numbers[0] + item[0].strip().startswith(("after", "na"))
        last = len(week.times) if item["after"] else numbers[-1] - item[0].strip().startswith(("before", "voor"))
        starts = week.times[first - 1 : last] or (_DAY_END,)
        return _Span(starts[0], starts[-1] + 1, True)
    if item["clock"]:
        return _Span(minutes(item["clock"]), minutes(item["clock"]) + 1)
    if not item["start"]:
        return _Span(minutes(item["after"]), _DAY_END) if item["after"] else _Span(0, minutes(item["before"]))
    end, late = minutes(item["end"]), parse_time(item["start"] + "pm")
    start = late if item["end"].endswith("pm") and late and late < end else minutes(item["start"])  # 1-3pm
    if start >= end:
        raise ValueError(f"{item[0].strip()!r} ends before it starts")
    return _Span(start, end)
