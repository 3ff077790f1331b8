"""The public surface: names, parameters, options and flags. Run this at a release to record it."""

import importlib
import inspect
import json
import pkgutil

import typer

from evobridge.algorithms.catalog import ALGORITHMS
from evobridge.experiments.catalog import EXPERIMENTS
from evobridge.problems.catalog import PROBLEMS

NAMED_IN_DOCS = {
    "evobridge.randomness": ["below", "unit"],
    "evobridge.evaluator": ["Stop"],
    "evobridge.result": ["Interrupted"],
    **{f"evobridge.experiments.{name}": ["run"] for name in EXPERIMENTS},
}


def parameters(thing):
    """Each as "name", with "=" if it has a default and a leading "*" if it cannot be given by position."""
    try:
        found = inspect.signature(getattr(thing, "py_func", thing)).parameters.values()
    except (TypeError, ValueError):
        return []
    named = [each for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in named]


def members(kind):
    ours = [parent for parent in kind.__mro__ if parent.__module__.startswith("evobridge")]
    names = {name for parent in ours for name in (*vars(parent), *vars(parent).get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith("_"))


def surface():
    from evobridge.cli.main import app

    found = {}
    modules = ["evobridge", *(f"evobridge.{each}" for each in ("adapters", "algorithms", "experiments", "problems"))]
    for package in list(modules):
        modules += [
            each.name for each in pkgutil.walk_packages(importlib.import_module(package).__path__, package + ".")
        ]
    for module in map(importlib.import_module, sorted({each for each in modules if "__main__" not in each})):
        for name in (*getattr(module, "__all__", ()), *NAMED_IN_DOCS.get(module.__name__, ())):
            thing = getattr(module, name)
            found[f"{module.__name__}:{name}"] = parameters(thing)
            for member in members(thing) if inspect.isclass(thing) else ():
                found[f"{module.__name__}:{name}.{member}"] = parameters(getattr(thing, member, None))
    for kind, references in (("problem", PROBLEMS), ("algorithm", ALGORITHMS)):
        for name, reference in references.items():
            module, _, attribute = reference.partition(":")
            options = parameters(getattr(importlib.import_module(module), attribute))
            found[f"{kind} {name}"] = ["*" + each.lstrip("*") for each in options]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"command {name}"] = [
            f"*{flag}=" if flag.startswith("-") else "argument" + "=" * (not each.required)
            for each in command.params
            for flag in each.opts
        ]
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(found)}" for name, found in surface().items()]
    print("{", ",\n".join(lines), "}", sep="\n")
