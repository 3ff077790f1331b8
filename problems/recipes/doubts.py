"""Signs that a tree is not what the written recipe meant. Evolution counts each as a fault."""

from evobridge.problems.recipes.steps import FLESH, SEASONING, SOLID, Node, forms, paths, suits

_SUBSTANCE = SOLID | forms("flour egg nut crumb cheese cream unknown")
_LONGEST = {"fry": 30, "simmer": 300, "boil": 180, "deep-fry": 20, "grill": 45, "toast": 15}


def mark_doubts(tree: Node) -> None:
    parts = sorted((each for each in tree.children if each.kind not in ("", "chop")), key=lambda part: -part.weight())
    if len(parts) > 3 or len(tree.children) > 8:
        tree.doubt = "its parts were not seen to come together"
    pots = [part for part in parts if part.has_step("simmer") and part.liquid() > part.thirst() * 1.3 + 50]
    pans = [part for part in parts if part not in pots and part.on_hob and part.thirst() < 100]
    if len(pots) > 1 or (pots and pots[0].liquid() > 600 and pans):
        tree.doubt = "two pans were not seen to come together"
    for part in parts if len(parts) > 1 else ():
        if not _stands_alone(part):
            part.doubt = "a mixture is made and never used"
    for node in tree.walk():
        for child in node.children:
            if child.food and not suits(node.kind, child.food):
                child.doubt = f"the {child.food.name} does not suit the step that it is in"
        node.doubt = node.doubt or (odd_step(node) if node.kind else "")
    for leaf, food, steps in paths(tree):
        leaf.doubt = leaf.doubt or _odd_path(leaf, [step.kind for step in steps if step.kind != "chop"], food.name)


def _stands_alone(part: Node) -> bool:
    """Whether it could go on the table beside something else."""
    if part.cooked() and part.weight("pastry") and part.only("pastry flour"):
        return False
    if not part.cooked() and any(f.name == "butter" and leaf.grams > 0.3 * part.weight() for leaf, f in part.leaves()):
        return False
    runny = part.share("cream sauce citrus liquid fat herb") > 0.5 and not part.only("fat sugar")
    sauce = runny and len(part.leaves()) > (3 if part.cooked() else 1)
    whipped = part.kind == "whisk" and part.share("cream") > 0.7
    return sauce or whipped or part.share((SOLID - {"aromatic"}) | forms("flour nut egg")) > 0.3


def odd_step(step: Node) -> str:
    """Why a step cannot be what was meant, if it cannot."""
    kind, base, has, oven = step.kind, step.children[0], step.has_step, step.heat == "oven"
    dough, fried = step.floury() or step.weight("pastry") > 0, kind == "fry"
    added = Node("mix", [child for child in step.children if not child.cooked()])
    formless = step.heat and dough and has("roll knead") and not has("line top shape fill")
    loose = base.food and base.only("cream sauce liquid fat cheese")
    roux = step.only("flour fat") and step.weight("flour") > 60
    sticky = step.weight("sugar") or (step.weight("flour") and step.liquid())
    creamy, runny = step.share("cream liquid egg") > 0.25, step.share("liquid cream sugar fat sauce") > 0.85
    needs_food = step.heat and kind not in ("fry", "simmer", "toast")
    raw_dough = any(each.floury() for each in added.children)
    signs = {
        f"there is no dough to {kind}": kind in ("roll", "knead", "rise") and not dough,
        f"there is nothing to {kind}": needs_food and step.share(_SUBSTANCE) < 0.1,
        "the shape is not understood": (kind == "shape" and not step.shape) or (formless and step.vessel != "loaf tin"),
        "a step seems too long": step.minutes > _LONGEST.get(kind, 3000),
        "meat or fish is blended": kind == "blend" and step.weight("meat fish") > 0,
        "a baked dish goes back on the hob": step.on_hob and base.heat == "oven",
        "it is not clear what is fried": fried and (added.weight("cream garnish") > 120 or roux),
        "the layers are not understood": kind == "top" and (loose or not step.weight(SOLID | {"flour", "crumb"})),
        "a sweet mixture is fried and then baked": oven and base.kind == "fry" and step.share("sugar") > 0.15,
        "a cooked mixture is soaked": kind == "soak" and step.cooked(),
        "a creamy mixture is grilled": kind == "grill" and creamy and not has("top marinate"),
        "flour is fried, and no sauce is made of it": fried and base.kind == "fry" and base.only("flour fat"),
        "nothing is in the pan to be fried": fried and sticky and step.only("fat sugar liquid sauce flour"),
        "nuts are shaped without being ground": kind == "shape" and step.share("nut") > 0.4 and not has("blend"),
        "a shaped dough lines a tin": kind == "line" and has("shape"),
        "pastry is stirred in": kind in ("add", "mix") and added.weight("pastry"),
        "raw dough is put on what is already cooked": kind == "serve" and raw_dough,
        "a mixture is baked with nothing to hold it": oven and runny and not step.weight("egg"),
    }
    return next((doubt for doubt, shown in signs.items() if shown), "")


def _odd_path(leaf: Node, kinds: list[str], name: str) -> str:
    """`kinds` are the steps that an ingredient goes through."""
    assert leaf.food is not None
    form, needs_heat = leaf.food.form, leaf.food.time[0] > 0
    if form == "pastry" and (not {"line", "top", "fill"} & set(kinds) or "filo" in name or "wrapper" in name):
        return "what to do with the pastry is not understood"
    if name in ("lasagne sheets", "cannelloni"):
        return "a tree cannot show layers that repeat"
    if leaf.weight("flour") > 90 and needs_heat and not {"bake", "fry", "deep-fry", "steam", "roast"} & set(kinds):
        return f"the {name} is never baked or fried"
    bulk = leaf.weight("fat sugar sweet crumb aromatic liquid") > 65 and (form == "fat" or leaf.food.unit != "spoon")
    inedible = name == "butter" or (form in SEASONING and leaf.food.unit == "count")
    if kinds == ["serve"] and (inedible or (bulk and name != "ice cream")):
        return f"the {name} is left over"
    first = next((kind for kind in kinds if kind in forms("shape mash boil simmer steam bake roast fry grill")), "")
    if first in ("shape", "mash") and leaf.food.time[0] >= 10 and form not in FLESH:
        return f"the {name} is not cooked before it is {'mashed' if first == 'mash' else 'shaped'}"
    return ""
