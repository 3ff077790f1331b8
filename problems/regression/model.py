"""A chosen formula as a file, which predicts without the data that it was found on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns, find_header
from evobridge.files.stored import Format
from evobridge.files.table_numbers import Mark
from evobridge.files.tables import read_table
from evobridge.problems.regression.data import Input, encode
from evobridge.spaces.expressions import Expressions, Formula
from evobridge.spaces.expressions.nodes import MOST_NODES, STOCK

FORMAT = Format("regression", 1, "a whole model.json, as `evobridge solve regression --out DIR` writes it")


@dataclass(frozen=True, eq=False)
class Model:
    """`formula` takes the `inputs`, which in training lay within `ranges`, a row each."""

    target: str
    formula: Formula
    inputs: list[Input]
    ranges: Floats
    warning: str | None = None

    def predict(self, path: str | Path, decimal: Mark | None = None) -> list[float | None]:
        """A number for each row of a table with the formula's columns; None where it has a gap or no finite value."""
        return self.predict_columns(self.read_rows(path), decimal)

    def read_rows(self, path: str | Path) -> Columns:
        table, names = read_table(path, spaces=True), [each.column for each in self.inputs]
        return find_header(table, names, header=set(names) <= set(table.below_title()[0].cells) or None)

    def predict_columns(self, columns: Columns, decimal: Mark | None = None) -> list[float | None]:
        def tell(rows: Array, what: str) -> None:
            if count := int(rows.sum()):
                others = f" and {count - 1:,} more" if count > 1 else ""
                notice(f"{columns.table.where(columns.rows[int(np.argmax(rows))])}{others}: {what}")

        x = encode(columns, self.inputs, decimal)
        for each, values, (low, high) in zip(self.inputs, x.T, self.ranges, strict=True):
            lack = "no number" if each.category is None else "a category that training did not see"
            tell(np.isnan(values), f"{each.column} has {lack}, so there is no prediction")
            tell(
                (values < low) | (values > high), f"{each.column} is outside {low:g} to {high:g}, its range in training"
            )
        values, whole = self.formula(*x.T), ~np.isnan(x).any(axis=1)
        tell(whole & ~np.isfinite(values), "the formula has no finite value, so there is no prediction")
        return [each if good else None for each, good in zip(values.tolist(), whole & np.isfinite(values), strict=True)]

    def to_json(self) -> dict[str, Any]:
        inputs = [{**each._asdict(), "range": span} for each, span in zip(self.inputs, self.ranges, strict=True)]
        warning = {"warning": self.warning} if self.warning else {}
        return {**FORMAT.heading(), "target": self.target, "formula": str(self.formula), "inputs": inputs, **warning}


def formula_over(inputs: list[Input], text: str) -> Formula:
    return Expressions([each.name for each in inputs], STOCK, max_nodes=MOST_NODES).parse(text)


def load_model(path: str | Path) -> Model:
    """The model.json that `solve regression --out DIR` writes, or that folder."""
    path = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    content = FORMAT.read(path)
    if warning := content.get("warning"):
        notice(f"{path}: {warning}")
    try:
        inputs = list(map(_input, content["inputs"]))
        ranges = np.array([each["range"] for each in content["inputs"]], float).reshape(len(inputs), 2)
        return Model(str(content["target"]), formula_over(inputs, content["formula"]), inputs, ranges, warning)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {cause}") from None


def _input(stored: dict[str, Any]) -> Input:
    category = None if stored["category"] is None else str(stored["category"])
    return Input(stored["name"], str(stored["column"]), category, tuple(map(str, stored["categories"])))
