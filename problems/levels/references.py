"""A designer's own good and bad levels."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple, get_args

from evobridge.arrays import Ints
from evobridge.errors import InputError, nearest, notice, require_whole, unknown
from evobridge.problems.levels.grids import as_levels, find_layout, split_grids
from evobridge.problems.levels.motifs import LONGEST_LEVEL, LONGEST_MOTIF, MOST_BLOCKS, MOST_MOTIFS, table_shape
from evobridge.problems.levels.notation import (
    SEPARATOR_WORDS,
    Layout,
    Line,
    Notation,
    Raw,
    Written,
    read_raw,
    split_lines,
)
from evobridge.problems.levels.sources import files_in

_HINT = "if the blocks were split wrongly, give --separator"


class References(NamedTuple):
    good: list[Ints]
    bad: list[Ints]
    notation: Notation
    shape: tuple[int, ...]
    """Of a table of motifs."""


def read_references(
    good: str | Path, bad: str | Path, motif: int | None = 3, separator: str | None = None, layout: Layout | None = None
) -> References:
    """Two files or folders of levels. Blocks are numbered in the order of their names; the notation is the good's.

    Whichever of `motif`, `separator` and `layout` is None is chosen to suit the levels.
    """
    motif = None if motif is None else require_whole("motif", motif, 1, LONGEST_MOTIF)
    separator = None if separator is None else SEPARATOR_WORDS.get(separator.lower(), separator)
    if layout not in (None, *get_args(Layout)):
        raise unknown("layout", str(layout), get_args(Layout))
    sides = [(str(path), [read_raw(file) for file in files_in(path)]) for path in (good, bad)]
    sheets = [(source, [split_grids(raw, separator) for raw in raws]) for source, raws in sides if layout != "lines"]
    layout = layout or find_layout(sheets[0][1], sheets[1][1])
    files = _one_a_line(sides, separator) if layout == "lines" else as_levels(sheets, layout)
    motif = motif or _supported_motif(_count(files), layout)
    files = [_long_enough(file, motif) for file in files]
    counts = _count(files)
    if not 2 <= len(counts) <= MOST_BLOCKS:
        hint = _HINT if layout == "lines" else "each different column or row is a block, and fewer levels have fewer"
        raise InputError(f"the levels must have from 2 to {MOST_BLOCKS:,} kinds of block, not {len(counts):,}; {hint}")
    _check_overlap(*files)
    if layout == "lines":
        _check_names(files, counts)
    shape = table_shape(len(counts), motif)
    notation = Notation(tuple(sorted(counts)), files[0].separator, layout)
    liked, disliked = ([notation.number(line.words) for line in file.lines] for file in files)
    return References(liked, disliked, notation, shape)


def _one_a_line(sides: list[tuple[str, list[Raw]]], separator: str | None) -> list[Written]:
    split = [[split_lines(raw, separator) for raw in raws] for _, raws in sides]
    if separator is None:
        tiles = _count([file for files in split for file in files if not file.separator])
        if any(file.separator in tiles and file.separator != " " for files in split for file in files):
            split = [[split_lines(raw, "") for raw in raws] for _, raws in sides]  # it is a tile in another file
        for file in itertools.chain(*split):
            _check_split(file)
    counts, joined = _count(list(itertools.chain(*split))), []
    for (source, _), files in zip(sides, split, strict=True):
        lines = [line for file in files for line in _without_headings(file, counts).lines]
        joined.append(Written(source, lines, files[0].separator))
    return _in_one_case(joined)


def _supported_motif(counts: Counter[str], layout: Layout) -> int:
    """Three blocks, unless there are too many kinds: for the limit or, in grids, to have seen each pair about once."""
    if layout != "lines":
        return 3 if len(counts) ** 2 <= counts.total() and len(counts) ** 3 <= MOST_MOTIFS else 2
    if len(counts) ** 3 <= MOST_MOTIFS:
        return 3
    notice(f"{len(counts):,} kinds of block are too many for motifs of 3, so motifs of 2 are used")
    return 2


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
                f"{line.place}: its blocks are not separated by {file.separator!r}, as those of the other lines are"
            )


def _without_headings(file: Written, counts: Counter[str]) -> Written:
    """Drop a title, a row of column names and a column of level names: words that no level has."""
    lines, here = file.lines, _count([file])
    if not file.separator:
        spaced = [line for line in lines[:2] if re.search(r"\w\w \w", "".join(line.words))]
        if spaced and len(lines) > 2 and here[" "] == sum(line.words.count(" ") for line in spaced):
            notice(f"{spaced[0].place}: read as a heading, not as a level")
            return file._replace(lines=[line for line in lines if line not in spaced])
        return file
    rare = {word for word, count in here.items() if count == 1 and counts[word] <= 2}
    if 2 * sum(here[word] for word in rare) > here.total():
        return file
    for line in lines[: min(3, len(lines) - 1)]:
        if sum(word in rare for word in line.words) < 0.75 * len(line.words):
            break
        notice(f"{line.place}: read as a heading, not as a level")
        lines = lines[1:]
    firsts = [line.words[0] for line in lines]
    numbered = all(re.search(r"\d$", word) for word in firsts)
    if len(lines) > (1 if numbered else 2) and set(firsts) <= rare:
        notice(f"{file.source}: the first column ({firsts[0]}, {firsts[1]}, ...) is read as the levels' names")
        lines = [Line(line.place, line.words[1:]) for line in lines]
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
        file._replace(lines=[Line(place, [changed.get(word, word) for word in words]) for place, words in file.lines])
        for file in files
    ]


def _long_enough(file: Written, motif: int) -> Written:
    for line in file.lines:
        if len(line.words) > LONGEST_LEVEL:
            raise InputError(f"{line.place}: more than the limit of {LONGEST_LEVEL:,} blocks")
    short = [line.place for line in file.lines if len(line.words) < motif]
    if len(short) == len(file.lines):
        raise InputError(f"{file.source} has no level as long as a motif, {motif} blocks; lower --motif, or, {_HINT}")
    if short:
        more = f" and {len(short) - 1} more" if len(short) > 1 else ""
        notice(f"{short[0]}{more}: left out, being shorter than a motif of {motif} blocks")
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
            place = next(line.place for file in files for line in file.lines if word in line.words)
            guess = "Is a separator missing?" if run_together else f"Is it {like!r}?"
            notice(f"{place}: {word!r} occurs once, and is read as a block of its own. {guess}")


def _check_overlap(good: Written, bad: Written) -> None:
    liked = {tuple(line.words): line.place for line in good.lines}
    both = [(liked[tuple(words)], place) for place, words in bad.lines if tuple(words) in liked]
    if len(both) == len(bad.lines) and len({place for place, _ in both}) == len(liked):
        raise InputError(f"{good.source} and {bad.source} hold the same levels, so they show no taste")
    if both:
        notice(f"{both[0][0]}, is also a bad level ({both[0][1]})")
