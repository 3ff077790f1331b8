import base64
import csv
import json
import math
import re
from dataclasses import dataclass
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import evobridge as eb
from evobridge.display.figures import new_figure
from evobridge.experiments.report.analysis import analyse
from evobridge.experiments.report.plots import band
from evobridge.experiments.report.verdicts import verdicts
from evobridge.experiments.store.database import reading

HOSTILE = "=<script>x</script> $\\bad{$ & 50% _a|b ../é"


@dataclass(frozen=True)
class Guess(eb.Algorithm):
    """Ends on a value from `level` to `level` + 1."""

    level: float
    inside: bool = False

    def run(self, evaluator, rng):
        evaluator.evaluate([self.level + rng.random()])

    def sees_inside(self, problem):
        return self.inside


class Drawn(eb.Problem):
    def draw(self, x):
        return new_figure(1, 1)

    def details(self, x):
        return {"note": HOSTILE}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.addresses = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def line(fitness=lambda x: x[0], kind=eb.Problem, **options):
    return kind(eb.Reals(1, 0, 99), fitness, compile=False, **options)


def said(folder, problems, algorithms, runs):
    eb.compare(problems, algorithms, budget=5, runs=runs, out=folder, report=False)
    with reading(folder) as store:
        return [str(each) for each in verdicts(analyse(store))]


@pytest.mark.parametrize(
    ("levels", "runs", "maximize", "verdict"),
    [
        ((0, 5), 4, False, "p: a wins. It has the best median"),
        ((0, 5), 4, True, "p: b wins. It has the best median"),
        ((0, 5), 3, False, "Too few runs to tell.*at least 4 of each"),
        ((0, 0.01), 9, False, "p: No significant difference."),
        ((0, 0.01, 5), 9, False, "No single winner.*better than c.*no significant difference between it and b"),
        ((0,), 3, False, "Only a has results"),
    ],
)
def test_verdicts(tmp_path, levels, runs, maximize, verdict):
    algorithms = dict(zip("abc", map(Guess, levels), strict=False))
    assert re.search(verdict, said(tmp_path, {"p": line(maximize=maximize)}, algorithms, runs)[0])


@pytest.mark.parametrize(
    ("turned", "count", "verdict"),
    [
        (0, 6, "Too few problems to tell.*at least 7 problems. The algorithms do differ"),
        (0, 7, r"b † ranks first.*better than both others.*p = 0.047"),
        (5, 12, "No single winner.*b † is significantly better than c.*no significant difference between b † and a"),
    ],
)
def test_the_leader_across_problems_must_beat_each_rival(tmp_path, turned, count, verdict):
    problems = {f"p{n}": line(lambda x: abs(x[0] - 5)) if n < turned else line() for n in range(count)}
    algorithms = {"a": Guess(5), "b": Guess(0, inside=True), "c": Guess(20)}
    assert re.search(f"^Across {count} problems: {verdict}", said(tmp_path, problems, algorithms, 1)[0])


def test_a_band_carries_each_run_forward():
    traces = [np.array([[1, 0, 9.0], [4, 0, 3.0]]), np.array([[1, 0, 7.0], [2, 0, 5.0]]), np.array([[2, 0, 6.0]])]
    median = band([trace[:, 0] for trace in traces], traces, np.array([0, 1, 2, 3, 4, 50]), 1.0)[1]
    assert median.tolist() == [math.inf, 9, 6, 6, 5, 5]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Hostile names, infinities, a failure and a skip."""
    folder = tmp_path_factory.mktemp("awkward")
    problems = {
        HOSTILE: line(lambda x: x[0] if x[0] < 50 else math.nan, Drawn),
        "all NaN": line(lambda x: math.nan, maximize=True, optimum=1),
    }
    algorithms = {HOSTILE: Guess(0, inside=True), "lost": Guess(60), "broken": Guess(500), "misfit": "pymoo.cmaes"}
    eb.compare(problems, algorithms, budget=5, runs=5, out=folder)
    return folder


def test_the_report_is_one_file_in_which_names_stay_text(awkward):
    page = Page(awkward / "report.html")
    assert "script" not in page.tags
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert page.text.index(f"{HOSTILE} † wins.") < page.text.index("Convergence")
    for words in ("10 runs failed", "is outside 0.0 to 99.0", "misfit was skipped", "gray-box", "evobridge.compare("):
        assert words in page.text
    assert sum(address.startswith("data:image/png") for address in page.addresses) == 1
    drawings = [base64.b64decode(each.partition(",")[2]) for each in page.addresses if "svg+xml" in each]
    assert (
        sum("$\\bad{$" in "".join(ElementTree.fromstring(each).itertext()) for each in drawings) == len(drawings) == 6
    )


def test_the_tables_and_figures_for_a_paper(awkward):
    assert len([path for path in (awkward / "figures").iterdir() if path.read_bytes().startswith(b"%PDF")]) == 7
    latex = (awkward / "summary.tex").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}bad\{\$ \& 50\% \_a\textbar{}b" in latex
    assert r"& $-\infty$ &" in latex
    assert r"| **=&lt;script&gt;x&lt;/script&gt; \$\\bad{\$ &amp; 50% \_a\|b" in (awkward / "summary.md").read_text(
        "utf-8"
    )
    for name in ("runs.csv", "summary.csv", "pairwise.csv"):
        assert list(csv.reader((awkward / name).read_text("utf-8").splitlines()))[1][:2] == ["'" + HOSTILE] * 2


@pytest.mark.slow
def test_the_command_in_the_report_resumes_the_study(cli, tmp_path):
    first = cli("compare", "maxone:n=8", "-a", "ppa2", "-a", "random", "--budget", 99, "--jobs", 1, "--out", "o")
    assert (first.returncode, first.stdout.splitlines()[-1]) == (0, "Report: o/report.html")
    page = (tmp_path / "o/report.html").read_bytes()
    again = cli(*re.search(rb"<pre>evobridge (.*)</pre>", page)[1].decode().split())
    assert (again.stdout, "20 runs already; 0 to do" in again.stderr) == (first.stdout, True)
    (tmp_path / "o/report.html").unlink()
    assert cli("report", "o").stdout == first.stdout
    assert (tmp_path / "o/report.html").read_bytes() == page
    runs = eb.load_study("o").runs.query("algorithm == 'random'")
    (row,) = [
        row for row in csv.DictReader((tmp_path / "o/summary.csv").read_text().splitlines()) if "random" in row.values()
    ]
    assert float(row["ert_evaluations"]) == runs.evaluations.sum() / (runs.best_value == 8).sum()
    assert float(row["median"]) == runs.best_value.median()


def test_export_for_iohanalyzer(cli, tmp_path, awkward):
    def study(runs, seed=0):
        return eb.compare("trap:n=20", {"a/b": "ppa2"}, budget=50, runs=runs, seed=seed, out=f"o{seed}", report=False)

    study(1)
    assert cli("export", "o0", "--ioh", "ioh").returncode == 0
    traces = study(2).traces
    assert cli("export", "o0", "--ioh", "ioh").returncode == 0
    (path,) = (tmp_path / "ioh").rglob("*.json")
    described = json.loads(path.read_text())
    assert (described["algorithm"]["name"], described["maximization"], path.parent.name) == ("a/b", True, "a_b")
    (scenario,) = described["scenarios"]
    blocks = (path.parent / scenario["path"]).read_text().split("evaluations raw_y\n")[1:]
    for (_, trace), block, run in zip(traces.groupby("run"), blocks, scenario["runs"], strict=True):
        steps = trace[["evaluation", "value"]].to_numpy().tolist()
        assert np.loadtxt(block.splitlines()).tolist() == [*steps, [50, steps[-1][1]]]
        assert eb.get_problem("trap:n=20").evaluate(run["best"]["x"]) == run["best"]["y"] == steps[-1][1]
    study(2, seed=1)
    assert "would be lost" in cli("export", "o1", "--ioh", "ioh").stderr
    assert cli("export", awkward, "--ioh", "odd").returncode == 0
    assert not any("Infinity" in path.read_text() for path in (tmp_path / "odd").rglob("*.json"))


def test_a_terminal_that_lacks_the_dagger(python):
    script = "from evobridge.display.console import exit_statuses\nwith exit_statuses(): print('\\u2020')"
    assert python("-c", script, env={"PYTHONIOENCODING": "ascii"}).stdout == "\\u2020\n"
