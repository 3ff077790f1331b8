import math
import pickle

import cloudpickle
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser
from plain.formulas import OPERATORS, value

import evobridge as eb

ALL = eb.Expressions(["x", "lambda", "np"], OPERATORS, max_nodes=25)
SMALL = eb.Expressions(["x", "v"], ["+", "-", "*", "min", "max"], constants=(-2, 2), max_nodes=21)
ODD = [0.0, 1.0, -1.0, 2.0, -3.0, 1e-310, 1e-5, 0.039, 709.5, -740.0, 3e7, -1e300, math.inf, -math.inf, math.nan]
GAIN = 3.0


@numba.njit
def ratio(a, b):
    return GAIN * a / b


def bend(a):
    return math.atan(a)


def as_function(formula):
    exec(formula.to_python("f"), scope := {})
    return scope["f"]


@pytest.mark.parametrize("name", OPERATORS)
def test_each_operator_is_numpys(name):
    rng, count = np.random.default_rng(0), {"if": 4}.get(name) or OPERATORS[name].nin
    spread = rng.normal(size=(4, 700)) * 10 ** rng.uniform(-3, 2, (4, 700))
    columns = np.hstack([spread, rng.choice(ODD, (4, 1_500)), rng.uniform(-9e5, 9e5, (4, 99))])
    space = eb.Expressions("a b c d", [name])
    formula = space.restore([{"label": name, "children": count}, *({"label": each} for each in "abcd"[:count])])
    wanted = value(formula.to_networkx(), dict(zip("abcd", columns, strict=True)))
    np.testing.assert_allclose(formula(*columns), wanted, 2e-13 if name == "**" else 1e-14, 1e-320)
    np.testing.assert_allclose([formula(*row) for row in columns.T], wanted, 1e-15, 1e-320)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.integers(0, 2**32), st.lists(st.sampled_from([2.0, -2.0, 0.0, -0.0]) | st.floats(-1e30, 1e30), max_size=6))
def test_print_parse_and_value_hold_together(seed, constants):
    rng = np.random.default_rng(seed)
    tree = ALL.sample(rng).to_networkx()
    for node, constant in zip([node for node in tree if not tree.succ[node]][::2], constants, strict=False):
        tree.nodes[node]["label"] = constant
    formula, columns = ALL.restore(tree), rng.uniform(-3, 3, (3, 9))
    assert ALL.check(ALL.parse(str(formula))).tobytes() == ALL.check(tree).tobytes()
    inputs = dict(zip(ALL.inputs, columns, strict=True))
    wanted = value(formula.to_networkx(), inputs)
    # Where rounding decides the value, as in sin(exp(50)), two right answers differ.
    shaken = {name: lambda *parts, f=f: f(*parts) * (1 + 1e-13 * rng.normal(size=9)) for name, f in OPERATORS.items()}
    with np.errstate(all="ignore"):
        others = [value(formula.to_networkx(), inputs, 0, shaken) for _ in range(4)]
        firm = np.isclose(others, wanted, 1e-9, 1e-12, equal_nan=True).all(axis=0)
        for found in (formula(*columns), [formula(*row) for row in columns.T], as_function(formula)(*columns)):
            np.testing.assert_allclose(np.asarray(found)[firm], wanted[firm], 1e-7, 1e-10)


@pytest.mark.parametrize(
    "text", ["1 - x - 2*x/3/x", "-x**2 + -2**x", "2**-x**2", "2**3**x", "x**2**2", "x - -3*(+x + .5e1)", "-(2)*-x"]
)
def test_text_means_what_it_does_in_python(text):
    assert ALL.parse(text)(1.3, 0, 0) == pytest.approx(eval(text, {"x": 1.3}))


def test_parts_without_inputs_serve_every_block():
    xs = np.linspace(0, 1, 300)
    assert ALL.parse("exp(1 - 1)*(x + sqrt(4))/max(1, 2)")(xs, 0, 0).tolist() == ((xs + 2) / 2).tolist()
    assert ALL.parse("1 + 2")(xs, 0, 0).tolist() == [3] * 300


def test_other_spellings():
    assert str(ALL.parse(" maximum(x ^ 3,\n−1) ")) == "max(x**3, -1)"
    assert str(SMALL.parse("-v")) == "-1*v"
    assert f"{SMALL.parse('1.23456*v'):.3g}" == "1.23*v"
    assert eb.Expressions("x", [np.sin, "mul", max]).operators == ("sin", "*", "max")


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", 1, "expected a number or a name, not the end"),
        ("x + * v", 5, "not '\\*'"),
        ("x v", 3, "expected an operator"),
        ("2x", 2, "expected an operator"),
        ("x + vv", 5, "unknown input 'vv'. Did you mean 'v'"),
        ("x / v", 3, "not among this space's operators"),
        ("x + sin(v)", 5, "not among this space's operators"),
        ("min(x)", 4, "takes 2, not 1"),
        ("min(x < v, 1)", 7, "expected an operator"),
        ("(x, v)", 3, "expected an operator"),
        ("x*(v + 1", 3, "never closed"),
        ("x)", 2, "closes nothing"),
        ("1e999", 1, "too large"),
        ("__import__('os')", 1, "not among"),
        ("x.real", 1, "expected a number or a name"),
        pytest.param("x" + " + x" * 11, 45, "more than max_nodes=21", id="long"),
        pytest.param("(" * 10**6 + "x" + ")" * 10**6, 64, "nested too deeply", id="deep"),
        pytest.param("-" * 10**6 + "x", 64, "nested too deeply", id="signs"),
        pytest.param("x" + " " * 10**6 + "+ v", 41_001, "too long", id="wide"),
    ],
)
def test_bad_text_is_refused_with_the_place(text, place, cause):
    with pytest.raises(eb.InputError, match=rf"at character {place} .*{cause}"):
        SMALL.parse(text)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.lists(st.sampled_from([*"x()-+*,<2 ", "**", "where(", "min(", "neg(", "1.5", "e", "…"]), max_size=12))
def test_any_text_is_read_or_refused(words):
    try:
        formula = ALL.parse("".join(words))
    except eb.InputError as error:
        assert "at character" in str(error)
    else:
        assert ALL.parse(str(formula)) == formula


def test_the_deepest_formula_is_written_and_read():
    space = eb.Expressions("x", ["tanh"], constants=None, max_nodes=1_000)
    formula = space.parse("tanh(" * 999 + "x" + ")" * 999)
    assert space.parse(str(formula)) == formula
    assert as_function(formula)(1.0) == pytest.approx(formula(1.0)) == pytest.approx(formula([1.0])[0])


def test_latex():
    space = eb.Expressions(["x1", "theta", "a_b"], OPERATORS)
    assert space.parse("(x1 + 2e-7)*a_b/theta**2 - -1").to_latex() == (
        r"\frac{\left(x_{1} + 2 \cdot 10^{-7}\right) \cdot \mathrm{a\_b}}{\theta^{2}} - \left(-1\right)"
    )
    rng = np.random.default_rng(0)
    for _ in range(8):
        MathTextParser("path").parse(space.sample(rng)._repr_latex_())


@pytest.mark.parametrize(
    "space",
    [
        ALL,
        SMALL,
        eb.Expressions("x", [], max_nodes=1),
        eb.Expressions("x", ["if"], constants=None, max_nodes=7),
        eb.Expressions("x", ["+"], constants=(1e-30, 3e-30), max_nodes=4),
    ],
    ids=repr,
)
def test_operators_keep_to_the_space(space):
    rng = np.random.default_rng(1)
    rows = np.vstack([space.sample_rows(20, rng), space.rows_from_keys(rng.random((20, space.key_count)))])
    sizes = set()
    for _ in range(100):
        space.vary(rows, 0.5, 0.7, rng.random)
        nodes = space.check_many(rows).reshape(40, -1, 3)
        sizes |= set((nodes[..., 0] >= 0).sum(axis=1).tolist())
        assert all(space.constants[0] <= each <= space.constants[1] for each in nodes[nodes[..., 0] == 0, 2])
    assert min(sizes) == 1 and max(sizes) > space.max_nodes - 3


def test_constants_mutate_by_small_steps():
    rng, parent = np.random.default_rng(0), SMALL.parse("0.5*x + v")
    children = [SMALL.mutate(parent, rng) for _ in range(400)]
    assert parent not in children
    steps = [abs(each(1, 0) - 0.5) for each in children if len(each) == 5 and str(each).endswith("*x + v")]
    assert len(steps) > 80 and 0.01 < np.median(steps) < 0.3 and min(steps) < 1e-3


@pytest.mark.parametrize(
    "nodes",
    [[(1, 0, 2)], [(1, 0, 0.5)], [(0, 0, math.nan)], [(13, 1, 0), (1, 0, 0)], [(2, 1, 0), (1, 0, 0)], [(3, 2, 0)]],
)
def test_a_flat_form_from_elsewhere_is_refused(nodes):
    with pytest.raises(eb.InputError, match="not a candidate"):
        SMALL.check(np.ravel(nodes + [(-1, 0, 0)] * (21 - len(nodes))))


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([[]], {}, "inputs must be"),
        ([["a b"]], {}, "a word of letters"),
        ([["x", "x"]], {}, "two inputs"),
        (["x", ["sine"]], {}, "Did you mean 'sin'"),
        (["x", [lambda a: a]], {}, "made with def"),
        (["bend", [bend]], {}, "is taken"),
        (["x", [as_function]], {}, "numba must be able to compile as_function"),
        (["x"], {"constants": (2, 1)}, "greatest constant"),
        (["x"], {"constants": [1, 2, 3]}, "a range"),
        (["x"], {"max_nodes": 1_001}, "max_nodes"),
    ],
)
def test_a_bad_space_is_refused(arguments, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.Expressions(*arguments, **options)


def test_compiled_code_calls_a_formula_on_numbers_and_columns():
    @numba.njit
    def use(f, xs, ks):
        return f(xs[0], 2), f(xs, ks), f(True, xs), len(f), f

    formula, xs, ks = SMALL.parse("x*v - 1"), np.linspace(1, 2, 600)[::2], np.arange(300)
    at_point, along, mixed, size, returned = use(formula, xs, ks)
    assert (size, returned(2, 3), formula(2, v=3)) == (5, 5, 5)
    assert (at_point, along.tolist(), mixed.tolist()) == (1.0, (xs * ks - 1).tolist(), (xs - 1).tolist())
    with pytest.raises(eb.InputError, match="of one length"):
        use(formula, xs, ks[1:])
    with pytest.raises(eb.InputError, match="does not take 2"):
        use(ALL.parse("np"), xs, ks)
    with pytest.raises(eb.InputError, match="takes 2 inputs"):
        formula(1.0)
    assert formula(np.ones((2, 1)), np.arange(9_000)).tolist() == [list(range(-1, 8_999))] * 2


def test_a_fitness_that_numba_cannot_compile_gets_the_whole_formula(caplog):
    problem = eb.Problem(SMALL, lambda f: len(f.to_latex()))
    assert (problem("x + v"), problem.compiled) == (5, False)
    assert "to_latex" in caplog.text


def test_the_interpreter_is_cached_on_disk():
    assert all(kernel.reach.cacheable for kernel in SMALL.parse("x")._interpreter[1:])


def test_a_users_own_functions(monkeypatch):
    space = eb.Expressions(["x", "y"], ["+", ratio, bend, np.hypot])
    formula, xs = space.parse("ratio(bend(x), y) + hypot(x, 1)"), np.linspace(-1, 1, 200)
    wanted = 1.5 * np.arctan(xs) + np.hypot(xs, 1)
    for twin in (formula, pickle.loads(cloudpickle.dumps(formula)), as_function(formula)):
        np.testing.assert_allclose(twin(xs, 2), wanted)
    assert formula(1, 0) == math.inf
    problem = eb.Problem(space, lambda f: f(1.0, 1.0))
    assert (problem("ratio(x, y)"), problem.compiled) == (3.0, True)
    monkeypatch.setitem(globals(), "GAIN", 4.0)
    assert eb.Problem(space, lambda f: f(1.0, 1.0))("ratio(x, y)") == 4.0


def settle(f):
    x, v, cost = 1.0, 0.0, 0.0
    for _ in range(40):
        v += 0.1 * min(max(f(x, v), -1.0), 1.0)
        x += 0.1 * v
        cost += x * x
    return cost


@pytest.mark.parametrize("algorithm", [None, "deap.ga", "pymoo.ga", "nevergrad.TwoPointsDE"])
def test_a_controller_evolves_in_a_compiled_simulation(algorithm):
    problem = eb.Problem(SMALL, settle)
    result = eb.solve(problem, algorithm, budget=600, seed=1)
    assert problem.compiled
    assert result.best_value == pytest.approx(settle(SMALL.parse(str(result.best_x))))
    assert result.best_value < 0.4 * settle(SMALL.parse("0"))


def test_formulas_are_stored_and_read_back(tmp_path):
    problem = eb.Problem(SMALL, settle)
    assert eb.check_problem(problem)
    start = SMALL.parse("-3*x - 2*v")
    for given_start in (start, [start, "x"]):
        assert eb.solve(problem, start=given_start, budget=2, seed=1).best_value <= problem(start)
    for text in (f'{{"front_x": [{{"formula": "{start}"}}]}}', f'cost,formula\n1,"\'{start}"\n'):
        (tmp_path / "f.txt").write_text(text)
        assert problem.read(tmp_path / "f.txt") == start
