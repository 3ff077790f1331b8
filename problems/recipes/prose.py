"""A finished recipe's tree as an ingredient table and numbered steps in plain English."""

from typing import NamedTuple

from evobridge.problems.recipes.advice import core_temperature, total_minutes, unattended
from evobridge.problems.recipes.cold_steps import cold_step, serving
from evobridge.problems.recipes.hot_steps import hot_step
from evobridge.problems.recipes.measures import write_amount
from evobridge.problems.recipes.portions import printed_pieces
from evobridge.problems.recipes.references import References
from evobridge.problems.recipes.steps import Node

_AFTERTHOUGHTS = ("cool", "rest", "chill", "mash", "serve", "rise")


class Line(NamedTuple):
    amount: str
    food: str
    preparation: str


def ingredient_table(tree: Node) -> list[Line]:
    """Each food once, in the order of use, with its whole amount."""
    said, lines = References(_order(tree)), []
    for food, leaves in said.uses.items():
        measured = len(leaves) == 1 or not food.known or food.staple
        amount = leaves[0].measure if measured and all(leaf.measure for leaf in leaves) else ""
        uncut = all(leaf.whole for leaf in leaves) or (food.cut.startswith("soaked") and tree.has_step("soak"))
        grams = sum(leaf.grams for leaf in leaves)
        pieces = [printed_pieces(leaf, food) for leaf in leaves]
        preparation = f"in {sum(each or 1 for each in pieces)} pieces" if any(pieces) else "" if uncut else food.cut
        lines.append(Line(amount or write_amount(grams, food), said.food(food), preparation))
    return lines


def method(tree: Node, dish: str) -> list[str]:
    order = _order(tree)
    said, steps = References(order), list[str]()
    for step in order:
        hot = step.heat or step.kind == "melt"
        sentence = serving(step, said, dish) if step is tree else hot_step(step, said) if hot else cold_step(step, said)
        sentence += "." + core_temperature(step, tree)
        if step.children == [said.last] and step.kind in _AFTERTHOUGHTS:
            steps[-1] += f" {sentence}"
        else:
            steps.append(sentence)
        said.numbers[step] = len(steps)
    return steps


def _order(step: Node) -> list[Node]:
    """Slow parts first, but what joins a hot pan is made ready before the pan is started."""
    parts = [child for child in step.children if child.kind]
    parts.sort(key=lambda part: (part.kind != "marinate", part.on_hob and unattended(part) < 10, -total_minutes(part)))
    if step.on_hob and step.children[0] in parts and unattended(step.children[0]) < 10:
        parts.sort(key=lambda part: part is step.children[0])
    return [*(each for part in parts for each in _order(part)), step]
