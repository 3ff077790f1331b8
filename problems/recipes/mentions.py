"""A recipe's ingredients as leaves, and the places where its method names them."""

import difflib
import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from evobridge.problems.recipes.foods import DESCRIPTIONS, ROOT, Food, Foods, words
from evobridge.problems.recipes.measures import (
    WEIGHED,
    Measure,
    grams,
    read_measure,
    weight_among_words,
    without_weight,
)
from evobridge.problems.recipes.portions import pieces_written
from evobridge.problems.recipes.safety import might_be_flesh
from evobridge.problems.recipes.steps import FLESH, KINDS, Node

_NOT_FOOD = re.compile(
    r"baking (?:beans|paper|sheet|tray|dish|tin|pan|parchment)|(?:pasta|cooking) (?:water|liquid)|piping hot"
    r"|^(?:\w+ )?cream (?=the|together|butter)|(?:lightly |well[- ])?(?:floured|oiled|buttered)|cooking juices"
)
_CUT = re.compile(r"(?i)chop|slic|dic|cube|cut|strip|piece|chunk|shred|minc")
_WEAK_WORDS = frozenset(
    words(
        """red green yellow white black brown dark light fresh dried ground chopped hot cold large small whole plain and
        of in for with the to sweet baby free range mixed extra sauce leaf powder soft dry fat all cooking baking side
        double single stir fry cut or a mix roast"""
    )
)
_NO_TYPOS = frozenset(("creamy", "salty", "floury", "watery", "buttery", "beaten", "break", "thick", "stick", "steam"))
_BY_FORM = {
    "dry ingredient": "flour sugar agent spice",
    "wet ingredient": "liquid egg cream fat",
    "liquid ingredient": "liquid egg cream fat",
    "seasoning": "spice",
    "vegetable": "vegetable aromatic salad",
    "veg": "vegetable aromatic",
    "veggy": "vegetable aromatic",
}

_NAME, _WORD, _GROUP, _PART = 4, 3, 2, 1  # how surely a phrase means an ingredient


class Mention(NamedTuple):
    leaf: Node
    before: tuple[str, ...]
    """The few words ahead of it."""


def read_ingredient(measure: str, name: str, foods: Foods) -> list[tuple[Node, str]]:
    """The leaf of one line and its written name; two for "salt and pepper" or "1 egg + 2 yolks"."""
    if not name and len(halves := re.split(r" (?:\+|plus|and) (?=\d)", measure[:500])) == 2:
        both = [each for half in halves for each in read_ingredient(half, "", foods)]
        if all(leaf.food and leaf.food.known for leaf, _ in both) and both[0][0].food != both[1][0].food:
            return both
    amount, whole_line = read_measure(measure), "" if name else measure
    line = f"{measure} {name}"[:500]
    remark, name = (amount.rest, name) if name else ("", amount.rest or measure)
    if name == measure and amount.unit == "clove":
        name = "cloves"
    name = " ".join(name.split())[:200]
    written = " ".join(measure.split()).removesuffix(name).strip()[:60]
    counted = amount
    if weighed := weight_among_words(amount, f"{name} {remark}"):
        amount, name, written = weighed, without_weight(name), f"{weighed.amount:g} {weighed.unit}"
    food = _food(amount, remark or whole_line.removesuffix(name), name, foods)
    pair = re.split(r" (?:and|&) " if food is None else r", (?=.*\bpepper$)" if food.name == "salt" else "^$", name)
    if len(pair) == 2 and all(map(foods.find, pair)):
        return [each for half in pair for each in read_ingredient(measure if remark else "", half, foods)]
    if food is None or (not food.known and might_be_flesh(food.name, written, foods)):  # a user's may have only a name
        food = food or Food(name.lower() + " (ingredient)" * (name.lower() in KINDS))
        food = replace(food, suspect=might_be_flesh(food.name, written, foods))
        leaf = Node(food=food, grams=grams(amount, food), measure=written or "as needed")
        if food.suspect and amount.unit in WEIGHED:
            leaf.pieces = pieces_written(counted, line, food, leaf.grams)
        return [(leaf, name)]
    food = qualified(food, name, foods)
    leaf = Node(food=food, grams=min(grams(amount, food), 50_000), whole=not _CUT.search(f"{measure} {name}"))
    leaf.pieces = pieces_written(counted, line, food, leaf.grams) if food.form in FLESH else 0
    if amount.amount is None and food.form == "spice" and food.staple:
        leaf.measure = "to taste"
    elif amount.amount and not amount.unit and re.search(r"(?i)^\w+ (?:wedge|slice)", name) and food.each > 50:
        leaf.grams /= 6
        leaf.measure = f"{amount.amount:g} slices" * bool(re.search(r"(?i) slices\b", name))
    elif amount.amount is None and food.form in ("flour", "sugar"):
        leaf.grams = 15  # for dusting
    elif food.form == "fat" and re.search(r"(?i)deep", f"{measure} {name}"):
        leaf.grams = 700
    return [(leaf, name)]


def qualified(food: Food, name: str, foods: Foods) -> Food:
    """Keep a word that changes a food or its allergens: "milk (almond)" and "flour, gluten-free" are other foods."""
    parts = re.split(r"[,;()]| [-–—] ", re.sub(r"preferably|ideally|i used?\b|free.range|fat.free", "", name.lower()))
    head, *remarks = (" ".join(w for w in words(part) if w == "free" or w not in DESCRIPTIONS) for part in parts)
    for word in (each for each in remarks if each not in ("", "zest", "juice")):
        other = foods.exactly(word)
        named = foods.exactly(f"{word} {head}") or foods.exactly(f"{word} {food.name}")
        if named:
            return qualified(named, f"{word} {head}", foods)
        if other and food.name in foods.lineage(other.name):
            return other
        if re.fullmatch(r"\w+ free|vegan|vegetarian", word) or (other and other.name not in foods.lineage(food.name)):
            has, word = food.has | (other or food).has, word.replace(" free", "-free")
            return replace(food, name=f"{word} {food.name}", like=food.name, has=has, swap="", labelled=False)
    # A name that only cooks like its food, as ranch dressing does like tartare sauce, stays as it is.
    for own in foods.own_names.get(food.name, ()):
        if set(words(own)) <= set(words(name)):
            return replace(food, name=own, like=food.name, swap="", labelled=False)
    return food


def _food(amount: Measure, remark: str, name: str, foods: Foods) -> Food | None:
    """The measure can decide what a name means: "1 red" pepper, "4 leaves" lime, "1 tsp" coriander."""
    hints = [f"{word} {name}" for word in words(remark)[:1] if word in ("red", "green", "yellow", "ground", "dried")]
    hints += [f"{name} {amount.unit}"] * (amount.unit in ("leaf", "stick"))
    hints += [f"{name} zest"] * (amount.part in ("zest", "rind"))
    hints += [f"tinned {name}"] * (amount.unit == "tin" or bool(re.search(r"\b(?:tin|can)s?\b", remark)))
    food = next(filter(None, map(foods.exactly, hints)), None) or foods.find(name)
    spooned = amount.unit in ("tsp", "pinch") and not re.search(r"(?i)fresh|grat|chop|minc|shred", f"{remark} {name}")
    if food and food.spoon and spooned:
        return foods[food.spoon]
    if food and food.name == "black pepper" and not amount.unit and amount.amount and words(name) == ("pepper",):
        return foods["bell peppers"]
    return food


class Mentions:
    """Finds a recipe's ingredients in a clause, by name, by a word of the name, or by group."""

    def __init__(self, ingredients: list[tuple[Node, str]], foods: Foods) -> None:
        self.foods = foods
        self.leaves = [leaf for leaf, _ in ingredients]
        self._phrases: dict[tuple[str, ...], dict[Node, int]] = defaultdict(dict)
        for leaf, written in ingredients:
            for phrase, sureness in self._ways_to_name(leaf, written):
                self._phrases[phrase][leaf] = max(sureness, self._phrases[phrase].get(leaf, 0))
        self._words = [phrase[0] for phrase in self._phrases if len(phrase) == 1]

    def _ways_to_name(self, leaf: Node, written: str) -> list[tuple[tuple[str, ...], int]]:
        assert leaf.food is not None
        food, own = leaf.food, words(re.split(r"[,(]", written)[0])
        aliases = self.foods.aliases.get(food.like or food.name, ())
        ways = [(name, _NAME) for name in (own, *aliases) if name]
        # "Chicken" may mean chicken thighs, but never chicken stock.
        derived = food.form in ("liquid", "fat") and "tomato" not in food.has
        for name in (own, words(food.name)):
            for word in name[-1:] if derived else name:
                if word not in _WEAK_WORDS and not word.isdigit():
                    ways.append(((word,), _WORD if word == name[-1] else _PART))
        if not derived:
            ways += [(name[-1:], _PART) for name in aliases if name[-1] not in _WEAK_WORDS]
        for group in self.foods.lineage(food.like or food.name)[1:]:
            if group != ROOT:
                ways += [(name, _GROUP) for name in self.foods.aliases.get(group, ())]
        ways += [(words(phrase), _GROUP) for phrase, forms in _BY_FORM.items() if food.form in forms.split()]
        if food.name in ("salt", "black pepper"):
            ways += [(("season",), _GROUP), (("seasoning",), _WORD)]
        if food.form == "citrus":
            ways += [(("juice",), _PART), (("zest",), _PART)]
        if food.form in ("meat", "mince"):
            ways += [((animal,), _PART) for animal in food.has]
        return ways

    def find(self, text: str, placed: set[Node]) -> tuple[list[Mention], list[Food]]:
        """The ingredients that a clause names, those not yet placed first; and the foods it names that are unlisted."""
        tokens = words(_NOT_FOOD.sub(" ", text).replace(",", " and "))  # "rice, milk" is not rice milk
        tokens = tuple(map(self._respelt, tokens))
        found: dict[Node, Mention] = {}
        unlisted: list[Food] = []
        at = 0
        while at < len(tokens):
            length = 1
            for length in range(min(4, len(tokens) - at), 0, -1):
                phrase = tokens[at : at + length]
                other = self.foods[self.foods.names[phrase]] if phrase in self.foods.names else None
                meant = self._meant(phrase, placed) or (self._same_kind(other, phrase, placed) if other else [])
                for leaf in meant:
                    found.setdefault(leaf, Mention(leaf, tokens[max(0, at - 4) : at]))
                if other and not meant:
                    unlisted.append(other)
                if meant or other:
                    break
            at += length
        return list(found.values()), unlisted

    def _respelt(self, word: str) -> str:
        """ "Fetta" is the list's feta. A word that is a food of its own, such as "batter", is left as it is."""
        if len(word) < 5 or (word,) in self._phrases or (word,) in self.foods.names or word in _NO_TYPOS:
            return word
        near = [each for each in self._words if each[:3] == word[:3] and abs(len(each) - len(word)) < 2]
        return next(iter(difflib.get_close_matches(word, near, 1, 0.84)), word) if near else word

    def _meant(self, phrase: tuple[str, ...], placed: set[Node]) -> list[Node]:
        candidates = self._phrases.get(phrase, {})
        if not candidates:
            return []
        surest = max(candidates.values())
        if surest == _GROUP:
            return [leaf for leaf, sureness in candidates.items() if sureness == _GROUP]
        close = [leaf for leaf, sureness in candidates.items() if sureness >= min(surest, _WORD)]
        return [max(close, key=lambda leaf: (leaf not in placed, candidates[leaf]))]

    def _same_kind(self, food: Food, phrase: tuple[str, ...], placed: set[Node]) -> list[Node]:
        """The method's "olive oil" is the list's "oil", and its "lemon juice" comes from the list's lemon."""
        for word in (phrase[-1:], phrase[:1]):
            for leaf in self._meant(word, placed) if len(phrase) > 1 else ():
                if leaf.food and (leaf.food.form == food.form or leaf.food.role == food.role != "side"):
                    return [leaf]
        groups = self.foods.lineage(food.name)[1:3]
        return [leaf for leaf in self.leaves if leaf.food and leaf not in placed and leaf.food.name in groups][:1]
