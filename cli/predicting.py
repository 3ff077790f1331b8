"""`predict`."""

from pathlib import Path
from typing import Annotated

import typer

from evobridge.cli.options import AsJson
from evobridge.errors import InputError
from evobridge.files.output import staged, to_csv, to_json, write_text
from evobridge.names import convert_option


def predict(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="The model.json, or the folder, of `solve nk_ensemble --out`.")
    ],
    rows: Annotated[Path, typer.Argument(metavar="ROWS", help="A table with the columns that the model learned from.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file instead of printing.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark, if the table leaves it open.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Predict with a saved neuron ensemble: the rows as CSV, with a column added."""
    from evobridge.files.table_numbers import Mark
    from evobridge.problems.nk_ensemble import load_model

    mark = convert_option("--decimal", decimal, Mark) if decimal else None
    if out and out.is_dir():
        raise InputError(f"{out} is a folder; --out takes a file's name")
    loaded = load_model(model)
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
