"""The shortest round trip, with its files and its picture."""

import itertools
import math
from functools import cached_property
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.definition import Problem
from evobridge.display.figures import COLOURS, label, new_figure, save_figure, tidy
from evobridge.display.wording import number
from evobridge.files.output import write_csv, write_text
from evobridge.files.text import decode, read_unpacked
from evobridge.moves import Moves
from evobridge.problems.tsp.distances import GEO, GLOBE, MATRIX, legs, tour_length
from evobridge.problems.tsp.instance import Instance
from evobridge.problems.tsp.moves import FEWEST_PLACES, tour_moves
from evobridge.problems.tsp.places import read_route
from evobridge.problems.tsp.tsplib import read_tour, tour_text
from evobridge.spaces import Tour

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED = 60


class TravellingSalesman(Problem):
    """A candidate lists the places, from 0, in the order visited. Its value includes the way back to the first."""

    def __init__(self, instance: Instance, optimum: float | None = None) -> None:
        rule, values = instance.distances
        n = len(values)
        super().__init__(Tour(n), tour_length, data=(instance.distances,), name="tsp", optimum=optimum)
        self.instance = instance
        self.symmetric = rule != MATRIX or bool((values == values.T).all())
        self.default_budget = min(max(2_000, 2_000 * n * n * (n >= FEWEST_PLACES)), 100_000_000)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_moves"}

    @cached_property
    def _moves(self) -> Moves:
        return tour_moves(self.instance.distances, self.symmetric)

    def moves(self) -> Moves | None:
        return self._moves if self.space.size >= FEWEST_PLACES else None

    def _route(self, x: Any) -> tuple[Ints, Floats]:
        """The tour from the first place on, and the leg from each stop to the next."""
        tour = self.space.check(x)
        tour = np.roll(tour, -int(np.argmin(tour)))
        return tour, legs(tour, np.roll(tour, -1), self.instance.distances)

    @property
    def _unit(self) -> str:
        return "km" if self.instance.distances.rule in (GEO, GLOBE) else ""

    def details(self, x: Any) -> dict[str, Any]:
        (tour, lengths), names = self._route(x), self.instance.labels
        return {
            "places": len(tour),
            "symmetric": self.symmetric,
            **({"unit": self._unit} if self._unit else {}),
            "longest_leg": float(lengths.max()),
            **({"route": [names[place] for place in tour]} if names else {}),
        }

    def save(self, x: Any, folder: Path) -> list[Path]:
        (tour, lengths), names = self._route(x), self.instance.labels
        text = tour_text(self.instance.name, tour.tolist(), self.evaluate(x))
        files = [write_text(Path(folder) / "solution.tour", text), *super().save(x, folder)]
        if names:
            stops = zip(tour.tolist(), lengths.tolist(), strict=True)
            rows = ((stop, place + 1, names[place], leg) for stop, (place, leg) in enumerate(stops, 1))
            header = ("stop", "place", "name", f"{self._unit or 'distance'} to next")
            files.append(write_csv(Path(folder) / "route.csv", header, rows))
        return [*files, save_figure(self.draw(x), Path(folder) / "tour.png")]

    def read(self, path: str | Path) -> Any:
        """As any problem's, or a TSPLIB tour, a route.csv or bare place numbers."""
        text = decode(read_unpacked(path), str(path))
        if text.lstrip()[0] in "[{":
            return super().read(path)
        if text.lstrip('" \n').lower().startswith("stop"):
            return read_route(path, self.space.size)
        return read_tour(text, self.space.size, str(path))

    def draw(self, x: Any) -> "Figure":
        (tour, _), instance, n = self._route(x), self.instance, self.space.size
        figure = new_figure(7.5, 6.5)
        axes = tidy(figure.subplots())
        points = (_laid_out(instance.distances.values) if instance.points is None else instance.points).copy()
        aspect = 1.0
        if instance.on_globe:
            if np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) / 2:  # the places straddle the date line
                points[:, 0] %= 360
            aspect = 1 / max(0.1, math.cos(math.radians(points[:, 1].mean())))
            axes.set(xlabel="longitude", ylabel="latitude")
        elif instance.points is None:
            axes.set(
                xticks=[], yticks=[], xlabel="The file has no coordinates, so places are laid out by their distances."
            )
        thickness = min(1.3, 30 / math.sqrt(n))
        ring = points[np.append(tour, tour[0])]
        axes.plot(
            *ring.T, "-o", color=COLOURS[0], linewidth=max(0.3, thickness), markersize=3 * thickness * (n <= 5_000)
        )
        axes.plot(*ring[0], "s", color=COLOURS[1], markersize=7, label="first place")
        if n <= _MOST_LABELLED:
            spots: dict[tuple[int, ...], list[int]] = {}  # places on one spot share a label
            for place, spot in enumerate(np.rint(60 * points / (np.ptp(points, axis=0).max() or 1)).tolist()):
                spots.setdefault(tuple(spot), []).append(place)
            for places in spots.values():
                names = ", ".join(instance.labels[each][:24] if instance.labels else str(each + 1) for each in places)
                axes.annotate(
                    label(shorten(names, 50)), points[places[0]], xytext=(4, 4), textcoords="offset points", fontsize=8
                )
            for start, end in itertools.pairwise(ring) if not self.symmetric else ():
                axes.annotate("", (start + end) / 2, start, arrowprops={"arrowstyle": "->", "color": COLOURS[0]})
        axes.set_aspect(aspect, adjustable="datalim")
        axes.set_title(
            f"{label(instance.name[:50])}: {n:,} places, length {number(self.evaluate(x))} {self._unit}".strip()
        )
        figure.legend(loc="outside lower center", frameon=False)
        return figure


def _laid_out(matrix: Floats) -> Floats:
    """Points in the plane about as far apart as the matrix says, by classical multidimensional scaling."""
    from sklearn.utils.extmath import randomized_svd

    both_ways = np.minimum(matrix, matrix.T)
    squares = np.minimum(both_ways, 2 * np.quantile(both_ways, 0.9) or np.inf) ** 2  # a huge number forbids a leg
    centred = squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares
    vectors, sizes, _ = randomized_svd(centred / 2, 2, random_state=0)
    return np.asarray(vectors * np.sqrt(sizes))
