"""One yardstick for all of a problem's fronts, so that their hypervolumes can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evobridge import fronts
from evobridge.arrays import Floats
from evobridge.criteria import Criteria
from evobridge.display.wording import listed, number

HYPERVOLUME, IGD_PLUS = "hypervolume", "igd_plus"

_MARGIN = 1.1
_CHECKPOINTS = 40


@dataclass(frozen=True)
class Yardstick:
    """`reference` is a loss. Without the problem's own, it and the `scale` come from the runs."""

    criteria: Criteria
    reference: Floats
    scale: Floats | None = None

    @classmethod
    def of(cls, criteria: Criteria, all_fronts: Sequence[Floats]) -> "Yardstick":
        if criteria.reference is not None:
            return cls(criteria, criteria.signs * criteria.reference)
        losses = criteria.signs * np.concatenate([np.empty((0, len(criteria))), *all_fronts])
        losses = np.clip(losses, -fronts.HUGE, fronts.HUGE) if len(losses) else np.zeros((1, len(criteria)))
        span = np.ptp(losses, axis=0)
        span = np.where(span, span, np.maximum(np.abs(losses[0]), 1.0))
        return cls(criteria, losses.min(axis=0) + _MARGIN * span, span)

    def __str__(self) -> str:
        def by_name(values: Floats) -> str:
            return listed(
                [f"{name} {number(each)}" for name, each in zip(self.criteria.names, values, strict=True)], 50
            )

        text = f"the reference point {by_name(self.criteria.signs * self.reference)}"
        if self.scale is None:
            return text
        return f"{text}, in units of {by_name(self.scale)}; both come from all of its runs"

    def _past_reference(self, front: Floats) -> Floats:
        return np.asarray((self.criteria.signs * front - self.reference) / (1.0 if self.scale is None else self.scale))

    def hypervolume(self, front: Floats) -> float:
        return fronts.hypervolume(self._past_reference(front), np.zeros(len(self.criteria)))

    def beyond(self, front: Floats) -> float:
        return fronts.beyond_reference(self._past_reference(front), np.zeros(len(self.criteria)))

    def igd_plus(self, front: Floats) -> float:
        signs, known = self.criteria.signs, self.criteria.front
        return np.nan if known is None else fronts.igd_plus(signs * front, signs * known)

    def course(self, trace: Floats, last: float, indicator: str) -> Floats:
        """Rows of evaluation, seconds and the indicator so far, which ends at `last`, from a front's trace."""
        measure, worse = (self.hypervolume, min) if indicator == HYPERVOLUME else (self.igd_plus, max)
        count = _CHECKPOINTS if len(self.criteria) <= 3 else _CHECKPOINTS // 4
        steps: list[tuple[float, ...]] = []
        if not len(trace) or trace[0, 0] > 1:
            steps.append((1.0, trace[0, 1] if len(trace) else 0.0, measure(trace[:0, 2:])))
        if len(trace):
            shares = np.concatenate([np.linspace(0, 1, count // 2), np.geomspace(1 / trace[-1, 0], 1, count // 2)])
            ends = np.unique(np.searchsorted(trace[:, 0], shares * trace[-1, 0], "right").clip(1)).tolist()
            points = trace[:0, 2:]
            for start, end in zip([0, *ends], ends, strict=False):
                points = np.concatenate([points, trace[start:end, 2:]])
                points = points[fronts.non_dominated(self.criteria.signs * points)]
                steps.append((*trace[end - 1, :2], last if end == len(trace) else worse(measure(points), last)))
        return np.array(steps)
