"""Our own algorithms: in `general` those for any problem, and here those of one paper or one problem.

The papers' are DEAP toolbox entries, each in the module of its name. `runs` has the machinery that runs any of them.
"""

import importlib.machinery
import sys
from types import ModuleType

# Release 0.2.0 had these modules here, and a pickled algorithm or function names its module.
_MOVED = {
    **dict.fromkeys(("de", "local_search", "nsga2", "random_search"), "general"),
    **dict.fromkeys(("defaults", "running", "solving"), "runs"),
}


def _present_name(name: str) -> str | None:
    rest = name.removeprefix(f"{__name__}.")
    folder = _MOVED.get(rest.partition(".")[0]) if rest != name else None
    return folder and f"{__name__}.{folder}.{rest}"


class _EarlierNames:
    """Imports a moved module by its earlier name: the same module, not a copy."""

    def find_spec(self, name: str, path: object, target: object = None) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self) if _present_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: object) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_present_name(module.__name__)))


sys.meta_path.insert(0, _EarlierNames())
