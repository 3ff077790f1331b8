import datetime

import icalendar
import openpyxl
import pytest

import evobridge as eb

FILES = {
    "a.csv": "Course,Lectures,Tutorials,Max tutorial,Labs,Max lab\nAlgebra 1,2,1,2,0,\nC++,1,0,,1,3\n",
    "b.csv": "Room,Capacity\nHall,9\n101,2\n",
    "c.csv": "Name,Student ID,Course 1,Course 2\nAnn,1,Algebra 1,C++\nBo,2,Algebra 1,\nCy,3,C++,Algebra 1\n",
}


@pytest.fixture
def load(tmp_path):
    def load(options="", **changed):
        for name, text in (FILES | {f"{stem}.csv": text for stem, text in changed.items()}).items():
            (tmp_path / name).write_text(text, "utf-8")
        return eb.get_problem(f"timetable:path={tmp_path}{options}")

    return load


@pytest.mark.parametrize("copy", ["saved-2018-mac", "saved-2022-semicolons", "saved-2022.xlsx"])
def test_real_copies_read_like_the_clean_one(data, copy):
    clean, other = (eb.get_problem("timetable", path=data / "uva" / name) for name in ("clean", copy))
    assert len(other.sessions) == 129
    assert other.fingerprint() == clean.fingerprint()


def test_real_typos_are_named(data, tmp_path):
    with pytest.raises(eb.InputError, match=r"row 13: the course 'Compilerbouw' .* nearest is 'Compilerbouws'"):
        eb.get_problem("timetable", path=data / "uva/saved-2018-typos")
    with pytest.raises(eb.InputError, match=r"row 6: the course 'Compilebouw practicum' .* 'Compilerbouw practicum'"):
        eb.get_problem("timetable", path=data / "uva/saved-2018-headerless")
    for file in (data / "uva/saved-2018-headerless").iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes().replace(b"Compilebouw", b"Compilerbouw"))
    assert len(eb.get_problem("timetable", path=tmp_path).sessions) == 129


@pytest.mark.parametrize(
    "changed",
    [
        {"a": "Algebra 1;2;1;2;0;nvt\nC++;1;0;-1;1;3\n"},
        {
            "a": "Periode 4\n\nVAK\t#PRACTICA\tMAX.\t#HOORCOLLEGES\t#WERKCOLLEGES\tMAX.\n"
            "C++\t1\t3,0\t1\nAlgebra 1\t0\t0\t2\t1\t2\n"
        },
        {
            "a": "Code,Course name,Lectures,Tutorials,Labs,Lab size,Tutorial size\n"
            "X1,Algebra 1,2,1,,,2\nX2,C++,1,,1,3,\n"
        },
        {"b": "Our rooms\nHall,9\n101,2\n"},
        {"b": "Building,Seats,Zaal\nA,9,Hall\nB,2,101\nTotal,11,\n"},
        {"c": "student,course\n1,algebra-1\n1,c ++\n2,ALGEBRA1\n3,C++\n3,Algebra 1\n3,C++\n"},
        {"c": "1,Algebra 1\n1,C++\n2,Algebra 1\n3,C++\n3,Algebra 1\n"},
        {"c": "Ann,1,Algebra 1,C++\nBo,2,Algebra 1,0\nCy,3,C++,Algebra 1\n"},
        {"c": "Stud.Nr.,Vak\n1,Algebra 1,C++\n2.0,Algebra 1\n3,C++,Algebra 1\n"},
        {"c": "id,courses\n1,Algebra 1; C++\n2,Algebra 1\n3,C++; Algebra 1\n"},
        {"c": "id,Major course,Minor\n1,Algebra 1,C++\n2,Algebra 1,-\n3,C++,Algebra 1\n"},
        {"notes": "Remember,to\nbook,rooms\n"},
    ],
)
def test_other_layouts_read_the_same(load, changed):
    assert load().school == load(**changed).school


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"c": FILES["c.csv"] + "Di,4,C,\n"}, r"c.csv, row 5: the course 'C' .* nearest is 'C\+\+'"),
        ({"c": FILES["c.csv"] + "Di,4,C++,,Algebra 2\n"}, "row 5: the course 'Algebra 2'"),
        ({"c": FILES["c.csv"] + "Di,3,C++,\n"}, "student 3 is also in row 4"),
        ({"c": FILES["c.csv"] + "Di,,C++,\n"}, "row 5: the student has no name or number"),
        ({"a": FILES["a.csv"] + "c++,2,0,,0,\n"}, "also in row 3, with other numbers"),
        ({"a": FILES["a.csv"] + "Art,1.5,0,,0,\n"}, "row 4: the number of lectures of Art must be a whole number"),
        ({"a": FILES["a.csv"].replace("Lectures", "Plenaries")}, "'Plenaries' is not understood"),
        ({"b": "Room,Capacity\nHall,1.200\n"}, "without a separator"),
        ({"b": "Room,Capacity\nHall,9\nhall,3\n"}, "also in row 2"),
        ({"b": "Room,Capacity\nHall,9\nDen,\n"}, "row 3: the capacity of Den"),
        ({"b": ""}, "no table of rooms.*b.csv is empty"),
        ({"d": FILES["b.csv"]}, "several tables could be the rooms"),
    ],
)
def test_faults_are_refused_with_their_place(load, changed, cause):
    with pytest.raises(eb.InputError, match=cause):
        load(**changed)


def test_tables_named_outright_and_in_a_workbook(load, tmp_path):
    school = load().school
    assert load(f",rooms={tmp_path}/b.csv", d="Room,Capacity\nShed,1\n").school == school
    book = openpyxl.Workbook()
    for name, text in FILES.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "all.xlsx")
    assert eb.get_problem("timetable", path=tmp_path / "all.xlsx").school == school


def test_days_and_times(load):
    assert load(",days=Mon-Tue+vr,times=8:30,13:00").week.time_names == ["08:30", "13:00"]
    with pytest.raises(eb.InputError, match="6 sessions do not fit in 4 room slots"):
        load(",days=2,times=1")
    with pytest.raises(eb.InputError, match="'Noon' is neither"):
        load(",times=Noon+1")


def test_an_earlier_result_in_the_folder_is_not_mistaken_for_input(load, tmp_path, rng):
    problem = load()
    problem.save(problem.space.sample(rng), tmp_path)
    assert load().school == problem.school


def test_handouts_keep_names_as_text_and_mark_conflicts(load, tmp_path):
    name = "=<script>alert(1)</script>"
    problem = load(
        ",first_monday=2027-02-01,weeks=3", **{stem: FILES[f"{stem}.csv"].replace("C++", name) for stem in "ac"}
    )
    x = list(range(problem.space.size))  # neighbours share a period, so there are conflicts
    files = problem.save(x, out := tmp_path / "out")
    assert problem.score(files[0]).value == problem.evaluate(x)
    page = (out / "timetable.html").read_text("utf-8")
    assert "<script>" not in page
    assert page.count('href="#student-') == problem.details(x)["conflicts"] > 0
    assert ",=" not in files[0].read_text()
    assert all(out in file.parents for file in files)
    events = icalendar.Calendar.from_ical((out / "calendars/students/1.ics").read_bytes()).walk("vevent")
    assert len({str(event["uid"]) for event in events}) == 5
    assert f"{name}: lab1" in [event["summary"] for event in events]
    assert {event["rrule"]["count"][0] for event in events} == {3}
    assert min(event["dtstart"].dt for event in events) == datetime.datetime(2027, 2, 1, 9)
    with pytest.raises(eb.InputError, match="that week's Monday is 2027-02-01"):
        load(",first_monday=2027-02-03,weeks=3")
