"""numba freezes what a closure holds into its machine code. Passed as arguments, one compiling serves all closures."""

import dis
import inspect
import types
from typing import Any

import numpy as np

_UNUSUAL = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


def opened(function: Any) -> tuple[Any, tuple[Any, ...]] | None:
    """A function that takes the closure's numbers and arrays after its own arguments, and those; or None."""
    if not isinstance(function, types.FunctionType) or function.__defaults__ or not function.__closure__:
        return None
    code, cells = function.__code__, dict(zip(function.__code__.co_freevars, function.__closure__, strict=True))
    if code.co_cellvars or code.co_kwonlyargcount or code.co_flags & _UNUSUAL:
        return None
    held = {name: cell.cell_contents for name, cell in cells.items() if cell != types.CellType()}
    passed = {name: _read_only(each) for name, each in held.items() if _is_numbers(each)}
    kept = tuple(name for name in cells if name not in passed)
    names = (*code.co_varnames[: code.co_argcount], *passed, *code.co_varnames[code.co_argcount :])
    if not passed or (body := _renumbered(code, [*names, *kept], passed, len(kept))) is None:
        return None
    counts = {"co_argcount": code.co_argcount + len(passed), "co_nlocals": len(names)}
    code = code.replace(co_code=body, co_varnames=names, co_freevars=kept, **counts)  # type: ignore[arg-type]
    closure = tuple(map(cells.__getitem__, kept))
    return types.FunctionType(code, function.__globals__, function.__name__, None, closure), tuple(passed.values())


def _is_numbers(thing: Any) -> bool:
    if type(thing) is np.ndarray or isinstance(thing, np.generic):
        return thing.dtype.kind in "biuf"
    return type(thing) is float or (type(thing) is int and abs(thing) < 2**63)


def _read_only(thing: Any) -> Any:
    """As a frozen array is, so that a fitness which writes to it still runs as Python."""
    if type(thing) is np.ndarray:
        thing = thing.view()
        thing.flags.writeable = False
    return thing


def _renumbered(code: types.CodeType, names: list[str], passed: dict[str, Any], kept: int) -> bytes | None:
    """The bytecode with each variable at its place in `names`, unless it does more with a cell than read it."""
    body = bytearray(code.co_code)
    for step in dis.get_instructions(code):
        if step.opname == "COPY_FREE_VARS":
            body[step.offset : step.offset + 2] = (step.opcode, kept) if kept else (dis.opmap["NOP"], 0)
        elif step.opcode in dis.haslocal or step.opcode in dis.hasfree:
            used = step.argval if isinstance(step.argval, tuple) else (step.argval,)  # Python 3.13 packs two in one
            places = list(map(names.index, used))
            if max(places) >= 256 // 16 ** (len(places) - 1) or len(names) > 256:
                return None
            if passed.keys() & set(used):
                if step.opname != "LOAD_DEREF":
                    return None
                body[step.offset] = dis.opmap["LOAD_FAST"]
            body[step.offset + 1] = places[0] if len(places) == 1 else 16 * places[0] + places[1]
    return bytes(body)
