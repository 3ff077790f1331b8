import json

import pytest
from plain.timetable import plain_scorer

import evobridge as eb


@pytest.mark.parametrize("options", ["", ":five_day_bonus=true,seed=3", ":days=Mon+Tue+Thu+Sat,times=6"])
def test_the_kernel_agrees_with_plain_python(options, rng):
    problem = eb.get_problem("timetable" + options)
    plain = plain_scorer(problem.school, problem.week, problem.sessions, problem.five_day_bonus)
    candidates = [problem.space.sample(rng) for _ in range(30)] + [
        eb.solve(problem, "ppa2", budget=5_000, seed=1).best_x
    ]
    assert problem.evaluate_many(candidates) == pytest.approx([plain(x.tolist()) for x in candidates], abs=1e-7)


@pytest.mark.parametrize(
    ("file", "bonus", "value"),
    [("1411", "false", 1371), ("1411", "true", 1411), ("1401", "false", 1361.8889), ("1401", "true", 1401.8889)],
)
def test_published_timetables(cli, data, file, bonus, value):
    done = cli(
        "score", f"timetable:path={data}/uva/clean,five_day_bonus={bonus}", data / f"uva/public-{file}.csv", "--json"
    )
    scored = json.loads(done.stdout)
    assert scored["value"] == pytest.approx(value, abs=5e-5)
    assert scored["details"]["ceiling"] == (1440 if bonus == "true" else 1400)


def test_the_generated_instance_has_the_papers_shape_and_never_changes():
    problem = eb.get_problem("timetable")
    details = problem.details(range(140))
    assert [details[key] for key in ("courses", "students", "rooms")] == [29, 609, 7]
    assert (
        problem.fingerprint()
        == eb.get_problem("timetable").fingerprint()
        != eb.get_problem("timetable:seed=1").fingerprint()
    )
    for at, activity in enumerate(problem.school.activities):
        sizes = [len(session.students) for session in problem.sessions if session.activity == at]
        assert max(sizes) <= min(min(sizes) + 1, activity.maximum)
        assert (len(sizes) - 1) * activity.maximum < sum(sizes) == len(problem.school.courses[activity.course].students)


@pytest.fixture
def saved(tmp_path, rng):
    problem = eb.get_problem("timetable")
    return problem, problem.save(problem.space.sample(rng), tmp_path)[0]


def replaced(column, text):
    def spoil(rows):
        rows[1][column] = text

    return spoil


def share_a_room(rows):
    rows[1][3:] = next(row for row in rows[1:] if row[1] != rows[1][1])[3:]


def merge_groups(rows):
    labs = [row for row in rows if row[1:3] == ["Zoology", "lab1"]]
    for row in labs:
        row[3:] = labs[0][3:]


def split_a_lecture(rows):
    used = {tuple(row[3:]) for row in rows}
    slots = (
        (room, day, time) for room, _, _ in sorted(used) for day in ("Mon", "Tue", "Wed") for time in ("09:00", "11:00")
    )
    next(row for row in rows if row[2] == "lecture1")[3:] = next(
        slot for slot in slots if slot not in used and slot[0] != "room"
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.pop(), "has no row for"),
        (lambda rows: rows.append(rows[1]), "twice; it is also in row 2"),
        (replaced(0, "nobody"), "row 2: unknown student"),
        (replaced(1, "Zoologie"), "the nearest is 'Zoology'"),
        (replaced(2, "lecture9"), "unknown activity"),
        (replaced(3, "Roof"), "unknown room"),
        (replaced(4, "Sun"), "not one of the days"),
        (replaced(5, "17:00"), "not one of the times"),
        (share_a_room, "holds both"),
        (merge_groups, "more than its maximum of 10"),
        (split_a_lecture, "a lecture is not split"),
    ],
)
def test_an_invalid_timetable_is_refused(saved, spoil, cause):
    problem, path = saved
    rows = [line.split(",") for line in path.read_text().splitlines()]
    spoil(rows)
    path.write_text("\n".join(map(",".join, rows)))
    with pytest.raises(eb.InputError, match=cause):
        problem.score(path)


def test_a_timetable_survives_a_spreadsheet(saved):
    problem, path = saved
    before = problem.score(path)
    path.write_text(
        path.read_text().replace(",", ";").replace("09:00", "9:00:00").replace(";Wed;", ";woensdag;"), "utf-16"
    )
    assert problem.score(path) == before


@pytest.mark.slow
def test_the_experiment(cli, tmp_path):
    done = cli("experiment", "timetable", "--budget", 500, "--runs", 2, "--jobs", 1, "--out", "o")
    assert "1246" in done.stdout
    assert (tmp_path / "o/convergence.png").stat().st_size > 10_000
