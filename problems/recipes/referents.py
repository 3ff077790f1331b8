"""Which of the preparations on the go a clause means. The last of `parts` is the one in hand."""

import re

from evobridge.problems.recipes.clauses import Clause
from evobridge.problems.recipes.mentions import Mention
from evobridge.problems.recipes.steps import FLESH, SOLID, Node

DOUGHS = "dough|batter|pastry|crumble|crust|shells?|cases?"
SAUCES = "sauce|dressing|marinade|paste|glaze|syrup|gravy|custard|icing|frosting|salsa|liquid|puree"
MIXTURES = f"{DOUGHS}|{SAUCES}|filling|topping|mash|slaw|salad|meatballs|patties|stuffing"
PREPOSITIONS = "to|into|over|onto|on|in|through"
_IN_A_VESSEL = (
    r"(?:in|into|to|on|onto) an? (?:[\w,-]+ ){0,4}(?:bowl|pan|saucepan|pot|skillet"
    r"|processor|blender|jug|wok|tray|tin|dish|sheet|casserole)"
)


def part_called(noun: str, parts: list[Node]) -> list[Node]:
    """The latest part that a word such as "dough" or "sauce" could mean."""
    for part in reversed(parts):
        doughy = part.floury() or part.weight("pastry") > 0
        if re.fullmatch(DOUGHS, noun):
            fits = doughy or (noun == "batter" and part.weight("egg") > 0 and not part.cooked())
        elif re.fullmatch(SAUCES, noun):
            runny = part.share(SOLID - {"aromatic"}) < 0.3 or part.liquid() > 100 or part.kind in ("blend", "simmer")
            fits = runny and not doughy
        elif noun == "mash":
            fits = part.has_step("mash")
        else:
            fits = not part.weight("pastry") and part.kind not in ("line", "roll")
        if fits and not part.only("fat"):
            return [part]
    return []


def joined_part(clause: Clause, new: list[Node], hand: Node, set_aside: bool) -> Node | None:
    """The part that a clause works on when it names none; None if it starts another."""
    if clause.does("heat melt") and any(leaf.weight("fat sweet") for leaf in new):
        return None
    if not new:
        return None if clause.does("heat") and clause.vessel and not hand.on_hob and clause.says("an?") else hand
    solid = any(leaf.weight(SOLID) for leaf in new)
    if clause.does("top sprinkle brush fill") and not clause.elsewhere:
        own_base = not clause.does("top") and clause.says(f"{clause.verb} (?:the|each) .* with")
        return None if own_base and new[0].weight(SOLID) else hand
    if set_aside or clause.elsewhere or clause.says(_IN_A_VESSEL) or clause.does("boil soak toast roll line steam"):
        return None
    if clause.does("add") or clause.says(rf"{clause.verb}(?: \w+ly)? (?:in|through|over)|into|to the \w+"):
        return hand
    if clause.does("fry cook simmer bring heat"):
        boiled = clause.does("cook") and any(leaf.thirst() for leaf in new)
        return hand if (hand.on_hob and not boiled) or not (solid or clause.does("heat bring")) else None
    starts = clause.does("mix whisk blend mash rub put season coat marinate roast grill bake")
    if not starts or clause.says(rf"{clause.verb}(?: \w+)? with|on top|around"):
        return hand
    return None if solid or (not clause.does("season") and len(new) > 1) or clause.does("whisk blend") else hand


def named_part(clause: Clause, used: list[Node], found: list[Mention], parts: list[Node], set_aside: bool) -> Node:
    """Of the parts that a clause names, the one that the rest go into."""
    hand = parts[-1]
    for mention in () if clause.says(f"{clause.verb} (?:in|over|through|on)") else found:
        if set(mention.before[-3:]) & set(PREPOSITIONS.split("|")):
            for part in used:
                if mention.leaf in part.walk():
                    return part
    if match := re.search(rf"\w+ (?:to|into|over|onto|on|of) the (?:\w+ )?({MIXTURES})\b", clause.text):
        for part in part_called(match[1], parts):
            if part in used:
                return part
    turns_away = clause.elsewhere or clause.says(_IN_A_VESSEL) or clause.says(f"{clause.verb} the .* with")
    if clause.does("add put top sprinkle mix whisk fill brush") and (hand in used or not turns_away):
        return hand if not set_aside or hand in used else used[0]
    return max(used, key=lambda part: (part.weight(FLESH) > 0, part is hand))
