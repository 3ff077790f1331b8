import random

import numpy as np
import pytest

import evobridge as eb
from evobridge.adapters import to_deap
from evobridge.algorithms.ga import ea_generational, register_ga
from evobridge.experiments import energy
from evobridge.experiments.energy.costs import Setting, mean_curve, peak_memory
from evobridge.meters import Battery

SMALL = {"populations": (4, 16), "sizes": (8,), "seconds": 0.05, "runs": 2}


def test_the_ga_keeps_its_budget_and_its_seed():
    problem = eb.get_problem("trap")
    one, two = (eb.solve(problem, "ga:population=11", budget=333, seed=1) for _ in range(2))
    assert (one.evaluations, one.history, one.best_value) == (333, two.history, problem.evaluate(one.best_x))
    assert eb.solve(problem, "ga", seconds=0.05).stop_reason == "time"
    assert eb.solve("maxone:n=50", "ga", budget=5_000, seed=1).stop_reason == "optimum"


@pytest.mark.parametrize("elite", [0, 2])
def test_a_generation_replaces_all_but_the_elite(elite):
    random.seed(1)
    toolbox = register_ga(to_deap(eb.get_problem("maxone")), elite=elite)
    parents = toolbox.population(n=10)
    children, logbook = ea_generational(list(parents), toolbox, 1)
    best = sorted(parents, key=sum, reverse=True)[:elite]
    assert [id(child) for child in children if any(child is parent for parent in parents)] == list(map(id, best))
    assert logbook.select("nevals") == [10, 10 - elite]


def test_a_run_that_finds_the_optimum_drops_out_of_the_mean():
    grid, mean = mean_curve([np.array([[0, 0], [5, 50.0]]), np.array([[0, 0], [10, 200.0]])], np.array([True, False]))
    assert grid[-1] == 10
    assert mean == pytest.approx(np.where(grid <= 5, 15, 20) * grid)


def test_memory_holds_two_generations():
    assert 2 <= peak_memory("maxone:n=2000", "ga:population=50", 50) / (50 * 2000 * 8) < 4.5


@pytest.mark.parametrize(
    ("gap", "runs", "trusted", "result"),
    [
        (5, 6, True, "yes"),
        (0, 6, True, "no significant difference"),
        (5, 2, True, "too few runs to tell"),
        (5, 6, False, "too few runs to tell"),
    ],
)
def test_the_test_of_power(rng, gap, runs, trusted, result):
    flags = np.full(runs, trusted)
    group = [Setting(size, [], flags, 10 + gap * size + rng.random(runs), flags, flags, 0) for size in (2, 4, 8)]
    assert energy._tests({"maxone": group})[0].result == result


@pytest.mark.slow
def test_with_no_meter_it_says_so_and_names_the_cheapest(sysfs, tmp_path, caplog):
    findings = energy.run(out=tmp_path, watts=15, **SMALL)
    assert "8 runs of at most 0.05 s will take up to 0.4 seconds" in caplog.messages[0]
    assert all("not energy" in figure.get_suptitle() for figure in findings.figures.values())
    assert [name for name in findings.sheets[0].header if "joules" in name] == [
        "joules a run (estimate: CPU time × 15 W)"
    ]
    assert findings.conclusions[0].startswith("No energy was measured")
    cheapest = min((row for row in findings.sheets[0].rows if row[0] == "maxone:n=8"), key=lambda row: row[6])
    assert any(f"optimum of maxone:n=8 is population {cheapest[1]}:" in line for line in findings.conclusions[-2:])


def test_with_a_meter_it_reports_power(sysfs, tmp_path, monkeypatch):
    sysfs.battery(power_now=10_000_000)
    monkeypatch.setattr(Battery, "idle_seconds", 0.02)
    findings = energy.run(quick=True, out=tmp_path, **SMALL | {"sizes": (4000,), "seconds": 0.1})
    assert findings.sheets[0].header[4] == "power, W"
    assert [row[4] for row in findings.sheets[0].rows] == pytest.approx([10] * 4, rel=0.25)
    assert all("measured: battery" in figure.get_suptitle() for figure in findings.figures.values())
    assert "left out of the tests: 8 runs" in findings.conclusions[2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--sizes 10", "multiples of 4"),
        ("--populations 1", "at least 2"),
        ("--data x", "no data"),
        ("--seconds 0", "above 0"),
    ],
)
def test_bad_options_of_the_energy_experiment(cli, arguments, cause):
    done = cli("experiment", "energy", *arguments.split())
    assert (done.returncode, cause in done.stderr) == (2, True)
