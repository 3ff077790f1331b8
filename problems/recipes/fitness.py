"""The paper's fitness: a weighted sum of how normal a recipe is and how new."""

import math

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import kernel
from evobridge.problems.recipes.library import STEPS, Book
from evobridge.problems.recipes.sense import count_faults, grams_of, nodes_of

TERMS = ("ingredients", "steps", "pattern", "repeats", "novelty", "harmony", "faults", "term")
NEW_ENOUGH = 0.45
"""A Jaccard similarity below which novelty earns no more: past it, only oddness is gained."""


@kernel
def food_set(nodes: Array) -> Array:
    """The labels of a recipe's foods, each once."""
    foods, count = np.empty(len(nodes), np.int64), 0
    for node in range(len(nodes)):
        new = nodes[node, 0] >= STEPS
        for earlier in range(count):
            new &= foods[earlier] != nodes[node, 0]
        foods[count] = nodes[node, 0]
        count += new
    return foods[:count]


@kernel
def nearest_known(foods: Array, book: Book) -> tuple[int, float]:
    """The known recipe whose ingredient set is most like these foods, and their Jaccard similarity."""
    shared = np.zeros(len(book.known_sizes), np.int64)
    for label in foods:
        for at in range(book.use_starts[label], book.use_starts[label + 1]):
            shared[book.uses[at]] += 1
    nearest, best = 0, 0.0
    for recipe in range(len(shared)):
        similarity = shared[recipe] / (len(foods) + book.known_sizes[recipe] - shared[recipe])
        if similarity > best:
            nearest, best = recipe, similarity
    return nearest, best


@kernel
def recipe_terms(flat: Array, book: Book) -> Floats:
    """The value of each of TERMS."""
    nodes = nodes_of(flat)
    foods = food_set(nodes)
    roles, repeats, cost = np.zeros(3), 0, 0.0
    for node in range(len(nodes)):
        label = nodes[node, 0]
        if label >= STEPS:
            roles[book.role[label]] += 1
            repeats += not book.staple[label]
            cost += book.cost[label] * grams_of(label, nodes[node, 2], book) / 100
    pairs = met = 0
    for i in range(len(foods)):
        if not book.staple[foods[i]]:
            repeats -= 1
            for j in range(i):
                if not book.staple[foods[j]] and max(foods[i], foods[j]) < len(book.pairs):
                    pairs += 1
                    met += book.pairs[foods[i], foods[j]]
    leaves, norms = roles[0] + roles[1] + roles[2], book.norms[book.course[nodes[0, 2]] - 1]
    terms = np.empty(len(TERMS))
    terms[0] = math.exp(-0.5 * ((leaves - norms[0]) / norms[1]) ** 2)
    terms[1] = math.exp(-0.5 * ((len(nodes) - leaves - norms[2]) / norms[3]) ** 2)
    terms[2] = 1.0
    for role in range(3):
        terms[2] -= abs(roles[role] / leaves - norms[4 + role]) / 2
    terms[3] = repeats
    terms[4] = min(1.0, (1 - nearest_known(foods, book)[1]) / (1 - NEW_ENOUGH))
    terms[5] = met / pairs if pairs else 1.0
    terms[6] = count_faults(nodes, book)[0]
    terms[7] = cost
    return terms


@kernel
def recipe_value(flat: Array, book: Book, weights: Floats) -> float:
    terms, value = recipe_terms(flat, book), 0.0
    for at in range(len(terms)):
        value += terms[at] * weights[at]
    return value
