"""Going on from a journal. A run is a pure function, so its recorded values bring an algorithm back to where it was."""

import contextlib
import copy
import heapq
import math
from collections.abc import Iterator

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Calling, Problem
from evobridge.identity import problem_digest
from evobridge.runs.calls import Calls, Failure, Piece
from evobridge.runs.journal import Journal
from evobridge.runs.known import Past

_RESCORED = 3
_ROUNDING = 1e-7  # another machine may add up in another order
_BEYOND_NOISE = 8  # times the spread
_AS_KNOWN = " Values that still hold can begin a new journal, as known=."


class Diverged(BaseException):
    """The replay cannot go on. Like `Stop`, it passes through frameworks.

    Its argument, if any, is the evaluation at which the algorithm asks for another candidate than the recorded one.
    """


@contextlib.contextmanager
def admitted(journal: Journal, problem: Problem, algorithm: str, by_default: bool, seed: int) -> Iterator[None]:
    """Refuse a run that is not the recorded one. The run must be made inside the block, as for `problem_digest`."""
    criteria, recorded = problem.criteria, journal.settings
    with _digest(problem, None, "raise") as digest:
        if recorded:
            if recorded["fingerprint"] != digest and recorded["fingerprint"] not in _digests_of_0_2_0(problem):
                raise journal.refusal(f"the space, data or code of {problem.name} has changed", _AS_KNOWN)
            if any(old != new and old in criteria.columns for old, new in zip(recorded["columns"], criteria.columns)):  # noqa: B905
                raise journal.refusal(f"its values are in the order {', '.join(recorded['columns'])}", _AS_KNOWN)
            for key, given in (("algorithm", algorithm), ("seed", seed)):
                if recorded[key] != given:
                    raise journal.refusal(f"its {key} is {recorded[key]}, not {given}", _AS_KNOWN)
        else:
            journal.set(algorithm=algorithm, by_default=by_default, seed=seed, carried=0)
        journal.set(problem=problem.name, fingerprint=digest, columns=criteria.columns, noisy=problem.calling.noisy)
        journal.set(constrained=criteria.constrained, objectives=criteria.directions, outputs=criteria.outputs)
        yield


def _digest(problem: Problem, timeout: float | None, on_error: str) -> contextlib.AbstractContextManager[str]:
    """How calls are guarded decides no value, and changing that is how a crashed run is mended."""
    twin = copy.copy(problem)
    twin.calling = Calling(timeout, on_error, problem.calling.noisy)
    return problem_digest(twin)


def _digests_of_0_2_0(problem: Problem) -> Iterator[str]:
    """They include the guards."""
    for timeout in (problem.calling.timeout, None):
        for on_error in ("worst", "raise"):
            with _digest(problem, timeout, on_error) as digest:
                found = digest
            yield found


def require_same_values(journal: Journal, problem: Problem, pieces: list[Piece], calls: Calls) -> None:
    """No digest sees all that Python can reach, so score a few recorded candidates again, with their own seeds."""
    pieces = [each for each in pieces if np.isfinite(each.values[0, : problem.criteria.judged]).all()]
    if problem.is_built_in or not pieces:
        return
    recorded = np.concatenate([each.values[:, : problem.criteria.judged] for each in pieces])
    order = problem.criteria.judge(np.concatenate([each.values for each in pieces])).order()
    tolerance, scale = _ROUNDING * np.abs(recorded), 1e-6 * _ROUNDING * np.abs(recorded).max(axis=0)

    def gap(at: int) -> Floats:
        calls.submit(pieces[at].number, pieces[at].rows, math.nan)
        (piece,) = calls.collect()
        if piece.failure and piece.failure.fatal:
            raise piece.failure.error
        gaps: Floats = piece.values[0, : problem.criteria.judged] - recorded[at]
        return np.zeros(len(gaps)) if piece.failure else gaps

    # The best is often 0, which is deaf to many changes. One call is kept back, to tell a change from noise.
    for at in list(dict.fromkeys(order[[-1, 0]].tolist()))[: _RESCORED - 1]:
        if not (changed := ~(np.abs(first := gap(at)) <= tolerance[at] + scale)).any():
            continue
        noise = np.abs(gap(at) - first)
        if problem.calling.noisy or (noise[changed] > (tolerance[at] + scale)[changed]).any():
            spread = _BEYOND_NOISE * (noise + np.ptp(recorded, axis=0))
            changed &= (np.abs(first) > spread) & (spread > 0) & (len(pieces) >= 5)
        if changed.any():
            then, now = recorded[at, np.argmax(changed)], (recorded[at] + first)[np.argmax(changed)]
            raise journal.refusal(
                f"its evaluation {pieces[at].number:,} scored {then:.10g}, and now scores {now:.10g}, so something "
                f"that {problem.name} uses has changed",
                " To go on regardless, give rescore=False.",
            )
        return


class JournalCalls(Calls):
    """Answers from the journal where it can, and otherwise has `inner` make the call, and records it."""

    def __init__(self, journal: Journal, inner: Calls, replayed: Past, has_a_clock: bool) -> None:
        self._journal, self._inner, self.has_a_clock = journal, inner, has_a_clock
        self.width, self.in_turn, self.is_uneven = inner.width, inner.in_turn, inner.is_uneven
        self._recorded = {each.number: each for each in replayed.pieces}
        self._asked = replayed.proposals
        self._ready: list[tuple[float, int, Piece]] = []
        self._unreached = len(replayed.pieces) + len(replayed.pending)
        journal.start_clock()

    def submit(self, number: int, rows: Array, goal: float, eager: bool = False) -> None:
        places = [at for at in range(len(rows)) if number + at in self._asked] if self._asked else []
        if any(rows[at].tobytes() != self._asked[number + at].tobytes() for at in places):
            raise Diverged(number)
        self._unreached -= len(places)
        fresh = 0  # with several jobs, calls that were under way leave gaps before some that had ended
        for at in [*(at for at in places if number + at in self._recorded), len(rows)]:
            if at > fresh:
                self._inner.submit(number + fresh, rows[fresh:at], goal, eager)
            if at < len(rows):
                piece = self._recorded[number + at]
                rows[at], fresh = piece.rows[0], at + 1
                heapq.heappush(self._ready, (piece.clock or 0.0, piece.number, piece))

    def collect(self) -> list[Piece]:
        if self._ready:
            clock, pieces = self._ready[0][0], []
            while self._ready and self._ready[0][0] == clock:
                pieces.append(heapq.heappop(self._ready)[2])
            return pieces
        pieces = self._inner.collect()
        others = [each for each in pieces if each.clock is not None or (each.failure and each.failure.fatal)]
        news = sorted((each for each in pieces if not any(each is other for other in others)), key=lambda each: each[0])
        return (self._journal.record(news) if news else []) + others

    def cancel(self, number: int) -> None:
        self._ready = sorted(each for each in self._ready if each[1] < number)
        self._inner.cancel(number)

    def vacancies(self, pending: int) -> int:
        if self._inner.is_on_demand and self._unreached > 0:
            raise Diverged
        return self._inner.vacancies(pending)

    def give_up(self, first: Failure) -> None:
        try:
            self._inner.give_up(first)
        except BaseException:
            self._journal.forget(failures_only=True)  # or the run could not be tried again once the cause is mended
            raise
