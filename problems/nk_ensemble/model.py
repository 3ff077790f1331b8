"""A chosen ensemble as a file, which predicts without the data that it was chosen on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns, find_header
from evobridge.files.stored import Format
from evobridge.files.table_numbers import Mark, is_missing
from evobridge.files.tables import read_table
from evobridge.problems.learning.columns import category_key
from evobridge.problems.nk_ensemble.features import Feature, changes, encode
from evobridge.problems.nk_ensemble.network import Network, probe_rows
from evobridge.problems.nk_ensemble.poles import FORCE
from evobridge.problems.nk_ensemble.times import in_time_order, time_column

TABLE_TASKS = ("regression", "classification", "forecast")
TASKS = ("mackey_glass", "single_pole", "double_pole", *TABLE_TASKS)
MOST_PROBE_VALUES = 100_000_000

_FORMAT = Format("nk_ensemble", 1, "a whole model.json, as `evobridge solve nk_ensemble --out DIR` writes it")
_SETTLE = 3


def probes_of(task: str, network: Network, inputs: Floats) -> Floats:
    """The probes for each row. In regression and classification rows are independent, and otherwise a series."""
    if (size := len(inputs) * network.probing.shape[1]) > MOST_PROBE_VALUES:
        raise InputError(f"{size:,} values (rows × neurons) are more than the limit of {MOST_PROBE_VALUES:,}")
    return probe_rows(network, np.ascontiguousarray(inputs), _SETTLE if task in ("regression", "classification") else 0)


@dataclass(frozen=True, eq=False)
class Model:
    """The outputs' vote is `probes · readout + offset`, with a column for each class, or else one."""

    task: str
    features: list[Feature]
    target: str
    classes: tuple[str, ...]
    network: Network
    readout: Floats
    offset: Floats

    def predict(self, path: str | Path, decimal: Mark | None = None) -> list[Any]:
        """A number or a class for each row of a table with the model's columns; None for a row with no input."""
        return self.predict_columns(self.read_rows(path), decimal)

    def read_rows(self, path: str | Path) -> Columns:
        table, names = read_table(path, spaces=True), [feature.name for feature in self.features]
        return find_header(table, names, header=set(names) <= set(table.below_title()[0].cells) or None)

    def predict_columns(self, columns: Columns, decimal: Mark | None = None) -> list[Any]:
        as_given, series = columns.rows, self.target.rpartition("(")[0]
        if self.task == "forecast":
            own, inputs = columns.find(series), {columns.find(each.name) for each in self.features}
            columns = columns._replace(rows=[row for row in as_given if not is_missing(row.cells[own])] or as_given)
            others = [at for at in range(len(columns.header.cells)) if at not in inputs]
            columns = in_time_order(columns, time_column(columns, others))
        numbers = columns.numbers([each.name for each in self.features if not each.categories], decimal)
        present = np.zeros(len(columns.rows))
        if self.task == "forecast":
            present, numbers[series] = numbers[series], changes(numbers[series])
        probes = probes_of(self.task, self.network, encode(columns, self.features, numbers))
        given = zip(*(columns.cells(each.name) for each in self.features), strict=True)
        predictions = zip(columns.rows, given, self.shown(present + self.decide(probes)), strict=True)
        by_row = {row.number: each for row, cells, each in predictions if any(map(category_key, cells))}
        return [by_row.get(row.number) for row in as_given]

    def decide(self, probes: Floats) -> Floats:
        """Each row's number, or its class's place in `classes`. A forecast's number is the change to come."""
        votes: Floats = np.einsum("rp,pc->rc", probes, self.readout) + self.offset
        if self.classes:
            return np.asarray(votes.argmax(axis=1), float)
        return FORCE * np.tanh(votes[:, 0]) if self.task.endswith("pole") else votes[:, 0]

    def shown(self, decisions: Floats) -> list[Any]:
        return [self.classes[int(each)] if self.classes else each for each in decisions.tolist()]

    def to_json(self) -> dict[str, Any]:
        return {
            **_FORMAT.heading(),
            "task": self.task,
            "target": self.target,
            "classes": self.classes,
            "features": [feature._asdict() for feature in self.features],
            **self.network._asdict(),
            "readout": self.readout,
            "offset": self.offset,
        }


def load_model(path: str | Path) -> Model:
    """The model.json that `solve nk_ensemble --out DIR` writes, or that folder."""
    path = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    content = _FORMAT.read(path)
    if warning := content.get("warning"):
        notice(f"{path}: {warning}")
    try:
        return _from_json(content)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {cause}") from None


def _from_json(content: dict[str, Any]) -> Model:
    features = [
        Feature(str(each["name"]), float(each["centre"]), float(each["scale"]), tuple(map(str, each["categories"])))
        for each in content["features"]
    ]
    if not all(np.isfinite(each[1:3]).all() and each.scale > 0 for each in features):
        raise ValueError("a feature needs a finite centre and a scale above 0")
    classes = tuple(map(str, content["classes"]))
    if content["task"] not in TASKS:
        raise ValueError(f"the task {content['task']!r} is unknown")
    inputs = sum(len(each.categories) or 1 for each in features)
    size, probes, votes = len(content["bias"]), len(content["readout"]), len(classes) or 1
    shapes = {  # the kernels check no bounds
        "feed": (inputs, size),
        "recurrent": (size, size),
        "bias": (size,),
        "probing": (size, probes),
        "readout": (probes, votes),
        "offset": (votes,),
    }
    arrays = [np.array(content[name], float) for name in shapes]
    for (name, shape), array in zip(shapes.items(), arrays, strict=True):
        if array.shape != shape or not np.isfinite(array).all():
            raise ValueError(f"{name} must be {' × '.join(map(str, shape))} numbers")
    return Model(content["task"], features, str(content["target"]), classes, Network(*arrays[:4]), *arrays[4:])
