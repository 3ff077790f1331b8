"""A recipe's tree as an ingredient table and numbered steps in plain English."""

from dataclasses import replace
from typing import NamedTuple

from evobridge.problems.recipes.advice import chain, cue, oven_vessel, simmering, total_minutes, unattended
from evobridge.problems.recipes.cuts import CUTS
from evobridge.problems.recipes.foods import Food
from evobridge.problems.recipes.measures import duration, write_amount
from evobridge.problems.recipes.naming import called, food_name, listed
from evobridge.problems.recipes.steps import FLESH, SEASONING, SOLID, Node, forms

_GAS = {140: 1, 150: 2, 160: 3, 170: 3, 180: 4, 190: 5, 200: 6, 210: 7, 220: 7, 230: 8, 240: 9}
_AFTERTHOUGHTS = ("cool", "rest", "chill", "mash", "serve", "rise")


class Line(NamedTuple):
    amount: str
    food: str
    preparation: str


def ingredient_table(tree: Node) -> list[Line]:
    """Each food once, in the order of use, with its whole amount."""
    chopped = {leaf for node in tree.walk() if node.kind == "chop" for leaf in node.children}
    lines = []
    for food, leaves in _Method(tree).uses.items():
        grams = sum(leaf.grams for leaf in leaves)
        amount = leaves[0].measure if all(leaf.measure for leaf in leaves) else write_amount(grams, food)
        uncut = (
            not food.cut
            or (food.cut == "soak" and any(node.kind == "soak" for node in tree.walk()))
            or all(leaf in chopped or leaf.whole for leaf in leaves)
        )
        lines.append(Line(amount, food_name(food, grams), "" if uncut else CUTS[food.cut][0]))
    return lines


def method(tree: Node) -> list[str]:
    return _Method(tree).steps


def _inputs(step: Node) -> list[Node]:
    return [each for child in step.children for each in (child.children if child.kind == "chop" else [child])]


class _Method:
    def __init__(self, tree: Node) -> None:
        self.steps: list[str] = []
        self._numbers: dict[Node, int] = {}
        self._pans: dict[Node, str] = {}
        self._used: set[Node] = set()
        self._using: set[Node] = set()
        self._oven = 0
        self._tree = tree
        order = self._order(tree)
        self.uses: dict[Food, list[Node]] = {}
        for leaf in (each for step in order for each in _inputs(step)):
            if leaf.food:
                self.uses.setdefault(leaf.food, []).append(leaf)
        self._chop([leaf for node in tree.walk() if node.kind == "chop" for leaf in node.children])
        for step in order:
            self._using = set(_inputs(step))
            sentence = self._sentence(step)
            self._used |= self._using
            if self._numbers and _inputs(step) == [self._last()] and step.kind in _AFTERTHOUGHTS:
                self.steps[-1] += f" {sentence}"
            else:
                self.steps.append(sentence)
            self._numbers[step] = len(self.steps)

    def _order(self, step: Node) -> list[Node]:
        """Slow parts first, but what joins a hot pan is made ready before the pan is started."""
        parts = [child for child in _inputs(step) if child.kind]
        parts.sort(
            key=lambda part: (part.kind != "marinate", part.on_hob and unattended(part) < 10, -total_minutes(part))
        )
        if step.on_hob and step.children[0] in parts and unattended(step.children[0]) < 10:
            parts.sort(key=lambda part: part is step.children[0])
        return [*(each for part in parts for each in self._order(part)), step]

    def _chop(self, leaves: list[Node]) -> None:
        by_cut: dict[str, list[str]] = {}
        for leaf in leaves:
            if leaf.food:
                by_cut.setdefault(leaf.food.cut or "chop", []).append(self._food(leaf.food))
        if by_cut:
            self.steps.append(
                " ".join(_capital(CUTS[cut][1].format(listed(names))) + "." for cut, names in by_cut.items())
            )

    def _food(self, food: Food) -> str:
        return food_name(food, sum(leaf.grams for leaf in self.uses[food]))

    def _name(self, node: Node) -> str:
        if not node.food:
            number = self._numbers[node]
            return f"the {called(node)}" + f" from step {number}" * (number != len(self.steps))
        name = f"{node.food.name} juice" if node.food.form == "citrus" else self._food(node.food)
        uses = self.uses[node.food]
        share = node.grams / (sum(leaf.grams for leaf in uses) or 1)
        if len(uses) == 1 or share > 0.999 or any(leaf.measure for leaf in uses):
            return f"the {name}"
        if any(leaf in self._used for leaf in uses) and all(leaf in self._used | self._using for leaf in uses):
            return f"the rest of the {name}"
        if abs(share - 0.5) < 0.01:
            return f"half the {name}"
        counted = node.food.unit not in ("g", "ml", "spoon")
        return f"{'some' if counted else write_amount(node.grams, node.food)} of the {name}"

    def _names(self, nodes: list[Node]) -> str:
        foods: dict[Food, Node] = {}
        for node in nodes:
            if node.food:
                foods[node.food] = replace(
                    node, grams=node.grams + (foods[node.food].grams if node.food in foods else 0)
                )
        names = [self._name(node) for node in (*(each for each in nodes if each.kind), *foods.values())]
        plain = [name.startswith("the ") and " from step" not in name for name in names]
        names = list(dict.fromkeys(names))
        return listed(
            [
                name[4:] if at and plain[at] and plain[at - 1] and len(names) > 2 else name
                for at, name in enumerate(names)
            ]
        )

    def _sentence(self, step: Node) -> str:
        inputs = _inputs(step)
        base = inputs[0] if inputs[0].kind else None
        if step.kind == "serve":
            return self._serve(inputs)
        if step.heat == "oven":
            return self._bake(step, inputs)
        if step.kind in ("fry", "simmer", "toast", "melt"):
            return self._on_hob(step, inputs, base)
        if step.heat:
            return self._cook(step, inputs)
        if base and base in self._pans and step.kind in ("add", "mash", "blend", "sprinkle"):
            self._pans[step] = self._pans[base]
        if step.kind in ("top", "fill", "sprinkle", "brush", "coat", "line", "roll"):
            return self._assemble(step, inputs)
        return self._cold(step, inputs, base)

    def _added(self, base: Node, others: list[Node]) -> str:
        """ "Add the onion", which says to what unless that is the step before."""
        return f"Add {self._names(others)}" + f" to {self._name(base)}" * (self._numbers[base] != len(self.steps))

    def _on_hob(self, step: Node, inputs: list[Node], base: Node | None) -> str:
        hot = base if base in self._pans else None
        verb = {"simmer": "simmer", "toast": "toast", "melt": "melt"}.get(step.kind, "fry")
        ending = f" for {duration(step.minutes)}{cue(step, inputs, self._tree)}." if step.minutes else "."
        if hot:
            self._pans[step] = self._pans[hot]
            others = inputs[1:]
            if verb == "simmer":
                verb = simmering(step)
                if hot.kind != "simmer" and step.minutes > 3 and step.share("cream") < 0.3:
                    verb = f"bring to the boil, then {verb}"
                if hot.kind == "fry" and any(leaf.weight("flour") for leaf in hot.children if leaf.food):
                    return (
                        f"{self._added(hot, others)}, stir well, then {simmering(step)}{ending}"
                        if others
                        else f"Simmer{ending}"
                    )
            if others:
                return f"{self._added(hot, others)}{' and' if verb == verb.split()[0] else ','} {verb}{ending}"
            return (
                f"{_capital(verb)}{ending}"
                if self._numbers[hot] == len(self.steps)
                else f"Return {self._name(hot)} to the heat and {verb}{ending}"
            )
        pan = self._pans[step] = self._pan(step)
        if verb == "melt":
            return f"Melt {self._names(inputs)} in a small saucepan over a low heat, stirring."
        if verb == "simmer":
            gentle = (
                "Heat gently"
                if step.share("cream") > 0.3 or any(food.name == "milk" for food in step.foods())
                else "Bring to the boil"
            )
            return f"Put {self._names(inputs)} in a {pan}. {gentle}, then {simmering(step)}{ending}"
        fats = [each for each in inputs if each.only("fat")]
        rest = [each for each in inputs if each not in fats]
        if not fats or not rest:
            return f"{_capital(verb)} {self._names(inputs)} in a {pan} over a medium heat{ending}"
        start = f"Heat {self._names(fats)} in a {pan} over a medium heat."
        if len(rest) == 1 and called(rest[0]) in ("batter", "egg mixture") and rest[0].weight("flour agent"):
            return (
                f"{start} Fry {self._name(rest[0])} a small ladleful at a time, "
                "for about 2 minutes a side, until golden and set."
            )
        return f"{start} Add {self._names(rest)} and fry{ending}"

    def _pan(self, step: Node) -> str:
        """A pan that will hold all that later joins it."""
        last = next(node for node in self._tree.walk() if node.on_hob and step in chain(node))
        if last.liquid() > 400 or step.kind == "simmer":
            return (
                "casserole" if step.vessel == "casserole" else "large saucepan" if last.weight() > 700 else "saucepan"
            )
        return "wok" if step.vessel == "wok" else "large frying pan" if last.weight() > 500 else "frying pan"

    def _cook(self, step: Node, inputs: list[Node]) -> str:
        ending = f"for {duration(step.minutes)}{cue(step, inputs, self._tree)}"
        fats = [each for each in inputs if each.only("fat")] if len(inputs) > 1 else []
        rest = [each for each in inputs if each not in fats] or inputs
        if step.kind == "boil":
            meanwhile = "Meanwhile, b" if self._numbers and not inputs[0].kind and self._last().minutes >= 10 else "B"
            water = [each for each in inputs if each.food and each.food.name == "water"]
            solids = [each for each in inputs if each not in water] or inputs
            if step.weight("egg"):
                return (
                    f"Boil {self._names(solids)} in their shells for {duration(max(step.minutes, 7))}, "
                    "then cool in cold water, peel and quarter."
                )
            return (
                f"{meanwhile}oil {self._names(solids)} in "
                f"{self._names(water) or 'plenty of water'} {ending}, then drain."
            )
        if step.kind == "deep-fry":
            return (
                f"Heat {self._names(fats) or 'the oil'} to 180°C in a deep pan, no more than a "
                f"third full. Fry {self._names(rest)} in batches {ending}, then drain."
            )
        if step.kind == "grill" and fats:
            return f"Brush {self._names(rest)} with {self._names(fats)} and cook under a hot grill {ending}."
        place = "under a hot grill" if step.kind == "grill" else "over boiling water, covered,"
        return f"{'Cook' if step.kind == 'grill' else 'Steam'} {self._names(inputs)} {place} {ending}."

    def _last(self) -> Node:
        return next(reversed(self._numbers))

    def _bake(self, step: Node, inputs: list[Node]) -> str:
        oven = ""
        if step.celsius != self._oven:
            gas = f", gas {_GAS[step.celsius]}" if step.celsius in _GAS else ""
            fahrenheit = 25 * round((step.celsius * 1.8 + 31) / 25)
            oven = f"{'Turn' if self._oven else 'Heat'} the oven to {step.celsius}°C ({fahrenheit}°F{gas}). "
            self._oven = step.celsius
        ending = f"{step.kind} for {duration(step.minutes)}{cue(step, inputs, self._tree)}."
        base, others = inputs[0], inputs[1:]
        if base.kind in ("line", "chill") and called(base) == "pastry case" and not others:
            return (
                f"{oven}Cover {self._name(base)} with baking paper, weigh it down and "
                f"bake for {duration(step.minutes)}, then lift off the paper."
            )
        if any(node.heat == "oven" or node.kind in ("line", "top") for node in chain(base)):
            return oven + (
                f"{self._added(base, others)} and {ending}"
                if others
                else _capital(ending)
                if base is self._last()
                else f"Take {self._name(base)} and {ending}"
            )
        vessel = oven_vessel(step)
        if step.liquid() > 250 and step.minutes >= 45 and not step.weight("pastry egg") and not step.floury():
            return f"{oven}Put {self._names(inputs)} in a casserole, cover and {ending}"
        if (
            vessel.endswith("tray")
            and step.floury()
            and called(base) != "crumble"
            and not any(node.kind in ("shape", "roll", "fill") for node in chain(step))
        ):
            return f"{oven}Put heaped spoonfuls of {self._names(inputs)} on a {vessel}, well apart, and {ending}"
        tossed = ", toss together" if len(inputs) > 1 and not step.floury() else ""
        return f"{oven}Put {self._names(inputs)} {_inside(vessel)}{tossed} and {ending}"

    def _assemble(self, step: Node, inputs: list[Node]) -> str:
        wrappers = [each for each in inputs if each.food and each.weight("bread pastry")] if step.kind == "fill" else []
        base = wrappers[0] if wrappers else inputs[0]
        others = [each for each in inputs if each is not base]
        if step.kind == "roll":
            return f"Roll out {self._name(base)} to about 4 mm thick" + (
                f", dusting with {self._names(others)}." if others else "."
            )
        if step.kind == "line":
            tin = step.vessel if step.vessel.endswith("tin") else "tart tin"
            ready = (
                "Roll out {} and line a {} with it."
                if base.weight("pastry") and base.food and not others
                else "Press {} into a {}."
            )
            return ready.format(self._names(inputs), f"23 cm {tin}" if tin in ("tart tin", "cake tin") else tin)
        if not others:
            return f"Lay out {self._name(base)}."
        if step.kind == "top":
            baked = next((node for node in self._tree.walk() if node.heat == "oven" and step in node.walk()), None)
            laid = any(node.heat == "oven" or node.kind in ("line", "top") for node in chain(base))
            lids = [each for each in others if each.food and each.weight("pastry")]
            verb = "cover with" if lids else "top with"
            rolled = ", rolled out to fit" * bool(lids)
            if baked and not laid:
                vessel = "baking tray" if base.only("bread pastry") or base.kind == "roll" else oven_vessel(baked)
                return f"Put {self._name(base)} {_inside(vessel)} and {verb} {self._names(others)}{rolled}."
            if base.kind == "top" and base is self._last():
                return f"Then {verb} {self._names(others)}{rolled}."
            return (
                f"{'Fill' if called(base) == 'pastry case' else 'Top'} "
                f"{self._name(base)} with {self._names(others)}{rolled}."
            )
        if step.kind == "sprinkle" or (step.kind == "brush" and base.on_hob):
            solid = [each for each in others if not each.liquid() and not each.only("fat")]
            verb = "Scatter" if len(solid) == len(others) else "Spoon" if solid else "Drizzle"
            return f"{verb} {self._names(others)} over" + (
                "." if base is self._last_or_none() else f" {self._name(base)}."
            )
        return (
            f"{_capital(step.kind)} {self._name(base)} {'in' if step.kind == 'coat' else 'with'} {self._names(others)}."
        )

    def _last_or_none(self) -> Node | None:
        return self._last() if self._numbers else None

    def _cold(self, step: Node, inputs: list[Node], base: Node | None) -> str:
        everything, others, time = self._names(inputs), inputs[1:], duration(step.minutes)
        it = "" if base and not others and base is self._last() else f" {everything}"
        joined = f"{self._added(base, others)}, then " if base and others else ""
        if step.kind == "add" and base:
            verb = "Fold" if base.kind == "whisk" and step.floury() else "Stir"
            if base.kind in ("bake", "roast", "grill", "deep-fry") or base.only("bread"):
                return f"{self._added(base, others)}."
            if base.on_hob and any(each.weight("egg") and not each.cooked() for each in others):
                return f"Off the heat, briskly stir {self._names(others)} into {self._name(base)}."
            if base is self._last():
                return f"{verb} in {self._names(others)}."
            return f"{verb} {self._names(others)} into {self._name(base)}."
        if step.kind == "season":
            solid = max(inputs, key=lambda each: each.weight(SOLID))
            if (rest := [each for each in inputs if each is not solid]) and solid.weight(SOLID):
                return (
                    f"{'Season' if all(each.only(SEASONING) for each in rest) else 'Toss'} "
                    f"{self._name(solid)} with {self._names(rest)}."
                )
        if step.kind == "rub" and (fats := [each for each in inputs if each.only("fat")]) and len(fats) < len(inputs):
            return (
                f"In a bowl, rub {self._names(fats)} into "
                f"{self._names([each for each in inputs if each not in fats])} until like coarse crumbs."
            )
        if step.kind == "whisk":
            creamed = step.only("fat sugar spice") and step.weight("fat") and step.weight("sugar")
            if base and others:
                return f"Beat {self._names(others)} into {self._name(base)}."
            return (
                f"In a bowl, beat {everything} until pale and fluffy." if creamed else f"In a bowl, whisk {everything}."
            )
        if step.kind == "soak":
            return (
                f"Soak {everything} together for {time}."
                if step.liquid()
                else f"Soak {everything} in water for {time}, then drain."
            )
        actions = {
            "knead": f"knead{{}} for {time}, until smooth",
            "blend": "blend{} until smooth" if step.liquid() or step.cooked() else "blend{} until fine",
            "mash": "mash{}",
            "marinate": f"mix{{}} in a bowl, cover and marinate in the fridge for {time}",
            "shape": f"shape{{}} into {step.shape or 'even pieces'}",
            "rest": f"leave{{}} to stand for {time}",
            "rise": f"cover{{}} and leave to rise in a warm place for {time}",
            "cool": "leave{} to cool",
            "chill": f"chill{{}} for {time}",
            "freeze": f"freeze{{}} for {time}",
        }
        if step.kind not in actions:
            return f"In a bowl, mix {everything}."
        return _capital(joined + actions[step.kind].format("" if joined else it)) + "."

    def _serve(self, inputs: list[Node]) -> str:
        parts = sorted(
            (each for each in inputs if each.kind), key=lambda part: (not part.weight(FLESH), -len(part.leaves()))
        )
        toppings = [
            each
            for each in inputs
            if each.food and each.food.form in SEASONING | forms("nut cheese sugar aromatic crumb fat citrus")
        ]
        beside = parts[1:] + [each for each in inputs if each.food and each not in toppings]
        if not parts:
            return f"Serve {self._names(inputs)} together."
        infused = [
            self._food(food)
            for food in self.uses
            if food.form == "spice" and food.unit == "count" and "cube" not in food.name
        ]
        first = f"Take out the {listed(infused)}. " if infused else ""
        main = (
            f" the {called(parts[0], finished=True)} from step {self._numbers[parts[0]]}"
            if parts[0] is not self._last()
            else ""
        )
        text = f"Serve{main}" + (f" with {self._names(beside)}" if beside else "")
        return first + (f"{text}, topped with {self._names(toppings)}." if toppings else f"{text}.")


def _inside(vessel: str) -> str:
    return f"{'on' if vessel.endswith('tray') else 'in'} a {vessel}"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
