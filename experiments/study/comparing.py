"""Run every algorithm on every problem, several times, doing only what the folder does not hold yet."""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.definition import Problem
from evobridge.display.console import progress_bar
from evobridge.display.wording import counted
from evobridge.errors import InputError, notice, require_whole
from evobridge.experiments.store.database import Store, adding, reading, writing
from evobridge.experiments.store.folder import REPORT, make_room, write_runs
from evobridge.experiments.store.records import Selection, judging, read_records
from evobridge.experiments.study.best_solutions import keep_best_solutions
from evobridge.experiments.study.cluster import run_on_cluster
from evobridge.experiments.study.plan import (
    Plan,
    check_size,
    expanded,
    load_algorithms,
    load_problems,
    load_tuning,
    requests,
)
from evobridge.experiments.study.processes import run_in_processes
from evobridge.experiments.study.results import Study, study_of
from evobridge.experiments.study.resuming import Admitted, admit
from evobridge.experiments.study.study_file import is_study_file, read_study_file
from evobridge.experiments.study.tasks import METERING, Outcome, perform
from evobridge.experiments.study.tuning import with_tuning
from evobridge.files.output import prepare_folder
from evobridge.metering import Metering, metering_for
from evobridge.meters import Meter
from evobridge.names import check_budget
from evobridge.parallel.cluster import connected
from evobridge.parallel.jobs import job_count
from evobridge.parallel.pickling import pack

DEFAULT_RUNS = 10


def compare(
    problems: Problem | str | Path | Sequence[Problem | str] | Mapping[str, Problem | str],
    algorithms: Any = (),
    *,
    budget: int | str | None = None,
    seconds: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = 1,
    out: str | Path | None = None,
    client: Any = None,
    energy: bool | Meter | str = False,
    watts: float | None = None,
    report: bool = True,
    tune: int | None = None,
    tune_on: Any = None,
    rank_by: str | None = None,
    pool: bool | None = None,
) -> Study:
    """Run each algorithm several times on each problem. A run that fails is recorded, and the others go on.

    Args:
        problems: Names or objects: one, a list, or a dict by label. Or a study file. A range, as in
            "bbob:function=1..24", makes a problem for each value.
        algorithms: Names or objects, in the same forms.
        budget: The most evaluations of each run, or "1000n" for so many a variable.
        seconds: The most time for each run.
        runs: How often each pair is run. The default is 10.
        seed: What the runs' seeds are derived from. The default is 0.
        jobs: Runs at a time. None is one for each core.
        out: A folder for the study, runs.csv and the report. The same call again does only the missing runs.
        client: A Dask client or a scheduler's address, whose workers do the runs.
        energy: As in `solve`.
        watts: As in `solve`.
        report: Whether to write the report into `out`.
        tune: First tune each algorithm with this many runs, on seeds that the comparison never uses.
        tune_on: Other problems to tune on, such as other instances, in the forms that `problems` takes.
        rank_by: What fronts rank by: "hypervolume", the default, or "igd_plus" where the true front is known.
        pool: Whether the instances of one function count as one problem, as they do by default.

    Returns:
        The Study of the runs that this call asks for.

    Example:
        >>> len(compare("maxone", ["ga", "random"], budget=200, runs=3).runs)
        6
    """
    jobs = None if jobs is None else job_count(jobs)
    budget = None if budget is None else check_budget(budget)
    options = {"budget": budget, "seconds": seconds, "runs": runs, "seed": seed, "energy": energy, "watts": watts}
    tune_on = tune_on if tune_on is None or isinstance(tune_on, Mapping) else [each.given for each in requests(tune_on)]
    options |= {"tune": tune, "tune_on": tune_on, **judging(rank_by, pool)}
    plan, metering = _plan(problems, algorithms, {**options, "out": None if out is None else str(out)})
    with contextlib.ExitStack() as stack:
        client = None if client is None else stack.enter_context(connected(client))
        store = stack.enter_context(writing(None if out is None else prepare_folder(out)))
        make_room(store)
        admitted = admit(store, plan, metering, stack)
        if admitted.kept:
            notice(f"{store.folder} holds {counted(admitted.kept, 'run')} already; {len(admitted.tasks):,} to do")
        try:
            admitted = with_tuning(store, plan, admitted, job_count(jobs), client)
            _run(store, admitted, _outcomes(admitted, plan.seed, metering, jobs, client))
        except (KeyboardInterrupt, ConnectionAbortedError):
            if store.folder is not None:
                write_runs(read_records(store), store.folder)
                notice(f"the finished runs are kept in {store.folder}; the same command again does the rest")
            raise
        if store.is_behind:
            store = stack.enter_context(reading(str(store.folder)))
        if store.folder is not None and (report or (store.folder / REPORT).exists()):
            from evobridge.experiments.report.page import write_report

            keep_best_solutions(store, admitted.problems)
            write_report(store)
        elif store.folder is not None:
            write_runs(read_records(store), store.folder)
        return study_of(read_records(store, Selection(admitted.problems, admitted.algorithms, plan.runs)), store.folder)


def _plan(problems: Any, algorithms: Any, options: dict[str, Any]) -> tuple[Plan, Metering | None]:
    """What the caller gives takes the place of what a study file says."""
    wanted = requests(problems), requests(algorithms)
    settings: dict[str, Any] = {"runs": DEFAULT_RUNS, "seed": 0, "energy": False, "watts": None}
    settings |= dict.fromkeys(("tune", "tune_on", "rank_by", "pool"))
    file, home = None, Path()
    if any(is_study_file(request.given) for request in wanted[0]):
        if len(wanted[0]) > 1 or wanted[1]:
            raise InputError("a study file names all problems and algorithms itself; add any others to the file")
        path = Path(wanted[0][0].given)
        read = read_study_file(path, options["budget"], options["seconds"])
        wanted, file, home = (read.problems, read.algorithms), (str(path), read.text), path.parent
        settings |= read.settings
    settings |= {key: options[key] for key in settings if options.get(key) is not None and options[key] is not False}
    runs, seed = require_whole("runs", settings["runs"], 1), require_whole("seed", settings["seed"], 0, limits.SEED)
    rules = judging(settings["rank_by"], options.get("pool", settings["pool"]))
    check_size(len(wanted[0]), len(wanted[1]), runs)
    metering = metering_for(settings["energy"], settings["watts"])
    try:
        with contextlib.chdir(home) if file else contextlib.nullcontext():  # a study file's paths start at its folder
            each_problem = expanded(wanted[0])
            check_size(len(each_problem), len(wanted[1]), runs)
            loaded = load_problems(each_problem, options["budget"], options["seconds"]), load_algorithms(wanted[1])
            tuning = load_tuning(settings["tune"], settings["tune_on"], loaded[0])
    except InputError as error:
        if file is None:
            raise
        raise InputError(f"{file[0]}: {error}") from None
    options = options if file else {**options, "runs": runs, "seed": seed}
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in options.items()}
    return Plan(*loaded, runs, seed, plain, file, rules, tuning), metering


def _outcomes(
    admitted: Admitted, seed: int, metering: Metering | None, jobs: int | None, client: Any
) -> Generator[Outcome, None, None]:
    tasks = admitted.tasks
    if not tasks:
        return
    if metering:  # so that a machine that warms up, or a battery that runs down, favours no one
        tasks = [tasks[at] for at in np.random.default_rng(seed).permutation(len(tasks))]
    things: dict[str, tuple[str, Any]] = {METERING: ("the meter", metering)}
    from_file = False
    for task in tasks:
        entries: tuple[Any, ...] = admitted.problems[task.problem], admitted.algorithms[task.algorithm]
        for key, entry in zip(task.needs, entries, strict=False):
            if key not in things:
                things[key], from_file = (entry.name, entry.thing), from_file or entry.from_file
    if client is not None:
        yield from run_on_cluster(tasks, _parcels(things), client)
        return
    jobs = _local_jobs(jobs, metering)
    # Code from a user's file gets a process even for one job, so that its crash costs one run and not the study.
    if (jobs > 1 or from_file) and not (metering and isinstance(metering.energy, Meter)):
        try:
            parcels = _parcels(things)
        except InputError as error:
            if jobs > 1:
                notice(f"{error}, so the runs are done one at a time")
        else:
            yield from run_in_processes(tasks, parcels, jobs)
            return
    yield from (perform(task, lambda key: things[key][1]) for task in tasks)


def _parcels(things: Mapping[str, tuple[str, Any]]) -> dict[str, bytes]:
    return {key: pack(thing, name) for key, (name, thing) in things.items()}


def _local_jobs(jobs: int | None, metering: Metering | None) -> int:
    if metering and metering.meter:
        if jobs not in (None, 1):
            notice("a meter sees the whole machine, so the runs are done one at a time")
        return 1
    return job_count(jobs)


def _run(store: Store, admitted: Admitted, outcomes: Generator[Outcome, None, None]) -> None:
    told: set[object] = set()
    with adding(store), contextlib.closing(outcomes), progress_bar(len(admitted.tasks), "runs") as advance:
        for outcome in outcomes:
            store.add(outcome.row)
            advance()
            task, note = outcome.task, outcome.note
            topic: object = note
            if error := outcome.columns.get("error"):
                pair = f"{admitted.algorithms[task.algorithm].name} on {admitted.problems[task.problem].name}"
                topic, note = pair, f"run {task.run} of {pair} failed: {error.splitlines()[0]}"
            if note and topic not in told:
                told.add(topic)
                notice(note)
