"""Find the table for each part among a user's files, and name all that is left over."""

from collections.abc import Callable, Mapping
from pathlib import Path

from evobridge.display.wording import listed
from evobridge.errors import InputError, notice
from evobridge.files.tables import TABLE_SUFFIXES, Table, read_tables
from evobridge.problems.timetable.reading.columns import Columns
from evobridge.problems.timetable.reading.headers import ABOUT_TEACHERS, ABOUT_UNAVAILABILITY, says
from evobridge.problems.timetable.reading.other_formats import other_format, refuse_other_format

Recogniser = Callable[[Table], Columns | None]

ITC_SUFFIXES = (".ctt", ".ectt")
_MOST_FILES = 50
_REQUIRED = ("courses", "rooms", "students")
_OF_RULES = f"{ABOUT_TEACHERS}|{ABOUT_UNAVAILABILITY}|availab|beschikbaar|^fixed|^vast"
_EXPECTED = {
    "lessons": "a class, a subject, a teacher and the hours a week",
    "courses": "a course's name, lectures, tutorials, largest tutorial, labs and largest lab",
    "rooms": "a room's name and capacity",
    "students": "a student's number and one or more courses",
    "teachers": "a teacher's name, and when they are unavailable",
    "unavailable": "a teacher, room or class, and when it is unavailable",
    "fixed": "a course, an activity, a day, a time and perhaps a room",
}


class Finder:
    """`named` may give the file of each part in _EXPECTED. The others are looked for in `path`."""

    def __init__(self, path: Path | None, named: Mapping[str, str | Path | None]) -> None:
        self.path = path
        self.named = {role: self._read(Path(file)) for role, file in named.items() if file}
        self.found: list[Columns] = []
        self.pool: list[Table] = []
        self.others: list[Path] = []
        self.causes: dict[str, str] = {}
        """Why a file or table was passed over, by its name."""
        if path and path.is_dir():
            self._read_folder(path)
        elif path:
            if not path.exists() and "#" not in path.name:
                raise InputError(f"{path}: no such file or folder")
            self.pool = self._read(path)
        taken = {_identity(table) for tables in self.named.values() for table in tables if len(tables) == 1}
        self.pool = [table for table in self.pool if _identity(table) not in taken]

    @staticmethod
    def _read(path: Path) -> list[Table]:
        refuse_other_format(path)
        return read_tables(path)

    def _read_folder(self, folder: Path) -> None:
        entries = [each for each in sorted(folder.iterdir()) if not each.name.startswith((".", "~$"))]
        files = [each for each in entries if each.suffix.lower() in TABLE_SUFFIXES and not other_format(each)]
        if len(files) > _MOST_FILES:
            if not all(role in self.named for role in _REQUIRED):
                raise InputError(
                    f"{folder} has more than {_MOST_FILES} tables; name ours with courses=, rooms= and students="
                )
            files = []
        self.others = [each for each in entries if each not in files]
        for file in files:
            try:
                self.pool += read_tables(file)
            except InputError as error:
                if says(_OF_RULES, file.stem) and not str(error).endswith("is empty"):
                    raise  # to go on would give a timetable that seems to keep them
                self.causes[str(file)] = str(error)

    def one(self, role: str, recognise: Recogniser) -> Columns:
        """The table that plays a part best. A fault in a table that only resembles it stops nothing."""
        if role not in self.named and not self.path:
            raise InputError(f"timetable: {role}= is missing; name all three tables, or give path= for the others")
        found: list[Columns] = []
        faults = {}
        for table in self.named.get(role, self.pool):
            try:
                found += filter(None, [recognise(table)])
            except InputError as error:
                faults[table.source] = error
        best = max((columns.certainty for columns in found), default=None)
        found = [columns for columns in found if columns.certainty == best]
        if faults and not (found and found[0].header and found[0].rows):
            raise next(iter(faults.values()))
        self.causes |= {source: str(error) for source, error in faults.items()}
        if len(found) > 1:
            sources = "; ".join(columns.table.source for columns in found)
            raise InputError(
                f"several tables could be the {role}: {sources}. Say which with {role}=FILE or {role}=FILE#SHEET"
            )
        if not found:
            raise self.lacking(role)
        if not found[0].rows:
            raise InputError(f"{found[0].table.source} has a header but no {role}")
        return self.take(found)[0]

    def every(self, role: str, recognise: Recogniser) -> list[Columns]:
        """The tables of a part that is optional."""
        found = list(filter(None, map(recognise, self.named.get(role, self.pool))))
        if role in self.named and not found:
            raise self.lacking(role)
        return self.take(found)

    def take(self, found: list[Columns]) -> list[Columns]:
        self.found += found
        taken = {_identity(columns.table) for columns in found}
        self.pool = [table for table in self.pool if _identity(table) not in taken]
        return found

    def lacking(self, role: str) -> InputError:
        expected = f"has no table of {role}, with on each row {_EXPECTED[role]}"
        if role in self.named:
            return InputError(f"{self.named[role][0].source.partition(', sheet ')[0]} {expected}")
        sentences = [f"{self.path} {expected}" + f"; nor of lessons, with {_EXPECTED['lessons']}" * (role == "courses")]
        if self.pool:
            sentences.append(f"Not recognised: {'; '.join(table.source for table in self.pool)}")
        for file in self.others if role == "courses" else ():
            if file.suffix.lower() in ITC_SUFFIXES:
                return InputError(f"{self.path} holds ITC-2007 instances; give one of them, as in path={file}")
            refuse_other_format(file)
        return InputError(". ".join([*sentences, *self.causes.values()]))

    def note_unused(self) -> None:
        """One notice for every column, sheet and file that had no part in the school."""
        unused: dict[tuple[Path, str | None], tuple[Table, list[str]]] = {}
        for columns in self.found:
            titles = unused.get(_identity(columns.table), (None, columns.unused()))[1]
            unused[_identity(columns.table)] = columns.table, [each for each in titles if each in columns.unused()]
        parts = [f"in {self._short(table.source)}, {listed(own, len(own))}" for table, own in unused.values() if own]
        tables = [*self.pool, *(table for tables in self.named.values() for table in tables)]
        whole = dict.fromkeys(table.source for table in tables if _identity(table) not in unused)
        used = {table.source for table, _ in unused.values()}
        for source in whole | dict.fromkeys(source for source in self.causes if source not in used):
            cause = self.causes.get(source, "").removeprefix(source).strip(" ,:")
            parts.append(self._short(source) + f" ({cause})" * bool(cause))
        files = {file for file, _ in unused}
        for file in self.others:
            if file.resolve() not in files:
                kind = "a folder" if file.is_dir() else other_format(file)
                parts.append(file.name + f" ({kind})" * bool(kind))
        if parts:
            notice(f"not used: {'; '.join(parts)}")

    def _short(self, source: str) -> str:
        return source.removeprefix(f"{self.path}/").removeprefix(f"{self.path}, ")


def _identity(table: Table) -> tuple[Path, str | None]:
    return Path(table.source.removesuffix(f", sheet {table.sheet!r}")).resolve(), table.sheet
