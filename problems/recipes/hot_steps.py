"""The sentences for steps on the hob, under the grill and in the oven."""

from evobridge.problems.recipes.advice import cue, oven_vessel, pan_for, simmering
from evobridge.problems.recipes.measures import duration
from evobridge.problems.recipes.naming import called, capital
from evobridge.problems.recipes.references import References
from evobridge.problems.recipes.steps import Node

_GAS = {140: 1, 150: 2, 160: 3, 170: 3, 180: 4, 190: 5, 200: 6, 210: 7, 220: 7, 230: 8, 240: 9}


def hot_step(step: Node, said: References) -> str:
    ending = f" for {duration(step.minutes)}{cue(step, said.tree)}" if step.minutes else ""
    if step.heat == "oven":
        return _set_oven(step, said) + _in_oven(step, said, step.kind + ending)
    if not step.on_hob:
        return _cook(step, said, ending)
    said.pans.add(step)
    return _go_on(step, said, ending) if step.children[0] in said.pans else _start_pan(step, said, ending)


def _fats_and_rest(step: Node) -> tuple[list[Node], list[Node]]:
    fats = [each for each in step.children if each.only("fat")] if not step.only("fat") else []
    return fats, [each for each in step.children if each not in fats]


def _go_on(step: Node, said: References, ending: str) -> str:
    (hot, *others), verb = step.children, step.kind
    if verb == "simmer":
        verb = simmering(step)
        if hot.kind == "fry" and any(leaf.weight("flour") for leaf in hot.children if leaf.food):
            verb = f"stir well, then {verb}"
        elif hot.kind != "simmer" and step.minutes > 3 and step.share("cream") < 0.3:
            verb = f"bring to the boil, then {verb}"
    if others:
        return f"{said.added(step)}{',' if ' ' in verb else ' and'} {verb}{ending}"
    return capital(verb + ending) if hot is said.last else f"Return {said.name(hot)} to the heat and {verb}{ending}"


def _start_pan(step: Node, said: References, ending: str) -> str:
    pan, everything = pan_for(step, said.tree), said.names(step.children)
    if step.kind == "melt":
        return f"Melt {everything} in a saucepan over a low heat, stirring"
    if step.kind == "simmer":
        milky = step.share("cream") > 0.3 or any(food.name == "milk" for food in step.foods())
        start = "Heat gently" if milky else "Bring to the boil"
        return f"Put {everything} in a {pan}. {start}, then {simmering(step)}{ending}"
    fats, rest = _fats_and_rest(step)
    if not fats:
        return f"{capital(step.kind)} {everything} in a {pan} over a medium heat{ending}"
    start = f"Heat {said.names(fats)} in a {pan} over a medium heat."
    batter = len(rest) == 1 and called(rest[0]) in ("batter", "egg mixture") and rest[0].weight("flour agent")
    if batter and not step.weight("meat mince fish unknown"):
        return f"{start} Fry {said.names(rest)} a small ladleful at a time, for about 2 minutes a side, until set"
    return f"{start} Add {said.names(rest)} and fry{ending}"


def _cook(step: Node, said: References, ending: str) -> str:
    fats, rest = _fats_and_rest(step)
    if step.kind == "boil":
        boil = "Meanwhile, boil" if said.last and step.children[0].food and said.last.minutes >= 10 else "Boil"
        water = [each for each in step.children if each.food and each.food.name == "water"]
        solids = said.names([each for each in step.children if each not in water] or water)
        if step.weight("egg") and step.only("egg liquid spice"):
            return f"Boil {solids} in their shells for {duration(max(step.minutes, 7))}, then cool, peel and quarter"
        return f"{boil} {solids} in {said.names(water) or 'plenty of water'}{ending}, then drain"
    if step.kind == "deep-fry":
        start = f"Heat {said.names(fats) or 'the oil'} to 180°C in a deep pan, no more than a third full."
        return f"{start} Fry {said.names(rest)} in batches{ending}, then drain"
    if step.kind == "steam":
        return f"Steam {said.names(step.children)} over boiling water, covered,{ending}"
    start = f"Brush {said.names(rest)} with {said.names(fats)} and cook" if fats else f"Cook {said.names(rest)}"
    return f"{start} under a hot grill{ending}"


def _set_oven(step: Node, said: References) -> str:
    before, said.oven = said.oven, step.celsius
    gas = f", gas {_GAS[step.celsius]}" if step.celsius in _GAS else ""
    others = f"{25 * round((step.celsius * 1.8 + 31) / 25)}°F{gas}"
    return f"{'Turn' if before else 'Heat'} the oven to {step.celsius}°C ({others}). " * (step.celsius != before)


def _in_oven(step: Node, said: References, baking: str) -> str:
    (base, *others), everything, vessel = step.children, said.names(step.children), oven_vessel(step)
    if base.kind in ("line", "chill") and called(base) == "pastry case" and not others:
        return f"Weigh {everything} down with paper and baking beans, bake for {duration(step.minutes)}, then uncover"
    if in_its_dish(base) and others:
        return f"{said.added(step)} and {baking}"
    if in_its_dish(base):
        return capital(baking) if base is said.last else f"Take {everything} and {baking}"
    if step.liquid() > 250 and step.minutes >= 45 and not step.weight("pastry egg") and not step.floury():
        return f"Put {everything} in a casserole, cover and {baking}"
    if vessel.endswith("tray") and step.floury() and called(base) != "crumble" and not step.has_step("shape roll fill"):
        return f"Put heaped spoonfuls of {everything} on a {vessel}, well apart, and {baking}"
    return f"Put {everything} {inside(vessel)}{', toss together' * bool(others and not step.floury())} and {baking}"


def in_its_dish(part: Node) -> bool:
    return any(node.heat == "oven" or node.kind in ("line", "top") for node in part.chain())


def inside(vessel: str) -> str:
    return f"{'on' if vessel.endswith('tray') else 'in'} a {vessel}"
