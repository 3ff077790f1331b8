"""All algorithms on one problem, or on the pooled instances of one function."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evobridge.arrays import Array, Floats
from evobridge.experiments.report.functions import SUITES, Function, function_of
from evobridge.experiments.report.merit import median_merit, merits, standings
from evobridge.experiments.report.statistics import (
    Pair,
    both_ways,
    expected_cost,
    median_interval,
    pairwise,
    pairwise_pooled,
    quantiles,
)
from evobridge.experiments.store.fronts import HYPERVOLUME, IGD_PLUS, Yardstick
from evobridge.experiments.store.records import Records

INSIDE_MARK = " †"
INSIDE_NOTE = (
    "† is gray-box: it sees inside the problem (incremental moves or an exact method), so its evaluations cannot be "
    "compared with the others'. Compare it by seconds."
)


@dataclass(frozen=True)
class Contender:
    """One algorithm's runs on one problem.

    Its values are in the problem's own sign, and the worst infinity where nothing was feasible; or are hypervolumes.
    A run that failed has the worst value, and is charged a whole run's cost.
    """

    name: str
    style: int
    """Its place among the study's algorithms, so that it looks the same in every figure."""
    runs: Any
    sign: float
    traces: list[Floats] = field(default_factory=list)
    samples: list[Floats] = field(default_factory=list)
    fronts: list[Floats] = field(default_factory=list)
    """With several objectives, each run's."""
    _columns: dict[str, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def sees_inside(self) -> bool:
        return bool(self.runs.sees_inside.any())

    @cached_property
    def solved(self) -> Array:
        return np.asarray(self.runs.stop_reason.to_numpy() == "optimum")

    @cached_property
    def failed(self) -> Array:
        return np.asarray(self.runs.stop_reason.to_numpy() == "failed")

    @cached_property
    def quartiles(self) -> list[float]:
        return list(quantiles(self.column("best_value"), [0.25, 0.5, 0.75]).tolist())

    @cached_property
    def interval(self) -> tuple[float, float]:
        return median_interval(self.column("best_value"))

    @property
    def best(self) -> float:
        return self.sign * float((self.sign * self.column("best_value")).min())

    @property
    def worst(self) -> float:
        return self.sign * float((self.sign * self.column("best_value")).max())

    @property
    def label(self) -> str:
        return self.name + INSIDE_MARK * self.sees_inside

    @property
    def median(self) -> float:
        return self.quartiles[1]

    @property
    def feasible(self) -> int:
        """How many of its runs are."""
        return int(self.runs.feasible.sum()) if "feasible" in self.runs else int((~self.failed).sum())

    @property
    def mostly_solves(self) -> bool:
        return bool(2 * self.solved.sum() > len(self.solved))

    @property
    def mostly_fails(self) -> bool:
        return bool(2 * self.failed.sum() >= len(self.failed))

    @property
    def beyond_runs(self) -> int:
        """How many of its fronts rank by their distance to the reference point."""
        return int((np.isfinite(far := self.column("beyond")) & (far > 0)).sum()) if "beyond" in self.runs else 0

    def times(self, name: str) -> Floats:
        """A column of seconds, for the runs that finished; a NaN if none did."""
        return np.full(1, np.nan) if self.failed.all() else self.column(name)[~self.failed]

    def column(self, name: str) -> Floats:
        if name not in self._columns:
            self._columns[name] = self.runs[name].to_numpy(float, na_value=np.nan)
        return self._columns[name]

    def median_of(self, column: str) -> float:
        return float(quantiles(self.column(column), [0.5])[0])

    def expected(self, cost: str) -> float:
        """The expected evaluations or seconds to reach the optimum, with restarts."""
        return expected_cost(self.column(cost), self.solved)


@dataclass(frozen=True)
class Contest:
    """All algorithms on one problem, the best first."""

    id: int
    name: str
    source: str | None
    space: str
    dimension: int
    maximize: bool
    optimum: float | None
    tolerance: float
    budget: int | None
    seconds: float | None
    contenders: list[Contender]
    pairs: dict[tuple[str, str], Pair]
    """Each pair, both ways round."""
    scores: dict[str, float]
    """Each algorithm's place by its median run; equal medians share one."""
    measure: str
    """What the values are, in words."""
    constrained: bool = False
    yardstick: Yardstick | None = None
    """With several objectives, how a front's hypervolume is taken."""
    instances: tuple["Contest", ...] = ()
    """Those that it pools, if it does."""

    @property
    def title(self) -> str:
        return self.name + f" ({len(self.instances):,} instances)" * (len(self.instances) > 1)

    @cached_property
    def function(self) -> Function:
        return function_of(self.source, self.name, self.dimension)

    @property
    def any_feasible(self) -> bool:
        return any(each.feasible for each in self.contenders)

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def cost(self) -> str:
        """What tells apart runs that reach the optimum."""
        return _cost(self.budget)

    @property
    def is_continuous(self) -> bool:
        return self.space.startswith("Reals")

    @property
    def has_winner(self) -> bool:
        """Whether the first is significantly better than every other."""
        leader, *others = self.contenders
        return bool(others) and all(self.pairs[leader.name, other.name].won for other in others)


def _cost(budget: int | None) -> str:
    return "evaluations" if budget else "seconds"


def contest_of(problem: dict[str, Any], runs: Any, records: Records, styles: Mapping[str, int]) -> Contest:
    """`problem` is the store's row. At least one of its `runs` has finished."""
    objective, yardstick = json.loads(problem["objectives"])[0], records.design.yardsticks.get(problem["name"])
    criteria = json.loads(problem["criteria"] or "{}")
    constrained, measure = bool(criteria.get("constraints") or criteria.get("equalities")), "best value"
    worst, indicator = -np.inf if objective["maximize"] else np.inf, HYPERVOLUME
    if yardstick is not None:
        if records.design.settings.get("rank_by") == IGD_PLUS and yardstick.criteria.front is not None:
            indicator, measure, worst, objective["maximize"] = IGD_PLUS, "IGD+", np.inf, False
        else:
            measure, worst, objective["maximize"] = HYPERVOLUME, 0.0, True
            runs = runs.assign(beyond=runs.beyond_reference.fillna(np.inf) if "beyond_reference" in runs else 0.0)
        runs = runs.assign(best_value=runs[indicator])
    elif constrained:
        runs = runs.assign(best_value=runs.best_value.where(runs.violation == 0, worst))
    if (runs.stop_reason == "failed").any():
        costs = {"evaluations": problem["budget"], "seconds": problem["seconds"]}
        charged = {name: limit or runs[name].max() for name, limit in costs.items()}
        runs = runs.fillna({**charged, "best_value": worst, "violation": np.inf, "igd_plus": np.inf, "front_size": 0})
    sign, width = -1.0 if objective["maximize"] else 1.0, len(yardstick.criteria) if yardstick else 0
    merit = merits(runs, sign, _cost(problem["budget"]))
    runs = runs.assign(standing=standings(merit))
    groups = runs.groupby("algorithm", sort=False).indices
    contenders = []
    for name, places in groups.items():
        rows = runs.index[places]
        courses = [records.course(row, indicator) for row in rows]
        traces = [course if len(course) else np.array([[1, 0, worst]]) for course in courses]
        fronts = [records.fronts[row].values if row in records.fronts else np.empty((0, width)) for row in rows]
        samples, fronts = [records.samples[row] for row in rows], [each[:, :width] for each in fronts if width]
        contenders.append(Contender(name, styles[name], runs.iloc[places], sign, traces, samples, fronts))
    pairs = both_ways(pairwise({each.name: each.column("standing") for each in contenders}))
    return Contest(
        **{key: problem[key] for key in ("id", "name", "source", "space", "dimension", "budget", "seconds")},
        **objective,
        **_placed(contenders, pairs, _cost(problem["budget"])),
        measure=measure,
        constrained=constrained,
        yardstick=yardstick,
    )


def pooled(name: str, instances: Sequence[Contest], names: Sequence[str]) -> Contest:
    """One contest of these algorithms' runs on all the instances. A value is the error on its own instance."""
    first, known = instances[0], all(each.optimum is not None for each in instances)
    origins = [
        each.sign * each.optimum
        if known and each.optimum is not None
        else min(each.sign * c.best for c in each.contenders)
        for each in instances
    ]
    entries, contenders = [{each.name: each for each in contest.contenders} for contest in instances], []
    for algorithm in names:
        own = [each[algorithm] for each in entries]
        errors = [
            first.sign * each.column("best_value") - (origin if np.isfinite(origin) else 0.0)
            for each, origin in zip(own, origins, strict=True)
        ]
        runs = pd.concat([each.runs for each in own]).assign(best_value=np.concatenate(errors).clip(0))
        contenders.append(Contender(algorithm, own[0].style, runs, 1.0))
    if known and first.is_continuous and first.function.family in SUITES:  # errors are alike on all instances
        ranks = standings(np.concatenate([merits(each.runs, 1.0, first.cost) for each in contenders]))
        ends = np.cumsum([len(each.runs) for each in contenders])
        tests = pairwise(dict(zip(names, np.split(ranks, ends[:-1]), strict=True)))
    else:
        tests = pairwise_pooled([{name: each[name].column("standing") for name in names} for each in entries], names)
    return replace(
        first,
        name=name,
        maximize=False,
        optimum=0.0 if known else None,
        measure="error"
        if known
        else f"gap to the {first.measure} found"
        if not first.yardstick
        else f"gap to the best {first.measure}",
        instances=tuple(instances),
        **_placed(contenders, both_ways(tests), first.cost),
    )


def _placed(contenders: list[Contender], pairs: dict[tuple[str, str], Pair], cost: str) -> dict[str, Any]:
    """The contenders with the best first, their pairs, and their places by the median run."""
    medians = {each.name: median_merit(merits(each.runs, each.sign, cost)) for each in contenders}
    places = sorted(set(medians.values()))
    scores = {name: float(places.index(median)) for name, median in medians.items()}
    beaten = {pair.first for pair in pairs.values() if pair.lost}
    order = sorted(contenders, key=lambda c: (c.name in beaten, scores[c.name], c.column("standing").mean()))
    return {"contenders": order, "pairs": pairs, "scores": scores}


def without_gaps(contests: Sequence[Contest]) -> tuple[list[str], list[Contest]]:
    """A full table: the algorithms that ran on every problem, or else the problems that all ran on."""
    everyone = list(dict.fromkeys(name for contest in contests for name in contest.scores))
    names = [name for name in everyone if all(name in contest.scores for contest in contests)]
    if len(names) >= 2:
        return names, list(contests)
    return everyone, [contest for contest in contests if len(contest.scores) == len(everyone)]
