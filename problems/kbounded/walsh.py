"""The sparse Fourier (Walsh) polynomial of a k-bounded function, and the same thing seen as a spin glass."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_whole
from evobridge.problems.kbounded.function import Subfunctions
from evobridge.spaces import Bits

MOST_WALSH_TERMS = 20_000_000
MOST_WALSH_ORDER = 20

_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Walsh:
    """f(x) = Σ w_S Π_{i in S} (1 − 2 x_i), over the sets S of variables whose coefficient w_S is not zero.

    `sets[j]` has a sorted row of variables for each term of order j, and `weights[j]` their coefficients.
    """

    space: Bits
    sets: list[Ints]
    weights: list[Floats]

    def __repr__(self) -> str:
        return f"<Walsh polynomial of {sum(map(len, self.weights)):,} terms, up to order {self.order}>"

    @property
    def order(self) -> int:
        return len(self.sets) - 1

    @property
    def mean(self) -> float:
        """The mean value over all candidates, which is the coefficient of the empty set."""
        return float(self.weights[0].sum())

    @property
    def variance_by_order(self) -> Floats:
        """What each order, from 0, adds to the variance of the value over all candidates."""
        return np.array([0.0, *(np.square(weights).sum() for weights in self.weights[1:])])

    def coefficients(self) -> dict[tuple[int, ...], float]:
        """Each term's variables and coefficient, by rising order."""
        return {
            tuple(variables): weight
            for sets, weights in zip(self.sets, self.weights, strict=True)
            for variables, weight in zip(sets.tolist(), weights.tolist(), strict=True)
        }

    def terms_at(self, x: Any) -> list[Floats]:
        """The value of each term, laid out as `weights`."""
        spins = 1 - 2 * self.space.check(x)
        return [weights * spins[sets].prod(axis=1) for sets, weights in zip(self.sets, self.weights, strict=True)]

    def components(self, x: Any) -> Floats:
        """φ⁽⁰⁾(x) to φ⁽ᵏ⁾(x) of Whitley's Eq. 1, which add up to the value."""
        return np.array([terms.sum() for terms in self.terms_at(x)])

    def eigenvalue(self, order: int) -> int:
        """The eigenvalue of that order's component under the Laplacian of the Hamming graph."""
        return 2 * require_whole("order", order, 0, self.space.size)

    def __call__(self, x: Any) -> float:
        return float(self.components(x).sum())


@dataclass(frozen=True, eq=False)
class SpinGlass:
    """Energy = offset − Σ fields[i] s_i − Σ couplings[S] Π_{i in S} s_i, where bit 0 is spin +1 and bit 1 is −1.

    The energy is the value of a minimised problem and minus that of a maximised one: the ground state is the optimum.
    """

    offset: float
    fields: Floats
    couplings: dict[tuple[int, ...], float]

    def energy(self, spins: Any) -> float:
        given = np.asarray(spins)
        if given.shape != self.fields.shape or not np.isin(given, (-1, 1)).all():
            raise InputError(f"spins must be {len(self.fields)} numbers, each +1 or −1; for bits x, give 1 − 2x")
        each = given.tolist()
        coupled = sum(strength * math.prod(each[i] for i in group) for group, strength in self.couplings.items())
        return float(self.offset - self.fields @ given - coupled)


def as_spin_glass(walsh: Walsh, sign: float) -> SpinGlass:
    fields, couplings = np.zeros(walsh.space.size), {}
    for group, weight in walsh.coefficients().items():
        if len(group) == 1:
            fields[group] = -sign * weight
        elif group:
            couplings[group] = -sign * weight
    return SpinGlass(sign * walsh.mean, fields, couplings)


def walsh_polynomial(function: Subfunctions, space: Bits) -> Walsh:
    sizes = function.sizes
    largest = int(sizes.max())
    if largest > MOST_WALSH_ORDER or (1 << sizes).sum() > MOST_WALSH_TERMS:
        raise InputError(
            f"a subfunction of k variables has up to 2^k Walsh terms, and {len(sizes):,} subfunctions of up to "
            f"{largest:,} variables are past the limit of {MOST_WALSH_ORDER} variables or {MOST_WALSH_TERMS:,} terms"
        )
    found: list[list[tuple[Ints, Floats]]] = [[] for _ in range(largest + 1)]
    for size in np.unique(sizes).tolist():
        variables, tables = _full_tables(function, np.flatnonzero(sizes == size), size)
        spectra, noise = _transform(tables), _ROUNDING * np.abs(tables).mean(axis=1, keepdims=True)
        for order in range(size + 1):
            places = np.array(list(itertools.combinations(range(size), order)), np.int64)
            weights = np.stack(np.broadcast_arrays(spectra[:, (1 << places).sum(axis=1)], noise), axis=-1)
            found[order].append((variables[:, places].reshape(weights.size // 2, order), weights.reshape(-1, 2)))
    all_sets, all_weights = [], []
    for parts in found:
        sets, sums = merge_terms(*map(np.concatenate, zip(*parts, strict=True)))
        real = np.abs(sums[:, 0]) > sums[:, 1]  # the rest cancel, but for rounding
        all_sets.append(sets[real])
        all_weights.append(sums[real, 0])
    while len(all_sets) > 1 and not len(all_sets[-1]):
        del all_sets[-1], all_weights[-1]
    return Walsh(space, all_sets, all_weights)


def merge_terms(sets: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The distinct rows of `sets`, and for each the sum of its rows of `values`."""
    if not len(sets):
        return sets, values
    order = np.lexsort(sets.T[::-1]) if sets.shape[1] else np.arange(len(sets))
    sets = sets[order]
    firsts = np.flatnonzero(np.append(True, (sets[1:] != sets[:-1]).any(axis=1)))
    return sets[firsts], np.add.reduceat(values[order], firsts)


def _full_tables(function: Subfunctions, chosen: Ints, size: int) -> tuple[Ints, Floats]:
    """The sorted variables, and the tables in that order, of subfunctions that all have `size` variables."""
    places = function.starts[chosen, None] + np.arange(size)
    places = np.take_along_axis(places, np.argsort(function.variables[places], axis=1), axis=1)
    indices: Array = function.offsets[chosen, None]
    for strides in function.strides[places].T:
        indices = np.hstack([indices, indices + strides[:, None]])
    return function.variables[places].astype(np.int64), function.tables[indices]


def _transform(tables: Floats) -> Floats:
    """The fast Walsh-Hadamard transform of each row."""
    spectra = tables
    for place in range(tables.shape[1].bit_length() - 1):
        pairs = spectra.reshape(len(tables), -1, 2, 1 << place)
        spectra = np.stack([pairs[:, :, 0] + pairs[:, :, 1], pairs[:, :, 0] - pairs[:, :, 1]], axis=2) / 2
    return spectra.reshape(tables.shape)
