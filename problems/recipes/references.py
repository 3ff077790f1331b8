"""How a step of the method refers to an ingredient, or to what an earlier step made."""

from dataclasses import replace

from evobridge.problems.recipes.foods import Food
from evobridge.problems.recipes.measures import write_amount
from evobridge.problems.recipes.naming import called, food_name, listed
from evobridge.problems.recipes.steps import Node


class References:
    """What the method has said so far. `order` is the tree's steps as they will be written."""

    def __init__(self, order: list[Node]) -> None:
        self.tree, self._order = order[-1], order
        self.numbers: dict[Node, int] = {}
        self.pans: set[Node] = set()  # the steps that leave something in a hot pan
        self.oven = 0
        self.uses: dict[Food, list[Node]] = {}
        for leaf in (each for step in order for each in step.children):
            if leaf.food:
                self.uses.setdefault(leaf.food, []).append(leaf)

    @property
    def last(self) -> Node | None:
        return next(reversed(self.numbers), None)

    def food(self, food: Food) -> str:
        return food_name(food, sum(leaf.grams for leaf in self.uses[food]))

    def name(self, node: Node) -> str:
        if not node.food:
            return f"the {called(node)}" + f" from step {self.numbers[node]}" * (node is not self.last)
        name = f"{node.food.name} juice" if node.food.form == "citrus" else self.food(node.food)
        uses = self.uses[node.food]
        share = node.grams / (sum(leaf.grams for leaf in uses) or 1)
        if len(uses) == 1 or share > 0.999 or any(leaf.measure for leaf in uses):
            return f"the {name}"
        if uses[-1] in self._order[len(self.numbers)].children:
            return f"the rest of the {name}"
        if abs(share - 0.5) < 0.01:
            return f"half the {name}"
        counted = node.food.unit not in ("g", "ml", "spoon")
        return f"{'some' if counted else write_amount(node.grams, node.food)} of the {name}"

    def names(self, nodes: list[Node]) -> str:
        foods: dict[Food, Node] = {}
        for node in nodes:
            if node.food:
                foods[node.food] = replace(node, grams=sum(each.grams for each in nodes if each.food == node.food))
        names = list(dict.fromkeys(map(self.name, (*(each for each in nodes if each.kind), *foods.values()))))
        plain = [
            len(names) > 2 and name.startswith("the ") and " step " not in name and " of " not in name for name in names
        ]
        return listed([name[4:] if at and plain[at] and plain[at - 1] else name for at, name in enumerate(names)])

    def added(self, step: Node) -> str:
        """ "Add the onion", which says to what unless that is the step before."""
        base, *others = step.children
        return f"Add {self.names(others)}" + f" to {self.name(base)}" * (base is not self.last)
