"""What metering costs, how well it reads a simulated 10 W counter, and how long the quick experiment takes."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import best_times, report

import evobridge as eb
from evobridge.algorithms.runs.running import Parts, run_once
from evobridge.metering import Metering
from evobridge.runs.options import RunOptions

SMOKE = "--smoke" in sys.argv
SECONDS = 0.3 if SMOKE else 2.0
SPAN = 8_000_000  # 10 W wraps this counter every 0.8 s


def lay_zones(root: Path, names: list[str], span: int) -> list[Path]:
    zones = [root / "class" / "powercap" / f"intel-rapl:{at}" for at in range(len(names))]
    for zone, name in zip(zones, names, strict=True):
        zone.mkdir(parents=True)
        for file, value in (("name", name), ("energy_uj", 0), ("max_energy_range_uj", span)):
            (zone / file).write_text(f"{value}\n")
    os.environ["EVOBRIDGE_SYSFS"] = str(root)
    return zones


def draw_ten_watts(zone: Path) -> None:
    while True:
        (zone / "next").write_text(f"{int(time.perf_counter() * 10e6) % SPAN}\n")
        (zone / "next").replace(zone / "energy_uj")
        time.sleep(0.002)


def accuracy(root: Path) -> None:
    (zone,) = lay_zones(root, ["package-0"], SPAN)
    counter = multiprocessing.Process(target=draw_ten_watts, args=(zone,), daemon=True)
    counter.start()
    try:
        time.sleep(1)
        result = eb.solve("trap:n=1000", "ga", seconds=SECONDS, seed=0, energy=True)
    finally:
        counter.kill()
    watts = result.joules / result.seconds
    report("error on a simulated 10 W counter that wraps, %", abs(watts - 10) * 10, at_most=5, note=f"{watts:.3f} W")


def cost(root: Path) -> None:
    lay_zones(root, ["package-0", "dram", "package-1", "dram"], 262_143_328_850)
    problem, algorithm, metering = eb.get_problem("trap:n=1000"), eb.get_algorithm("ga"), Metering(True, None)
    budget = run_once(problem, algorithm, RunOptions(None, SECONDS, 0), Parts(metering)).evaluations
    bare, metered = best_times(
        lambda: run_once(problem, algorithm, RunOptions(budget, seed=0)),
        lambda: run_once(problem, algorithm, RunOptions(budget, seed=0), Parts(metering)),
        repeats=1 if SMOKE else 7,
    )
    note = f"{metered:.3f} s against {bare:.3f} s"
    report("time that metering four zones adds to a run, %", 100 * (metered / bare - 1), at_most=1, note=note)

    # That difference is about as large as the noise between runs. On a run that only sleeps, all CPU time is ours.
    asleep = eb.Problem(eb.Bits(1), lambda x: time.sleep(SECONDS) or 0, compile=False)
    spent = []
    for each in (None, metering):
        start = time.process_time()
        run_once(asleep, eb.get_algorithm("random"), RunOptions(1, seed=0), Parts(each))
        spent.append(time.process_time() - start)
    report("CPU time of metering four zones, % of a run", 100 * (spent[1] - spent[0]) / SECONDS, at_most=1)


def quick_experiment(root: Path) -> None:
    os.environ["EVOBRIDGE_SYSFS"] = str(root)
    start = time.perf_counter()
    command = [sys.executable, "-m", "evobridge", "experiment", "energy", "--quick", "--out", root]
    subprocess.run(command, check=True, capture_output=True)
    report("experiment energy --quick with no meter, seconds", time.perf_counter() - start, at_most=30)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for measurement in (accuracy, cost, quick_experiment):
            measurement(Path(folder) / measurement.__name__)
