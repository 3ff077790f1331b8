"""Learning the probabilities of a fixed set of rules from a positive sample."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.definition import Problem, Score
from evobridge.display.figures import save_figure
from evobridge.errors import InputError, notice
from evobridge.files.output import write_text
from evobridge.files.text import read_text
from evobridge.problems.pcfg import likelihood
from evobridge.problems.pcfg.alphabets import codes_in, encode, meanings_of
from evobridge.problems.pcfg.grammar import Grammar
from evobridge.problems.pcfg.layout import Layout, Sample, check_length, lay_out, work
from evobridge.problems.pcfg.normal_form import to_normal_form
from evobridge.problems.pcfg.notation import read_grammar, to_readable_text, to_text
from evobridge.problems.pcfg.parses import MOST_DRAWN, best_parse, draw_parse
from evobridge.problems.pcfg.sequences import Sequences
from evobridge.spaces import Reals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_WORK = 5e10
"""Multiply-adds an evaluation."""
MOST_WORDS = 3_000
"""Different words or letters in a sample: the table of what each stands for grows with their square."""
NOTABLE = 0.01
"""The paper counts the rules above this probability."""

_DEFAULT_WORK = 6e10  # multiply-adds in the inside passes of a run with no stated limit
_LOOKUP = 4  # multiply-adds in the time of one


class GrammarProblem(Problem):
    """A candidate has a gene in [0, 1] for each of `rules`, and the genes of one left side are normalised."""

    default_algorithm = "inside_outside"

    def __init__(self, grammar: Grammar, sequences: Sequences) -> None:
        self.start, self.rules, self.sequences = grammar.start, list(grammar.rules), sequences
        self.layout, self.sample = _arrays(grammar, sequences)
        self.work = work(self.layout, self.sample.lengths)
        # Each lexical rule is also tried on each kind of word, which outweighs the rest if there are hundreds.
        lookups = len(self.layout.lexical) * len(self.sample.meanings)
        cost = max(self.work, _LOOKUP * lookups)
        self.default_budget = int(np.clip(_DEFAULT_WORK / cost, 20, 20_000))
        super().__init__(
            Reals(len(self.rules), 0, 1),
            likelihood.mean_log_probability,
            maximize=True,
            data=(self.layout, self.sample),
            name="pcfg",
        )

    def grammar(self, x: Any) -> Grammar:
        """The grammar that a candidate stands for, with its rules of probability zero."""
        chances = likelihood.normalise(self.space.check(x), self.layout)
        return Grammar(self.start, dict(zip(self.rules, chances.tolist(), strict=True)))

    def details(self, x: Any) -> dict[str, Any]:
        grammar = self.grammar(x)
        return _score(grammar, grammar, self.layout, self.sample).details

    def score(self, path: str | Path) -> Score:
        """The value of any grammar in NLTK's notation, whatever its rules, or of a candidate."""
        if not _holds_grammar(path):
            return super().score(path)
        written = read_grammar(path)
        normal = to_normal_form(written, str(path))
        layout, sample = _arrays(normal, self.sequences)
        if missing := _missing_letters(self.sequences, sample):
            notice(f"{path} has no rule for {missing}, so the sequences with them get the penalty")
        return _score(written, normal, layout, sample)

    def read(self, path: str | Path) -> Any:
        if not _holds_grammar(path):
            return super().read(path)
        written = read_grammar(path)
        known = set(self.rules)
        strangers = [str(rule) for rule in written.above(0).rules if rule not in known]
        if strangers or written.start != self.start:
            what = strangers[0] if strangers else f"the start {written.start}"
            raise InputError(f"{path} is not a candidate of {self.name}, which lacks {what}; `score` takes any grammar")
        return np.array([written.rules.get(rule, 0.0) for rule in self.rules])

    def save(self, x: Any, folder: Path) -> list[Path]:
        folder, grammar = Path(folder), self.grammar(x).above(0)
        if not grammar.useful().rules:
            notice("this grammar derives nothing, so only its genes are saved")
            return super().save(x, folder)
        files = [
            write_text(folder / "grammar.pcfg", to_text(grammar)),
            write_text(folder / "grammar-pruned.pcfg", to_readable_text(*self._pruned(x))),
        ]
        if (figure := self.draw(x)) is None:
            notice(f"no parse is drawn: the grammar derives no training sequence of at most {MOST_DRAWN} letters")
            return files
        return [*files, *(save_figure(figure, folder / f"parse.{kind}") for kind in ("png", "svg"))]

    def _pruned(self, x: Any) -> tuple[Grammar, str]:
        """Without the rules under 0.01, or under a lower threshold if a training sequence cannot do without one."""
        full = self.grammar(x)
        chances = np.array(list(full.rules.values()))
        derived = np.isfinite(self._logs(chances))
        for threshold in (NOTABLE, 1e-3, 1e-4, 0.0):
            if np.array_equal(np.isfinite(self._logs(np.where(chances > threshold, chances, 0))), derived):
                pruned = full.above(threshold).useful()
                if pruned.rules:
                    break
        pruned = pruned.normalised()
        nats = self.details([pruned.rules.get(rule, 0.0) for rule in self.rules])["nats_per_letter"]
        kept = f"The {len(pruned.rules)} rules above {threshold:g} that can be used, renormalised"
        return pruned, f"{kept}: {nats:.4f} nats a letter."

    def _logs(self, chances: Floats) -> Floats:
        return likelihood.log_probabilities(chances, self.layout, self.sample)

    def draw(self, x: Any) -> "Figure | None":
        """A most probable parse of the training sequence of median length, or of the nearest that can be drawn."""
        grammar, sample = self.grammar(x), self.sample
        chances = np.array(list(grammar.rules.values()))
        drawable = np.flatnonzero(np.isfinite(self._logs(chances)) & (sample.lengths <= MOST_DRAWN))
        if not len(drawable):
            return None
        at = drawable[len(drawable) // 2]
        record = sorted(self.sequences.records, key=lambda each: len(each.letters))[at]
        codes = sample.codes[sample.starts[at] : sample.starts[at] + sample.lengths[at]]
        if (parse := best_parse(chances, self.layout, sample.meanings[codes])) is None:
            return None
        title = f"A most probable parse of {record.name:.40} (log probability {parse[0]:.2f})"
        return draw_parse(parse[1], record.letters, grammar.variables, title)

    def require_derivable(self, source: str) -> None:
        """Refuse a sequence that no probabilities could give a chance."""
        if missing := _missing_letters(self.sequences, self.sample):
            raise InputError(f"{source} has no rule for {missing}, found in {self.sequences.source}")
        logs = self._logs(likelihood.normalise(np.ones(len(self.rules)), self.layout))
        records = sorted(self.sequences.records, key=lambda each: len(each.letters))
        if lost := [record for record, log in zip(records, logs, strict=True) if log == -np.inf]:
            place = self.sequences.place(min(lost, key=lambda record: record.line))
            complaint = f"{source} cannot derive {len(lost)} of the {len(records)} sequences, the first at {place}"
            if len(lost) == len(records):
                raise InputError(complaint)
            notice(f"{complaint}; they get the penalty")


def _arrays(grammar: Grammar, sequences: Sequences) -> tuple[Layout, Sample]:
    layout = lay_out(grammar)
    longest = max(sequences.records, key=lambda record: len(record.letters))
    check_length(layout, len(longest.letters), sequences.place(longest), "cut out the motif")
    needed = work(layout, np.array([len(text) for text in sequences.texts]))
    if needed > MOST_WORK:
        raise InputError(
            f"scoring {sequences.source} once would take {needed:.1e} multiply-adds, and the limit is {MOST_WORK:.0e}; "
            "use shorter sequences, fewer of them, or fewer variables"
        )
    codes = codes_in(sequences.texts)
    if len(codes) > MOST_WORDS:
        raise InputError(
            f"{sequences.source} has {len(codes):,} different words, and the limit is {MOST_WORDS:,}; replace the rare"
            " ones by one word, such as UNK, or all by their parts of speech"
        )
    return layout, encode(sequences.texts, codes, meanings_of(codes, grammar.letters, sequences.kind))[0]


def _missing_letters(sequences: Sequences, sample: Sample) -> str:
    codes = codes_in(sequences.texts)
    return ", ".join(repr(codes[at]) for at in np.flatnonzero(~sample.meanings.any(axis=1))[:10])


def _holds_grammar(path: str | Path) -> bool:
    """Anything but JSON or bare numbers."""
    return read_text(path).lstrip()[0] not in "[{.0123456789"


def _score(written: Grammar, normal: Grammar, layout: Layout, sample: Sample) -> Score:
    logs = likelihood.log_probabilities(np.array(list(normal.rules.values())), layout, sample)
    value = likelihood.penalised_mean(logs, sample.lengths)
    notable = written.above(NOTABLE)
    details = {
        "nats_per_letter": -value * len(logs) / int(sample.lengths.sum()),
        "rules_above_0.01": len(notable.rules),
        "usable_rules_above_0.01": len(notable.useful().rules),
        "sequences": len(logs),
        "letters": int(sample.lengths.sum()),
        "underivable_sequences": int(np.isinf(logs).sum()),
    }
    return Score(value, details)
