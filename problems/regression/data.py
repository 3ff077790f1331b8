"""What a regression learns from: arrays, or a user's table. Columns get names that a formula can use."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.display.wording import counted
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns
from evobridge.files.table_numbers import Mark
from evobridge.files.tables import read_table
from evobridge.problems.learning.columns import (
    FEWEST_ROWS,
    Reading,
    category_key,
    find_target,
    sort_inputs,
    with_target,
)

MOST_INPUTS = 1_000
MOST_VALUES = 100_000_000

_LARGEST = 1e100
_MOST_GAPS = 0.3


class Input(NamedTuple):
    """A formula's input: a column of numbers; or, with `category`, 1 where the column has that one and else 0."""

    name: str
    column: str
    category: str | None = None
    categories: tuple[str, ...] = ()
    """All that the column had."""


class Data(NamedTuple):
    """`x` has a row for each of `y`, and `labels` says where each came from."""

    inputs: list[Input]
    target: str
    x: Floats
    y: Floats
    labels: Ints


def from_arrays(x: Any, y: Any) -> Data:
    if hasattr(x, "columns") and isinstance(y, str):
        if y not in x.columns:
            raise InputError(f"regression: X has no column {y!r}")
        x, y = x.drop(columns=y), x[y]
    table, target = _numbers("X", x), _numbers("y", y)
    table = table[:, None] if table.ndim == 1 else table
    target = target[:, 0] if target.shape[1:] == (1,) else target
    if table.ndim != 2 or target.shape != table.shape[:1] or not table.size:
        raise InputError(
            f"regression: X needs a row for each number in y, but their shapes are {table.shape} and {target.shape}"
        )
    _check_size("regression", *table.shape)
    given = list(x.columns) if hasattr(x, "columns") else [_name_of(x)] * table.shape[1]
    columns = [each if isinstance(each, str) else f"x{at}" for at, each in enumerate(given)]
    for name, values in (*zip(columns, table.T, strict=True), ("y", target)):
        if not (usable := np.abs(values) <= _LARGEST).all():
            row = int(np.argmin(usable))
            raise InputError(f"regression: {name} is {values[row]} in row {row}; numbers must be within ±{_LARGEST:g}")
    inputs = list(map(Input, _words(columns), columns))
    return Data(inputs, _name_of(y) or "y", table, target, np.arange(len(target)))


def _name_of(series: Any) -> str | None:
    return name if isinstance(name := getattr(series, "name", None), str) and np.ndim(series) == 1 else None


def _numbers(name: str, given: Any) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError("some are complex")
        return np.array(given, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"regression: {name} must hold numbers only ({error}). A file, as path=, may have text"
        ) from None


def _check_size(source: str, rows: int, inputs: int) -> None:
    if inputs > MOST_INPUTS or rows * inputs > MOST_VALUES:
        raise InputError(
            f"{source}: {rows:,} rows of {inputs:,} inputs are past the limit of {MOST_INPUTS:,} inputs "
            f"and {MOST_VALUES:,} values"
        )


def _words(names: Iterable[str]) -> list[str]:
    """Distinct identifiers: "Mass (kg)" becomes Mass_kg."""
    words: dict[str, None] = {}
    for name in names:
        letters = (each if f"_{each}".isidentifier() else " " for each in unicodedata.normalize("NFKC", name))
        word = re.sub(" +", "_", "".join(letters).strip())
        word = word if word.isidentifier() else f"x{word}"
        while word in words or keyword.iskeyword(word):
            word += "_"
        words[word] = None
    return list(words)


def from_table(path: Path, said: Reading) -> Data:
    """A row with a gap is left out, since a guessed number would bend the formula; or the column, if it has many."""
    table = read_table(path, spaces=True)
    columns, target = find_target(table, said)
    columns = with_target(columns, target)
    unused, kept = {columns.find(name) for name in (target, *said.ignore)}, set(map(columns.find, said.keep))
    texts = sort_inputs(columns, [at for at in range(len(columns.header.cells)) if at not in unused], kept)
    # Of two categories, one input tells both.
    pairs = [(name, each) for name, found in texts.items() for each in found[len(found) == 2 :] or [None]]
    _check_size(table.source, len(columns.rows), len(pairs))
    words = _words(name if category is None else f"{name} {category}" for name, category in pairs)
    inputs = [Input(word, *pair, texts[pair[0]]) for word, pair in zip(words, pairs, strict=True)]
    values = encode(columns, [*inputs, Input("", target)], said.decimal)
    gaps, used = np.isnan(values), []
    for at, each in enumerate(inputs):
        if gaps[:, at].mean() > _MOST_GAPS and columns.find(each.column) not in kept:
            notice(f"{table.source}: {each.column} is not used, as it has many gaps; or name it in the option keep")
        elif len(np.unique(values[~gaps[:, at], at])) < 2:
            notice(f"{table.source}: {each.column} is not used, as it is the same in every row")
        else:
            used.append(at)
    if not used:
        raise InputError(f"{table.source} has no column of numbers or categories to learn from")
    whole = ~gaps[:, [*used, -1]].any(axis=1)
    if not whole.all():
        first = columns.rows[int(np.argmin(whole))]
        notice(f"{table.source}: {counted(int((~whole).sum()), 'row')} with a gap left out, from row {first.number} on")
    if whole.sum() < FEWEST_ROWS:
        raise InputError(f"{table.source} has {whole.sum()} rows without gaps, and needs {FEWEST_ROWS}")
    if np.ptp(values[whole, -1]) == 0:
        raise InputError(f"{table.source}: {target} is the same in every row")
    labels = np.array([row.number for row in columns.rows])
    return Data([inputs[at] for at in used], target, values[whole][:, used], values[whole, -1], labels[whole])


def encode(columns: Columns, inputs: Sequence[Input], decimal: Mark | None) -> Floats:
    """A column for each input, with NaN for a missing number or an unknown category."""
    numbers = columns.numbers([each.column for each in inputs if each.category is None], decimal)
    values, keys = np.empty((len(columns.rows), len(inputs))), {}
    for at, (_, column, category, categories) in enumerate(inputs):
        if category is None:
            values[:, at] = numbers[column]
            continue
        if column not in keys:
            keys[column] = np.array(list(map(category_key, columns.cells(column))))
        known = np.isin(keys[column], list(map(category_key, categories)))
        values[:, at] = np.where(known, keys[column] == category_key(category), np.nan)
    return values
