"""Amounts: read them as cooks write them, weigh them, and write them for another food."""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from evobridge.problems.recipes.foods import Food

_GRAMS = {"g": 1.0, "kg": 1000.0, "oz": 28.35, "lb": 453.6}
_MILLILITRES = {"ml": 1.0, "cl": 10.0, "dl": 100.0, "l": 1000.0, "tsp": 5.0, "tbsp": 15.0, "dsp": 10.0, "cup": 240.0}
_MILLILITRES |= {"fl oz": 29.0, "pint": 520.0, "quart": 950.0, "pinch": 0.4, "dash": 1.5, "splash": 20.0, "drop": 0.1}
_ROUGH_GRAMS = {"knob": 15.0, "handful": 30.0, "bunch": 40.0, "sprig": 1.0, "tin": 400.0, "jar": 300.0, "inch": 12.0}
_SPELLINGS = {
    "fl oz": r"fl\.? ?oz|fluid ounces?",
    "kg": r"kgs?|kilos?|kilogram(?:me)?s?",
    "g": r"g|gr|gms?|gram(?:me)?s?",
    "oz": r"oz|ounces?",
    "lb": r"lbs?|pounds?",
    "ml": r"mls?|millilit(?:re|er)s?",
    "cl": r"cl",
    "dl": r"dl",
    "l": r"l|lit(?:re|er)s?",
    "tsp": r"tsps?|teaspoons?|teaspoonfuls?|(?-i:t)(?![- ]?bone)",
    "tbsp": r"tbsps?|tbs?|tbls?|tblsps?|tbl?spn|tablespoons?|tablespoonfuls?|(?-i:T)(?![- ]?bone)",
    "dsp": r"dsp|dessert ?spoons?",
    "cup": r"cups?|c",
    "pint": r"pints?|pt",
    "quart": r"quarts?|qts?",
    "pinch": r"pinch(?:es)?|sp?r?inkl?(?:e|ing)|grating",
    "dash": r"dash(?:es)?",
    "splash": r"splash(?:es)?|drizzle|glug",
    "drop": r"drops?",
    "knob": r"knobs?",
    "handful": r"handfull?s?",
    "bunch": r"bunch(?:es)?",
    "sprig": r"sprigs?",
    "tin": r"tins?|cans?",
    "jar": r"jars?|pots?|tubs?|bottles?|cartons?",
    "pack": r"packs?|packets?|packages?|pkg|bags?|sachets?|envelopes?|box(?:es)?",
    "clove": r"cloves?",
    "slice": r"slices?|rashers?|strips?",
    "stick": r"sticks?|stalks?",
    "leaf": r"lea(?:f|ves)",
    "head": r"heads?|bulbs?",
    "inch": r"inch(?:es)?|cm|thumb(?:[- ]sized?)?(?: piece)?",
}
_UNIT = "|".join(f"(?P<u{at}>{pattern})" for at, pattern in enumerate(_SPELLINGS.values()))
_NUMBER = r"\d+[ -]\d+/\d+|\d+/\d+|\d{1,3}(?:,\d{3})+(?!\d)|\d*[.,]\d+|\d+"
_SIZE = r"(?:(?:small|large|big|good|generous|heaped|heaping|level|rounded|scant|thick|thin|fresh|medium) )*"
_SIZE += r"(?:(?:\w+ly[ -])?packed )?"
_AMOUNT = re.compile(
    rf"(?:(?P<low>{_NUMBER})(?: ?(?:-|to|or) ?(?P<high>{_NUMBER}))?)?[ -]?(?:{_SIZE}(?:{_UNIT})(?![^\W\d_])\.?)?", re.I
)
_WEIGHT = re.compile(
    rf"(?:(?:about|approx\w*\.?|around|roughly|weighing) )*"
    rf"(?P<size>(?:{_NUMBER})(?: ?[¼-¾])?(?:-? ?(?:-|–|to) ?(?:{_NUMBER}))?"
    rf"[ -]?(?:{'|'.join(_SPELLINGS[unit] for unit in (*_GRAMS, 'ml'))})\b\.?(?: \d+ ?oz\b)?)",
    re.I,
)
_WORDS = {"half an?|half": "1/2", "an?|one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6"}
_PART = re.compile(
    r"(?:the )?(?:(?:finely )?grated )?((?:juice|zest|rind)(?: (?:and|&) (?:juice|zest))?),? (?:of|from) ", re.I
)
_EXACT = _GRAMS.keys() | {"ml", "l", "cl", "dl", "fl oz"}
WEIGHED = _EXACT | {"cup", "tsp", "tbsp"}
"""The units that say how much there is of a food that is not known."""
_GLYPHS = {0.25: "¼", 0.5: "½", 0.75: "¾"}
_LARGEST = 1e6


class Measure(NamedTuple):
    amount: float | None
    unit: str
    """Empty for a count."""
    rest: str = ""
    """What follows the amount: the food's name, or a remark."""
    part: str = ""
    """"juice" in "Juice of 1"."""
    packs: int = 0
    """2 in "2 x 400g"."""


def read_measure(text: str) -> Measure:
    """The amount at the start of a text. A range gives its middle, and "175g/6oz" its first half."""
    text = re.sub(r"[¼-¾⅐-⅞]", lambda glyph: " " + unicodedata.normalize("NFKC", glyph[0]), text[:500])
    text = " ".join(re.sub(r"[–—−]", "-", text.replace("⁄", "/")).split()).replace("- ", "-").replace(" -", "-")
    text = re.sub(r"(?i)^(?:about|approx\w*\.?|around|[~•*▢-]) ?", "", text)
    text = re.sub(rf"(?i)^(?:an? )?{_SIZE}(?=\d)|(?<=\d )(?:and|&) (?=\d/\d)", "", text)
    part = _PART.match(text)
    text = text[part.end() :] if part else text
    for pattern, digits in _WORDS.items():
        text = re.sub(rf"(?i)^(?:{pattern})(?= |$)(?! and half| few)", digits, text)
    # "2 x 400g", "1 (400g) tin", "1 14-ounce can": a count of packs of a stated size.
    if packs := re.match(r"(\d+)(?: ?[x×] ?| ?\(| (?=[\d.]+[ -]?[a-z])|-(?=[\d.]+-[a-z]))", text):
        size = _leading(text[packs.end() :])
        if size.amount and size.unit in _EXACT:
            total = min(int(packs[1]) * size.amount, _LARGEST)
            return Measure(total, size.unit, _after_pack(size.rest), packs=int(packs[1]))
    first = _leading(text)
    if (other := re.match(r"([/(]) ?(?=\.?\d)", first.rest)) and first.unit:
        second = _leading(first.rest[other.end() :])
        if second.unit == "lb" and (ounces := _leading(second.rest)).unit == "oz":
            second = ounces
        if second.amount and second.unit in _EXACT and first.unit in ("tin", "jar", "pack"):
            first = Measure((first.amount or 1) * second.amount, second.unit)
        first = first._replace(rest=second.rest) if second.unit else first
    elif first.unit == "lb" and (ounces := _leading(first.rest)).unit == "oz" and ounces.amount:
        first = Measure((first.amount or 1) + ounces.amount / 16, "lb", ounces.rest)
    if first.unit in _MILLILITRES and (more := re.match(r"(?:plus|\+) ", first.rest)):
        extra = _leading(first.rest[more.end() :])
        if extra.amount and extra.unit in _MILLILITRES:
            amount = (first.amount or 1) + extra.amount * _MILLILITRES[extra.unit] / _MILLILITRES[first.unit]
            first = Measure(amount, first.unit, extra.rest)
    rest = _after_pack(first.rest) if first.unit in _EXACT else re.sub(r"^\)? ?(?:of )?", "", first.rest)
    return first._replace(rest=rest, part=part[1].lower() if part else "")


def _after_pack(text: str) -> str:
    """What follows a size: without its twin in other units, and without the word for the pack."""
    packs = "tin|can|jar|pack|packet|package|bag|tub|pot|block|piece|bar|box|boxe|carton|container|bottle"
    return re.sub(rf"(?i)^(?:/ ?{_WEIGHT.pattern})?\)? ?(?:(?:{packs})s?\b ?)?(?:of )?", "", text)


def weight_among_words(count: Measure, text: str) -> Measure | None:
    """The weight of "1 turkey, about 5 kg" or "2 steaks (8 oz each)", which says more than the count does."""
    match = _WEIGHT.search(text) if count.unit in ("", "tin", "jar", "pack") else None
    if not match or not (size := read_measure(match["size"].replace("- to", " to").replace("-to", " to"))).amount:
        return None
    each = count.unit or re.search(r"(?i)\b(?:each|apiece|per)\b", text) or not match.start()
    return Measure(min(size.amount * ((count.amount or 1) if each else 1), _LARGEST), size.unit)


def without_weight(name: str) -> str:
    bare = re.sub(r"(?i)\([\s/;,]*(?:each|total|in total)?\s*\)|[\s,/]+(?:each|total)?$", "", _WEIGHT.sub("", name))
    return " ".join(bare.split()).strip(" ,") or name


def _leading(text: str) -> Measure:
    match = _AMOUNT.match(text)
    assert match is not None  # every part is optional
    unit = next((name for at, name in enumerate(_SPELLINGS) if match[f"u{at}"]), "")
    ends = [_number(match[end]) for end in ("low", "high") if match[end]]
    if not ends and unit in ("clove", "leaf", "slice", "stick", "head", "g", "l", "cup") and not text[match.end() :]:
        return Measure(None, "", text)
    amount = sum(ends) / len(ends) if ends else 1.0 if unit else None
    if amount and re.fullmatch(r"(?i)cm", match[f"u{len(_SPELLINGS) - 1}"] or ""):
        amount /= 2.5
    return Measure(min(amount, _LARGEST) if amount else None, unit, text[match.end() :].strip())


def _number(text: str) -> float:
    text = text.replace(",", "" if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text) else ".")
    try:
        return float(sum(Fraction(piece[:15]) for piece in re.split(r"[ -]", text)))
    except (ValueError, ZeroDivisionError):
        return 0.0


def grams(measure: Measure, food: Food) -> float:
    """What an amount of a food weighs, roughly. No amount means the usual one."""
    amount, unit = measure.amount, measure.unit
    if amount is None:
        return food.usual
    if unit in _GRAMS:
        return amount * _GRAMS[unit]
    if unit in _MILLILITRES:
        return amount * _MILLILITRES[unit] * food.density
    if unit == "pack" or (unit in ("handful", "bunch") and food.form in ("herb", "spice")):
        return amount * food.usual
    if unit == "head" and food.unit == "clove":
        return amount * 10 * food.each
    if unit in ("slice", "leaf"):
        return amount * min(food.each, 30.0)
    return amount * _ROUGH_GRAMS.get(unit, food.each)


def converted(weight: float, old: Food, new: Food) -> float:
    """The grams of `new` that do the job of `weight` grams of `old`: less of a stronger spice, as much of a meat."""
    return weight * strength(new) / strength(old) if strength(new) and strength(old) else weight


def strength(food: Food) -> float:
    """The usual grams of a food that is used for its flavour, and 0 for one that is used for its bulk."""
    return food.usual if food.role == "spice" or food.usual <= 100 else 0.0


def pieces(weight: float, food: Food) -> float:
    """How many to buy, to the nearest half of a large one; 0 if the food is not counted, or they are too many."""
    count = weight / food.each
    if food.unit in ("g", "ml", "spoon") or count >= (16 if food.each < 35 else 8.5):
        return 0
    return max(0.5, round(2 * count) / 2) if count < 1.75 and food.each > 60 else max(1, round(count))


def write_amount(weight: float, food: Food) -> str:
    """A weight in the food's own unit, rounded as a cook would."""
    volume = weight / food.density
    if count := pieces(weight, food):
        return _fraction(count) + ("" if food.unit == "count" else f" {food.unit}{'s' * (count > 1)}")
    if volume < 0.9:
        return "a pinch" if food.form in ("spice", "herb", "agent", "sugar") else "a few drops"
    small = food.unit == "g" and weight < 20 and not food.cut
    if small or (food.unit == "spoon" and volume < 95) or (food.unit == "ml" and volume < 50):
        if volume < 13:
            return f"{_fraction(round(volume / 1.25) / 4 if volume < 4.4 else round(volume / 2.5) / 2)} tsp"
        return f"{_fraction(round(volume / 7.5) / 2 if volume < 28 else round(volume / 15))} tbsp"
    liquid = food.unit == "ml" or (food.unit == "spoon" and (food.juice > 0.4 or food.form == "fat"))
    size = volume if liquid else weight
    step = 1 if size < 5 else 5 if size < 130 else 10 if size < 300 else 25 if size < 1000 else 50
    size = max(1, step * round(size / step))
    if size < 1000:
        return f"{size} {'ml' if liquid else 'g'}"
    return f"{size / 1000:g} {'litre' + 's' * (size > 1000) if liquid else 'kg'}"


def duration(minutes: float) -> str:
    hours, rest = divmod(5 * math.ceil(minutes / 5) if minutes > 40 else round(minutes), 60)
    return " ".join(
        f"{count} {unit}{'s' * (count != 1)}" for count, unit in ((hours, "hour"), (rest, "minute")) if count
    )


def _fraction(number: float) -> str:
    return f"{int(number) or ''}{_GLYPHS.get(number % 1, '')}"
