"""The recipe kernels again, slowly, on trees of objects and sets of names."""

import math
import statistics

from evobridge.problems.recipes import sense
from evobridge.problems.recipes.steps import FLESH, KINDS, paths, suits


def tree_of(problem, x):
    rows = problem.space.check(x).reshape(-1, 3)
    return problem.library.tree(rows[rows[:, 0] >= 0])


def names(tree):
    return {food.name for food in tree.foods()}


def jaccard(a, b):
    return len(a & b) / len(a | b)


def plain_faults(tree):
    faults = {node: sense.DOUBTED if node.doubt else sense.SOUND for node in tree.walk()}
    for node in tree.walk():
        if (node.kind == "simmer" and node.liquid() < 50) or (
            node in tree.children and node.liquid() < 0.7 * node.thirst()
        ):
            faults[node] = sense.DRY
        if node.kind and {food.form for food in node.foods()} & KINDS[node.kind].spoils:
            faults[node] = sense.UNSUITED
    for leaf, food, steps in paths(tree):
        if not suits(steps[0].kind, food):
            faults[leaf] = sense.UNSUITED
        cooked = 0
        for step in steps:
            if step.kind in ("mash", "blend") and food.time[0] >= 10 and food.form not in FLESH:
                break
            in_liquid = step.heat == "wet" or (step.heat == "oven" and step.liquid() >= 50)
            if step.heat and (in_liquid or not food.wet):
                slow = step.heat == "oven" and food.time[0] < 16 and food.form in {*FLESH, "vegetable"}
                cooked += step.minutes / (2 if slow else 1)
        if cooked < food.time[0]:
            faults[leaf] = sense.RAW if food.form in FLESH else sense.UNDERDONE
        elif sum(step.minutes for step in steps if step.heat) > food.time[1]:
            faults[leaf] = sense.OVERDONE
    return list(faults.values())


def _counts(tree):
    foods = tree.foods()
    shares = [sum(food.role == role for food in foods) / len(foods) for role in ("main", "side", "spice")]
    return len(foods), len(list(tree.walk())) - len(foods), *shares


_surveys = {}


def _survey(library, sweet):
    if (library, sweet) not in _surveys:
        columns = list(zip(*(_counts(each.tree) for each in library.known if each.sweet == sweet), strict=True))
        spreads = [max(1, statistics.pstdev(column)) for column in columns]
        _surveys[library, sweet] = (
            list(map(statistics.mean, columns)),
            spreads,
            [names(each.tree) for each in library.known],
        )
    return _surveys[library, sweet]


def plain_value(problem, flat, prices=None):
    tree = tree_of(problem, flat)
    means, spreads, known = _survey(problem.library, problem.library.origins[flat[2]][1].sweet)
    counts = _counts(tree)
    special = [food for food in tree.foods() if not food.staple]
    classified = {food.name for food in special if food.known}
    pairs = [{a, b} for a in classified for b in classified if a < b]
    terms = [
        *(math.exp(-(((counts[i] - means[i]) / spreads[i]) ** 2) / 2) for i in (0, 1)),
        1 - sum(abs(counts[i] - means[i]) for i in (2, 3, 4)) / 2,
        len(special) - len(set(special)),
        min(1, (1 - max(jaccard(names(tree), each) for each in known)) / 0.55),
        statistics.mean(any(pair <= each for each in known) for pair in pairs) if pairs else 1,
        sum(map(bool, plain_faults(tree))),
        sum(prices(food) * leaf.grams / 100 for leaf, food in tree.leaves()) if prices else 0,
    ]
    return sum(weight * term for weight, term in zip(problem.weights, terms, strict=True))
