"""Algorithms by name."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from evobridge.adapters.families import FAMILIES
from evobridge.algorithm import Algorithm
from evobridge.algorithms.runs.chain import SEPARATOR, chain_of
from evobridge.errors import InputError, unknown
from evobridge.names import build, is_user_file, join_name, load, load_user_member, options_of, parse_name
from evobridge.randomness import seeded_globals

ALGORITHMS = {
    "auto": "evobridge.algorithms.runs.defaults:Auto",
    "random": "evobridge.algorithms.general.random_search:RandomSearch",
    "hillclimber": "evobridge.algorithms.general.local_search:HillClimber",
    "anneal": "evobridge.algorithms.general.local_search:Anneal",
    "de": "evobridge.algorithms.general.de:DifferentialEvolution",
    "nsga2": "evobridge.algorithms.general.nsga2:NSGA2",
    "nsga3": "evobridge.algorithms.general.nsga3:NSGA3",
    "bayes": "evobridge.algorithms.general.bayes:Bayes",
    "descent": "evobridge.algorithms.general.descent:Descent",
    "sweep": "evobridge.algorithms.general.sweep:Sweep",
    "cmaes": "evobridge.algorithms.general.cmaes:CMAES",
    "async_ea": "evobridge.algorithms.general.asynchronous:Asynchronous",
    "async_cmaes": "evobridge.algorithms.general.async_cmaes:AsyncCMAES",
    "ppa1": "evobridge.algorithms.ppa:PPA1",
    "ppa2": "evobridge.algorithms.ppa:PPA2",
    "ga": "evobridge.algorithms.ga:GA",
    "mlgd": "evobridge.algorithms.mlgd:MLGD",
    "pge": "evobridge.algorithms.pge:PGE",
    "inside_outside": "evobridge.algorithms.inside_outside:InsideOutside",
    "nk_dp": "evobridge.algorithms.graybox.nk_dp:NkDp",
    "flip_climber": "evobridge.algorithms.drils:FlipClimber",
    "drils": "evobridge.algorithms.drils:Drils",
    "formula_search": "evobridge.algorithms.formula_search:FormulaSearch",
    "smart_chef": "evobridge.algorithms.smart_chef:SmartChef",
    "level_ea": "evobridge.algorithms.designer.searches:LevelEA",
    "level_dp": "evobridge.algorithms.designer.searches:LevelDp",
    **{
        f"{family.name}.{which}": f"evobridge.adapters.{reference}"
        for family in FAMILIES.values()
        for which, reference in family.algorithms.items()
    },
}


def algorithm_references() -> dict[str, str]:
    """Ours, and those that installed packages register under the entry point group `evobridge.algorithms`."""
    return {each.name: each.value for each in entry_points(group="evobridge.algorithms")} | ALGORITHMS


def get_algorithm(algorithm: Any, /, **options: Any) -> Algorithm:
    """An Algorithm, with its settings.

    Args:
        algorithm: A name such as "ppa2:population=80", or your own DEAP, pymoo or nevergrad algorithm. Or a chain:
            "bayes@50 > descent@20% > de", or a list such as `[("bayes", 50), ("descent", 0.2), mine]`.
        options: Added to those in the name.
    """
    if isinstance(algorithm, list | tuple) or (isinstance(algorithm, str) and SEPARATOR.search(algorithm)):
        if options:
            raise InputError("a chain takes no options; give them to its stages")
        return chain_of(algorithm, get_algorithm)
    if not isinstance(algorithm, str):
        return _adopt(algorithm, options, getattr(algorithm, "__name__", "the algorithm"))
    name, written = parse_name(algorithm)
    options = {**written, **options}
    prefix, dot, member = name.partition(".")
    if is_user_file(name):
        found = load_user_member(name, "algorithm", lambda value: isinstance(value, Algorithm))
        made = _adopt(found, options, name)
    elif dot and (family := FAMILIES.get(prefix)) and family.by_name and name not in ALGORITHMS:
        with seeded_globals(1):  # importing nevergrad draws from the global generators
            made = family.load(family.by_name)(member, options)
    elif reference := ALGORITHMS.get(name) or algorithm_references().get(name):
        made = _adopt(load(reference), options, name)
    else:
        listed = [each for family in FAMILIES.values() for each in family.listed()]
        examples = [f"{family.name}.{each}" for family in FAMILIES.values() for each in family.examples]
        raise unknown("algorithm", name, [*algorithm_references(), *listed, *examples])
    return made.named(join_name(name, options))


def _adopt(thing: Any, options: Mapping[str, Any], name: str) -> Algorithm:
    """Tell by its type, or a factory by its first parameter, whose algorithm this is."""
    if isinstance(thing, type) and issubclass(thing, Algorithm):
        return build(thing, options, name)
    if options:
        raise InputError(f"{name} takes no options, but was given {', '.join(options)}")
    if isinstance(thing, Algorithm):
        return thing
    homes = {
        parent.__module__.partition(".")[0] for parent in (thing if isinstance(thing, type) else type(thing)).__mro__
    }
    family = next((each for each in FAMILIES.values() if each.adopt and each.name in homes), None)
    if not callable(thing) and not (family and family.adopts_instances):
        hint = "; give an optimiser's class, not an instance" if family else ""
        raise InputError(f"{thing!r:.80} is not an algorithm, a name or a factory{hint}")
    if family is None:  # a factory for pymoo takes nothing, or its problem under any name
        parameters = list(options_of(thing))
        family = next((each for each in FAMILIES.values() if each.is_factory(parameters)), FAMILIES["pymoo"])
    adopted: Algorithm = family.load(str(family.adopt))(thing)
    return adopted
