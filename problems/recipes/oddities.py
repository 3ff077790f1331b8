"""A finished recipe as a cook would read it: steps that say nothing are dropped, and what still looks odd is named."""

import math
import re
from collections import Counter

from evobridge.problems.recipes.doubts import odd_step
from evobridge.problems.recipes.foods import Food
from evobridge.problems.recipes.naming import called, main_part
from evobridge.problems.recipes.steps import JOINING, SOLID, Node, Recipe, is_infused, paths


def finished(step: Node) -> Node:
    """Prune a tree in place. Cutting moves to the table, a step goes with its food, and like steps become one."""
    children: list[Node] = []
    for child in map(finished, step.children):
        for leaf in child.children if child.kind == "chop" else ():
            leaf.whole = False
        soft = child.kind == "mash" and child.only("cream")
        alone = len(child.children) == 1 and (child.kind in (*JOINING, "coat") or soft)
        salted_fat = all(food.form == "fat" or (food.form == "spice" and food.staple) for food in child.foods())
        empty = salted_fat if child.heat == "oven" else child.heat and child.only("fat")
        idle = alone or child.kind == "chop" or empty
        children += child.children if idle else [child]
    step.children = children
    if children and step.kind == (base := children[0]).kind and step.celsius == base.celsius:
        stirred = step.kind == "add" and not any(each.weight("egg flour") for each in children[1:])
        if stirred or step.kind == "sprinkle" or (step.minutes and len(children) == 1):
            step.children, step.minutes = base.children + children[1:], step.minutes + base.minutes
    return step


def oddity(tree: Node, source: Recipe) -> str:
    """Why a cook would frown at a finished recipe, if at all. No fitness counts it; the cookbook leaves it out."""
    main = main_part(tree)
    sides = [part for part in tree.children if part is not main and part.cooked()]
    salt = sum(leaf.grams for leaf, food in tree.leaves() if food.name.endswith("salt"))
    water = sum(leaf.grams for leaf, food in tree.leaves() if food.name == "water")
    rich = source.sweet or tree.weight("flour") > 90 or tree.has_step("deep-fry")
    signs = {
        f"its {source.lacks} was taken out": source.lacks,
        "a food is divided among many steps": max(Counter(tree.foods()).values()) > 2,
        "it is too oily or salty": (tree.share("fat") > 0.12 and not rich) or salt > 5 + 0.006 * tree.weight(),
        "the meat is drowned in water": tree.weight("meat") and water - tree.thirst() > 0.55 * tree.weight(),
        "a part never joins the dish": any(part.only("aromatic herb spice fat") for part in sides),
        "its pasta is fried apart": any(part.weight("grain") and part.kind == "fry" for part in sides),
    }
    found = [why for why, shown in signs.items() if shown]
    found += [odd_step(step) or _odd_work(step) for step in tree.walk() if step.kind]
    found += [_odd_food(leaf, food, steps) for leaf, food, steps in paths(tree)]
    return next(filter(None, found), "")


def _odd_work(step: Node) -> str:
    kind, base, added = step.kind, step.children[0], Node("mix", step.children[1:])
    made = next((each for each in base.chain() if each.kind not in ("rest", "cool", "chill", "sprinkle", "add")), base)
    firm = made.kind in ("bake", "roast", "grill", "top", "fill", "line") and made.share("meat flour crumb") > 0.2
    more_fat = base.on_hob and base.weight("fat") and added.only("fat")
    butter = any(leaf.food and leaf.food.name == "butter" for leaf in step.children) and not step.weight("sugar flour")
    runny = base.share(SOLID | {"flour", "crumb"}) < 0.3 and not base.floury()
    starchy = step.weight("bread grain") > 100 or any(food.swap == "potatoes" for food in step.foods())
    cooled = any(each.kind == "cool" and each.children[0].on_hob for each in base.chain()) and not step.floury()
    boiled_onions = kind == "boil" and step.only("aromatic")
    signs = {
        "a liquid is whisked with nothing": kind == "whisk" and base.only("sauce liquid") and not added.children,
        "a step only adds more fat": kind in ("add", "fry", "sprinkle") and more_fat,
        "something is stirred into what is solid": kind == "add" and firm,
        "layers are stirred or simmered": (step.on_hob or kind == "mix") and base.kind in ("top", "fill"),
        "a sauce is topped or coated": kind in ("top", "coat", "fill") and runny,
        "herbs are fried alone, or onions boiled": (kind == "fry" and step.only("herb fat")) or boiled_onions,
        "a purée is fried": kind == "fry" and any(e.kind == "blend" and e.weight("vegetable") for e in step.children),
        "a mixture is soaked": kind == "soak" and len(step.leaves()) > 4,
        "cold butter is whisked": kind == "whisk" and butter,
        "bread or potato is blended to a paste": kind == "blend" and starchy and step.liquid() < 300,
        f"there is no dough to {kind}": kind in ("roll", "knead") and called(step) in ("batter", "crumble"),
        "it is fried for too long": kind == "fry" and step.minutes > (5 if step.only("egg fat") else 20),
        "pasta or rice is short of liquid": kind == "simmer" and step.thirst() > max(400, step.liquid() + 50),
        "it is cooled only to be heated again": step.heat and cooled and not step.has_step("top fill shape line coat"),
        "dry pasta joins a sauce that has boiled down": kind == "simmer" and base.minutes > 60 and added.thirst() > 400,
        "a stew is fried": kind == "fry" and base.kind == "simmer" and not added.weight(SOLID),
        "a pause does nothing": kind in ("rest", "cool") and (base.food or base.kind == "rest"),
        "nothing holds the sweet filling in": kind == "top" and base.kind == "roll" and added.share("sugar") > 0.4,
        "there is too little fat to fry in": kind == "fry" and base.food and 0 < step.weight("fat") < 4,
    }
    return next((why for why, shown in signs.items() if shown), "")


def _odd_food(leaf: Node, food: Food, steps: tuple[Node, ...]) -> str:
    kinds, dish, heat = {step.kind for step in steps}, steps[-1], next((step for step in steps if step.heat), leaf)
    most = food.usual * {"spice": 7, "herb": 7, "sauce": 12}.get(food.form, math.inf) if not food.staple else math.inf
    bony = food.form == "meat" and not food.cut and food.time[0] >= 60 and "poultry" not in food.has
    signs = {
        "is not understood": not food.known and not re.fullmatch(r"(?:[^\W\d]|[ ,'-]){1,40}", food.name),
        "is far too much": leaf.grams > most or leaf.weight("vegetable") > 1600,
        "is poured over the dish": food.form == "fat" and steps[0] is dish and not re.match("olive|sesame", food.name),
        "is baked in a batter in lumps": food.form == "vegetable" and heat.floury() and heat.weight("sugar") > 50,
        "is not ready to be scattered": steps[0].kind == "sprinkle" and food.swap == "bulb onions",
        "is already a cake": food.name == "sponge cake" and heat is not leaf,
        "is stewed too briefly to be tender": bony and "simmer" in kinds and sum(e.minutes for e in steps) < 100,
        "is simmered into strings": food.form == "cheese" and food.cut == "torn" and "simmer" in kinds,
        "is left whole": food.cut == "peeled" and food.form == "fruit" and not kinds & {"mash", "blend"},
        "is baked dry": food.wet >= 2 and heat.heat == "oven" and heat.liquid() < food.wet * leaf.grams,
        "is blended whole": is_infused(food) and "blend" in kinds,
    }
    return next((f"the {food.name} {why}" for why, shown in signs.items() if shown), "")
