import pytest

import evobridge as eb


@pytest.fixture
def school(tmp_path):
    """Make a problem of tables, given by the stems of their files. `|` ends a row, and None leaves a table out."""
    count = 0

    def school(options="", **tables):
        nonlocal count
        count += 1
        usual = {
            "courses": "Course,Lectures,Labs,Max lab,Teacher|Knots,1,1,2,Ash|Tides,1,0,,Elm",
            "rooms": "Room,Capacity|Deck,30|Hold,30",
            "students": "Student ID,Course|1,Knots|2,Knots|3,Knots|4,Tides",
        }
        (folder := tmp_path / f"school{count}").mkdir()
        for stem, text in (usual | tables).items():
            if text is not None:
                (folder / (stem if "." in stem else f"{stem}.csv")).write_text(text.replace("|", "\n") + "\n", "utf-8")
        return eb.get_problem(f"timetable:path={folder}{options}")

    return school


@pytest.fixture
def lessons(school):
    """The same, for a school with a table of lessons and nothing else."""

    def lessons(options="", **tables):
        usual = {"lessons": "Class,Subject,Teacher,Hours per week|1A,Sums,Ash,3|1A,Art,Elm,2|1B,Sums,Ash,3"}
        return school(options, **dict.fromkeys(("courses", "rooms", "students")) | usual | tables)

    return lessons
