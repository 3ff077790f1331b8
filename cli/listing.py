"""`list`."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from evobridge.display.console import print_table, show
from evobridge.names import load, options_of


def list_all(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="Say instead which algorithms can run on this one.")
    ] = None,
) -> None:
    """Show problems, algorithms, experiments, and what fits what."""
    import evobridge as eb
    from evobridge.adapters.families import FAMILIES
    from evobridge.algorithms.catalog import algorithm_references
    from evobridge.algorithms.runs.defaults import default_for
    from evobridge.experiments.catalog import EXPERIMENTS
    from evobridge.problems.catalog import problem_references

    described = {name: _describe(load(reference)) for name, reference in algorithm_references().items()}
    for family in FAMILIES.values():
        described |= {name: (summary, _options(defaults)) for name, (summary, defaults) in family.listed().items()}
    algorithms = {name: eb.get_algorithm(name) for name in described}
    if problem:
        loaded = eb.get_problem(problem)
        verdicts = [(name, each.unfit(loaded)) for name, each in algorithms.items()]
        title = f"{loaded.name}, over {loaded.space}; the default is {default_for(loaded)}"
        print_table(["algorithm", "runs"], [(name, f"no: {why}" if why else "yes") for name, why in verdicts], title)
        return
    problems = [(name, *_describe(load(reference))) for name, reference in problem_references().items()]
    print_table(["problem", "what it is", "options"], problems)
    rows = [(name, summary, algorithms[name].runs_on, options) for name, (summary, options) in described.items()]
    rows += [(f"{each.name}.NAME", each.summary, "any problem", "") for each in FAMILIES.values() if each.summary]
    print_table(["algorithm", "what it is", "runs on", "options"], rows)
    print_table(["experiment", "what it is"], EXPERIMENTS.items())


def _describe(factory: Any) -> tuple[str, str]:
    summary = " ".join((inspect.getdoc(factory) or "").partition("\n\n")[0].split())
    is_factory = inspect.isfunction(factory) or inspect.isclass(factory)
    return summary, _options({key: each.default for key, each in options_of(factory).items()} if is_factory else {})


def _options(defaults: Mapping[str, Any]) -> str:
    blank = (None, inspect.Parameter.empty)
    return " ".join(f"{key}={'' if value in blank else show(value)}" for key, value in defaults.items())
