"""Levels drawn as grids of tiles. A grid is read along the way that it scrolls, so each column, or row, is a block."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from evobridge.errors import InputError, notice
from evobridge.problems.levels.notation import Layout, Line, Raw, Written, find_separator, unwrapped

BLANK = " "
_SCREEN = 32  # tiles; a map that is larger both ways scrolls both ways
_LOWEST, _LOWEST_ALONE = 0.7, 0.4  # of the highest level; in a shared file, a stray blank line may have cut one in two
_NAME = r"(?P<letter>[^\W\d_])(?!(?P=letter))[^\W\d_]"  # two different letters, unlike a run of tiles
_CAPTION = re.compile(rf"\s*(;|//|#+ +\w\w|\d{{1,4}}[.:]?$|(?={_NAME})\w+( \w|:|$))")
_SENTENCE = re.compile(r"^; \w|[^\W\d_][a-z]{2}\w*:? \w")


class Grid(NamedTuple):
    source: str
    line: int
    rows: list[list[str]]

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    @property
    def width(self) -> int:
        return max(map(len, self.rows))


class Sheet(NamedTuple):
    """A file, taken as grids. That it holds grids is not yet decided."""

    source: str
    grids: list[Grid]
    separator: str
    """Between two tiles of a row."""
    captions: list[int]
    """The lines that are titles or comments."""
    named: bool
    """Whether its tiles would be words, which one-line levels have and drawings do not."""


def split_grids(file: Raw, separator: str | None = None) -> Sheet:
    """A file's grids, which blank lines or captions set apart."""
    source, numbered, workbook = file
    raw = {number: line for number, line in numbered if not re.fullmatch(r'"?sep=."?[,;\t]*', line)}
    lines = {number: line.rstrip() for number, line in raw.items() if line.strip(" \t,;") not in ("", '""')}
    lines = {number: unwrapped(line) if line[0] == '"' else line for number, line in lines.items()}
    named = _has_names(list(lines.values())[:500])
    captions = [number for number in lines if lines[number][0] in "#;/" or not named if _is_caption(lines, number)]
    for number in captions:
        del lines[number]
    sample = list(lines.values())[:500]
    if workbook and any("\t" in line for line in sample):
        separator = "\t"
    if separator is None and sample:
        separator = find_separator(sample).strip() or " " if named else _between_tiles(sample)
    rows = _tiles(lines, separator := separator or "")
    if not separator and any(BLANK in row for row in rows.values()):  # a line of spaces may then be a row of sky
        for order, step in ((sorted(raw), -1), (sorted(raw, reverse=True), 1)):
            for number in order:
                if raw[number].isspace() and number + step in rows and len(raw[number]) >= len(rows[number + step]) > 1:
                    rows.setdefault(number, [BLANK] * len(rows[number + step]))
    runs = (list(run) for _, run in itertools.groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0]))
    grids = [_filled(Grid(source, run[0][1], [rows[number] for _, number in run])) for run in runs]
    return Sheet(source, grids, separator, captions, named)


def _is_caption(lines: dict[int, str], number: int) -> bool:
    line = lines[number]
    lines_up = any(len(lines.get(number + step, "")) == len(line) for step in (-1, 1))
    return bool(_CAPTION.match(line)) and (not lines_up or bool(_SENTENCE.search(line)))


def _has_names(lines: list[str]) -> bool:
    words = re.findall(r"\w+", text := "\n".join(lines))
    names = [word for word in words if re.search(rf"{_NAME}|[^\W\d]\d", word) and not re.search(r"(.)\1\1", word)]
    return 2 * sum(map(len, names)) > len(re.sub(r"[\s,;|]", "", text)) and bool(find_separator(lines))


def _between_tiles(lines: list[str]) -> str:
    """A mark that leaves only numbers or single characters, as in a map editor's CSV; or else none."""
    for mark in ",;\t ":
        cells = [line.split(mark.strip(" ") or None) for line in lines]
        if all(len(row) > 1 and all(re.fullmatch(r'"?(.?|-?\d+)"?', cell.strip()) for cell in row) for row in cells):
            return mark
    return ""


def _tiles(lines: dict[int, str], separator: str) -> dict[int, list[str]]:
    if separator:
        cells = {number: line.rstrip(separator).split(separator.strip(" ") or None) for number, line in lines.items()}
        return {n: [re.sub(r'^"(.+)"$', r"\1", cell.strip()) or BLANK for cell in row] for n, row in cells.items()}
    if all(line[-1] in ",;" for line in lines.values()):  # a spreadsheet's empty columns
        lines = {number: line.rstrip(",;") for number, line in lines.items()}
    indent = min((len(line) - len(line.lstrip()) for line in lines.values()), default=0)
    return {number: list(line[indent:]) for number, line in lines.items()}


def _filled(grid: Grid) -> Grid:
    """Where blanks are tiles, editors cut them from the ends of rows."""
    if not any(row[0] == BLANK or (BLANK, BLANK) in itertools.pairwise(row) for row in grid.rows):
        return grid
    width = grid.width
    return grid._replace(rows=[row + [BLANK] * (width - len(row)) for row in grid.rows])


def find_layout(good: Sequence[Sheet], bad: Sequence[Sheet]) -> Layout:
    """How the levels are written. The good ones decide, since a bad level may well be one tile from end to end."""
    grids = [grid for sheet in good if _may_be_grids(sheet) for grid in sheet.grids]
    others = [grid for sheet in bad if _may_be_grids(sheet) for grid in sheet.grids]
    grouped = _are_set_apart(grids + others * (len(grids) == 1 < len(others)))
    if not grids or not (grouped or 2 * sum(map(_looks_drawn, grids)) >= len(grids)):
        if doubtful := [sheet for sheet in (*good, *bad) if _is_doubtful(sheet)]:
            notice(
                f"{doubtful[0].source}: read as one level a line. If its lines are the rows of a grid of tiles,"
                " give --layout horizontal (or vertical)"
            )
        return "lines"
    for grid in (grid for sheet in (*good, *bad) if _may_be_grids(sheet) for grid in sheet.grids):
        if _is_room(grid):
            raise InputError(
                f"{grid.place}: this is a room or a map, {grid.width} tiles wide and {len(grid.rows)} high, but levels"
                " must run along one direction, as a side-scroller's do. If it does, give --layout horizontal or"
                " vertical; if each line is a level of its own, give --layout lines"
            )
    layout: Layout = "horizontal" if grids[0].width > len(grids[0].rows) else "vertical"
    notice(
        f"{grids[0].source}: read as {layout}ly scrolling grids of tiles, each"
        f" {'column' if layout == 'horizontal' else 'row'} a block. If each line is a level, give --layout lines"
    )
    return layout


def _are_set_apart(grids: Sequence[Grid]) -> bool:
    """Whether groups of rows are a level each: of like heights, or each with a width or a file of its own, or tall."""
    heights = [len(grid.rows) for grid in grids]
    if len(grids) < 2 or min(heights) < 3:
        return False
    own_widths = len({grid.width for grid in grids}) > 1
    tall = all(len(grid.rows) >= 1.5 * grid.width for grid in grids)
    return min(heights) >= _LOWEST * max(heights) or own_widths or tall or _have_own_files(grids)


def _have_own_files(grids: Sequence[Grid]) -> bool:
    return len({grid.source for grid in grids}) == len(grids)


def _may_be_grids(sheet: Sheet) -> bool:
    """Whether most lines are rows of tiles that line up. A few may not, and are then reported as slips."""
    lined_up = 0
    for grid in sheet.grids:
        usual = _lined_up(grid)
        lined_up += len(grid.rows) * (_is_walled(grid) or (usual > 1 and usual >= 0.75 * len(grid.rows)))
    rows = sum(len(grid.rows) for grid in sheet.grids)
    return not sheet.named and 2 * lined_up > rows > len(sheet.captions) / 2


def _is_doubtful(sheet: Sheet) -> bool:
    """Whether lines that we take for levels could be a grid: one of plain tiles, of names, or with a faulty row."""
    usual = [(grid, _lined_up(grid)) for grid in sheet.grids]
    if _may_be_grids(sheet) and all(count == len(grid.rows) for grid, count in usual):
        return True
    return any(2 * count > len(grid.rows) > 1 and _looks_drawn(grid) for grid, count in usual)


def _lined_up(grid: Grid) -> int:
    """How many rows have the commonest length."""
    return max(Counter(map(len, grid.rows)).values())


def _looks_drawn(grid: Grid) -> bool:
    """Whether it has what a list of one-line levels lacks: walls round it, rows of bare sky or rock, or a ground."""
    if len(grid.rows) < 2 or grid.width < 6:
        return _is_walled(grid)
    *upper, last = grid.rows
    bare = [len(set(row)) == 1 for row in grid.rows]
    ground, count = Counter(last).most_common(1)[0]
    grounded = 2 * count > len(last) and median(row.count(ground) / len(row) for row in upper) < 0.15
    return grounded or bare[0] or bare[-1] or sum(bare) > max(1, len(bare) / 10) or _is_walled(grid)


def _is_walled(grid: Grid) -> bool:
    rows = [[tile for tile in row if tile != BLANK] for row in grid.rows]
    if len(rows) < 3 or not all(rows):
        return False
    return len({*rows[0], *rows[-1], *(row[end] for row in rows for end in (0, -1))}) == 1


def _is_room(grid: Grid) -> bool:
    short, long = sorted((len(grid.rows), grid.width))
    return short > _SCREEN or long < (4 if _is_walled(grid) else 1.5) * short


def as_levels(sides: Sequence[tuple[str, Sequence[Sheet]]], layout: Layout) -> list[Written]:
    """Each source's grids as paths of blocks. A block's name is its tiles, from the top or from the left."""
    sheets = [sheet for _, some in sides for sheet in some]
    for sheet in sheets:
        _check(sheet)
    grids = [grid for sheet in sheets for grid in sheet.grids]
    across = _common_size(grids, layout)
    sky = Counter(tile for grid in grids for tile in grid.rows[0]).most_common(1)[0][0]
    if short := [grid for grid in grids if layout == "horizontal" and len(grid.rows) < across]:
        more = f" and {len(short) - 1} more" if len(short) > 1 else ""
        notice(f"{short[0].place}{more}: rows of {sky!r} are added on top, to match the highest level's {across} rows")
    separator = next((sheet.separator for sheet in sheets if sheet.separator), "")

    def blocks(grid: Grid) -> list[str]:
        if layout == "vertical":
            return [separator.join(row) for row in grid.rows]
        return [separator.join([*[sky] * (across - len(column)), *column]) for column in zip(*grid.rows, strict=True)]

    return [
        Written(source, [Line(grid.place, blocks(grid)) for sheet in some for grid in sheet.grids], separator)
        for source, some in sides
    ]


def _check(sheet: Sheet) -> None:
    if not sheet.grids:
        raise InputError(f"{sheet.source} has no grid of tiles; if each line is a level, give --layout lines")
    for grid in sheet.grids:
        usual = Counter(map(len, grid.rows)).most_common(1)[0][0]
        for number, row in enumerate(grid.rows, grid.line):
            if len(row) != usual:
                raise InputError(
                    f"{sheet.source}, line {number}: this row has {len(row)} tiles, and others of its grid have"
                    f" {usual}. Put a blank line between two levels; if each line is a level, give --layout lines"
                )
    if sheet.captions:
        more = f" and {len(sheet.captions) - 1} more" if len(sheet.captions) > 1 else ""
        notice(f"{sheet.source}, line {sheet.captions[0]}{more}: read as a title or comment, not as tiles")


def _common_size(grids: Sequence[Grid], layout: Layout) -> int:
    """The tiles in a block. Side-scrollers may differ by some rows of sky."""
    sizes = [len(grid.rows) if layout == "horizontal" else grid.width for grid in grids]
    least, most = min(sizes), max(sizes)
    lowest = _LOWEST_ALONE if len(grids) > 2 and _have_own_files(grids) else _LOWEST
    if least < (lowest if layout == "horizontal" else 1) * most:
        raise InputError(
            f"{grids[sizes.index(least)].place}: this level is {least} tiles"
            f" {'high' if layout == 'horizontal' else 'wide'}, and another is {most} "
            f"({grids[sizes.index(most)].place}). Levels must be of one game, with a blank line between two and none"
            " within one; if each line is a level, give --layout lines"
        )
    return most
