"""Ordered trees as a space: networkx DiGraphs for users, rows of whole numbers for kernels."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_whole, unknown
from evobridge.kernels.compiling import kernel
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.space import Space, by_name, listed

MOST_NODES = 10_000

_TRIES = 8
_FLAWS = {
    1: "has a label outside the space",
    2: "has a number of children that its label does not allow",
    3: "is missing: the nodes before it have more children than follow",
    4: "comes after the end of the tree, where rows must be -1, 0",
    5: "breaks the rule that the root's label is at the root, and only there",
}


class Trees(Space):
    """Trees of at most `max_nodes` nodes. `labels` gives each label's number of children, or its (least, most).

    A candidate is a DiGraph whose nodes have a `label`, and whose edges lead to each node's children in order. Ours
    number their nodes in prefix order, so the root is 0. With `root`, that label is at the root and nowhere else.

    The flat form has two numbers a node, in prefix order: the label's index in `labels`, and the number of children.
    It is padded with -1, 0. `mutate` and `cross` answer in the form that they are given.
    """

    kind = "trees"
    dtype: type[np.generic] = np.int64
    width = 2
    """Numbers a node. A subclass may keep more after the first two."""

    def __init__(self, labels: Mapping[Any, int | tuple[int, int]], max_nodes: int = 31, *, root: Any = None) -> None:
        if not isinstance(labels, Mapping) or not all(isinstance(label, str | int | float) for label in labels):
            raise InputError('labels must map names or numbers to numbers of children, as in {"+": 2, "x": 0}')
        self.max_nodes = require_whole("max_nodes", max_nodes, 1, MOST_NODES)
        self.size = self.width * self.max_nodes
        self.labels = tuple(labels)
        self._index = {label: at for at, label in enumerate(self.labels)}
        self._arity = np.array([_arity(*item) for item in labels.items()], np.int64).reshape(-1, 2)
        if root is not None and root not in self._index:
            raise unknown("label", str(root), map(str, self.labels), where="root")
        self._root = -1 if root is None else self._index[root]
        if not any(least == 0 and at != self._root for at, least in enumerate(self._arity[:, 0])):
            raise InputError("a tree needs leaves: give at least one label, besides the root's, 0 children")
        if root is not None and self._arity[self._root, 0] >= self.max_nodes:
            raise InputError(f"the root {root!r} and its children do not fit in max_nodes={self.max_nodes}")

    def __repr__(self) -> str:
        return f"Trees({len(self.labels)} labels, max_nodes={self.max_nodes})"

    def fingerprint(self) -> str:
        return fingerprint(self.kind, self.size, self.labels, self._arity, self._root)

    @property
    def key_count(self) -> int:
        return self.max_nodes + 1

    def from_keys(self, keys: Floats) -> Array:
        """The first key sets the size to aim for, and each other picks a node among those that still fit."""
        return padded(self, grow(np.array(keys, np.float64), self._arity, self._root, self._root, self.max_nodes))

    def sample(self, rng: np.random.Generator) -> Any:
        return self.restore(self.from_keys(rng.random(self.key_count)))

    def check(self, x: Any) -> Array:
        flat: Array = self.check_many([x])[0]
        return flat

    def check_many(self, candidates: Iterable[Any]) -> Array:
        if not (type(candidates) is np.ndarray and candidates.dtype == self.dtype and candidates.ndim == 2):
            candidates = [self._flatten(x) for x in listed(candidates)]
        elif len(candidates):
            self._flatten(candidates[0])
        rows = np.array(candidates, self.dtype, order="C").reshape(-1, self.size)
        node, flaw = _first_flaw(rows, self.width, self._arity, self._root)
        if flaw:
            raise InputError(f"not a candidate of {self}: node {node} {_FLAWS[flaw]}")
        return rows

    def _flatten(self, x: Any) -> Array:
        if hasattr(x, "succ"):
            return self._from_nodes([(x.nodes[node], len(x.succ[node])) for node in _prefix_order(x)])
        if isinstance(cell := (by_name(x) or {}).get("x"), str):  # a row of a table
            return self.from_columns({"x": cell}, float)
        if isinstance(x, list) and x and all(isinstance(node, dict) for node in x):
            return self._from_nodes([(node, node.get("children", 0)) for node in x])
        try:
            flat = np.asarray(x)
        except ValueError:
            flat = np.empty(0)
        fits = flat.dtype.kind == "f" and (self.is_real_coded or np.all(np.rint(flat) == flat))
        if flat.shape != (self.size,) or not (fits or flat.dtype.kind in "iu"):
            forms = "a formula, its text," if self.is_real_coded else "a DiGraph"
            numbers = "numbers" if self.is_real_coded else "whole numbers"
            raise InputError(f"a candidate of {self} must be {forms} or {self.size} {numbers}, not {x!r:.60}")
        return flat

    def _from_nodes(self, nodes: Sequence[tuple[Mapping[str, Any], Any]]) -> Array:
        if len(nodes) > self.max_nodes:
            raise InputError(f"not a candidate of {self}: it has {len(nodes)} nodes")
        rows = [self._row(each, require_whole("children", children, 0, MOST_NODES)) for each, children in nodes]
        return padded(self, np.array(rows, self.dtype))

    def _row(self, attributes: Mapping[str, Any], children: int) -> tuple[Any, ...]:
        label = attributes.get("label")
        if label is None:
            raise InputError(f"not a candidate of {self}: a node has no `label` attribute")
        if not isinstance(label, str | int | float | np.number) or label not in self._index:
            raise unknown("label", str(label), map(str, self.labels), where=f"not a candidate of {self}")
        return self._index[label], children

    def _attributes(self, row: Sequence[int]) -> dict[str, Any]:
        return {"label": self.labels[row[0]]}

    def restore(self, flat: Array) -> Any:
        return as_graph((self._attributes(row), row[1]) for row in node_rows(self, self.check(flat)).tolist())

    def to_json(self, x: Any) -> Any:
        """The nodes in prefix order, each with its number of children."""
        return [{**self._attributes(row), "children": row[1]} for row in node_rows(self, self.check(x)).tolist()]

    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        """Relabel a node, put a new one above it, put one of its children in its place, or grow its subtree anew."""
        child = self._mutated(self.check(x), rng)
        return self.restore(child) if hasattr(x, "succ") else child

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        """Exchange two subtrees, chosen so that both children fit."""
        one, other = self.check_many([a, b])
        first, second = self._crossed(one, other, rng)
        return (self.restore(first), self.restore(second)) if hasattr(a, "succ") else (first, second)

    def _mutated(self, flat: Array, rng: np.random.Generator) -> Array:
        nodes = node_rows(self, flat)
        for _ in range(_TRIES):
            at = int(rng.random() * len(nodes))
            end = subtree_end(flat, at)
            room = self.max_nodes - len(nodes) + end - at
            branch = self._varied(nodes[at:end], room, rng)
            if len(branch) <= room and not np.array_equal(branch, nodes[at:end]):
                return padded(self, np.concatenate([nodes[:at], branch, nodes[end:]]))
        return flat

    def _varied(self, branch: Ints, room: int, rng: np.random.Generator) -> Ints:
        def pick(fitting: Array) -> int:
            fitting = np.flatnonzero(fitting & (np.arange(len(fitting)) != self._root))
            return int(fitting[int(rng.random() * len(fitting))]) if len(fitting) else -1

        def node(label: int, parts: list[Ints]) -> Ints:
            """Subtrees under a label, with some dropped or leaves added to make their number fit it."""
            while len(parts) > most[label]:
                del parts[int(rng.random() * len(parts))]
            while len(parts) < least[label]:
                parts.insert(int(rng.random() * (len(parts) + 1)), np.array([(pick(least == 0), 0)]))
            return np.concatenate([[(label, len(parts))], *parts])

        least, most = self._arity.T
        root = self._root if branch[0, 0] == self._root else -1
        chance = rng.random() if root < 0 else 1.0
        children, start = [], 1
        while start < len(branch):
            children.append(branch[start : (start := subtree_end(branch.ravel(), start))])
        if chance < 0.35:
            return node(pick(most > 0 if children else least == 0), children)
        if chance < 0.5 and (label := pick(most > 0)) >= 0:
            return node(label, [branch])
        if chance < 0.65 and children:
            return children[int(rng.random() * len(children))]
        room = min(room, 2 * len(branch) + int(least.max()) + 2)
        grown: Ints = grow(rng.random(room + 1), self._arity, root, self._root, room)
        return grown

    def _crossed(self, a: Array, b: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        one, other = node_rows(self, a), node_rows(self, b)
        first = int(self._root >= 0)
        for _ in range(_TRIES if min(len(one), len(other)) > first else 0):
            i, j = (first + int(rng.random() * (len(nodes) - first)) for nodes in (one, other))
            i_end, j_end = subtree_end(a, i), subtree_end(b, j)
            growth = (j_end - j) - (i_end - i)
            if max(len(one) + growth, len(other) - growth) <= self.max_nodes:
                return (
                    padded(self, np.concatenate([one[:i], other[j:j_end], one[i_end:]])),
                    padded(self, np.concatenate([other[:j], one[i:i_end], other[j_end:]])),
                )
        return a, b


def _arity(label: Any, given: Any) -> tuple[int, int]:
    least, most = given if isinstance(given, tuple | list) and len(given) == 2 else (given, given)
    least = require_whole(f"the number of children of {label!r}", least, 0, MOST_NODES)
    return least, require_whole(f"the most children of {label!r}", most, least, MOST_NODES)


def node_rows(space: Trees, flat: Array) -> Array:
    """The rows of a flat candidate that hold nodes."""
    return flat.reshape(-1, space.width)[: subtree_end(flat, 0, space.width)]


def padded(space: Trees, nodes: Array) -> Array:
    """The flat candidate that has these rows."""
    rows = np.zeros((space.max_nodes, space.width), space.dtype)
    rows[: len(nodes)] = nodes
    rows[len(nodes) :, 0] = -1
    return rows.ravel()


def as_graph(nodes: Iterable[tuple[Mapping[str, Any], int]]) -> Any:
    """The DiGraph of nodes in prefix order, each given by its attributes and its number of children."""
    import networkx as nx

    tree = nx.DiGraph()
    parents: list[int] = []  # an entry for each child that is still to come
    for at, (attributes, children) in enumerate(nodes):
        tree.add_node(at, **attributes)
        if parents:
            tree.add_edge(parents.pop(), at)
        parents += [at] * children
    return tree


def _prefix_order(graph: Any) -> list[Any]:
    roots = [node for node, parents in graph.pred.items() if not parents]
    order: list[Any] = []
    if len(roots) == 1 and all(len(parents) <= 1 for parents in graph.pred.values()):
        while roots:
            order.append(roots.pop())
            roots += reversed(list(graph.succ[order[-1]]))
    if not order or len(order) != len(graph) or graph.number_of_edges() >= len(graph):
        raise InputError("the graph is not a tree: it needs one root, and one edge from its parent to each other node")
    return order


@kernel
def subtree_end(flat: Array, node: int, width: int = 2) -> int:
    """The first node after the subtree of `node`: its next sibling, if it has one. For node 0, the tree's size."""
    awaited = 1
    while awaited:
        awaited += int(flat[width * node + 1]) - 1
        node += 1
    return node


@kernel
def _first_flaw(rows: Array, width: int, arity: Array, root: int) -> tuple[int, int]:
    """A node that is wrong and the key of its flaw, or 0 for the key."""
    count = rows.shape[1] // width
    for row in rows:
        awaited = 1
        for node in range(count):
            label, children = row[width * node], row[width * node + 1]
            if not awaited:
                for column in range(width):
                    if row[width * node + column] != (0 if column else -1):
                        return node, 4
                continue
            if not 0 <= label < len(arity):
                return node, 3 if label == -1 else 1
            if not arity[int(label), 0] <= children <= arity[int(label), 1]:
                return node, 2
            if root >= 0 and (label == root) != (node == 0):
                return node, 5
            awaited += int(children) - 1
        if awaited:
            return count, 3
    return 0, 0


@kernel
def grow(keys: Floats, arity: Array, first: int, reserved: int, most: int) -> Array:
    """The nodes of a tree of at most `most`. It starts with the label `first`, if any, and else avoids `reserved`."""
    keys = np.minimum(np.maximum(np.where(np.isnan(keys), 0.0, keys), 0.0), 1 - 1e-12)
    target = max(1 + int(keys[0] * most), 1 + arity[first, 0] if first >= 0 else 1)
    nodes, fitting = np.empty((target, 2), np.int64), np.empty(len(arity), np.int64)
    count, awaited = 0, 1
    while awaited:
        room = target - count - awaited
        found = 0
        fewest = 1 if awaited == 1 and room else 0  # a leaf here would end the tree short of its size
        while True:
            for label in range(len(arity)):
                allowed = label == first if count == 0 and first >= 0 else label != reserved
                if allowed and arity[label, 0] <= room and arity[label, 1] >= fewest:
                    fitting[found] = label
                    found += 1
            if found:
                break
            fewest = 0
        pick = keys[count + 1] * found
        label = fitting[int(pick)]
        least = max(arity[label, 0], fewest)
        children = least + int((pick - int(pick)) * (min(arity[label, 1], room) - least + 1))
        nodes[count, 0], nodes[count, 1] = label, children
        count += 1
        awaited += children - 1
    return nodes[:count]
