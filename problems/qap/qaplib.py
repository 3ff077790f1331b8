"""Read QAPLIB's problems and solutions."""

import re
from pathlib import Path

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError
from evobridge.files.number_lists import as_permutation, read_number_list
from evobridge.files.text import decode, read_unpacked

MOST_FACILITIES = 2_000


def read_matrices(path: Path) -> tuple[Floats, Floats]:
    """The size n, and two matrices. Some collections put a known cost or two on the line of n."""
    text = decode(read_unpacked(path), str(path))
    size, *beside = text.lstrip().partition("\n")[0].split()
    if not re.fullmatch("[0-9]{1,18}", size) or not 2 <= (n := int(size)) <= MOST_FACILITIES:
        raise InputError(
            f"{path}: a QAPLIB file starts with its size, from 2 to the limit of {MOST_FACILITIES:,}, not {size!r:.40}"
        )
    numbers = read_number_list(re.sub(r"EOF\s*\Z", "", text), str(path))[1:]
    if len(beside) <= 2 and len(numbers) == len(beside) + 2 * n * n:
        numbers = numbers[len(beside) :]
    if len(numbers) != 2 * n * n:
        hints = {
            3 * n * n: "a third matrix, of linear costs, is not supported",
            n + 1: "a solution goes to `evobridge score`, after the problem",
        }
        advice = hints.get(len(numbers), "is the file cut short?" if len(numbers) < 2 * n * n else "is the size right?")
        raise InputError(f"{path}: two matrices of size {n} need {2 * n * n:,} numbers, not {len(numbers):,}; {advice}")
    first, second = numbers.reshape(2, n, n)
    return first, second


def read_solution(text: str, n: int, source: str) -> tuple[Ints, float | None]:
    """The permutation of a .sln file and the cost that it states; or a bare permutation, and None."""
    numbers = read_number_list(text.replace(",", " "), source)
    if len(numbers) > 2 and len(numbers) == numbers[0] + 2 and (len(numbers) != n or numbers[1] > n):
        return as_permutation(numbers[2:], n, source, "location"), float(numbers[1])
    return as_permutation(numbers, n, source, "location"), None
