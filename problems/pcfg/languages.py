"""The paper's two toy languages with its training sets, and test sets and a protein motif of our own making."""

import itertools
import random
import re
from typing import Literal, NamedTuple, get_args

from evobridge.problems.pcfg.alphabets import AMINO_ACIDS, Kind
from evobridge.problems.pcfg.sequences import Record, Sequences

Language = Literal["L1", "L2", "motif"]
LANGUAGES = get_args(Language)

_TRAINING = {
    "L1": ["abc", "aabbc", "aaabbbc", "abcc", "abccc", "aabbcc", "aaabbbcc", "aaaabbbbc"],
    "L2": ["ac", "bc", "acc", "bcc", "accc"],
}
_TEST_POSITIVES = {"L1": 76, "L2": 10, "motif": 76}
_TEST_NEGATIVES = 100


class Corpus(NamedTuple):
    training: Sequences
    positives: Sequences
    """Members that are not in the training set."""
    negatives: Sequences


def _corpus(source: str, kind: Kind, *parts: list[str]) -> Corpus:
    return Corpus(*(Sequences(source, [Record(text, text) for text in part], kind) for part in parts))


def is_member(language: str, text: str) -> bool:
    """L1 is aⁿbⁿcᵐ, and L2 is acᵐ or bcᵐ, for n and m from 1."""
    if language == "L1":
        return bool(re.fullmatch("a+b+c+", text)) and text.count("a") == text.count("b")
    return bool(re.fullmatch("[ab]c+", text))


def corpus(language: Language) -> Corpus:
    """Positives are the shortest unseen members. Half the negatives are random, and half are one edit from a member."""
    if language == "motif":
        return _motif()
    if language == "L1":
        members = ["a" * n + "b" * n + "c" * m for n, m in itertools.product(range(1, 20), repeat=2)]
    else:
        members = [first + "c" * m for m in range(1, 20) for first in "ab"]
    training = _TRAINING[language]
    positives = sorted((text for text in members if text not in training), key=len)[: _TEST_POSITIVES[language]]
    uniform = random.Random(1).random  # the one method whose stream Python promises to keep
    negatives: list[str] = []
    while len(negatives) < _TEST_NEGATIVES:
        text = positives[int(uniform() * len(positives))]
        if len(negatives) % 2:
            at, (cut, new) = int(uniform() * len(text)), divmod(int(uniform() * 8), 4)
            text = text[:at] + ("a", "b", "c", "")[new] + text[at + cut :]
        else:
            text = "".join("abc"[int(uniform() * 3)] for _ in text)
        if not is_member(language, text) and text not in negatives:
            negatives.append(text)
    return _corpus(language, "letters", training, positives, negatives)


def _motif() -> Corpus:
    """An invented hairpin: two strands that alternate water-shy and polar residues, round a turn, with noise."""
    uniform = random.Random(1).random
    pool = "".join(letter * round(1000 * share) for letter, share in AMINO_ACIDS.items())

    def draw(letters: str) -> str:
        return letters[int(uniform() * len(letters))]

    def hairpin() -> str:
        strand = ["VILFY", "TSKEQR"] * (3 + int(uniform() * 2))
        return "".join(draw(pool if uniform() < 0.2 else kind) for kind in [*strand, "NDP", "G", *strand[::-1]])

    members = [hairpin() for _ in range(24 + _TEST_POSITIVES["motif"])]
    negatives = ["".join(draw(pool) for _ in text) for text in members]
    return _corpus("motif", "protein", members[:24], members[24:], negatives)
