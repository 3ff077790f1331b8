"""A grammar in Chomsky normal form and a set of sequences, as the arrays that the kernels read."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError
from evobridge.problems.pcfg.grammar import Grammar, Letter, Symbol

MOST_LETTERS = 2_000
"""In a sequence that is parsed whole. The time grows with the cube of this."""
MOST_CHART_CELLS = 50_000_000
"""Variables × length²."""

BLOCK = 4
_ANY_WIDTH = 2**30


class Layout(NamedTuple):
    """Variable 0 is the start. Rules are numbered as in the grammar."""

    parents: Ints
    """Each rule's left side."""
    lexical: Ints
    """A row (rule, variable, letter) for each lexical rule."""
    structural: Ints
    """A row (rule, parent, left child, right child) for each structural rule, sorted by children."""
    widths: Ints
    """The least and most letters that each variable can span: 1 and 1 if it is lexical, from 2 if structural."""
    blocks: Ints
    """Rows of a left child and four right children, whose sums over splits are made together."""
    uses: Ints
    """Rows (block, parent, and the rule or -1 for each of the four right children), sorted by block."""


class Sample(NamedTuple):
    """Sequences as slices of one array of codes, shortest first. Slices may overlap."""

    codes: Array
    starts: Ints
    lengths: Ints
    meanings: Floats
    """How far each code (row) stands for each of the grammar's letters: all 1 for an unknown residue."""


def lay_out(grammar: Grammar) -> Layout:
    variable: dict[Symbol, int] = {name: at for at, name in enumerate(grammar.variables)}
    number = variable | {Letter(text): at for at, text in enumerate(grammar.letters)}
    rows = [[at, variable[rule.left], *map(number.__getitem__, rule.right)] for at, rule in enumerate(grammar.rules)]
    lexical = _table([row for row in rows if len(row) == 3], 3)
    structural = _table(sorted((row for row in rows if len(row) == 4), key=lambda row: row[2:]), 4)
    widths = np.tile(np.array([2, 1], np.int64), (len(variable), 1))
    widths[lexical[:, 1], 0] = 1
    widths[structural[:, 1], 1] = _ANY_WIDTH
    parents = np.array([row[1] for row in rows], np.int64)
    return Layout(parents, lexical, structural, widths, *_blocks(structural, widths))


def _blocks(structural: Ints, widths: Ints) -> tuple[Ints, Ints]:
    """Right children share a block if they share a left child and their widths, and so their splits."""
    rules_of: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for rule, parent, left, right in structural.tolist():
        rules_of[left, right][parent] = rule
    alike = defaultdict(list)
    for left, right in rules_of:
        alike[left, *widths[right]].append(right)
    blocks: list[list[int]] = []
    uses = []
    for (left, *_), partners in alike.items():
        for at in range(0, len(partners), BLOCK):
            rights = partners[at : at + BLOCK]
            spare = BLOCK - len(rights)
            columns = [rules_of[left, right] for right in rights] + [{}] * spare
            for parent in sorted(set(itertools.chain(*columns))):
                uses.append([len(blocks), parent, *(column.get(parent, -1) for column in columns)])
            blocks.append([left, *rights, *rights[:1] * spare])
    return _table(blocks, 1 + BLOCK), _table(uses, 2 + BLOCK)


def _table(rows: list[list[int]], columns: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, columns)


def work(layout: Layout, lengths: Ints) -> float:
    """About how many multiply-adds it takes to score sequences of these lengths once."""
    unbounded = layout.widths[:, 1] > 1
    pairs = BLOCK * np.sum(unbounded[layout.blocks[:, 0]] & unbounded[layout.blocks[:, 1]])
    n = lengths.astype(float)
    return float(np.sum(pairs * n**3 / 6 + (len(layout.structural) + len(layout.widths)) * n**2 / 2 + n))


def check_length(layout: Layout, length: int, what: str, advice: str) -> None:
    variables = len(layout.widths)
    most = min(MOST_LETTERS, int((MOST_CHART_CELLS / variables) ** 0.5))
    if length > most:
        because = f" with {variables} variables" if most < MOST_LETTERS else ""
        raise InputError(f"{what} has {length:,} letters, and the limit{because} is {most:,}; {advice}")
