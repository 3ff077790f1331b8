"""The fronts that the algorithms reach on a problem of several objectives."""

import math
from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np

from evobridge.arrays import Floats
from evobridge.criteria import Criteria
from evobridge.display.figures import new_figure, series_style, tidy
from evobridge.display.run_figures import objective_title, parallel_coordinates
from evobridge.experiments.report.contests import Contest
from evobridge.experiments.report.plots import figure_name

_MARKS = 8


def median_attainment(fronts: Sequence[Floats]) -> Floats:
    """The corners of the region that at least half of these fronts of two losses reach. An empty one reaches none."""
    found, needed = [each for each in fronts if len(each)], math.ceil(len(fronts) / 2)
    if len(found) < needed:
        return np.empty((0, 2))
    sets = np.repeat(np.arange(1, len(found) + 1), [len(each) for each in found])
    corners = moocore.eaf(np.concatenate(found), sets=sets, percentiles=[100 * (needed - 0.5) / len(found)])[:, :2]
    return np.asarray(corners[np.argsort(corners[:, 0])])


def fronts(contest: Contest) -> Any:
    assert contest.yardstick is not None
    criteria = contest.yardstick.criteria
    return (_attainment if len(criteria) == 2 else _parallel)(contest, criteria)


def _attainment(contest: Contest, criteria: Criteria) -> Any:
    figure = new_figure(10.5, 4.8)
    axes = tidy(figure.subplots())
    if criteria.front is not None:
        axes.plot(*criteria.front.T, ".", color="#b9bfc6", markersize=2, label="known front")
    for at, each in enumerate(contest.contenders):
        corners = criteria.signs * median_attainment([criteria.signs * front for front in each.fronts])
        spacing = max(1, len(corners) // _MARKS)
        axes.plot(
            *corners.T,
            **series_style(each.style),
            drawstyle="steps-post",
            linewidth=1.3,
            markersize=5,
            markevery=slice(at * spacing // len(contest.contenders), None, spacing),
            markeredgecolor="white",
            markeredgewidth=0.4,
            label=figure_name(each.label) + "\n(mostly no front)" * (not len(corners)),
        )
    first, second = (objective_title(*each) for each in criteria.directions.items())
    axes.set(xlabel=first, ylabel=second)
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def _parallel(contest: Contest, criteria: Criteria) -> Any:
    """A panel for each algorithm's median run, all on the same axes."""
    medians = [
        each.fronts[np.argsort(each.column("standing"), kind="stable")[(len(each.fronts) - 1) // 2]]
        for each in contest.contenders
    ]
    columns = min(len(medians), 3 if len(criteria) <= 4 else 2 if len(criteria) <= 8 else 1)
    rows = math.ceil(len(medians) / columns)
    figure = new_figure(10.5, 0.3 + 2.7 * rows)
    for at, (each, front) in enumerate(zip(contest.contenders, medians, strict=True)):
        axes = figure.add_subplot(rows, columns, at + 1)
        parallel_coordinates(
            axes, front, series_style(each.style)["color"], criteria.directions, np.concatenate(medians)
        )
        axes.set_title(figure_name(each.label), fontsize=10)
    return figure
