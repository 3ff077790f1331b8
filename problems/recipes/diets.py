"""Diets and foods to avoid, and known recipes adapted to them."""

import copy
import itertools
from collections.abc import Sequence

from evobridge.errors import unknown
from evobridge.problems.recipes.foods import Food, Foods, words
from evobridge.problems.recipes.measures import converted
from evobridge.problems.recipes.mending import set_times
from evobridge.problems.recipes.steps import SEASONING, Node, Recipe, forms, paths, suits

ALLERGENS = (
    *("gluten", "crustaceans", "egg", "fish", "peanuts", "soy", "milk"),
    *("nuts", "celery", "mustard", "sesame", "sulphites", "molluscs"),
)
_SLAUGHTERED = ("meat", "fish", "crustaceans", "molluscs", "rennet")
DIETS = {"any": (), "vegetarian": _SLAUGHTERED, "vegan": (*_SLAUGHTERED, "milk", "egg", "honey")}
_MEANINGS = {
    **{words(tag): (tag,) for tag in (*ALLERGENS, "meat", "rennet", "alcohol")},
    ("nut",): ("nuts", "peanuts"),
    ("tree", "nut"): ("nuts",),
    ("dairy",): ("milk",),
    ("lactose",): ("milk",),
    ("wheat",): ("gluten",),
    ("soya",): ("soy",),
    ("sulfite",): ("sulphites",),
    ("mollusk",): ("molluscs",),
    ("shellfish",): ("crustaceans", "molluscs"),
    ("seafood",): ("fish", "crustaceans", "molluscs"),
    ("red", "meat"): ("beef", "lamb", "pork", "goat", "venison"),
}
_DISPENSABLE = SEASONING | forms("garnish nut sauce cured cheese")
_COATING = SEASONING | forms("fat sugar sauce citrus")


class Diet:
    """Which foods may be used. Under any restriction, a food whose content is not known may not."""

    def __init__(self, foods: Foods, diet: str, avoid: Sequence[str]) -> None:
        avoid = [avoid] if isinstance(avoid, str) else avoid
        if diet not in DIETS:
            raise unknown("diet", diet, DIETS)
        self.foods = foods
        self.words = ", ".join([diet] * (diet != "any") + [f"without {term}" for term in avoid])
        self._tags = set(DIETS[diet])
        self._names: set[str] = set()
        self._phrases: list[str] = []
        for term in avoid:
            if words(term) in _MEANINGS:
                self._tags.update(_MEANINGS[words(term)])
            elif food := foods.find(term):
                self._tags.add(food.name)
                self._names.add(food.name)
                self._phrases.append(f" {' '.join(words(term))} ")
            else:
                names = [*ALLERGENS, *(name for name in foods.graph if "/" not in name)]
                raise unknown("food or allergen", term, names, where="avoid")
        # A recipe's plain "cheese" might be the very one that is to be avoided.
        self._groups = {group for name in self._names for group in foods.lineage(name)}

    def allows(self, food: Food) -> bool:
        if not self.words:
            return True
        if not food.labelled or food.has & self._tags or food.name in self._groups:
            return False
        contents = [food.name, *filter(None, (self.foods.names.get(words(tag)) for tag in food.has))]
        if any(self._names.intersection(self.foods.lineage(name)) for name in contents):
            return False
        names = (f" {' '.join(name)} " for name in self.foods.aliases[food.name])
        return not any(phrase in name for name in names for phrase in self._phrases)

    def adapt(self, recipe: Recipe) -> Recipe | None:
        """The recipe with a stand-in for each excluded food, or without it if it is minor; None if neither will do."""
        if all(map(self.allows, recipe.tree.foods())):
            return recipe
        tree, lacks, removed = copy.deepcopy(recipe.tree), "", []
        for leaf, food, steps in paths(tree):
            if self.allows(food):
                continue
            minutes = sum(step.minutes for step in steps if step.heat)
            used = {each.name for each in tree.foods() if not each.staple}
            fitting = [
                each
                for each in self._stand_ins(food)
                if suits(steps[0].kind, each) and minutes <= each.time[1] and (minutes or not each.time[0])
                if each.name not in used and each.taste != ("savoury" if recipe.sweet else "sweet")
            ]
            minor = food.form in _DISPENSABLE or steps[0] is tree or steps[0].kind == "brush" or not food.known
            if fitting:
                leaf.food, leaf.grams = fitting[0], converted(leaf.grams, food, fitting[0])
            elif minor and leaf.grams < 0.12 * tree.weight() and len(steps[0].children) > 1:
                steps[0].children.remove(leaf)
                removed.append((food, steps))
                lacks = food.name if food.form == "sauce" and (food.time[0] or leaf.grams > 45) else lacks
                if not food.known:
                    steps[0].doubt = "an ingredient that is not known was left out"
            else:
                return None
        for food, steps in removed:
            _mark_orphan(food, steps)
        set_times(tree)
        return Recipe(recipe.title, tree, recipe.sweet, lacks)

    def _stand_ins(self, food: Food) -> list[Food]:
        kin = [each for _, each in self.foods.graph.nodes(data="food") if food.swap and each.swap == food.swap]
        kin = [each for each in kin if self.foods.is_specific(each) and set(each.style) & set(food.style)]
        kin.sort(key=lambda each: self.foods.distance(food.name, each.name))
        return [each for each in (*kin, *(self.foods[name] for name in food.instead)) if self.allows(each)]


def _mark_orphan(removed: Food, steps: tuple[Node, ...]) -> None:
    """Mark the work that was only for a removed food, such as roasting nuts, with the oil and salt that it used."""

    def only_helps(leaf: Node, food: Food) -> bool:
        if food.form == "fat" or food.name == "water" or (food.staple and food.form == "spice"):
            return True
        coats = food.form in _COATING and not (food.form == "sauce" and food.unit == "count")  # unlike anchovies
        return removed.form not in _COATING and (coats or leaf.weight("aromatic") == leaf.grams <= 20)

    own = list(itertools.takewhile(lambda step: all(itertools.starmap(only_helps, step.leaves())), steps[:-1]))
    cooking = [step for step in own if step.heat or step.kind in ("soak", "marinate")]
    if not cooking or any(step.kind == "simmer" and step.weight("sugar sauce") for step in own):
        return
    parent, *later = steps[len(own) :]
    heated_on = parent.heat or (parent.kind in ("add", "mix") and later[0].heat)
    pan_goes_on = own[-1].heat and parent.children[0] is own[-1] and heated_on
    if not pan_goes_on and sum(not each.orphaned for each in parent.children) > 1:
        own[-1].orphaned = True
