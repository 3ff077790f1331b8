"""The files that a study's folder holds beside its store. All can be made again from the store."""

from pathlib import Path

from evobridge.experiments.store.database import Store
from evobridge.experiments.store.records import Records
from evobridge.files.output import staged, write_csv

RUNS = "runs.csv"
REPORT = "report.html"
MOST_DRAWN = 8
"""A study of more problems has sketches in place of each problem's figures, which take about a second."""

_OURS = (RUNS, REPORT, "summary.csv", "summary.md", "summary.tex", "pairwise.csv")


def make_room(store: Store) -> None:
    """Files of our names that are older than the store cannot be made again from it, so they are moved aside."""
    if store.folder is None or store.settings():
        return
    if present := [name for name in _OURS if (store.folder / name).exists()]:
        with staged(store.folder) as stage:
            for name in present:
                (stage / name).touch()
        for name in present:
            (store.folder / name).unlink()


def write_runs(records: Records, folder: Path) -> None:
    cells = records.runs.astype(object).where(records.runs.notna(), None)
    write_csv(folder / RUNS, list(cells.columns), cells.itertuples(index=False))
