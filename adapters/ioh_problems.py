"""IOHexperimenter's problems: the suites BBOB, PBO and CEC 2022 by name, and any `ioh` problem as an object."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import InputError, notice, require_whole
from evobridge.files.extras import install_command
from evobridge.kernels.batches import Batch
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces import Bits, Integers, Reals, Space

__all__ = ["bbob", "cec2022", "from_ioh", "pbo"]

MOST_BBOB_VARIABLES = 640  # as in COCO's largest suite; making a rotation takes n³ steps
MOST_PBO_VARIABLES = 100_000

_MOST_INSTANCES = 100_000
_TOLERANCE = 1e-8  # COCO's final target
_FIRST_ID = {"bbob": 1, "pbo": 1, "cec2022": 1001, "cec2013": 1101, "sbox": 1}
_PROBES = 5


def bbob(function: int = 1, instance: int = 1, n: int = 5) -> Problem:
    """Minimise one of COCO's 24 noiseless BBOB functions. Needs the extra `suites`.

    `function` is 1 to 24, `instance` picks its shift and rotation, and `n` is the number of variables.
    """
    function = require_whole("bbob: function", function, 1, 24)
    return _of_suite("bbob", function, instance, require_whole("bbob: n", n, 2, MOST_BBOB_VARIABLES))


def pbo(function: int = 1, instance: int = 1, n: int = 100) -> Problem:
    """Maximise one of IOHprofiler's 25 pseudo-Boolean functions. Needs the extra `suites`.

    `function` is 1 to 25, `instance` picks how its bits and values are transformed, and `n` is the number of bits.
    """
    function, n = require_whole("pbo: function", function, 1, 25), require_whole("pbo: n", n, 4, MOST_PBO_VARIABLES)
    if function in (20, 21, 23) and math.isqrt(n) ** 2 != n:
        raise InputError(f"pbo: function {function} lies on a square board, so n must be a square, not {n}")
    return _of_suite("pbo", function, instance, n)


def cec2022(function: int = 1, instance: int = 1, n: int = 10) -> Problem:
    """Minimise one of the 12 functions of CEC 2022's bound-constrained competition. Needs the extra `suites`.

    `function` is 1 to 12, and `n` is 2, 10 or 20. Every `instance` is the same function.
    """
    function = require_whole("cec2022: function", function - 1000 * (function in range(1001, 1013)), 1, 12)
    if n not in (sizes := (10, 20) if function in (6, 7, 8) else (2, 10, 20)):
        raise InputError(f"cec2022: function {function} is defined for n = {', '.join(map(str, sizes))}, not {n}")
    if instance != 1:
        _mention_one_instance()
    return _of_suite("cec2022", function, instance, int(n))


@functools.cache
def _mention_one_instance() -> None:
    notice("cec2022 has one instance of each function, so other instances only repeat it")


def from_ioh(original: Any) -> Problem:
    """A Problem of the `ioh` problem `original`.

    An unchanged member of a suite is made afresh wherever it runs, so `original` and its logger see no evaluations.
    Any other is called itself, and so runs in this process alone.
    """
    problems = _ioh().problem
    if not isinstance(original, problems.RealSingleObjective | problems.IntegerSingleObjective):
        raise InputError(f"an ioh {type(original).__name__} is not one problem; `compare` takes a suite's problems")
    meta = original.meta_data
    for suite, first in _FIRST_ID.items():
        family = getattr(problems, suite.upper())
        if isinstance(original, family) and meta.problem_id in family.problems:
            key = suite, meta.problem_id - first + 1, meta.instance, meta.n_variables
            if _traits(_member(*key)) == _traits(original):
                return _SuiteMember(*key)
    return _Called(original)


def _of_suite(suite: str, function: int, instance: int, n: int) -> Problem:
    return _SuiteMember(suite, function, require_whole(f"{suite}: instance", instance, 1, _MOST_INSTANCES), n)


class Logged(NamedTuple):
    """How ioh's logger knows a member of a suite. Its `raw_y` is (value − shift) / scale."""

    id: int
    title: str
    shift: float
    scale: float


def as_logged(suite: str, function: int, instance: int, n: int) -> Logged:
    member, shift, scale = _member(suite, function, instance, n), 0.0, 1.0
    if suite != "pbo":
        shift = float(member.optimum.y)
    elif instance > 1:  # ioh does not tell an instance's scale, but it is the same for every function
        ones, known = _member(suite, 1, instance, n), {}
        for x in np.tri(2, n, dtype=int).tolist():
            value = ones(x)
            known[ones.state.current_internal.y] = value
        (low, at_low), (high, at_high) = known.items()
        scale = (at_high - at_low) / (high - low)
        shift = at_low - scale * low
    return Logged(member.meta_data.problem_id, str(member.meta_data.name), shift, scale)


def _ioh() -> Any:
    try:
        import ioh
    except ImportError:
        raise InputError(f"bbob, pbo and cec2022 need the library ioh: {install_command('suites')}") from None
    return ioh


@functools.lru_cache(maxsize=32)
def _member(suite: str, function: int, instance: int, n: int) -> Any:
    """ioh's objects cannot be pickled, so a problem holds only what makes one."""
    return getattr(_ioh().problem, suite.upper()).create(_FIRST_ID[suite] + function - 1, instance, n)


def _traits(original: Any) -> str:
    """What `invert`, `enforce_bounds`, `add_constraint` or `set_instance` would change."""
    best, bounds = original.optimum, original.bounds
    places = [np.asarray(each).tolist() for each in (best.x, bounds.lb, bounds.ub)]
    return repr([type(original), _maximizes(original), best.y, places, original.constraints.n()])


def _maximizes(original: Any) -> bool:
    return bool(original.meta_data.optimization_type.name == "MAX")


def _space(original: Any) -> Space:
    n, low, high = original.meta_data.n_variables, np.array(original.bounds.lb), np.array(original.bounds.ub)
    if low.dtype.kind == "f":
        return Reals(n, low, high)
    return Bits(n) if (low == 0).all() and (high == 1).all() else Integers(n, low, high)


def _optimum(original: Any) -> float | None:
    """None where ioh has none, or a wrong one: a run ends at the optimum, so that would cut it short."""
    meta, value = original.meta_data, float(original.optimum.y)
    wrong = {22: meta.instance != 1, 23: meta.n_variables < 16, 24: meta.n_variables % 5 != 0}
    if isinstance(original, _ioh().problem.PBO) and wrong.get(meta.problem_id):
        return None
    return value if abs(value) < 1e300 else None


def _terms(original: Any) -> dict[str, Any]:
    optimum = _optimum(original)
    # The evaluator allows for rounding on top of the tolerance, which would end a run just short of COCO's target.
    tolerance = 0.0 if optimum is None else max(0.0, _TOLERANCE - 1e-12 * abs(optimum))
    return {"maximize": _maximizes(original), "optimum": optimum, "tolerance": tolerance, "compile": False}


def ioh_member_value(x: Array, *key: Any) -> float:
    return float(_member(*key)(x.tolist()))


def ioh_member_values(rows: Array, *key: Any) -> Floats:
    return np.asarray(_member(*key)(rows.tolist()) if len(rows) else [], float)


def ioh_value(x: Array, original: Any) -> float:
    return float(original(x.tolist()))


class _SuiteMember(Problem):
    def __init__(self, suite: str, function: int, instance: int, n: int) -> None:
        key, name = (suite, function, instance, n), f"{suite}:function={function},instance={instance},n={n}"
        made = _member(*key)
        super().__init__(_space(made), ioh_member_value, data=key, name=name, batch=ioh_member_values, **_terms(made))
        self.title = str(made.meta_data.name)
        self.default_budget = 2_000 * n

    def prepare(self) -> Batch:
        _member(*self.data)  # before the run's clock starts
        return super().prepare()

    @property
    def last_value(self) -> float:
        """Of the latest evaluation in this process."""
        return float(_member(*self.data).state.current.y)

    def details(self, x: Any) -> dict[str, Any]:
        gap = {} if self.optimum is None else {"distance_from_the_optimum": abs(self.evaluate(x) - self.optimum)}
        return {"function": self.title, **gap}


class _Called(Problem):
    def __init__(self, original: Any) -> None:
        meta = original.meta_data
        name = f"{meta.name}:instance={meta.instance},n={meta.n_variables}"
        super().__init__(_space(original), ioh_value, data=(original,), name=name, **_terms(original))

    def fingerprint(self) -> str:
        """Its insides cannot be read, so it counts by its values at a few fixed points."""
        rng = np.random.default_rng(0)
        values = [f"{ioh_value(self.space.sample(rng), *self.data):.12g}" for _ in range(_PROBES)]
        return fingerprint(self.space.fingerprint(), self.maximize, self.optimum, values)
