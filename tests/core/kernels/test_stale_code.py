"""A changed constant is never answered with an old value, whatever route the fitness takes to it."""

import enum
import importlib
import sys
import types

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evobridge as eb
from evobridge.adapters import to_deap, to_nevergrad, to_pymoo
from evobridge.kernels import compiling
from evobridge.kernels.origins import is_users
from evobridge.kernels.reach import Reach

# Each route wraps a definition of `v` in another, and gives the expression that reads the constant through it.
HOLDERS = {
    "number": ("{name} = {value}", "{name}"),
    "tuple": ("{name} = (0, {value})", "{name}[1]"),
    "array": ("{name} = np.array([0, {value}])", "{name}[1]"),
    "large array": ("{name} = np.full(200_000, {value})", "{name}[7]"),
    "record": ("{name} = np.array([({value},)], [('w', 'f8')])", "{name}[0]['w']"),
    "named tuple": ("{name} = collections.namedtuple('T', 'w')({value})", "{name}.w"),
    "enum": ("class {name}(enum.Enum):\n    W = {value}", "{name}.W.value"),
    "member": ("class E(enum.IntEnum):\n    W = {value}\n{name} = E.W", "{name}.value"),
    "namespace": ("{name} = argparse.Namespace(w={value})", "{name}.w"),
    "class": ("class {name}:\n    w = {value}", "{name}.w"),
    "dict": ("{name} = dict(w={value})", "{name}['w']"),
    "environment": ("os.environ['{name}_W'] = '{value}'\n{name} = os.environ", "float({name}['{name}_W'])"),
}
STEPS = {
    "helper": ("@numba.njit\ndef {name}():\n    return {read}", "{name}()"),
    "cached helper": ("@numba.njit(cache=True)\ndef {name}():\n    return {read}", "{name}()"),
    "jitable": ("@numba.extending.register_jitable\ndef {name}():\n    return {read}", "{name}()"),
    "default": ("@numba.njit\ndef {name}(w={read}):\n    return w", "{name}()"),
    "closure": ("def make(w):\n    return numba.njit(lambda: w)\n{name} = make({read})", "{name}()"),
    "alias": ("{name} = {read}", "{name}"),
}
IMPORTS = {
    "dotted": ("import {package}.{module}", "{package}.{module}."),
    "from": ("from {package} import {module}", "{module}."),
    "as": ("import {package}.{module} as near", "near."),
    "star": ("from {package}.{module} import *", ""),
}
HEAD = "import argparse, collections, enum, os, numba, numba.extending, numpy as np, evobridge as eb\n"


def write_project(folder, package, holder, steps, imports, value):
    """A chain of modules, in which only the first one's text depends on the value."""
    (folder / package).mkdir(exist_ok=True)
    definition, read = (each.format(name="v0", value=value) for each in HOLDERS[holder])
    texts = [definition]
    for at, (step, how) in enumerate(zip([*steps, None], imports, strict=False), 1):
        statement, prefix = (each.format(package=package, module=f"m{at - 1}") for each in IMPORTS[how])
        read = read.replace(f"v{at - 1}", prefix + f"v{at - 1}", 1)
        if step is None:
            texts.append(f"{statement}\n@eb.problem(eb.Bits(1))\ndef fitness(x):\n    return {read} + 0.0 * x[0]")
        else:
            definition, read = (each.format(name=f"v{at}", read=read) for each in STEPS[step])
            texts.append(f"{statement}\n{definition}")
    for at, text in enumerate(texts):
        path = folder / package / f"m{at}.py"
        if not path.exists() or at == 0:
            path.write_text(HEAD + text + "\n")
    return f"{package}.m{len(texts) - 1}"


def as_in_a_new_process(module):
    """Only the cache on disk remains."""
    for name in [name for name in sys.modules if name.split(".")[0] == module.split(".")[0]]:
        del sys.modules[name]
    compiling._compiled.clear()
    importlib.invalidate_caches()
    return importlib.import_module(module).fitness


def check_route(tmp_path_factory, holder, steps, imports):
    folder = tmp_path_factory.mktemp("project")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setenv("v0_W", "0")
        study = {"budget": 2, "out": folder / "out", "report": False}
        for value in (3, 1000):
            problem = as_in_a_new_process(write_project(folder, folder.name, holder, steps, imports, value))
            assert problem([1]) == value
            if value == 3:
                eb.compare(problem, ["random"], runs=1, **study)
        with pytest.raises(eb.InputError, match="changed"):
            eb.compare(problem, ["random"], runs=2, **study)
        assert eb.load_study(folder / "out").runs.best_value.tolist() == [3]


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.slow
def test_every_kind_of_holder(tmp_path_factory, holder):
    check_route(tmp_path_factory, holder, [], ["dotted"])


@settings(max_examples=12)
@given(
    st.sampled_from(["number", "tuple", "array", "enum", "named tuple", "large array"]),
    st.lists(st.sampled_from(list(STEPS)), min_size=1, max_size=2),
    st.lists(st.sampled_from(list(IMPORTS)), min_size=3, max_size=3),
)
@pytest.mark.slow
def test_random_routes(tmp_path_factory, holder, steps, imports):
    check_route(tmp_path_factory, holder, steps, imports)


WEIGHTS = np.array([1.0, 2.0])
SCALE = 1


@numba.njit
def scale():
    return SCALE


def test_a_call_and_a_new_adapter_see_a_change_within_the_process(monkeypatch):
    monkeypatch.setitem(globals(), "WEIGHTS", WEIGHTS.copy())
    problem = eb.Problem(eb.Bits(2), lambda x: (x * WEIGHTS).sum() * scale())
    assert problem([1, 1]) == 3
    WEIGHTS[0] = 5
    assert problem([1, 1]) == 7
    monkeypatch.setitem(globals(), "SCALE", 10)
    assert to_deap(problem).evaluate([1, 1]) == (70,)
    assert to_nevergrad(problem)([1, 1]) == to_pymoo(problem).evaluate(np.ones((1, 2)))[0, 0] == 70
    assert problem.compiled


def test_only_what_the_digest_covers_is_cached():
    settings, colour = types.ModuleType("settings"), enum.Enum("Colour", "RED")
    settings.weight, settings.table = 2.0, {1: 2}
    assert Reach(lambda x: np.sin(x) * settings.weight + colour.RED.value + WEIGHTS[0] + scale()).cacheable
    assert not Reach(lambda x: settings.table[x]).cacheable
    assert not Reach(lambda x: check_route(x)).cacheable


def test_a_users_module_is_known_by_its_place_and_not_its_name(tmp_path):
    mine = types.ModuleType("statistics")
    mine.__file__, mine.WEIGHT = str(tmp_path / "statistics.py"), 1
    assert is_users(mine)
    assert not any(map(is_users, (np, enum, sys, eb)))
    before = Reach(lambda: mine.WEIGHT).digest
    mine.WEIGHT = 2
    assert Reach(lambda: mine.WEIGHT).digest != before


def test_disabling_numba_is_explained(python):
    done = python("-m", "evobridge", "solve", "maxone", env={"NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, "compile=False" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
