"""The report's tables and figures, for a `Study` in Python."""

import functools
import math
from typing import Any

import pandas as pd

from evobridge.display.figures import render
from evobridge.display.pages import render_page
from evobridge.errors import InputError, unknown
from evobridge.experiments.report import front_plots, overview, overview_plots, plots, tables
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import Contest

_ONE_PROBLEM = ("convergence", "spread", "front", "energy")
_KINDS = (*_ONE_PROBLEM, "ranks", "ecdf")


def summary(analysis: Analysis) -> Any:
    header, rows = tables.summary_rows(analysis)
    return pd.DataFrame(rows, columns=header).astype(
        {"successes": "Int64", "ert_evaluations": float, "ert_seconds": float}
    )


def pairwise(analysis: Analysis) -> Any:
    header, rows = tables.pairwise_rows(analysis)
    return pd.DataFrame(rows, columns=header)


def ranking(analysis: Analysis) -> Any:
    if analysis.ranking is not None:
        names = {label: name for name, label in analysis.labels.items()}
        ranks, pairs = analysis.ranking.mean_ranks, analysis.ranking.pairs
    elif contests := analysis.complete[1]:
        names, pairs = {name: name for name in contests[0].scores}, contests[0].pairs
        places = pd.Series(contests[0].scores).rank()
        ranks = {each.name: places[each.name] for each in contests[0].contenders}
    else:
        ranks = {}
    rows = []
    for name, rank in ranks.items():
        pair = pairs.get((next(iter(ranks)), name))
        rows.append([names[name], rank, pair.holm_p if pair else math.nan, tables.outcome(pair) if pair else ""])
    return pd.DataFrame(rows, columns=["algorithm", "mean_rank", "holm_p", "result"])


def plot(analysis: Analysis, kind: str | None, problem: str | None) -> Any:
    if kind is None:
        kind = "ranks" if problem is None and analysis.ranking else "convergence"
    if kind not in _KINDS:
        raise unknown("kind of plot", str(kind), _KINDS)
    if not analysis.contests:
        raise InputError("no run has finished, so there is nothing to plot")
    figure = _figure(analysis, kind, problem)
    figure._repr_png_ = functools.partial(render, figure)  # a notebook shows figures by itself only after pyplot's
    return figure


def _figure(analysis: Analysis, kind: str, problem: str | None) -> Any:
    if kind in _ONE_PROBLEM:
        contest = _contest(analysis, problem)
        if kind == "front":
            if contest.yardstick is None:
                raise InputError(f"{contest.name} has one objective, so it has no front to plot")
            return front_plots.fronts(contest)
        if kind != "energy":
            return (plots.convergence if kind == "convergence" else plots.spread_and_time)(contest)
        if (figure := plots.energy(contest, analysis.settings.get("watts"))) is None:
            raise InputError("these runs have no joules; compare with energy=True or watts=")
        return figure
    if problem is not None:
        analysis = analysis.of(_contest(analysis, problem))
    if kind == "ecdf":
        if not overview_plots.with_optima(analysis):
            raise InputError("an ECDF needs a problem whose optimum is known, and on which the algorithms ran")
        return overview_plots.ecdf(analysis)
    if analysis.ranking is None:
        raise InputError("ranks need at least two algorithms that ran on the same two problems")
    return overview_plots.critical_difference(analysis, analysis.ranking)


def _contest(analysis: Analysis, problem: str | None) -> Contest:
    contests = {contest.name: contest for contest in analysis.contests}
    if problem is None and len(contests) > 1:
        raise InputError(f"say which of the {len(contests):,} problems, as in problem={analysis.contests[0].name!r}")
    if problem is not None and problem not in contests:
        raise unknown("problem", str(problem), contests)
    return analysis.contests[0] if problem is None else contests[problem]


def html(analysis: Analysis) -> str:
    shown, sentences = overview.digest(analysis)
    return render_page("evobridge.experiments.report", "notebook.html.j2", tables=shown, sentences=sentences)
