"""Levels as rows of coloured tiles."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Ints
from evobridge.display.figures import label, new_figure
from evobridge.problems.levels.notation import Notation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Paul Tol's light palette and three more, on all of which black text can be read.
TILE_COLOURS = (
    *("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99"),
    *("#BBCC33", "#AAAA00", "#DDDDDD", "#BB99DD", "#CC9966", "#99AAAA"),
)
_ROW, _ROWS, _LEGEND = 50, 60, 120  # the most tiles in a row, rows in a picture and names in its legend
_TILE, _PITCH = 0.27, 1.45  # inches; tiles from one level to the next
_GRID_TILE, _STRIP, _GRID_SPAN = 0.075, 250, 400  # inches; the most tiles along a strip, and across all the strips
_BACKGROUND = "#F2F5F8"


def draw_in_notation(levels: Sequence[Ints], notation: Notation) -> "Figure":
    return draw_levels(levels, notation.names) if notation.layout == "lines" else draw_grids(levels, notation)


def draw_grids(levels: Sequence[Ints], notation: Notation) -> "Figure":
    """Side-scrollers one under another, or vertical levels side by side. Each tile shows its character."""
    from matplotlib.collections import PathCollection, PolyCollection
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    colours, across, upright = grid_colours(levels, notation), len(notation.tiles(0)), notation.layout == "vertical"
    strips = [(number, start) for number, level in enumerate(levels) for start in range(0, len(level), _STRIP)]
    shown = strips[: max(1, _GRID_SPAN // (across + 2))]
    places: dict[str, list[tuple[int, int]]] = {tile: [] for tile in colours}
    for at, (number, start) in enumerate(shown):
        for along, block in enumerate(levels[number][start : start + _STRIP].tolist()):
            for side, tile in enumerate(notation.tiles(block), at * (across + 2)):
                places[tile].append((side, along) if upright else (along, side))
    wide, high = np.max([place for each in places.values() for place in each], axis=0) + 1
    size = min(0.2, max(_GRID_TILE, 10 / max(wide, high)))
    figure = new_figure(max(4.0, size * wide + 0.8), size * high + 0.7)
    axes: Any = figure.subplots()
    for tile, corners in places.items():
        squares = np.reshape(corners, (-1, 1, 2)) + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        axes.add_collection(PolyCollection(list(squares), facecolor=colours[tile], linewidth=0, antialiased=False))
        if colours[tile] != _BACKGROUND and tile.strip():
            text = TextPath((0, 0), label(tile), size=0.8 / max(1, 0.6 * len(tile)))
            glyph = text.transformed(Affine2D().translate(*-text.get_extents().get_points().mean(0)).scale(1, -1))
            marks = [glyph.transformed(Affine2D().translate(x + 0.5, y + 0.5)) for x, y in corners]
            axes.add_collection(PathCollection(marks, facecolor="black", linewidth=0))
    axes.set(xlim=(0, wide), ylim=(high, 0), xticks=[], yticks=[], aspect="equal", frame_on=False)
    middles = [at * (across + 2) + across / 2 for at in range(len(shown))]
    names = [f"{number + 1}{' …' * bool(start)}" for number, start in shown]
    (axes.set_xticks if upright else axes.set_yticks)(middles, names)
    axes.tick_params(length=0)
    cut = f" (the first {len(shown)} of {len(strips)} strips)" if len(shown) < len(strips) else ""
    axes.set_title(f"{'Levels' if len(levels) > 1 else 'The level'}{cut}", loc="left", size=10)
    return figure


def grid_colours(levels: Sequence[Ints], notation: Notation) -> dict[str, str]:
    """A colour for each tile of the game, the same in any level; but the commonest in these is the pale background."""
    tiles = sorted({tile for block in range(len(notation.names)) for tile in notation.tiles(block)})
    used = Counter(tile for level in levels for block in level[:_STRIP].tolist() for tile in notation.tiles(block))
    return {tile: tile_colour(at) for at, tile in enumerate(tiles)} | {used.most_common(1)[0][0]: _BACKGROUND}


def draw_levels(levels: Sequence[Ints], names: Sequence[str]) -> "Figure":
    """A row for each level, folded if it is long. Tiles carry a code, so that colour is never the only clue."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Patch, Rectangle

    rows = [(number, start) for number, level in enumerate(levels) for start in range(0, len(level), _ROW)]
    shown, codes = rows[:_ROWS], _codes(names)
    tiles, numbers, top = [], dict[int, float](), -_PITCH
    for number, start in shown:
        top += 1.08 if start else _PITCH
        numbers.setdefault(number, top + 0.5)
        tiles += [(x, top, block) for x, block in enumerate(levels[number][start : start + _ROW].tolist())]
    used = sorted({block for _, _, block in tiles})[:_LEGEND]
    entries = [_entry(codes[block], names[block]) for block in used]
    across = max(x for x, _, _ in tiles) + 1
    width = max(5.0, _TILE * across + 0.6)
    columns = max(1, min(len(used), int(width / (0.65 + 0.085 * max(map(len, entries))))))
    figure = new_figure(width, _TILE * (top + 1) + 0.23 * math.ceil(len(used) / columns) + 0.8)
    axes: Any = figure.subplots()
    squares = [Rectangle((x, y), 1, 1) for x, y, _ in tiles]
    axes.add_collection(
        PatchCollection(squares, facecolor=[tile_colour(block) for *_, block in tiles], edgecolor="white")
    )
    for x, y, block in tiles:
        axes.text(x + 0.5, y + 0.54, label(codes[block]), ha="center", va="center", size=8, in_layout=False)
    axes.set(xlim=(0, across), ylim=(top + 1, 0), xticks=[], aspect="equal", frame_on=False)
    axes.set_yticks(list(numbers.values()), [str(number + 1) for number in numbers])
    axes.tick_params(length=0)
    cut = f" (the first {len(shown)} of {len(rows)} rows)" if len(shown) < len(rows) else ""
    axes.set_title(f"{'Each' if len(levels) > 1 else 'The'} level runs from left to right{cut}", loc="left", size=10)
    patches = [Patch(color=tile_colour(block)) for block in used]
    figure.legend(patches, list(map(label, entries)), loc="outside lower center", ncols=columns, frameon=False)
    return figure


def tile_colour(block: int) -> str:
    return TILE_COLOURS[block % len(TILE_COLOURS)]


def _codes(names: Sequence[str]) -> list[str]:
    """A different code for each name: its start, or its first letter and a later one, or else its number."""
    codes: list[str] = []
    for number, name in enumerate(names, 1):
        initials = ["".join(word[0] for word in name.split())[:2]] if " " in name.strip() else []
        options = [*initials, name[:2], *(name[0] + letter for letter in name[2:] if letter.isalnum())]
        free = (each for each in options if each not in codes and (each == name or each not in names))
        codes.append(
            next(
                (each for each in free if _drawable(each) and not each.isdigit()),
                name if name.isdigit() and len(name) < 3 else f"#{number}",
            )
        )
    return codes


def _drawable(text: str) -> bool:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties()))
    return all(font.get_char_index(ord(character)) for character in text)


def _entry(code: str, name: str) -> str:
    name = "(space)" if name == " " else name if len(name) <= 30 else name[:29] + "…"
    return name if code == name else f"{code}  {name}"
