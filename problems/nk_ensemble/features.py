"""Columns of a table as the inputs of a network."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import notice
from evobridge.files.columns import Columns
from evobridge.problems.learning.columns import category_key


class Feature(NamedTuple):
    """A column of numbers, fed as (number − centre) / scale; or of categories, fed as one input each."""

    name: str
    centre: float = 0.0
    scale: float = 1.0
    categories: tuple[str, ...] = ()


def changes(series: Floats) -> Floats:
    """Each step of a series. A forecast works on these, as a trend soon leaves the levels that training has seen."""
    return np.diff(series, prepend=series[:1])


def encode(columns: Columns, features: Sequence[Feature], numbers: Mapping[str, Floats]) -> Floats:
    """A row of inputs for each row. A missing number counts as the mean, and an unknown category as no category."""
    blocks = []
    for name, centre, scale, categories in features:
        if categories:
            places = {category_key(category): at for at, category in enumerate(categories)}
            cells = columns.cells(name)
            chosen = np.array([places.get(category_key(cell), -1) for cell in cells])
            blocks.append(np.where(chosen[:, None] < 0, 0.0, np.eye(len(categories))[chosen] - 1 / len(categories)))
            gaps, remedy = np.flatnonzero(chosen < 0), "a category that training did not see, which counts as none"
        else:
            blocks.append(np.nan_to_num((numbers[name][:, None] - centre) / scale).clip(-1e6, 1e6))
            gaps, remedy = np.flatnonzero(np.isnan(numbers[name])), "no number, so the training mean stands in"
        if len(gaps):
            others = f" and {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
            notice(f"{columns.table.where(columns.rows[gaps[0]])}{others}: {name} has {remedy}")
    return np.hstack(blocks)
