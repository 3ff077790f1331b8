"""A finished timetable, and timetable.csv: a row for each student and activity."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from evobridge.arrays import Ints
from evobridge.files.output import write_csv
from evobridge.problems.timetable.school import NOBODY, School, Session
from evobridge.problems.timetable.week import Week

COLUMNS = ("student", "course", "activity", "room", "day", "time")


class Meeting(NamedTuple):
    """A placed session, in words."""

    course: str
    activity: str
    room: int
    day: int
    time: int
    students: list[int]
    group: int
    """From 1."""
    teacher: str


@dataclass(frozen=True)
class Schedule:
    school: School
    week: Week
    sessions: list[Session]
    slots: Ints

    def place(self, session: int) -> tuple[int, int]:
        """The period and the room."""
        return divmod(int(self.slots[session]), len(self.school.rooms))

    def title(self, session: int) -> str:
        return self.school.title(self.sessions[session].activity, self.sessions[session].group)

    def meetings(self) -> Iterator[Meeting]:
        """One for each session, in their order."""
        for at, session in enumerate(self.sessions):
            activity = self.school.activities[session.activity]
            period, room = self.place(at)
            day, time = divmod(period, len(self.week.times))
            course, students = self.school.courses[activity.course].name, session.students.tolist()
            teacher = "" if session.teacher == NOBODY else self.school.teachers[session.teacher].name
            yield Meeting(course, activity.name, room, day, time, students, session.group + 1, teacher)


def write_schedule(schedule: Schedule, path: Path) -> Path:
    """The group and the teacher are written only where a rule depends on them."""
    school, days, times = schedule.school, schedule.week.day_names, schedule.week.time_names
    header = (*COLUMNS, *(("group", "teacher") if school.teachers else ("group",) if school.fixed else ()))
    rows = [
        (
            school.students[student],
            each.course,
            each.activity,
            school.rooms[each.room].name,
            days[each.day],
            times[each.time],
            each.group,
            each.teacher,
        )[: len(header)]
        for each in schedule.meetings()
        for student in each.students
    ]
    return write_csv(path, header, sorted(rows))
