"""A designer's own good and bad levels."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from evobridge.arrays import Ints
from evobridge.errors import InputError, nearest, notice, require_whole
from evobridge.problems.levels.motifs import LONGEST_LEVEL, LONGEST_MOTIF, MOST_BLOCKS, table_shape
from evobridge.problems.levels.notation import SEPARATOR_WORDS, Line, Notation, Written, read_lines

_HINT = "if the blocks were split wrongly, give --separator"


class References(NamedTuple):
    good: list[Ints]
    bad: list[Ints]
    notation: Notation
    shape: tuple[int, ...]
    """Of a table of motifs."""


def read_references(good: str | Path, bad: str | Path, motif: int = 3, separator: str | None = None) -> References:
    """Two files of levels. Blocks are numbered in the order of their names, and the notation is that of the good."""
    motif = require_whole("motif", motif, 1, LONGEST_MOTIF)
    separator = None if separator is None else SEPARATOR_WORDS.get(separator.lower(), separator)
    files = [read_lines(path, separator) for path in (good, bad)]
    if separator is None:
        tiles = _count([file for file in files if not file.separator])
        if any(file.separator in tiles and file.separator != " " for file in files):  # a tile in the other file
            files = [read_lines(path, "") for path in (good, bad)]
        for file in files:
            _check_split(file)
    counts = _count(files)
    files = _in_one_case([_without_headings(file, counts) for file in files])
    files = [_long_enough(file, motif) for file in files]
    counts = _count(files)
    if not 2 <= len(counts) <= MOST_BLOCKS:
        raise InputError(f"the levels must have from 2 to {MOST_BLOCKS:,} kinds of block, not {len(counts):,}; {_HINT}")
    _check_overlap(*files)
    _check_names(files, counts)
    shape = table_shape(len(counts), motif)
    notation = Notation(tuple(sorted(counts)), files[0].separator)
    liked, disliked = ([notation.number(line.words) for line in file.lines] for file in files)
    return References(liked, disliked, notation, shape)


def _count(files: list[Written]) -> Counter[str]:
    return Counter(word for file in files for line in file.lines for word in line.words)


def _check_split(file: Written) -> None:
    """Refuse what would read as nonsense: names taken for rows of tiles, or a line with another separator."""
    if not file.separator:
        texts = ["".join(line.words) for line in file.lines]
        if all(re.fullmatch(r"[^\W\d]{2}\w*", text) for text in texts) and 2 < 1.5 * len(set(texts)) <= len(texts):
            raise InputError(
                f"{file.source} seems to have one block a line. Put each level on one line, or, if each character"
                " is a block, give --separator none"
            )
        return
    counts = _count([file])
    for line in file.lines:
        parts = [part for word in line.words for part in re.split(r"[\s,;|]+", word) if part]
        strange = sum(counts[word] == line.words.count(word) for word in set(line.words) - set(parts))
        if 2 * strange > len(set(line.words)) and len(parts) > 2 and all(part in counts for part in parts):
            raise InputError(
                f"{file.source}, line {line.number}: its blocks are not separated by {file.separator!r},"
                " as those of the other lines are"
            )


def _without_headings(file: Written, counts: Counter[str]) -> Written:
    """Drop a title, a row of column names and a column of level names: words that no level has."""
    lines, here = file.lines, _count([file])
    if not file.separator:
        spaced = [line for line in lines[:2] if re.search(r"\w\w \w", "".join(line.words))]
        if spaced and len(lines) > 2 and here[" "] == sum(line.words.count(" ") for line in spaced):
            notice(f"{file.source}, line {spaced[0].number}: read as a heading, not as a level")
            return file._replace(lines=[line for line in lines if line not in spaced])
        return file
    rare = {word for word, count in here.items() if count == 1 and counts[word] <= 2}
    if 2 * sum(here[word] for word in rare) > here.total():
        return file
    for line in lines[: min(3, len(lines) - 1)]:
        if sum(word in rare for word in line.words) < 0.75 * len(line.words):
            break
        notice(f"{file.source}, line {line.number}: read as a heading, not as a level")
        lines = lines[1:]
    firsts = [line.words[0] for line in lines]
    numbered = all(re.search(r"\d$", word) for word in firsts)
    if len(lines) > (1 if numbered else 2) and set(firsts) <= rare:
        notice(f"{file.source}: the first column ({firsts[0]}, {firsts[1]}, ...) is read as the levels' names")
        lines = [Line(line.number, line.words[1:]) for line in lines]
    return file._replace(lines=lines)


def _in_one_case(files: list[Written]) -> list[Written]:
    """Boss and boss are one block, spelled the commoner way. Names of one or two letters are codes, and stay apart."""
    usual: dict[str, str] = {}
    changed = {}
    for word, _ in _count(files).most_common():
        if len(word) > 2 and (spelling := usual.setdefault(word.casefold(), word)) != word:
            changed[word] = spelling
    if changed:
        notice("read as one block: " + "; ".join(f"{old!r} and {new!r}" for old, new in list(changed.items())[:5]))
    return [
        file._replace(lines=[Line(number, [changed.get(word, word) for word in words]) for number, words in file.lines])
        for file in files
    ]


def _long_enough(file: Written, motif: int) -> Written:
    for line in file.lines:
        if len(line.words) > LONGEST_LEVEL:
            raise InputError(f"{file.source}, line {line.number}: more than the limit of {LONGEST_LEVEL:,} blocks")
    short = [line.number for line in file.lines if len(line.words) < motif]
    if len(short) == len(file.lines):
        raise InputError(f"{file.source} has no level as long as a motif, {motif} blocks; lower --motif, or, {_HINT}")
    if short:
        more = f" and {len(short) - 1} more" if len(short) > 1 else ""
        notice(f"{file.source}, line {short[0]}{more}: left out, being shorter than a motif of {motif} blocks")
    return file._replace(lines=[line for line in file.lines if len(line.words) >= motif])


def _check_names(files: list[Written], counts: Counter[str]) -> None:
    """Point out what looks like a slip. It may be meant, so it is read as it stands."""
    good, bad = (set(_count([file])) for file in files)
    if not good & bad:
        notice(f"{files[0].source} and {files[1].source} have no block in common; {_HINT}")
    single = [word for word, count in counts.items() if count == 1]
    if 2 * len(single) > counts.total() > 10:
        notice(f"most blocks, such as {single[0]!r:.40}, occur only once; {_HINT}")
        return
    usual = [word for word, count in counts.items() if count > 2]
    for word in single[:20]:
        stem = word.rstrip("0123456789")
        like = nearest(word, usual, cutoff=0.7) if len(word) > 2 else None
        parts = re.split(r"[\s,;|]+", word)
        if (run_together := len(parts) > 1 and set(parts) <= set(usual)) or (
            like and like.rstrip("0123456789") != stem
        ):
            source, number = next((f.source, line.number) for f in files for line in f.lines if word in line.words)
            guess = "Is a separator missing?" if run_together else f"Is it {like!r}?"
            notice(f"{source}, line {number}: {word!r} occurs once, and is read as a block of its own. {guess}")


def _check_overlap(good: Written, bad: Written) -> None:
    liked = {tuple(line.words): line.number for line in good.lines}
    both = [(liked[tuple(words)], number) for number, words in bad.lines if tuple(words) in liked]
    if len(both) == len(bad.lines) and len({number for number, _ in both}) == len(liked):
        raise InputError(f"{good.source} and {bad.source} hold the same levels, so they show no taste")
    if both:
        notice(f"{good.source}, line {both[0][0]}, is also a bad level ({bad.source}, line {both[0][1]})")
