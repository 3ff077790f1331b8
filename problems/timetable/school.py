"""What is to be timetabled: courses, rooms, teachers and students, and the sessions that follow from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Ints
from evobridge.problems.timetable.groups import Class, count_groups, form_groups
from evobridge.problems.timetable.week import Periods, Week

KINDS = ("lecture", "tutorial", "lab")
NOBODY = -1

MOST_STUDENTS = 50_000
MOST_ROOM_SLOTS = 50_000
MOST_ACTIVITIES = 20


class RoomType(NamedTuple):
    name: str
    rooms: frozenset[int]


class Course(NamedTuple):
    name: str
    counts: tuple[int, ...]
    """How many activities of each of KINDS it has in a week."""
    maxima: tuple[int | None, ...]
    """The largest group for each of KINDS, or None if all students come together."""
    students: tuple[int, ...]
    teachers: tuple[tuple[int, ...], ...] = ((), (), ())
    """For each of KINDS, those who take an activity's groups in turn."""
    room_types: tuple[RoomType | None, ...] = (None, None, None)
    unavailable: Periods = frozenset()


class Room(NamedTuple):
    name: str
    capacity: int


class Teacher(NamedTuple):
    name: str
    unavailable: Periods


class Fixed(NamedTuple):
    period: int
    room: int | None


class Activity(NamedTuple):
    """Something that each student of a course attends once a week, in one of its groups."""

    course: int
    name: str
    maximum: int
    groups: int
    kind: int


class Session(NamedTuple):
    """One group of an activity. It needs a room slot of its own."""

    activity: int
    students: Ints
    group: int = 0
    teacher: int = NOBODY


@dataclass(frozen=True)
class School:
    courses: tuple[Course, ...]
    rooms: tuple[Room, ...]
    students: tuple[str, ...]
    teachers: tuple[Teacher, ...] = ()
    classes: tuple[Class, ...] = ()
    closed: frozenset[int] = frozenset()
    """The room slots in which the room is unavailable."""
    fixed: Mapping[tuple[int, int], Fixed] = field(default_factory=dict)
    """By activity and group."""
    codes: Mapping[str, int] = field(default_factory=dict, compare=False)
    """The course that each code stands for."""

    @cached_property
    def activities(self) -> list[Activity]:
        """By course. A course without students has none."""
        activities = []
        for at, course in enumerate(self.courses):
            classes = self.classes_among(course.students)
            for kind, (count, maximum) in enumerate(zip(course.counts, course.maxima, strict=True)):
                if course.students and count:
                    largest = maximum or len(course.students)
                    groups = count_groups(classes, largest, math.ceil(len(course.students) / largest))
                    activities += [Activity(at, f"{KINDS[kind]}{n + 1}", largest, groups, kind) for n in range(count)]
        return activities

    @property
    def has_rules(self) -> bool:
        about_courses = any(any(course.room_types) or course.unavailable for course in self.courses)
        return bool(self.teachers or self.classes or self.closed or self.fixed or about_courses)

    @cached_property
    def class_of(self) -> dict[int, Class]:
        """By student, for those who are in one."""
        return {student: each for each in self.classes for student in each.students}

    def classes_among(self, students: Iterable[int]) -> list[Class]:
        found = {each.name: each for student in students if (each := self.class_of.get(student))}
        return list(found.values())

    def teachers_of(self, activity: int) -> tuple[int, ...]:
        return self.courses[self.activities[activity].course].teachers[self.activities[activity].kind]

    def teacher_in_turn(self, activity: int, group: int) -> int:
        teachers = self.teachers_of(activity)
        return teachers[group % len(teachers)] if teachers else NOBODY

    def title(self, activity: int, group: int | None = None) -> str:
        each = self.activities[activity]
        number = f" group {group + 1}" if group is not None and each.groups > 1 else ""
        return f"{self.courses[each.course].name} {each.name}{number}"

    def split(self, seed: int, week: Week) -> list[Session]:
        """Each activity's students in groups: random ones whose sizes differ by at most one, or else by class."""
        rng = np.random.default_rng(seed)
        sessions = []
        for at, activity in enumerate(self.activities):
            students = rng.permutation(self.courses[activity.course].students)
            if classes := self.classes_among(self.courses[activity.course].students):
                others = [student for student in students.tolist() if student not in self.class_of]
                free = [self._free_periods(at, group, week) for group in range(activity.groups)]
                groups = list(map(np.array, form_groups(classes, others, activity.maximum, free)))
            else:
                groups = np.array_split(students, activity.groups)
            sessions += [Session(at, np.sort(each), n, self.teacher_in_turn(at, n)) for n, each in enumerate(groups)]
        return sessions

    def _free_periods(self, activity: int, group: int, week: Week) -> Periods:
        fixed, teacher = self.fixed.get((activity, group)), self.teacher_in_turn(activity, group)
        periods = frozenset([fixed.period] if fixed else range(week.periods))
        return periods if teacher == NOBODY else periods - self.teachers[teacher].unavailable
