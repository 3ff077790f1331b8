"""scipy's optimisers, on the space's keys.

Their tolerances are tighter than scipy's own, which would end a search well short of a suite's last target.
"""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from evobridge import limits
from evobridge.adapters.scipy.attempts import Box, ScipyAlgorithm, patches
from evobridge.algorithm import needs_keys, needs_objectives, too_large
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.kernels.standings import EQUALITY_TOLERANCE
from evobridge.names import load
from evobridge.randomness import draw_seed
from evobridge.spaces import Choice, Integer, Real, Variables

_MARGIN = 1e-8  # inside each constraint, since a descent ends on either side of its edge
_MOST_DIRECT_CALLS = 1_000_000  # it allocates for all of them at once
_STRATEGIES = ("best1bin", "rand1bin", "currenttobest1bin", "randtobest1bin", "best1exp", "rand1exp", "best2bin")


@dataclass(frozen=True)
class DifferentialEvolution(ScipyAlgorithm):
    """scipy's differential_evolution. Its population is popsize for each variable; by default, mutation is dithered."""

    runs_on = "one objective"

    popsize: int = 15
    strategy: str = "best1bin"
    mutation: float | None = None
    recombination: float = 0.7
    updating: Literal["deferred", "immediate"] = "deferred"

    def __post_init__(self) -> None:
        require_whole("popsize", self.popsize, 1, limits.POPULATION)
        require_number("recombination", self.recombination, 0, 1)
        require_number("mutation", 1 if self.mutation is None else self.mutation, 0, 1.99, above=True)
        if self.strategy not in (
            known := {each[:-3] + end for each in (*_STRATEGIES, "rand2bin") for end in ("bin", "exp")}
        ):
            raise InputError(f"strategy must be one of {', '.join(sorted(known))}, not {self.strategy!r}")

    def ranges(self, problem: Problem) -> Variables:
        return Variables(
            popsize=Integer(1, 30, log=True),
            strategy=Choice(_STRATEGIES),
            mutation=Real(0.2, 1),
            recombination=Real(0, 1),
        )

    def unfit(self, problem: Problem) -> str | None:
        reason = needs_objectives(problem, several=False) or needs_keys(problem)
        return reason or too_large(problem, self.popsize * problem.space.key_count)

    def is_sequential(self, problem: Problem) -> bool:
        return self.updating == "immediate"

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        load("scipy.stats.qmc:LatinHypercube")

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        from scipy.stats import qmc

        def columns(x: Floats, which: int | slice) -> Any:
            found = box.values(x.T).T[which]
            return found if x.ndim == 2 else found[..., 0]

        limited = optimize.NonlinearConstraint(
            lambda x: columns(x, slice(2, None)), **box.limits(0, EQUALITY_TOLERANCE)
        )
        return optimize.differential_evolution(
            lambda x: columns(x, 1) if x.size else np.empty(0),
            box.bounds,
            strategy=self.strategy,
            mutation=self.mutation or (0.5, 1),
            recombination=self.recombination,
            init=box.begin(qmc.LatinHypercube(box.size, seed=rng).random(max(6, self.popsize * box.size))),
            constraints=[limited] * box.criteria.constrained,
            updating=self.updating,
            vectorized=self.updating == "deferred",
            tol=1e-12,
            polish=False,
            seed=draw_seed(rng),
        )


@dataclass(frozen=True)
class DualAnnealing(ScipyAlgorithm):
    """scipy's dual_annealing: generalised simulated annealing, with L-BFGS-B as its local search."""

    initial_temp: float = 5230.0
    visit: float = 2.62
    accept: float = -5.0
    no_local_search: bool = False

    def __post_init__(self) -> None:
        require_number("initial_temp", self.initial_temp, 0.01, 5e4, above=True)
        require_number("visit", self.visit, 1, 2.99, above=True)
        require_number("accept", self.accept, -1e4, -5)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(
            initial_temp=Real(1, 5e4, log=True), visit=Real(1.5, 2.9), no_local_search=Choice([False, True])
        )

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        # Its steps are absolute, so the box has the sides of the space, where that is plain reals.
        native = box.space.native_box
        sides = np.ones(box.size) if native is None else (native[1] - native[0])[box.free].clip(1, 1e3)
        return optimize.dual_annealing(
            lambda x: box.penalised(x / sides),
            [(0, side) for side in sides],
            x0=box.start(rng) * sides,
            initial_temp=self.initial_temp,
            visit=self.visit,
            accept=self.accept,
            no_local_search=self.no_local_search,
            seed=draw_seed(rng),
        )


@dataclass(frozen=True)
class Direct(ScipyAlgorithm):
    """scipy's direct, which divides the box into rectangles. It draws nothing, so all its runs begin alike."""

    eps: float = 1e-4
    locally_biased: bool = True

    def __post_init__(self) -> None:
        require_number("eps", self.eps, 0, 1)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(eps=Real(1e-12, 0.1, log=True), locally_biased=Choice([False, True]))

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        shift = rng.random(box.size) * again  # or a restart would repeat the same points
        most = min(box.evaluator.remaining + 1_000, _MOST_DIRECT_CALLS, 20 * _MOST_DIRECT_CALLS // box.size)
        raised: list[BaseException] = []

        def loss(x: Floats) -> float:
            try:
                return 0.0 if raised else box.penalised((x + shift) % 1)
            except BaseException as error:  # before scipy 1.17.1, one from here can come out as a SystemError
                raised.append(error)
                return 0.0

        def pass_on(_: object = None) -> None:
            if raised:
                raise raised[0]

        found = optimize.direct(
            loss,
            box.bounds,
            eps=self.eps,
            locally_biased=self.locally_biased,
            maxfun=most,
            maxiter=min(most, 6_000),
            vol_tol=0.0,
            len_tol=1e-10,
            callback=pass_on,
        )
        pass_on()
        return found


@dataclass(frozen=True)
class SLSQP(ScipyAlgorithm):
    """scipy's sequential least squares, from random starts, with gradients by differences."""

    def is_sequential(self, problem: Problem) -> bool:
        return False

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        start = box.start(rng)
        scale = abs(box.values(start)[0, 1]) or 1.0
        inequalities = slice(2, 2 + len(box.criteria.constraints))
        kinds = [("ineq", inequalities, _MARGIN)] * bool(box.criteria.constraints)
        kinds += [("eq", slice(inequalities.stop, None), 0.0)] * bool(box.criteria.equalities)
        constraints = [
            {
                "type": kind,
                "fun": lambda x, at=at, margin=margin: -box.values(x)[0, at] - margin,
                "jac": lambda x, at=at: np.ascontiguousarray(-box.slopes(x)[at]),
            }
            for kind, at, margin in kinds
        ]
        return optimize.minimize(
            lambda x: box.values(x)[0, 1] / scale,
            start,
            method="SLSQP",
            jac=lambda x: np.ascontiguousarray(box.slopes(x)[1] / scale),
            bounds=box.bounds,
            constraints=constraints,
            options={"ftol": 1e-15, "maxiter": 100 + 20 * box.size},
        )


@dataclass(frozen=True)
class LBFGSB(ScipyAlgorithm):
    """scipy's L-BFGS-B, from random starts, with gradients by differences. maxcor is the steps that it remembers."""

    maxcor: int = 10

    def __post_init__(self) -> None:
        require_whole("maxcor", self.maxcor, 1, 1_000)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(maxcor=Integer(2, 100, log=True))

    def is_sequential(self, problem: Problem) -> bool:
        return False

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        return optimize.minimize(
            box.penalised,
            box.start(rng),
            method="L-BFGS-B",
            jac=lambda x: np.ascontiguousarray(box.slopes(x)[0]),
            bounds=box.bounds,
            options={"maxcor": self.maxcor, "ftol": 1e-15, "gtol": 0.0},
        )


@dataclass(frozen=True)
class _Stepping(ScipyAlgorithm):
    step: float = 0.25

    def __post_init__(self) -> None:
        require_number("step", self.step, 1e-6, 0.5)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(step=Real(0.01, 0.5, log=True))


@dataclass(frozen=True)
class NelderMead(_Stepping):
    """scipy's Nelder-Mead simplex, from random starts. step is its first size, as a share of each range."""

    adaptive: bool = False

    def ranges(self, problem: Problem) -> Variables:
        return Variables(step=Real(0.01, 0.5, log=True), adaptive=Choice([False, True]))

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        # Its own bounds clip, which flattens the simplex against a side for good. Here the space is folded.
        start = box.start(rng)
        simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, self.step, -self.step))])
        options = {"initial_simplex": simplex, "adaptive": self.adaptive, "maxfev": 2_000 * box.size}
        return optimize.minimize(
            lambda x: box.penalised(np.where((x >= 0) & (x <= 1), x, 1 - np.abs(x % 2 - 1))),
            start,
            method="Nelder-Mead",
            options={**options, "xatol": 1e-9, "fatol": math.inf},
        )


@dataclass(frozen=True)
class COBYQA(_Stepping):
    """scipy's COBYQA, on quadratic models, from random starts. step is its first radius, as a share of each range."""

    most_variables = 500

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        module = load("scipy.optimize:_cobyqa_py")
        if hasattr(module, "COBYQA_LOCK") and not isinstance(module.COBYQA_LOCK, _OthersLock):
            module.COBYQA_LOCK = _OthersLock(module.COBYQA_LOCK)

    def search(self, optimize: Any, box: Box, rng: np.random.Generator, again: bool) -> object:
        limited = optimize.NonlinearConstraint(lambda x: box.values(x)[0, 2:], **box.limits(_MARGIN, 0))
        start = box.start(rng)
        box.values(start)  # it moves a start that is near a side
        with contextlib.suppress(np.linalg.LinAlgError):
            return optimize.minimize(
                lambda x: box.values(x)[0, 1],
                start,
                method="COBYQA",
                bounds=box.bounds,
                constraints=[limited] * box.criteria.constrained,
                options={"initial_tr_radius": self.step, "final_tr_radius": 1e-9},
            )
        return None


class _OthersLock:
    """scipy lets one COBYQA run at a time, so a run that waits for its values would block every other."""

    def __init__(self, lock: Any) -> None:
        self._lock = lock

    def __enter__(self) -> None:
        if not patches.state:
            self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        if not patches.state:
            self._lock.release()
