"""Pictures of one run."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.display.figures import COLOURS, label, new_figure, tidy
from evobridge.display.wording import counted, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LINES = 300

_NOTHING = "nothing feasible was found"


def history_figure(history: Sequence[tuple[int, float]], evaluations: int, name: str) -> "Figure":
    figure = new_figure(6, 3.4)
    axes = tidy(figure.subplots())
    axes.set(xlabel="evaluations", ylabel=label(f"best {name}"))
    if steps := [step for step in history if np.isfinite(step[1])]:
        places, values = zip(*steps, (evaluations, steps[-1][1]), strict=True)
        axes.step(places, values, where="post", color=COLOURS[0])
        axes.set_yscale("log" if min(values) > 0 and max(values) > 1e3 * min(values) else "linear")
    else:
        axes.set_title(_NOTHING)
    return figure


def objective_title(name: str, direction: str) -> str:
    return label(f"{name} ({direction})")


def front_figure(values: Floats, directions: Mapping[str, str], known: Floats | None) -> "Figure":
    """Two objectives against each other, and more as parallel coordinates."""
    figure = new_figure(max(6.4, 1.1 * len(directions)), 4.4)
    axes = tidy(figure.subplots())
    axes.set_title(f"The front: {counted(len(values), 'point')}" if len(values) else _NOTHING.capitalize())
    if len(directions) > 2:
        parallel_coordinates(axes, [(values, {"color": COLOURS[0]})], directions)
        return figure
    if known is not None:
        axes.plot(*known.T, ".", color="#b9bfc6", markersize=2.5, label="known front")
    axes.plot(*values.T, "o", color=COLOURS[0], markersize=3 if len(values) > 200 else 5, mew=0, label="found")
    first, second = (objective_title(*each) for each in directions.items())
    axes.set(xlabel=first, ylabel=second)
    if known is not None:
        axes.legend(frameon=False)
    return figure


def parallel_coordinates(
    axes: Any,
    groups: Sequence[tuple[Floats, Mapping[str, Any]]],
    directions: Mapping[str, str],
    among: Floats | None = None,
) -> None:
    """A line for each point of each group, in its style. Every axis has its best value at the bottom.

    The axes span the groups, or the points `among`.
    """
    from matplotlib.collections import LineCollection

    signs, places = np.array([1 if each == "min" else -1 for each in directions.values()]), np.arange(len(directions))
    everyone = signs * (np.concatenate([values for values, _ in groups]) if among is None else among)
    best, worst = (everyone.min(axis=0), everyone.max(axis=0)) if len(everyone) else np.full((2, len(signs)), np.nan)
    for values, style in groups:
        shown = values[np.unique(np.linspace(0, len(values) - 1, min(len(values), MOST_LINES)).astype(int))]
        heights = (signs * shown - best) / np.where(worst > best, worst - best, 1.0)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        axes.add_collection(
            LineCollection(list(lines), linewidth=0.8, alpha=min(0.8, 3 / (1 + len(shown)) ** 0.5), **style)
        )
    for place, low, high in zip(places, signs * best, signs * worst, strict=True):
        axes.plot([place, place], [0, 1], color="#444444", linewidth=0.8)
        axes.text(place, -0.02, number(low, 3), ha="center", va="top", fontsize=8)
        axes.text(place, 1.02, number(high, 3), ha="center", va="bottom", fontsize=8)
    axes.set_xticks(places, [objective_title(*each).replace(" (", "\n(") for each in directions.items()])
    axes.set(xlim=(-0.3, len(signs) - 0.7), ylim=(-0.09, 1.09), yticks=[], ylabel="best to worst")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)
