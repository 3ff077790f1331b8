"""Generated schools, beside FET (`fet-cl`, from Debian's package `fet`) under the same hard rules.

A school is built round a timetable that exists, and that neither program sees. Teachers have up to 24 or 28 periods of
35, and half of them a day off. Times are from the input file to the first timetable, without the pages: FET's whole
process, and ours in a Python that has loaded its kernels. Every timetable is judged by plain Python.

    python benchmarks/bench_school.py [CLASSES ...]
"""

import csv
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from pathlib import Path

from measure import report
from plain.timetable import judge_lessons, planted_school

import evobridge as eb

DAYS, PERIODS, SEEDS, SECONDS = ("Mon", "Tue", "Wed", "Thu", "Fri"), 7, range(1, 6), 10
FET_SECONDS = 6
NO_WISHES = dict.fromkeys(("class_gaps", "teacher_gaps", "spread", "even_days", "late_starts"), 0)
PAGES = ("conflicts", "sstatistics", "sdayshorizontal", "sdaysvertical", "stimehorizontal", "stimevertical")


def write_ours(folder: Path, lessons: list, day_off: dict) -> None:
    rows = [(*course, sum(own), own.count(2)) for course, own in lessons]
    tables = {
        "lessons": [("Class", "Subject", "Teacher", "Hours per week", "Double periods"), *rows],
        "teachers": [("Teacher", "Unavailable"), *day_off.items()],
    }
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(table)


def fet_input(lessons: list, day_off: dict) -> str:
    def tag(name: str, *inside: object) -> str:
        return f"<{name}>{''.join(map(str, inside))}</{name}>\n"

    def named(kind: str, names: object) -> list[str]:
        return [tag(kind, tag("Name", name)) for name in dict.fromkeys(names)]

    must = tag("Weight_Percentage", 100)
    meetings = [(*course, length) for course, own in lessons for length in own]
    activities = [
        tag(
            "Activity",
            *map(tag, ("Students", "Subject", "Teacher", "Duration", "Total_Duration"), (*each, each[-1])),
            tag("Id", number) + tag("Activity_Group_Id", 0),
        )
        for number, each in enumerate(meetings, 1)
    ]
    absences = [
        tag(
            "ConstraintTeacherNotAvailableTimes",
            must + tag("Teacher", teacher) + tag("Number_of_Not_Available_Times", PERIODS),
            *(tag("Not_Available_Time", tag("Day", day), tag("Hour", hour)) for hour in range(1, PERIODS + 1)),
        )
        for teacher, day in day_off.items()
    ]
    parts = [
        tag("Days_List", tag("Number_of_Days", len(DAYS)), *named("Day", DAYS)),
        tag("Hours_List", tag("Number_of_Hours", PERIODS), *named("Hour", range(1, PERIODS + 1))),
        tag("Subjects_List", *named("Subject", (each[1] for each in meetings))),
        tag("Teachers_List", *named("Teacher", (each[2] for each in meetings))),
        tag("Students_List", *named("Year", (each[0] for each in meetings))),
        tag("Activities_List", *activities),
        tag("Time_Constraints_List", tag("ConstraintBasicCompulsoryTime", must), *absences),
        tag("Space_Constraints_List", tag("ConstraintBasicCompulsorySpace", must)),
    ]
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<fet version="6.8.5">\n{"".join(parts)}</fet>\n'


def run_fet(folder: Path, lessons: list, day_off: dict, seed: int) -> tuple[float, list[dict]]:
    """The seconds, and the rows of its timetable; none if it gave up."""
    (folder / "school.fet").write_text(fet_input(lessons, day_off))
    command = ["fet-cl", f"--inputfile={folder}/school.fet", f"--outputdir={folder}"]
    command += [f"--timelimitseconds={FET_SECONDS}"]
    command += [f"--randomseeds{part}={seed}" for part in (10, 11, 12, 20, 21, 22)]
    command += [f"--writetimetable{page}=false" for page in PAGES]
    began = time.perf_counter()
    subprocess.run(command, capture_output=True, check=False)
    seconds, result = time.perf_counter() - began, folder / "timetables/school/school_activities.xml"
    if not result.exists():
        return seconds, []
    meetings = [(*course, length) for course, own in lessons for length in own]
    keys = ("class", "subject", "teacher", "length", "day", "period")
    return seconds, [
        dict(zip(keys, (*meetings[int(each.findtext("Id")) - 1], *map(each.findtext, ("Day", "Hour"))), strict=True))
        for each in ET.parse(result).getroot()
    ]


def run_ours(folder: Path, lessons: list, day_off: dict, seed: int, **weights: float) -> tuple[float, list[dict]]:
    """With no wishes, a run ends at its first feasible timetable, as FET does."""
    write_ours(folder, lessons, day_off)
    began = time.perf_counter()
    problem = eb.get_problem("timetable", path=folder, times=PERIODS, **weights)
    result = eb.solve(problem, seconds=SECONDS, seed=seed, progress=False)
    seconds, file = time.perf_counter() - began, problem.save(result.best_x, folder / "out")[0]
    return seconds, list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))


def trial(run, classes: int, free: int, most: int, seed: int, **weights: float) -> tuple[float, dict]:
    lessons, day_off = planted_school(classes, free, random.Random(seed), most=most)
    with tempfile.TemporaryDirectory() as folder:
        seconds, rows = run(Path(folder), lessons, day_off, seed, **weights)
    return seconds, judge_lessons(rows, lessons, day_off)


def fill(classes: int, most: int, has_fet: bool) -> None:
    def runs(run, **weights: float) -> tuple[list[float], int]:
        trials = [trial(run, classes, 0, most, seed, **weights) for seed in SEEDS]
        return [seconds for seconds, _ in trials], sum(not verdict["broken"] for _, verdict in trials)

    ours, feasible = runs(run_ours, **NO_WISHES)
    what = f"{classes} classes, no free period, teachers to {most}: feasible seeds of 5"
    report(what, feasible, at_least=5, note=f"{statistics.median(ours):.2f} s")
    if has_fet:
        theirs, feasible = runs(run_fet)
        note = f"FET {statistics.median(theirs):.2f} s, {feasible} feasible within its {FET_SECONDS} s"
        report("  time over FET's, medians", statistics.median(ours) / statistics.median(theirs), at_most=2, note=note)


def tidy(classes: int, has_fet: bool) -> None:
    verdict = trial(run_ours, classes, 5, 24, 1)[1]
    faults, gaps = verdict["broken"] + verdict["class_gaps"], verdict["teacher_gaps"]
    report(f"{classes} classes, 5 free periods, {SECONDS} s: broken rules and classes' gaps", faults, at_most=0)
    if has_fet:
        first = trial(run_fet, classes, 5, 24, 1)[1]
        note = f"FET's first has {first['teacher_gaps']}, and {first['class_gaps']} in classes"
        report("  teachers' gaps", gaps, at_most=first["teacher_gaps"] - 1, note=note)


def main(sizes: list[int]) -> None:
    if not (has_fet := bool(shutil.which("fet-cl"))):
        print("fet-cl is missing (apt-get install fet), so the comparisons with it are skipped")
    trial(run_ours, 3, 0, 24, 0, **NO_WISHES)
    for classes in sizes:
        for most in (24, 28):
            fill(classes, most, has_fet)
        tidy(classes, has_fet)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [12, 30, 60])
