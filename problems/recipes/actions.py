"""Which kind of step a clause's action is. "Cook" fries an onion, simmers a sauce and boils pasta."""

import re
from typing import NamedTuple

from evobridge.problems.recipes.clauses import Clause
from evobridge.problems.recipes.steps import KINDS, SEASONING, SOLID, Node


class State(NamedTuple):
    set_aside: bool
    """What the clause works on has been taken out of its pan."""
    tin_ready: bool
    oven_hot: bool


def is_case(part: Node) -> bool:
    """Whether it is a lined tin that has nothing in it yet."""
    return part.kind == "line" or (part.kind in ("bake", "chill", "cool") and is_case(part.children[0]))


def step_kind(clause: Clause, base: Node | None, added: list[Node], state: State) -> str:
    """The kind of step that a clause's action is, given what it is done to; empty if it changes nothing."""
    action, whole = clause.action, Node("mix", [base, *added] if base else added)
    hot = base is not None and base.on_hob and not state.set_aside
    if clause.does("add put mix whisk") and hot and (clause.minutes or clause.aside) and not clause.says("off"):
        cooks = clause.minutes or re.search("soft|brown|golden|thick|tender|wilt|fragr", clause.aside)
        action = "cook" if cooks else "add"
    if action in ("cook", "heat", "bring", "boil"):
        return _cooking(action, clause, base, whole, added, state)
    if action == "melt" and not whole.weight(SOLID) and not whole.only("fat"):
        return "" if base and base.kind == "melt" and not added else "melt"
    if action == "melt":
        return "fry" if whole.only("fat") else "add" if added else ""
    if action == "rub" and (whole.weight(SOLID) or not whole.weight("flour")):
        action = "season"
    if action in ("put", "add", "mix", "season", "whisk", "top", "fill", "sprinkle", "brush", "coat"):
        if not added:
            cold = base is not None and base.kind in ("mix", "add") and not hot
            return action if cold and (action == "whisk" or (action == "coat" and whole.weight("crumb"))) else ""
        if base is None:
            kept = action in ("whisk", "season", "coat", "fill") or (action == "top" and whole.weight("bread pastry"))
            return action if kept else "season" if action in ("sprinkle", "brush") else "mix"
        laid = clause.says("over|on top|onto|on the") or base.kind in ("line", "roll", "top", "fill") or is_case(base)
        if action in ("put", "add") and laid and not hot and not (base.kind == "mix" and not state.tin_ready):
            return "top"
        if action == "top" and (hot or clause.verb == "cover") and all(each.liquid() for each in added):
            return "add"
        dusted = action == "sprinkle" and any(each.weight("flour spice") for each in added)
        if action in ("put", "mix") or (hot and (dusted or action in ("season", "whisk", "coat"))):
            return "add"
    if action == "rest" and (not clause.minutes or (hot and not clause.says("stand|rest|sit"))):
        return _cooking("cook", clause, base, whole, added, state) if hot and clause.minutes else "add" if added else ""
    if action == "line" and not (whole.floury() or whole.weight("pastry crumb")):
        return "add" if added else ""
    return action


def _cooking(action: str, clause: Clause, base: Node | None, whole: Node, added: list[Node], state: State) -> str:
    if whole.only("fat"):
        return "fry"
    if action == "bring" and not clause.says("boil|simmer"):
        return "add" if added and base else "mix" if added else ""
    roots = all(food.form == "vegetable" and food.time[0] >= 12 for food in whole.foods())
    if base is None and action in ("boil", "cook") and (whole.thirst() or roots or action == "boil"):
        return "simmer" if whole.liquid() > 100 and not whole.weight("vegetable") else "boil"
    if base and not added and base.kind in ("boil", "bake", "roast", "grill", "steam", "deep-fry", "simmer"):
        return base.kind
    if base and base.kind == "add" and base.children[0].heat == "oven":
        return base.children[0].kind
    if action in ("bring", "boil"):
        return "simmer"
    in_tin = base and (base.kind in ("top", "line") or state.tin_ready) and not base.on_hob
    if in_tin and state.oven_hot and clause.minutes > 9:
        return "bake"
    wet = whole.liquid() > max(70.0, 0.2 * whole.weight() * (not whole.thirst())) and not whole.floury()
    return "simmer" if wet else "fry"


def continues(kind: str, base: Node, added: list[Node]) -> bool:
    """Whether a clause goes on with the last step, as "and fry for 5 minutes" does after "add the onion"."""
    if base.kind in ("fry", "melt", "deep-fry") and base.only("fat"):
        return kind in ("add", "fry", "simmer", "deep-fry") and (base.kind != "melt" or kind != "add")
    if base.kind in ("add", "mix"):
        gathered = base.kind == "mix" and (base.floury() or base.weight("egg mince") > 0) and bool(KINDS[kind].heat)
        if kind in ("fry", "simmer", "boil", "melt", "toast", "soak", "marinate", "blend", "mash", "rub", "roast"):
            return not gathered and (base.on_hob or not added or kind in ("fry", "simmer", "rub"))
        if kind in ("add", "whisk"):
            return not base.floury() if added else kind == "whisk"
    if kind == base.kind:
        layer, untimed = kind == "top" and not base.weight("pastry"), kind in ("simmer", "boil") and not base.minutes
        return not added or kind in ("sprinkle", "season") or layer or untimed
    if kind == "add" and base.kind in ("simmer", "fry", "boil") and not base.minutes:
        return base.kind != "fry" or all(each.only(SEASONING) for each in added)
    return False


def drain(part: Node) -> None:
    """What was simmered in water and then drained was boiled."""
    boilable = all(food.form in KINDS["boil"].takes for food in part.foods())
    if part.kind == "simmer" and boilable and not part.has_step("fry"):
        part.kind = "boil"
