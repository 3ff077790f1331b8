"""What each setting of the energy experiment costs, and its figures: in joules, or with no meter in CPU time."""

import tracemalloc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evobridge.algorithms.runs.solving import solve
from evobridge.arrays import Array, Floats
from evobridge.display.figures import label, new_figure, series_style, tidy
from evobridge.experiments.report.statistics import expected_cost
from evobridge.experiments.study import Study
from evobridge.problems.catalog import get_problem

_STEPS = 200


class Measure(NamedTuple):
    """The paper's question is whether `cost` grows at one rate along `clock`, whatever the population."""

    source: str
    cost: str
    clock: str
    unit: str
    subject: str
    rate_unit: str
    scale: float
    title: str
    expectation: str

    @property
    def rate(self) -> str:
        return f"{self.subject}, {self.rate_unit}"

    @property
    def metered(self) -> bool:
        return self.cost == "joules"


CPU_TIME = Measure(
    source="none",
    cost="cpu_seconds",
    clock="evaluations",
    unit="CPU seconds",
    subject="CPU time an evaluation",
    rate_unit="µs",
    scale=1e6,
    title="CPU time and memory, not energy (no meter)",
    expectation="expected at a constant cost an evaluation",
)


class Setting(NamedTuple):
    """The runs of one population size on one problem. A curve has a row of clock and cost for each sample."""

    population: int
    curves: list[Floats]
    costs: Floats
    rates: Floats
    solved: Array
    trusted: Array
    memory: int

    @property
    def cost_to_optimum(self) -> float:
        return expected_cost(self.costs, self.solved)


def measure_of(study: Study) -> Measure:
    """An estimate is only CPU time again, so it cannot say whether power changes."""
    sources = study.runs.energy_source[~study.runs.energy_source.isin(["none", "estimate"])]
    if sources.empty:
        return CPU_TIME
    source = str(sources.mode().iloc[0])
    title = f"Energy (measured: {source})"
    return Measure(source, "joules", "seconds", "joules", "power", "W", 1.0, title, "expected at constant power")


def settings_of(study: Study, measure: Measure, populations: Mapping[str, int]) -> dict[str, list[Setting]]:
    runs = study.runs[study.runs.energy_source == measure.source] if measure.metered else study.runs
    samples = study.samples.groupby(["problem", "algorithm", "run"])
    settings: dict[str, list[Setting]] = {}
    for (problem, algorithm), group in runs.groupby(["problem", "algorithm"], sort=False):
        curves = [
            samples.get_group((problem, algorithm, run))[[measure.clock, measure.cost]].to_numpy(float)
            for run in group.run
        ]
        clocks, costs = np.array([curve[-1] for curve in curves]).T
        solved, trusted = (group.stop_reason == "optimum").to_numpy(), ~(group.too_short.to_numpy() & measure.metered)
        memory = peak_memory(problem, algorithm, populations[algorithm])
        setting = Setting(
            populations[algorithm], curves, costs, measure.scale * costs / clocks, solved, trusted, memory
        )
        settings.setdefault(problem, []).append(setting)
    return settings


def peak_memory(name: str, algorithm: str, population: int) -> int:
    """The most bytes that two generations hold. Tracing is slow, so it has a run of its own, which is not timed."""
    problem = get_problem(name)
    problem.optimum = None
    solve(problem, algorithm, budget=1, seed=0)  # so that imports and compiling are not counted
    traced_already = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        solve(problem, algorithm, budget=2 * population - 1, seed=0)
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not traced_already:
            tracemalloc.stop()


def mean_curve(curves: Sequence[Floats], solved: Array) -> tuple[Floats, Floats]:
    """As in the paper, the mean at each step is of the runs that reached it: one that found the optimum drops out."""
    ends = np.array([curve[-1, 0] for curve in curves])
    grid = np.linspace(0, ends.max() if solved.all() else ends[~solved].min(), _STEPS)
    return grid, np.nanmean([np.interp(grid, curve[:, 0], curve[:, 1], right=np.nan) for curve in curves], axis=0)


def figures(settings: Mapping[str, list[Setting]], measure: Measure) -> dict[str, Any]:
    return {"cumulative": _cumulative(settings, measure), "by_population": _by_population(settings, measure)}


def _cumulative(settings: Mapping[str, list[Setting]], measure: Measure) -> Any:
    """The paper's Figure 2, with its Figure 1 as the line that one setting's rate predicts for all."""
    columns = -(-len(settings) // 2)
    figure = new_figure(max(9.6, 4.8 * columns), 7.2)
    populations = sorted({each.population for group in settings.values() for each in group})
    legend = {}
    for at, (problem, group) in enumerate(settings.items(), 1):
        axes = tidy(figure.add_subplot(2, columns, at))
        for each in group:
            style = series_style(populations.index(each.population))
            (legend[f"population {each.population}"],) = axes.plot(
                *mean_curve(each.curves, each.solved), **style, markevery=[-1]
            )
        end = axes.dataLim.x1
        slope = group[0].costs.sum() / sum(curve[-1, 0] for curve in group[0].curves)
        expected = axes.plot([0, end], [0, slope * end], color="#1c1c1c", linestyle=":", linewidth=1.2)
        axes.set(title=problem, xlabel=measure.clock, ylabel=f"{measure.unit} so far", xlim=(0, None), ylim=(0, None))
        axes.locator_params("x", nbins=5)
    legend[measure.expectation] = expected[0]
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(label(f"{measure.title}: the mean of the runs still going"))
    return figure


def _by_population(settings: Mapping[str, list[Setting]], measure: Measure) -> Any:
    figure = new_figure(11, 4.2)
    by_size, memory, by_memory = map(tidy, figure.subplots(1, 3))
    for at, (problem, group) in enumerate(settings.items()):
        populations, megabytes = [each.population for each in group], [each.memory / 1e6 for each in group]
        low, median, high = np.array([np.quantile(each.rates, [0.25, 0.5, 0.75]) for each in group]).T
        style = series_style(at)
        memory.plot(populations, megabytes, **style, label=problem)
        for axes, places in ((by_size, populations), (by_memory, megabytes)):
            axes.errorbar(places, median, [median - low, high - median], **style, capsize=3)
    by_size.set(xscale="log", xlabel="population", ylabel=measure.rate, ylim=(0, None))
    memory.set(xscale="log", yscale="log", xlabel="population", ylabel="peak memory, MB")
    by_memory.set(xscale="log", xlabel="peak memory, MB", ylabel=measure.rate, ylim=(0, None))
    ticks = sorted({each.population for group in settings.values() for each in group})
    for axes in (by_size, memory):
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(label(f"{measure.title}: medians and quartiles by population size"))
    return figure
