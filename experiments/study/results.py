"""A study in Python: its runs as DataFrames, and what its report says."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evobridge.arrays import Floats
from evobridge.display.wording import counted
from evobridge.errors import InputError
from evobridge.experiments.store.database import reading
from evobridge.experiments.store.records import KEY, Design, Records, StoredFront, judging, read_records
from evobridge.result import Sample

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from evobridge.experiments.report.analysis import Analysis


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of a comparison. Values are in each problem's own sign.

    Attributes:
        runs: A row for each run, as in runs.csv. One that failed has the stop reason "failed", an error and no values.
        folder: Where it is stored, if it is.
    """

    runs: "pd.DataFrame"
    folder: Path | None = None
    _traces: list[Floats] = field(default_factory=list, repr=False)
    _samples: list[Floats] = field(default_factory=list, repr=False)
    _design: Design | None = field(default=None, repr=False)
    _fronts: dict[int, StoredFront] = field(default_factory=dict, repr=False)
    """By the run's row."""

    def __repr__(self) -> str:
        sizes = (counted(self.runs[kind].nunique(), kind) for kind in ("algorithm", "problem"))
        where = "" if self.folder is None else f", in {self.folder}"
        return f"<Study of {' on '.join(sizes)}: {counted(len(self.runs), 'run')}{where}>"

    def _repr_html_(self) -> str | None:
        from evobridge.experiments.report import notebook

        return None if self._design is None else notebook.html(self._analysis)

    @cached_property
    def _records(self) -> Records:
        return Records(self.runs, self._traces, self._samples, self._design or Design(), self._fronts)

    @cached_property
    def _analysis(self) -> "Analysis":
        from evobridge.experiments.report.analysis import analyse_records

        if self._design is None:
            raise InputError("only a study from `compare` or `load_study` knows its problems, which statistics need")
        return analyse_records(self._records)

    @cached_property
    def verdict(self) -> str:
        """Who won, what that holds for, and any caveats: the report's sentences, a line each."""
        from evobridge.experiments.report.verdicts import conclusions

        return "\n".join(conclusions(self._analysis))

    @cached_property
    def ranking(self) -> "pd.DataFrame":
        """A row for each algorithm, the best first: its mean_rank, and holm_p and result against the first."""
        from evobridge.experiments.report import notebook

        return notebook.ranking(self._analysis)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each algorithm on each problem, the best first, as in summary.csv."""
        from evobridge.experiments.report import notebook

        return notebook.summary(self._analysis)

    @cached_property
    def pairwise(self) -> "pd.DataFrame":
        """A row for the test of each pair of algorithms on each problem, as in pairwise.csv."""
        from evobridge.experiments.report import notebook

        return notebook.pairwise(self._analysis)

    def plot(self, kind: str | None = None, problem: str | None = None) -> "Figure":
        """One of the report's figures.

        `kind` is "convergence", "spread", "front" or "energy", for which `problem` names one if there are several;
        or "ranks" or "ecdf", which span the problems. The default is the ranks of several problems, and the
        convergence of one.
        """
        from evobridge.experiments.report import notebook

        figure: Figure = notebook.plot(self._analysis, kind, problem)
        return figure

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """A row for each improvement: problem, algorithm, run, evaluation, value, seconds.

        Until a run is feasible, its value is the worst infinity. With several objectives, it is the hypervolume.
        """
        steps = self._long(
            [self._records.course(at) for at in range(len(self._traces))], ["evaluation", "seconds", "value"]
        )
        return steps.astype({"evaluation": "int64"})[[*KEY, "evaluation", "value", "seconds"]]

    @cached_property
    def fronts(self) -> "pd.DataFrame":
        """A row for each point of each run's front: problem, algorithm, run, and its values and variables by name."""
        import pandas as pd

        tables = [
            self._records.front(at).assign(**self.runs.loc[at, KEY])
            for at, each in self._fronts.items()
            if len(each.values)
        ]
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=KEY)
        return table[[*KEY, *table.columns.drop(KEY)]]

    @cached_property
    def samples(self) -> "pd.DataFrame":
        """What each metered run had spent as it went: its key, and seconds, cpu_seconds, evaluations, joules."""
        return self._long(self._samples, list(Sample._fields)).astype({"evaluations": "int64"})

    @property
    def failures(self) -> "pd.DataFrame":
        return self.runs[self.runs.stop_reason == "failed"]

    def require_complete(self) -> "Study":
        """The study itself, or a RuntimeError if a run failed."""
        if len(failed := self.failures):
            first = failed.iloc[0]
            which = f"the first of {first.algorithm} on {first.problem}"
            raise RuntimeError(f"{counted(len(failed), 'run')} failed, {which}: {first.error}")
        return self

    def _long(self, arrays: list[Floats], columns: list[str]) -> "pd.DataFrame":
        keys = self.runs[KEY].take(np.repeat(np.arange(len(arrays)), [len(each) for each in arrays]))
        stacked = np.concatenate([np.empty((0, len(columns))), *arrays])
        return keys.reset_index(drop=True).assign(**dict(zip(columns, stacked.T, strict=True)))


def load_study(folder: str | Path, *, rank_by: str | None = None, pool: bool | None = None) -> Study:
    """All that `compare` has stored, even while it runs.

    Args:
        folder: What `compare` had as `out`.
        rank_by: As in `compare`, in place of what the study has stored.
        pool: Likewise.
    """
    with reading(folder) as store:
        return study_of(read_records(store, rules=judging(rank_by, pool)), store.folder)


def study_of(records: Records, folder: Path | None) -> Study:
    return Study(records.runs, folder, records.traces, records.samples, records.design, records.fronts)
