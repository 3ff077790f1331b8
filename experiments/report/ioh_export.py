"""Export a study in the format of IOHanalyzer."""

import json
import math
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.errors import InputError, notice
from evobridge.experiments.study.store import Store, reading
from evobridge.files.output import file_names, prepare_folder, to_json, write_text

MOST_DIMENSIONS = 2**16 - 1

_FORMAT_VERSION = "0.3.18"
_INFINITY = 1e300  # the format has no word for it


def export_ioh(study: str | Path, folder: str | Path) -> list[Path]:
    """Write a folder for each algorithm, and return them. An earlier export is replaced only by one that extends it."""
    with reading(study) as store:
        files = _files(store)
    if not files:
        raise InputError(f"{study} has no finished run that IOHanalyzer could read")
    folder = prepare_folder(folder)
    for name, content in files.items():
        if name.suffix == ".json" and (folder / name).exists() and not _extends(content, folder / name):
            raise InputError(f"{folder / name} holds other runs, which would be lost; export to another folder")
    for name, content in files.items():
        write_text(folder / name, content)
    return list(dict.fromkeys(folder / name.parts[0] for name in files))


def _extends(content: str, earlier: Path) -> bool:
    try:
        (old,), (new,) = (json.loads(text)["scenarios"] for text in (earlier.read_bytes(), content))
        return set(map(to_json, old["runs"])) <= set(map(to_json, new["runs"]))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _files(store: Store) -> dict[Path, str]:
    algorithms = {row["id"]: row for row in store.rows("SELECT * FROM algorithms ORDER BY id")}
    problems = store.rows("SELECT * FROM problems ORDER BY id")
    folders, stems = (file_names(row["name"] for row in rows) for rows in (algorithms.values(), problems))
    files = {}
    for problem in problems:
        if problem["dimension"] > MOST_DIMENSIONS:
            notice(f"{problem['name']} is left out, as the format takes at most {MOST_DIMENSIONS:,} variables")
            continue
        objective, *others = json.loads(problem["objectives"])
        if others:
            notice(f"{problem['name']} is left out, as the format takes one objective")
            continue
        maximize = objective["maximize"]
        stem = f"f{problem['id']}_{stems[problem['name']]}"
        data = f"data_{stem}/IOHprofiler_f{problem['id']}_DIM{problem['dimension']}.dat"
        runs = store.rows(
            "SELECT * FROM runs WHERE problem = ? AND error IS NULL ORDER BY algorithm, run", problem["id"]
        )
        for key, group in groupby(runs, lambda run: run["algorithm"]):
            algorithm = algorithms[key]
            entries, blocks = zip(*(_run(run, maximize) for run in group), strict=True)
            description = {
                "version": _FORMAT_VERSION,
                "suite": "evobridge",
                "function_id": problem["id"],
                "function_name": problem["name"],
                "maximization": maximize,
                "algorithm": {"name": algorithm["name"], "info": ""},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{"dimension": problem["dimension"], "path": data, "runs": entries}],
            }
            home = Path(folders[algorithm["name"]])
            files[home / data] = "".join(blocks)
            files[home / f"IOHprofiler_{stem}.json"] = json.dumps(description) + "\n"
    return files


def _run(run: Any, maximize: bool) -> tuple[dict[str, Any], str]:
    """A run's entry and its block of data. Readers tell runs apart by evaluation 1, so each block must start there."""
    steps = [(int(at), value) for at, _, value in np.frombuffer(run["trace"], "<f8").reshape(-1, 3).tolist()]
    if steps[0][0] != 1:
        steps.insert(0, (1, -math.inf if maximize else math.inf))
    steps = [(at, max(-_INFINITY, min(value, _INFINITY))) for at, value in steps]
    found, value = steps[-1]
    if found != run["evaluations"]:
        steps.append((run["evaluations"], value))
    x = json.loads(run["solutions"])[0]
    numbers = isinstance(x, list) and all(isinstance(gene, int | float) for gene in x)
    entry = {
        "instance": 1,
        "evals": run["evaluations"],
        "best": {"evals": found, "y": value, "x": x if numbers and not run["violation"] else []},
    }
    return entry, "evaluations raw_y\n" + "".join(f"{at} {value!r}\n" for at, value in steps)
