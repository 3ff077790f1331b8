"""Partition crossover (Tinós, Whitley and Chicano), for compiled loops and as a DEAP toolbox entry.

The bits in which two parents differ fall into q components that share no subfunction. Taking each from the parent in
which it is worth more gives the best of 2^q children.
"""

from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded import KBounded
from evobridge.problems.kbounded.flips import Uses
from evobridge.problems.kbounded.function import Subfunctions, table_indices

__all__ = ["cx_partition"]


class Components(NamedTuple):
    """Component c is `variables[starts[c] : starts[c + 1]]`, and flipping it changes the value by `changes[c]`."""

    variables: Array
    starts: Array
    changes: Floats
    variable_seen: Array
    subfunction_seen: Array


def room_for_components(function: Subfunctions) -> Components:
    n, count = function.n, len(function.offsets)
    return Components(
        np.empty(n, np.uint32), np.zeros(n + 1, np.int64), np.empty(n), np.empty(n, np.bool_), np.empty(count, np.bool_)
    )


@kernel(_nrt=False)
def find_components(function: Subfunctions, uses: Uses, x: Array, indices: Array, other: Array, out: Components) -> int:
    """Split the bits in which `x`, whose table indices are given, differs from `other`. Returns how many parts."""
    out.variable_seen[:] = False
    out.subfunction_seen[:] = False
    count = found = 0
    for root in range(len(x)):
        if x[root] == other[root] or out.variable_seen[root]:
            continue
        out.variables[found], out.variable_seen[root] = root, True
        done, found, change = found, found + 1, 0.0
        while done < found:
            variable = out.variables[done]
            done += 1
            for use in range(uses.starts[variable], uses.starts[variable + 1]):
                s = uses.subfunctions[use]
                if out.subfunction_seen[s]:
                    continue
                out.subfunction_seen[s] = True
                index = indices[s]
                for place in range(function.starts[s], function.starts[s + 1]):
                    neighbour = function.variables[place]
                    if x[neighbour] != other[neighbour]:
                        index += (other[neighbour] - x[neighbour]) * function.strides[place]
                        if not out.variable_seen[neighbour]:
                            out.variables[found], out.variable_seen[neighbour] = neighbour, True
                            found += 1
                change += function.tables[index] - function.tables[indices[s]]
        out.changes[count], out.starts[count + 1] = change, found
        count += 1
    return count


def cx_partition(first: Any, second: Any, problem: Problem) -> tuple[Any, Any]:
    """In place, `first` becomes the best child of the two parents and `second` the next best.

    Register it with `toolbox.register("mate", cx_partition, problem=problem)`.
    """
    if not isinstance(problem, KBounded):
        raise InputError(f"partition crossover needs a k-bounded function, such as nk or maxsat, not {problem!r}")
    x, other = problem.space.check_many([first, second])
    function, parts = problem.function, room_for_components(problem.function)
    count = find_components(function, problem.uses, x, table_indices(x, function), other, parts)
    if not count:
        return first, second
    losses = problem.sign * parts.changes[:count]
    best = losses < 0
    next_best = best ^ (np.arange(count) == np.argmin(np.abs(losses)))
    differing, sizes = parts.variables[: parts.starts[count]], np.diff(parts.starts[: count + 1])
    for variable, *from_second in zip(
        differing.tolist(), np.repeat(best, sizes).tolist(), np.repeat(next_best, sizes).tolist(), strict=True
    ):
        genes = first[variable], second[variable]
        first[variable], second[variable] = genes[from_second[0]], genes[from_second[1]]
    return first, second
