"""A stored study, summed up problem by problem and across them."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evobridge.display.wording import limits_text
from evobridge.experiments.report.contests import INSIDE_MARK, Contest, contest_of, pooled, without_gaps
from evobridge.experiments.report.statistics import Ranking, friedman
from evobridge.experiments.store.database import Store
from evobridge.experiments.store.records import Records, read_records


class Skip(NamedTuple):
    problem: str
    algorithm: str
    reason: str


@dataclass(frozen=True)
class Analysis:
    records: Records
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
    def functions(self) -> list[Contest]:
        """The contests, with the instances of one function, in one dimension and at one limit, as one."""
        groups: dict[object, list[Contest]] = {}
        for each in self.contests:
            alike = each.function.family, frozenset(each.function.options), each.dimension, each.budget, each.seconds
            groups.setdefault((*alike, each.measure) if each.function.has_instances else each.id, []).append(each)
        uses, found = Counter(group[0].function for group in groups.values()), []
        for first, *others in groups.values():
            names, instances = without_gaps([first, *others])
            name = str(first.function) + f" @ {limits_text(first.budget, first.seconds)}" * (uses[first.function] > 1)
            found += [pooled(name, instances, names)] if len(instances) > 1 else instances or [first]
        return found

    @property
    def problems(self) -> list[Contest]:
        """What gets a verdict of its own."""
        return self.functions if self.settings.get("pool", True) else self.contests

    @cached_property
    def complete(self) -> tuple[list[str], list[Contest]]:
        """What the ranks are taken over. Those of a single function can only be over its instances."""
        return without_gaps(self.problems if len(self.problems) > 1 else self.contests)

    @cached_property
    def ranking(self) -> Ranking | None:
        """By the algorithms' labels."""
        names, contests = self.complete
        if len(names) < 2 or len(contests) < 2:
            return None
        scores = np.array([[contest.scores[name] for name in names] for contest in contests])
        return friedman([self._label(name) for name in names], scores)

    @property
    def ranked_over(self) -> str:
        """What the ranks are taken over, in words."""
        ranked = self.complete[1]
        if len(self.functions) == 1:
            return f"{len(ranked):,} instances of {self.functions[0].name}"
        instances = sum(len(each.instances) or 1 for each in ranked)
        return f"{len(ranked):,} problems" + f" ({instances:,} instances)" * (instances > len(ranked))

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
    return analyse_records(read_records(store))


def analyse_records(records: Records) -> Analysis:
    design = records.design
    styles = {name: at for at, name in enumerate(design.algorithms)}
    by_problem = dict(list(records.runs.groupby("problem", sort=False)))
    contests = [
        contest_of(row, runs, records, styles)
        for row in design.problems
        if (runs := by_problem.get(row["name"])) is not None and (runs.stop_reason != "failed").any()
    ]
    mixed = {name: counts for name, counts in design.revisions.items() if len(counts) > 1}
    skips = [Skip(*skip) for skip in design.skips]
    return Analysis(records, contests, skips, design.missing, design.settings, mixed, styles)
