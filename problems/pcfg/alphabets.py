"""What the letters of proteins and nucleic acids mean, and sequences as codes for a grammar."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.problems.pcfg.layout import Sample

Kind = Literal["protein", "dna", "letters"]
Alphabet = Literal["auto", "protein", "dna", "letters", "words"]
Letters = Sequence[str]
"""A string, or a sentence as a tuple of words."""

# Swiss-Prot 50.8, as HMMER's null model has it.
AMINO_ACIDS = {
    "A": 0.0787945, "C": 0.0151600, "D": 0.0535222, "E": 0.0668298, "F": 0.0397062,
    "G": 0.0695071, "H": 0.0229198, "I": 0.0590092, "K": 0.0594422, "L": 0.0963728,
    "M": 0.0237718, "N": 0.0414386, "P": 0.0482904, "Q": 0.0395639, "R": 0.0540978,
    "S": 0.0683364, "T": 0.0540687, "V": 0.0673417, "W": 0.0114135, "Y": 0.0304133,
}  # fmt: skip

AMBIGUOUS: dict[Kind, dict[str, str]] = {
    "protein": {"X": "".join(AMINO_ACIDS), "B": "DN", "Z": "EQ", "J": "IL", "U": "C", "O": "K"},
    "dna": {
        "N": "ACGT", "X": "ACGT", "R": "AG", "Y": "CT", "K": "GT", "M": "AC", "S": "CG", "W": "AT",
        "B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG",
    },
    "letters": {},
}  # fmt: skip


def guess_kind(counts: Mapping[str, int], *, fasta: bool = False) -> Kind:
    """What a text with these counts of characters most likely is. In FASTA, less evidence makes it a protein."""
    letters: Counter[str] = Counter()
    for character, count in counts.items():
        if len(character) == 1 and character.isascii() and character.isalpha():
            letters[character.upper()] += count
    others = sum(count for each, count in counts.items() if each not in tuple("-.~* ") and not each.isdigit())
    total = letters.total()
    if total <= 0.8 * others or set(letters) <= set("ABC"):
        return "letters"
    bases = sum(letters[base] for base in "ACGTUN")
    if set(letters) <= {*"ACGTU", *AMBIGUOUS["dna"]} and bases >= 0.8 * total:
        return "dna" if fasta or len(set(letters) & set("ACGTU")) >= 3 else "letters"
    if fasta or (len(set(letters) & set(AMINO_ACIDS)) >= 6 and sum(letters[rare] for rare in "BJOUZ") <= 0.08 * total):
        return "protein"
    return "letters"


def kind_of_grammar(letters: Sequence[str]) -> Kind:
    """A grammar in lower case is one of nucleotides or of plain letters: `a` to `h` are not taken for amino acids."""
    kind = guess_kind(Counter(letters))
    return "letters" if kind == "protein" and not "".join(letters).isupper() else kind


def alphabet_of(sequences: Iterable[Letters], kind: Kind) -> list[str]:
    """The letters that a grammar needs for these sequences. An ambiguity code adds some only if it fits none."""
    seen = {letter for sequence in sequences for letter in sequence}
    letters = seen - set(AMBIGUOUS[kind])
    for code in sorted(seen - letters, key=lambda code: (len(AMBIGUOUS[kind][code]), code)):
        if not stands_for(code, sorted(letters), kind):
            letters.update(AMBIGUOUS[kind][code])
    return sorted(letters)


def stands_for(code: str, letters: Sequence[str], kind: Kind) -> list[str]:
    """Which of a grammar's letters a code can be: itself, itself in the other case, or those it is ambiguous for."""
    if code in letters:
        return [code]
    same = [letter for letter in letters if _folded(letter, kind) == _folded(code, kind)]
    meant = tuple(AMBIGUOUS[kind].get(code, ""))
    return same[:1] or [letter for letter in letters if _folded(letter, kind) in meant]


def _folded(letter: str, kind: Kind) -> str:
    return "T" if kind == "dna" and letter in ("u", "U") else letter.upper()


def meanings_of(codes: Sequence[str], letters: Sequence[str], kind: Kind) -> Floats:
    meanings = np.zeros((len(codes), len(letters)))
    for row, code in zip(meanings, codes, strict=True):
        row[[letters.index(letter) for letter in stands_for(code, letters, kind)]] = 1.0
    return meanings


def codes_in(sequences: Iterable[Letters]) -> list[str]:
    return sorted(set().union(*map(set, sequences)))


def encode(sequences: Sequence[Letters], codes: Sequence[str], meanings: Floats) -> tuple[Sample, Ints]:
    """The sample, and which of `sequences` each of its members is."""
    lengths = np.array([len(sequence) for sequence in sequences], np.int64)
    order = np.argsort(lengths, kind="stable")
    number = {code: at for at, code in enumerate(codes)}
    flat = np.fromiter((number[letter] for at in order for letter in sequences[at]), np.int32, int(lengths.sum()))
    return Sample(flat, np.cumsum(lengths[order]) - lengths[order], lengths[order], meanings), order
