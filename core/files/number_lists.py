"""Numbers with only white space between them, as benchmark libraries keep their matrices and permutations."""

import io
import re

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError

LARGEST = 1e15


def read_number_list(text: str, source: str, first_line: int = 1) -> Floats:
    """All the numbers in `text`, whatever its line breaks. The error for anything else counts from `first_line`."""
    text = text.replace("−", "-").replace("\xa0", " ")
    if not text.strip():
        return np.empty(0)
    try:
        numbers: Floats = np.loadtxt(io.StringIO(text.replace("\n", " ")), comments=None, ndmin=1)
        if (np.abs(numbers) <= LARGEST).all():
            return numbers
    except ValueError:
        pass
    for number, line in enumerate(text.split("\n"), first_line):
        for word in line.split():
            if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", word):
                raise InputError(f"{source}, line {number}: expected a number, not {word!r:.40}")
            if abs(float(word)) > LARGEST:
                raise InputError(f"{source}, line {number}: {word:.40} is past the limit of {LARGEST:g}")
    return np.array(text.split(), float)


def as_permutation(numbers: Floats, n: int, source: str, what: str) -> Ints:
    """The numbers 1 to n, or 0 to n − 1, in some order, as a permutation from 0. `what` is one of them: "place"."""
    if len(numbers) != n:
        raise InputError(f"{source} lists {len(numbers):,} {what}s, but the problem has {n:,}")
    first = 0 if (numbers == 0).any() else 1
    if len(missing := np.setdiff1d(np.arange(first, first + n), numbers)):
        raise InputError(f"{source} must list each {what} from {first} to {first + n - 1} once, but lacks {missing[0]}")
    return numbers.astype(np.int64) - first
