import bz2
import gzip
import json
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain.nk import every_candidate

import evobridge as eb
from evobridge.problems.kbounded.clauses import MaxSat
from evobridge.problems.kbounded.dimacs import HARD, Formula

CNF = "c a comment\np cnf 3 3\n1 -2 0\n2 3 0\n-1 0\n"
NK = "Parameters\n3 1\nF_el\n0 1 2 3\n0 10 20 30\n0 100 200 300\nM_out\n1 1 0\n0 1 1\n1 0 1\n"


@pytest.fixture
def load(tmp_path):
    def load(content, name="f.cnf"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return eb.get_problem("nk" if name.endswith(".dat") else "maxsat", path=tmp_path / name)

    return load


def all_values(problem):
    return problem.evaluate_many(every_candidate(problem.space.size)).tolist()


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("NK_1.dat", 0.53864150794456),
        ("uf020-01.cnf", 0),
        ("uf050-01.cnf", 0),
        ("uuf50-01.cnf", 1),
        ("MANN_a9.clq.wcnf", 29),
        ("small.wcnf", 5),
    ],
)
def test_published_optima(data, file, optimum):
    problem = eb.get_problem("nk" if file.endswith(".dat") else "maxsat", path=data / "pseudoboolean" / file)
    for seed in range(3):
        result = eb.solve(problem, budget=100_000, seed=seed)
        assert result.best_value == pytest.approx(optimum, abs=1e-13)
    assert file != "NK_1.dat" or "".join(map(str, result.best_x)) == "0101011100"


@given(
    st.lists(
        st.tuples(st.lists(st.integers(-5, 5).filter(bool), max_size=6), st.sampled_from([0, 1, 7, 2.5, HARD])),
        min_size=1,
        max_size=8,
    )
)
def test_any_clauses_against_plain_python(pairs):
    problem = MaxSat(Formula(5, *map(list, zip(*pairs, strict=True))))
    hard = 1 + sum(weight for _, weight in pairs if weight != HARD)
    for x in every_candidate(5).tolist():
        broken = [weight for clause, weight in pairs if not any(x[abs(each) - 1] == (each > 0) for each in clause)]
        assert problem.evaluate(x) == sum(min(weight, hard) for weight in broken)
        details = problem.details(x)
        assert (details["broken_hard"], details["unsatisfied_soft"]) == (
            broken.count(HARD),
            len(broken) - broken.count(HARD),
        )


@pytest.mark.parametrize(
    "content",
    [
        CNF,
        CNF + "%\n0\n",
        CNF + "0\n",
        b"c \xcf\xf0 J\xc3\xa4rvi\xe4\n" + CNF.encode(),
        CNF.replace("\n", " \r\n").encode("utf-16"),
        "p  cnf\t3 3\n1\n-2 0 2\nc between\n3 0 -1 0",
        "p wcnf 3 3\n1 1 -2 0\n1 2 3 0\n1 -1 0\n",
        *(module.compress(CNF.encode()) for module in (gzip, bz2, lzma)),
    ],
    ids=range(10),
)
def test_cnf_as_it_is_saved(load, content):
    assert all_values(load(content)) == [1, 0, 1, 1, 2, 1, 1, 1]


def test_both_wcnf_forms_and_a_hard_clause_outweighs_all_soft_ones(load):
    old, new = "p wcnf 2 3 5\n5 1 2 0\n4 -1 0\n3 -2 0\n", "c new\nh 1 2 0\n4 -1 0\n3 -2 0\n"
    assert all_values(load(old, "f.wcnf")) == all_values(load(new, "f.wcnf")) == [8, 3, 4, 7]


def test_a_long_clause_is_cheap(load):
    units = "".join(f"{1 + (each != 7)} -{each} 0\n" for each in range(1, 301))
    problem = load(f"h {' '.join(map(str, range(1, 301)))} 0\n{units}", "f.wcnf")
    assert len(problem.function.tables) == 901
    assert np.flatnonzero(eb.solve(problem, budget=30_000, seed=1).best_x).tolist() == [6]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (CNF[:-5], "f.cnf", "promises 3 clauses, not 2; is the file cut short"),
        (CNF[:-3], "f.cnf", "line 5: the last clause does not end with 0"),
        (CNF + "1 0\n", "f.cnf", "promises 3 clauses, not 4"),
        (CNF + "%\n1 0\n", "f.cnf", "line 7: more follows"),
        (CNF.replace("2 3", "2 4"), "f.cnf", "line 4: variable 4 is past the p line's 3"),
        (CNF.replace("2 3", "2 x"), "f.cnf", "line 4: a literal must be a whole number, not 'x'"),
        ("1 2 0\n2 3 0\n", "f.cnf", "expected 'p cnf"),
        ("p edge 3 3\n", "f.cnf", "line 1: expected 'p cnf"),
        ("p cnf 99999999999 1\n1 0\n", "f.cnf", "past the limit"),
        ("c nothing\n", "f.cnf", "only comments"),
        ("p cnf 3 0\n", "f.cnf", "no clauses"),
        (gzip.compress(CNF.encode(), mtime=0)[:-9], "f.cnf.gz", "cannot be unpacked"),
        ("h 1 2\n3 1 0\n", "f.wcnf", "line 1: the clause does not end with 0"),
        ("-3 1 0\n", "f.wcnf", "weight of at least 0"),
        ("h 99999999999 0\n", "f.wcnf", "past the limit"),
        (f"{2**53} 1 0\n1 -1 0\n", "f.wcnf", "for exact costs"),
        (CNF, "f.dat", "use maxsat:path="),
        (NK.replace("3 1", "3 3"), "f.dat", "K must be less than N"),
        (NK.replace("20 30", "20"), "f.dat", "line 5: a row of F_el must have 4 values, not 3"),
        (NK.replace("20", "2,5"), "f.dat", "line 5: .*'2,5'"),
        (NK.replace("20", "nan", 1), "f.dat", "line 5: F_el holds NaN"),
        (NK.replace("0 1 1", "1 1 1"), "f.dat", "line 9: a row of M_out must have K . 1 = 2 ones"),
        (NK[:-6], "f.dat", "M_out must have N = 3 rows, not 2"),
    ],
    ids=range(23),
)
def test_bad_files_are_refused_with_the_cause(load, content, name, message):
    with pytest.raises(eb.InputError, match=message):
        load(content, name)


def test_an_nk_rows_lowest_variable_is_the_least_significant_bit(load):
    assert load(NK, "f.dat").evaluate_many(np.eye(3)).tolist() == [101, 12, 220]


def test_a_solvers_answer_is_scored(cli, tmp_path):
    (tmp_path / "f.cnf").write_text(CNF)
    assert json.loads(cli("solve", "maxsat:path=f.cnf", "--out", "o", "--json").stdout)["best_x"] == [0, 0, 1]
    assert (tmp_path / "o" / "assignment.txt").read_text() == "v -1 -2 3 0\n"
    for answer in ("s SATISFIABLE\nv 1 -2\nv -3 0\n", "o 2\nv 100\n", "100"):
        (tmp_path / "answer").write_text(answer)
        assert json.loads(cli("score", "maxsat:path=f.cnf", "answer", "--json").stdout)["value"] == 2
    (tmp_path / "answer").write_text("v 1 -1 2 3 0\n")
    assert "each of the 3 variables once" in cli("score", "maxsat:path=f.cnf", "answer").stderr


@pytest.mark.parametrize(
    "log",
    [
        "o 2\nv 100\no 0\nv 001\ns OPTIMUM FOUND\n",
        "v 100\nv 110\nv 001\n",
        "v 1 -2 -3\nv -1 -2 3\n",
        "v 1\nv 2 3\nv 0\nc better\nv -1\nc still going\nv -2 3\nv 0\n",
        "v 1 2\no 0\nv -1 -2 3 0\n",
        "v 1 1 0\nv 0 0 1\n",
        "0.00/0.01\tv 1 2 3\n0.10/0.12\tv -1 -2 3\n",
        "SAT\n-1 -2 3 0\n",
    ],
)
def test_the_last_answer_of_a_log_counts(load, tmp_path, log):
    (tmp_path / "log").write_text(log)
    assert load(CNF).read(tmp_path / "log").tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("log", "message"), [("v 1 2 3 0\no 0\nv -1 -2", "cut short"), ("c done\ns UNSATISFIABLE\n", "says 's UNSATIS")]
)
def test_a_log_with_no_whole_last_answer_is_refused(load, tmp_path, log, message):
    (tmp_path / "log").write_text(log)
    with pytest.raises(eb.InputError, match=message):
        load(CNF).read(tmp_path / "log")


def test_the_status_says_what_is_unsatisfied(load):
    plain, partial = load(CNF), load("h 1 2 0\n4 -1 0\n3 -2 0\n", "f.wcnf")
    found = [plain.details([0, 0, 1]), plain.details([1, 0, 0]), partial.details([0, 1]), partial.details([0, 0])]
    assert [(each["satisfied"], each["status"]) for each in found] == [
        (True, "satisfied"),
        (False, "unsatisfied, with 2 of 3 clauses false"),
        (False, "feasible, with 1 of 2 soft clauses unsatisfied"),
        (False, "infeasible, with 1 of 1 hard clause unsatisfied"),
    ]
