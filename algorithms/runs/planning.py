"""From what a user gives to a run that can begin: the algorithm, the limits, the journal and what is known."""

import contextlib
import math
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.runs.defaults import default_for
from evobridge.algorithms.runs.running import Parts, run_once
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.display.wording import counted
from evobridge.errors import IncompatibleError, InputError, notice
from evobridge.measurements import Measurement, has_values, measurements
from evobridge.metering import Metering
from evobridge.names import evaluations_in
from evobridge.parallel.cluster import connected
from evobridge.parallel.jobs import job_count
from evobridge.randomness import seeded_globals
from evobridge.result import Result
from evobridge.runs import journal as journals
from evobridge.runs.calls import Calls
from evobridge.runs.known import Known, Past
from evobridge.runs.options import RunOptions
from evobridge.runs.replay import Diverged, admitted
from evobridge.spaces.space import by_name

DEFAULT_BUDGET = 10_000

_FAULTS_NAMED = 10


class Plan(NamedTuple):
    problem: Problem
    algorithm: Algorithm
    options: RunOptions
    parts: Parts

    def carry_out(self) -> Result:
        journal, past = self.parts.journal, self.parts.past
        try:
            return run_once(*self)
        except Diverged as divergence:
            assert journal is not None
            if divergence.args:
                notice(
                    f"at evaluation {divergence.args[0]:,} {self.algorithm.name} asks for another candidate than "
                    f"{journal.path} has, as after a change of budget, jobs, known values or release. So its "
                    f"{counted(len(past.pieces), 'evaluation')} become known values, from which the search goes on."
                )
        algorithm = self.algorithm
        if journal.settings.get("by_default"):
            algorithm = get_algorithm(_default(self.problem, self.options, self.parts.caller))
        if self.parts.caller is not None:
            self.parts.caller.cancel(0)
        past = journal.past()
        journal.set(carried=past.numbered, algorithm=algorithm.name, revision=algorithm.revision)
        return run_once(self.problem, algorithm, self.options.but(rescore=False), self.parts._replace(past=past))


@contextlib.contextmanager
def planned(
    problem: Problem, algorithm: Any, options: RunOptions, metering: Metering | None = None, caller: Calls | None = None
) -> Iterator[Plan]:
    """The plan must be carried out inside the block, which holds the journal and the cluster."""
    budget = None if options.budget is None else evaluations_in(options.budget, problem.space.size)
    options = options.but(budget=budget, jobs=1 if options.jobs == 1 else job_count(options.jobs))
    known, unscored = _known(problem, options.known)
    starts = None if options.start is None else _starts(problem, options.start)
    with contextlib.ExitStack() as stack:
        if options.client is not None:
            options = options.but(client=stack.enter_context(connected(options.client)))
        journal = None if options.journal is None else stack.enter_context(journals.opened(options.journal, problem))
        recorded = journal.settings if journal else {}
        if options.seed is None:
            options = options.but(seed=recorded.get("seed", secrets.randbelow(2**31)))
        if caller is not None and budget is None:  # a campaign's later commands need not repeat it
            options = options.but(budget=recorded.get("budget"))
        unlimited = options.budget is None and options.seconds is None
        if by_default := algorithm is None or algorithm == "auto":
            options = options.but(budget=problem.default_budget) if unlimited else options
            usual = _default(problem, options, caller)
            if journal and recorded.get("by_default") and why_unfit(problem, get_algorithm(recorded["algorithm"])):
                journal.set(algorithm=usual)  # an earlier release's choice, which this one refuses
            algorithm = recorded["algorithm"] if recorded.get("by_default") else usual
        chosen = get_algorithm(algorithm)
        if reason := why_unfit(problem, chosen) or (caller and chosen.sees_inside(problem) and "it looks inside it"):
            raise IncompatibleError(f"{chosen.name} cannot run on {problem.name}: {reason}")
        if unlimited and not by_default:
            options = options.but(budget=problem.default_budget if chosen.sees_inside(problem) else DEFAULT_BUDGET)
        if options.is_parallel and _quietly(chosen.is_sequential, problem):
            has_better = not _quietly(get_algorithm(_default(problem, options, caller)).is_sequential, problem)
            hint = "; the default uses all" * has_better
            notice(f"{chosen.name} asks for one candidate at a time, so it uses one worker{hint}")
            options = options.but(jobs=1)
        past = Past(known)
        if journal:
            stack.enter_context(admitted(journal, problem, chosen.name, by_default, options.seed))
            journal.set(budget=options.budget)
            past = _recorded(journal, problem, chosen, known, starts, caller is not None)
        starts = np.concatenate(given) if (given := [each for each in (starts, unscored) if each is not None]) else None
        yield Plan(problem, chosen, options, Parts(metering, journal, past, starts, caller))


def _default(problem: Problem, options: RunOptions, caller: Calls | None) -> str:
    return default_for(problem, options.is_parallel, caller is not None)


def _recorded(
    journal: journals.Journal,
    problem: Problem,
    algorithm: Algorithm,
    known: Known | None,
    starts: Array | None,
    is_told: bool,
) -> Past:
    past = journal.past()
    firsts = past.proposals
    for number, row in enumerate(() if starts is None or problem.mending else starts, 1):
        if number in firsts and not np.array_equal(firsts[number], row):
            raise journal.refusal(f"its evaluation {number:,} is of another candidate than that of start=")
    journal.set(carried=journal.settings.get("carried", 0), revision=algorithm.revision)
    if known is not None:
        journal.add_known(known)
        past = journal.past()
    if is_told and not algorithm.waits_for_values:  # when it was asked for what is not recorded, nor needed
        journal.set(carried=past.numbered)
    elif past.pieces and not is_told:
        notice(f"{journal.path} holds {counted(len(past.pieces), 'evaluation')} already, which are replayed")
    if algorithm.sees_inside(problem):
        notice(f"a journal records whole evaluations, and not the moves of {algorithm.name}, which cannot be resumed")
    return past


def why_unfit(problem: Problem, algorithm: Algorithm) -> str | None:
    """Why the pair cannot run, if it cannot."""
    reason: str | None = _quietly(algorithm.unfit, problem)
    return reason


def why_unsolvable(problem: Problem, algorithm: Algorithm) -> str | None:
    """`why_unfit`, for a run that nobody will tell values."""
    return why_unfit(problem, algorithm) if problem.has_fitness else "the problem has no fitness to call"


def _quietly(question: Callable[[Problem], Any], problem: Problem) -> Any:
    with seeded_globals(1), contextlib.redirect_stdout(sys.stderr):
        return question(problem)


def _known(problem: Problem, source: Any) -> tuple[Known | None, Array | None]:
    """The rows that have values, and those that have none yet."""
    if source is None or isinstance(source, Known):
        return source, None
    if isinstance(source, str | Path) and journals.is_journal(source):
        with journals.reading(source) as journal:
            source = journal.table(with_known=True)
    elif isinstance(source, Result):
        source = source.front
    found = measurements(source, problem) if isinstance(source, str | Path) or len(source) else []
    if faults := [f"{each.where}: {each.fault}" for each in found if each.row is None]:
        listed = "; ".join(faults[:_FAULTS_NAMED]) + "; and others" * (len(faults) > _FAULTS_NAMED)
        if len(faults) == len(found):
            raise InputError(f"known has no candidate of {problem.name}. {listed}")
        notice(f"{counted(len(faults), 'known row')} left out. {listed}")
    scored, unscored = list[Measurement](), list[Measurement]()
    for each in (each for each in found if each.row is not None):
        is_ruled_out = 0 < problem.criteria.judge(each.values[None]).violations[0] < math.inf
        (scored if each.failure or is_ruled_out or not each.missing else unscored).append(each)
    if unscored:
        notice(f"{counted(len(unscored), 'known row')} without values, first {unscored[0].where}, will be evaluated")
    known = Known(np.array([each.row for each in scored]), np.array([each.values for each in scored]))
    return known if scored else None, np.array([each.row for each in unscored]) if unscored else None


def _starts(problem: Problem, given: Any) -> Array:
    space = problem.space
    if isinstance(given, str | Path) or hasattr(given, "columns"):
        rows = space.check_many(problem.read_all(given)) if isinstance(given, str | Path) else _rows_of(problem, given)
        if has_values(given, problem):
            notice(f"start= evaluates its {counted(len(rows), 'row')} again; known= would take their values instead")
        return rows
    is_named = any(isinstance(key, str) for key in by_name(given) or ()) and not hasattr(given, "succ")
    several = isinstance(given, Iterable) and not is_named and not hasattr(given, "succ")
    candidates = list(given) if several else [given]
    try:
        return space.check_many(candidates).copy()
    except InputError as error:
        with contextlib.suppress(InputError):
            return space.check_many([candidates])
        raise InputError(f"start: {error}") from None


def _rows_of(problem: Problem, table: Any) -> Array:
    space, records = problem.space, table.astype(object).to_dict("records")
    records = [row | {name: row[f"x.{name}"] for name in space.columns if f"x.{name}" in row} for row in records]
    try:
        return space.check_many(
            [space.from_columns({k: _cell(v) for k, v in row.items()}, row.__getitem__) for row in records]
        )
    except KeyError as error:
        raise InputError(f"start has no column {error}") from None


def _cell(value: Any) -> str:
    return "" if isinstance(value, float) and math.isnan(value) else str(value)
