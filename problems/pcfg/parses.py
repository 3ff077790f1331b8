"""A most probable parse, and its picture."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.display.figures import COLOURS, label, new_figure
from evobridge.problems.pcfg.alphabets import Letters
from evobridge.problems.pcfg.layout import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DRAWN = 150


class Node(NamedTuple):
    variable: int
    start: int
    children: tuple["Node", ...] = ()


def best_parse(probabilities: Floats, layout: Layout, meanings: Floats) -> tuple[float, Node] | None:
    """Viterbi's parse and its log probability, if there is one. `meanings` has a row for each of the letters."""
    n = len(meanings)
    rules, parents, lefts, rights = layout.structural[probabilities[layout.structural[:, 0]] > 0].T
    weights = np.log(probabilities[rules])
    emissions = np.zeros((len(layout.widths), meanings.shape[1]))
    emissions[layout.lexical[:, 1], layout.lexical[:, 2]] = probabilities[layout.lexical[:, 0]]
    best = np.full((n + 1, n + 1, len(layout.widths)), -np.inf)
    with np.errstate(divide="ignore"):
        best[np.arange(n), np.arange(1, n + 1)] = np.log(meanings @ emissions.T)

    def options(i: int, j: int) -> Floats:
        by_split_and_rule: Floats = best[i, i + 1 : j][:, lefts] + best[i + 1 : j, j][:, rights] + weights
        return by_split_and_rule

    def node(variable: int, i: int, j: int) -> Node:
        if j == i + 1:
            return Node(variable, i)
        split, r = divmod(int(np.argmax(np.where(parents == variable, options(i, j), -np.inf))), len(rules))
        return Node(variable, i, (node(int(lefts[r]), i, i + 1 + split), node(int(rights[r]), i + 1 + split, j)))

    for j in range(2, n + 1):
        for i in range(j - 2, -1, -1):
            np.maximum.at(best[i, j], parents, options(i, j).max(axis=0))
    return (float(best[0, n, 0]), node(0, 0, n)) if best[0, n, 0] > -np.inf else None


def draw_parse(root: Node, letters: Letters, variables: list[str], title: str) -> "Figure":
    """The tree, with the sequence along its foot, each letter in the colour of the variable that gave it."""
    leaves = sorted({leaf.variable for leaf in _leaves(root)})
    colours = {variable: COLOURS[at % len(COLOURS)] for at, variable in enumerate(leaves)}
    widest = max(len(text) for text in [*letters, *(variables[variable] for variable in leaves)])
    figure = new_figure()
    axes = figure.subplots()

    def write(x: float, y: float, text: str, **style: Any) -> None:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        axes.text(x, y, label(text), ha="center", va="center", bbox=box, **style)

    def place(node: Node) -> tuple[float, float]:
        if not node.children:
            write(node.start, 0, variables[node.variable], size=8, color=colours[node.variable])
            write(node.start, -1, letters[node.start], size=12, weight="bold", color=colours[node.variable])
            return node.start, 0
        (x0, y0), (x1, y1) = map(place, node.children)
        y = max(y0, y1) + 1
        axes.plot([x0, x0, x1, x1], [y0, y, y, y1], color="#888888", linewidth=0.9)
        write((x0 + x1) / 2, y, variables[node.variable], size=8)
        return (x0 + x1) / 2, y

    _, height = place(root)
    figure.set_size_inches(min(max(6, (0.2 + 0.1 * widest) * len(letters)), 60), 1.1 + 0.27 * height)
    axes.set(xlim=(-0.7, len(letters) - 0.3), ylim=(-1.6, height + 0.6))
    axes.set_title(label(title), size=10)
    axes.set_axis_off()
    return figure


def _leaves(node: Node) -> list[Node]:
    return [leaf for child in node.children for leaf in _leaves(child)] or [node]
