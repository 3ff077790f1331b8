"""Read a study from a TOML file."""

import itertools
import math
import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evobridge import limits
from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.experiments.store.records import judging
from evobridge.experiments.study.plan import MOST_PROBLEMS, Request, check_label, filled_label
from evobridge.files.text import read_text
from evobridge.names import check_budget, is_range, join_name, parse_name
from evobridge.runs.options import check_limits

FILE_VERSION = 1
MOST_BYTES = 1_000_000

_LIMITS = ("budget", "seconds")
_SETTINGS = ("runs", "seed", "energy", "watts", "tune", "tune_on", "rank_by", "pool")
_KEYS = ("version", "problems", "algorithms", *_LIMITS, *_SETTINGS)


@dataclass(frozen=True)
class StudyFile:
    text: str
    problems: list[Request]
    algorithms: list[Request]
    settings: dict[str, Any]
    """Those of the whole study that the file gives."""


def is_study_file(given: Any) -> bool:
    """`name:path=x.toml` is a problem with an option, not a study."""
    if not isinstance(given, str | Path) or not str(given).lower().endswith(".toml"):
        return False
    return not re.match(r"[^=]*:[\w\s-]+=", str(given))


def read_study_file(path: Path, budget: int | str | None = None, seconds: float | None = None) -> StudyFile:
    """`budget` and `seconds`, if either is given, take the place of the file's top-level limits."""
    text = read_text(path, MOST_BYTES)
    try:
        content = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; use straight quotes" if re.search("= *\\[?[“”‘’]", text) else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    try:
        if require_whole("version", content.get("version", FILE_VERSION), 1) > FILE_VERSION:
            raise InputError(f"it is of version {content['version']}, which needs a newer evobridge")
        for key in content:
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
        given = {"budget": budget, "seconds": seconds}
        shared = content if budget is None and seconds is None else given
        problems = _requests(content, "problems", {key: shared.get(key) for key in _LIMITS})
        return StudyFile(text, problems, _requests(content, "algorithms", None), _settings(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _settings(content: dict[str, Any]) -> dict[str, Any]:
    require_whole("runs", content.get("runs", 1), 1)
    require_whole("seed", content.get("seed", 0), 0, limits.SEED)
    require_number("watts", content.get("watts", 1), above=True)
    if not isinstance(content.get("energy", False), bool):
        raise InputError(f"energy must be true or false, not {content['energy']!r}")
    require_whole("tune", content.get("tune", 0))
    if not all(isinstance(each, str) for each in _listed(content.get("tune_on", []))):
        raise InputError('tune_on must be names of problems, as in tune_on = ["bbob:function=1..24,instance=6..10"]')
    judging(content.get("rank_by"), content.get("pool"))
    return {key: content[key] for key in _SETTINGS if key in content}


def _requests(content: dict[str, Any], key: str, shared_limits: dict[str, Any] | None) -> list[Request]:
    if not content.get(key):
        raise InputError(f'it names no {key}; write {key} = ["NAME", ...] above any table, or a [[{key}]] table each')
    found: list[Request] = []
    for number, item in enumerate(_listed(content[key]), 1):
        try:
            found += _expand({"name": item} if isinstance(item, str) else item, shared_limits)
        except InputError as error:
            raise InputError(f"{key}, entry {number}: {error}") from None
        if len(found) > MOST_PROBLEMS:
            raise InputError(f"its {key} come to more than {MOST_PROBLEMS:,}")
    return found


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _expand(item: Any, shared_limits: dict[str, Any] | None) -> list[Request]:
    """One request for each combination of the options that are lists. Only problems have limits."""
    if not isinstance(item, dict) or not isinstance(item.get("name"), str):
        raise InputError('it must be a name, or a table with name = "..."')
    options = {key: value for key, value in item.items() if key not in ("name", "label", "options", *_LIMITS)}
    for key in ("runs", "tune", "tune_on", "problems", "algorithms", *(_LIMITS if shared_limits is None else ())):
        if key in item:
            raise InputError(f"{key} belongs to the whole study: write it above the first [[table]]")
    if not isinstance(nested := item.get("options", {}), dict):
        raise InputError("options must be a table")
    name, written = parse_name(item["name"])
    for key, value in [*options.items(), *nested.items()]:
        if key in written or (key in options and key in nested):
            raise InputError(f"the option {key} is given twice")
        if value == [] or any(isinstance(each, dict) for each in _listed(value)):
            raise InputError(f"{key} must be a value or a list of values, as in population = [40, 80]")
    grid = {key: _listed(value) for key, value in (options | nested).items()}
    if (size := math.prod(map(len, grid.values()))) > MOST_PROBLEMS:
        raise InputError(f"a grid of {size:,} settings is more than the limit of {MOST_PROBLEMS:,}")
    expanded = []
    for values in itertools.product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        settled = {key: value for key, value in chosen.items() if not is_range(value)}  # ranges are filled in later
        varied = [key for key in settled if len(grid[key]) > 1]
        label = filled_label(check_label(item["label"]), settled, varied) if "label" in item else None
        expanded.append(Request(join_name(name, written | chosen), label))
    if shared_limits is None:
        return expanded
    return _with_limits(expanded, item if any(key in item for key in _LIMITS) else shared_limits)


def _with_limits(problems: list[Request], holder: dict[str, Any]) -> list[Request]:
    budgets, times = (_listed(holder.get(key)) or [None] for key in _LIMITS)
    if (size := len(problems) * len(budgets) * len(times)) > MOST_PROBLEMS:
        raise InputError(f"a grid of {size:,} settings is more than the limit of {MOST_PROBLEMS:,}")
    limited = []
    for request, count, time in itertools.product(problems, budgets, times):
        budget = None if count is None else check_budget(count)
        _, seconds = check_limits(None if budget is None else 1, time)
        suffix = f" @ {budget}" if isinstance(holder.get("budget"), list) and budget else ""
        suffix += f" @ {seconds:g} s" if isinstance(holder.get("seconds"), list) and seconds else ""
        own = replace(request, per_variable=budget) if isinstance(budget, str) else replace(request, budget=budget)
        limited.append(replace(own, seconds=seconds, suffix=suffix))
    return limited
