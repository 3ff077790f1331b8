"""Whose code something is, by where it is installed and not by its name: a user's module may be `statistics.py`."""

import functools
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

_UNDERSTOOD = ("numpy", "numba", "scipy", "llvmlite")


def is_ours(thing: object) -> bool:
    """Whether a function or class is evobridge's own, and so can go by its name alone."""
    return (getattr(thing, "__module__", None) or "").startswith("evobridge.")


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is neither Python's, nor installed, nor ours."""
    if module is None:
        return True
    if module.__name__.partition(".")[0] == "evobridge":
        return False
    file = vars(module).get("__file__") or next(iter(vars(module).get("__path__") or ()), None)
    if file is None:
        return getattr(vars(module).get("__spec__"), "origin", None) not in ("built-in", "frozen")
    return module.__name__ == "__main__" or not _is_installed(file)


def is_understood(name: str | None) -> bool:
    """Whether a module is one of those whose functions numba knows by itself: Python's, numpy's and its own."""
    top = (name or "").partition(".")[0]
    return (top in sys.stdlib_module_names or top in _UNDERSTOOD) and not is_users(sys.modules.get(top))


@functools.cache
def _is_installed(file: str) -> bool:
    homes = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    path = Path(file)
    return any(map(path.is_relative_to, homes)) or bool({"site-packages", "dist-packages"} & set(path.parts))
