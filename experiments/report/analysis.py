"""A stored study, summed up problem by problem."""

import json
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.experiments.report.statistics import (
    Pair,
    Ranking,
    expected_cost,
    friedman,
    median_interval,
    pairwise,
    quantiles,
    standings,
)
from evobridge.experiments.study.results import Study, read_study
from evobridge.experiments.study.store import Store

INSIDE_MARK = " †"
INSIDE_NOTE = (
    "† sees inside the problem (incremental moves or an exact method), so its evaluations are not the same coin as "
    "the others'. Compare it by seconds."
)


@dataclass(frozen=True)
class Contender:
    """One algorithm's finished runs on one problem. Values are in the problem's own sign."""

    name: str
    style: int
    """Its place among the study's algorithms, so that it looks the same in every figure."""
    sees_inside: bool
    runs: Any
    traces: list[Floats]
    samples: list[Floats]
    solved: Array
    quartiles: tuple[float, float, float]
    interval: tuple[float, float]
    best: float
    worst: float

    @property
    def label(self) -> str:
        return self.name + INSIDE_MARK * self.sees_inside

    @property
    def median(self) -> float:
        return self.quartiles[1]

    def column(self, name: str) -> Floats:
        return np.asarray(self.runs[name].to_numpy(float))

    def expected(self, cost: str) -> float:
        """The expected evaluations or seconds to reach the optimum, with restarts."""
        return expected_cost(self.column(cost), self.solved)


@dataclass(frozen=True)
class Contest:
    """All algorithms on one problem, the best first."""

    id: int
    name: str
    space: str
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

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def cost(self) -> str:
        """What tells apart runs that reach the optimum."""
        return "evaluations" if self.budget else "seconds"


class Skip(NamedTuple):
    problem: str
    algorithm: str
    reason: str


@dataclass(frozen=True)
class Analysis:
    study: Study
    contests: list[Contest]
    ranking: Ranking | None
    skips: list[Skip]
    missing: int
    """Runs that were asked for, and have neither finished nor failed."""
    settings: dict[str, Any]
    mixed_revisions: dict[str, dict[int, int]]
    """For each algorithm whose runs span several revisions, the number of runs of each."""

    @property
    def any_inside(self) -> bool:
        return any(each.sees_inside for contest in self.contests for each in contest.contenders)


def analyse(store: Store) -> Analysis:
    study = read_study(store)
    styles = {row["name"]: at for at, row in enumerate(store.rows("SELECT name FROM algorithms ORDER BY id"))}
    finished = study.runs[study.runs.stop_reason != "failed"]
    by_problem = dict(list(finished.groupby("problem", sort=False)))
    contests = [
        _contest(row, by_problem[row["name"]], study, styles)
        for row in store.rows("SELECT * FROM problems ORDER BY id")
        if row["name"] in by_problem
    ]
    skips = store.rows(
        "SELECT p.name, a.name, skipped FROM pairs JOIN problems p ON p.id = problem "
        "JOIN algorithms a ON a.id = algorithm WHERE skipped IS NOT NULL ORDER BY problem, algorithm"
    )
    missing = store.rows(
        "SELECT total(runs - (SELECT count(*) FROM runs r WHERE r.problem = p.problem AND r.algorithm = p.algorithm)) "
        "FROM pairs p WHERE skipped IS NULL"
    )[0][0]
    skipped = [Skip(*row) for row in skips]
    return Analysis(study, contests, _ranking(contests), skipped, int(missing), store.settings(), _mixed(store))


def _mixed(store: Store) -> dict[str, dict[int, int]]:
    counts: dict[str, dict[int, int]] = {}
    for name, revision, count in store.rows(
        "SELECT name, revision, count(*) FROM runs JOIN algorithms ON id = algorithm WHERE error IS NULL "
        "GROUP BY algorithm, revision"
    ):
        counts.setdefault(name, {})[revision] = count
    return {name: each for name, each in counts.items() if len(each) > 1}


def _contest(problem: Any, runs: Any, study: Study, styles: dict[str, int]) -> Contest:
    (objective,) = json.loads(problem["objectives"])
    sign = -1.0 if objective["maximize"] else 1.0
    costs = runs["evaluations" if problem["budget"] else "seconds"].to_numpy(float)
    losses, solved = sign * runs.best_value.to_numpy(), (runs.stop_reason == "optimum").to_numpy()
    ranks = standings(losses, costs, solved)
    groups = runs.groupby("algorithm", sort=False).indices
    pairs = pairwise({name: ranks[at] for name, at in groups.items()})
    both = {(each.first, each.second): each for pair in pairs for each in (pair, pair.turned())}
    medians = {name: _median_run(losses[at], costs[at], solved[at]) for name, at in groups.items()}
    places = sorted(set(medians.values()))
    scores = {name: float(places.index(median)) for name, median in medians.items()}

    def order(name: str) -> tuple[float, ...]:
        beaten = any(pair.first == name and pair.significant and pair.effect < 0.5 for pair in both.values())
        return beaten, scores[name], ranks[groups[name]].mean()

    contenders = [
        _contender(name, styles[name], runs.iloc[groups[name]], study, sign) for name in sorted(groups, key=order)
    ]
    return Contest(
        **{key: problem[key] for key in ("id", "name", "space", "budget", "seconds")},
        **objective,
        contenders=contenders,
        pairs=both,
        scores=scores,
    )


def _median_run(losses: Floats, costs: Floats, solved: Array) -> tuple[float, float]:
    """The median loss or, if most runs reach the optimum, the median cost of doing so. It sorts better first."""
    if 2 * solved.sum() > len(solved):
        return -math.inf, float(quantiles(np.where(solved, costs, math.inf), [0.5])[0])
    return float(quantiles(losses, [0.5])[0]), 0.0


def _contender(name: str, style: int, runs: Any, study: Study, sign: float) -> Contender:
    values = runs.best_value.to_numpy()
    low, median, high = quantiles(values, [0.25, 0.5, 0.75]).tolist()
    return Contender(
        name,
        style,
        bool(runs.sees_inside.any()),
        runs,
        traces=[study._traces[at] for at in runs.index],
        samples=[study._samples[at] for at in runs.index],
        solved=(runs.stop_reason == "optimum").to_numpy(),
        quartiles=(low, median, high),
        interval=median_interval(values),
        best=sign * float((sign * values).min()),
        worst=sign * float((sign * values).max()),
    )


def _ranking(contests: list[Contest]) -> Ranking | None:
    """Ranks need a full table: the algorithms that ran on every problem, or else the problems that all ran on."""
    everyone = list(dict.fromkeys(name for contest in contests for name in contest.scores))
    names = [name for name in everyone if all(name in contest.scores for contest in contests)]
    if len(names) < 2:
        names, contests = everyone, [contest for contest in contests if len(contest.scores) == len(everyone)]
    if len(names) < 2 or len(contests) < 2:
        return None
    inside = {each.name for contest in contests for each in contest.contenders if each.sees_inside}
    labels = [name + INSIDE_MARK * (name in inside) for name in names]
    return friedman(labels, np.array([[contest.scores[name] for name in names] for contest in contests]))
