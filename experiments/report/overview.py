"""All problems at once: each algorithm's place on each, and mean ranks by dimension, function or any other option."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from evobridge.display.wording import digits_to_tell_apart, number
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import INSIDE_NOTE, Contest
from evobridge.experiments.report.tables import Table, ranking_tables, summary_table, tuning_tables, yardstick_notes
from evobridge.experiments.report.verdicts import FEW_PROBLEMS, conclusions

_MOST_GROUPS = 60
_MOST_ROWS = 30


class Cell(NamedTuple):
    text: str
    rank: float
    shade: int
    """From 0 for the first place to 4 for the last."""
    mark: str = ""


class Row(NamedTuple):
    name: str
    contest: Contest
    """Its first problem."""
    problems: int
    cells: list[Cell | None]


class Grid(NamedTuple):
    """A column for each of `Analysis.labels`."""

    title: str
    rows: list[Row]


def _shade(rank: float, count: int) -> int:
    return int(4 * (rank - 1) / max(1, count - 1) + 0.5)


def _ranks(contest: Contest, names: Sequence[str]) -> dict[str, float]:
    return dict(zip(names, stats.rankdata([contest.scores[name] for name in names]).tolist(), strict=True))


def by_problem(analysis: Analysis) -> Grid:
    """A cell has the median value, or its distance from a known optimum. ★ wins; ▼ loses to the row's first."""
    rows = []
    for contest in analysis.problems:
        ranks, leader = _ranks(contest, list(contest.scores)), contest.contenders[0]
        digits = digits_to_tell_apart(each.median for each in contest.contenders)
        cells = {}
        for each in contest.contenders:
            if each.mostly_fails:
                text = "failed"
            elif 2 * each.feasible <= len(each.runs):
                text = "infeasible"
            elif 2 * each.beyond_runs > len(each.runs):
                text = f"{number(each.median_of('beyond'), 3)} beyond"
            elif contest.optimum is None:
                text = "Δ " * bool(contest.instances) + number(each.median, digits)
            elif each.mostly_solves:
                text = f"✓ {number(each.expected(contest.cost), 3)}" + " s" * (contest.cost == "seconds")
            else:
                text = f"Δ {number(abs(each.median - contest.optimum), 3)}"
            mark = "★" * contest.has_winner if each is leader else "▼" * contest.pairs[each.name, leader.name].lost
            cells[each.name] = Cell(text, ranks[each.name], _shade(ranks[each.name], len(ranks)), mark)
        rows.append(Row(contest.name, contest, 1, [cells.get(name) for name in analysis.labels]))
    return Grid("problem", rows)


def _facets(contest: Contest) -> dict[str, str]:
    """What a problem may be grouped by. An option counts with its problem's name, as pbo's function 1 is not bbob's."""
    family, options, _ = contest.function
    facets = {"dimension": str(contest.dimension), "problem": family}
    for key, value in options:
        if (key, value) != ("n", facets["dimension"]):
            facets[f"{key} of {family}"] = value
    return facets


def by_group(analysis: Analysis) -> list[Grid]:
    """Mean ranks for each facet that parts the problems into groups, in a way that no earlier facet does."""
    names, contests = analysis.complete
    facets: dict[str, dict[str, list[int]]] = {}
    for at, contest in enumerate(contests):
        for facet, value in _facets(contest).items():
            facets.setdefault(facet, {}).setdefault(value, []).append(at)
    ranks = stats.rankdata([[contest.scores[name] for name in names] for contest in contests], axis=-1)
    grids, seen = [], []
    for facet, groups in facets.items():
        if not 1 < len(groups) <= _MOST_GROUPS or max(map(len, groups.values())) < 2 or [*groups.values()] in seen:
            continue
        seen.append([*groups.values()])
        rows = []
        for value in sorted(groups, key=int) if facet == "dimension" else groups:
            means = dict(zip(names, np.mean(ranks[groups[value]], axis=0).tolist(), strict=True))
            cells = {name: Cell(f"{mean:.2f}", mean, _shade(mean, len(names))) for name, mean in means.items()}
            first = contests[groups[value][0]]
            rows.append(Row(value, first, len(groups[value]), [cells.get(name) for name in analysis.labels]))
        grids.append(Grid(facet, rows))
    return grids


def as_table(analysis: Analysis, grid: Grid, title: str) -> Table:
    rows = [
        [row.name, *(f"{cell.mark} {cell.text}".strip() if cell else "–" for cell in row.cells)] for row in grid.rows
    ]
    return Table(title, [grid.title, *analysis.labels.values()], rows)


def legend(analysis: Analysis) -> str:
    """How to read `by_problem`."""
    text = "A cell has the median run's value."
    if indicators := sorted({contest.measure for contest in analysis.contests if contest.yardstick}):
        text += f" With several objectives, that is its {' or '.join(indicators)}."
    if any(contest.instances and contest.optimum is None for contest in analysis.problems):
        text += " Over instances with no known optimum, Δ is the distance from the best that any run found."
    if any(contest.optimum is not None for contest in analysis.contests):
        text += " Δ is its distance from the optimum; ✓ means that most runs reach that, at this expected cost."
    text += " ★ is significantly better than all others there, and ▼ significantly worse than the best."
    if unsure := sum(any(pair.too_few for pair in contest.pairs.values()) for contest in analysis.problems):
        where = "each problem" if unsure == len(analysis.problems) else f"{unsure:,} of the problems"
        text += f" On {where} there are too few runs for a mark."
    return text


def digest(analysis: Analysis) -> tuple[list[Table], list[str]]:
    """The tables and sentences that a terminal or a notebook shows: each problem's if they are few, or an overview."""
    notes = yardstick_notes(analysis) + [INSIDE_NOTE] * analysis.any_inside
    if len(analysis.problems) <= FEW_PROBLEMS:
        shown = [summary_table(contest, analysis.settings.get("watts")) for contest in analysis.problems]
    else:
        shown = [as_table(analysis, grid, f"Mean rank by {grid.title}") for grid in by_group(analysis)]
        if len(analysis.problems) <= _MOST_ROWS:
            shown.append(as_table(analysis, by_problem(analysis), "Each problem"))
            notes.insert(0, legend(analysis))
    return [*tuning_tables(analysis), *shown, *ranking_tables(analysis)], [*notes, *conclusions(analysis)]
