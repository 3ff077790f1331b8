"""Levels as designers write them: one a line, with blocks named as they like."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from evobridge.arrays import Ints
from evobridge.errors import InputError, notice
from evobridge.files.tables import read_table
from evobridge.files.text import decode, read_bytes

FILE_BYTES = 5_000_000

Layout = Literal["lines", "horizontal", "vertical"]
"""One level a line, or grids of tiles that scroll that way."""

SEPARATOR_WORDS = {"none": "", "space": " ", "tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}
_SEPARATORS = ("\t", ";", ",", "->", "=>", "→", "|", " > ", " - ", " / ", " ", ">", "-", "/")
_COMMENT = re.compile(r'\s*"?(#|//)')
_BULLET = r"\s*[-*•] +(?=\w\w[^*•-]*$)"
_COLUMN = r'[^,;\t]{1,60}[,;\t](?=\s*(?:"[^" ]+ [^"]+"|[^,;\t ]+ [^,;\t ]+ [^,;\t]+)$)'
_LABELS = (r"\s*\d{1,9}[.)][ \t]+(?=\S)", _BULLET, r"\s*\w[^:,;\t|]{0,60}:[ \t]+(?=[^:]+$)")
_PASTED = r"(?m)\x1b\[[0-9;]*m|^```\w*$"  # a terminal's colours, and Markdown's fences
_WORD = r"[^\W\d_]{2}"


@dataclass(frozen=True)
class Notation:
    """The blocks' names, in the order of their numbers, and what stands between two blocks.

    In a grid a block is a column or a row. Its name is its tiles, and the separator stands between those.
    """

    names: tuple[str, ...]
    separator: str = " "
    layout: Layout = "lines"

    def spell(self, level: Iterable[int]) -> list[str]:
        return [self.names[block] for block in level]

    def number(self, words: Sequence[str]) -> Ints:
        numbers = {name: at for at, name in enumerate(self.names)}
        return np.array([numbers[word] for word in words], np.int64)

    def tiles(self, block: int) -> list[str]:
        return self.names[block].split(self.separator) if self.separator else list(self.names[block])

    def rows(self, level: Iterable[int]) -> list[list[str]]:
        """A grid's tiles, as they are drawn."""
        blocks = [self.tiles(block) for block in level]
        return blocks if self.layout == "vertical" else list(map(list, zip(*blocks, strict=True)))

    def write(self, level: Iterable[int]) -> str:
        """A level as its file would have it."""
        return self.line(level) if self.layout == "lines" else "\n".join(map(self.separator.join, self.rows(level)))

    def write_all(self, levels: Iterable[Ints]) -> str:
        return ("" if self.layout == "lines" else "\n").join(f"{self.write(level)}\n" for level in levels)

    def line(self, level: Iterable[int]) -> str:
        """A level or a motif on one line."""
        if self.layout != "lines":
            return " | ".join(self.spell(level))
        mark = _mark(self.separator)
        return self.separator.join(_quoted(word, mark) for word in self.spell(level))


class Raw(NamedTuple):
    """A file's lines, with their numbers. A workbook's cells have tabs between them."""

    source: str
    lines: list[tuple[int, str]]
    workbook: bool = False


class Line(NamedTuple):
    """A level, and where it is written."""

    place: str
    words: list[str]


class Written(NamedTuple):
    """A file's lines, split into words."""

    source: str
    lines: list[Line]
    separator: str


def read_raw(path: str | Path) -> Raw:
    if re.search(r"\.xls[xm](#.*)?$", str(path), re.IGNORECASE):
        table = read_table(path)
        rows = [(row.number, "\t".join(" ".join(cell.split()) for cell in row.cells)) for row in table.rows]
        return Raw(table.source, rows, workbook=True)
    text = decode(read_bytes(path, FILE_BYTES), str(path))
    if re.match(r'\s*(\[\s*[\["{]|\{\s*")', text):
        raise InputError(f"{path} looks like JSON; give the levels as text, one a line or as grids of tiles")
    return Raw(str(path), list(enumerate(re.sub(_PASTED, "", text).replace("\xa0", " ").split("\n"), 1)))


def read_lines(path: str | Path, separator: str | None = None) -> Written:
    return split_lines(read_raw(path), separator)


def split_lines(raw: Raw, separator: str | None = None) -> Written:
    """A level for each line that is no comment. An empty separator splits into characters."""
    source, numbered, workbook = raw
    if workbook:
        rows = [(number, list(filter(None, line.split("\t")))) for number, line in numbered if line.strip()]
        if any(len(cells) > 1 for _, cells in rows):
            levels = [Line(f"{source}, line {n}", cells) for n, cells in rows if not re.match(r"(#+|//) \w", cells[0])]
            return Written(source, levels, ", ")
        numbered = [(number, cells[0]) for number, cells in rows]
    numbered = [(number, line) for number, line in numbered if not re.fullmatch(r'\s*|,+|;+|""|"?sep=."?[,;\t]*', line)]
    labels = (*_LABELS, _COLUMN) if separator is None and len(numbered) > 1 else _LABELS
    numbered = _without_labels(_without_comments(numbered, source), labels, source)
    if not numbered:
        raise InputError(f"{source} has no levels")
    if separator is None:
        numbered = [(number, unwrapped(line)) for number, line in numbered]
        separator = find_separator([line for _, line in numbered[:500]])
    placed = ((f"{source}, line {number}", line) for number, line in numbered)
    lines = [Line(place, _split(line, separator, place)) for place, line in placed]
    return Written(source, _without_gaps(lines, separator), separator)


def _without_comments(lines: list[tuple[int, str]], source: str) -> list[tuple[int, str]]:
    """`#` is also a common name for a wall, so a comment must have words in it, and other ones than blocks."""
    plain = [re.split(r"\s(?:#|//) ", line)[0] for _, line in lines if not _COMMENT.match(line)]
    known = {word for line in plain for word in re.findall(r"\w+", line)}
    spaced = 2 * sum(bool(re.search(r"\S[\s,;]+\S", line)) for line in plain) > len(plain)

    def is_prose(text: str) -> bool:
        words = re.findall(r"\w+", text)
        return bool(re.search(_WORD, text)) and 2 * sum(word in known for word in words) < len(words)

    trimmed = []
    for number, line in lines:
        head, *remark = re.split(r"\s(?:#|//) ", line, maxsplit=1)
        trimmed.append((number, head if spaced and remark and is_prose(remark[0]) else line))
    if cut := [number for (number, line), old in zip(trimmed, lines, strict=True) if line != old[1]]:
        notice(f"{source}, line {cut[0]}: the end of the line, from # or //, is read as a comment")
    walls = any("#" in line for _, line in trimmed if not _COMMENT.match(line))
    kept = []
    for number, line in trimmed:
        marked = _COMMENT.match(line) and re.search(_WORD, line) and (spaced or " " in line.strip())
        if not marked or (walls and not is_prose(line) and line.lstrip().startswith("#")):
            kept.append((number, line))
        elif not is_prose(line):
            notice(f"{source}, line {number}: a level after # or // is a comment, and is left out")
    return kept


def _without_labels(lines: list[tuple[int, str]], labels: Sequence[str], source: str) -> list[tuple[int, str]]:
    """Drop what most lines start with, if it is a number ("1. "), a bullet, or a name ("Cave 1: " or "cave1,")."""
    for label in labels:
        matches = [re.match(label, line) for _, line in lines]
        starts = [match[0] for match in matches if match]
        # A name is given to one level, unlike a first block.
        if 2 * len(starts) > len(lines) and (label == _BULLET or len(set(starts)) == len(starts)):
            if label == _COLUMN:
                notice(f"{source}: the first column, as in {starts[-1][:-1]!r}, is read as the levels' names")
                if not matches[0] and len(re.split("[,;\t]", lines[0][1])) == 2:
                    lines, matches = lines[1:], matches[1:]
            return [(n, line[match.end() if match else 0 :]) for (n, line), match in zip(lines, matches, strict=True)]
    return lines


def unwrapped(line: str) -> str:
    """A line that a spreadsheet has saved as one cell, perhaps among empty ones."""
    line = line.strip()
    cell = line.rstrip(",;")
    if len(cell) > 2 and cell[0] == cell[-1] == '"' and '"' not in cell[1:-1].replace('""', ""):
        return cell[1:-1].replace('""', '"')
    return cell if " " in cell and not re.search("[,;]", cell) else line


def find_separator(lines: list[str]) -> str:
    """The first mark that most lines have and that leaves names; or else none, and each character is a block."""
    for mark in _SEPARATORS:
        split = [line for line in lines if mark in line]
        if 2 * len(split) < len(lines) or (mark == "\t" and all(re.search(r"[,;]\t", line) for line in split)):
            continue
        pieces = [piece.strip() for line in split for piece in line.split(mark)]
        if mark != mark.strip() or all(f"{mark} " in line for line in split) or _are_names(pieces, mark):
            spaced = (f" {mark} ", f"{mark} ") if mark.strip() == mark else ()
            return next((each for each in spaced if each in split[-1]), mark)
    return ""


def _are_names(pieces: list[str], mark: str) -> bool:
    """Among tiles such as --?--|--E, a mark leaves scraps and not names."""
    if mark in (">", "-", "/"):
        return all(re.fullmatch(r"\w+", piece) for piece in pieces)
    names = [piece for piece in pieces if piece]
    named = sum(bool(re.fullmatch(r'.|[\w(\[<$=_][^|]*(?<![-.])|".+"', piece)) for piece in names)
    return named > 0.8 * len(names)


def _split(line: str, separator: str, where: str) -> list[str]:
    if not separator:
        return list(line)
    mark = _mark(separator)
    if mark == " ":
        line = " ".join(line.split())
    if len(mark) > 1 or not re.search(rf'(^|{re.escape(mark)}) ?"[^"\s{re.escape(mark)}]', line):
        pieces = line.split(mark)
    elif line.count('"') % 2:
        raise InputError(f"{where}: a quotation mark is opened and never closed")
    else:
        pieces = next(csv.reader(io.StringIO(line), delimiter=mark, skipinitialspace=True))
    return [" ".join(piece.split()) for piece in pieces]


def _without_gaps(lines: list[Line], separator: str) -> list[Line]:
    """Drop empty columns, and empty cells at a line's ends. One within a level might be a block, so it is refused."""
    columns = {at for line in lines for at, word in enumerate(line.words) if word}
    for place, words in lines if separator != "\t" else ():
        marks = "".join("x" if word else " " for at, word in enumerate(words) if at in columns)
        if " " in marks.strip():
            raise InputError(f"{place}: a block between two {_mark(separator)!r} has no name")
    return [Line(place, list(filter(None, words))) for place, words in lines if any(words)]


def _quoted(word: str, mark: str) -> str:
    return '"' + word.replace('"', '""') + '"' if mark in word and len(mark) == 1 else word


def _mark(separator: str) -> str:
    """A separator without its spaces, unless only they tell it from part of a name."""
    return separator if separator in (" ", " > ", " - ", " / ") else separator.strip(" ")
