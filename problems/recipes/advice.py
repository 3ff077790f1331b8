"""What a cook adds to a bare step: which dish to take, whether to cover it, and how to tell that it is done."""

from evobridge.problems.recipes.naming import called, food_name
from evobridge.problems.recipes.steps import OVEN_VESSELS, SEASONING, Node

_CAKE_TINS = {314: "20 cm cake tin", 415: "23 cm cake tin", 600: "20 × 30 cm tin", 875: "25 × 35 cm tin"}  # by cm²
_MINUTES_A_CENTIMETRE = 14


def cue(step: Node, inputs: list[Node], tree: Node) -> str:
    """How to tell that a step is done. The last heat that meat gets always says so."""
    later = any(node.heat and node is not step and step in node.walk() for node in tree.walk())
    fresh = Node("mix", [each for each in inputs if not each.cooked()])
    shaped = any(node.kind == "shape" for node in step.walk()) or any(leaf.whole for leaf, _ in fresh.leaves())
    turning = ", turning now and then" if step.kind in ("fry", "grill") and (shaped or step.kind == "grill") else ""
    flesh = [
        (food, leaf.grams) for leaf, food in step.leaves() if food.form in ("meat", "mince", "fish") and food.time[0]
    ]
    if flesh and not later:
        food, grams = max(flesh, key=lambda each: ("poultry" in each[0].has, each[1]))
        name = called(Node(food=food, grams=grams))
        state = "tender" if food.time[0] >= 45 and "poultry" not in food.has else "cooked through"
        state = "open (discard any that stay shut)" if food.cut == "scrub" else state
        return f"{turning}, until the {name} {_is(name)} {state}"
    if step.kind == "fry":
        if fresh.weight("mince") and not shaped:
            return ", breaking up the mince, until browned"
        if fresh.weight("meat cured protein mince") > 60 and not any(food.swap == "beans" for food in fresh.foods()):
            return f"{turning}, until browned"
        return ", until softened" if fresh.weight("aromatic vegetable") > 70 and step.minutes >= 4 else ", stirring"
    if (
        step.heat == "oven"
        and step.floury()
        and not any(node.kind in ("shape", "line", "roll", "top") for node in step.walk())
    ):
        return ", until set in the middle" if step.minutes > 20 else ", until golden and firm"
    if step.kind == "bake" and step.weight("egg") > 90 and step.share("egg cream liquid sugar") > 0.3 and not flesh:
        return ", until set and golden"
    if step.kind == "bake" and step.weight("pastry flour cheese crumb egg") > 30:
        return ", until golden"
    if step.kind == "toast":
        return ", until fragrant" if step.only(SEASONING) else ", until golden"
    firm = [
        (food, leaf.grams)
        for leaf, food in step.leaves()
        if food.form in ("grain", "protein", "vegetable") and food.time[0] > 2
    ]
    if firm and not later and step.minutes >= 3:
        name = food_name(*max(firm, key=lambda each: each[0].time[0]))
        return (
            f"{turning}, until tender" if len(step.leaves()) < 3 else f"{turning}, until the {name} {_is(name)} tender"
        )
    return turning


def simmering(step: Node) -> str:
    absorbs = (
        step.thirst() > 0.6 * step.liquid()
        and step.minutes > 8
        and not any(food.swap == "creamy rices" for food in step.foods())
    )
    return "cover and simmer gently" if absorbs or step.minutes >= 30 else "simmer"


def unattended(step: Node) -> float:
    """The minutes for which a pan was last left to itself, and so the time that there is for other work."""
    return next((node.minutes * (node.kind == "simmer") for node in chain(step) if node.heat), 0.0)


def total_minutes(node: Node) -> float:
    """The longest chain of steps."""
    return node.minutes + max(map(total_minutes, node.children), default=0)


def chain(node: Node) -> list[Node]:
    """A step and those that it continues."""
    return [node, *chain(node.children[0])] if node.children else []


def oven_vessel(step: Node) -> str:
    if any(node.kind in ("shape", "roll", "fill") for node in chain(step)) and step.liquid() < 300:
        return "lined baking tray"
    if step.floury() and not any(node.kind == "top" for node in step.walk()):
        if step.minutes <= 20 and step.vessel != "muffin tin" and called(step.children[0]) in ("dough", "crumble"):
            return "lined baking tray"
        return f"lined {step.vessel}" if step.vessel in ("loaf tin", "muffin tin") else f"lined {_cake_tin(step)}"
    if step.vessel in OVEN_VESSELS[:3] and (step.liquid() < 100 or step.vessel != "baking tray"):
        return step.vessel
    return "roasting tin" if step.kind == "roast" else "baking dish"


def _cake_tin(step: Node) -> str:
    """A tin in which the batter is shallow enough to bake through in the time."""
    area = step.weight() * _MINUTES_A_CENTIMETRE / step.minutes
    return _CAKE_TINS[min(_CAKE_TINS, key=lambda size: abs(size - area))]


def _is(name: str) -> str:
    return "are" if name.endswith("s") and not name.endswith(("ss", "us")) else "is"
