"""A study's cost beyond its runs: two jobs against one, the overhead of a run, and ten times as much."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import report

import evobridge as eb

SCALE = 10 if "--smoke" in sys.argv else 1
LONG_RUNS = 32 // SCALE
SHORT_RUNS = 1_000 // SCALE


def timed(out: Path, **options: object) -> tuple[float, float]:
    """The seconds of a whole study, with its workers' start, its store and its report; and of its runs alone."""
    start = time.perf_counter()
    study = eb.compare("trap:n=1000", ["ga:population=10"], out=out, **options)
    return time.perf_counter() - start, study.require_complete().runs.seconds.sum()


def command(out: Path, runs: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of the command."""
    words = f"-m evobridge compare trap -a random -a ga:population=10 --budget 30 --runs {runs // 2} --jobs 1 --out"
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *words.split(), out], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{words} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def suite_report(out: Path, instances: int) -> tuple[float, float]:
    """The seconds of the command `report` on so many instances of BBOB's functions, and the page's megabytes."""
    problems = f"bbob:function=1..{24 // SCALE},instance=1..{instances},n=5"
    algorithms = ["de", "deap.cma", "ppa2", "random"]
    eb.compare(problems, algorithms, budget=f"{200 // SCALE}n", runs=3, jobs=None, out=out, report=False)
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "evobridge", "report", out], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start, (out / "report.html").stat().st_size / 1e6


def main(scratch: Path) -> None:
    timed(scratch / "warm", budget=9, runs=1)
    budget = eb.solve("trap:n=1000", "ga:population=10", seconds=1, seed=0).evaluations
    one, two = (timed(scratch / f"long{jobs}", budget=budget, runs=LONG_RUNS, jobs=jobs)[0] for jobs in (1, 2))
    note = f"{one:.1f} s against {two:.1f} s"
    report(f"2 jobs against 1, {LONG_RUNS} runs of a second, report included", one / two, at_least=1.7, note=note)
    for jobs in (1, 2):
        whole, search = timed(scratch / f"short{jobs}", budget=30, runs=2 * SHORT_RUNS, jobs=jobs, report=False)
        overhead = (jobs * whole - search) / (2 * SHORT_RUNS)
        report(f"overhead of a stored run with jobs={jobs}, ms of one core", 1e3 * overhead, at_most=5)
    (few, _), (many, megabytes) = (command(scratch / f"n{runs}", runs) for runs in (SHORT_RUNS, 10 * SHORT_RUNS))
    what = f"{10 * SHORT_RUNS:,} short runs against {SHORT_RUNS:,}, report included"
    report(what, many / few, at_most=12, note=f"{many:.1f} s against {few:.1f} s")
    report(f"peak memory of {10 * SHORT_RUNS:,} short runs, MB", megabytes, at_most=1_000)
    seconds, megabytes = suite_report(scratch / "bbob", 5)
    report(f"the report of {5 * (24 // SCALE)} BBOB problems, seconds", seconds, at_most=15)
    report("its page, MB", megabytes, at_most=5)
    if "--long" in sys.argv:  # the runs take about 15 CPU minutes
        report("the report of ten times the problems", suite_report(scratch / "bbob", 50)[0] / seconds, at_most=12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
