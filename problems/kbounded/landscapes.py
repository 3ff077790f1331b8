"""NK landscapes: generated, or read from a file."""

import re
from pathlib import Path

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError
from evobridge.files.text import read_text
from evobridge.problems.kbounded.function import Subfunctions, from_tables, require_room

_SECTIONS = ("Parameters", "F_el", "M_out")

Lines = list[tuple[int, list[str]]]


def adjacent_variables(n: int, k: int) -> Ints:
    """Row i is i to i + k, round the ring."""
    return (np.arange(n)[:, None] + np.arange(k + 1)) % n


def random_variables(n: int, k: int, rng: np.random.Generator) -> Ints:
    """Row i is i and k others, each set of them equally likely."""
    variables = np.arange(n)[:, None]
    for count in range(1, k + 1):
        drawn = rng.integers(n - count, size=n)
        for taken in np.sort(variables, axis=1).T:
            drawn += drawn >= taken
        variables = np.column_stack([variables, drawn])
    return variables


def read_landscape(path: Path) -> Subfunctions:
    """`Parameters`, N and K; `F_el`, N rows of 2^(K+1) values; `M_out`, N rows that mark each one's variables."""
    sections = _sections(path)
    parameters = [word for _, words in sections["Parameters"] for word in words]
    if len(parameters) != 2 or not all(re.fullmatch(r"[0-9]{1,9}", word) for word in parameters):
        raise InputError(f"{path}: Parameters must be followed by the whole numbers N and K, not {parameters[:5]}")
    n, k = map(int, parameters)
    if k >= n:
        raise InputError(f"{path}: K must be less than N, but N={n} and K={k}")
    require_room(n, k + 1, str(path))
    tables = _matrix(path, "F_el", sections["F_el"], n, 2 << k)
    masks = _matrix(path, "M_out", sections["M_out"], n, n)
    for (line, _), mask in zip(sections["M_out"], masks, strict=True):
        if np.count_nonzero(mask == 1) != k + 1 or np.count_nonzero(mask) != k + 1:
            raise InputError(f"{path}, line {line}: a row of M_out must have K + 1 = {k + 1} ones, and else zeros")
    return from_tables(n, np.nonzero(masks)[1].reshape(n, k + 1), tables)


def _sections(path: Path) -> dict[str, Lines]:
    names = {name.casefold(): name for name in _SECTIONS}
    sections: dict[str, Lines] = {}
    lines: Lines = []  # whatever comes before the first section is a title
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.partition("#")[0].replace("−", "-").replace(";", " ").split()
        if words and (name := names.get(words[0].casefold().rstrip(":"))):
            if name in sections:
                raise InputError(f"{path}, line {number}: a second {name} section")
            lines = sections[name] = []
            del words[0]
        if words:
            lines.append((number, words))
    if missing := [name for name in _SECTIONS if name not in sections]:
        raise InputError(
            f"{path} has no {missing[0]} line: an NK file has the sections {', '.join(_SECTIONS)}. "
            "For CNF or WCNF, use maxsat:path="
        )
    return sections


def _matrix(path: Path, name: str, lines: Lines, rows: int, columns: int) -> Floats:
    if len(lines) != rows:
        raise InputError(f"{path}: {name} must have N = {rows} rows, not {len(lines)}")
    matrix = []
    for line, words in lines:
        if len(words) != columns:
            raise InputError(f"{path}, line {line}: a row of {name} must have {columns} values, not {len(words)}")
        try:
            matrix.append(np.array(words, float))
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}; write numbers as 1234.5") from None
        if not np.isfinite(matrix[-1]).all():
            raise InputError(f"{path}, line {line}: {name} holds NaN or an infinity")
    return np.array(matrix)
