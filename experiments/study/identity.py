"""What makes an algorithm the same one when a study is resumed."""

import dataclasses
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import PurePath
from typing import Any

import numpy as np

from evobridge.adapters.families import FAMILIES
from evobridge.algorithm import Algorithm
from evobridge.kernels.fingerprint import fingerprint
from evobridge.kernels.origins import is_ours
from evobridge.kernels.side_effects import steady

_FRAMEWORKS = [family.name for family in FAMILIES.values() if family.holds_settings]
_NOT_SETTINGS = ("_name", "output", "display", "termination")
_DEPTH = 6


def algorithm_digest(algorithm: Algorithm) -> AbstractContextManager[str]:
    """A digest of a user's own algorithm. Ours count by their settings alone, so that a new release resumes them."""
    own = [parent for parent in type(algorithm).__mro__[:-2] if not is_ours(parent)]
    if not own and not _is_digest(_settings(algorithm)):
        return nullcontext("")
    constants = [
        {key: value for key, value in vars(parent).items() if isinstance(value, int | float | str) and key[0] != "_"}
        for parent in own
    ]
    return steady(
        lambda: fingerprint(own, constants, _settings(algorithm)),
        lambda: [own, constants, _options(algorithm), _describe(_options(algorithm), _DEPTH, lambda other: None)],
    )


def shown_settings(algorithm: Algorithm) -> dict[str, Any]:
    """Its class and the options that are plain values, as JSON types. The others are in its digest."""
    return {key: value for key, value in _settings(algorithm).items() if not _is_digest(value)}


def _options(algorithm: Algorithm) -> dict[str, Any]:
    if dataclasses.is_dataclass(algorithm):
        return {field.name: getattr(algorithm, field.name) for field in dataclasses.fields(algorithm)}
    return vars(algorithm)


def _settings(algorithm: Algorithm) -> dict[str, Any]:
    described = _describe(_options(algorithm), _DEPTH, lambda other: _Digest(fingerprint(other)))
    return {"class": type(algorithm).__name__, **described}


class _Digest(str):
    __slots__ = ()


def _is_digest(value: Any) -> bool:
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, _Digest) or any(map(_is_digest, members))


def _describe(value: Any, depth: int, opaque: Callable[[Any], Any]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, PurePath):
        return str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if depth and isinstance(value, Mapping):
        return {str(key): _describe(each, depth - 1, opaque) for key, each in value.items() if key not in _NOT_SETTINGS}
    if depth and isinstance(value, list | tuple):
        return [_describe(each, depth - 1, opaque) for each in value]
    homes = {parent.__module__.partition(".")[0] for parent in type(value).__mro__}
    if depth and homes.intersection(_FRAMEWORKS) and hasattr(value, "__dict__"):
        # `fingerprint` does not look inside a library's objects, where a pymoo GA keeps its population size.
        return _Digest(fingerprint(type(value), _describe(vars(value), depth - 1, opaque)))
    return opaque(value)
