"""The nodes of a recipe, and what each kind of step can be done to."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from evobridge.problems.recipes.foods import Food


def forms(names: str) -> frozenset[str]:
    return frozenset(names.split())


FLESH = forms("meat mince cured fish")
SEASONING = forms("spice herb")
SOLID = FLESH | forms("protein vegetable aromatic salad fruit grain bread pastry")
_OTHERS = forms("egg liquid cream cheese flour crumb garnish citrus nut fat sauce sugar agent sweet")
FORMS = tuple(sorted(SOLID | SEASONING | _OTHERS))
_ANY = frozenset(FORMS)
_BOILED = forms("grain vegetable aromatic protein meat fish egg fruit liquid spice herb citrus fat")


class Kind(NamedTuple):
    minutes: float = 0.0
    """How long it takes when the recipe does not say."""
    heat: str = ""
    """"pan", "wet" or "oven"."""
    takes: frozenset[str] = _ANY - {"pastry"}
    """The forms of ingredient that may go straight into it."""
    spoils: frozenset[str] = frozenset()
    """The forms that may be nowhere in what it is done to."""


KINDS = {
    "serve": Kind(takes=_ANY - forms("liquid flour agent pastry")),
    "chop": Kind(),  # any food that has a cut
    "season": Kind(takes=_ANY - forms("liquid pastry agent")),
    "mix": Kind(),
    "add": Kind(),
    "whisk": Kind(takes=_ANY - forms("meat mince fish grain bread pastry"), spoils=forms("meat fish pastry")),
    "rub": Kind(takes=_ANY - SOLID, spoils=FLESH),
    "knead": Kind(8, spoils=forms("meat fish")),
    "blend": Kind(spoils=forms("meat pastry")),
    "mash": Kind(spoils=forms("meat mince grain pastry")),
    "marinate": Kind(30, spoils=forms("pastry grain")),
    "soak": Kind(20, spoils=forms("mince pastry cheese")),
    "coat": Kind(),
    "shape": Kind(takes=_ANY - {"liquid"}),
    "roll": Kind(takes=forms("pastry flour")),
    "line": Kind(takes=forms("pastry flour fat crumb bread")),
    "top": Kind(takes=_ANY - {"agent"}),
    "fill": Kind(takes=_ANY - forms("agent liquid")),
    "brush": Kind(takes=forms("egg fat liquid cream sauce sugar spice nut herb")),
    "sprinkle": Kind(takes=_ANY - forms("agent pastry")),
    "rest": Kind(10),
    "rise": Kind(60),
    "cool": Kind(),
    "chill": Kind(30, takes=_ANY),
    "freeze": Kind(240),
    "melt": Kind(takes=forms("fat sweet sugar cream liquid cheese sauce spice flour")),
    "toast": Kind(3, "pan", forms("nut spice bread crumb flour grain herb fat aromatic cheese")),
    "fry": Kind(5, "pan", _ANY - forms("pastry salad")),
    "deep-fry": Kind(5, "pan", _ANY - forms("liquid cream sauce")),
    "grill": Kind(8, "pan", _ANY - forms("liquid grain flour agent pastry")),
    "boil": Kind(5, "wet", _BOILED, forms("cream cheese sweet crumb bread mince")),
    "simmer": Kind(5, "wet", spoils=forms("pastry")),
    "steam": Kind(8, "wet"),
    "bake": Kind(25, "oven", _ANY),
    "roast": Kind(30, "oven"),
}
JOINING = ("mix", "add", "season", "top", "sprinkle", "brush", "fill")
"""Kinds of step that do nothing to one thing alone."""
VESSELS = (
    *("frying pan", "saucepan", "casserole", "wok", "griddle", "bowl", "blender", "baking tray", "roasting tin"),
    *("baking dish", "cake tin", "loaf tin", "tart tin", "muffin tin"),
)
OVEN_VESSELS = VESSELS[7:]


def suits(kind: str, food: Food) -> bool:
    """Whether a food may go straight into a step. Nothing is assumed about an unknown one."""
    if not food.known:
        return True
    return bool(food.cut) if kind == "chop" else food.form in KINDS[kind].takes


def is_infused(food: Food) -> bool:
    """Whether it is taken out before serving, like a bay leaf."""
    return food.form == "spice" and food.unit == "count" and "cube" not in food.name


@dataclass(eq=False)
class Node:
    """A step, or an ingredient if it has a `food`. A step is done to its first child, with the others."""

    kind: str = ""
    children: list["Node"] = field(default_factory=list)
    minutes: float = 0.0
    celsius: int = 0
    vessel: str = ""
    shape: str = ""
    food: Food | None = None
    grams: float = 0.0
    measure: str = ""
    """An amount that cannot be weighed, such as "to taste"."""
    whole: bool = False
    """The food is left uncut."""
    pieces: int = 0
    """How many the meat or fish is in; 0 if that is not known."""
    orphaned: bool = False
    """A diet took out the food that this step was for."""
    sentence: str = ""
    named: bool = False
    """The sentence of the step above this ingredient names it or its group."""
    implied: bool = False
    """Not in the written recipe, but needed to cook it."""
    doubt: str = ""
    """Why this part may not be what the written recipe meant."""

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def leaves(self) -> list[tuple["Node", Food]]:
        return [(node, node.food) for node in self.walk() if node.food]

    def has_step(self, kinds: str) -> bool:
        return any(node.kind in kinds.split() for node in self.walk())

    def chain(self) -> list["Node"]:
        """A step and those that it continues."""
        return [self, *self.children[0].chain()] if self.children else []

    def foods(self) -> list[Food]:
        return [food for _, food in self.leaves()]

    def weight(self, among: str | Set[str] = "") -> float:
        """Grams of all the ingredients, or of those of some forms."""
        wanted = forms(among) if isinstance(among, str) else among
        return sum(leaf.grams for leaf, food in self.leaves() if not wanted or food.form in wanted)

    def share(self, among: str | Set[str]) -> float:
        return self.weight(among) / (self.weight() or 1.0)

    def only(self, among: str | Set[str]) -> bool:
        return self.share(among) > 0.9999

    def liquid(self) -> float:
        """Grams of liquid that have not been drained off."""
        if self.food:
            return self.grams * self.food.juice
        return 0.0 if self.kind == "boil" else sum(child.liquid() for child in self.children)

    def thirst(self) -> float:
        """Grams of liquid that its rice, pasta and pulses will soak up."""
        if self.food:
            return self.grams * self.food.wet
        return 0.0 if self.kind == "boil" else sum(child.thirst() for child in self.children)

    @property
    def heat(self) -> str:
        return KINDS[self.kind].heat if self.kind else ""

    @property
    def on_hob(self) -> bool:
        """Whether it is still in a hot pan."""
        if self.kind == "add" and self.children:
            return self.children[0].on_hob
        return self.kind in ("fry", "simmer", "melt", "toast")

    def cooked(self) -> bool:
        return any(node.heat for node in self.walk())

    def floury(self) -> bool:
        """Whether it is a dough, a batter or a crumble."""
        cake = self.share("flour") > 0.07 and self.weight("egg") and self.weight("sugar") and not self.weight("pastry")
        return bool(cake or self.share("flour") > 0.14) and self.weight("flour") > 45 and not self.weight(FLESH)


def paths(node: Node, above: tuple[Node, ...] = ()) -> list[tuple[Node, Food, tuple[Node, ...]]]:
    """Each ingredient with the steps that it goes through, in order."""
    if node.food:
        return [(node, node.food, above)]
    return [path for child in node.children for path in paths(child, (node, *above))]


@dataclass(frozen=True)
class Recipe:
    """A known recipe."""

    title: str
    tree: Node
    sweet: bool
    lacks: str = ""
    """A food that made the dish what it is, and that a diet took out."""
