"""Levels from a learned taste: the one most worth asking about, and a varied set to keep."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from evobridge.algorithms.designer.chains import sample_levels
from evobridge.algorithms.designer.rules import Rules
from evobridge.algorithms.designer.taste import Taste, motif_counts
from evobridge.arrays import Array, Floats, Ints
from evobridge.problems.levels.motifs import motifs_of

_CANDIDATES, _CANDIDATE_BLOCKS = 200, 40_000
_KEENNESS = 1.5  # new levels lean further towards the taste than the designer's own
_UNTRIED = 1.5  # what a motif pays, in taste, for being in none of the good levels
_STALENESS = 8.0  # what a level pays, in deviations of taste, for being made wholly of passages that exist already
_EXCESS = 3.0  # and for each block beyond the most that a good level has of it, such as a second boss
_BLURS = (1.0, 0.5, 0.25, 0.1, 0.0)
_BARRED = -1e3


def next_question(
    taste: Taste,
    allowed: Array,
    rng: np.random.Generator,
    known: Collection[bytes] = (),
    style: Floats | None = None,
    rules: Rules | None = None,
) -> Ints | None:
    """The level whose verdict should teach us most, or None if we can think of none that is not `known`.

    Candidates follow the weights `style`, by default the designer's habit.
    """
    doubts = taste.doubts()[: taste.habit.size].reshape(taste.habit.shape)
    weights = (taste.habit if style is None else style) + taste.prior.curiosity * doubts / (doubts.std() + 1e-9)
    candidates = _unknown_levels(weights, allowed, rules, rng, known)
    return candidates[np.argmax(taste.worth_asking(candidates))] if len(candidates) else None


def style_of(taste: Taste, good: Sequence[Ints], keenness: float) -> Floats:
    """Weights under which random levels look like the good ones; with a `keenness` of 1, about as much as those do."""
    untried = (motif_counts(good, taste.habit.shape) == 0).reshape(taste.habit.shape)
    style: Floats = taste.habit + keenness * (taste.table() - _UNTRIED * untried)
    return style


def new_levels(
    taste: Taste,
    good: Sequence[Ints],
    lengths: Sequence[int],
    rng: np.random.Generator,
    known: Collection[bytes],
    rules: Rules,
) -> list[Ints]:
    """A level of each length, liked, and unlike the good ones and each other. Fewer, if no more can be found.

    The level of the greatest value would not do: it repeats the best few motifs from end to end.
    """
    table, shape = taste.table(), taste.habit.shape
    weights = style_of(taste, good, _KEENNESS)
    passage = len(shape) + 2
    used = {each for level in good for each in _passages(level, passage)}
    known, made = set(known), []
    most, longest = np.max([np.bincount(level, minlength=shape[0]) for level in good], axis=0), max(map(len, good))
    for length in lengths:
        candidates = _unknown_levels(weights, rules.allowed(length), rules, rng, known)
        if not len(candidates):
            continue
        values = table.ravel()[motifs_of(candidates, shape)].mean(axis=1)
        passages = [_passages(level, passage) for level in candidates]
        fresh = np.array([len(set(each) - used) / max(len(each), 1) for each in passages])
        tallies = np.array([np.bincount(level, minlength=shape[0]) for level in candidates])
        excess = np.maximum(tallies - np.ceil(most * max(1, length / longest)), 0).sum(axis=1)
        merit = values / (values.std() + 1e-9) + _STALENESS * fresh - _EXCESS * excess
        best = int(np.argmax(np.where(values > 0, merit, -np.inf) if values.max() > 0 else values))
        made.append(candidates[best].copy())
        known.add(made[-1].tobytes())
        used.update(passages[best])
    return made


def _unknown_levels(
    weights: Floats, allowed: Array, rules: Rules | None, rng: np.random.Generator, known: Collection[bytes]
) -> Ints:
    """Random levels that are not `known`. Once the likely ones are used up, the weights are blurred.

    Neighbours that the `rules` keep apart are the last resort.
    """
    count = min(_CANDIDATES, max(4, _CANDIDATE_BLOCKS // len(allowed)))
    bars: list[Array | bool] = [False] if rules is None or rules.unjoined is None else [rules.unjoined, False]
    for barred, blur in itertools.product(bars, _BLURS):
        levels = sample_levels(np.where(barred, _BARRED, blur * weights), allowed, count, rng)
        if rules:
            levels = np.array([rules.mended(level, rng) for level in levels])
        if len(levels := levels[[level.tobytes() not in known for level in levels]]):
            break
    return levels


def _passages(level: Ints, length: int) -> list[bytes]:
    raw, step = level.astype(np.int16).tobytes(), 2
    return [raw[at : at + step * length] for at in range(0, len(raw) - step * (length - 1), step)]
