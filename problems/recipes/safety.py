"""Whether a finished recipe cooks its meat and fish. It goes by what is printed, not by what was read."""

import math
import re

from evobridge.problems.recipes.foods import DESCRIPTIONS, Food, Foods, words
from evobridge.problems.recipes.measures import WEIGHED, read_measure, write_amount
from evobridge.problems.recipes.naming import food_name
from evobridge.problems.recipes.portions import JOINT, largest_piece
from evobridge.problems.recipes.steps import FLESH, Node, paths

_MINUTES_A_KILO = {74: 58, 71: 55, 63: 42}
"""For a piece of 1 kg in an oven at 165°C, by core temperature. Heat needs weight^(2/3) to reach the middle."""
_FISH_MINUTES_A_KILO = 25
_STEAK, _LARGE = 450, 2000  # grams; the time of a large joint is too unsure for us to correct
_SHORT_MINUTES, _SHORT_SHARE = 6, 0.15
_OF_ANIMALS = words(
    """breast thigh leg wing quarter crown loin chop cutlet steak rib shank shoulder neck belly joint roast rack tail
    cheek heart tongue fillet filet escalope kebab burger patty hen capon poussin bird game boar bison elk calf ox"""
)
_EXTRACTS = words("stock broth bouillon sauce seasoning powder paste rub spice gravy fat dripping oil")
_NEVER_FLESH = words(
    """brittle candy sprinkle topping garnish extract essence syrup liqueur sweetener colouring coloring blend mix
    dressing glaze chip cracker cookie wafer cereal spray skewer toothpick twine string foil paper"""
)


def might_be_flesh(name: str, measure: str, foods: Foods) -> bool:
    """An unknown food is meat, poultry or fish unless its name ends in another food, or it is tinned or a spoonful."""
    head = words(re.split(r"[,(]| (?:in|with|and|or|on|for) ", name)[0])
    noun = next((word for word in reversed(head) if word not in DESCRIPTIONS or word in _EXTRACTS), "")
    if noun in _EXTRACTS and not re.search(r" (?:and|or|with) |-in|skin|trim", name):
        return False
    if any(word in _OF_ANIMALS or ((food := foods.exactly(word)) and food.form in FLESH) for word in words(name)):
        return True
    if noun in _NEVER_FLESH or re.match(r"toppings?\b|garnish", name) or read_measure(measure).unit in ("tin", "jar"):
        return False
    kinds = {foods[known].form for alias, known in foods.names.items() if alias[-1] == noun} - {"unknown"}
    spoonful = read_measure(measure).unit in ("tsp", "tbsp", "dsp", "pinch", "dash", "splash", "drop", "sprig")
    return not spoonful and (not kinds or bool(kinds & FLESH))


def core_celsius(leaf: Node) -> int:
    """The temperature that the middle of an ingredient must reach; 0 if it can be eaten as it is bought."""
    food = leaf.food
    if not food or not (food.suspect or food.form in FLESH) or "soy" in food.has:
        return 0
    ready = food.form == "cured" or not (food.time[0] or food.suspect)
    if ready and (leaf.grams <= JOINT or food.form == "fish" or "cooked" in food.name):
        return 0
    if food.suspect or "poultry" in food.has:
        return 74
    ground = food.form == "mince" or food.swap == "sausages" or re.search("sausage|meatball|liver|kidney", food.name)
    return 71 if ground or not (food.form == "fish" or food.has & {"beef", "lamb", "pork"}) else 63


def make_safe(tree: Node) -> str:
    """Lengthen, in place, a last heating that falls a little short. Says why the recipe is unsafe, if it still is."""
    for leaf, food, steps in paths(tree):
        if not core_celsius(leaf):
            continue
        if food.suspect and read_measure(leaf.measure).unit not in WEIGHED:
            return f'"{food.name}" is not known and might be meat or fish, and its weight is not given'
        heated, lacking, last = _heating(leaf, food, steps)
        if last and lacking <= max(_SHORT_MINUTES, _SHORT_SHARE * heated) and largest_piece(leaf, food, steps) < _LARGE:
            last.minutes += lacking
        elif lacking:
            what = f"{leaf.measure or write_amount(leaf.grams, food)} {food_name(food, leaf.grams)}"
            gets = f"is heated for {heated:g} minutes and needs at least {heated + lacking:g}"
            return f'"{what}" {"is not known and might be meat or fish: it " * food.suspect}{gets}'
    return ""


def _heating(leaf: Node, food: Food, steps: tuple[Node, ...]) -> tuple[float, int, Node | None]:
    """Of the unbroken heating that comes nearest to cooking a food: its minutes, those it lacks, and its last step."""
    piece, core, least = largest_piece(leaf, food, steps), core_celsius(leaf), food.time[0] or 10
    rate = _FISH_MINUTES_A_KILO if food.form == "fish" else _MINUTES_A_KILO[core]
    by_weight, done, heated = rate * (piece / 1000) ** (2 / 3), 0.0, 0.0
    steak = core == 63 and piece <= _STEAK and food.has & {"beef", "lamb"}
    tries: list[tuple[float, int, Node | None]] = []
    for step in steps:
        if step.kind in ("cool", "chill", "freeze", "marinate"):
            done = heated = 0.0  # it has to start again
        elif step.heat:
            by_weight *= not (steak and step.heat == "pan")  # a steak is thin, and sterile within
            done, heated = done + step.minutes * _pace(step, piece), heated + step.minutes
            tries.append((heated, math.ceil(max(0, least - heated, (by_weight - done) / _pace(step, piece))), step))
    return min(reversed(tries), key=lambda each: each[1], default=(0, math.ceil(max(least, by_weight)), None))


def _pace(step: Node, piece: float) -> float:
    """How quickly a step heats a piece through, against an oven at 165°C."""
    if step.heat == "oven":
        return min(1.3, (step.celsius - 40) / 125)
    return 1.3 if step.heat == "wet" else 1.7 if piece <= 300 else 0.7
