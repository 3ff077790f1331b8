import csv

import numpy as np
import pytest
from plain import levels as plain

import evobridge as eb
from evobridge.algorithms.designer.network import Backpropagation, Network
from evobridge.algorithms.designer.simulation import SimulatedDesigner
from evobridge.algorithms.designer.synthetic import PaperLoop
from evobridge.algorithms.designer.trial import OURS, PAPER, Outcome
from evobridge.experiments.levels import run
from evobridge.experiments.levels.findings import Runs
from evobridge.problems.levels import Levels, levels


@pytest.fixture
def references(rng):
    designer = SimulatedDesigner(levels())
    return [designer.references(4, liked, (0.5, 0.6), rng) for liked in (True, False)]


def test_references_lie_in_their_band_the_mildest_first(references):
    hidden = levels()
    for side, optimum in zip(references, (hidden.maximum, hidden.minimum), strict=True):
        shares = (hidden.evaluate_many(side) / optimum).tolist()
        assert shares == sorted(shares)
        assert 0.5 <= shares[0] < shares[-1] <= 0.6


@pytest.mark.parametrize("algorithm", ["level_ea", "anneal"])
@pytest.mark.slow
def test_the_loop_accepts_levels_in_the_models_band_and_asks_when_told(rng, references, monkeypatch, algorithm):
    loop = PaperLoop(Backpropagation(epochs=100), eb.get_algorithm(algorithm), iterations=4, budget=3_000)
    network, tables, asked = loop.first_network(*references, (7, 7, 7), rng), [], []
    table = Network.table
    monkeypatch.setattr(Network, "table", lambda self: tables.append(table(self)) or tables[-1])

    def relabel(level):
        model = Levels(tables[-1])
        asked.append((len(tables), value := model.evaluate(level)))
        assert 0.5 <= value / (model.maximum if value > 0 else model.minimum) <= 0.6
        return True

    learned = loop.run(network, *references, 2, relabel, rng)
    assert {iteration for iteration, _ in asked} == {2, 4}
    assert learned.verdicts == len(asked) < learned.synthetic <= 16
    assert learned.overturned == sum(value < 0 for _, value in asked) > 0


def test_the_network_learns_the_designers_labels(rng, references):
    loop = PaperLoop(Backpropagation(epochs=100), iterations=2, searches=4)
    network = loop.first_network(*references, (7, 7, 7), rng)
    fond, sour = (loop.run(network, *references, 2, lambda _, said=said: said, rng).table for said in (True, False))
    assert sour.mean() < -0.2 < 0.2 < fond.mean()


@pytest.mark.parametrize(("add", "drop_wrong"), [("all", False), ("all", True), ("new", False), ("new", True)])
def test_each_reading_trains_on_the_motifs_that_it_should(rng, references, monkeypatch, add, drop_wrong):
    loop = PaperLoop(Backpropagation(epochs=1), iterations=1, add=add, drop_wrong=drop_wrong)
    network, trained = loop.first_network(*references, (7, 7, 7), rng), []
    offered = {liked: [rng.integers(0, 7, 50) for _ in range(2)] for liked in (True, False)}
    monkeypatch.setattr(PaperLoop, "_accepted", lambda self, table, length, liked, rng: offered[liked])
    monkeypatch.setattr(Backpropagation, "train", lambda self, start, *cases: trained.extend(cases[:2]) or start)
    loop.run(network, *references, 1, lambda level: level[:-2] < 3, rng)

    def motifs(level):
        return [49 * a + 7 * b + c for a, b, c in zip(level, level[1:], level[2:], strict=False)]

    cases = [(m, liked) for side, liked in zip(references, offered, strict=True) for x in side for m in motifs(x)]
    for liked, motif in ((liked, m) for liked, some in offered.items() for level in some for m in motifs(level)):
        said = motif // 49 < 3
        if (said == liked or not drop_wrong) and (add == "all" or motif not in dict(cases)):
            cases.append((motif, said))
    assert list(zip(*trained, strict=True)) == cases


def test_schedules():
    schedules = {name: list(PaperLoop(schedule=name).attended(5)) for name in ("spread", "first", "last")}
    assert schedules == {"spread": [1, 3, 5, 7, 9], "first": [0, 1, 2, 3, 4], "last": [5, 6, 7, 8, 9]}


def test_what_shows_only_at_the_ends_is_out_of_reach(rng):
    g = rng.normal(0, 3, (3, 3))
    unseen, plain_part = g[:, :, None] - g[None, :, :], np.where(np.indices((3, 3, 3)).sum(axis=0) == 0, -40.0, 0.01)
    level = rng.integers(0, 3, 40)
    assert plain.value(level, unseen) == pytest.approx(g[tuple(level[:2])] - g[tuple(level[-2:])])
    assert SimulatedDesigner(Levels(plain_part)).signs_within_reach() == 27
    assert (
        SimulatedDesigner(Levels(plain_part + unseen)).signs_within_reach()
        == ((plain_part + unseen) * plain_part > 0).sum()
        < 27
    )


def test_gains_are_paired_by_run():
    outcomes = [
        (number, Outcome(method, 1, 0, 10 * number + lead, 0.0, 0, 0, 0))
        for number in range(8)
        for method, lead in ((PAPER, 0), (OURS, 1 + number))
    ]
    runs = Runs(outcomes, 200, [0])
    assert runs.gain((OURS, 1, 0), (PAPER, 1, 0)) == pytest.approx((2.25, 2 / 2**8))
    assert runs.gain((OURS, 1, 0), (PAPER, 1, 0), "final_value") == (0, 1)


@pytest.mark.slow
def test_the_experiment_gives_every_method_the_same_verdicts(tmp_path):
    found = run(quick=True, runs=2, epochs=20, relabel="motifs", retrain="onward", out=tmp_path, jobs=1)
    assert [row[:2] for row in found.sheets[0].rows] == [(f"Q{q}", count) for q in range(1, 5) for count in range(3)]
    assert [row[-2] for row in found.sheets[0].rows[::11]] == [244, 295]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    ours, papers = ([row for row in rows if row["method"] == method] for method in (OURS, PAPER))
    assert len(ours) == 24
    for our, paper in zip(ours, papers, strict=True):
        assert our["verdicts"] == paper["verdicts"]
        assert (int(our["verdicts"]) > 0) == (our["interventions"] != "0")
        assert int(our["signs_right"]) > max(int(paper["signs_right"]), 0.7 * 343)
    assert (tmp_path / "methods.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--band", "0.6,0.5"], "two rising shares"),
        (["--runs", "1"], "runs must be"),
        (["--algorithm", "deap.cma"], "cannot run on levels"),
        (["--data", "absent.json"], "no such file"),
        (["--quality", "0.99,1", "--jobs", "1"], "no reference level"),
    ],
)
def test_the_experiment_refuses_bad_options(cli, arguments, message):
    ended = cli("experiment", "levels", *arguments)
    assert ended.returncode == 2
    assert message in ended.stderr
