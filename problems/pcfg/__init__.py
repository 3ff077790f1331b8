"""Probabilistic context-free grammars, learned from sequences.

Kowalski, Pyzik and Dyrka, "Towards Improved Evolutionary Learning of Probabilistic Context-Free Grammars for Protein
Sequences", EVO* 2019.
"""

import os
from pathlib import Path

from evobridge.errors import InputError, notice, require_whole, unknown
from evobridge.problems.pcfg.alphabets import Alphabet, alphabet_of
from evobridge.problems.pcfg.classifying import Classifier, auroc
from evobridge.problems.pcfg.grammar import MOST_VARIABLES, Grammar, covering_set
from evobridge.problems.pcfg.languages import LANGUAGES, Language, corpus
from evobridge.problems.pcfg.normal_form import is_normal, to_normal_form
from evobridge.problems.pcfg.notation import from_nltk, read_grammar
from evobridge.problems.pcfg.problem import GrammarProblem
from evobridge.problems.pcfg.sequences import Sequences, read_sequences

__all__ = ["Classifier", "auroc", "pcfg", "read_grammar", "read_sequences"]


def pcfg(
    path: Path | None = None,
    *,
    language: Language | None = None,
    lexical: int | None = None,
    structural: int | None = None,
    grammar: Path | None = None,
    alphabet: Alphabet = "auto",
) -> GrammarProblem:
    """Learn a grammar's probabilities from sequences. By default, the language L1 with 3 + 4 variables.

    `path` is a file of sequences or sentences, in the given `alphabet`; without it, `language` names a built-in sample.
    The rules are all that `lexical` and `structural` variables can have (the covering set), unless `grammar` gives
    your own: a file in NLTK's notation, or an `nltk.CFG`.
    """
    if path is not None and language is not None:
        raise InputError("pcfg: give path= or language=, not both")
    if grammar is not None and (lexical, structural) != (None, None):
        raise InputError("pcfg: lexical= and structural= size the covering set, which grammar= replaces")
    if language not in (None, *LANGUAGES):
        raise unknown("language", str(language), LANGUAGES, where="pcfg")
    lexical = require_whole("lexical", 3 if lexical is None else lexical, 1, MOST_VARIABLES)
    structural = require_whole("structural", 4 if structural is None else structural, 1, MOST_VARIABLES)
    source = str(grammar) if isinstance(grammar, str | os.PathLike) else "the grammar"
    rules = None if grammar is None else _own_rules(grammar, source)
    if path is None:
        sequences = corpus(language or "L1").training
    else:
        sequences = read_sequences(path, alphabet, rules.letters if rules else ())
    if rules is None:
        return covering_problem(sequences, lexical, structural)
    problem = GrammarProblem(rules, sequences)
    problem.require_derivable(source)
    return problem


def covering_problem(sequences: Sequences, lexical: int = 3, structural: int = 4) -> GrammarProblem:
    if single := [record for record in sequences.records if len(record.letters) == 1]:
        unit = "letter" if isinstance(single[0].letters, str) else "word"
        raise InputError(f"{sequences.place(single[0])} has one {unit}, and the covering set derives two or more")
    letters = alphabet_of(sequences.texts, sequences.kind)
    if unwritable := [word for word in letters if "'" in word and '"' in word]:
        place = sequences.place(next(record for record in sequences.records if unwritable[0] in record.letters))
        raise InputError(f"{place}: NLTK's notation cannot hold a word with both kinds of quote: {unwritable[0]:.40}")
    return GrammarProblem(covering_set(letters, lexical, structural), sequences)


def _own_rules(given: object, source: str) -> Grammar:
    if isinstance(given, str | os.PathLike):
        written = read_grammar(Path(given), probabilities=False)
    elif hasattr(given, "productions"):
        written = from_nltk(given)
    else:
        raise InputError(f"pcfg: grammar must be a file or an nltk.CFG, not {given!r:.80}")
    normal = to_normal_form(written, source)
    if not is_normal(written):
        notice(f"{source} was converted to Chomsky normal form: {len(written.rules)} rules became {len(normal.rules)}")
    return normal
