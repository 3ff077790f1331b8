"""Tune a study's algorithms before they are compared: once each, with the same effort."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from evobridge.algorithm import Algorithm
from evobridge.algorithms.runs.solving import why_unfit
from evobridge.algorithms.runs.tuning import tune, with_settings
from evobridge.definition import Problem
from evobridge.display.wording import counted, listed
from evobridge.errors import notice
from evobridge.experiments.store.database import Store
from evobridge.experiments.study.plan import Entry, Plan, Tuning
from evobridge.experiments.study.resuming import Admitted
from evobridge.files.output import file_names, prepare_folder, to_json
from evobridge.kernels.fingerprint import fingerprint

FOLDER = "tuning"


def with_tuning(store: Store, plan: Plan, admitted: Admitted, jobs: int, client: Any) -> Admitted:
    """The same, with each algorithm that has runs to do in its tuned form. One that has runs keeps its settings."""
    if plan.tuning is None:
        return admitted
    algorithms = dict(admitted.algorithms)
    for key in dict.fromkeys(task.algorithm for task in admitted.tasks):
        entry = algorithms[key]
        fitting = [each for each in plan.tuning.problems if why_unfit(each.thing, entry.thing) is None]
        if stored := store.rows("SELECT settings, problems FROM tunings WHERE algorithm = ?", key):
            tuned = with_settings(entry.source or entry.thing, json.loads(stored[0]["settings"]))
            if new := [each.name for each in fitting if each.name not in json.loads(stored[0]["problems"])]:
                notice(f"{entry.name} keeps its settings, which were not tuned on {listed(new)}")
        elif store.rows("SELECT 1 FROM runs WHERE error IS NULL AND algorithm = ? LIMIT 1", key):
            continue
        elif not fitting:
            notice(f"{entry.name} cannot run on the problems to tune on, so it is not tuned")
            continue
        elif entry.thing.ranges(fitting[0].thing) is None:
            notice(f"{entry.name} has no options to tune")
            continue
        else:
            tuned = _tune(store, key, entry, fitting, plan.tuning, seed=plan.seed, jobs=jobs, client=client)
        algorithms[key] = dataclasses.replace(entry, thing=tuned)
    return admitted._replace(algorithms=algorithms)


def _tune(
    store: Store, key: int, entry: Entry[Algorithm], problems: Sequence[Entry[Problem]], tuning: Tuning, **how: Any
) -> Algorithm:
    effort: dict[str, Any] = {"trials": tuning.trials, "budget": tuning.budget, "seconds": tuning.seconds}
    journal = None
    if store.folder is not None:
        # Until an algorithm has a run, all of this may change. The tuning then begins afresh, in another journal.
        (stock,) = store.rows("SELECT fingerprint, settings FROM algorithms WHERE id = ?", key)
        digest = fingerprint(*stock, [each.thing.fingerprint() for each in problems], effort, how["seed"])
        journal = prepare_folder(store.folder / FOLDER) / f"{file_names([entry.name])[entry.name]}-{digest[:8]}.sqlite"
    notice(f"tuning {entry.name} with {counted(tuning.trials, 'run')}")
    tuned = tune(entry.source or entry.thing, [each.thing for each in problems], journal=journal, **effort, **how)
    row = {"algorithm": key, "settings": to_json(tuned.settings), "problems": to_json([each.name for each in problems])}
    if tuned.trials:  # or its name fixes every option
        with store.connection:
            store.put("tunings", {**row, "trials": tuned.trials, "evaluations": tuned.evaluations})
    return tuned.algorithm
