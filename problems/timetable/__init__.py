"""Timetabling: a school's lessons, the Plant Propagation paper's university, and ITC-2007's."""

from pathlib import Path

from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.problems.timetable.calendars import make_term
from evobridge.problems.timetable.generated import generate_school
from evobridge.problems.timetable.itc.files import read_instance
from evobridge.problems.timetable.itc.problem import CurriculumTimetable
from evobridge.problems.timetable.lessons.costs import WEIGHTS
from evobridge.problems.timetable.lessons.problem import LessonTimetable
from evobridge.problems.timetable.lessons.reading.finding import read_plan
from evobridge.problems.timetable.problem import Timetable
from evobridge.problems.timetable.reading import read_school
from evobridge.problems.timetable.reading.finder import ITC_SUFFIXES, Finder
from evobridge.problems.timetable.reading.other_formats import refuse_other_format
from evobridge.problems.timetable.week import make_week

__all__ = ["timetable"]


def timetable(
    path: Path | None = None,
    *,
    lessons: Path | None = None,
    courses: Path | None = None,
    rooms: Path | None = None,
    students: Path | None = None,
    teachers: Path | None = None,
    unavailable: Path | None = None,
    fixed: Path | None = None,
    days: str | None = None,
    times: str | None = None,
    breaks: str | None = None,
    five_day_bonus: bool = False,
    regroup: bool = False,
    seed: int = 0,
    scale: int = 1,
    first_monday: str | None = None,
    weeks: int | None = None,
    class_gaps: float = 20,
    teacher_gaps: float = 1,
    spread: float = 3,
    even_days: float = 2,
    late_starts: float = 1,
    other_rooms: float = 1,
) -> Problem:
    """Place a school's lessons, or a university's lectures, tutorials and labs, in rooms and times.

    `path` is a table of lessons, a folder, a workbook, or an ITC-2007 .ctt or .ectt file. With no files it is a
    generated university, which `scale` multiplies. `lessons`, `courses`, `rooms`, `students`, `teachers`, `unavailable`
    and `fixed` name a table outright, as FILE or FILE#SHEET. `days` and `times` are counts, or lists such as Mon+Wed
    and 08:30+10:15. With `first_monday` and `weeks`, calendars are written too.

    In a school, `breaks` lists the periods that a break follows, and `class_gaps`, `teacher_gaps`, `spread`,
    `even_days`, `late_starts` and `other_rooms` are weights. In a university, `five_day_bonus` rewards five activities
    on five days, and `regroup` lets students change groups, which `seed` otherwise draws once.
    """
    require_whole("seed", seed)
    week, term = make_week(5 if days is None else days, 4 if times is None else times), make_term(first_monday, weeks)
    given = class_gaps, teacher_gaps, spread, even_days, late_starts, other_rooms
    weights = {name: require_number(name, each, 0, 1_000) for name, each in zip(WEIGHTS, given, strict=True)}
    named = {"lessons": lessons, "courses": courses, "rooms": rooms, "students": students}
    named |= {"teachers": teachers, "unavailable": unavailable, "fixed": fixed}
    of_a_school = breaks is not None or weights != WEIGHTS
    if path and Path(path).suffix.lower() in ITC_SUFFIXES:
        refuse_other_format(Path(path))
        if any((*named.values(), five_day_bonus, regroup, term, of_a_school, scale != 1)) or week != make_week(5, 4):
            raise InputError(f"{path} is an ITC-2007 instance, which sets its own rules: give it no other options")
        return CurriculumTimetable(read_instance(path))
    finder = Finder(path and Path(path), named) if path or any(named.values()) else None
    if finder and scale != 1:
        raise InputError("scale= is for the generated university, not for your own files")
    if finder and (plan := read_plan(finder, days, times, breaks)):
        if five_day_bonus or regroup:
            raise InputError(
                "regroup= and five_day_bonus= are for a university's enrolments, not for a table of lessons"
            )
        return LessonTimetable(plan, weights, term)
    school = read_school(finder, week) if finder else generate_school(require_whole("scale", scale, 1, 30))
    if of_a_school:
        raise InputError(f"breaks= and the weights ({', '.join(WEIGHTS)}) are for a table of lessons, not a university")
    return Timetable(school, week, five_day_bonus, seed, regroup, term)
