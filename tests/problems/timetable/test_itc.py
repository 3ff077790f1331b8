import itertools
import json
import math

import numpy as np
import pytest

import evobridge as eb
from evobridge.randomness import new_stream

COMPONENTS = ("hard", "room_capacity", "min_working_days", "curriculum_compactness", "room_stability", "soft")
OFFICIAL = {
    "toy": (5, 8, 15, 4, 3, 30),
    "comp01": (0, 4, 0, 0, 1, 5),
    "comp02": (0, 0, 0, 24, 0, 24),
    "comp03": (0, 0, 10, 54, 0, 64),
    "comp04": (0, 0, 5, 30, 0, 35),
    "comp05": (0, 0, 190, 94, 1, 285),
    "comp06": (0, 0, 5, 22, 0, 27),
    "comp07": (0, 0, 0, 6, 0, 6),
}


def instance_text(rng, rooms=3, lectures=(3, 2, 4, 1, 3, 2)):
    names = [f"c{at}" for at in range(len(lectures))]
    curricula = [" ".join(rng.choice(names, 2, replace=False)) for _ in range(3)]
    return "\n".join(
        [
            f"Name: Small\nCourses: {len(names)}\nRooms: {rooms}",
            "Days: 3\nPeriods_per_day: 3\nCurricula: 3\nConstraints: 2",
            "COURSES:",
            *(
                f"{c} t{rng.integers(9)} {n} {min(n, 2)} {rng.integers(10, 40)}"
                for c, n in zip(names, lectures, strict=True)
            ),
            "ROOMS:",
            *(f"r{at} {15 + 10 * at}" for at in range(rooms)),
            "CURRICULA:",
            *(f"q{at} 2 {members}" for at, members in enumerate(curricula)),
            "UNAVAILABILITY_CONSTRAINTS:\nc0 0 0\nc2 2 1\nEND.\n",
        ]
    )


def load(tmp_path, text):
    (tmp_path / "small.ctt").write_text(text)
    return eb.get_problem("timetable", path=tmp_path / "small.ctt")


def plain_cost(instance, lectures):
    room_of = {}
    for course, period, room in lectures:
        room_of.setdefault((course, period), room)
    hard = len(lectures) - len(room_of) + sum(pair in room_of for pair in set(instance.unavailable))
    for (a, p), (b, q) in itertools.combinations(room_of, 2):
        shared = any({a, b} <= set(members) for members in instance.curricula.values())
        hard += p == q and (shared or instance.courses[a].teacher == instance.courses[b].teacher)
    soft = sum(max(0, instance.courses[c].students - instance.rooms[room].capacity) for (c, _), room in room_of.items())
    for at, course in enumerate(instance.courses):
        soft += 5 * max(0, course.working_days - len({p // instance.times for c, p in room_of if c == at}))
        soft += len({room for (c, _), room in room_of.items() if c == at}) - 1
    for members in instance.curricula.values():
        taught = [divmod(p, instance.times) for c, p in room_of if c in members]
        soft += 2 * sum((day, time - 1) not in taught and (day, time + 1) not in taught for day, time in taught)
    return 10**6 * hard + soft


@pytest.mark.parametrize("file", [f"{name}.ctt" for name in OFFICIAL] + ["comp01.ectt"])
def test_the_official_validators_costs(cli, data, file):
    name = file.partition(".")[0]
    scored = json.loads(
        cli("score", f"timetable:path={data}/itc2007/{file}", data / f"itc2007/{name}.sol", "--json").stdout
    )
    assert tuple(scored["details"][key] for key in COMPONENTS) == OFFICIAL[name]
    assert (scored["value"] == OFFICIAL[name][-1]) == (name != "toy")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_kernel_and_moves_agree_with_plain_python(tmp_path, seed):
    rng = np.random.default_rng(seed)
    problem = load(tmp_path, instance_text(rng, *((2, (4, 4, 4, 6)) if seed % 2 else ())))  # odd seeds fill every slot
    moves, stream = problem.moves(), new_stream(rng)
    x = problem.space.sample(rng) if seed > 1 else np.arange(problem.space.size)
    state, value = moves.start(x.copy()), problem.evaluate(x)
    for step in range(300):
        change, _ = moves.propose(state, stream)
        if step % 4 and not math.isnan(change):
            moves.accept(state)
            value += change
        moves.write(state, x)
        assert value == problem.evaluate(x) == plain_cost(problem.instance, problem.lectures(x))
    assert "lectures" not in {key for key, count in problem.details(x).get("violations", {}).items() if count}


def test_solve_writes_a_solution_that_score_reads(cli, tmp_path, rng):
    load(tmp_path, instance_text(rng))
    solved = json.loads(
        cli("solve", "timetable:path=small.ctt", "--budget", 200_000, "--seed", 1, "--out", "o", "--json").stdout
    )
    assert solved["details"]["feasible"]
    scored = json.loads(cli("score", "timetable:path=small.ctt", "o/solution.sol", "--json").stdout)
    assert scored == {"value": solved["best_value"], "details": solved["details"]}


def test_no_feasible_timetable_is_said_plainly(cli, tmp_path, rng):
    load(tmp_path, instance_text(rng, 3, (9, 9, 9)))
    assert "not a feasible timetable" in cli("solve", "timetable:path=small.ctt", "--budget", 9_999).stdout


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Days: 3", "", "no `Days:` line"),
        ("r1 25\n", "", "promises 3 lines under ROOMS, but there are 2"),
        ("r1 25", "r1 many", "line 17: the capacity must be"),
        ("r1 25", "r0 25", "r0 is listed twice"),
        ("c2 2 1", "c22 2 1", "Did you mean 'c2'"),
        ("c2 2 1", "c2 3 1", "the day must be a whole number from 0 to 2"),
        ("q0 2", "q0 3", "that many courses"),
    ],
)
def test_a_broken_instance_is_refused(tmp_path, rng, old, new, cause):
    with pytest.raises(eb.InputError, match=cause):
        load(tmp_path, instance_text(rng).replace(old, new))
