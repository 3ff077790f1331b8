import csv
import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evobridge as eb
from evobridge import meters
from evobridge.experiments.report.analysis import analyse
from evobridge.experiments.report.energy_use import energy_use
from evobridge.experiments.store.database import reading
from evobridge.metering import Metering


@pytest.fixture(autouse=True)
def brief_rest(monkeypatch):
    for kind in (meters.Meter, meters.Battery):
        monkeypatch.setattr(kind, "idle_seconds", 0.02)


class Wall(meters.Meter):
    source = "wall"
    shortest_run = 0.0

    def watts(self):
        return 10.0


def doing(action):
    return eb.Problem(eb.Bits(20), lambda x: action() or x.sum(), compile=False, name="busy")


def test_a_ten_watt_counter_that_wraps_again_and_again(sysfs, monkeypatch):
    sysfs.zone("intel-rapl:0", "package-0", span=8)
    read, start = meters._number, time.perf_counter()

    def kernel(path):  # advanced on reading, as the kernel's is, so that a busy machine cannot make it stale
        sysfs.set("intel-rapl:0", 10 * (time.perf_counter() - start) % 8)
        return read(path)

    monkeypatch.setattr(meters, "_number", kernel)
    result = eb.solve(doing(lambda: time.sleep(2)), "random", budget=1, energy=True)
    assert result.joules / result.seconds == pytest.approx(10, rel=0.05)
    assert (result.energy_source, result.energy.too_short) == ("rapl", False)


def test_a_ten_watt_battery_with_a_negative_current(cli, sysfs, monkeypatch):
    monkeypatch.setattr(meters.Battery, "idle_seconds", 1)
    sysfs.battery(current_now=-2_500_000, voltage_now=4_000_000)
    done = cli("solve", "trap", "-a", "ga", "--seconds", 1, "--energy", "--watts", 99, "--json")
    result = json.loads(done.stdout)
    assert (result["joules"] / result["seconds"], result["idle_watts"]) == pytest.approx((10, 10), rel=0.05)
    assert (result["energy_source"], result["too_short"], "too short" in done.stderr) == ("battery", True, True)


def test_a_charger_plugged_in_midway_voids_the_reading(sysfs, caplog):
    sysfs.battery(power_now=5_000_000)
    result = eb.solve(doing(lambda: sysfs.battery(status="Charging")), "random", budget=2, energy=True)
    assert (result.joules, result.energy_source, result.evaluations) == (None, "none", 2)
    assert "not discharging" in caplog.text


def test_a_counter_that_stands_still_is_no_meter(sysfs, caplog):
    sysfs.zone("intel-rapl:0", "package-0")
    assert eb.solve(doing(lambda: time.sleep(0.11)), "random", budget=1, energy=True).joules is None
    assert "does not move" in caplog.text
    assert eb.solve("maxone", "random", budget=1, energy=True).joules is None


def test_with_no_meter_joules_is_empty_and_one_notice_says_why(cli, sysfs, tmp_path, caplog):
    done = cli("solve", "maxone", "-a", "random", "--budget", 9, "--energy", "--json")
    assert [json.loads(done.stdout)[key] for key in ("joules", "energy_source")] == [None, "none"]
    caplog.clear()
    eb.compare("maxone", ["random"], budget=9, runs=3, energy=True, out="o", report=False)
    assert [("read permission" in each, "--watts" in each) for each in caplog.messages] == [(True, True)]
    rows = csv.DictReader((tmp_path / "o/runs.csv").read_text().splitlines())
    assert [(row["joules"], row["energy_source"]) for row in rows] == [("", "none")] * 3


def test_an_estimate_is_labelled_everywhere(cli, tmp_path):
    done = cli("compare", "maxone", "-a", "ga", "--budget", 200, "--runs", 2, "--jobs", 1, "--watts", 15, "--out", "o")
    runs = eb.load_study("o").runs
    assert list(runs.joules) == pytest.approx(list(15 * runs.cpu_seconds))
    assert set(runs.energy_source) == {"estimate"}
    for text in (
        done.stdout,
        *((tmp_path / "o" / name).read_text() for name in ("report.html", "summary.md", "summary.tex")),
    ):
        assert "estimate: CPU time" in text
        assert "measured" not in text


def test_metering_does_not_change_a_run():
    plain, metered = (eb.solve("trap", "ga", budget=500, seed=1, energy=energy) for energy in (False, Wall()))
    assert (plain.history, plain.energy, metered.energy_source) == (metered.history, None, "wall")


def test_your_own_meter_from_a_file(cli, tmp_path):
    (tmp_path / "wall.py").write_text(
        "from evobridge.meters import Meter\n"
        "class Plug(Meter):\n"
        "    source, poll_seconds, total = 'plug', 99, 0\n"
        "    def joules(self):\n"
        "        self.total += 7\n"
        "        return self.total\n"
    )
    result = json.loads(
        cli("solve", "maxone", "-a", "random", "--budget", 5, "--meter", "wall.py:Plug", "--json").stdout
    )
    assert (result["joules"], result["energy_source"]) == (7, "plug")


def test_a_metered_study_is_shuffled_and_in_one_process(caplog):
    order = []
    problems = {name: doing(lambda name=name: order.append(name)) for name in "ab"}
    runs = eb.compare(problems, ["random"], budget=1, runs=6, jobs=2, energy=Wall()).runs
    assert sorted(order) == ["a"] * 6 + ["b"] * 6
    assert order not in (sorted(order), ["a", "b"] * 6)
    assert "one at a time" in caplog.text
    assert (runs.idle_watts > 0).all()


def test_metered_runs_on_one_host_take_turns(sysfs):
    events = []

    def run(_):
        with Metering(Wall(), None).turn():
            events.append("start")
            time.sleep(0.05)
            events.append("end")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, range(2)))
    assert events == ["start", "end"] * 2


def test_joules_an_evaluation_and_to_the_target(tmp_path):
    class PerCall(meters.Meter):
        calls = 0

        def joules(self):
            return 2.0 * self.calls

    def fitness(x):
        meter.calls += 1
        return x.sum()

    meter, problem = PerCall(), eb.Problem(eb.Bits(4), fitness, optimum=0, compile=False)
    runs = eb.compare(problem, ["random"], budget=10, runs=8, energy=meter, out=tmp_path, report=False).runs
    with reading(tmp_path) as store:
        (use,) = energy_use(analyse(store).contests[0])
    assert 0 < use.reached == (runs.best_value == 0).sum() < 8
    assert (use.joules_an_evaluation, use.joules) == (2, 2 * np.median(runs.evaluations))
    assert use.joules_to_target == 2 * runs.evaluations.sum() / use.reached
