"""Signs that a tree is not what the written recipe meant. Evolution counts each as a fault."""

from evobridge.problems.recipes.steps import FLESH, SEASONING, SOLID, Node, forms, paths, suits

_SUBSTANCE = SOLID | forms("flour egg nut crumb cheese cream unknown")


def mark_doubts(tree: Node) -> None:
    parts = sorted(
        (child for child in tree.children if child.kind not in ("", "chop")), key=lambda part: -part.weight()
    )
    if len(parts) > 3 or len(tree.children) > 8:
        tree.doubt = "its parts were not seen to come together"
    pots = [
        part
        for part in parts
        if any(node.kind == "simmer" for node in part.walk()) and part.liquid() > part.thirst() * 1.3 + 50
    ]
    if len(pots) > 1 or (
        pots
        and pots[0].liquid() > 600
        and any(part.on_hob and part.thirst() < 100 for part in parts if part not in pots)
    ):
        tree.doubt = "two pans were not seen to come together"
    for part in parts if len(parts) > 1 else ():
        if not _stands_alone(part):
            part.doubt = "a mixture is made and never used"
    for node in tree.walk():
        for child in node.children:
            if child.food and not suits(node.kind, child.food):
                child.doubt = f"the {child.food.name} does not suit the step that it is in"
        node.doubt = node.doubt or (_odd_step(node) if node.kind else "")
    for leaf, food, steps in paths(tree):
        leaf.doubt = leaf.doubt or _odd_path(leaf, [step.kind for step in steps if step.kind != "chop"], food.name)


def _stands_alone(part: Node) -> bool:
    """Whether it could go on the table beside something else."""
    if part.cooked() and part.weight("pastry") and part.only("pastry flour"):
        return False
    if not part.cooked() and any(
        food.name == "butter" and leaf.grams > 0.3 * part.weight() for leaf, food in part.leaves()
    ):
        return False
    sauce = (
        len(part.leaves()) > (3 if part.cooked() else 1)
        and part.share("cream sauce citrus liquid fat herb") > 0.5
        and not part.only("fat sugar")
    )
    return (
        sauce
        or part.share((SOLID - {"aromatic"}) | forms("flour nut egg")) > 0.3
        or (part.kind == "whisk" and part.share("cream") > 0.7)
    )


def _odd_step(step: Node) -> str:
    base, kinds = step.children[0], {node.kind for node in step.walk()}
    dough = step.floury() or step.weight("pastry") > 0
    added = Node("mix", [child for child in step.children if not child.cooked()])
    signs = {
        f"there is no dough to {step.kind}": step.kind in ("roll", "knead", "rise") and not dough,
        f"there is nothing to {step.kind}": step.heat
        and step.kind not in ("fry", "simmer", "toast")
        and step.share(_SUBSTANCE) < 0.1,
        "the shape is not understood": (step.kind == "shape" and not step.shape)
        or (
            step.heat
            and dough
            and kinds & {"roll", "knead"}
            and not kinds & {"line", "top", "shape", "fill"}
            and step.vessel != "loaf tin"
        ),
        "a step seems too long": step.minutes
        > {"fry": 30, "simmer": 300, "boil": 180, "deep-fry": 20, "grill": 45, "toast": 15}.get(step.kind, 3000),
        "meat or fish is blended": step.kind == "blend" and step.weight("meat fish") > 0,
        "a baked dish goes back on the hob": step.on_hob and base.heat == "oven",
        "it is not clear what is fried": step.kind == "fry"
        and (added.weight("cream garnish") > 120 or (step.only("flour fat") and step.weight("flour") > 60)),
        "the layers are not understood": step.kind == "top"
        and (
            not step.weight(SOLID | forms("flour crumb")) or (base.food and base.only("cream sauce liquid fat cheese"))
        ),
        "a sweet mixture is fried and then baked": step.heat == "oven"
        and base.kind == "fry"
        and step.share("sugar") > 0.15,
        "a cooked mixture is soaked": step.kind == "soak" and step.cooked(),
        "a creamy mixture is grilled": step.kind == "grill"
        and step.share("cream liquid egg") > 0.25
        and not kinds & {"top", "marinate"},
        "flour is fried, and no sauce is made of it": step.kind == "fry"
        and base.kind == "fry"
        and base.only("flour fat"),
        "nothing is in the pan to be fried": step.kind == "fry"
        and step.only("fat sugar liquid sauce flour")
        and bool(step.weight("sugar") or (step.weight("flour") and step.liquid())),
        "nuts are shaped without being ground": step.kind == "shape"
        and step.share("nut") > 0.4
        and "blend" not in kinds,
        "a shaped dough lines a tin": step.kind == "line" and "shape" in kinds,
        "pastry is stirred in": step.kind in ("add", "mix")
        and any(child.weight("pastry") and not child.cooked() for child in step.children),
        "raw dough is put on what is already cooked": step.kind == "serve"
        and any(child.floury() and not child.cooked() for child in step.children),
        "a mixture is baked with nothing to hold it": step.heat == "oven"
        and step.share("liquid cream sugar fat sauce") > 0.85
        and not step.weight("egg"),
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
    if (
        form == "flour"
        and leaf.grams > 90
        and needs_heat
        and not {"bake", "fry", "deep-fry", "steam", "roast"} & set(kinds)
    ):
        return f"the {name} is never baked or fried"
    if (
        kinds == ["serve"]
        and form in ("fat", "sugar", "sweet", "crumb", "aromatic", "liquid")
        and leaf.grams > 65
        and name != "ice cream"
        and (form == "fat" or leaf.food.unit != "spoon")
    ):
        return f"the {name} is left over"
    if kinds == ["serve"] and (name == "butter" or (form in SEASONING and leaf.food.unit == "count")):
        return f"the {name} is left over"
    first = next(
        (
            kind
            for kind in kinds
            if kind in ("shape", "mash", "boil", "simmer", "steam", "bake", "roast", "fry", "grill")
        ),
        "",
    )
    if first in ("shape", "mash") and leaf.food.time[0] >= 10 and form not in FLESH:
        return f"the {name} is not cooked before it is {'mashed' if first == 'mash' else 'shaped'}"
    return ""
