"""What a school takes away: timetable.csv, a printable week for each class, teacher and room, and calendars."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evobridge.display.pages import render_page
from evobridge.files.output import write_csv, write_text
from evobridge.problems.timetable.calendars import Event, Term, write_calendars
from evobridge.problems.timetable.lessons.placed import COLUMNS
from evobridge.problems.timetable.lessons.plan import NO_ROOM, PLURALS, Place, Plan
from evobridge.problems.timetable.lessons.rules import find_breaches


def hand_out(
    plan: Plan, places: Sequence[Place], details: dict[str, Any], term: Term | None, folder: Path
) -> list[Path]:
    week, breaking = plan.week, {at for breach in find_breaches(plan, places) for at in breach.sessions}
    rows, cards, events, met = [], defaultdict(list), defaultdict(list), Counter[tuple[str, str]]()
    for at, (lesson, (start, room)) in enumerate(zip(plan.lessons, places, strict=True)):
        rooms, (day, time) = (room,) * (room != NO_ROOM), divmod(start, len(week.times))
        classes, teachers, where = plan.names(lesson.classes, "+"), plan.names(lesson.teachers), plan.names(rooms)
        row = classes, lesson.subject, teachers, where, week.day_names[day], time + 1, lesson.length
        rows.append((lesson.classes[:1], start, row))
        met[row[:2]] += 1
        identity, title = (*row[:2], met[row[:2]]), f"{lesson.subject} {classes}".strip()
        events["", "all"].append(event := Event(identity, day, time, time + lesson.length - 1, title, where, teachers))
        card = dict(zip(COLUMNS, row, strict=True), start=start, trouble=at in breaking)
        for party in (plan.parties[each] for each in lesson.classes + lesson.teachers + rooms):
            for period in range(start, start + lesson.length):
                cards[party, period].append(card)
            events[PLURALS[party.kind], party.name].append(event)
    busy = [each for each in plan.parties if (PLURALS[each.kind], each.name) in events]
    busy.sort(key=lambda each: re.sub(r"\d+", lambda number: number[0].zfill(9), each.name.casefold()))
    views = {plural: [each for each in busy if each.kind == kind] for kind, plural in PLURALS.items()}
    values = {"details": details, "week": week, "closed": plan.closed, "views": views, "cards": cards}
    return [
        write_csv(folder / "timetable.csv", COLUMNS, [row for *_, row in sorted(rows)]),
        write_text(folder / "timetable.html", render_page("evobridge.problems.timetable", "lessons.html.j2", **values)),
        *(write_calendars(events, week, term, folder / "calendars") if term else ()),
    ]
