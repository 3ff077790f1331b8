import gzip
import itertools
import math

import numpy as np
import pytest
from plain.routing import plain_distance, plain_length

import evobridge as eb
from evobridge.problems.tsp import tsp
from evobridge.randomness import new_stream

BOX = "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
BOX += "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tsp(tmp_path / "f", **options)

    return load


def explicit(n, layout, numbers, kind="TSP"):
    heading = f"TYPE: {kind}\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return heading + "EDGE_WEIGHT_SECTION\n" + "".join(f"{x}" + " \n"[at % 4 == 3] for at, x in enumerate(numbers))


@pytest.mark.parametrize(
    ("name", "optimum"),
    list(
        {
            "berlin52": 7542,
            "kroA100": 21282,
            "pr1002": 259045,
            "att48": 10628,
            "ulysses16": 6859,
            "bays29": 2020,
        }.items()
    ),
)
def test_published_tours(data, name, optimum):
    assert tsp(data / "tsplib" / f"{name}.tsp").score(data / "tsplib" / f"{name}.opt.tour").value == optimum


@pytest.mark.parametrize(("file", "optimum"), [("gr17.tsp", 2085), ("br17.atsp", 39), ("berlin52.tsp", 7542)])
@pytest.mark.slow
def test_the_default_finds_published_optima(data, file, optimum):
    assert eb.solve(tsp(data / "tsplib" / file, optimum=optimum), seed=1).best_value == optimum


@pytest.mark.parametrize(
    "kind", ["EUC_2D", "EUC_3D", "CEIL_2D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "ATT", "GEO", "XRAY1", "XRAY2"]
)
def test_every_distance_type(load, rng, kind):
    reach = 80 if kind == "GEO" else 170
    points = rng.uniform(-reach, reach, (30, 3 if kind[-2:] in ("3D", "Y1", "Y2") else 2)).tolist()
    rows = "".join(f"{at + 1} {' '.join(map(str, points[at]))}\n" for at in rng.permutation(30))
    problem = load(f"DIMENSION : 30\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n{rows}")
    result = eb.solve(problem, budget=2_000, seed=1)
    for tour in (rng.permutation(30), result.best_x):
        assert problem.evaluate(tour) == plain_length(tour, lambda a, b: plain_distance(kind, points[a], points[b]))


@pytest.mark.parametrize(
    "layout", list(itertools.product(("UPPER", "LOWER"), ("", "_DIAG"), ("_ROW", "_COL"))), ids="".join
)
def test_every_triangle(load, layout):
    side, diagonal, order = layout
    cells = [(a, b) if order == "_ROW" else (b, a) for a in range(6) for b in range(6)]
    kept = [(i, j) for i, j in cells if (i < j if side == "UPPER" else i > j) or (diagonal and i == j)]
    matrix = [[0 if i == j else 2**i + 2**j for j in range(6)] for i in range(6)]
    assert load(explicit(6, "".join(layout), [matrix[i][j] for i, j in kept])).data[0].values.tolist() == matrix


@pytest.mark.parametrize("n", [5, 6, 23])
@pytest.mark.parametrize("symmetric", [True, False])
def test_moves_change_the_length_by_what_they_claim(load, rng, n, symmetric):
    matrix = rng.integers(1, 1000, (n, n))
    matrix = matrix + matrix.T * symmetric
    moves = load(explicit(n, "FULL_MATRIX", matrix.ravel(), "TSP" if symmetric else "ATSP")).moves()
    tour, stream, kinds = rng.permutation(n), new_stream(rng), set()
    state, length = moves.start(tour), plain_length(tour, matrix.item)
    for _ in range(1_000):
        if not math.isnan(change := moves.propose(state, stream)[0]):
            moves.accept(state)
            moves.write(state, tour)
            length += change
            kinds.add(state.move[0])
            assert (length, state.position[tour].tolist()) == (plain_length(tour, matrix.item), list(range(n)))
    assert len(kinds) == (3 if symmetric else 1)


@pytest.mark.parametrize("n", [2, 4, 7])
def test_small_ones_are_solved_exactly(n):
    problem = tsp(n=n)
    best = problem.evaluate_many(list(itertools.permutations(range(n)))).min()
    assert eb.solve(problem, seed=1).best_value == best


def test_clusters_are_visited_in_the_right_order(load, rng):
    turns = np.repeat(np.arange(16), 15) * math.tau / 16
    places = 1e4 * np.column_stack([np.cos(turns), np.sin(turns)]) + rng.normal(size=(240, 2))
    problem = load("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
    for seed in range(3):
        assert eb.solve(problem, budget=500_000, seed=seed).best_value < 1.01 * 16 * 2e4 * math.sin(math.pi / 16)


def test_the_contract_holds_even_with_every_place_on_one_spot(load):
    for problem in (tsp(n=9), load(explicit(6, "FULL_MATRIX", range(36), "ATSP")), load("lat,lon\n" + "1,2\n" * 15)):
        assert len(eb.check_problem(problem, samples=3)) >= 9


@pytest.mark.parametrize(
    "content",
    [
        BOX.replace("\n", " \r\n").encode("utf-16"),
        gzip.compress(BOX.encode()),
        "COMMENT: Gr\xf6tschel: 2\nCOMMENT: more\n".encode("latin-1") + BOX.lower().encode(),
        BOX.replace("TSP\n", "TSP (by someone)\n").replace("SECTION", "SECTION :").replace("3 4\n", "3.0e0\t4.\n"),
        "x,y\n0,0\n3,0\n3,4\n0,4\n",
        "Depots\n\nY (m);Name;X (m)\n0;a;0\n0;b;3,0\n4;c;3\n4;d;0\n",
        "1 0 0\n2 3 0\n3 3 4\n4 0 4\n",
        "0,0\n3,0\n3,4\n0,4\n",
    ],
    ids=range(8),
)
def test_places_as_they_are_saved(load, content):
    assert load(content).evaluate_many([[0, 1, 2, 3], [0, 2, 1, 3]]).tolist() == [14, 18]


def test_degrees_give_great_circles_and_a_route_with_names(load, tmp_path):
    problem = load("town,lng,lat\n=Pole,17,90\nEast,135,0\nWest,-135,0\n")
    assert problem.evaluate([0, 1, 2]) == pytest.approx(0.75 * 2 * math.pi * 6371.0088)
    assert problem.details([2, 1, 0])["route"] == ["=Pole", "West", "East"]
    problem.save([2, 1, 0], tmp_path)
    assert "1,1,'=Pole,10007.5" in (tmp_path / "route.csv").read_text()
    assert problem.read(tmp_path / "route.csv").tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOX.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1\n"), "line 10: FIXED_EDGES_SECTION is not supported"),
        (BOX.replace("TSP", "CVRP"), "TYPE CVRP"),
        (BOX.replace("EUC_2D", "SPECIAL"), "unknown EDGE_WEIGHT_TYPE 'SPECIAL'"),
        (BOX.replace("4 0 4\n", ""), "9 numbers.*cut short"),
        (BOX.replace("4 0 4", "3 0 4"), "lacks 4"),
        (BOX.replace("3 4\n", "3 4,5\n"), "line 8: expected a number, not '4,5'"),
        (BOX.replace("3 4\n", "3 nan\n"), "line 8: expected a number"),
        (BOX + BOX, "a second NAME"),
        (explicit(10**6, "UPPER_ROW", [1]), "limit of 5,000"),
        (explicit(3, "UPPER_ROW", range(6)), "need 3; is DIMENSION right"),
        ("lat,lon\n120,30\n1,2\n", "row 2: lat must be a number from -90 to 90"),
        ("x,y\n1,2\n3,\n", "row 3: y must be a number"),
        ("from lat,from lon,to lat,to lon\n1,2,3,4\n5,6,7,8\n", "could each be the latitude"),
        ("a,b\n1,2\n3,4\n", "columns x and y"),
        ("5,2,3\n4,5,6\n7,8,9\n", "has no header"),
    ],
    ids=range(15),
)
def test_bad_files_are_refused_with_the_cause(load, content, message):
    with pytest.raises(eb.InputError, match=message):
        load(content)


def test_tours_as_they_are_saved(load, tmp_path):
    problem, file = load(BOX), tmp_path / "t"
    for text in ("TYPE: TOUR\nTOUR_SECTION\n4\n2 1\n3\n-1\n-1\nEOF", "4 2 1 3", "3,1,0,2", "4 2 1 3 4", "4\n3 1 0 2"):
        file.write_text(text)
        assert np.array_equal(problem.read(file), [3, 1, 0, 2])
    for text, message in {
        "1 2 3": "lists 3",
        "1 2 2 4": "lacks 3",
        "1 2 3 4 -1 4 3 2 1": "several",
        BOX: "no tour",
    }.items():
        file.write_text(text)
        with pytest.raises(eb.InputError, match=message):
            problem.read(file)
