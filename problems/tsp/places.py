"""Read a table of places: x and y, or latitude and longitude."""

import re
from pathlib import Path

import numpy as np

from evobridge.arrays import Ints
from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.files.columns import Columns, find_header
from evobridge.files.number_lists import LARGEST, as_permutation, read_number_list
from evobridge.files.table_numbers import Mark, is_number
from evobridge.files.tables import read_table
from evobridge.files.text import fold
from evobridge.problems.tsp.distances import GLOBE, PLANE, from_coordinates
from evobridge.problems.tsp.instance import MOST_PLACES, Instance

_AXES = {
    "latitude": ("lat", "latitude", "breite", "breitengrad", "breedtegraad", "latitud"),
    "longitude": ("lon", "lng", "long", "longitude", "lange", "langengrad", "lengtegraad", "longitud"),
    "x": ("x", "xcoord", "xcoordinate", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "northing"),
    "z": ("z", "zcoord", "zcoordinate"),
}
_NAMES = ("name", "place", "city", "town", "label", "stop", "id")


def read_places(path: Path, decimal: Mark | None) -> Instance:
    table = read_table(path, spaces=True)
    columns = find_header(table, [name for names in _AXES.values() for name in names])
    if not 2 <= (n := len(columns.rows)) <= MOST_PLACES:
        raise InputError(f"{path}: a tour needs from 2 to {MOST_PLACES:,} places, not {n:,}")
    axes = _named_axes(columns) if columns.has_header else _unnamed_axes(columns)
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
    labels = _labels(columns, set(map(columns.find, axes.values())))
    return Instance(
        Path(path).stem, from_coordinates(GLOBE if on_globe else PLANE, coordinates), points, on_globe, labels
    )


def _named_axes(columns: Columns) -> dict[str, str]:
    """Each axis's heading. It may have other words too, as "Latitude (deg)" and "pos_x" do."""
    header, found = columns.header, {}
    for axis, names in _AXES.items():
        found[axis] = [cell for cell in header.cells if fold(cell) in names] or [
            cell for cell in header.cells if any(fold(word) in names for word in re.split(r"[\W_]+", cell))
        ]
    for axes in (("latitude", "longitude"), ("x", "y", "z"), ("x", "y")):
        if all(found[axis] for axis in axes):
            for axis in axes:
                if len(found[axis]) > 1:
                    raise columns.table.error(header, f"{listed(found[axis])} could each be the {axis}; keep one")
            return {axis: found[axis][0] for axis in axes}
    raise columns.table.error(
        header,
        f"expected a TSPLIB file, or the columns x and y, or latitude and longitude, not {listed(header.cells):.200}",
    )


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


def _labels(columns: Columns, used: set[int]) -> tuple[str, ...]:
    """The places' names: a column of words before one of numbers, or else each place's row."""
    header = columns.header.cells
    others = [at for at in range(len(header)) if at not in used]
    if not others:
        return tuple(f"row {row.number}" for row in columns.rows)
    chosen = min(others, key=lambda at: (is_number(columns.rows[0].cells[at]), fold(header[at]) not in _NAMES))
    if unused := [header[at] for at in others if at != chosen and header[at]]:
        notice(f"{columns.table.source}: only the coordinates decide the tour, not {listed(unused)}")
    return tuple(row.cells[chosen] for row in columns.rows)


def read_route(path: str | Path, n: int) -> Ints:
    """The tour in a route.csv, by its column `place`."""
    places = find_header(read_table(path), ["place"], header=True).cells("place")
    return as_permutation(read_number_list("\n".join(places), str(path), 2), n, str(path), "place")
