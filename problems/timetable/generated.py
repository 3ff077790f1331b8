"""A made-up university of the same shape as the paper's: 29 courses, 609 students and 7 rooms, times `scale`."""

import random

from evobridge.problems.timetable.school import Course, Room, School

# Name, lectures, tutorials, largest tutorial, labs, largest lab, students.
_COURSES = (
    ("Acoustics", 2, 0, None, 0, None, 24),
    ("Astronomy", 2, 1, 25, 0, None, 58),
    ("Biochemistry", 3, 1, 20, 1, 20, 44),
    ("Botany", 1, 0, None, 1, 12, 23),
    ("Cartography", 1, 1, 25, 1, 25, 46),
    ("Cell Biology", 2, 1, 40, 1, 40, 72),
    ("Climate Science", 2, 0, None, 0, None, 66),
    ("Cryptography", 1, 1, 40, 0, None, 63),
    ("Ecology", 2, 1, 15, 1, 15, 41),
    ("Electronics Workshop", 0, 0, None, 1, 15, 43),
    ("Field Methods", 0, 0, None, 1, 20, 88),
    ("Fluid Mechanics", 2, 1, 20, 1, 20, 38),
    ("Game Theory", 1, 1, 20, 0, None, 33),
    ("Genetics", 3, 1, 20, 1, 20, 59),
    ("Geology", 1, 1, 20, 1, 20, 55),
    ("Graph Theory", 1, 1, 25, 0, None, 47),
    ("History of Science", 1, 0, None, 0, None, 52),
    ("Logic", 2, 0, None, 0, None, 48),
    ("Microscopy", 0, 0, None, 1, 15, 37),
    ("Number Theory", 2, 0, None, 0, None, 29),
    ("Oceanography", 2, 1, 20, 0, None, 51),
    ("Optics", 2, 1, 10, 1, 10, 20),
    ("Robotics Project", 0, 0, None, 1, 15, 39),
    ("Science Writing", 2, 0, None, 0, None, 34),
    ("Soil Analysis", 0, 0, None, 1, 20, 54),
    ("Statistics", 1, 1, 40, 0, None, 96),
    ("Surveying", 0, 0, None, 1, 15, 42),
    ("Thermodynamics", 1, 1, 40, 1, 40, 78),
    ("Zoology", 2, 1, 10, 1, 10, 30),
)
_ROOMS = (("Attic", 20), ("Cellar", 24), ("East", 40), ("Great Hall", 120), ("North", 50), ("South", 55), ("West", 62))
_STUDENTS = 609
_MOST_COURSES = 5


def generate_school(scale: int = 1) -> School:
    # Only `random()` is promised to give the same numbers in every version of Python.
    uniform = random.Random(2019).random
    count = _STUDENTS * scale
    places = [(copy, at) for copy in range(scale) for at, row in enumerate(_COURSES) for _ in range(row[-1])]
    places.sort(key=lambda _: uniform())
    taken: list[set[tuple[int, int]]] = [set() for _ in range(count)]
    members: dict[tuple[int, int], list[int]] = {}
    for turn, course in enumerate(places):
        student = turn  # first everyone gets one course
        while student >= count or course in taken[student] or len(taken[student]) == _MOST_COURSES:
            student = int(uniform() * count)
        taken[student].add(course)
        members.setdefault(course, []).append(student)

    def named(name: str, copy: int) -> str:
        return f"{name} {copy + 1}" if scale > 1 else name

    courses = tuple(
        Course(named(name, copy), (lectures, tutorials, labs), (None, tutorial, lab), tuple(sorted(members[copy, at])))
        for copy in range(scale)
        for at, (name, lectures, tutorials, tutorial, labs, lab, _) in enumerate(_COURSES)
    )
    rooms = tuple(Room(named(name, copy), seats) for copy in range(scale) for name, seats in _ROOMS)
    return School(courses, rooms, tuple(f"s{number:05}" for number in range(1, count + 1)))
