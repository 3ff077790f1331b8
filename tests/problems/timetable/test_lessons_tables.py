"""The ways in which schools write their lessons, their weeks and who is available."""

import openpyxl
import pytest

import evobridge as eb

USUAL = {"1A Sums (Ash)": "111", "1A Art (Elm)": "11", "1B Sums (Ash)": "111"}
HEAD = "Class,Subject,Teacher,Hours"


def taught(problem):
    """The lengths of each course's lessons."""
    found = {}
    for lesson in problem.plan.lessons:
        found[problem.plan.title(lesson)] = found.get(problem.plan.title(lesson), "") + str(lesson.length)
    return found


def moments(problem, periods):
    return " ".join(problem.plan.week.period_name(at).replace(" period ", "") for at in sorted(periods))


def party(problem, name):
    return next(each for each in problem.plan.parties if each.name == name)


def rooms_of(problem, subject):
    lesson = next(each for each in problem.plan.lessons if each.subject == subject)
    return problem.plan.names(lesson.rooms[: lesson.wished], " "), problem.plan.names(
        lesson.rooms[lesson.wished :], " "
    )


STAFF, SUBJECTS = "id,name|T1,Ash|T2,Elm", "subject_id,subject_name|S1,Sums|S2,Art"


@pytest.mark.parametrize(
    "tables",
    [
        {"lessons": "Lesuren;Docent;Vak;Klas|3;Ash;Sums;1A|2;Elm;Art;1A|3,0;ASH;Sums;1B"},
        {"lessons": "Plan||Form,Course,Staff,Periods/wk|1A,Sums,Ash,3|1-a,Art,Elm,2|1B,Sums,Ash,3|Total,,,8"},
        {"lessons": "No.,Student group,Subject,Faculty,No. of lessons|1,1A,Sums,Ash,3|2,1A,Art,Elm,2|3,1B,Sums,Ash,3"},
        {"lessons": "Grade,Section,Subject,Teacher,Weekly hours|1,A,Sums,Ash,3|1,A,Art,Elm,2|1,B,Sums,Ash,3"},
        {"lessons": "Std,Div,Subject,Teacher,No. of Periods|1,A,Sums,Ash,3|1,A,Art,Elm,2|1,B,Sums,Ash,3"},
        {"lessons": "Grupo,Asignatura,Profesor,Horas|1A,Sums,Ash,3|1A,Art,Elm,2|1B,Sums,Ash,3"},
        {"lessons": "Classe;Matière;Enseignant;Heures|1A;Sums;Ash;3|1A;Art;Elm;2|1B;Sums;Ash;3"},
        {"lessons": "Turma,Disciplina,Professor,Aulas por semana|1A,Sums,Ash,3|1A,Art,Elm,2|1B,Sums,Ash,3"},
        {"lessons": "Group/Class,Subject / Course,Teacher,Hours|1A,Sums,Ash,3 hrs|1A,Art,Elm,2h|1B,Sums,Ash,3 periods"},
        {"lessons": f"{HEAD}|1A,Sums,Ash,3|1A,Art,Elm,2|1B,Sums,Ash,3", "staff": "Teacher,Unavailable|Ash,[]|Elm,Mon"},
        {"lessons": "Class,Section,Subject,Teacher,Frequency|1,A,Sums,Ash,3|1,A,Art,Elm,2|1,B,Sums,Ash,3"},
        {"lessons": f"{HEAD}|1A,Sums,Ash,3|1A,Art,Elm,2|1B,Sums,Ash,3|1B,Art,Elm,0"},
        {"lessons": f"{HEAD}|1A,Sums,Ash,3|1A,Art,Elm,2", "more": f"{HEAD}|1B,Sums,Ash,3"},
        {"lessons": "id,subject,teacher,studentGroup" + "|7,Sums,Ash,1A|8,Sums,Ash,1B" * 3 + "|9,Art,Elm,1A" * 2},
        {
            "lessons": None,
            "courses": "id,name,teacher_id,section_id,lectures_per_week|C1,Sums,T1,1A,3|C2,Art,T2,1A,2|C3,Sums,T1,1B,3",
            "teachers": STAFF,
            "sections": "id,size|1A,20|1B,20",
        },
        {
            "lessons": "id,class_id,subject_id,teacher_id,sessions_per_week|a,1,S1,T1,3|b,1,S2,T2,2|c,0,S1,T1,3",
            "x": STAFF,
            "y": SUBJECTS,
            "grade_sections": "section_id,grade,section_name|1,1,A|0,1,B",
        },
        {
            "lessons": "class_id,subject_id,periods_per_week|1A,S1,3|1A,S2,2|1B,S1,3",
            "assignments": "teacher_id,subject_id,class_id|T1,S1,1A|T2,S2,1A|T1,S1,1B",
            "teachers": STAFF,
            "subjects": SUBJECTS,
        },
        {
            "lessons": "Class,Subject,Teacher|1A,Sums,Ash|1A,Art,Elm|1B,Sums,Ash",
            "subjects": "Name,Hours per week|Sums,3|Art,2",
        },
        {
            "lessons": None,
            "classes": "Class,Subjects|1A,Sums; Art|1B,Sums",
            "subjects": "Subject,Periods|Sums,3|Art,2",
            "teachers": 'Teacher,Subjects|Ash,Sums|Elm,"Art, Latin"',
        },
        {
            "lessons": None,
            "subjects": "code,name,hours_per_week|S1,Sums,3|S2,Art,2",
            "teachers": 'name,subject,classes|Ash,S1,"1A,1B"|Elm,Art,1A',
        },
        {
            "lessons": None,
            "subjects": "code,name,sem,dept,weekly_hours,teacher|a,Sums,1,X,3,Ash|b,Art,1,X,2,Elm|c,Sums,1,Y,3,Ash",
            "sections": "name,dept,semester|1A,X,1|1B,Y,1",
        },
        {
            "lessons": "Class,Subject,Hours|1A,Sums,3|1A,Art,2|1B,Sums,3",
            "staff": "Name,Can teach,Hours|Ash,Sums,6|Elm,Art,9",
        },
        {"lessons": "Teacher,Class,Group,Subject,Lessons|Ash,1A,All,Sums,3|Elm,1A,Boys,Art,2|Ash,1B,All,Sums,3"},
        {"lessons": 'Class,Subjects|1A,"Sums, Art"|1B,Sums', "x": "Subject,Teacher,L|Sums,Ash,3|Art,Elm,2"},
        {"lessons": "Subject,Teacher,1A,1B|Sums,Ash,3,3|Art,Elm,2,"},
        {"lessons": "Class,Sums,Art,Total|1A,3,2,5|1B,3,-,3", "teachers": "Teacher,Subject|Ash,Sums|Elm,Art"},
        {"lessons": f"{HEAD}|1A,Sums,Ash,3|,Art,Elm,2|1B,Sums,Ash,2|,Sums,Ash,1"},
        {"timetable": "class,subject,teacher,room,day,period,length|1A,Sums,Ash,,Mon,1,1"},
        {"students": "Student ID,Name,Class|1,Ann,1A|2,Bo,1B"},
    ],
)
def test_layouts_of_one_school(lessons, tables):
    problem = lessons(**tables)
    assert taught(problem) == USUAL
    assert all(lesson.fixed is None for lesson in problem.plan.lessons)


@pytest.mark.parametrize(
    ("titles", "cells", "lengths"),
    [
        ("Hours per week,Length", "4,2", "22"),
        ("Hours per week,Length", "5,2", "221"),
        ("Hours,Length", "4,double", "22"),
        ("Sessions per week,Duration", "2,3", "33"),
        ("Sessions per week,Duration (min)", "2,90", "22"),
        ("Periods per week,Double periods", "4,1", "211"),
        ("Lessons,Doubles", "5,2", "221"),
        ("hours_per_week,double_period", "4,yes", "22"),
        ("hours_per_week,is_double", "3,1", "21"),
        ("hours_per_week,double_period", "2,no", "11"),
        ("Hours", "2+1+1", "211"),
        ("Wochenstunden,Doppelstunden", "3,1", "21"),
        ("Heures par semaine,Consecutive", "4,Yes", "22"),
        ("Hours,Consecutive periods", "2,no", "11"),
        ("Sessions,Length", "2,100 min", "22"),
        ("Total Duration,Split Duration", "3,1+2", "12"),
        ("Hours,Sessions", "4,2", "22"),
        ("Lecture hours,Tutorial hours,Lab hours", "2,1,3", "1113"),
        ("Periods per week,Duration", "1,3", "3"),
        ("Credit hours,Hours per week", "9,2", "11"),
    ],
)
def test_lengths(lessons, titles, cells, lengths):
    assert taught(lessons(lessons=f"Class,Subject,Teacher,{titles}|1A,Art,Elm,{cells}")) == {"1A Art (Elm)": lengths}


@pytest.mark.parametrize(
    "cells", ["1A+1B,Ash;Elm", '"1A, 1B","Ash, Elm"', "1A/1B,Ash & Elm", "1A 1B,Ash/Elm", "\"['1A', '1B']\",Ash+Elm"]
)
def test_classes_and_teachers_together(lessons, cells):
    found = taught(lessons(lessons=f"Class,Teacher,Subject,Hours|1A,Ash,Sums,1|1B,Elm,Sums,1|{cells},Choir,1"))
    assert list(found) == ["1A Sums (Ash)", "1B Sums (Elm)", "1A+1B Choir (Ash;Elm)"]


@pytest.mark.parametrize(
    ("cell", "is_plain"), [("1A+1B", True), ('"1A, 1B"', False), ("All", False), ("whole school", False)]
)
def test_a_joint_lesson_that_may_be_a_list_of_classes_is_said_to_be_joint(lessons, caplog, cell, is_plain):
    problem = lessons(lessons=f"{HEAD}|1A,Sums,Ash,1|{cell},Choir,Elm,1|1B,Sums,Ash,1")
    assert list(taught(problem)) == ["1A Sums (Ash)", "1A+1B Choir (Elm)", "1B Sums (Ash)"]
    assert ("taught together in row 3" in caplog.text) != is_plain


@pytest.mark.parametrize("classes", ["1A+1B", "All", ""])
def test_a_row_fixes_the_lesson_of_each_of_its_classes(lessons, classes):
    problem = lessons(
        lessons=f"{HEAD}|1A,Mentor,Ash,1|1B,Mentor,Elm,1", fixed=f"Class,Subject,Day,Period|{classes},Mentor,Mon,2"
    )
    assert [lesson.fixed for lesson in problem.plan.lessons] == [1, 1]


@pytest.mark.parametrize(
    ("title", "cells", "most"),
    [("Max per day", "4,2,2", 2), ("Max hours per day", "4,2,2", 1), ("Max periods a day", "5,1,2", 2)],
)
def test_a_subjects_most_hours_a_day_are_not_lessons(lessons, title, cells, most):
    assert lessons(lessons=f"{HEAD},Length,{title}|1A,Art,Elm,{cells}").plan.lessons[0].most_a_day == most


def test_names_that_only_look_alike_stay_apart(lessons):
    problem = lessons(
        lessons='Class,Subject,Teacher ID,Hours|1.11,NA,1,1|11.1,"Art, Craft",2,1|3/1,R&D,0,1',
        teachers="Teacher ID,First name,Last name|0,Iva,Elm|1,Jo,Ash|2,Jo,Ash",
    )
    assert list(taught(problem)) == ["1.11 NA (Jo Ash (1))", "11.1 Art, Craft (Jo Ash (2))", "3/1 R&D (Iva Elm)"]


@pytest.mark.parametrize(
    ("tables", "titles"),
    [
        ({"lessons": "Grade,Subject,Hours|7,Art,1|8,Art,1"}, "7 Art|8 Art"),
        ({"lessons": "Standard,Division,Subject,Hours|X,A,Art,1|7,Rose,Art,1"}, "X-A Art|7-Rose Art"),
        ({"lessons": "Year,Class,Subject,Hours|2027,A,Art,1"}, "A Art"),
        ({"lessons": "Course,Section,Teacher,Hours|Art,01,Ash,1|Sums,01,Elm,1"}, "Art (Ash)|Sums (Elm)"),
        ({"lessons": "Grade,Subject,Hours|7,Art,1|9,Sums,1", "classes": "Name,Grade|X,7|Y,7"}, "X Art|Y Art|Sums"),
        ({"lessons": "Subject,Hours|Art,1", "classes": "Class|X|Y"}, "X Art|Y Art"),
        ({"lessons": "Class,Teacher,Hours|Art,Som,1"}, "Art Art (Som)"),
        ({"lessons": "Teacher ID,Teacher,Co-teacher,Class,Subject,Hours|1,Som,Elm,X,Art,1"}, "X Art (Som;Elm)"),
    ],
)
def test_what_a_class_is(lessons, tables, titles):
    assert list(taught(lessons(**tables))) == titles.split("|")


def test_a_row_with_no_class(lessons, caplog):
    problem = lessons(",days=1,times=2", lessons="Course,Instructor,Hours|Sums,Ash,2|Art,Elm,2")
    assert taught(problem) == {"Sums (Ash)": "11", "Art (Elm)": "11"}
    assert "no class" in caplog.text


SLOTS = "slot_id,day,period" + "".join(
    f"|{3 * d + p},{day},{p}" for d, day in enumerate(("Mon", "Tue")) for p in (1, 2, 3)
)


@pytest.mark.parametrize(
    "tables",
    [
        {"x": "Teacher,Unavailable|Elm,Mon 1; Tue 2-3"},
        {"x": 'Name,Not available|Elm,"Mon P1, Tue after period 1"'},
        {"teachers": "name,unavailable_slots|Elm,Mon_1;Tue_2;Tue_3|Ash,"},
        {"teachers": "Teacher,Availability|Elm,Mon:2-3;Tue:1|Ash,"},
        {"teachers": "Teacher,Available 1,Available 2|Elm,Mon 2-3,Tue 1|Ash,all,"},
        {"unavailable": "Teacher,Day,Period|Elm,Mon,1|,Tue,2|,Tue,3"},
        {"teacher_unavailability": "teacher_id,day,period|Elm,1,1|Elm,2,2|Elm,2,3"},
        {"blocked": "teacher,day,slot|Elm,0,0|Elm,1,1|Elm,1,2"},
        {"availability": "Teacher,Day,Periods|Elm,Monday,2;3|Elm,Tuesday,1"},
        {"availability": "Teacher,Day,From period,To period|Elm,Mon,2,3|Elm,Tue,1,1"},
        {"x": "teacher,day,period,is_available|Elm,Mon,1,false|Elm,Mon,2,true|Elm,Tue,2,0|Elm,Tue,3,No"},
        {"x": "teacher,day,period,available|Elm,Mon,2,1|Elm,Mon,3,1|Elm,Tue,1,1"},
        {"x": "teacher,day,period,status|Elm,Mon,1,busy|Elm,Mon,2,free|Elm,Tue,2-3,Unavailable"},
        {"x": "Teacher,Day,Available periods|Elm,Mon,2-3|Elm,Tue,1"},
        {"availability": "Teacher,Mon,Tue|Elm,2-3,1|Ash,all,all"},
        {"unavailable": 'Teacher,Monday,Tuesday|Elm,1,"2,3"|Ash,,'},
        {"x": "Teacher,Mon1,Mon2,Mon3,Tue1,Tue2,Tue3|Elm,0,1,1,1,0,0|Ash,1,1,1,1,1,1"},
        {"x": "Teacher,Day,P1,P2,P3|Elm,Mon,✗,✓,✓|Elm,Tue,✓,x,x"},
        {"availability": "Teacher,Day,1,2,3|Elm,Mon,,x,x|Elm,Tue,x,,"},
        {"unavailability": "Teacher,Period,Mon,Tue|Elm,1,x,|Elm,2,,x|Elm,3,,x"},
        {"availability": ",Mon,,,Tue,,|Teacher,1,2,3,1,2,3|Elm,n,y,y,y,n,n"},
        {"availability": "Teacher,Mon,,,Tue,,|,1,2,3,1,2,3|Elm,n,y,y,y,n,n"},
        {"availability": "Day,Period,Ash,Elm|Mon,1,1,0|Mon,2,1,1|Tue,2,1,0|Tue,3,1,0"},
        {"Elm": "Period,Mon,Tue|1,no,yes|2,yes,no|3,yes,no"},
        {"timeslots": SLOTS, "x": "teacher_id,timeslot_id,is_available|Elm,1,0|Elm,5,0|Elm,6,0"},
        {"timeslots": SLOTS, "teachers": "Teacher,Available slots|Elm,2;3;4"},
    ],
)
def test_layouts_of_availability(lessons, tables):
    problem = lessons(",days=2,times=3", **tables)
    assert (moments(problem, party(problem, "Elm").away), party(problem, "Ash").away) == ("Mon1 Tue2 Tue3", set())


@pytest.mark.parametrize(
    "tables",
    [
        {"blocked": "Day,Period|Wed,3-4"},
        {"x": "Day,Period,Available|Wed,2,yes|Wed,3,no|Wed,4,no"},
        {"breaks": "Name,Day,Period|Sports day,Wed,3-4", "days": "id,day|1,Mon|2,Tue"},
    ],
)
def test_the_whole_school_may_be_closed(lessons, tables):
    problem = lessons(",times=4", **tables)
    assert moments(problem, problem.plan.closed) == "Wed3 Wed4"


def test_who_else_may_be_unavailable(lessons):
    problem = lessons(
        ",days=3,times=08:00+09:00+10:00",
        teachers="Teacher,Working days,Available from,Max hours per day|Ash,Mon;Tue;Wed,,2|Elm,1;3,09:00,",
        rooms="Room,Closed|R1,Tue 08:00|R2,",
        x="Type,Name,Unavailable|Class,1B,Wed|Subject,Art,Wed 10:00",
    )
    away = {name: moments(problem, party(problem, name).away) for name in ("Elm", "R1", "1B")}
    assert away == {"Elm": "Mon1 Tue1 Tue2 Tue3 Wed1", "R1": "Tue1", "1B": "Wed1 Wed2 Wed3"}
    assert (party(problem, "Ash").most_a_day, moments(problem, problem.plan.starts[3])) == (2, "Mon2 Mon3 Wed2")


@pytest.mark.parametrize(
    ("options", "table", "starts"),
    [
        (",times=4,breaks=2", None, "Mon1 Mon3"),
        (",times=08:30+09:20+10:30+11:20", None, "Mon1 Mon3"),
        ("", "Period,Start,End|1,8:00,8:45|2,8:50,9:35|3,9:55,10:40|4,10:45,11:30", "Mon1 Mon3"),
        ("", "Period,Time|1,11:00-12:00|2,12:00-1:00|Lunch,1:00-1:30|3,1:30-2:30|4,2:30-3:30", "Mon1 Mon3"),
        ("", "day,period,is_break|Mon,1,0|Mon,2,0|Mon,3,1|Mon,4,0|Mon,5,0", "Mon1 Mon4"),
        ("", "id,day,start_time,type|a,Mon,9:00,class|b,Mon,10:00,break|c,Mon,11:00,class|d,Mon,12:00,class", "Mon2"),
        (",times=4", "After period,Minutes|2,15", "Mon1 Mon3"),
        (",times=5", "Break,Period|Lunch break,3", "Mon1 Mon4"),
    ],
)
def test_no_double_spans_a_break(lessons, options, table, starts):
    name = "breaks" if "times" in options else "periods"
    problem = lessons(f",days=1{options}", lessons=f"{HEAD},Length|1A,Art,Elm,2,2", **{name: table})
    assert moments(problem, problem.plan.starts[0]) == starts


def test_the_week_comes_from_a_table_or_from_the_load(lessons, caplog):
    plan = lessons(timeslots=SLOTS.replace("Tue", "Sat") + "|7,Sat,4").plan
    assert (plan.week.day_names, len(plan.week.times), plan.closed) == (["Mon", "Sat"], 4, {3})
    problem = lessons(lessons=f"{HEAD}|1A,Sums,Ash,24", x="Teacher,Day off|Ash,Fri")
    assert (len(problem.plan.week.times), len(party(problem, "Ash").away)) == (6, 6)
    assert "a day has 6 periods" in caplog.text


ROOMS = "Room,Type,Capacity|R1,Classroom,20|R2,Classroom,30|L1,Science lab,30|Hall,Gym,90"


@pytest.mark.parametrize(
    ("titles", "cells", "tables", "best", "others"),
    [
        ("Notes", "", {"rooms": ROOMS}, "R2", "R1 L1 Hall"),
        ("Students", "25", {"rooms": ROOMS}, "R2", "L1 Hall"),
        ("Room type", "gym", {"rooms": ROOMS}, "Hall", ""),
        ("Room", "Lab", {"rooms": ROOMS}, "L1", ""),
        ("Rooms", "R1;L1", {"rooms": ROOMS}, "R1 L1", ""),
        ("Type", "Practical", {"rooms": ROOMS}, "L1", ""),
        ("Type", "Elective", {"rooms": ROOMS}, "R2", "R1 L1 Hall"),
        ("needs_lab", "True", {"rooms": "room_number,is_lab|101,0|102,1"}, "102", ""),
        ("preferred_room_id", "2", {"rooms": "room_id,room_name|1,Loft|2,Den"}, "Den", "Loft"),
        ("Is lab", "1.0", {"rooms": "Room,Is lab|1.01E+02,0.0|102.0,1.0|```"}, "102", ""),
        ("Room", "Studio", {}, "Studio", ""),
        ("Notes", "", {"classes": "Class,Room|1A,Den"}, "Den", ""),
        ("Notes", "", {"rooms": "Room,Type|L1,Lab"}, "", ""),
        ("Notes", "", {"rooms": "Room,Type|A,x|B,y"}, "A", "B"),
        ("Notes", "", {"rooms": ROOMS, "subjects": "Subject,required_room_type|Art,Gym"}, "Hall", ""),
    ],
)
def test_rooms(lessons, titles, cells, tables, best, others):
    assert rooms_of(lessons(lessons=f"{HEAD},{titles}|1A,Art,Elm,2,{cells}", **tables), "Art") == (best, others)


@pytest.mark.parametrize(
    "tables",
    [
        {"fixed": "Class,Subject,Day,Period|1A,Art,Tue,2|1A,Art,Tue,3|1A,Art,Fri,1"},
        {"fixed": "class,subject,teacher,room,day,period,length|1A,Art,Elm,,Fri,1,1|1A,Art,Elm,,Tue,2,2"},
        {"x": "Subject,Day,Time|Art,Tue,11:00-15:00|Art,Fri,09:00"},
        {"lessons": f"{HEAD},Doubles,Fixed|1A,Art,Elm,4,1,Tue 2-3; Fri 1"},
    ],
)
def test_fixed_lessons(lessons, tables):
    problem = lessons(**{"lessons": f"{HEAD},Doubles|1A,Art,Elm,4,1"} | tables)
    assert [(each.length, each.fixed) for each in problem.plan.lessons] == [(2, 5), (1, 16), (1, None)]


CHOICE = "Class,Subject,Hours|1A,Sums,4|1B,Sums,4|1C,Sums,4|1A,Art,2|1B,Art,2"


@pytest.mark.parametrize(
    "tables",
    [
        {"teachers": "Teacher,Subjects,Max hours|Ash,Sums;Art,5|Elm,Sums,12"},
        {
            "teachers": "teacher_id,teacher_name,max_weekly_hours|1,Ash,4|2,Elm,20",
            "x": "teacher_id,subject_name|1,Sums|1,Art|2,Sums",
        },
        {"subjects": "Subject,Teachers|Sums,Ash;Elm|Art,Ash", "teachers": "Name,Available|Ash,Mon"},
    ],
)
def test_one_teacher_is_chosen_for_each_class(lessons, tables):
    found = taught(lessons(",times=4", lessons=CHOICE, **tables))
    assert list(found) == ["1A Sums (Elm)", "1B Sums (Elm)", "1C Sums (Elm)", "1A Art (Ash)", "1B Art (Ash)"]


def test_chosen_teachers_share_the_load(lessons):
    found = taught(lessons(lessons=CHOICE, teachers="Teacher,Subjects|Ash,Sums;Art|Elm,Sums;Art"))
    assert sum(len(lengths) for title, lengths in found.items() if "Ash" in title) == 8


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"lessons": f"{HEAD}|1A,Art,Elm,1.5"}, "row 2: 'Hours' must be a whole number, not '1.5'"),
        ({"lessons": f"{HEAD}|1A,Art,Elm,2|1A,Sums,Ash,"}, "row 3: it has no hours"),
        ({"lessons": f"{HEAD}|1A,Art,Elm,2|1A,,Ash,3"}, "row 3: it has no subject"),
        ({"lessons": f"{HEAD}|1A,Art,Elm,45 min"}, "must be a whole number, not '45 min'"),
        ({"lessons": f"{HEAD},Length,Max hours a day|1A,Art,Elm,4,2,1"}, "lesson of 2 periods is more than its most"),
        ({"lessons": f"{HEAD}|1A,Art,Elm,-2"}, "cannot be -2"),
        ({"lessons": f"{HEAD}|1A,Art,Elm,99999999999"}, "row 2: 99999999999 periods"),
        ({"lessons": f"{HEAD},Doubles|1A,Art,Elm,3,2"}, "3 periods a week cannot be held as 2 doubles"),
        ({"lessons": f"{HEAD},Periods|1A,Art,Elm,3,2"}, "'Hours' and 'Periods' could both be"),
        ({"lessons": "Class,Subject,Teacher,Amount|1A,Art,Elm,3"}, "if 'Amount' is that"),
        ({"lessons": "Class,Subject,Teacher,Periods per class|1A,Art,Elm,3"}, "if 'Periods per class' is that"),
        ({"lessons": HEAD}, "must have from 1 to 20,000 lessons"),
        ({"copy": f"{HEAD}|1A,Sums,Ash,3"}, "several tables could be the lessons"),
        ({"x": "Teacher,Day,Period|Ash,Mon,1"}, "x.csv, row 2: is this a time that one has, or has not"),
        ({"x": "Teacher,Mon,Tue|Ash,x,"}, "is this a time that one has"),
        ({"x": "Teacher,Available days|Ash,4"}, "may be a count"),
        ({"x": "Teacher,Unavailable|Dr Ash,Mon"}, "'Dr Ash' is not in the other tables, but 'Ash' is"),
        ({"x": "Teacher,Unavailable|Ash,sometimes"}, "cannot read 'sometimes'"),
        ({"teachers": "id,name|1,Ash|2,Ash"}, "Ash could be 1 or 2"),
        ({"rooms": ROOMS, "subjects": "Subject,Room|Art,Studio"}, "'Studio' is no room and no type"),
        ({"fixed": "Class,Subject,Day,Period|1B,Art,Mon,1"}, "fixed.csv, row 2: the table of lessons does not give"),
        ({"fixed": "Class,Subject,Day,Period|1A,Art,Mon,1-3"}, "is fixed in more periods than it has"),
        ({"fixed": "Class,Subject,Day,Period|1A,Art,Sat,1"}, "fixed.csv, row 2: .*days="),
        ({"lessons": f"{HEAD}|1A,Art,Elm,11|1A,Sums,Ash,10"}, r"1A has 21 periods of lessons \(.*\) and 20 to hold"),
        ({"x": "Teacher,Available|Ash,Mon"}, "Ash has 6 periods .* and 4"),
        ({"x": "Teacher,Max per day|Ash,1"}, "Ash has 6 periods .* and 5 to hold them, at 1 a day"),
        ({"lessons": f"{HEAD},Room|1A,Art,Elm,11,Den|1B,Sums,Ash,10,Den"}, "Den has 21 periods"),
        ({"lessons": f"{HEAD},Max per day|1A,Art,Elm,6,1"}, r"1A Art \(Elm\) has 6 lessons for 5 days, at 1 a day"),
        ({"lessons": f"{HEAD},Length|1A,Art,Elm,5,5"}, r"1A Art \(Elm\) has no period, as it needs 5 periods"),
        ({"lessons": f"{HEAD},Length|1A,Art,Elm,18,3"}, "1A has 6 lessons of 3 periods or more, and room for 5"),
        ({"fixed": "Class,Subject,Day,Period|1A,Sums,Mon,1|1B,Sums,Mon,1"}, "Ash has 2 periods .* and 1"),
        (
            {"fixed": "Subject,Day,Period|Art,Mon,1", "x": "Teacher,Day off|Elm,Mon"},
            "fixed on Mon period 1, but Elm is",
        ),
        (
            {"lessons": CHOICE, "teachers": "Teacher,Subjects,Max hours|Ash,Sums,5|Elm,Sums,6"},
            "Sums .* 12 periods, .* 11",
        ),
        ({"lessons": CHOICE, "teachers": "Teacher,Subjects,Max hours|Ash,Sums,6|Elm,Sums,6"}, "one teacher in Sums"),
    ],
)
def test_faults_are_refused_by_name(lessons, tables, cause):
    with pytest.raises(eb.InputError, match=cause):
        lessons(",times=4", **tables)


def test_one_notice_names_all_that_is_not_used(lessons, caplog):
    lessons(
        lessons=f"{HEAD},Room type,Colour|1A,Art,Elm,2,Studio,red",
        teachers="Teacher,Phone,Capacity|Elm,12,3",
        preferences="Teacher,Day,Period|Elm,Mon,1",
    )
    (message,) = caplog.messages
    assert all(name in message for name in ("'Room type'", "'Colour'", "'Phone'", "'Capacity'", "preferences.csv"))


def test_a_file_a_workbook_and_named_tables(lessons, tmp_path):
    wanted, folder = lessons(off="Teacher,Unavailable|Ash,Mon").plan, tmp_path / "school1"
    book = openpyxl.Workbook()
    sheets = {"1A": "Subject,Teacher,Hours|Sums,Ash,3|Art,Elm,2", "1B": "Subject,Teacher,Hours|Sums,Ash,3"}
    for name, text in (sheets | {"Days off": "Teacher,Day|Ash,Mon"}).items():
        sheet = book.create_sheet(name)
        for line in text.split("|"):
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "all.xlsx")
    assert eb.get_problem("timetable", path=tmp_path / "all.xlsx").plan == wanted
    (other := tmp_path / "other.csv").write_text("Teacher,Day\nAsh,Mon\n")
    assert eb.get_problem("timetable", lessons=folder / "lessons.csv", unavailable=other).plan == wanted
    assert taught(eb.get_problem("timetable", path=folder / "lessons.csv")) == USUAL


def test_options_of_the_other_model_are_refused(lessons, school):
    with pytest.raises(eb.InputError, match="for a university's enrolments"):
        lessons(",regroup=true")
    with pytest.raises(eb.InputError, match="for a table of lessons"):
        school(",class_gaps=5")
