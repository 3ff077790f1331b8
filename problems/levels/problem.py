"""A level's value as the sum of its motifs' weights."""

import string
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, unknown
from evobridge.files.output import write_text
from evobridge.moves import Moves
from evobridge.problems.levels.motifs import best_level, check_length, level_value, level_values, motifs_of, table_shape
from evobridge.problems.levels.moves import level_moves
from evobridge.problems.levels.notation import Notation
from evobridge.problems.levels.sources import read_level
from evobridge.spaces import Categories

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Levels(Problem):
    """A candidate is a path of blocks. `weights[a, b, c]` is the weight of the motif a b c, hidden or learned.

    A level has `length` blocks, and `notation` names them (A, B, C by default). Without `maximize` the worst level is
    sought. A run ends on reaching the share `enough` of the optimum. The attributes `maximum` and `minimum` are exact.
    """

    default_algorithm = "level_dp"

    def __init__(
        self,
        weights: Floats,
        length: int = 50,
        *,
        maximize: bool = True,
        enough: float = 1.0,
        notation: Notation | None = None,
    ) -> None:
        self.weights = np.array(weights, np.float64, order="C")
        shape = self.weights.shape
        if len(set(shape)) != 1 or not np.isfinite(self.weights).all():
            raise InputError(
                "weights must be finite numbers, with one axis of the same length for each block of a motif"
            )
        length = check_length(length, table_shape(shape[0], len(shape)))
        self.notation = notation or _lettered(shape[0])
        if len(self.notation.names) != shape[0]:
            raise InputError(f"there are {len(self.notation.names)} names for {shape[0]} kinds of block")
        flat, *form = data = (self.weights.ravel(), shape[0], len(shape))
        highest, lowest = (best_level(length, sign * flat, *form) for sign in (1.0, -1.0))
        self.maximum, self.minimum = level_value(highest, *data), level_value(lowest, *data)
        self.best: Ints = highest if maximize else lowest
        optimum = self.maximum if maximize else self.minimum
        super().__init__(
            Categories(length, shape[0]),
            level_value,
            maximize=maximize,
            data=data,
            name="levels",
            optimum=optimum,
            tolerance=(1 - require_number("enough", enough, 0, 1)) * abs(optimum),
            batch=level_values,
        )

    def details(self, x: Any) -> dict[str, Any]:
        level = self.space.check(x)
        return {
            "level": self.notation.line(level),
            "distinct_motifs": len(np.unique(motifs_of(level, self.weights.shape))),
            "maximum": self.maximum,
            "minimum": self.minimum,
        }

    def moves(self) -> Moves:
        return level_moves(*self.data)

    def draw(self, x: Any) -> "Figure":
        from evobridge.problems.levels.drawing import draw_in_notation

        return draw_in_notation([self.space.check(x)], self.notation)

    def save(self, x: Any, folder: Path) -> list[Path]:
        from evobridge.display.figures import save_figure

        return [
            write_text(Path(folder) / "level.txt", self.notation.write(self.space.check(x)) + "\n"),
            *super().save(x, folder),
            save_figure(self.draw(x), Path(folder) / "level.png"),
        ]

    def read(self, path: str | Path) -> Any:
        """A level in the blocks' names, or as any problem's solution is written."""
        if Path(path).suffix.lower() == ".json":
            return super().read(path)
        words, names = read_level(path, self.notation), self.notation.names
        if strange := [word for word in words if word not in names]:
            if not any(character.isalpha() for character in strange[0]) and not set(words) & set(names):
                return super().read(path)
            raise unknown("block", strange[0], names, where=str(path))
        if len(words) != self.space.size:
            raise InputError(f"{path} has {len(words)} blocks, not {self.space.size}; give length={len(words)}")
        return self.notation.number(words)


def _lettered(blocks: int) -> Notation:
    names: Sequence[str] = string.ascii_uppercase[:blocks] if blocks <= 26 else [f"B{n + 1}" for n in range(blocks)]
    return Notation(tuple(names), " ")
