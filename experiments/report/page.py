"""report.html, with its figures as PDF and its table as CSV, Markdown and LaTeX."""

import json
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np

from evobridge.display.console import show
from evobridge.display.figures import data_address, render, series_style
from evobridge.display.pages import render_page
from evobridge.display.wording import counted, duration, listed, number, p_text
from evobridge.experiments.report import front_plots, overview, overview_plots, plots, sketches, tables
from evobridge.experiments.report.analysis import Analysis, analyse_records
from evobridge.experiments.report.contests import Contest
from evobridge.experiments.report.energy_use import energy_use, source_text, target
from evobridge.experiments.report.statistics import effect_size
from evobridge.experiments.report.suite_tables import paper_tables
from evobridge.experiments.report.verdicts import FEW_PROBLEMS, caveats, scope, verdict, verdicts
from evobridge.experiments.store.database import Store
from evobridge.experiments.store.folder import MOST_DRAWN, REPORT, write_runs
from evobridge.experiments.store.records import read_records
from evobridge.files.output import file_names, to_json, write_bytes, write_csv, write_text

_POINTS_SHOWN, _MOST_COLUMNS_SHOWN = 8, 12
_LONGEST_SHOWN = 600
_MOST_FAILURES_SHOWN = 50


class Picture(NamedTuple):
    address: str
    pdf: str


def write_report(store: Store, rules: dict[str, Any] | None = None) -> Analysis:
    assert store.folder is not None
    folder, analysis = store.folder, analyse_records(read_records(store, rules=rules))
    write_runs(analysis.records, folder)
    write_csv(folder / "summary.csv", *tables.summary_rows(analysis))
    write_csv(folder / "pairwise.csv", *tables.pairwise_rows(analysis))
    for_papers, notes = paper_tables(analysis), tables.footnotes(analysis)
    below = scope(analysis) + caveats(analysis) + notes
    write_text(folder / "summary.md", tables.to_markdown(for_papers, below))
    write_text(folder / "summary.tex", tables.to_latex(for_papers, below))
    stems = file_names(row["name"] for row in store.rows("SELECT name FROM problems ORDER BY id"))
    drawn, folded = len(analysis.contests) <= MOST_DRAWN, len(analysis.contests) > FEW_PROBLEMS
    sections = [_section(store, analysis, each, folder, stems[each.name], drawn) for each in analysis.contests]
    places = {contest.id: at for at, contest in enumerate(analysis.contests)}
    runs = analysis.records.runs
    page = render_page(
        "evobridge.experiments.report",
        "report.html.j2",
        title=f"{counted(runs.algorithm.nunique(), 'algorithm')} on {counted(runs.problem.nunique(), 'problem')}",
        finished=counted(len(runs) - analysis.records.failed, "run"),
        search_time=duration(float(runs.seconds.sum())),
        analysis=analysis,
        verdicts=verdicts(analysis),
        scope=scope(analysis),
        anchor=lambda contest: f"{'function' if contest.instances else 'problem'}-{places[contest.id]}",
        functions=[(each, verdict(each), tables.summary_table(each)) for each in analysis.problems if each.instances],
        tunings=tables.tuning_tables(analysis),
        folded=folded,
        caveats=caveats(analysis),
        notes=notes,
        **_overview(analysis, folder),
        sections=sections,
        sketch_size=(sketches.WIDTH, sketches.HEIGHT),
        listed=listed,
        failures=_failures(store),
        calls=_calls(store),
        algorithms=[(name, _settings_text(text)) for name, text in store.rows("SELECT name, settings FROM algorithms")],
        problems=store.rows("SELECT name, space, fingerprint FROM problems"),
        environments=[json.loads(versions) for (versions,) in store.rows("SELECT versions FROM environments")],
        series_style=series_style,
        number=number,
        p_text=p_text,
        effect_size=effect_size,
        source_text=lambda source: source_text(source, analysis.settings.get("watts")),
    )
    write_text(folder / REPORT, page)
    return analysis


def _overview(analysis: Analysis, folder: Path) -> dict[str, Any]:
    if len(analysis.contests) < 2:
        return {"ranks": None, "problem_grid": None}
    ranking, has_optima = analysis.ranking, overview_plots.with_optima(analysis)
    return {
        "ranks": ranking and _picture(overview_plots.critical_difference(analysis, ranking), folder, "ranks"),
        "ecdf": has_optima and _picture(overview_plots.ecdf(analysis), folder, "ecdf"),
        "groups": overview.by_group(analysis),
        "problem_grid": overview.by_problem(analysis),
        "grid_legend": overview.legend(analysis),
    }


def _section(
    store: Store, analysis: Analysis, contest: Contest, folder: Path, stem: str, drawn: bool
) -> dict[str, Any]:
    uses, figures = energy_use(contest), {}
    drawn = drawn or (folder / f"figures/{stem}-convergence.pdf").exists()  # or a grown study would leave it stale
    if drawn and contest.any_feasible:
        figures = {"convergence": plots.convergence(contest), "spread": plots.spread_and_time(contest)}
        if contest.yardstick is not None:
            figures["front"] = front_plots.fronts(contest)
        if uses:
            figures["energy"] = plots.energy(contest, analysis.settings.get("watts"))
    return {
        "contest": contest,
        "verdict": verdict(contest),
        "table": tables.summary_table(contest, analysis.settings.get("watts")),
        "sketch": None if drawn else sketches.sketch(contest),
        "terms": tables.terms(contest),
        "pictures": {kind: _picture(figure, folder, f"{stem}-{kind}") for kind, figure in figures.items()},
        "uses": uses,
        "target": target(contest),
        "unmetered": sum(
            int((each.runs.joules.isna() & ~each.failed).sum()) for each in contest.contenders if "joules" in each.runs
        ),
        "portrait": None if contest.yardstick else _portrait(store, contest, folder, stem),
        "front": contest.yardstick and _best_front(analysis, contest),
    }


def _picture(figure: Any, folder: Path, stem: str) -> Picture:
    name = f"figures/{stem}.pdf"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)  # or each format would draw it twice
    write_bytes(folder / name, render(figure, "pdf"))
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # the browser has the scripts that matplotlib's font lacks
        drawing = re.sub(
            rb"<!DOCTYPE.*?>|<metadata>.*?</metadata>", b"", render(figure, "svg"), count=2, flags=re.DOTALL
        )
    return Picture(data_address("svg+xml", drawing), name)


def _best_front(analysis: Analysis, contest: Contest) -> dict[str, Any]:
    """Some points, evenly spread, of the front that ranks first."""
    _, row = min((each.runs.standing.min(), each.runs.standing.idxmin()) for each in contest.contenders)
    front = analysis.records.front(row).iloc[:, :_MOST_COLUMNS_SHOWN]
    places = np.unique(np.linspace(0, len(front) - 1, min(len(front), _POINTS_SHOWN)).round().astype(int))
    cells = [
        [number(cell) if isinstance(cell, float) else _short(cell) for cell in point]
        for point in front.iloc[places].astype(object).itertuples(index=False)
    ]
    return {"run": analysis.records.runs.loc[row], "header": list(front.columns), "rows": cells}


def _portrait(store: Store, contest: Contest, folder: Path, stem: str) -> dict[str, Any]:
    """The stored picture is shown only if it is of the best run, which it is not in a study that was cut short."""
    best = store.best_run(contest.id, contest.sign)
    assert best is not None
    picture = None
    if best["png"]:
        picture = Picture(data_address("png", best["png"]), f"figures/{stem}-best.pdf")
        write_bytes(folder / picture.pdf, best["pdf"])
    details = {key.replace("_", " "): _short(value) for key, value in json.loads(best["details"] or "{}").items()}
    x = json.loads(best["solutions"])[0]
    named = {name: _short(value) for name, value in x.items()} if isinstance(x, dict) else {}
    return {"run": best, "picture": picture, "details": named | details, "x": _short(x)}


def _short(value: Any) -> str:
    text = to_json(value) if isinstance(value, list | dict) else show(value)
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + " …"


def _settings_text(stored: str) -> str:
    settings = json.loads(stored)
    return ", ".join(
        f"{key}={_short(value)}"
        for key, value in settings.items()
        if key not in ("class", "which") and value not in (None, {})
    )


def _failures(store: Store) -> list[dict[str, Any]]:
    """Runs of one pair that failed alike are one entry."""
    grouped: dict[tuple[str, str, str], dict[str, Any]] = {}
    for problem, algorithm, run, error in store.rows(
        "SELECT p.name, a.name, run, error FROM runs JOIN problems p ON p.id = problem "
        "JOIN algorithms a ON a.id = algorithm WHERE error IS NOT NULL ORDER BY problem, algorithm, run"
    ):
        cause, _, trace = error.partition("\n")
        entry = {"problem": problem, "algorithm": algorithm, "cause": cause, "trace": trace, "runs": []}
        grouped.setdefault((problem, algorithm, cause.partition(":")[0]), entry)["runs"].append(run)
    return list(grouped.values())[:_MOST_FAILURES_SHOWN]


def _calls(store: Store) -> list[Any]:
    """The calls that made the study, without those whose runs a later one asks for too."""
    calls = store.rows("SELECT * FROM calls ORDER BY rowid")
    covers = [json.loads(call["covers"]) for call in calls]

    def within(a: dict[str, Any], b: dict[str, Any]) -> bool:
        return bool(a["runs"] <= b["runs"]) and all(set(a[key]) <= set(b[key]) for key in ("problems", "algorithms"))

    return [call for at, call in enumerate(calls) if not any(within(covers[at], later) for later in covers[at + 1 :])]
