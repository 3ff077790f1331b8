"""Recipes as trees: the Smart Chef paper's problem."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from evobridge.definition import Problem
from evobridge.errors import InputError, notice, require_number
from evobridge.problems.recipes.diets import Diet
from evobridge.problems.recipes.foods import Foods
from evobridge.problems.recipes.library import Library
from evobridge.problems.recipes.mending import build_recipe
from evobridge.problems.recipes.own_foods import add_own_foods, read_values
from evobridge.problems.recipes.problem import Recipes
from evobridge.problems.recipes.reading import Skipped, built_in, read_recipes
from evobridge.problems.recipes.space import RecipeTrees
from evobridge.problems.recipes.steps import Recipe

__all__ = ["recipes"]

_HEAVIEST = 1e9


def recipes(
    path: Path | None = None,
    *,
    foods: Path | None = None,
    diet: Literal["any", "vegetarian", "vegan"] = "any",
    avoid: tuple[str, ...] = (),
    ingredients_weight: float = 1.0,
    steps_weight: float = 1.0,
    pattern_weight: float = 1.0,
    repeats_weight: float = 0.5,
    novelty_weight: float = 3.0,
    harmony_weight: float = 2.0,
    faults_weight: float = 2.0,
    term: Path | Mapping[str, float] | Callable[[Any], float] | None = None,
    term_weight: float = -0.1,
) -> Problem:
    """Evolve new recipes from known ones: TheMealDB's JSON or schema.org JSON-LD. With no path, a built-in corpus.

    `path` is a file or folder of recipes, and `foods` a table that classifies foods. No recipe breaks `diet`, or has a
    food, group or allergen in `avoid`. Fitness rewards a usual number of ingredients (`ingredients_weight`) and steps
    (`steps_weight`), usual shares of main, side and spice (`pattern_weight`), a new set of foods (`novelty_weight`) and
    pairs of foods that are known to meet (`harmony_weight`). It takes off `repeats_weight` for a repeated food and
    `faults_weight` for a fault, and adds `term_weight` times `term`: values per 100 g, or a function of the tree.
    """
    weights = [
        require_number("ingredients_weight", ingredients_weight, 0, _HEAVIEST),
        require_number("steps_weight", steps_weight, 0, _HEAVIEST),
        require_number("pattern_weight", pattern_weight, 0, _HEAVIEST),
        -require_number("repeats_weight", repeats_weight, 0, _HEAVIEST),
        require_number("novelty_weight", novelty_weight, 0, _HEAVIEST),
        require_number("harmony_weight", harmony_weight, 0, _HEAVIEST),
        -require_number("faults_weight", faults_weight, 0, _HEAVIEST),
        require_number("term_weight", term_weight, -_HEAVIEST, _HEAVIEST),
    ]
    hierarchy = Foods()
    if foods is not None:
        add_own_foods(hierarchy, Path(foods))
    allowed = Diet(hierarchy, diet, avoid)
    values = {} if term is None or callable(term) else read_values(term, hierarchy)
    known, skipped = _known_recipes(path, hierarchy)
    library = Library(hierarchy, known, allowed, values)
    if not library.starters:
        raise InputError(f"none of the {len(known)} recipes can be made {allowed.words}")
    if (kept := len(library.starters)) < len(known):
        notice(f"{kept} of the {len(known)} recipes can be made {allowed.words}; evolution starts from those")
    space = RecipeTrees(library)
    _report(path, space.unsafe, kept - len(space.unsafe))
    return Recipes(space, skipped + space.unsafe, np.array(weights), term if callable(term) else None, path is None)


def _known_recipes(path: Path | None, foods: Foods) -> tuple[list[Recipe], list[Skipped]]:
    known, skipped, seen = [], [], set()
    for written in built_in() if path is None else read_recipes(Path(path)):
        if isinstance(written, Skipped):
            skipped.append(written)
        elif (key := (written.title, tuple(written.ingredients), written.method)) in seen:
            skipped.append(Skipped(written.title, "it is a copy of an earlier recipe"))
        else:
            seen.add(key)
            built = build_recipe(written, foods)
            if isinstance(built, Recipe):
                known.append(built)
            else:
                skipped.append(built)
    _report(path, skipped, len(known))
    return known, skipped


def _report(path: Path | None, skipped: list[Skipped], left: int) -> None:
    reasons = [f"{each.title}: {each.reason}" for each in skipped]
    if not left:
        raise InputError(f"{path or 'the built-in corpus'} has no recipe that can be used. {'; '.join(reasons[:5])}")
    for reason in reasons:
        notice(f"left out {reason}")
