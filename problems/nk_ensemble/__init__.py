"""NK neuron ensembles: learning by choosing among random neurons, after Whitley's "Neural Darwinism"."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.files.table_numbers import Mark
from evobridge.files.text import fold
from evobridge.problems.nk_ensemble.control import Controller
from evobridge.problems.nk_ensemble.datasets import mackey_glass_dataset, read_dataset
from evobridge.problems.nk_ensemble.model import TASKS, Model, load_model
from evobridge.problems.nk_ensemble.network import Plan
from evobridge.problems.nk_ensemble.problem import Ensemble
from evobridge.problems.nk_ensemble.supervised import Predictor

__all__ = ["Ensemble", "Model", "load_model", "nk_ensemble"]

MOST_NEURONS = 10_000
MOST_K = 10
MOST_RESERVOIR = 1_000
MOST_HORIZON = 1_000


def nk_ensemble(
    path: Path | None = None,
    *,
    target: str | None = None,
    task: str | None = None,
    n: int | None = None,
    k: int = 3,
    reservoir: int = 50,
    horizon: int = 6,
    holdout: float = 0.25,
    ignore: Sequence[str] | None = None,
    decimal: Mark | None = None,
    seed: int = 0,
) -> Ensemble:
    """Choose among n random neurons: for task mackey_glass, single_pole or double_pole, or a table's target."""
    task = _task(task, path)
    if path is None and (target or ignore or decimal or holdout != 0.25):
        raise InputError("nk_ensemble: target, holdout, ignore and decimal are for a table, so they need path")
    if horizon != 6 and task != "mackey_glass":
        raise InputError("nk_ensemble: horizon is for the task mackey_glass")
    k, reservoir = require_whole("k", k, 0, MOST_K), require_whole("reservoir", reservoir, 1, MOST_RESERVOIR)
    n = None if n is None else require_whole("n", n, k + 1, MOST_NEURONS)
    for_data, for_weights = np.random.default_rng(require_whole("seed", seed)).spawn(2)
    plan = Plan(n or 100, k, reservoir, for_weights)
    if path is not None:
        holdout = require_number("holdout", holdout, 0, 0.9, above=True)
        ignored = [ignore] if isinstance(ignore, str) else ignore or []
        dataset = read_dataset(path, target, task, ignored, holdout, decimal, for_data)
        return Predictor(dataset, plan._replace(n=n or 100 * (len(dataset.classes) or 1)))
    if task == "mackey_glass":
        return Predictor(mackey_glass_dataset(require_whole("horizon", horizon, 1, MOST_HORIZON), for_data), plan)
    return Controller(str(task), plan)


def _task(given: str | None, path: Path | None) -> str | None:
    """The task's name. For a table it may be None, and then the target column decides."""
    if given is None:
        return None if path else "mackey_glass"
    task = {fold(name): name for name in TASKS}.get(fold(given))
    if task is None:
        raise unknown("task", given, TASKS, where="nk_ensemble")
    if (task in ("regression", "classification")) != bool(path):
        raise InputError(f"nk_ensemble: the task {task} {'takes no path' if path else 'needs path= and target='}")
    return task
