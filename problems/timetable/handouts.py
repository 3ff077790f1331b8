"""What a university's people take away: week grids in HTML, the events of their calendars, and a figure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.display.figures import label, new_figure
from evobridge.display.pages import render_page
from evobridge.files.output import write_text
from evobridge.problems.timetable.calendars import Event
from evobridge.problems.timetable.rules.broken import find_breaches
from evobridge.problems.timetable.schedule import Meeting, Schedule
from evobridge.problems.timetable.school import School
from evobridge.problems.timetable.week import Periods

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Entry:
    """A meeting, with what is wrong with it."""

    meeting: Meeting
    room: str
    over_capacity: int
    clashing: frozenset[int]
    session: int
    is_group: bool
    """Whether its activity has several."""
    breaks_a_rule: bool
    own: int = 0
    """In a class's view: how many of the class attend."""


def _entries(schedule: Schedule) -> list[_Entry]:
    meetings = list(schedule.meetings())
    attended: dict[tuple[int, int, int], int] = defaultdict(int)
    for each in meetings:
        for student in each.students:
            attended[each.day, each.time, student] += 1
    rooms, activities = schedule.school.rooms, schedule.school.activities
    breaking = {session for breach in find_breaches(schedule) for session in breach.sessions}
    return [
        _Entry(
            each,
            rooms[each.room].name,
            max(0, len(each.students) - rooms[each.room].capacity),
            frozenset(student for student in each.students if attended[each.day, each.time, student] > 1),
            at,
            activities[schedule.sessions[at].activity].groups > 1,
            at in breaking,
        )
        for at, each in enumerate(meetings)
    ]


def _views(schedule: Schedule, entries: list[_Entry]) -> dict[str, dict[str, list[_Entry]]]:
    """The entries of each room, course, teacher, class and student. A class stands for its members."""
    kinds = ("rooms", "courses", "teachers", "classes", "students")
    views: dict[str, dict[str, list[_Entry]]] = {kind: defaultdict(list) for kind in kinds}
    for entry in entries:
        views["rooms"][entry.room].append(entry)
        views["courses"][entry.meeting.course].append(entry)
        if entry.meeting.teacher:
            views["teachers"][entry.meeting.teacher].append(entry)
        for (kind, name), students in _by_class(schedule.school, entry.meeting.students).items():
            views[kind][name].append(replace(entry, clashing=entry.clashing.intersection(students), own=len(students)))
    return {kind: dict(sorted(view.items())) for kind, view in views.items() if view}


def _by_class(school: School, students: Iterable[int]) -> dict[tuple[str, str], list[int]]:
    found = defaultdict(list)
    for student in students:
        own = school.class_of.get(student)
        key = ("classes", own.name) if own and len(own.students) > 1 else ("students", school.students[student])
        found[key].append(student)
    return found


def _unavailable(school: School) -> dict[tuple[str, str], Periods]:
    """By the kind and name of a grid."""
    closed = defaultdict(set)
    for slot in school.closed:
        closed[slot % len(school.rooms)].add(slot // len(school.rooms))
    return {
        **{("rooms", school.rooms[room].name): frozenset(periods) for room, periods in closed.items()},
        **{("courses", each.name): each.unavailable for each in school.courses},
        **{("teachers", each.name): each.unavailable for each in school.teachers},
        **{(kind, each.name): each.unavailable for each in school.classes for kind in ("classes", "students")},
    }


def write_page(schedule: Schedule, value: float, details: dict[str, Any], path: Path) -> Path:
    entries, school = _entries(schedule), schedule.school
    conflicts: dict[tuple[str, int, int], list[_Entry]] = defaultdict(list)
    for entry in entries:
        for _, name in _by_class(school, entry.clashing):
            conflicts[name, entry.meeting.day, entry.meeting.time].append(entry)
    views = _views(schedule, entries)
    page = render_page(
        __package__,
        "timetable.html.j2",
        value=value,
        details=details,
        has_rules=school.has_rules,
        week=schedule.week,
        views=views,
        unavailable=_unavailable(school),
        class_size={each.name: len(each.students) for each in school.classes},
        number_of={name: at for at, name in enumerate([*views.get("students", ()), *views.get("classes", ())])},
        conflicts=sorted(conflicts.items()),
        crowded=[entry for entry in entries if entry.over_capacity],
    )
    return write_text(path, page)


def calendars_of(schedule: Schedule) -> dict[tuple[str, str], list[Event]]:
    """In an attendee's calendar an event's identity has no group in it, as that may change."""

    def events(entries: list[_Entry], attendee: str | None = None) -> Iterator[Event]:
        met = Counter[tuple[str, str]]()
        for entry in entries:
            each = entry.meeting
            met[activity := (each.course, each.activity)] += 1
            group = (attendee, met[activity]) if attendee and entry.is_group else each.group
            yield Event(
                (*activity, group), each.day, each.time, each.time, ": ".join(activity), entry.room, each.teacher
            )

    entries = _entries(schedule)
    return {("", "all"): list(events(entries))} | {
        (kind, name): list(events(own, name if kind in ("classes", "students") else None))
        for kind, view in _views(schedule, entries).items()
        for name, own in view.items()
    }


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
        if entry.breaks_a_rule:
            axes.plot(period + 0.5, room + 0.5, "X", color="black", markeredgecolor="white", markersize=9)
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
    crosses = "; cross: breaks a hard rule" * bool(axes.lines)
    axes.set_title(f"Students with a conflict or no chair, by room slot (grey: empty{crosses})")
    figure.colorbar(cells, ticks=MaxNLocator(integer=True), aspect=12, pad=0.02)
    return figure
