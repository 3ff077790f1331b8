"""Know the field's other formats by sight, so as to refuse them by name."""

import re
from pathlib import Path

from evobridge.errors import InputError

_FORMATS = (  # name, suffixes, and a mark near the start
    ("a FET file", (".fet",), r"<fet[\s>]"),
    ("an XHSTT file", (".xhstt",), r"<(HighSchool|Employee)\w*Archive|<Instances>\s*<Instance Id"),
    ("an ITC-2019 file", (), r"<problem\s[^>]*(nrDays|slotsPerDay)|<!DOCTYPE problem|ITC ?2019"),
    ("an ITC-2007 examination file (track 1)", (".exam",), r"\A\s*\[Exams:\s*\d+\]"),
    ("an ITC-2007 or ITC-2002 post-enrolment file (track 2)", (".tim",), r"\A\s*\d+( +\d+){3} *(\s*\n *\d+ *){9}"),
    ("a Toronto (Carter) examination file", (".crs", ".stu"), r"\A0001 +\d+\s+0002 +\d+\s+0003 +\d+\s"),
    ("an XML file", (".xml",), r"\A\s*<\?xml"),
)
_WE_READ = (
    "It reads tables of lessons, or of courses, rooms and students (CSV, TSV or xlsx), and ITC-2007 track 3 "
    "(.ctt or .ectt); see docs/timetabling.md"
)


def other_format(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            head = file.read(4_000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    except OSError:
        return None  # the reader that comes next says why
    if head.startswith("PK") or (path.suffix.lower() in (".csv", ".tsv") and head.lstrip()[:1] not in "<["):
        return None
    found = (name for name, suffixes, mark in _FORMATS if path.suffix.lower() in suffixes or re.search(mark, head))
    return next(found, None)


def refuse_other_format(path: Path) -> None:
    if name := other_format(path):
        raise InputError(f"{path} is {name}, which timetable does not read. {_WE_READ}")
