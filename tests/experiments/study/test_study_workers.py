"""Real processes, really killed. However a study is run, its runs are the same."""

import contextlib
import csv
import json
import os
import random
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from deap import base

import evobridge as eb
from evobridge.parallel import cluster
from evobridge.parallel.pickling import pack

psutil = pytest.importorskip("psutil")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")]

HELPERS = """
import functools
import numpy as np

WEIGHTS = np.loadtxt("weights.txt")

@functools.cache
def weight(at):
    return WEIGHTS[at]

class Scale:
    def total(self, x):
        return sum(weight(at) for at in np.flatnonzero(x).tolist())
"""
PROBLEM = """
import os, time
import evobridge as eb
from study_helpers import Scale

@eb.problem(eb.Bits(12), maximize=True, compile=False)
def weighed(x):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return Scale().total(x)

@eb.problem(eb.Bits(2), compile=False)
def fatal(x):
    os._exit(3)
"""
STUDY = "compare mine.py:weighed trap:n=20 -a ppa2:population=5 -a random --budget 40 --runs 10 --out o"
TIMES = ("seconds", "cpu_seconds", "fitness_seconds", "framework_seconds")


def furnish(folder):
    (folder / "study_helpers.py").write_text(HELPERS)
    (folder / "mine.py").write_text(PROBLEM)
    (folder / "weights.txt").write_text(" ".join(str(1.5**n) for n in range(12)))


def rows(folder):
    table = csv.DictReader((folder / "runs.csv").read_text().splitlines())
    return [{key: value for key, value in row.items() if key not in TIMES} for row in table]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stored(folder):
    try:
        return len(eb.load_study(folder).runs)
    except eb.InputError:
        return 0


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path):
    """Start `python -m ...` in a process group of its own, which ends with the test."""
    started = []

    def run(command, cwd=tmp_path, stderr=subprocess.DEVNULL):
        arguments = [sys.executable, "-m", *command.split()]
        process = subprocess.Popen(
            arguments,
            cwd=cwd,
            env={**os.environ, "PAUSE": "0.004"},  # long enough to be stopped midway
            stderr=stderr,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        )
        started.append(process)
        return started[-1]

    yield run
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def one_job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one_job")
    furnish(folder)
    with contextlib.chdir(folder):
        problems = {"mine.py:weighed": eb.get_problem("mine.py:weighed"), "trap:n=20": "trap:n=20"}
        eb.compare(problems, ["ppa2:population=5", "random"], budget=40, out="o", report=False)
    assert len(rows(folder / "o")) == 40
    return rows(folder / "o")


def test_two_jobs_killed_interrupted_and_resumed(start, cli, tmp_path, one_job):
    furnish(tmp_path)
    for stop in (signal.SIGKILL, signal.SIGINT):
        before = stored(tmp_path / "o")
        study = start(f"evobridge {STUDY} --jobs 2", stderr=subprocess.PIPE)
        wait_until(lambda before=before, study=study: stored(tmp_path / "o") > before + 2 or study.poll() is not None)
        children = psutil.Process(study.pid).children(recursive=True)
        assert len(children) >= 2
        (os.kill if stop == signal.SIGKILL else os.killpg)(study.pid, stop)  # a terminal signals the whole group
        said = study.communicate()[1]
        wait_until(lambda children=children: all(map(ended, children)))
    assert (study.returncode, "Traceback" in said, "does the rest" in said) == (130, False, True)
    kept = eb.load_study(tmp_path / "o").runs
    assert len(rows(tmp_path / "o")) == len(kept) < 40
    assert cli(*STUDY.split(), "--jobs", 2).returncode == 0
    assert rows(tmp_path / "o") == one_job
    assert set(kept.seconds) < set(eb.load_study(tmp_path / "o").runs.seconds)


def test_a_worker_that_dies_costs_only_its_run(cli, tmp_path):
    furnish(tmp_path)
    done = cli(
        *["compare", "mine.py:fatal", "maxone", "-a", "random", "--budget", 9, "--runs", 1, "--jobs", 1, "--out", "o"]
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "Report: o/report.html")
    assert [(row["stop_reason"], row["error"]) for row in rows(tmp_path / "o")] == [
        ("failed", "the worker died with EXIT(3)"),
        ("budget", ""),
    ]


def test_dask_workers_that_lack_the_users_files_and_one_killed(start, tmp_path, one_job):
    distributed = pytest.importorskip("distributed")
    home, far = tmp_path / "home", tmp_path / "far"
    home.mkdir(), far.mkdir()
    furnish(home)
    quiet = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file scheduler.json"
    start(f"dask scheduler --port 0 {quiet}", far)
    workers = [
        start(f"dask worker --nthreads 1 {nanny} --local-directory . {quiet}", far) for nanny in ("--no-nanny", "")
    ]
    with distributed.Client(scheduler_file=far / "scheduler.json", timeout=300, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        address = json.loads((far / "scheduler.json").read_text())["address"]
        study = start(f"evobridge {STUDY} --scheduler {address}", home)
        wait_until(lambda: stored(home / "o") > 3 or study.poll() is not None)
        children = psutil.Process(workers[0].pid).children(recursive=True)
        workers[0].kill()
        assert stored(home / "o") < 40
        assert study.wait(300) == 0
        assert rows(home / "o") == one_job
        assert len(client.nthreads()) == 1
        assert all(map(ended, children))
        problems = [eb.Problem(eb.Bits(2), lambda x: 1 / 0, compile=False), "trap:n=20"]
        runs = eb.compare(problems, ["random"], budget=40, runs=1, client=client).runs
    assert runs.error[0] == "ZeroDivisionError: division by zero"
    assert runs.best_value[1] == float(one_job[30]["best_value"])


def test_a_compiled_problem_travels_with_its_modules(python, tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    (tmp_path / "home/far_settings.py").write_text("BONUS = 5")
    (tmp_path / "home/far_problem.py").write_text(
        "import numba, far_settings, evobridge as eb\n"
        "helper = numba.njit(lambda x: x[0] + far_settings.BONUS)\n"
        "problem = eb.Problem(eb.Bits(1), lambda x: helper(x) * far_settings.BONUS)"
    )
    monkeypatch.syspath_prepend(tmp_path / "home")
    (tmp_path / "parcel").write_bytes(pack(__import__("far_problem").problem, "problem"))
    script = "import pickle; problem = pickle.load(open('parcel', 'rb')); print(problem([1]), problem.compiled)"
    assert [python("-c", script).stdout for _ in ("cold", "cached")] == ["30.0 True\n"] * 2


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(eb.InputError, match="no Dask scheduler answers"):
            eb.compare("maxone", ["random"], budget=1, client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_death_in_a_batch_of_short_runs_costs_only_its_run():
    def fitness(x):
        if x.tolist() == fatal:
            os._exit(1)
        return 0.0

    harmless = eb.Problem(eb.Reals(1, 0, 1), lambda x: 0.0, compile=False, name="fitness")
    seed = eb.compare(harmless, "random", budget=1, runs=41).runs.seed[40]
    fatal = eb.solve(harmless, "random", budget=1, seed=seed).best_x.tolist()
    study = eb.compare(eb.Problem(harmless.space, fitness, compile=False), ["random"], budget=1, runs=80, jobs=2)
    assert (len(study.runs), study.failures.seed.tolist()) == (80, [seed])


def test_a_toolbox_that_holds_the_global_generators_follows_the_seed_in_a_worker():
    own = base.Toolbox()
    own.register("attr", random.uniform, -5, 5)
    own.register("jitter", np.random.uniform, -0.1, 0.1)

    def loop(toolbox):
        toolbox.evaluate([own.attr() + own.jitter() for _ in range(3)])

    one, two = (eb.compare("sphere:n=3", [loop], budget=9, runs=4, jobs=jobs).runs.best_value for jobs in (1, 2))
    assert (one.tolist(), one.nunique()) == (two.tolist(), 4)
