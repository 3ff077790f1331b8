"""Lessons whose day and period are settled: in a table of their own, or in their row."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from evobridge.problems.timetable.lessons.plan import Lesson
from evobridge.problems.timetable.lessons.reading.courses import Course
from evobridge.problems.timetable.lessons.reading.names import Names
from evobridge.problems.timetable.lessons.reading.periods import Clock
from evobridge.problems.timetable.lessons.reading.sheets import Sheet, Source, rows_of
from evobridge.problems.timetable.reading.headers import NO, YES, says
from evobridge.problems.timetable.week import Periods


def rows_that_fix(tables: Sequence[Sheet], courses: Sequence[Course], names: Mapping[str, Names]) -> list[list[Source]]:
    """For each course. A row fixes the subject once for each of its classes, or if it has none for every class."""
    found, by_subject = [[course.sources[0]] for course in courses], defaultdict(list)
    for at, course in enumerate(courses):
        by_subject[course.subject].append((at, set(course.classes), set(names["teacher"].of(*course.sources[0]))))
    for sheet, row in rows_of(tables):
        subjects, classes, teachers = (set(names[kind].of(sheet, row)) for kind in ("subject", "class", "teacher"))
        fitting = [each for subject in subjects for each in by_subject[subject] if not classes or classes & each[1]]
        if not fitting:
            raise sheet.table.error(row, "the table of lessons does not give this class this subject")
        fitting.sort(key=lambda each: (each[1] != classes, each[2] != teachers, len(found[each[0]]), each[0]))
        served = set[str]()
        for at, own, _ in fitting:
            if served.isdisjoint(whose := (own & classes if classes else own) or {""}):
                served |= whose
                found[at].append((sheet, row))
    return found


def fix(lessons: list[Lesson], sources: list[Source], rooms: Mapping[int, tuple[int, ...]], clock: Clock) -> None:
    """Periods in a row take a lesson of that length, if there is one. A day alone keeps lessons to that day.

    `rooms` are by place in `sources`, whose first is the lessons' own row.
    """
    wanted, loose, times = dict[int, int](), list(range(len(lessons))), len(clock.week.times)
    for number, (sheet, row) in enumerate(sources):
        text = sheet.cell(row, "fixed")
        periods = clock.periods(sheet, row, text) if text and not says(f"{YES}|{NO}", text) else clock.scope(sheet, row)
        if periods is None or says(NO, text):
            continue
        if not periods:
            raise sheet.table.error(row, "the week has no such period; days= and times= set it")
        if times > 1 and len(periods) == times * len({period // times for period in periods}):
            for at in [at for at in loose if not lessons[at].away or not number][: 1 if number else None]:
                lessons[at] = lessons[at]._replace(away=lessons[at].away | Periods(clock.all - periods))
            continue
        length = (sheet.amount(row, "length") or 1) if number else 1
        wanted |= dict.fromkeys([*periods, *range(min(periods), min(periods) + min(length, times))], number)
    while wanted:
        start, (sheet, row) = min(wanted), sources[number := wanted[min(wanted)]]
        if not loose:
            raise sheet.table.error(row, "this subject is fixed in more periods than it has")
        run = next(n for n in range(1, times + 1) if start + n not in wanted or not clock.week.unbroken(start, n + 1))
        loose.remove(at := min(loose, key=lambda at: (lessons[at].length > run, abs(lessons[at].length - run))))
        lessons[at] = lessons[at]._replace(fixed=start, rooms=rooms.get(number) or lessons[at].rooms)
        wanted = {period: own for period, own in wanted.items() if period >= start + lessons[at].length}
