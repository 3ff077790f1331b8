import itertools

import pytest
from plain.routing import plain_cost

import evobridge as eb
from evobridge.problems.qap import qap
from evobridge.randomness import new_stream

BODY = "0 1 2\n3 0 4\n5 6 0\n\n0 10 200\n3000 0\n40 7 8 0\n"
FLOWS, DISTANCES = [[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 10, 200], [3000, 0, 40], [7, 8, 0]]


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "f.dat").write_text(text)
        return qap(tmp_path / "f.dat")

    return load


@pytest.mark.parametrize(("name", "optimum"), [("nug12", 578), ("tai20a", 703482)])
def test_published_assignments(data, name, optimum):
    problem = qap(data / "qaplib" / f"{name}.dat")
    assert problem.score(data / "qaplib" / f"{name}.sln").value == optimum
    assert optimum <= eb.solve(problem, budget=2_000_000, seed=1).best_value <= 1.01 * optimum


@pytest.mark.parametrize("start", ["3\n", "\n  3 1234\n\n", "3 "])
def test_the_cost_against_plain_python(load, start):
    problem = load(start + BODY)
    for x in itertools.permutations(range(3)):
        assert problem.evaluate(x) == plain_cost(x, FLOWS, DISTANCES)


@pytest.mark.parametrize("symmetric", list(itertools.product((0, 1), repeat=2)), ids=str)
def test_swaps_change_the_cost_by_what_they_claim(load, rng, symmetric):
    matrices = [each + both * each.T for each, both in zip(rng.integers(-9, 99, (2, 7, 7)), symmetric, strict=True)]
    moves = load("7\n" + " ".join(str(x) for each in matrices for x in each.flat)).moves()
    x, stream = rng.permutation(7), new_stream(rng)
    state, cost = moves.start(x), plain_cost(x, *matrices)
    for _ in range(100):
        cost += moves.propose(state, stream)[0]
        moves.accept(state)
        moves.write(state, x)
        assert cost == plain_cost(x, *matrices)


@pytest.mark.parametrize("n", [2, 9])
def test_the_contract_holds(n):
    assert len(eb.check_problem(qap(n=n))) >= 9


def test_a_solutions_stated_cost_is_checked(load, tmp_path, caplog):
    problem, file, cost = load("3\n" + BODY), tmp_path / "f.sln", plain_cost([1, 2, 0], FLOWS, DISTANCES)
    for text, said in {
        f"3 {cost}\n2,3,1": "",
        "1 2 0": "",
        f"3 {cost}\n3 1 2": "the facility at each location",
        "3 5\n2 3 1": "states a cost of 5",
    }.items():
        file.write_text(text)
        assert problem.score(file).value == cost
        assert said in caplog.text if said else not caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n" + BODY[:-3], "cut short"),
        ("3\n" + BODY + "1 " * 9, "third matrix"),
        ("3\n" + BODY.replace("40", "4O"), "line 8: expected a number, not '4O'"),
        ("3 99\n1 2 3\n", "goes to `evobridge score`"),
        ("90000\n1\n", "limit of 2,000"),
    ],
    ids=range(5),
)
def test_bad_files_are_refused_with_the_cause(load, text, message):
    with pytest.raises(eb.InputError, match=message):
        load(text)
