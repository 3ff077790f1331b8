"""Kowalski, Pyzik and Dyrka, "Towards Improved Evolutionary Learning of Probabilistic Context-Free Grammars"."""

from pathlib import Path
from typing import Any

import pandas as pd

from evobridge import limits
from evobridge.display.figures import COLOURS, new_figure, tidy
from evobridge.errors import require_whole
from evobridge.experiments.grammar.trials import HOSTS, LONG_PGE, design, long_run, protein_folds, run_trials
from evobridge.experiments.launch import Findings, Sheet, announce_trial
from evobridge.experiments.report.statistics import mann_whitney
from evobridge.files.output import prepare_folder
from evobridge.parallel.jobs import job_count

GOAL = 0.435
"""A run reaches the paper's 0.43 nats a letter if it rounds to that or less. The concise grammar has 0.4344."""
NEAR = 0.5
PAPER_SHARES = {"MLGD": 63, "PGE": 6}
PAPER_L2_RULES = {("MLGD", "2 + 1"): "5", ("MLGD", "3 + 1"): "8", ("MLGD", "2 + 2"): "8", ("MLGD", "2 + 3"): "about 20"}
PAPER_PROTEIN = {"MLGD": (2.5, 32), "PGE": (2.7, 59), LONG_PGE: (2.4, None)}


def run(
    *,
    quick: bool = False,
    data: Path | None = None,
    out: Path = Path("results/grammar"),
    runs: int | None = None,
    generations: int | None = None,
    budget: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Findings:
    """Learn grammars with MLGD and PGE: the L1 sweep, the L2 covering sets, a protein motif, and operator swaps.

    --data is a folder with train.fasta and negative.fasta. A setup has 3 --runs of 3,000 --generations, and a swap
    twice as many runs. CMA-ES and inside-outside get a --budget of 10,000 evaluations. --quick leaves out the
    populations above 40.
    """
    announce_trial(quick)
    runs = require_whole("runs", (1 if quick else 3) if runs is None else runs, 1, 1_000)
    generations = require_whole("generations", (150 if quick else 3_000) if generations is None else generations, 1)
    budget = require_whole("budget", (200 if quick else 10_000) if budget is None else budget, 1, limits.BUDGET)
    require_whole("seed", seed, 0, limits.SEED)
    jobs = job_count(jobs)
    folds = protein_folds(data)
    trials = design(folds, runs, generations, budget, (40,) if quick else (40, 80, 160))
    trials += [] if quick else [long_run(folds[0], generations)]
    prepare_folder(out)
    table = run_trials(trials, seed, jobs)
    parts = {str(name): part for name, part in table.groupby("part")}
    sheets = [
        _sweep(parts["sweep"], generations),
        _summary(parts["rivals"], "l1_rivals", f"L1, {budget:,} evaluations each"),
        _covering_sets(parts["L2"]),
        _protein(parts["protein"], data),
        _swaps(parts["swaps"]),
    ]
    conclusions = [] if quick else [*_sweep_conclusions(parts["sweep"], generations), *_swap_conclusions(sheets[-1])]
    conclusions.append("The paper's protein figures are for its CaMn sample, so another sample reproduces nothing.")
    figures = {
        "l1_sweep": _dots(parts["sweep"], "The L1 sweep: a dot for each run"),
        "operator_swaps": _dots(parts["swaps"], "L1, with one operator taken from the other algorithm"),
    }
    every_run = Sheet("runs", "Every run", list(table.columns), list(table.itertuples(index=False)), printed=False)
    return Findings([*sheets, every_run], figures, conclusions).as_trial(quick).save(out)


def _share(holds: Any) -> int:
    return round(100 * float(holds.mean()))


def _median(values: Any, places: int = 3) -> float:
    return round(float(values.median()), places)


def _sweep(table: pd.DataFrame, generations: int) -> Sheet:
    header = ("algorithm", "runs", "% at 0.43", "paper's %", f"% under {NEAR}", "median nats", "% with AuROC > 0.95")
    rows = []
    for name, own in table.groupby("algorithm", sort=False):
        best = own.nsmallest(5, "nats").rules
        shares = (_share(own.nats < GOAL), PAPER_SHARES[name], _share(own.nats < NEAR))
        sizes = f"{best.min()} to {best.max()}"
        rows.append((name, len(own), *shares, _median(own.nats), _share(own.auroc > 0.95), sizes))
    return Sheet("l1_sweep", f"The L1 sweep, {generations:,} generations", (*header, "rules of best five"), rows)


def _summary(table: pd.DataFrame, name: str, title: str) -> Sheet:
    rows = [
        (algorithm, len(own), _share(own.nats < GOAL), _median(own.nats), _median(own.rules), _median(own.auroc))
        for algorithm, own in table.groupby("algorithm", sort=False)
    ]
    return Sheet(name, title, ("algorithm", "runs", "% at 0.43", "median nats", "rules", "AuROC"), rows)


def _covering_sets(table: pd.DataFrame) -> Sheet:
    rows = [
        (*key, _median(own.value), _median(own.rules), PAPER_L2_RULES.get(key), _median(own.auroc))
        for key, own in table.groupby(["algorithm", "setup"], sort=False)
    ]
    header = ("algorithm", "lexical + structural", "log score", "rules", "paper's rules", "AuROC")
    return Sheet("l2_covering_sets", "L2, medians; rules above 0.01", header, rows)


def _protein(table: pd.DataFrame, data: Path | None) -> Sheet:
    rows = []
    for name, own in table.groupby("algorithm", sort=False):
        means = own[["evaluations", "nats", "strong_rules", "auroc"]].mean()
        ours = (round(means.evaluations), round(means.nats, 3), round(means.strong_rules, 1), round(means.auroc, 3))
        rows.append((name, *ours, round(own.auroc.min(), 3), *PAPER_PROTEIN.get(name, (None, None))))
    header = ("algorithm", "evaluations", "training nats", "rules > 0.05", "held-out AuROC", "worst AuROC")
    title = f"4-fold cross-validation on {data.resolve().name if data else 'an invented motif'}, means"
    return Sheet("protein_folds", title, (*header, "paper's nats", "paper's rules"), rows)


def _swaps(table: pd.DataFrame) -> Sheet:
    rows = []
    for (name, setup), own in table.groupby(["algorithm", "setup"], sort=False):
        unchanged = table.nats[(table.algorithm == name) & (table.setup == "unchanged")]
        change = round(_median(own.nats) - _median(unchanged), 3)
        p = float(f"{mann_whitney(own.nats.to_numpy(), unchanged.to_numpy())[1]:.2g}")
        test = (None, None) if setup == "unchanged" else (change, p)
        rows.append((name, setup, _median(own.nats), *test, _share(own.nats < GOAL), _median(own.rules)))
    header = ("algorithm", "operator swapped in", "median nats", "change", "Mann-Whitney p", "% at 0.43", "rules")
    return Sheet("operator_swaps", "L1, one operator at a time from the other algorithm", header, rows)


def _sweep_conclusions(table: pd.DataFrame, generations: int) -> list[str]:
    lines = []
    for name, own in table.groupby("algorithm", sort=False):
        lines.append(
            f"{name} reached 0.43 in {_share(own.nats < GOAL)} % of the sweep's runs (the paper: {PAPER_SHARES[name]} "
            f"%); the limit of {generations:,} generations ended {_share(own.stop_reason == 'generations')} % of them."
        )
    return [*lines, "The paper states no number of generations, and these shares depend on it (--generations)."]


def _swap_conclusions(sheet: Sheet) -> list[str]:
    lines = []
    for host in HOSTS:
        swaps = [row for row in sheet.rows if row[0] == host and row[3] is not None]
        _, setup, _, change, p, *_ = max(swaps, key=lambda row: abs(row[3]))
        verdict = "significant" if p * len(swaps) < 0.05 else "not significant"
        lines.append(
            f"The swap that moves {host} most is {setup}: {change:+.3f} nats a letter, lower being better "
            f"(p = {p:g}, {verdict} after Bonferroni's correction for {len(swaps)} swaps)."
        )
    return lines


def _dots(table: pd.DataFrame, title: str) -> Any:
    setups = {name: list(own.groupby("setup", sort=False).nats) for name, own in table.groupby("algorithm", sort=False)}
    figure = new_figure(10, 1.4 + 0.24 * max(map(len, setups.values())))
    panels = figure.subplots(1, len(setups), sharex=True)
    for axes, (name, groups), colour in zip(map(tidy, panels), setups.items(), COLOURS, strict=False):
        for row, (_, nats) in enumerate(groups):
            axes.plot(nats, [row] * len(nats), "o", color=colour, alpha=0.55, markersize=5)
        axes.axvline(GOAL, color="#333333", linewidth=0.9, linestyle="--")
        axes.set_yticks(range(len(groups)), [setup for setup, _ in groups])
        axes.set(title=name, xlabel="nats a letter (dashed: the goal)", ylim=(len(groups) - 0.4, -0.6))
    figure.suptitle(title)
    return figure
