"""A problem's fitness, ready to call: compiled if numba can and agrees with Python, and never with an old global."""

import contextlib
import random
from typing import Any, NamedTuple, Protocol

import numpy as np

from evobridge.arrays import Array
from evobridge.criteria import Criteria
from evobridge.errors import InputError, notice
from evobridge.kernels.batches import Batch, CompiledBatch, Kernel, NotCompilableError, PlainBatch, WholeBatch
from evobridge.kernels.compiling import is_compiled
from evobridge.kernels.faithfulness import Comparison, copied, unnoticed
from evobridge.kernels.generators import seed_numba, seeded_globals
from evobridge.kernels.origins import is_ours
from evobridge.kernels.reach import Reach
from evobridge.spaces import Space

_SAMPLES = 4


class Calling(NamedTuple):
    """How a run must treat calls of the fitness."""

    timeout: float | None = None
    on_error: str = "raise"
    noisy: bool = False

    @property
    def guarded(self) -> bool:
        """Whether each call is made in another process, which can be ended or can die."""
        return self.timeout is not None or self.on_error == "worst"


class Stated(Protocol):
    """What is needed of a Problem."""

    name: str
    space: Space
    criteria: Criteria
    kernel: Kernel
    batch_kernel: Kernel | None
    data: tuple[Any, ...]
    calling: Calling
    compiled: bool

    @property
    def sign(self) -> float: ...


def no_fitness(x: Any, *data: Any) -> float:
    """Stands in for the fitness of a problem whose values come from outside."""
    raise InputError(
        "this problem has no fitness to call; give it one (in a TOML file, a command), or tell its values "
        "with eb.Optimizer or `evobridge ask`"
    )


class Fitness:
    """Builds a problem's Batch when it is first needed, and again when what it was built from has changed."""

    def __init__(self, trusted: str | None = None) -> None:
        self._trusted = trusted
        """The digest of compiled code that has been compared with Python already, here or before pickling."""
        self._batch: Batch | None = None
        self._reach: Reach | None = None
        self._comparison: Comparison | None = None

    def unbuilt(self) -> "Fitness":
        return Fitness(self._trusted)

    def __reduce__(self) -> Any:
        return Fitness, (self._trusted,)

    def batch_of(self, problem: Stated) -> Batch:
        batch = self._batch
        if (
            batch is None
            or batch.function is not (problem.batch_kernel or problem.kernel)
            or batch.data is not problem.data
            or batch.sign != problem.sign
            or (self._reach is not None and self._reach.changed())
        ):
            self._batch = self._reach = self._comparison = None
            batch = self._batch = self._build(problem)
        return batch

    def follow_global_seeds(self) -> None:
        """Outside a run, let `np.random.seed` and `random.seed` reach a compiled fitness, as they would a plain one."""
        if self._reach is not None and self._reach.draws:
            seed_numba(int(np.random.randint(2**31)), random.getrandbits(32))  # noqa: NPY002

    def holds_at(self, problem: Stated, rows: Array) -> bool:
        """False if the compiled fitness differs from Python on these candidates, and is given up for it."""
        batch, comparison = self._batch, self._comparison
        if comparison is None or not isinstance(batch, CompiledBatch):
            return True
        with seeded_globals(1):
            difference = comparison.difference(batch, rows)
        if difference is None:
            return True
        self._comparison = None
        cause = f"numba changes the values of {problem.name}: {difference}"
        if is_compiled(problem.kernel):
            notice(f"{cause}. They are used all the same, as you compiled it yourself; compile=False uses Python's.")
            return True
        notice(
            f"{cause}. So it runs as plain Python. Compiled whole numbers wrap at 2**63 and have no negative powers: "
            "write 2.0 for 2 to keep the speed. compile=False hides this."
        )
        return self._give_up(problem)

    def _give_up(self, problem: Stated) -> bool:
        problem.compiled = False
        self._batch = self._reach = self._comparison = None
        return False

    def _build(self, problem: Stated) -> Batch:
        criteria, space = problem.criteria, problem.space
        criteria.signs[0] = problem.sign  # `maximize` is an attribute that can be set
        terms = problem.data, criteria.shape, problem.sign, space.restore
        no_rows = np.empty((0, space.size), space.dtype)
        if (whole := problem.batch_kernel) is not None:
            if is_compiled(whole) or is_ours(whole):
                whole(no_rows, *problem.data)
            return WholeBatch(whole, *terms)
        if problem.compiled:
            compiled = CompiledBatch(problem.kernel, *terms)
            try:
                compiled.compile(no_rows, space.compiled_argument())
            except NotCompilableError as cause:
                self._give_up(problem)
                notice(
                    f"{problem.name} runs as plain Python, as numba cannot compile it: {cause}. "
                    "compile=False hides this."
                )
            else:
                if is_ours(problem.kernel) or self._is_faithful(problem, compiled):
                    return compiled
        return PlainBatch(problem.kernel, *terms)

    def _is_faithful(self, problem: Stated, batch: CompiledBatch) -> bool:
        self._batch, self._reach = batch, Reach(problem.kernel)
        if problem.calling.guarded:  # it is called only in a worker, which compares it there
            return True
        self._comparison = Comparison(Reach(problem.kernel, problem.data).single_precision)
        if self._trusted == (digest := self._reach.digest):
            return True
        space = problem.space
        corners = space.rows_from_keys(np.array([np.ones(space.key_count), np.zeros(space.key_count)]))
        with seeded_globals(1):
            rows = np.concatenate([space.sample_rows(_SAMPLES, np.random.default_rng(0)), corners])
        if not (self.holds_at(problem, rows) and self._means_the_flat_form(problem, batch, rows)):
            return False
        self._trusted = digest
        return True

    def _means_the_flat_form(self, problem: Stated, batch: CompiledBatch, rows: Array) -> bool:
        """A function such as `len(tree)` compiles, though it was written for the graph."""
        space = problem.space
        if is_compiled(problem.kernel) or space.compiled_argument() or isinstance(space.restore(rows[0]), np.ndarray):
            return True
        flat = natural = None
        with contextlib.suppress(Exception), seeded_globals(1), unnoticed():  # one for the flat form fails on the other
            natural = [batch.numbers(problem.kernel(space.restore(row), *copied(problem.data))) for row in rows]
            flat = [batch.numbers(batch.python(row, copied(problem.data))) for row in rows]
        if flat is None or flat == natural:
            return True
        kind = type(space.restore(rows[0])).__name__
        cause = f"{problem.name} compiles, so it would get the flat form of a candidate, and not the {kind}"
        if all(each == flat[0] for each in flat):
            notice(f"{cause}. That gives every candidate one value, so it gets the {kind}. compile=False hides this.")
            return self._give_up(problem)
        notice(f"{cause}, on which its values differ. If you mean the {kind}, give compile=False.")
        return True
