"""The trees that can be made from a library of recipes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, require_whole
from evobridge.kernels.fingerprint import fingerprint
from evobridge.problems.recipes.library import STEPS, WIDTH, Library
from evobridge.problems.recipes.measures import write_amount
from evobridge.problems.recipes.reading import Skipped
from evobridge.problems.recipes.sense import RAW, find_faults, first_stray
from evobridge.problems.recipes.variation import graft_subtree, replace_ingredient
from evobridge.spaces.trees import padded
from evobridge.trees import Trees

_GRAFTS, _REPLACEMENTS = 3, 8  # that random keys can ask for
_GRAFT_CHANCE = 0.25
_DONORS = 8
_ROOM_TO_GROW = 8


class RecipeTrees(Trees):
    """Every candidate keeps to the diet and cooks its meat and fish.

    A node's `label` (a kind of step, or a food) and `origin` decide its other attributes.
    """

    width = WIDTH

    def __init__(self, library: Library) -> None:
        self.library, self.book = library, library.book
        starters = library.starter_rows()
        most = max(map(len, starters)) + _ROOM_TO_GROW
        labels: dict[str, Any] = {name: (1, most) if at < STEPS else 0 for name, at in library.labels.items()}
        super().__init__(labels, most, root="serve")
        self._rows = starters
        reviews = [library.review(rows) for rows in starters]
        self.unsafe = [Skipped(r.title, why) for r, (_, why, _) in zip(library.starters, reviews, strict=True) if why]
        self._safe = [(rows, odd) for rows, (_, why, odd) in zip(starters, reviews, strict=True) if not why]
        self._starters: tuple[Array, Ints] | None = None
        self._sensible: Array = np.zeros(0, bool)

    def __repr__(self) -> str:
        return f"Trees(from {len(self.library.starters)} recipes, max_nodes={self.max_nodes})"

    def fingerprint(self) -> str:
        return fingerprint(super().fingerprint(), self._rows)

    def starters(self) -> tuple[Array, Ints]:
        """The safe known recipes as flat candidates, those with fewest faults first; and their numbers of faults."""
        if self._starters is None:
            faults = [find_faults(rows, self.book) for rows, _ in self._safe]
            order = sorted((np.count_nonzero(each), at) for at, each in enumerate(faults) if RAW not in each)
            self._sensible = np.array([not self._safe[at][1] for _, at in order])
            flats = np.array([padded(self, self._safe[at][0]) for _, at in order])
            self._starters = flats, np.array([count for count, _ in order])
        return self._starters

    def sensible_starters(self) -> tuple[Array, Ints]:
        """The same without those that a cook would find odd, unless that leaves none."""
        flats, faults = self.starters()
        return (flats[self._sensible], faults[self._sensible]) if self._sensible.any() else (flats, faults)

    @property
    def key_count(self) -> int:
        return 1 + 2 * _GRAFTS + 3 * _REPLACEMENTS

    def from_keys(self, keys: Floats) -> Array:
        """A known recipe; then grafts, each (donor, place); then replacements, each (whether, place, food)."""
        chances = np.clip(np.nan_to_num(np.asarray(keys, float)), 0, 1 - 1e-12).tolist()
        starters, _ = self.starters()
        flat: Array = starters[int(chances[0] * len(starters))]
        for at in range(1, 1 + 2 * _GRAFTS, 2):
            flat = graft_subtree(flat, starters[int(chances[at] * len(starters))], chances[at + 1], self.book)
        for at in range(1 + 2 * _GRAFTS, self.key_count, 3):
            if chances[at] >= 0.5:
                flat = replace_ingredient(flat, chances[at + 1], chances[at + 2], self.book)
        return flat

    def check_many(self, candidates: Iterable[Any]) -> Array:
        rows = super().check_many(candidates)
        node, raw = first_stray(rows, self.book)
        if node >= 0:
            why = "is meat or fish that is not cooked for long enough" if raw else "does not match its origin"
            raise InputError(f"not a candidate of {self}: node {node} {why}")
        return rows

    def _attributes(self, row: Sequence[int]) -> dict[str, Any]:
        label, _, origin = row
        node, source = self.library.node(label, origin), self.library.origins[origin][1]
        shared = {"label": self.labels[label], "origin": origin, "source": source.title}
        if node.food:
            amount, grams = node.measure or write_amount(node.grams, node.food), round(node.grams, 2)
            return shared | {"type": "ingredient", "amount": amount, "grams": grams, "role": node.food.role}
        facts = {"minutes": node.minutes, "celsius": node.celsius or None, "vessel": node.vessel or None}
        return shared | ({"type": "step", **facts} if label else {"type": "dish"})

    def _row(self, attributes: Mapping[str, Any], children: int) -> tuple[int, ...]:
        label, _ = super()._row(attributes, children)
        origin = require_whole("a node's origin", attributes.get("origin"), 0, len(self.library.origins) - 1)
        if min(label, STEPS) == min(self.book.first_label[origin], STEPS):
            for key, value in self._attributes((label, children, origin)).items():
                if attributes.get(key, value) != value:
                    raise InputError(
                        f"not a candidate of {self}: the {key} of {attributes['label']!r} is {attributes[key]!r}, but "
                        f"its origin gives {value!r}. Was it edited, or made with other recipes or options?"
                    )
        return label, children, origin

    def _mutated(self, flat: Array, rng: np.random.Generator) -> Array:
        """The paper's mutation; or at times a graft from a known recipe, so that a climber can change steps too."""
        starters, _ = self.starters()
        for _ in range(_DONORS if rng.random() < _GRAFT_CHANCE else 0):
            child = graft_subtree(flat, starters[int(rng.random() * len(starters))], rng.random(), self.book)
            if not np.array_equal(child, flat):
                return child
        return replace_ingredient(flat, rng.random(), rng.random(), self.book)

    def _crossed(self, a: Array, b: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return graft_subtree(a, b, rng.random(), self.book), graft_subtree(b, a, rng.random(), self.book)
