import openpyxl
import pytest

from evobridge.errors import InputError
from evobridge.problems.levels.references import read_references

HILL = ["--------------", "------o-------", "---E--X----<>-", "XXXXXXX--XXXXX"]
PITS = ["----------", "-?--------", "-----E----", "XX--XXX-XX"]
DULL = ["------------", "------------", "-E-E--------", "XXXXXXXXXXXX"]
ROOM = ["  #####", "###   #", "#.@$  #", "#  ####", "####"]


def text(*grids, before="", after="", between="", separator="\n"):
    return separator.join(
        before.format(n) + "".join(f"{between.join(row)}{after}\n" for row in grid) for n, grid in enumerate(grids, 1)
    )


@pytest.fixture
def read(tmp_path):
    def read(good, bad=None, **options):
        if isinstance(good, str):
            (tmp_path / "good.txt").write_text(good, encoding="utf-8", newline="")
            good = tmp_path / "good.txt"
        (tmp_path / "bad.txt").write_text(bad or text(DULL), encoding="utf-8")
        read.found = found = read_references(good, tmp_path / "bad.txt", **{"motif": None} | options)
        if found.notation.layout == "lines":
            return ["".join(found.notation.spell(level)) for level in found.good]
        return [["".join(row) for row in found.notation.rows(level)] for level in found.good]

    return read


def test_a_side_scroller_is_one_level_of_columns(read, caplog):
    assert read(text(HILL)) == [HILL]
    assert read.found.notation.spell(read.found.good[0])[5:8] == ["---X", "-oXX", "----"]
    assert read.found.shape == (6, 6)
    assert "--layout lines" in caplog.text
    assert read(text(HILL), layout="lines") == HILL


@pytest.mark.parametrize(
    "written",
    [
        text(HILL, PITS).rstrip(),
        text(HILL, PITS, after=" \r", separator="\r\n \r\n"),
        text(HILL, PITS, after=",,"),
        f"```text\n{text(HILL, PITS)}```",
        text(HILL, PITS, before="; {}\n"),
        text(HILL, PITS, before="World 1-{}\n", separator=""),
        text(HILL, PITS, before="# the level {0}{0}\n\n"),
        text(HILL, PITS, before="Title: Hill\nAuthor: Me\nlevel{}\n"),
        text(*([f'"{row}"' for row in grid] for grid in (HILL, PITS))),
        text(*([f"    {row}" for row in grid] for grid in (HILL, PITS))),
        *(text(HILL, PITS, between=mark) for mark in (",", ", ", ";", "\t", " ")),
    ],
)
def test_grids_as_people_save_them(read, written):
    assert read(written) == [HILL, PITS]


def test_tiles_may_be_numbers_or_names(read):
    numbers = "-1,-1,-1,-1,-1,-1,-1\n-1,-1,12,-1,-1,-1,-1\n3,3,3,-1,3,3,3"
    read(numbers, "-1,-1,-1,-1,-1,-1\n-1,-1,-1,-1,-1,-1\n3,3,3,3,3,3")
    assert read.found.notation.write(read.found.good[0]) == numbers
    read(names := "sky coin sky\nrock sky rock", "sky sky sky\nrock rock rock", layout="horizontal")
    assert read.found.notation.write(read.found.good[0]) == names


def test_the_sky_may_be_spaces_that_an_editor_cut(read):
    hill, dull = ([row.replace("-", " ") for row in grid] for grid in (HILL, DULL))
    assert read(text(hill), text(dull)) == [hill]
    assert read(text([row.rstrip() for row in hill]), text(dull)) == [hill]


def test_a_folder_has_a_level_a_file_and_low_ones_get_more_sky(read, tmp_path, caplog):
    (folder := tmp_path / "mine").mkdir()
    for name, content in (("1.txt", text(HILL)), ("2.lvl", text(PITS[1:])), ("tiles.json", "{}"), (".DS_Store", "\0")):
        (folder / name).write_text(content)
    assert read(folder) == [HILL, PITS]
    assert "not read as levels: tiles.json" in caplog.text
    assert "2.lvl, line 1: rows of '-' are added on top" in caplog.text


def test_a_folder_may_hold_one_line_levels(read, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    for name, content in (("a.txt", "--E--_-"), ("b.txt", "-_-E\nE--_-")):
        (folder / name).write_text(content)
    assert read(folder, "EEE-") == ["--E--_-", "-_-E", "E--_-"]


def test_a_workbook_has_a_tile_a_cell(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (*HILL, "", *PITS):
        book.active.append(list(row))
    book.save(tmp_path / "good.xlsx")
    assert read(tmp_path / "good.xlsx") == [HILL, PITS]


def test_a_tall_level_is_read_by_its_rows(read):
    tower = ["------", "-TT---", "------", "---TT-", "#-----"] * 3 + ["######"]
    assert read(text(tower), text(["------"] * 11 + ["######"])) == [tower]
    assert (read.found.notation.layout, len(read.found.good[0])) == ("vertical", 16)


def test_lines_of_one_length_stay_lines_and_the_other_reading_is_offered(read, caplog):
    lines = ["--?-E--__--F", "-E--__-?---F", "---__--E-?-F"]
    assert read(text(lines), "-----------F\nEEEEEEEEEEEE") == lines
    assert "--layout horizontal" in caplog.text
    assert read(text(lines), text(DULL[1:]), layout="horizontal") == [lines]


def test_a_grid_of_names_is_pointed_out(read, caplog):
    read("sky " * 6 + "\nsky foe sky sky sky sky\n" + "rock " * 6, "sky foe foe")
    assert "--layout horizontal" in caplog.text


@pytest.mark.parametrize("good", ["run gap run\ngap run run\nrun run gap", "--E-\n-E--_-\n------\n_E-"])
def test_what_is_plainly_lines_raises_no_doubt(read, caplog, good):
    assert len(read(good, good.split("\n")[0][:-4] + good.split("\n")[1][-4:] * 2)) == good.count("\n") + 1
    assert "--layout" not in caplog.text


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        (text(ROOM, ROOM[::-1], before="; {}\n\n"), text(ROOM), "line 3: .* must run along one direction"),
        (text(["######", "#@ $.#", "######"]), None, "must run along one direction"),
        (text(["........", ".-..G...", ".#bb.bb.", ".#......", ".#..M...", "BBBBBBBB"]), None, "one direction"),
        (text(["-" * 90] * 39 + ["X" * 90]), None, "90 tiles wide and 40 high"),
        (text([HILL[0], HILL[1][1:], *HILL[2:]]), None, "line 2: this row has 13 tiles, and others .* 14"),
        (text(HILL, PITS[2:]), None, "line 6: this level is 2 tiles high, and another is 4"),
        (text(HILL), "gap run gap\nrun run gap boss", "bad.txt"),
    ],
    ids=range(7),
)
def test_what_is_no_side_scroller_is_refused(read, good, bad, message):
    with pytest.raises(InputError, match=message):
        read(good, bad)


def test_the_motif_suits_the_number_of_blocks(read, caplog):
    read(text([row * 9 for row in HILL]))
    assert len(read.found.shape) == 3
    read(" ".join(f"b{n}" for n in range(200)), "b1 b2 b1")
    assert read.found.shape == (200, 200)
    assert "motifs of 2 are used" in caplog.text


def cave(rng, height, width=20):
    return ["".join(rng.choice(list(".#*"), width, p=[0.5, 0.4, 0.1])) for _ in range(height)]


@pytest.mark.parametrize(
    ("sizes", "in_files"),
    [([(6, 20), (7, 20)], False), ([(5, 20), (7, 31), (6, 25)], False), ([(4, 20), (8, 20)], True)],
)
def test_grids_need_no_ground_and_no_equal_heights(tmp_path, rng, sizes, in_files):
    caves = [cave(rng, *size) for size in sizes]
    (tmp_path / "good").mkdir()
    for at, some in enumerate([[each] for each in caves] if in_files else [caves]):
        (tmp_path / "good" / f"{at}.txt").write_text(text(*some))
    (tmp_path / "bad.txt").write_text(text(cave(rng, 6)))
    found = read_references(tmp_path / "good", tmp_path / "bad.txt", None)
    drawn = [found.notation.write(level).split("\n") for level in found.good]
    assert [rows[-len(each) :] for rows, each in zip(drawn, caves, strict=True)] == caves


def test_shafts_of_unequal_heights_scroll_vertically(read, rng):
    shafts = [cave(rng, 18, 8), cave(rng, 40, 8)]
    assert read(text(*shafts), text(cave(rng, 20, 8))) == shafts


def test_the_bad_levels_can_show_that_a_lone_good_one_is_a_grid(read, rng):
    good = cave(rng, 6)
    assert read(text(good), text(cave(rng, 5), cave(rng, 6))) == [good]


def test_uneven_paragraphs_of_one_file_stay_one_level_a_line(read, rng, caplog):
    first, second = cave(rng, 3), cave(rng, 9)
    assert read(text(first, second), text(cave(rng, 4))) == first + second
    assert "--layout horizontal" in caplog.text
