"""Known recipes and foods as the arrays that kernels read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.problems.recipes.diets import Diet
from evobridge.problems.recipes.foods import CUISINES, ROLES, Food, Foods
from evobridge.problems.recipes.measures import converted, strength
from evobridge.problems.recipes.mending import oven_pace
from evobridge.problems.recipes.oddities import finished, oddity
from evobridge.problems.recipes.portions import apportion
from evobridge.problems.recipes.safety import make_safe
from evobridge.problems.recipes.steps import FLESH, FORMS, KINDS, Node, Recipe, suits

WIDTH = 3
"""A node is its label, its number of children, and its origin: the node of a known recipe that it descends from."""
STEPS = len(KINDS)
"""Labels below this are kinds of step, and the rest are foods."""
FADING = 0.5
"""Each edge of the hierarchy between two foods makes one this much less likely to replace the other."""
HEATS = ("", "pan", "wet", "oven")
TASTES = ("any", "sweet", "savoury")
MAKE_UP = (
    *("meat protein", "mince", "fish", "grain", "pastry", "bread", "agent", "egg", "unknown", "spice", "root"),
    *("flour", "vegetable salad", "aromatic", "fruit", "liquid", "cream cheese", "fat", "sugar sweet"),
    "cured crumb garnish citrus nut sauce herb",
)
"""Forms that do the same job in a mixture."""
DEFINING = 12
"""A mixture with any of the first so many is another thing than one without."""


class Book(NamedTuple):
    # By label.
    form: Ints
    """One bit."""
    make_up: Ints
    role: Ints
    style: Ints
    """A bit for each cuisine."""
    taste: Ints
    staple: Array
    flesh: Array
    suited: Ints
    """A bit for each kind of step."""
    least: Floats
    most: Floats
    oven_pace: Floats
    thirst: Floats
    juice: Floats
    strength: Floats
    cost: Floats
    # By kind of step.
    heat: Ints
    spoils: Ints
    # By origin.
    first_label: Ints
    size: Floats
    """Grams of an ingredient, or minutes of a step."""
    doubted: Array
    course: Ints
    """An index into TASTES."""
    # Lists by label: those of label i are at starts[i]:starts[i + 1].
    swap_starts: Ints
    swaps: Ints
    swap_chances: Floats
    """Running totals, which end at 1."""
    use_starts: Ints
    uses: Ints
    """The known recipes that have the food."""
    # By known recipe.
    known_sizes: Ints
    pairs: Array
    """Whether two labels meet in a known recipe. Unknown foods are past its edge."""
    norms: Floats
    """For each course: mean and deviation of the ingredient count and the step count; the usual share of each role."""


def _job(food: Food) -> str:
    """Its form, except that salt does not make a dish spiced, and that cabbage cannot do for potatoes."""
    if food.form == "spice" and food.staple:
        return "herb"
    return "root" if food.form == "vegetable" and food.time[0] >= 12 else food.form


class Library:
    """`known` are the recipes that were read, and `starters` the same as the diet allows them."""

    def __init__(self, foods: Foods, known: Sequence[Recipe], diet: Diet, values: Mapping[str, float]) -> None:
        self.foods, self.known, self.diet = foods, list(known), diet
        self.starters = [adapted for recipe in known if (adapted := diet.adapt(recipe))]
        self.origins = [(node, recipe) for recipe in self.starters for node in recipe.tree.walk()]
        pantry = {name: foods[name] for name in foods.aliases if diet.allows(foods[name])}
        self._classified = STEPS + len(pantry)
        for recipe in self.starters:
            pantry |= {food.name: food for food in recipe.tree.foods() if food.name not in pantry}
        self.pantry = list(pantry.values())
        self.labels = {name: at for at, name in enumerate([*KINDS, *pantry])}
        self.book = self._book(values)

    def food(self, label: int) -> Food:
        return self.pantry[label - STEPS]

    def label(self, node: Node) -> int:
        return self.labels[node.food.name if node.food else node.kind]

    def starter_rows(self) -> list[Ints]:
        """Orphaned steps are left out here, and stay among the origins, by whose numbers saved solutions go."""
        gone = {each for node, _ in self.origins if node.orphaned for each in node.walk()}
        kept = [(at, node) for at, (node, _) in enumerate(self.origins) if node not in gone]
        rows = np.array([(self.label(node), len({*node.children} - gone), at) for at, node in kept])
        return np.split(rows, np.flatnonzero(rows[:, 0] == 0)[1:])

    def node(self, label: int, origin: int) -> Node:
        """The node that a row stands for, without children. A replaced food has its amount converted."""
        first = self.origins[origin][0]
        if first.food is None or self.label(first) == label:
            return replace(first, children=[])
        food = self.food(label)
        return replace(first, children=[], food=food, grams=converted(first.grams, first.food, food), measure="")

    def tree(self, rows: Ints) -> Node:
        done: list[Node] = []
        for label, children, origin in reversed(rows.tolist()):
            node = self.node(label, origin)
            node.children = [done.pop() for _ in range(children)]
            done.append(node)
        return done[0]

    def review(self, rows: Ints) -> tuple[Node, str, str]:
        """The tree as it would be printed; why it is unsafe, if it is; and why it is odd, if it is."""
        tree = finished(self.tree(rows))
        apportion(tree)
        return tree, make_safe(tree), oddity(tree, self.origins[rows[0, 2]][1])

    def _book(self, values: Mapping[str, float]) -> Book:
        entries = [Food("step")] * STEPS + self.pantry

        def column(items: Iterable[Any], dtype: type = np.int64) -> Array:
            return np.array(list(items), dtype)

        def bits(members: Iterable[str], among: Sequence[str]) -> int:
            return sum(1 << among.index(member) for member in members if member in among)

        make_up = {form: at for at, group in enumerate(MAKE_UP) for form in group.split()}
        sets = [{food.name for food in recipe.tree.foods()} for recipe in self.known]
        uses: list[list[int]] = [[] for _ in entries]
        pairs = np.zeros((self._classified, self._classified), np.bool_)
        for at, names in enumerate(sets):
            for label in (labels := [self.labels[name] for name in names if name in self.labels]):
                uses[label].append(at)
            inside = [label for label in labels if label < self._classified]
            pairs[np.ix_(inside, inside)] = True
        swaps = self._swaps(entries)
        return Book(
            form=column(bits([food.form], FORMS) for food in entries),
            make_up=column(make_up[_job(food)] for food in entries),
            role=column(ROLES.index(food.role) for food in entries),
            style=column(bits(food.style, CUISINES) for food in entries),
            taste=column(TASTES.index(food.taste) for food in entries),
            staple=column((food.staple for food in entries), np.bool_),
            flesh=column((food.form in FLESH for food in entries), np.bool_),
            suited=column(sum(suits(kind, food) << at for at, kind in enumerate(KINDS)) for food in entries),
            least=column((food.time[0] for food in entries), float),
            most=column((food.time[1] for food in entries), float),
            oven_pace=column(map(oven_pace, entries), float),
            thirst=column((food.wet for food in entries), float),
            juice=column((food.juice for food in entries), float),
            strength=column(map(strength, entries), float),
            cost=column(self._costs(entries, values), float),
            heat=column(HEATS.index(kind.heat) for kind in KINDS.values()),
            spoils=column(bits(kind.spoils, FORMS) for kind in KINDS.values()),
            first_label=column(self.label(node) for node, _ in self.origins),
            size=column((node.grams if node.food else node.minutes for node, _ in self.origins), float),
            doubted=column((bool(node.doubt) for node, _ in self.origins), np.bool_),
            course=column(1 if recipe.sweet else 2 for _, recipe in self.origins),
            swap_starts=np.cumsum([0, *map(len, swaps)]),
            swaps=column(label for each in swaps for label, _ in each),
            swap_chances=column((chance for each in swaps for _, chance in each), float),
            use_starts=np.cumsum([0, *map(len, uses)]),
            uses=column(at for each in uses for at in each),
            known_sizes=column(map(len, sets)),
            pairs=pairs,
            norms=np.array([self._norms(sweet) for sweet in (True, False)]),
        )

    def _swaps(self, entries: list[Food]) -> list[list[tuple[int, float]]]:
        """For each food, those that may replace it, with the running total of their chances."""
        classes = defaultdict(list)
        for food in self.pantry:
            if food.swap and self.foods.is_specific(food):
                classes[food.swap].append(food.name)
        swaps = []
        for food in entries:
            others = [name for name in classes.get(food.swap, ()) if name != food.name]
            totals = np.cumsum([FADING ** self.foods.distance(food.name, name) for name in others])
            swaps.append([(self.labels[name], total / totals[-1]) for name, total in zip(others, totals, strict=True)])
        return swaps

    def _costs(self, entries: list[Food], values: Mapping[str, float]) -> list[float]:
        """A food without a value takes its nearest group's, or else the median, so that it does not come free."""
        usual = float(np.median(list(values.values()))) if values else 0.0
        values = {"water": 0.0, **values}
        return [
            next((values[name] for name in self.foods.lineage(food.name) if name in values), usual) for food in entries
        ]

    def _norms(self, sweet: bool) -> Floats:
        trees = [recipe.tree for recipe in self.known if recipe.sweet == sweet]
        trees = trees if len(trees) > 2 else [recipe.tree for recipe in self.known]
        counts = np.array([(len(tree.leaves()), sum(not node.food for node in tree.walk())) for tree in trees])
        roles = np.array([[np.mean([food.role == role for food in tree.foods()]) for role in ROLES] for tree in trees])
        means, deviations = counts.mean(axis=0), np.maximum(counts.std(axis=0), 1.0)
        return np.array([means[0], deviations[0], means[1], deviations[1], *roles.mean(axis=0)])
