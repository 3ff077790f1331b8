"""Fernández de Vega et al., "In the Quest for Energy Efficient Genetic Algorithms"."""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import kruskal

from evobridge.arrays import Floats
from evobridge.display.wording import counted, duration, number, p_text
from evobridge.errors import InputError, notice, require_number, require_whole
from evobridge.experiments.energy.costs import Measure, Setting, figures, measure_of, settings_of
from evobridge.experiments.launch import Findings, Sheet, announce_trial
from evobridge.experiments.report.statistics import ALPHA, holm, least_p
from evobridge.experiments.study import compare
from evobridge.parallel.jobs import job_count

_TRAP_BITS = 4
_FEW_GENERATIONS = 50
_FEWEST_GENERATIONS = 5  # with fewer, a run's cost is that of starting


class _Test(NamedTuple):
    problem: str
    medians: dict[int, float]
    p: float
    holm_p: float
    result: str


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    out: Path = Path("results/energy"),
    populations: tuple[int, ...] | None = None,
    sizes: tuple[int, ...] | None = None,
    seconds: float | None = None,
    runs: int | None = None,
    watts: float | None = None,
    meter: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Findings:
    """Run a generational GA on maxone and trap, by population and chromosome size: 30 runs of 300 s, as in the paper.

    --populations and --sizes take lists such as 32,128,512. Energy is measured with this machine's meter, or with
    --meter FILE.py:NAME. With no meter, CPU time and memory are analysed instead, and --watts W adds an estimate.
    Runs share caches and power, so they are done one at a time unless --jobs says otherwise.
    """
    announce_trial(quick)
    if data is not None:
        raise InputError("the energy experiment has no data to read; --sizes and --populations say what it runs")
    populations = _sizes("populations", populations, (16, 128, 1024) if quick else (32, 128, 512, 2048), 2)
    sizes = _sizes("sizes", sizes, (24, 1024) if quick else (512, 8192), 1)
    seconds = require_number("seconds", (0.2 if quick else 300) if seconds is None else seconds, above=True)
    runs = require_whole("runs", (4 if quick else 30) if runs is None else runs, 1)
    jobs = 1 if jobs is None else job_count(jobs)
    if odd := [size for size in sizes if size % _TRAP_BITS]:
        raise InputError(f"sizes must be multiples of {_TRAP_BITS}, the length of a trap, but one is {odd[0]}")
    problems = [f"maxone:n={size}" for size in sizes] + [f"trap:n={size},k={_TRAP_BITS}" for size in sizes]
    algorithms = {f"ga:population={population}": population for population in populations}
    count = len(problems) * len(algorithms) * runs
    notice(
        f"{counted(count, 'run')} of at most {seconds:g} s will take up to {duration(count * seconds)}, one at a time. "
        "If it is stopped, the same command resumes it."
    )
    study = compare(
        problems,
        list(algorithms),
        seconds=seconds,
        runs=runs,
        seed=seed,
        jobs=jobs,
        out=out / "study",
        energy=meter or True,
        watts=watts,
        report=not quick,
    ).require_complete()
    measure = measure_of(study)
    settings = settings_of(study, measure, algorithms)
    generations = study.runs.evaluations / study.runs.algorithm.map(algorithms)
    typical = generations.groupby([study.runs.problem, study.runs.algorithm]).median().groupby(level=0).min()
    tests = _tests(settings, set(settings if quick else typical.index[typical < _FEWEST_GENERATIONS]))
    sheets = [_costs(settings, measure, watts), replace(_tests_sheet(tests, measure), printed=not quick)]
    conclusions = _caveats(study.runs, algorithms, measure)
    if not quick:
        conclusions += [*(_finding(test, measure) for test in tests), *_cheapest(settings, measure)]
    return Findings(sheets, figures(settings, measure), conclusions).as_trial(quick).save(out)


def _sizes(name: str, given: tuple[int, ...] | None, default: tuple[int, ...], least: int) -> tuple[int, ...]:
    if given is not None and not len(given):
        raise InputError(f"{name} needs at least one number")
    return tuple(sorted({require_whole(name, each, least) for each in given or default}))


def _costs(settings: dict[str, list[Setting]], measure: Measure, watts: float | None) -> Sheet:
    header = ["problem", "population", "runs", "reach optimum", measure.rate, f"{measure.unit} a run"]
    header += [f"{measure.unit} to optimum", "memory, kB"]
    estimated = watts if not measure.metered else None
    header += [f"joules a run (estimate: CPU time × {estimated:g} W)"] if estimated else []
    rows = []
    for problem, group in settings.items():
        for each in group:
            spent = float(each.costs.mean())
            values = [np.median(each.rates), spent, each.cost_to_optimum, each.memory / 1e3]
            values += [spent * estimated] if estimated else []
            counts = each.population, len(each.costs), int(each.solved.sum())
            rows.append([problem, *counts, *(float(f"{value:.4g}") for value in values)])
    return Sheet("costs", measure.title, header, rows)


def _tests(settings: dict[str, list[Setting]], brief: Collection[str] = ()) -> list[_Test]:
    """Kruskal-Wallis on each problem, of the runs that were long enough for the meter. `brief` ones get none."""
    rates = {
        problem: {each.population: each.rates[each.trusted] for each in group if each.trusted.any()}
        for problem, group in settings.items()
    }
    made = {
        problem: _kruskal(list(groups.values()))
        for problem, groups in rates.items()
        if len(groups) > 1 and problem not in brief
    }
    adjusted = dict(zip(made, holm([p for p, _ in made.values()]), strict=True))
    tests = []
    for problem, groups in rates.items():
        (p, least), holm_p = made.get(problem, (math.nan, math.nan)), adjusted.get(problem, math.nan)
        undecided = "no significant difference" if least * len(made) < ALPHA else "too few runs to tell"
        undecided = "the runs were too short to tell" if problem in brief else undecided
        medians = {population: float(np.median(each)) for population, each in groups.items()}
        tests.append(_Test(problem, medians, p, holm_p, "yes" if holm_p < ALPHA else undecided))
    return tests


def _kruskal(groups: list[Floats]) -> tuple[float, float]:
    """p, and the least that groups of these sizes could give."""
    sizes = [len(each) for each in groups]
    apart = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    least = max(kruskal(*apart).pvalue, least_p(*sizes))
    return max(kruskal(*groups).pvalue, least) if np.ptp(np.concatenate(groups)) else 1.0, least


def _tests_sheet(tests: list[_Test], measure: Measure) -> Sheet:
    rows = [(each.problem, float(f"{each.p:.3g}"), float(f"{each.holm_p:.3g}"), each.result) for each in tests]
    title = f"Does population size change {measure.subject}?"
    return Sheet("tests", title, ("problem", "p", "Holm's p", "result"), rows)


def _finding(test: _Test, measure: Measure) -> str:
    if test.result != "yes":
        return f"{test.problem}, {measure.subject} by population size: {test.result}."
    low, high = (
        f"{number(test.medians[population], 3)} {measure.rate_unit} at population {population}"
        for population in (
            min(test.medians, key=test.medians.__getitem__),
            max(test.medians, key=test.medians.__getitem__),
        )
    )
    return (
        f"{test.problem}: population size changes {measure.subject}, from {low} to {high} "
        f"(Kruskal-Wallis with Holm's correction, {p_text(test.holm_p)})."
    )


def _caveats(runs: Any, populations: dict[str, int], measure: Measure) -> list[str]:
    caveats = []
    if measure.metered:
        idle = number(runs.idle_watts.median(), 3)
        caveats.append(f"Joules are all that the meter ({measure.source}) sees, which at rest was {idle} W.")
        if short := int(runs.too_short.sum()):
            caveats.append(f"Too short for the meter, and so left out of the tests: {counted(short, 'run')}.")
        if lost := int((runs.energy_source != measure.source).sum()):
            caveats.append(f"Not measured by that meter, and so left out: {counted(lost, 'run')}.")
    else:
        caveats.append(
            "No energy was measured: CPU time and memory stand in for it, and can neither confirm nor refute the "
            "paper's finding that population size changes power."
        )
    if brief := int((runs.evaluations < _FEW_GENERATIONS * runs.algorithm.map(populations)).sum()):
        caveats.append(
            f"{counted(brief, 'run')} lasted under {_FEW_GENERATIONS} generations. In those, making the first "
            "population is much of the cost, so a difference need not be an effect of caches."
        )
    return caveats


def _cheapest(settings: dict[str, list[Setting]], measure: Measure) -> list[str]:
    """Problems that nothing solved come first, so that the experiment ends on the cheapest settings."""
    unsolved, solved = [], []
    for problem, group in settings.items():
        best = min(group, key=lambda each: each.cost_to_optimum)
        if not best.solved.any():
            unsolved.append(f"No setting reaches the optimum of {problem}.")
            continue
        solved.append(
            f"The cheapest setting that reaches the optimum of {problem} is population {best.population}: an expected "
            f"{number(best.cost_to_optimum, 3)} {measure.unit}, with {best.solved.sum()} of {len(best.solved)} runs "
            f"reaching it{'' if best.trusted.all() else ' (from runs too short for the meter)'}."
        )
    return unsolved + solved
