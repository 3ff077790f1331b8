"""Read TSPLIB's TSP and ATSP files, and read and write its tours."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError, notice, unknown
from evobridge.files.number_lists import as_permutation, read_number_list
from evobridge.problems.tsp import distances as rules
from evobridge.problems.tsp.distances import Distances, from_coordinates
from evobridge.problems.tsp.instance import MOST_IN_A_MATRIX, MOST_PLACES, Instance

_RULES = {
    "EUC_2D": (rules.EUC, 2),
    "EUC_3D": (rules.EUC, 3),
    "CEIL_2D": (rules.CEIL, 2),
    "MAN_2D": (rules.MAN, 2),
    "MAN_3D": (rules.MAN, 3),
    "MAX_2D": (rules.MAX, 2),
    "MAX_3D": (rules.MAX, 3),
    "ATT": (rules.ATT, 2),
    "GEO": (rules.GEO, 2),
    "XRAY1": (rules.XRAY1, 3),
    "XRAY2": (rules.XRAY2, 3),
}
# A triangle by columns lists the same numbers as the other triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
_HONOURED = (
    "NAME COMMENT TYPE DIMENSION EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE "
    "NODE_COORD_SECTION EDGE_WEIGHT_SECTION DISPLAY_DATA_SECTION EOF"
)
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_]*)[ \t]*:?", re.MULTILINE)
_SIGNS = re.compile(r"^[ \t]*(DIMENSION[ \t]*:|EDGE_WEIGHT_TYPE|[A-Z_]+_SECTION)", re.MULTILINE | re.IGNORECASE)


class _Entry(NamedTuple):
    line: int
    text: str
    """All that follows the keyword, up to the next."""


def is_tsplib(text: str) -> bool:
    return _SIGNS.search(text, 0, 100_000) is not None


class _File:
    def __init__(self, text: str, source: str) -> None:
        self.source, self.entries = source, dict[str, _Entry]()
        before, *parts = _KEYWORD.split(text)
        if re.search(r"(?m)^\s*[-+]?[0-9]", before):
            raise InputError(f"{source}: numbers come before the first keyword")
        line = before.count("\n") + 1
        for keyword, following in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
            if keyword in self.entries and keyword not in ("COMMENT", "EOF"):
                raise InputError(f"{source}, line {line}: a second {keyword}; a file holds one problem")
            self.entries[keyword] = _Entry(line, following)
            line += following.count("\n")

    def word(self, keyword: str, default: str | None = None) -> str:
        if keyword in self.entries and (words := self.entries[keyword].text.upper().split()):
            return words[0]
        if default is None:
            raise InputError(f"{self.source} has no {keyword}")
        return default

    def numbers(self, section: str, count: int, why: str) -> Floats:
        if section not in self.entries:
            raise InputError(f"{self.source} has no {section}")
        line, text = self.entries[section]
        numbers = read_number_list(text, self.source, line)
        if len(numbers) != count:
            advice = "is the file cut short?" if len(numbers) < count else "is DIMENSION right?"
            raise InputError(
                f"{self.source}, line {line}: {section} has {len(numbers):,} numbers, but {why} need {count:,}; "
                + advice
            )
        return numbers

    def coordinates(self, section: str, n: int, width: int) -> Floats:
        why = f"{n:,} places, each with its number and {width} coordinates,"
        rows = self.numbers(section, n * (1 + width), why).reshape(n, -1)
        return rows[np.argsort(as_permutation(rows[:, 0], n, f"{self.source}: {section}", "place")), 1:]


def _routing(word: str) -> str:
    sign = re.search("VRP|PDP|VEHICLE|CAPACITY|DEMAND|DEPOT|TIME_WINDOW|TSPTW", word)
    return ". It is a vehicle routing problem, and tsp plans one round trip with no loads or times" if sign else ""


def read_instance(text: str, source: str) -> Instance:
    file = _File(text, source)
    if (kind := file.word("TYPE", "TSP")) not in ("TSP", "ATSP"):
        hint = "; a tour goes to `evobridge score`, after the problem" if kind == "TOUR" else _routing(kind)
        raise InputError(f"{source} is of TYPE {kind:.40}, and only TSP and ATSP are read{hint}")
    for keyword in sorted(file.entries.keys() - _HONOURED.split(), key=lambda each: not each.endswith("_SECTION")):
        raise InputError(
            f"{source}, line {file.entries[keyword].line}: {keyword:.40} is not supported, "
            f"and a tour that ignored it might not be valid; remove it to solve the rest{_routing(keyword)}"
        )
    rule, size = file.word("EDGE_WEIGHT_TYPE"), file.word("DIMENSION")
    most = MOST_IN_A_MATRIX if rule == "EXPLICIT" else MOST_PLACES
    if not re.fullmatch("[0-9]{1,18}", size) or not 2 <= (n := int(size)) <= most:
        raise InputError(
            f"{source}: DIMENSION must be a whole number from 2 to the limit of {most:,}, not {size!r:.40}"
        )
    if rule == "EXPLICIT":
        distances, points = Distances(rules.MATRIX, _matrix(file, n, kind)), None
        if "NODE_COORD_SECTION" in file.entries:
            points = file.coordinates(
                "NODE_COORD_SECTION", n, 2 + (file.word("NODE_COORD_TYPE", "") == "THREED_COORDS")
            )
    elif rule not in _RULES:
        raise unknown("EDGE_WEIGHT_TYPE", rule, ["EXPLICIT", *_RULES], where=source)
    elif "EDGE_WEIGHT_SECTION" in file.entries:
        raise InputError(f"{source} has an EDGE_WEIGHT_SECTION, so its EDGE_WEIGHT_TYPE must be EXPLICIT, not {rule}")
    else:
        points = file.coordinates("NODE_COORD_SECTION", n, _RULES[rule][1])
        distances = from_coordinates(_RULES[rule][0], points)
    name = " ".join(file.entries.get("NAME", _Entry(0, "")).text.split()) or Path(source).stem
    if "DISPLAY_DATA_SECTION" in file.entries:
        return Instance(name, distances, file.coordinates("DISPLAY_DATA_SECTION", n, 2))
    if rule == "GEO":
        return Instance(name, distances, np.degrees(distances.values[:, 1::-1]), on_globe=True)
    return Instance(name, distances, None if points is None else points[:, :2])


def _matrix(file: _File, n: int, kind: str) -> Floats:
    layout = file.word("EDGE_WEIGHT_FORMAT")
    why = f"{n:,} places as {layout}"
    if layout == "FULL_MATRIX":
        matrix = file.numbers("EDGE_WEIGHT_SECTION", n * n, why).reshape(n, n)
        if kind == "TSP" and (matrix != matrix.T).any():
            notice(f"{file.source} is not of TYPE ATSP, but its matrix is asymmetric; a row is read as the place left")
    elif layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        numbers = file.numbers("EDGE_WEIGHT_SECTION", n * (n + 1) // 2 - n * abs(offset), why)
        matrix, (rows, columns) = np.zeros((n, n)), indices(n, offset)
        matrix[rows, columns] = matrix[columns, rows] = numbers
    else:
        raise unknown("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES], where=file.source)
    np.fill_diagonal(matrix, 0)
    return matrix


def read_tour(text: str, n: int, source: str) -> Ints:
    """A TSPLIB tour, or bare place numbers: perhaps closed by the first again, or led by their count."""
    line = 1
    if _KEYWORD.search(text):
        entries = _File(text, source).entries
        if "TOUR_SECTION" not in entries:
            raise InputError(f"{source} is no tour, as it has words but no TOUR_SECTION")
        line, text = entries["TOUR_SECTION"]
    numbers = read_number_list(text.replace(",", " "), source, line)
    end = int(np.argmax(np.append(numbers, -1) == -1))
    if (numbers[end:] != -1).any():
        raise InputError(f"{source} holds several tours; keep the one to score")
    numbers = numbers[:end]
    if len(numbers) == n + 1 and numbers[0] in (numbers[-1], n):
        numbers = numbers[:-1] if numbers[0] == numbers[-1] else numbers[1:]
    return as_permutation(numbers, n, source, "place")


def tour_text(name: str, tour: Sequence[int], length: float) -> str:
    heading = (
        f"NAME : {name}.tour\nCOMMENT : Length {length:.15g}\nTYPE : TOUR\nDIMENSION : {len(tour)}\nTOUR_SECTION\n"
    )
    return heading + "".join(f"{place + 1}\n" for place in tour) + "-1\nEOF\n"
