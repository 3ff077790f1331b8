"""The Smart Chef paper's problem."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.files.output import write_json
from evobridge.problems.recipes import sense
from evobridge.problems.recipes.advice import total_minutes
from evobridge.problems.recipes.cookbook import Page, branches, write_cookbook
from evobridge.problems.recipes.diets import ALLERGENS
from evobridge.problems.recipes.fitness import TERMS, food_set, nearest_known, recipe_terms, recipe_value
from evobridge.problems.recipes.measures import duration
from evobridge.problems.recipes.naming import dish_kind, listed, title
from evobridge.problems.recipes.prose import ingredient_table, method
from evobridge.problems.recipes.reading import Skipped
from evobridge.problems.recipes.space import RecipeTrees

MOST_ALIKE = 0.6
"""The greatest Jaccard similarity of a cookbook's recipe to a known one, or to another in the book."""

_Term = Callable[[Any], float]
_WARNINGS = {
    sense.UNDERDONE: "the {} may need more cooking",
    sense.OVERDONE: "the {} may be cooked for too long",
    sense.UNSUITED: 'the step and the food may not suit each other at "{}"',
    sense.DRY: 'there may be too little liquid at "{}"',
}


class Recipes(Problem):
    """A candidate is a recipe: a DiGraph from the dish, through steps, to ingredients."""

    default_algorithm = "smart_chef"
    default_budget = 128 * 101  # the paper's population, and its 100 generations
    space: RecipeTrees

    def __init__(
        self, space: RecipeTrees, skipped: list[Skipped], weights: Floats, term: _Term | None, built_in: bool
    ) -> None:
        self.library = library = space.library
        self.skipped, self.weights, self._term, self._built_in = skipped, weights, term, built_in
        if term is None:
            super().__init__(space, recipe_value, maximize=True, data=(library.book, weights), name="recipes")
        else:
            data = (space, library.book, weights, term)
            super().__init__(space, _value_with_term, maximize=True, data=data, name="recipes", compile=False)

    @property
    def hierarchy(self) -> Any:
        """The foods as a DiGraph from "food" downward."""
        return self.library.foods.graph

    def known_recipes(self) -> list[Any]:
        """The recipes that evolution starts from, as DiGraphs."""
        return [self.space.restore(flat) for flat in self.space.starters()[0]]

    def coverage(self) -> dict[str, float]:
        """Of the known recipes' ingredients, the shares that the hierarchy knows and that their step names."""
        leaves = [pair for recipe in self.library.known for pair in recipe.tree.leaves() if not pair[0].implied]
        return {
            "ingredients_known": round(sum(food.known for _, food in leaves) / len(leaves), 4),
            "ingredients_named": round(sum(leaf.named for leaf, _ in leaves) / len(leaves), 4),
        }

    def varied(self, candidates: Iterable[Array], count: int) -> list[Array]:
        """The first candidate, then those that are sound and new and unlike all before them; one of each dish first."""
        book = self.library.book
        entries = [(flat, nodes := sense.nodes_of(flat), food_set(nodes)) for flat in candidates]
        chosen = entries[:1]
        fit = [each for each in entries[1:] if nearest_known(each[2], book)[1] <= MOST_ALIKE]
        sets, dishes = [set(foods.tolist()) for _, _, foods in chosen], Counter(nodes[0, 2] for _, nodes, _ in chosen)
        for turn in range(1, 5):
            for flat, nodes, foods in fit:
                if len(chosen) < count and dishes[nodes[0, 2]] < turn:
                    own = set(foods.tolist())
                    if all(len(own & other) / len(own | other) <= MOST_ALIKE for other in sets) and self._sound(nodes):
                        chosen.append((flat, nodes, foods))
                        sets.append(own)
                        dishes[nodes[0, 2]] += 1
        return [flat for flat, _, _ in chosen]

    def _sound(self, nodes: Array) -> bool:
        return not sense.find_faults(nodes, self.library.book).any() and not any(self.library.review(nodes)[1:])

    def printable(self, candidates: Iterable[Any]) -> list[Array]:
        """The candidates that go into a cookbook: the sound ones, or failing those the safe ones, with warnings."""
        flats = list(self.space.check_many(candidates))
        sound = [flat for flat in flats if self._sound(sense.nodes_of(flat))]
        return sound or [flat for flat in flats if not self.library.review(sense.nodes_of(flat))[1]]

    def page(self, x: Any) -> Page:
        """A recipe in words. One that is unsafe has no ingredients or steps, but the reason."""
        library, nodes = self.library, sense.nodes_of(self.space.check(x))
        (tree, unsafe, odd), root = library.review(nodes), library.origins[nodes[0, 2]][1]
        name = title(tree, root)
        if unsafe:
            return Page(name, "", [], [], [f"this recipe is withheld, because {unsafe}"], "", [])
        faults = zip(library.tree(nodes).walk(), sense.find_faults(nodes, library.book).tolist(), strict=True)
        warnings = [
            node.doubt
            if fault == sense.DOUBTED
            else _WARNINGS[fault].format(node.food.name if node.food else node.kind)
            for node, fault in faults
            if fault
        ] + [odd] * bool(odd)
        foods = tree.foods()
        allergens = [each for each in ALLERGENS if any(each in food.has for food in foods)]
        strange = [food.name for food in foods if not food.labelled]
        facts = [f"Takes about {duration(5 * round((total_minutes(tree) + 5 + len(foods)) / 5))}."]
        facts += [f"May contain {listed(allergens)}."] * bool(allergens)
        facts += [f"Check the label for allergens in: {listed(strange)}."] * bool(strange)
        nearest, similarity = nearest_known(food_set(nodes), library.book)
        sources = (
            f"It came from: {'; '.join(self._sources(nodes))}. The known recipe most like it is "
            f"{library.known[nearest].title} (Jaccard similarity of the ingredients {similarity:.2f})."
        )
        table, steps = ingredient_table(tree), method(tree, dish_kind(tree, root))
        return Page(name, " ".join(facts), table, steps, list(dict.fromkeys(warnings)), sources, branches(tree, name))

    def _sources(self, nodes: Array) -> list[str]:
        return list(dict.fromkeys(self.library.origins[origin][1].title for origin in nodes[:, 2].tolist()))

    def details(self, x: Any) -> dict[str, Any]:
        flat, book = self.space.check(x), self.library.book
        page, nodes = self.page(flat), sense.nodes_of(flat)
        terms = dict(zip(TERMS, recipe_terms(flat, book).tolist(), strict=True))
        if self._term:
            terms["term"] = float(self._term(self.space.restore(flat)))
        return {
            "title": page.title,
            "ingredients": [", ".join(filter(None, (e.food, e.amount, e.preparation))) for e in page.ingredients],
            "steps": page.steps,
            "warnings": page.warnings,
            "sources": self._sources(nodes),
            "similarity": round(nearest_known(food_set(nodes), book)[1], 6),
            "terms": {name: round(value, 6) for name, value in terms.items()},
            "recipes_read": len(self.library.known) - len(self.space.unsafe),
            "recipes_skipped": len(self.skipped),
            **self.coverage(),
            "skipped": [f"{each.title}: {each.reason}" for each in self.skipped],
        }

    def save(self, x: Any, folder: Path) -> list[Path]:
        return self.save_all([x], folder)

    def save_all(self, candidates: Sequence[Any], folder: Path) -> list[Path]:
        """The best as `solution.json`, and the printable ones as the cookbook."""
        flats = self.space.check_many(candidates)
        known = f"{len(self.library.known)} {'built-in, model-written' if self._built_in else 'known'} recipes"
        diet = f" Diet: {self.library.diet.words}." if self.library.diet.words else ""
        preface = f"Evolved from {known}.{diet} The foods are model-labelled, so diets and allergens may be wrong."
        if not (pages := [self.page(flat) for flat in self.printable(flats)]):
            preface += f" No recipe is printed: of the best, {self.page(flats[0]).warnings[0]}."
        solution = write_json(Path(folder) / "solution.json", {"version": 1, "best_x": self.space.to_json(flats[0])})
        return [solution, *write_cookbook(pages, preface, Path(folder))]


def _value_with_term(tree: Any, space: RecipeTrees, book: Any, weights: Floats, term: _Term) -> float:
    return float(recipe_value(space.check(tree), book, weights) + weights[-1] * np.float64(term(tree)))
