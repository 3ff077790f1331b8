"""Geleijn et al., "The Plant Propagation Algorithm on Timetables: First Results"."""

from pathlib import Path
from typing import Any

import numpy as np

from evobridge.display.figures import COLOURS, new_figure, tidy
from evobridge.experiments.launch import Findings, Sheet, announce_trial, launch
from evobridge.experiments.report.statistics import ALPHA, least_p, mann_whitney
from evobridge.experiments.study import Study, compare
from evobridge.problems.catalog import get_problem

# The paper's hill climber swaps two room slots and nothing else, which is the space's own mutation.
ALGORITHMS = {"HillClimber": "hillclimber:moves=space", "PPA-1": "ppa1", "PPA-2": "ppa2"}
PAPER = {"HillClimber": (1239, 1223, 1201), "PPA-1": (1250, 1231, 1209), "PPA-2": (1263, 1246, 1235)}


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    out: Path = Path("results/timetable"),
    runs: int | None = None,
    budget: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    reject_ties: bool = False,
    tune: int | None = None,
) -> Findings:
    """Run the hill climber, PPA-1 and PPA-2 on a timetable: 10 runs of 200,000 evaluations, as in the paper.

    The paper's text has the hill climber keep a swap that changes nothing. With --reject-ties it keeps only gains.
    With --tune N, each algorithm first gets N tuning runs, which the paper did not give them.
    """
    announce_trial(quick)
    algorithms = ALGORITHMS | ({"HillClimber": "hillclimber:moves=space,ties=false"} if reject_ties else {})
    runs = (4 if quick else 10) if runs is None else runs
    budget = (20_000 if quick else 200_000) if budget is None else budget
    problem = get_problem("timetable", **({"path": data} if data else {}))
    folder = out / ("tuned-study" if tune else "study")
    study = compare(
        problem, list(algorithms.values()), budget=budget, runs=runs, seed=seed, jobs=jobs, out=folder, tune=tune
    )
    study.require_complete()
    finals = {
        label: study.runs.best_value[study.runs.algorithm == name].to_numpy() for label, name in algorithms.items()
    }
    rows = [
        (label, *(round(float(each), 1) for each in (values.max(), values.mean(), values.min())), *PAPER[label])
        for label, values in finals.items()
    ]
    header = ("algorithm", "best", "mean", "worst", "paper's best", "paper's mean", "paper's worst")
    sheet = Sheet("final_values", f"Objective value after {budget:,} evaluations, {runs} runs", header, rows)
    comparable = data is not None and runs >= 10 and budget == 200_000
    caveat = "The paper's figures are for 10 runs of 200,000 evaluations on its own data (--data)"
    if comparable:
        conclusions = [f"{caveat}; the comparison holds only if {data} is that data."]
    else:
        conclusions = [f"{caveat}, so these{' on generated data' * (data is None)} neither confirm nor refute them."]
    if tune:
        conclusions.append(f"Each algorithm was first tuned by {tune} runs; the study's report has the settings.")
    conclusions += [] if quick else _conclusions(finals, comparable)
    return (
        Findings([sheet], {"convergence": _figure(study, algorithms, budget, runs)}, conclusions)
        .as_trial(quick)
        .save(out)
    )


def _conclusions(finals: dict[str, Any], comparable: bool) -> list[str]:
    ours = sorted(finals, key=lambda label: -finals[label].mean())
    papers = sorted(PAPER, key=lambda label: -PAPER[label][1])
    verdict = ", as in the paper" if ours == papers else f", not the paper's order ({', '.join(papers)})"
    pair = finals["PPA-2"], finals["HillClimber"]
    _, p = mann_whitney(*pair)
    found = f"{'a' if p < ALPHA else 'no'} significant difference (Mann-Whitney p = {p:.2g})"
    return [
        f"By mean, best first: {', '.join(ours)}{verdict * comparable}.",
        f"PPA-2 against the hill climber: {found if least_p(*map(len, pair)) < ALPHA else 'too few runs to tell'}.",
    ]


def _figure(study: Study, algorithms: dict[str, str], budget: int, runs: int) -> Any:
    """The paper's Figure 1, and its top enlarged."""
    figure = new_figure(10, 4.2)
    whole, top = map(tidy, figure.subplots(1, 2))
    grid = np.linspace(1, budget, 400)
    floors = []
    for (label, name), colour in zip(algorithms.items(), COLOURS, strict=False):
        traces = study.traces[study.traces.algorithm == name].groupby("run")
        curves = np.array([t.value.to_numpy()[np.searchsorted(t.evaluation, grid, "right") - 1] for _, t in traces])
        floors.append(curves[:, len(grid) // 3].min())
        for axes in (whole, top):
            axes.plot(grid, curves.mean(axis=0), color=colour, label=label)
            axes.fill_between(grid, curves.min(axis=0), curves.max(axis=0), color=colour, alpha=0.18, linewidth=0)
            axes.set_xlabel("evaluations")
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.locator_params("x", nbins=5)
    whole.set(ylabel="objective value", title=f"Mean and range of {runs} runs")
    top.set(ylim=(min(floors) - 1, study.runs.best_value.max() + 5), title="The top, enlarged")
    whole.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    launch("timetable", run)
