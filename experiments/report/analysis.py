"""A stored study, summed up problem by problem."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.experiments.report.merit import median_merit, merits, standings
from evobridge.experiments.report.statistics import (
    Pair,
    Ranking,
    both_ways,
    expected_cost,
    friedman,
    median_interval,
    pairwise,
    quantiles,
)
from evobridge.experiments.study.fronts import Yardstick
from evobridge.experiments.study.results import Design, Study, read_study
from evobridge.experiments.study.store import Store

INSIDE_MARK = " †"
INSIDE_NOTE = (
    "† is gray-box: it sees inside the problem (incremental moves or an exact method), so its evaluations cannot be "
    "compared with the others'. Compare it by seconds."
)


@dataclass(frozen=True)
class Contender:
    """One algorithm's finished runs on one problem.

    Its values are in the problem's own sign, and the worst infinity where nothing was feasible; or are hypervolumes.
    """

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
    fronts: list[Floats]
    """With several objectives, each run's."""
    _columns: dict[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def label(self) -> str:
        return self.name + INSIDE_MARK * self.sees_inside

    @property
    def median(self) -> float:
        return self.quartiles[1]

    @property
    def feasible(self) -> int:
        """How many of its runs are."""
        return int(self.runs.feasible.sum()) if "feasible" in self.runs else len(self.runs)

    @property
    def mostly_solves(self) -> bool:
        return bool(2 * self.solved.sum() > len(self.solved))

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
    constrained: bool = False
    yardstick: Yardstick | None = None
    """With several objectives, how a front's hypervolume is taken."""

    @property
    def measure(self) -> str:
        return "hypervolume" if self.yardstick else "best value"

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


class Skip(NamedTuple):
    problem: str
    algorithm: str
    reason: str


@dataclass(frozen=True)
class Analysis:
    study: Study
    contests: list[Contest]
    skips: list[Skip]
    missing: int
    """Runs that were asked for, and have neither finished nor failed."""
    settings: dict[str, Any]
    mixed_revisions: dict[str, dict[int, int]]
    """For each algorithm whose runs span several revisions, the number of runs of each."""
    styles: dict[str, int]

    @cached_property
    def _inside(self) -> set[str]:
        return {each.name for contest in self.contests for each in contest.contenders if each.sees_inside}

    @property
    def any_inside(self) -> bool:
        return bool(self._inside)

    def _label(self, name: str) -> str:
        return name + INSIDE_MARK * (name in self._inside)

    @cached_property
    def _everyone(self) -> list[str]:
        return list(dict.fromkeys(name for contest in self.contests for name in contest.scores))

    @cached_property
    def complete(self) -> tuple[list[str], list[Contest]]:
        """A table with no gaps: the algorithms that ran on every problem, or else the problems that all ran on."""
        names = [name for name in self._everyone if all(name in contest.scores for contest in self.contests)]
        if len(names) >= 2:
            return names, self.contests
        return self._everyone, [contest for contest in self.contests if len(contest.scores) == len(self._everyone)]

    @cached_property
    def ranking(self) -> Ranking | None:
        """By the algorithms' labels."""
        names, contests = self.complete
        if len(names) < 2 or len(contests) < 2:
            return None
        scores = np.array([[contest.scores[name] for name in names] for contest in contests])
        return friedman([self._label(name) for name in names], scores)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The label of each algorithm that has results, the best across problems first."""
        ranks = self.ranking.mean_ranks if self.ranking else {}
        names = sorted(self._everyone, key=lambda name: ranks.get(self._label(name), np.inf))
        return {name: self._label(name) for name in names}

    def of(self, contest: Contest) -> "Analysis":
        """Narrowed to one problem."""
        return replace(self, contests=[contest])


def analyse(store: Store) -> Analysis:
    return analyse_study(read_study(store))


def analyse_study(study: Study) -> Analysis:
    if (design := study._design) is None:
        raise InputError("only a study from `compare` or `load_study` knows its problems, which statistics need")
    styles = {name: at for at, name in enumerate(design.algorithms)}
    finished = study.runs[study.runs.stop_reason != "failed"]
    by_problem = dict(list(finished.groupby("problem", sort=False)))
    contests = [
        _contest(row, by_problem[row["name"]], study, design, styles)
        for row in design.problems
        if row["name"] in by_problem
    ]
    mixed = {name: counts for name, counts in design.revisions.items() if len(counts) > 1}
    skips = [Skip(*skip) for skip in design.skips]
    return Analysis(study, contests, skips, design.missing, design.settings, mixed, styles)


def _contest(problem: dict[str, Any], runs: Any, study: Study, design: Design, styles: dict[str, int]) -> Contest:
    objective, yardstick = json.loads(problem["objectives"])[0], design.yardsticks.get(problem["name"])
    criteria = json.loads(problem["criteria"] or "{}")
    constrained = bool(criteria.get("constraints") or criteria.get("equalities"))
    if yardstick is not None:
        objective["maximize"], runs = True, runs.assign(best_value=runs.hypervolume)
    sign = -1.0 if objective["maximize"] else 1.0
    if constrained and yardstick is None:
        runs = runs.assign(best_value=runs.best_value.where(runs.violation == 0, sign * np.inf))
    merit = merits(runs, sign, _cost(problem["budget"]))
    ranks = standings(merit)
    groups = runs.groupby("algorithm", sort=False).indices
    pairs = both_ways(pairwise({name: ranks[at] for name, at in groups.items()}))
    medians = {name: median_merit(merit[at]) for name, at in groups.items()}
    places = sorted(set(medians.values()))
    scores = {name: float(places.index(median)) for name, median in medians.items()}
    beaten = {pair.first for pair in pairs.values() if pair.lost}
    order = sorted(groups, key=lambda name: (name in beaten, scores[name], ranks[groups[name]].mean()))
    return Contest(
        **{key: problem[key] for key in ("id", "name", "source", "space", "dimension", "budget", "seconds")},
        **objective,
        contenders=[_contender(name, styles[name], runs.iloc[groups[name]], study, sign) for name in order],
        pairs=pairs,
        scores=scores,
        constrained=constrained,
        yardstick=yardstick,
    )


def _contender(name: str, style: int, runs: Any, study: Study, sign: float) -> Contender:
    values = runs.best_value.to_numpy()
    low, median, high = quantiles(values, [0.25, 0.5, 0.75]).tolist()
    return Contender(
        name,
        style,
        bool(runs.sees_inside.any()),
        runs,
        traces=[study._courses[at] for at in runs.index],
        samples=[study._samples[at] for at in runs.index],
        solved=runs.stop_reason.to_numpy() == "optimum",
        quartiles=(low, median, high),
        interval=median_interval(values),
        best=sign * float((sign * values).min()),
        worst=sign * float((sign * values).max()),
        fronts=[
            study._fronts[at].values[:, : len(study._yardstick(at).criteria)]
            for at in runs.index
            if at in study._fronts
        ],
    )
