"""A problem's convergence as a few coordinates for the page to draw: a millisecond, where a figure takes a second."""

from typing import NamedTuple

import numpy as np

from evobridge.display.figures import series_style
from evobridge.display.wording import digits_to_tell_apart, number
from evobridge.experiments.report.contests import Contest
from evobridge.experiments.report.plots import ValueAxis, band

WIDTH, HEIGHT = 560, 150

_STEPS = 36
_DASHES = {"-": "none", "--": "7 3", ":": "2 3", "-.": "7 3 2 3"}


class Line(NamedTuple):
    name: str
    colour: str
    dashes: str
    points: str


class Sketch(NamedTuple):
    """Ticks are places with their text. Places count from the top left."""

    lines: list[Line]
    x_ticks: list[tuple[int, str]]
    y_ticks: list[tuple[int, str]]
    title: str


def sketch(contest: Contest) -> Sketch | None:
    """Each algorithm's median best value against evaluations, on a log scale. None if there is nothing to draw."""
    axis = ValueAxis(contest)
    ends = [float(each.column("evaluations").max()) for each in contest.contenders]
    decades = max(float(np.log10(max(ends))), 0.3)
    grids = [np.geomspace(1, end, _STEPS) for end in ends]
    medians = np.array(
        [
            axis(band([trace[:, 0] for trace in each.traces], each.traces, grid, contest.sign)[1])
            for each, grid in zip(contest.contenders, grids, strict=True)
        ]
    )
    heights = np.log10(medians) if axis.log else medians
    if not np.isfinite(heights).any():
        return None
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    span = high - low or 1.0
    lines = []
    for each, grid, row in zip(contest.contenders, grids, heights, strict=True):
        places = np.column_stack([WIDTH * np.log10(grid) / decades, HEIGHT * (high - row) / span])[np.isfinite(row)]
        style, points = series_style(each.style), " ".join(map(str, places.round().astype(int).ravel().tolist()))
        lines.append(Line(each.label, style["color"], _DASHES[style["linestyle"]], points))
    if axis.log and span >= 2:
        levels = np.arange(np.ceil(low), high, np.ceil(span / 5)).tolist()
    else:
        levels = sorted({low, (low + high) / 2, high})
    values = [10**level for level in levels] if axis.log else levels
    digits = digits_to_tell_apart(values)
    texts = [f"{value:.3g}" if axis.log else number(value, digits) for value in values]
    y_ticks = [(round(HEIGHT * (high - level) / span), text) for level, text in zip(levels, texts, strict=True)]
    x_ticks = [(round(WIDTH * power / decades), f"{10**power:,}") for power in range(int(decades + 1e-9) + 1)]
    return Sketch(lines, x_ticks, y_ticks, axis.title)
