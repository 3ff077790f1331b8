"""Read proteins, nucleotides, strings of letters or sentences, as their files occur."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, get_args

from evobridge.display.wording import counted
from evobridge.errors import InputError, notice, unknown
from evobridge.problems.pcfg.alphabets import AMBIGUOUS, Alphabet, Kind, Letters, guess_kind, kind_of_grammar
from evobridge.problems.pcfg.formats import FORMATS, Entry, read_entries
from evobridge.problems.pcfg.sentences import are_sentences, in_blocks

_UNKNOWN = {"protein": "X", "dna": "N"}
_NAMES = {"protein": "protein", "dna": "nucleotides"}
_IN_RESIDUES, _IN_LETTERS = re.compile(r"[^A-Za-z*.~-]"), re.compile(r"[,;]")


class Record(NamedTuple):
    name: str
    letters: Letters
    line: int = 0


class Sequences(NamedTuple):
    source: str
    records: list[Record]
    kind: Kind

    @property
    def texts(self) -> list[Letters]:
        return [record.letters for record in self.records]

    def place(self, record: Record) -> str:
        named = "" if record.name == f"line {record.line}" else f" ({record.name:.60})"
        return f"{self.source}, line {record.line}{named}" if record.line else f"{self.source}: {record.name}"


def read_sequences(path: str | Path, alphabet: Alphabet = "auto", terminals: Sequence[str] = ()) -> Sequences:
    """The sequences in the file at `path`: FASTA, Stockholm, or one sequence or sentence a line.

    `alphabet` is "protein", "dna", "letters", "words", or "auto" to tell from the file. A grammar's `terminals`, if
    there is one, help to tell how the sequences are written.
    """
    if alphabet not in get_args(Alphabet):
        raise unknown("alphabet", str(alphabet), get_args(Alphabet))
    entries, named = read_entries(path, terminals, any_text=alphabet in ("letters", "words"))
    if not entries:
        raise InputError(f"{path} has no sequences")
    if alphabet == "words" or any(len(terminal) > 1 for terminal in terminals):
        return _sentences(entries, path)
    if alphabet == "auto" and not named and not terminals and are_sentences([e.rows[0][1] for e in entries[:5_000]]):
        sentences = _sentences(entries, path)
        words = [word for text in sentences.texts for word in text]
        notice(
            f"{path}: read as {counted(len(entries), 'sentence')}, with {len(words):,} words of {len(set(words)):,}"
            " kinds. Only spaces part words, and case matters"
        )
        return sentences
    kind = _kind(entries, terminals, named) if alphabet == "auto" else alphabet
    changes: Counter[str] = Counter()
    literal = set(terminals)
    records = []
    for entry in entries:
        text = _joined(entry, kind, path, literal, alphabet == "letters")
        changes["spaces"] += not named and len(entry.rows[0][1].split()) > 1
        letters = text if kind == "letters" else _residues(text, entry, kind, path, changes)
        records.append(Record(entry.name, letters, entry.line))
    if kind != "letters":
        _tell(path, records, kind, changes, literal)
    return Sequences(str(path), records, kind)


def _sentences(entries: list[Entry], path: str | Path) -> Sequences:
    records = [Record(e.name, tuple(word for _, row in e.rows for word in row.split()), e.line) for e in entries]
    return Sequences(str(path), records, "letters")


def _kind(entries: list[Entry], terminals: Sequence[str], fasta: bool) -> Kind:
    if terminals and (kind := kind_of_grammar(terminals)) == "protein":
        return kind
    counts = Counter("".join(row for entry in entries for _, row in entry.rows)[:1_000_000])
    if terminals and set(counts) <= {*terminals, " "}:
        return kind
    guess = guess_kind(counts, fasta=fasta)
    return kind if terminals and guess == "letters" else guess


def _joined(entry: Entry, kind: Kind, path: str | Path, literal: set[str], asked: bool) -> str:
    """An entry's rows as one. Unless plain letters were `asked` for, a row that looks like a table's is refused."""
    pieces: list[str] = []
    for number, row in entry.rows:
        if not (row.isascii() and row.isalpha()):
            words = [word for word in row.split() if kind == "letters" or not word.isdigit()]  # GenBank's numbering
            labelled = "\t" in row and " " in row and kind != "dna" and not row.isupper()  # a label, and a sentence
            row = "".join(words)
            checked = row.rstrip("/") if number == entry.rows[-1][0] else row
            found = (_IN_LETTERS if kind == "letters" else _IN_RESIDUES).finditer(checked)
            strays = (each for each in found if each[0] not in literal)
            if not asked and (stray := next(strays, None)):
                record = "" if entry.name == f"line {number}" else f" of {entry.name:.60}"
                raise InputError(
                    f"{path}, line {number}: {stray[0]!r} is not a letter of a sequence, at position"
                    f" {sum(map(len, pieces)) + stray.start() + 1:,}{record}. {_advice(stray[0], kind)}"
                )
            if not asked and (labelled or not in_blocks(words)):
                raise InputError(
                    f"{path}, line {number}: this is not one sequence: {' '.join(words)!r:.60}. Give {FORMATS}. If it"
                    " is a sentence, the alphabet `words` reads each word of the file as one symbol"
                )
        pieces.append(row)
    return "".join(pieces)


def _advice(stray: str, kind: Kind) -> str:
    if kind == "letters" or stray in ",;":
        return (
            f"Give {FORMATS}, not a table. The alphabet `letters` would instead make a symbol of this and of every"
            " other character, names and headings included"
        )
    return f"The file is read as {_NAMES[kind]}: remove it, or write {_UNKNOWN[kind]} for an unknown residue"


def _residues(text: str, entry: Entry, kind: Kind, path: str | Path, changes: Counter[str]) -> str:
    changes["slashes"] += text.endswith("/")
    text = text.rstrip("/")
    residues = re.sub(r"[.~-]", "", text)
    changes["gaps"] += len(text) - len(residues)
    changes["ends"] += residues.endswith("*")
    residues = residues.rstrip("*")
    changes["stops"] += residues.count("*")
    changes["lower"] += residues != residues.upper()
    if not residues:
        raise InputError(f"{path}, line {entry.line}: {entry.name} has nothing but gaps or numbers")
    return residues.upper().replace("*", _UNKNOWN[kind])


def _tell(path: str | Path, records: list[Record], kind: Kind, changes: Counter[str], literal: set[str]) -> None:
    phrases = {
        "gaps": "gaps dropped",
        "ends": "final '*' dropped",
        "slashes": "final '/' dropped",
        "spaces": "lines joined up at their spaces, which the alphabet `words` would read as sentences",
        "stops": f"inner '*' read as {_UNKNOWN[kind]}",
        "lower": "sequences with lower case read as upper case",
    }
    done = [f"{phrase} ({changes[what]:,})" for what, phrase in phrases.items() if changes[what]]
    everything = "".join(str(record.letters) for record in records)
    for code, meant in AMBIGUOUS[kind].items():
        if code not in literal and (count := everything.count(code)):
            done.append(f"{code} read as {'any residue' if len(meant) > 3 else ' or '.join(meant)} ({count:,})")
    if done:
        notice(f"{path}, read as {_NAMES[kind]}: {'; '.join(done)}")
