"""The pieces in which meat and fish are cooked. Heat has to reach the middle of one piece, not of their total."""

import math
import re

from evobridge.problems.recipes.foods import Food
from evobridge.problems.recipes.measures import Measure
from evobridge.problems.recipes.steps import Node, paths

JOINT = 1000
"""Grams. Less fish is fillets; more "ham" or "roast beef" may be a raw joint."""

_PORTION = 180  # grams
_SLICES = r"\b(?:steak|cutlet|escalope|medallion|schnitzel|scaloppin[ei]|chop|tender|rasher)s?\b|\bfill?ets\b|mignon"
_SMALL = r"\b(?:sliced|chopped|diced|cubed|shredded|strips|cubes|chunks)\b"
_ONE_PIECE = r"\b(?:roast|joint)\b|^(?:bone|rib)s?\b(?![ -]?(?:eye|in\b))"
_SLENDER = {"pork tenderloin": 700, "rack of lamb": 900}  # up to these grams it gets longer, and no thicker
_AS_THICK = 400


def pieces_written(amount: Measure, line: str, food: Food, grams: float) -> int:
    """How many pieces a line of ingredients means, as in "4 (6 oz) steaks" or "2 lb cutlets"; 0 if it does not say."""
    head = re.split(r",|\(\D", line := line.lower())[0]
    if cut := re.search(r"\b(?:into|in) (\d{1,2}) (?:\w+ )?(?:pieces|portions|joints|steaks)|quartered|jointed", line):
        return int(cut[1] or 4)
    if re.search(_ONE_PIECE, head) or re.search(_ONE_PIECE, amount.rest.lower()):
        return 1
    count = amount.packs if amount.unit else math.floor(amount.amount or 0)
    if count > 1 and not re.search(r"\b(?:pack|packet|package|bag|tray)s?\b", line):
        return count
    flat = re.search(_SLICES, head) or (food.form == "fish" and re.search(r"\b(?:fill?et|side)\b", head))
    return _portions(grams) if flat and (count != 1 or food.form == "fish") else 0


def _portions(grams: float) -> int:
    return count if (count := math.ceil(grams / _PORTION - 0.25)) > 1 else 0


def apportion(tree: Node) -> None:
    """Boneless meat of no stated shape that only meets a pan is cut up, and under a grill is in portions."""
    for leaf, food, steps in paths(tree):
        heats = [step for step in steps if step.heat]
        shapeless = leaf.whole and not leaf.pieces and food.cut and not _is_counted(food) and leaf.grams <= JOINT
        if shapeless and heats and all(step.heat == "pan" for step in heats):
            if heats[0].kind == "grill":
                leaf.pieces = _portions(leaf.grams)
            else:
                leaf.whole = False


def printed_pieces(leaf: Node, food: Food) -> int:
    """The number of pieces that the table of ingredients gives, where the amount does not; or 0."""
    uncut = (food.form == "meat" and (leaf.whole or not food.cut)) or food.suspect
    large_fish = food.form == "fish" and "fish" in food.has and leaf.grams > JOINT
    return leaf.pieces if leaf.pieces > 1 and food.unit != "count" and (uncut or large_fish) else 0


def largest_piece(leaf: Node, food: Food, steps: tuple[Node, ...]) -> float:
    """The grams of the largest piece that a reader of the recipe would cook; 0 for small ones."""
    piece = leaf.grams / (printed_pieces(leaf, food) or 1)
    if food.form == "mince":
        first = next((step for step in steps if step.heat or step.kind == "shape"), leaf)
        return first.weight("mince") if first.heat == "oven" or first.shape == "a loaf" else 0
    if food.form == "fish":
        return piece if piece > JOINT and "fish" in food.has else 0
    if food.cut and food.time[0] and not leaf.whole:
        return 0
    if food.suspect and leaf.grams <= JOINT and re.search(_SMALL, re.split(r"[,(]", food.name)[0]):
        return 0
    if piece <= _SLENDER.get(food.name, 0):
        return min(piece, _AS_THICK)
    one_joint = leaf.pieces == 1 and food.unit != "count" and "steak" in food.name
    return min(piece, food.each) if _is_counted(food) and not one_joint else piece


def _is_counted(food: Food) -> bool:
    return food.unit == "count" or bool(re.search("steak|shank|ribs|oxtail|meatballs|quail|pigeon", food.name))
