"""The hard rules in the value, the search, `score` and the handouts."""

import math
import random
from collections import Counter
from pathlib import Path

import icalendar
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain.timetable import broken_rules, plain_scorer

import evobridge as eb
from evobridge.problems.timetable.groups import Class, count_groups, form_groups
from evobridge.randomness import new_stream

EXAMPLE = Path(__file__).parents[3] / "examples" / "school"
KINDS = ("lecture", "tutorial", "lab")
WHEN = [(day, time) for day in ("Mon", "Tue", "Wed", "Thu", "Fri") for time in ("09:00", "11:00", "13:00", "15:00")]


def random_school(school, seed, options):
    """A problem with every rule, and those rules as the plain checker takes them."""
    pick = random.Random(seed)
    staff, courses = ["Ash", "Elm", "Fir", "Oak"], ["C1", "C2", "C3", "C4"]
    teachers = {(course, kind): pick.sample(staff, pick.randint(1, 2)) for course in courses for kind in KINDS}
    away = {who: pick.sample(WHEN[1:], 3) for who in [*staff, "Deck", "Hold", "X", "Y"]}
    rooms_for = {(course, "lab"): ["Hold", "Galley"] for course in courses} | {("C1", "lecture"): ["Deck"]}
    problem = school(
        options,
        courses="Course,Lectures,Tutorials,Max tutorial,Labs,Max lab,Lecturer,Tutor,Lab teacher,Lecture room type|"
        + "|".join(
            f"{course},2,1,5,1,4,{','.join(';'.join(teachers[course, kind]) for kind in KINDS)},{'Hall' * (at == 0)}"
            for at, course in enumerate(courses)
        ),
        rooms="Room,Type,Capacity|Deck,Hall,8|Hold,Lab,3|Galley,Wet lab,4",
        students="Name,Size,Course|X,4,C1;C2|Y,6,C2|" + "|".join(f"p{n},1,C3;C{pick.choice('124')}" for n in range(9)),
        off="Who,Unavailable|" + "|".join(f"{who},{';'.join(map(' '.join, own))}" for who, own in away.items()),
        fixed="Course,Activity,Group,Day,Time,Room|C3,lab1,2,Mon,09:00,Hold",
    )
    return problem, (teachers, away, rooms_for, [("C3", "lab1", 2, "Mon", "09:00", "Hold")])


@pytest.mark.parametrize("options", ["", ",regroup=true"])
@pytest.mark.parametrize("seed", range(3))
def test_value_details_and_score_agree_with_a_plain_checker(school, seed, options, rng, tmp_path):
    problem, rules = random_school(school, seed, options)
    best = eb.solve(problem, budget=20_000, seed=seed)
    assert best.details["feasible"]
    for x in [best.best_x, *(problem.space.sample(rng) for _ in range(3))]:
        file, schedule, details = problem.save(x, tmp_path)[0], problem.schedule(x), problem.details(x)
        broken = broken_rules(file, *rules)
        soft = plain_scorer(problem.school, problem.week, schedule.sessions)(schedule.slots.tolist())
        assert +Counter(details.get("violations")) == broken
        assert len(details.get("broken_rules", [])) == broken.total()
        assert problem.evaluate(x) == pytest.approx(soft - 10_000 * broken.total(), abs=1e-6)
        assert problem.score(file) == (pytest.approx(problem.evaluate(x), abs=1e-6), details)


@pytest.mark.parametrize("options", ["", ",regroup=true"])
@pytest.mark.parametrize("temperature", [0.0, 2.0])
@pytest.mark.slow
def test_every_change_is_the_change_in_the_full_score(school, options, temperature, rng):
    problem, _ = random_school(school, 5, options)
    moves, stream, x = problem.moves(), new_stream(rng), problem.space.sample(rng)
    state, value, jumps = moves.start(x.copy()), problem.evaluate(x), Counter()
    moves.adapt(state, temperature)
    for step in range(4_000):
        if step == 2_000:
            state.tally["price"] = state.tally["dearer"] = state.tally["cheaper"] = 0  # so that rules are broken freely
        change, _ = moves.propose(state, stream)
        if not math.isnan(change) and step % 3:
            moves.accept(state)
            value += change
            jumps[np.sign(round(change / 10_000))] += 1
        else:
            moves.reject(state)
        moves.write(state, x)
        assert problem.evaluate(x) == pytest.approx(value, abs=1e-5)
    assert min(jumps[-1], jumps[0], jumps[1]) > 10


def test_the_worst_feasible_timetable_beats_the_best_that_breaks_a_rule(school):
    problem = school(
        ",days=1,times=2",
        courses="Course,Lectures,Room type|Knots,2,Hut",
        rooms="Room,Type,Capacity|A,Hut,1|B,Hut,1|C,Hall,40000",
        students="Class,Size,Course|All,40000,Knots",
    )
    crammed, roomy = problem.details([0, 1, 2, 3, 4, 5]), problem.details([0, 5, 1, 2, 3, 4])
    assert (crammed["feasible"], crammed["conflicts"], roomy["hard"], roomy["conflicts"]) == (True, 40_000, 1, 0)
    assert problem.evaluate([0, 1, 2, 3, 4, 5]) > problem.evaluate([0, 5, 1, 2, 3, 4])


@pytest.mark.parametrize(
    "algorithm",
    [
        "deap.ga",
        "pymoo.ga",
        pytest.param("nevergrad.DiscreteOnePlusOne", marks=pytest.mark.slow),
        "ppa2",
        "hillclimber",
    ],
)
def test_every_framework_keeps_the_rules(school, algorithm):
    problem = school(",days=3,times=2", teachers="Teacher,Unavailable|Ash,Mon; Tue 09:00")
    assert eb.solve(problem, algorithm, budget=400, seed=1).details["feasible"]


def test_a_school_without_rules_keeps_its_released_fingerprint(data):
    assert eb.get_problem("timetable", path=data / "uva/clean").fingerprint() == "3067d02d561031e903a762f4"
    regrouped = eb.get_problem("timetable", path=data / "uva/clean", regroup=True, five_day_bonus=True)
    assert regrouped.fingerprint() == "e2a2ef48bd0cab182b3faa54"


def test_the_example_uses_every_rule_and_all_its_columns(caplog):
    problem = eb.get_problem("timetable", path=EXAMPLE, regroup=True)
    assert "not used" not in caplog.text
    assert all((problem.school.teachers, problem.school.classes, problem.school.closed, problem.school.fixed))
    details = eb.solve(problem, budget=200_000, seed=1).details
    assert [details[key] for key in ("feasible", "conflicts", "over_capacity", "sessions")] == [True, 0, 0, 27]
    eb.check_problem(problem)


FIXED = "Course,Activity,Day,Time,Room|"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (
            {"courses": "Course,Lectures,Teacher|Knots,12,Ash|Tides,11,Ash", "off": "Teacher,Day off|Ash,Fri"},
            "Ash has 23 sessions and 16 free slots",
        ),
        ({"off": "Teacher,Unavailable|Elm,Mon-Fri"}, "Tides lecture1 has no room slot, as Elm is unavailable in 20 of"),
        (
            {"rooms": "Room,Type,Capacity,Closed|Deck,,9,|Hold,Lab,9,Mon-Thu; Fri after 11:00"},
            r"2 sessions \(Knots lab1 group 1 and Knots lab1 group 2\) have 1 free slot in Hold",
        ),
        ({"fixed": FIXED + "Knots,lab,Tue,9,|Knots,lecture,Tue,9,"}, "Ash has 2 sessions and 1 free slot .* Tue 09:00"),
        ({"fixed": FIXED + "Knots,lab,Tue,9,Deck|Tides,lecture,Tue,9,Deck"}, "have 1 free slot in Deck, on Tue 09:00"),
        (
            {"fixed": FIXED + "Tides,lecture,Tue,9,", "off": "Teacher,Unavailable|Elm,Tue"},
            "Elm is unavailable in 4 of 20 slots and it is fixed on Tue 09:00",
        ),
        (
            {"fixed": FIXED + "Knots,lab,Tue,9,Deck", "rooms": "Room,Type,Capacity|Deck,,9|Hold,Lab,9"},
            "it needs a laboratory and it is fixed in Deck",
        ),
    ],
)
def test_the_impossible_is_refused_with_its_numbers(school, tables, cause):
    with pytest.raises(eb.InputError, match=cause):
        school(**tables)


def test_a_timetable_without_groups_gets_the_benefit_of_the_doubt(school, tmp_path):
    problem = school(
        courses="Course,Lectures,Labs,Max lab,Teacher|Knots,0,1,2,Ash; Elm|Tides,1,0,,Elm",
        off="Teacher,Unavailable|Ash,Mon",
    )

    def broken(first, second, tides, titles="", labels=("", "", "")):
        rows = [f"{n},Knots,lab1,Deck,{first}{labels[0]}" for n in (1, 2)] + [f"3,Knots,Lab,Hold,{second}{labels[1]}"]
        rows = [f"student,course,activity,room,day,time{titles}", *rows, f"4,Tides,lecture1,Deck,{tides}{labels[2]}"]
        (tmp_path / "own.csv").write_text("\n".join(rows))
        return problem.score(tmp_path / "own.csv").details.get("broken_rules", [])

    assert broken("Mon,9", "Tue,9", "Tue,9") == []
    assert len(broken("Mon,9", "Mon,11", "Tue,9")) == 1
    on_monday = ["Knots lab1 group 1 is on Mon 09:00, but Ash is unavailable"]
    assert broken("Mon,9", "Tue,9", "Wed,9", ",Docent", (",Ash", ",Elm", ",")) == on_monday
    assert broken("Mon,9", "Tue,9", "Wed,9", ",group", (",1", ",2", ",1")) == on_monday
    with pytest.raises(eb.InputError, match="give Tides lecture1 to Elm, not to Ash"):
        broken("Mon,9", "Tue,9", "Wed,9", ",teacher", (",", ",", ",Ash"))


def test_a_users_timetable_may_name_classes_but_not_split_them(school, tmp_path):
    problem = school(courses="Course,Labs,Max lab|Knots,1,3", students="Class,Size,Course|X,2,Knots|Y,2,Knots")
    (file := tmp_path / "own.csv").write_text("X,Knots,lab1,Deck,Mon,9\nY,Knots,lab1,Deck,Tue,9\n")
    assert problem.score(file).value == 1000
    file.write_text("X,Knots,lab1,Deck,Mon,9\nY #1,Knots,lab1,Deck,Mon,9\nY #2,Knots,lab1,Deck,Tue,9\n")
    assert problem.score(file).details["broken_rules"] == ["Y fits one group of Knots lab1, but is split over 2"]


@given(st.lists(st.tuples(st.integers(1, 40), st.frozensets(st.integers(0, 2))), min_size=1, max_size=9), st.data())
def test_a_class_that_fits_a_group_stays_whole(shapes, data):
    maximum, numbers = data.draw(st.integers(1, 45)), iter(range(1_000))
    classes = [Class(str(at), tuple(next(numbers) for _ in range(n)), off) for at, (n, off) in enumerate(shapes)]
    others = [next(numbers) for _ in range(data.draw(st.integers(0, 20)))]
    total = next(numbers)
    count = count_groups(classes, maximum, math.ceil(total / maximum))
    groups = form_groups(classes, others, maximum, [frozenset(range(3))] * count)
    assert sorted(student for group in groups for student in group) == list(range(total))
    assert all(0 < len(group) <= maximum for group in groups)
    for each in classes:
        assert len(each.students) > maximum or any(set(each.students) <= set(group) for group in groups)


@pytest.mark.parametrize(("sizes", "maximum", "groups"), [((70, 45), 24, 5), ((20, 20, 20), 30, 3), ((9, 9, 9), 30, 1)])
def test_classes_take_as_few_groups_as_they_can(school, sizes, maximum, groups):
    rows = "|".join(f"K{at},{size},Knots" for at, size in enumerate(sizes))
    problem = school(courses=f"Course,Labs,Max lab|Knots,1,{maximum}", students=f"Name,Size,Course 1|{rows}")
    assert (len(problem.school.students), len(problem.sessions)) == (sum(sizes), groups)


def test_a_class_gets_the_teacher_who_is_there_when_it_is(school):
    problem = school(
        courses="Course,Labs,Max lab,Teacher|Knots,1,9,Ash;Elm",
        students="Class,Size,Course,Unavailable|X,9,Knots,Wed-Fri|Y,9,Knots,Mon-Tue",
        off="Teacher,Unavailable|Ash,Mon-Tue|Elm,Wed-Fri",
    )
    assert [problem.school.students[each.students[0]] for each in problem.sessions] == ["Y #1", "X #1"]


def test_events_keep_their_uids_and_teachers_get_handouts(school, tmp_path, rng):
    problem = school(
        ",regroup=true,first_monday=2027-02-01,weeks=2",
        courses="Course,Lectures,Labs,Max lab,Teacher|Knots,1,1,2,=<i>Ash|Tides,1,0,,Elm",
    )

    def events(x):
        files = [file for file in problem.save(x, tmp_path) if file.suffix == ".ics" and file.parent.name != "rooms"]
        read = {file: icalendar.Calendar.from_ical(file.read_bytes()).walk("vevent") for file in files}
        return {(file, str(event["uid"])): event["dtstart"].dt for file, own in read.items() for event in own}

    before, after = events(problem.space.high), events(np.zeros(problem.space.size))
    assert before.keys() == after.keys()
    assert before != after
    assert Counter(file.stem for file, _ in after if file.parent.name == "teachers") == {"i_Ash": 3, "Elm": 1}
    page = (tmp_path / "timetable.html").read_text("utf-8")
    assert "<i>" not in page
    assert all(
        words in page for words in ("By teacher", "not a feasible", "Ash has both Knots lecture1 and Knots lab1")
    )
