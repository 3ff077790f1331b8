"""What a reader gives: the distances, and what is needed to show a tour."""

from typing import NamedTuple

from evobridge.arrays import Floats
from evobridge.problems.tsp.distances import Distances

MOST_PLACES = 1_000_000
MOST_IN_A_MATRIX = 5_000


class Instance(NamedTuple):
    """`points` has a row for each place as it is drawn: x and y, or longitude and latitude if `on_globe`."""

    name: str
    distances: Distances
    points: Floats | None
    on_globe: bool = False
    labels: tuple[str, ...] = ()
    """The places' names, if they come from a table."""
