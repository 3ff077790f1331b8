"""The files that keep what is known of a designer: the learned weights, and their verdicts."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError
from evobridge.files.output import to_json, write_json, write_text
from evobridge.files.stored import Format
from evobridge.problems.levels.motifs import table_shape
from evobridge.problems.levels.notation import Layout, Notation

MOST_VERDICTS = 1_000

_TASTE, _VERDICTS = (Format(kind, 1, f"a {kind}.json that `evobridge design` wrote") for kind in ("taste", "verdicts"))


class Verdict(NamedTuple):
    level: list[str]
    liked: bool


def write_taste(path: Path, weights: Floats, notation: Notation) -> Path:
    content = {"blocks": notation.names, "separator": notation.separator, "motif": weights.ndim}
    if notation.layout != "lines":
        content["layout"] = notation.layout
    return write_json(path, {**_TASTE.heading(), **content, "weights": weights.ravel().round(5)})


def read_taste(path: str | Path) -> tuple[Floats, Notation]:
    content = _TASTE.read(path)
    try:
        names, separator = content["blocks"], content["separator"]
        if not _is_text(names) or len(set(names)) < len(names) or not isinstance(separator, str):
            raise ValueError("blocks must be a list of different names, and separator a text")
        notation = Notation(tuple(names), separator, content.get("layout", "lines"))
        if notation.layout not in get_args(Layout):
            raise ValueError("layout must be lines, horizontal or vertical")
        if notation.layout != "lines" and len({len(notation.tiles(block)) for block in range(len(names))}) > 1:
            raise ValueError("the blocks of a grid must have equally many tiles")
        weights = np.array(content["weights"], np.float64).reshape(table_shape(len(names), content["motif"]))
        if not np.isfinite(weights).all():
            raise ValueError("a weight is not a finite number")
    except KeyError as error:
        raise InputError(f"{path} is damaged: it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return weights, notation


def write_verdicts(path: Path, verdicts: Sequence[Verdict]) -> Path:
    """One verdict a line, so that a designer can correct or delete one."""
    rows = ",\n".join(to_json({"liked": liked, "level": level}) for level, liked in verdicts)
    return write_text(path, f'{to_json(_VERDICTS.heading())[:-1]}, "verdicts": [\n{rows}\n]}}\n')


def read_verdicts(path: Path) -> list[Verdict]:
    """The verdicts so far, oldest first; none if there is no such file."""
    rows = _VERDICTS.read(path).get("verdicts") if path.exists() else []
    if not isinstance(rows, list):
        raise InputError(f"{path} is damaged: it has no list of verdicts")
    if len(rows) > MOST_VERDICTS:
        raise InputError(f"{path} has more than the limit of {MOST_VERDICTS:,} verdicts")
    for number, row in enumerate(rows, 1):
        if not (isinstance(row, dict) and isinstance(row.get("liked"), bool) and _is_text(row.get("level"))):
            raise InputError(
                f'{path}, verdict {number}: it needs "liked" (true or false) and "level" (a list of names)'
            )
    return [Verdict(row["level"], row["liked"]) for row in rows]


def _is_text(names: object) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names)
