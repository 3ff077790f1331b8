"""Fit a formula's constants by Levenberg-Marquardt steps, with derivatives from one backward pass.

With `scaled`, the formula f stands for scale × f + offset, and those two are solved for exactly at every step.
"""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.kernels import lane_maths as maths
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.lanes import DOUBLES, Lanes, larger, load, load_nth, spread, store_nth, total
from evobridge.problems.regression.scoring import EXACT, Sample
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.interpreter import BLOCK, SLOT, lanes_for, link, operand, run_block, set_constants

_FIRST_DAMPING = 1e-4
_FAILURES = 3


class Bench(NamedTuple):
    """Room to work in. `values` keeps a slot for each node in each block of rows, and `slopes` for one block."""

    values: Floats
    slopes: Floats
    sums: Floats
    system: Floats
    """The normal equations, their factors, and then the step and the constants before it."""
    places: Ints
    """Rows: each node's end, the constants before it and its slot in `slopes`; each unknown's node."""


class Fit(NamedTuple):
    error: float
    scale: float
    offset: float
    mean: float


def bench_for(max_nodes: int, rows: int) -> Bench:
    size = max_nodes + 3
    values, slopes = lanes_for(-(-rows // BLOCK) * max_nodes * SLOT), lanes_for(size * SLOT)
    return Bench(values, slopes, lanes_for(size * size), np.zeros((3, size, size)), np.zeros((4, size), np.int64))


@kernel(_nrt=False, error_model="numpy")
def measure(nodes: Floats, sample: Sample, values: Floats, ends: Ints, scaled: bool) -> Fit:
    """The error, which is inf unless every value is finite. `ends` must be linked."""
    table, stride = sample.table, len(nodes) * SLOT
    lanes = table.shape[1] // DOUBLES
    targets, weights = (len(table) - 2) * lanes, (len(table) - 1) * lanes
    mass = first = second = joint = squares = spread(0.0)
    for start in range(0, lanes, SLOT):
        block = values[start // SLOT * stride * DOUBLES :]
        set_constants(nodes, block)
        run_block(nodes, ends, len(nodes), table, start * DOUBLES, min(SLOT, lanes - start) * DOUBLES, block, lanes < 0)
        for i in range(min(SLOT, lanes - start)):
            weight = load_nth(table, weights + start + i)
            f = (load_nth(block, i) - values[0]) * weight
            mass, first, second = mass + weight * weight, first + f * weight, second + f * f
            joint += f * weight * load_nth(table, targets + start + i)
    shift = total(first) / total(mass)
    mean, variation = values[0] + shift, total(second) - shift * total(first)
    scale = 1.0 if not scaled else total(joint) / variation if variation > 1e-16 * mean * mean * total(mass) else 0.0
    offset = -scale * mean if scaled else -sample.mean
    for i in range(lanes):
        f = load_nth(values, i // SLOT * stride + i % SLOT)
        miss = (load_nth(table, targets + i) - (f * scale + offset)) * load_nth(table, weights + i)
        squares += miss * miss
    error = total(squares)
    return Fit(error + EXACT if error < math.inf else math.inf, scale, offset + sample.mean, mean)


@inlined
def _slope(code: int, second: bool, out: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """The derivative of an operator's value, `out`, by its first operand or its second."""
    zero, one = spread(0.0), spread(1.0)
    if code == n.DIVIDE:
        return (zero - out if second else one) / b
    if code == n.SQUARE:
        return a + a
    if code == n.EXP:
        return out
    if n.SIN <= code <= n.COS:
        return maths.sine(a if code == n.SIN else zero - a, 0.5 * (code == n.SIN))
    if code == n.TANH:
        return one - out * out
    if code == n.LOG:
        return one / a
    if code == n.SQRT:
        return 0.5 / larger(out, 1e-150)
    if code == n.POWER:
        return out * (maths.log(larger(a, 1e-300)) if second else b / larger(a, 1e-300))
    if code == n.ABS:
        return maths.if_less(a, zero, zero - one, one)
    if code >= n.MIN:
        return maths.if_less(a, b, zero, one) if second == (code != n.MAX) else maths.if_less(a, b, one, zero)
    return zero - one


@kernel(_nrt=False, error_model="numpy")
def _pass_back(nodes: Floats, table: Floats, start: int, values: Floats, bench: Bench, lanes: int) -> None:
    """From the root's slot in `slopes`, fill those of the nodes that have a constant under them."""
    slopes, ends, before, slots = bench.slopes, bench.places[0], bench.places[1], bench.places[2]
    for node in range(len(nodes)):
        if not nodes[node, 1] or before[ends[node]] == before[node]:
            continue
        code, child, a = int(nodes[node, 0]), node + 1, operand(nodes, node + 1, table, start, values)
        b = operand(nodes, ends[child], table, start, values) if nodes[node, 1] > 1 else a
        for place in range(int(nodes[node, 1])):
            given, out = slots[node], child * SLOT
            slots[child] = out
            if before[ends[child]] == before[child]:
                pass
            elif code == n.ADD or (code == n.SUBTRACT and not place):
                slots[child] = given
            elif code == n.MULTIPLY:
                other = a if place else b
                for i in range(lanes):
                    store_nth(slopes, out + i, load_nth(slopes, given + i) * load(values, other + i * DOUBLES))
            else:
                matters = 0.0 if code == n.IF and place < 2 else 1.0
                for i in range(lanes):
                    x, y = load(values, a + i * DOUBLES), load(values, b + i * DOUBLES)
                    slope = _slope(code, place % 2 == 1, load_nth(values, node * SLOT + i), x, y)
                    store_nth(slopes, out + i, load_nth(slopes, given + i) * slope * matters)
            child = ends[child]


@kernel(_nrt=False, error_model="numpy")
def _normal_equations(nodes: Floats, sample: Sample, bench: Bench, fit: Fit, unknowns: int, scaled: bool) -> None:
    """The lower triangle of JᵀJ for the offset, the scale and the constants, and under it the row Jᵀr."""
    table, slopes, sums, slots, owners = sample.table, bench.slopes, bench.sums, bench.places[2], bench.places[3]
    lanes, count = table.shape[1] // DOUBLES, len(nodes)
    targets, weights = (len(table) - 2) * lanes, (len(table) - 1) * lanes
    owners[0], owners[1], owners[unknowns], slots[0] = count, count + 1, count + 2, 0
    for extra in range(count, count + 3):
        slots[extra] = extra * SLOT
    for start in range(0, lanes, SLOT):
        values, here = bench.values[start * count * DOUBLES :], min(SLOT, lanes - start)
        for i in range(here):
            weight, f = load_nth(table, weights + start + i), load_nth(values, i)
            miss = load_nth(table, targets + start + i) - (f * fit.scale + (fit.offset - sample.mean))
            store_nth(slopes, i, weight * fit.scale)
            store_nth(slopes, count * SLOT + i, weight * scaled)
            store_nth(slopes, (count + 1) * SLOT + i, weight * (f - fit.mean) * scaled)
            store_nth(slopes, (count + 2) * SLOT + i, weight * miss)
        _pass_back(nodes, table, start * DOUBLES, values, bench, here)
        pair = 0
        for row in range(unknowns + 1):
            one = slots[owners[row]]
            for column in range(0, row + 1, 2):  # two at a time, so that one sum does not wait for itself
                left, right = slots[owners[column]], slots[owners[min(column + 1, row)]]
                first = load_nth(sums, pair) if start else spread(0.0)
                second = load_nth(sums, pair + 1) if start else spread(0.0)
                for i in range(here):
                    slope = load_nth(slopes, one + i)
                    first += slope * load_nth(slopes, left + i)
                    second += slope * load_nth(slopes, right + i)
                store_nth(sums, pair, first)
                store_nth(sums, pair + 1, second)
                pair += 2
                if start + SLOT >= lanes:
                    bench.system[0, row, min(column + 1, row)] = total(second)
                    bench.system[0, row, column] = total(first)


@kernel(_nrt=False, error_model="numpy", fastmath={"reassoc", "contract"})
def _solve(system: Floats, unknowns: int, damping: float) -> float:
    """Write the step, by Cholesky's method, and return the gain that it promises. An unknown with no say stays put."""
    given, factor, step, gain = system[0], system[1], system[2, 0], 0.0
    for column in range(unknowns):
        pivot = given[column, column] * (1 + 1e-12)
        for k in range(column):
            pivot -= factor[column, k] ** 2
        if column >= 2:  # only what the scale and the offset cannot make up for is damped
            pivot += damping * (given[column, column] - factor[column, 0] ** 2 - factor[column, 1] ** 2)
        step[column] = 1 / math.sqrt(pivot) if 1e-200 < pivot < 1e200 else 0.0
        for row in range(column + 1, unknowns + 1):
            entry = given[row, column]
            for k in range(column):
                entry -= factor[row, k] * factor[column, k]
            factor[row, column] = entry * step[column] if step[column] and abs(entry) < math.inf else 0.0
        gain += factor[unknowns, column] ** 2
    for column in range(unknowns - 1, -1, -1):
        entry = factor[unknowns, column]
        for k in range(column + 1, unknowns):
            entry -= factor[k, column] * step[k]
        step[column] *= entry
    return gain


@kernel(_nrt=False, error_model="numpy")
def fit_constants(nodes: Floats, sample: Sample, bench: Bench, steps: int, bar: float, scaled: bool) -> Fit:
    """In place. It gives up as soon as the error seems not to get under `bar`; with no bar, only when nothing helps."""
    ends, before, owners, unknowns = bench.places[0], bench.places[1], bench.places[3], n.ZERO + 2
    step, earlier = bench.system[2, 0], bench.system[2, 1]
    link(nodes, ends)
    for node in range(len(nodes)):
        before[node], owners[unknowns] = unknowns, node
        unknowns += nodes[node, 0] == n.CONSTANT
    before[len(nodes)] = unknowns
    fit = Fit(math.inf, 0.0, 0.0, 0.0)
    damping, failures, least_gain = _FIRST_DAMPING, 0, 1e-3 if bar < math.inf else 1e-7
    for turn in range(steps + 1):
        trial = measure(nodes, sample, bench.values, ends, scaled)
        if trial.error < fit.error:
            rate, fit = trial.error / fit.error, trial
            hopeless = turn > 1 and fit.error * rate**4 > bar
            if unknowns == 2 or turn == steps or rate > 1 - least_gain or hopeless or fit.error < 2 * EXACT:
                break
            _normal_equations(nodes, sample, bench, fit, unknowns, scaled)
            for k in range(2, unknowns):
                earlier[k] = nodes[owners[k], 2]
            damping = damping / 8 if turn else damping
        elif not turn:
            break
        else:
            damping, failures = max(damping * 30, 1e-6), failures + 1
            for k in range(2, unknowns):
                nodes[owners[k], 2] = earlier[k]
            if turn == steps or (failures >= _FAILURES and fit.error > bar):
                break
        gain = _solve(bench.system, unknowns, damping)
        if not gain > least_gain * fit.error or (fit.error - 3 * gain > bar):
            break
        for k in range(2, unknowns):
            nodes[owners[k], 2] = earlier[k] + step[k] if abs(step[k]) < 1e100 else earlier[k]
    return fit
