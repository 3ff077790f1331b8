"""What a run leaves."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evobridge.definition import Problem


class Improvement(NamedTuple):
    evaluation: int
    value: float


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


@dataclass(frozen=True, eq=False)
class Result:
    """One run. Values are in the problem's own sign.

    `stop_reason` is "budget", "time", "optimum", "converged" or "generations" (the algorithm's own stop), "stalled" (it
    could propose nothing more) or "interrupted". `history` has the first evaluation and each improvement, and is the
    same for the same seed; `history_seconds` has the time of each.
    """

    problem: Problem
    algorithm: str
    seed: int
    best_x: Any = field(repr=False)
    best_value: float
    evaluations: int
    stop_reason: str
    seconds: float
    cpu_seconds: float = field(repr=False)
    fitness_seconds: float = field(repr=False)
    history: list[Improvement] = field(repr=False)
    history_seconds: list[float] = field(repr=False)
    finalists: list[Any] = field(repr=False)
    """`best_x`, and then any other solutions that the algorithm offers."""
    energy: Energy | None = field(default=None, repr=False)
    """None unless `energy` or `watts` was asked for."""

    @property
    def joules(self) -> float | None:
        return self.energy.joules if self.energy else None

    @property
    def energy_source(self) -> str:
        return self.energy.source if self.energy else "none"

    @property
    def details(self) -> dict[str, Any]:
        return self.problem.details(self.best_x)

    def to_json(self) -> dict[str, Any]:
        """What `solve --json` prints."""
        energy = self.energy and {
            "joules": self.energy.joules,
            "energy_source": self.energy.source,
            "idle_watts": self.energy.idle_watts,
            "too_short": self.energy.too_short,
        }
        return {
            "problem": self.problem.name,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "best_value": self.best_value,
            "best_x": self.problem.space.to_json(self.best_x),
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "stop_reason": self.stop_reason,
            **(energy or {}),
            "details": self.details,
        }


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run; `result` is the best that it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
