"""Grammars as text, in NLTK's notation."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from evobridge.errors import InputError, notice
from evobridge.files.text import read_text
from evobridge.problems.pcfg.grammar import Grammar, Letter, Rule, check_size

MOST_FILE_BYTES = 10_000_000
FORMAT = 1

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\[[^\]]*\]|\||#.*|[^'"\[|#]+|.""")
_START = re.compile(r"%\s*start\s+(\S+)|Grammar with \d+ productions \(start state = (\S+)\)")
_TYPOGRAPHY = str.maketrans({"→": "->", "‘": "'", "’": "'", "“": '"', "”": '"', "\xa0": " "})
_SUM_TOLERANCE = 0.01 + 1e-9  # NLTK's


def to_text(grammar: Grammar) -> str:
    """Text that `nltk.PCFG.fromstring` loads with exactly these probabilities. It takes no exponents."""
    lines = [f"{rule} [{np.format_float_positional(p, trim='0')}]" for rule, p in _in_order(grammar)]
    return "\n".join([f"# evobridge grammar, format {FORMAT}", f"%start {grammar.start}", *lines, ""])


def to_readable_text(grammar: Grammar, heading: str) -> str:
    """A paragraph a variable, likeliest rule first, to four places. NLTK loads this too."""
    width = max(len(str(rule)) for rule in grammar.rules)
    lines, last = [f"# {heading}", f"%start {grammar.start}"], None
    for rule, chance in _in_order(grammar):
        lines += [""] * (rule.left != last) + [f"{rule!s:<{width}}  [{max(chance, 0.0001):.4f}]"]
        last = rule.left
    return "\n".join([*lines, ""])


def _in_order(grammar: Grammar) -> list[tuple[Rule, float]]:
    lexical = {rule.left: len(rule.right) == 1 for rule in grammar.rules}
    rank = {name: (at > 0 and lexical.get(name, True), at) for at, name in enumerate(grammar.variables)}
    return sorted(grammar.rules.items(), key=lambda item: (rank[item[0].left], -item[1]))


def read_grammar(path: str | Path, *, probabilities: bool = True) -> Grammar:
    """The grammar at `path`, in NLTK's notation. Without `probabilities`, its rules need none, and are all alike."""
    return parse_grammar(read_text(path, MOST_FILE_BYTES), str(path), probabilities=probabilities)


def parse_grammar(text: str, source: str, *, probabilities: bool = True) -> Grammar:
    """A grammar in any form. Without `probabilities`, any that are written are ignored, and all rules are alike."""
    if (version := re.match(r"# evobridge grammar, format (\d+)", text)) and int(version[1]) > FORMAT:
        raise InputError(f"{source} is in format {version[1]}, from a later evobridge; upgrade to read it")
    if text.lstrip().startswith(">"):
        raise InputError(f"{source} looks like FASTA, not a grammar")
    start = None
    rules: dict[Rule, float] = {}
    for number, line in _logical_lines(text):
        if match := _START.match(line):
            start = match[1] or match[2]
            continue
        for rule, chance in _rules_of(line, f"{source}, line {number}"):
            if probabilities and chance is None:
                raise InputError(f"{source}, line {number}: {rule} has no probability, as in {rule} [0.5]")
            if probabilities and rule in rules:
                raise InputError(f"{source}, line {number}: {rule} is given twice")
            rules[rule] = (chance or 0.0) if probabilities else 1.0
        check_size(len(rules), 0, f"{source}, by line {number},")
    if not rules:
        raise InputError(f"{source} has no rules")
    grammar = Grammar(start or next(iter(rules)).left, rules)
    check_size(len(rules), len(grammar.variables), source)
    return _checked(grammar if probabilities else grammar.normalised(), source)


def _checked(grammar: Grammar, source: str) -> Grammar:
    totals = grammar.totals()
    for variable, total in totals.items():
        if abs(total - 1) > _SUM_TOLERANCE:
            raise InputError(f"{source}: the probabilities of {variable} sum to {total:.6g}, not 1")
    if bare := [variable for variable in grammar.variables if variable not in totals]:
        complaint = f"{source}: no rule rewrites {', '.join(bare[:8])} (a terminal needs quotes, as in 'a')"
        if not grammar.above(0).useful().rules:
            raise InputError(complaint)
        notice(complaint)
    return grammar


def _logical_lines(text: str) -> list[tuple[int, str]]:
    """Lines without comments, joined where one ends in a backslash or the next starts with a bar."""
    lines: list[tuple[int, str]] = []
    for number, row in enumerate(text.split("\n"), 1):
        tokens = _TOKEN.findall(row)
        if any(token[0] not in "'\"#" and token != token.translate(_TYPOGRAPHY) for token in tokens):
            tokens = _TOKEN.findall(row.translate(_TYPOGRAPHY))  # a word processor has been at it
        if line := "".join(token for token in tokens if token[0] != "#").strip():
            if lines and (lines[-1][1].endswith("\\") or line[0] == "|"):
                number, before = lines.pop()
                line = before.rstrip("\\") + " " + line
            lines.append((number, line))
    return lines


def _rules_of(line: str, place: str) -> list[tuple[Rule, float | None]]:
    """NLTK reads the symbols, and we the numbers: it refuses 1e-05, and takes a missing probability for 0."""
    from nltk.grammar import read_grammar as nltk_rules
    from nltk.grammar import standard_nonterm_parser

    chances: list[float | None] = [None]
    symbols = ""
    for token in _TOKEN.findall(line):
        if token[0] == "[" and chances[-1] is None:
            chances[-1] = _probability(token, place)
        else:
            symbols += token.replace("->", " -> ") if token[0] not in "'\"" else token
            chances += [None] * (token == "|")
    try:
        productions = nltk_rules([symbols], standard_nonterm_parser)[1]
    except ValueError:
        raise InputError(f"{place}: {line!r:.80} is not a rule such as S -> A 'b' [0.5]") from None
    return list(zip(map(_rule, productions), chances, strict=True))


def _rule(production: Any) -> Rule:
    right = (Letter(symbol) if isinstance(symbol, str) else str(symbol) for symbol in production.rhs() if symbol != "")
    return Rule(str(production.lhs()), tuple(right))


def from_nltk(cfg: Any) -> Grammar:
    """The rules of an `nltk.CFG`, all alike in probability."""
    grammar = Grammar(str(cfg.start()), dict.fromkeys(map(_rule, cfg.productions()), 1.0))
    check_size(len(grammar.rules), len(grammar.variables), "the grammar")
    return grammar.normalised()


def _probability(token: str, place: str) -> float:
    try:
        chance = float(token.strip("[]").replace(",", "."))
    except ValueError:
        chance = math.nan
    if not 0 <= chance <= 1 + 1e-9:
        raise InputError(f"{place}: {token:.40} is not a probability from 0 to 1")
    return min(chance, 1.0)
