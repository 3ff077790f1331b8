"""Names such as `trap:n=100,k=5` or `my_file.py:name`: parse them, and build what they name."""

import importlib
import inspect
import itertools
import math
import re
import sys
import traceback
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from evobridge import limits
from evobridge.errors import InputError, require_whole, unknown
from evobridge.files.text import TRUTH, read_bytes

T = TypeVar("T")

_SPAN = re.compile(r"\s*(-?\d{1,18})\s*(?:\.\.\s*(-?\d{1,18})\s*)?")
_PER_VARIABLE = re.compile(r"(.+?)\s*[*×x]?\s*n", re.IGNORECASE)
_USER_FILE = re.compile(r"(?P<file>[^=]+?\.py)(?::(?P<member>\w+))?(?::(?P<options>.*))?", re.DOTALL)


def parse_name(text: str) -> tuple[str, dict[str, str]]:
    """The name and its options. A comma starts a new option only before `key=`, so values may hold commas."""
    text = text.strip()
    if match := _USER_FILE.fullmatch(text):
        name, rest = f"{match['file']}:{match['member'] or ''}", match["options"] or ""
    else:
        name, _, rest = text.partition(":")
    options: dict[str, str] = {}
    for item in re.split(r",(?=\s*[\w-]+\s*=)", rest.rstrip(",")) if rest.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise InputError(f"{text}: options are written key=value, not {item!r}")
        key = key.replace("-", "_")
        if key in options:
            raise InputError(f"{text}: the option {key} is given twice")
        options[key] = value
    return name.strip(), options


def join_name(name: str, options: Mapping[str, object]) -> str:
    """The text that `parse_name` takes apart."""
    items = [f"{key}={_as_text(value)}" for key, value in options.items()]
    return name.rstrip(":") + (":" + ",".join(items) if items else "")


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_as_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_listing(value: object) -> bool:
    """Whether an option's value is text for several whole numbers, such as `1..24`, `5,10` or `1..4,6`."""
    return isinstance(value, str) and ("," in value or ".." in value) and all(map(_SPAN.fullmatch, value.split(",")))


def is_range(value: object) -> bool:
    """Whether it is a listing with `..` in it."""
    return is_listing(value) and ".." in str(value)


def combinations(factory: Callable[..., Any], options: Mapping[str, str], most: int) -> list[dict[str, int]]:
    """Each choice of one number from every listing. An option that takes text or a sequence keeps its value whole."""
    declared, spans = options_of(factory), {}
    for key, text in options.items():
        if key in declared and is_listing(text):
            wanted = _wanted(declared[key])
            is_union = typing.get_origin(wanted) in (typing.Union, types.UnionType)
            kinds = set(typing.get_args(wanted) if is_union else [wanted]) - {type(None)}
            if kinds <= {int, float} or (wanted is Any and (is_range(text) or type(declared[key].default) is int)):
                spans[key] = [_span(key, part) for part in text.split(",")]
    if (size := math.prod(sum(map(len, each)) for each in spans.values())) > most:
        raise InputError(f"the ranges make {size:,} settings, more than the limit of {most:,}")
    numbers = [dict.fromkeys(itertools.chain(*each)) for each in spans.values()]
    return [dict(zip(spans, chosen, strict=True)) for chosen in itertools.product(*numbers)]


def _span(key: str, text: str) -> range:
    ends = [int(end) for end in text.split("..")]
    if ends[0] > ends[-1]:
        raise InputError(f"the range {key}={text.strip()} is empty; write {ends[-1]}..{ends[0]}")
    return range(ends[0], ends[-1] + 1)


def check_budget(budget: object) -> int | str:
    """A number of evaluations, or one for each variable as text such as `1000n`."""
    if not isinstance(budget, str):
        return require_whole("budget", budget, 1, limits.BUDGET)
    match = _PER_VARIABLE.fullmatch(budget.strip())
    if (number := _number(match[1] if match else budget)) is None:
        raise InputError(f"budget must be a whole number, or one for each variable as in 1000n, not {budget!r}")
    count = require_whole("budget", number, 1, limits.BUDGET)
    return f"{count}n" if match else count


def evaluations_in(budget: int | str, variables: int) -> int:
    """What a budget comes to for a problem with this many variables."""
    checked = check_budget(budget)
    return int(checked[:-1]) * variables if isinstance(checked, str) else checked


def options_of(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The options that a factory takes, with their annotations evaluated where they can be."""
    try:
        parameters = inspect.signature(factory, eval_str=True).parameters
    except NameError:  # an annotation that only a type checker imports
        parameters = inspect.signature(factory).parameters
    return {
        key: each for key, each in parameters.items() if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }


def build(factory: Callable[..., T], options: Mapping[str, object], name: str) -> T:
    """Call a factory with options, turning those given as text into the types that it declares."""
    declared = options_of(factory)
    arguments = {}
    for key, value in options.items():
        if key not in declared and not inspect.getfullargspec(factory).varkw:
            raise unknown("option", key, declared, where=name)
        wanted = _wanted(declared[key]) if key in declared else Any
        arguments[key] = convert_option(f"{name}: {key}", value, wanted) if isinstance(value, str) else value
    for key, parameter in declared.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"{name} needs the option {key}, as in {name}:{key}=...")
    return factory(**arguments)


def _wanted(parameter: inspect.Parameter) -> Any:
    if parameter.annotation is not parameter.empty and not isinstance(parameter.annotation, str):
        return parameter.annotation
    return type(parameter.default) if isinstance(parameter.default, bool | float | str) else Any


def convert_option(name: str, text: str, wanted: Any) -> Any:
    """`convert`, with an InputError that names the option."""
    try:
        return convert(text, wanted)
    except ValueError as error:
        hint = "; only the problems of `compare` take ranges" if is_range(text) else ""
        raise InputError(f"{name} must be {error}, not {text!r}{hint}") from None


def convert(text: str, wanted: Any = Any) -> Any:
    """Text as the wanted type. A ValueError's message says what would have done."""
    origin, members = typing.get_origin(wanted), typing.get_args(wanted)
    if origin in (typing.Union, types.UnionType):
        if type(None) in members and text.lower() == "none":
            return None
        complaints = []
        for member in members:
            if member is not type(None):
                try:
                    return convert(text, member)
                except ValueError as error:
                    complaints.append(str(error))
        raise ValueError(" or ".join(dict.fromkeys(complaints)))
    if origin is Literal:
        for member in members:
            if str(member).lower() == text.lower():
                return member
        raise ValueError("one of " + ", ".join(map(str, members)))
    if origin is not None and origin.__name__ in ("tuple", "list", "Sequence"):
        return tuple(convert(item.strip(), members[0]) for item in re.split(r"[+,;]", text) if item.strip())
    return _convert_simple(text, wanted)


def _convert_simple(text: str, wanted: Any) -> Any:
    if wanted is bool:
        if text.lower() not in TRUTH:
            raise ValueError("true or false")
        return TRUTH[text.lower()]
    if wanted in (str, Path):
        if not text:
            raise ValueError("given a value")
        return Path(text).expanduser() if wanted is Path else text
    number = _number(text)
    if wanted is int:
        if number is None or not float(number).is_integer():
            raise ValueError("a whole number")
        return int(number)
    if wanted is float:
        if number is None:
            raise ValueError("a number")
        return float(number)
    if number is not None:
        return number
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _number(text: str) -> int | float | None:
    for kind in (int, float):
        try:
            return kind(text[:300])
        except ValueError:
            continue
    return None


def load(reference: str) -> Any:
    """What `module:attribute` names."""
    module, _, attribute = reference.partition(":")
    return getattr(importlib.import_module(module), attribute)


def is_user_file(name: str) -> bool:
    """Whether a name from `parse_name` is of the form `my_file.py:member`."""
    return name.rpartition(":")[0].endswith(".py")


def load_user_member(name: str, kind: str, is_candidate: Callable[[object], bool]) -> Any:
    """What `my_file.py:member` names. The member may be left out if the file has just one candidate."""
    file, _, member = name.rpartition(":")
    members = vars(_run_user_file(Path(file).expanduser()))
    candidates = [key for key, value in members.items() if is_candidate(value)]
    if not member and len(candidates) != 1:
        raise InputError(
            f"say which {kind} in {file}, as in {file}:name. It defines: {', '.join(candidates) or 'none'}"
        )
    if member and member not in members:
        raise unknown(kind, member, candidates or [key for key in members if not key.startswith("_")], where=file)
    return members[member or candidates[0]]


def _run_user_file(path: Path) -> types.ModuleType:
    import cloudpickle

    source = read_bytes(path)
    # A name of our own, as the file may be called problems.py or random.py.
    module = types.ModuleType(f"evobridge_user_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)  # for the file's own imports
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == module.__file__
        ]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{path}{f', line {line}' if line else ''}: {type(error).__name__}: {cause}") from error
    cloudpickle.register_pickle_by_value(module)  # workers do not have the file
    return module
