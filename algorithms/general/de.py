"""Success-history adaptive differential evolution with a shrinking population.

It is L-SHADE, of Tanabe and Fukunaga (CEC 2014), with their settings. It starts afresh if the population collapses.
"""

import math
from dataclasses import dataclass

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, needs_keys, needs_objectives, restarting, too_large
from evobridge.algorithms.general import equalities
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.compiling import kernel
from evobridge.kernels.standings import beats, sort_by
from evobridge.kernels.streams import below, cauchy, fill_units, new_stream, normal
from evobridge.spaces import Integer, Variables

_MEMORIES = 6
_TOP_SHARE = 0.11
_ARCHIVE = 2.6
_A_VARIABLE = 18
_LEAST = 4


@dataclass(frozen=True)
class DifferentialEvolution(Algorithm):
    """L-SHADE: differential evolution that tunes itself. A space that is not of reals is searched by random keys.

    The population starts at 18 a variable, or fewer if the budget is short, and shrinks to 4.
    """

    runs_on = "one objective"
    revision = 1

    population: int | None = None

    def __post_init__(self) -> None:
        if self.population is not None:
            require_whole("population", self.population, _LEAST, limits.POPULATION)

    def unfit(self, problem: Problem) -> str | None:
        size = 5 * (self.population or _LEAST)
        return needs_objectives(problem, several=False) or needs_keys(problem) or too_large(problem, size)

    def prepare(self, problem: Problem) -> None:
        genes, standings, stream = np.zeros((4, 1)), np.zeros((4, 2)), np.zeros(1, np.uint64)
        memory, order = np.ones((2, _MEMORIES)), np.arange(4)
        _rank(genes, standings, order, 4, 0.0)
        _breed(genes, order, genes[:0], memory, np.zeros((2, 1)), stream, genes, standings)
        _select(genes, standings, genes, genes, np.zeros(4), standings, genes, 0, memory, 0, 0.0, stream)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(_LEAST, max(100, 30 * problem.space.key_count), log=True))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return restarting(evaluator, lambda: self._evolve(evaluator, rng))

    def _first_size(self, evaluator: Evaluator, dimension: int) -> int:
        # A run needs generations more than it needs members, and the more so the more variables it has.
        evaluations = evaluator.expected
        affordable = int(math.sqrt(evaluations) / 2 + evaluations / (60 * math.sqrt(dimension)))
        fitting = limits.POPULATION_GENES // (10 * dimension)
        return self.population or max(2 * _LEAST, min(_A_VARIABLE * dimension, affordable, fitting))

    def _evolve(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        space, stream, began = evaluator.problem.space, new_stream(rng), evaluator.progress
        direct = space.native_box is not None
        box = np.array([[0.0], [1.0]]).repeat(space.key_count, axis=1) if space.native_box is None else space.native_box
        first = self._first_size(evaluator, box.shape[1])
        genes = np.clip(box[0] + rng.random((first, box.shape[1])) * (box[1] - box[0]), *box)
        if direct:
            evaluator.starts.into(genes)
        elif space.to_keys(np.empty((0, space.size), space.dtype)) is not None:
            known = evaluator.starts.take(first)
            genes[: len(known)] = space.to_keys(known)

        def score(rows: Floats) -> Scores:
            return evaluator.score(rows if direct else space.rows_from_keys(rows))

        standings = np.column_stack(score(genes)[1:])
        slack = equalities.first_slack(evaluator, standings[:, 1])
        archive, archived = np.empty((round(_ARCHIVE * first), box.shape[1])), 0
        memory, turn = np.full((2, _MEMORIES), 0.5), 0
        trials, rates, order = np.empty_like(genes), np.empty((first, 2)), np.arange(first)
        while True:
            done = min((evaluator.progress - began) / max(1 - began, 1e-9), 1.0)
            allowed = equalities.allowed(slack, done)
            size = round(first + (_LEAST - first) * done)
            collapsed = _rank(genes, standings, order, size, allowed)
            if size < len(genes):
                genes, standings, trials, order = genes[:size], standings[:size], trials[:size], order[:size]
                archive = archive[: round(_ARCHIVE * size)]
                archived = min(archived, len(archive))
            if collapsed and np.all(np.ptp(genes, axis=0) <= 1e-3 * (box[1] - box[0])):
                return
            _breed(genes, order, archive[:archived], memory, box, stream, trials, rates)
            _, losses, violations = score(trials)
            archived, turn = _select(
                genes, standings, trials, losses, violations, rates, archive, archived, memory, turn, allowed, stream
            )


@kernel
def _rank(genes: Floats, standings: Floats, order: Ints, size: int, allowed: float) -> bool:
    """Sort `order`, and bring the best `size` into the first rows. Says whether their standings are all but equal."""
    keys, spare = np.empty(len(order)), np.empty(len(order), np.int64)
    for column in range(2):
        for i in range(len(keys)):
            keys[i] = max(standings[i, 1], allowed) if column else standings[i, 0]
        sort_by(order, keys, spare)
    dropped = size
    for rank in range(size):
        if order[rank] >= size:
            while order[dropped] >= size:
                dropped += 1
            old, new = order[rank], order[dropped]
            order[rank], dropped = new, dropped + 1
            standings[new, 0], standings[new, 1] = standings[old, 0], standings[old, 1]
            for j in range(genes.shape[1]):
                genes[new, j] = genes[old, j]
    best, worst = standings[order[0]], standings[order[size - 1]]
    return bool(worst[0] - best[0] <= 1e-14 * abs(best[0]) and worst[1] - best[1] <= 1e-14 * best[1])


@kernel(error_model="numpy")
def _breed(
    genes: Floats,
    order: Ints,
    archive: Floats,
    memory: Floats,
    box: Floats,
    stream: Array,
    trials: Floats,
    rates: Floats,
) -> None:
    """current-to-pbest/1 with binomial crossover. Writes a trial for each member, and its scale and crossover rate."""
    count, size = genes.shape
    low, high, top = box[0], box[1], max(2, round(_TOP_SHARE * count))
    for i in range(count):
        slot, scale = below(stream, _MEMORIES), 0.0
        while scale <= 0:
            scale = min(memory[0, slot] + 0.1 * cauchy(stream), 1.0)
        rate = 0.0 if memory[1, slot] < 0 else min(max(memory[1, slot] + 0.1 * normal(stream), 0.0), 1.0)
        rates[i, 0], rates[i, 1] = scale, rate
    fill_units(trials.reshape(-1), stream)  # the crossover's draws, which the trials then replace
    for i in range(count):
        scale, rate = rates[i, 0], rates[i, 1]
        first = second = i
        while first == i:
            first = below(stream, count)
        while second == i or second == first:  # noqa: SIM109
            second = below(stream, count + len(archive))
        own, leader = genes[i], genes[order[below(stream, top)]]
        plus, minus, trial = genes[first], genes[second] if second < count else archive[second - count], trials[i]
        trial[below(stream, size)] = -1.0
        for j in range(size):
            gene = own[j] + scale * ((leader[j] - own[j]) + (plus[j] - minus[j]))
            gene = low[j] / 2 + own[j] / 2 if gene < low[j] else gene
            gene = high[j] / 2 + own[j] / 2 if gene > high[j] else gene
            trial[j] = gene if trial[j] < rate else own[j]


@kernel(_nrt=False)
def _select(
    genes: Floats,
    standings: Floats,
    trials: Floats,
    losses: Floats,
    violations: Floats,
    rates: Floats,
    archive: Floats,
    archived: int,
    memory: Floats,
    turn: int,
    allowed: float,
    stream: Array,
) -> tuple[int, int]:
    """A trial replaces its parent unless it is worse. The rates that won are remembered, weighed by their gains."""
    scales = squared_scales = crossings = squared_crossings = 0.0
    for i in range(len(genes)):
        loss, violation = standings[i, 0], max(standings[i, 1], allowed)
        new_loss, new_violation = losses[i, 0], max(violations[i], allowed)
        if beats(loss, violation, new_loss, new_violation):
            continue
        if beats(new_loss, new_violation, loss, violation):
            place = archived if archived < len(archive) else below(stream, archived)
            archived = max(archived, place + 1)
            for j in range(genes.shape[1]):
                archive[place, j] = genes[i, j]
            gain = min(violation - new_violation if new_violation < violation else loss - new_loss, 1e150)
            scales, squared_scales = scales + gain * rates[i, 0], squared_scales + gain * rates[i, 0] ** 2
            crossings, squared_crossings = crossings + gain * rates[i, 1], squared_crossings + gain * rates[i, 1] ** 2
        standings[i, 0], standings[i, 1] = new_loss, violations[i]
        for j in range(genes.shape[1]):
            genes[i, j] = trials[i, j]
    if scales == 0:
        return archived, turn
    memory[0, turn] = squared_scales / scales
    memory[1, turn] = squared_crossings / crossings if crossings > 0 and memory[1, turn] >= 0 else -1.0
    return archived, (turn + 1) % _MEMORIES
