import math

import nltk
import pytest

import evobridge as eb
from evobridge.problems.pcfg import read_sequences

FAMILY = """# STOCKHOLM 1.0
#=GF ID   invented
#=GS one/3-12  AC P1

one/3-12       MKV..LA
#=GR one/3-12 SS HHH..EE
two|x/1-9      -KVwyLA
#=GC SS_cons   <<...>>

one/3-12       DEFGH
two|x/1-9      D__GH
//
"""


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "input.txt").write_text(content, encoding="utf-8")
        return tmp_path / "input.txt"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "the cat ate",
        "THE CAT ATE\nTHE DOG RAN",
        "DET NOUN VERB\nPRON VERB DET ADJ NOUN",
        "girls chase cats\nwhite mice sleep",
        'She said , " it isn\'t 42 . "\nIt is ; we agree .',
        "Ala Gly Ser\nGly Gly Ala",
        "DETERMINER NAME\nDETERMINER ADJ NAME",
        "кот ест рыбу\nпёс спит",
        "12 7 7\n3 12",
    ],
)
def test_lines_of_words_are_sentences(file, caplog, text):
    assert read_sequences(file(text)).texts == [tuple(line.split()) for line in text.split("\n")]
    assert "sentence" in caplog.text


@pytest.mark.parametrize(
    ("text", "kind"),
    [("atg gcc taa\natg taa", "dna"), ("MKVLA DEFGH\nMKVLA WY", "protein"), ("mkvladefgh wyhpq", "protein")],
)
def test_blocks_of_residues_are_joined_unless_words_are_asked_for(file, caplog, text, kind):
    read = read_sequences(file(text))
    assert (read.texts, read.kind) == (text.upper().replace(" ", "").split("\n"), kind)
    assert "`words` would read as sentences" in caplog.text
    assert read_sequences(file(text), "words").texts[0] == tuple(text.split("\n")[0].split())


def test_colours_are_no_part_of_a_word(file):
    assert read_sequences(file("we \x1b[32magree\x1b[0m")).texts == [("we", "agree")]


def test_sentences_are_learned_without_a_grammar(file, tmp_path):
    problem = eb.get_problem("pcfg", path=file("dogs don't\ncats don't\ndogs don't"), lexical=2, structural=1)
    result = eb.solve(problem, budget=300, seed=1)
    assert result.best_value == pytest.approx(math.log(4 / 27) / 3, abs=1e-3)
    saved = problem.save(result.best_x, tmp_path / "out")[0]
    assert list(nltk.ViterbiParser(nltk.PCFG.fromstring(saved.read_text())).parse(["cats", "don't"]))


def test_stockholm_blocks_are_joined_by_name(file, caplog):
    read = read_sequences(file(FAMILY))
    assert [record[:2] for record in read.records] == [("one/3-12", "MKVLADEFGH"), ("two|x/1-9", "KVWYLADGH")]
    assert read_sequences(file(FAMILY * 2)).texts == read.texts * 2
    assert "2 alignments" in caplog.text


def test_an_rna_alignment_that_was_cut_short(file, caplog):
    read = read_sequences(file("# STOCKHOLM 1.0\na GGC-AUUGCC\nb ..........\n"))
    assert (read.texts, read.kind) == (["GGCAUUGCC"], "dna")
    assert "cut short" in caplog.text
    assert "skipped 1 with nothing but gaps" in caplog.text


def test_a_final_slash_is_dropped(file, caplog):
    assert read_sequences(file(">a\nMKVLA\nDEFGH/\n>b\nWYHPQ*\n//")).texts == ["MKVLADEFGH", "WYHPQ"]
    assert "final '/' dropped (2)" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nMKVLA\n>chains\nMKVLA\nDE/GH", "line 5: '/' .* position 8 of chains. The file is read as protein"),
        (FAMILY.replace("D__GH", "D_?GH"), r"line 11: '\?' .* position 10 of two\|x"),
        (FAMILY.replace("D__GH", "D_"), "has 9 columns, and others of its alignment have 12"),
        (FAMILY.replace("D__GH", ""), "line 11: Stockholm has a name and a sequence"),
        ("# STOCKHOLM 1.0\n//", "no sequences"),
        ("peptide score\nSIINFEKL 0.9\nGILGFVFTL 0.4", "the alphabet `words` reads each word"),
        ("pos\tthe cat ate\nneg\tcat the", "this is not one sequence"),
        ("we agree\nyes\nthey agree", "line 2 has one word"),
        ('we agree\nwe said "don\'t"', "line 2: .* both kinds of quote"),
        ("\n".join(f"w{n} w{n}x" for n in range(1_501)), "3,002 different words, and the limit is 3,000"),
    ],
    ids=range(10),
)
def test_refusals_name_the_place(file, text, message):
    with pytest.raises(eb.InputError, match=message):
        eb.get_problem("pcfg", path=file(text))
