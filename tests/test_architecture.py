import ast
import graphlib
import re
from pathlib import Path

import pytest

import evobridge as eb
from evobridge import spaces

ROOT = Path(__file__).parent.parent
LEVELS = {"core": 0, "problems": 1, "adapters": 1, "algorithms": 2, "experiments": 3, "cli": 4}
FRONT_DOORS = {ROOT / "core" / "__init__.py", ROOT / "core" / "__main__.py"}
# Adapters that a file may name as text, to load them when a user asks for another library's problem.
LAZY_DOORS = {ROOT / "problems" / "catalog.py": ("evobridge.adapters.ioh_problems:", "evobridge.adapters.pymoo_suite:")}


def imports(path, as_text=True):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif as_text and isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+:\w+", str(node.value)):
            if node.value.startswith(LAZY_DOORS.get(path, ())):
                continue
            yield node.value.replace(":", ".")


@pytest.mark.parametrize("layer", LEVELS)
def test_imports_run_one_way(layer):
    for path in set((ROOT / layer).rglob("*.py")) - FRONT_DOORS:
        for name in imports(path):
            top, target, *_ = (*name.split("."), "")
            if top == "evobridge" and target in LEVELS and target != layer:
                assert LEVELS[target] < LEVELS[layer], f"{path} imports {name}"
            if layer in ("core", "problems"):
                assert top not in ("deap", "pymoo", "nevergrad", "ioh"), f"{path} imports {name}"


ROOMS = {
    "core/display": {"files"},
    "core/files": set(),
    "core/kernels": set(),
    "core/parallel": {"display", "files", "kernels"},
    "core/spaces": {"files", "kernels"},
}
BASICS = {"arrays", "errors", "limits"}


@pytest.mark.parametrize("room", ROOMS)
def test_the_folders_of_core_know_nothing_of_problems_or_runs(room):
    allowed = ROOMS[room] | BASICS | {room.removeprefix("core/")}
    for path in (ROOT / room).rglob("*.py"):
        for name in imports(path):
            assert not name.startswith("evobridge.") or name.split(".")[1] in allowed, f"{path} imports {name}"


def test_the_evaluators_parts_serve_only_runs():
    """So a problem, a space or a kernel can be understood without them."""
    for path in [*(ROOT / "problems").rglob("*.py"), *(ROOT / "cli").glob("*.py"), ROOT / "core" / "definition.py"]:
        assert not any(name.startswith("evobridge.runs") for name in imports(path)), path


def test_a_study_stands_on_its_report_and_both_on_the_store():
    """Only the front doors, `compare` and `Study`, call the report."""
    for folder, above in (("store", ("report", "study")), ("report", ("study",)), ("study", ("report",))):
        for path in (ROOT / "experiments" / folder).glob("*.py"):
            if any(name.startswith(f"evobridge.experiments.{each}") for name in imports(path) for each in above):
                assert (folder, path.name) in (("study", "comparing.py"), ("study", "results.py"))


def test_every_public_name_resolves():
    assert all(getattr(eb, name) for name in eb.__all__)


def test_slow_libraries_load_only_when_used(python):
    script = """
import sys, evobridge.cli.main, evobridge as eb
print(sorted({"numpy", "numba"} & set(sys.modules)))
eb.solve("maxone", "ppa2", budget=9)
print(sorted({"ioh", "pymoo", "nevergrad", "nltk", "matplotlib", "pandas"} & set(sys.modules)))
"""
    assert python("-c", script).stdout.split() == ["[]", "[]"]


SPACE_TYPES = {*spaces.__all__, "Trees", "Expressions"} - {"Space"}
TELLS_BY_KIND = re.compile(r"space\.kind\b|space\.dtype(\.kind| is | [=!]= )|type\([\w.]*space\)")


@pytest.mark.parametrize("layer", sorted(set(LEVELS) - {"problems"}))
def test_only_spaces_know_what_type_a_space_is(layer):
    for path in set((ROOT / layer).rglob("*.py")) - set((ROOT / "core" / "spaces").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        assert not TELLS_BY_KIND.search(source), path
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
                types = re.findall(r"(?<![\w.])(?:eb\.)?(\w+)", ast.unparse(node.args[1]))
                ours = {name.rpartition(".")[2] for name in imports(path) if name.startswith("evobridge")}
                assert not SPACE_TYPES & ours & set(types), f"{path}:{node.lineno}"


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("evobridge", *parts)).replace("evobridge.core.", "evobridge.").removesuffix(".__init__")


MODULES = {module_name(path): path for layer in LEVELS for path in (ROOT / layer).rglob("*.py")}


def test_imports_run_in_no_circle():
    """Those inside functions count too. A catalog's names, which are text, and the front door load lazily."""
    needs = {
        module: {name if name in MODULES else name.rpartition(".")[0] for name in imports(path, as_text=False)}
        for module, path in MODULES.items()
        if path not in FRONT_DOORS
    }
    graphlib.TopologicalSorter(needs).prepare()


OF_LIBRARIES = {"_evaluate", "_fields", "_make"}  # pymoo's and named tuples', though we use those names too


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def defined_in(nodes):
    assigned = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    names = {getattr(node, "attr", None) or getattr(node, "id", None) for node in assigned}
    return names | {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}


def test_no_module_reads_the_private_names_of_another():
    """A subclass may use its parent's. A name that none of our modules defines is another library's."""
    trees = {path: list(ast.walk(ast.parse(path.read_text(encoding="utf-8")))) for path in MODULES.values()}
    defined = {path: defined_in(nodes) for path, nodes in trees.items()}
    ours, found = set().union(*defined.values()) - OF_LIBRARIES, []
    for path, nodes in trees.items():
        others = set(filter(is_private, ours.difference(defined[path], [None])))
        found += [
            f"{path} imports {name}"
            for name in imports(path)
            if name.startswith("evobridge.") and is_private(name.rpartition(".")[2])
        ]
        found += [
            f"{path}:{node.lineno} reads {ast.unparse(node)}"
            for node in nodes
            if isinstance(node, ast.Attribute)
            and node.attr in others
            and ast.unparse(node.value) not in ("self", "cls", "super()")
        ]
    assert not found
