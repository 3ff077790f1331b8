"""What a study is to run: problems with their limits, and algorithms, each under a name of its own."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.definition import Problem
from evobridge.errors import InputError, notice, require_whole
from evobridge.names import evaluations_in, is_user_file, parse_name
from evobridge.problems.catalog import expand_ranges, get_problem
from evobridge.runs.options import check_limits

MOST_RUNS = 1_000_000
MOST_PROBLEMS = 10_000
MOST_ALGORITHMS = 100

T = TypeVar("T", Problem, Algorithm)


@dataclass(frozen=True)
class Request:
    """A problem or an algorithm as it was asked for."""

    given: Any
    label: str | None = None
    budget: int | None = None
    seconds: float | None = None
    suffix: str = ""
    per_variable: str | None = None
    """A budget such as `1000n`, which gives `budget` once the problem is loaded."""
    origin: str | None = field(default=None, compare=False)
    """The name with ranges that it is one of."""


@dataclass(frozen=True)
class Entry(Generic[T]):
    name: str
    thing: T
    request: Request

    @property
    def source(self) -> str | None:
        """The text that names it, unless it was given as an object."""
        return self.request.given if isinstance(self.request.given, str) else None

    @property
    def from_file(self) -> bool:
        return self.source is not None and is_user_file(parse_name(self.source)[0])


@dataclass(frozen=True)
class Tuning:
    """The runs that each algorithm gets to be tuned with, their limit, and their problems."""

    trials: int
    budget: int | str | None
    seconds: float | None
    problems: list[Entry[Problem]]
    apart: bool
    """Whether these were named for it, and are not simply the study's."""


@dataclass(frozen=True)
class Plan:
    problems: list[Entry[Problem]]
    algorithms: list[Entry[Algorithm]]
    runs: int
    seed: int
    options: dict[str, Any] = field(default_factory=dict)
    """The keywords that repeat it."""
    file: tuple[str, str] | None = None
    """The study file's name and text."""
    rules: dict[str, Any] = field(default_factory=dict)
    """How the runs are judged, as far as the call says."""
    tuning: Tuning | None = None

    def command(self) -> str:
        """What repeats the study: a command line where there can be one, and otherwise a Python call."""
        options = {key: value for key, value in self.options.items() if value is not None}
        options = {key: value for key, value in options.items() if value is not False or key == "pool"}
        everyone: list[Entry[Any]] = [*self.problems, *self.algorithms]
        named = self.file or all(each.source and not each.request.label for each in everyone)
        values = [each for value in options.values() for each in (value if isinstance(value, list) else [value])]
        if not named or not all(isinstance(value, str | int | float) for value in values):
            keywords = "".join(f", {key}={_literal(value)}" for key, value in options.items())
            return f"evobridge.compare({_python(self.problems)}, {_python(self.algorithms)}{keywords})"
        words = [self.file[0]] if self.file else _as_given(self.problems)
        words += [] if self.file else [word for each in self.algorithms for word in ("-a", str(each.source))]
        for key, value in options.items():
            words += _flags(key.replace("_", "-"), value)
        return shlex.join(["evobridge", "compare", *words])


def _flags(name: str, value: Any) -> list[str]:
    if isinstance(value, list):
        return [word for each in value for word in _flags(name, each)]
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    return ["--meter" if name == "energy" else f"--{name}", str(value)]


def _as_given(entries: Sequence[Entry[Any]]) -> list[str]:
    return list(dict.fromkeys(each.request.origin or str(each.source) for each in entries))


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return repr(value) if isinstance(value, str | int | float) else f"<your {type(value).__name__}>"


def _python(entries: Sequence[Entry[Any]]) -> str:
    items = [repr(each.source) if each.source else f"<your {each.name}>" for each in entries]
    if any(each.request.label for each in entries):
        return "{" + ", ".join(f"{each.name!r}: {item}" for each, item in zip(entries, items, strict=True)) + "}"
    return repr(_as_given(entries)) if all(each.source for each in entries) else f"[{', '.join(items)}]"


def requests(given: Any) -> list[Request]:
    """One thing, several, or a mapping from labels to them."""
    if isinstance(given, Mapping):
        return [Request(thing, check_label(label)) for label, thing in given.items()]
    return [
        Request(thing) for thing in (given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
    ]


def expanded(wanted: Sequence[Request]) -> list[Request]:
    """A request for each problem that the ranges in the names stand for."""
    found = []
    for request in wanted:
        if not isinstance(request.given, str):
            found.append(request)
            continue
        for name, chosen in expand_ranges(request.given, MOST_PROBLEMS):
            label = request.label and filled_label(request.label, chosen, list(chosen))
            found.append(replace(request, given=name, label=label, origin=request.given if chosen else None))
        if len(found) > MOST_PROBLEMS:
            raise InputError(f"the ranges come to more than a study's limit of {MOST_PROBLEMS:,} problems")
    return found


def filled_label(template: str, chosen: Mapping[str, Any], varied: Sequence[str]) -> str:
    """`{key}` stands for an option's value. Varied options that the label leaves out are added to it."""
    label = re.sub(r"\{(\w+)\}", lambda match: str(chosen.get(match[1], match[0])), template)
    rest = [f"{key}={chosen[key]}" for key in varied if f"{{{key}}}" not in template]
    return f"{label} ({', '.join(rest)})" if rest else label


def check_label(label: Any) -> str:
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"a label must be text that is not blank, not {label!r}")
    return label


def check_size(problems: int, algorithms: int, runs: int) -> None:
    for kind, count, most in (("problem", problems, MOST_PROBLEMS), ("algorithm", algorithms, MOST_ALGORITHMS)):
        if not count:
            raise InputError(f"a study needs at least one {kind}" + " (-a NAME)" * (kind == "algorithm"))
        if count > most:
            raise InputError(f"{count:,} {kind}s are more than a study's limit of {most:,}")
    if (total := problems * algorithms * runs) > MOST_RUNS:
        raise InputError(f"{total:,} runs are more than a study's limit of {MOST_RUNS:,}")


def load_problems(wanted: Sequence[Request], budget: int | str | None, seconds: float | None) -> list[Entry[Problem]]:
    """A problem's own limits, if it has any, take the place of the study's."""
    entries = []
    for request in _distinct(wanted):
        own = request.per_variable or request.budget, request.seconds
        count, time = (budget, seconds) if own == (None, None) else own
        check_limits(None if count is None else 1, time)  # before a slow load
        problem = get_problem(request.given)
        evaluations, time = check_limits(None if count is None else evaluations_in(count, problem.space.size), time)
        name, rate = (request.label or problem.name) + request.suffix, count if isinstance(count, str) else None
        entries.append(Entry(name, problem, replace(request, budget=evaluations, seconds=time, per_variable=rate)))
    return _told_apart(entries, "problem")


def load_tuning(trials: object, others: Any, problems: list[Entry[Problem]]) -> Tuning | None:
    """`others` are the problems to tune on, if not the study's own. They take its limit."""
    if trials is None or (count := require_whole("tune", trials, 0, MOST_RUNS)) == 0:
        if others:
            raise InputError("tune_on needs tune=N (--tune N), the runs to tune each algorithm with")
        return None
    limit, *more = {(each.request.per_variable or each.request.budget, each.request.seconds) for each in problems}
    if more:
        raise InputError("tuning needs one limit for all problems, such as 1000n; make a study for each limit")
    chosen = load_problems(expanded(requests(others)), *limit) if others else problems
    return Tuning(count, *limit, chosen, bool(others))


def load_algorithms(wanted: Sequence[Request]) -> list[Entry[Algorithm]]:
    loaded = [(request, get_algorithm(request.given)) for request in _distinct(wanted)]
    return _told_apart([Entry(request.label or thing.name, thing, request) for request, thing in loaded], "algorithm")


def _distinct(wanted: Sequence[Request]) -> list[Request]:
    kept: dict[Request, Request] = {}
    for request in wanted:
        key = replace(request, given=request.given.strip() if isinstance(request.given, str) else id(request.given))
        if key in kept:
            notice(f"{request.label or getattr(request.given, 'name', request.given)} is given twice, and runs once")
        kept.setdefault(key, request)
    return list(kept.values())


def _told_apart(entries: list[Entry[T]], kind: str) -> list[Entry[T]]:
    given = {each.name for each in entries}
    seen: set[str] = set()
    apart = []
    for entry in entries:
        if entry.name in seen:
            if entry.request.label:
                raise InputError(f"two {kind}s have the label {entry.name!r}")
            name = next(new for n in range(2, MOST_RUNS) if (new := f"{entry.name} #{n}") not in given | seen)
            notice(f"two {kind}s are called {entry.name}, so the later one is {name}; {{label: {kind}}} names them")
            entry = replace(entry, name=name)
        seen.add(entry.name)
        apart.append(entry)
    return apart
