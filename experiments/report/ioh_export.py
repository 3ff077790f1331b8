"""Export a study in the format of IOHanalyzer. A suite's problems are written as ioh's own logger writes them."""

import json
from pathlib import Path
from typing import Any

from evobridge.adapters.ioh_problems import Logged, as_logged
from evobridge.errors import InputError, notice
from evobridge.experiments.report.exporting import algorithm_folders, finished_runs, improvements, write_export
from evobridge.experiments.report.functions import member_of
from evobridge.experiments.store.database import Store, reading
from evobridge.files.output import file_names, to_json

MOST_DIMENSIONS = 2**16 - 1

_FORMAT_VERSION = "0.3.18"
_PAST_THE_SUITES = 2_000  # where the ids of other problems start, in a study that has both
_LEAST_GAIN = 1e-10  # of an improvement that ioh logs


def export_ioh(study: str | Path, folder: str | Path) -> list[Path]:
    """Write a folder for each algorithm, and return them. An earlier export is replaced only by one that extends it."""
    with reading(study) as store:
        files = _files(store, Path(folder))
    if not files:
        raise InputError(f"{study} has no finished run that IOHanalyzer could read")
    return write_export(files, folder, ".json", _runs_in)


def _runs_in(text: str) -> set[str]:
    return {to_json([each["dimension"], run]) for each in json.loads(text)["scenarios"] for run in each["runs"]}


def _files(store: Store, folder: Path) -> dict[Path, str]:
    problems = store.rows("SELECT * FROM problems ORDER BY id")
    members = [member_of(problem["source"], problem["name"], problem["dimension"]) for problem in problems]
    folders, stems = algorithm_folders(store), file_names(problem["name"] for problem in problems)
    descriptions: dict[Path, dict[str, Any]] = {}
    blocks: dict[Path, list[str]] = {}
    for problem, member in zip(problems, members, strict=True):
        (objective, *others), size = json.loads(problem["objectives"]), problem["dimension"]
        if others or size > MOST_DIMENSIONS:
            most = "one objective" if others else f"at most {MOST_DIMENSIONS:,} variables"
            notice(f"{problem['name']} is left out, as the format takes {most}")
            continue
        if member is None:
            logged = Logged(problem["id"] + _PAST_THE_SUITES * any(members), problem["name"], 0.0, 1.0)
            stem = f"f{logged.id}_{stems[problem['name']]}"
        else:
            logged = as_logged(*member)
            stem = f"f{logged.id}_{logged.title}" + "_SBOX" * (member.suite == "sbox")
        data = f"data_{stem}/IOHprofiler_f{logged.id}_DIM{size}.dat"
        for run in finished_runs(store, problem["id"]):
            home = Path(folders[run["name"]])
            earlier = folder / home / f"IOHprofiler_f{problem['id']}_{stems[problem['name']]}.json"
            if any(members) and earlier.name != f"IOHprofiler_{stem}.json" and earlier.exists():
                raise InputError(f"{earlier} has these runs under another id; export to another folder")
            scenarios = descriptions.setdefault(
                home / f"IOHprofiler_{stem}.json",
                {
                    "version": _FORMAT_VERSION,
                    "suite": member.suite.upper() if member else "evobridge",
                    "function_id": logged.id,
                    "function_name": logged.title,
                    "maximization": objective["maximize"],
                    "algorithm": {"name": run["name"], "info": ""},
                    "attributes": ["evaluations", "raw_y"],
                    "scenarios": [],
                },
            )["scenarios"]
            if home / data not in blocks:
                scenarios.append({"dimension": size, "path": data, "runs": []})
            entry, block = _run(run, objective["maximize"], logged if member else None)
            scenario = next(each for each in scenarios if each["dimension"] == size)
            scenario["runs"].append({"instance": member.instance if member else 1, **entry})
            blocks.setdefault(home / data, []).append(block)
    files = {name: "".join(each) for name, each in blocks.items()}
    return files | {name: json.dumps(each) + "\n" for name, each in descriptions.items()}


def _run(run: Any, maximize: bool, logged: Logged | None) -> tuple[dict[str, Any], str]:
    """A run's entry, and its block of data: the improvements, and the last evaluation."""
    steps = improvements(run, maximize)
    last = steps[-1][1] if run["last_value"] is None else run["last_value"]
    if logged is not None:
        *steps, (_, last) = [(at, (value - logged.shift) / logged.scale) for at, value in [*steps, (0, last)]]
    rows = steps[:1]
    for at, value in steps[1:]:
        if logged is None or abs(value - rows[-1][1]) > _LEAST_GAIN:
            rows.append((at, value))
    found, best = rows[-1]
    if found != run["evaluations"]:
        rows.append((run["evaluations"], last))
    x = json.loads(run["solutions"])[0]
    numbers = isinstance(x, list) and all(isinstance(gene, int | float) for gene in x)
    entry = {
        "evals": run["evaluations"],
        "best": {"evals": found, "y": best, "x": x if numbers and not run["violation"] else []},
    }
    lines = [f"{at} {value:z.10f}\n" if logged else f"{at} {value!r}\n" for at, value in rows]
    return entry, "evaluations raw_y\n" + "".join(lines)
