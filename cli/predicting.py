"""`predict`."""

import contextlib
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from evobridge.cli.options import AsJson
from evobridge.errors import InputError
from evobridge.files.output import staged, to_csv, to_json, write_text
from evobridge.names import convert_option


def predict(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="The model.json, or the folder, that `solve --out` saved.")
    ],
    rows: Annotated[Path, typer.Argument(metavar="ROWS", help="A table with the columns that the model learned from.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file instead of printing.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark, if the table leaves it open.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Predict with a saved formula or neuron ensemble: the rows as CSV, with a column added."""
    from evobridge.files.table_numbers import Mark

    mark = convert_option("--decimal", decimal, Mark) if decimal else None
    if out and out.is_dir():
        raise InputError(f"{out} is a folder; --out takes a file's name")
    loaded = _load(model)
    columns = loaded.read_rows(rows)
    predictions = loaded.predict_columns(columns, mark)
    if as_json:
        numbers = [row.number for row in columns.rows]
        text = to_json({"target": loaded.target, "rows": numbers, "predictions": predictions}) + "\n"
    else:
        name = "prediction"
        while name in columns.header.cells:
            name = f"new {name}"
        lines = ([*row.cells, prediction] for row, prediction in zip(columns.rows, predictions, strict=True))
        text = to_csv([*columns.header.cells, name], lines)
    if out:
        with staged(out.parent) as stage:
            write_text(stage / out.name, text)
    else:
        print(text, end="")


def _load(path: Path) -> Any:
    """The file says which kind of model it is."""
    from evobridge.files.text import read_text
    from evobridge.problems import nk_ensemble, regression

    is_formula = False
    with contextlib.suppress(ValueError, RecursionError, AttributeError):  # the loader says what is wrong with it
        content = json.loads(read_text(path / "model.json" if path.is_dir() else path))
        is_formula = content.get("format") == regression.model.FORMAT.heading()["format"]
    return (regression if is_formula else nk_ensemble).load_model(path)
