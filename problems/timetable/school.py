"""What is to be timetabled: courses, rooms and students, and the sessions that follow from them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Ints

KINDS = ("lecture", "tutorial", "lab")

MOST_STUDENTS = 50_000
MOST_ROOM_SLOTS = 50_000
MOST_ACTIVITIES = 20


class Course(NamedTuple):
    name: str
    counts: tuple[int, ...]
    """How many activities of each of KINDS it has in a week."""
    maxima: tuple[int | None, ...]
    """The largest group for each of KINDS, or None if all students come together."""
    students: tuple[int, ...]


class Room(NamedTuple):
    name: str
    capacity: int


class Activity(NamedTuple):
    """Something that each student of a course attends once a week, in one of its groups."""

    course: int
    name: str
    maximum: int
    groups: int


class Session(NamedTuple):
    """One group of an activity. It needs a room slot of its own."""

    activity: int
    students: Ints


@dataclass(frozen=True)
class School:
    courses: tuple[Course, ...]
    rooms: tuple[Room, ...]
    students: tuple[str, ...]

    @cached_property
    def activities(self) -> list[Activity]:
        """By course. A course without students has none."""
        activities = []
        for at, course in enumerate(self.courses):
            for kind, count, maximum in zip(KINDS, course.counts, course.maxima, strict=True):
                for number in range(1, count + 1 if course.students else 0):
                    largest = maximum or len(course.students)
                    activities.append(
                        Activity(at, f"{kind}{number}", largest, math.ceil(len(course.students) / largest))
                    )
        return activities

    def split(self, seed: int) -> list[Session]:
        """Each activity's students in random groups, whose sizes differ by at most one."""
        rng = np.random.default_rng(seed)
        return [
            Session(at, np.sort(group))
            for at, activity in enumerate(self.activities)
            for group in np.array_split(rng.permutation(self.courses[activity.course].students), activity.groups)
        ]
