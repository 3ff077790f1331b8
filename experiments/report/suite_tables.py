"""A suite's tables as its papers have them: a row for each function and dimension, and a column an algorithm."""

from collections.abc import Callable, Sequence

import numpy as np

from evobridge.display.wording import limits_text, number
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import Contender, Contest, pooled
from evobridge.experiments.report.functions import SUITES
from evobridge.experiments.report.statistics import expected_cost
from evobridge.experiments.report.tables import Table, ranking_tables, summary_table, tuning_tables

TARGETS = (1e1, 1e-1, 1e-3, 1e-5, 1e-8)

_ROWS_A_PAGE = 48


def paper_tables(analysis: Analysis) -> list[Table]:
    """Those of summary.tex and summary.md."""
    suites: dict[str, list[Contest]] = {}
    for each in analysis.functions:
        if each.function.family in SUITES and each.function.has_instances:
            suites.setdefault(each.function.family, []).append(each)
    others = [each for each in analysis.problems if each.function.family not in suites or len(analysis.contests) == 1]
    found = [table for suite, functions in suites.items() for table in _of_suite(analysis, suite, functions)]
    found += [summary_table(each, analysis.settings.get("watts")) for each in others]
    return found + ranking_tables(analysis) + tuning_tables(analysis)


def _of_suite(analysis: Analysis, suite: str, functions: Sequence[Contest]) -> list[Table]:
    pools = [each if each.instances else pooled(each.name, [each], list(each.scores)) for each in functions]
    pools.sort(key=lambda each: (each.dimension, int(dict(each.function.options)["function"])))
    known = [each for each in pools if each.optimum is not None]
    title = f"{suite}: median error" + ", from the best value found where no optimum is known" * (known != pools)
    found = _tables(analysis, title, pools, lambda _, each: number(each.median, 3), marked=True)
    for target in TARGETS if pools[0].is_continuous else (0.0,):
        aim = f"an error of {target:g}" if target else "the optimum"
        title = f"{suite}: ERT to {aim}, in evaluations, and the runs that reach it"
        found += _tables(analysis, title, known, lambda pool, each, at=target: _ert(pool, each.name, at))  # type: ignore[misc]
    return found


def _tables(
    analysis: Analysis,
    title: str,
    pools: Sequence[Contest],
    cell: Callable[[Contest, Contender], str],
    marked: bool = False,
) -> list[Table]:
    """One, or as many as the rows need pages."""
    header, found = ["function", "n", "limit", *analysis.labels.values()], []
    for start in range(0, len(pools), _ROWS_A_PAGE):
        rows, bold = [], []
        for at, pool in enumerate(pools[start : start + _ROWS_A_PAGE]):
            cells = {each.name: cell(pool, each) for each in pool.contenders}
            limit = limits_text(pool.budget, pool.seconds).replace(" evaluations", "")
            rows.append([f"f{dict(pool.function.options)['function']}", str(pool.dimension), limit])
            rows[-1] += [cells.get(name, "–") for name in analysis.labels]
            if marked and pool.has_winner:
                bold.append((at, 3 + list(analysis.labels).index(pool.contenders[0].name)))
        found.append(Table(title + " (continued)" * bool(start), header, rows, bold_cells=bold))
    return found


def _ert(pool: Contest, name: str, target: float) -> str:
    costs, reached = [], []
    for instance in pool.instances:
        contender = next(each for each in instance.contenders if each.name == name)
        for trace, solved, spent in zip(
            contender.traces, contender.solved, contender.column("evaluations"), strict=True
        ):
            hits = trace[instance.sign * (trace[:, 2] - (instance.optimum or 0.0)) <= target, 0]
            costs.append(hits[0] if len(hits) else spent)
            reached.append(bool(len(hits) or solved))
    return f"{number(expected_cost(np.array(costs), np.array(reached)), 3)} ({sum(reached)}/{len(reached)})"
