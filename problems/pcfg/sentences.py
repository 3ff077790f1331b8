"""Tell lines of words from sequences that have spaces in them."""

import re
from collections import Counter
from collections.abc import Sequence

from evobridge.problems.pcfg.alphabets import guess_kind

_RESIDUES = re.compile(r"[A-IK-NP-Z][A-IK-NP-Z*.-]{7,}|[acgtun][acgtun.-]{7,}|[A-Za-z*.-]{25,}")


def are_sentences(lines: Sequence[str]) -> bool:
    """Whether most lines are words, and not single letters, blocks of residues or the rows of a table."""
    spaced = [words for line in lines if len(words := line.split()) > 1]
    if 2 * len(spaced) <= len(lines) or all(len(word) == 1 for words in spaced for word in words):
        return False
    return not (_is_table(lines) or _are_residues([[word for word in words if not word.isdigit()] for words in spaced]))


def in_blocks(words: list[str], sizes: Sequence[int] = (1, 3, 5, 10)) -> bool:
    """Whether spaces only set letters, codons or tens apart, and do not part a name from a sequence."""
    found = {len(word) for word in words[:-1]}
    return not found or (len(found) == 1 and max(found) in sizes and len(words[-1]) <= max(found))


def _is_table(lines: Sequence[str]) -> bool:
    """Its rows have a sequence among their cells, or a tab before or after a sentence."""
    cells = [re.split(r'[\s,;"]+', line) for line in lines]
    counts = Counter(cell for row in cells for cell in row)
    with_sequence = sum(any(_RESIDUES.fullmatch(c) and (counts[c] == 1 or len(c) > 14) for c in row) for row in cells)
    return 2 * max(with_sequence, sum("\t" in line and " " in line for line in lines)) >= len(lines)


def _are_residues(lines: list[list[str]]) -> bool:
    """English has much the same letters as a protein, but not in capitals or tens, and its words come again."""
    words = [word for line in lines for word in line]
    kind = guess_kind(Counter(text := "".join(words)))
    if kind != "protein":
        return kind == "dna"
    if all(in_blocks(line, (1, 5, 10) if text.isupper() else (1, 10)) for line in lines):
        return True
    return text.isupper() and len(set(words)) == len(words)
