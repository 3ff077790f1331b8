"""Working with a real designer: their levels, their verdicts so far, and new levels to their taste."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.algorithms.designer.proposing import new_levels, next_question, style_of
from evobridge.algorithms.designer.rules import GridRules, Rules
from evobridge.algorithms.designer.taste import PRIORS, learn_taste, motif_counts
from evobridge.arrays import Ints
from evobridge.display.figures import save_figure
from evobridge.display.wording import listed
from evobridge.errors import InputError, notice, require_whole
from evobridge.files.output import prepare_folder, staged, to_json, write_csv, write_text
from evobridge.problems.levels.drawing import draw_in_notation
from evobridge.problems.levels.motifs import LONGEST_LEVEL, check_length, motifs_of
from evobridge.problems.levels.notation import Layout
from evobridge.problems.levels.references import read_references
from evobridge.problems.levels.tastes import MOST_VERDICTS, Verdict, read_verdicts, write_taste, write_verdicts
from evobridge.randomness import derive_seed

__all__ = ["Studio"]

MOST_LEVELS = 1_000
MOST_WORK = 20_000_000_000
"""Blocks to write times motifs."""

_LISTED = 10  # motifs on each side in levels.json


class Opinion(NamedTuple):
    """A motif, its weight, and how often it occurs in the good and in the bad levels, verdicts included."""

    motif: Ints
    weight: float
    in_good: int
    in_bad: int


class Studio:
    """Learns from the files or folders `good` and `bad`, and from the verdicts in the folder `out`, where it writes.

    It will write `count` levels of `length` blocks; by default, as long as the good ones. Another `seed` gives others.
    A motif is `motif` neighbouring blocks. `layout` is "lines", for one level a line, or "horizontal" or "vertical",
    for grids of tiles. `separator` stands between two blocks, or tiles. Those three are found if they are not given.
    """

    def __init__(
        self,
        good: str | Path,
        bad: str | Path,
        out: str | Path,
        *,
        count: int = 10,
        length: int | None = None,
        motif: int | None = None,
        separator: str | None = None,
        layout: Layout | None = None,
        seed: int = 0,
    ) -> None:
        self.count = require_whole("count", count, 1, MOST_LEVELS)
        self.seed = require_whole("seed", seed, 0, limits.SEED)
        if Path(out).resolve() in (Path(good).resolve(), Path(bad).resolve()):
            raise InputError(f"{out} holds your own levels; give another folder for the new ones")
        self.good, self.bad, self.notation, self._shape = read_references(good, bad, motif, separator, layout)
        self.motif = len(self._shape)
        self._lengths = [len(level) for level in self.good] if length is None else [length]
        longest = require_whole("length", max(self._lengths), self.motif, LONGEST_LEVEL)
        if self.motif > 2:  # with pairs, MOST_WORK keeps a draw's memory small
            check_length(longest, self._shape)
        if self.count * longest * (motifs := self._shape[0] ** len(self._shape)) > MOST_WORK:
            raise InputError(
                f"{count:,} levels of {longest:,} blocks times {motifs:,} motifs is more than the limit of"
                f" {MOST_WORK:,}; lower --count, --length or --motif"
            )
        self.out = prepare_folder(out)
        self.verdicts_file = self.out / "verdicts.json"
        self.verdicts = read_verdicts(self.verdicts_file)
        if unusable := len(self.verdicts) - len(self._judged()):
            notice(
                f"{self.verdicts_file}: {unusable} of the verdicts are kept but not used, being on levels that are"
                " shorter than a motif or have blocks that these levels lack"
            )
        self.taste = self._first = learn_taste(self.good, self.bad, self._shape, PRIORS["human"])
        self._shown: set[bytes] = set()
        self._replay()

    def question(self) -> Ints | None:
        """The level that a verdict would teach most about, and that has not been shown; None if there is none."""
        rng = np.random.default_rng(derive_seed(self.seed, 1, len(self.verdicts), len(self._shown)))
        rules, known = self._rules(self.good), self._known() | self._shown
        style = style_of(self.taste, self._labelled(True), keenness=1.0)
        for length in rng.permutation(self._lengths)[:20].tolist():
            level = next_question(self.taste, rules.allowed(length), rng, known, style, rules)
            if level is not None:
                self._shown.add(level.tobytes())
                return level
        return None

    def record(self, level: Ints, liked: bool) -> None:
        """Save at once whether `level` is `liked`, and learn from it."""
        stored = read_verdicts(self.verdicts_file)  # another review may have added some
        if len(stored) >= MOST_VERDICTS:
            raise InputError(f"{self.verdicts_file} has reached the limit of {MOST_VERDICTS:,} verdicts")
        verdicts = [*stored, Verdict(self.notation.spell(level), liked)]
        write_verdicts(self.verdicts_file, verdicts)
        if stored == self.verdicts:
            self.verdicts, self.taste = verdicts, self.taste.after(level, liked)
        else:
            self.reload()

    def retract(self, level: Ints) -> None:
        """Take back the verdict on `level`."""
        words = self.notation.spell(level)
        write_verdicts(self.verdicts_file, [each for each in read_verdicts(self.verdicts_file) if each.level != words])
        self.reload()

    def reload(self) -> None:
        """Learn afresh from the verdicts that are saved."""
        self.verdicts = read_verdicts(self.verdicts_file)
        self._replay()

    def opinions(self) -> list[Opinion]:
        """On each motif that the designer has shown or judged, the most liked first."""
        in_good, in_bad = (motif_counts(self._labelled(liked), self._shape) for liked in (True, False))
        weights, seen = self.taste.table().ravel(), np.flatnonzero(in_good + in_bad)
        seen = seen[np.argsort(-weights[seen], kind="stable")]
        motifs = np.transpose(np.unravel_index(seen, self._shape))
        return list(
            map(Opinion, motifs, weights[seen].round(3).tolist(), in_good[seen].tolist(), in_bad[seen].tolist())
        )

    def strongest(self, liked: bool) -> list[Opinion]:
        """The motifs most `liked`, or else most disliked, of those that occur on that side."""
        if liked:
            return [each for each in self.opinions() if each.weight > 0 and each.in_good][:_LISTED]
        return [each for each in reversed(self.opinions()) if each.weight < 0 and each.in_bad][:_LISTED]

    def design(self) -> list[Ints]:
        """New levels: none is one of the designer's, or has had a verdict."""
        rng = np.random.default_rng(derive_seed(self.seed, 0))
        lengths = np.resize(rng.permutation(self._lengths), self.count).tolist()
        rules = self._rules(good := self._labelled(True))
        levels = new_levels(self.taste, good, lengths, rng, self._known(), rules)
        if not levels:
            raise InputError(
                "every level of this length is one of yours, or has had a verdict; give a greater --length"
            )
        if len(levels) < self.count:
            notice(f"only {len(levels)} new levels were found; a greater --length leaves room for more")
        if isinstance(rules, GridRules) and (odd := [str(n) for n, x in enumerate(levels, 1) if rules.new_joins(x)]):
            notice(
                f"your levels leave too few ways to join blocks, so new ones were made up, which may not fit together."
                f" Check these new levels: {listed(odd)}"
            )
        return levels

    def save(self, levels: list[Ints]) -> list[str]:
        """Write `levels`, their picture and the taste. Returns the files' names."""
        write, table = self.notation.line, self.taste.table()
        values = [round(float(table.ravel()[motifs_of(level, self._shape)].sum()), 3) for level in levels]
        summary: dict[str, Any] = {
            "format": "evobridge levels",
            "version": 1,
            "blocks": self.notation.names,
            "layout": self.notation.layout,
            "verdicts": len(self._judged()),
            "seed": self.seed,
            "levels": [{"blocks": self.notation.spell(x), "value": v} for x, v in zip(levels, values, strict=True)],
        }
        for side, liked in (("liked", True), ("disliked", False)):
            summary[side] = [
                each._asdict() | {"motif": self.notation.spell(each.motif)} for each in self.strongest(liked)
            ]
        with staged(self.out) as stage:
            files = [
                write_text(stage / "levels.txt", self.notation.write_all(levels)),
                write_text(stage / "levels.json", to_json(summary, indent=1) + "\n"),
                save_figure(draw_in_notation(levels, self.notation), stage / "levels.png"),
                write_csv(stage / "motifs.csv", Opinion._fields, [(write(m), *rest) for m, *rest in self.opinions()]),
                write_taste(stage / "taste.json", table, self.notation),
            ]
            if approved := self._labelled(True)[len(self.good) :]:
                files.append(write_text(stage / "approved.txt", self.notation.write_all(approved)))
        return [file.name for file in files]

    def _rules(self, good: list[Ints]) -> Rules:
        if self.notation.layout == "lines":
            return Rules(good, self._shape[0])
        return GridRules(good, self.bad, self.notation, self._shape)

    def _judged(self) -> list[tuple[Ints, bool]]:
        names = set(self.notation.names)
        usable = (each for each in self.verdicts if len(each.level) >= len(self._shape) and set(each.level) <= names)
        return [(self.notation.number(level), liked) for level, liked in usable]

    def _labelled(self, liked: bool) -> list[Ints]:
        return [*(self.good if liked else self.bad), *(level for level, said in self._judged() if said == liked)]

    def _known(self) -> set[bytes]:
        return {level.tobytes() for liked in (True, False) for level in self._labelled(liked)}

    def _replay(self) -> None:
        self.taste = self._first
        for level, liked in self._judged():
            self.taste = self.taste.after(level, liked)
