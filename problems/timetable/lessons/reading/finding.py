"""Find a school's table of lessons among a user's files, and read the school."""

import contextlib
import re

from evobridge.errors import InputError, logger, notice
from evobridge.problems.timetable.lessons.plan import Plan
from evobridge.problems.timetable.lessons.reading.layouts import flatten
from evobridge.problems.timetable.lessons.reading.periods import Clock, numbers_in
from evobridge.problems.timetable.lessons.reading.school import Reader
from evobridge.problems.timetable.lessons.reading.sheets import AMOUNTS, Sheet, read_sheet
from evobridge.problems.timetable.lessons.rules import find_impossible
from evobridge.problems.timetable.lessons.staffing import choose_teachers
from evobridge.problems.timetable.reading.courses import Catalogue, course_columns
from evobridge.problems.timetable.reading.enrolments import student_columns
from evobridge.problems.timetable.reading.finder import Finder
from evobridge.problems.timetable.rules.impossible import refuse

_MOST_GUESSED = 10
_PUPIL = r"^(student|stud|pupil|leerling|roll)(s?(id|nr|no|num\w+|name))?$"


def read_plan(finder: Finder, days: str | None, times: str | None, breaks: str | None) -> Plan | None:
    """None if the files are not a school's."""
    sheets = [read_sheet(table, role) for role, own in [*finder.named.items(), ("", finder.pool)] for table in own]
    if "lessons" not in finder.named and ("students" in finder.named or _is_university(sheets)):
        return None
    flatten(sheets := [sheet for sheet in sheets if _is_input(sheet)])
    if not (tables := _lesson_tables(sheets, finder)):
        return None

    def read(count: str | None) -> Plan:
        others = [sheet for sheet in sheets if sheet not in tables]
        return Reader(tables, others, Clock(others, days, count, breaks)).plan()

    def staffed(plan: Plan) -> Plan:
        refuse(find_impossible(plan))
        refuse([] if (chosen := choose_teachers(plan)) is plan else find_impossible(chosen))
        return chosen

    def fits(count: int) -> bool:
        with contextlib.ExitStack() as quietly, contextlib.suppress(InputError):
            quietly.callback(setattr, logger, "disabled", logger.disabled)
            logger.disabled = True
            return bool(staffed(read(str(count))))
        return False

    if times is None and not any(map(Clock.lists_periods, sheets)):
        least = max([4, *numbers_in(sheets, "period")])
        fewest = next(filter(fits, range(least, max(least, _MOST_GUESSED) + 1)), 0)
        times = str(fewest or max(least, _MOST_GUESSED))
        if fewest > 4:
            notice(f"a day has {times} periods, the fewest that the tables may fit in; times= sets them")
    plan = read(times)
    for sheet in sheets:
        sheet.values = {meaning: columns for meaning, columns in sheet.values.items() if meaning in sheet.read}
    finder.take([sheet for sheet in sheets if sheet.values])
    finder.note_unused()
    return staffed(plan)


def _is_university(sheets: list[Sheet]) -> bool:
    """It has courses with lectures, and groups or a list of who takes them that gives no teachers and no hours."""
    rolls = [s for s in sheets if s.kind != "teacher" and not (s.has("class") and s.has("teacher", *AMOUNTS))]
    rolls = [s for s in rolls if s.kind != "class" or any(each.kind == "room" for each in sheets)]
    for table in (sheet.table for sheet in sheets):
        others = [roll for roll in rolls if roll.table is not table]
        try:
            if not (courses := course_columns(table)):
                continue
            has_groups = courses.values.keys() & {"tutorial maximum", "lab maximum"} and courses.header
            if has_groups or any(student_columns(roll.table, Catalogue(courses)) for roll in others):
                return True
        except InputError:
            if any(roll.has("subject") and roll.headed(_PUPIL) for roll in others):
                return True  # its own reader says what is wrong
    return False


def _is_input(sheet: Sheet) -> bool:
    """Not a list of pupils, nor wishes, nor a finished timetable."""
    if sheet.has("day", "grid") and not sheet.has(*AMOUNTS) and not sheet.labelled("fix|vast|pin|lock"):
        is_ours = sheet.has("length") and sheet.has("room")
        is_finished = sheet.has("subject") and (is_ours or sheet.labelled("timetable|schedule|rooster|result|output"))
        return not (is_finished or sheet.labelled("prefer"))
    return not sheet.headed(_PUPIL)


def _lesson_tables(sheets: list[Sheet], finder: Finder) -> list[Sheet]:
    """Several with one header are one table, if they are of different classes."""

    def rank(sheet: Sheet) -> tuple[bool, ...]:
        classes, hours, no_staff = sheet.has("class"), sheet.has(*AMOUNTS), sheet.kind != "teacher"
        by_content = classes and hours, classes and no_staff, classes, no_staff, hours
        return sheet.role == "lessons", bool(sheet.rows), *by_content

    found = [s for s in sheets if s.has("subject") and (s.has(*AMOUNTS) or not s.has("day", "grid"))]
    has_hours = any(sheet.has(*AMOUNTS) for sheet in found)
    found = [sheet for sheet in found if has_hours or (sheet.has("class") and sheet.has("teacher", "length"))]
    found = [sheet for sheet in found if rank(sheet) == max(map(rank, found))]
    if "lessons" in finder.named and not any(sheet.role == "lessons" for sheet in found):
        raise finder.lacking("lessons")
    classes = [key for s in found for key in {s.cell(row, "class") + s.cell(row, "class code") for row in s.rows}]
    if len(set(classes)) < len(classes) or any(sheet.values != found[0].values for sheet in found):
        sources = "; ".join(sheet.table.source for sheet in found)
        raise InputError(f"several tables could be the lessons: {sources}. Say which with lessons=FILE or FILE#SHEET")
    for sheet in found if not has_hours else ():
        vague = {at for at in sheet.values.get("length", ()) if "class" in sheet.titles[at].lower()}  # or a lesson
        for at in set(range(len(sheet.titles))) - sheet.used | vague:
            if re.fullmatch("[2-9]", max((row.cells[at] for row in sheet.rows), default="")):
                raise InputError(f"{sheet.table.source} lacks Hours per week; if {sheet.title(at)} is that, rename it")
        notice(f"{sheet.table.source} has no column Hours per week, so each row is one lesson")
    return found
