"""Read DIMACS CNF, both forms of WCNF, and a solver's answer."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from evobridge import limits
from evobridge.errors import InputError
from evobridge.files.text import decode, read_unpacked

HARD = math.inf

_P_LINE = re.compile(r"p (cnf|wcnf) ([0-9]{1,18}) ([0-9]{1,18})(?: ([0-9]{1,30}))?", re.IGNORECASE)
_WEIGHT = re.compile(r"[0-9]{1,30}(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?")

Lines = Iterator[tuple[int, list[str]]]


class Formula(NamedTuple):
    """Clauses of literals, which count variables from 1. A hard clause has the weight `HARD`."""

    n: int
    clauses: list[list[int]]
    weights: list[float]


class _Header(NamedTuple):
    weighted: bool = True
    variables: int = limits.GENES
    clauses: int | None = None
    top: float = HARD


def read_formula(path: Path) -> Formula:
    raw = read_unpacked(path)
    if b"\0" not in raw[:200]:  # not UTF-16, so comments can go before their encoding matters
        raw = re.sub(rb"(?m)^c[^\r\n]*", b"c", raw)
    text = decode(raw, str(path)).replace("−", "-")
    lines = _lines(path, text)
    first = next(lines, None)
    if first is None:
        raise InputError(f"{path} has only comments, and no clauses")
    if first[1][0].lower() == "p":
        header = _header(path, *first)
    elif ".cnf" in [each.lower() for each in Path(path).suffixes] and not re.search(r"(?m)^\s*h\s", text):
        raise InputError(
            f"{path}, line {first[0]}: expected 'p cnf VARIABLES CLAUSES' before the clauses; "
            "if each starts with its weight, name the file .wcnf"
        )
    else:
        header, lines = _Header(), _lines(path, text)
    clauses, weights = _clauses(path, lines, header)
    n = header.variables
    if header.clauses is None:
        n = max((abs(literal) for clause in clauses for literal in clause), default=0)
    elif len(clauses) != header.clauses:
        advice = "is the file cut short, or a 0 missing?" if len(clauses) < header.clauses else "correct the p line"
        raise InputError(f"{path}: the p line promises {header.clauses:,} clauses, not {len(clauses):,}; {advice}")
    if not n or not clauses:
        raise InputError(f"{path} has no {'variables' if clauses else 'clauses'}, so there is nothing to solve")
    return Formula(n, clauses, weights)


def _lines(path: Path, text: str) -> Lines:
    """The words of each line that is not a comment."""
    ended = 0
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0][0] in "cC#":
            continue
        if words[0] == "%":  # SATLIB ends its files with this and a 0
            ended = number
        elif not ended:
            yield number, words
        elif words != ["0"]:
            raise InputError(f"{path}, line {number}: more follows the % of line {ended}, which ends the clauses")


def _header(path: Path, line: int, words: list[str]) -> _Header:
    match = _P_LINE.fullmatch(" ".join(words))
    if not match or (match[4] and match[1].lower() == "cnf"):
        raise InputError(
            f"{path}, line {line}: expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]', "
            f"not {' '.join(words)!r:.60}"
        )
    if int(match[2]) > limits.GENES:
        raise InputError(f"{path}, line {line}: {int(match[2]):,} variables are past the limit of {limits.GENES:,}")
    return _Header(match[1].lower() == "wcnf", int(match[2]), int(match[3]), int(match[4]) if match[4] else HARD)


def _clauses(path: Path, lines: Lines, header: _Header) -> tuple[list[list[int]], list[float]]:
    clauses: list[list[int]] = []
    weights: list[float] = []
    clause: list[int] | None = None
    for line, words in lines:
        if words == ["0"] and clause is None and (header.weighted or len(clauses) == header.clauses):
            continue  # a stray end mark
        try:
            for word in words:
                if clause is None:
                    clauses.append(clause := [])
                    weights.append(_weight(word, header) if header.weighted else 1)
                    if header.weighted:
                        continue
                if literal := _literal(word, header):
                    clause.append(literal)
                else:
                    clause = None
            if clause is not None and header.clauses is None:  # no count would reveal a weight taken for a literal
                raise InputError("the clause does not end with 0")
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    if clause is not None:
        raise InputError(f"{path}, line {line}: the last clause does not end with 0; is the file cut short?")
    return clauses, weights


def _weight(word: str, header: _Header) -> float:
    if word in ("h", "H"):
        return HARD
    if not _WEIGHT.fullmatch(word):
        hint = "; plain CNF needs its 'p cnf' line first" if header.clauses is None else ""
        raise InputError(f"a clause starts with h or a weight of at least 0, not {word!r:.40}{hint}")
    weight = int(word) if word.isdigit() else float(word)
    return HARD if weight >= header.top else weight


def _literal(word: str, header: _Header) -> int:
    try:
        literal = int(word)
    except ValueError:
        raise InputError(f"a literal must be a whole number, not {word!r:.40}") from None
    if abs(literal) > header.variables:
        source = "the limit of" if header.clauses is None else "the p line's"
        raise InputError(f"variable {abs(literal)} is past {source} {header.variables:,} variables")
    return literal


def read_assignment(text: str, n: int, source: str) -> list[int] | None:
    """The bits of the last answer in a solver's log, as `v 1 -2 3 0` or `v 101`; None if the text is no log."""
    text = re.sub(r"\ASAT\s+", "v ", text)  # MiniSat's result file
    words = _last_answer(text, n)
    if not words:
        if status := re.search(r"(?m)^\s*(s [A-Z ]+|UNSAT)$", text):
            raise InputError(f"{source} has no v line to score; the solver says {status[1]!r}")
        return None
    if re.fullmatch(f"[01]{{{n}}}", "".join(words)):
        return [int(digit) for digit in "".join(words)]
    literals = {int(word) for word in words if re.fullmatch(r"-?[0-9]{1,18}", word)} - {0}
    if len(literals) != len(set(words) - {"0"}) or sorted(map(abs, literals)) != list(range(1, n + 1)):
        raise InputError(
            f"{source}: the last answer's v lines must give each of the {n:,} variables once, as literals or as bits; "
            "is the log cut short, or of another formula?"
        )
    return [int(variable in literals) for variable in range(1, n + 1)]


def _last_answer(text: str, n: int) -> list[str]:
    """An anytime solver prints each better answer, on one `v` line or on several."""
    answer: list[str] = []
    literals, digits, only_bits, ended = 0, 0, True, False
    for kind, line in re.findall(r"(?m)^[ \t]*(?:[0-9.]+/[0-9.]+[ \t]+)?([vos])[ \t]+(.*)", text):  # runsolver's times
        words = line.split()
        if kind != "v":
            ended = True
        elif words and not (ended and words == ["0"] and n > 1):
            if ended:
                answer, literals, digits, only_bits = [], 0, 0, True
            answer += words
            literals, digits = literals + len(words) - words.count("0"), digits + sum(map(len, words))
            only_bits = only_bits and not "".join(words).strip("01")
            ended = digits >= n if only_bits else literals >= n or words[-1] == "0"
    return answer
