"""`when=`: for which values of earlier variables a variable is active."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.errors import InputError, unknown
from evobridge.spaces.operators.kinds import GUARD
from evobridge.spaces.scalars import Scalar
from evobridge.spaces.vector import Row, Vector

Condition = dict[int, frozenset[float]]
"""By the number of a variable, the genes that it may have. It includes that variable's own condition."""

_MOST_CASES = 10_000


def conditions_of(variables: Mapping[str, Scalar | Vector]) -> list[Condition]:
    places = {name: at for at, name in enumerate(variables)}
    conditions: list[Condition] = []
    for name, each in variables.items():
        when, condition = {} if each.active_when is None else each.active_when, Condition()
        if not isinstance(when, Mapping):
            raise InputError(f'{name}: when= must be like {{"kind": "bent"}} or {{"layers": [2, 3]}}, not {when!r:.60}')
        for other, wanted in when.items():
            if other not in places:
                raise unknown("variable", str(other), places, where=f"{name}: when=")
            if places[other] >= places[name]:
                raise InputError(f"{name}: when= names {other}, which must come before it")
            if not isinstance(scalar := variables[other], Scalar) or scalar.space.count == math.inf:
                raise InputError(f"{name}: when= needs a Choice, an Integer or steps, and {other} is {scalar}")
            try:
                needed = {**conditions[places[other]], places[other]: _genes(scalar, wanted)}
            except InputError as error:
                raise InputError(f"{name}: when= for {other}: {error}") from None
            condition |= {at: genes & condition.get(at, genes) for at, genes in needed.items()}
        if not all(condition.values()):
            raise InputError(f"{name} would never be active: nothing meets when={when!r:.80}")
        conditions.append(condition)
    return conditions


def _genes(scalar: Scalar, wanted: Any) -> frozenset[float]:
    """One value, which may be a tuple; or else any of several."""
    try:
        return frozenset([scalar.gene(wanted)])
    except InputError:
        if isinstance(wanted, str) or not np.iterable(wanted):
            raise
    if len(values := list(itertools.islice(wanted, limits.LISTED + 1))) > limits.LISTED:
        raise InputError(f"it takes at most {limits.LISTED:,} values")
    return frozenset(map(scalar.gene, values))


def guarded(rows: list[Row], genes: slice, allowed: Mapping[int, frozenset[float]], is_whole: Any) -> list[Row]:
    """A variable's rows of a plan, behind a guard for each gap between the values that some genes are allowed."""
    for gene, values in allowed.items():
        for low, high in itertools.pairwise([-math.inf, *sorted(values), math.inf]):
            if not (is_whole[gene] and high - low == 1):
                gap = math.nextafter(low, high), math.nextafter(high, low)
                rows = [(GUARD, genes.start, genes.stop, gene - genes.start, *gap, len(rows)), *rows]
    return rows


def count_under(conditions: Sequence[Condition], counts: Sequence[float]) -> float:
    """The number of candidates, from that of each variable. A case is a set of later variables that are inactive."""
    if math.inf in counts:
        return math.inf
    cases = Counter({frozenset[int](): 1})
    for at, count in enumerate(counts):
        needs = {later: each[at] for later, each in enumerate(conditions) if at in each}
        named = frozenset[float]().union(*needs.values())
        outcomes = Counter(frozenset(later for later in needs if gene not in needs[later]) for gene in named)
        outcomes[frozenset(needs)] += int(count) - len(named)
        earlier, cases = cases, Counter()
        for inactive, ways in earlier.items():
            for shut, values in ({frozenset[int](): 1} if at in inactive else +outcomes).items():
                cases[(inactive | shut) - {at}] += ways * values
        if len(cases) > _MOST_CASES:
            return math.inf
    return cases.total()
