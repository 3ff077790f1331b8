"""From a written recipe to a whole tree: place what the method left out, and mark what still looks wrong."""

import itertools

from evobridge.problems.recipes.building import Cook
from evobridge.problems.recipes.doubts import mark_doubts
from evobridge.problems.recipes.foods import Food, Foods
from evobridge.problems.recipes.mentions import Mentions, read_ingredient
from evobridge.problems.recipes.reading import Skipped, Written
from evobridge.problems.recipes.steps import FLESH, JOINING, KINDS, SEASONING, SOLID, Node, Recipe, forms, paths

MOST_INGREDIENTS = 50
MOST_NODES = 96
MOST_METHOD_LETTERS = 20_000
ENOUGH_LIQUID = 0.7
"""The share of what grains can absorb that they must be given."""
LEAST_LIQUID = 50.0
FIRM = 10
"""A vegetable or grain that needs this many minutes must have them before it is mashed or blended."""

_MINOR = SEASONING | forms("fat garnish citrus sauce")


def build_recipe(written: Written, foods: Foods) -> Recipe | Skipped:
    """The tree of a recipe, with every ingredient in it; or why there is none."""
    if len(written.ingredients) > MOST_INGREDIENTS or len(written.method) > MOST_METHOD_LETTERS:
        limit = f"{MOST_INGREDIENTS} ingredients or {MOST_METHOD_LETTERS:,} letters of method"
        return Skipped(written.title, f"it is over the limit of {limit}")
    ingredients = [each for line in written.ingredients for each in read_ingredient(*line, foods)]
    cook = Cook(Mentions(ingredients, foods))
    kitchen = cook.kitchen
    if not cook.follow(written.method, MOST_NODES):
        return Skipped(written.title, f"its tree is over the limit of {MOST_NODES} nodes")
    if not kitchen.parts and not kitchen.served:
        return Skipped(written.title, "no step that names an ingredient was found in its instructions (English only)")
    tree = Node("serve", kitchen.parts + kitchen.served, doubt=cook.doubt)
    for leaf, _ in ingredients:
        if leaf not in kitchen.placed:
            _place(leaf, tree)
    savoury = sum(leaf.grams for leaf, food in tree.leaves() if food.taste == "savoury")
    sugary = tree.weight("sugar sweet fruit") > max(2 * savoury, 0.04 * tree.weight())
    sweet = "dessert" in written.category.lower() or (sugary and not tree.weight(FLESH | {"aromatic"}))
    _tidy(tree)
    _use_spare_fat(tree)
    _cook_the_raw(tree)
    oils = [food for food in tree.foods() if "everyday oils" in foods.lineage(food.name) or food.name == "oil"]
    _supply(tree, oils[0] if oils else foods["vegetable oil"], foods["water"])
    set_times(tree)
    _group_chopping(tree, cook.chopped)
    mark_doubts(tree)
    if sum(1 for _ in tree.walk()) > MOST_NODES:
        return Skipped(written.title, f"its tree is over the limit of {MOST_NODES} nodes")
    return Recipe(written.title, tree, sweet)


def _place(leaf: Node, tree: Node) -> None:
    """An ingredient that the method never names goes where its kind usually does."""
    assert leaf.food is not None
    steps = [node for node in tree.walk() if node.kind in ("simmer", "fry", "roast", "mix", "whisk", "add", "blend")]
    if leaf.food.form == "fat":
        steps = [step for step in reversed(steps) if step.kind in ("fry", "roast")] or steps
    elif leaf.food.form in ("herb", "garnish", "citrus", "bread", "salad") and leaf.food.time[0] == 0:
        steps = []
    (next((step for step in steps if step.kind == "simmer"), steps[0]) if steps else tree).children.append(leaf)
    if leaf.food.form not in _MINOR and leaf.food.name != "water":
        leaf.doubt = f"the method does not say when to add the {leaf.food.name}"


def _tidy(node: Node) -> None:
    """Drop steps that do nothing, and join those that go on with the same heat."""
    children: list[Node] = []
    for child in node.children:
        _tidy(child)
        idle = child.kind in JOINING and len(child.children) == 1
        hot_fat = child.kind == "fry" and child.only("fat")
        if hot_fat and not node.heat and node.kind != "serve" and all(food.unit == "g" for food in child.foods()):
            child.kind, child.minutes, hot_fat = "melt", 0, False
        children += child.children if idle or hot_fat or _needless(child, node) else [child]
    node.children = children
    first = children[0] if len(children) == 1 else None
    if first and node.heat and first.heat == node.heat and (node.heat == "oven" or node.kind == first.kind):
        node.minutes += first.minutes or KINDS[first.kind].minutes * bool(node.minutes) * (node.heat == "oven")
        node.children, node.celsius = first.children, first.celsius or node.celsius
        node.vessel = first.vessel or node.vessel
    if node.kind in ("simmer", "add") and (pots := [e for e in node.children if e.on_hob and e.liquid() > 150]):
        node.children.sort(key=lambda child: child is not pots[0])
    if node.children:
        _rename(node, node.children[0])


def _rename(node: Node, base: Node) -> None:
    """Call a step by what is in the pan."""
    baked = base.kind in ("cool", "chill") and base.floury() and base.cooked()
    crumbed = base.kind == "coat" and base.children[0].kind == "shape"
    loose = base.kind and not (base.cooked() or base.weight(SOLID - {"aromatic"}) or base.floury())
    wet = node.liquid() > max(150, 0.3 * node.weight()) and not node.floury()
    raw, rich = not any(each.cooked() for each in node.children), node.only("sweet fat sugar spice cream")
    if node.kind == "add" and (baked or crumbed or (base.kind and base.only("bread fat") and base.weight("bread"))):
        node.kind = "top"
    elif node.kind == "top" and loose and node.weight("meat"):
        node.kind = "add"  # "pour over the chicken" is a marinade
    elif node.kind == "fry" and node.only("bread"):
        node.kind, node.minutes = "toast", node.minutes or 2
    elif node.kind == "add" and base.food:
        node.kind = "mix"
    elif node.kind == "fry" and node.weight("fat") > 400 and not base.on_hob:
        node.kind = "deep-fry"
    elif node.kind == "fry" and (wet or (base.kind == "simmer" and base.liquid() > 150)):
        node.kind = "simmer"
    elif node.kind == "simmer" and raw and not node.liquid() and node.only("egg vegetable fish spice"):
        node.kind = "boil"
    elif node.kind == "simmer" and rich and node.weight("sweet fat") > node.liquid():
        node.kind, node.minutes = "melt", 0
    elif node.kind == "soak" and node.only("grain liquid") and max(food.time[0] for food in node.foods()) == 3:
        node.kind, node.minutes = "boil", 0  # noodles


def _use_spare_fat(tree: Node) -> None:
    """Fat that was heated and never seen again belongs to the first frying that has none."""
    fats = [each for each in tree.children if each.food and each.only("fat")]
    for leaf in (each for each in fats if not each.foods()[0].name.startswith(("olive", "sesame"))):
        for step in reversed(list(tree.walk())):
            if step.kind == "fry" and not step.weight("fat"):
                tree.children.remove(leaf)
                step.children.append(leaf)
                break


def _needless(step: Node, parent: Node) -> bool:
    """Advice on storing a hot dish, or on keeping cut vegetables in water, is no part of cooking it."""
    if step.kind == "soak":
        return step.only("vegetable aromatic salad fruit") and step.weight() > 50
    if step.kind == "chill" and step.children[0].kind == "marinate" and len(step.children) == 1:
        step.children[0].minutes = step.children[0].minutes or step.minutes
        return True
    if step.kind not in ("cool", "chill", "freeze") or len(step.children) > 1:
        return False
    if step.kind == "freeze" and step.cooked() and not step.share("cream liquid fruit") > 0.5:
        return True
    if parent.kind == "serve" and step.children[0].heat == "oven" and step.weight("meat mince fish"):
        return True
    hot = step.children[0].heat or step.children[0].on_hob
    stew = hot and step.weight(FLESH | {"aromatic"}) and step.liquid() > 150
    return bool(stew) and (parent.kind in ("serve", "sprinkle", "season", "simmer", "chill", "freeze"))


def _cook_the_raw(tree: Node) -> None:
    """Meat, fish and grains that no step heats get a step of their own, as with "serve with rice"."""
    for leaf, food, steps in paths(tree):
        if food.time[0] and food.form in FLESH | {"grain"} and not any(step.heat for step in steps):
            kind = "boil" if food.wet else "fry" if food.time[0] < 20 else "roast"
            step = Node(kind, [leaf], implied=True)
            if food.form != "grain" or steps[0] is not tree:
                step.doubt = f"the method was not seen to cook the {food.name}"
            steps[0].children[steps[0].children.index(leaf)] = step


def _supply(node: Node, oil: Food, water: Food) -> None:
    """Add the oil and water that recipes take for granted."""
    for child in node.children:
        _supply(child, oil, water)

    def imply(food: Food, grams: float) -> None:
        node.children.append(Node(food=food, grams=grams, implied=True))

    if node.kind in ("fry", "deep-fry", "roast"):
        in_pan = [e for e in node.children if e.food or e.on_hob or e.kind == "brush" or node.kind == "roast"]
        greased = any(each.weight("fat cured mince") for each in in_pan)
        for child in node.children:
            if node.kind == "deep-fry" and child.food and "oil" in child.food.name:
                child.grams = max(child.grams, 700)
        if not greased and not node.children[0].on_hob:
            imply(oil, 700 if node.kind == "deep-fry" else 14)
    elif node.kind == "simmer":
        held = sum(child.liquid() for child in node.children)
        stewing = 0.3 * node.weight(SOLID - {"fruit"}) if node.minutes >= 15 else 0
        cubes = sum(400 * leaf.grams / food.each for leaf, food in node.leaves() if "cube" in food.name)
        wanted = max(node.thirst() if node.minutes > 5 or not held else 0, stewing, cubes, LEAST_LIQUID)
        if held < max(ENOUGH_LIQUID * wanted, LEAST_LIQUID):
            imply(water, max(wanted - held, 60))
            if not (held or cubes or node.thirst() or node.weight("fruit")):
                node.doubt = "a step simmers, but was not seen to have any liquid"


def oven_pace(food: Food) -> float:
    """A food's least time is for a pan, unless it is one that is only ever baked; an oven is half as quick."""
    return 0.5 if food.time[0] < 16 and food.form in FLESH | {"vegetable"} else 1.0


def _pace(food: Food, step: Node) -> float:
    moist = step.heat == "wet" or (step.heat == "oven" and step.liquid() >= LEAST_LIQUID)
    if not step.heat or (food.wet and not moist):
        return 0.0
    return oven_pace(food) if step.heat == "oven" else 1.0


def set_times(tree: Node) -> None:
    """Give each step a time, and lengthen the last cooking of any food that would be left underdone."""
    stated = {node for node in tree.walk() if node.minutes}
    for node in tree.walk():
        if node.kind:
            slight = (e.weight() < 40 or e.only("spice herb fat flour sauce") or e.on_hob for e in node.children)
            brief = node.kind == "fry" and not node.weight("egg") and all(slight)
            node.minutes = max(1, round(node.minutes)) if node.minutes else 1 if brief else KINDS[node.kind].minutes
            if node.heat == "oven":
                node.celsius = node.celsius or (200 if node.kind == "roast" else 180)
                filled = node.children[0].kind == "top" and node.has_step("line")
                node.minutes = max(node.minutes, 30 * filled)  # small tarts are written up as one large one
    for leaf, food, steps in paths(tree):
        if food.time[0] >= FIRM and food.form not in FLESH:
            steps = tuple(itertools.takewhile(lambda step: step.kind not in ("mash", "blend"), steps))
        lacking = food.time[0] - sum(step.minutes * _pace(food, step) for step in steps)
        useful = [e for e in steps if _pace(food, e)] or [e for e in steps if e.heat and food.form in FLESH]
        if lacking > 0 and useful:
            step = max(useful, key=lambda each: (each not in stated, each.minutes))
            if step in stated and lacking > max(8, step.minutes):
                leaf.doubt = f"the method gives the {food.name} too little time"
            step.minutes += -(-lacking // (_pace(food, step) or 1))


def _group_chopping(tree: Node, chopped: dict[Node, str]) -> None:
    for leaf, food, steps in paths(tree):
        diced = leaf in chopped or food.name in ("beef", "lamb", "pork") or any(e.kind == "simmer" for e in steps)
        leaf.whole &= food.form == "meat" and not diced
    for step in [node for node in tree.walk() if node.kind]:
        cut = [child for child in step.children if child in chopped]
        if step.kind in ("top", "fill", "coat"):  # here the order of the children is the order of the layers
            groups = [[leaf] for leaf in cut]
        else:
            groups = [[leaf for leaf in cut if chopped[leaf] == text] for text in dict.fromkeys(map(chopped.get, cut))]
        for group in groups:
            step.children[step.children.index(group[0])] = Node("chop", group, sentence=chopped[group[0]])
            step.children = [child for child in step.children if child not in group]
            for leaf in group:
                leaf.named, leaf.sentence = True, chopped[leaf]
