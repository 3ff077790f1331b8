"""pymoo's problems as ours: its test problems by name, and any pymoo Problem as an object."""

import inspect
import keyword
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pymoo import problems
from pymoo.core import variable

from evobridge.adapters.pymoo.optima import known_front, offline
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.errors import InputError, notice, unknown
from evobridge.spaces import Bits, Choice, Integer, Integers, Permutation, Real, Reals, Space, Tour, Variables

__all__ = ["from_pymoo_problem"]

_TOLERANCE = 1e-8
_ORDERS: dict[str, Callable[[int], Space]] = {"TravelingSalesman": Tour, "FlowshopScheduling": Permutation}


def by_name(which: str) -> Callable[..., Problem]:
    """The factory of `pymoo.WHICH`, whose options are those of pymoo's class."""
    # pymoo keeps its table of names inside the function, so this reads the names from there.
    names = re.findall(r'^\s+"([\w-]+)": ', inspect.getsource(problems.get_problem), re.MULTILINE)
    if which.lower() not in names:
        raise unknown("problem", f"pymoo.{which}", (f"pymoo.{each}" for each in names))

    def make(n_var: int | None = None, n_obj: int | None = None, **options: Any) -> Problem:
        options |= {key: value for key, value in (("n_var", n_var), ("n_obj", n_obj)) if value is not None}
        try:
            with offline():
                original = problems.get_problem(which, **options)
        except Exception as error:
            raise InputError(f"pymoo cannot make {which} with {options or 'no options'}: {error}") from None
        if ignored := options.keys() & original.data.keys():  # where pymoo puts what it does not know
            raise InputError(f"pymoo.{which} has no option {', '.join(sorted(ignored))}")
        problem = from_pymoo_problem(original)
        if problem.criteria.several and problem.criteria.front is None:
            notice(f"pymoo ships no front of {which}, so there is no IGD+, and no reference point of its own")
        return problem

    return make


def from_pymoo_problem(original: Any, space: Space | None = None) -> Problem:
    """A Problem that calls the pymoo problem `original`, with its objectives, constraints and known front.

    `space` is for what pymoo's bounds cannot say, such as `Permutation(n)`.
    """
    variables = getattr(original, "vars", None)
    space = space or (_variables(variables) if variables else _vector(original))
    known = known_front(original)
    measures: dict[str, Any] = {}
    if known is not None and original.n_obj == 1:
        measures = {"optimum": known.min(), "tolerance": _TOLERANCE}
    elif known is not None:
        span = np.ptp(known, axis=0)
        measures = {"front": known, "reference": known.max(axis=0) + 0.1 * np.where(span, span, 1.0)}
    return Problem(
        space,
        pymoo_value,
        objectives=original.n_obj,
        constraints=original.n_ieq_constr,
        equalities=original.n_eq_constr,
        data=(original, original._evaluate),  # with the method, a change in what it reads is seen when a study resumes
        name=type(original).__name__,
        compile=False,
        batch=None if variables or original.elementwise else pymoo_values,
        **measures,
    )


def pymoo_value(x: Any, original: Any, _: object) -> Floats:
    if isinstance(x, tuple):
        x = dict(zip(original.vars, x, strict=True))
    values: Floats = pymoo_values(np.array([x]), original, None)[0]
    return values


def pymoo_values(rows: Array, original: Any, _: object) -> Floats:
    counts = {"F": original.n_obj, "G": original.n_ieq_constr, "H": original.n_eq_constr}
    if not len(rows):
        return np.empty((0, sum(counts.values())))
    wanted = [key for key, count in counts.items() if count]
    rows = rows.astype(bool) if original.vtype in (bool, np.bool_) and rows.dtype != object else rows
    found = original.evaluate(rows, return_values_of=wanted, return_as_dictionary=True)
    return np.column_stack([np.reshape(found[key], (len(rows), -1)) for key in wanted]).astype(float)


def _vector(original: Any) -> Space:
    size, name = original.n_var, type(original).__name__
    for parent in type(original).__mro__:
        if parent.__name__ in _ORDERS and parent.__module__.startswith("pymoo."):
            return _ORDERS[parent.__name__](size)
    if original.vtype in (bool, np.bool_):
        return Bits(size)
    if not original.has_bounds() or size < 1:
        raise InputError(f"{name} needs n_var, xl and xu; or give its space, as in get_problem(it, space=Tour(20))")
    if original.vtype is None or not np.issubdtype(original.vtype, np.integer):
        return Reals(size, original.xl, original.xu)
    if size > 3 and np.all(original.xl == 0) and np.all((original.xu == size) | (original.xu == size - 1)):
        notice(
            f"{name} is taken as whole numbers that may repeat; "
            f"for an order, give get_problem space=Permutation({size})"
        )
    return Integers(size, original.xl, original.xu)


def _variables(given: Mapping[str, Any]) -> Variables:
    parts: dict[str, Any] = {}
    for key, each in given.items():
        name = re.sub(r"\W", "_", str(key))
        name = name if name[:1].isalpha() and not keyword.iskeyword(name) else f"x_{name}"
        name += "_" * sum(other.rstrip("_") == name.rstrip("_") for other in parts)
        if isinstance(each, variable.Choice):
            parts[name] = Choice(list(each.options))
        elif isinstance(each, variable.Binary):
            parts[name] = Choice([False, True])
        elif isinstance(each, variable.Real | variable.Integer) and None not in each.bounds:
            parts[name] = (Real if isinstance(each, variable.Real) else Integer)(*each.bounds)
        else:
            raise InputError(f"the variable {key} must be pymoo's Binary or Choice, or a Real or Integer with bounds")
    return Variables(**parts)
