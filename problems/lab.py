"""A problem with no Python: a TOML file names what is set and what is measured. docs/lab.md has its format."""

import json
import math
import re
import shlex
import shutil
import subprocess
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.criteria import Criteria
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.files.output import to_json
from evobridge.files.text import read_text
from evobridge.kernels.batches import Batch
from evobridge.measurements import TRIAL, AsMeasured
from evobridge.spaces import Choice, Integer, Real, Variables

FORMAT_VERSION = 1

_RUN = ("algorithm", "budget", "seconds", "seed", "jobs", "journal", "patience")
_KEYS = (
    "version",
    "name",
    "variables",
    "objectives",
    "constraints",
    "outputs",
    "noisy",
    "command",
    "timeout",
    "on_error",
)
_OF_A_VARIABLE = ("min", "max", "step", "log", "integer", "choices", "when")
_SAME_KEYS = {"low": "min", "high": "max"}
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_LONGEST_SHOWN = 1_000


class Limit(NamedTuple):
    """A measured quantity, by its place, may be at most (`sign` 1) or at least (−1) the `bound`."""

    place: int
    sign: float
    bound: float


@dataclass(frozen=True)
class Derivation:
    """From what is measured to the problem's values: the objectives, each limit's excess, and the rest as outputs."""

    objectives: int
    limits: tuple[Limit, ...]

    def __call__(self, measured: Floats) -> Floats:
        excesses = [sign * (measured[place] - bound) for place, sign, bound in self.limits]
        return np.concatenate([measured[: self.objectives], excesses, measured[self.objectives :]])


class Program:
    """Runs the command for one candidate, with no shell, and reads the values that it prints."""

    __name__ = "command"

    def __init__(self, folder: Path, space: Variables, measured: AsMeasured) -> None:
        self._folder, self._space, self._measured = folder, space, measured

    def __call__(self, x: Any, command: tuple[str, ...], derivation: Derivation) -> Floats:
        settings = self._space.to_json(x)
        texts = {name: each if isinstance(each, str) else to_json(each) for name, each in settings.items()}
        arguments = [_PLACEHOLDER.sub(lambda found: texts.get(found[1], found[0]), word) for word in command]
        ended = subprocess.run(arguments, input=to_json(settings).encode(), capture_output=True, cwd=self._folder)
        printed, complaint = (each.decode(errors="replace").strip() for each in (ended.stdout, ended.stderr))
        if ended.returncode:
            cause = (complaint or printed)[-_LONGEST_SHOWN:]
            raise RuntimeError(f"{command[0]} ended with status {ended.returncode}{': ' * bool(cause)}{cause}")
        try:
            return self._measured.values(_values_in(printed))
        except ValueError as error:
            raise RuntimeError(
                f"{command[0]} printed {printed[-200:]!r}, which does not end in its values: {error}"
            ) from None


def _values_in(printed: str) -> Any:
    """JSON, or else a last line of JSON or of numbers."""
    last = printed.rpartition("\n")[2]
    for text in (printed, last):
        try:
            found = json.loads(text)
        except json.JSONDecodeError:
            continue
        return (
            {key: math.nan if each is None else each for key, each in found.items()}
            if isinstance(found, dict)
            else found
        )
    return [float(word) for word in re.split(r"\s*[,;]\s*|\s+", last.strip())]


class Lab(Problem):
    """`run` has the options of the run that the file gives."""

    def __init__(self, path: Path, content: Mapping[str, Any]) -> None:
        for key in content:
            if key not in (*_KEYS, *_RUN):
                raise unknown("key", key, (*_KEYS, *_RUN))
        if (version := require_whole("version", content.get("version", 1), 1)) > FORMAT_VERSION:
            raise InputError(f"it has format version {version}, from a newer evobridge; upgrade evobridge")
        space = Variables(**{name: _variable(name, each) for name, each in _section(content, "variables").items()})
        objectives, bounded = _section(content, "objectives"), _section(content, "constraints", needed=False)
        outputs = content.get("outputs", [])
        limited = [name for name in bounded if name not in objectives]
        criteria = Criteria(objectives, constraints=limited, outputs=outputs)
        if twice := {TRIAL, *space.columns} & set(criteria.columns) or {TRIAL} & set(space.columns):
            raise InputError(f"{twice.pop()!r} would head two columns of a sheet; rename one")
        limits = {
            f"{name} {'<=' if limit.sign > 0 else '>='} {limit.bound:g}": limit
            for name, given in bounded.items()
            for limit in _limits(name, given, criteria.columns.index(name))
        }
        derivation = Derivation(len(objectives), tuple(limits.values()))
        self.as_measured, self._folder = AsMeasured(criteria, derivation), path.parent.resolve()
        command = _command(content.get("command"), space)
        super().__init__(
            space,
            Program(self._folder, space, self.as_measured) if command else None,
            objectives=objectives,
            constraints=list(limits),
            outputs=criteria.columns[len(objectives) :],
            data=(command, derivation),
            name=str(content.get("name", path.stem)),
            compile=False,
            timeout=content.get("timeout"),
            on_error=content.get("on_error", "worst"),
            noisy=_flag("noisy", content),
        )
        self.run = {key: content[key] for key in _RUN if key in content}
        if "journal" in self.run:
            self.run["journal"] = path.parent / str(self.run["journal"])

    def prepare(self) -> Batch:
        program = self.data[0][0] if self.has_fitness else None
        if program and not shutil.which(self._folder / program if "/" in program or "\\" in program else program):
            raise InputError(f"the command's program {program} is not found, or may not be run")
        return super().prepare()


def read_lab(path: str | Path) -> Lab:
    text = read_text(path)
    try:
        return Lab(Path(path), tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = 'A name with spaces or brackets needs quotation marks, as in "Temp (C)".'
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _section(content: Mapping[str, Any], name: str, needed: bool = True) -> dict[str, Any]:
    if not isinstance(section := content.get(name, {}), dict) or (needed and not section):
        raise InputError(f"it needs a section [{name}], with a line for each")
    if misplaced := [key for key, each in section.items() if key in (*_KEYS, *_RUN) and _is_stray(name, each)]:
        raise InputError(f"{misplaced[0]} must stand above the first [section]")
    return dict(section)


def _is_stray(section: str, given: Any) -> bool:
    if section == "objectives":
        return not (isinstance(given, str) and given.lower()[:3] in ("min", "max"))
    return not isinstance(given, dict)


def _settings(name: str, given: Any, known: Sequence[str], example: str) -> dict[str, Any]:
    if not isinstance(given, dict) or not given:
        raise InputError(f"{name} must be given as {example}, not {given!r:.60}")
    settings = {_SAME_KEYS.get(str(key), str(key)): each for key, each in given.items()}
    for key in settings:
        if key not in known:
            raise unknown("key", key, known, where=name)
    return settings


def _flag(key: str, given: Mapping[str, Any]) -> bool:
    if not isinstance(flag := given.get(key, False), bool):
        raise InputError(f"{key} must be true or false, not {flag!r}")
    return flag


def _variable(name: str, given: Any) -> Any:
    if isinstance(given, list) and not (len(given) == 2 and all(type(each) in (int, float) for each in given)):
        given = {"choices": given}  # two numbers could be a range
    given = _settings(name, given, _OF_A_VARIABLE, '{ min = 1, max = 9 } or { choices = ["a", "b"] }')
    try:
        if "choices" in given and given.keys() <= {"choices", "when"}:
            return Choice(given["choices"], when=given.get("when"))
        if not given.keys() >= {"min", "max"} or "choices" in given:
            raise InputError("give min and max, or else choices")
        kind: Any = Integer if _flag("integer", given) else Real
        return kind(given["min"], given["max"], log=_flag("log", given), step=given.get("step"), when=given.get("when"))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _limits(name: str, given: Any, place: int) -> list[Limit]:
    given = _settings(name, given, ("min", "max"), "{ max = 5 }, { min = 1 } or both")
    bounds = {key: require_number(f"the {key} of {name}", each, -math.inf) for key, each in given.items()}
    if bounds.get("min", -math.inf) > bounds.get("max", math.inf):
        raise InputError(f"{name}: min must not be above max")
    return [Limit(place, 1.0 if key == "max" else -1.0, bound) for key, bound in bounds.items()]


def _command(given: Any, space: Variables) -> tuple[str, ...]:
    if isinstance(given, str):
        names = _PLACEHOLDER.findall(given)  # a space within a name parts no words
        try:
            words = shlex.split(_PLACEHOLDER.sub("\0", given))
        except ValueError as error:
            raise InputError(f"command: {error}") from None
        if {"|", ">", "<", "&&", ";"} & set(words):
            raise InputError("the command is run with no shell, so it cannot have |, >, < or &&; put them in a script")
        given = [re.sub("\0", lambda _: f"{{{names.pop(0)}}}", word) for word in words]
    if given is not None and not (isinstance(given, list) and given and all(isinstance(each, str) for each in given)):
        raise InputError('command must be a list of words, such as ["python3", "model.py", "{Temp (C)}"]')
    for name in (name for word in given or () for name in _PLACEHOLDER.findall(word)):
        if name not in space.variables and not re.search(r"[:;$\"']", name):  # those are a program's own braces
            raise unknown("variable", name, space.variables, where="command")
    return tuple(given or ())
