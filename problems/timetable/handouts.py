"""What people take away: a week grid in HTML, and iCalendar files."""

import datetime
import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.display.figures import label, new_figure
from evobridge.display.pages import render_page
from evobridge.errors import InputError, require_whole
from evobridge.files.output import file_names, write_bytes, write_text
from evobridge.problems.timetable.schedule import Meeting, Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


@dataclass(frozen=True)
class _Entry:
    """A meeting, with what is wrong with it."""

    meeting: Meeting
    room: str
    over_capacity: int
    clashing: frozenset[int]


def _entries(schedule: Schedule) -> list[_Entry]:
    meetings = list(schedule.meetings())
    attended: dict[tuple[int, int, int], int] = defaultdict(int)
    for each in meetings:
        for student in each.students:
            attended[each.day, each.time, student] += 1
    rooms = schedule.school.rooms
    return [
        _Entry(
            each,
            rooms[each.room].name,
            max(0, len(each.students) - rooms[each.room].capacity),
            frozenset(student for student in each.students if attended[each.day, each.time, student] > 1),
        )
        for each in meetings
    ]


def _views(schedule: Schedule, entries: list[_Entry]) -> dict[str, dict[str, list[_Entry]]]:
    """The entries of each room, course and student."""
    views: dict[str, dict[str, list[_Entry]]] = {kind: defaultdict(list) for kind in ("rooms", "courses", "students")}
    for entry in entries:
        views["rooms"][entry.room].append(entry)
        views["courses"][entry.meeting.course].append(entry)
        for student in entry.meeting.students:
            views["students"][schedule.school.students[student]].append(entry)
    return {kind: dict(sorted(view.items())) for kind, view in views.items()}


def write_page(schedule: Schedule, value: float, details: dict[str, Any], path: Path) -> Path:
    entries, students = _entries(schedule), schedule.school.students
    conflicts: dict[tuple[str, int, int], list[_Entry]] = defaultdict(list)
    for entry in entries:
        for student in entry.clashing:
            conflicts[students[student], entry.meeting.day, entry.meeting.time].append(entry)
    page = render_page(
        __package__,
        "timetable.html.j2",
        value=value,
        details=details,
        week=schedule.week,
        views=_views(schedule, entries),
        number_of={name: at for at, name in enumerate(students)},
        conflicts=sorted(conflicts.items()),
        crowded=[entry for entry in entries if entry.over_capacity],
    )
    return write_text(path, page)


def write_calendars(schedule: Schedule, term: Term, folder: Path) -> list[Path]:
    """all.ics, and one file for each room, course and student. Times are floating: local wherever they are read."""
    import icalendar

    entries = _entries(schedule)
    events = {id(entry): _event(entry, schedule, term) for entry in entries}

    def write(path: Path, name: str, chosen: list[_Entry]) -> Path:
        calendar = icalendar.Calendar()
        for key, text in (("version", "2.0"), ("prodid", "-//evobridge//timetable//EN"), ("x-wr-calname", name)):
            calendar.add(key, icalendar.vText(text))
        calendar.subcomponents = [events[id(entry)] for entry in chosen]
        return write_bytes(path, calendar.to_ical())

    files = [write(folder / "all.ics", "Timetable", entries)]
    for kind, view in _views(schedule, entries).items():
        stems = file_names(view)
        files += [write(folder / kind / f"{stems[name]}.ics", name, chosen) for name, chosen in view.items()]
    return files


def _event(entry: _Entry, schedule: Schedule, term: Term) -> Any:
    import icalendar

    meeting, week = entry.meeting, schedule.week
    monday = datetime.datetime.combine(term.first_monday, datetime.time())
    start = monday + datetime.timedelta(days=week.days[meeting.day], minutes=week.times[meeting.time])
    identity = repr((meeting.course, meeting.activity, entry.room, start.isoformat()))
    event = icalendar.Event()
    event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@evobridge")
    event.add(
        "dtstamp", monday.replace(tzinfo=datetime.UTC)
    )  # not the clock, so that a timetable always gives the same files
    event.add("dtstart", start)
    event.add("dtend", start + datetime.timedelta(minutes=week.minutes))
    event.add("rrule", {"freq": "weekly", "count": term.weeks})
    event.add("summary", f"{meeting.course}: {meeting.activity}")
    event.add("location", entry.room)
    return event


def draw_week(schedule: Schedule) -> "Figure":
    """Rooms against periods. Each session is coloured by how many of its students have a conflict or no chair."""
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    week, rooms = schedule.week, schedule.school.rooms
    trouble = np.full((len(rooms), week.periods), np.nan)
    figure = new_figure(10, min(2 + 0.3 * len(rooms), 12))
    axes = figure.subplots()
    for entry in _entries(schedule):
        room, period = entry.meeting.room, entry.meeting.day * len(week.times) + entry.meeting.time
        trouble[room, period] = len(entry.clashing) + entry.over_capacity
    colours = colormaps["YlOrBr"].with_extremes(bad="#dddddd")
    cells = axes.pcolormesh(
        trouble, cmap=colours, vmin=0, vmax=max(5, np.nanmax(trouble)), edgecolor="#bbbbbb", linewidth=0.3
    )
    axes.vlines(np.arange(1, len(week.days)) * len(week.times), 0, len(rooms), color="black")
    axes.set_xticks((np.arange(len(week.days)) + 0.5) * len(week.times), week.day_names)
    named = range(0, len(rooms), 1 + len(rooms) // 50)
    axes.set_yticks([at + 0.5 for at in named], [label(f"{rooms[at].name:.30} ({rooms[at].capacity})") for at in named])
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.set_title("Students with a conflict or no chair, by room slot (grey: empty)")
    figure.colorbar(cells, ticks=MaxNLocator(integer=True), aspect=12, pad=0.02)
    return figure
