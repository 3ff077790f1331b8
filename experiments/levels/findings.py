"""The tables, figure and conclusions of the levels experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import sem

from evobridge.algorithms.designer.trial import CONTROL, OURS, PAPER, QUARTERS, UNGUIDED, Outcome
from evobridge.arrays import Floats
from evobridge.display.figures import new_figure, series_style, tidy
from evobridge.experiments.launch import Findings, Sheet
from evobridge.experiments.report.statistics import ALPHA, paired_p

PUBLISHED = {  # median, mean and standard error with no, half and all interventions
    1: ((244, 70.93, 1.12), (250.5, 72.40, 0.74), (251, 73.18, 0.00)),
    2: ((270, 78.59, 0.69), (271, 78.65, 0.36), (271, 79.01, 0.00)),
    3: ((284, 82.72, 0.61), (284, 82.79, 0.35), (284, 82.79, 0.03)),
    4: ((291, 84.48, 1.03), (292.5, 85.17, 0.58), (295, 86.01, 0.00)),
}
_MEASURES = {"signs_right": "signs right", "final_value": "final value"}

Cell = tuple[str, int, int]
"""A method, a quarter and a number of interventions."""


@dataclass(frozen=True)
class Runs:
    """Outcomes with their runs' numbers, in order. The same run has the same designer in every cell."""

    outcomes: Sequence[tuple[int, Outcome]]
    motifs: int
    interventions: Sequence[int]

    def of(self, cell: Cell, field: str = "signs_right") -> Floats:
        return np.array([getattr(each, field) for _, each in self.outcomes if each[:3] == cell], np.float64)

    def per_cent(self, cell: Cell, field: str = "signs_right") -> Floats:
        return self.of(cell, field) * (100 / self.motifs if field == "signs_right" else 1)

    def summary(self, cell: Cell, field: str = "signs_right") -> str:
        return f"{self.per_cent(cell, field).mean():.2f} ± {sem(self.per_cent(cell, field)):.2f}"

    def gain(self, cell: Cell, over: Cell, field: str = "signs_right") -> tuple[float, float]:
        """The mean difference in points, and its two-sided p by Wilcoxon's signed-rank test."""
        p = paired_p(self.of(cell, field) - self.of(over, field))
        return float((self.per_cent(cell, field) - self.per_cent(over, field)).mean()), p


def findings(runs: Runs, within_reach: Sequence[int], cautions: Sequence[str], quick: bool) -> Findings:
    reach = 100 * float(np.mean(within_reach)) / runs.motifs
    conclusions = [
        *([] if quick else _conclusions(runs)),
        f"Knowing all but what shows only at a level's ends gets {reach:.1f} % of signs.",
    ]
    return Findings([_table_1(runs), _methods(runs)], {"methods": _figure(runs, reach)}, [*cautions, *conclusions])


def _table_1(runs: Runs) -> Sheet:
    cells = [(PAPER, quarter, count) for quarter in QUARTERS for count in runs.interventions]
    best = max(cells, key=lambda cell: runs.of(cell).mean())
    rows = []
    for cell in cells:
        _, quarter, count = cell
        marks = [
            itself if other == cell else "•" if runs.gain(cell, other)[1] < ALPHA else "∘"
            for other, itself in (((PAPER, quarter, 0), "–"), ((PAPER, QUARTERS[-1], count), "–"), (best, "★"))
        ]
        median, mean, error = PUBLISHED[quarter][0 if not count else 2 if count == runs.interventions[-1] else 1]
        ours = float(np.median(runs.of(cell))), runs.summary(cell), " ".join(marks)
        rows.append((f"Q{quarter}", count, *ours, median, f"{mean:.2f} ± {error:.2f}"))
    return Sheet(
        "table1",
        f"Table 1: signs right of {runs.motifs}, {len(runs.of(best))} runs. Marks: differs (•) or not (∘) from"
        " 0 interventions, from Q4 and from the best (★)",
        ("references", "interventions", "median", "mean %", "significance", "paper's median", "paper's mean %"),
        rows,
    )


def _methods(runs: Runs) -> Sheet:
    rows = []
    for quarter in QUARTERS:
        pairs = [(method, count) for count in runs.interventions for method in (PAPER, OURS)]
        for method, count in [(CONTROL, 0), *pairs, (UNGUIDED, runs.interventions[-1])]:
            cell = (method, quarter, count)
            row: list[Any] = [f"Q{quarter}", method, count, round(float(runs.of(cell, "verdicts").mean()), 1)]
            for field in _MEASURES:
                p = runs.gain(cell, (PAPER, quarter, count), field)[1]
                row += [runs.summary(cell, field), None if method == PAPER else float(f"{p:.2g}")]
            rows.append(row)
    return Sheet(
        "methods",
        "Each method from the same references; p is against the paper's loop with as many interventions",
        (
            "references",
            "method",
            "interventions",
            "verdicts",
            "signs right %",
            "p (signs)",
            "final value %",
            "p (value)",
        ),
        rows,
    )


def _conclusions(runs: Runs) -> list[str]:
    most, lines = runs.interventions[-1], []
    for what, method, count, over in (
        ("Synthetic data against none", PAPER, 0, (CONTROL, 0)),
        (f"{most} interventions against none", PAPER, most, (PAPER, 0)),
        ("Ours against the paper's loop, with as many verdicts", OURS, most, (PAPER, most)),
        ("Ours with no verdicts against the network with no synthetic data", OURS, 0, (CONTROL, 0)),
        ("Our questions against random ones", OURS, most, (UNGUIDED, most)),
    ):
        for quarter in (QUARTERS[0], QUARTERS[-1]):
            parts = []
            for field, name in _MEASURES.items():
                gain, p = runs.gain((method, quarter, count), (over[0], quarter, over[1]), field)
                parts.append(f"{name} {gain:+.1f} points ({'' if p < ALPHA else 'not '}significant, p = {p:.2g})")
            lines.append(f"{what}, Q{quarter}: {', '.join(parts)}.")
    asked, changed = (
        sum(getattr(each, field) for _, each in runs.outcomes if each.method == PAPER)
        for field in ("verdicts", "overturned")
    )
    return [*lines, f"In the paper's loop, {changed:,} of {asked:,} verdicts disagreed with the model."]


def _figure(runs: Runs, reach: float) -> Any:
    figure, most = new_figure(10, 4.8), runs.interventions[-1]
    signs, values = map(tidy, figure.subplots(1, 2))
    series = {
        f"ours, as many verdicts as {most} interventions": (OURS, most),
        "ours, no verdicts": (OURS, 0),
        f"paper's loop, {most} interventions": (PAPER, most),
        "paper's loop, no interventions": (PAPER, 0),
        "the network with no synthetic data": (CONTROL, 0),
    }
    for axes, field in zip((signs, values), _MEASURES, strict=True):
        for index, (name, (method, count)) in enumerate(series.items()):
            samples = np.array([runs.per_cent((method, quarter, count), field) for quarter in QUARTERS])
            axes.errorbar(
                QUARTERS, samples.mean(axis=1), sem(samples, axis=1), label=name, capsize=2, **series_style(index)
            )
        axes.set(xticks=QUARTERS, xticklabels=[f"Q{quarter}" for quarter in QUARTERS], xlabel="reference levels")
    published = [PUBLISHED[quarter][-1][1] for quarter in QUARTERS]
    signs.plot(QUARTERS, published, "kx", label="as published, 10 interventions", zorder=3)
    signs.axhline(reach, color="grey", linestyle=":", label="knowing all but a level's ends")
    signs.set(ylabel="% of motifs", title="Signs right (mean ± standard error)")
    values.set(ylabel="% of the true maximum", title="True value of the final levels")
    figure.legend(*signs.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
