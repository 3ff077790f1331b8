"""Symbolic regression: find a formula for a table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.errors import InputError, require_number, require_whole
from evobridge.files.table_numbers import Mark
from evobridge.problems.learning.columns import Reading, column_names
from evobridge.problems.regression.data import from_arrays, from_table
from evobridge.problems.regression.model import Model, load_model
from evobridge.problems.regression.problem import Regression
from evobridge.spaces.expressions import Expressions
from evobridge.spaces.expressions.space import own_functions

__all__ = ["Model", "Regression", "load_model", "regression"]

MOST_NODES = 200
USUAL_OPERATORS = ("/", "**", "square", "sqrt", "exp", "log", "sin", "cos", "tanh")


def regression(
    X: Any = None,
    y: Any = None,
    *,
    path: Path | None = None,
    target: str | int | None = None,
    operators: Sequence[str] | None = None,
    max_nodes: int = 63,
    holdout: float | None = None,
    ignore: Sequence[str] | None = None,
    keep: Sequence[str] | None = None,
    header: bool | None = None,
    decimal: Mark | None = None,
    seed: int = 0,
) -> Regression:
    """Find a formula for y from the columns of X, or for a table's target from its other columns.

    Args:
        X: An array or a DataFrame, with a row for each case. A formula takes its columns in their order.
        y: A number for each row, or the name of one of the DataFrame's columns.
        path: A table to learn from, in place of X and y.
        target: Its column to predict, by name or by number from 1.
        operators: Those of `Expressions`, besides + - and *. By default / ** square sqrt exp log sin cos tanh.
        max_nodes: The most operators, inputs and constants in a formula.
        holdout: The share of the rows that no search sees, and on which the error is reported. By default 0.2 of a
            table, and none of X.
        ignore: Columns not to learn from.
        keep: Columns to learn from although they look like identifiers, or have many gaps.
        header: Whether the table has a header, if its first row misleads.
        decimal: The table's decimal mark, if it leaves that open.
        seed: Decides which rows are held out.

    Example:
        >>> regression([1, 2, 3, 4], [3, 5, 7, 9]).details("x0 + x0 + 1")["formula"]
        '2*x0 + 1'
    """
    max_nodes, seed = require_whole("max_nodes", max_nodes, 5, MOST_NODES), require_whole("seed", seed)
    if isinstance(X, str | os.PathLike):
        raise InputError(f"regression: X is for numbers; give a file as path={X}, with target=")
    share = require_number("holdout", 0.2 * (path is not None) if holdout is None else holdout, 0, 0.9)
    if path is not None and X is None and y is None:
        column = None if target is None else str(target)
        data = from_table(
            Path(path),
            Reading(column, "regression", column_names(ignore), column_names(keep), header, decimal, share, None),
        )
    elif path is not None or X is None or y is None:
        raise InputError("regression needs either a table, as in regression:path=FILE,target=COLUMN, or X and y")
    elif target or ignore or keep or decimal or header is not None:
        raise InputError("regression: target, ignore, keep, header and decimal are for a table, so they need path")
    else:
        data = from_arrays(X, y)
    given = operators.replace(",", " ").split() if isinstance(operators, str) else operators
    names = [each.name for each in data.inputs]
    space = Expressions(names, ["+", "-", "*", *(USUAL_OPERATORS if given is None else given)], max_nodes=max_nodes)
    if own_functions(space):
        raise InputError("regression takes stock operators only, as it needs their derivatives")
    order = np.random.default_rng(seed).permutation(len(data.y))
    held = min(max(1, round(share * len(order))), len(order) - 1) if share else 0
    return Regression(space, data, order[held:], order[:held])
