"""The travelling salesman problem, from a TSPLIB file or a table of places."""

from pathlib import Path

import numpy as np

from evobridge.errors import InputError, require_whole
from evobridge.files.table_numbers import Mark
from evobridge.files.text import decode, read_unpacked
from evobridge.problems.tsp.distances import EUC, from_coordinates
from evobridge.problems.tsp.instance import MOST_PLACES, Instance
from evobridge.problems.tsp.places import find_places, read_places
from evobridge.problems.tsp.problem import TravellingSalesman
from evobridge.problems.tsp.tsplib import is_tsplib, read_instance
from evobridge.problems.tsp.vehicles import explain_failure, refuse_benchmark

__all__ = ["tsp"]

_SIDE = 10_000


def tsp(
    path: Path | None = None,
    *,
    n: int = 100,
    seed: int = 0,
    optimum: float | None = None,
    decimal: Mark | None = None,
) -> TravellingSalesman:
    """Minimise the length of a round trip through the places in a TSPLIB file or a table. With no file, random ones.

    Args:
        path: A TSPLIB file of type TSP or ATSP, or a table with the columns x and y, or latitude and longitude.
        n: With no file, the number of places in a square.
        seed: With no file, decides where they lie.
        optimum: The shortest length, if it is known. A run that reaches it ends.
        decimal: A table's decimal mark, if it leaves that open.
    """
    if path is None:
        if decimal:
            raise InputError("tsp: decimal is for a table, so it needs path")
        shape = (require_whole("n", n, 2, MOST_PLACES), 2)
        points = np.random.default_rng(require_whole("seed", seed)).integers(_SIDE, size=shape).astype(float)
        return TravellingSalesman(Instance("random", from_coordinates(EUC, points), points), optimum)
    if (n, seed) != (100, 0):
        raise InputError("tsp: the file decides the places, so n and seed cannot go with path")
    return TravellingSalesman(_read(path, decimal), optimum)


def _read(path: Path, decimal: Mark | None) -> Instance:
    start = ""
    if "#" not in str(path) or Path(path).exists():  # otherwise it names a workbook's sheet
        raw = read_unpacked(path)
        # The keywords are ASCII in every encoding, and decoding a table twice would give its notice twice.
        start = raw[:100_000].replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
        if is_tsplib(start):
            return read_instance(decode(raw, str(path)), str(path))
        refuse_benchmark(start, str(path))
    try:
        columns = find_places(path)
    except InputError as error:
        raise explain_failure(start, error) from None
    return read_places(columns, path, decimal)
