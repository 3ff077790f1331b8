"""A method as clauses, each with one action and its time, temperature and vessel."""

import re
import unicodedata
from typing import NamedTuple

from evobridge.problems.recipes.foods import Food
from evobridge.problems.recipes.measures import grams, read_measure

_VERBS = {
    "chop": "chop slice dice cut mince peel grate shred trim halve quarter core crush bash deseed tear cube zest hull",
    "hold": "wash rinse pat scrub clean take prepare",
    "season": "season salt",
    "mix": "mix combine sift sieve toss stir fold incorporate dissolve work dilute",
    "add": "add tip pour throw return crack break drop squeeze crumble deglaze nestle",
    "put": "put place transfer arrange lay spoon ladle scrape turn divide set pile",
    "whisk": "whisk beat whip cream",
    "rub": "rub massage",
    "knead": "knead",
    "blend": "blend blitz whizz whiz puree process pulse grind liquidise pound",
    "mash": "mash",
    "marinate": "marinate marinade",
    "soak": "soak",
    "coat": "coat dredge dip",
    "shape": "shape form mould mold",
    "roll": "roll unroll stretch",
    "line": "line press",
    "top": "top spread layer cover frost",
    "fill": "fill stuff wrap",
    "brush": "brush glaze baste",
    "sprinkle": "sprinkle scatter garnish drizzle dust decorate dot finish dress",
    "rest": "rest leave let allow stand",
    "rise": "rise prove proof",
    "cool": "cool",
    "chill": "chill refrigerate",
    "freeze": "freeze",
    "melt": "melt",
    "heat": "heat warm",
    "preheat": "preheat grease",
    "toast": "toast dry-fry",
    "fry": "fry saute sautee brown sear stir-fry stirfry soften sweat pan-fry sizzle caramelise caramelize scramble",
    "deep-fry": "deep-fry",
    "grill": "grill broil barbecue griddle char",
    "boil": "boil blanch parboil par-boil",
    "bring": "bring",
    "simmer": "simmer poach braise stew bubble",
    "steam": "steam",
    "bake": "bake",
    "roast": "roast",
    "cook": "cook microwave",
    "drain": "drain strain",
    "remove": "remove lift scoop reserve",
    "serve": "serve enjoy",
    "wait": "wait",
    "ignore": "repeat reheat discard reduce lower increase taste check make keep flip use continue flatten assemble "
    "adjust skim do don't",
    "fiddly": "seal crimp pipe invert thread skewer sandwich unmould twist tie alternate",
}
_ACTIONS = {verb: action for action, verbs in _VERBS.items() for verb in verbs.split()}
# These are also foods or adjectives, so "and cream" starts no clause unless an object follows.
_NOUNS = ("salt", "cream", "mince", "zest", "brown", "warm", "toast", "puree", "marinade", "crumble", "roast", "stew")
_SURE = "|".join(verb for verb in _ACTIONS if verb not in _NOUNS)
_ADVERBS = r"(?:(?:\w+ly|then|now|just|also|next) )*"
_BREAK = re.compile(
    rf";|,? (?:and )?then,? |(?:,? and|,| &) (?={_ADVERBS}(?:(?:{_SURE})\b(?!-)"
    rf"|(?:{'|'.join(_NOUNS)}) (?:the|for|at|them|it|until|through|over|together|all"
    r"|on|uncovered|in the oven)\b|(?:roast|toast|brown|warm) in\b))"
)
_ASIDE = re.compile(r"\b(?:until|till|so that|so it|so they|to prevent|making sure|taking care|as it|as they|if )\b.*")
_OPENING = re.compile(r"^(?:once|when|while|whilst|after|as soon as|if)\b[^,]*(?:,|(?= (?:add|stir|pour|remove)\b))")
_ELSEWHERE = re.compile(
    r"^(?:meanwhile|in the meantime|while|whilst|separately|for the "
    r"\w+|to (?:make|prepare) the|(?:now |next )?make the)"
    r"|\b(?:another|separate|second|clean) (?:\w+ )?(?:bowl|pan|saucepan|pot|skillet)"
)
_COMMENT = re.compile(
    r"^(?:or|alternatively|optional\w*|note|tip(?=:)|this|these|it|it's|they|i|we|there|keeps?|store|great|nutrition"
    r"|if(?! using)|for an?|to freeze|the(?! next)|cooking|adding|don't|do not|be)\b|\b(?:can|could"
    r"|may) (?:also |now )?be\b|^you(?:'ll| can| could| may| will| should| know)"
)
_VESSELS = {
    "frying pan": r"frying pan|fry pan|skillet|saute pan|non-?stick pan",
    "casserole": r"casserole|dutch oven|tagine|slow cooker",
    "wok": r"wok",
    "griddle": r"griddle|grill pan",
    "blender": r"blender|processor|mortar",
    "baking tray": r"(?:baking|cookie|oven) (?:tray|sheet)|sheet pan",
    "roasting tin": r"roasting (?:tin|tray|pan|dish)",
    "loaf tin": r"loaf (?:tin|pan)",
    "tart tin": r"(?:tart|flan|pie|quiche) (?:tin|pan|case|plate)",
    "muffin tin": r"(?:muffin|cupcake|pudding) (?:tin|pan|tray|case)|ramekin",
    "cake tin": r"(?:cake|springform|square|sandwich|prepared|lined|baking) (?:tin|pan)|the tin",
    "baking dish": r"(?:baking|ovenproof|oven-proof|pie|gratin|oven|shallow) dish",
    "saucepan": r"saucepan|sauce pan|\bpot\b|\bpan\b",
    "bowl": r"bowl|\bjug\b|mixer",
}
_TIME = re.compile(
    r"(\d[\d./ ¼½¾]{0,6}(?: ?(?:-|–|to) ?\d[\d.½]{0,4})?|half an|an?|one"
    r"|two|three|four|five|ten|a few|couple of|another|further)"
    r"[ -]?(?:more |further )?(h(?:ou)?rs?|min(?:ute)?s?|sec(?:ond)?s?)\b"
)
_BY_WEIGHT = re.compile(
    rf"(?P<rate>{_TIME.pattern})\.? ?(?:per|/|a|to the|(?:for )?(?:each|every)) ?"
    r"(?P<weight>[\d.½]* ?(?:pound|lb|kilo(?:gram(?:me)?)?|kg|g(?:ram)?))s?\b(?:/[\d.]* ?(?:lb|kg|g)\b| ?\([^()]*\))?"
    rf"(?:[^.;\d]{{0,25}}(?:plus|and|\+) (?:an? )?(?:extra |additional |further |another )?(?P<more>{_TIME.pattern}))?"
)
_FULL_STOP = re.compile(r"(?<!approx\.)(?<!tbsp\.)(?<!tsp\.)(?<!oz\.)(?:(?<=[.!?:])\s+|(?<=[a-z)]\.)(?=[A-Z])|▢)")
_VAGUE_COUNTS = {"a few": 3, "couple of": 2, "ten": 10, "another": 1, "further": 1}
_NUMBERING = re.compile(r"(?i)^(?:[\W_]*(?:step ?\d+|\d{1,2}(?=[.):]\D|[.):]?$| [A-Z](?-i:(?<=[A-Z]))))?)[\W_]*")


class Clause(NamedTuple):
    action: str
    verb: str
    text: str
    """Lower case, without asides such as "until golden"."""
    aside: str
    sentence: str
    elsewhere: bool
    """It turns to another part of the dish."""
    minutes: float
    celsius: int
    vessel: str

    def says(self, pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", self.text))

    def does(self, actions: str, saying: str = "") -> bool:
        return self.action in actions.split() and (not saying or self.says(saying))


def read_clauses(method: str, joint: float) -> list[Clause]:
    """The clauses in order, however the steps are laid out. A time "per pound" is for `joint` grams."""
    clauses, elsewhere = [], False
    for line in method.splitlines():
        line = _NUMBERING.sub("", line.strip())
        for sentence in _FULL_STOP.split(line):
            sentence = _NUMBERING.sub("", sentence).strip()
            text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", sentence.lower())).rstrip(".!")
            text = re.sub(r"\b(stir|deep|pan|dry) fry", r"\1-fry", text).replace("pre-heat", "preheat")
            text = re.sub(r" to (?:allow|encourage|release|help|stop)\b[^,;]*", "", text)
            text = re.sub(rf"(?<=hours),? or (?:about )?{_BY_WEIGHT.pattern}", "", text)
            text = _BY_WEIGHT.sub(lambda rule: f"{_minutes_for(rule, joint)} minutes", text)
            heading = sentence.endswith(":") or (sentence == line and len(text.split()) < 4 and line[-1:] != ".")
            elsewhere |= bool(_ELSEWHERE.search(text)) or (heading and bool(text) and not _verb(text))
            if _COMMENT.search(text) or (heading and not _verb(text) and len(text.split()) < 7):
                continue
            if (wait := re.match(r"after ([^,]*),", text)) and read_minutes(wait[1]):
                clauses.append(_clause(f"wait {wait[1]}", sentence, False))
            for piece in _BREAK.split(_OPENING.sub("", re.sub(r"\((?![^)]*\d ?°? ?[cf]\b)[^()]*\)", "", text))):
                if piece.strip(" ,"):
                    clauses.append(_clause(piece.strip(" ,"), sentence, elsewhere))
                    elsewhere &= clauses[-1].action in ("", "ignore", "preheat", "chop", "hold")
    return clauses


def _minutes_for(rule: re.Match[str], joint: float) -> int:
    portions = joint / grams(read_measure(rule["weight"] if rule["weight"][0] != "g" else "450 g"), Food(""))
    return round(read_minutes(rule["rate"]) * portions + read_minutes(rule["more"] or ""))


def _clause(piece: str, sentence: str, elsewhere: bool) -> Clause:
    aside = found[0] if (found := _ASIDE.search(piece)) else ""
    text = piece.removesuffix(aside).strip()
    verb = _verb(text)
    vessel = next((name for name, pattern in _VESSELS.items() if re.search(pattern, text)), "")
    action = _refined(_ACTIONS.get(verb, ""), text)
    return Clause(action, verb, text, aside, sentence, elsewhere, read_minutes(piece), read_celsius(text), vessel)


def _verb(text: str) -> str:
    """The first word that is a verb here, and not a noun or an adjective."""
    before = ""
    text = re.sub(r"^(?:to (?:make|prepare|serve|assemble)|for the)\b[^,]*,|^use [^,]*? to ", "", text)
    for word in re.findall(r"[a-z'-]+", text):
        if word in _ACTIONS and not re.fullmatch("the|a|of|on|medium|high|low|will|should|not|can", before):
            return str(word)
        before = word
    return ""


def _refined(action: str, text: str) -> str:
    """What a verb means with the words round it: "leave to cool" cools, and "heat the oven" cooks nothing."""

    def says(pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", text))

    if says(r"(?:heat|set|turn|reduce|increase|lower)(?: on| up| down)?(?: the| your)? (?:oven|grill|broiler)"):
        return "preheat"
    if says(r"keep (?:\w+ )?warm"):
        return "remove"
    if says(r"(?:fill|boil) (?:the|a) kettle"):
        return "preheat"
    if says("simmering water|microwave") and action in ("put", "cook", "heat", "melt", "rest"):
        return "melt"
    if action == "put" and says(r"(?:pan|skillet|pot|wok|saucepan)\b.* (?:over|on) .*(?:heat|flame)"):
        return "heat"
    if action in ("rest", "put", "ignore", "add", "top", "remove"):
        meanings = {
            "cool": "to cool|cool",
            "rise": "rise|prove|warm place",
            "marinate": "marinate",
            "chill": "fridge|refrigerator",
            "freeze": "freezer(?! bag)",
            "soak": "soak",
            "simmer": "simmer|bubble|simmering",
            "bake": "(?:in|into|to) (?:the |a )?(?:preheated |hot )?oven",
            "grill": "under (?:the|a) (?:hot )?(?:grill|broiler)|on the (?:grill|barbecue)",
            "cook": "cook|cooking(?= for|$)",
            "remove": "aside|(?:on)?to a plate|on a plate|keep warm",
        }
        action = next((meaning for meaning, pattern in meanings.items() if says(pattern)), action)
    if action == "cook" and says("oven"):
        return "bake"
    if action in ("fry", "heat", "cook") and says("deep|fryer"):
        return "deep-fry" if not says(r"deep,? (?:\w+ )?(?:frying )?(?:pan|skillet|saucepan|pot)") else action
    if action == "chop" and says(r"(?:grate|tear|crush) (?:in|over)"):
        return "add"
    if action == "roll" and says("in|with"):
        return "roll" if says("out|pin") else "coat"
    if (action == "roll" and says("balls?")) or (action == "put" and says("divide") and says("balls?|patties")):
        return "shape"
    if action == "blend" and says("pound"):
        return "hold"
    if action in ("mix", "whisk") and says(r"(?:stir|fold|mix|toss)(?: \w+ly)? (?:in|through)(?! an? )"):
        return "add"
    return action


def read_minutes(text: str) -> float:
    """The time that a clause states: the middle of a range, and twice a time for each side."""
    total, last = 0.0, 0.0
    for match in _TIME.finditer(re.sub(r"every \d+(?:-\d+)? \w+", "", text)):
        scale = {"h": 60.0, "m": 1.0, "s": 1 / 60}[match[2][0]]
        if total and not (last == 60 and scale == 1):
            break
        total += scale * (_VAGUE_COUNTS.get(match[1]) or read_measure(match[1].strip()).amount or 0)
        last = scale
    if not total and "overnight" in text:
        return 480.0
    return min(2880.0, total * (2 if re.search(r"(?:each|per|a) side|both sides", text) else 1))


def read_celsius(text: str) -> int:
    """The first oven temperature in a clause, from Celsius, Fahrenheit or a gas mark."""
    if match := re.search(r"\b(\d{3}) ?(?:(?:°|º|˚|o|degrees?) ?([cf])?|([cf])(?:\b|elsius|ahrenheit))", text):
        degrees = int(match[1])
        fahrenheit = (match[2] or match[3] or "cf"[degrees > 260]) == "f"
        return min(240, max(100, 10 * round(((degrees - 32) / 1.8 if fahrenheit else degrees) / 10)))
    if match := re.search(r"\bgas (?:mark )?([1-9])\b", text):
        return (140, 150, 160, 180, 190, 200, 220, 230, 240)[int(match[1]) - 1]
    return 0
