"""The log probabilities of sequences, the objective, and the expected use of each rule.

Sequences go through `chart.py` or `dense_chart.py` eight at a time. One that is too long for those, or so unlikely that
plain floats may have lost part of its probability, goes through `wide_chart.py`.
"""

import math

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.kernels.lanes import DOUBLES
from evobridge.problems.pcfg.chart import Plan, inside, live_plan, new_chart, outside, row_size
from evobridge.problems.pcfg.dense_chart import dense_inside, is_dense
from evobridge.problems.pcfg.layout import BLOCK, Layout, Sample
from evobridge.problems.pcfg.wide_chart import wide_inside, wide_outside

PENALTY = 1_500.0
"""Nats a letter for a sequence of probability zero: more than two rules of the least probability that a float holds."""

_LANE_CELLS = 200_000  # a chart of 13 MB; past that it leaves the cache, and the wide chart is as quick
# No cell weighs more than 1 in the result, so what underflow takes from a result above this is beyond its last digit.
_TRUSTED = 1e-280
_NEGLIGIBLE = 1e-20  # a rule expected less often is dropped, before it shrinks to a denormal, which is slow


@kernel
def normalise(genes: Floats, layout: Layout) -> Floats:
    """Probabilities that sum to 1 for each left side. A variable whose genes are all zero derives nothing."""
    totals, probabilities = np.zeros(len(layout.widths)), np.zeros(len(genes))
    for rule in range(len(genes)):
        totals[layout.parents[rule]] += genes[rule]
    for rule in range(len(genes)):
        if genes[rule] > 0:
            probabilities[rule] = genes[rule] / totals[layout.parents[rule]]
    return probabilities


@kernel
def scaled_emissions(probabilities: Floats, layout: Layout, meanings: Floats) -> tuple[Floats, Floats]:
    """The chance that each variable (column) gives each code, scaled up as far as is safe, and the log scales."""
    variables = len(layout.widths)
    emissions, log_scales, masses = np.zeros((len(meanings), variables)), np.empty(len(meanings)), np.zeros(variables)
    for r in range(len(layout.lexical)):
        masses[layout.lexical[r, 1]] += probabilities[layout.lexical[r, 0]]
    for code in range(len(meanings)):
        for r in range(len(layout.lexical)):
            rule, v, letter = layout.lexical[r, 0], layout.lexical[r, 1], layout.lexical[r, 2]
            if meanings[code, letter] > 0:  # among many words, nearly all are 0
                emissions[code, v] += probabilities[rule] * meanings[code, letter]
        scale = 0.0
        for v in range(variables):
            if emissions[code, v] > 0:
                scale = max(scale, emissions[code, v] / masses[v])
        log_scales[code] = math.log(scale) if scale > 0 else -math.inf
        for v in range(variables):
            if scale > 0:
                emissions[code, v] /= scale
    return emissions, log_scales


@kernel(_nrt=False)
def _short_ones(lengths: Ints, variables: int) -> int:
    """How many of the sequences, which are sorted, fit a chart of lanes."""
    count = len(lengths)
    while count and lengths[count - 1] ** 2 * variables > _LANE_CELLS:
        count -= 1
    return count


@kernel
def _parse_group(
    roots: Floats, chart: Floats, first: int, end: int, emissions: Floats, plan: Plan, widths: Ints, sample: Sample
) -> None:
    """Put the scaled probabilities of up to eight sequences in `roots`."""
    longest, variables = sample.lengths[end - 1], len(widths)
    row = row_size(longest, variables)
    for lane in range(DOUBLES):
        s = min(first + lane, end - 1)
        for i in range(longest):
            code = sample.codes[sample.starts[s] + min(i, sample.lengths[s] - 1)]
            for v in range(variables):
                if widths[v, 0] == 1:
                    chart[(i * row + (i + 1) * variables + v) * DOUBLES + lane] = emissions[code, v]
    if is_dense(widths, plan):
        dense_inside(chart, longest, widths, plan)
    else:
        inside(chart, longest, widths, plan)
    for s in range(first, end):
        n = sample.lengths[s]
        roots[s] = chart[n * variables * DOUBLES + s - first] if widths[0, 0] <= n <= widths[0, 1] else 0.0


@kernel(_nrt=False)
def _log_scale(log_scales: Floats, sample: Sample, s: int) -> float:
    total = 0.0
    for at in range(sample.starts[s], sample.starts[s] + sample.lengths[s]):
        total += log_scales[sample.codes[at]]
    return total


@kernel
def log_probabilities(probabilities: Floats, layout: Layout, sample: Sample) -> Floats:
    """The natural log probability of each sequence; −inf for one that the grammar cannot derive."""
    widths, count = layout.widths, len(sample.lengths)
    emissions, log_scales = scaled_emissions(probabilities, layout, sample.meanings)
    plan, short = live_plan(probabilities, layout), _short_ones(sample.lengths, len(widths))
    chart = new_chart(sample.lengths[short - 1] if short else 0, len(widths))
    roots, parses, logs = np.zeros(count), np.ones(count), np.empty(count)
    for end in range(short, 0, -DOUBLES):
        first, doubtful = max(end - DOUBLES, 0), False
        _parse_group(roots, chart, first, end, emissions, plan, widths, sample)
        for s in range(first, end):
            doubtful |= roots[s] == 0
        if doubtful:  # counting parses tells a true zero from an underflow, far sooner than the wide chart
            counting = Plan(plan.blocks, plan.uses, np.sign(plan.weights))
            _parse_group(parses, chart, first, end, np.sign(emissions), counting, widths, sample)
    for s in range(count):
        logs[s] = _log_scale(log_scales, sample, s)
        if roots[s] > _TRUSTED:
            logs[s] += math.log(roots[s])
        elif parses[s] == 0:
            logs[s] = -math.inf
        elif logs[s] > -math.inf:
            codes = sample.codes[sample.starts[s] : sample.starts[s] + sample.lengths[s]]
            logs[s] += wide_inside(codes, emissions, probabilities, layout.structural, widths)[0]
    return logs


@kernel(_nrt=False)
def penalised_mean(logs: Floats, lengths: Ints) -> float:
    total = 0.0
    for s in range(len(logs)):
        total += max(logs[s], -PENALTY * lengths[s])
    return total / max(len(logs), 1)


@kernel
def mean_log_probability(genes: Floats, layout: Layout, sample: Sample) -> float:
    """The paper's objective."""
    return penalised_mean(log_probabilities(normalise(genes, layout), layout, sample), sample.lengths)


@kernel
def expected_counts(probabilities: Floats, layout: Layout, sample: Sample) -> tuple[Floats, Floats]:
    """`log_probabilities`, and how often each rule is expected to be used in the sequences' parses."""
    widths, count, variables = layout.widths, len(sample.lengths), len(layout.widths)
    emissions, log_scales = scaled_emissions(probabilities, layout, sample.meanings)
    plan, short = live_plan(probabilities, layout), _short_ones(sample.lengths, variables)
    longest = sample.lengths[short - 1] if short else 0
    chart, outer = new_chart(longest, variables), new_chart(longest, variables)
    roots, logs, slopes = np.zeros(count), np.empty(count), np.zeros(plan.weights.size * DOUBLES)
    counts, emitted = np.zeros(len(probabilities)), np.zeros(emissions.shape)
    for end in range(short, 0, -DOUBLES):
        first = max(end - DOUBLES, 0)
        _parse_group(roots, chart, first, end, emissions, plan, widths, sample)
        _count_group(slopes, emitted, outer, roots, chart, first, end, plan, widths, sample)
    for s in range(count):
        logs[s] = _log_scale(log_scales, sample, s)
        if roots[s] > _TRUSTED:
            logs[s] += math.log(roots[s])
            continue
        codes = sample.codes[sample.starts[s] : sample.starts[s] + sample.lengths[s]]
        log, digits, powers = wide_inside(codes, emissions, probabilities, layout.structural, widths)
        logs[s] += log
        if log > -math.inf:
            wide_outside(counts, emitted, codes, digits, powers, probabilities, layout.structural, widths)
    for at in range(len(slopes)):
        use, c = divmod(at // DOUBLES, BLOCK)
        if plan.weights[use, c] > 0:
            counts[plan.uses[use, 2 + c]] += plan.weights[use, c] * slopes[at]
    for code in range(len(emitted)):
        scale = math.exp(log_scales[code])
        for r in range(len(layout.lexical)):
            rule, v, letter = layout.lexical[r, 0], layout.lexical[r, 1], layout.lexical[r, 2]
            if sample.meanings[code, letter] > 0 and emitted[code, v] > 0:
                share = probabilities[rule] * sample.meanings[code, letter] / scale / emissions[code, v]
                counts[rule] += emitted[code, v] * share
    return logs, counts


@kernel(_nrt=False)
def _count_group(
    slopes: Floats,
    emitted: Floats,
    outer: Floats,
    roots: Floats,
    chart: Floats,
    first: int,
    end: int,
    plan: Plan,
    widths: Ints,
    sample: Sample,
) -> None:
    longest, variables = sample.lengths[end - 1], len(widths)
    row = row_size(longest, variables)
    for i in range(longest):
        outer[(i * row + (i + 1) * variables) * DOUBLES : (i + 1) * row * DOUBLES].fill(0.0)
    for s in range(first, end):
        if roots[s] > _TRUSTED:
            outer[sample.lengths[s] * variables * DOUBLES + s - first] = 1 / roots[s]
    outside(outer, slopes, chart, longest, widths, plan)
    for s in range(first, end):
        for i in range(sample.lengths[s]):
            for v in range(variables):
                if widths[v, 0] == 1:
                    at = (i * row + (i + 1) * variables + v) * DOUBLES + s - first
                    emitted[sample.codes[sample.starts[s] + i], v] += outer[at] * chart[at]


@kernel
def reestimate(genes: Floats, layout: Layout, sample: Sample) -> tuple[float, Floats]:
    """A candidate's value, and the probabilities after one step of inside-outside."""
    logs, counts = expected_counts(normalise(genes, layout), layout, sample)
    for rule in range(len(counts)):
        if counts[rule] < _NEGLIGIBLE:
            counts[rule] = 0.0
    return penalised_mean(logs, sample.lengths), normalise(counts, layout)
