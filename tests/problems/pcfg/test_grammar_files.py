import csv
import io
import json
import math

import nltk
import pytest

import evobridge as eb
from evobridge.problems.pcfg import read_grammar, read_sequences
from evobridge.problems.pcfg.alphabets import AMINO_ACIDS
from evobridge.problems.pcfg.languages import corpus, is_member

CONCISE = f"""
S -> T C [{8 / 13}] | S C [{5 / 13}]
T -> A V [{9 / 17}] | A B [{8 / 17}]
V -> T B [1.0]
A -> 'a' [1.0]
B -> 'b' [1.0]
C -> 'c' [1.0]
"""
MOTIF = """
S -> P S [0.5] | P H [0.5]
P -> 'D' [0.5] | 'N' [0.25] | 'E' [0.125] | 'K' [0.125]
H -> 'W' [0.5] | 'C' [0.5]
"""


@pytest.fixture
def file(tmp_path):
    def write(content, name="input.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def classify(cli, file):
    def run(grammar, sequences, *options):
        done = cli("classify", file(grammar, "g.pcfg"), file(sequences), *options)
        done.rows = list(csv.DictReader(io.StringIO(done.stdout)))
        done.logs = [float(row["log_probability"]) for row in done.rows]
        return done

    return run


def test_the_papers_concise_grammar(file):
    problem = eb.get_problem("pcfg")
    value, details = problem.score(file(CONCISE))
    assert problem.space.size == 9 + 196
    assert value == pytest.approx(-2.5519616, abs=5e-8)
    assert details["nats_per_letter"] == pytest.approx(0.434376, abs=5e-7)
    assert details["rules_above_0.01"] == 8


@pytest.mark.parametrize("name", ["pcfg", "pcfg:language=motif,lexical=2,structural=2"])
def test_the_contract(name):
    assert eb.check_problem(name, samples=4)


@pytest.mark.parametrize(("language", "positives"), [("L1", 76), ("L2", 10)])
def test_test_sets(language, positives):
    training, members, others = (set(part.texts) for part in corpus(language))
    assert (len(members - training), len(others)) == (positives, 100)
    assert all(is_member(language, text) for text in training | members)
    assert not any(is_member(language, text) for text in others)


def test_saved_grammars_load_in_nltk_and_read_back(tmp_path, file, rng):
    problem = eb.get_problem("pcfg", path=file("a'b\n\"b$\na[b]|"))
    x = rng.random(problem.space.size) ** 30
    full, pruned, picture, _ = problem.save(x, tmp_path / "out")
    loaded = nltk.PCFG.fromstring(full.read_text())
    assert sorted(rule.prob() for rule in loaded.productions()) == sorted(problem.grammar(x).rules.values())
    assert str(loaded.start()) == "S"
    assert problem.evaluate(problem.read(full)) == pytest.approx(problem.evaluate(x))
    assert len(nltk.PCFG.fromstring(pruned.read_text()).productions()) <= len(loaded.productions())
    assert problem.score(pruned).details["underivable_sequences"] == 0
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_own_rules_are_converted_and_learned(file):
    rules = "S -> T 'c' | S 'c'\nT -> 'a' T 'b' | 'a' 'b'"
    for given in (file(rules), nltk.CFG.fromstring(rules)):
        assert eb.solve(eb.get_problem("pcfg", grammar=given), budget=9, seed=1).best_value == pytest.approx(-2.5519616)


def test_terminals_may_be_words(file):
    rules = file("S -> 'the' N 'ran'\nN -> 'dog' | 'cat'", "words.cfg")
    problem = eb.get_problem("pcfg", grammar=rules, path=file("the dog ran\nthe cat ran\nthe dog ran\n"))
    assert eb.solve(problem, budget=5, seed=1).best_value == pytest.approx(math.log(4 / 27) / 3)


@pytest.mark.parametrize(
    "text",
    [
        "S -> 'a' [0.99999] | 'b' [1e-05]",
        "# note\n%start S\nS->'a' [0,99999]  # note\n  | \"b\" [.00001]",
        "S → ‘a’ [0.99999] | \\\n ‘b’ [0.00001]",
        "Grammar with 2 productions (start state = S)\n    S -> 'a' [0.99999]\n    S -> 'b' [1e-05]",
    ],
)
def test_grammars_as_people_write_them(file, text):
    assert {str(r): p for r, p in read_grammar(file(text)).rules.items()} == {"S -> 'a'": 0.99999, "S -> 'b'": 1e-5}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("S -> 'a' [1.0] | 'b'", "line 1: S -> 'b' has no probability"),
        ("S -> 'a' [0.5]", "of S sum to 0.5"),
        ("S -> 'a' [0.5]\nS -> 'a' [0.5]", "line 2: S -> 'a' is given twice"),
        ("S -> 'a' [50%]", "not a probability"),
        ("S -> a b [1.0]", "needs quotes"),
        ("\nS = 'a' [1.0]", "line 2: .* is not a rule"),
        ("S -> S S [1.0]", "derives no sequence"),
        ("# evobridge grammar, format 2\nS -> 'a' [1.0]", "later evobridge"),
    ],
)
def test_bad_grammars(file, text, complaint):
    with pytest.raises(eb.InputError, match=complaint):
        eb.get_problem("pcfg").score(file(text))


@pytest.mark.parametrize(
    "content",
    [
        ">a first\nMKVLA\nDEFGH\n\n>b\nWYHPQ\n",
        "Title here\r\n>a\r\n;note\r\nmkv-la.DEFGH*\r\n>empty\r\n> b\r\nWYHPQ".encode("utf-16"),
        ">a\n  1 MKVLA DEFGH 10\n>b\nW Y H P Q\n",
        'Sequence\n"MKVLADEFGH"\n# note\nwyhpq \n',
    ],
)
def test_sequences_as_people_save_them(file, content):
    read = read_sequences(file(content))
    assert (read.texts, read.kind) == (["MKVLADEFGH", "WYHPQ"], "protein")


@pytest.mark.parametrize(
    ("content", "kind", "texts"),
    [("abc\nAbc", "letters", ["abc", "Abc"]), ("(.)\n01", "letters", ["(.)", "01"]), (">r\nacgun", "dna", ["ACGUN"])],
)
def test_other_alphabets(file, content, kind, texts):
    read = read_sequences(file(content))
    assert (read.texts, read.kind) == (texts, kind)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("first MKVLADEFGH\nsecond WYHPQ", "line 1: this is not one sequence"),
        ("id,seq\nx,MKVLADEFGH", "line 1: ',' is not a letter"),
        (">a\nMKVLA\nDE?GH", r"line 3: '\?' is not a letter"),
        ("MKVLADEFGH\n>b\nWYHPQ", "before the first '>'"),
        (">a\nMKVLA\n>b\n---", "line 3: b has nothing but gaps"),
        ("@r\nACGT\n+\nIIII", "FASTQ"),
        (">a\n>b", "no sequences"),
        ("ab\na", "line 2 has one letter"),
        (">titin\n" + "MKVLA" * 401, r"\(titin\) has 2,005 letters, and the limit is 2,000"),
        (("MKVLADEFGH" * 100 + "\n") * 50, "multiply-adds"),
    ],
    ids=range(10),
)
def test_bad_sequences(file, content, complaint):
    with pytest.raises(eb.InputError, match=complaint):
        eb.get_problem("pcfg", path=file(content))


@pytest.mark.parametrize(
    ("name", "records", "said"),
    [
        ("loveliesbleeding.pro", 1, "X read as any residue (1)"),
        ("aster_pearson.pro", 1, "skipped the text before"),
        ("lcbo.aa", 1, "final '*' dropped"),
        ("probcons.a2m", 5, "gaps dropped"),
        ("multi_ex.fasta", 8, ""),
        ("pb40_XBZU.fasta", 10, "B read as D or N"),
    ],
)
def test_public_fasta(data, caplog, name, records, said):
    problem = eb.get_problem("pcfg", path=data / "proteins" / "as-saved" / name)
    assert len(problem.sequences.records) == records
    assert {rule.right[0].text for rule in problem.rules if len(rule.right) == 1} <= set(AMINO_ACIDS)
    assert said in caplog.text


def test_classify_gives_log_probability_and_log_odds(classify):
    done = classify(MOTIF, ">=long\nDNW\n>short\nEC\n")
    assert [row["name"] for row in done.rows] == ["'=long", "short"]
    assert done.logs == pytest.approx([math.log(0.25 * 0.125 * 0.5), math.log(0.5 * 0.125 * 0.5)])
    null = AMINO_ACIDS["E"] * AMINO_ACIDS["C"]
    assert float(done.rows[1]["log_odds"]) == pytest.approx(done.logs[1] - math.log(null), abs=1e-5)


def test_ambiguous_residues_sum_over_their_meanings(classify):
    done = classify(MOTIF, "BW\nXW\nZU\n")
    assert [math.exp(log) for log in done.logs] == pytest.approx([0.75 / 4, 1 / 4, 0.125 / 4])


def test_an_unseen_letter_is_neither_zero_nor_silent(classify):
    done = classify(MOTIF, "DW\nAW\n")
    assert done.logs[1] == pytest.approx(math.log(0.01 * AMINO_ACIDS["A"] / 4), abs=1e-5)
    assert [row["unseen_letters"] for row in done.rows] == ["0", "1"]
    assert "never gives 'A'" in done.stderr


def test_smoothing_and_background(classify, file):
    done = classify(MOTIF, "WD\n")
    assert done.logs == [-math.inf]
    assert "cannot derive 1 of 1" in done.stderr
    done = classify(MOTIF, "WD\n", "--smoothing", 0.1, "--background", file("W" * 19 + "D", "null.txt"))
    assert done.logs == pytest.approx([math.log(0.5 * (0.1 * 20 / 40) * (0.1 * 2 / 40))])


def test_auroc_counts_ties_as_half(classify, file, tmp_path):
    negatives = file("cba\nbbac\n", "negatives.txt")
    assert "AuROC 0.7500" in classify(CONCISE, "abc\nacb\n", "--negatives", negatives).stderr


def test_classify_writes_files_and_json(cli, file, tmp_path):
    given = (file(CONCISE, "g"), file(">a\nABC"), "--negatives", file("cba", "n"))
    assert json.loads(cli("classify", *given, "--json", "--out", "scores").stdout)["auroc"] == 1
    assert cli("classify", *given, "--out", "mine.csv").stdout.startswith("AuROC 1.0000")
    assert (tmp_path / "mine.csv").read_text() == (tmp_path / "scores" / "scores.csv").read_text()
    assert (tmp_path / "mine.csv").read_text().endswith("-inf,-inf,0,negative\n")


def test_a_window_finds_the_motif_in_a_protein_past_the_limit(classify):
    protein = ">long\n" + "K" * 2500 + "DDDW" + "K" * 40 + "\n>short\nDW\n"
    refused = classify(MOTIF, protein)
    assert refused.returncode == 2
    assert "--window" in refused.stderr
    for window in ("4", "3-4"):
        done = classify(MOTIF, protein, "--window", window)
        assert [(row["start"], row["end"]) for row in done.rows] == [("2501", "2504"), ("1", "2")]
        assert done.logs == classify(MOTIF, "DDDW\nDW").logs


@pytest.mark.parametrize(
    "option", ["--window=0", "--window=9-3", "--window=x", "--window=9999", "--smoothing=2", "--alphabet=greek"]
)
def test_bad_options(classify, option):
    done = classify(MOTIF, "DW", option)
    assert done.returncode == 2
    assert option[2:].partition("=")[0] in done.stderr
