"""Whether a finished recipe cooks its meat and fish. It goes by what is printed, not by what was read."""

import math
import re

from evobridge.problems.recipes.foods import DESCRIPTIONS, Food, Foods, words
from evobridge.problems.recipes.measures import WEIGHED, read_measure, write_amount
from evobridge.problems.recipes.naming import food_name
from evobridge.problems.recipes.steps import FLESH, Node, paths

_MINUTES_A_KILO = {74: 58, 71: 55, 63: 42}
"""For a piece of 1 kg in an oven at 165°C, by core temperature. Heat needs weight^(2/3) to reach the middle."""
_FISH_MINUTES_A_KILO = 25
_JOINT = 1000  # grams. Less fish is fillets; more "ham" or "roast beef" may be a raw joint.
_OF_ANIMALS = words(
    """breast thigh leg wing quarter crown loin chop cutlet steak rib shank shoulder neck belly joint roast rack tail
    cheek heart tongue fillet filet escalope kebab burger patty hen capon poussin bird game boar bison elk calf ox"""
)
_EXTRACTS = words("stock broth bouillon sauce seasoning powder paste rub spice gravy fat dripping oil")


def might_be_flesh(name: str, measure: str, foods: Foods) -> bool:
    """An unknown food is meat, poultry or fish unless its name ends in another food, or there is only a spoonful."""
    head = words(re.split(r"[,(]| (?:in|with|and|or|on|for) ", name)[0])
    noun = next((word for word in reversed(head) if word not in DESCRIPTIONS or word in _EXTRACTS), "")
    if noun in _EXTRACTS and not re.search(r" (?:and|or|with) |-in|skin|trim", name):
        return False
    if any(word in _OF_ANIMALS or ((food := foods.exactly(word)) and food.form in FLESH) for word in words(name)):
        return True
    kinds = {foods[known].form for alias, known in foods.names.items() if alias[-1] == noun} - {"unknown"}
    spoonful = read_measure(measure).unit in ("tsp", "tbsp", "dsp", "pinch", "dash", "splash", "drop", "sprig")
    return not spoonful and (not kinds or bool(kinds & FLESH))


def core_celsius(leaf: Node) -> int:
    """The temperature that the middle of an ingredient must reach; 0 if it can be eaten as it is bought."""
    food = leaf.food
    if not food or not (food.suspect or food.form in FLESH) or "soy" in food.has:
        return 0
    ready = food.form == "cured" or not (food.time[0] or food.suspect)
    if ready and (leaf.grams <= _JOINT or food.form == "fish" or "cooked" in food.name):
        return 0
    if food.suspect or "poultry" in food.has:
        return 74
    ground = food.form == "mince" or food.swap == "sausages" or re.search("sausage|meatball|liver|kidney", food.name)
    return 71 if ground or not (food.form == "fish" or food.has & {"beef", "lamb", "pork"}) else 63


def hazard(tree: Node) -> str:
    """Why a recipe may leave meat or fish undercooked; empty if it does not."""
    for leaf, food, steps in paths(tree):
        if not (core := core_celsius(leaf)):
            continue
        if food.suspect and read_measure(leaf.measure).unit not in WEIGHED:
            return f'"{food.name}" is not known and might be meat or fish, and its weight is not given'
        piece = _largest_piece(leaf, food, steps)
        rate = _FISH_MINUTES_A_KILO if food.form == "fish" else _MINUTES_A_KILO[core]
        by_weight, done, heated, most = rate * (piece / 1000) ** (2 / 3), 0.0, 0.0, 0.0
        for step in steps:
            if step.kind in ("cool", "chill", "freeze", "marinate"):
                done = heated = 0.0  # it has to start again
            elif step.heat:
                done, heated = done + step.minutes * _pace(step, piece), heated + step.minutes
            most = max(most, heated)
            if heated >= (food.time[0] or 10) and done >= by_weight:
                break
        else:
            what = f"{leaf.measure or write_amount(leaf.grams, food)} {food_name(food, leaf.grams)}"
            needed = math.ceil(max(food.time[0] or 10, by_weight * (heated / done if done else 1)))
            gets = f"is heated for {most:g} minutes and needs at least {needed}"
            return f'"{what}" {"is not known and might be meat or fish: it " * food.suspect}{gets}'
    return ""


def _largest_piece(leaf: Node, food: Food, steps: tuple[Node, ...]) -> float:
    """The grams of the largest piece that a reader of the recipe would cook; 0 for small ones."""
    if food.form == "mince":
        first = next((step for step in steps if step.heat or step.kind == "shape"), leaf)
        return first.weight("mince") if first.heat == "oven" or first.shape == "a loaf" else 0
    if food.form == "fish":
        return leaf.grams if leaf.grams > _JOINT and "fish" in food.has else 0
    if food.cut and food.time[0] and not leaf.whole:
        return 0
    in_pieces = food.unit == "count" or re.search("steak|shank|ribs|oxtail|meatballs|quail|pigeon", food.name)
    return min(leaf.grams, food.each) if in_pieces else leaf.grams


def _pace(step: Node, piece: float) -> float:
    """How quickly a step heats a piece through, against an oven at 165°C."""
    if step.heat == "oven":
        return min(1.3, (step.celsius - 40) / 125)
    return 1.3 if step.heat == "wet" else 1.7 if piece <= 300 else 0.7
