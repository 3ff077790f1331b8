"""The UvA data with 24 invented teachers, a day off for 15 of them and four laboratories. Needs the public data.

Each run has the default budget, and its timetable.csv is judged by a checker that knows nothing of evobridge.
"""

import csv
import shutil
import statistics
import tempfile
from pathlib import Path

from measure import public_data, report
from plain.timetable import broken_rules

import evobridge as eb

TEACHERS, WITH_A_DAY_OFF, SESSIONS = 24, 15, 129
LABS = ("A1.04", "A1.06", "A1.08", "A1.10")
DAYS, TIMES = ("Mon", "Tue", "Wed", "Thu", "Fri"), ("09:00", "11:00", "13:00", "15:00")


def write_school(source: Path, folder: Path) -> tuple[dict, dict, dict]:
    """The courses go to the teachers in turn, as do the days off. Returns the rules as the checker takes them."""
    courses, rooms = (
        list(csv.reader((source / name).read_text("utf-8-sig").splitlines())) for name in ("vakken.csv", "zalen.csv")
    )
    teacher = {row[0]: f"T{at % TEACHERS + 1}" for at, row in enumerate(courses[1:])}
    day_off = {f"T{at + 1}": DAYS[at % len(DAYS)] for at in range(WITH_A_DAY_OFF)}
    tables = {
        "vakken": [[*courses[0][:-1], "Docent"], *([*row[:-1], teacher[row[0]]] for row in courses[1:])],
        "zalen": [[*rooms[0], "Type"], *([*row, "Lab" if row[0] in LABS else "Collegezaal"] for row in rooms[1:])],
        "docenten": [["Docent", "Niet beschikbaar"], *day_off.items()],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    shutil.copy(source / "studenten_en_vakken.csv", folder)
    return (
        {(course, kind): [name] for course, name in teacher.items() for kind in ("lecture", "tutorial", "lab")},
        {name: {(day, time) for time in TIMES} for name, day in day_off.items()},
        {(course, "lab"): LABS for course in teacher},
    )


def main(source: Path) -> None:
    with tempfile.TemporaryDirectory() as school, tempfile.TemporaryDirectory() as out:
        rules = write_school(source, Path(school))
        for regroup in (False, True):
            problem = eb.get_problem("timetable", path=school, regroup=regroup)
            assert len(problem.sessions) == SESSIONS
            results = [eb.solve(problem, seed=seed) for seed in range(1, 6)]
            feasible = sum(not broken_rules(problem.save(each.best_x, Path(out))[0], *rules) for each in results)
            values = ", ".join(f"{each.best_value:.1f}" for each in results)
            report(f"UvA with 24 teachers, regroup={regroup}: feasible seeds of 5", feasible, at_least=5, note=values)
            report("  CPU seconds of the longest run", max(each.cpu_seconds for each in results), at_most=30)
            firsts = [next((at for at, value in each.history if value > -10_000), each.evaluations) for each in results]
            report("  evaluations until the first feasible timetable, median", statistics.median(firsts))


if __name__ == "__main__" and (data := public_data("uva/clean")):
    main(data)
