"""The field's own files and tables, against ioh's logger and plain sums."""

import json
import re

import numpy as np
import pytest

import evobridge as eb
from evobridge.experiments.report.coco_export import export_coco
from evobridge.experiments.report.ioh_export import export_ioh

ioh = pytest.importorskip("ioh")


@pytest.mark.parametrize(
    ("suite", "functions", "sizes", "algorithm", "budget"),
    [
        ("bbob", (1, 15), (2, 3), "deap.cma", 600),
        ("bbob", range(1, 25), (2,), "random", 9),
        ("pbo", (2, 19), (16,), "random", 40),
        ("cec2022", (2,), (2,), "random", 20),
    ],
)
def test_the_export_is_what_iohs_own_logger_writes(tmp_path, suite, functions, sizes, algorithm, budget):
    instances = (1,) if suite == "cec2022" else (2, 51)
    keys = [(function, instance, n) for function in functions for n in sizes for instance in instances]
    names = [f"{suite}:function={function},instance={instance},n={n}" for function, instance, n in keys]
    study = eb.compare(names, {"a": algorithm}, budget=budget, runs=1, out=tmp_path / "study", report=False)
    (ours,) = export_ioh(tmp_path / "study", tmp_path / "ours")
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="theirs", algorithm_name="a", algorithm_info="")
    for (function, instance, n), run in zip(keys, study.runs.itertuples(), strict=True):
        original = getattr(ioh.problem, suite.upper()).create(function + 1000 * (suite == "cec2022"), instance, n)
        original.attach_logger(logger)
        like = eb.get_problem(run.problem)
        logged = eb.Problem(like.space, lambda x, f=original: f(x.tolist()), maximize=like.maximize, compile=False)
        eb.solve(logged, algorithm, budget=run.evaluations, seed=run.seed)
        original.reset()
        original.detach_logger()
    logger.close()
    theirs = tmp_path / "theirs"
    files = sorted(path.relative_to(theirs) for path in theirs.rglob("*.*"))
    assert files == sorted(path.relative_to(ours) for path in ours.rglob("*.*"))
    for name in files:
        found, wanted = ((home / name).read_text() for home in (ours, theirs))
        if name.suffix == ".json":
            found, wanted = (json.dumps(json.loads(each) | {"version": "", "suite": ""}) for each in (found, wanted))
        number = r"-?\d[\d.]*(?:e[-+]\d+)?"
        assert re.sub(number, "#", found) == re.sub(number, "#", wanted)
        found, wanted = (list(map(float, re.findall(number, each))) for each in (found, wanted))
        # The best x is the run's own, which a gain of under 1e-10 may have moved since the last row.
        assert found == pytest.approx(wanted, rel=1e-12, abs=1e-5 if name.suffix == ".json" else 2e-10)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    problems = ["bbob:function=1,8,instance=1..3,n=2,3", "maxone:n=9"]
    return eb.compare(problems, {"it's": "de", "b": "random"}, budget="200n", runs=2, out=tmp_path_factory.mktemp("s"))


def errors(study, function, n, algorithm):
    """For each run, its instance, optimum and evaluations, and rows of evaluation and error."""
    for instance in (1, 2, 3):
        name, optimum = (
            f"bbob:function={function},instance={instance},n={n}",
            ioh.get_problem(function, instance, n).optimum.y,
        )
        for run in study.runs[(study.runs.problem == name) & (study.runs.algorithm == algorithm)].itertuples():
            trace = study.traces.query("problem == @name and algorithm == @algorithm and run == @run.run")
            yield instance, optimum, run.evaluations, np.column_stack([trace.evaluation, trace.value - optimum])


def test_cocos_files(study, tmp_path, caplog):
    folder, _ = export_coco(study.folder, tmp_path)
    assert "lacks maxone:n=9" in caplog.text
    lines = (folder / "bbobexp_f8.info").read_text().splitlines()
    assert len(lines) == 6
    for n, (header, comment, entries) in ((2, lines[:3]), (3, lines[3:])):
        assert header.startswith(f"suite = 'bbob', funcId = 8, DIM = {n}, Precision = 1.000e-08, algId = 'it s', ")
        assert (comment[0], header.endswith("data_format = 'bbob-new2'")) == ("%", True)
        (data, *entries), runs = entries.split(", "), list(errors(study, 8, n, "it's"))
        assert entries == [f"{instance}:{spent}|{steps[-1, 1]:.1e}" for instance, _, spent, steps in runs]
        for suffix in (".dat", ".tdat"):
            blocks = (folder / data).with_suffix(suffix).read_text().split("% f evaluations | g evaluations")[1:]
            for block, (_, optimum, spent, steps) in zip(blocks, runs, strict=True):
                head, *rows = block.splitlines()
                rows = np.loadtxt(rows)
                assert float(re.search(r"Fopt \((.*?)\)", head)[1]) == optimum
                assert (rows[0, 0], rows[-1, 0], rows.shape[1]) == (1, spent, 5)
                assert rows[:, 2] == pytest.approx([steps[steps[:, 0] <= at, 1].min() for at in rows[:, 0]])
                assert rows[:, 4] == pytest.approx(rows[:, 2] + optimum)
                if suffix == ".tdat":
                    assert {n, 10 * n, 100 * n, 100} <= set(rows[:, 0])
                    continue
                for target in np.logspace(2, -8, 51):
                    assert rows[rows[:, 2] <= target, 0][:1].tolist() == steps[steps[:, 1] <= target, 0][:1].tolist()


def test_an_export_loses_no_earlier_run(study, cli):
    assert cli("export", study.folder, "--coco", "c", "--ioh", "i").returncode == 0
    assert cli("export", study.folder, "--coco", "c", "--ioh", "i").returncode == 0
    eb.compare("bbob:function=8,n=2", {"b": "random"}, budget=5, runs=1, out="other", report=False)
    eb.compare("maxone", "random", budget=5, runs=1, out="bits", report=False)
    for arguments, cause in (
        ("other --coco c", "would be lost"),
        ("other --ioh i", "would be lost"),
        ("bits --coco c", "no finished run on bbob"),
        ("bits", "--ioh FOLDER or --coco FOLDER"),
    ):
        done = cli("export", *arguments.split())
        assert (done.returncode, cause in done.stderr) == (2, True)


def test_a_suites_tables_have_errors_and_erts_by_function_and_dimension(study):
    tables = (study.folder / "summary.tex").read_text().split(r"\caption")[1:]
    rows = [[row.split(" & ") for row in re.findall(r"^f\d.*(?= \\\\)", table, re.MULTILINE)] for table in tables]
    assert [len(each) for each in rows] == [4] * 6 + [0, 0]
    assert [row[:3] for row in rows[0]] == [
        ["f1", "2", "400"],
        ["f8", "2", "400"],
        ["f1", "3", "600"],
        ["f8", "3", "600"],
    ]
    runs = list(errors(study, 1, 3, "it's"))
    median = float(re.fullmatch(r"\\textbf\{(.*)\}", rows[0][2][3])[1])
    assert median == pytest.approx(np.median([steps[-1, 1] for *_, steps in runs]), rel=0.01)
    assert "ERT to an error of 0.1" in tables[2]
    runs = list(errors(study, 1, 2, "b"))
    hits = [steps[steps[:, 1] <= 0.1, 0][:1] for *_, steps in runs]
    reached = sum(map(len, hits))
    assert 0 < reached < 6
    assert rows[2][0][4] == f"{sum(hit[0] if len(hit) else 400 for hit in hits) / reached:,.0f} ({reached}/6)"
