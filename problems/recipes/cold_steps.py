"""The sentences for steps without heat: mixing, waiting, putting together and serving."""

from evobridge.problems.recipes.advice import oven_vessel
from evobridge.problems.recipes.hot_steps import in_its_dish, inside
from evobridge.problems.recipes.measures import duration
from evobridge.problems.recipes.naming import called, capital, listed, main_part
from evobridge.problems.recipes.references import References
from evobridge.problems.recipes.steps import SEASONING, SOLID, Node, forms, is_infused

_ACTIONS = {
    "knead": "knead{it} for {time}, until smooth",
    "blend": "blend{it} until {texture}",
    "mash": "mash{it}",
    "marinate": "mix{it} in a bowl, cover and marinate in the fridge for {time}",
    "soak": "soak{it} for {time}",
    "shape": "shape{it} into {shape}",
    "rest": "leave{it} to stand for {time}",
    "rise": "cover{it} and leave to rise in a warm place for {time}",
    "cool": "leave{it} to cool",
    "chill": "chill{it} for {time}",
    "freeze": "freeze{it} for {time}",
}
_TOPPINGS = SEASONING | forms("nut cheese sugar aromatic crumb fat citrus")


def cold_step(step: Node, said: References) -> str:
    base, *others = step.children
    if base in said.pans and step.kind in ("add", "mash", "blend", "sprinkle"):
        said.pans.add(step)
    if step.kind in ("top", "fill", "sprinkle", "brush", "coat", "line", "roll"):
        return _assemble(step, said)
    if step.kind not in _ACTIONS:
        return _mix(step, said)
    joined = f"{said.added(step)}, then " if base.kind and others else ""
    action = _ACTIONS[step.kind].format(
        it="" if joined or base is said.last else f" {said.names(step.children)}",
        time=duration(step.minutes) + " in water, then drain" * (step.kind == "soak" and not step.liquid()),
        texture="smooth" if step.liquid() or step.cooked() or step.weight("fruit") else "fine",
        shape=step.shape or "even pieces",
    )
    return capital(joined + action)


def _mix(step: Node, said: References) -> str:
    (base, *others), everything = step.children, said.names(step.children)
    if step.kind == "add" and base.kind:
        verb = "Fold" if base.kind == "whisk" and step.floury() else "Stir"
        if base.kind in ("bake", "roast", "grill", "deep-fry") or base.only("bread"):
            return said.added(step)
        if base.on_hob and any(each.weight("egg") and not each.cooked() for each in others):
            return f"Off the heat, briskly stir {said.names(others)} into {said.name(base)}"
        them = said.names(others)
        return f"{verb} in {them}" if base is said.last else f"{verb} {them} into {said.name(base)}"
    solid = max(step.children, key=lambda each: each.weight(SOLID))
    if step.kind == "season" and solid.weight(SOLID):
        rest = Node("mix", [each for each in step.children if each is not solid])
        verb = "Season" if rest.only(SEASONING) else "Rub" if solid.whole else "Toss"
        return f"{verb} {said.name(solid)} with {said.names(rest.children)}"
    if step.kind == "rub" and (fats := [each for each in step.children if each.only("fat")]) and not step.only("fat"):
        dry = said.names([each for each in step.children if each not in fats])
        return f"In a bowl, rub {said.names(fats)} into {dry} until like coarse crumbs"
    if step.kind == "whisk" and base.kind and others:
        return f"Beat {said.names(others)} into {said.name(base)}"
    if step.kind == "whisk" and step.only("fat sugar spice") and step.weight("fat") and step.weight("sugar"):
        return f"In a bowl, beat {everything} until pale and fluffy"
    return f"In a bowl, {'whisk' if step.kind == 'whisk' else 'mix'} {everything}"


def _assemble(step: Node, said: References) -> str:
    wrappers = [each for each in step.children if step.kind == "fill" and each.food and each.weight("bread pastry")]
    base = (wrappers or step.children)[0]
    others = Node("mix", [each for each in step.children if each is not base])
    it, them = said.name(base), said.names(others.children)
    if step.kind == "roll":
        return f"Roll out {it} to about 4 mm thick" + f", dusting with {them}" * bool(them)
    if step.kind == "line":
        tin = step.vessel if step.vessel.endswith("tin") else "tart tin"
        tin = "23 cm " * (tin in ("tart tin", "cake tin")) + tin
        if base.food and base.weight("pastry") and not them:
            return f"Roll out {it} and line a {tin} with it"
        return f"Press {said.names(step.children)} into a {tin}"
    if step.kind == "top":
        baked = next((node for node in said.tree.walk() if node.heat == "oven" and step in node.walk()), None)
        lid = any(each.food and each.weight("pastry") for each in others.children)
        topping = f"cover with {them}, rolled out to fit" if lid else f"top with {them}"
        if baked and not in_its_dish(base):
            flat = base.only("bread pastry") or base.kind == "roll"
            return f"Put {it} {inside('baking tray' if flat else oven_vessel(baked))} and {topping}"
        if base is said.last and called(base) != "pastry case":
            return capital(topping)
        return f"{'Fill' if called(base) == 'pastry case' else 'Top'} {it} with {them}"
    if step.kind == "sprinkle" or (step.kind == "brush" and base.on_hob):
        solid = [not each.liquid() and not each.only("fat") for each in others.children]
        where = f" {it}" * (base is not said.last)
        if all(food.form == "fat" and food.unit == "g" for food in others.foods()):
            return f"Dot{where} with {them}"
        if any(solid) and not all(solid):
            return f"Top{where} with {them}"
        return f"{'Scatter' if all(solid) else 'Drizzle'} {them} over{where}"
    return f"{capital(step.kind)} {it} {'in' if step.kind == 'coat' else 'with'} {them}"


def serving(tree: Node, said: References, dish: str) -> str:
    """`dish` is what the main part is, such as "curry", if the title says so."""
    main = main_part(tree)
    toppings = [each for each in tree.children if each.food and each.only(_TOPPINGS) and each is not main]
    beside = [each for each in tree.children if each is not main and each not in toppings]
    infused = [said.food(food) for food in said.uses if is_infused(food)]
    it = "" if main is said.last else f" the {dish}" if dish else f" {said.name(main)}"
    extras = f" with {said.names(beside)}" * bool(beside) + f", topped with {said.names(toppings)}" * bool(toppings)
    return f"Take out the {listed(infused)}. " * bool(infused) + f"Serve{it}{extras}"
