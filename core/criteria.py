"""What a fitness returns: objectives, then constraints, equalities and outputs, each with a name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.files.output import beside
from evobridge.kernels.returns import Shape
from evobridge.kernels.standings import fit_for_a_front, judge, penalised, ranking

Names = int | str | Sequence[str]

_DIRECTIONS = {"min": 1.0, "minimize": 1.0, "minimise": 1.0, "max": -1.0, "maximize": -1.0, "maximise": -1.0}


class Scores(NamedTuple):
    """A row for each candidate."""

    values: Floats
    """All that the fitness returned, in the problem's own signs."""
    losses: Floats
    """A column for each objective, in which lower is better. NaN has become infinity."""
    violations: Floats
    """0 for a feasible candidate."""

    def take(self, rows: Array | slice) -> "Scores":
        return Scores(self.values[rows], self.losses[rows], self.violations[rows])

    @staticmethod
    def join(pieces: Sequence["Scores"]) -> "Scores":
        return pieces[0] if len(pieces) == 1 else Scores(*map(np.concatenate, zip(*pieces, strict=True)))

    def may_join_a_front(self) -> Array:
        return np.flatnonzero(fit_for_a_front(self.losses, self.violations))

    def order(self) -> Array:
        """The rows from the best on: by violation, and then by the first objective."""
        return ranking(self.losses[:, 0], self.violations)


class Criteria:
    """The names and directions of a problem's values, and what its front is measured against.

    Its length is the number of objectives.
    """

    def __init__(
        self,
        objectives: Names | Mapping[str, str] | None = None,
        maximize: bool = False,
        constraints: Names = 0,
        equalities: Names = 0,
        reference: Any = None,
        front: Any = None,
        outputs: Names = 0,
    ) -> None:
        if isinstance(objectives, Sequence) and objectives and all(each in tuple(_DIRECTIONS) for each in objectives):
            objectives = dict(zip(_names("objectives", len(objectives), "f"), objectives, strict=True))
        if isinstance(objectives, Mapping):
            signs = [_sign(name, direction) for name, direction in objectives.items()]
            if maximize and 1.0 in signs:
                raise InputError("objectives= gives each direction, so leave out maximize=")
            self.names = _names("objectives", list(objectives), "f")
        else:
            self.names = ("value",) if objectives in (None, 1) else _names("objectives", objectives, "f")
            signs = [-1.0 if maximize else 1.0] * len(self.names)
        require_whole("the number of objectives", len(self.names), 1, limits.OBJECTIVES)
        self.signs = np.array(signs)
        """Times the objectives, these give losses."""
        self.constraints, self.equalities = (
            _names("constraints", constraints, "g"),
            _names("equalities", equalities, "h"),
        )
        self.outputs = _names("outputs", outputs, "output")
        self.columns = (*self.names, *self.constraints, *self.equalities, *self.outputs)
        if len(set(self.columns)) < len(self.columns):
            twice = next(name for name in self.columns if self.columns.count(name) > 1)
            raise InputError(f"{twice!r} names two of the objectives, constraints and outputs")
        self.width = len(self.columns)
        self.judged = self.width - len(self.outputs)
        self.several, self.constrained = len(self.names) > 1, self.judged > len(self.names)
        self.reference, self.front = self._points("reference", reference, 1), self._points("front", front, 2)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"outputs": (), "judged": state["width"], **state})  # for 0.2.0's

    @property
    def shape(self) -> Shape:
        return Shape(self.columns, len(self), len(self.constraints), self.judged)

    def to_json(self) -> dict[str, Any]:
        """The arguments that make it again."""
        names = {"objectives": self.directions, "constraints": self.constraints, "equalities": self.equalities}
        outputs = {"outputs": self.outputs} if self.outputs else {}
        return {**names, "reference": self.reference, "front": self.front, **outputs}

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        verbs = ["minimise" if sign > 0 else "maximise" for sign in self.signs]
        aims = ", ".join(map("{} {}".format, verbs, self.names)) if self.names != ("value",) else verbs[0]
        count = self.judged - len(self)
        return aims + f" under {count} constraint{'s' * (count > 1)}" * self.constrained

    @property
    def directions(self) -> dict[str, str]:
        return {name: "min" if sign > 0 else "max" for name, sign in zip(self.names, self.signs, strict=True)}

    def judge(self, values: Floats) -> Scores:
        losses, violations = np.empty((len(values), len(self.names))), np.empty(len(values))
        judge(values, self.signs, len(self.constraints), self.judged, losses, violations)
        return Scores(values, losses, violations)

    def as_given(self, scores: Scores) -> Floats:
        """What a search gets that knows no constraints: objectives in their own signs, penalised where infeasible."""
        given: Floats = self.signs * (penalised(scores.losses, scores.violations) if self.judged > 1 else scores.losses)
        return given if self.several else given[:, 0]

    def described(self, values: Floats) -> dict[str, Any]:
        """One candidate's values by name, and whether it is feasible. Nothing for a lone value."""
        violation = float(self.judge(values[None]).violations[0])
        named = dict(zip(self.columns, values.tolist(), strict=True))
        named = {name: value for name, value in named.items() if (name,) != self.names or name != "value"}
        standing = {"feasible": violation == 0, "violation": violation} if self.constrained else {}
        return beside(standing, named) | named if self.width > 1 else {}

    def _points(self, name: str, given: Any, dimensions: int) -> Floats | None:
        """A reference point or a known front, checked."""
        if given is None:
            return None
        if not self.several:
            raise InputError(f"{name}= is for several objectives; with one, give optimum=")
        try:
            by_name = hasattr(given, "keys") and set(self.names) <= set(given.keys())
            points = np.array([given[each] for each in self.names], float).T if by_name else np.array(given, float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if (
            points.ndim != dimensions
            or points.shape[-1] != len(self)
            or not points.size
            or not np.isfinite(points).all()
        ):
            shape = "rows of " * (dimensions - 1)
            raise InputError(f"{name} must be {shape}{len(self)} finite numbers, one an objective, not {given!r:.60}")
        return points


def _names(kind: str, given: Any, letter: str) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Sequence):
        return tuple(f"{letter}{at + 1}" for at in range(require_whole(kind, given or 0, 0, limits.CONSTRAINTS)))
    if not all(isinstance(name, str) and name.strip() for name in given):
        raise InputError(f"{kind} must be a count or names; the fitness returns their values. It is {given!r:.80}")
    return tuple(given)


def _sign(name: str, direction: object) -> float:
    if not isinstance(direction, str) or direction.lower() not in _DIRECTIONS:
        raise InputError(f'the objective {name} must be "min" or "max", not {direction!r}')
    return _DIRECTIONS[direction.lower()]
