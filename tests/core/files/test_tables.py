import csv
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evobridge as eb
from evobridge import limits
from evobridge.files.output import file_names, to_csv, write_csv
from evobridge.files.tables import read_table, read_tables
from evobridge.files.text import decode

CELLS = [["name", "size"], ["Zoë, Angèle", "12"], ['a "b"; c', ""], ["René’s", "3"]]


def cells(path):
    return [row.cells for row in read_table(path).rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252", "mac_roman"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\r\r\n")])
def test_dialects(tmp_path, encoding, separator, end):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows(CELLS)
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    assert cells(tmp_path / "t.csv") == CELLS


def test_titles_gaps_and_ragged_rows_keep_their_row_numbers(tmp_path):
    (tmp_path / "t.csv").write_text('sep=;\nRooms, 2027\n\n;a;b;c;;\n;;;\n; 1 ;"2\n2";3\n;4;5\n')
    table = read_table(tmp_path / "t.csv")
    assert [(number, cells[1:]) for number, cells in table.below_title()] == [
        (4, ["a", "b", "c"]),
        (6, ["1", "2 2", "3"]),
        (8, ["4", "5", ""]),
    ]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["a", 2.0, "=1+1"])
    book.create_sheet("Empty")
    book.create_sheet("Other").append([2.5])
    book.save(path := tmp_path / "b.xlsx")
    assert [table.rows[0].cells for table in read_tables(path)] == [["a", "2", "=1+1"], ["2.5"]]
    assert cells(f"{path}#Other") == [["2.5"]]
    with pytest.raises(eb.InputError, match=r"several sheets \(Sheet, Other\)"):
        read_table(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \n,,\n", "is empty"),
        (b'a,b\n1,"2\n3,4\n', "row 2: a quotation mark"),
        (b"%PDF-1.4", "a PDF"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
        (bytes(range(256)), "not a text file"),
        ("é é é\n".encode() + b"\xe9", "line 2: damaged text"),
    ],
)
def test_what_is_no_table_is_refused(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(eb.InputError, match=cause):
        read_table(tmp_path / "t.csv")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(eb.InputError, match="limit of 50 MB"):
        read_table(tmp_path / "t.csv")


def test_a_legacy_code_page_is_announced(caplog):
    assert decode("Café".encode("mac_roman"), "f") == "Café"
    assert "Mac Roman (as in 'Café')" in caplog.text


def test_text_is_never_written_as_a_formula(tmp_path):
    assert to_csv(["a", "b"], [["=1+1", -2], ["@x", float("nan")]]) == "a,b\n'=1+1,-2\n'@x,\n"
    assert cells(write_csv(tmp_path / "t.csv", ["a", "b"], [["=1+1", "-x"]]))[1] == ["=1+1", "-x"]


@given(st.lists(st.text(max_size=6) | st.sampled_from(["../a", "A", "a", "CON", "."]), unique=True))
def test_file_names_are_safe_and_distinct(names):
    chosen = [each.casefold() for each in file_names(names).values()]
    assert len(set(chosen)) == len(names)
    assert not any(each in ("", "con") or each.startswith(".") or set(each) & set("/\\:\0") for each in chosen)
