"""Score new sequences with a grammar."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import InputError, notice, require_number, require_whole
from evobridge.problems.pcfg.alphabets import AMINO_ACIDS, Kind, codes_in, encode, meanings_of, stands_for
from evobridge.problems.pcfg.grammar import Grammar
from evobridge.problems.pcfg.layout import MOST_LETTERS, Layout, Sample, check_length, lay_out, work
from evobridge.problems.pcfg.likelihood import log_probabilities
from evobridge.problems.pcfg.normal_form import to_normal_form
from evobridge.problems.pcfg.sequences import Sequences

MOST_WORK = 1e13
"""Multiply-adds a file."""
UNSEEN = 0.01
"""Any lexical variable gives a letter that the grammar lacks with this share of the letter's background frequency."""

_WORK_A_CALL = 3e8  # Ctrl-C is seen only between calls


class Hit(NamedTuple):
    """A sequence's score, or that of its best window. `start` and `end` count from 1, and include both ends."""

    name: str
    length: int
    start: int
    end: int
    log_probability: float
    log_odds: float
    unseen_letters: int


class Classifier:
    """Scores sequences with `grammar`: whole, or by their best window of `window` = (least, most) letters.

    `background` gives the letter frequencies of the null model. With `smoothing`, that share of every letter's
    probability comes from the background, so that a letter in a new place does not rule a sequence out.
    Messages call the grammar `source`.
    """

    def __init__(
        self,
        grammar: Grammar,
        *,
        window: tuple[int, int] | None = None,
        background: Sequences | None = None,
        smoothing: float = 0.0,
        source: str = "the grammar",
    ) -> None:
        self.grammar = to_normal_form(grammar, source).above(0).useful()
        self.layout = lay_out(self.grammar)
        self.window, self.background = window, background
        self.smoothing = require_number("smoothing", smoothing, 0, 1)
        if window:
            require_whole("the window's end", window[1], require_whole("the window", window[0], 1, MOST_LETTERS))
            check_length(self.layout, window[1], "the window", "use a shorter one")

    def check(self, sequences: Sequences) -> None:
        """Refuse at once `sequences` that are past a limit."""
        lengths = np.array([len(text) for text in sequences.texts])
        if self.window is None:
            longest = sequences.records[int(lengths.argmax())]
            check_length(self.layout, len(longest.letters), sequences.place(longest), "scan it with --window")
        needed = sum(
            work(self.layout, np.array([width])) * int(np.sum(lengths[members] - width + 1))
            for width, members in self._widths(lengths)
        )
        if needed > MOST_WORK:
            raise InputError(
                f"scoring {sequences.source} would take {needed:.1e} multiply-adds, and the limit is {MOST_WORK:.0e}; "
                "split the file, or use a short --window"
            )

    def _widths(self, lengths: Ints) -> Iterator[tuple[int, Ints]]:
        """Each width to be scored, and the sequences that have it. One shorter than the window is scored whole."""
        least, most = self.window or (MOST_LETTERS + 1, 0)
        for width in np.unique(lengths[lengths < least]).tolist():
            yield width, np.flatnonzero(lengths == width)
        for width in range(least, min(most, int(lengths.max())) + 1):
            yield width, np.flatnonzero(lengths >= width)

    def score(self, sequences: Sequences, *, quiet: bool = False) -> list[Hit]:
        """A hit for each of `sequences`, in order; −inf if the grammar cannot derive it. `quiet` gives no notices."""
        self.check(sequences)
        codes = codes_in(sequences.texts)
        meanings = meanings_of(codes, self.grammar.letters, sequences.kind)
        null, unseen = self._null(codes, sequences.kind), meanings.sum(axis=1) == 0
        meanings = (1 - self.smoothing) * meanings + self.smoothing * null[:, None]
        meanings[unseen] = max(UNSEEN, self.smoothing) * null[unseen, None]
        sample, order = encode(sequences.texts, codes, meanings)
        found = self._best_windows(sample, np.log(null))
        strangers = np.concatenate([[0], np.cumsum(unseen[sample.codes])])
        hits = []
        for at in np.argsort(order).tolist():
            (odds, log, start, width), origin = found[at], int(sample.starts[at])
            count = int(strangers[origin + start + width] - strangers[origin + start])
            record = sequences.records[order[at]]
            hits.append(Hit(record.name, len(record.letters), start + 1, start + width, log, odds, count))
        if not quiet:
            self._tell(sequences, hits, [code for code, lacking in zip(codes, unseen, strict=True) if lacking])
        return hits

    def _best_windows(self, sample: Sample, log_null: Floats) -> list[tuple[float, float, int, int]]:
        """Each sequence's (log odds, log probability, offset, width); the first and shortest among equals."""
        best = [(-np.inf, -np.inf, 0, length) for length in sample.lengths.tolist()]
        chances = np.array(list(self.grammar.rules.values()))
        for width, members in self._widths(sample.lengths):
            counts = sample.lengths[members] - width + 1
            firsts = np.cumsum(counts) - counts
            starts = np.repeat(sample.starts[members] - firsts, counts) + np.arange(counts.sum())
            logs, odds = _score_windows(chances, self.layout, sample, starts, width, log_null)
            for member, first, count in zip(members.tolist(), firsts.tolist(), counts.tolist(), strict=True):
                offset = int(odds[first : first + count].argmax())
                if odds[first + offset] > best[member][0]:
                    best[member] = (float(odds[first + offset]), float(logs[first + offset]), offset, width)
        return best

    def _null(self, codes: Sequence[str], kind: Kind) -> Floats:
        """Each code's background frequency; for an ambiguous one, the sum of what it stands for."""
        letters = {"protein": list(AMINO_ACIDS), "dna": list("ACGT"), "letters": self.grammar.letters}[kind]
        shares = AMINO_ACIDS if kind == "protein" else dict.fromkeys(letters, 1.0)
        if self.background is not None:
            shares = dict.fromkeys(letters, 1.0)  # one extra count each, so that none is zero
            for code, count in Counter(letter for text in self.background.texts for letter in text).items():
                if len(meant := stands_for(code, letters, kind)) == 1:
                    shares[meant[0]] += count
        null: Floats = meanings_of(codes, letters, kind) @ np.array(list(shares.values())) / sum(shares.values())
        return np.where(null > 0, null, 1 / len(letters))

    def _tell(self, sequences: Sequences, hits: list[Hit], unseen: list[str]) -> None:
        if unseen:
            notice(
                f"{sequences.source}: the grammar never gives {', '.join(map(repr, unseen[:20]))}. Each scores "
                f"{max(UNSEEN, self.smoothing):g} of its background frequency, and is counted under unseen_letters"
            )
        if lost := [hit for hit in hits if hit.log_odds == -np.inf]:
            advice = "" if self.smoothing else "; --smoothing 0.01 allows any letter in any place"
            notice(
                f"{sequences.source}: the grammar cannot derive {len(lost):,} of {len(hits):,} sequences, which score "
                f"-inf (the first is {lost[0].name:.60}){advice}"
            )


def _score_windows(
    chances: Floats, layout: Layout, sample: Sample, starts: Ints, width: int, log_null: Floats
) -> tuple[Floats, Floats]:
    """The log probability and log odds of the `width` letters from each start."""
    step = 8 * (1 + int(_WORK_A_CALL / 8 / max(work(layout, np.array([width])), 1e4)))
    logs, nulls = np.empty(len(starts)), np.empty(len(starts))
    for at in range(0, len(starts), step):
        some = starts[at : at + step]
        windows = sample._replace(starts=some, lengths=np.full(len(some), width))
        logs[at : at + step] = log_probabilities(chances, layout, windows)
        nulls[at : at + step] = log_null[sample.codes[some[:, None] + np.arange(width)]].sum(axis=1)
    return logs, logs - nulls


def auroc(positives: Sequence[Hit], negatives: Sequence[Hit]) -> float:
    """The chance that one of `positives` has greater log odds than one of `negatives`, a tie counting half."""
    from scipy.stats import rankdata
    from sklearn.metrics import roc_auc_score

    ranks = rankdata([hit.log_odds for hit in (*positives, *negatives)])  # scikit-learn refuses −inf
    return float(roc_auc_score([1] * len(positives) + [0] * len(negatives), ranks))
