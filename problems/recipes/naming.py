"""What to call a food, a mixture and a dish."""

import re

from evobridge.problems.recipes.foods import Food, singular
from evobridge.problems.recipes.measures import pieces
from evobridge.problems.recipes.steps import FLESH, SOLID, Node, Recipe, forms

_DISHES = (
    "cheesecake|fishcakes|pancakes|brownies|cookies|biscuits|muffins|scones|crumble|cobbler|quiche|frittata|omelette"
    "|risotto|paella|pilaf|biryani|jambalaya|tagine|goulash|chowder|casserole|hotpot|curry|soup|stew|salad|slaw|tacos"
    "|fajitas|burritos|enchiladas|burgers|meatballs|meatloaf|koftas|fritters|gratin|lasagne|pizza|traybake|stir-fry"
    "|fried rice|rice pudding|pudding|tart|pie|cake|loaf|bread|dal|chilli|sandwich|fudge|mousse|dip|trifle|bisque"
)
_NEEDS = {  # a dish keeps its name only while it has a food with one of these in its name
    **dict.fromkeys(("fried rice", "risotto", "paella", "pilaf", "biryani", "jambalaya", "rice pudding"), "rice"),
    **dict.fromkeys(("tacos", "fajitas", "burritos", "enchiladas"), "tortilla|taco"),
    **dict.fromkeys(("mousse", "trifle"), "cream|egg|chocolate|custard"),
    "goulash": "paprika",
    "dal": "lentil|dal",
    "chilli": "chilli|cayenne|jalapeño|chipotle",
    "curry": "curry|masala|cumin|turmeric|(?:madras|tikka|korma|laksa) paste|ground coriander",
}
_PLAINER = {"goulash": "stew", "dal": "stew", "chilli": "stew", "curry": "stew", "tacos": "wraps", "fajitas": "wraps"}
_SHORT = re.compile(
    r"^(?:boneless|tinned|fresh|ground(?= [cg])|dried(?= [oy]|.*(?:beans|peas))"
    r"|plain|firm|minced|vine|plum(?= t)|long-grain|basmati|jasmine) "
)
_ANIMALS = ("chicken", "turkey", "duck", "lamb", "pork", "beef")
_ALWAYS_PLURAL = ("greens", "sprouts", "chips", "hearts", "shoots", "molasses", "flakes", "herbs")
_TECHNIQUES = {"fry": "Pan-fried", "deep-fry": "Fried", "grill": "Grilled", "bake": "Baked", "roast": "Roast"}
_TECHNIQUES |= {"steam": "Steamed", "boil": "Boiled", "simmer": "Braised", "toast": "Toasted"}
_UNCOUNTED = ("garlic", "celery", "bacon", "lemongrass", "star anise", "bouquet garni", "pak choi", "sourdough")


def listed(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def food_name(food: Food, grams: float) -> str:
    """Plural where there is more than one piece."""
    name = food.name
    if not food.known or name in _UNCOUNTED or name.endswith("ss") or food.unit == "slice":
        return name
    if food.unit == "count" and 0 < pieces(grams, food) <= 1:
        return name[:-1] if name.endswith("s") else name
    if name.endswith("s") or not (food.unit == "count" or name.split()[-1] in ("tomato", "radish")):
        return name
    name = re.sub(r"(?<=tomat|potat)o$", "oe", re.sub(r"(?<=[cs])h$", "he", name))
    return name.replace("leaf", "leave").replace("chilli", "chillie") + "s"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _short(food: Food, name: str) -> str:
    """What a food is called once it is in the pan: chicken, and not boneless chicken thighs."""
    diced = food.form == "mince" or (food.form == "meat" and food.cut and food.time[0])
    if not diced or re.search("veal|kidney|liver", name):
        return "chocolate" if name == "cocoa powder" else _SHORT.sub("", name).removesuffix(" extract")
    return "steak" if "steak" in name and food.time[1] < 60 else next((a for a in _ANIMALS if a in food.has), name)


def _as_adjective(food: Food) -> str:
    """ "Chickpea", as in chickpea curry."""
    *first, last = _short(food, food.name).split()
    if last.endswith("s") and last not in _ALWAYS_PLURAL and food.known:
        last = singular(last)
    return " ".join((*first, last))


def stars(node: Node) -> list[tuple[Food, float]]:
    """The foods that a mixture would be named after, with their grams; the chief one first."""

    def fame(food: Food, grams: float) -> float:
        if not food.known and not (food.suspect and re.fullmatch("[a-z ]{,30}", food.name)):
            return 0  # it may be a whole line that was not understood
        if food.suspect or (food.form in FLESH | {"protein"} and food.role == "main"):
            return 10 * grams
        if food.staple or food.form in ("agent", "pastry") or food.name.endswith(("stock", "cube")):
            return 1e-4 * grams
        if food.form in forms("vegetable fruit salad cured sweet nut cheese grain") or "chocolate" in food.has:
            return grams
        return grams * {"aromatic": 0.15, "citrus": 0.5, "spice": 1.0, "herb": 1.0}.get(food.form, 0.08)

    totals: dict[Food, float] = {}
    for leaf, food in node.leaves():
        totals[food] = totals.get(food, 0) + leaf.grams
    return sorted(totals.items(), key=lambda item: -fame(*item))


def called(node: Node) -> str:
    """A preparation's name, without "the"."""
    chief, grams = stars(node)[0]
    name = _short(chief, food_name(chief, grams))
    kinds = [each.kind for each in node.walk()]
    if "line" in kinds and not {"top", "add", "fill"} & set(kinds[: kinds.index("line")]):
        return "pastry case" if node.weight("pastry flour") else "base"
    if "shape" in kinds and not {"top", "add", "fill", "simmer"} & set(kinds[: kinds.index("shape")]):
        return next(each.shape for each in node.walk() if each.kind == "shape").removeprefix("a ") or "pieces"
    if node.weight("pastry"):
        return "pastry" if node.only("pastry flour") or "bake" not in kinds else "pie"
    if node.floury() and "bake" in kinds and not node.only("flour fat sugar nut spice"):
        return "cake" if node.share("sugar") > 0.08 and "line" not in kinds else "bake"
    if node.floury():
        wetness = (node.liquid() + node.weight("egg")) / node.weight("flour")
        if wetness < 0.1 and "rub" not in kinds:
            return "oat mixture" if any(food.name == "oats" for food in node.foods()) else "flour mixture"
        return "crumble" if wetness < 0.03 else "dough" if wetness < 0.8 else "batter"
    if node.kind == "mash" and node.share("vegetable") > 0.6:
        return "mash"
    bulk = node.weight(SOLID | forms("nut cheese sweet"))
    alone = bulk and grams > 0.85 * bulk and chief.form not in ("aromatic", "cheese", "sweet")
    if len(node.leaves()) == 1 or (alone and (node.kind == "marinate" or node.liquid() < 100)):
        return name
    if node.cooked() and node.liquid() > 100 and node.share(SOLID - {"aromatic"}) < 0.25 and chief.role != "main":
        return "sauce"
    if node.only("flour liquid"):
        return "paste"
    if node.weight("egg") > 0.4 * node.weight():
        return "egg mixture"
    if not (node.cooked() or bulk or node.weight("egg")) and node.weight("sauce citrus") and len(node.leaves()) > 2:
        return "sauce" if node.share("cream") > 0.5 else "dressing"
    if chief.role == "spice" and node.weight() > 20 * grams:
        chief = max(node.leaves(), key=lambda each: each[0].grams * each[1].known)[1]
    return f"{_as_adjective(chief)} mixture"


def main_part(tree: Node) -> Node:
    return max(tree.children, key=lambda e: (e.weight(FLESH | {"protein"}) > 0, bool(e.kind), len(e.leaves())))


def dish_kind(tree: Node, source: Recipe) -> str:
    """The kind of dish that its root came from, such as "curry", as far as it still is one."""
    main, name = main_part(tree), source.title.lower()
    kinds = re.findall(rf"(?:\b|(?<=cheese)(?=b))({_DISHES})\b", re.split(r" with | in | and (?=slaw|salad)", name)[0])
    dish = kinds[-1] if kinds and (kinds[-1] not in ("chilli", "bread") or name.endswith(kinds[-1])) else ""
    runny = dish not in ("soup", "chowder", "bisque") or main.liquid() > 300
    if not runny or (dish in _NEEDS and not any(re.search(_NEEDS[dish], food.name) for food in tree.foods())):
        dish = _PLAINER.get(dish, "")
    if not dish and (main.weight("pastry") or (main.has_step("line") and main.has_step("bake"))):
        return "tart" if main.has_step("line roll") else "pie"
    blended = any(node.kind == "blend" and node.cooked() for node in main.walk())
    if not dish and not source.sweet and main.liquid() > 600 and (blended or (main.on_hob and main.thirst() < 200)):
        return "soup" if blended or main.liquid() > 0.5 * main.weight() else "stew"
    if not dish and source.sweet and main.floury():
        return "cake" if main.has_step("bake") and "cakes" not in name else "cakes"
    return dish


def title(tree: Node, source: Recipe) -> str:
    """Its chief foods, and its kind of dish."""
    main, dish = main_part(tree), dish_kind(tree, source)
    ranked = stars(main if len(main.leaves()) > 2 else tree)
    starch = next((food for food, grams in ranked if food.form == "grain" and grams > 150), None)
    if starch and dish in ("", "salad"):
        baked = " bake" * (main.kind == "bake")
        dish = f"{_as_adjective(starch)} salad" if dish else _SHORT.sub("", starch.name) + baked
    nameable = [(f, g) for f, g in ranked if f.form != "agent" and (f.known or (f.suspect and f is ranked[0][0]))]
    ranked = [(food, grams) for food, grams in nameable if food is not starch and not food.staple] or ranked[:1]
    first = _as_adjective(ranked[0][0]).split()[-1]
    ranked = [ranked[0], *(each for each in ranked[1:] if each[0].form != "bread" and first not in each[0].name)]
    sides = [stars(e)[0] for e in tree.children if e is not main and e.weight("grain vegetable bread") > 150]
    beside = [_SHORT.sub("", food_name(*e)) for e in sides if e not in ranked[:2] and e[0] is not starch][:1]
    if dish:
        text = f"{listed([_as_adjective(food) for food, _ in ranked[:2] if not food.staple]) or 'plain'} {dish}"
    else:
        technique = next((_TECHNIQUES[node.kind] for node in main.walk() if node.kind in _TECHNIQUES), "")
        names = [_short(f, f.name if f.form == "citrus" else food_name(f, grams)) for f, grams in ranked[:3]]
        text = f"{'Stewed' if source.sweet and technique == 'Braised' else technique} {names[0]}".strip()
        beside = [*names[1:2], *(beside or names[2:])]
    return capital(text + f" with {listed(beside)}" * bool(beside))
