"""Ways in which a study could name a false winner, or miss a true one."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import evobridge as eb
from evobridge.experiments.report import exact_tests


@dataclass(frozen=True)
class Guess(eb.Algorithm):
    """Evaluates one point near `level`, and crashes if that is above `limit`."""

    level: float
    spread: float = 1.0
    limit: float = 99.0

    def run(self, evaluator, rng):
        x = self.level + self.spread * rng.random(evaluator.problem.space.size)
        if x[0] > self.limit:
            raise RuntimeError("a bad run")
        evaluator.evaluate(x)


def line(fitness=lambda x: x[0], **options):
    return eb.Problem(eb.Reals(1, 0, 99), fitness, compile=False, **options)


def test_each_problem_has_seeds_of_its_own_that_no_other_changes(tmp_path):
    problems = {"a": "maxone:n=9", "b": "maxone:n=9", "c": "trap:n=20", "d": line(), "e": line()}
    runs = eb.compare(problems, ["random", "ppa2"], budget=2, runs=3).runs
    assert runs.seed.nunique() == 15
    assert (runs.groupby(["problem", "run"]).seed.nunique() == 1).all()
    alone = eb.compare("trap:n=20", "random", budget=2, runs=3).runs
    assert alone.seed.tolist() == runs.query("problem == 'c'").seed[:3].tolist()


def test_crashing_in_bad_runs_wins_nothing():
    algorithms = {"brittle": Guess(0, 10, limit=2), "steady": Guess(2), "broken": Guess(0, limit=-1)}
    study = eb.compare({"p": line()}, algorithms, budget=1, runs=40)
    finished = study.runs.groupby("algorithm").best_value.median()
    assert finished["brittle"] < finished["steady"]
    assert study.verdict.startswith("p: steady wins.")
    assert f"{len(study.failures)} runs failed, and rank last." in study.verdict
    assert study.ranking.algorithm.tolist() == ["steady", "brittle", "broken"]
    assert study.summary[["runs", "failed_runs"]].to_numpy().tolist()[::2] == [[40, 0], [40, 40]]


def test_an_algorithm_that_always_fails_on_one_problem_stays_in_the_ranks():
    problems = {"narrow": eb.Problem(eb.Reals(1, 1, 9), np.sum, compile=False), "wide": line(), "wider": line()}
    study = eb.compare(problems, {"bold": Guess(0), "safe": Guess(2)}, budget=1, runs=2)
    assert study.ranking.set_index("algorithm").mean_rank.to_dict() == pytest.approx({"bold": 4 / 3, "safe": 5 / 3})


def test_instances_are_not_functions(tmp_path, cli):
    study = eb.compare("sphere:n=2,3,seed=1..6", ["de", "random"], budget=400, runs=1, out="o", report=False)
    across, first, _, scope = study.verdict.splitlines()
    assert across.startswith("Across 2 problems (12 instances): Too few problems to tell.")
    assert first.startswith("sphere:n=2 (6 instances): de wins.")
    assert "p = 0.031" in first
    assert scope.startswith("This holds for 1 function in 2 and 3 variables, whose 12 instances are pooled")
    assert "compares defaults" in scope
    apart = eb.load_study("o", pool=False)
    assert apart.verdict.startswith("Across 12 problems: de ranks first.")
    assert apart.ranking.to_numpy().tolist()[1] == ["random", 2, pytest.approx(2**-11), "first is better"]
    assert cli("report", "o", "--no-pool").stdout.endswith(f"{apart.verdict}\nReport: o/report.html\n")


@pytest.mark.parametrize("sizes", [[(1, 1)] * 5, [(2, 3), (3, 3)], [(2, 2), (1, 3), (3, 1)]])
def test_the_pooled_test_counts_the_arrangements_within_instances(sizes, rng):
    strata = [(rng.integers(0, 3, a), rng.integers(1, 4, b)) for a, b in sizes]
    ranks = [stats.rankdata(np.concatenate(each)) for each in strata]
    ways = [list(map(sum, itertools.combinations(each, a))) for each, (a, _) in zip(ranks, sizes, strict=True)]
    sums = np.array(list(map(sum, itertools.product(*ways))))
    assert exact_tests.stratified_p(strata) == pytest.approx(
        min(1, 2 * min(np.mean(sums <= sums[0]), np.mean(sums >= sums[0])))
    )


def test_the_pooled_test_of_large_samples_is_near_the_exact_one(rng, monkeypatch):
    strata = [(rng.integers(0, 9, 10), rng.integers(0, 10, 10)) for _ in range(8)]
    exact = exact_tests.stratified_p(strata)
    monkeypatch.setattr(exact_tests, "_MOST_IN_STRATA", 0)
    assert exact_tests.stratified_p(strata) == pytest.approx(exact, rel=0.05)


def diagonal(**options):
    return line(lambda x: (x[0], x[0]), objectives=2, **options)


def test_fronts_beyond_the_reference_point_are_told_apart():
    study = eb.compare({"p": diagonal(reference=(1, 1))}, {"far": Guess(50), "near": Guess(5)}, budget=1, runs=4)
    assert (study.runs.hypervolume == 0).all()
    assert study.runs.beyond_reference.tolist() == pytest.approx(((study.fronts.f1 - 1) * 2**0.5).tolist())
    assert study.verdict.startswith("p: near wins. It has no hypervolume, and a median distance of 6.")
    assert "they rank by their distance to it" in study.verdict


def test_ranking_by_igd_plus(tmp_path):
    """The known front lies at one end of the line, and most of the volume in its middle."""
    known = line(lambda x: (x[0], 10 - x[0]), objectives=2, reference=(11, 11), front=[[0, 10], [1, 9]])
    study = {"algorithms": {"end": Guess(0), "middle": Guess(5), "broken": Guess(0, limit=-1)}, "budget": 1, "runs": 6}
    ranked = eb.compare({"p": known}, **study, out=tmp_path, rank_by="IGD+")
    assert ranked.verdict.startswith("p: end wins. It has the best median IGD+")
    assert "lower IGD+ is better" in (tmp_path / "report.html").read_text()
    assert eb.load_study(tmp_path).verdict == ranked.verdict
    assert eb.load_study(tmp_path, rank_by="hypervolume").verdict.startswith("p: middle wins.")
    assert "no known front for IGD+" in eb.compare(diagonal(), **study, rank_by="igd_plus").verdict
    with pytest.raises(eb.InputError, match="hypervolume or igd_plus"):
        eb.load_study(tmp_path, rank_by="spread")
