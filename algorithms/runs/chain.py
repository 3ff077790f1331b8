"""Algorithms one after another. Each is a stage of one run, and starts from what the earlier ones have found."""

import re
from collections.abc import Callable, Sequence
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


class Link(NamedTuple):
    """An algorithm that runs `until` a share of the run is spent, for at `most` so many evaluations."""

    algorithm: Algorithm
    until: float | None = None
    most: int | None = None
    starts: int | None = None
    """How many of the best so far it may start from."""


def follow(links: Sequence[Link], evaluator: Evaluator, rng: np.random.Generator) -> str | None:
    """What a stage leaves unspent, the next one gets. The first one's `most` includes what was spent before it."""
    budget, reason = evaluator.budget and evaluator.issued + evaluator.remaining, None
    evaluator.starts.take(0)
    extra = 0.0  # the share of the stages that have only a count
    for link in links:
        while link.algorithm.waits_for_values and evaluator.remaining > 0 and len(evaluator.pending):
            evaluator.collect()
        counts = [] if link.most is None else [link.most - evaluator.issued * (link is links[0])]
        seconds, began = None, evaluator.progress
        if link.until is not None:
            counts += [round((link.until + extra) * budget) - evaluator.issued] if budget else []
            seconds = evaluator.seconds and (link.until + extra) * evaluator.seconds - evaluator.time_spent
        if min([*counts, evaluator.remaining]) > 0 and (seconds is None or seconds > 0):
            with evaluator.stage(min(counts, default=None), seconds, name=link.algorithm.name, starts=link.starts):
                reason = None
                reason = link.algorithm.run(evaluator, rng)
        extra += (evaluator.progress - began) * (link.until is None)
    return reason


@dataclass(frozen=True)
class Chain(Algorithm):
    links: tuple[Link, ...]

    @property
    def revision(self) -> int:  # type: ignore[override]
        return sum(link.algorithm.revision for link in self.links)

    @property
    def waits_for_values(self) -> bool:  # type: ignore[override]
        return any(link.algorithm.waits_for_values for link in self.links)

    def unfit(self, problem: Problem) -> str | None:
        reasons = ((link.algorithm.name, link.algorithm.unfit(problem)) for link in self.links)
        return next((f"of its stage {name}, {reason}" for name, reason in reasons if reason), None)

    def sees_inside(self, problem: Problem) -> bool:
        return any(link.algorithm.sees_inside(problem) for link in self.links)

    def is_sequential(self, problem: Problem) -> bool:
        return all(link.algorithm.is_sequential(problem) for link in self.links)

    def prepare(self, problem: Problem) -> None:
        for link in self.links:
            link.algorithm.prepare(problem)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return follow(self.links, evaluator, rng)


def chain_of(stages: str | Sequence[Any], get_algorithm: Callable[[Any], Algorithm]) -> Algorithm:
    """From "bayes@50 > descent@20% > de", or a list of algorithms or of pairs with a count or a share."""
    given = [_stage(each) for each in (SEPARATOR.split(stages.strip()) if isinstance(stages, str) else stages)]
    if not given:
        raise InputError("a chain needs at least one algorithm")
    shares = [limit for _, limit in given if isinstance(limit, float)]
    unlimited = sum(limit is None for _, limit in given)
    if sum(shares) > 1 + 1e-9 or (unlimited and sum(shares) > 1 - 1e-9):
        raise InputError(f"the shares of a chain's stages add up to {sum(shares):.0%}, which leaves too little")
    links, names, until = [], [], 0.0
    for at, (algorithm, limit) in enumerate(given, 1):
        algorithm = get_algorithm(algorithm)
        if isinstance(limit, int):
            links.append(Link(algorithm, most=limit))
        else:
            until += limit or (1 - sum(shares)) / unlimited
            links.append(Link(algorithm, None if limit is None and at == len(given) else until))
        suffix = "" if limit is None else f"@{limit}" if isinstance(limit, int) else f"@{100 * limit:g}%"
        names.append(algorithm.name + suffix)
    return Chain(tuple(links)).named(" > ".join(names))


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
