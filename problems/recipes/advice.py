"""What a cook adds to a bare step: which dish to take, whether to cover it, and how to tell that it is done."""

from evobridge.problems.recipes.naming import called, food_name, listed
from evobridge.problems.recipes.safety import core_celsius
from evobridge.problems.recipes.steps import OVEN_VESSELS, SEASONING, Node

_CAKE_TINS = {314: "20 cm cake tin", 415: "23 cm cake tin", 600: "20 × 30 cm tin", 875: "25 × 35 cm tin"}  # by cm²
_MINUTES_A_CENTIMETRE = 14


def _heated_later(step: Node, tree: Node) -> bool:
    return any(node.heat and node is not step and step in node.walk() for node in tree.walk())


def core_temperature(step: Node, tree: Node) -> str:
    """The sentence that ends the last heating of meat or poultry."""
    meats = [leaf for leaf, food in step.leaves() if core_celsius(leaf) and food.form != "fish"]
    if not meats or not step.heat or _heated_later(step, tree):
        return ""
    celsius = max(map(core_celsius, meats))
    name = listed([called(leaf) for leaf in meats if core_celsius(leaf) == celsius])
    rest = ", and then rest for 3 minutes" * (celsius == 63 and any(leaf.whole for leaf in meats))
    return f" The {name} must reach {celsius}°C ({round(celsius * 1.8 + 32)}°F) in the middle{rest}."


def cue(step: Node, tree: Node) -> str:
    """How to tell that a step is done. The last heat that meat or fish gets always says so."""
    later, fresh = _heated_later(step, tree), Node("mix", [each for each in step.children if not each.cooked()])
    shaped = step.has_step("shape") or any(leaf.whole for leaf, _ in fresh.leaves())
    turning = ", turning now and then" if step.kind == "grill" or (step.kind == "fry" and shaped) else ""
    flesh = [(leaf, food) for leaf, food in step.leaves() if core_celsius(leaf)]
    if flesh and not later:
        leaf, food = max(flesh, key=lambda each: (core_celsius(each[0]), each[0].grams))
        state = "tender" if food.time[0] >= 45 and "poultry" not in food.has else "cooked through"
        state = "open (discard any that stay shut)" if food.cut == "scrubbed" else state
        return f"{turning}, until the {called(leaf)} {_is(called(leaf))} {state}"
    if step.kind == "fry":
        if fresh.weight("mince") and not shaped:
            return ", breaking up the mince, until browned"
        if fresh.weight("meat cured protein mince") > 60 and not any(food.swap == "beans" for food in fresh.foods()):
            return f"{turning}, until browned"
        return ", until softened" if fresh.weight("aromatic vegetable") > 70 and step.minutes >= 4 else ", stirring"
    if step.heat == "oven" and step.floury() and not step.has_step("shape line roll top"):
        return ", until set in the middle" if step.minutes > 20 else ", until golden and firm"
    if step.kind == "bake" and step.weight("egg") > 90 and step.share("egg cream liquid sugar") > 0.3 and not flesh:
        return ", until set and golden"
    if step.kind == "bake" and step.weight("pastry flour cheese crumb egg") > 30:
        return ", until golden"
    if step.kind == "toast":
        return ", until fragrant" if step.only(SEASONING) else ", until golden"
    firm = [(f, leaf.grams) for leaf, f in step.leaves() if leaf.weight("grain protein vegetable") and f.time[0] > 2]
    if not firm or later or step.minutes < 3:
        return turning
    name = food_name(*max(firm, key=lambda each: each[0].time[0]))
    return f"{turning}, until tender" if len(step.leaves()) < 3 else f"{turning}, until the {name} {_is(name)} tender"


def simmering(step: Node) -> str:
    risotto = any(food.swap == "creamy rices" for food in step.foods())
    absorbs = step.thirst() > 0.6 * step.liquid() and step.minutes > 8 and not risotto
    return "cover and simmer gently" if absorbs or step.minutes >= 30 else "simmer"


def pan_for(step: Node, tree: Node) -> str:
    """A pan that will hold all that later joins it."""
    last = next(node for node in tree.walk() if node.on_hob and step in node.chain())
    if last.liquid() > 400 or step.kind == "simmer" or last.weight() > 1800:
        return "casserole" if step.vessel == "casserole" else "large saucepan" if last.weight() > 700 else "saucepan"
    return "wok" if step.vessel == "wok" else "large frying pan" if last.weight() > 500 else "frying pan"


def unattended(step: Node) -> float:
    """The minutes for which a pan was last left to itself, and so the time that there is for other work."""
    return next((node.minutes * (node.kind == "simmer") for node in step.chain() if node.heat), 0.0)


def total_minutes(node: Node) -> float:
    """The longest chain of steps."""
    return node.minutes + max(map(total_minutes, node.children), default=0)


def oven_vessel(step: Node) -> str:
    if any(node.kind in ("shape", "roll", "fill") for node in step.chain()) and step.liquid() < 300:
        return "lined baking tray"
    if step.floury() and not step.has_step("top"):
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
