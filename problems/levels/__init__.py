"""Game levels as paths of building blocks, valued by their motifs."""

from pathlib import Path

import numpy as np

from evobridge.errors import InputError, require_whole
from evobridge.problems.levels.motifs import table_shape
from evobridge.problems.levels.problem import Levels

__all__ = ["Levels", "levels"]


def levels(
    length: int = 50,
    blocks: int = 7,
    motif: int = 3,
    seed: int = 0,
    *,
    taste: Path | None = None,
    maximize: bool = True,
) -> Levels:
    """A game level: a path of blocks, worth the sum of its motifs' weights: random ones, or those of a taste.json.

    A level has `length` blocks, of `blocks` kinds, and a motif is `motif` neighbours. `seed` draws the weights, unless
    `taste` names a file that `evobridge design` wrote. Without `maximize` the worst level is sought.
    """
    if taste is None:
        weights = np.random.default_rng(require_whole("seed", seed)).uniform(-1, 1, table_shape(blocks, motif))
        return Levels(weights, length, maximize=maximize)
    if (blocks, motif, seed) != (7, 3, 0):
        raise InputError("levels: blocks, motif and seed make random weights, so they cannot go with taste")
    from evobridge.problems.levels.tastes import read_taste

    weights, notation = read_taste(taste)
    return Levels(weights, length, maximize=maximize, notation=notation)
