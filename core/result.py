"""What a run leaves."""

import copy
import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge import fronts
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.display.console import show
from evobridge.display.figures import data_address, render
from evobridge.display.run_figures import front_figure, history_figure
from evobridge.errors import InputError
from evobridge.files.output import beside, distinct_columns, to_json
from evobridge.picking import by_weights, knee
from evobridge.runs.archives import Best, Front, Improvement
from evobridge.runs.stages import StageRun

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Sample(NamedTuple):
    """What a run has spent so far. `joules` is NaN where there is neither a meter nor an estimate."""

    seconds: float
    cpu_seconds: float
    evaluations: int
    joules: float


class Energy(NamedTuple):
    """`source` is "rapl", "battery", a user's meter's own, "estimate" or "none". `joules` includes the idle power."""

    joules: float | None
    source: str
    idle_watts: float | None
    too_short: bool
    samples: list[Sample]
    note: str | None
    """What the user should be told, such as why there is no measurement."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One run. Values are in the problem's own sign.

    Attributes:
        best_x: The best candidate, feasibility first. With several objectives this is an error: see `front`.
        best_value: Its objective. For a noisy problem it is a mean of `draws` fresh values, with `standard_error`.
        feasible: Whether any candidate met all constraints. If none did, `best_x` is the one that came nearest.
        violation: The sum of what that candidate breaks them by; 0 if it is feasible.
        front: With several objectives, every feasible candidate that no other dominates, as a DataFrame.
            `front_x` has the candidates, and `front_values` their objectives.
        stop_reason: "budget", "time", "optimum", "callback", "patience", "exhausted" (every candidate was scored),
            "converged" or "generations" (the algorithm's own stop), "stalled" (it could propose nothing more),
            "interrupted", "failed", or "running" while it goes on.
        history: The first evaluation and each improvement, the same for the same seed. `history_seconds` has the time
            of each, and `history_violations` its violation. The best of any known values is evaluation 0.
        stages: For the default or another chain, the name and the evaluations of each stage that has ended.
            What a journal held, and was not replayed, counts as "earlier".
        failures: With `on_error="worst"`, how many calls failed. `first_failure` is the first one's traceback.
    """

    problem: Problem
    algorithm: str
    seed: int
    best_x: Any
    best_value: float
    evaluations: int
    stop_reason: str
    seconds: float
    cpu_seconds: float
    fitness_seconds: float
    history: list[Improvement]
    history_seconds: list[float]
    finalists: list[Any]
    """`best_x`, and then any other solutions that the algorithm offers."""
    energy: Energy | None = None
    """None unless `energy` or `watts` was asked for."""
    violation: float = 0.0
    history_violations: list[float] = field(default_factory=list)
    failures: int = 0
    first_failure: str | None = None
    draws: int = 1
    standard_error: float = math.nan
    thinned: bool = False
    """Whether the front outgrew its limit, and lost some of its most crowded points."""
    stages: list[StageRun] = field(default_factory=list)
    _archive: Best | None = None

    @cached_property
    def _front(self) -> tuple[Array, Floats]:
        """Worked out when it is read, as a callback gets a result at each improvement."""
        return (np.empty((0, 0)), np.empty((0, 0))) if self._archive is None else self._archive.front()

    def __repr__(self) -> str:
        fields = ", ".join(f"{key}={value!r}" for key, value in self._headline().items())
        return f"Result({fields})"

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def joules(self) -> float | None:
        return self.energy.joules if self.energy else None

    @property
    def energy_source(self) -> str:
        return self.energy.source if self.energy else "none"

    @property
    def details(self) -> dict[str, Any]:
        """What the problem says of the best candidate, after the value of each constraint and output."""
        values = [] if self._archive is None else self._archive.values.tolist()
        named = dict(zip(self.problem.criteria.columns[1:], values[1:], strict=False))
        return named | beside(self.problem.details(self.best_x), named)

    @cached_property
    def front_x(self) -> Any:
        """The front's candidates: an array with a row each where they are vectors, and otherwise a list."""
        rows, space = self._front[0], self.problem.space
        is_flat = isinstance(first := self.finalists[0], np.ndarray) and first.shape == rows.shape[1:]
        return rows.copy() if is_flat else [space.restore(row) for row in rows.copy()]

    @property
    def front_values(self) -> Floats:
        """The front's objectives, a row each, from the best in the first objective on."""
        return self._front[1][:, : len(self.problem.criteria)].copy()

    def pick(self, weights: Mapping[str, float] | Sequence[float] | None = None) -> "pd.Series":
        """One row of `front`, which the problem takes as a candidate: the knee, or the best under `weights`.

        Each objective is first scaled by its range on the front. The knee is where the trade-off bends most.
        """
        criteria = self.problem.criteria
        if not len(self._front[0]):
            raise InputError(f"the front of {self.problem.name} is empty, so there is nothing to pick")
        losses = criteria.signs * self.front_values
        place = knee(losses) if weights is None else by_weights(losses, weights, criteria.names)
        return self.front.astype(object).iloc[place]

    @cached_property
    def front(self) -> "pd.DataFrame":
        """A row for each point of the front: its objectives, constraints and variables, by name."""
        import pandas as pd

        (rows, values), names = self._front, self.problem.criteria.columns
        variables = self.problem.space.to_columns(rows)
        columns = [*names, *distinct_columns(variables, names)]
        return pd.DataFrame(dict(zip(columns, [*values.T, *variables.values()], strict=True)))

    @cached_property
    def hypervolume(self) -> float | None:
        """Of the front, if the problem has a `reference` point."""
        signs, reference = self.problem.criteria.signs, self.problem.criteria.reference
        return None if reference is None else fronts.hypervolume(signs * self.front_values, signs * reference)

    @cached_property
    def igd_plus(self) -> float | None:
        """The front's distance from the problem's known `front`, if it has one."""
        signs, known = self.problem.criteria.signs, self.problem.criteria.front
        return None if known is None else fronts.igd_plus(signs * self.front_values, signs * known)

    def _outcome(self) -> dict[str, Any]:
        error = {"standard_error": self.standard_error, "draws": self.draws} if self.problem.calling.noisy else {}
        return {"best_value": self.best_value, **error}

    def _solutions(self) -> dict[str, Any]:
        return {"best_x": self.problem.space.to_json(self.best_x)}

    def _headline(self, solutions: dict[str, Any] | None = None) -> dict[str, Any]:
        standing = {"feasible": self.feasible, "violation": self.violation} if self.problem.criteria.constrained else {}
        return {
            **({} if self.feasible else standing),
            "problem": self.problem.name,
            "algorithm": self.algorithm,
            "seed": self.seed,
            **self._outcome(),
            **standing,
            **(solutions or {}),
            "evaluations": self.evaluations,
            **({"failures": self.failures} if self.problem.calling.on_error == "worst" else {}),
            "seconds": self.seconds,
            "stop_reason": self.stop_reason,
        }

    def to_json(self) -> dict[str, Any]:
        """What `solve --json` prints."""
        energy = self.energy and {
            "joules": self.energy.joules,
            "energy_source": self.energy.source,
            "idle_watts": self.energy.idle_watts,
            "too_short": self.energy.too_short,
        }
        failure = {"first_failure": self.first_failure} if self.failures else {}
        stages = {"stages": [each._asdict() for each in self.stages]} if self.stages else {}
        return {**self._headline(self._solutions()), **stages, **(energy or {}), **failure, "details": self.details}

    def plot(self) -> "Figure":
        """The best value against the evaluations; or, with several objectives, the front."""
        feasible = [
            step for step, violation in zip(self.history, self.history_violations, strict=True) if not violation
        ]
        return history_figure(feasible, self.evaluations, self.problem.criteria.names[0])

    def _repr_html_(self) -> str:
        fields = {**self._headline(), "seconds": round(self.seconds, 3)}
        if not self.problem.criteria.several:
            x = self._solutions()["best_x"]
            fields |= {f"best_x.{key}": value for key, value in x.items()} if isinstance(x, dict) else {"best_x": x}
        texts = {key: to_json(value) if isinstance(value, list) else show(value) for key, value in fields.items()}
        rows = "".join(
            f'<tr><th>{html.escape(key)}</th><td style="text-align: left">{html.escape(text[:300])}</td></tr>'
            for key, text in texts.items()
        )
        picture = f'<img src="{data_address("png", render(self.plot()))}" alt="The run" style="max-width: 36rem">'
        return f'<div style="display: flex; flex-wrap: wrap; gap: 1em"><table>{rows}</table><div>{picture}</div></div>'


class NoSingleBestError(InputError, AttributeError):
    pass


def _no_single(name: str) -> Any:
    def refuse(result: Result) -> None:
        raise NoSingleBestError(
            f"{result.problem.name} has several objectives, so there is no {name}: use front, front_x and front_values"
        )

    return property(refuse, lambda result, value: None)


class FrontResult(Result):
    """A run on several objectives. `finalists` holds one compromise: the point nearest to the best of all."""

    best_x, best_value = _no_single("best_x"), _no_single("best_value")

    def _compromise(self) -> list[Any]:
        (rows, values), problem = self._front, self.problem
        x = rows[fronts.compromise(problem.criteria.judge(values).losses)].copy() if len(rows) else archive_of(self).x
        return [problem.space.restore(x)]

    finalists = property(_compromise, lambda result, value: None)

    @property
    def details(self) -> dict[str, Any]:
        return {}

    def _outcome(self) -> dict[str, Any]:
        measures = {"hypervolume": self.hypervolume, "igd_plus": self.igd_plus, "thinned": self.thinned or None}
        measures |= {"draws": self.draws} if self.problem.calling.noisy else {}
        return {"front_size": len(self.front_values)} | {
            key: each for key, each in measures.items() if each is not None
        }

    def _solutions(self) -> dict[str, Any]:
        candidates = list(map(self.problem.space.to_json, self.front_x))
        return {
            "objectives": self.problem.criteria.directions,
            "front_values": self.front_values,
            "front_x": candidates,
        }

    def plot(self) -> "Figure":
        criteria = self.problem.criteria
        return front_figure(self.front_values, criteria.directions, criteria.front)


def result_of(problem: Problem, archive: Best, finalists: Sequence[Array], **run: Any) -> Result:
    """`run` has the fields that the archive does not know."""
    archive, restore = copy.copy(archive), problem.space.restore
    run |= {"problem": problem, "violation": archive.violation, "draws": archive.leader.draws, "_archive": archive}
    if isinstance(archive, Front):
        run |= {"history": [], "history_seconds": [], "thinned": archive.was_thinned}
        return FrontResult(best_x=None, best_value=math.nan, finalists=[], **run)
    others, steps = [flat.copy() for flat in finalists if not np.array_equal(flat, archive.x)], archive.steps
    return Result(
        best_x=restore(archive.x),
        best_value=problem.sign * archive.loss,
        history=archive.history,
        history_seconds=[step[1] for step in steps],
        history_violations=[step[3] for step in steps],
        finalists=list(map(restore, (archive.x, *others))),
        standard_error=archive.leader.error,
        **run,
    )


def archive_of(result: Result) -> Best:
    """The flat candidates and values behind a result."""
    assert result._archive is not None
    return result._archive


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run; `result` is the best that it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
