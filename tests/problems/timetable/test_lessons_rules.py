"""A school's rules in the cost, the search, `score` and the handouts."""

import csv
import datetime
import math
import random
from pathlib import Path

import icalendar
import pytest
from plain.timetable import judge_lessons, planted_school

import evobridge as eb
from evobridge.randomness import new_stream

EXAMPLE = Path(__file__).parents[3] / "examples" / "lessons"
WEIGHTS = {"class_gaps": 7, "teacher_gaps": 0.5, "spread": 5, "even_days": 11, "late_starts": 2}
HEAD = "class,subject,teacher,room,day,period,length"


def rows_of(problem, x, folder):
    return list(csv.DictReader(problem.save(x, folder)[0].read_text("utf-8-sig").splitlines()))


@pytest.fixture
def planted(lessons):
    def planted(classes, free, options="", days_off=True):
        courses, day_off = planted_school(classes, free, random.Random(1))
        day_off = day_off if days_off else {}
        table = "".join(f"|{','.join(course)},{sum(own)},{own.count(2)}" for course, own in courses)
        away = "".join(f"|{teacher},{day}" for teacher, day in day_off.items())
        tables = {"lessons": "Class,Subject,Teacher,Hours,Doubles" + table, "off": "Teacher,Unavailable" + away}
        return lessons(f",times=7{options}", **tables), lambda rows: judge_lessons(rows, courses, day_off)

    return planted


def test_the_cost_is_that_of_plain_python(planted, rng, tmp_path):
    problem, judge = planted(4, 5, "".join(f",{name}={weight}" for name, weight in WEIGHTS.items()), days_off=False)
    for x in (problem.space.sample(rng) for _ in range(5)):
        plain, details = judge(rows_of(problem, x, tmp_path)), problem.details(x)
        assert [details[name] for name in ("hard", *WEIGHTS)] == [plain[name] for name in ("broken", *WEIGHTS)]
        soft = sum(weight * plain[name] for name, weight in WEIGHTS.items())
        assert problem.evaluate(x) == soft + problem.rules.weights[-1] * plain["broken"]


def test_a_candidate_its_details_and_its_file_agree_under_every_rule(rng, tmp_path):
    problem, broken = eb.get_problem("timetable", path=EXAMPLE), set()
    for x in (problem.space.sample(rng) for _ in range(5)):
        score = problem.score(file := problem.save(x, tmp_path)[0])
        assert score.value == problem.evaluate(x) == problem.evaluate(problem.read(file))
        broken |= {rule for rule, count in score.details["violations"].items() if count}
    assert broken == {"clashes", "over_the_most"}


def test_every_change_is_the_change_in_the_full_cost(lessons, rng):
    tables = {file.stem: file.read_text().replace("\n", "|") for file in EXAMPLE.iterdir()}
    tables["subjects"] = "Subject,Max per day|Maths,1|Science,1"
    problem = lessons(**tables, closed="Room,Unavailable|101,Tue|202,Wed 1-3")
    moves, stream, x = problem.moves(), new_stream(rng), problem.space.sample(rng)
    state, value, feasible = moves.start(x.copy()), problem.evaluate(x), 0
    for step in range(4_000):
        change, weighed = moves.propose(state, stream)
        moves.write(state, x)
        assert problem.evaluate(x) == value
        if not math.isnan(change) and weighed < 30 and step % 4:
            moves.accept(state)
            value, feasible = value + change, feasible + (value < 10_000)
        else:
            moves.reject(state)
    assert feasible > 100


def test_a_school_with_no_free_period_is_filled(planted, tmp_path):
    problem, judge = planted(12, 0)
    assert judge(rows_of(problem, eb.solve(problem, budget=5_000, seed=1).best_x, tmp_path))["broken"] == 0


def test_free_periods_end_up_outside_the_classes_days(planted, tmp_path):
    problem, judge = planted(8, 5)
    verdict = judge(rows_of(problem, eb.solve(problem, budget=150_000, seed=1).best_x, tmp_path))
    assert (verdict["broken"], verdict["class_gaps"]) == (0, 0)


def test_an_infeasible_result_names_its_conflicts_and_is_tidy_elsewhere(lessons, tmp_path):
    ring = "|A+B,Choir,,1,Mon 1-2|B+C,Drama,,1,Mon 1-2|A+C,Dance,,1,Mon 1-2"
    problem = lessons(lessons=f"Class,Subject,Teacher,Hours,Available{ring}|D,Sums,Ash,5,|D,Art,Elm,5,")
    result = eb.solve(problem, budget=200_000, seed=1)
    (conflict,) = result.details["broken_rules"]
    assert "has both" in conflict
    assert [result.details[name] for name in ("feasible", "class_gaps", "spread")] == [False, 0, 0]
    assert conflict in problem.save(result.best_x, tmp_path)[1].read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne", "hillclimber", "ppa2"])
def test_every_framework_runs_on_it(lessons, algorithm):
    assert eb.solve(lessons(), algorithm, budget=300, seed=1).details["feasible"]


GOOD = "|1A,Sums,Ash,Den,Mon,1,1|1A,Art,Elm,Lab,Tue,1,2|1B,Sums,Ash,Den,Wed,1,1|1B,Sums,Ash,Den,Thu,1,1"


@pytest.fixture
def edited(lessons, tmp_path):
    problem = lessons(
        ",breaks=2",
        lessons="Class,Subject,Hours,Length,Room type,Fixed|1A,Sums,1,,,Mon 1|1A,Art,2,2,Lab,|1B,Sums,2,,,",
        teachers="ID,Name,Subjects,Max hours,Max per day,Day off|a,Ash,Sums,3,1,|e,Elm,Art;Sums,3,,Fri",
        rooms="Room,Type|Den,|Lab,Lab",
    )

    def edited(old="", new=""):
        (file := tmp_path / "edited.csv").write_text((HEAD + GOOD.replace(old, new)).replace("|", "\n"))
        return problem.score(file).details

    return edited


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("Ash,Den,Mon,1", "e,den,monday,P1", []),
        ("Den,Wed,1", "Lab,Tue,2", ["Lab has both 1A Art (Elm) and 1B Sums (Ash) on Tue period 2"]),
        ("Tue,1", "Tue,2", ["1A Art (Elm) is on Tue period 2, but it spans a break"]),
        ("Tue,1", "Fri,1", ["1A Art (Elm) is on Fri period 1, but Elm is unavailable"] * 2),
        ("Elm,Lab", "Elm,Den", ["1A Art (Elm) is on Tue period 1, but in Den, and it needs Lab"]),
        ("Mon,1", "Mon,2", ["1A Sums (Ash) is on Mon period 2, but it is fixed on Mon period 1"]),
        ("Thu,1", "Wed,2", ["1B Sums (Ash) on Wed takes Ash past 1 a day"]),
        ("Ash,Den,Thu", "Elm,Den,Thu", ["1B Sums (Ash) has another teacher too"]),
        ("1B,Sums,Ash", "1B,Sums,Elm", ["Elm has 4 periods, and may have 3"]),
    ],
)
def test_an_edited_timetable_is_judged(edited, old, new, broken):
    assert edited(old, new).get("broken_rules", []) == broken


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("|1B,Sums,Ash,Den,Thu,1,1", "", "has 1 of the 2 lessons of length 1 of 1B Sums"),
        ("1B,Sums,Ash,Den,Thu", "1A,Sums,Ash,Den,Thu", "row 5: the tables give this class and subject 1 of length 1"),
        ("Art,Elm", "Art,Ash", "row 3: the tables do not give this lesson to Ash"),
        ("Art", "Arts", "row 3: unknown subject 'Arts'; the nearest is 'Art'"),
        ("Tue,1", "Tue,4", "row 3: this lesson runs past the end"),
        ("Tue,1", "Tue,0", "row 3: '0' is not one of the"),
        ("Tue", "Sun", "row 3: 'Sun' is not one of the days"),
    ],
)
def test_an_invalid_timetable_is_refused(edited, old, new, cause):
    with pytest.raises(eb.InputError, match=cause):
        edited(old, new)


def test_handouts_keep_names_as_text(lessons, tmp_path):
    problem = lessons(
        ",times=08:00+09:00,first_monday=2027-02-01,weeks=3",
        lessons="Class,Subject,Teacher ID,Hours,Length,Room,Fixed|1A+1B,=<script>,1;2,2,2,Den,Tue 1",
        teachers='ID,Name|1,"Ash, Jo"|2,"Ash, Jo"',
    )
    table, page, *_ = problem.save([0], tmp_path)
    assert table.read_text("utf-8-sig").splitlines()[1] == '1A+1B,\'=<script>,"Ash, Jo (1);Ash, Jo (2)",Den,Tue,1,2'
    assert problem.score(table).value == problem.evaluate([0])
    assert (page.read_text("utf-8").count("<section"), "<script>" in page.read_text("utf-8")) == (5, False)
    (event,) = icalendar.Calendar.from_ical((tmp_path / "calendars/classes/1B.ics").read_bytes()).walk("vevent")
    assert [event[end].dt for end in ("dtstart", "dtend")] == [datetime.datetime(2027, 2, 2, hour) for hour in (8, 10)]
