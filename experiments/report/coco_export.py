"""Export a study's BBOB runs in the format of COCO's own logger, `bbob-new2`, for its post-processing."""

import bisect
import json
import math
import re
from pathlib import Path
from typing import Any

from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.experiments.report.exporting import algorithm_folders, finished_runs, improvements, write_export
from evobridge.experiments.report.functions import member_of
from evobridge.experiments.store.database import Store, reading

_A_DECADE = 20  # targets, and evaluations, at which a row is written
_INDEX = (
    "suite = 'bbob', funcId = {function}, DIM = {n}, Precision = 1.000e-08, algId = '{name}', coco_version = '', "
    "logger = 'bbob', data_format = 'bbob-new2'\n% {name}, run by evobridge\n{data}"
)
_HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({:.12e}) + sum g_i+ | measured fitness | "
    "best measured fitness or single-digit g-values | x1 | x2...\n"
)


def export_coco(study: str | Path, folder: str | Path) -> list[Path]:
    """Write a folder for each algorithm, and return them. An earlier export is replaced only by one that extends it."""
    with reading(study) as store:
        files = _files(store)
    if not files:
        raise InputError(f"{study} has no finished run on bbob, which is all that COCO's format holds")
    return write_export(files, folder, ".info", _runs_in)


def _runs_in(text: str) -> set[tuple[str, str]]:
    lines = [line.split(", ") for line in text.splitlines() if not line.startswith("%") and "funcId" not in line]
    return {(data, run) for data, *runs in lines for run in runs}


def _files(store: Store) -> dict[Path, str]:
    folders, left_out = algorithm_folders(store), []
    indexes: dict[Path, dict[int, list[str]]] = {}
    blocks: dict[Path, list[str]] = {}
    for problem in store.rows("SELECT * FROM problems ORDER BY dimension, id"):
        member = member_of(problem["source"], problem["name"], problem["dimension"])
        if member is None or member.suite != "bbob":
            left_out.append(problem["name"])
            continue
        _, function, instance, n = member
        optimum, data = (
            json.loads(problem["objectives"])[0]["optimum"],
            f"data_f{function}/bbobexp_f{function}_DIM{n}.dat",
        )
        for run in finished_runs(store, problem["id"]):
            home, name = Path(folders[run["name"]]), re.sub(r"['\"\\\s]", " ", run["name"])
            start = [_INDEX.format(function=function, n=n, name=name, data=data)]
            entries = indexes.setdefault(home / f"bbobexp_f{function}.info", {}).setdefault(n, start)
            entries.append(f"{instance}:{run['evaluations']}|{run['best_value'] - optimum:.1e}")
            for suffix, block in zip((".dat", ".tdat"), _blocks(run, optimum, n), strict=True):
                blocks.setdefault((home / data).with_suffix(suffix), []).append(block)
    if left_out and indexes:
        notice(f"COCO's format holds only bbob, so it lacks {listed(left_out)}")
    files = {name: "".join(each) for name, each in blocks.items()}
    return files | {name: "".join(", ".join(each) + "\n" for each in sizes.values()) for name, sizes in indexes.items()}


def _blocks(run: Any, optimum: float, n: int) -> list[str]:
    """A run's rows where it reaches a new target, and its rows at fixed evaluations. Both end with its last one."""
    (places, values), end = zip(*improvements(run, maximize=False), strict=True), run["evaluations"]
    levels = [math.ceil(_A_DECADE * math.log10(max(value - optimum, 1e-300))) for value in values]
    at_targets = {at for at, level, before in zip(places, levels, [math.inf, *levels], strict=False) if level < before}
    decades = len(str(end))
    at_counts = {int(10 ** (step / _A_DECADE)) for step in range(_A_DECADE * decades)}
    at_counts |= {n * base * 10**power for base in (1, 2, 5) for power in range(decades)}

    def row(at: int) -> str:
        best = values[bisect.bisect(places, at) - 1]
        return f"{at} 0 {best - optimum:+.9e} {best:+.9e} {best:+.9e}\n"

    chosen = [sorted({at for at in each if at < end} | {end}) for each in (at_targets, at_counts)]
    return [_HEADER.format(optimum) + "".join(map(row, each)) for each in chosen]
