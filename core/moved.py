"""Modules that have moved. A pickled algorithm or individual names its module, so the earlier names still import."""

import importlib.machinery
import sys
from collections.abc import Mapping
from types import ModuleType


class _EarlierNames:
    """Imports a moved module by its earlier name: the same module, not a copy."""

    def __init__(self, package: str, moves: Mapping[str, str]) -> None:
        self._prefix, self._moves = f"{package}.", moves

    def _present_name(self, name: str) -> str | None:
        first, dot, rest = name.removeprefix(self._prefix).partition(".")
        is_moved = name.startswith(self._prefix) and first in self._moves
        return self._prefix + self._moves[first] + dot + rest if is_moved else None

    def find_spec(self, name: str, path: object, target: object = None) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self) if self._present_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(self._present_name(module.__name__)))


def keep_earlier_names(package: str, moves: Mapping[str, str]) -> None:
    """`moves` has the present name of each, within the package, by its earlier one."""
    sys.meta_path.insert(0, _EarlierNames(package, moves))
