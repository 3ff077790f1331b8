import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evobridge.errors import InputError
from evobridge.problems.levels.notation import Notation, read_lines
from evobridge.problems.levels.references import read_references

GOOD = [["start", "gap", "coin", "gap", "boss"], ["start", "coin", "coin", "boss"], ["gap", "coin", "start", "gap"]]
BAD = [["boss", "boss", "gap"], ["gap", "gap", "gap", "start"]]


@pytest.fixture
def read(tmp_path):
    def read(good, bad=None, encoding="utf-8", **options):
        (tmp_path / "good.txt").write_bytes(good.encode(encoding))
        (tmp_path / "bad.txt").write_text(bad or joined(" ", BAD), encoding="utf-8")
        found = read_references(tmp_path / "good.txt", tmp_path / "bad.txt", **options)
        return [found.notation.spell(level) for level in found.good], found.notation.separator

    return read


def joined(separator, levels=GOOD, before="", after=""):
    return "".join(f"{before.format(n)}{separator.join(level)}{after}\n" for n, level in enumerate(levels, 1))


@pytest.mark.parametrize(
    "separator", [" ", ",", ", ", ";", "\t", "|", " | ", " -> ", "->", " → ", " - ", "-", ">", "/"]
)
def test_the_separator_is_found_and_kept(read, separator):
    assert read(joined(separator)) == (GOOD, separator)


@pytest.mark.parametrize(
    "text",
    [
        joined("   ", before="  ", after=" \r"),
        joined("\xa0"),
        joined(",\t"),
        joined(",", after=",,") + ",,,,\n",
        joined(" ", after=",,"),
        joined(",").replace(",", ",,"),
        joined(" ").replace("coin", "\x1b[32mcoin\x1b[0m"),
        joined('","', before='"', after='"'),
        joined(" ", before='"', after='"'),
        joined(", ", before='"', after='"'),
        joined(" ", before="Level {}: "),
        joined(" ", before="{}. "),
        joined(" ", before="- "),
        joined(" ", before="cave{},"),
        joined(" ", before="cave {}\t"),
        "name,level\n" + joined(" ", before="cave{},"),
        joined(",", before="cave{},"),
        "name;b1;b2;b3;b4;b5\n" + joined(";", before="{};"),
        "sep=;\n" + joined(";"),
        "My favourite levels\n\n" + joined(" "),
        "My favourite levels\n\n" + joined(","),
        "# the ones that I like\n#todo\n// gap gap gap\n" + joined(" "),
        joined(" ", after="  # a fine one"),
        joined(" ").replace("coin coin", "Coin COIN"),
    ],
)
def test_levels_as_people_save_them(read, text):
    assert read(text)[0] == GOOD


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_may_have_spaces_and_accents(read, encoding):
    levels = [["lava pit", "café", "boss room"], ["café", "lava pit", "café"]]
    assert read(joined(", ", levels), "café, café, boss room", encoding) == (levels, ", ")


@pytest.mark.parametrize(
    "lines",
    [
        ["ABCAB", "BCABc"],
        ["--?--|--E", "#..#E-|-?-"],
        ["##EE..##", "#..E"],
        ["0120", "2210"],
        ['..,"E.;', '.E,,..."'],
        ["a-bb--c", "-c-ab"],
    ],
)
def test_each_character_may_be_a_block(read, lines):
    assert read("# my own levels\n" + "\n".join(lines), "E.-E") == ([list(line) for line in lines], "")


def test_a_tile_in_one_file_is_no_separator_in_the_other(read):
    assert read("E-c-E\nc-E-c", "--E--c\n-----")[0] == [list("E-c-E"), list("c-E-c")]
    assert read("-----F\nEE__EF", "E--F")[0] == [list("-----F"), list("EE__EF")]


def test_a_wall_is_no_comment(read):
    assert read("# . E #\n# gap . E\n. gap # gap #\n")[0] == [
        ["#", ".", "E", "#"],
        ["#", "gap", ".", "E"],
        [".", "gap", "#", "gap", "#"],
    ]


def test_the_separator_can_be_given(read):
    assert read("a b c\n  ab", "b a b", separator="none")[0] == [list("a b c"), list("  ab")]
    assert read("a b+c+a b", "c+c+c", separator="+")[0] == [["a b", "c", "a b"]]


def test_a_workbook_has_a_level_a_row(tmp_path):
    book = openpyxl.Workbook()
    for level in GOOD:
        book.active.append(level)
    book.save(tmp_path / "good.xlsx")
    assert [line.words for line in read_lines(tmp_path / "good.xlsx").lines] == GOOD


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (joined(" ") + "start gapp coin\n", "line 4: 'gapp' occurs once"),
        (joined(" ") + "start gap\n", "line 4: left out"),
        (joined(" ") + "boss boss gap\n", "line 4, is also a bad level"),
        ("My favourite levels\n" + joined(" "), "line 1: read as a heading"),
        ("# gap gap coin\n" + joined(" "), "line 1: a level after #"),
        (joined(",") + "start,gap coin,gap\n", "line 4: 'gap coin' occurs once"),
        ("x y z x", "no block in common"),
    ],
)
def test_doubts_are_voiced(read, caplog, text, message):
    read(text)
    assert message in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n \n", "is empty"),
        ("# nothing here yet\n", "has no levels"),
        ("gap boss\n", "no level as long as a motif"),
        (joined(",") + "start gap coin\n", "line 4: its blocks are not separated by ','"),
        (joined(" ") + "start,gap,coin\n", "line 4: its blocks are not separated by ' '"),
        (joined(" ") + "start, gap, coin\n", "line 4: its blocks are not separated by ' '"),
        (joined(",") + "start,,coin,gap\n", "line 4: a block between"),
        (joined(",") + 'start,"gap,coin\n', "line 4: a quotation mark"),
        ("start\ngap\ncoin\ngap\ngap\ncoin\n", "one block a line"),
        ('[["gap", "coin", "gap"]]', "looks like JSON"),
        (joined(" ", BAD), "the same levels"),
        (" ".join(f"b{n}" for n in range(200)), "use a shorter motif"),
        pytest.param("a b " * 60_000, "limit of 100,000 blocks", id="long"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(
    st.lists(st.sampled_from(["a", "é", "lava pit", "a,b", "x; y", 'a "b" c', "-"]), min_size=2, unique=True),
    st.sampled_from([" ", ",", ", ", ";", "\t"]),
)
def test_what_is_written_reads_back(tmp_path_factory, names, separator):
    path, level = tmp_path_factory.mktemp("levels") / "level.txt", [*range(len(names)), 0]
    path.write_text(Notation(tuple(names), separator).write(level), encoding="utf-8")
    assert read_lines(path, separator).lines[0].words == [*names, names[0]]
