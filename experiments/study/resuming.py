"""Enter a plan in a store, refusing whatever would mix unlike runs, and find the runs that are missing."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

from evobridge.algorithm import Algorithm, BudgetBound
from evobridge.algorithms.runs.planning import why_unsolvable
from evobridge.definition import Problem
from evobridge.display.wording import limits_text, listed
from evobridge.errors import InputError, notice
from evobridge.experiments.store.database import Store
from evobridge.experiments.study.identity import algorithm_digest, shown_settings
from evobridge.experiments.study.plan import Entry, Plan
from evobridge.experiments.study.rescoring import changed_value
from evobridge.experiments.study.tasks import Task, environment
from evobridge.files.output import to_json
from evobridge.identity import is_same, problem_digest
from evobridge.kernels.origins import is_ours
from evobridge.metering import Metering
from evobridge.randomness import derive_seed, seeded_globals

_DONE = "SELECT 1 FROM runs WHERE error IS NULL"


class Admitted(NamedTuple):
    """The plan's entries by their ids in the store, and what is left to do."""

    problems: dict[int, Entry[Problem]]
    algorithms: dict[int, Entry[Algorithm]]
    tasks: list[Task]
    kept: int


def admit(store: Store, plan: Plan, metering: Metering | None, until: ExitStack) -> Admitted:
    """All or nothing. What has no finished run yet may change freely. `until` must stay open while the plan runs."""
    with store.connection:
        store.migrate()
        _admit_settings(store, plan, metering)
        problems = {
            _admit_problem(store, each, until.enter_context(problem_digest(each.thing))): each for each in plan.problems
        }
        algorithms = {
            _admit_algorithm(store, each, until.enter_context(algorithm_digest(each.thing))): each
            for each in plan.algorithms
        }
        tasks, kept = _missing(store, plan, problems, algorithms)
        covers = to_json({"problems": list(problems), "algorithms": list(algorithms), "runs": plan.runs})
        store.put(
            "calls", {"command": plan.command(), "study_file": plan.file[1] if plan.file else "", "covers": covers}
        )
    if tasks:
        _mention_differences(store, problems)
        _mention_revisions(store, {task.algorithm: algorithms[task.algorithm] for task in tasks})
    if kept and metering and metering.meter and store.rows(f"{_DONE} AND energy_source IN ('none', 'estimate')"):
        notice("some stored runs were made without a meter, and stay so; to measure them, use another --out folder")
    return Admitted(problems, algorithms, tasks, kept)


def _refusal(store: Store, difference: str, remedy: str) -> InputError:
    return InputError(
        f"{store.folder} holds {difference}, and unlike runs are never mixed. "
        f"Give another --out folder, or delete {store.folder} to start afresh, or {remedy}."
    )


def _energy_text(settings: Mapping[str, Any]) -> str:
    words = ["--energy"] * settings["energy"] + ([f"--watts {settings['watts']:g}"] if settings["watts"] else [])
    return " ".join(words) or "no --energy or --watts"


def _tuning_text(settings: Mapping[str, Any]) -> str:
    where = f" on {listed(settings['tune_on'], 3)}" if settings.get("tune_on") else ""
    return f"--tune {settings['tune']}{where}" if settings.get("tune") else "no --tune"


def _admit_settings(store: Store, plan: Plan, metering: Metering | None) -> None:
    seed, tuning = plan.seed, plan.tuning
    new: dict[str, Any] = {
        "seed": seed,
        "energy": bool(metering and metering.energy),
        "watts": metering.watts if metering else None,
    }
    new["tune"] = tuning and tuning.trials
    new["tune_on"] = [each.name for each in tuning.problems] if tuning and tuning.apart else None
    old = store.settings()
    if store.rows(f"{_DONE} LIMIT 1"):
        if old["seed"] != seed:
            raise _refusal(store, f"runs from seed {old['seed']}, not {seed}", f"extend it with --seed {old['seed']}")
        if (old["energy"], old["watts"]) != (new["energy"], new["watts"]):
            was = _energy_text(old)
            raise _refusal(store, f"runs made with {was}, not {_energy_text(new)}", f"extend it with {was}")
        if (old.get("tune"), old.get("tune_on")) != (new["tune"], new["tune_on"]):
            was = _tuning_text(old)
            raise _refusal(store, f"runs made with {was}, not {_tuning_text(new)}", f"extend it with {was}")
    elif {key: old.get(key) for key in new} != new:
        store.rows("DELETE FROM runs")
        store.rows("DELETE FROM calls")
    # Settings that no run was made with are found again, at no cost if their journal still holds.
    store.rows("DELETE FROM tunings WHERE algorithm NOT IN (SELECT algorithm FROM runs WHERE error IS NULL)")
    for key, value in {**new, **plan.rules}.items():
        store.put("settings", {"key": key, "value": json.dumps(value)})


def _stored(store: Store, kind: str, name: str) -> tuple[Any, bool]:
    """The row of that name, if there is one, and whether it has finished runs."""
    rows = store.rows(f"SELECT * FROM {kind}s WHERE name = ?", name)
    return (rows[0], bool(store.rows(f"{_DONE} AND {kind} = ? LIMIT 1", rows[0]["id"]))) if rows else (None, False)


def _admit_problem(store: Store, entry: Entry[Problem], digest: str) -> int:
    problem, request = entry.thing, entry.request
    directions = [problem.maximize, *(problem.criteria.signs[1:] < 0).tolist()]
    objectives = [{"maximize": each, "optimum": problem.optimum, "tolerance": problem.tolerance} for each in directions]
    criteria = to_json(problem.criteria.to_json()) if problem.criteria.width > 1 else None
    old, has_runs = _stored(store, "problem", entry.name)
    if has_runs:
        if not is_same(old["fingerprint"], digest) or json.loads(old["objectives"]) != objectives:
            difference = f"runs of {entry.name} from before its data or code changed (its fingerprint differs)"
            raise _refusal(store, difference, "give the changed problem a label of its own")
        if (old["budget"], old["seconds"]) != (request.budget, request.seconds):
            was, now = limits_text(old["budget"], old["seconds"]), limits_text(request.budget, request.seconds)
            raise _refusal(store, f"runs of {entry.name} with a budget of {was}, not {now}", "keep the earlier budget")
        if change := changed_value(store, old["id"], problem, entry.name):
            difference = f"runs of {entry.name} from before its data or code changed ({change})"
            raise _refusal(store, difference, "give the changed problem a label of its own")
        # Names, a reference point and a known front decide no value, so they may change.
        store.rows("UPDATE problems SET criteria = ? WHERE id = ?", criteria, old["id"])
        return int(old["id"])
    source = entry.source or (problem.name if is_ours(problem.kernel) else None)
    row = {"id": old and old["id"], "name": entry.name, "source": source, "fingerprint": digest}
    row |= {"space": str(problem.space), "dimension": problem.space.size, "objectives": to_json(objectives)}
    return store.put("problems", {**row, "criteria": criteria, "budget": request.budget, "seconds": request.seconds})


def _admit_algorithm(store: Store, entry: Entry[Algorithm], digest: str) -> int:
    settings = shown_settings(entry.thing)
    old, has_runs = _stored(store, "algorithm", entry.name)
    if has_runs:
        remedy, before = "give the changed algorithm a label of its own", json.loads(old["settings"])
        if old["fingerprint"] != digest:
            raise _refusal(store, f"runs of {entry.name} from before its code or settings changed", remedy)
        # A digest covers the settings. Without one, an option that a later release adds is no change.
        for key, value in () if digest else before.items():
            if settings.get(key, value) != value:
                raise _refusal(store, f"runs of {entry.name} with {key}={value}, not {settings[key]}", remedy)
        return int(old["id"])
    row = {"id": old and old["id"], "name": entry.name, "source": entry.source, "fingerprint": digest}
    return store.put("algorithms", {**row, "settings": to_json(settings)})


def _streams(store: Store) -> dict[int, list[int]]:
    """What each problem adds to its runs' seeds, so that problems are independent trials. Earlier releases added none.

    It comes from the problem's limits and the text that names it; or its label, if it lacks or shares that text.
    """
    shared, keys = store.settings().get("shared_seeds"), dict[str, int]()
    for key, name, source, *limits in store.rows("SELECT id, name, source, budget, seconds FROM problems ORDER BY id"):
        texts = (f"{each} {limits}" for each in (source or name, name, f"{name}\0"))
        keys[next(text for text in texts if text not in keys)] = key
    digests = {key: hashlib.sha256(text.encode(errors="backslashreplace")).digest() for text, key in keys.items()}
    return {key: [] if shared else [int.from_bytes(digest[:8])] for key, digest in digests.items()}


def _missing(
    store: Store, plan: Plan, problems: Mapping[int, Entry[Problem]], algorithms: Mapping[int, Entry[Algorithm]]
) -> tuple[list[Task], int]:
    """Run by run, so that a study that is cut short is balanced, and a machine's slow hour hits all alike."""
    done = {tuple(row) for row in store.rows("SELECT problem, algorithm, run FROM runs WHERE error IS NULL")}
    planned = {(p, a): runs for p, a, runs in store.rows("SELECT problem, algorithm, runs FROM pairs")}
    streams = _streams(store)
    tasks, kept, reasons = [], 0, []
    for p, problem in problems.items():
        seeds = [derive_seed(plan.seed, run, *streams[p]) for run in range(plan.runs)]
        for a, algorithm in algorithms.items():
            runs = [run for run in range(plan.runs) if (p, a, run) not in done]
            kept += plan.runs - len(runs)
            if not runs:
                continue
            if reason := _why_unfit(problem, algorithm.thing):
                reasons.append(f"{algorithm.name} on {problem.name}: {reason}")
            else:
                _warm_up(problem.thing, algorithm.thing)
                tasks += [Task(p, a, run, seeds[run], problem.request.budget, problem.request.seconds) for run in runs]
            row = {"problem": p, "algorithm": a, "runs": max(plan.runs, planned.get((p, a), 0)), "skipped": reason}
            store.put("pairs", {**row, "sees_inside": not reason and algorithm.thing.sees_inside(problem.thing)})
    if not tasks and not kept:
        raise InputError(f"none of the algorithms can run on any of the problems ({reasons[0]})")
    for reason in reasons:
        notice(f"skipping {reason}")
    return sorted(tasks, key=lambda task: task.run), kept


def _why_unfit(problem: Entry[Problem], algorithm: Algorithm) -> str | None:
    reason = why_unsolvable(problem.thing, algorithm)
    if reason is None and isinstance(algorithm, BudgetBound):
        reason = algorithm.unfit_at(problem.thing, problem.request.budget, problem.request.seconds)
    return reason


def _warm_up(problem: Problem, algorithm: Algorithm) -> None:
    """Compile once for all workers, and refuse bad options before any run."""
    with seeded_globals(1):
        try:
            problem.prepare()
            algorithm.prepare(problem)
        except InputError:
            raise
        except Exception:  # the runs will meet it again, and record it
            return


def _mention_differences(store: Store, problems: Mapping[int, Entry[Problem]]) -> None:
    now = json.loads(environment())
    for (versions,) in store.rows("SELECT versions FROM environments"):
        if changed := [f"{key} {old}" for key, old in json.loads(versions).items() if now.get(key) != old]:
            notice(f"some stored runs were made with {', '.join(changed)}; each run's versions are recorded")
    ours = {(each.request.budget, each.request.seconds) for each in problems.values()}
    for name, *limits in store.rows("SELECT name, budget, seconds FROM problems"):
        if tuple(limits) not in ours:
            notice(f"{name}, which is in this study too, has another budget: {limits_text(*limits)}")
            return


def _mention_revisions(store: Store, algorithms: Mapping[int, Entry[Algorithm]]) -> None:
    for key, old in store.rows("SELECT DISTINCT algorithm, revision FROM runs WHERE error IS NULL"):
        if key in algorithms and old != (new := algorithms[key].thing.revision):
            notice(
                f"the stored runs of {algorithms[key].name} include revision {old}, and the new ones are of revision "
                f"{new}, which does something else with a seed; for one revision alone, use another --out folder"
            )
