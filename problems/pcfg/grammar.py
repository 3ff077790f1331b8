"""A grammar as a list of rules, and the covering set."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from evobridge.errors import InputError

MOST_RULES = 100_000
MOST_VARIABLES = 1_000


class Letter(NamedTuple):
    """A terminal symbol. Variables are plain strings, so the two can share a name."""

    text: str

    def __str__(self) -> str:
        return f'"{self.text}"' if "'" in self.text else f"'{self.text}'"


Symbol = str | Letter


class Rule(NamedTuple):
    left: str
    right: tuple[Symbol, ...]

    def __str__(self) -> str:
        return " ".join([self.left, "->", *map(str, self.right)])


@dataclass(frozen=True)
class Grammar:
    """Rules with their probabilities, in any form."""

    start: str
    rules: Mapping[Rule, float]

    @cached_property
    def variables(self) -> list[str]:
        """The start first, then in order of appearance as left sides, then those that have no rules."""
        used = (symbol for rule in self.rules for symbol in rule.right if isinstance(symbol, str))
        return list(dict.fromkeys([self.start, *(rule.left for rule in self.rules), *used]))

    @cached_property
    def letters(self) -> list[str]:
        return sorted({symbol.text for rule in self.rules for symbol in rule.right if isinstance(symbol, Letter)})

    def above(self, threshold: float) -> "Grammar":
        return Grammar(self.start, {rule: chance for rule, chance in self.rules.items() if chance > threshold})

    def normalised(self) -> "Grammar":
        totals = self.totals()
        return Grammar(self.start, {rule: chance / totals[rule.left] for rule, chance in self.rules.items()})

    def totals(self) -> dict[str, float]:
        """The sum of the probabilities of each left side."""
        totals: dict[str, float] = defaultdict(float)
        for rule, chance in self.rules.items():
            totals[rule.left] += chance
        return dict(totals)

    def useful(self) -> "Grammar":
        """Without the rules that take part in no complete derivation."""
        ending = deriving(self.rules, letters=True)
        rules = [rule for rule in self.rules if all(isinstance(s, Letter) or s in ending for s in rule.right)]
        children: dict[Symbol, set[Symbol]] = defaultdict(set)
        for rule in rules:
            children[rule.left].update(rule.right)
        reached: set[Symbol] = set()
        frontier: set[Symbol] = {self.start}
        while frontier:
            reached |= frontier
            frontier = {child for symbol in frontier for child in children[symbol]} - reached
        return Grammar(self.start, {rule: self.rules[rule] for rule in rules if rule.left in reached})


def deriving(rules: Iterable[Rule], *, letters: bool) -> set[str]:
    """The variables that derive some sequence or, without `letters`, the empty one."""
    found: set[str] = set()
    waiting = list(rules)
    while new := {r.left for r in waiting if all(letters if isinstance(s, Letter) else s in found for s in r.right)}:
        found |= new
        waiting = [rule for rule in waiting if rule.left not in found]
    return found


def check_size(rules: int, variables: int, source: str) -> None:
    for count, most, what in ((rules, MOST_RULES, "rules"), (variables, MOST_VARIABLES, "variables")):
        if count > most:
            raise InputError(f"{source} has {count:,} {what}, and the limit is {most:,}")


def covering_set(letters: Sequence[str], lexical: int, structural: int) -> Grammar:
    """Every rule of bipartite Chomsky normal form: lexical ones first, each kind in order of its symbols."""
    size = lexical * len(letters) + structural * (lexical + structural) ** 2
    check_size(size, lexical + structural, f"the covering set of {lexical} + {structural} variables")
    emitters = [f"L{number}" for number in range(1, lexical + 1)]
    parents = ["S", *(f"S{number}" for number in range(2, structural + 1))]
    pairs = list(itertools.product(emitters + parents, repeat=2))
    rules = [Rule(left, (Letter(letter),)) for left in emitters for letter in letters]
    rules += [Rule(left, pair) for left in parents for pair in pairs]
    return Grammar("S", dict.fromkeys(rules, 1.0)).normalised()
