"""NK neuron ensembles: learning by choosing among random neurons, after Whitley's "Neural Darwinism"."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.files.table_numbers import Mark
from evobridge.files.text import fold
from evobridge.problems.learning.columns import Reading, column_names
from evobridge.problems.nk_ensemble.control import Controller
from evobridge.problems.nk_ensemble.datasets import mackey_glass_dataset, read_dataset
from evobridge.problems.nk_ensemble.model import TABLE_TASKS, TASKS, Model, load_model
from evobridge.problems.nk_ensemble.network import Plan
from evobridge.problems.nk_ensemble.problem import Ensemble
from evobridge.problems.nk_ensemble.supervised import Predictor
from evobridge.problems.nk_ensemble.whole import WholeEnsemble

__all__ = ["Ensemble", "Model", "WholeEnsemble", "load_model", "nk_ensemble"]

MOST_NEURONS = 10_000
MOST_K = 10
MOST_RESERVOIR = 1_000
MOST_HORIZON = 1_000
USUAL_HORIZON = 6


def nk_ensemble(
    path: Path | None = None,
    *,
    target: str | int | None = None,
    task: str | None = None,
    objective: Literal["landscape", "ensemble"] = "landscape",
    n: int | None = None,
    k: int = 3,
    reservoir: int = 50,
    horizon: int | None = None,
    holdout: float = 0.25,
    ignore: Sequence[str] | None = None,
    keep: Sequence[str] | None = None,
    header: bool | None = None,
    decimal: Mark | None = None,
    seed: int = 0,
) -> Ensemble | WholeEnsemble:
    """Choose among n random neurons: for task mackey_glass, single_pole or double_pole, or a table's target.

    Args:
        path: A table to learn from.
        target: The column to predict, by name or by number from 1.
        task: One of the three above; or for a table, regression, classification or forecast, by default as it suggests.
        objective: The sum of the outputs' own fitnesses, which is an NK landscape; or the whole ensemble's fitness.
        n: The probe neurons, and as many outputs. By default 100, for each class.
        k: An output reads k + 1 probes.
        reservoir: The neurons in the reservoir.
        horizon: The steps ahead that a series is predicted. By default 6 for Mackey-Glass, and 1 for a table.
        holdout: The share of a table's rows that training does not see.
        ignore: Columns not to learn from.
        keep: Columns to learn from although they look like identifiers.
        header: Whether the table has a header, if its first row misleads.
        decimal: The table's decimal mark, if it leaves that open.
        seed: Decides the weights, the split and the Mackey-Glass series.
    """
    task = _task(task, path)
    if path is None and (target or ignore or keep or decimal or header is not None or holdout != 0.25):
        raise InputError(
            "nk_ensemble: target, holdout, ignore, keep, header and decimal are for a table, so they need path"
        )
    if objective not in ("landscape", "ensemble"):
        raise unknown("objective", str(objective), ("landscape", "ensemble"), where="nk_ensemble")
    horizon = None if horizon is None else require_whole("horizon", horizon, 1, MOST_HORIZON)
    k, reservoir = require_whole("k", k, 0, MOST_K), require_whole("reservoir", reservoir, 1, MOST_RESERVOIR)
    n = None if n is None else require_whole("n", n, k + 1, MOST_NEURONS)
    for_data, for_weights = np.random.default_rng(require_whole("seed", seed)).spawn(2)
    plan = Plan(n or 100, k, reservoir, for_weights)
    landscape: Predictor | Controller
    if path is not None:
        holdout = require_number("holdout", holdout, 0, 0.9, above=True)
        column = None if target is None else str(target)
        said = Reading(column, task, column_names(ignore), column_names(keep), header, decimal, holdout, horizon)
        dataset = read_dataset(path, said, for_data)
        landscape = Predictor(dataset, plan._replace(n=n or 100 * (len(dataset.classes) or 1)))
    elif task == "mackey_glass":
        landscape = Predictor(mackey_glass_dataset(horizon or USUAL_HORIZON, for_data), plan)
    else:
        landscape = Controller(str(task), plan)
    if horizon not in (None, USUAL_HORIZON) and landscape.task not in ("mackey_glass", "forecast"):
        raise InputError("nk_ensemble: horizon is for the tasks mackey_glass and forecast")
    return landscape if objective == "landscape" else WholeEnsemble(landscape)


def _task(given: str | None, path: Path | None) -> str | None:
    """The task's name. For a table it may be None, and then the target column decides."""
    if given is None:
        return None if path else "mackey_glass"
    task = {fold(name): name for name in TASKS}.get(fold(given))
    if task is None:
        raise unknown("task", given, TASKS, where="nk_ensemble")
    if (task in TABLE_TASKS) != bool(path):
        raise InputError(f"nk_ensemble: the task {task} {'takes no path' if path else 'needs path= and target='}")
    return task
