"""The ways in which schools write their rules."""

import openpyxl
import pytest

import evobridge as eb

DAY = {day: f"{day}9 {day}11 {day}13 {day}15" for day in ("Mon", "Tue", "Wed", "Thu", "Fri")}


def short(problem, periods):
    return " ".join(problem.week.period_name(at)[:-3].replace(" 0", "").replace(" ", "") for at in sorted(periods))


def teaching(problem):
    names = [each.name for each in problem.school.teachers] + ["-"]
    return [names[session.teacher] for session in problem.sessions]


@pytest.mark.parametrize(
    ("cell", "periods"),
    [
        ("Mondays", DAY["Mon"]),
        ("Tue 09:00", "Tue9"),
        ("Tues. 10.30", "Tue9"),
        ("Wed morning", "Wed9 Wed11"),
        ("woensdagmiddag", "Wed13 Wed15"),
        ("wo-ochtend en vr 15u", "Wed9 Wed11 Fri15"),
        ("Fri PM", "Fri13 Fri15"),
        ("Mon, Wed morning", f"{DAY['Mon']} Wed9 Wed11"),
        ("Mon 9:00, 13:00; Thu (all day)", f"Mon9 Mon13 {DAY['Thu']}"),
        ("Mon 09:00 Tue 11:00", "Mon9 Tue11"),
        ("Mon/Fri", f"{DAY['Mon']} {DAY['Fri']}"),
        ("ma t/m wo 9:00", "Mon9 Tue9 Wed9"),
        ("Mon – Tue afternoons", "Mon13 Mon15 Tue13 Tue15"),
        ("Thu 10:00-13:00", "Thu9 Thu11"),
        ("Thu 1-3 p.m.", "Thu13"),
        ("do van 11 tot 15 uur", "Thu11 Thu13"),
        ("Tue after 15:00 & Wed until 11am", "Tue15 Wed9"),
        ("Fri; before 11", f"Mon9 Tue9 Wed9 Thu9 {DAY['Fri']}"),
        ("dinsdag 's middags", "Tue13 Tue15"),
        ("Sat", ""),
        ("n/a", ""),
    ],
)
def test_unavailable_times(school, cell, periods):
    problem = school(off=f'Teacher,Unavailable|Ash,"{cell}"')
    assert short(problem, problem.school.teachers[0].unavailable) == periods


@pytest.mark.parametrize(
    "cell", ["Mon 3", "2027-02-01", "except Mon", "9:00 Tue", "Tue 15-9", "MWF", "yes", "Mon 25:00"]
)
def test_an_unclear_time_is_refused(school, cell):
    with pytest.raises(eb.InputError, match=r"off\.csv, row 2: cannot read"):
        school(off=f"Teacher,Unavailable|Ash,{cell}")


@pytest.mark.parametrize(
    "tables",
    [
        {"x": "Docent;Niet beschikbaar|ASH;di ochtend"},
        {"x": "Instructor,Room,Unavailable 1,Unavailable 2|Ash,Deck,Tue 9,Tue 11"},
        {"x": "Teacher,Day,Unavailable|Ash,Tue,morning"},
        {"x": "Teacher,Day,Time,Unavailable|Ash,Tue,9:00,x|Ash,Tue,11:00,yes|Ash,Wed,9:00,no|Ash,Thu,9:00,"},
        {"x": "Type,Name,Unavailable|Teacher,Ash,Tue morning"},
        {"x": "Teacher,Room,Unavailable|Ash,,Tue morning|,Deck,Sat"},
        {"x": "Teacher,Unavailable|Ash,Tue 9|,Tue 11"},
        {"unavailable": "Who,Day,From,To|Ash,Tuesday,09:00,12:30"},
        {"teachers": "Code,Name,Subject,Max hours,Unavailable|Ash,Rowan Ash,Knots,20,Tue am|Yew,Iva Yew,Tides,8,Mon"},
        {"teachers": "Code,First name,Last name|Ash,Rowan,Birch", "x": "Teacher,Absent|Rowan Birch,Tue am"},
        {"courses": "Course,Lectures,Labs,Max lab,Teacher,Unavailable|Knots,1,1,2,Ash,Tue am|Tides,1,0,,Elm,"},
    ],
)
def test_layouts_of_unavailability(school, tables):
    assert school(**tables).school == school(off="Teacher,Unavailable|Ash,Tue morning").school != school().school


def test_rooms_and_classes_by_column_or_by_table(school):
    by_column = school(
        rooms="Zaal,Capaciteit,Gesloten|Deck,30,ma|Hold,30,",
        students="Klas,Aantal leerlingen,Vak 1,Vak 2,Niet beschikbaar|X,2,Knots,Tides,vr",
    )
    by_table = school(
        students="Class,Course|X,Knots|X,Tides", classes="Class,Size|X,2", x="Name,Unavailable|deck,Mon|x,Fri"
    )
    assert by_column.school == by_table.school
    assert (by_table.school.closed, by_table.school.classes) == ({0, 2, 4, 6}, (("X", (0, 1), {16, 17, 18, 19}),))


@pytest.mark.parametrize(
    ("titles", "cells", "teachers"),
    [
        ("Instructor", "Ash; Elm", "Ash|Ash|Elm|Ash"),
        ("Docent,Docent practicum", "Ash,Elm en Fir", "Ash|Elm|Fir|Elm"),
        ("Lecturer,Tutor,Lab teacher", 'Ash,Iva Elm,"Iva Elm\nAsh"', "Ash|Iva Elm|Ash|Iva Elm"),
        ("Lecturer", "Ash", "Ash|-|-|-"),
        ("Teacher 1,Teacher 2", "Ash,Elm", "Ash|Ash|Elm|Ash"),
        ("Teacher ID,Teacher name,Lab teacher", "17,Ash,", "Ash|Ash|Ash|Ash"),
        ("Teacher,Lab teacher", "17,T2/TBA", "17|T2|-|T2"),
        ("Teacher(s)", '"Rowan Ash, Iva Elm"', "Rowan Ash|Rowan Ash|Iva Elm|Rowan Ash"),
        ("Teacher", '"Ash, R., Elm, I.J. van"', "Ash, R.|Ash, R.|Elm, I.J. van|Ash, R."),
        ("Teacher", '"Ash, Rowan"', "Ash, Rowan|Ash, Rowan|Ash, Rowan|Ash, Rowan"),
        ("Lecturer,Lab teacher", 'Ash,"Ash, Elm"', "Ash|Ash|Elm|Ash"),
    ],
)
def test_teachers_take_groups_in_turn(school, titles, cells, teachers):
    problem = school(
        courses=f"{titles},Course,Lectures,Labs,Max lab|{cells},Knots,1,1,1",
        students="ID,Course|1,Knots|2,Knots|3,Knots",
    )
    assert teaching(problem) == teachers.split("|")


@pytest.mark.parametrize(
    ("titles", "cells", "lecture", "lab"),
    [
        ("Notes", "", None, {1, 2}),
        ("Room type", "lecture theatre", {0}, {0}),
        ("Room type,Lab room type", "Lecture hall,computer-lab", {0}, {2}),
        ("Zaaltype hoorcollege", "Collegezaal; Computer lab", {0, 2}, {1, 2}),
        ("Lab room", "Hold", None, {1}),
        ("Lab room type", "any", None, {0, 1, 2, 3}),
        ("Required room type", "Lab", {1, 2}, {1, 2}),
        ("Type", "Elective", None, {1, 2}),
    ],
)
def test_room_types(school, titles, cells, lecture, lab):
    problem = school(
        courses=f"Course,Lectures,Labs,{titles}|Knots,1,1,{cells}|Tides,1,0",
        rooms="Room type,Room,Seats|Lecture hall,Deck,9|Wet laboratory,Hold,9|Computer lab,Mast,9|Collab,Stern,9",
    )
    assert [need and need.rooms for need in problem.school.courses[0].room_types] == [lecture, None, lab]


CODED = "Code,Course,Lectures|K1,Knots,1|101,Tides,1"
SECTIONED = "Code,Course,Section,Lectures|K1,Knots,01,1|K1,Knots,02,1|T1,Tides,01,1"


@pytest.mark.parametrize(
    ("courses", "students", "sizes"),
    [
        (CODED, "Student ID,Course Code|1,k-1|2,K1|101,101", {"Knots": 2, "Tides": 1}),
        (CODED, "Studentnummer,Vakcode,Vak|1,K1,Knots I|2,K1,Knots|2,101,Tides", {"Knots": 2, "Tides": 1}),
        (CODED, "ID,Course 1,Course 2|1,K1,Tides|2,K1,", {"Knots": 2, "Tides": 1}),
        (CODED, "ID,Course,Section|1,Knots,A|2,Knots,b|3,Knots,B", {"Knots (A)": 1, "Knots (B)": 2, "Tides": 0}),
        (CODED, "ID,Course,Status|1,K1,Enrolled|2,K1,Withdrawn|2,Gone,dropped|3,Tides,", {"Knots": 1, "Tides": 1}),
        (SECTIONED, "ID,Code,Section|1,K1,1|2,K1,2|3,K1,2|3,T1,", {"Knots (01)": 1, "Knots (02)": 2, "Tides": 1}),
        (SECTIONED, "ID,Courses|1,K1-01; Tides|2,Knots 02", {"Knots (01)": 1, "Knots (02)": 1, "Tides": 1}),
        (
            SECTIONED,
            "ID,Course 1,Section 1,Course 2,Section 2|1,Tides,1,Knots,2|2,Knots,2,,",
            {"Knots (01)": 0, "Knots (02)": 2, "Tides": 1},
        ),
        ("Code,Course,Lectures|A1,Knots,1|B1,Knots,2", "ID,Code|1,A1|2,B1", {"Knots (A1)": 1, "Knots (B1)": 1}),
        ("Code,Course,Lectures|A1,Knots,1|B1,Knots,1", "ID,Course|1,Knots|2,Knots", {"Knots": 2}),
        (CODED, "Student ID,Course,Class size|1,Knots,40|2,Tides,30", {"Knots": 1, "Tides": 1}),
    ],
)
def test_codes_sections_and_statuses(school, caplog, courses, students, sizes):
    assert {
        each.name: len(each.students) for each in school(courses=courses, students=students).school.courses
    } == sizes
    assert "twice" not in caplog.text
    assert ("2 enrolments left out" in caplog.text) == ("Status" in students)


def test_fixed_rows_fill_what_they_leave_open(school):
    problem = school(
        courses="Course,Lectures,Labs,Max lab,Teacher|Knots,2,1,2,Ash;Elm|Tides,1,0,,Fir",
        off="Teacher,Unavailable|Ash,Fri",
        vast="Vak;Activiteit;Dag;Tijd;Zaal|Knots;hoorcollege;di;9.00;|Knots;HC 1;ma;11:00;hold|Knots;practicum;vr;13;",
    )
    assert problem.school.fixed == {(0, 0): (1, 1), (1, 0): (4, None), (2, 1): (18, None)}


FIXED = "Course,Activity,Day,Time,Room|"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"x": "Teacher,Unavailable|Dr Ash,Mon"}, "row 2: 'Dr Ash' is not in the other tables, but 'Ash' is"),
        ({"teachers": 'Teacher,Unavailable|Ash,"Mon'}, "teachers.csv, row 2: a quotation mark"),
        ({"x": "Room,Unavailable|Deckk,Mon"}, "'Deckk' is not in the other tables, but 'Deck' is"),
        ({"x": "Name,Unavailable|Ash,Mon", "rooms": "Room,Seats|Ash,9"}, "'Ash' is both a teacher and a room"),
        ({"courses": "Course,Lectures,Teacher|Knots,1,Ash|Knots,1,Elm"}, "also in row 2, with another teacher"),
        ({"courses": "Course,Lectures,Room type|Knots,1,Gym|Tides,1,"}, "row 2: no room is of the type 'Gym'"),
        ({"courses": SECTIONED}, "has Knots as K1 01 and K1 02, but this row does not say which"),
        ({"courses": SECTIONED, "students": "ID,Course,Section|1,Knots,3"}, "has the section '3'"),
        ({"courses": CODED, "students": "ID,Code,Course|1,K1,Tides"}, "'K1' and 'Tides' are different courses"),
        ({"courses": CODED, "students": "ID,Course code|1,K2"}, "'K2' is not in the table of courses"),
        ({"students": "Class,Size,Course|X,2,Knots|X,3,Tides"}, "row 3: the size of X is 3 here, but 2"),
        ({"students": "Class,Size,Course|X,999999999999,Knots"}, "limit of 50,000 students"),
        ({"x": FIXED + "Tides,lab,Mon,9,"}, "Tides has no activity 'lab'; it has lecture1"),
        ({"x": FIXED + "Tides,lecture,Mon,10:00,"}, "'10:00' is not one of the times"),
        ({"x": FIXED + "Tides,lecture,Mon,9,Dock"}, "'Dock' is not in the table of rooms; the nearest is 'Deck'"),
        ({"x": FIXED + "Tides,lecture,Mon,9,|Tides,lecture,Tue,9,"}, "row 3: Tides lecture1 is fixed already"),
    ],
)
def test_faults_are_refused_with_their_place(school, tables, cause):
    with pytest.raises(eb.InputError, match=cause):
        school(**tables)


def test_one_notice_names_all_that_is_not_used(school, caplog):
    problem = school(
        courses="Course,Lectures,Labs,Max lab,Teacher,Teacher email,Type|Knots,1,1,2,Ash,a@b,Core|Tides,1,0,,Elm,,Core",
        rooms="Room,Capacity,Floor|Deck,30,1|Hold,30,0",
        students="Student ID,Programme name,Course|1,P,Knots|2,P,Knots|3,P,Knots|4,Q,Tides",
        grid="Day,First,Second|Mon,Knots lab,Tides lab|Tue,Knots lab 2,Tides lab 2|Wed,Knots lab 3,Tides lab 3",
        hours="Course,Lectures,Lecture hours|Knots,1,2",
        teachers="Teacher,Unavailable,Phone|Ash,,12",
        available="Teacher,Day,Time|Ash,Mon,09:00",
        **{"plan.pdf": "%PDF-", "old.fet": "<fet>"},
    )
    (message,) = caplog.messages
    columns = ("'Teacher email'", "'Type'", "'Floor'", "'Programme name'", "'Phone'")
    for name in (*columns, "grid.csv", "hours.csv (row 1:", "available.csv", "plan.pdf", "old.fet (a FET file)"):
        assert name in message
    assert problem.school == school().school


def test_sheets_and_named_files(school, tmp_path, caplog):
    wanted = school(off="Teacher,Unavailable|Ash,Mon", fixed=FIXED + "Tides,lecture1,Tue,09:00,Deck").school
    folder, book = tmp_path / "school1", openpyxl.Workbook()
    book.active.append(["Ask the caretaker"])
    for file in folder.iterdir():
        sheet = book.create_sheet(file.stem)
        for line in file.read_text().splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "all.xlsx")
    assert eb.get_problem("timetable", path=tmp_path / "all.xlsx", rooms=f"{tmp_path}/all.xlsx#rooms").school == wanted
    assert caplog.messages == ["note: not used: sheet 'Sheet'"]
    named = {role: folder / f"{role}.csv" for role in ("courses", "rooms", "students", "fixed")}
    assert eb.get_problem("timetable", **named, unavailable=folder / "off.csv").school == wanted
    with pytest.raises(eb.InputError, match="has no table of fixed"):
        eb.get_problem("timetable", path=folder, fixed=folder / "off.csv")


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<fet version="5">', "FET"),
        ("a.xml", '<HighSchoolTimetableArchive Id="x">', "XHSTT"),
        ("a.xml", '<?xml version="1.0"?>\n<problem name="x" nrDays="7" slotsPerDay="288">', "ITC-2019"),
        ("a.ctt", "[Exams:2]\n60, 1, 2\n", "track 1"),
        ("a.tim", "2 1 1 3\n9\n", "track 2"),
        ("a.stu", "0001 0002\n", "Toronto"),
        ("a.txt", "0001 12\n0002 7\n0003 9\n", "Toronto"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, file, text, name):
    (tmp_path / file).write_text(text)
    for path in (tmp_path / file, *[tmp_path] * (file != "a.ctt")):
        with pytest.raises(eb.InputError, match=rf"{name}.*It reads tables .* \.ectt"):
            eb.get_problem("timetable", path=path)


def test_what_an_ectt_file_says_beyond_the_competition_is_named(tmp_path, caplog):
    (tmp_path / "a.ectt").write_text(
        "Courses: 1\nRooms: 1\nDays: 1\nPeriods_per_day: 2\nCurricula: 0\nMin_Max_Daily_Lectures: 1 2\n"
        "UnavailabilityConstraints: 0\nCOURSES:\nKnots Ash 2 1 9 1\nROOMS:\nDeck 9 0\nROOM_CONSTRAINTS:\nKnots Deck\n"
    )
    eb.get_problem("timetable", path=tmp_path / "a.ectt")
    assert "ROOM_CONSTRAINTS (1 line), Min_Max_Daily_Lectures and the double lectures" in caplog.text


@pytest.mark.parametrize(
    "table",
    [
        "Teacher,Day,Period|Ash,Tue,1|Ash,Tue,2.0",
        "Teacher,Day,Periods|Ash,Tue,1-2",
        'Teacher,Day,Lesuur|Ash,di,"1,2"',
        "Teacher,Day,Period|Ash,Tue,morning",
        "Teacher,Day,Period|Ash,Tue,P1|Ash,Tue,11:00",
        "Teacher,Day,From period,To period|Ash,Tue,,2",
        "Teacher,Unavailable|Ash,Tue periods 1-2",
        "Teacher,Unavailable|Ash,Tue_P1; Tue 2nd period",
        "Teacher,Unavailable|Ash,Tue before period 3",
    ],
)
def test_periods_by_number(school, table):
    problem = school(unavailable=table)
    assert short(problem, problem.school.teachers[0].unavailable) == "Tue9 Tue11"


def test_a_session_is_fixed_by_the_number_of_its_period(school):
    assert school(x="Course,Activity,Day,Period|Tides,lecture,Tue,3").school.fixed == {(2, 0): (6, None)}


@pytest.mark.parametrize(
    ("students", "count"),
    [
        ("id,student_name,course|1,Ann,Knots|2,Ann,Tides|3,Bo,Knots", 2),
        ("Nr,First name,Last name,Course|7,Ann,Oak,Knots|8,Ann,Oak,Tides|11,Ann,Yew,Knots", 2),
        ("id,email,course|E1,a@x,Knots|E2,a@x,Tides|E3,b@x,Knots", 2),
        ("1,Ann,Knots|2,Ann,Tides|3,Bo,Knots", 2),
        ("Student ID,Name,Course|1,Ann,Knots|2,Ann,Tides|3,Bo,Knots", 3),
        ("id,Name,Course 1,Course 2|1,Ann,Knots,Tides|2,Ann,Tides,|3,Bo,Knots,", 3),
        ("id,Class,Course|1,X,Knots|2,X,Knots|3,X,Tides|4,X,Tides", 4),
    ],
)
def test_a_running_row_number_is_not_a_student(school, caplog, students, count):
    assert len(school(students=students).school.students) == count
    assert ("only counts the rows" in caplog.text) == (count == 2)


@pytest.mark.parametrize("title", ["Year", "Floor", "Difficulty"])
def test_an_extra_column_of_numbers_is_named(school, caplog, title):
    assert len(school(courses=f"Course,{title},Lectures|Knots,1,1|Tides,2,1").sessions) == 2
    assert f"not used: in courses.csv, '{title}'" in caplog.text


@pytest.mark.parametrize(
    "rooms",
    [
        "room_number,is_lab,room_max_cap|101,0,30|102,1,12",
        "Room,Exam capacity,Capacity,Lab?,has_lecture_capture|101,9,30,no,1|102,4,12,yes,0",
    ],
)
def test_other_headers_of_rooms(school, rooms):
    found = school(rooms=rooms).school
    assert (found.rooms, found.courses[0].room_types[2].rooms) == ((("101", 30), ("102", 12)), {1})


def test_a_class_in_two_places_is_not_called_feasible(school, tmp_path):
    problem = school(
        ",days=1,times=4", courses="Course,Lectures|Knots,3|Tides,3", students="Class,Size,Course|X,9,Knots|X,9,Tides"
    )
    x = [0, 2, 4, 6, 1, 3, 5, 7]
    details = problem.details(x)
    assert (details["feasible"], details["conflicts"]) == (False, 18)
    assert problem.score(problem.save(x, tmp_path)[0]).value == problem.evaluate(x) == 1000 - 18 - 40
    page = (tmp_path / "timetable.html").read_text("utf-8")
    assert page.index("class X is in two places") < page.index("Score")
