"""University course timetabling: the Plant Propagation paper's problem."""

from pathlib import Path

from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.problems.timetable.generated import generate_school
from evobridge.problems.timetable.problem import Timetable
from evobridge.problems.timetable.reading import read_school
from evobridge.problems.timetable.week import make_week

__all__ = ["timetable"]


def timetable(
    path: Path | None = None,
    *,
    courses: Path | None = None,
    rooms: Path | None = None,
    students: Path | None = None,
    days: str = "5",
    times: str = "4",
    five_day_bonus: bool = False,
    seed: int = 0,
    scale: int = 1,
) -> Problem:
    """Place lectures, tutorials and labs in rooms and times. With no files, a generated university."""
    require_whole("seed", seed)
    week = make_week(days, times)
    if path or courses or rooms or students:
        school = read_school(path, {"courses": courses, "rooms": rooms, "students": students})
    else:
        school = generate_school(require_whole("scale", scale, 1, 30))
    return Timetable(school, week, five_day_bonus, seed)
