"""A problem: a space, what is to be optimised, and a fitness."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.criteria import Criteria, Names
from evobridge.errors import InputError, require_number
from evobridge.files.output import write_json
from evobridge.fitness import Calling as Calling
from evobridge.fitness import Fitness, no_fitness
from evobridge.kernels.batches import Batch, Kernel
from evobridge.kernels.fingerprint import fingerprint
from evobridge.kernels.origins import is_ours
from evobridge.moves import Moves
from evobridge.parallel.pickling import ByValue
from evobridge.repairs import Mending
from evobridge.solution_files import read_candidates
from evobridge.spaces import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Score(NamedTuple):
    value: Any
    """A number, or with several objectives a list of them."""
    details: dict[str, Any]


class Problem:
    """What is to be optimised. `kernel(x, *data)` is the fitness, and the other arguments are those of `problem`.

    With no kernel, its values come from outside, through an `Optimizer`.
    Calling a problem gives what its fitness returns for one candidate. Subclasses override `details`, `moves`, `save`,
    `read` and `draw` to offer more.
    """

    default_algorithm = "auto"
    default_budget = 100_000
    """What `solve` spends when it has no limit, with the default algorithm or one that sees inside the problem."""
    bound: float | None = None
    """A value that nothing can beat, but that may be out of reach. A run that does reach it ends there."""

    def __init__(
        self,
        space: Space,
        kernel: Kernel | None = None,
        *,
        maximize: bool = False,
        objectives: Names | Mapping[str, str] | None = None,
        constraints: Names = 0,
        equalities: Names = 0,
        data: Any = (),
        name: str | None = None,
        optimum: float | None = None,
        tolerance: float = 0.0,
        reference: Any = None,
        front: Any = None,
        compile: bool = True,
        batch: Kernel | None = None,
        timeout: float | None = None,
        on_error: Literal["raise", "worst"] = "raise",
        noisy: bool = False,
        outputs: Names = 0,
        repair: Kernel | None = None,
    ) -> None:
        if not isinstance(space, Space):
            raise InputError(f"a problem needs a space such as Bits(10) or Variables(x=Real(0, 1)), not {space!r}")
        if kernel is not None and not callable(kernel):
            raise InputError(f"a problem needs a fitness function, not {kernel!r}")
        if on_error not in ("raise", "worst"):
            raise InputError(f'on_error must be "raise" or "worst", not {on_error!r}')
        self.space = space
        self.kernel = no_fitness if kernel is None else kernel
        self.criteria = Criteria(objectives, maximize, constraints, equalities, reference, front, outputs)
        if optimum is not None and self.criteria.several:
            raise InputError("optimum= is for one objective; with several, give the known front as front=")
        self.maximize = bool(self.criteria.signs[0] < 0)
        self.data = tuple(map(_for_kernel, data if type(data) is tuple else (data,)))
        self.name = name or ("problem" if kernel is None else str(getattr(kernel, "__name__", type(kernel).__name__)))
        self.optimum = None if optimum is None else require_number("optimum", optimum, -math.inf)
        self.tolerance = require_number("tolerance", tolerance)
        self.compiled = compile and kernel is not None
        seconds = None if timeout is None else require_number("timeout", timeout, 0, limits.TIMEOUT, above=True)
        self.calling = Calling(seconds, on_error, bool(noisy))
        self.batch_kernel = batch
        self.built_fitness = Fitness()
        self.mending = None if repair is None else Mending(repair, space, self.data, self.compiled)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.criteria} over {self.space}>"

    def __getstate__(self) -> dict[str, Any]:
        # Under @problem the function's name stands for the problem, so pickle cannot find the function by it.
        functions = {name: ByValue.of(vars(self)[name]) for name in ("kernel", "batch_kernel")}
        return {**vars(self), **functions}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases pickled fewer attributes.
        earlier = {"criteria": Criteria(None, state["maximize"]), "calling": Calling(), "mending": None}
        vars(self).update({**earlier, "batch_kernel": state.pop("_own_batch", None), **state})
        self.kernel, self.batch_kernel = ByValue.unwrapped(self.kernel), ByValue.unwrapped(self.batch_kernel)
        self.built_fitness = state.get("built_fitness", Fitness()).unbuilt()

    @property
    def sign(self) -> float:
        """Times a value of the first objective, this gives a loss: lower is better."""
        return -1.0 if self.maximize else 1.0

    @property
    def has_fitness(self) -> bool:
        return self.kernel is not no_fitness or self.batch_kernel is not None

    @property
    def is_built_in(self) -> bool:
        """Whether the fitness is one of our own kernels, which reads nothing but its data."""
        return self.compiled and is_ours(self.kernel)

    def evaluate(self, x: Any) -> Any:
        """The value of one candidate; or, with several objectives or any constraints, an array of all its values."""
        values = self.evaluate_many([x])[0]
        return values if values.ndim else float(values)

    __call__ = evaluate

    def evaluate_many(self, candidates: Iterable[Any]) -> Floats:
        """`evaluate` for each candidate."""
        rows = self.space.check_many(candidates)
        return self.evaluate_rows(self.mending(rows) if self.mending else rows)

    def evaluate_rows(self, rows: Array, goal: float = math.nan) -> Floats:
        """The values of checked flat candidates, up to the first whose loss is at most `goal`."""
        values = np.empty((len(rows), self.criteria.width))
        batch = self.prepare()
        self.built_fitness.follow_global_seeds()
        values = values[: batch(rows, values, goal)]
        return values if self.criteria.width > 1 else values[:, 0]

    def prepare(self) -> Batch:
        """Compile the fitness, or compile it again if a global has changed. A run does this before its clock starts."""
        return self.built_fitness.batch_of(self)

    def fingerprint(self) -> str:
        """A digest of all that decides a value. Our own kernels count by name, so that a new release keeps it."""
        kernel = self.kernel.__name__ if is_ours(self.kernel) and hasattr(self.kernel, "__name__") else self.kernel
        digest = fingerprint(self.space.fingerprint(), self.maximize, self.optimum, kernel, self.data)
        criteria = self.criteria
        if self.mending or criteria.outputs:
            digest = fingerprint(digest, self.mending and self.mending.repair, criteria.judged)
        if criteria.width == 1 and self.calling == Calling():
            return digest
        return fingerprint(digest, criteria.signs, len(criteria.constraints), criteria.width, tuple(self.calling))

    def details(self, x: Any) -> dict[str, Any]:
        """What a person would want to know about a solution besides its value, as JSON types."""
        return {}

    def moves(self) -> Moves | None:
        """Incremental moves for local search, if the problem has them."""
        return None

    def draw(self, x: Any) -> "Figure | None":
        """A picture of a solution, if the problem can draw one."""
        return None

    def save(self, x: Any, folder: Path) -> list[Path]:
        """Write a solution into `folder`, and return the files. `score` reads the first."""
        return [write_json(Path(folder) / "solution.json", {"best_x": self.space.to_json(x)})]

    def save_all(self, candidates: Sequence[Any], folder: Path) -> list[Path]:
        """Write a run's finalists, of which the first is the best. Most problems want only that one."""
        return self.save(candidates[0], folder)

    def read(self, path: str | Path) -> Any:
        """The candidate in a file: JSON as `save` or `solve --json` writes it, a row of front.csv, or bare numbers."""
        first, *others = read_candidates(path, self.space, self.name)
        if others:
            raise InputError(f"{path} holds {len(others) + 1} candidates, where one is needed")
        return first

    def read_all(self, path: str | Path) -> list[Any]:
        """Every candidate in a file, such as front.csv."""
        if type(self).read is Problem.read:
            return read_candidates(path, self.space, self.name)
        try:
            return [self.read(path)]
        except InputError as error:
            try:
                return read_candidates(path, self.space, self.name)
            except InputError:
                raise error from None

    def score(self, path: str | Path) -> Score:
        """The value and details of the solution in a file."""
        return self.score_of(self.read(path))

    def score_of(self, x: Any) -> Score:
        """The value and details of a candidate. With several values, the details give each by name."""
        values, criteria = np.atleast_1d(self.evaluate(x)), self.criteria
        value = values[: len(criteria)].tolist() if criteria.several else float(values[0])
        return Score(value, {**criteria.described(values), **self.details(x)})


def problem(
    space: Space,
    *,
    maximize: bool = False,
    objectives: Names | Mapping[str, str] | None = None,
    constraints: Names = 0,
    equalities: Names = 0,
    data: Any = (),
    name: str | None = None,
    optimum: float | None = None,
    tolerance: float = 0.0,
    reference: Any = None,
    front: Any = None,
    compile: bool = True,
    batch: Kernel | None = None,
    timeout: float | None = None,
    on_error: Literal["raise", "worst"] = "raise",
    noisy: bool = False,
    outputs: Names = 0,
    repair: Kernel | None = None,
) -> Callable[[Kernel], Problem]:
    """Make a Problem of a fitness function, which returns its objectives, then constraints, equalities and outputs.

    Args:
        space: What a candidate is, such as `Reals(4, 0, 1)` or `Variables(rate=Real(0, 1))`.
        maximize: Whether greater is better. The default is to minimise.
        objectives: A count, names, or a dict from names to "min" or "max". The default is one.
        constraints: A count or names, of values that are met at 0 or under.
        equalities: A count or names, of values that are met within 1e-4 of 0.
        data: One object or a tuple, passed after the candidate. Lists of numbers and pandas columns become arrays.
        name: What results call it. The default is the function's name.
        optimum: The best value, if known. A run ends at a feasible candidate that reaches it.
        tolerance: How near to `optimum` counts as reaching it.
        reference: With several objectives, the reference point of the hypervolume.
        front: With several objectives, the true front as a row for each point, for IGD+.
        compile: False keeps the fitness in plain Python.
        batch: `batch(rows, *data)` gives the values of many flat candidates at once, exactly as the fitness would.
        timeout: The seconds after which a run ends one call, with any programs that it started.
        on_error: With "worst", a call that raises, times out or kills its process is a worst evaluation.
        noisy: Whether values are random draws. A run then ends by scoring its leading candidates again.
        outputs: A count or names, of further values that are only reported.
        repair: `repair(x)` returns the mended candidate, which is the one that is scored, stored and reported.

    Example:
        >>> @problem(Reals(2, -5, 5), constraints=["outside"])
        ... def nearest(x):
        ...     return x[0] ** 2 + x[1] ** 2, 1 - x[0]
        >>> nearest([2, 0]).tolist()
        [4.0, -1.0]
    """
    options = dict(locals())
    if not isinstance(space, Space):
        raise InputError("@problem needs a space, as in @problem(Bits(10)) or @problem(Variables(x=Real(0, 1)))")

    def decorate(function: Kernel) -> Problem:
        made = Problem(kernel=function, **options)
        made.__doc__ = function.__doc__
        return made

    return decorate


def _for_kernel(item: Any) -> Any:
    """Numeric pandas columns and lists of numbers become arrays, which is what numba takes."""
    if (hasattr(item, "to_numpy") and item.ndim == 1) or (isinstance(item, list) and item):
        try:
            converted = np.array(item)
        except ValueError:  # ragged
            return item
        return converted if converted.dtype.kind in "biuf" else item
    return item
