"""Read a table of places: x and y, or latitude and longitude."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns, find_header
from evobridge.files.number_lists import LARGEST, as_permutation, read_number_list
from evobridge.files.table_numbers import Mark, is_number
from evobridge.files.tables import Row, read_table
from evobridge.files.text import fold
from evobridge.problems.tsp.distances import GLOBE, PLANE, from_coordinates
from evobridge.problems.tsp.instance import MOST_PLACES, Instance
from evobridge.problems.tsp.labels import heading_words, place_names

_AXES = {
    "latitude": ("lat", "latitude", "breite", "breitengrad", "breedtegraad", "latitud"),
    "longitude": ("lon", "lng", "long", "longitude", "lange", "langengrad", "lengtegraad", "longitud"),
    "x": ("x", "xcoord", "xcoordinate", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "northing"),
    "z": ("z", "zcoord", "zcoordinate"),
}
_NUMBER = r"([-+]?[0-9]+(?:\.[0-9]+)?)"
_PAIR = re.compile(rf"(?:.*[(\[] ?)?{_NUMBER}(?: ?[,;] ?| ){_NUMBER}(?:(?:, ?| )0(?:\.0)?)?[ )\]}}]*")


def find_places(path: Path) -> Columns:
    table = read_table(path, spaces=True)
    columns = find_header(table, [name for names in _AXES.values() for name in names])
    return find_header(table, [], header=False) if any(map(_pair, columns.header.cells)) else columns


def read_places(columns: Columns, path: Path, decimal: Mark | None) -> Instance:
    if not 2 <= (n := len(columns.rows)) <= MOST_PLACES:
        raise InputError(f"{path}: a tour needs from 2 to {MOST_PLACES:,} places, not {n:,}")
    table, axes, combined = columns.table, _named_axes(columns), _combined_columns(columns)
    if combined and not (axes and all(_holds_numbers(columns, name) for name in axes.values())):
        columns, axes, decimal = *_split_combined(columns, combined), "point"
    elif not columns.has_header:
        axes = _unnamed_axes(columns)
    elif not axes:
        wanted = "a TSPLIB file, or the columns x and y, or latitude and longitude"
        raise table.error(columns.header, f"expected {wanted}, not {listed(columns.header.cells):.200}")
    on_globe, numbers = "latitude" in axes, columns.numbers(list(axes.values()), decimal)
    for axis, name in axes.items():
        most = {"latitude": 90, "longitude": 360}.get(axis, LARGEST)
        if len(wrong := np.flatnonzero(~(np.abs(numbers[name]) <= most))):
            cell = columns.cells(name)[wrong[0]]
            raise table.error(
                columns.rows[wrong[0]], f"{name} must be a number from -{most:g} to {most:g}, not {cell!r}"
            )
    coordinates = np.column_stack(list(numbers.values()))
    points = coordinates[:, ::-1] if on_globe else coordinates[:, :2]
    labels = place_names(columns, set(map(columns.find, axes.values())))
    return Instance(
        Path(path).stem, from_coordinates(GLOBE if on_globe else PLANE, coordinates), points, on_globe, labels
    )


def _named_axes(columns: Columns) -> dict[str, str]:
    """Each axis's heading, which may have other words too. Of several, one that is over numbers comes first."""
    found = {}
    for axis, names in _AXES.items():
        named = [cell for cell in columns.header.cells if fold(cell) in names or axis in _axes_in(cell)]
        named = [cell for cell in named if _holds_numbers(columns, cell)] or named
        found[axis] = [cell for cell in named if fold(cell) in names] or named
    for axes in (("latitude", "longitude"), ("x", "y", "z"), ("x", "y")):
        if all(found[axis] for axis in axes) and found[axes[0]] != found[axes[1]]:
            for axis in axes:
                if len(found[axis]) > 1:
                    raise columns.table.error(
                        columns.header, f"{listed(found[axis])} could each be the {axis}; keep one"
                    )
            return {axis: found[axis][0] for axis in axes}
    return {}


def _axes_in(heading: str) -> list[str]:
    """The axes that a heading names, in its order."""
    words = heading_words(re.sub(r"(?i)\b(lat(?=lo?ng?\b)|lo?ng?(?=lat\b)|x(?=y\b))", r"\1 ", heading))
    return [axis for word in words for axis, names in _AXES.items() if word in names]


def _mostly(columns: Columns, at: int, fits: Callable[[str], object]) -> bool:
    cells = [row.cells[at] for row in columns.rows[:200]]
    return 2 * sum(bool(fits(cell)) for cell in cells) > len(cells)


def _holds_numbers(columns: Columns, heading: str) -> bool:
    return _mostly(columns, columns.header.cells.index(heading), is_number)


def _pair(cell: str) -> re.Match[str] | None:
    return None if is_number(cell) or len(cell) > 300 else _PAIR.fullmatch(cell)


def _combined_columns(columns: Columns) -> list[int]:
    return [at for at in range(len(columns.header.cells)) if _mostly(columns, at, _pair)]


def _split_combined(columns: Columns, combined: list[int]) -> tuple[Columns, dict[str, str]]:
    """The table with a column such as "52.1, 5.1" or "POINT (5.1 52.1)" made into two, and their headings."""
    table, header = columns.table, columns.header
    if len(combined) > 1:
        both = listed([header.cells[at] for at in combined])
        raise table.error(header, f"{both} could each be the coordinates; keep one")
    (at,), rows = combined, []
    for row in columns.rows:
        if not (pair := _pair(row.cells[at])):
            raise table.error(row, f"{header.cells[at]} must be two coordinates, not {row.cells[at]!r:.60}")
        rows.append(Row(row.number, [*row.cells[:at], *pair.groups(), *row.cells[at + 1 :]]))
    heading, example = header.cells[at], columns.rows[0].cells[at]
    order = _order_in_pairs(heading, example, np.array([row.cells[at : at + 2] for row in rows], float))
    names = [f"the {axis} in {heading}" for axis in order]
    how = "" if "POINT" in example.upper() else '; a heading such as "lon, lat" or "x, y" says otherwise'
    notice(f"{table.source}: {heading}, as in {example!r:.60}, is read as {order[0]} and then {order[1]}{how}")
    split = Columns(table, Row(header.number, [*header.cells[:at], *names, *header.cells[at + 1 :]]), rows)
    return split, dict(sorted(zip(order, names, strict=True)))


def _order_in_pairs(heading: str, example: str, pairs: Floats) -> list[str]:
    """Well-known text and GeoJSON put the longitude first, whatever the heading says. Maps put the latitude first."""
    said, (first, second) = _axes_in(heading), np.abs(pairs).max(axis=0)
    in_degrees = max(first, second) <= 180 and min(first, second) <= 90 and (pairs % 1).any()
    if sorted(said) == ["x", "y"]:
        return said
    if not said and not in_degrees:
        return ["x", "y"]
    if "POINT" in example.upper():
        return ["longitude", "latitude"]
    if sorted(said) == ["latitude", "longitude"]:
        return said
    backwards = first > 90 or ("[" in example and second <= 90)
    return ["longitude", "latitude"] if backwards else ["latitude", "longitude"]


def _unnamed_axes(columns: Columns) -> dict[str, str]:
    """Two numbers a row, perhaps after a name or a running number."""
    first, *rest = names = columns.header.cells
    cells = columns.cells(first)
    counts = any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))
    if len(rest) == 2 and (counts or not any(map(is_number, cells))):
        names = rest
    if len(names) != 2:
        raise InputError(
            f"{columns.table.source} is no TSPLIB file, and has no header; "
            "name its columns x and y, or latitude and longitude"
        )
    notice(
        f"{columns.table.source} has no header, so {listed(names)} are read as x and y on a plane; "
        "if they are degrees, head them latitude and longitude"
    )
    return dict(zip("xy", names, strict=True))


def read_route(path: str | Path, n: int) -> Ints:
    """The tour in a route.csv, by its column `place`."""
    places = find_header(read_table(path), ["place"], header=True).cells("place")
    return as_permutation(read_number_list("\n".join(places), str(path), 2), n, str(path), "place")
