"""What the exports share: a study's finished runs, and a folder in which no earlier run may be lost."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.display.wording import counted
from evobridge.errors import InputError, notice
from evobridge.experiments.store.database import Store
from evobridge.files.output import file_names, prepare_folder, write_text

_INFINITY = 1e300  # the formats have no word for it


def finished_runs(store: Store, problem: int) -> Iterator[Any]:
    """With each one's algorithm's `name`."""
    query = "SELECT * FROM runs JOIN algorithms ON id = algorithm WHERE problem = ? AND error IS NULL"
    return iter(store.rows(f"{query} ORDER BY algorithm, run", problem))


def algorithm_folders(store: Store) -> dict[str, str]:
    if failed := len(store.rows("SELECT 1 FROM runs WHERE error IS NOT NULL")):
        notice(f"the export lacks {counted(failed, 'run')} that failed, which the report ranks last")
    return file_names(name for (name,) in store.rows("SELECT name FROM algorithms ORDER BY id"))


def improvements(run: Any, maximize: bool) -> list[tuple[int, float]]:
    """Each one's evaluation and value. Readers tell runs apart by evaluation 1, so they always start there."""
    steps = [(int(at), value) for at, _, value in np.frombuffer(run["trace"], "<f8").reshape(-1, 3).tolist()]
    if steps[0][0] != 1:
        steps.insert(0, (1, -math.inf if maximize else math.inf))
    return [(at, max(-_INFINITY, min(value, _INFINITY))) for at, value in steps]


def write_export(
    files: Mapping[Path, str], folder: str | Path, index: str, runs_in: Callable[[str], set[Any]]
) -> list[Path]:
    """Write the files, and return their top folders. `runs_in` reads those with the suffix `index`, which list runs."""
    folder = prepare_folder(folder)
    for name, content in files.items():
        if name.suffix == index and (folder / name).exists():
            try:
                kept = runs_in((folder / name).read_text("utf-8")) <= runs_in(content)
            except (OSError, ValueError, KeyError, TypeError):
                kept = False
            if not kept:
                raise InputError(f"{folder / name} holds other runs, which would be lost; export to another folder")
    for name, content in files.items():
        write_text(folder / name, content)
    return list(dict.fromkeys(folder / name.parts[0] for name in files))
