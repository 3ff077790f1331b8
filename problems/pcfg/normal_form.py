"""Chomsky normal form with every sequence's probability kept, which NLTK's conversion drops."""

import itertools
import re
from collections import defaultdict

import numpy as np

from evobridge.errors import InputError
from evobridge.problems.pcfg.grammar import Grammar, Letter, Rule, Symbol, check_size, deriving

_MOST_SWEEPS = 200


def is_normal(grammar: Grammar) -> bool:
    return all([isinstance(s, Letter) for s in rule.right] in ([True], [False, False]) for rule in grammar.rules)


def to_normal_form(grammar: Grammar, source: str) -> Grammar:
    """Only rules A -> 'a' and A -> B C. What went to the empty sequence is left out, so sums may be under 1."""
    if not is_normal(grammar):
        grammar = _without_units(_without_empties(_binary(grammar.above(0).useful(), source)), source).useful()
    if not grammar.above(0).useful().rules:
        raise InputError(f"{source} derives no sequence from {grammar.start}")
    return grammar


def _binary(grammar: Grammar, source: str) -> Grammar:
    """Letters in long rules, and the tails of those rules, get variables of their own, named after them."""
    taken = set(grammar.variables)
    helpers: dict[tuple[Symbol, ...], str] = {}

    def helper(right: tuple[Symbol, ...], stem: str) -> str:
        if right not in helpers:
            stem = re.sub(r"[^\w/<>-]", "_", stem)
            names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
            helpers[right] = next(name for name in names if name not in taken)
            taken.add(helpers[right])
            check_size(0, len(taken), f"{source}, on its way to normal form,")
        return helpers[right]

    rules = {}
    for (left, right), chance in grammar.rules.items():
        if len(right) > 1:
            names = [helper((s,), f"T<{s.text}>") if isinstance(s, Letter) else s for s in right]
            while len(names) > 2:
                names[-2:] = [helper(tuple(names[-2:]), "/".join(names[-2:])[:40])]
            right = tuple(names)
        rules[Rule(left, right)] = chance
    return Grammar(grammar.start, rules | {Rule(name, right): 1.0 for right, name in helpers.items()})


def _without_empties(grammar: Grammar) -> Grammar:
    empty = _chances_of_nothing(grammar)
    rules: dict[Rule, float] = defaultdict(float)
    for rule, chance in grammar.rules.items():
        if rule.right:
            rules[rule] += chance
        if len(rule.right) == 2:
            for kept, lost in (rule.right, rule.right[::-1]):
                if lost in empty:
                    rules[Rule(rule.left, (kept,))] += chance * empty[lost]
    return Grammar(grammar.start, rules).useful()


def _chances_of_nothing(grammar: Grammar) -> dict[Symbol, float]:
    """The least solution of e[A] = Σ p · e[B] · e[C], by Newton's method from zero, which approaches it from below."""
    number: dict[Symbol, int] = {name: at for at, name in enumerate(sorted(deriving(grammar.rules, letters=False)))}
    terms = [
        (number[left], [number[s] for s in right], chance)
        for (left, right), chance in grammar.rules.items()
        if all(s in number for s in right)
    ]
    chances = np.zeros(len(number))
    for _ in range(_MOST_SWEEPS):
        excess, slopes = -chances, np.eye(len(number))
        for left, right, chance in terms:
            excess[left] += chance * np.prod(chances[right])
            for at, child in enumerate(right):
                slopes[left, child] -= chance * np.prod(chances[right[:at] + right[at + 1 :]])
        if np.all(excess <= 1e-15 * chances):
            break
        chances = np.clip(chances + np.linalg.lstsq(slopes, excess)[0], chances, 1)
    return dict(zip(number, chances.tolist(), strict=True))


def _without_units(grammar: Grammar, source: str) -> Grammar:
    """A -> B becomes B's rules, weighted by all chains from A to B, cycles included."""
    number: dict[Symbol, int] = {name: at for at, name in enumerate(grammar.variables)}
    chains = np.zeros((len(number), len(number)))
    proper = defaultdict(list)
    for (left, right), chance in grammar.rules.items():
        if len(right) == 1 and right[0] in number:
            chains[number[left], number[right[0]]] += chance
        else:
            proper[number[left]].append((right, chance))
    # Kleene's elimination subtracts only on the diagonal, so a pair without a chain keeps its exact zero.
    for via in np.flatnonzero(chains.any(axis=1)):
        if chains[via, via] >= 1:
            raise InputError(f"{source}: {grammar.variables[via]} rewrites to itself with probability 1")
        chains += np.outer(chains[:, via], chains[via]) / (1 - chains[via, via])
    chains += np.eye(len(number))
    rules: dict[Rule, float] = defaultdict(float)
    for left, row in zip(grammar.variables, chains, strict=True):
        for end in np.flatnonzero(row).tolist():
            for right, chance in proper[end]:
                rules[Rule(left, right)] += float(row[end]) * chance
        check_size(len(rules), 0, f"{source}, on its way to normal form,")
    return Grammar(grammar.start, dict(rules))
