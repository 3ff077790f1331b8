"""The one reader of users' tables: CSV and TSV in any dialect, columns between spaces, and xlsx."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from evobridge import limits
from evobridge.errors import InputError, unknown
from evobridge.files.text import decode, fold, read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_SEPARATORS = "\t;,|"
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NOTHING = {"", "-", "–", "—", "[]", "nvt", "n.v.t.", "n.v.t", "n/a", "#n/a", "na", "nan", "none", "null", "geen"}


class Row(NamedTuple):
    number: int
    """As the user's editor or spreadsheet shows it."""
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Trimmed text cells. Empty rows and columns are gone, every row is equally long, and any header is still a row."""

    source: str
    rows: list[Row]
    sheet: str | None = None
    separator: str | None = None
    column_numbers: tuple[int, ...] = ()
    """Of each column that is left, from 1, as the user's spreadsheet counts them."""

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.where(row)}: {cause}")

    def where(self, row: Row) -> str:
        return f"{self.source}, row {row.number}"

    def below_title(self) -> list[Row]:
        """The rows from the header on: leading rows that fill at most half of the usual width are a title."""
        filled = [sum(map(bool, row.cells)) for row in self.rows[:200]]
        usual = Counter(filled).most_common(1)[0][0]
        return self.rows[next(at for at, count in enumerate(filled) if 2 * count > usual) :]

    def whole_number(self, row: Row, column: int, what: str) -> int:
        """A cell that must be a whole number, however a spreadsheet has dressed it: 20, 20.0 or 20,00."""
        cell = row.cells[column].replace("−", "-")
        if match := re.fullmatch(r"'?([+-]?[0-9]{1,15})(?:[.,]0{1,2}|[.,]0{4,})?", cell):
            return int(match[1])
        if (
            re.fullmatch(r"[0-9][.,]?[0-9]*[eE]\+[0-9]{1,2}", cell)
            and (number := float(cell.replace(",", "."))).is_integer()
        ):
            return int(number)
        hint = " (write it without a separator)" if re.fullmatch(r"\d+([., ]\d{3})+", cell) else ""
        raise self.error(row, f"{what} must be a whole number, not {cell!r}{hint}")


def is_nothing(cell: str) -> bool:
    """Whether a cell is one of the ways in which people write "none"."""
    return cell.casefold() in _NOTHING


def is_total(cell: str) -> bool:
    """Whether a cell labels a row that sums up those above."""
    return re.fullmatch("(grand|eind|sub)?(totals?|totaal|sum|som|summe|gesamt)", fold(cell)) is not None


def read_table(path: str | Path, sheet: str | None = None, *, spaces: bool = False) -> Table:
    """The one table in a file, or the named sheet of a workbook. With `spaces`, they too can separate numbers."""
    tables = read_tables(path, spaces=spaces)
    names = [table.sheet or "" for table in tables]
    if sheet is not None:
        if sheet not in names:
            raise unknown("sheet", sheet, filter(None, names), where=str(path))
        return tables[names.index(sheet)]
    if len(tables) > 1:
        raise InputError(f"{path} has several sheets ({', '.join(names)}); say which, as in {path}#{names[0]}")
    return tables[0]


def read_tables(path: str | Path, *, spaces: bool = False) -> list[Table]:
    """Every table in a file: one for text, and one a sheet for a workbook. `book.xlsx#Sheet` names a sheet."""
    book, mark, sheet = str(path).rpartition("#")
    if mark and not Path(path).exists() and Path(book).is_file():
        return [read_table(book, sheet)]
    raw = read_bytes(path, limits.TABLE_BYTES)
    if raw.startswith(b"PK\x03\x04"):
        tables = _sheets(raw, str(path))
    else:
        text = decode(raw, str(path))
        tables = [(_spaced if spaces and _is_spaced(text) else _delimited)(text, str(path))]
    tables = [table for table in tables if table.rows]
    if not tables:
        raise InputError(f"{path} is empty")
    return tables


def _delimited(text: str, source: str) -> Table:
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)  # Excel's hint
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda each: _regularity(text, each))
    # csv's strict mode refuses harmless spaces after a closing quote, so open quotes are found here instead.
    reader = csv.reader(io.StringIO(text + "\n\ufffe"), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: {error}; is a quotation mark left open?") from None
    if rows[-1][1] != ["\ufffe"]:
        raise InputError(f"{source}, row {rows[-1][0]}: a quotation mark is opened and never closed")
    return replace(_tidy(source, rows[:-1]), separator=separator)


def _regularity(text: str, separator: str) -> tuple[float, float]:
    """The share of lines that the separator splits, and the share that it splits into the commonest number of cells."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", text[:100_000]).splitlines()[:200] if line.strip()]
    counts = Counter(line.count(separator) for line in lines if separator in line)
    return round(counts.total() / len(lines), 1), max(counts.values(), default=0) / len(lines)


def _is_spaced(text: str) -> bool:
    """Whether rows of numbers have only white space between them, and not just one tab between each two."""
    lines = [line.strip(" ") for line in text[:100_000].split("\n")[:200] if line.strip() and line.lstrip()[0] != "#"]
    rows = [_WORD.findall(line) for line in lines]
    if not rows:
        return False
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    full = [(line, row) for line, row in zip(lines, rows, strict=True) if len(row) == usual]
    words = [word for _, row in full for word in row if word[0] != '"']
    if usual < 2 or not any(map(_PLAIN_NUMBER.fullmatch, words)):
        return False
    if sum(any(mark in word for mark in ";,|") and not _PLAIN_NUMBER.fullmatch(word) for word in words) > len(full) / 2:
        return False
    if any("\t" in line for line, _ in full):  # only then can a cell be empty or hold a space, so tabs come first
        ragged = len({line.count("\t") for line in lines}) > 1
        crowded = sum(map(bool, map(_PLAIN_NUMBER.fullmatch, lines[-1].partition("\t")[0].split()))) > 2
        return len(full) == len(rows) and (ragged or crowded)
    heading = "".join(word for word in rows[0] if not _PLAIN_NUMBER.fullmatch(word))  # 2,5 may be one number or two
    return not any(mark in heading and _regularity(text, mark)[0] > 0.5 for mark in _SEPARATORS)


def _spaced(text: str, source: str) -> Table:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    rows = [Row(number, _WORD.findall(line)) for number, line in lines if line[0] != "#"]
    usual = Counter(len(row.cells) for row in rows[:200]).most_common(1)[0][0]
    comments = [Row(number, _WORD.findall(line[1:])) for number, line in lines[:200] if number < rows[0].number]
    if comments and len(comments[-1].cells) == usual and any(map(_PLAIN_NUMBER.fullmatch, rows[0].cells)):
        rows.insert(0, comments[-1])  # numpy and gnuplot write the header as a comment
    if len(rows[0].cells) == usual - 1 and all(cell[0] == '"' for cell in rows[0].cells):
        rows[0].cells.insert(0, "")  # R gives its row names no heading
    start = next(at for at, row in enumerate(rows) if len(row.cells) == usual)
    if not any(map(_PLAIN_NUMBER.fullmatch, rows[start].cells)):  # a header, so what is above it is a title
        rows = rows[start:]
    for row in rows:
        if len(row.cells) != usual:
            raise InputError(
                f"{source}, row {row.number}: spaces split it into {len(row.cells)} cells, and most rows into {usual}; "
                "write NA for a missing cell, and put quotation marks round one that holds a space"
            )
    return replace(_tidy(source, ((n, [cell.strip('"') for cell in cells]) for n, cells in rows)), separator=" ")


def _sheets(raw: bytes, source: str) -> list[Table]:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > 10 * limits.TABLE_BYTES:
            raise InputError(f"{source} unpacks to more than the limit of {10 * limits.TABLE_BYTES / 1e6:g} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not concern the values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)
            )
            tables = []
            for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()  # some programs record a wrong size
                twin.reset_dimensions()
                pairs = zip(sheet.iter_rows(), twin.iter_rows(values_only=True), strict=False)
                rows = ((number, list(map(_cell_text, *pair))) for number, pair in enumerate(pairs, 1))
                tables.append(_tidy(f"{source}, sheet {sheet.title!r}", rows, sheet.title))
            return tables
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(f"{source} is not a readable .xlsx workbook ({error})") from None


def _cell_text(cell: object, formula: object) -> str:
    value = getattr(cell, "value", None)
    if value is None:
        # A formula that no spreadsheet has calculated has no value. Shown as its text, it cannot pass for "none".
        return formula if isinstance(formula, str) and getattr(cell, "data_type", "") not in ("s", "str") else ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.time):
        return value.strftime("%H:%M")
    return unicodedata.normalize("NFC", str(value))


def _tidy(source: str, raw_rows: Iterable[tuple[int, list[str]]], sheet: str | None = None) -> Table:
    rows, used, width = [], set[int](), 0
    for number, raw in raw_rows:
        cells = [_unguard(" ".join(cell.split())) for cell in raw]
        if any(cells):
            rows.append(Row(number, cells))
            used.update(at for at, cell in enumerate(cells) if cell)
            width = len(used)
        if len(rows) * width > limits.TABLE_CELLS:
            raise InputError(f"{source} has more than the limit of {limits.TABLE_CELLS:,} cells")
    columns = sorted(used)
    rows = [Row(n, [cells[at] if at < len(cells) else "" for at in columns]) for n, cells in rows]
    return Table(source, rows, sheet, column_numbers=tuple(at + 1 for at in columns))


def _unguard(cell: str) -> str:
    """Undo the apostrophe with which `output.write_csv` keeps text from being a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
