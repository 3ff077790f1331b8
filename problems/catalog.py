"""Problems by name."""

from importlib.metadata import entry_points
from typing import Any

from evobridge.definition import Problem
from evobridge.errors import InputError, unknown
from evobridge.names import build, is_user_file, join_name, load, load_user_member, parse_name

PROBLEMS = {
    "maxone": "evobridge.problems.bitstrings:maxone",
    "trap": "evobridge.problems.bitstrings:trap",
    "sphere": "evobridge.problems.continuous:sphere",
    "rastrigin": "evobridge.problems.continuous:rastrigin",
    "timetable": "evobridge.problems.timetable:timetable",
    "pcfg": "evobridge.problems.pcfg:pcfg",
    "nk": "evobridge.problems.kbounded:nk",
    "maxsat": "evobridge.problems.kbounded:maxsat",
    "nk_ensemble": "evobridge.problems.nk_ensemble:nk_ensemble",
    "recipes": "evobridge.problems.recipes:recipes",
    "levels": "evobridge.problems.levels:levels",
}


def problem_references() -> dict[str, str]:
    """Ours, and those that installed packages register under the entry point group `evobridge.problems`."""
    return {each.name: each.value for each in entry_points(group="evobridge.problems")} | PROBLEMS


def get_problem(problem: Problem | str, /, **options: Any) -> Problem:
    """The problem that a name such as "trap:n=100,k=5" or "my_file.py:name" stands for."""
    if isinstance(problem, Problem) and not options:
        return problem
    if not isinstance(problem, str):
        raise InputError(
            f"{problem!r:.80} is not a problem's name; a function becomes a problem with @evobridge.problem"
        )
    name, written = parse_name(problem)
    options = {**written, **options}
    if is_user_file(name):
        found = load_user_member(name, "problem", lambda value: isinstance(value, Problem))
    elif reference := PROBLEMS.get(name) or problem_references().get(name):
        found = load(reference)
    else:
        raise unknown("problem", name, problem_references())
    if isinstance(found, Problem) and options:
        raise InputError(f"{name} takes no options; for options, name a function that returns a problem")
    made = found if isinstance(found, Problem) or not callable(found) else build(found, options, name)
    if not isinstance(made, Problem):
        raise InputError(f"{name} is not a problem; decorate the fitness with @evobridge.problem(space)")
    made.name = join_name(name, options)
    return made


def check_problem(problem: Problem | str, samples: int = 20, seed: int = 0) -> list[str]:
    """Try a problem's contract on random candidates. Returns the checks passed, or raises an AssertionError."""
    from evobridge.checks import require_contract

    return require_contract(get_problem(problem), samples, seed)
