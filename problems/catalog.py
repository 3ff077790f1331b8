"""Problems by name."""

import functools
import sys
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from evobridge.definition import Problem
from evobridge.errors import InputError, unknown
from evobridge.names import build, combinations, is_listing, is_user_file, join_name, load, load_user_member, parse_name

PROBLEMS = {
    "maxone": "evobridge.problems.bitstrings:maxone",
    "trap": "evobridge.problems.bitstrings:trap",
    "sphere": "evobridge.problems.continuous:sphere",
    "rastrigin": "evobridge.problems.continuous:rastrigin",
    "zdt": "evobridge.problems.multiobjective:zdt",
    "dtlz": "evobridge.problems.multiobjective:dtlz",
    "tsp": "evobridge.problems.tsp:tsp",
    "qap": "evobridge.problems.qap:qap",
    "timetable": "evobridge.problems.timetable:timetable",
    "pcfg": "evobridge.problems.pcfg:pcfg",
    "nk": "evobridge.problems.kbounded:nk",
    "maxsat": "evobridge.problems.kbounded:maxsat",
    "nk_ensemble": "evobridge.problems.nk_ensemble:nk_ensemble",
    "regression": "evobridge.problems.regression:regression",
    "recipes": "evobridge.problems.recipes:recipes",
    "levels": "evobridge.problems.levels:levels",
}

# The front door to other libraries' problems. The adapters are named as text, and load only when they are asked for.
SUITES = {
    "bbob": "evobridge.adapters.ioh_problems:bbob",
    "pbo": "evobridge.adapters.ioh_problems:pbo",
    "cec2022": "evobridge.adapters.ioh_problems:cec2022",
}
CONVERTERS = {
    "ioh": "evobridge.adapters.ioh_problems:from_ioh",
    "pymoo": "evobridge.adapters.pymoo_suite:from_pymoo_problem",
}
"""For a library's package, what makes a Problem of one of its objects."""
FAMILIES = {"pymoo": "evobridge.adapters.pymoo_suite:by_name"}
"""Libraries that know their problems' names themselves, as in `pymoo.zdt1`."""


def problem_references() -> dict[str, str]:
    """Ours, and those that installed packages register under the entry point group `evobridge.problems`."""
    return SUITES | _registered(tuple(sys.path)) | PROBLEMS


@functools.lru_cache(maxsize=1)
def _registered(path: tuple[str, ...]) -> dict[str, str]:
    """Looking takes milliseconds, so it is done again only when the path has changed."""
    return {each.name: each.value for each in entry_points(group="evobridge.problems")}


def get_problem(problem: Any, /, **options: Any) -> Problem:
    """A built-in problem, one from a file, or one of another library.

    Args:
        problem: A name such as "trap:n=100,k=5" or "my_file.py:name"; a lab's TOML file; a Problem;
            or a problem of pymoo or `ioh`.
        options: Added to those in the name. With a pymoo problem, `space=` says what its bounds cannot, such as
            `Permutation(n)`.

    Example:
        >>> get_problem("maxone", n=4)([1, 0, 1, 1])
        3.0
    """
    if not isinstance(problem, str):
        if not _is_problem(problem) or (options and isinstance(problem, Problem)):
            raise InputError(
                f"{problem!r:.80} is not a problem's name; a function becomes a problem with @evobridge.problem"
            )
        return _converted(problem, **options)
    if problem.lower().endswith(".toml") and "=" not in Path(problem).name and ":path=" not in problem and not options:
        lab: Problem = load("evobridge.problems.lab:read_lab")(problem)
        return lab
    name, written = parse_name(problem)
    options = {**written, **options}
    found = _find(name)
    if _is_problem(found) and options:
        raise InputError(f"{name} takes no options; for options, name a function that returns a problem")
    made = found if _is_problem(found) or not callable(found) else build(found, options, name)
    if not _is_problem(made):
        raise InputError(f"{name} is not a problem; decorate the fitness with @evobridge.problem(space)")
    converted = _converted(made)
    converted.name = join_name(name, options)
    return converted


def expand_ranges(text: str, most: int) -> list[tuple[str, dict[str, int]]]:
    """Each name that one with ranges stands for, with its values from them. More than `most` are refused."""
    name, options = parse_name(text)
    if not any(map(is_listing, options.values())) or _is_problem(found := _find(name)) or not callable(found):
        return [(text, {})]
    return [(join_name(name, options | each) if each else text, each) for each in combinations(found, options, most)]


def _find(name: str) -> Any:
    """The problem of that name, or the function that makes it."""
    if is_user_file(name):
        return load_user_member(name, "problem", _is_problem)
    family, dot, member = name.partition(".")
    if dot and family in FAMILIES:
        return load(FAMILIES[family])(member)
    if reference := PROBLEMS.get(name) or problem_references().get(name):
        return load(reference)
    raise unknown("problem", name, problem_references())


def _converter(thing: object) -> str | None:
    packages = (parent.__module__.partition(".")[0] for parent in type(thing).__mro__)
    if not hasattr(thing, "meta_data") and not hasattr(thing, "n_obj"):  # a user's file has algorithms and results too
        return None
    return next((CONVERTERS[package] for package in packages if package in CONVERTERS), None)


def _is_problem(thing: object) -> bool:
    return isinstance(thing, Problem) or _converter(thing) is not None


def _converted(thing: Any, **options: Any) -> Problem:
    if isinstance(thing, Problem):
        return thing
    problem: Problem = build(functools.partial(load(str(_converter(thing))), thing), options, type(thing).__name__)
    return problem


def check_problem(problem: Problem | str, samples: int = 20, seed: int = 0) -> list[str]:
    """Try a problem on random candidates, for the usual mistakes.

    Args:
        problem: A Problem or its name.
        samples: How many candidates to try.
        seed: For drawing them.

    Returns:
        The checks that it passed. One that it fails raises an AssertionError, which says what is wrong.
    """
    from evobridge.checks import require_contract

    return require_contract(get_problem(problem), samples, seed)
