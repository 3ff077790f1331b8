import ast
import re
from pathlib import Path

import pytest

import evobridge as eb

ROOT = Path(__file__).parent.parent
LEVELS = {"core": 0, "problems": 1, "adapters": 1, "algorithms": 2, "experiments": 3, "cli": 4}
FRONT_DOORS = {ROOT / "core" / "__init__.py", ROOT / "core" / "__main__.py"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+:\w+", str(node.value)):
            yield node.value.replace(":", ".")


@pytest.mark.parametrize("layer", LEVELS)
def test_imports_run_one_way(layer):
    for path in set((ROOT / layer).rglob("*.py")) - FRONT_DOORS:
        for name in imports(path):
            top, target, *_ = (*name.split("."), "")
            if top == "evobridge" and target in LEVELS and target != layer:
                assert LEVELS[target] < LEVELS[layer], f"{path} imports {name}"
            if layer in ("core", "problems"):
                assert top not in ("deap", "pymoo", "nevergrad"), f"{path} imports {name}"


def test_every_public_name_resolves():
    assert all(getattr(eb, name) for name in eb.__all__)


def test_slow_libraries_load_only_when_used(python):
    script = """
import sys, evobridge.cli.main, evobridge as eb
print(sorted({"numpy", "numba"} & set(sys.modules)))
eb.solve("maxone", "ppa2", budget=9)
print(sorted({"pymoo", "nevergrad", "nltk", "matplotlib", "pandas"} & set(sys.modules)))
"""
    assert python("-c", script).stdout.split() == ["[]", "[]"]
