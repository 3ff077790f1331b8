"""Many problems: the first screen, the terminal, the ECDF, and a study in a notebook."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evobridge as eb
from evobridge.experiments.report import overview
from evobridge.experiments.report.ecdf import curves
from evobridge.experiments.report.ioh_export import export_ioh

PROBLEMS = ["sphere:n=2,3,seed=1..3", "rastrigin:n=2,3,seed=1..3"]
ALGORITHMS = {"<b>$x$": "anneal", "random": "random"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return eb.compare(PROBLEMS, ALGORITHMS, budget="100n", runs=4, pool=False, out=tmp_path_factory.mktemp("many"))


def test_the_page_has_one_verdict_and_a_link_to_each_folded_problem(study):
    page = (study.folder / "report.html").read_text("utf-8")
    first_screen, sections = page.split("<h2>Each problem</h2>")
    assert first_screen.count('class="headline"') == 1
    assert first_screen.count("<img") == 2
    assert sections.count('<details class="problem">') == sections.count("<svg") == 12
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))
    assert len(set(re.findall(r'href="#problem-\d+', first_screen))) == 12
    assert "<b>$x$" not in page
    assert "seed=1..3" in page
    assert sorted(path.name for path in (study.folder / "figures").iterdir()) == ["ecdf.pdf", "ranks.pdf"]


def test_a_figure_from_when_the_study_was_smaller_is_drawn_again(tmp_path):
    (figure := tmp_path / "figures/maxone_n_5-convergence.pdf").parent.mkdir()
    figure.write_text("stale")
    eb.compare("maxone:n=1..9", "random", budget=3, runs=1, out=tmp_path)
    assert figure.read_bytes().startswith(b"%PDF")
    assert list(figure.parent.glob("*-convergence.pdf")) == [figure]


def test_ranks_are_grouped_by_what_the_ranges_varied(study):
    medians = study.runs.groupby(["problem", "algorithm"]).best_value.median().unstack()
    ranks = medians.rank(axis=1)[list(study._analysis.labels)]
    grids = {grid.title: grid for grid in overview.by_group(study._analysis)}
    assert {title: [row.name for row in grid.rows] for title, grid in grids.items()} == {
        "dimension": ["2", "3"],
        "problem": ["sphere", "rastrigin"],
    }
    for row, pattern in zip(grids["dimension"].rows + grids["problem"].rows, ("n=2", "n=3", "sph", "ras"), strict=True):
        assert [cell.rank for cell in row.cells] == pytest.approx(ranks.filter(like=pattern, axis=0).mean().tolist())


def test_marks_follow_the_tests(study):
    decided = study.pairwise.set_index("problem").result == "first is better"
    assert 0 < decided.sum() < 12
    for row in overview.by_problem(study._analysis).rows:
        marks = [cell.mark for cell in sorted(row.cells, key=lambda cell: cell.rank)]
        assert marks == (["★", "▼"] if decided[row.name] else ["", ""])


def test_the_terminal_prints_the_overview(study, cli):
    printed = cli("report", study.folder).stdout
    assert all(words in printed for words in ("Mean rank by dimension", "Each problem", "Across 12 problems"))
    assert printed.count("sphere:n=2,seed=1") == 1


def test_the_ecdf_equals_one_worked_out_from_the_export(tmp_path):
    pytest.importorskip("ioh")
    study = eb.compare(
        "bbob:function=1,5,15,instance=1..2,n=2,3",
        ["deap.cma", "random"],
        budget="200n",
        runs=2,
        out=tmp_path,
        report=False,
    )
    assert (study.runs.stop_reason == "optimum").any()
    for folder in export_ioh(tmp_path, tmp_path / "ioh"):
        hits = []
        for described in (json.loads(path.read_text()) for path in folder.glob("*.json")):
            for scenario in described["scenarios"]:
                for block in (folder / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]:
                    steps, n = [tuple(map(float, line.split())) for line in block.splitlines()], scenario["dimension"]
                    for target in np.logspace(2, -8, 51):
                        hits.append(min((at / n for at, error in steps if error <= target), default=np.inf))
        (curve,) = curves(study._analysis.contests, [described["algorithm"]["name"]])
        costs = np.arange(0, 1201) / 6
        assert curve.at(costs) == pytest.approx([np.mean(np.array(hits) <= cost) for cost in costs])


def test_the_targets_of_a_discrete_problem_span_the_start_and_the_optimum():
    study = eb.compare("maxone:n=60", "hillclimber", budget=5000, runs=1)
    (curve,), trace = curves(study._analysis.contests, ["hillclimber"]), study.traces
    start = trace.value[0]
    wanted = [np.mean(np.linspace(start, 60, 51) <= value + 1e-9) for value in trace.value]
    assert curve.at(trace.evaluation.to_numpy() / 60) == pytest.approx(wanted)
    assert wanted[-1] == 1


def test_a_studys_frames_are_the_reports_tables(study):
    for frame, name in ((study.summary, "summary"), (study.pairwise, "pairwise")):
        pd.testing.assert_frame_equal(frame, pd.read_csv(study.folder / f"{name}.csv"), check_dtype=False)
    assert pickle.loads(pickle.dumps(study)).summary.equals(eb.load_study(study.folder).summary)


def test_a_study_shows_only_what_was_asked_for(tmp_path):
    eb.compare(["maxone", "trap"], ["random", "ppa2", "deap.cma"], budget=9, runs=3, out=tmp_path, report=False)
    part = eb.compare("trap", ["ppa2"], budget=9, runs=2, out=tmp_path, report=False)
    assert part.summary[["problem", "algorithm", "runs"]].to_numpy().tolist() == [["trap", "ppa2", 2]]
    assert repr(part) == f"<Study of 1 algorithm on 1 problem: 2 runs, in {tmp_path}>"
    assert "Only ppa2 has results" in part._repr_html_()
    assert "unfinished" not in part._repr_html_()
    assert part.pairwise.empty


def test_a_notebook_shows_the_overview_with_names_as_text(study):
    assert "Across 12 problems" in study._repr_html_()
    assert "&lt;b&gt;$x$" in study._repr_html_()
    assert "<b>" not in study._repr_html_()


@pytest.mark.parametrize(
    ("kind", "problem", "axis"),
    [
        (None, None, "mean rank"),
        ("ecdf", None, "evaluations / variables"),
        ("ecdf", "sphere:n=2,seed=1", "evaluations / variables"),
        ("convergence", "sphere:n=2,seed=1", "evaluations"),
        ("spread", "sphere:n=2,seed=1", "lower is better"),
    ],
)
def test_plots(study, kind, problem, axis):
    figure = study.plot(kind, problem)
    assert isinstance(figure, Figure)
    assert axis in figure.axes[0].get_xlabel()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("kind", "problem", "cause"),
    [
        ("ecfd", None, "Did you mean 'ecdf'"),
        ("spread", None, "say which of the 12 problems"),
        ("spread", "sphere", "unknown problem"),
        ("energy", "sphere:n=2,seed=1", "no joules"),
        ("ranks", "sphere:n=2,seed=1", "two problems"),
    ],
)
def test_a_plot_that_cannot_be_made(study, kind, problem, cause):
    with pytest.raises(eb.InputError, match=cause):
        study.plot(kind, problem)
