"""Whitley, "Neural Darwinism as Combinatorial Optimization"."""

from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from evobridge import limits
from evobridge.algorithms.runs.solving import solve
from evobridge.display.figures import COLOURS, label, new_figure, tidy
from evobridge.display.wording import counted
from evobridge.errors import InputError, logger, require_whole
from evobridge.experiments.launch import Findings, Sheet, announce_trial, launch
from evobridge.experiments.report.statistics import ALPHA, paired_p
from evobridge.files.output import prepare_folder
from evobridge.files.table_numbers import Mark
from evobridge.parallel.jobs import in_parallel, job_count
from evobridge.problems.nk_ensemble import Ensemble, WholeEnsemble, nk_ensemble
from evobridge.problems.nk_ensemble.control import Controller
from evobridge.problems.nk_ensemble.poles import STEPS
from evobridge.problems.nk_ensemble.supervised import Predictor
from evobridge.problems.nk_ensemble.whole import MOST_NEURONS
from evobridge.randomness import derive_seed

FRAMEWORKS = ("deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne")
TASKS: dict[str, dict[str, Any]] = {
    "Mackey-Glass, 6 ahead": {"horizon": 6},
    "Mackey-Glass, 1 ahead": {"horizon": 1},
    "single pole": {"task": "single_pole"},
    "double pole": {"task": "double_pole"},
}
CHOSEN, WHOLE, ALL_ON, RANDOM = "chosen by DP", "objective=ensemble", "all on", "random masks"
_RANDOM_MASKS = 5
_SAMPLES = 30


class Outcome(NamedTuple):
    """One method on one seed. `share` is its landscape value as a share of the optimum, if it picks neurons."""

    held_out: float
    share: float | None
    training_steps: int | None = None
    """How long the poles stay up from the training start."""


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    target: str | None = None,
    task: str | None = None,
    ignore: tuple[str, ...] | None = None,
    decimal: Mark | None = None,
    out: Path = Path("results/neurons"),
    runs: int | None = None,
    budget: int | None = None,
    ensemble_budget: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Findings:
    """Choose neurons by DP, and compare the ensemble on held-out data with other ways to choose, over 30 seeds.

    The pole tasks get a third of the seeds. With --data and --target, the task is that table's instead. --budget is
    the evaluations of the landscape that each framework gets, and --ensemble-budget those of the search with
    objective=ensemble, by default that problem's own.
    """
    announce_trial(quick)
    runs = require_whole("runs", (6 if quick else 30) if runs is None else runs, 1)
    budget = require_whole("budget", (200 if quick else 2_000) if budget is None else budget, 1, limits.BUDGET)
    if ensemble_budget is not None or quick:
        ensemble_budget = require_whole(
            "ensemble_budget", 500 if ensemble_budget is None else ensemble_budget, 1, limits.BUDGET
        )
    jobs = job_count(jobs)
    seeds = [derive_seed(require_whole("seed", seed, 0, limits.SEED), number) for number in range(runs)]
    if bool(data) != bool(target) or (not data and (task or ignore or decimal)):
        raise InputError("neurons: for your own table, give both --data FILE and --target COLUMN")
    own = {"path": data, "target": target, "task": task, "ignore": ignore, "decimal": decimal}
    tasks = {Path(data).name: own} if data else TASKS
    examples = {name: cast(Ensemble, nk_ensemble(**options, seed=seeds[0])) for name, options in tasks.items()}
    prepare_folder(out)

    pole_seeds = seeds[: 1 if quick else max(1, runs // 3)]
    work = [(name, each) for name in tasks for each in (pole_seeds if "pole" in examples[name].task else seeds)]
    found: dict[str, dict[str, list[Outcome]]] = {name: {} for name in tasks}
    rows = []
    tried = in_parallel(
        _try_methods, [(tasks[name], each, budget, ensemble_budget) for name, each in work], jobs, "ensembles"
    )
    for (name, each), outcomes in zip(work, tried, strict=True):
        for method, outcome in outcomes.items():
            found[name].setdefault(method, []).append(outcome)
            rows.append((name, each, method, *outcome))

    sheet, conclusions = _summary(found, examples, quick)
    first = next(iter(tasks))
    curve, figure = _robustness(first, examples[first], seeds[0])
    figures = {"held_out": _held_out_figure(found, examples), "robustness": figure}
    every_run = Sheet(
        "runs",
        "Every run",
        ("task", "seed", "method", "held_out", "share_of_optimum", "training_steps"),
        rows,
        printed=False,
    )
    return Findings([sheet, curve, every_run], figures, conclusions).as_trial(quick).save(out)


def _try_methods(options: dict[str, Any], seed: int, budget: int, ensemble_budget: int | None) -> dict[str, Outcome]:
    was_disabled, logger.disabled = logger.disabled, True  # the table's notices have been given once
    try:
        problem = cast(Predictor | Controller, nk_ensemble(**options, seed=seed))
    finally:
        logger.disabled = was_disabled
    best, rng = solve(problem, "nk_dp", seed=seed), np.random.default_rng(seed)
    fits = problem.space.size <= MOST_NEURONS
    masks = {
        CHOSEN: [best.best_x],
        **({WHOLE: [solve(WholeEnsemble(problem), budget=ensemble_budget, seed=seed).best_x]} if fits else {}),
        ALL_ON: [np.ones(problem.space.size)],
        RANDOM: [problem.space.sample(rng) for _ in range(_RANDOM_MASKS)],
        **{name: [solve(problem, name, budget=budget, seed=seed).best_x] for name in FRAMEWORKS},
    }
    outcomes = {
        method: Outcome(
            float(np.mean([problem.held_out(x) for x in each])),
            float(problem.evaluate_many(each).mean() / best.best_value) if best.best_value else None,
            problem.details(each[0])["training_steps"] if len(each) == 1 and "pole" in problem.task else None,
        )
        for method, each in masks.items()
    }
    outcomes[problem.baseline_name] = Outcome(problem.baseline(), None)
    if (ridge := problem.ridge()) is not None:
        outcomes["ridge readout"] = Outcome(ridge, None)
    return outcomes


def _summary(
    found: dict[str, dict[str, list[Outcome]]], examples: dict[str, Ensemble], quick: bool
) -> tuple[Sheet, list[str]]:
    rows, conclusions = [], []
    for name, methods in found.items():
        chosen = np.array([each.held_out for each in methods[CHOSEN]])
        verdicts: dict[str, list[str]] = {"better than": [], "worse than": [], "not shown to differ from": []}
        for method, outcomes in methods.items():
            values = np.array([each.held_out for each in outcomes])
            shares = [each.share for each in outcomes if each.share is not None]
            lead = (chosen - values) * (1 if examples[name].higher_is_better else -1)
            lead[np.isclose(chosen, values, rtol=1e-12, atol=0)] = 0
            test: tuple[Any, ...] = (None, None, None)
            if method != CHOSEN:
                p = paired_p(lead)
                test = (int((lead > 0).sum()), int((lead < 0).sum()), _rounded(p, 2))
                verdict = "better than" if np.median(lead[lead != 0] if lead.any() else 0) > 0 else "worse than"
                verdicts[verdict if p < ALPHA else "not shown to differ from"].append(method)
            spread = _rounded(values.std(ddof=1), 2) if len(values) > 1 else None
            share = _rounded(np.mean(shares), 3) if shares else None
            rows.append((name, examples[name].metric, method, _rounded(values.mean(), 4), spread, share, *test))
        said = "; ".join(f"{verdict} {', '.join(others)}" for verdict, others in verdicts.items() if others)
        if quick:
            continue
        conclusions.append(f"{name}, {counted(len(chosen), 'seed')}: the chosen ensemble is {said}.")
        if "pole" in examples[name].task:
            lasted = {
                way: sum(each.training_steps == STEPS for each in methods.get(way, ())) for way in (CHOSEN, WHOLE)
            }
            counts = "; ".join(f"{way}, {count}" for way, count in lasted.items())
            conclusions.append(f"{name}, seeds that last {STEPS:,} steps from the training start: {counts}.")
    if any("pole" in problem.task for problem in examples.values()):
        conclusions.append("Five of the 625 starts are upright and at rest, so a score of 5 or less shows no control.")
    conclusions.append("Each test is a two-sided Wilcoxon signed-rank test at 0.05, paired by seed and not corrected.")
    header = ("task", "measure", "method", "mean", "sd", "share of optimum", "DP wins", "DP loses", "p")
    return Sheet("held_out", "On held-out data", header, rows), conclusions


def _rounded(number: Any, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _held_out_figure(found: dict[str, dict[str, list[Outcome]]], examples: dict[str, Ensemble]) -> Any:
    columns = min(2, len(found))
    figure = new_figure(1.5 + 5.5 * columns, 0.3 + 3.3 * len(found) / columns)
    for at, (name, methods) in enumerate(found.items(), 1):
        axes, problem = tidy(figure.add_subplot(len(found) // columns, columns, at)), examples[name]
        for place, (method, outcomes) in enumerate(methods.items()):
            values = [each.held_out for each in outcomes]
            places = place + np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(values, places, "o", color=COLOURS[method == CHOSEN], alpha=0.55, markersize=4)
            axes.plot(np.mean(values), place, "|", color="black", markersize=16)
        axes.set_yticks(range(len(methods)), list(methods))
        axes.set(title=label(name), xlabel=_axis_name(problem), ylim=(len(methods) - 0.5, -0.5))
        if "pole" in problem.task:
            axes.set_xlim(-15, 625)
    figure.supxlabel("A dot is a seed, and a bar their mean.", fontsize="medium")
    return figure


def _axis_name(problem: Ensemble) -> str:
    return f"held-out {problem.metric} ({'higher' if problem.higher_is_better else 'lower'} is better)"


def _robustness(name: str, problem: Ensemble, seed: int) -> tuple[Sheet, Any]:
    """The exact curve round the first seed's chosen neurons, and what sampled faults do on held-out data."""
    n, rng, x = problem.space.size, np.random.default_rng(seed), solve(problem, "nk_dp", seed=seed).best_x
    curve = problem.robustness(x)
    spread, distances = (
        np.sqrt(curve.variance),
        np.unique(np.rint(n * np.array([0, 2, 5, 10, 20, 35, 50, 75, 100]) / 100)),
    )
    distances = distances.astype(int)
    faulty = [[x ^ (rng.permutation(n) < distance) for _ in range(_SAMPLES)] for distance in distances]
    values = np.array([problem.evaluate_many(each) for each in faulty])
    held_out = np.array([[problem.held_out(mask) for mask in each] for each in faulty])

    figure = new_figure(10, 4.2)
    exact, sampled = map(tidy, figure.subplots(1, 2))
    exact.plot(curve.distance, curve.mean, color=COLOURS[0], label="exact mean")
    exact.fill_between(curve.distance, curve.mean - spread, curve.mean + spread, alpha=0.2, label="± one exact sd")
    exact.errorbar(distances, values.mean(1), values.std(1), fmt="o", color=COLOURS[1], label=f"{_SAMPLES} samples")
    sampled.errorbar(distances, held_out.mean(1), held_out.std(1), fmt="o-", color=COLOURS[1], label="mean ± sd")
    sampled.axhline(problem.baseline(), color=COLOURS[7], linestyle="--", label=problem.baseline_name)
    for axes, quantity in ((exact, "landscape value"), (sampled, _axis_name(problem))):
        axes.set(xlabel="neurons switched wrongly", ylabel=quantity)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False, fontsize="small")
    figure.suptitle(f"Robustness of the chosen ensemble: {label(name)}")
    columns = (curve.mean[distances], spread[distances], values.mean(axis=1), held_out.mean(axis=1))
    rows = [(int(at), *(_rounded(each, 4) for each in row)) for at, *row in zip(distances, *columns, strict=True)]
    header = ("distance", "exact mean", "exact sd", "sampled mean", f"held-out {problem.metric}")
    return Sheet("robustness", f"Round the chosen neurons: {name}, first seed", header, rows), figure


if __name__ == "__main__":
    launch("neurons", run)
