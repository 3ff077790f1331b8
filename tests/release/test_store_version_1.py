"""store_v1.sqlite was written by the first release. Every later one must open it: never make it again."""

import math
import shutil
from pathlib import Path

import pytest

import evobridge as eb
from evobridge.randomness import derive_seed


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").mkdir()
    shutil.copy(Path(__file__).with_name("store_v1.sqlite"), tmp_path / "old" / "study.sqlite")
    return tmp_path / "old"


def test_it_loads(old):
    study = eb.load_study(old)
    runs = study.runs.dropna(subset="best_value").set_index(["problem", "algorithm", "run"])
    assert (len(study.runs), list(study.failures.error)) == (19, ["the worker died with EXIT(3)"])
    assert runs.best_value["drawn", "random", 0] == -math.inf
    assert study.traces.groupby(runs.index.names, sort=False).value.last().tolist() == runs.best_value.tolist()
    assert study.samples.groupby(runs.index.names, sort=False).joules.last().tolist() == runs.joules.tolist()


@pytest.mark.slow
def test_it_reports_and_exports(cli, old):
    assert cli("report", old).returncode == cli("export", old, "--ioh", "ioh").returncode == 0
    page = (old / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("deap.cma was skipped", "data:image/png", "CPU time × 10 W"))


def test_it_resumes_with_the_same_seeds(old):
    before = eb.load_study(old).runs.query("problem == 'sphere:n=2' and algorithm == 'ppa2:population=4'")
    study = {"problems": "sphere:n=2", "algorithms": ["ppa2:population=4"], "budget": 30, "runs": 4, "seed": 7}
    resumed = eb.compare(**study, watts=10, out=old, report=False).runs
    assert resumed.seconds[:3].tolist() == before.seconds.tolist()
    assert resumed.seed.tolist() == [*before.seed, derive_seed(7, 3)]
    assert "its problems shared seeds" in eb.load_study(old).verdict
