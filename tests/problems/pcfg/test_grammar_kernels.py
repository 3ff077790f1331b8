import math

import nltk
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain.grammar import plain_log_probability

import evobridge as eb
from evobridge.problems.pcfg import Classifier, covering_problem, likelihood
from evobridge.problems.pcfg.chart import live_plan
from evobridge.problems.pcfg.dense_chart import is_dense
from evobridge.problems.pcfg.grammar import Grammar, Letter, Rule
from evobridge.problems.pcfg.notation import parse_grammar, to_text
from evobridge.problems.pcfg.parses import best_parse
from evobridge.problems.pcfg.problem import GrammarProblem
from evobridge.problems.pcfg.sequences import Record, Sequences
from evobridge.problems.pcfg.wide_chart import wide_inside, wide_outside


def sequences(*texts, kind="letters"):
    return Sequences("test", [Record(text, text) for text in texts], kind)


def logs(grammar, *texts):
    grammar = parse_grammar(grammar, "test") if isinstance(grammar, str) else grammar
    return [hit.log_probability for hit in Classifier(grammar).score(sequences(*texts), quiet=True)]


def words(rng, count, longest, shortest=1):
    return ["".join(rng.choice(["a", "b"], rng.integers(shortest, longest + 1))) for _ in range(count)]


def random_grammar(rng, variables, density):
    """In normal form, with variables that are lexical, structural or both."""
    names = [f"V{at}" for at in range(variables)]
    rules = {Rule("V0", ("V1", "V1")): 0.3, Rule("V1", (Letter("a"),)): 0.3, Rule("V1", (Letter("b"),)): 0.3}
    for name in names:
        kind = rng.integers(3)
        rights = [(Letter(c),) for c in "ab" if kind != 0] + [(b, c) for b in names for c in names if kind != 1]
        rules |= {Rule(name, right): rng.random() for right in rights if rng.random() < density or len(right) == 1}
    return Grammar("V0", rules).normalised()


def nltk_log_probability(text, sentence):
    parses = nltk.InsideChartParser(nltk.PCFG.fromstring(text)).parse(list(sentence))
    total = sum(parse.prob() for parse in parses)
    return math.log(total) if total else -math.inf


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_agrees_with_the_plain_version(seed, variables):
    rng = np.random.default_rng(seed)
    grammar, texts = random_grammar(rng, variables, 1.5 / variables), words(rng, 10, 5)
    problem = GrammarProblem(grammar, sequences(*texts))
    x = rng.random(problem.space.size) * (rng.random(problem.space.size) < 0.8)
    wanted = [max(plain_log_probability(problem.grammar(x), text), -1500 * len(text)) for text in texts]
    assert problem.evaluate(x) == pytest.approx(np.mean(wanted), rel=1e-12)


@pytest.mark.parametrize(("lexical", "structural"), [(3, 4), (1, 4), (5, 3), (2, 2), (2, 1), (2, 5)])
def test_covering_sets_agree_with_the_plain_version(rng, lexical, structural):
    texts = ["ab", "bba", "abab", "babbabaab"]
    problem = covering_problem(sequences(*texts), lexical, structural)
    genes = rng.random(problem.space.size)
    plan = live_plan(likelihood.normalise(genes, problem.layout), problem.layout)
    assert is_dense(problem.layout.widths, plan) == (2 <= structural <= 4)
    wanted = np.mean([plain_log_probability(problem.grammar(genes), text) for text in texts])
    assert problem.evaluate(genes) == pytest.approx(wanted, rel=1e-12)


def test_a_variable_without_rules_derives_nothing(rng):
    problem = covering_problem(sequences("abbab"))
    full = problem.grammar(rng.random(problem.space.size))
    grammar = Grammar("S", {rule: p for rule, p in full.rules.items() if rule.left not in ("L2", "S3")})
    value = GrammarProblem(grammar, sequences("abbab")).evaluate(list(grammar.rules.values()))
    assert value == pytest.approx(plain_log_probability(grammar, "abbab"), rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_nltk(seed):
    rng = np.random.default_rng(seed)
    grammar, texts = random_grammar(rng, 3, 0.25).useful().normalised(), ["ab", *words(rng, 4, 4)]
    assert logs(grammar, *texts) == pytest.approx([nltk_log_probability(to_text(grammar), text) for text in texts])


def test_long_rules_and_unit_rules_agree_with_nltk():
    text = """
    S -> T [0.3] | S 'c' [0.3] | 'a' S 'b' U [0.4]
    T -> 'a' T 'b' [0.25] | 'a' 'b' [0.5] | U [0.25]
    U -> 'c' [0.6] | 'a' 'b' [0.4]
    """
    texts = ["c", "ab", "abc", "acbc", "aabbab", "aacbbcc", "ba"]
    assert logs(text, *texts) == pytest.approx([nltk_log_probability(text, each) for each in texts])


@pytest.mark.parametrize(
    ("text", "chances"),
    [
        ("S -> 'a' S 'b' [0.4] | [0.6]", {"ab": 0.24, "aabb": 0.096}),
        ("S -> T [0.5] | 'a' [0.5]\nT -> S [0.5] | 'b' [0.5]", {"a": 2 / 3, "b": 1 / 3}),
        # e = e²/4 + 1/4 gives e = 2 − √3, and P = 1/2 + 2eP/4.
        ("S -> S S [0.25] | 'a' [0.5] | [0.25]", {"a": 1 / math.sqrt(3)}),
    ],
)
def test_empty_rules_and_cycles_keep_their_probabilities(text, chances):
    assert np.exp(logs(text, *chances)) == pytest.approx(list(chances.values()), rel=1e-12)


def test_a_thousand_letters_do_not_underflow():
    """Every bracketing is a parse, so a Catalan number gives the answer."""
    n = 1000
    catalan = math.lgamma(2 * n - 1) - math.lgamma(n + 1) - math.lgamma(n)
    wanted = catalan + (n - 1) * math.log(0.01) + n / 2 * math.log(0.9 * 0.09)
    assert logs("S -> S S [0.01] | 'a' [0.9] | 'b' [0.09]", "ab" * 500) == pytest.approx([wanted], rel=1e-12)


@pytest.mark.parametrize("n", [25, 30, 40, 400])
def test_a_variable_far_less_likely_than_another_is_not_lost(n):
    text = "S -> A S [1e-12] | A A [0.5] | B X [0.5]\nX -> A X [0.99] | A A [0.01]\nA -> 'a' [1]\nB -> 'b' [1]"
    assert logs(text, "a" * n) == pytest.approx([(n - 2) * math.log(1e-12) + math.log(0.5)], rel=1e-12)


def test_a_value_depends_on_neither_batch_nor_neighbours(rng):
    texts = words(rng, 19, 12, 2)
    problem = covering_problem(sequences(*texts))
    rows = rng.random((7, problem.space.size))
    assert problem.evaluate_many(rows).tolist() == [problem.evaluate(row) for row in rows]
    grammar = problem.grammar(rows[0])
    assert logs(grammar, *texts) == [logs(grammar, text)[0] for text in texts]


@pytest.mark.parametrize("seed", range(4))
def test_expected_counts_are_the_slopes_of_the_log_probability(seed):
    rng = np.random.default_rng(seed)
    grammar = random_grammar(rng, 5, 0.4)
    problem = GrammarProblem(grammar, sequences(*words(rng, 11, 7)))
    chances = np.array(list(grammar.rules.values()))

    def total(factors):
        found = likelihood.log_probabilities(chances * factors, *problem.data)
        return found[np.isfinite(found)].sum()

    slopes = [(total(np.exp(step)) - total(np.exp(-step))) / 2e-5 for step in 1e-5 * np.eye(len(chances))]
    assert likelihood.expected_counts(chances, *problem.data)[1] == pytest.approx(slopes, abs=1e-6)


def test_both_charts_count_alike(rng):
    problem = covering_problem(sequences("abbabaabbbab"))
    layout, sample = problem.data
    chances = likelihood.normalise(rng.random(problem.space.size), layout)
    emissions, _ = likelihood.scaled_emissions(chances, layout, sample.meanings)
    counts, emitted = np.zeros(len(chances)), np.zeros(emissions.shape)
    _, *chart = wide_inside(sample.codes, emissions, chances, layout.structural, layout.widths)
    wide_outside(counts, emitted, sample.codes, *chart, chances, layout.structural, layout.widths)
    counts[layout.lexical[:, 0]] = emitted[layout.lexical[:, 2], layout.lexical[:, 1]]
    assert counts == pytest.approx(likelihood.expected_counts(chances, layout, sample)[1], rel=1e-10)


def test_a_long_sequence_uses_a_rule_for_each_letter_and_each_split(rng):
    problem = covering_problem(sequences("AXB" * 80, "CD", kind="protein"), 2, 2)
    chances = likelihood.normalise(rng.random(problem.space.size), problem.layout)
    counts = likelihood.expected_counts(chances, *problem.data)[1]
    assert counts[problem.layout.lexical[:, 0]].sum() == pytest.approx(242)
    assert counts[problem.layout.structural[:, 0]].sum() == pytest.approx(240)


def test_the_best_parse_is_nltks(rng):
    problem = covering_problem(sequences("abbab"), 2, 2)
    grammar = problem.grammar(rng.random(problem.space.size))
    (tree,) = nltk.ViterbiParser(nltk.PCFG.fromstring(to_text(grammar))).parse(list("abbab"))
    chances, sample = np.array(list(grammar.rules.values())), problem.sample
    log, root = best_parse(chances, problem.layout, sample.meanings[sample.codes])

    def rules_of(node):
        right = tuple(grammar.variables[child.variable] for child in node.children) or (Letter("abbab"[node.start]),)
        return [Rule(grammar.variables[node.variable], right), *(r for c in node.children for r in rules_of(c))]

    assert log == pytest.approx(math.log(tree.prob()))
    assert math.prod(grammar.rules[rule] for rule in rules_of(root)) == pytest.approx(tree.prob())


def test_the_penalty_ranks_candidates_by_what_they_derive():
    problem = eb.get_problem("pcfg:language=L2,lexical=2,structural=1")

    def value(**genes):
        names = {"a": "L1 -> 'a'", "b": "L1 -> 'b'", "c": "L2 -> 'c'", "pair": "S -> L1 L2", "more": "S -> S L2"}
        by_rule = {names[key]: gene for key, gene in genes.items()}
        return problem.evaluate([by_rule.get(str(rule), 0) for rule in problem.rules])

    values = [
        value(),
        value(a=1, c=1, pair=1),
        value(a=1, b=0.1, c=1, pair=1),
        value(a=1, b=1, c=1, pair=1),
        value(a=1, b=1, c=1, pair=1, more=1e-300),
        value(a=1, b=1, c=1, pair=1, more=1),
    ]
    assert np.isfinite(values).all()
    assert (np.diff(values) > 0).all()
