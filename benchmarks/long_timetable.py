"""The quality of timetables in a fixed time, one core a run. Needs the public data; about an hour of one core.

Usage: python benchmarks/long_timetable.py [uva40] [uva300] [itc]
"""

import statistics
import sys

from measure import public_data, report

import evobridge as eb


def university(seconds: int, target: float) -> None:
    problem = eb.get_problem("timetable", path=public_data("uva/clean"), regroup=True, five_day_bonus=True)
    values = [eb.solve(problem, seconds=seconds, seed=seed).best_value for seed in range(1, 6)]
    note = ", ".join(f"{value:.1f}" for value in values)
    report(f"UvA timetable in {seconds} s, median of five seeds", statistics.median(values), at_least=target, note=note)


def competition() -> None:
    files = [public_data(f"itc2007/comp0{number}.ctt") for number in range(1, 8)]
    costs = [eb.solve(eb.get_problem("timetable", path=file), seconds=300, seed=1).best_value for file in files]
    report(
        "ITC-2007 comp01 to comp07 in 300 s, sum",
        sum(costs),
        at_most=575,
        note=", ".join(f"{each:.0f}" for each in costs),
    )


PARTS = {"uva40": lambda: university(40, 1405), "uva300": lambda: university(300, 1411.01), "itc": competition}

if __name__ == "__main__":
    if not public_data("uva"):
        sys.exit("the public data is absent; EVOBRIDGE_TEST_DATA names its folder")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
