"""University course timetabling: the Plant Propagation paper's problem, and ITC-2007's."""

from pathlib import Path

from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole
from evobridge.problems.timetable.generated import generate_school
from evobridge.problems.timetable.handouts import make_term
from evobridge.problems.timetable.itc.files import read_instance
from evobridge.problems.timetable.itc.problem import CurriculumTimetable
from evobridge.problems.timetable.problem import Timetable
from evobridge.problems.timetable.reading import read_school
from evobridge.problems.timetable.reading.finder import ITC_SUFFIXES
from evobridge.problems.timetable.reading.other_formats import refuse_other_format
from evobridge.problems.timetable.week import make_week

__all__ = ["timetable"]


def timetable(
    path: Path | None = None,
    *,
    courses: Path | None = None,
    rooms: Path | None = None,
    students: Path | None = None,
    teachers: Path | None = None,
    unavailable: Path | None = None,
    fixed: Path | None = None,
    days: str = "5",
    times: str = "4",
    five_day_bonus: bool = False,
    regroup: bool = False,
    seed: int = 0,
    scale: int = 1,
    first_monday: str | None = None,
    weeks: int | None = None,
) -> Problem:
    """Place lectures, tutorials and labs in rooms and times.

    `path` is a folder, a workbook, or an ITC-2007 .ctt or .ectt file. With no files it is a generated university.
    `courses`, `rooms`, `students`, `teachers`, `unavailable` and `fixed` name a table outright, as FILE or FILE#SHEET.
    `days` and `times` are counts, or lists such as Mon+Wed and 08:30+10:15. `five_day_bonus` rewards five activities
    on five days. `regroup` lets students change groups, which `seed` otherwise draws once. `scale` multiplies the
    generated university. With `first_monday` and `weeks`, calendars are written too.
    """
    require_whole("seed", seed)
    week, term = make_week(days, times), make_term(first_monday, weeks)
    named = {"courses": courses, "rooms": rooms, "students": students}
    named |= {"teachers": teachers, "unavailable": unavailable, "fixed": fixed}
    if path and Path(path).suffix.lower() in ITC_SUFFIXES:
        refuse_other_format(Path(path))
        if any((*named.values(), five_day_bonus, regroup, term)) or (str(days), str(times), scale) != ("5", "4", 1):
            raise InputError(f"{path} is an ITC-2007 instance, which sets its own rules: give it no other options")
        return CurriculumTimetable(read_instance(path))
    if path or any(named.values()):
        if scale != 1:
            raise InputError("scale= is for the generated university, not for your own files")
        school = read_school(path, named, week)
    else:
        school = generate_school(require_whole("scale", scale, 1, 30))
    return Timetable(school, week, five_day_bonus, seed, regroup, term)
