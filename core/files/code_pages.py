"""Tell which code page a file that is not Unicode was saved in, and show the user how to check that."""

import itertools
import math
import re
from collections import Counter

from evobridge.errors import InputError, notice

_NAMES = {"mac_roman": "Mac Roman", "mac_cyrillic": "Mac Cyrillic", "koi8_r": "KOI8-R", "iso8859_5": "ISO 8859-5"}
_WESTERN = ("cp1252", "mac_roman")
_EVERYDAY_LETTERS = "éèëêïöüäáàâçíóúñôîûãõåøæß"
_EASTERN_ALPHABETS = (
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýž"),  # Czech and Slovak
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1250", "čćđšž"),  # Croatian and Slovene
    ("cp1254", "âçğıİîöşûü"),  # Turkish
)
# Each script's letters from the commonest down, and its pages from the most used down.
_SCRIPTS = {
    "оеаинтсрвлкмдпуяіыьгзбчйхжшюцщэфїєъё": ("cp1251", "cp866", "koi8_r", "mac_cyrillic", "iso8859_5"),
    "αοτεινσρπκημυλςάίόέωγδήύχθφώβξζψ": ("cp1253",),
    "יוהלארתבמשנעםדחקפכןסגצטזךףץ": ("cp1255",),
    "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئءظؤآ": ("cp1256",),
}
_MISSPELT = re.compile(r"[^\w\0-\x7f«»№–—“”„’…°،\xa0]|[ςךםןףץة]\w|\b[ыь]|[a-zA-Z][^\W\0-\x7f]")
_WORST_SPELLING = 3.0  # about the cost of letters that are drawn at random
_UNEXTENDED = {"cp949": "euc_kr", "johab": "euc_kr", "gb18030": "gb2312", "gbk": "gb2312"}
_FEW_WORDS = 20
_ENOUGH_TO_GUESS = 400
_SAMPLE_BYTES = 2_000_000


def decode_legacy(raw: bytes, source: str) -> str:
    """The text in its likeliest code page, with a notice of a word that the next likeliest would spell otherwise."""
    counts = Counter(word for word in re.findall(rb'[^\s,;"0-9]+', raw[:_SAMPLE_BYTES]) if not word.isascii())
    words = [word[:200] for word, _ in counts.most_common(2_000)]
    chosen, *rivals = _likely_pages(raw, words, source)
    example = "."
    for rival in rivals:
        pairs = [(word.decode(chosen, "replace"), word.decode(rival, "replace")) for word in words]
        if differing := [pair for pair in pairs if pair[0] != pair[1]]:
            ours, theirs = next((pair for pair in differing if len(pair[0]) > 2), differing[0])
            alike = len(list(itertools.takewhile(bool, map(str.__eq__, ours, theirs))))
            start = max(0, alike - 20)
            ours, theirs = ours[start : start + 40], theirs[start : start + 40]
            example = f" (as in {ours!r}), not as {_name(rival)} ({theirs!r}). If that looks wrong, save it as UTF-8."
            break
    notice(f"{source} is not UTF-8, so it was read as {_name(chosen)}{example}")
    return raw.decode(chosen, errors="replace")


def _name(encoding: str) -> str:
    return _NAMES.get(encoding, encoding.replace("cp125", "Windows-125"))


def _likely_pages(raw: bytes, words: list[bytes], source: str) -> list[str]:
    """Best first. charset-normalizer cannot tell Latin code pages apart on a few names, so it gets only the rest."""
    sample = b" ".join(re.findall(rb"[^\x80-\xff]?[\x80-\xff]+[^\x80-\xff]?", raw[:_SAMPLE_BYTES]))
    if len(re.findall(rb"[\x80-\xff]{4}", sample)) <= sample.count(b" ") / 8:  # few whole words outside ASCII
        return _latin_pages(sample)
    if len(sample) >= _ENOUGH_TO_GUESS:
        # It also takes a column of a few Russian or Greek names for Korean, so their spelling is tried first.
        text = b" ".join(words)
        costs = {
            page: _spelling_cost(text.decode(page, "replace"), letters) + 0.05 * at
            for letters, pages in _SCRIPTS.items()
            for at, page in enumerate(pages)
        }
        if min(costs.values()) < _WORST_SPELLING:
            return sorted(costs, key=costs.__getitem__)
        from charset_normalizer import from_bytes

        if found := [str(each.encoding) for each in from_bytes(raw[:200_000])]:
            if len(words) < _FEW_WORDS:  # the extended pages have a rare character for almost any two bytes
                found.sort(key=lambda page: "\ufffd" in text.decode(_UNEXTENDED.get(page) or page, "replace"))
            return [*found, "cp1252"]
    raise InputError(f"{source} is in an encoding that cannot be told from so little text; save it as UTF-8")


def _spelling_cost(text: str, letters: str) -> float:
    """Low for common letters, in words with no stray symbol, inner capital or misplaced final letter."""
    words = text.split(" ")
    misspelt = sum(
        bool(_MISSPELT.search(word)) or any(a.islower() and b.isupper() for a, b in itertools.pairwise(word))
        for word in words
    )
    ranks = [letters.find(each) for each in text.lower() if not each.isascii()]
    rarity = sum(math.log(4 + (rank if rank >= 0 else 200)) for rank in ranks) / max(1, len(ranks))
    return rarity + 2 * misspelt / len(words)


def _latin_pages(sample: bytes) -> list[str]:
    def plausibility(page: str, letters: str = _EVERYDAY_LETTERS) -> int:
        return _plausibility(f" {sample.decode(page, errors='replace')} ", letters)

    western = sorted(_WESTERN, key=plausibility, reverse=True)
    # Names from all over Western Europe can pass for Czech, so it takes a character that none of them has in a word.
    odd = re.findall(r"(?<=[a-zA-Z])[^\0-\x7f](?=[a-z\xe0-\xff])", sample.decode(western[0], errors="replace"))
    if set("".join(odd).lower()) - set(_EVERYDAY_LETTERS + "’‘´–—·\xa0\xadœšžò"):
        for page, alphabet in _EASTERN_ALPHABETS:
            letters = {each for each in sample.decode(page, errors="replace") if not each.isascii()} - set(
                "°€–—„“”’\xa0"
            )
            fits = len(letters) > 1 and letters <= set(alphabet + alphabet.upper())
            if fits and plausibility(page, alphabet) > plausibility(western[0]):
                return [page, *western]
    # The Windows pages share most accents, so a word on which they differ is the one to show.
    return ["cp1252", "cp1250", "cp1254", "mac_roman"] if western[0] == "cp1252" else western


def _plausibility(text: str, letters: str) -> int:
    score = 0
    for before, character, after in zip(text, text[1:], text[2:], strict=False):
        if character in letters:
            score += 2
        elif character.lower() in letters:
            score += -1 if before.islower() else 1
        elif character == "’":
            score += 2 if after in "st " else 0
        elif character in "°½¼¾€£–—“”‘\xa0":
            score += -1 if before.isalpha() and after.isalpha() and character != "\xa0" else 2
        elif not character.isascii():
            score -= 2
    return score
