"""The figures that span problems."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker

from evobridge.display.figures import new_figure, series_style, tidy
from evobridge.display.wording import counted
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import Contest
from evobridge.experiments.report.ecdf import curves
from evobridge.experiments.report.plots import figure_name, logarithmic
from evobridge.experiments.report.statistics import Ranking

_HALF_WIDTH = 5.4
_MOST_PANELS = 6
_STEPS = 240
_INK = "#27323d"


def critical_difference(analysis: Analysis, ranking: Ranking) -> Any:
    """Mean ranks on one axis, and a bar across each group of algorithms that the corrected tests do not tell apart."""
    styles = {analysis.labels[name]: place for name, place in analysis.styles.items() if name in analysis.labels}
    names, ranks = list(ranking.mean_ranks), list(ranking.mean_ranks.values())
    shown, count, cliques = [figure_name(name) for name in names], len(names), ranking.cliques()
    lines = max(name.count("\n") + 1 for name in shown)
    top = 0.45 * len(cliques) + 0.9
    depth = top + (count - 1) * (0.35 + 0.65 * lines) + 0.6 * lines
    longest = max(len(line) for name in shown for line in name.split("\n"))
    figure = new_figure(_HALF_WIDTH + 0.06 * max(0, longest - 18), 0.8 + 0.26 * depth)
    axes, edge = figure.subplots(), 1 - 0.05 * (count - 1)
    rows = top + np.arange(count) * (0.35 + 0.65 * lines)
    for name, rank, row in zip(names, ranks, rows, strict=True):
        style = series_style(styles[name])
        axes.plot([edge, rank, rank], [row, row, 0], color=style["color"], linewidth=1.2)
        axes.plot(rank, row, marker=style["marker"], color=style["color"], markersize=6)
        axes.annotate(f"{rank:.2f}", (rank, row), (7, 0), textcoords="offset points", va="center", fontsize=9).set(
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1}
        )
    for at, (first, last) in enumerate(cliques):
        reach = 0.012 * (count - 1)
        axes.plot([ranks[first] - reach, ranks[last] + reach], [0.45 * at + 0.4] * 2, color=_INK, linewidth=3.5)
    axes.set_yticks(rows, shown)
    axes.set(xlim=(edge, count + 0.12 * (count - 1)), ylim=(depth, 0), xlabel="mean rank (1 is best)")
    axes.set_xticks(range(1, count + 1, math.ceil(count / 12)))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set_bounds(1, count)
    axes.tick_params(labelsize=9)
    axes.tick_params(axis="y", length=0)
    return figure


def with_optima(analysis: Analysis) -> list[Contest]:
    """The problems of the ECDF."""
    instances = [each for contest in analysis.complete[1] for each in contest.instances or [contest]]
    return [each for each in instances if each.optimum is not None]


def ecdf(analysis: Analysis) -> Any:
    """A panel for each dimension, as COCO has it, if there are only a few and some have several problems."""
    contests = with_optima(analysis)
    panels = {
        f"{counted(size, 'variable')}, ": [contest for contest in contests if contest.dimension == size]
        for size in sorted({contest.dimension for contest in contests})
    }
    if len(panels) > _MOST_PANELS or 1 < len(panels) == len(contests):
        panels = {"": contests}
    ran = {
        title: [name for name in analysis.labels if all(name in contest.scores for contest in chosen)]
        for title, chosen in panels.items()
    }
    names = [name for name in analysis.labels if any(name in each for each in ran.values())]
    shown = [figure_name(analysis.labels[name]) for name in names]
    columns = min(len(panels), 2 if len(panels) <= 4 else 3)
    width, rows = _HALF_WIDTH + 0.9 * (columns - 1), math.ceil(len(panels) / columns)
    longest = max(len(line) for name in shown for line in name.split("\n"))
    across = max(1, min(len(names), int(13 * width) // (longest + 8)))
    below = 0.22 * math.ceil(len(names) / across) * max(name.count("\n") + 1 for name in shown)
    figure: Any = new_figure(width, 1.3 + 1.6 * rows + below)
    lines: dict[str, Any] = {}
    for at, (title, chosen) in enumerate(panels.items()):
        axes = tidy(figure.add_subplot(rows, columns, at + 1))
        _draw_curves(axes, chosen, ran[title])
        lines |= dict(zip(ran[title], axes.get_lines(), strict=True))
        axes.set_title(title + counted(len(chosen), "problem"), fontsize=9)
        axes.set_xlabel("evaluations / variables" * (at + columns >= len(panels)))
        axes.set_ylabel("targets reached" * (at % columns == 0))
        axes.tick_params(labelleft=at % columns == 0)
    figure.legend(
        [lines[name] for name in names], shown, loc="outside lower center", ncols=across, frameon=False, fontsize=9
    )
    return figure


def _draw_curves(axes: Any, contests: list[Contest], names: list[str]) -> None:
    found = curves(contests, names)
    start = 1 / max(contest.dimension for contest in contests)
    end = max(2 * start, *(curve.end for curve in found))
    grid = np.geomspace(start, end, _STEPS)
    for at, curve in enumerate(found):
        axes.plot(
            grid,
            curve.at(grid),
            **series_style(curve.contender.style),
            drawstyle="steps-post",
            linewidth=1.6,
            markersize=5,
            markevery=[*range(_STEPS // 3 + at * 11 % 50, _STEPS - 15, 50), _STEPS - 1],
            markeredgecolor="white",
            markeredgewidth=0.4,
        )
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.tick_params(labelsize=9)
    logarithmic(axes, "x")
