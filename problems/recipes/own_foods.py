"""Users' tables: their own classification of foods, and a value for each food."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from evobridge.errors import InputError, notice, require_number, unknown
from evobridge.files.table_numbers import is_number, read_numbers
from evobridge.files.tables import Row, Table, is_nothing, read_table
from evobridge.files.text import fold
from evobridge.problems.recipes.diets import ALLERGENS
from evobridge.problems.recipes.foods import ROOT, Food, Foods, words
from evobridge.problems.recipes.steps import KINDS

MOST_FOODS = 5_000
_WORD = r"\w+"
_NAME = ("foodname", "food", "name", "ingredient", "ingredientname", "item")
_LEVELS = (
    ("group", "foodgroup", "category", "foodcategory", "class", "parent"),
    ("subgroup", "foodsubgroup", "subcategory", "subclass"),
    ("subsubgroup", "subsubcategory"),
)
_CONTENTS = {
    words(tag): tag for tag in (*ALLERGENS, "meat", "pork", "beef", "lamb", "chicken", "honey", "rennet", "alcohol")
}


def add_own_foods(foods: Foods, path: Path) -> None:
    """Arrange foods under a table's groups. A food that we know keeps its facts; a new one takes them from `like`."""
    table = read_table(path)
    header, *rows = table.below_title()
    if len(rows) > MOST_FOODS:
        raise InputError(f"{table.source} has more than the limit of {MOST_FOODS:,} foods")
    name, like, contains = (_column(header, each) for each in (_NAME, ("like",), ("contains", "allergens")))
    levels = [at for level in _LEVELS if (at := _column(header, level)) is not None]
    if name is None or not levels:
        raise table.error(
            header, f"the header needs the columns `food name` and `group`, but has {', '.join(header.cells)}"
        )
    if not any(row.cells[name] for row in rows):
        raise InputError(f"{table.source} has a header and no foods")
    ours = dict(foods.names)
    for row in rows:
        main, *others = _names(row.cells[name])
        if not words(main) or row.cells == header.cells:
            continue
        groups = [row.cells[at] for at in levels if not is_nothing(row.cells[at])]
        if known := next(filter(None, (ours.get(words(each)) for each in (main, *others))), None):
            food = foods[known]
        else:
            food = _new_food(main, groups, row.cells[like] if like is not None else "", foods, table.where(row))
        if contains is not None and row.cells[contains]:
            food = replace(food, has=food.has | _contents(table, row, row.cells[contains]), labelled=True)
        if food.name != ROOT and (groups or not known):
            foods.add(food, _group(foods, groups), main, *others)


def _column(header: Row, names: tuple[str, ...]) -> int | None:
    folded = [fold(cell) for cell in header.cells]
    return next((folded.index(name) for name in names if name in folded), None)


def _names(cell: str) -> list[str]:
    """ "Domestic pig (Piglet, Pork)" is three names."""
    main, _, others = cell.lower().partition("(")
    return [main.strip(), *(each.strip(" )") for each in others.split(",") if each.strip(" )"))]


def _new_food(name: str, groups: list[str], like: str, foods: Foods, where: str) -> Food:
    name += " (ingredient)" * (name in KINDS)
    if not is_nothing(like):
        model = foods.find(like)
        if model is None:
            raise unknown("food", like, foods.aliases, where=where)
        return replace(model, name=name, vague=False, spoon="", labelled=False)
    # A group that we know says enough to cook the food, but not enough to offer it in place of another.
    for group in reversed(groups):
        if (model := foods.exactly(group)) and model.known:
            return replace(model, name=name, vague=True, spoon="", labelled=False)
    return Food(name)


def _contents(table: Table, row: Row, cell: str) -> frozenset[str]:
    items = [] if is_nothing(cell) else [item.strip() for item in re.split(r"[,;+/|]", cell) if item.strip()]
    for item in items:
        if words(item) not in _CONTENTS:
            raise unknown("content", item, _CONTENTS.values(), where=table.where(row))
    tags = {_CONTENTS[words(item)] for item in items}
    return frozenset(tags | ({"meat"} if tags & {"pork", "beef", "lamb", "chicken"} else set()))


def _group(foods: Foods, groups: list[str]) -> str:
    """The node of a user's group. Its name is a path, so that it cannot be taken for a food."""
    parent = ROOT
    for group in groups:
        node = f"{parent}/{' '.join(re.findall(_WORD, unicodedata.normalize('NFKC', group).lower()))}"
        if node not in foods.graph:
            foods.graph.add_node(node, food=Food(node))
            foods.graph.add_edge(parent, node)
        parent = node
    return parent


def read_values(source: Path | Mapping[str, float], foods: Foods) -> dict[str, float]:
    """A value per 100 g for some foods or groups, from a mapping or a table of two columns."""
    given = source if isinstance(source, Mapping) else _value_table(read_table(source))
    values, strange = {}, []
    for name, value in given.items():
        food = foods.find(name)
        values[food.name if food else name.lower()] = require_number(f"the value of {name}", value, -1e9, 1e9)
        strange += [name] * (food is None)
    if len(strange) == len(given):
        raise InputError("term: none of its foods is in the hierarchy")
    if strange:
        notice(f"term: the hierarchy does not know {', '.join(strange[:10])}{' and more' * (len(strange) > 10)}")
    return values


def _value_table(table: Table) -> dict[str, float]:
    rows = table.below_title()
    columns = range(len(rows[0].cells))
    numeric = [at for at in columns if 2 * sum(is_number(row.cells[at]) for row in rows) >= len(rows)]
    named = _column(rows[0], _NAME)
    named = next((at for at in columns if at not in numeric), None) if named is None else named
    if len(numeric) != 1 or named is None:
        raise table.error(rows[0], f"a term needs a column of foods and one column of numbers, not {len(numeric)}")
    rows = rows if is_number(rows[0].cells[numeric[0]]) else rows[1:]
    numbers = read_numbers(table, rows, {"the value": numeric[0]}, remedy="write it without thousands separators")
    values: dict[str, float] = {}
    for row, value in zip(rows, numbers["the value"].tolist(), strict=True):
        name = row.cells[named]
        if not name:
            raise table.error(row, "the food has no name")
        if not math.isnan(value) and values.setdefault(name.lower(), value) != value:
            raise table.error(row, f"{name} has two different values")
    return values
