import json
import re

import numpy as np
import pandas as pd
import pytest
from plain import fronts as plain

import evobridge as eb
from evobridge.experiments.report.front_plots import median_attainment

SPACE = eb.Variables(width=eb.Real(0, 1), ribs=eb.Integer(1, 4))


def beam(**options):
    def fitness(p):
        return 1e3 * (p.width + p.ribs), p.width * p.ribs, 0.2 - p.width

    return eb.Problem(
        SPACE,
        fitness,
        objectives={"<cost>": "min", "gain": "max"},
        constraints=1,
        compile=False,
        name="beam",
        **options,
    )


@pytest.mark.slow
def test_fronts_are_stored_and_measured_on_one_scale(tmp_path):
    study = {"problems": beam(), "budget": 120, "out": tmp_path, "report": False}
    eb.compare(**study, algorithms=["random"], runs=2)
    runs = eb.compare(**study, algorithms=["random", "nsga2"], runs=3, jobs=2).runs
    loaded = eb.load_study(tmp_path)
    fronts, alone = loaded.fronts, eb.solve(beam(), "nsga2", budget=120, seed=runs.seed[5]).front
    assert fronts.query("algorithm == 'nsga2' and run == 2")[alone.columns].reset_index(drop=True).equals(alone)
    losses = fronts[["<cost>", "gain"]] * [1, -1]
    shares = (losses - losses.min()) / (losses.max() - losses.min())
    areas = [
        plain.area(each.to_numpy(), (1.1, 1.1))
        for _, each in shares.groupby([fronts.algorithm, fronts.run], sort=False)
    ]
    assert pd.read_csv(tmp_path / "runs.csv").hypervolume.tolist() == pytest.approx(areas)
    assert (runs.front_size.sum(), runs.feasible.all(), runs.best_value.isna().all()) == (len(fronts), True, True)
    courses = loaded.traces.groupby(["algorithm", "run"], sort=False).value
    assert courses.last().tolist() == runs.hypervolume.tolist()
    assert courses.diff().min() >= 0


@pytest.mark.slow
def test_the_report_ranks_by_hypervolume_and_says_to_what(cli, tmp_path):
    problems = [beam(reference=(6e3, 0), front=[[1200, 0.2], [5000, 4]]), beam(), "dtlz:objectives=3", "sphere:n=2"]
    runs = eb.compare(problems, ["nsga2", "random"], budget=900, runs=4, out="o").runs
    assert runs.igd_plus[0] == eb.solve(problems[0], "nsga2", budget=900, seed=runs.seed[0]).igd_plus
    said, page = cli("report", "o").stdout, (tmp_path / "o/report.html").read_text()
    assert "dtlz:objectives=3: nsga2 wins. It has the best median hypervolume" in said
    assert "beam is to the reference point <cost> 6,000 and gain 0." in said
    assert re.search(r"beam #2 is to the reference point .* in units of", said)
    assert ("<cost>" not in page, page.count("median attainment front") > 1, "a line for each point" in page) == (
        True,
    ) * 3
    exported = cli("export", "o", "--ioh", "i")
    assert (exported.returncode, exported.stderr.count("is left out")) == (0, 3)


@pytest.mark.slow
def test_a_run_that_is_infeasible_ranks_below_every_feasible_one(cli, tmp_path):
    class Always(eb.Algorithm):
        def __init__(self, x):
            self.x = x

        def run(self, evaluator, rng):
            evaluator([self.x + rng.random() / 99])

    line = eb.Problem(eb.Reals(1, 0, 9), lambda x: (x[0], 5 - x[0]), constraints=1, compile=False, optimum=5)
    algorithms = {"far": Always(0), "near": Always(4), "sound": Always(8)}
    study = eb.compare({"line": line}, algorithms, budget=1, runs=6, out="o")
    assert study.summary.algorithm.tolist() == ["sound", "near", "far"]
    assert study.summary.feasible_runs.tolist() == [6, 0, 0]
    assert study.runs.violation[0] == 5 - study.runs.best_value[0]
    assert "sound wins" in cli("report", "o").stdout
    cli("export", "o", "--ioh", "i")
    assert json.loads(next(tmp_path.glob("i/far/*.json")).read_text())["scenarios"][0]["runs"][0]["best"]["y"] == 1e300
    eb.compare({"line": line}, {"near": Always(4)}, budget=1, runs=2, out="none")
    assert "line: Nothing feasible was found." in cli("report", "none").stdout
    never = eb.Problem(eb.Bits(2), lambda x: (x[0], x[1], 1), objectives=2, constraints=1, compile=False)
    assert eb.compare(never, ["random", "nsga2"], budget=9, runs=2, out="two").runs.front_size.tolist() == [0] * 4
    assert "Nothing feasible was found." in (tmp_path / "two/report.html").read_text()


@pytest.mark.parametrize("runs", [1, 2, 5, 6])
def test_the_median_attainment_front(runs, rng):
    fronts = [np.array(plain.front_of(rng.integers(0, 9, (4, 2)))) for _ in range(runs)]
    fronts[1:2] = [np.empty((0, 2))] * (runs > 1)
    grid = [(a, b) for a in range(9) for b in range(9)]
    reached = [point for point in grid if 2 * sum((front <= point).all(axis=1).any() for front in fronts) >= runs]
    assert list(map(tuple, median_attainment(fronts))) == plain.front_of(reached)


def test_a_change_that_no_digest_sees_is_found_by_scoring_again(tmp_path, caplog):
    weight = tmp_path / "weight.txt"
    problem = eb.Problem(eb.Bits(5), lambda x: float(weight.read_text()) * x.sum(), compile=False)
    weight.write_text("1")
    for runs in (1, 2):
        assert (
            eb.compare(problem, ["random"], budget=200, runs=runs, out=tmp_path, report=False).runs.best_value.max()
            == 0
        )
    assert "could not be checked" not in caplog.text
    weight.write_text("1000")
    with pytest.raises(eb.InputError, match=r"a stored solution scored \d, and now \d000"):
        eb.compare(problem, ["random"], budget=200, runs=3, out=tmp_path)


def test_a_fitness_that_does_not_repeat_itself_resumes_with_a_notice(tmp_path, caplog):
    problem = eb.Problem(eb.Bits(3), lambda x: x.sum() + np.random.default_rng().random(), compile=False)
    for runs in (1, 2):
        assert len(eb.compare(problem, ["random"], budget=9, runs=runs, out=tmp_path, report=False).runs) == runs
    assert "could not be checked" in caplog.text
