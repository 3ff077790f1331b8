"""Recipes as a cookbook, in Markdown and in HTML."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from evobridge.display.pages import render_page
from evobridge.files.output import markdown_text, write_text
from evobridge.problems.recipes.measures import duration, write_amount
from evobridge.problems.recipes.naming import food_name
from evobridge.problems.recipes.prose import Line
from evobridge.problems.recipes.steps import Node

CAUTION = "This recipe is machine-made and untested. Check that food is cooked through, and read labels for allergens."


class Branch(NamedTuple):
    """A row of a drawn tree."""

    text: str
    type: str
    depth: int
    parent: int
    """Its row."""
    stem: str
    """The lines that lead to it, as characters."""


class Page(NamedTuple):
    title: str
    facts: str
    ingredients: list[Line]
    steps: list[str]
    warnings: list[str]
    sources: str
    tree: list[Branch]


def branches(tree: Node, title: str) -> list[Branch]:
    rows = [Branch(title, "dish", 0, 0, "")]

    def add(node: Node, stem: str) -> None:
        parent = len(rows) - 1
        for child in node.children:
            last = child is node.children[-1]
            kind = "ingredient" if child.food else "step"
            rows.append(Branch(_caption(child), kind, len(stem) // 3 + 1, parent, stem + ("└─ " if last else "├─ ")))
            add(child, stem + ("   " if last else "│  "))

    add(tree, "")
    return rows


def _caption(node: Node) -> str:
    if node.food:
        return f"{food_name(node.food, node.grams)}, {node.measure or write_amount(node.grams, node.food)}"
    return ", ".join(filter(None, (node.kind, duration(node.minutes), f"{node.celsius}°C" * bool(node.celsius))))


def write_cookbook(pages: Sequence[Page], preface: str, folder: Path) -> list[Path]:
    page = render_page(__package__, "cookbook.html.j2", pages=pages, preface=preface, caution=CAUTION)
    return [
        write_text(folder / "cookbook.md", "\n".join(_markdown(pages, preface))),
        write_text(folder / "cookbook.html", page),
    ]


def _markdown(pages: Sequence[Page], preface: str) -> Iterator[str]:
    yield from ("# Cookbook", "", markdown_text(preface), "")
    for page in pages:
        yield from (f"## {markdown_text(page.title)}", "", f"*{CAUTION}*", "", markdown_text(page.facts), "")
        for warning in page.warnings:
            yield from (f"**Check before cooking:** {markdown_text(warning)}.", "")
        yield from ("| Amount | Ingredient | Preparation |", "|---|---|---|")
        yield from (f"| {' | '.join(map(markdown_text, line))} |" for line in page.ingredients)
        yield ""
        yield from (f"{number}. {markdown_text(step)}" for number, step in enumerate(page.steps, 1))
        yield from ("", "```text", *(row.stem + re.sub("[`<>]", "'", row.text) for row in page.tree), "```", "")
        yield from (markdown_text(page.sources), "")
