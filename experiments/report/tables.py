"""The tables of a study, and their Markdown and LaTeX."""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from evobridge.display.wording import digits_to_tell_apart, limits_text, listed, number, p_text
from evobridge.experiments.report.analysis import Analysis
from evobridge.experiments.report.contests import INSIDE_NOTE, Contest
from evobridge.experiments.report.energy_use import energy_use, source_text
from evobridge.experiments.report.statistics import Pair
from evobridge.files.output import markdown_text

_MOST_YARDSTICKS = 5
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\texttt{\char34}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    "∞": r"$\infty$",
    "×": r"$\times$",
    "–": "--",
}


class Table(NamedTuple):
    """Cells are text; the first column holds names, and the others numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    bold: int | None = None
    """The row of an algorithm that is significantly better than all others."""
    bold_cells: Collection[tuple[int, int]] = ()

    def is_bold(self, row: int, column: int) -> bool:
        return (row, column) == (self.bold, 0) or (row, column) in self.bold_cells


def summary_table(contest: Contest, watts: float | None = None) -> Table:
    digits = digits_to_tell_apart(each.median for each in contest.contenders)

    def span(low: float, high: float) -> str:
        return "–" if np.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"

    header = ["algorithm", "runs", "median", "quartiles", "95 % interval", "best", "seconds"]
    rows = [
        [
            each.label,
            f"{len(each.runs):,}",
            number(each.median, digits),
            span(*each.quartiles[::2]),
            span(*each.interval),
            number(each.best, digits),
            number(float(np.median(each.times("seconds"))), 3),
        ]
        for each in contest.contenders
    ]
    for name, cells in _measures(contest).items():
        header.append(name)
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell)
    if contest.optimum is not None or any(each.solved.any() for each in contest.contenders):
        header += ["success", "ERT"]
        for row, each in zip(rows, contest.contenders, strict=True):
            row += [f"{each.solved.sum():,}/{len(each.runs):,}", number(each.expected("evaluations"), 3)]
    uses = [] if contest.instances else energy_use(contest)
    for source in dict.fromkeys(use.source for use in uses):
        header.append(f"joules ({source_text(source, watts)})")
        found = {use.contender.name: use for use in uses if use.source == source}
        for row, each in zip(rows, contest.contenders, strict=True):
            use = found.get(each.name)
            row.append(number(use.joules, 3) + " (too short)" * bool(use.too_short) if use else "–")
    return Table(f"{contest.title}: {terms(contest)}", header, rows, 0 if contest.has_winner else None)


def _measures(contest: Contest) -> dict[str, list[str]]:
    """The columns for failures, constraints and fronts."""

    def medians(column: str, digits: int = 3) -> list[str]:
        return [number(each.median_of(column), digits) for each in contest.contenders]

    found = {}
    if any(each.failed.any() for each in contest.contenders):
        found["failed"] = [f"{each.failed.sum():,}" for each in contest.contenders]
    if any(each.beyond_runs for each in contest.contenders):
        found["beyond the reference"] = medians("beyond")
    if contest.constrained:
        found["feasible"] = [f"{each.feasible:,}/{len(each.runs):,}" for each in contest.contenders]
        if any(each.median_of("violation") for each in contest.contenders):
            found["violation"] = medians("violation")
    if contest.yardstick is not None:
        if contest.measure == "IGD+":
            found["hypervolume"] = medians("hypervolume")
        elif contest.yardstick.criteria.front is not None:
            found["IGD+"] = medians("igd_plus")
        found["points"] = medians("front_size", 5)
    return found


def terms(contest: Contest) -> str:
    measure = f" {contest.measure}" * (contest.measure != "best value")
    direction = "higher" if contest.maximize else "lower"
    return f"{limits_text(contest.budget, contest.seconds)} a run, {direction}{measure} is better"


def tuning_tables(analysis: Analysis) -> list[Table]:
    """One, if any algorithm was tuned."""
    rows, problems = [], dict[str, None]()
    for name, tuning in analysis.records.design.tunings.items():
        chosen = json.loads(tuning["settings"]).items()
        words = [f"{key}={number(value, 3) if isinstance(value, float) else value}" for key, value in chosen]
        rows.append([name, f"{tuning['trials']:,}", f"{tuning['evaluations']:,}", ", ".join(words) or "its defaults"])
        problems |= dict.fromkeys(json.loads(tuning["problems"]))
    header = ["algorithm", "tuning runs", "evaluations", "chosen settings"]
    return [Table(f"Tuned on {listed(list(problems), 4)}", header, rows)] if rows else []


def ranking_tables(analysis: Analysis) -> list[Table]:
    """One, if the study has ranks across problems."""
    if (ranking := analysis.ranking) is None:
        return []
    leader, *others = ranking.mean_ranks
    rows = [[leader, f"{ranking.mean_ranks[leader]:.2f}", "–", "–"]]
    for name in others:
        pair = ranking.pairs[name, leader]
        rows.append([name, f"{ranking.mean_ranks[name]:.2f}", f"{pair.effect:.0%}", p_text(pair.holm_p)])
    header = ["algorithm", "mean rank", "share won against the first", "corrected sign test"]
    wins = all(ranking.pairs[leader, name].won for name in others)
    return [Table(f"Mean rank over {analysis.ranked_over}, 1 is best", header, rows, 0 if wins else None)]


def footnotes(analysis: Analysis) -> list[str]:
    notes = [
        "The interval is a bootstrap interval of the median, and seconds is the median run's. Bold marks an algorithm "
        "that is better than all others (Mann-Whitney tests with Holm's correction, at 0.05)."
    ]
    if any(contest.optimum is not None for contest in analysis.contests):
        notes.append("ERT is the expected running time: all runs' evaluations, for each run that reached the optimum.")
    if any(contest.instances for contest in analysis.problems):
        notes.append(
            "Pooled instances of a real-valued suite are tested by their errors; any others, by ranks within each."
        )
    if analysis.records.failed:
        notes.append("A run that failed has the worst value, and is charged a whole run's cost.")
    if any(contest.constrained for contest in analysis.contests):
        notes.append(
            "A run that found nothing feasible ranks below all others, by its violation, and has the worst value."
        )
    return notes + yardstick_notes(analysis) + [INSIDE_NOTE] * analysis.any_inside


def yardstick_notes(analysis: Analysis) -> list[str]:
    """The reference points; past a few, the report's sections have them."""
    measured = [each for each in analysis.contests if each.yardstick and each.any_feasible]
    notes = [f"The hypervolume on {each.name} is to {each.yardstick}." for each in measured]
    return notes if len(notes) <= _MOST_YARDSTICKS else ["The report gives each problem's reference point."]


def summary_rows(analysis: Analysis) -> tuple[list[str], list[list[Any]]]:
    """The summary in full precision, for programs."""
    header = ["problem", "algorithm", "runs", "q1", "median", "q3", "median_low", "median_high", "best", "worst"]
    header += ["successes", "ert_evaluations", "ert_seconds", "sees_inside"]
    extra = [name for name in ("violation", "igd_plus", "front_size") if name in analysis.records.runs]
    header += ["measure", "feasible_runs", *(f"median_{name}" for name in extra)] * bool(extra)
    header += ["failed_runs"] * (any_failed := bool(analysis.records.failed))
    rows = []
    for contest in analysis.contests:
        for each in contest.contenders:
            success = [int(each.solved.sum()), each.expected("evaluations"), each.expected("seconds")]
            known = contest.optimum is not None or each.solved.any()
            values = [*each.quartiles, *each.interval, each.best, each.worst, *(success if known else [None] * 3)]
            rows.append([contest.name, each.name, len(each.runs), *values, each.sees_inside])
            rows[-1] += [contest.measure, each.feasible, *map(each.median_of, extra)] * bool(extra)
            rows[-1] += [int(each.failed.sum())] * any_failed
    return header, rows


def outcome(pair: Pair) -> str:
    if pair.significant:
        return f"{'first' if pair.effect > 0.5 else 'second'} is better"
    return "too few runs to tell" if pair.too_few else "no significant difference"


def pairwise_rows(analysis: Analysis) -> tuple[list[str], list[list[Any]]]:
    rows = []
    for contest in analysis.contests:
        for at, first in enumerate(contest.contenders):
            for second in contest.contenders[at + 1 :]:
                pair = contest.pairs[first.name, second.name]
                rows.append([contest.name, pair.first, pair.second, pair.effect, pair.p, pair.holm_p, outcome(pair)])
    return ["problem", "first", "second", "vargha_delaney_a", "p", "holm_p", "result"], rows


def _emphasised(table: Table, rows: list[list[str]], form: str) -> list[list[str]]:
    return [
        [form.format(cell) if table.is_bold(i, j) else cell for j, cell in enumerate(row)] for i, row in enumerate(rows)
    ]


def to_markdown(tables: Sequence[Table], notes: Sequence[str]) -> str:
    lines = []
    for table in tables:
        rows = _emphasised(table, [[markdown_text(cell) for cell in row] for row in table.rows], "**{}**")
        grid = [list(map(markdown_text, table.header)), [":--", *["--:"] * (len(table.header) - 1)], *rows]
        lines += [f"### {markdown_text(table.title)}", "", *(f"| {' | '.join(row)} |" for row in grid), ""]
    return "\n".join([*lines, "\n\n".join(map(markdown_text, notes)), ""])


def _latex_text(text: str) -> str:
    text = "".join(character if character.isprintable() else " " for character in text)
    return "".join(_LATEX.get(character, character) for character in text.replace("--", "-\0-")).replace("\0", "{}")


def _latex_number(text: str) -> str:
    return re.sub(r"(?:^|(?<= ))-(?=[\d$])", "$-$", _latex_text(text)).replace("$-$$", "$-")


def to_latex(tables: Sequence[Table], notes: Sequence[str]) -> str:
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for table in tables:
        rows = [[_latex_text(row[0]), *map(_latex_number, row[1:])] for row in table.rows]
        rows = _emphasised(table, rows, r"\textbf{{{}}}")
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{_latex_text(table.title)}.}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\toprule",
            " & ".join(map(_latex_text, table.header)) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            *(
                [r"\par\smallskip\raggedright\footnotesize " + _latex_text(" ".join(notes))]
                if table is tables[0]
                else []
            ),
            r"\end{table}",
            *([r"\clearpage"] if len(tables) > 12 else []),  # LaTeX can hold back only so many floats
            "",
        ]
    return "\n".join(lines)
