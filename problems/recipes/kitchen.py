"""What is on the go while a method is followed: the pans, the oven, and the preparations as trees."""

import re

from evobridge.problems.recipes.actions import State, continues, drain, is_case, step_kind
from evobridge.problems.recipes.clauses import Clause
from evobridge.problems.recipes.mentions import Mention
from evobridge.problems.recipes.referents import PREPOSITIONS, joined_part, named_part
from evobridge.problems.recipes.steps import KINDS, OVEN_VESSELS, SOLID, Node

_SHAPES = {"patties": "patt|burger|cakes", "balls": "ball", "a loaf": "loaf", "rounds": "round|disc|circle"}
_SHAPES |= {"logs": "sausage|log|kofta"}


class Kitchen:
    """`parts` are the preparations that nothing has used yet; the last is the one in hand."""

    def __init__(self) -> None:
        self.parts: list[Node] = []
        self.served: list[Node] = []
        self.placed: set[Node] = set()
        self.named: set[Node] = set()  # by the sentence being read; "all the ingredients" names none
        self.water_boils = self.pan_is_hot = False
        self._aside: set[Node] = set()
        self._drained: set[Node] = set()
        self._oven, self._pan, self._tin, self._sentence = 0, "", "", ""

    def prepare(self, clause: Clause) -> None:
        """Note what a clause says of the oven, the vessels and waiting."""
        if clause.sentence != self._sentence:
            self._sentence, self.named = clause.sentence, set()
        if clause.celsius and (clause.action in ("preheat", "bake", "roast", "") or clause.says("oven")):
            self._oven = clause.celsius
        if clause.vessel in OVEN_VESSELS or (clause.vessel == "casserole" and clause.does("put add")):
            self._tin = clause.vessel
        elif clause.vessel and clause.says("an?|the wok"):
            self._pan = clause.vessel
        if clause.does("wait") and self.parts and self.parts[-1].heat and not self.parts[-1].minutes:
            self.parts[-1].minutes = clause.minutes

    def take_up(self, parts: list[Node]) -> None:
        self.parts = [part for part in self.parts if part not in parts] + parts

    def take_out(self, clause: Clause, parts: list[Node]) -> None:
        self.take_up(parts)
        if self.parts and clause.does("drain"):
            drain(self.parts[-1])
            self._drained.add(self.parts[-1])
        elif self.parts and not clause.says(
            "(?:from|off) (?:the )?(?:heat|oven|fridge)|lid|foil|bay|skin|bones?|cover"
        ):
            self._aside.add(self.parts[-1])

    def place(self, leaves: list[Node], clause: Clause) -> list[Node]:
        for leaf in leaves:
            leaf.sentence, leaf.named = clause.sentence, leaf in self.named
        self.placed.update(leaves)
        return leaves

    def work(self, clause: Clause, new: list[Node], used: list[Node], found: list[Mention]) -> None:
        """Do a clause's action to its new ingredients and the parts that it uses."""
        if self.water_boils and clause.does("add put cook") and any(leaf.weight(SOLID) for leaf in new):
            clause = clause._replace(action="boil")
        hand = self.parts[-1] if self.parts else None
        base = self._base(clause, new, used, found, hand) if hand else None
        into_pan = clause.does("fry cook deep-fry") or (clause.does("add put brush") and not clause.says("bowl"))
        greased = [part for part in self.parts if into_pan and part.kind in ("fry", "deep-fry") and part.only("fat")]
        if greased and (used or new or not clause.does("add")) and (not base or not base.cooked() or base in greased):
            used += [base] if base and base not in used and not new else []
            base = greased[-1]
        elif into_pan and self.pan_is_hot and (new or used) and not (base and base.on_hob and base in used):
            base, clause = None, clause._replace(action="cook") if clause.does("add put brush") else clause
        elif base is None and into_pan and clause.does("add") and hand and hand in self._aside and hand.on_hob:
            clause = clause._replace(action="cook")  # the pan that was emptied is still hot
        self.pan_is_hot = False
        others = [part for part in used if part is not base]
        moves = clause.does("add put top mix sprinkle rub brush whisk fill coat", f"{PREPOSITIONS}|with")
        if moves and hand and base and hand is not base and not new and not others:
            others.append(hand)  # "pour over the pasta" means what is in hand
        case = next((part for part in others if is_case(part)), None)
        if case and base and not is_case(base) and clause.does("add put top fill"):
            base, others = case, [base, *(part for part in others if part is not case)]
        kind = step_kind(clause, base, [*others, *new], State(base in self._aside, bool(self._tin), bool(self._oven)))
        if not kind or (base is None and not new and not others):
            return
        self.water_boils &= kind != "boil"
        self.parts = [part for part in self.parts if part is not base and part not in others]
        ordered = self.place(new, clause) + others
        if base is None and kind in ("top", "fill"):
            ordered.sort(key=lambda each: not each.weight("bread pastry"))
        self.parts.append(self._step(kind, clause, base, ordered))

    def _base(self, clause: Clause, new: list[Node], used: list[Node], found: list[Mention], hand: Node) -> Node | None:
        """The part that a clause works on, or None if it starts a new one."""
        hot_fat = hand.kind in ("fry", "melt", "deep-fry") and hand.only("fat")
        if hot_fat and clause.does("add put fry cook deep-fry mix"):
            return hand
        aside = hand in self._aside
        return named_part(clause, used, found, self.parts, aside) if used else joined_part(clause, new, hand, aside)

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
            step.celsius = step.celsius or clause.celsius or self._oven
            step.vessel = step.vessel or self._tin
        elif step.kind == "line":
            step.vessel = self._tin
        elif step.heat:
            step.vessel = step.vessel or self._pan
        if kind == "shape" and not step.shape:
            step.shape = next((shape for shape, pattern in _SHAPES.items() if re.search(pattern, clause.text)), "")
        return step
