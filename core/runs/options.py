"""The one record of a run's options. `solve`, `Optimizer`, `tune`, a study and the command line all make it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evobridge import limits
from evobridge.errors import InputError, require_number, require_whole
from evobridge.names import check_budget


def check_limits(budget: int | None, seconds: float | None) -> tuple[int | None, float | None]:
    """The limits of a run, of which there must be at least one."""
    if budget is None and seconds is None:
        raise InputError("give a budget of evaluations, a number of seconds, or both")
    return (
        None if budget is None else require_whole("budget", budget, 1, limits.BUDGET),
        None if seconds is None else require_number("seconds", seconds, above=True),
    )


@dataclass(frozen=True)
class RunOptions:
    """`solve` says what each means. They are checked here, before a problem is read, which may take long."""

    budget: Any = None
    seconds: float | None = None
    seed: Any = None
    jobs: Any = 1
    client: Any = None
    journal: str | Path | None = None
    rescore: bool = True
    start: Any = None
    known: Any = None
    patience: int | None = None
    callback: Callable[[Any], object] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[Any], object]] = {
            "budget": check_budget,
            "seconds": lambda seconds: check_limits(None, seconds)[1],
            "seed": lambda seed: require_whole("seed", seed, 0, limits.SEED),
            "jobs": lambda jobs: require_whole("jobs", jobs, 1, limits.JOBS),
            "patience": lambda patience: require_whole("patience", patience, 1, limits.BUDGET),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function of one Result, not {self.callback!r:.60}")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "RunOptions":
        """From those of a function's arguments that are options."""
        return cls(**{each.name: arguments[each.name] for each in dataclasses.fields(cls) if each.name in arguments})

    def but(self, **changes: Any) -> "RunOptions":
        return dataclasses.replace(self, **changes)

    @property
    def is_parallel(self) -> bool:
        return self.jobs != 1 or self.client is not None
