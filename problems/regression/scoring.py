"""A formula's error on a table."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.kernels.compiling import kernel
from evobridge.kernels.lanes import DOUBLES, load_nth, spread, total
from evobridge.spaces.expressions.interpreter import SLOT, lanes_for, link, run_block, set_constants, settled
from evobridge.spaces.expressions.nodes import WIDTH, end_of

EXACT = 1e-20
"""An error under this is rounding. It is added to every error, so that size decides among exact formulas."""


class Sample(NamedTuple):
    """Rows as kernels take them. `table` has a row for each input, then the target less its `mean`, then weights.

    It is padded to whole lanes with rows of no weight. The squares of the weighted misses add up to the error.
    """

    table: Floats
    mean: float


def sample_of(inputs: Floats, target: Floats, variance: float) -> Sample:
    rows, mean = len(target), float(target.mean())
    shape = inputs.shape[1] + 2, -(-rows // DOUBLES) * DOUBLES
    table = lanes_for(shape[0] * shape[1] // DOUBLES)[: shape[0] * shape[1]].reshape(shape)
    table[:-2, :rows], table[-2, :rows], table[-1, :rows] = inputs.T, target - mean, 1 / math.sqrt(rows * variance)
    table[:, rows:], table[-1, rows:] = table[:, :1], 0.0
    return Sample(table, mean)


@kernel(error_model="numpy")
def charged_errors(rows: Floats, table: Floats, mean: float, charge: float) -> Floats:
    """For each flat formula, its error on a Sample times exp(charge × nodes); inf if it is not finite on some row."""
    most, lanes = rows.shape[1] // WIDTH, table.shape[1] // DOUBLES
    errors, ends, memory = np.empty(len(rows)), np.empty(most, np.int64), lanes_for(most * SLOT)
    targets, weights = (len(table) - 2) * lanes, (len(table) - 1) * lanes
    for row in range(len(rows)):
        nodes = rows[row].reshape(most, WIDTH)
        nodes, squares = nodes[: end_of(nodes, 0)], spread(0.0)
        link(nodes, ends)
        set_constants(nodes, memory)
        for start in range(0, lanes, SLOT):
            if start == SLOT:
                nodes = settled(nodes, ends)
            here = min(SLOT, lanes - start) * DOUBLES
            run_block(nodes, ends, len(nodes), table, start * DOUBLES, here, memory, lanes > 0)
            for i in range(start, min(start + SLOT, lanes)):
                miss = (load_nth(memory, i - start) - mean - load_nth(table, targets + i)) * load_nth(
                    table, weights + i
                )
                squares += miss * miss
        error = total(squares)
        errors[row] = math.inf if math.isnan(error) else (error + EXACT) * math.exp(charge * len(nodes))
    return errors
