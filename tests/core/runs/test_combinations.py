"""Whatever the features of a run, every reported value is its candidate's, and the count is exact."""
# ruff: noqa: NPY002

import contextlib
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evobridge as eb

SPACES = [
    eb.Reals(3, -1, 2),
    eb.Bits(14),
    eb.Tour(7),
    eb.Variables(rate=eb.Real(0.1, 9, log=True), n=eb.Integer(1, 9), kind=eb.Choice(["a", None, 3])),
    eb.Shares(4),
]
NOISE = 1e-7  # far less than what two candidates differ by


def truth(rows, objectives, constraints):
    total = (rows * np.sqrt(np.arange(2, 2 + rows.shape[1]))).sum(axis=1)
    return np.column_stack(
        [np.sin(3 * total), np.cos(2 * total)][:objectives] + [np.sin(7 * total) - 0.4] * constraints
    )


def fails(row):
    return math.sin(1e3 * row @ np.arange(1, 1 + len(row))) > 0.8


@contextlib.contextmanager
def interrupted_after(lines):
    """Ctrl-C, once so many lines of the evaluator and its archive have run."""

    def trace(frame, event, argument):
        nonlocal lines
        # numba's compiler passes here too, so making a Path would cost a minute.
        if not frame.f_code.co_filename.endswith(("evaluator.py", "archives.py", "known.py")):
            return None
        lines -= event == "line"
        if lines == 0:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace if lines else None)
    try:
        yield
    finally:
        sys.settrace(None)


def runs(workers):
    return st.fixed_dictionaries(
        {
            "space": st.sampled_from(SPACES),
            "objectives": st.integers(1, 2),
            "constraints": st.integers(0, 1),
            "noisy": st.booleans(),
            "jobs": st.sampled_from([1, 2, 3] if workers else [1]),
            "failures": st.sampled_from(["none", "nan", "raise"][: 2 + workers]),
            "budget": st.sampled_from([1, 23, 170, 700][: 4 - workers]),
            "timed": st.booleans(),
            "journal": st.booleans(),
            "start": st.booleans(),
            "known": st.booleans(),
            "batch": st.booleans(),
            "callback": st.sampled_from([None, "edits", "stops"]),
            "patience": st.sampled_from([None, None, 15]),
            "interrupt": st.one_of(st.just(0), st.integers(60, 6_000)),
            "algorithm": st.sampled_from([None, "random", "evolution", "random@9 > async_ea"]),
            "seed": st.integers(0, 99),
        }
    )


def check(folder, space, objectives, constraints, noisy, jobs, failures, budget, timed, journal, **run):
    log, shape, seen = Path(folder, "calls"), (objectives, constraints), []
    log.touch()

    def many(rows):
        with log.open("a") as file:
            file.write("." * len(rows))
        values = truth(rows, *shape) + (NOISE * np.random.uniform(-1, 1) if noisy else 0)
        failed = np.array([failures != "none" and fails(row) for row in rows], bool)
        if failures == "raise" and failed.any():
            raise ValueError("no luck")
        return np.where(failed[:, None], math.nan, values)

    def is_right(result):
        if objectives == 1 and result.best_value < math.inf:
            assert result.best_value == pytest.approx(truth(space.check_many([result.best_x]), *shape)[0, 0], abs=NOISE)
            assert not (failures != "none" and fails(space.check(result.best_x)))
        values = result.front.iloc[:, : sum(shape)].to_numpy(float)
        assert values == pytest.approx(truth(space.check_many(result.front_x), *shape), abs=NOISE)
        assert (values[:, objectives:] <= 0).all()
        assert all(each.evaluation <= result.evaluations for each in result.history)

    def callback(result):
        seen.append(result.evaluations)
        for x in (*result.finalists, result.front_x, result.front_values):
            if isinstance(x, np.ndarray):
                x[...] = 0
        return run["callback"] == "stops" and len(seen) == 3

    rows = space.sample_rows(5, np.random.default_rng(run["seed"]))
    rows = rows[[not fails(row) for row in rows]]
    problem = eb.Problem(
        space,
        lambda x: many(space.check_many([x]))[0],
        objectives=objectives,
        constraints=constraints,
        noisy=noisy,
        compile=False,
        batch=many if run["batch"] else None,
        on_error="worst" if failures == "raise" else "raise",
    )
    known = space.to_columns(rows[2:]) | dict(zip(problem.criteria.columns, truth(rows[2:], *shape).T, strict=True))
    algorithm = run["algorithm"] if run["algorithm"] != "evolution" else ["ga:population=9", "nsga2"][objectives - 1]
    options = {
        "budget": budget,
        "seconds": 0.05 if timed else None,
        "seed": run["seed"],
        "jobs": jobs,
        "journal": Path(folder, "journal") if journal else None,
        "start": list(map(space.restore, rows[:2])) if run["start"] and len(rows) else None,
        "known": known if run["known"] and len(rows) > 2 else None,
        "patience": run["patience"],
    }
    is_whole = False
    try:
        with interrupted_after(run["interrupt"]):
            result = eb.solve(problem, algorithm, callback=run["callback"] and callback, **options)
        is_whole = True
    except KeyboardInterrupt as interruption:
        if (result := getattr(interruption, "result", None)) is None:
            return
    is_right(result)
    calls = len(log.read_text())
    assert result.evaluations <= calls <= budget
    if result.stop_reason == "budget" and not timed:
        assert result.evaluations == budget
    elif jobs == 1 and failures != "raise" and is_whole:
        assert result.evaluations == calls
    if journal and (len(table := eb.load_journal(options["journal"])) or result.evaluations):
        assert result.evaluations <= len(table) <= calls
        recorded = space.check_many([row for _, row in table[space.columns].astype(object).iterrows()])
        values = table[list(problem.criteria.columns)].to_numpy(float)
        assert values[(sound := ~np.isnan(values[:, 0]))] == pytest.approx(truth(recorded, *shape)[sound], abs=NOISE)
        longer = options | {"budget": budget + 30, "seconds": None, "patience": None}
        is_right(result := eb.solve(problem, algorithm, rescore=False, **longer))
        assert result.evaluations == budget + 30
        assert len(log.read_text()) - calls <= budget + 30 - len(table) + (result.evaluations - len(table)) * timed


@settings(max_examples=30)
@given(runs(workers=False))
def test_any_combination(run):
    with tempfile.TemporaryDirectory() as folder:
        check(folder, **run)


@settings(max_examples=25)
@given(runs(workers=True))
@pytest.mark.slow
def test_any_combination_with_workers(run):
    with tempfile.TemporaryDirectory() as folder:
        check(folder, **run)


@pytest.mark.parametrize("objectives", [1, 2])
def test_an_interrupt_at_each_line_leaves_a_whole_result(objectives):
    given = []
    problem = eb.Problem(
        SPACES[0],
        lambda x: given.append(truth(x[None], objectives, 0)[0]) or given[-1],
        objectives=objectives,
        compile=False,
    )
    eb.solve(problem, "random", budget=1)
    for lines in range(150, 750):
        given.clear()
        try:
            with interrupted_after(lines):
                result = eb.solve(problem, "random@3 > random@9 > random", budget=30, seed=1)
        except KeyboardInterrupt as interruption:
            if (result := getattr(interruption, "result", None)) is None:
                continue
        assert np.array_equal(result.front_values, truth(result.front_x, objectives, 0))
        assert result.front_values[0, 0] == min(each[0] for each in given[: result.evaluations])


class Eager(eb.Algorithm):
    """A user's, which submits and collects without saying so in `waits_for_values`."""

    def run(self, evaluator, rng):
        while True:
            evaluator.submit(evaluator.problem.space.sample_rows(evaluator.vacancies, rng))
            evaluator.collect()


CAMPAIGNS = st.fixed_dictionaries(
    {
        "space": st.sampled_from(SPACES),
        "objectives": st.integers(1, 2),
        "constraints": st.integers(0, 1),
        "noisy": st.booleans(),
        "budget": st.sampled_from([1, 11, 37]),
        "algorithm": st.sampled_from([None, "EA", "bayes@4 > EA", "EA@30% > async_ea", "async_ea@5 > random", Eager()]),
        "reopens": st.booleans(),
        "start": st.booleans(),
        "known": st.booleans(),
        "changes": st.booleans(),
        "patience": st.sampled_from([None, None, 9]),
        "seed": st.integers(0, 99),
    }
)


def check_campaign(folder, space, objectives, constraints, noisy, budget, algorithm, reopens, **run):
    rng, shape = np.random.default_rng(run["seed"]), (objectives, constraints)
    problem = eb.Problem(space, objectives=objectives, constraints=constraints, noisy=noisy)
    rows = space.sample_rows(5, rng)
    known = space.to_columns(rows[2:]) | dict(zip(problem.criteria.columns, truth(rows[2:], *shape).T, strict=True))
    if isinstance(algorithm, str):
        algorithm = algorithm.replace("EA", ["ga", "nsga2"][objectives - 1] + ":population=6")
    options = {
        "budget": budget,
        "seed": run["seed"],
        "journal": Path(folder, "journal") if reopens else None,
        "start": list(map(space.restore, rows[:2])) if run["start"] else None,
        "known": known if run["known"] else None,
        "patience": run["patience"],
    }
    lab, out, firsts, told = eb.Optimizer(problem, algorithm, **options), {}, [], 0
    while not lab.done:
        new = lab.ask(int(rng.integers(1, 8))) if not out or rng.random() < 0.6 else []
        assert not out.keys() & {trial.id for trial in new}
        out |= {trial.id: space.check(trial.x).tolist() for trial in new}
        firsts += [out[trial.id] for trial in new if trial.id <= 2]
        assert out or lab.done, "nothing to ask for, and nothing to tell"
        for number in rng.permutation(list(out))[: rng.integers(len(out) + 1)].tolist():
            row, is_changed = np.array(out.pop(number), space.dtype), run["changes"] and rng.random() < 0.2
            row, told = space.sample_rows(1, rng)[0] if is_changed else row, told + 1
            lab.tell(number, None if fails(row) else truth(row[None], *shape)[0], x=row if is_changed else None)
        if reopens and rng.random() < 0.4:
            lab.close()
            lab = eb.Optimizer(problem, algorithm, **options)
        assert {trial.id: space.check(trial.x).tolist() for trial in lab.pending} == out
    with lab:
        result = lab.result()
    assert result.evaluations == told
    assert told == budget or (told < budget and result.stop_reason == "patience"), (told, result)
    values = result.front.iloc[:, : sum(shape)].to_numpy(float)
    assert not np.isfinite(values).all() or values == pytest.approx(truth(space.check_many(result.front_x), *shape))
    assert not run["start"] or told < 2 or run["patience"] or firsts == rows[:2].tolist()
    assert not reopens or len(eb.load_journal(options["journal"])) == told


@settings(max_examples=25)
@given(CAMPAIGNS)
def test_any_campaign_goes_on_to_its_end(campaign):
    with tempfile.TemporaryDirectory() as folder:
        check_campaign(folder, **campaign)
