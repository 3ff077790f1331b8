"""Read candidates back: from solution.json, result.json, front.csv, or bare numbers."""

import functools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Array
from evobridge.errors import InputError
from evobridge.files.table_numbers import is_number, read_numbers
from evobridge.files.tables import read_table
from evobridge.files.text import read_text
from evobridge.spaces import Space
from evobridge.spaces.scalars import as_cell


def read_candidates(path: str | Path, space: Space, problem: str) -> list[Any]:
    """At least one candidate, in its natural form."""
    is_workbook = Path(path).suffix.lower() in (".xlsx", ".xlsm")
    text = "" if is_workbook else read_text(path).strip()
    try:
        if text[:1] in ("[", "{"):
            rows = _one_or_several(_in_json(json.loads(text)), space)
        elif is_workbook or re.search(r"[^\W\d_eE]", text):
            rows = _in_table(path, space)
        else:
            rows = _bare_numbers(text, space)
        if not len(rows):
            raise InputError("it holds no candidate")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a solution of {problem}: {error}") from None
    return [space.restore(row) for row in rows]


def _in_json(content: Any) -> Any:
    if isinstance(content, dict):
        return next((content[key] for key in ("best_x", "front_x") if key in content), content)
    return content


def _one_or_several(content: Any, space: Space) -> Array:
    try:
        return space.check_many([content])
    except InputError:
        if not isinstance(content, list) or not all(isinstance(each, list | dict) for each in content):
            raise
        is_named = isinstance(space.to_json(space.sample(np.random.default_rng(0))), dict)
        if not is_named and any(isinstance(each, dict) for each in content):  # the pieces of one, such as nodes
            raise
    return space.check_many(content)


def _bare_numbers(text: str, space: Space) -> Array:
    lines = [_numbers(line, space) for line in text.splitlines() if line.strip()]
    several = len(lines) > 1 and sum(map(len, lines)) != space.size and len(set(map(len, lines))) == 1
    return space.check_many(lines if several else [[number for line in lines for number in line]])


def _numbers(line: str, space: Space) -> list[float]:
    if line.strip().isdigit() and all(part.kind == "bits" for part in space.layout):
        return [int(digit) for digit in line.strip()]
    if re.search(r"[;\t]", line.strip()) and not re.search(
        r"\.|,\s", line
    ):  # as a spreadsheet with decimal commas saves
        line = line.replace(",", ".")
    return [float(word) for word in line.replace(",", " ").replace(";", " ").split()]


def _in_table(path: str | Path, space: Space) -> Array:
    """The header names the variables, as in front.csv. Other columns, such as the objectives, are passed over."""
    table = read_table(path)
    wanted = space.columns
    folded = [[as_cell(cell).casefold() for cell in row.cells] for row in table.rows[:20]]
    top = max(range(len(folded)), key=lambda at: sum(as_cell(name).casefold() in folded[at] for name in wanted[:50]))
    header, rows = list(map(as_cell, table.rows[top].cells)), table.rows[top + 1 :]
    columns = {}
    for name in wanted:
        found = [at for at, cell in enumerate(header) if cell == f"x.{name}" and cell not in wanted]
        found = found or [at for at, cell in enumerate(header) if cell == as_cell(name)]
        found = found or [at for at, cell in enumerate(folded[top]) if cell == as_cell(name).casefold()]
        if len(found) > 1:
            raise _wrong_header(f"two columns {name}")
        if found:
            columns[name] = found[0]
    if not columns:
        raise _wrong_header(f"no column {wanted[0]}")
    numeric = {name: at for name, at in columns.items() if not any(_is_text(row.cells[at]) for row in rows)}
    numbers = read_numbers(table, rows, numeric, remedy="write it so that it can be only one of them")

    def number(at: int, name: str) -> float:
        if name not in numbers:
            row = next(row for row in rows if _is_text(row.cells[columns[name]]))
            raise ValueError(f"row {row.number}: {name} must be a number, not {row.cells[columns[name]]!r}")
        return float(numbers[name][at])

    candidates = []
    for at, row in enumerate(rows):
        cells = {name: row.cells[column] for name, column in columns.items()}
        try:
            candidates.append(space.from_columns(cells, functools.partial(number, at)))
        except KeyError as error:
            raise _wrong_header(f"no column {error.args[0]}") from None
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None
    return np.array(candidates)


def _is_text(cell: str) -> bool:
    """An inactive variable's cell is empty."""
    return bool(cell) and not is_number(cell)


def _wrong_header(fault: str) -> InputError:
    return InputError(f"it has {fault}; the first row must name the variables")
