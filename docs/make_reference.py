"""Write reference.md from the docstrings of the public names: `make reference`."""

import inspect
import re
from pathlib import Path
from typing import Any

import evobridge as eb

GROUPS = {
    "Problems": "problem Problem get_problem check_problem Moves k_bounded regression FormulaRegressor",
    "Spaces": "Bits Integers Categories Reals Permutation Tour Subset Shares List "
    "Variables Real Integer Choice Trees Expressions Space",
    "Runs": "solve Optimizer Result load_journal get_algorithm Algorithm Evaluator Meter",
    "Studies": "compare tune Study load_study",
    "Errors": "InputError IncompatibleError MeterError",
    "Adapters, in evobridge.adapters": "to_deap to_pymoo to_nevergrad from_deap from_pymoo from_nevergrad",
}
MEMBERS = {
    "Problem": "evaluate evaluate_many details moves draw save read read_all score",
    "Space": "sample check mutate cross from_keys restore to_json",
    "Expressions": "parse",
    "Result": "details hypervolume igd_plus pick plot to_json",
    "Algorithm": "run unfit prepare sees_inside is_sequential ranges",
    "Evaluator": "evaluate evaluate_many score submit collect vacancies stage known remaining expected progress",
    "Optimizer": "ask tell tell_many pending done result close",
    "Study": "summary pairwise traces fronts samples plot require_complete",
}


def call(name: str, thing: Any) -> str:
    """Its signature without annotations, unless users never call it."""
    if not callable(thing) or name in ("Result", "Study", "Space", "Algorithm", "Meter") or name.endswith("Error"):
        return name
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
    if parameters and parameters[0].name == "self":
        parameters = parameters[1:]
    return f"{name}{inspect.Signature(parameters)}"


def markdown(docstring: str) -> str:
    """A docstring's lists of arguments become tables, and its examples code."""
    text, *sections = re.split(r"^(Args|Attributes|Returns|Example):\n", docstring, flags=re.MULTILINE)
    parts = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = inspect.cleandoc("\n" + body)
        if title == "Example":
            parts.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            parts.append(f"**Returns:** {body}")
        else:
            entries = [" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=\S)", body)]
            rows = [f"| `{name}` | {meaning} |" for name, meaning in entries]
            parts.append(
                "\n".join([f"| {'Argument' if title == 'Args' else 'Attribute'} | Meaning |", "|---|---|", *rows])
            )
    return "\n\n".join(parts)


def entry(name: str) -> str:
    thing = getattr(eb if name in eb.__all__ else eb.adapters, name)
    parts = [f"### {name}", f"`{call(name, thing)}`", markdown(inspect.getdoc(thing) or "")]
    rows = []
    for member in MEMBERS.get(name, "").split():
        found = getattr(thing, member)
        rows.append(f"| `{call(member, found)}` | {' '.join((inspect.getdoc(found) or '').split())} |")
    return "\n\n".join(parts + ["\n".join(["| Member | Meaning |", "|---|---|", *rows])] * bool(rows))


def reference() -> str:
    parts = [
        "# Reference",
        "The public names of `import evobridge as eb`. `make reference` writes this page from their docstrings.",
    ]
    for title, names in GROUPS.items():
        parts += [f"## {title}", *map(entry, names.split())]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), "utf-8")
