"""What people call their columns, in English and Dutch. A pattern is searched for in a folded header."""

import re

from evobridge.files.tables import Row
from evobridge.files.text import fold
from evobridge.problems.timetable.school import KINDS

KIND_WORDS = {
    "lecture": r"hoorcoll|lectur(?!er)|^(aantal)?(hc|colleges?)$",
    "tutorial": r"werkcoll|werkgroep|tutorial|seminar|studygroup|workgroup|^(aantal|max\w*)?wc$",
    "lab": r"practic|prakti[ck]|labs?($|size|group|max|cap|limit|session|orator|count)|^(aantal|max\w*)?pr$",
}
_KIND_NAMES = (
    r"(?:lectures?|lec|hoorcolleges?|colleges?|hc)",
    r"(?:tutorials?|tut|seminars?|werkcolleges?|werkgroep(?:en)?|workgroups?|wc)",
    r"(?:labs?|laborator(?:y|ies)|practicals?|pra[ck]ti[ck](?:um|a)|praktijk|pr)",
)
MAXIMUM = r"max|capac|size|grootte|limi[et]"
HARMLESS_NUMBERS = (
    r"verwacht|expect|^estud|enrol|studenten$|students$|ingeschreven|tijdslot|timeslot|ects|credit|code|^id$|^nr$"
    r"|year|jaar|semester|^sem$|term|level|niveau|grade|period|blok|week|price|fee"
)
_COURSE_WORD = r"(keuze)?(vak|course|cursus|module|subject|elective)(ken|s|sen)?"
_NUMBER = r"(code|id|nr|no|number|nummer)"
COURSE = rf"^{_COURSE_WORD}(naam|name|title)?\d*$"
NAME = r"^(naam|name|title)$"
CODE = rf"^({_COURSE_WORD}{_NUMBER}|code)s?\d*$"
SECTION = rf"^({_COURSE_WORD}|class)?(section|sectie|sec){_NUMBER}?\d*$"
STATUS = r"^(enrol+ment|registration|course|student|inschrijf|inschrijvings?)?status(inschrijving)?\d*$"

ROOM = r"zaal|zalen|room|lokaal|lokalen|ruimte|venue|hall"
_ROOM_WORD = r"((class)?rooms?|zaal|zalen|lokaal|lokalen|ruimtes?|venues?)"
_TYPE_WORD = r"(types?|kind|soort|category|categorie)"
ROOM_NAME = rf"^({_ROOM_WORD}(name|naam|{_NUMBER})?|location|locatie)$"
ROOM_TYPE = rf"^({_ROOM_WORD}?{_TYPE_WORD}|{_TYPE_WORD}(of|van)?{_ROOM_WORD})$"
_NEEDED = r"(required|requires|requirements?|needed|needs|vereiste?|benodigde?)?"
ROOM_NEED = rf"^{_NEEDED}({_ROOM_WORD}{_TYPE_WORD}?|{_TYPE_WORD}((of|van)?{_ROOM_WORD})?){_NEEDED}$"
IS_LAB = r"^(is|has|needs?|requires?)a?lab(oratory|room)?$|^lab(required|needed|flag)$"
CAPACITY = r"capac|cap$|seats|size|plaatsen|stoelen|max|grootte"

STUDENT_ID = r"^((stud|leerling|pupil)\w*?(nr|no|num\w*|id|code|#)|id|nummer|number|nr|snr|matri\w+)$"
PERSON = r"naam|name|^students?$|^studenten$|tussenvoegsel|^leerling$|^pupil$"
OWN_NAME = (
    r"^(student|leerling|pupil)?s?(first|last|sur|full|given|family|middle|fore|voor|achter|roep|volledige)?"
    r"(naam|name|namen)?$|^studenten$|tussenvoegsel"
)
NAME_PARTS = (r"^(first|given|fore|voor)(name|naam)$", r"^tussenvoegsel$", r"^(last|sur|family|achter)(name|naam)$")
CLASS = rf"^(class(es)?|klas(sen)?|(student|year|les|stam)?(group|groep)|cohort|form)(name|naam|{_NUMBER})?$"
SIZE = r"^(size|grootte|omvang|aantal)$"
CLASS_SIZE = (
    r"^((class|group|cohort|klas(sen)?|groeps?)(size|grootte|omvang)|headcount|strength"
    r"|(numberof|noof|nrof|aantal)?(students|pupils|studenten|leerlingen)|studentcount)$"
)

_TEACHER_WORD = r"(teachers?|instructors?|professors?|staff|taughtby|docent(en)?|leraar|leraren|leerkracht(en)?)"
_HELPER_WORD = r"((teaching|student)?assist[ae]nt(s|en)?|tas?|supervisors?|begeleiders?|leaders?)"
_ROLES = (r"lecturers?", r"tutor(s|en)?", r"demonstrators?")
_NAMED = rf"(names?|naam|{_NUMBER}|s)?\d*"
TEACHER = rf"^(naam|nameof|course|vak)?({_TEACHER_WORD}|{'|'.join(_ROLES)}){_NAMED}$"
ABOUT_TEACHERS = rf"{_TEACHER_WORD}|lecturer|tutors|personeel"
_AWAY = (
    r"(unavailab\w*?|notavailable|(niet|on)beschikbaar(heid)?|days?off|offdays?|timeoff|vrijedag(en)?|afwezig(heid)?"
    r"|absen(t|ces?)|verhinder(d|ing(en)?)|blocked|geblokkeerd|closed|gesloten)"
)
UNAVAILABLE = (
    rf"^({_TEACHER_WORD}|{_ROOM_WORD}|class|klas|days?|times?)?{_AWAY}"
    r"(on|at|op|days?|dag(en)?|times?|tijden|slots?|periods?|hours)?\d*$"
)
ABOUT_UNAVAILABILITY = _AWAY

ACTIVITY = r"^(activity|activiteit|session|sessie|werkvorm)(type|name|naam)?$"
DAY = r"^(week)?(day|dag)(ofweek|oftheweek|s|en)?$"
TIME = r"^((start|begin|aanvangs?)?(time|tijd)(s?lot|stip|s|en)?|start|begin|aanvang|from|van(af)?|dagdeel|slot|hour)$"
END = r"^((end|eind)(time|tijd|e)?|to|until|tot)$"
PERIOD = rf"^(start|first|from)?(periods?|lesuur|lesuren|uur|block|lessonhour)({_NUMBER}|num|index|ofday)?$"
WHEN = {"day": DAY, "time": TIME, "end": END, "period": PERIOD, "last period": r"^(end|last|to)period$"}
YES, NO = r"^(yes|y|x|ja|j|true|waar|1)$", r"^(no|n|nee|false|onwaar|0)$"
GROUP = rf"^(group|groep){_NUMBER}?$"
_IN_SCHEDULE = {
    "student": r"^(student|class|klas|leerling)(id|nr|number|nummer)?$",
    "course": f"{COURSE}|{CODE}",
    "activity": ACTIVITY,
    "room": ROOM_NAME,
    "day": DAY,
    "time": TIME,
}


def says(pattern: str, cell: str) -> bool:
    return bool(cell) and re.search(pattern, fold(cell).lstrip("#")) is not None


def matching(pattern: str, row: Row) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if says(pattern, cell)]


def meaning_in_schedule(cell: str) -> str | None:
    return next((meaning for meaning, pattern in _IN_SCHEDULE.items() if says(pattern, cell)), None)


def activity_words(cell: str) -> tuple[int, int | None] | None:
    """The kind and the number in `lecture1`, `Lab 2` or `werkcollege`."""
    for kind, name in enumerate(_KIND_NAMES):
        if match := re.fullmatch(rf"{name}#?([0-9]{{1,3}})?", fold(cell)):
            return kind, int(match[1]) if match[1] else None
    return None


def _without_kind(cell: str, pattern: str) -> str | None:
    """The kind of activity in a header such as `Lab teacher` or `Docent practicum`, if the rest fits the pattern."""
    for kind, name in zip(KINDS, _KIND_NAMES, strict=True):
        for form in (rf"{name}(.+)", rf"(.+?)(?:for|of|voor|van)?{name}\d*", rf"(required){name}(.+)"):
            if (match := re.fullmatch(form, fold(cell))) and re.search(pattern, "".join(match.groups())):
                return kind
    return None


def teacher_scope(cell: str) -> str | None:
    """Whose teachers a column of the courses holds: those of one of KINDS, or of "all"."""
    roles = (kind for kind, role in zip(KINDS, _ROLES, strict=True) if says(rf"^{role}{_NAMED}$", cell))
    kind = next(roles, None) or _without_kind(cell, rf"{TEACHER}|^{_HELPER_WORD}{_NAMED}$")
    return kind or ("all" if says(TEACHER, cell) else None)


def room_scope(cell: str) -> str | None:
    """The same, for the type of room."""
    return "all" if says(ROOM_NEED, cell) else _without_kind(cell, ROOM_NEED)
