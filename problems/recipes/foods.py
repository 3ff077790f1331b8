"""The food hierarchy: what each food is to a cook, and which food a written name means."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

ROOT = "food"
ROLES = ("main", "side", "spice")
CUISINES = "EMOIATL"

# Words that say how a food is bought or cut, and never what it is made of.
DESCRIPTIONS = frozenset(
    """fresh freshly dried dry frozen thawed tinned canned jarred raw uncooked ripe large small medium big little
    extra jumbo baby whole halved quartered chopped sliced diced cubed minced grated shredded crushed ground mashed
    torn peeled seeded deseeded pitted stoned cored trimmed washed rinsed drained beaten melted softened soft
    chilled cold hot warm toasted roasted finely roughly coarsely thinly thickly lightly fine coarse thin thick
    boneless skinless lean organic free range good quality best unsalted salted unsweetened low reduced full half
    fat sodium nonfat light plain pure mild strong packed sifted heaped level cracked squeezed stale ready rolled
    made homemade cut shelled deveined unwaxed smooth crunchy creamy flaky flakey grain crumbled cooled firm
    optional about of a an some the and few room temperature at more plus divided very bone in skin on loosely
    firmly tightly heaping additional real regular natural prepared store bought refrigerated pre lukewarm boiling
    sharp aged mature unbleached bleached unpeeled defrosted julienned shaved separated whisked zested juiced
    smashed snipped picked scrubbed your favorite favourite high less no added part skim lite gently well super long
    tail off
    """.split()  # noqa: SIM905
)
_PORTIONS = frozenset(
    """sprig fillet filet piece chunk slice wedge floret stalk stem half knob inch cm thumb size sized strip ring pod
    bunch package pack packet box bag bottle can tin jar block loaf sheet ear scoop dollop head handful pinch dash
    splash squeeze sprinkle""".split()  # noqa: SIM905
)
_VARIETIES = frozenset(
    """red green yellow white black brown purple golden sweet spicy wild young english italian french spanish mexican
    persian japanese chinese thai indian asian heirloom seedless mini meyer navel hass curly flat leaf
    """.split()  # noqa: SIM905
)
_REMARK = re.compile(
    r"(?i)[,;*]| [-–—] | (?:for|to|plus|cut|such as|like|of your|of choice"
    r"|if|as|from|into|with (?:its |their )?juices?)\b"
)
_IRREGULAR = {"leaves": "leaf", "halves": "half", "loaves": "loaf", "chillies": "chilli", "chilies": "chilli"}
_SPELLINGS = {"chili": "chilli", "chile": "chilli", "chilly": "chilli", "yogurt": "yoghurt", "cooky": "cookie"}


@dataclass(frozen=True)
class Food:
    """A food or a group of foods. foods.txt explains the facts; an unknown food has only its name."""

    name: str
    role: str = "side"
    form: str = "unknown"
    has: frozenset[str] = frozenset()
    swap: str = ""
    """The group within which it may be replaced."""
    time: tuple[float, float] = (0.0, math.inf)
    wet: float = 0.0
    usual: float = 50.0
    each: float = 50.0
    density: float = 1.0
    unit: str = "g"
    cut: str = ""
    juice: float = 0.0
    taste: str = "any"
    style: str = CUISINES
    spoon: str = ""
    instead: tuple[str, ...] = ()
    staple: bool = False
    vague: bool = False
    labelled: bool = False
    """Whether `has` can be trusted, as a diet needs."""
    suspect: bool = False
    """It is unknown, and might be meat, poultry or fish."""
    like: str = ""
    """For a food that is not in the hierarchy, the one there whose facts it has."""

    @property
    def known(self) -> bool:
        return self.form != "unknown"


@functools.lru_cache(maxsize=50_000)
def singular(word: str) -> str:
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    if len(word) > 3 and not word.endswith(("ss", "us")):
        word = re.sub(r"(?<=o)es$|(?<=[cs]h)es$|s$", "", re.sub(r"ies$", "y", word))
    return _SPELLINGS.get(word, word)


def words(text: str) -> tuple[str, ...]:
    """The words of a name, without case, accents or plurals."""
    text = re.sub(r"['’\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return tuple(map(singular, re.findall(r"[^\W_]+", text)))


class Foods:
    """`graph` is a DiGraph from "food" down through groups to foods; each node has its `Food` as `food`."""

    def __init__(self) -> None:
        import networkx as nx

        self.graph = nx.DiGraph()
        self.graph.add_node(ROOT, food=Food(ROOT))
        self.names: dict[tuple[str, ...], str] = {}
        self.aliases: dict[str, list[tuple[str, ...]]] = {}
        self.own_names: dict[str, list[str]] = {}
        self._lineages: dict[str, list[str]] = {}
        self._groups: set[str] = set()
        above = [ROOT]
        for line in resources.files(__package__).joinpath("foods.txt").read_text(encoding="utf-8").splitlines():
            if not line.startswith("#"):
                group, _, members = line.partition(" > ")
                del above[(len(line) - len(line.lstrip())) // 2 + 1 :]
                above.append(self._add_entry(group, above[-1], is_group=True))
                for member in filter(None, members.split(";")):
                    self._add_entry(member, above[-1])

    def _add_entry(self, entry: str, parent: str, is_group: bool = False) -> str:
        names, _, facts = entry.strip().rstrip("}").partition(" {")
        name, *others = names.removeprefix("*").split("|")
        self.own_names[name] = [other[1:] for other in others if other.startswith("+")]
        if is_group and not names.startswith("*"):
            self._groups.add(name)
        food = replace(self[parent], name=name, vague=False, spoon="", labelled=True)
        self.add(replace(food, **dict(_fact(food, each) for each in facts.split())), parent, *others)
        return name

    def add(self, food: Food, parent: str, *other_names: str) -> None:
        """Put a food under a group, taking it from wherever it was."""
        if food.name in self.graph:
            self.graph.remove_edges_from(list(self.graph.in_edges(food.name)))
        self.graph.add_node(food.name, food=food)
        self.graph.add_edge(parent, food.name)
        self._lineages.clear()
        for name in (food.name, *other_names):
            self.names.setdefault(words(name), food.name)
            self.aliases.setdefault(food.name, []).append(words(name))

    def __getitem__(self, name: str) -> Food:
        food: Food = self.graph.nodes[name]["food"]
        return food

    def lineage(self, name: str) -> list[str]:
        """The food and its groups, nearest first: spaghetti, pasta rods, pasta, grain products, food."""
        if name not in self._lineages:
            parents = self.graph.pred[name] if name in self.graph else ()
            self._lineages[name] = [name, *(group for parent in parents for group in self.lineage(parent))]
        return self._lineages[name]

    def distance(self, one: str, other: str) -> int:
        """The number of edges between two foods."""
        return len(set(self.lineage(one)) ^ set(self.lineage(other)))

    def is_specific(self, food: Food) -> bool:
        """Whether it can be offered in place of another: "potatoes" can, but not "roots"."""
        return not food.vague and food.name not in self._groups

    def exactly(self, name: str) -> Food | None:
        found = self.names.get(words(name))
        return self[found] if found else None

    def find(self, name: str) -> Food | None:
        """The food that a name means. Only descriptions such as "finely chopped" are overlooked, never other words."""
        bare = re.sub(r"\([^()]*\)", " ", re.sub(r"\([^()]*\)", " ", name))
        parts = _REMARK.split(bare)
        # In "skinless, boneless chicken, diced" the name ends at the first comma after a word that is no description.
        count = next((at for at, part in enumerate(parts) if not set(words(part)) <= DESCRIPTIONS), 0) + 1
        choices = [words(each) for each in re.split(r"(?i) (?:and/)?or |(?<=[a-z])/", " ".join(parts[:count]))]
        # In "chicken or beef stock" the last word belongs to both. Failing the first choice, any other will do.
        shared = [choices[0] + choices[-1][start:] for start in range(1, min(len(choices[-1]), 4)) if len(choices) > 1]
        for given in (words(name), words(bare), *shared, *choices):
            given = given if given in self.names else tuple(word for word in given if not word.isdigit())
            if found := self._undescribed(given):
                return self[found]
        return None

    def _undescribed(self, given: tuple[str, ...]) -> str | None:
        """Drop as few descriptions as will leave a known name: "finely ground almonds" are ground almonds."""
        for length in range(min(len(given), 6), 0, -1):
            for start in range(min(len(given) - length + 1, 12)):
                name = self.names.get(given[start : start + length])
                if name and self._only_describe(given[:start], given[start + length :], self[name]):
                    return name
        return self.names.get(tuple(word for word in given if word not in DESCRIPTIONS))

    def _only_describe(self, before: tuple[str, ...], after: tuple[str, ...], food: Food) -> bool:
        plant = re.fullmatch("vegetable|aromatic|salad|fruit|citrus|herb|spice|grain|cheese", food.form)
        if not set(before) <= DESCRIPTIONS | _PORTIONS | (_VARIETIES if plant or food.name == "polenta" else set()):
            return False
        # A food's own group may follow its name, as in "fusilli pasta" and "habanero pepper".
        groups = {alias[-1] for group in self.lineage(food.name)[1:3] for alias in self.aliases.get(group, ())}
        groups |= {"cheese"} if "cheese" in self.lineage(food.name) else set()
        groups |= {"leaf", "needle"} if food.form in ("herb", "salad") else set()
        groups |= {"pasta", "noodle"} if "pasta" in self.lineage(food.name) else set()
        return set(after) <= DESCRIPTIONS | _PORTIONS | groups


def _fact(food: Food, text: str) -> tuple[str, Any]:
    key, equals, value = text.replace("_", " ").partition("=")
    if key == "swap":
        return key, "" if equals else food.name
    if key == "mixed":
        return "labelled", False
    if key == "has":
        items = set(value.split(","))
        return key, frozenset(item for item in food.has | items if item[0] != "-" and f"-{item}" not in items)
    if key == "time":
        return key, tuple(map(float, value.split("-")))
    if key == "instead":
        return key, () if value == "none" else tuple(value.split(","))
    if isinstance(getattr(food, key), float):
        return key, float(value)
    return key, ("" if value == "none" else value) if equals else True
