"""One page on a journal: progress, the best, failures, each variable against the value, and which variables matter."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.display.console import show
from evobridge.display.figures import COLOURS, data_address, label, new_figure, render, tidy
from evobridge.display.pages import render_page
from evobridge.display.run_figures import front_figure
from evobridge.display.wording import counted
from evobridge.errors import InputError
from evobridge.experiments.report.importance import LEAST_ROWS, importance_of
from evobridge.files.output import write_text
from evobridge.fronts import non_dominated, thinned
from evobridge.runs.journal import is_journal as is_journal
from evobridge.runs.journal import reading

if TYPE_CHECKING:
    import pandas as pd

_MOST_OBJECTIVES, _MOST_PANELS, _MOST_RANKED, _MOST_POINTS = 4, 12, 60, 3_000
_BEST_ROWS, _FRONT_ROWS, _MOST_COLUMNS, _MOST_LABELS = 5, 12, 30, 20
_GREY = "#9aa3ab"


class _Rows(NamedTuple):
    numbers: Array
    variables: "pd.DataFrame"
    feasible: Array


def write_journal_page(path: Path) -> Path:
    with reading(path) as journal:
        settings, table, pending = journal.settings, journal.table(with_known=True), journal.select("1", "pending")
    if not len(table):
        raise InputError(f"{path} holds no values yet")
    names = settings["columns"]
    ours = {
        name: f"run.{name}" if name in names else name
        for name in ("evaluation", "feasible", "violation", "time", "error")
    }
    constrained = settings["constrained"]
    variables = table.iloc[:, 1 + len(names) + 2 * constrained : -2]
    feasible = table[ours["feasible"]].to_numpy() if constrained else np.ones(len(table), bool)
    rows, errors = _Rows(table[ours["evaluation"]].to_numpy(), variables, feasible), table[ours["error"]].dropna()
    directions = settings.get("objectives") or {names[0]: "min"}
    losses = table[list(directions)].to_numpy() * [1 if each == "min" else -1 for each in directions.values()]
    fit = np.flatnonzero(feasible & (losses < math.inf).all(axis=1))
    if several := len(directions) > 1:
        front = fit[non_dominated(losses[fit])]
        front = front[np.argsort(losses[front, 0])]
        best, picture = (
            front[thinned(losses[front], _FRONT_ROWS)],
            front_figure(table[list(directions)].to_numpy()[front], directions, None),
        )
    else:
        front, best, picture = fit, fit[np.argsort(losses[fit, 0], kind="stable")[:_BEST_ROWS]], None
    if not len(best) and constrained:
        best = np.argsort(table[ours["violation"]].to_numpy(), kind="stable")[:_BEST_ROWS]
    # A lab's file reports the measured quantity as an output, beside its excess over the limit.
    outputs = settings.get("outputs", [])
    values = [
        name
        for name in names
        if not any(name.startswith((f"{each} <= ", f"{each} >= ")) for each in (*outputs, *directions))
    ]
    shown = table.iloc[best][[ours["evaluation"], *values, *variables.columns][:_MOST_COLUMNS]].astype(object)
    page = render_page(
        "evobridge.experiments.report",
        "journal.html.j2",
        settings=settings,
        evaluations=counted(int((rows.numbers > 0).sum()), "evaluation"),
        known=int((rows.numbers == 0).sum()),
        pending=len(pending),
        infeasible=int((~feasible).sum() - (~feasible[errors.index]).sum()),
        has_directions="objectives" in settings,
        directions=directions,
        any_fit=bool(len(fit)),
        front=several and counted(len(front), "point"),
        front_picture=picture and len(fit) and _address(picture),
        header=list(shown.columns),
        best=[["known" if not row[0] else row[0], *map(_cell, row[1:])] for row in shown.itertuples(index=False)],
        failed=len(errors),
        causes=Counter(each.strip().rpartition("\n")[2][:300] for each in errors).most_common(8),
        objectives=[
            _objective(name, direction, table[name].to_numpy(), rows)
            for name, direction in list(directions.items())[:_MOST_OBJECTIVES]
        ],
    )
    return write_text(
        path.with_name(path.name + ".html") if path.suffix == ".html" else path.with_suffix(".html"), page
    )


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) and value == value else show(value)


def _address(figure: Any) -> str:
    return data_address("png", render(figure))


def _objective(name: str, direction: str, values: Floats, rows: _Rows) -> dict[str, Any]:
    scored = np.isfinite(values)
    axes = {column: _axis(rows.variables[column]) for column in rows.variables.columns[:_MOST_RANKED]}
    axes = {column: axis for column, axis in axes.items() if np.ptp(np.nan_to_num(axis[0], nan=-1e300))}
    found: dict[str, Any] = {"name": name, "scored": int(scored.sum()), "least": LEAST_ROWS, "ranking": None}
    order = list(axes)
    if axes and scored.sum() >= LEAST_ROWS and np.ptp(values[scored]):
        points = np.nan_to_num(np.column_stack([places for places, _ in axes.values()]), nan=-1e300)
        shares, errors, found["explained"] = importance_of(points[scored], values[scored])
        places = np.argsort(-shares, kind="stable")
        order = [order[at] for at in places]
        trusted = found["explained"] >= 0.2
        found["ranking"] = [
            (column, max(shares[at], 0), 2 * errors[at], _verdict(shares[at], errors[at]) if trusted else "cannot tell")
            for column, at in zip(order[:_MOST_LABELS], places, strict=False)
        ]
    found["left_out"] = rows.variables.shape[1] - min(len(order), _MOST_PANELS)
    if scored.any():
        found["progress"] = _address(_progress(name, direction, values, rows))
        found["panels"] = order and _address(
            _panels(name, values, rows, {each: axes[each] for each in order[:_MOST_PANELS]})
        )
    return found


def _verdict(share: float, error: float) -> str:
    if share > 2.5 * error and share > 0.02:
        return "matters"
    return "little or no effect" if share + 2 * error < 0.05 else "cannot tell"


def _axis(column: "pd.Series") -> tuple[Floats, list[str] | None]:
    """Each row's place, and for choices the label of each place."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float), None
    texts = ["none" if each is None or each != each else str(each) for each in column]
    labels, places = np.unique(texts, return_inverse=True)
    return places.astype(float), labels.tolist()


def _scale(numbers: Floats) -> str:
    numbers = numbers[np.isfinite(numbers)]
    is_wide = len(numbers) and numbers.min() > 0 and numbers.max() > 100 * numbers.min()
    return "log" if is_wide and np.quantile(numbers, 0.35) < numbers.max() / 20 else "linear"


def _scatter(axes: Any, places: Floats, values: Floats, feasible: Array) -> None:
    sample = np.arange(len(values)) % math.ceil(len(values) / _MOST_POINTS) == 0
    size, scored = 16 if len(values) < 300 else 5, np.isfinite(values)
    for which, style in (
        (scored & ~feasible, {"facecolors": "none", "edgecolors": _GREY, "linewidths": 0.8, "label": "infeasible"}),
        (scored & feasible, {"color": COLOURS[0], "linewidths": 0, "alpha": 0.75, "label": "feasible"}),
    ):
        if (which := which & sample).any():
            axes.scatter(places[which], values[which], size, **style)
    if (failed := ~scored & sample).any():
        along = {"transform": axes.get_xaxis_transform(), "clip_on": False, "label": "no value"}
        axes.plot(places[failed], np.ones(failed.sum()), "x", color=COLOURS[1], markersize=5, **along)
    axes.set_yscale(_scale(values))


def _progress(name: str, direction: str, values: Floats, rows: _Rows) -> Any:
    figure = new_figure(8, 3.2)
    axes = tidy(figure.subplots())
    _scatter(axes, rows.numbers, values, rows.feasible)
    best = (np.fmin if direction == "min" else np.fmax).accumulate(np.where(rows.feasible, values, math.nan))
    axes.step(rows.numbers, best, where="post", color="#1c1c1c", linewidth=1.2, label="best so far")
    axes.set(xlabel="evaluation" + " (0 is known beforehand)" * bool((rows.numbers == 0).any()), ylabel=label(name))
    axes.xaxis.get_major_locator().set_params(integer=True)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _panels(name: str, values: Floats, rows: _Rows, variables: dict[str, tuple[Floats, list[str] | None]]) -> Any:
    columns = min(len(variables), 2 if len(variables) == 4 else 3)
    lines = math.ceil(len(variables) / columns)
    figure = new_figure(min(8, 4 * columns), 2.5 * lines)
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False)
    for axes, (variable, (places, labels)) in zip(map(tidy, panels.flat), variables.items(), strict=False):
        jitter = np.random.default_rng(0).uniform(-0.18, 0.18, len(places)) if labels else 0.0
        _scatter(axes, places + jitter, values, rows.feasible)
        axes.set(xlabel=label(variable[:40]), xscale="linear" if labels else _scale(places))
        if labels and len(labels) <= _MOST_LABELS:
            turned = {"rotation": 40, "ha": "right"} if sum(map(len, labels)) > 24 else {}
            axes.set_xticks(range(len(labels)), [label(each[:16]) for each in labels], **turned)
    for axes in panels.flat[len(variables) :]:
        axes.set_visible(False)
    figure.supylabel(label(name), fontsize="medium")
    return figure
