"""How timetabling scales to a university ten times the size."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import best_times, report

import evobridge as eb
from evobridge.problems.timetable.generated import generate_school

MOVES = 2_000_000
PEAK_MEMORY = """
import resource, sys, evobridge
evobridge.solve(sys.argv[1], budget=100_000).details
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


def write_school(folder: Path, scale: int) -> None:
    school = generate_school(scale)
    tables = {
        "courses": [("course", "lectures", "tutorials", "labs", "max tutorial", "max lab")]
        + [(each.name, *each.counts, *each.maxima[1:]) for each in school.courses],
        "rooms": [("room", "capacity"), *school.rooms],
        "students": [("student id", "course")]
        + [(school.students[at], each.name) for each in school.courses for at in each.students],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_school(Path(folder), 10)
        name = f"timetable:path={folder},regroup=true"
        (seconds,) = best_times(lambda: eb.get_problem(name), repeats=2)
        report("loading 6,090 students from CSV, seconds", seconds, at_most=2)
        for regroup in (False, True):
            small, large = (eb.get_problem("timetable", scale=scale, regroup=regroup) for scale in (1, 10))
            usual, tenfold = best_times(
                *(lambda each=each: eb.solve(each, "anneal", budget=MOVES, seed=1) for each in (small, large)),
                repeats=2,
            )
            note = f"{1e9 * tenfold / MOVES:.0f} against {1e9 * usual / MOVES:.0f} ns"
            report(f"cost of a move at ten times the size, regroup={regroup}", tenfold / usual, at_most=2, note=note)
        peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY, name], capture_output=True, text=True, check=True)
        report("peak memory of solving it, MB", float(peak.stdout), at_most=500)


if __name__ == "__main__":
    main()
