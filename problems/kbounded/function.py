"""The one representation of a k-bounded function, and its kernel."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import inlined, kernel

MOST_TABLE_ENTRIES = 100_000_000
MOST_TABLE_VARIABLES = 24


class Subfunctions(NamedTuple):
    """Subfunction s has the places `starts[s]` to `starts[s + 1]` of `variables`, none twice, and of `strides`.

    Its value is `tables[offsets[s] + Σ stride × bit]`. Strides of 1, 2, 4, ... give a full table. Strides of ±1 count
    ones or true literals, so that a trap or a clause of k bits needs k + 1 entries and not 2^k.
    """

    n: int
    starts: Array
    variables: Array
    strides: Array
    offsets: Array
    tables: Floats

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts).astype(np.int64)


def pack(n: int, sizes: Any, variables: Any, strides: Any, offsets: Any, tables: Any) -> Subfunctions:
    """Subfunctions in the types that the kernels are compiled for. Unsigned indices spare numba a check for sign."""
    starts = np.zeros(len(sizes) + 1, np.uint32)
    np.cumsum(sizes, out=starts[1:], dtype=np.uint32)
    flat = zip((variables, strides, offsets, tables), (np.uint32, np.int32, np.int32, np.float64), strict=True)
    return Subfunctions(n, starts, *(np.ascontiguousarray(each, kind).ravel() for each, kind in flat))


def from_tables(n: int, variables: Array, tables: Floats) -> Subfunctions:
    """A row of variables and a full table each. A row's first variable is the least significant bit of the index."""
    count, size = variables.shape
    strides = np.tile(1 << np.arange(size, dtype=np.int32), count)
    return pack(n, np.full(count, size), variables, strides, np.arange(count) << size, tables)


def from_blocks(n: int, table: Floats) -> Subfunctions:
    """Blocks of `len(table) − 1` consecutive bits, each worth `table[its number of ones]`."""
    size = len(table) - 1
    ones, zeros = np.ones(n, np.int32), np.zeros(n // size, np.int32)
    return pack(n, np.full(n // size, size, np.uint32), np.arange(n, dtype=np.uint32), ones, zeros, table)


def require_room(count: int, size: int, what: str) -> None:
    """Refuse `count` full tables of `size` variables, if they are too large."""
    if size > MOST_TABLE_VARIABLES:
        raise InputError(f"{what}: a table of {size} variables is past the limit of {MOST_TABLE_VARIABLES}")
    _require_entries(count << size, what)


def _require_entries(entries: int, what: str) -> None:
    if entries > MOST_TABLE_ENTRIES:
        raise InputError(f"{what}: {entries:,} table entries are more than the limit of {MOST_TABLE_ENTRIES:,}")


def from_pairs(n: int, pairs: Iterable[tuple[Iterable[int], Any]]) -> Subfunctions:
    """A user's own subfunctions, checked."""
    groups, sources, offsets = [], [], [0]
    for number, pair in enumerate(pairs):
        what = f"subfunction {number}"
        try:
            given, source = pair
            group = [require_whole(f"{what}: a variable", each, 0, n - 1) for each in given]
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a pair of a list of variables and a table, not {pair!r:.80}") from None
        if len(set(group)) < len(group):
            raise InputError(f"{what} names a variable twice: {group}")
        require_room(1, len(group), what)
        groups.append(group)
        sources.append(source)
        offsets.append(offsets[-1] + (1 << len(group)))
        _require_entries(offsets[-1], what)
    if not groups:
        raise InputError("a k-bounded function needs at least one subfunction")
    sizes = list(map(len, groups))
    tables = [_table(source, sizes[number], f"subfunction {number}") for number, source in enumerate(sources)]
    strides = [1 << place for size in sizes for place in range(size)]
    return pack(n, sizes, [each for group in groups for each in group], strides, offsets[:-1], np.concatenate(tables))


def _table(source: Any, size: int, what: str) -> Floats:
    if callable(source):
        source = [source(*(index >> place & 1 for place in range(size))) for index in range(1 << size)]
    try:
        table = np.array(source, float)
    except (TypeError, ValueError):
        raise InputError(f"{what}: the table must be numbers, or a function that returns one") from None
    if table.shape not in ((1 << size,), (2,) * size):
        raise InputError(f"{what} has {size} variables, so its table needs {1 << size} values, not {table.shape}")
    if not np.isfinite(table).all():
        raise InputError(f"{what}: the table holds NaN or an infinity; use a large finite penalty")
    return table.ravel(order="F")  # nested as table[first][second], the first variable varies fastest


@inlined
def table_index(x: Array, function: Subfunctions, s: int) -> int:
    """Where in `tables` subfunction s has its value."""
    index = np.int64(function.offsets[s])
    place, end = np.uint64(function.starts[s]), np.uint64(function.starts[s + 1])
    while place < end:  # as a range, the few turns would be vectorised, which is slower
        index += function.strides[place] * x[function.variables[place]]
        place += np.uint64(1)
    return index  # type: ignore[return-value]


@kernel(_nrt=False)
def sum_of_subfunctions(x: Ints, function: Subfunctions) -> float:
    total = 0.0
    for s in range(len(function.offsets)):
        total += function.tables[np.uint64(table_index(x, function, s))]
    return total


@kernel
def table_indices(x: Array, function: Subfunctions) -> Array:
    indices = np.empty(len(function.offsets), np.int32)
    for s in range(len(indices)):
        indices[s] = table_index(x, function, s)
    return indices
