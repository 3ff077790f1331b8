"""What a run leaves."""

import html
import math
from collections.abc import Sequence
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
from evobridge.files.output import distinct_columns, to_json
from evobridge.runs.keepers import Best, Front, Improvement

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
        stop_reason: "budget", "time", "optimum", "callback", "converged" or "generations" (the algorithm's own stop),
            "stalled" (it could propose nothing more), "interrupted" or "failed".
        history: The first evaluation and each improvement, the same for the same seed. `history_seconds` has the time
            of each, and `history_violations` its violation.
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
    _values: Floats = field(default_factory=lambda: np.empty(0))
    _front: tuple[Array, Floats] = (np.empty((0, 0)), np.empty((0, 0)))
    _trace: Floats | None = None
    _first: tuple[Array, Floats] | None = None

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
        """What the problem says of the best candidate, after the value of each of its constraints."""
        criteria = self.problem.criteria
        named = dict(zip(criteria.columns[1:], self._values[1:].tolist(), strict=False))
        return {**named, **self.problem.details(self.best_x)}

    @cached_property
    def front_x(self) -> Any:
        """The front's candidates: an array with a row each where they are vectors, and otherwise a list."""
        rows, space = self._front[0], self.problem.space
        is_flat = isinstance(first := self.finalists[0], np.ndarray) and first.shape == rows.shape[1:]
        return rows if is_flat else [space.restore(row) for row in rows]

    @property
    def front_values(self) -> Floats:
        """The front's objectives, a row each, from the best in the first objective on."""
        return self._front[1][:, : len(self.problem.criteria)]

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
        return {**self._headline(self._solutions()), **(energy or {}), **failure, "details": self.details}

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


def result_of(problem: Problem, keeper: Best, finalists: Sequence[Array], **run: Any) -> Result:
    """`run` has the fields that the keeper does not know."""
    assert keeper.x is not None
    best, front, restore = keeper.x, keeper.front(), problem.space.restore
    run |= {"problem": problem, "violation": keeper.violation, "_front": front, "draws": keeper.draws}
    run |= {"_values": keeper.values, "_first": keeper.first}
    if isinstance(keeper, Front):
        if len(front[0]):
            best = front[0][fronts.compromise(problem.criteria.judge(front[1]).losses)]
        run |= {"history": [], "history_seconds": [], "thinned": keeper.was_thinned, "_trace": keeper.trace()}
        return FrontResult(best_x=None, best_value=math.nan, finalists=[restore(best)], **run)
    return Result(
        best_x=restore(best),
        best_value=problem.sign * keeper.loss,
        history=keeper.history.copy(),
        history_seconds=keeper.seconds.copy(),
        history_violations=keeper.violations.copy(),
        finalists=[restore(flat) for flat in (best, *(flat for flat in finalists if not np.array_equal(flat, best)))],
        standard_error=keeper.error,
        **run,
    )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run; `result` is the best that it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
