"""iCalendar files. Times are floating: local wherever they are read."""

import datetime
import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from evobridge.errors import InputError, require_whole
from evobridge.files.output import file_names, write_bytes
from evobridge.problems.timetable.week import Week


@dataclass(frozen=True)
class Term:
    first_monday: datetime.date
    weeks: int


def make_term(first_monday: str | datetime.date | None, weeks: int | None) -> Term | None:
    if first_monday is None and weeks is None:
        return None
    if first_monday is None or weeks is None:
        raise InputError("calendars need both first_monday= and weeks=, as in first_monday=2027-02-01,weeks=8")
    try:
        day = datetime.date.fromisoformat(str(first_monday))
    except ValueError:
        raise InputError(f"first_monday must be a date written as 2027-02-01, not {first_monday!r}") from None
    if day.weekday():
        monday = day - datetime.timedelta(day.weekday())
        raise InputError(f"first_monday={day} is a {day:%A}; that week's Monday is {monday}")
    return Term(day, require_whole("weeks", weeks, 1, 104))


class Event(NamedTuple):
    identity: tuple[object, ...]
    """It has no room or time in it, so that an event keeps its UID when it moves."""
    day: int
    first: int
    last: int
    summary: str
    room: str
    teacher: str


def write_calendars(views: Mapping[tuple[str, str], list[Event]], week: Week, term: Term, folder: Path) -> list[Path]:
    """A file for each view, which goes by its folder and its name."""
    import icalendar

    monday = datetime.datetime.combine(term.first_monday, datetime.time())

    @functools.cache
    def component(each: Event) -> Any:
        midnight, event = monday + datetime.timedelta(week.days[each.day]), icalendar.Event()
        identity = repr((*each.identity, monday.isoformat()))
        event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@evobridge")
        # Not the clock, so that a timetable always gives the same files.
        event.add("dtstamp", monday.replace(tzinfo=datetime.UTC))
        event.add("dtstart", midnight + datetime.timedelta(minutes=week.times[each.first]))
        event.add("dtend", midnight + datetime.timedelta(minutes=week.times[each.last] + week.minutes))
        event.add("rrule", {"freq": "weekly", "count": term.weeks})
        event.add("summary", each.summary)
        event.add("location", each.room)
        if each.teacher:
            event.add("description", f"Teacher: {each.teacher}")
        return event

    files, stems = [], {kind: file_names(name for own, name in views if own == kind) for kind in dict(list(views))}
    for (kind, name), events in views.items():
        calendar, title = icalendar.Calendar(), name if kind else "Timetable"
        for key, text in (("version", "2.0"), ("prodid", "-//evobridge//timetable//EN"), ("x-wr-calname", title)):
            calendar.add(key, icalendar.vText(text))
        calendar.subcomponents += map(component, events)
        files.append(write_bytes(folder / kind / f"{stems[kind][name]}.ics", calendar.to_ical()))
    return files
