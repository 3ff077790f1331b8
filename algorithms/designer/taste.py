"""Our model of a designer: a weight for each motif, and how sure we are of it.

A good level is taken to be drawn with a chance proportional to exp(Σ habit + taste) over its motifs, and a bad one to
exp(Σ habit − taste). Habit is what all the designer's levels share. Unlike a count of labels, this does not credit a
motif for the company that it keeps. A verdict is the sign of a level's summed taste, plus noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, sparse, special
from threadpoolctl import threadpool_limits

from evobridge.algorithms.designer.chains import expected_counts
from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError
from evobridge.problems.levels.motifs import motifs_of

_PIECE = 64  # a longer level counts as several, so that the cost of a fit does not grow with its length
_OFFSET = 0.03  # how far the line between good and bad may lie from midway, for each motif of a level


@dataclass(frozen=True)
class Prior:
    """What is assumed of a designer before any level is seen. The first four are standard deviations."""

    taste: float
    habit: float
    shared: float
    """Of the weights of single blocks and shorter runs, which motifs share; as a multiple of the two above."""
    noise: float
    """Of the value that a verdict is the sign of."""
    curiosity: float
    """How far a question may stray from the designer's habits towards motifs that we are unsure of."""


PRIORS = {
    "simulated": Prior(taste=0.7, habit=0.2, shared=0.0, noise=0.5, curiosity=3.0),
    "human": Prior(taste=0.7, habit=1.0, shared=0.5, noise=1.0, curiosity=0.0),
}


@dataclass(frozen=True, eq=False)
class Taste:
    """A normal belief about some terms, of which each motif's weight is a sum.

    Its covariance is V − (R C V)ᵀ (R C V), with V the diagonal `first_variance`, C `judged` and R `root`, so that
    nothing grows with the square of the number of motifs.
    """

    prior: Prior
    habit: Floats
    terms: Any
    """A sparse matrix with a row for each motif and a column for each term."""
    mean: Floats
    variance: Floats
    first_variance: Floats
    """Before any verdict."""
    judged: Any
    """A sparse matrix of how often each term occurs in each level that has had a verdict."""
    root: Floats

    def table(self) -> Floats:
        """Each motif's expected weight: above 0 if it is liked."""
        weights: Floats = (self.terms @ self.mean).reshape(self.habit.shape)
        return weights

    def after(self, level: Ints, liked: bool) -> "Taste":
        """The belief after a verdict, by matching the moments of the exact one (assumed density filtering)."""
        row, side = self._counts(level[None]), 1.0 if liked else -1.0
        counts = row.toarray()[0]
        overlap = np.einsum(
            "ij,i", self.root, np.einsum("ij,j", self.root, self.judged @ (self.first_variance * counts))
        )
        shifts = self.first_variance * (counts - self.judged.T @ overlap)
        deviation = math.sqrt((row @ shifts)[0] + self.prior.noise**2)
        margin = side * (row @ self.mean)[0] / deviation
        surprise = math.sqrt(2 / math.pi) / special.erfcx(-margin / math.sqrt(2))  # density over cumulative
        narrowing = math.sqrt(max(surprise * (surprise + margin), 0)) / deviation
        root = np.pad(self.root, (0, 1))
        root[-1] = narrowing * np.append(-overlap, 1)
        return replace(
            self,
            mean=self.mean + side * surprise * shifts / deviation,
            variance=self.variance - (narrowing * shifts) ** 2,
            judged=sparse.vstack([self.judged, row], format="csr"),
            root=root,
        )

    def doubts(self) -> Floats:
        """For each term, how quickly the chance of having its sign right would grow with evidence on it."""
        doubts: Floats = np.sqrt(self.variance) * np.exp(-0.5 * self.mean**2 / self.variance)
        return doubts

    def worth_asking(self, levels: Ints) -> Floats:
        """For each level, roughly in proportion, the signs that a verdict on it can be expected to put right."""
        counts = self._counts(levels)
        squares, scaled = counts.multiply(counts), counts.multiply(self.first_variance)
        explained = np.einsum("ij,jk", self.root, (self.judged @ scaled.T).toarray())
        open_variance = squares @ self.first_variance - (explained**2).sum(axis=0)
        variance = open_variance + self.prior.noise**2
        gain = squares @ self.doubts() * (open_variance / (squares @ self.variance)) ** 2 / variance
        # The information in a sign falls off about so with the distance of the value from 0.
        worth: Floats = gain * np.exp(-0.36 * (counts @ self.mean) ** 2 / variance)
        return worth

    def _counts(self, levels: Ints) -> Any:
        motifs = motifs_of(levels, self.habit.shape)
        starts = motifs.shape[1] * np.arange(len(motifs) + 1)
        return (
            sparse.csr_array((np.ones(motifs.size), motifs.ravel(), starts), (len(motifs), self.habit.size))
            @ self.terms
        )


def motif_counts(levels: Sequence[Ints], shape: tuple[int, ...]) -> Ints:
    """How often each motif occurs in these levels, by its number."""
    motifs = np.concatenate([np.empty(0, np.int64), *(motifs_of(level, shape) for level in levels)])
    return np.bincount(motifs, minlength=math.prod(shape))


def learn_taste(good: Sequence[Ints], bad: Sequence[Ints], shape: tuple[int, ...], prior: Prior) -> Taste:
    """The likeliest habit and taste, given these levels, with variances from the curvature there."""
    sides = [(motif_counts(levels, shape), _pieces(levels, len(shape))) for levels in (good, bad)]
    if not all(counts.any() for counts, _ in sides):
        raise InputError(f"a taste is learned from at least one good and one bad level of {len(shape)} blocks or more")
    terms = _terms(shape, prior.shared)
    squares = terms.multiply(terms).T
    # The search runs in units of roughly one posterior deviation, or common and rare terms would move at odd speeds.
    seen = squares @ (sides[0][0] + sides[1][0])
    deviations = np.array([[prior.habit], [prior.taste]])
    units = 1 / np.sqrt(1 + deviations**2 * seen)
    expected = np.zeros((2, terms.shape[0]))

    def weights(x: Floats) -> list[Floats]:
        return [terms @ each for each in deviations * units * x.reshape(2, -1)]

    def loss(x: Floats) -> tuple[float, Floats]:
        (habit, taste), standard = weights(x), units * x.reshape(2, -1)
        total, excess = 0.5 * float((standard**2).sum()), []
        for side, ((counts, pieces), table) in enumerate(zip(sides, (habit + taste, habit - taste), strict=True)):
            log_normaliser, found = expected_counts(table.reshape(shape), pieces)
            expected[side] = found.ravel()
            total += log_normaliser - float(counts @ table)
            excess.append(terms.T @ (expected[side] - counts))
        return total, (units * (standard + deviations * [excess[0] + excess[1], excess[0] - excess[1]])).ravel()

    with threadpool_limits(1):  # so that a seed's levels do not depend on the number of cores
        options = {"ftol": 1e-7, "maxiter": 200, "maxcor": 6}
        best = optimize.minimize(loss, np.zeros(units.size), jac=True, method="L-BFGS-B", options=options).x
    habit, taste = weights(best)
    # Adding one number to every weight changes no chance above, so a last term puts 0 midway between good and bad.
    midway = np.mean([(counts * taste).sum() / counts.sum() for counts, _ in sides])
    variance = np.append(1 / (prior.taste**-2 + squares @ expected.sum(axis=0)), _OFFSET**2)
    # The levels fix only sums of terms, and a verdict should still be able to tell of a block as such.
    variance[terms.shape[0] : -1] = 1
    return Taste(
        prior,
        habit.reshape(shape),
        sparse.hstack([terms, np.ones((terms.shape[0], 1))], format="csr"),
        np.append(prior.taste * units[1] * best.reshape(2, -1)[1], -midway),
        variance,
        variance,
        sparse.csr_array((0, len(variance))),
        np.zeros((0, 0)),
    )


def _pieces(levels: Sequence[Ints], size: int) -> Floats:
    """How many pieces there are of each number of motifs."""
    whole, rest = np.divmod([max(len(level) - size + 1, 0) for level in levels], _PIECE)
    how_many = np.bincount(rest.astype(np.int64), minlength=_PIECE + 1).astype(np.float64)
    how_many[0], how_many[_PIECE] = 0, whole.sum()
    return np.trim_zeros(how_many, "b")


def _terms(shape: tuple[int, ...], shared: float) -> Any:
    """A motif's own term, and a share in one for each shorter run of blocks in it."""
    blocks, size, motifs = shape[0], len(shape), np.arange(math.prod(shape))
    parts = [sparse.eye_array(len(motifs), format="csr")]
    for run in range(1, size if shared else 1):
        places = size - run + 1
        columns = np.concatenate([motifs // blocks**place % blocks**run for place in range(places)])
        shares = np.full(len(columns), shared / places)
        parts.append(sparse.csr_array((shares, (np.tile(motifs, places), columns)), (len(motifs), blocks**run)))
    return sparse.hstack(parts, format="csr")
