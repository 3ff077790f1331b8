"""What a supervised ensemble learns from: the Mackey-Glass series, or a user's table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns
from evobridge.files.tables import read_table
from evobridge.files.text import fold
from evobridge.kernels.compiling import kernel
from evobridge.problems.learning.columns import (
    FEW_VALUES,
    MOST_CATEGORIES,
    Reading,
    category_key,
    find_target,
    mostly_numbers,
    sort_inputs,
    spellings,
    with_target,
)
from evobridge.problems.nk_ensemble.features import Feature, changes, encode
from evobridge.problems.nk_ensemble.times import in_time_order, time_column

MOST_INPUT_VALUES = 100_000_000

_DELAY, _SUBSTEPS = 17, 10
_TRANSIENT, _WASHOUT, _TRAINING, _HELD_OUT = 500, 100, 2_000, 1_000
_FEWEST_STEPS = 5


class Dataset(NamedTuple):
    """`truth` has each row's target, or its place in `classes`. `train` and `test` choose rows; `labels` name them."""

    task: str
    features: list[Feature]
    target: str
    classes: tuple[str, ...]
    inputs: Floats
    truth: Floats
    train: Ints
    test: Ints
    labels: Ints
    present: Floats | None = None
    """In a series, each row's own value, while its `truth` lies ahead. A forecast's last rows have no truth yet."""


@kernel
def mackey_glass(start: float, length: int) -> Floats:
    """x' = 0.2 x(t − 17) / (1 + x(t − 17)¹⁰) − 0.1 x at t = 0, 1, ..., from a constant past, by Heun's method."""
    lag, step = _DELAY * _SUBSTEPS, 1 / _SUBSTEPS
    x = np.full(lag + length * _SUBSTEPS, start)
    for t in range(lag, len(x) - 1):
        now = 0.2 * x[t - lag] / (1 + x[t - lag] ** 10) - 0.1 * x[t]
        later = 0.2 * x[t + 1 - lag] / (1 + x[t + 1 - lag] ** 10) - 0.1 * (x[t] + step * now)
        x[t + 1] = x[t] + step * (now + later) / 2
    return x[lag::_SUBSTEPS].copy()


def mackey_glass_dataset(horizon: int, rng: np.random.Generator) -> Dataset:
    """The held-out stretch starts after the last value that training has seen as a target."""
    train = _WASHOUT + np.arange(_TRAINING)
    test = train[-1] + horizon + 1 + np.arange(_HELD_OUT)
    series = mackey_glass(rng.uniform(0.5, 1.3), _TRANSIENT + test[-1] + 1 + horizon)[_TRANSIENT:]
    feature = Feature("x", float(series[train].mean()), float(series[train].std()))
    inputs = (series[:-horizon, None] - feature.centre) / feature.scale
    target, times = f"x(t + {horizon})", np.arange(len(inputs))
    return Dataset("mackey_glass", [feature], target, (), inputs, series[horizon:], train, test, times, series)


def read_dataset(path: Path, said: Reading, rng: np.random.Generator) -> Dataset:
    table = read_table(path, spaces=True)
    columns, target = find_target(table, said)
    columns = with_target(columns, target)
    others = [at for at in range(len(columns.header.cells)) if at != columns.find(target)]
    clock, ignored = time_column(columns, others), set(map(columns.find, said.ignore))
    offered = [at for at in others if at not in ignored]
    texts = sort_inputs(columns, [at for at in offered if at != clock], set(map(columns.find, said.keep)))
    numeric_target = said.task != "classification" and (said.task is not None or mostly_numbers(columns.cells(target)))
    task = said.task
    if task is None and numeric_target and (clock is not None or not others):
        if texts:
            notice(f"{table.source}: the rows are dated, but are taken as independent; for a series set task=forecast")
        else:
            task = "forecast"
            notice(f"{table.source}: {target} is a time series, so it is forecast, with the last rows held out")
    if task == "forecast":
        columns = in_time_order(columns, clock)
    elif clock is not None and clock in offered:
        texts |= sort_inputs(columns, [clock], {clock})
    numeric = [name for name, categories in texts.items() if not categories]
    try:
        numbers = columns.numbers([*numeric, *[target] * numeric_target], said.decimal)
    except InputError as error:
        raise InputError(f"{error}. To do without a column, name it in the option ignore") from None
    classes: tuple[str, ...] = ()
    if numeric_target and (task is not None or not _looks_like_classes(numbers[target], target)):
        truth = numbers[target]
        if np.isnan(truth).any():
            raise table.error(columns.rows[np.argmax(np.isnan(truth))], f"{target} must be a number, or be left empty")
    else:
        classes, truth = _classes(columns, target, numbers.get(target))
    labels, present = np.array([row.number for row in columns.rows]), None
    if task == "forecast":
        horizon = said.horizon or 1
        train, test = _split_in_time(len(truth), horizon, said.holdout, table.source)
        present, truth, labels = truth, truth[horizon:], labels[horizon:]
        texts[target], numbers[target] = (), changes(present)
        if np.ptp((truth - present[:-horizon])[train]) == 0:
            raise InputError(
                f"{path}: {target} changes by the same amount in every training row, so there is nothing to learn"
            )
        target = f"{target}(t + {horizon})"
    else:
        task = "classification" if classes else "regression"
        train, test = _split(truth if classes else np.zeros(len(truth)), said.holdout, rng)
    if not len(test) or np.ptp(truth[train]) == 0:
        cause = "is the same in every training row" if len(test) else "has no class with a second row to hold out"
        raise InputError(f"{path}: {target} {cause}")
    features = _features(table.source, texts, numbers, train)
    if (size := len(truth) * sum(len(each.categories) or 1 for each in features)) > MOST_INPUT_VALUES:
        raise InputError(f"{path}: {size:,} input values are more than the limit of {MOST_INPUT_VALUES:,}")
    inputs = encode(columns, features, numbers)
    return Dataset(task, features, target, classes, inputs, truth, train, test, labels, present)


def _looks_like_classes(values: Floats, target: str) -> bool:
    distinct = np.unique(values)
    if not 1 < len(distinct) <= min(FEW_VALUES, len(values) // 4) or (distinct % 1).any():
        return False
    notice(f"{target} has only {len(distinct)} whole values, so they are classes; otherwise set task=regression")
    return True


def _classes(columns: Columns, target: str, numbers: Floats | None) -> tuple[tuple[str, ...], Floats]:
    cells = columns.cells(target) if numbers is None else [f"{number:.0f}" for number in numbers]
    classes = spellings(cells)
    if len(classes) > MOST_CATEGORIES:
        raise InputError(
            f"{columns.table.source}: {target} has {len(classes):,} classes, such as {classes[0]!r:.40}, "
            f"which is past the limit of {MOST_CATEGORIES}"
        )
    places = {category_key(name): at for at, name in enumerate(classes)}
    return classes, np.array([places[category_key(cell)] for cell in cells], float)


def _split(groups: Floats, holdout: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Hold out that share of each group. Unlike scikit-learn's split, this takes a class of one row, to train on."""
    held = np.zeros(len(groups), bool)
    for group in np.unique(groups):
        members = rng.permutation(np.flatnonzero(groups == group))
        held[members[: min(max(1, round(holdout * len(members))), len(members) - 1)]] = True
    return np.flatnonzero(~held), np.flatnonzero(held)


def _split_in_time(rows: int, horizon: int, holdout: float, source: str) -> tuple[Ints, Ints]:
    """Hold out the last rows. Training sees no value later than the one from which the first of them is forecast."""
    first_test = rows - horizon - max(1, round(holdout * rows))
    train = np.arange(min(_WASHOUT, rows // 10), first_test - horizon + 1)
    if len(train) < _FEWEST_STEPS:
        raise InputError(f"{source}: {rows} rows are too few to learn {horizon} ahead and hold out {holdout:.0%}")
    return train, np.arange(first_test, rows - horizon)


def _features(source: str, texts: dict[str, tuple[str, ...]], numbers: dict[str, Floats], train: Ints) -> list[Feature]:
    """Numbers are centred and scaled by the training rows alone."""
    features = []
    for name, categories in sorted(texts.items(), key=lambda item: fold(item[0])):  # column order must not matter
        if categories:
            features.append(Feature(name, categories=categories))
        elif len(np.unique(known := numbers[name][train][~np.isnan(numbers[name][train])])) < 2:
            notice(f"{source}: {name} is not used, as it is the same in every training row")
        else:
            features.append(Feature(name, float(known.mean()), float(known.std())))
    if not features:
        raise InputError(
            f"{source} has no column of numbers or categories to learn from; for a series, set task=forecast"
        )
    return features
