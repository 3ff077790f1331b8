"""Kernels that say what is wrong with a recipe, as a cook would see it."""

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.recipes.foods import CUISINES
from evobridge.problems.recipes.library import HEATS, STEPS, WIDTH, Book
from evobridge.problems.recipes.mending import ENOUGH_LIQUID, FIRM, LEAST_LIQUID
from evobridge.problems.recipes.steps import KINDS
from evobridge.trees import subtree_end

SOUND, RAW, UNDERDONE, OVERDONE, UNSUITED, DRY, DOUBTED = range(7)

_BOIL, _SIMMER, _MASH, _BLEND = map(list(KINDS).index, ("boil", "simmer", "mash", "blend"))
_WET, _OVEN = HEATS.index("wet"), HEATS.index("oven")
_CUISINES = len(CUISINES)


@kernel
def nodes_of(flat: Array) -> Array:
    return flat.reshape(-1, WIDTH)[: subtree_end(flat, 0, WIDTH)]


@kernel
def parents_of(nodes: Array) -> Ints:
    parents, awaited = np.zeros(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
    parents[0], awaited[0] = -1, nodes[0, 1]
    for node in range(1, len(nodes)):
        awaited[node] = nodes[node, 1]
        parent = node - 1
        while not awaited[parent]:
            parent = parents[parent]
        parents[node] = parent
        awaited[parent] -= 1
    return parents


@kernel(inline="always")
def grams_of(label: int, origin: int, book: Book) -> float:
    """`measures.converted`, for a row."""
    new, old = book.strength[label], book.strength[book.first_label[origin]]
    return float(book.size[origin] * new / old if new and old else book.size[origin])


@kernel
def find_faults(nodes: Array, book: Book) -> Ints:
    """For each node, its worst fault, or SOUND."""
    parents, faults = parents_of(nodes), np.zeros(len(nodes), np.int64)
    liquid, thirst, forms = np.zeros(len(nodes)), np.zeros(len(nodes)), np.zeros(len(nodes), np.int64)
    for node in range(len(nodes) - 1, -1, -1):  # children before parents
        label, origin, parent = nodes[node, 0], nodes[node, 2], parents[node]
        if label >= STEPS:
            grams = grams_of(label, origin, book)
            liquid[node], thirst[node] = grams * book.juice[label], grams * book.thirst[label]
            forms[node] = book.form[label]
            unsuited = not book.suited[label] >> nodes[parent, 0] & 1
        else:
            unsuited = bool(forms[node] & book.spoils[label])
            if label == _BOIL:
                liquid[node] = thirst[node] = 0.0
        parched = parent == 0 and liquid[node] < ENOUGH_LIQUID * thirst[node]
        dry = parched or (label == _SIMMER and liquid[node] < LEAST_LIQUID)
        faults[node] = UNSUITED if unsuited else DRY if dry else DOUBTED if book.doubted[origin] else SOUND
        if node:
            liquid[parent] += liquid[node]
            thirst[parent] += thirst[node]
            forms[parent] |= forms[node]
    for node in range(len(nodes)):
        label = nodes[node, 0]
        if label < STEPS:
            continue
        heated = cooked = 0.0
        step = parents[node]
        pulped = False
        while step > 0:
            pulped |= nodes[step, 0] in (_MASH, _BLEND) and book.least[label] >= FIRM and not book.flesh[label]
            heat, minutes = book.heat[nodes[step, 0]], book.size[nodes[step, 2]]
            if heat:
                heated += minutes
                moist = heat == _WET or (heat == _OVEN and liquid[step] >= LEAST_LIQUID)
                if not pulped and (moist or not book.thirst[label]):
                    cooked += minutes * (book.oven_pace[label] if heat == _OVEN else 1.0)
            step = parents[step]
        if cooked < book.least[label]:
            faults[node] = RAW if book.flesh[label] else UNDERDONE
        elif heated > book.most[label]:
            faults[node] = OVERDONE
    return faults


@kernel
def count_faults(nodes: Array, book: Book) -> tuple[int, int, int]:
    """The number of faults; of those that are more than doubts; and of those that are raw meat or fish."""
    every = firm = raw = 0
    for fault in find_faults(nodes, book):
        every += fault != SOUND
        firm += fault != SOUND and fault != DOUBTED
        raw += fault == RAW
    return every, firm, raw


@kernel
def first_stray(rows: Array, book: Book) -> tuple[int, bool]:
    """In well-formed trees: a node that does not match its origin, or is meat or fish left raw (True); or -1."""
    for row in range(len(rows)):
        nodes = nodes_of(rows[row])
        for node in range(len(nodes)):
            label, origin = nodes[node, 0], nodes[node, 2]
            if not 0 <= origin < len(book.size) or min(label, STEPS) != min(book.first_label[origin], STEPS):
                return node, False
        faults = find_faults(nodes, book)
        for node in range(len(nodes)):
            if faults[node] == RAW:
                return node, True
    return -1, False


@kernel
def strangers(nodes: Array, book: Book) -> int:
    """The ingredients that do not belong to the recipe's cuisine, which is the one that most of them fit."""
    fewest = len(nodes)
    for cuisine in range(_CUISINES):
        count = 0
        for node in range(len(nodes)):
            count += not book.style[nodes[node, 0]] >> cuisine & 1
        fewest = min(fewest, count)
    return fewest
