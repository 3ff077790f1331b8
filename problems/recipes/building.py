"""Follow a method clause by clause, as a cook would, and keep what is on the go as trees."""

import re
from dataclasses import replace

from evobridge.problems.recipes.actions import State, continues, drain, is_case, step_kind
from evobridge.problems.recipes.clauses import Clause, read_clauses
from evobridge.problems.recipes.foods import words
from evobridge.problems.recipes.measures import grams, read_measure
from evobridge.problems.recipes.mentions import Mention, Mentions
from evobridge.problems.recipes.steps import FLESH, KINDS, OVEN_VESSELS, SOLID, VESSELS, Node, forms

_LOOK_AHEAD = 60  # clauses
_DIVISIBLE = forms("fat sugar cheese herb nut liquid cream spice")
_ESSENTIAL = forms("meat mince fish pastry egg flour")
_IN_A_VESSEL = (
    r"(?:in|into|to|on|onto) an? (?:[\w,-]+ ){0,4}(?:bowl|pan|saucepan|pot|skillet"
    r"|processor|blender|jug|wok|tray|tin|dish|sheet|casserole)"
)
_PREPOSITIONS = ("to", "into", "over", "onto", "on", "in", "through")
_SHAPES = {
    "patties": "patt|burger|cakes",
    "balls": "ball",
    "a loaf": "loaf",
    "rounds": "round|disc|circle",
    "logs": "sausage|log|kofta",
}
_DOUGHS = "dough|batter|pastry|crumble|crust|shells?|cases?"
_SAUCES = "sauce|dressing|marinade|paste|glaze|syrup|gravy|custard|icing|frosting|salsa|liquid|puree"
_EVERYTHING = re.compile(
    r"\b(?:(?:all|remaining|rest of|other|the) (?:of )?(?:the )?(?:remaining "
    r"|other )?(?:(?!dry|wet|liquid)(?:\w+ )?(?P<of>\w+) )?"
    r"(?<!dry )(?<!wet )(?<!liquid )ingredients(?: for the (?P<for>\w+))?|everything else)"
)
_OTHERS = "filling|topping|mash|slaw|salad|meatballs|patties|stuffing"


class Kitchen:
    """`parts` are the preparations that nothing has used yet; the last is the one in hand."""

    def __init__(self, mentions: Mentions) -> None:
        self.mentions = mentions
        self.parts: list[Node] = []
        self.served: list[Node] = []
        self.placed: set[Node] = set()
        self.chopped: dict[Node, str] = {}
        self.doubt = ""
        self.oven = 0
        self._held: list[Node] = []  # just cut or washed, and so what a bare "add to the pan" means
        self._aside: set[Node] = set()
        self._drained: set[Node] = set()
        self._water_boils = self._pan_is_hot = False
        self._pan = self._tin = self._sentence = ""
        self._named: set[Node] = set()  # by the sentence being read; "all the ingredients" names none

    def follow(self, method: str, most_nodes: int) -> bool:
        """Work through a method, unless it grows past that many nodes."""
        clauses = read_clauses(method)
        for at, clause in enumerate(clauses):
            self._follow(clause, clauses[at + 1 : at + _LOOK_AHEAD])
            if sum(1 for part in self.parts for _ in part.walk()) > most_nodes:
                return False
        return True

    def _follow(self, clause: Clause, later: list[Clause]) -> None:
        action = clause.action
        if clause.celsius and (action in ("preheat", "bake", "roast", "") or clause.says("oven")):
            self.oven = clause.celsius
        if clause.vessel in OVEN_VESSELS or (clause.vessel == "casserole" and action in ("put", "add")):
            self._tin = clause.vessel
        elif clause.vessel and clause.says("an?|the wok"):
            self._pan = clause.vessel
        if action == "fiddly":
            self.doubt = f'"{clause.verb}" is a step that a tree cannot hold'
        if action == "wait":
            if self.parts and self.parts[-1].heat and not self.parts[-1].minutes:
                self.parts[-1].minutes = clause.minutes
            return
        if action in ("preheat", "ignore", "fiddly") or (action == "line" and clause.says("paper|parchment|foil")):
            return
        objects = clause.text if action in ("season", "") else re.sub(rf"\b{clause.verb}\b", "", clause.text, count=1)
        found, unlisted = self.mentions.find(objects, self.placed)
        if action not in ("", "serve", "shape") and not clause.says("if|or|like|optional|surface|hands"):
            for food in unlisted:
                if food.form in _ESSENTIAL and food.name not in ("pastry", "meat"):
                    self.doubt = f"the method uses {food.name}, which the ingredients do not list"
        new, used = self._sort(found, clause)
        if clause.sentence != self._sentence:
            self._sentence, self._named = clause.sentence, set()
        self._named.update(new)
        if action not in ("chop", "hold", "") and (everything := _EVERYTHING.search(clause.text)):
            rest = self._everything(everything["of"] or everything["for"] or "", new, later)
            new = rest if clause.says("except|apart from|but the") else new + rest
        if clause.says(
            "(?:pan|pot|saucepan|kettle) (?:of|with) (?:\\w+ ){0,3}water|(?:boiling|salted) (?:\\w+ )?water"
        ):
            if action in ("bring", "boil", "heat", "put", "fill") and not any(
                each.leaf.weight(SOLID) for each in found
            ):
                self._water_boils = True
                return
            if action in ("cook", "add", "put", "simmer") and any(leaf.weight(SOLID) for leaf in new or self._held):
                action = "boil" if clause.says("in|into|to") and not clause.says("cups?|\\d+ ?ml") else action
        if action in ("add", "bring", "simmer", "put", "top") and any(food.name == "water" for food in unlisted):
            new += self._unlisted_water(clause)
        if action == "heat" and not found and clause.vessel in VESSELS[:5] and not clause.minutes:
            self._pan_is_hot = True
            return
        if action in ("chop", "hold") or (action == "drain" and new and not used):
            if action == "chop":
                self.chopped |= {
                    leaf: clause.sentence for leaf in new if leaf.food and leaf.food.cut not in ("", "juice")
                }
            self._held = new + (self._held if self._held and self._held[0].sentence == clause.sentence else [])
            for leaf in new:
                leaf.sentence = clause.sentence
            self._take_up(used[:1])
            return
        if self._held and not used and not any(leaf.weight(SOLID | forms("crumb nut sweet")) for leaf in new):
            meant = self._held[0].sentence == clause.sentence or (
                not new and action not in ("", "remove", "rest", "cool")
            )
            new = [leaf for leaf in self._held if meant and leaf not in self.placed and leaf not in new] + new
        if action or new:
            self._held = self._held if action == "heat" else []
            self._act(action or "add", clause, new, used, found)

    def _everything(self, purpose: str, named: list[Node], later: list[Clause]) -> list[Node]:
        """What "all the marinade ingredients" means: those that the method does not bring in by name further on."""
        adding = [
            each for each in later if purpose or each.action in ("add", "put", "sprinkle", "top", "serve", "boil")
        ]
        awaited = {mention.leaf for each in adding for mention in self.mentions.find(each.text, self.placed)[0]}
        rest = [leaf for leaf in self.mentions.leaves if leaf not in self.placed | awaited and leaf not in named]
        if re.fullmatch(_SAUCES, purpose):
            return [leaf for leaf in rest if not leaf.weight(SOLID - {"aromatic"})]
        return rest

    def _unlisted_water(self, clause: Clause) -> list[Node]:
        """The water of "add 400ml water", which lists of ingredients often leave out."""
        match = re.search(r"(\d[\d./ ½]{0,6}[a-z]{1,11}) (?:of )?(?:\w+ )?water", clause.text)
        if not match or (measure := read_measure(match[1])).unit not in ("ml", "l", "cup", "pint", "quart", "tbsp"):
            return []
        water = self.mentions.foods["water"]
        return [Node(food=water, grams=min(grams(measure, water), 5000), implied=True)]

    def _sort(self, found: list[Mention], clause: Clause) -> tuple[list[Node], list[Node]]:
        """The ingredients that a clause brings in, and the earlier parts that it means."""
        new, used = [], []
        for leaf, _, before in found:
            assert leaf.food is not None
            again = {"remaining", "rest", "more", "another", "other"} & set(before)
            if leaf not in self.placed:
                new.append(leaf)
            elif leaf.food.form in _DIVISIBLE and (again or (leaf.food.form == "fat" and clause.action == "heat")):
                leaf.grams /= 2
                new.append(replace(leaf))
                if (
                    leaf.grams > 35
                    and leaf.food.form in ("sugar", "fat")
                    and sum(e.weight("flour") for e in self.mentions.leaves) > 90
                ):
                    self.doubt = f"the method divides the {leaf.food.name}"
            elif not leaf.food.staple or clause.says(
                f"(?:{words(leaf.food.name)[-1]})s? mix(?:ture)?|melted|beaten|dry|wet|whites|yolks"
            ):
                used += [part for part in self.parts if leaf in part.walk()]
        for noun in re.findall(
            rf"\b(?:the|your|with|in|over|of) (?:\w+ )?({_DOUGHS}|{_SAUCES}|{_OTHERS})\b", clause.text
        ):
            if not any(noun in leaf.food.name for leaf in self.mentions.leaves if leaf.food and leaf in new):
                used += self._called(noun, used)
        return new, list(dict.fromkeys(used))

    def _called(self, noun: str, used: list[Node]) -> list[Node]:
        """The latest part that a word such as "dough" or "sauce" could mean."""
        for part in reversed(self.parts):
            doughy = part.floury() or part.weight("pastry") > 0
            if re.fullmatch(_DOUGHS, noun):
                fits = doughy or (noun == "batter" and part.weight("egg") > 0 and not part.cooked())
            elif noun in _SAUCES.split("|"):
                runny = (
                    part.share(SOLID - {"aromatic"}) < 0.3 or part.liquid() > 100 or part.kind in ("blend", "simmer")
                )
                fits = runny and not doughy
            else:
                fits = (
                    any(node.kind == "mash" for node in part.walk())
                    if noun == "mash"
                    else not part.weight("pastry") and part.kind not in ("line", "roll")
                )
            if fits and not part.only("fat"):
                return [part]
        return []

    def _take_up(self, parts: list[Node]) -> None:
        self.parts = [part for part in self.parts if part not in parts] + parts

    def _act(self, action: str, clause: Clause, new: list[Node], used: list[Node], found: list[Mention]) -> None:
        hand = self.parts[-1] if self.parts else None
        if action == "soak":
            for leaf in new:
                if leaf.food and leaf.food.swap == "beans":  # only dried ones are soaked
                    leaf.food = (
                        self.mentions.foods.exactly(f"dried {leaf.food.name}") or self.mentions.foods["dried beans"]
                    )
        if action == "serve" or (action in ("put", "add") and clause.says("plates|bowls|serving|platter|glasses")):
            self.served += self._place(new, clause)
            return
        if action in ("remove", "drain"):
            self._take_up(used[:1])
            if self.parts and action == "drain":
                drain(self.parts[-1])
                self._drained.add(self.parts[-1])
            elif self.parts and not clause.says(
                "(?:from|off) (?:the )?(?:heat|oven|fridge)|lid|foil|bay|skin|bones?|cover"
            ):
                self._aside.add(self.parts[-1])
            return
        if (
            clause.says(
                rf"(?:half|third|remaining|rest)(?: of)?(?: the)? (?:\w+ )?(?:{_DOUGHS}|{_SAUCES}|mixture|filling)"
            )
            and used
        ):
            self.doubt = "the method divides a mixture, which a tree cannot show"
        if self._water_boils and action in ("add", "put", "cook") and any(leaf.weight(SOLID) for leaf in new):
            action = "boil"
        into_pan = action in ("fry", "cook", "deep-fry") or (
            action in ("add", "put", "brush") and not clause.says("bowl")
        )
        greased = [part for part in self.parts if part.kind in ("fry", "deep-fry") and part.only("fat")]
        base = self._base(action, clause, new, used, found, hand)
        if (
            into_pan
            and greased
            and (used or new or action != "add")
            and (base is None or not base.cooked() or base in greased)
        ):
            used += [base] if base and base not in used and not new else []
            base = greased[-1]
        elif into_pan and self._pan_is_hot and (new or used) and not (base and base.on_hob and base in used):
            base, action = None, "cook" if action in ("add", "put", "brush") else action
        elif (
            base is None
            and action == "add"
            and hand in self._aside
            and hand
            and hand.on_hob
            and not clause.says("bowl")
        ):
            action = "cook"  # the pan that was emptied is still hot
        self._pan_is_hot = False
        others = [part for part in used if part is not base]
        if hand and base and hand is not base and hand not in others and self._takes_hand(action, clause, new, others):
            others.append(hand)
        case = next((part for part in others if is_case(part)), None)
        if case and base and not is_case(base) and action in ("add", "put", "top", "fill"):
            base, others = case, [base, *(part for part in others if part is not case)]
        kind = step_kind(
            action, clause, base, [*others, *new], State(base in self._aside, bool(self._tin), bool(self.oven))
        )
        if not kind or (base is None and not new and not others):
            return
        self._water_boils &= kind != "boil"
        self.parts = [part for part in self.parts if part is not base and part not in others]
        ordered = self._place(new, clause) + others
        if base is None and kind in ("top", "fill"):
            ordered.sort(key=lambda each: not each.weight("bread pastry"))
        self.parts.append(self._step(kind, clause, base, ordered))

    def _takes_hand(self, action: str, clause: Clause, new: list[Node], others: list[Node]) -> bool:
        """Whether "pour over the pasta" means what is in hand."""
        moves = action in ("add", "put", "top", "mix", "sprinkle", "rub", "brush", "whisk", "fill", "coat")
        return moves and not new and not others and clause.says("|".join((*_PREPOSITIONS, "with")))

    def _place(self, leaves: list[Node], clause: Clause) -> list[Node]:
        for leaf in leaves:
            leaf.sentence = clause.sentence
            leaf.named = leaf in self._named
        self.placed.update(leaves)
        return leaves

    def _base(
        self, action: str, clause: Clause, new: list[Node], used: list[Node], found: list[Mention], hand: Node | None
    ) -> Node | None:
        """The part that a clause works on, or None if it starts a new one."""
        if hand is None:
            return None
        if (
            hand.kind in ("fry", "melt", "deep-fry")
            and hand.only("fat")
            and action in ("add", "put", "fry", "cook", "deep-fry", "mix")
        ):
            return hand
        starts_pan = action in ("heat", "melt") and any(leaf.weight("fat sweet") for leaf in new)
        if starts_pan and not used:
            return None
        if used:
            return self._destination(action, clause, used, found, hand, new)
        if not new:
            return None if action == "heat" and clause.vessel and not hand.on_hob and clause.says("an?") else hand
        solid = any(leaf.weight(SOLID) for leaf in new)
        if action in ("top", "sprinkle", "brush", "fill") and not clause.elsewhere:
            return (
                None
                if action != "top"
                and solid
                and clause.says(f"{clause.verb} (?:the|each) .* with")
                and new[0].weight(SOLID)
                else hand
            )
        if (
            clause.elsewhere
            or clause.says(_IN_A_VESSEL)
            or action in ("boil", "soak", "toast", "roll", "line", "steam")
        ):
            return None
        if hand in self._aside:
            return None
        if action == "add" or clause.says(rf"{clause.verb}(?: \w+ly)? (?:in|through|over)|into|to the \w+"):
            return hand
        if action in ("fry", "cook", "simmer", "bring", "heat"):
            boiled = action == "cook" and any(leaf.thirst() for leaf in new)
            return hand if (hand.on_hob and not boiled) or not (solid or action in ("heat", "bring")) else None
        if action in (
            "mix",
            "whisk",
            "blend",
            "mash",
            "rub",
            "put",
            "season",
            "coat",
            "marinate",
            "roast",
            "grill",
            "bake",
        ):
            if clause.says(f"{clause.verb}(?: \\w+)? with|on top|around"):
                return hand
            return None if solid or (action != "season" and len(new) > 1) or action in ("whisk", "blend") else hand
        return hand

    def _destination(
        self, action: str, clause: Clause, used: list[Node], found: list[Mention], hand: Node, new: list[Node]
    ) -> Node | None:
        for mention in found:
            if set(mention.before[-3:]) & set(_PREPOSITIONS) and not clause.says(
                f"{clause.verb} (?:in|over|through|on)"
            ):
                for part in used:
                    if mention.leaf in part.walk():
                        return part
        if match := re.search(
            rf"\w+ (?:to|into|over|onto|on|of) the (?:\w+ )?({_DOUGHS}|{_SAUCES}|{_OTHERS})\b", clause.text
        ):
            for part in self._called(match[1], used):
                if part in used:
                    return part
        moves = action in ("add", "put", "top", "sprinkle", "mix", "whisk", "fill", "brush")
        turns_away = clause.elsewhere or clause.says(_IN_A_VESSEL) or clause.says(f"{clause.verb} the .* with")
        if moves and (hand in used or not turns_away):
            return hand if hand not in self._aside or hand in used else used[0]
        return max(used, key=lambda part: (part.weight(FLESH) > 0, part is hand))

    def _step(self, kind: str, clause: Clause, base: Node | None, added: list[Node]) -> Node:
        step = base if base is not None and base not in self._drained and continues(kind, base, added) else None
        if step is None:
            step = Node(kind, [base] if base else [], sentence=clause.sentence)
        elif kind != "add":
            step.kind = kind
        self._aside.discard(step)
        step.children += added
        if KINDS[step.kind].minutes:
            step.minutes += clause.minutes
        if step.heat == "oven":
            step.celsius = step.celsius or clause.celsius or self.oven
            step.vessel = step.vessel or self._tin
        elif step.kind == "line":
            step.vessel = self._tin
        elif step.heat:
            step.vessel = step.vessel or self._pan
        if kind == "shape":
            step.shape = step.shape or next(
                (shape for shape, pattern in _SHAPES.items() if re.search(pattern, clause.text)), ""
            )
        return step
