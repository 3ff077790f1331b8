"""A formula as a thing that can be called, in Python and in compiled code alike.

To numba all formulas over the same user's functions are of one type, so a candidate needs no compiling.
"""

import uuid
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.kernels.compiling import inlined, specialise
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.expressions.interpreter import value_at, values_along
from evobridge.spaces.expressions.nodes import WIDTH, end_of

_CHUNK = 8_192  # rows that Python stacks at once, few enough to stay in the cache
_NUMBERS = (float, int, np.floating, np.integer)
_OPTIONS = {"error_model": "numpy"}

_numba: Any = numba.extending  # its decorators have no types

# Bound by `specialise`.
first: Callable[..., float]
rest: Callable[..., float]
arguments: int


class Interpreter(NamedTuple):
    """The kernels for some user's functions. `key` changes with anything that they read."""

    key: str
    value_at: Any
    values_along: Any


_interpreters: dict[str, Interpreter] = {}


@inlined
def _no_function(which: int, a: float, b: float, c: float, d: float) -> float:
    return np.nan


def _first_or_rest(which: int, a: float, b: float, c: float, d: float) -> float:
    return float(first(*(a, b, c, d)[:arguments])) if which == 0 else rest(which - 1, a, b, c, d)  # noqa: F821


def interpreter_for(functions: Sequence[tuple[Any, int]]) -> Interpreter:
    """`functions` has each with its number of arguments. They are compiled afresh, to divide by zero as numpy does."""
    own: Any = _no_function
    for function, count in reversed(functions):
        plain = getattr(function, "py_func", function)
        compiled = specialise(plain, _OPTIONS) if hasattr(plain, "__code__") else plain
        own = specialise(_first_or_rest, _OPTIONS, first=compiled, rest=own, arguments=count)
    kernels: list[Any] = [specialise(each, _OPTIONS, own=own) for each in (value_at, values_along)]
    key = fingerprint([each.reach.digest for each in kernels])
    if key not in _interpreters:
        # Code that is cached on disk is found by its arguments' types, and so must never know this one again.
        lasting = key if all(each.reach.cacheable for each in kernels) else uuid.uuid4().hex
        _interpreters[key] = _interpreters[lasting] = Interpreter(lasting, *kernels)
    return _interpreters[key]


class Callee:
    """The nodes of a formula of so many inputs, with their interpreter."""

    def __init__(self, nodes: Floats, arity: int, interpreter: Interpreter) -> None:
        self._nodes, self._arity, self._interpreter = nodes, arity, interpreter

    def __len__(self) -> int:
        return len(self._nodes)

    def __call__(self, *inputs: Any) -> Any:
        if len(inputs) != self._arity:
            raise InputError(f"the formula takes {self._arity} inputs, each a number or a column, not {len(inputs)}")
        if all(isinstance(each, _NUMBERS) for each in inputs):
            return np.float64(self._interpreter.value_at(self._nodes, np.array(inputs, float)))
        try:
            columns = np.broadcast_arrays(*(np.asarray(each, float) for each in inputs))
        except (TypeError, ValueError) as error:
            raise InputError(f"a formula's inputs must be numbers, or columns of one length: {error}") from None
        values, flats = np.empty(columns[0].size), [column.reshape(-1) for column in columns]
        for start in range(0, len(values), _CHUNK):
            table = np.array([flat[start : start + _CHUNK] for flat in flats])
            values[start : start + _CHUNK] = self._interpreter.values_along(self._nodes, table, table.shape[1])
        return values.reshape(columns[0].shape)[()]


@_numba.register_jitable  # type: ignore[untyped-decorator]
def nodes_of(formula: Callee) -> Floats:
    """A row a node, in prefix order. Kernels may call it too."""
    return formula._nodes


def callee_of(flat: Array, arity: int, key: str) -> Callee:
    """Of a flat candidate. In a kernel, `key` must be a constant."""
    nodes = np.array(flat).reshape(-1, WIDTH)
    return Callee(nodes[: end_of(nodes, 0)], arity, _interpreters[key])


_NODES = types.float64[:, ::1]


class _FormulaType(types.Callable):  # type: ignore[misc]
    def __init__(self, interpreter: str) -> None:
        super().__init__(f"Formula({interpreter})")
        self.interpreter = interpreter

    def get_call_type(self, typing: Any, inputs: Any, keywords: Any) -> Any:
        if keywords:
            raise numba.TypingError("in compiled code, a formula takes its inputs by position")
        inputs = tuple(map(types.unliteral, inputs))
        return numba.core.typing.signature(_typed_call(typing, self, inputs)[1].return_type, *inputs, recvr=self)

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return type(self)


_numba.register_model(_FormulaType)(
    lambda manager, kind: _numba.models.StructModel(manager, kind, [("nodes", _NODES), ("arity", types.intp)])
)
_numba.make_attribute_wrapper(_FormulaType, "nodes", "_nodes")
_numba.make_attribute_wrapper(_FormulaType, "arity", "_arity")
_numba.typeof_impl.register(Callee)(lambda callee, context: _FormulaType(callee._interpreter.key))


@_numba.unbox(_FormulaType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, given: Any, context: Any) -> Any:
    made = cgutils.create_struct_proxy(kind)(context.context, context.builder)
    for name, member in (("nodes", _NODES), ("arity", types.intp)):
        attribute = context.pyapi.object_getattr_string(given, f"_{name}")
        setattr(made, name, context.unbox(member, attribute).value)
        context.pyapi.decref(attribute)
    return _numba.NativeValue(made._getvalue(), is_error=context.pyapi.c_api_error())


def _boxed(nodes: Floats, arity: int, key: str) -> Callee:
    return Callee(np.array(nodes), arity, _interpreters[key])


@_numba.box(_FormulaType)  # type: ignore[untyped-decorator]
def _box(kind: Any, value: Any, context: Any) -> Any:
    python, made = context.pyapi, cgutils.create_struct_proxy(kind)(context.context, context.builder, value)
    function, key = (python.unserialize(python.serialize_object(each)) for each in (_boxed, kind.interpreter))
    parts = [context.box(_NODES, made.nodes), context.box(types.intp, made.arity), key]
    boxed = python.call_function_objargs(function, parts)
    for each in (function, *parts):
        python.decref(each)
    return boxed


@_numba.overload(len)  # type: ignore[untyped-decorator]
def _len(formula: Any) -> Any:
    def count(formula: Any) -> Any:
        return len(formula._nodes)

    return count if isinstance(formula, _FormulaType) else None


@_numba.intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _made(typing: Any, nodes: Any, arity: Any, key: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        made = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        made.nodes, made.arity = given[:2]
        context.nrt.incref(builder, _NODES, given[0])
        return made._getvalue()

    return _FormulaType(key.literal_value)(_NODES, types.intp, key), emit


@_numba.overload(callee_of, prefer_literal=True)  # type: ignore[untyped-decorator]
def _callee_of(flat: Any, arity: Any, key: Any) -> Any:
    def made(flat: Any, arity: Any, key: Any) -> Any:
        nodes = flat.reshape(len(flat) // WIDTH, WIDTH)
        return _made(nodes[: end_of(nodes, 0)], arity, key)

    return made if isinstance(key, types.StringLiteral) else None


@_numba.intrinsic  # type: ignore[untyped-decorator]
def _as_floats(typing: Any, numbers: Any) -> Any:
    floats = types.UniTuple(types.float64, len(numbers))
    return floats(numbers), lambda context, builder, _, given: context.cast(builder, given[0], numbers, floats)


def _length(inputs: Any, found: int) -> int:
    """In a kernel: that of the columns among the inputs. `found` is −1 before the first."""
    raise NotImplementedError


@_numba.overload(_length)  # type: ignore[untyped-decorator]
def _length_of(inputs: Any, found: Any) -> Any:
    def column(inputs: Any, found: Any) -> Any:
        if found >= 0 and len(inputs[0]) != found:
            raise InputError("a formula's inputs must be numbers, or columns of one length")
        return _length(inputs[1:], len(inputs[0]))

    def number(inputs: Any, found: Any) -> Any:
        return _length(inputs[1:], found)

    def end(inputs: Any, found: Any) -> Any:
        return found

    return end if not len(inputs) else column if isinstance(inputs[0], types.Array) else number


def _call(formula: Any, inputs: Any) -> Any:
    raise NotImplementedError


@_numba.overload(_call, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _call_for(formula: Any, inputs: Any) -> Any:
    _, at_point, along = _interpreters[formula.interpreter]
    refusal = f"the formula does not take {len(inputs)} inputs"

    def numbers(formula: Any, inputs: Any) -> Any:
        if len(inputs) != formula._arity:
            raise InputError(refusal)
        return at_point(formula._nodes, _as_floats(inputs))

    def columns(formula: Any, inputs: Any) -> Any:
        if len(inputs) != formula._arity:
            raise InputError(refusal)
        return along(formula._nodes, inputs, _length(inputs, -1))

    arrays = [each for each in inputs if not isinstance(each, types.Integer | types.Float | types.Boolean)]
    if not len(inputs) or not all(isinstance(each, types.Array) and each.ndim == 1 for each in arrays):
        raise numba.TypingError("in compiled code, a formula takes numbers or arrays of one dimension")
    return columns if arrays else numbers


def _typed_call(typing: Any, formula: Any, inputs: Any) -> tuple[Any, Any]:
    function = typing.resolve_value_type(_call)
    return function, function.get_call_type(typing, (formula, types.BaseTuple.from_types(inputs)), {})


@_numba.lower_builtin(_FormulaType, _FormulaType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _emit_call(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    function, inner = _typed_call(context.typing_context, signature.args[0], signature.args[1:])
    call = context.get_function(function, inner)
    context.add_linking_libs(getattr(call, "libs", ()))
    return call(builder, (given[0], context.make_tuple(builder, inner.args[1], given[1:])))
