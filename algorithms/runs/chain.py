"""Algorithms one after another. Each is a stage of one run, and starts from what the earlier ones have found."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.evaluator import Evaluator

SEPARATOR = re.compile(r"\s+>\s+")
_LIMIT = re.compile(r"(.+?)\s*@\s*([\d_.]+)\s*(%?)")
_TIME_FOR_A_COUNT = 0.1  # of a run that only seconds limit, kept back for a later stage that has a count


class Link(NamedTuple):
    """An algorithm that runs `until` a share of the run is spent, for at `most` so many evaluations."""

    algorithm: Algorithm
    until: float | None = None
    most: int | None = None
    starts: int | None = None
    """How many of the best so far it may start from."""


def follow(links: Iterable[Link], evaluator: Evaluator, rng: np.random.Generator) -> str | None:
    """What a stage leaves unspent, the next one gets. The first one's `most` includes what was spent before it."""
    budget, reason = _budget_of(evaluator), None
    evaluator.starts.take(0)
    for at, link in enumerate(links):
        while link.algorithm.waits_for_values and evaluator.remaining > 0 and len(evaluator.pending):
            evaluator.collect()
        counts, seconds = [] if link.most is None else [link.most - evaluator.issued * (at == 0)], None
        if link.until is not None:
            counts += [round(link.until * budget) - evaluator.issued] if budget else []
            seconds = evaluator.seconds and link.until * evaluator.seconds - evaluator.time_spent
        if min([*counts, evaluator.remaining]) > 0 and (seconds is None or seconds > 0):
            with evaluator.stage(min(counts, default=None), seconds, name=link.algorithm.name, starts=link.starts):
                reason = None
                reason = link.algorithm.run(evaluator, rng)
    return reason


def _budget_of(evaluator: Evaluator) -> int | None:
    return evaluator.budget and evaluator.issued + evaluator.remaining


@dataclass(frozen=True)
class Chain(Algorithm):
    algorithms: tuple[Algorithm, ...]
    limits: tuple[int | float | None, ...]
    """For each a count, a share of the run, or None for an equal part of the rest."""

    @property
    def revision(self) -> int:  # type: ignore[override]
        return sum(each.revision for each in self.algorithms)

    @property
    def waits_for_values(self) -> bool:  # type: ignore[override]
        return any(each.waits_for_values for each in self.algorithms)

    def unfit(self, problem: Problem) -> str | None:
        reasons = ((each.name, each.unfit(problem)) for each in self.algorithms)
        return next((f"of its stage {name}, {reason}" for name, reason in reasons if reason), None)

    def sees_inside(self, problem: Problem) -> bool:
        return any(each.sees_inside(problem) for each in self.algorithms)

    def is_sequential(self, problem: Problem) -> bool:
        return all(each.is_sequential(problem) for each in self.algorithms)

    def prepare(self, problem: Problem) -> None:
        for each in self.algorithms:
            each.prepare(problem)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return follow(self._links(evaluator), evaluator, rng)

    def _links(self, evaluator: Evaluator) -> Iterator[Link]:
        """Each is made when its turn comes. It ends at a place in the run, so a resumed run does not repeat it."""
        budget, until = _budget_of(evaluator), 0.0

        def share(limit: int | float) -> float:
            return limit if isinstance(limit, float) else limit / budget if budget else _TIME_FOR_A_COUNT

        for at, (algorithm, limit) in enumerate(zip(self.algorithms, self.limits, strict=True)):
            if isinstance(limit, int):
                owed = round(until * budget) + limit - evaluator.issued if budget and at else limit
                yield Link(algorithm, most=min(limit, owed))
                until = until + share(limit) if budget else max(until, evaluator.progress)
            else:
                later = self.limits[at:]
                until += limit or max(0.0, 1 - until - sum(map(share, filter(None, later)))) / later.count(None)
                yield Link(algorithm, None if later == (None,) else until)


def chain_of(stages: str | Sequence[Any], get_algorithm: Callable[[Any], Algorithm]) -> Algorithm:
    """From "bayes@50 > descent@20% > de", or a list of algorithms or of pairs with a count or a share."""
    given = [_stage(each) for each in (SEPARATOR.split(stages.strip()) if isinstance(stages, str) else stages)]
    if not given:
        raise InputError("a chain needs at least one algorithm")
    shares = [limit for _, limit in given if isinstance(limit, float)]
    unlimited = sum(limit is None for _, limit in given)
    if sum(shares) > 1 + 1e-9 or (unlimited and sum(shares) > 1 - 1e-9):
        raise InputError(f"the shares of a chain's stages add up to {sum(shares):.0%}, which leaves too little")
    algorithms, names = tuple(get_algorithm(algorithm) for algorithm, _ in given), []
    for algorithm, (_, limit) in zip(algorithms, given, strict=True):
        suffix = "" if limit is None else f"@{limit}" if isinstance(limit, int) else f"@{100 * limit:g}%"
        names.append(algorithm.name + suffix)
    return Chain(algorithms, tuple(limit for _, limit in given)).named(" > ".join(names))


def _stage(given: Any) -> tuple[Any, int | float | None]:
    if isinstance(given, str) and (match := _LIMIT.fullmatch(given.strip())):
        try:
            given = match[1], float(match[2]) / 100 if match[3] else int(match[2])
        except ValueError:
            raise InputError(f"a stage's limit is a count or a share, as in de@500 or de@30%, not {given!r}") from None
    if not (isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], int | float)):
        return given, None
    if isinstance(given[1], float):
        return given[0], require_number("a stage's share", given[1], 0, 1, above=True)
    return given[0], require_whole("a stage's evaluations", given[1], 1, limits.BUDGET)
