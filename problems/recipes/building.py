"""Follow a method clause by clause, as a cook would, and work out which ingredients each clause brings in."""

import re
from dataclasses import replace

from evobridge.problems.recipes.clauses import Clause, read_clauses
from evobridge.problems.recipes.foods import words
from evobridge.problems.recipes.kitchen import Kitchen
from evobridge.problems.recipes.measures import grams, read_measure
from evobridge.problems.recipes.mentions import Mention, Mentions
from evobridge.problems.recipes.referents import DOUGHS, MIXTURES, SAUCES, part_called
from evobridge.problems.recipes.steps import FLESH, SOLID, VESSELS, Node, forms

_LOOK_AHEAD = 60  # clauses
_DIVISIBLE = forms("fat sugar cheese herb nut liquid cream spice")
_ESSENTIAL = forms("meat mince fish pastry egg flour")
_EVERYTHING = re.compile(
    r"\b(?:(?:all|remaining|rest of|other|the) (?:of )?(?:the )?(?:remaining "
    r"|other )?(?:(?!dry|wet|liquid)(?:\w+ )?(?P<of>\w+) )?"
    r"(?<!dry )(?<!wet )(?<!liquid )ingredients(?: for the (?P<for>\w+))?|everything else)"
)
_SOME_OF_A_MIXTURE = rf"(?:half|third|remaining|rest)(?: of)?(?: the)? (?:\w+ )?(?:{DOUGHS}|{SAUCES}|mixture|filling)"


class Cook:
    """Reads a method, and hands each clause's ingredients to its `kitchen`."""

    def __init__(self, mentions: Mentions) -> None:
        self.mentions, self.kitchen, self.doubt = mentions, Kitchen(), ""
        self.chopped: dict[Node, str] = {}
        self._held: list[Node] = []  # just cut or washed, and so what a bare "add to the pan" means

    def follow(self, method: str, most_nodes: int) -> bool:
        """Work through a method, unless it grows past that many nodes."""
        joint = max((leaf.weight(FLESH | {"unknown"}) for leaf in self.mentions.leaves), default=0)
        clauses = read_clauses(method, joint)
        for at, clause in enumerate(clauses):
            self.kitchen.prepare(clause)
            if clause.does("fiddly"):
                self.doubt = f'"{clause.verb}" is a step that a tree cannot hold'
            elif not clause.does("wait preheat ignore") and not clause.does("line", "paper|parchment|foil"):
                self._follow(clause, clauses[at + 1 : at + _LOOK_AHEAD])
            if sum(1 for part in self.kitchen.parts for _ in part.walk()) > most_nodes:
                return False
        return True

    def _follow(self, clause: Clause, later: list[Clause]) -> None:
        kitchen, action = self.kitchen, clause.action
        objects = clause.text if action in ("season", "") else re.sub(rf"\b{clause.verb}\b", "", clause.text, count=1)
        found, unlisted = self.mentions.find(objects, kitchen.placed)
        if action not in ("", "serve", "shape") and not clause.says("if|or|like|optional|surface|hands"):
            for food in unlisted:
                if food.form in _ESSENTIAL and food.name not in ("pastry", "meat"):
                    self.doubt = f"the method uses {food.name}, which the ingredients do not list"
        new, used = self._sort(found, clause)
        kitchen.named.update(new)
        if action not in ("chop", "hold", "") and (everything := _EVERYTHING.search(clause.text)):
            rest = self._everything(everything["of"] or everything["for"] or "", new, later)
            new = rest if clause.says("except|apart from|but the") else new + rest
        if clause.says(r"(?:pan|pot|saucepan|kettle) (?:of|with) (?:\w+ ){0,3}water|(?:boiling|salted) (?:\w+ )?water"):
            if clause.does("bring boil heat put fill") and not any(each.leaf.weight(SOLID) for each in found):
                kitchen.water_boils = True
                return
            if clause.does("cook add put simmer", "in|into|to") and any(e.weight(SOLID) for e in new or self._held):
                action = action if clause.says(r"cups?|\d+ ?ml") else "boil"
        if action in ("add", "bring", "simmer", "put", "top") and any(food.name == "water" for food in unlisted):
            new += self._unlisted_water(clause)
        if action == "heat" and not found and clause.vessel in VESSELS[:5] and not clause.minutes:
            kitchen.pan_is_hot = True
        elif action in ("chop", "hold") or (action == "drain" and new and not used):
            self._hold(clause, new)
            kitchen.take_up(used[:1])
        else:
            self._act(clause._replace(action=action), new, used, found)

    def _hold(self, clause: Clause, new: list[Node]) -> None:
        self._held = new + (self._held if self._held and self._held[0].sentence == clause.sentence else [])
        for leaf in new:
            leaf.sentence = clause.sentence
            if clause.does("chop") and leaf.food and leaf.food.cut not in ("", "juiced"):
                self.chopped[leaf] = clause.sentence

    def _act(self, clause: Clause, new: list[Node], used: list[Node], found: list[Mention]) -> None:
        if self._held and not used and not any(leaf.weight(SOLID | forms("crumb nut sweet")) for leaf in new):
            bare = not new and clause.action not in ("", "remove", "rest", "cool")
            if bare or self._held[0].sentence == clause.sentence:
                new = [leaf for leaf in self._held if leaf not in self.kitchen.placed and leaf not in new] + new
        if not clause.action and not new:
            return
        self._held = self._held if clause.does("heat") else []
        clause, foods = clause._replace(action=clause.action or "add"), self.mentions.foods
        for leaf in new if clause.does("soak") else ():
            if leaf.food and leaf.food.swap == "beans":  # only dried ones are soaked
                leaf.food = foods.exactly(f"dried {leaf.food.name}") or foods["dried beans"]
        if clause.does("serve") or clause.does("put add", "plates|bowls|serving|platter|glasses"):
            self.kitchen.served += self.kitchen.place(new, clause)
        elif clause.does("remove drain"):
            self.kitchen.take_out(clause, used[:1])
        else:
            if used and clause.says(_SOME_OF_A_MIXTURE):
                self.doubt = "the method divides a mixture, which a tree cannot show"
            self.kitchen.work(clause, new, used, found)

    def _everything(self, purpose: str, named: list[Node], later: list[Clause]) -> list[Node]:
        """What "all the marinade ingredients" means: those that the method does not bring in by name further on."""
        placed = self.kitchen.placed
        adding = [each for each in later if purpose or each.does("add put sprinkle top serve boil")]
        awaited = {mention.leaf for each in adding for mention in self.mentions.find(each.text, placed)[0]}
        rest = [leaf for leaf in self.mentions.leaves if leaf not in placed | awaited and leaf not in named]
        return [leaf for leaf in rest if not (re.fullmatch(SAUCES, purpose) and leaf.weight(SOLID - {"aromatic"}))]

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
        for leaf, before in found:
            assert leaf.food is not None
            again = {"remaining", "rest", "more", "another", "other"} & set(before)
            mixed = f"(?:{words(leaf.food.name)[-1]})s? mix(?:ture)?|melted|beaten|dry|wet|whites|yolks"
            if leaf not in self.kitchen.placed:
                new.append(leaf)
            elif leaf.food.form in _DIVISIBLE and (again or (leaf.food.form == "fat" and clause.does("heat"))):
                leaf.grams /= 2
                new.append(replace(leaf))
                if leaf.weight("sugar fat") > 35 and sum(each.weight("flour") for each in self.mentions.leaves) > 90:
                    self.doubt = f"the method divides the {leaf.food.name}"
            elif not leaf.food.staple or clause.says(mixed):
                used += [part for part in self.kitchen.parts if leaf in part.walk()]
        for noun in re.findall(rf"\b(?:the|your|with|in|over|of) (?:\w+ )?({MIXTURES})\b", clause.text):
            if not any(noun in leaf.food.name for leaf in self.mentions.leaves if leaf.food and leaf in new):
                used += part_called(noun, self.kitchen.parts)
        return new, list(dict.fromkeys(used))
