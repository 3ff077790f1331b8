"""The search for a formula as a Problem, and what it tells of the one that is found."""

import math
import textwrap
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.definition import Problem
from evobridge.display.figures import COLOURS, label, new_figure, save_figure, tidy
from evobridge.files.output import write_csv, write_json, write_text
from evobridge.problems.regression.data import Data
from evobridge.problems.regression.model import Model, formula_over
from evobridge.problems.regression.poles import find_pole
from evobridge.problems.regression.scoring import charged_errors, sample_of
from evobridge.problems.regression.simplifying import simplified
from evobridge.spaces.expressions import Expressions, Formula
from evobridge.spaces.expressions.calling import nodes_of
from evobridge.spaces.expressions.formula import vocabulary_of
from evobridge.spaces.expressions.nodes import INPUT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_DRAWN = 2_000


def charged_error(formula: Formula, *data: Any) -> float:
    return float(charged_errors(nodes_of(formula).reshape(1, -1), *data)[0])


class Regression(Problem):
    """A formula's value is its mean squared error over the target's variance, times exp(`charge` × nodes).

    That is on the rows `training`, which are in a random order. Those in `held_out` serve only to report on it.
    """

    default_algorithm = "formula_search"
    default_budget = 200_000
    space: Expressions

    def __init__(self, space: Expressions, table: Data, training: Ints, held_out: Ints) -> None:
        self.table, self.training, self.held_out = table, training, held_out
        self.variance = float(table.y[training].var()) or 1.0
        # Near the Bayesian information criterion's, as a constant comes with about three more nodes.
        self.charge = 0.35 * math.log(len(training)) / len(training) + 0.001
        sample = sample_of(table.x[training], table.y[training], self.variance)
        super().__init__(space, charged_error, data=(*sample, self.charge), batch=charged_errors, name="regression")

    def simplify(self, x: Any) -> Formula:
        """With its constants and like terms gathered, unless rounding would then spoil it."""
        given = self.space.restore(x)
        shorter = Formula(simplified(nodes_of(given), self.space.operators), vocabulary_of(given))
        before, after = charged_error(given, *self.data), charged_error(shorter, *self.data)
        return shorter if after <= 1.001 * before + 1e-18 else given

    def model(self, x: Any) -> Model:
        """It needs only the columns that the formula uses."""
        formula, rows = self.simplify(x), self.table.x[self.training]
        used = sorted({int(place) for code, _, place in nodes_of(formula) if code == INPUT}) or [0]
        inputs, ranges = [self.table.inputs[at] for at in used], np.column_stack([rows.min(axis=0), rows.max(axis=0)])
        warning = None
        if (pole := find_pole(formula, self.table.x)) is not None:
            place = ", ".join(f"{formula.inputs[at]} = {pole[at]:.4g}" for at in used)
            warning = f"the formula has a pole, or no value, inside the range of the data: near {place}"
        return Model(self.table.target, formula_over(inputs, str(formula)), inputs, ranges[used], warning)

    @cached_property
    def _linear(self) -> Floats:
        """What least squares on the inputs predicts for each row."""
        x, y, rows = self.table.x, self.table.y, self.training
        standard = (x - x[rows].mean(axis=0)) / np.where(np.ptp(x[rows], axis=0) > 0, x[rows].std(axis=0), np.inf)
        return np.asarray(y[rows].mean() + standard @ np.linalg.lstsq(standard[rows], y[rows] - y[rows].mean())[0])

    def _rmse(self, predicted: Floats, rows: Ints) -> float:
        with np.errstate(all="ignore"):
            error = float(np.sqrt(np.mean((predicted[rows] - self.table.y[rows]) ** 2)))
        return error if math.isfinite(error) else math.inf

    def _errors(self, predicted: Floats) -> dict[str, float]:
        parts = {"training": self.training, "held_out": self.held_out}
        return {f"{name}_rmse": self._rmse(predicted, rows) for name, rows in parts.items() if len(rows)}

    def details(self, x: Any) -> dict[str, Any]:
        model, predicted = self.model(x), self.space.restore(x)(*self.table.x.T)
        found = {"target": model.target, "formula": str(model.formula), "nodes": len(model.formula)}
        found |= {"training_rows": len(self.training), "held_out_rows": len(self.held_out)}
        linear = self._errors(self._linear)
        for name, error in self._errors(predicted).items():
            found |= {name: error, f"linear_{name}": linear[name]}
        return found | ({"warning": model.warning} if model.warning else {})

    def draw(self, x: Any) -> "Figure":
        """The fit against the data: a curve if the formula has one input, and otherwise predicted against actual."""
        model, data, figure = self.model(x), self.table, new_figure(7, 4.8)
        axes, predicted = tidy(figure.add_subplot()), self.space.restore(x)(*data.x.T)
        target, is_curve = label(data.target), len(model.inputs) == 1 and model.inputs[0].category is None
        across, up = (data.x[:, data.inputs.index(model.inputs[0])], data.y) if is_curve else (data.y, predicted)
        for name, rows, colour in (("training", self.training, 0), ("held-out", self.held_out, 1)):
            if len(rows := rows[:_POINTS_DRAWN]):
                style = {"color": COLOURS[colour], "alpha": 0.6, "markersize": 3.5, "markeredgewidth": 0}
                axes.plot(across[rows], up[rows], "os"[colour], label=f"{name} rows", **style)
        if is_curve:
            grid, limits = np.linspace(across.min(), across.max(), 1_000), axes.get_ylim()
            axes.plot(grid, model.formula(grid), color="black", linewidth=1.2, label="formula")
            axes.set(xlabel=label(model.inputs[0].column), ylabel=target, ylim=limits)
        else:
            axes.axline((data.y[0], data.y[0]), slope=1, color="black", linewidth=1, label="no error")
            axes.set(xlabel=f"actual {target}", ylabel=f"predicted {target}")
        title = textwrap.fill(f"{data.target} = {model.formula:.4g}", 85, max_lines=4, placeholder=" …")
        axes.set_title(label(title), fontsize=10)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return figure

    def _by_size(self, candidates: Sequence[Any]) -> list[tuple[Formula, dict[str, float]]]:
        """The first, and then from small to large those that fit the training rows better than any smaller one."""
        first, *others = [(each, self._errors(each(*self.table.x.T))) for each in map(self.simplify, candidates)]
        found, least = [first], math.inf
        for each in sorted([first, *others], key=lambda each: (len(each[0]), each[1]["training_rmse"])):
            if each[1]["training_rmse"] < least:
                found, least = found + [each] * (each is not first), each[1]["training_rmse"]
        return found

    def draw_sizes(self, finalists: Sequence[Any]) -> "Figure":
        """Error against size, for a run's `finalists`, of which the first is the chosen one."""
        found = self._by_size(finalists)
        (chosen, own), others = found[0], sorted(found, key=lambda each: len(each[0]))
        figure, floor = new_figure(), 1e-16 * math.sqrt(self.variance)
        axes, sizes = tidy(figure.add_subplot()), [len(formula) for formula, _ in others]
        for at, (key, error) in enumerate(own.items()):
            name = key.removesuffix("_rmse").replace("_", "-")
            errors = [max(each[key], floor) for _, each in others]
            axes.plot(sizes, errors, "os"[at] + "-", color=COLOURS[at], markersize=4, label=f"{name} rows")
            star = {"color": COLOURS[at], "markersize": 15, "markeredgecolor": "black"}
            axes.plot(len(chosen), max(error, floor), "*", label=f"chosen formula, {name}", **star)
        linear = max(self._errors(self._linear)[key], floor)
        axes.axhline(linear, color=COLOURS[7], linestyle="--", label=f"linear model, {name}")
        axes.set(xlabel="nodes in the formula", ylabel=f"RMSE of {label(self.table.target)}")
        if axes.dataLim.y1 > 30 * axes.dataLim.y0:
            axes.set_yscale("log")
        axes.set_title("The best formula of each size", fontsize=10)
        axes.locator_params("x", integer=True)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return figure

    def save(self, x: Any, folder: Path) -> list[Path]:
        folder, model, rows = Path(folder), self.model(x), np.sort(self.held_out)
        files = [
            *super().save(x, folder),
            write_json(folder / "model.json", model.to_json()),
            write_text(folder / "formula.py", model.formula.to_python()),
            save_figure(self.draw(x), folder / "fit.png"),
        ]
        if len(rows):
            columns = self.table.labels[rows], self.table.y[rows], self.space.restore(x)(*self.table.x[rows].T)
            lines = zip(*(column.tolist() for column in columns), strict=True)
            files.append(write_csv(folder / "held_out.csv", ("row", "actual", "prediction"), lines))
        return files

    def _short(self, formula: Formula) -> str:
        """With fewer digits, if it loses nothing by that."""
        most = 1.001 * self(formula) + 1e-18
        return next((text for form in (".4g", ".7g") if self(text := format(formula, form)) <= most), str(formula))

    def save_all(self, candidates: Sequence[Any], folder: Path) -> list[Path]:
        found = self._by_size(candidates)
        lines = [
            (len(formula), *errors.values(), self._short(formula), formula.to_latex()) for formula, errors in found
        ]
        return [
            *self.save(candidates[0], folder),
            write_csv(Path(folder) / "formulas.csv", ("nodes", *found[0][1], "formula", "latex"), lines),
            save_figure(self.draw_sizes(candidates), Path(folder) / "sizes.png"),
        ]
