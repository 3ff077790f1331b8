"""The figures of a report."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker

from evobridge.arrays import Floats
from evobridge.display.figures import label, new_figure, series_style, tidy
from evobridge.experiments.report.contests import Contender, Contest
from evobridge.experiments.report.energy_use import energy_use, joules_along, source_text
from evobridge.experiments.report.statistics import quantiles

_WIDTH = 10.5
_STEPS = 160
_MOST_DOTS = 100
_GREY = "#c4c9cf"


class ValueAxis:
    """The axis of values: the distance from the optimum, on a log scale, where runs close in on it by decades."""

    def __init__(self, contest: Contest) -> None:
        self.sign, self.origin = contest.sign, contest.optimum or 0.0
        self.floor = contest.tolerance
        firsts = [trace[0, 2] for each in contest.contenders for trace in each.traces]
        gaps = self.sign * (
            np.concatenate([firsts, *(each.column("best_value") for each in contest.contenders)]) - self.origin
        )
        gaps = np.maximum(gaps[np.isfinite(gaps)], self.floor) if self.floor else gaps[np.isfinite(gaps)]
        self.log = bool(len(gaps) and gaps.min() > 0 and gaps.max() > 1e3 * gaps.min())
        self.log &= contest.optimum is not None or not contest.maximize
        self.higher_is_better = contest.maximize and not self.log
        self.optimum = None if self.log else contest.optimum
        what = "distance from the optimum" if self.log and contest.optimum is not None else contest.measure
        self.title = f"{what} ({'higher' if self.higher_is_better else 'lower'} is better)"

    def __call__(self, values: Floats) -> Floats:
        """As drawn; infinities are left out."""
        shown = np.maximum(self.sign * (values - self.origin), self.floor) if self.log else values
        return np.where(np.abs(shown) < 1e290, shown, np.nan)

    def dress(self, axes: Any, which: str) -> None:
        axes.set(**{f"{which}label": self.title})
        if self.log:
            logarithmic(axes, which)
        else:
            getattr(axes, f"{which}axis").get_major_formatter().set_useOffset(False)
        if self.optimum is not None:
            low, high = getattr(axes, f"get_{which}lim")()
            if low <= self.optimum <= high:
                line = axes.axhline if which == "y" else axes.axvline
                line(self.optimum, color="#444444", linewidth=0.7, linestyle=(0, (1, 3)), zorder=1)


def _plain_number(value: float, place: object = None) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:g}"


def logarithmic(axes: Any, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis, (low, high) = getattr(axes, f"{which}axis"), getattr(axes, f"get_{which}lim")()
    if high < 30 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(_plain_number)
    axis.set_minor_locator(ticker.NullLocator())


def figure_name(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return label(textwrap.fill(printable, 36, max_lines=3, placeholder="…"))


def _panels(count: int, height: float, **options: Any) -> tuple[Any, list[Any]]:
    figure = new_figure(_WIDTH, height)
    panels = [tidy(axes) for axes in figure.subplots(1, count, squeeze=False, **options)[0]]
    for axes in panels:
        axes.tick_params(labelsize=9)
    return figure, panels


def _with_legend(contenders: Sequence[Contender], **options: Any) -> tuple[Any, list[Any], Callable[[], None]]:
    """Two panels with room for a legend below, and the function that draws it once they have their lines."""
    names = [figure_name(each.label) for each in contenders]
    longest = max(len(line) for name in names for line in name.split("\n"))
    columns = max(1, min(len(names), 6, 135 // (longest + 9)))
    rows = math.ceil(len(names) / columns) * max(name.count("\n") + 1 for name in names)
    figure, panels = _panels(2, 3.9 + 0.22 * rows, **options)

    def legend() -> None:
        figure.legend(
            panels[0].get_lines()[: len(names)], names, loc="outside lower center", ncols=columns, frameon=False,
            fontsize=9, handlelength=3,
        )  # fmt: skip

    return figure, panels, legend


def band(places: Sequence[Floats], traces: Sequence[Floats], grid: Floats, sign: float) -> Floats:
    """The quartiles of the best value so far, at each point of the grid. A run that has ended keeps its last value."""
    curves = np.empty((len(traces), len(grid)))
    for curve, place, trace in zip(curves, places, traces, strict=True):
        curve[:] = np.append(sign * math.inf, trace[:, 2])[np.searchsorted(place, grid, "right")]
    return quantiles(curves, [0.25, 0.5, 0.75])


Course = tuple[Contender, list[Floats], list[Floats], Floats]
"""A contender, its runs' traces, the place of each improvement along an axis, and the place where each run ends."""


def _draw_courses(axes: Any, courses: Sequence[Course], values: ValueAxis, title: str) -> None:
    ends = [max(float(course[3].max()), 1e-9) for course in courses]
    log = max(ends) > 8 * min(ends)
    firsts = [float(np.median([place[0] for place in course[2]])) for course in courses]
    start = max(min(firsts), min(ends) / 300) if log else 0.0
    for at, ((contender, traces, places, _), end) in enumerate(zip(courses, ends, strict=True)):
        grid = np.geomspace(min(start, end), end, _STEPS) if log else end * np.linspace(0, 1, _STEPS) ** 1.5
        low, median, high = values(band(places, traces, grid, values.sign))
        style = series_style(contender.style)
        marks = [*range(_STEPS // 4 + at * 7 % 40, _STEPS - 12, 40), _STEPS - 1]
        axes.plot(
            grid,
            median,
            **style,
            linewidth=1.6,
            markersize=5,
            markevery=marks,
            markeredgecolor="white",
            markeredgewidth=0.4,
        )
        axes.fill_between(grid, low, high, color=style["color"], alpha=0.16 if len(courses) < 8 else 0.09, linewidth=0)
    axes.set_xlabel(title)
    if log:
        axes.update_datalim([(start, 1), (max(ends), 1)], updatey=False)
        logarithmic(axes, "x")
    else:
        axes.set_xlim(0, max(ends) * 1.03)
        axes.xaxis.set_major_formatter(_plain_number)
        axes.locator_params("x", nbins=5)


def convergence(contest: Contest) -> Any:
    figure, panels, legend = _with_legend(contest.contenders, sharey=True)
    values = ValueAxis(contest)
    for column, (axes, spent) in enumerate(zip(panels, ("evaluations", "seconds"), strict=True)):
        courses = [
            (each, each.traces, [trace[:, column] for trace in each.traces], each.column(spent))
            for each in contest.contenders
        ]
        _draw_courses(axes, courses, values, spent)
    values.dress(panels[0], "y")
    _leave_out_the_start(panels[0], contest, values)
    legend()
    return figure


def _leave_out_the_start(axes: Any, contest: Contest, values: ValueAxis) -> None:
    """The first random candidates are so poor that showing them would flatten all that follows."""
    early = [
        band(
            [trace[:, 0] for trace in each.traces],
            each.traces,
            np.array([each.column("evaluations").max() / 50]),
            values.sign,
        )[1, 0]
        for each in contest.contenders
    ]
    shown = values(np.array([*early, *(quartile for each in contest.contenders for quartile in each.quartiles)]))
    if contest.constrained or any(each.failed.any() for each in contest.contenders):
        shown = shown[np.isfinite(shown)]
    if not values.log and len(shown) and np.isfinite(shown).all() and (span := np.ptp(shown)):
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, shown.min() - 0.08 * span), min(high, shown.max() + 0.08 * span))


def _rows(contenders: Sequence[Contender], **options: Any) -> tuple[Any, list[Any]]:
    """Two panels with a row for each algorithm, the best at the top."""
    names = [figure_name(each.label) for each in contenders]
    lines = max(name.count("\n") + 1 for name in names)
    figure, panels = _panels(2, 1.15 + len(names) * (0.17 + 0.16 * lines), sharey=True, **options)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.4, -0.6)
    for axes in panels:
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
    return figure, panels


def _draw_spread(axes: Any, row: int, contender: Contender, shown: Floats, quartiles: Floats) -> None:
    style = series_style(contender.style)
    shown = np.sort(shown[np.isfinite(shown)])
    dots = shown[np.linspace(0, len(shown) - 1, _MOST_DOTS).round().astype(int)] if len(shown) > _MOST_DOTS else shown
    low, median, high = quartiles
    if np.isfinite(quartiles).all():
        axes.fill_betweenx([row - 0.3, row + 0.3], low, high, color=style["color"], alpha=0.2, linewidth=0)
    heights = row + np.random.default_rng(0).uniform(-0.2, 0.2, len(dots))
    axes.plot(
        dots,
        heights,
        linestyle="",
        marker=style["marker"],
        color=style["color"],
        markersize=4,
        alpha=0.75,
        markeredgewidth=0,
    )
    axes.plot([median, median], [row - 0.34, row + 0.34], color="#1c1c1c", linewidth=1.6)


def spread_and_time(contest: Contest) -> Any:
    figure, (finals, clock) = _rows(contest.contenders, width_ratios=(3, 2))
    values = ValueAxis(contest)
    for row, each in enumerate(contest.contenders):
        _draw_spread(finals, row, each, values(each.column("best_value")), values(np.array(each.quartiles)))
    values.dress(finals, "x")
    if not values.log:
        finals.locator_params("x", nbins=6)
    fitness, framework = (
        np.array([each.times(name).mean() for each in contest.contenders])
        for name in ("fitness_seconds", "framework_seconds")
    )
    rows, totals = range(len(fitness)), fitness + framework
    clock.barh(rows, fitness, 0.6, color="#27323d", label="fitness")
    bars = clock.barh(rows, framework, 0.6, left=fitness, color=_GREY, label="framework")
    notes = [
        f"{total:.3g} s, {part / total:.0%} fitness" * bool(total > 0)
        for part, total in zip(fitness, totals, strict=True)
    ]
    clock.bar_label(bars, notes, padding=4, fontsize=8)
    clock.set(xlim=(0, np.nanmax(totals) * 1.75), xlabel="mean seconds a run")
    clock.locator_params("x", nbins=4)
    clock.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0)
    return figure


def energy(contest: Contest, watts: float | None) -> Any:
    """Of the runs whose joules have the commonest source; None if no run has any."""
    if not (uses := energy_use(contest)):
        return None
    ((source, _),) = Counter(use.source for use in uses).most_common(1)
    uses = [use for use in uses if use.source == source]
    figure, (value, total), legend = _with_legend([use.contender for use in uses])
    title, values = f"joules ({figure_name(source_text(source, watts))})", ValueAxis(contest)
    courses = []
    for use in uses:
        each = use.contender
        traces, samples = ([arrays[at] for at in use.chosen] for arrays in (each.traces, each.samples))
        courses.append((each, traces, list(map(joules_along, traces, samples)), each.column("joules")[use.chosen]))
        style = series_style(each.style)
        total.plot(
            each.column("seconds")[use.chosen][:_MOST_DOTS],
            courses[-1][3][:_MOST_DOTS],
            **style | {"linestyle": ""},
            markersize=5,
            alpha=0.75,
        )
    _draw_courses(value, courses, values, title)
    values.dress(value, "y")
    total.set(xlabel="seconds of each run", ylabel=title, xlim=(0, None), ylim=(0, None))
    legend()
    return figure
