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
        (b"name,hours\r\nAsh,3\r\nE\0lm,2\r\n", r"line 3 has the control character U\+0000"),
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


@pytest.mark.parametrize(
    ("page", "names"),
    [
        *((page, "Тула Самара Вологда") for page in ("cp1251", "mac_cyrillic", "koi8_r", "cp866")),
        ("cp1251", "ЧАЙ МОЛОКО СОК"),
        ("cp1251", "Харків Полтава Рівне"),
        ("cp1253", "Λάρισα Χανιά Σπάρτη"),
        ("cp1250", "Białystok Toruń Słupsk"),
        ("cp1250", "Kroměříž Přerov Město"),
        ("cp1254", "Elazığ Kırşehir"),
        ("cp1252", "Bjørn Hélène Cantù m³"),
        ("cp932", "名古屋 さいたま 横浜市"),
    ],
)
def test_a_column_of_a_few_names_tells_its_code_page(page, names):
    text = "".join(f"{name};{at}\n" for at in range(60) for name in names.split())
    assert decode(text.encode(page), "f") == text


def test_the_notice_shows_a_word_that_the_rival_page_spells_otherwise(caplog):
    decode("Pécs;Kecskemét;Kecskemét;Győr".encode("cp1250"), "f")
    assert "Windows-1252 (as in 'Gyõr'), not as Windows-1250 ('Győr')" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "a b c\n1.5 2 x\n3 4 y\n",
        "  a    b  c\n1.5\t 2  x\n  3    4\t\ty \n",
        '"a" "b" "c"\n1.5 2 "x"\n3 4 "y"\n',
        "# made on Monday, twice\n# a b c\n1.5 2 x\n3 4 y\n",
        "A small and tidy trial\n\na b c\n1.5 2 x\n3 4 y\n",
        "a, b, c\n1.5, 2, x\n3, 4, y\n",
    ],
)
def test_spaces_can_separate(tmp_path, text):
    (tmp_path / "t").write_text(text)
    found = [row.cells for row in read_table(tmp_path / "t", spaces=True).rows]
    assert found == [["a", "b", "c"], ["1.5", "2", "x"], ["3", "4", "y"]]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("a b\n1,5 2,5\n3,5 4\n", ["3,5", "4"]),
        ('"a" "b"\n"1" 5 "New York"\n"2" 6 "Los Angeles"\n', ["2", "6", "Los Angeles"]),
        ("room name,size\nHall 1,20\nHall 2,30\n", ["Hall 2", "30"]),
        ("name,size\nHall 1 East,20\nHall 2 West,30\n", ["Hall 2 West", "30"]),
        ("room name\tsize\nHall 1\t20\nHall 2\t30\n", ["Hall 2", "30"]),
        ("a\tb\tc\n1\t2\t3\n4\t\t6\n", ["4", "", "6"]),
        ("Daily visitors\n10\n20\n", ["20"]),
    ],
)
def test_spaces_give_way_to_other_separators(tmp_path, text, last):
    (tmp_path / "t").write_text(text)
    assert read_table(tmp_path / "t", spaces=True).rows[-1].cells == last


def test_spaces_are_read_only_when_asked_and_a_short_row_is_refused(tmp_path):
    (tmp_path / "t").write_text("a b c\n1 2 3\n4 6\n7 8 9\n")
    assert cells(tmp_path / "t")[1] == ["1 2 3"]
    with pytest.raises(eb.InputError, match="row 3: spaces split it into 2 cells"):
        read_table(tmp_path / "t", spaces=True)


def test_text_is_never_written_as_a_formula(tmp_path):
    assert to_csv(["a", "b"], [["=1+1", -2], ["@x", float("nan")]]) == "a,b\n'=1+1,-2\n'@x,\n"
    assert cells(write_csv(tmp_path / "t.csv", ["a", "b"], [["=1+1", "-x"]]))[1] == ["=1+1", "-x"]


@given(st.lists(st.text(max_size=6) | st.sampled_from(["../a", "A", "a", "CON", "."]), unique=True))
def test_file_names_are_safe_and_distinct(names):
    chosen = [each.casefold() for each in file_names(names).values()]
    assert len(set(chosen)) == len(names)
    assert not any(each in ("", "con") or each.startswith(".") or set(each) & set("/\\:\0") for each in chosen)
