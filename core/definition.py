"""A problem: a space, a direction and a fitness."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, notice, require_number
from evobridge.files.output import write_json
from evobridge.files.text import read_text
from evobridge.kernels.batches import Batch, Kernel, NotCompilableError, compiled_batch, jit, plain_batch, whole_batch
from evobridge.kernels.compiling import is_compiled
from evobridge.kernels.fingerprint import fingerprint, is_ours
from evobridge.moves import Moves
from evobridge.spaces import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Score(NamedTuple):
    value: float
    details: dict[str, Any]


class Problem:
    """What is to be optimised. `kernel(x, *data)` gives the value of one candidate, in the problem's own sign.

    A run ends when a value comes within `tolerance` of `optimum`. `batch(rows, *data)`, if given, returns the values
    of many flat candidates at once, exactly as `kernel` would. Subclasses override `details`, `moves`, `save`, `read`
    and `draw` to offer more.
    """

    default_algorithm = "anneal"
    default_budget = 100_000
    """What `solve` spends when it has no limit, with the default algorithm or one that sees inside the problem."""
    bound: float | None = None
    """A value that nothing can beat, but that may be out of reach. A run that does reach it ends there."""

    def __init__(
        self,
        space: Space,
        kernel: Kernel,
        *,
        maximize: bool = False,
        data: Any = (),
        name: str | None = None,
        optimum: float | None = None,
        tolerance: float = 0.0,
        compile: bool = True,
        batch: Kernel | None = None,
    ) -> None:
        if not isinstance(space, Space):
            raise InputError(f"a problem needs a space such as Bits(10), not {space!r}")
        if not callable(kernel):
            raise InputError(f"a problem needs a fitness function, not {kernel!r}")
        self.space = space
        self.kernel = kernel
        self.maximize = bool(maximize)
        self.data = tuple(map(_for_kernel, data if type(data) is tuple else (data,)))
        self.name = name or str(getattr(kernel, "__name__", type(kernel).__name__))
        self.optimum = None if optimum is None else require_number("optimum", optimum, -math.inf)
        self.tolerance = require_number("tolerance", tolerance)
        self.compiled = compile
        self._own_batch = batch
        self._batch: Batch | None = None
        self._jitted: Kernel | None = None

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {'maximise' if self.maximize else 'minimise'} over {self.space}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_batch": None, "_jitted": None}

    @property
    def sign(self) -> float:
        """Times a value, this gives a loss: lower is better."""
        return -1.0 if self.maximize else 1.0

    def evaluate(self, x: Any) -> float:
        """The value of one candidate."""
        return float(self.evaluate_many([x])[0])

    __call__ = evaluate

    def evaluate_many(self, candidates: Iterable[Any]) -> Floats:
        """The value of each candidate."""
        return self.evaluate_rows(self.space.check_many(candidates))

    def evaluate_rows(self, rows: Array, goal: float = math.nan) -> Floats:
        """The values of checked flat candidates, up to the first whose loss is at most `goal`."""
        values = np.empty(len(rows))
        return values[: (self._batch or self.prepare())(rows, values, self.sign, goal)]

    def prepare(self) -> Batch:
        """Compile what is not compiled yet, without calling the fitness. A run does this before its clock starts."""
        if self._batch is None or self._globals_changed():
            no_rows = self.space.check_many(np.empty((0, self.space.size), self.space.dtype))
            self._batch = self._build(no_rows)
        return self._batch

    def _globals_changed(self) -> bool:
        return self._jitted is not None and jit(self.kernel) is not self._jitted

    def _build(self, no_rows: Array) -> Batch:
        if self._own_batch is not None:
            if is_compiled(self._own_batch) or is_ours(self._own_batch):
                self._own_batch(no_rows, *self.data)
            return whole_batch(self._own_batch, self.data)
        self._jitted = None
        if self.compiled:
            try:
                batch = compiled_batch(self.kernel, self.data, no_rows)
                self._jitted = jit(self.kernel)
                return batch
            except NotCompilableError as cause:
                self.compiled = False
                notice(
                    f"{self.name} runs as plain Python, as numba cannot compile it: {cause}. compile=False hides this."
                )
        return plain_batch(getattr(self.kernel, "py_func", self.kernel), self.data, self.space.restore)

    def fingerprint(self) -> str:
        """A digest of all that decides a value. Our own kernels count by name, so that a new release keeps it."""
        kernel = self.kernel.__name__ if is_ours(self.kernel) else self.kernel
        return fingerprint(self.space.fingerprint(), self.maximize, self.optimum, kernel, self.data)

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
        """The candidate in a file: JSON as `save` or `solve --json` writes it, a JSON list, or bare numbers."""
        text = read_text(path).strip()
        try:
            content = json.loads(text) if text[0] in "[{" else self._bare_numbers(text)
            if isinstance(content, dict) and "best_x" in content:
                content = content["best_x"]
            return self.space.restore(self.space.check(content))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not a solution of {self.name}: {error}") from None

    def _bare_numbers(self, text: str) -> list[float]:
        if self.space.kind == "bits" and text.isdigit():
            return [int(digit) for digit in text]
        return [float(word) for word in text.replace(",", " ").replace(";", " ").split()]

    def score(self, path: str | Path) -> Score:
        """The value and details of the solution in a file."""
        x = self.read(path)
        return Score(self.evaluate(x), self.details(x))


def problem(
    space: Space,
    *,
    maximize: bool = False,
    data: Any = (),
    name: str | None = None,
    optimum: float | None = None,
    tolerance: float = 0.0,
    compile: bool = True,
) -> Callable[[Kernel], Problem]:
    """Make a Problem of a fitness function. `data` (one array, or a tuple of them) is passed after the candidate."""
    if not isinstance(space, Space):
        raise InputError("@problem needs a space, as in @problem(Bits(10))")

    def decorate(function: Kernel) -> Problem:
        made = Problem(
            space,
            function,
            maximize=maximize,
            data=data,
            name=name,
            optimum=optimum,
            tolerance=tolerance,
            compile=compile,
        )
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
